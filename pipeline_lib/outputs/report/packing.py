"""Columns and shapes packed to travel inside the page. `static/unpack.js` undoes it."""

import base64
import json
import zlib
from bisect import bisect_left
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd
import shapely

from pipeline_lib.common import Array, spread
from pipeline_lib.network.edges import as_pairs
from pipeline_lib.wkb import Vertices

Format = Callable[[Any], str]


def pack_column(values: pd.Series, show: Format) -> dict[str, str]:
    """Each distinct text once, and a code for each row. The last, empty, is for missing values."""
    numeric = pd.api.types.is_float_dtype(values)
    codes, distinct = pd.factorize(values, sort=numeric)
    if numeric:
        starts, labels = _runs(distinct.tolist(), show)
        codes = np.searchsorted(starts, codes, side="right") - 1
    else:
        labels = [show(value) for value in distinct.tolist()]
    text = json.dumps([*labels, ""]).encode()
    return {
        "labels": _deflate(text),
        "codes": pack_integers(np.where(codes < 0, len(labels), codes)),
    }


def pack_shapes(shapes: Vertices, origin: complex, step: float, most_points: int) -> dict[str, str]:
    """Points or lines on a grid of `step` metres, simplified towards `most_points` points."""
    points, sizes, owners = shapes
    if len(points) > most_points and sizes.min() > 1:
        lines, tolerance = shapely.linestrings(as_pairs(points), indices=spread(sizes)[0]), step
        while sizes.sum() > most_points and tolerance < 1e3:
            tolerance *= 4
            lines[sizes > 2] = shapely.simplify(
                lines[sizes > 2], tolerance, preserve_topology=False
            )
            sizes = shapely.get_num_coordinates(lines)
        points = shapely.get_coordinates(lines).view(complex).ravel()
    moves = np.diff(np.rint(as_pairs(points - origin) / step).astype(np.int64), axis=0, prepend=0)
    return {
        "owners": pack_integers(np.diff(owners, prepend=0)),
        "sizes": pack_integers(sizes),
        "x": pack_integers(moves[:, 0]),
        "y": pack_integers(moves[:, 1]),
    }


def pack_integers(values: Array) -> str:
    """Sign in the lowest bit and like bytes together: small numbers then deflate to little."""
    zigzag = np.where(values < 0, -2 * values - 1, 2 * values).astype("<u4")
    return _deflate(zigzag.view(np.uint8).reshape(-1, 4).T.tobytes())


def _runs(ordered: list[float], show: Format) -> tuple[list[int], list[str]]:
    """Where each label starts. Bisection saves formatting every one of the sorted numbers."""
    starts: list[int] = []
    labels: list[str] = []
    position = 0
    while position < len(ordered):
        label = show(ordered[position])
        starts.append(position)
        labels.append(label)
        position += 1
        if position < len(ordered) and show(ordered[position]) == label:
            position = bisect_left(ordered, True, position, key=lambda v: show(v) != label)
    return starts, labels


def _deflate(data: bytes) -> str:
    return base64.b64encode(zlib.compress(data, 1)).decode("ascii")
