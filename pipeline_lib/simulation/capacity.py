"""How much wall each sampled unit can lose before it fails."""

from typing import Any, NamedTuple

import numpy as np

from pipeline_lib.common import Array
from pipeline_lib.model.parts import OfWall, Values
from pipeline_lib.model.registry import LOAD_MODES, MODES, PERFORATION
from pipeline_lib.model.unit import UnitModel
from pipeline_lib.model.wall_loss import has_internal_corrosion
from pipeline_lib.reliability.first_passage import first_crossing
from pipeline_lib.simulation.yearly_loads import yearly_modes

# ln(sound wall / remaining wall). Stress is nearly a straight line in it, and may not be monotone:
# a thin ring flexes and sheds its bending stress. What outlasts the last point perforates.
_THINNING = np.array([0, 0.35, 0.7, 1.1, 1.5, 1.95, 2.45, 3.1, 4.2, 7.0])
_NUDGE = 1e-2
_PAST_ROOT = 0.01


class Capacity(NamedTuple):
    loss: Array
    """The external loss [mm] at which it fails; 0 if it fails when new."""
    internal_weight: Any
    """What a millimetre lost inside counts for, since it also widens the bore."""
    mode: Array
    """A position in `MODES`."""


def usage_of(model: UnitModel, values: Values, *, yearly: bool = True) -> dict[str, OfWall]:
    """By mode, stress over strength. `yearly` takes in the yearly loads, as drawn for one year."""

    def usage(name: str) -> OfWall:
        stress = LOAD_MODES[name].stress(values, model)
        strength = values[LOAD_MODES[name].strength]
        return lambda wall, widening: stress(wall, widening) / strength

    left_out = [PERFORATION, *(() if yearly else yearly_modes(model))]
    return {name: usage(name) for name in model.modes if name not in left_out}


def sheds_stress(model: UnitModel) -> bool:
    return any(LOAD_MODES[name].sheds for name in model.modes if name != PERFORATION)


def capacity_of(model: UnitModel, values: Values, count: int, *, yearly: bool = False) -> Capacity:
    """The search is as precise as the `values`."""
    wall, usages = np.broadcast_to(values["wall"], count), usage_of(model, values, yearly=yearly)
    perforates, grid = np.full(count, MODES.index(PERFORATION)), _THINNING.astype(wall.dtype)
    if not usages:
        return Capacity(wall, 1.0, perforates)

    def worst(remaining: Array, widening: Any = 0.0) -> Array:
        first, *others = (usage(remaining, widening) for usage in usages.values())
        for other in others:
            first = np.maximum(first, other)
        return first

    def margin(thinning: Array) -> Array:
        # A far-fetched draw can overflow, and has then failed.
        return np.log(np.maximum(np.fmin(worst(wall * np.exp(-thinning)), 1e30), 1e-30))

    # Most water pipe holds its loads on any wall at all, and needs no search.
    if not sheds_stress(model) and margin(grid[[0, -1], None]).max() < 0:
        return Capacity(wall, 1.0, perforates)
    thinning = first_crossing(margin, grid, count)
    remaining = wall * np.exp(-np.minimum(thinning, grid[-1]))
    modes = np.array([MODES.index(name) for name in usages])
    if len(usages) > 1:
        modes = modes[np.argmax([usage(remaining, 0.0) for usage in usages.values()], axis=0)]

    weight: Any = 1.0
    if has_internal_corrosion(model):
        # Exact for hoop stress; for bending, good to first order in wall over radius.
        step = _NUDGE * remaining
        thinner = worst(remaining - step) - worst(remaining + step)
        wider = worst(remaining, step) - worst(remaining, -step)
        weight = 1 + np.clip(wider / np.maximum(thinner, 1e-30), -0.5, 1) * np.isfinite(thinning)
    return Capacity(
        -wall * np.expm1(-thinning), weight, np.where(np.isinf(thinning), perforates, modes)
    )


def beyond_hump(model: UnitModel, values: Values, first: Capacity) -> tuple[Capacity, Capacity]:
    """The loss at which a thinning ring has shed its stress again, and that at which it next fails.

    Both are `first` for a unit whose stress stays above its strength.
    """
    wall, usages = values["wall"], usage_of(model, values, yearly=False).values()

    def next_crossing(after: Array, sign: float) -> Array:
        span = np.maximum(_THINNING[-1] - after, 0) / _THINNING[-1]

        def margin(x: Array) -> Array:
            remaining = wall * np.exp(-after - x * span)
            return sign * np.log(
                np.max([usage(remaining, 0.0) for usage in usages], axis=0) + 1e-30
            )

        found = first_crossing(margin, _THINNING, len(after))
        return np.where(np.isfinite(found), after + np.minimum(found, _THINNING[-1]) * span, np.inf)

    breaks = -np.log1p(-np.minimum(first.loss / wall, 1 - 1e-9))
    sheds = next_crossing(breaks + _PAST_ROOT, -1)
    again = next_crossing(np.minimum(sheds, _THINNING[-1]) + _PAST_ROOT, 1)
    has_hump = sheds < _THINNING[-1]
    end, last = (np.where(has_hump, -wall * np.expm1(-x), first.loss) for x in (sheds, again))
    return first._replace(loss=end), first._replace(loss=last)
