"""Where a function that may rise, fall and rise again first reaches zero."""

from collections.abc import Callable

import numpy as np

from pipeline_lib.common import Array

_REFINEMENTS = 3
# Above zero in single precision too.
_TINY = 1e-30


def first_crossing(function: Callable[[Array], Array], grid: Array, count: int) -> Array:
    """For `count` samples at once: `grid[0]` if it starts at or above zero, inf if it never is.

    `function` maps [..., sample] to the same shape, and is nearly straight between grid points.
    """
    samples = np.arange(count)
    values = np.broadcast_to(function(grid[:, None]), (len(grid), count))
    reached = values >= 0
    found = reached.any(axis=0)
    after = np.where(found, reached.argmax(axis=0), len(grid) - 1)
    before = np.maximum(after - 1, 0)
    high, high_value = grid[after], values[after, samples]

    # A hump can poke above zero between two grid points.
    falls = values[1:] < values[:-1]
    top = falls.argmax(axis=0)
    has_hump = falls[top, samples] & (top < after)
    if has_hump.any():
        summit = _summit(grid, values, top)
        summit_value = function(summit)
        pokes = has_hump & (summit_value >= 0)
        before = np.where(pokes, np.maximum(np.searchsorted(grid, summit) - 1, 0), before)
        high, high_value = np.where(pokes, summit, high), np.where(pokes, summit_value, high_value)
        found |= pokes

    root = _refine(function, grid[before], values[before, samples], high, high_value)
    return np.where(reached[0], grid[0], np.where(found, root, np.inf))


def _summit(grid: Array, values: Array, top: Array) -> Array:
    """The vertex of the parabola through the grid points around `top`."""
    around = np.clip(top, 1, len(grid) - 2) + np.array([[-1], [0], [1]])
    (x0, x1, x2), (y0, y1, y2) = grid[around], values[around, np.arange(len(top))]
    slope = (y1 - y0) / (x1 - x0)
    bend = np.minimum(((y2 - y1) / (x2 - x1) - slope) / (x2 - x0), -1e-12)
    return np.clip((x0 + x1) / 2 - slope / (2 * bend), x0, x2)


def _refine(
    function: Callable[[Array], Array], low: Array, below: Array, high: Array, above: Array
) -> Array:
    """False position with Anderson and Björck's scaling, which keeps the root in its bracket."""

    def chord() -> Array:
        return low + (high - low) * np.clip(below / np.minimum(below - above, -_TINY), 0, 1)

    below, above = np.minimum(below, -_TINY), np.maximum(above, _TINY)
    for _ in range(_REFINEMENTS):
        middle = chord()
        value = function(middle)
        is_below = value < 0
        scale = np.clip(1 - value / np.where(is_below, below, above), 0.3, 1)
        low, high = np.where(is_below, middle, low), np.where(is_below, high, middle)
        below = np.where(is_below, value, below * scale)
        above = np.where(is_below, above * scale, value + _TINY)
    return chord()
