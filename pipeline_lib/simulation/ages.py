"""The ages at which a curve is sampled, and the curve between them."""

import numpy as np

from pipeline_lib.common import Array
from pipeline_lib.model.unit import UnitModel
from pipeline_lib.reliability.interpolation import monotone_cubic
from pipeline_lib.simulation.variables import updated_marginal

_GROWTH = 1.16
_OFFSETS = sorted({round(_GROWTH**step) for step in range(50)})
_LEAP = 20
_NEGLIGIBLE = 1e-10


def restarts(model: UnitModel, last_age: int) -> Array:
    """The whole ages at which corrosion starts or changes pace, so that a curve has a kink."""
    steps = [age for age, _ in (*model.external_schedule, *model.internal_schedule)]
    delay = updated_marginal(model, "delay")
    if delay.is_fixed:
        steps.append(max(delay.centre, 0))
    return np.array(sorted({int(age) for age in steps if age < last_age}))


def knots_of(model: UnitModel, last_age: int) -> Array:
    """Every year just after each restart, and ever farther apart from there."""
    starts = restarts(model, last_age).tolist()
    stretches = zip(starts, [*starts[1:], last_age], strict=True)
    knots = {min(start + offset, end) for start, end in stretches for offset in _OFFSETS}
    return np.array(sorted({0, last_age, *knots}))


def with_leaps_filled(knots: Array, starts: Array, hazard: Array) -> Array:
    """Adds every age around a leap in the cumulative `hazard`, such as the end of a safe life."""
    base = hazard[np.searchsorted(knots, starts)][np.searchsorted(starts, knots[:-1], "right") - 1]
    before, after = hazard[:-1] - base, hazard[1:] - base
    leaps = (after > _LEAP * before) & (after > _NEGLIGIBLE) & (after > 0.01 * base)
    leaps &= np.diff(knots) > 1
    leaps[1:] |= leaps[:-1]
    filled = [np.arange(knots[i], knots[i + 1]) for i in np.flatnonzero(leaps)]
    return np.unique(np.concatenate([knots, *filled]))


def every_year(knots: Array, starts: Array, hazard: Array) -> Array:
    """A cumulative hazard at every age: a monotone cubic in the logarithms, from each restart."""
    result = np.interp(np.arange(knots[-1] + 1), knots, hazard)
    for start, end in zip(starts, [*starts[1:], knots[-1]], strict=True):
        inside = (knots > start) & (knots <= end)
        gained = hazard[inside] - result[start]
        known, gained = knots[inside][gained > 0], gained[gained > 0]
        if 2 < len(known) <= end - known[0]:
            ages = np.arange(known[0], end + 1)
            logs = monotone_cubic(np.log(known - start), np.log(gained), np.log(ages - start))
            result[ages] = result[start] + np.exp(logs)
    return np.maximum.accumulate(result)
