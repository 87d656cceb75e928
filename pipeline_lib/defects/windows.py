"""The coming years as spans of time, and failure probabilities put together from them."""

import math
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from pipeline_lib.common import HORIZON, Array
from pipeline_lib.defects.model import Moment
from pipeline_lib.reliability.interpolation import monotone_cubic

KNOTS = (0, 1, 2, 5, 10, 20, 30, HORIZON)
"""The years that are computed, unless every year is."""
CERTAIN = 36.0
"""The cumulative hazard that stands for certain failure: 1 - exp(-36) rounds to 1."""


class Window(NamedTuple):
    """The event that a defect is sound at each of `survived` and, if it `fails`, not at `end`."""

    end: Moment
    survived: tuple[Moment, ...]
    fails: bool = True


def moments(change_years: float | None = None, *, every_year: bool = False) -> list[Moment]:
    """Today and the knots after it. A change of pressure is two moments at one time."""
    knots = range(HORIZON + 1) if every_year else KNOTS
    if change_years is None or change_years > HORIZON:
        return [Moment(years) for years in knots]
    before = {years for years in knots if years < change_years} | {change_years}
    after: set[float] = {years for years in knots if years > change_years}
    after |= {change_years} | {min(math.floor(change_years) + t, HORIZON) for t in KNOTS[1:5]}
    return [Moment(t) for t in sorted(before)] + [Moment(t, True) for t in sorted(after)]


def windows(times: list[Moment]) -> list[Window]:
    """Failure by today, failure between each two moments, and survival beyond the last."""
    last_old = [moment for moment in times if not moment.changed][-1]

    def survived(moment: Moment) -> tuple[Moment, ...]:
        return (moment, last_old) if moment.changed else (moment,)

    between = [Window(end, survived(start)) for start, end in pairwise(times)]
    return [Window(times[0], ()), *between, Window(times[-1], survived(times[-1]), fails=False)]


def each_year(times: list[Moment], hazard: Array) -> Array:
    """Cumulative hazards at `times` as hazards at years 1 to 50, by monotone interpolation."""
    years, result = np.arange(1, HORIZON + 1.0), np.zeros((len(hazard), HORIZON))
    for changed in (False, True):
        columns = [i for i, moment in enumerate(times) if moment.changed == changed]
        if columns:
            knots = np.array([times[i].years for i in columns], float)
            inside = (years >= knots[0]) & (years <= knots[-1])
            result[:, inside] = _interpolate(knots, hazard[:, columns], years[inside])
    return np.maximum.accumulate(result, axis=1)


def _interpolate(knots: Array, hazard: Array, years: Array) -> Array:
    """The rise since the first knot is near a power of the time since, so work in logarithms."""
    base, since = hazard[:, :1], years - knots[0]
    spans, rise = knots[1:] - knots[0], hazard[:, 1:] - base
    if len(spans) < 2:
        return base + rise.sum(axis=1, keepdims=True) * since / max(spans.sum(), 1e-9)
    logs = monotone_cubic(np.log(spans), np.log(rise + 1e-40), np.log(np.maximum(since, spans[0])))
    smooth = np.exp(logs) * np.minimum(since / spans[0], 1)
    return base + np.where(smooth > 2e-40, smooth, 0.0)
