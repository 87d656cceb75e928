"""The model before the log's factors: physics, weighed against the published background."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from pipeline_lib.common import HORIZON, Array
from pipeline_lib.history.experience import Experience
from pipeline_lib.history.published import KINDS, Published
from pipeline_lib.history.smoothing import posterior_weights
from pipeline_lib.parallel import in_parallel

# The weight of physics against the background has a lognormal prior of median 1 and this
# deviation, and their common level a gamma prior worth this many breaks. Both are assumptions.
_WEIGHT_SD, _LEVEL_BREAKS = 1.5, 1.5
# Each size and decade of a material has a gamma factor of its own, of this shape (an assumption).
# Physics then earns no credit for what the record of like pipes will explain anyway.
_COHORT_SHAPE = 3.0
# Young pipe has a tiny hazard that grows steeply. A larger weight would project its few breaks of
# other causes up that slope.
_LARGEST_WEIGHT = 10.0


@dataclass(frozen=True)
class Baseline:
    weight: Array
    """By material: of its physics, against 1 for its background."""
    background: Array
    """By pipe: per km-year, in the year after the forecast's day."""
    logged: Array
    """[logged year, pipe]: breaks modelled while the log watched. Single precision, for size."""
    times: Array
    """The middle of each logged year, from the forecast's day."""
    counts: Array
    """[material, logged year]: breaks seen."""
    growth: Array
    """[material, logged year]: ln of the modelled rate over that of the same pipes next year."""
    physics_ahead: Array
    """[material, year ahead]: weighted physical failures."""
    background_ahead: Array


def fit_baseline(past: Experience, published: Published) -> Baseline:
    pipes, material = past.pipes, past.material
    km, starts = pipes["km"].to_numpy(), past.year_starts
    age = past.day + 0.5 - pipes["laid"].to_numpy()
    rate = published.background(material, pipes["size"].to_numpy(), age, past.modelled)
    ageing, times = published.ageing, starts + 0.5 - past.day
    year_of_break = past.year_of_break

    rows, kinds = past.physical, len(KINDS)
    # By [year, ...]: each of the log's, then the one after the forecast's day.
    aged = np.exp(np.outer(np.r_[starts, past.day] - past.day, ageing))
    physics = np.array(in_parallel(past.physics, [*starts, past.day]), np.float32)
    of_physical, km_years = material[rows], np.empty((len(starts), len(rows)), np.float32)
    logged = np.empty((len(starts), len(pipes)), np.float32)

    def watch(year: int) -> Array:
        """Fills in that year's rows. Returns each material's background, before its ageing."""
        watched = km * past.watched(starts[year])
        km_years[year], unaged = watched[rows], watched * rate
        logged[year] = unaged * aged[year].take(material)
        return np.bincount(material, unaged, kinds)

    background = np.reshape(in_parallel(watch, range(len(starts))), (-1, kinds))
    totals, place = np.zeros((2, len(pipes))), np.full(len(pipes), -1)
    totals[0, rows] = np.einsum("yp,yp->p", physics[:-1], km_years, dtype=float)
    totals[1], place[rows] = logged.sum(axis=0, dtype=float), np.arange(len(rows))
    at_breaks, known = np.zeros((2, len(past.times))), place[past.broken] >= 0
    at_breaks[0, known] = physics[year_of_break[known], place[past.broken[known]]]
    at_breaks[1] = rate[past.broken] * aged[year_of_break, material[past.broken]]
    bands = np.nan_to_num([np.round(2 * np.log(pipes["size"])), np.floor(pipes["laid"] / 10)])
    cohort = pd.factorize((bands[0] * 1000 + bands[1]) * len(KINDS) + material)[0]
    sums = np.array([np.bincount(cohort, values) for values in (*totals, past.tally())])
    kind, kind_of_break = np.zeros(cohort.max() + 1, int), material[past.broken]
    kind[cohort] = material
    weight = np.array(
        [_weight(at_breaks[:, kind_of_break == k], *sums[:, kind == k]) for k in range(len(KINDS))]
    )

    def growth(year: int) -> Array:
        """Adds physics to `logged`. Growth is on the same pipes, so new pipe cannot hide it."""
        weighted = weight[of_physical] * km_years[year]
        logged[year, rows] += weighted * physics[year]
        now, later = (
            np.bincount(of_physical, weighted * physics[each], kinds)
            + background[year] * aged[each]
            for each in (year, year + 1)
        )
        return np.log((now + 1e-30) / (later + 1e-30))

    steps = np.reshape(in_parallel(growth, reversed(range(len(starts)))), (-1, kinds))
    counts = np.zeros((len(KINDS), len(starts)))
    np.add.at(counts, (kind_of_break, year_of_break), 1)
    in_service, years = km * past.in_service, np.arange(HORIZON)
    live = in_service[rows]
    ahead = np.array(
        in_parallel(
            lambda n: np.bincount(of_physical, past.physics(past.day + n) * live, kinds), years
        )
    )
    return Baseline(
        weight,
        rate,
        logged,
        times,
        counts,
        np.cumsum(steps, axis=0)[::-1].T,
        weight[:, None] * ahead.T,
        np.bincount(material, rate * in_service, kinds)[:, None] * np.exp(np.outer(ageing, years)),
    )


def _weight(at_breaks: Array, physics: Array, background: Array, breaks: Array) -> float:
    """The posterior geometric mean, with the material's level and its cohorts' integrated out.

    `at_breaks` is [2, break]: the rates of physics and background there. The others are by cohort.
    """
    scores = np.linspace(-5, 5, 101)
    weights = np.exp(_WEIGHT_SD * scores)
    ratio = at_breaks[0] / at_breaks[1]
    log_posterior = np.array([np.log1p(weight * ratio).sum() for weight in weights]) - scores**2 / 2
    modelled = np.outer(weights, physics) + background
    seen, exposure = _LEVEL_BREAKS + len(ratio), _LEVEL_BREAKS + modelled.sum(axis=1)
    log_posterior -= seen * np.log(exposure)
    # For each cohort, the negative binomial's likelihood over the Poisson's, at that level.
    due = modelled * (seen / exposure)[:, None]
    log_posterior += (due - (_COHORT_SHAPE + breaks) * np.log1p(due / _COHORT_SHAPE)).sum(axis=1)
    return min(float(np.exp(posterior_weights(log_posterior) @ np.log(weights))), _LARGEST_WEIGHT)
