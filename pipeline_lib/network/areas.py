"""Polygons in a metric CRS: where pipes cross them, and which points they hold."""

from threading import Lock

import numpy as np
import shapely

from pipeline_lib.common import Array, spread
from pipeline_lib.network.edges import TOUCH, Edges, simple_parts

# The grid that says which polygons lie where has at most this many cells each way.
_MOST_CELLS = 256


class Areas:
    """A point on a boundary is inside, so a pipe that runs along one is in both polygons."""

    def __init__(self, polygons: Array, box: Array) -> None:
        """`box` holds all the pipes. A map may reach far beyond it."""
        valid = shapely.make_valid(polygons, method="structure", keep_collapsed=False)
        parts, owner = simple_parts(valid)
        bounds = shapely.bounds(parts)
        near = ((bounds[:, :2] <= box[2:]) & (bounds[:, 2:] >= box[:2])).all(axis=1)
        self._parts, self._owner, self._box = parts[near], owner[near], box
        self._grown = shapely.buffer(self._parts, TOUCH, join_style="bevel")
        shapely.prepare(self._grown)
        # A prepared polygon builds its index as it is used, so threads must take turns.
        self._turn = Lock()
        if len(self._parts):
            self._index()

    def cuts(self, edges: Edges) -> Array:
        """The positions where the edges cross a boundary."""
        if len(self._parts) == 0:
            return np.empty(0, np.int64)
        borders = shapely.clip_by_rect(shapely.boundary(self._parts), *self._box)
        return edges.crossings(Edges.of(borders))

    def holding(self, points: Array) -> tuple[Array, Array]:
        """Pairs of a polygon and a point in it."""
        if len(self._parts) == 0:
            return np.empty(0, int), np.empty(0, int)
        x, y = points.real, points.imag
        west, south, east, north = self._extent
        point = np.flatnonzero((x >= west) & (x <= east) & (y >= south) & (y <= north))
        column, row = (
            np.minimum(
                ((axis[point] - low) / (high - low) * self._side).astype(int), self._side - 1
            )
            for axis, low, high in ((x, west, east), (y, south, north))
        )
        cell = column * self._side + row
        visit, step = spread(self._count[cell])
        point, part = point[visit], self._part[self._first[cell[visit]] + step]
        with self._turn:
            inside = shapely.intersects_xy(self._grown[part], x[point], y[point])
        return self._owner[part[inside]], point[inside]

    def _index(self) -> None:
        """The parts that touch each cell of a coarse grid."""
        low, high = np.tile(self._box[:2], 2), np.tile(self._box[2:], 2)
        self._extent = shapely.total_bounds(self._grown).clip(low, high)
        west, south, east, north = self._extent
        side = self._side = min(int(8 * len(self._parts) ** 0.5), _MOST_CELLS)
        x, y = np.linspace(west, east, side + 1), np.linspace(south, north, side + 1)
        cells = shapely.box(
            x[:-1, None] - TOUCH, y[:-1] - TOUCH, x[1:, None] + TOUCH, y[1:] + TOUCH
        )
        part, cell = shapely.STRtree(cells.ravel()).query(self._grown, "intersects")
        self._part, self._count = part[np.argsort(cell)], np.bincount(cell, minlength=side**2)
        self._first = np.cumsum(self._count) - self._count
