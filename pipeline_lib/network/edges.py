"""Lines as arrays of straight edges. A point is the complex number x + iy, in metres."""

from dataclasses import dataclass, fields
from functools import cached_property
from typing import Any

import numpy as np
import shapely

from pipeline_lib.common import Array, spread
from pipeline_lib.inputs.geometry import transform_points
from pipeline_lib.network.point_grid import PointGrid
from pipeline_lib.parallel import by_batch, by_rows
from pipeline_lib.shapes import Shapes
from pipeline_lib.wkb import Vertices

# A position along the network is one integer, segment * STEPS + fraction * STEPS, so that
# positions sort and search fast, and their round-off does not depend on the row order.
STEPS = 2**36
# Lines that miss each other by less than this, in metres, touch.
TOUCH = 0.002
# Long edges are searched in chunks of at most this many metres.
CHUNK = 40.0
SHORTEST_EDGE = 1e-6


@dataclass(frozen=True)
class Edges:
    """Edges from `a` to `b`, in drawing order, with their fractions along their segment."""

    segment: Array
    a: Array
    b: Array
    start: Array
    end: Array
    vertex: Array
    """The number of `a` among the vertices of its segment."""

    @classmethod
    def along(cls, lines: Shapes, metric: Any) -> "Edges":
        """The edges of (multi-)lines, in the system `metric`."""

        def of_rows(rows: slice) -> tuple[Array, ...]:
            points, size, row = lines.take(rows).vertices()
            return _edges(Vertices(project(points, lines.crs, metric), size, row + rows.start))

        return cls(*by_batch(of_rows, len(lines)))

    @classmethod
    def of(cls, lines: Array) -> "Edges":
        """Of decoded lines or rings that are in metres already."""
        parts, owner = simple_parts(lines)
        points = shapely.get_coordinates(parts).view(complex).ravel()
        return cls(*_edges(Vertices(points, shapely.get_num_coordinates(parts), owner)))

    def box(self) -> Array:
        """West, south, east and north, with a metre to spare."""
        axes = [(axis(self.a), axis(self.b)) for axis in (np.real, np.imag)]
        low = [min(end.min(initial=np.inf) for end in ends) - 1 for ends in axes]
        return np.r_[low, [max(end.max(initial=-np.inf) for end in ends) + 1 for ends in axes]]

    def take(self, chosen: Array | slice) -> "Edges":
        return Edges(*(getattr(self, field.name)[chosen] for field in fields(self)))

    def of_segments(self, rows: slice) -> "Edges":
        return self.take(slice(*np.searchsorted(self.segment, [rows.start, rows.stop])))

    def fraction(self, edge: Array, share: Array) -> Array:
        """The fraction along the segment of a point that lies `share` along an edge."""
        return self.start[edge] + share * (self.end[edge] - self.start[edge])

    def points_at(self, segment: Array, fraction: Array) -> Array:
        """The point at each fraction along each segment; NaN where it has no line."""
        if len(self.segment) == 0:
            return np.full(len(segment), np.nan, complex)
        positions = self.positions

        def at(segment: Array, fraction: Array) -> Array:
            edge = np.searchsorted(positions, position(segment, fraction), side="right") - 1
            return np.where(self.segment[edge] == segment, self.point_on(edge, fraction), np.nan)

        return by_rows(at, segment, fraction)

    def edge_at(self, segment: Array, fraction: Array) -> Array:
        return np.searchsorted(self.positions, position(segment, fraction), side="right") - 1

    def point_on(self, edge: Array, fraction: Array) -> Array:
        """The point of each edge at a fraction along its segment."""
        share = (fraction - self.start[edge]) / (self.end[edge] - self.start[edge])
        return self.a[edge] + share * (self.b[edge] - self.a[edge])

    def jumps(self) -> Array:
        """The positions where a multi-part line carries on somewhere else."""
        jump = 1 + np.flatnonzero(np.abs(self.a[1:] - self.b[:-1]) > TOUCH)
        return self.positions[jump]

    def near(self, points: Array, reach: float) -> tuple[Array, Array]:
        """Pairs of a point and an edge: all those within `reach` and some more, in order."""
        count = len(self.a)
        if not (count and len(points)):
            return np.empty(0, int), np.empty(0, int)
        margin = reach + TOUCH
        grid = PointGrid(points, CHUNK + 2 * margin + TOUCH)

        def pairs(rows: slice) -> tuple[Array]:
            middle, half, edge = self.take(rows)._chunks()
            x, y, wide, tall = middle.real, middle.imag, abs(half.real), abs(half.imag)
            wide, tall = wide + margin, tall + margin
            point, chunk = grid.within(x - wide, y - tall, x + wide, y + tall)
            return (distinct(point * count + edge[chunk] + rows.start),)

        return np.divmod(np.sort(by_batch(pairs, count)[0]), count)

    def crossings(self, other: "Edges") -> Array:
        """The positions where the edges of `other` cross or touch these."""
        middles, _, theirs = other._chunks()
        chunk, edge = self.near(middles, CHUNK / 2 + TOUCH)
        theirs = theirs[chunk]
        along, across = self.b[edge] - self.a[edge], (other.b - other.a)[theirs]
        gap = other.a[theirs] - self.a[edge]
        with np.errstate(divide="ignore", invalid="ignore"):  # parallel edges do not cross
            share = _cross(gap, across) / _cross(along, across)
            their_share = _cross(gap, along) / _cross(along, across)
        hit = _on_edge(share, along) & _on_edge(their_share, across)
        return position(self.segment[edge[hit]], self.fraction(edge[hit], share[hit].clip(0, 1)))

    def grid_crossings(self, origin: complex, cell: float) -> Array:
        """The positions where the edges pass from one cell of a square grid to the next."""
        found = []
        for axis in (np.real, np.imag):
            a, b = axis(self.a - origin) / cell, axis(self.b - origin) / cell
            low, high = np.floor(np.minimum(a, b)), np.floor(np.maximum(a, b))
            edge, step = spread((high - low).astype(int))
            share = (low[edge] + 1 + step - a[edge]) / (b - a)[edge]
            found.append(position(self.segment[edge], self.fraction(edge, share)))
        return np.concatenate(found)

    @cached_property
    def positions(self) -> Array:
        return position(self.segment, self.start)

    def _chunks(self) -> tuple[Array, Array, Array]:
        """The middle of each, the way from there to its end, and its edge."""
        along = self.b - self.a
        count = np.ceil(np.abs(along) / CHUNK).astype(int)
        edge, step = spread(count)
        half = (along * (0.5 / count))[edge]
        return self.a[edge] + half * (2 * step + 1), half, edge


def _edges(lines: Vertices) -> tuple[Array, ...]:
    points, part = lines.points, np.repeat(np.arange(len(lines.size)), lines.size)
    step = np.abs(np.diff(points))
    real = np.flatnonzero((part[1:] == part[:-1]) & (step > SHORTEST_EDGE) & np.isfinite(step))
    segment = lines.row[part[real]]
    # Whole micrometres add up exactly, so no segment's fractions depend on the ones before.
    length = np.round(step[real] / SHORTEST_EDGE).astype(np.int64)
    reached = np.cumsum(length)
    first = np.flatnonzero(np.diff(segment, prepend=-1))
    count = np.diff(first, append=len(segment))
    reached -= np.repeat((reached - length)[first], count)
    total = np.repeat(reached[first + count - 1], count)
    origin = (np.cumsum(lines.size) - lines.size)[np.searchsorted(lines.row, segment[first])]
    vertex = (real - np.repeat(origin, count)).astype(np.int32)
    start, end = (reached - length) / total, reached / total
    return segment, points[real], points[real + 1], start, end, vertex


def position(segment: Array, fraction: Array) -> Array:
    steps = np.clip(np.round(fraction * STEPS), 0, STEPS - 1).astype(np.int64)
    return segment.astype(np.int64) * STEPS + steps


def project(points: Array, source: Any, target: Any) -> Array:
    return transform_points(as_pairs(points), source, target).view(complex).ravel()


def simple_parts(shapes: Array) -> tuple[Array, Array]:
    """As `shapely.get_parts` with its index, but without copying the many single-part shapes."""
    count = shapely.get_num_geometries(shapes)
    owner = np.repeat(np.arange(len(shapes)), count)
    parts, multi = shapes[owner], count > 1
    parts[multi[owner]] = shapely.get_parts(shapes[multi])
    return parts, owner


def as_pairs(points: Array) -> Array:
    return np.ascontiguousarray(points, complex).view(float).reshape(-1, 2)


def distinct(numbers: Array) -> Array:
    """Sorted, without repeats; several times faster than `np.unique` on large integers."""
    ordered = np.sort(numbers)
    return ordered[np.diff(ordered, prepend=-1) != 0]


def _cross(first: Array, second: Array) -> Array:
    return first.real * second.imag - first.imag * second.real


def _on_edge(share: Array, along: Array) -> Array:
    return np.abs(share - 0.5) <= 0.5 + TOUCH / np.abs(along)
