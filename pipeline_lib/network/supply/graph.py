"""The lines as a graph of links, cut wherever a branch, a valve, a customer or a source sits.

Lines are joined at each vertex that they share, and where a loose end all but touches another
line. Lines that merely cross are not. So it does not matter how pipes are split into features.
"""

import numpy as np
import pandas as pd

from pipeline_lib.common import Array, firsts
from pipeline_lib.network.edges import TOUCH, Edges
from pipeline_lib.network.point_grid import clusters, same_places
from pipeline_lib.network.supply.search import components
from pipeline_lib.parallel import by_batch

# A valve at the very end of a line is this share of an edge inside it.
_INSIDE = 1e-9


def nearby(edges: Edges, points: Array, reach: float) -> pd.DataFrame:
    """Each `point` with each `edge` in reach, the `share` along it, and the `distance`."""
    found = edges.near(points, reach)

    def measured(rows: slice) -> list[Array]:
        point, edge = (each[rows] for each in found)
        a, along = edges.a[edge] - points[point], edges.b[edge] - edges.a[edge]
        share = np.clip((-a / along).real, 0, 1)
        distance = np.abs(a + share * along).round(3)
        return [each[distance <= reach] for each in (point, edge, share, distance)]

    columns = zip(
        ("point", "edge", "share", "distance"), by_batch(measured, len(found[0])), strict=True
    )
    return pd.DataFrame(dict(columns), copy=False)


def drawn_nodes(edges: Edges, rank: Array, reach: float) -> tuple[Array, pd.DataFrame]:
    """The node at each edge's start and then at each end, and the loose ends that join an edge.

    `rank` settles ties between segments.
    """
    ends = np.r_[edges.a, edges.b]
    same = same_places(ends)
    places = ends[firsts(same)]
    merged = clusters(places, TOUCH)
    node, places = merged[same].astype(np.int32), places[firsts(merged)]
    return node, _joins(edges, node.reshape(2, -1), places, rank, reach)


def named_nodes(edges: Edges, links: pd.DataFrame) -> tuple[Array, pd.DataFrame]:
    """As `drawn_nodes`, for lines that are a model's `links`, which name their own nodes.

    An open link whose `segment` has no edge, such as a pump, makes its two nodes one.
    """
    codes, names = pd.factorize(links[["first", "second"]].to_numpy().T.ravel())
    ends = codes.reshape(2, -1)
    unseen = (~links["closed"] & ~links["segment"].isin(edges.segment)).to_numpy()
    ends = components(len(names), *ends[:, unseen])[ends]
    link = links.reset_index().dropna(subset="segment").set_index("segment")["index"]
    first, second = ends[:, link[edges.segment]]
    inner = len(names) + np.arange(len(first))
    node = np.r_[
        np.where(edges.start == 0, first, inner - 1), np.where(edges.end == 1, second, inner)
    ]
    return pd.factorize(node)[0], pd.DataFrame(columns=["node", "edge", "share"], dtype=int)


def build_graph(
    edges: Edges, node: Array, joins: pd.DataFrame, valves: pd.DataFrame, taps: pd.DataFrame
) -> tuple[pd.DataFrame, Array, Array]:
    """The links, the two nodes of each valve, and the node of each tap.

    `valves` and `taps` have `edge` and `share`. A link runs from node `a` to `b`, and from `start`
    to `end` of its `segment`.
    """
    count, free = len(edges.a), node.max() + 1
    sides = free + np.arange(2 * len(valves)).reshape(2, -1)
    tapped = free + sides.size + np.arange(len(taps))
    every, joined = np.arange(count), joins["node"].to_numpy()
    # Each stop along an edge has a node before it and one after it, which differ at a valve.
    edge = np.r_[every, joins["edge"], taps["edge"], valves["edge"], every].astype(int)
    share = np.r_[
        np.zeros(count),
        np.r_[joins["share"], taps["share"]].round(6),
        valves["share"].round(6).clip(_INSIDE, 1 - _INSIDE),
        np.ones(count),
    ]
    before, after = (np.r_[node[:count], joined, tapped, side, node[count:]] for side in sides)
    order = np.argsort(edge * 2**30 + (share / _INSIDE).round().astype(int), kind="stable")

    def links(rows: slice) -> tuple[Array, ...]:
        first, second = order[:-1][rows], order[1:][rows]
        inner = edge[first] == edge[second]
        first, second = first[inner], second[inner]
        own = edge[first]
        start, end = (edges.fraction(own, share[stop]) for stop in (first, second))
        return after[first], before[second], edges.segment[own], start, end

    columns = zip(
        ("a", "b", "segment", "start", "end"), by_batch(links, len(order) - 1), strict=True
    )
    return pd.DataFrame(dict(columns), copy=False), sides, tapped


def _joins(edges: Edges, ends: Array, places: Array, rank: Array, reach: float) -> pd.DataFrame:
    """Where each loose `node` meets another line: the nearest, and other loose ends in reach."""
    is_loose = np.bincount(ends.ravel()) == 1
    side, own = np.nonzero(is_loose[ends])
    loose, inner = ends[side, own], ends[1 - side, own]
    pairs = nearby(edges, places[loose], reach)
    point, edge = pairs["point"].to_numpy(), pairs["edge"].to_numpy()
    # A stub must not join the line that it has just left, which would bypass its own valve.
    short = np.abs(edges.b - edges.a) < 2 * reach
    cluster = components(len(places), *ends[:, short])
    pairs = pairs[(cluster[ends[:, edge]] != cluster[inner[point]]).all(axis=0)]
    pairs = pairs.assign(rank=rank[edges.segment[pairs["edge"]]], node=loose[pairs["point"]])
    pairs = pairs.sort_values(["distance", "rank", "edge"])
    nearest = ~pairs["point"].duplicated()
    # An end that already touches a line looks no further: branches often leave side by side.
    gap = pairs.groupby("node")["distance"].transform("min") > TOUCH
    is_open = np.bincount(pairs.loc[gap, "node"], minlength=len(places)) > 0
    tip = ends[(pairs["share"] > 0.5).to_numpy(int), pairs["edge"]]
    facing = gap & is_open[tip] & (np.abs(places[tip] - places[pairs["node"]]) <= reach)
    pairs["share"] = pairs["share"].mask(facing, pairs["share"].round())
    return pairs[nearest | facing]
