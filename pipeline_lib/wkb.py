"""Points and lines between flat arrays and well-known binary, without an object for each.

Only two dimensions and little-endian bytes, as we write them. A point is the number x + iy.
"""

from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from pipeline_lib.common import Array

POINT, LINE, MULTILINE = 1, 2, 5
# The byte order, the type, and how many points or parts follow.
_HEAD = np.dtype([("order", "u1"), ("type", "<u4"), ("count", "<u4")])
_XY = np.dtype("<c16")
_POINT = np.dtype([("order", "u1"), ("type", "<u4"), ("xy", _XY)])


class Vertices(NamedTuple):
    """The `points` of lines, part after part. `size` and `row` are by part, in order of row."""

    points: Array
    size: Array
    row: Array


def types_of(wkb: pa.Array) -> Array:
    """The type of each shape that is not null."""
    data, start, _ = _stored(wkb)
    return _at_any_byte(data, _HEAD)["type"][start]


def is_plain_line(wkb: pa.Array) -> Array:
    """Which rows of anybody's well-known binary are sound lines as we would write them."""
    data, start, row = _stored(wkb)
    length = np.asarray(pc.binary_length(wkb).fill_null(0))[row] - _HEAD.itemsize
    long = length >= 2 * _XY.itemsize
    heads, start, plain = _at_any_byte(data, _HEAD), start[long], np.zeros(len(wkb), bool)
    whole = heads["count"][start] == length[long] / _XY.itemsize
    plain[row[long]] = (data[start] == 1) & (heads["type"][start] == LINE) & whole
    return plain


def read_vertices(wkb: pa.Array) -> Vertices:
    """Of lines and multi-lines, or of points."""
    data, start, row = _stored(wkb)
    heads = _at_any_byte(data, _HEAD)
    kind, counts = np.where(data[start] == 1, heads["type"][start], 0), heads["count"]
    if len(kind) and (kind == POINT).all():
        return Vertices(_at_any_byte(data, _POINT)["xy"][start], np.ones(len(row), int), row)
    if not ((multi := kind == MULTILINE) | (kind == LINE)).all():
        raise ValueError("the shapes are not all flat lines, or all flat points")
    parts = np.where(multi, counts[start], 1).astype(np.int64)
    first, starts = np.cumsum(parts) - parts, np.repeat(start + multi * _HEAD.itemsize, parts)
    # Where a part begins is known only from the one before.
    longer, done = np.flatnonzero(parts > 1), 1
    while len(longer):
        before = starts[first[longer] + done - 1]
        size = counts[before].astype(np.int64)
        starts[first[longer] + done] = before + _HEAD.itemsize + _XY.itemsize * size
        done += 1
        longer = longer[parts[longer] > done]
    size = counts[starts].astype(np.int64)
    points = _at_any_byte(data, _XY)[_point_bytes(starts, size)]
    return Vertices(points, size, np.repeat(row, parts))


def write_lines(lines: Vertices, count: int, *, multi: bool = False) -> pa.Array:
    """`count` rows, null where there is no part. Unless `multi`, a row has at most one."""
    parts = np.bincount(lines.row, minlength=count)
    opens = multi & (np.diff(lines.row, prepend=-1) != 0)
    own = _HEAD.itemsize + _XY.itemsize * lines.size
    ends = np.r_[0, np.cumsum(own + opens * _HEAD.itemsize)]
    data, starts = np.empty(ends[-1], np.uint8), ends[1:] - own
    heads = _at_any_byte(data, _HEAD)
    heads[starts] = _heads(LINE, lines.size)
    heads[ends[:-1][opens]] = _heads(MULTILINE, parts[lines.row[opens]])
    _at_any_byte(data, _XY)[_point_bytes(starts, lines.size)] = lines.points
    return _binary(data, ends[np.r_[0, np.cumsum(parts)]])


def write_points(points: Array) -> pa.Array:
    """Null where a point is not finite."""
    known = np.isfinite(points)
    shapes = np.empty(known.sum(), _POINT)
    shapes["order"], shapes["type"], shapes["xy"] = 1, POINT, points[known]
    return _binary(shapes.view(np.uint8), np.r_[0, np.cumsum(known)] * shapes.itemsize)


def _stored(wkb: pa.Array) -> tuple[Array, Array, Array]:
    """The bytes, and the first byte and the row of each shape."""
    row = np.flatnonzero(wkb.is_valid().to_numpy(zero_copy_only=False))
    if not len(row):
        return np.empty(0, np.uint8), row, row
    _, offsets, data = wkb.buffers()
    return np.frombuffer(data, np.uint8), np.frombuffer(offsets, np.int64)[wkb.offset + row], row


def _at_any_byte(data: Array, kind: np.dtype) -> Array:
    """A view whose item n is the value that begins at byte n."""
    return np.ndarray(max(len(data) - kind.itemsize + 1, 0), kind, data, strides=(1,))


def _point_bytes(starts: Array, size: Array) -> Array:
    before = _XY.itemsize * (np.cumsum(size) - size)
    steps = np.arange(0, _XY.itemsize * size.sum(), _XY.itemsize)
    return np.repeat(starts + _HEAD.itemsize - before, size) + steps


def _heads(kind: int, count: Array) -> Array:
    heads = np.empty(len(count), _HEAD)
    heads["order"], heads["type"], heads["count"] = 1, kind, count
    return heads


def _binary(data: Array, offsets: Array) -> pa.Array:
    valid = np.packbits(np.diff(offsets) > 0, bitorder="little")
    buffers = [pa.py_buffer(each) for each in (valid, offsets.astype(np.int64), data)]
    return pa.Array.from_buffers(pa.large_binary(), len(offsets) - 1, buffers)
