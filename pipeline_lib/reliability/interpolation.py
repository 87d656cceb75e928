"""Smooth curves through sampled values."""

import numpy as np

from pipeline_lib.common import Array


def monotone_cubic(x: Array, y: Array, at: Array) -> Array:
    """Fritsch and Butland's PCHIP along the last axis of `y`.

    It gives what SciPy's does, which is slow both to import and to set up.
    """
    width = x[1:] - x[:-1]
    chord = (y[..., 1:] - y[..., :-1]) / width
    if len(x) == 2:
        return y[..., :1] + chord * (at - x[0])
    before, after = chord[..., :-1], chord[..., 1:]
    first, second = 2 * width[1:] + width[:-1], width[1:] + 2 * width[:-1]
    slope, product = np.zeros(y.shape), before * after
    below = first * after + second * before
    np.divide((first + second) * product, below, out=slope[..., 1:-1], where=product > 0)

    # At the ends: the slope of a parabola through three points, kept from overshooting.
    ends, inner = [0, -1], [1, -2]
    outer = chord[..., ends]
    free = outer + (outer - chord[..., inner]) * width[ends] / (width[ends] + width[inner])
    slope[..., ends] = np.clip(free, np.minimum(3 * outer, 0), np.maximum(3 * outer, 0))

    piece = np.searchsorted(x[1:-1], at, "right")
    square = (3 * chord - 2 * slope[..., :-1] - slope[..., 1:]) / width
    cube = (slope[..., :-1] + slope[..., 1:] - 2 * chord) / width**2
    step = at - x[piece]
    bend = square[..., piece] + step * cube[..., piece]
    return y[..., piece] + step * (slope[..., piece] + step * bend)
