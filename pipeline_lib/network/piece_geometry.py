"""The lines of pieces, made only when a map needs them."""

import numpy as np
import pandas as pd
import pyarrow as pa

from pipeline_lib.common import Array, spread
from pipeline_lib.network.edges import TOUCH, Edges, position
from pipeline_lib.parallel import in_batches
from pipeline_lib.shapes import Shapes
from pipeline_lib.wkb import Vertices, write_lines


def gathered_lines(
    stretches: pd.DataFrame, row: Array, count: int, lines: Shapes, edges: Edges
) -> Shapes:
    """`count` multi-lines, each of the stretches of that `row`. `edges` are those of the `lines`.

    A stretch runs from `start` to `end` of its `segment`, and is left out if that has no edge.
    """
    segment, start, end = (stretches[name].to_numpy() for name in ("segment", "start", "end"))
    order = np.flatnonzero((np.bincount(edges.segment, minlength=len(lines)) > 0)[segment])
    order = order[np.argsort(row[order], kind="stable")]
    ordered, positions = row[order], edges.positions

    def drawn(rows: slice) -> pa.Array:
        own = order[slice(*np.searchsorted(ordered, [rows.start, rows.stop]))]
        first = edges.edge_at(segment[own], start[own])
        last = np.searchsorted(positions, position(segment[own], end[own])) - 1
        stretch, step = spread(np.maximum(last - first, 0) + 1)
        edge = first[stretch] + step
        points, size, owner = lines.take(segment[own]).vertices()
        vertex = (np.cumsum(size) - size)[np.searchsorted(owner, np.arange(len(own)))][stretch]
        vertex += edges.vertex[edge]
        a, along = points[vertex], points[vertex + 1] - points[vertex]
        low, span = edges.start[edge], edges.end[edge] - edges.start[edge]
        ends = [a + along * ((f[own][stretch] - low) / span).clip(0, 1) for f in (start, end)]
        opens = (step == 0) | (np.abs(edges.a[edge] - edges.b[edge - 1]) > TOUCH)
        points = np.column_stack(ends)[np.column_stack([opens, np.ones(len(edge), bool)])]
        size = 1 + np.diff(np.flatnonzero(opens), append=len(opens))
        parts = Vertices(points, size, row[own][stretch[opens]] - rows.start)
        return write_lines(parts, rows.stop - rows.start, multi=True)

    return Shapes.joined(in_batches(drawn, count), lines.crs)
