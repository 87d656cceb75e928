"""Which segments are next to each other: by their lines, or without those by their street."""

import numpy as np
import pandas as pd

from pipeline_lib.common import Array
from pipeline_lib.inputs.geometry import metric_crs
from pipeline_lib.network.edges import Edges
from pipeline_lib.network.supply.graph import drawn_nodes
from pipeline_lib.shapes import Shapes

# A group with more pipe than this [m] is a district, not a street (an assumption).
LONGEST_STREET = 2000.0
# Where many meet, each is paired with only this many of the most alike, to keep the pairs few.
_MOST_PAIRED = 4


def neighbours(segments: pd.DataFrame, join_distance: float) -> tuple[Array, Array]:
    """[2, pair] of positions in `segments`, and a mask of those with neither line nor street."""
    lines = Shapes.of(segments)
    drawn = lines.drawn
    street, names = pd.factorize(segments["group"])
    metres, undrawn = (
        np.bincount(street + 1, values, len(names) + 1)[street + 1]
        for values in (segments["length_m"], ~drawn)
    )
    by_street = (street >= 0) & (undrawn > 0) & (metres.round(3) <= LONGEST_STREET)
    likeness = ["diameter", "outside_diameter", "material", "age", "id"]
    rank = np.argsort(segments[likeness].reset_index(drop=True).sort_values(likeness).index)
    pairs = [_sharing(street[by_street], np.flatnonzero(by_street), rank)]
    if drawn.any():
        edges = Edges.along(lines, metric_crs(lines))
        node, loose = drawn_nodes(edges, rank, join_distance)
        owner = edges.segment
        members = np.r_[owner, owner, owner[loose["edge"]]]
        pairs.append(_sharing(np.r_[node, loose["node"]], members, rank))
    return np.hstack(pairs), ~(drawn | by_street)


def _sharing(place: Array, member: Array, rank: Array) -> Array:
    """The pairs of members that have a place in common."""
    order = np.lexsort((rank[member], place))
    place, member = place[order], member[order]
    fresh = (np.diff(place, prepend=-1) != 0) | (np.diff(member, prepend=-1) != 0)
    place, member = place[fresh], member[fresh]
    return np.hstack(
        [
            np.array([member[:-step], member[step:]])[:, place[:-step] == place[step:]]
            for step in range(1, _MOST_PAIRED + 1)
        ]
    )
