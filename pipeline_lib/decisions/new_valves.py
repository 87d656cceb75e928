"""Where one more valve would spare customers most interruptions.

A new valve changes the loss of its own shut-off alone, so the savings of one valve in each of
several shut-offs add up. It helps only on a link that divides its shut-off in two. A break in one
half then spares the other if that has a supply of its own, and all that is fed through the other.
"""

from collections.abc import Callable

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
    links_of, contacts_of = _rows_by(shutoffs.of_link), _rows_by(contacts["shutoff"].to_numpy())
    names = ["segment", "fraction", "start", "end", "cut_off", "saving"]
    best: list[dict[str, float]] = []
    least = 0.0
    for shutoff in np.argsort(-today) if count else ():
        # No valve saves more than its shut-off costs today.
        if today[shutoff] <= least * (1 - 1e-4):
            break
        own, touching = links.iloc[links_of(shutoff)], contacts.iloc[contacts_of(shutoff)]
        places = _savings(own, supply.nodes, touching, lost[shutoff])
        useful = (places["saving"] > 1e-6 * today[shutoff]) & (places["segment"] >= 0)
        if useful.any():
            places = {name: values[useful] for name, values in places.items()}
            first = _ranking(places, ids)[0]
            best.append({name: places[name][first] for name in places} | {"cut_off": lost[shutoff]})
        if len(best) >= count:
            least = sorted(each["saving"] for each in best)[-count]
    found = pd.DataFrame(best, columns=names, dtype=float).astype({"segment": int})
    return found.iloc[_ranking(found, ids)[:count]].reset_index(drop=True)


def _rows_by(group: Array) -> Callable[[int], Array]:
    ordered = np.sort(group.astype(np.int64) << 32 | np.arange(len(group)))

    def rows(number: int) -> Array:
        first, last = np.searchsorted(ordered, np.array([number, number + 1], np.int64) << 32)
        return ordered[first:last] & 2**32 - 1

    return rows


def _ranking(places: pd.DataFrame | dict[str, Array], ids: pd.Series) -> Array:
    """The order of the places, best first."""
    names = pd.factorize(ids.array.take(np.asarray(places["segment"])), sort=True)[0]
    return np.lexsort((places["fraction"], names, -significant(places["saving"])))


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
    order = np.argsort(keys)
    children, keys = children[order], keys[order]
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
) -> dict[str, Array]:
    """The interruptions a year that a valve would save, at each place that divides one shut-off."""
    used, ends = np.unique([links["a"], links["b"]], return_inverse=True)
    a, b = ends.reshape(2, -1)
    search = Search.of(len(used), a, b, np.zeros(1, int))
    # Each link is counted with its later end, so a dividing link is in the half `far` from node 0.
    far = np.where(search.order[a] > search.order[b], a, b)
    divides = (search.parent[far] == a + b - far) & (search.low[far] >= search.order[far])

    def in_far_half(at: Array, amounts: Array | None = None) -> Array:
        return search.below(np.bincount(at, amounts, len(used)).astype(float))[far]

    rate, along = links["rate"].to_numpy(), links["customers"].to_numpy()
    at_nodes = nodes["customers"].to_numpy()[used]
    at = np.searchsorted(used, contacts["node"])
    beyond, load = (contacts[name].to_numpy() for name in ("beyond", "load"))
    inlets, (groups, sizes) = at[beyond == _OUTSIDE], np.unique(beyond, return_counts=True)
    single = np.isin(beyond, groups[sizes == 1]) & (beyond != _OUTSIDE)
    far_load = search.below(at_nodes)[far] + in_far_half(far, along)
    far_load += in_far_half(at[single], load[single])
    near_load = at_nodes.sum() + along.sum() + load[single].sum() - far_load
    # A group with a valve into each half is lost with neither alone.
    for group in groups[(sizes > 1) & (groups != _OUTSIDE)]:
        own = np.flatnonzero(beyond == group)
        touched = in_far_half(at[own])
        far_load += load[own[0]] * (touched == len(own))
        near_load += load[own[0]] * (touched == 0)
    far_inlets = in_far_half(inlets)

    far_rate = in_far_half(far, rate) - _SHARES * rate
    far_loses = np.where(far_inlets < len(inlets), far_load - _SHARES * along, lost)
    near_loses = np.where(far_inlets > 0, near_load + _SHARES * along, lost)
    saving = far_rate * (lost - far_loses) + (rate.sum() - far_rate) * (lost - near_loses)
    start, end = links["start"].to_numpy(), links["end"].to_numpy()
    fraction = start + np.where(far == b, _SHARES, 1 - _SHARES) * (end - start)
    places = {"segment": links["segment"], "start": start, "end": end, "fraction": fraction}
    kept = divides & (end - start > 1e-6)
    return {
        name: np.broadcast_to(values, saving.shape)[:, kept].ravel()
        for name, values in (places | {"saving": saving}).items()
    }
