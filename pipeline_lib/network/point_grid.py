"""Points sorted into square cells, to find those in each of millions of small boxes.

A k-d tree takes three times as long, and cannot be built by several threads.
"""

import numpy as np
import pandas as pd

from pipeline_lib.common import Array, firsts
from pipeline_lib.network.supply.search import components
from pipeline_lib.parallel import by_batch, by_rows

# Cells share the slots of a table. This odd stride keeps neighbouring cells in different ones.
_STRIDE = 0x9E3779B1
# Odd, and with no pattern in its bits.
_MIXER = np.uint64(0x9E3779B97F4A7C15)


class PointGrid:
    def __init__(self, points: Array, cell: float) -> None:
        self.cell = cell
        # Empty slots spare work, as long as the table stays in the processor's cache.
        self._slots = 1 << max(len(points), min(64 * len(points), 2**17), 2**11).bit_length()
        known = np.flatnonzero(np.isfinite(points))
        slot = self._slot(self._step(points.real[known]), self._step(points.imag[known]))
        self._number = np.sort(slot << 32 | known) & (2**32 - 1)
        self._points = points[self._number]
        self._count = np.bincount(slot, minlength=self._slots).astype(np.int32)
        self._first = np.cumsum(self._count, dtype=np.int32) - self._count

    def within(self, west: Array, south: Array, east: Array, north: Array) -> tuple[Array, Array]:
        """Pairs of a point and a box that holds it. A box is narrower than a cell both ways."""
        left, low, right, high = map(self._step, (west, south, east, north))
        wide, tall = right > left, high > low
        boxes = [np.arange(len(left)), *map(np.flatnonzero, (tall, wide, wide & tall))]
        corner = self._slot(left, low)
        steps = (0, 1, _STRIDE, _STRIDE + 1)
        slot = np.concatenate([corner[box] + step for box, step in zip(boxes, steps, strict=True)])
        slot &= self._slots - 1
        count = self._count[slot]
        busy = np.flatnonzero(count)
        count = count[busy]
        box = np.repeat(np.concatenate(boxes)[busy], count)
        found = np.repeat(self._first[slot[busy]] - (np.cumsum(count) - count), count)
        found += np.arange(len(found))
        point = self._points[found]
        x, y = point.real, point.imag
        inside = (x >= west[box]) & (x <= east[box]) & (y >= south[box]) & (y <= north[box])
        return self._number[found[inside]], box[inside]

    def _step(self, coordinate: Array) -> Array:
        return np.floor(coordinate / self.cell).astype(np.int64)

    def _slot(self, column: Array, row: Array) -> Array:
        return (column * _STRIDE + row) & (self._slots - 1)


def close_pairs(points: Array, others: Array, reach: float) -> list[Array]:
    """Each of the `points` with each of the `others` in reach, and how far apart they are."""
    # Few boxes then lie in more than one cell.
    grid, margin = PointGrid(points, 16 * reach), 1.01 * reach

    def pairs(rows: slice) -> tuple[Array, Array, Array]:
        x, y = others[rows].real, others[rows].imag
        point, other = grid.within(x - margin, y - margin, x + margin, y + margin)
        gap = points[point] - others[rows][other]
        squared = gap.real**2 + gap.imag**2
        near = squared <= reach**2
        return point[near], other[near] + rows.start, np.sqrt(squared[near])

    return by_batch(pairs, len(others))


def clusters(points: Array, reach: float) -> Array:
    """A number for each chain of points in reach of each other, in order of appearance."""
    first, second, _ = close_pairs(points, points, reach)
    linked, ends = np.unique([first[first < second], second[first < second]], return_inverse=True)
    part = components(len(linked), *ends.reshape(2, -1))
    head = np.arange(len(points))
    head[linked] = linked[firsts(part)][part]
    return _numbered(head)


def same_places(points: Array) -> Array:
    """As `pd.factorize`, but by sorting a hash: a table of millions is slow to reach into."""

    def hashed(batch: Array) -> Array:
        x, y = (batch + 0.0).view(np.uint64).reshape(-1, 2).T
        mixed = (x ^ x >> 29) * _MIXER + y
        return (mixed ^ mixed >> 29) * _MIXER >> 32 << 32

    ordered = by_rows(hashed, points)
    ordered |= np.arange(len(points), dtype=np.uint64)
    ordered.sort()
    number, hashes = ordered.astype(np.int32), (ordered >> 32).astype(np.uint32)
    opens = np.flatnonzero(np.r_[True, hashes[1:] != hashes[:-1]][: len(points)])
    head = np.empty(len(points), np.int32)
    head[number] = np.repeat(number[opens], np.diff(opens, append=len(points)))
    # The few that share a hash with another place.
    strays = np.flatnonzero(by_rows(lambda first, own: points[first] != own, head, points))
    place = pd.factorize(points[strays])[0]
    head[strays] = strays[firsts(place)][place]
    return _numbered(head)


def _numbered(head: Array) -> Array:
    """From the first point of each one's group to the group's number."""
    return (np.cumsum(head == np.arange(len(head))) - 1)[head]
