"""Where one more valve would spare customers most interruptions.

A new valve changes the loss of its own shut-off alone, so the savings of one valve in each of
several shut-offs add up. It helps only on a link that divides its shut-off in two. A break in one
half then spares the other if that has a supply of its own, and all that is fed through the other.
"""

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from pipeline_lib.common import Array
from pipeline_lib.network.blocks import significant
from pipeline_lib.network.supply.isolation import Shutoffs, Supply
from pipeline_lib.network.supply.search import Search
from pipeline_lib.shapes import Shapes

# Along a link: beside either end, and in the middle.
_SHARES = np.array([0, 0.5, 1])[:, None]
# Metres by which a valve stands clear of a junction.
_CLEAR = 0.5
_OUTSIDE = -1


def interruptions(segments: pd.DataFrame) -> pd.DataFrame:
    return (segments["breaks_1y"] * segments["cut_off"]).to_frame("interruptions")


def new_valves(supply: Supply, segments: pd.DataFrame, count: int) -> pd.DataFrame:
    """The best place in each of the `count` shut-offs that gain most, from `breaks_1y`."""
    found = best_valves(supply, segments["breaks_1y"].fillna(0).to_numpy(), segments["id"], count)
    pipes = segments.iloc[found["segment"]]
    metres = pipes["length_m"].to_numpy()
    clear = np.minimum(_CLEAR / metres, (found["end"] - found["start"]) / 2)
    fraction = found["fraction"].clip(found["start"] + clear, found["end"] - clear).to_numpy()
    table = pd.DataFrame(
        {
            "order": np.arange(len(found)) + 1,
            "id": pipes["id"].array,
            "diameter": pipes["diameter"].to_numpy(),
            "chainage": (fraction * metres).round(2),
            "cut_off": found["cut_off"],
            "interruptions_avoided": found["saving"],
        }
    )
    lines = Shapes.of(pipes).decoded()
    points = shapely.line_interpolate_point(lines.to_numpy(), fraction, normalized=True)
    return gpd.GeoDataFrame(table, geometry=points, crs=lines.crs)


def best_valves(supply: Supply, breaks: Array, ids: pd.Series, count: int) -> pd.DataFrame:
    """`segment`, `fraction`, the link's `start` and `end`, `cut_off` today, and the `saving`."""
    shutoffs, links = Shutoffs(supply), supply.links
    links = links.assign(rate=np.r_[breaks, 0][links["segment"]] * (links["end"] - links["start"]))
    lost = shutoffs.lost(shutoffs.customers) * shutoffs.search.fed
    today = lost * np.bincount(shutoffs.of_link, links["rate"], shutoffs.count)
    contacts = _contacts(supply, shutoffs)
    rows, contact_rows = (
        links.groupby(shutoffs.of_link).indices,
        contacts.groupby("shutoff").indices,
    )
    names = ["segment", "fraction", "start", "end", "cut_off", "saving"]
    best: list[pd.DataFrame] = []
    least = 0.0
    for shutoff in np.argsort(-today) if count else ():
        # No valve saves more than its shut-off costs today.
        if today[shutoff] <= least * (1 - 1e-4):
            break
        own = links.iloc[rows[shutoff]]
        places = _savings(own, supply.nodes, contacts.iloc[contact_rows[shutoff]], lost[shutoff])
        places = places[(places["saving"] > 1e-6 * today[shutoff]) & (places["segment"] >= 0)]
        if len(places):
            best.append(_ranked(places, ids).head(1).assign(cut_off=lost[shutoff]))
        if len(best) >= count:
            least = sorted(each["saving"].iloc[0] for each in best)[-count]
    if not best:
        return pd.DataFrame(columns=names, dtype=float).astype({"segment": int})
    return _ranked(pd.concat(best), ids).head(count)[names].reset_index(drop=True)


def _ranked(places: pd.DataFrame, ids: pd.Series) -> pd.DataFrame:
    keys = places.assign(
        merit=-significant(places["saving"]), id=ids.array.take(places["segment"].to_numpy())
    )
    return keys.sort_values(["merit", "id", "fraction"])


def _contacts(supply: Supply, shutoffs: Shutoffs) -> pd.DataFrame:
    """The nodes where water enters or leaves each shut-off.

    `beyond` names the group of shut-offs that it alone feeds through that node, with that group's
    `load`; or it is _OUTSIDE, where water can come in.
    """
    search = shutoffs.search
    ends = supply.valves.loc[shutoffs.valve_divides, ["a", "b"]].to_numpy().T
    node, here, there = (
        ends.ravel(),
        shutoffs.valve_sides.ravel(),
        shutoffs.valve_sides[::-1].ravel(),
    )
    # Which child of `here`, if any, has `there` in its subtree.
    children, span = np.flatnonzero(search.fed), len(search.order)
    keys = search.parent[children].astype(np.int64) * span + search.order[children]
    children, keys = children[np.argsort(keys)], np.sort(keys)
    child = children[
        np.searchsorted(keys, here.astype(np.int64) * span + search.order[there], "right") - 1
    ]
    inside = (search.parent[child] == here) & (search.order[there] > search.order[here])
    behind = inside & search.hangs[child]
    sources = np.flatnonzero(supply.nodes["is_source"])
    return pd.DataFrame(
        {
            "shutoff": np.r_[here, shutoffs.of_node[sources]],
            "node": np.r_[node, sources],
            "beyond": np.r_[np.where(behind, child, _OUTSIDE), np.full(len(sources), _OUTSIDE)],
            "load": np.r_[search.below(shutoffs.customers)[child] * behind, np.zeros(len(sources))],
        }
    )


def _savings(
    links: pd.DataFrame, nodes: pd.DataFrame, contacts: pd.DataFrame, lost: float
) -> pd.DataFrame:
    """The interruptions a year that a valve would save, at each place that divides one shut-off."""
    used, ends = np.unique(links[["a", "b"]].to_numpy().T, return_inverse=True)
    a, b = ends.reshape(2, -1)
    search = Search.of(len(used), a, b, np.zeros(1, int))
    # Each link is counted with its later end, so a dividing link is in the half `far` from node 0.
    far = np.where(search.order[a] > search.order[b], a, b)
    divides = (search.parent[far] == a + b - far) & (search.low[far] >= search.order[far])

    def in_far_half(at: Array, amounts: Array | None = None) -> Array:
        return search.below(np.bincount(at, amounts, len(used)).astype(float))[far]

    rate, along = links["rate"].to_numpy(), links["customers"].to_numpy()
    at_nodes = nodes["customers"].to_numpy()[used]
    contacts = contacts.assign(at=np.searchsorted(used, contacts["node"]))
    inlets = contacts.loc[contacts["beyond"] == _OUTSIDE, "at"].to_numpy()
    groups = contacts[contacts["beyond"] != _OUTSIDE]
    shared = groups["beyond"].duplicated(keep=False)
    single = groups[~shared]
    far_load = search.below(at_nodes)[far] + in_far_half(far, along)
    far_load += in_far_half(single["at"].to_numpy(), single["load"].to_numpy())
    near_load = at_nodes.sum() + along.sum() + single["load"].sum() - far_load
    # A group with a valve into each half is lost with neither alone.
    for _, group in groups[shared].groupby("beyond"):
        touched, load = in_far_half(group["at"].to_numpy()), group["load"].iloc[0]
        far_load += load * (touched == len(group))
        near_load += load * (touched == 0)
    far_inlets = in_far_half(inlets)

    far_rate = in_far_half(far, rate) - _SHARES * rate
    far_loses = np.where(far_inlets < len(inlets), far_load - _SHARES * along, lost)
    near_loses = np.where(far_inlets > 0, near_load + _SHARES * along, lost)
    saving = far_rate * (lost - far_loses) + (rate.sum() - far_rate) * (lost - near_loses)
    start, end = links["start"].to_numpy(), links["end"].to_numpy()
    fraction = start + np.where(far == b, _SHARES, 1 - _SHARES) * (end - start)
    places = pd.concat([links[["segment", "start", "end"]]] * len(_SHARES), ignore_index=True)
    places = places.assign(fraction=fraction.ravel(), saving=saving.ravel())
    return places[np.tile(divides & (end - start > 1e-6), len(_SHARES))]
