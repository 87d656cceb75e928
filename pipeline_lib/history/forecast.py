"""Fits the terms of the one hazard: from published rates alone, or updated by a log."""

from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd

from pipeline_lib.common import HORIZON, Array
from pipeline_lib.history.baseline import Baseline, fit_baseline
from pipeline_lib.history.cohorts import NEW_SIZES, CohortModel
from pipeline_lib.history.covariates import Covariate, covariate_factors
from pipeline_lib.history.experience import Experience
from pipeline_lib.history.frailty import Frailty
from pipeline_lib.history.neighbours import neighbourhoods
from pipeline_lib.history.published import KINDS, Published
from pipeline_lib.history.terms import Terms
from pipeline_lib.history.trend import Trend, fit_trend
from pipeline_lib.parallel import batches, by_batch, in_parallel

# Assumption: the variance of ln rate between like pipes, where no log tells them apart.
_PIPE_VARIANCE = 0.7
# Without a log all of the model's ageing is kept. A log of this many breaks goes half way from
# there to `history.ageing`, so that a handful of records changes no pipe's life at a stroke.
_HALF_WAY_BREAKS = 10


@dataclass(frozen=True)
class Method:
    """What stays the same between the forecast and its trials."""

    published: Published
    covariates: list[Covariate]
    half_life: float
    ageing: float
    """The share of the model's ageing to expect of a logged network, before its log is read."""


def published_terms(pipes: pd.DataFrame, day: float, published: Published) -> Terms:
    """For `pipes` without a log: physics as it is, and what it leaves of the published rate."""
    material = pipes["material"].cat.codes.to_numpy(np.int64)
    km, size, modelled = (pipes[name].to_numpy() for name in ("km", "size", "modelled"))
    rate = published.background(material, size, day + 0.5 - pipes["laid"].to_numpy(), modelled)
    known, basis = published.known[material], np.where(published.known, "published", "physics")
    one = np.where(known | modelled, 1.0, np.nan)
    segments = pd.DataFrame(
        {"curve": material, "km": km, "base": rate * km * known, "ground": 1.0}
        | {"x_cohort": one, "x_nearby": 1.0, "x_own": one, "shape": np.inf, "prior_shape": np.inf}
        | {"variance": _PIPE_VARIANCE, "evidence": 0.0, "log_share": one * 0}
        | {"basis": pd.Series(basis, dtype="str").array.take(material)}
    )
    segments["basis"] = segments["basis"].where(known | modelled)
    growth, nothing = np.outer(published.ageing, np.arange(HORIZON)), np.zeros((len(KINDS), 0))
    trend = fit_trend(nothing, nothing, np.zeros(0), nothing, growth, 1.0)
    years = _years(trend, np.ones(len(KINDS)), np.ones(growth.shape), np.exp(growth))
    return Terms(segments, years, _new_pipe(published, trend, 1.0, _PIPE_VARIANCE, basis))


def fit_terms(past: Experience, method: Method) -> tuple[Terms, list[Array]]:
    """The terms of `past.pipes`, and the factors of each covariate's levels."""
    pipes, material, published = past.pipes, past.material, method.published
    km, segment = pipes["km"].to_numpy(), pipes["segment"].to_numpy()
    baseline = fit_baseline(past, published)
    end = past.window.end - past.day
    recency = 0.5 ** ((end - np.minimum(baseline.times, end)) / method.half_life)
    breaks = past.tally()
    recent_breaks = past.tally(recency[past.year_of_break])
    belief = np.average([1, method.ageing], weights=[_HALF_WAY_BREAKS, len(past.times)])
    levels = partial(_levels, baseline, material, recency, float(belief))

    trend, expected, recent = levels(np.ones(len(pipes)))
    model = CohortModel(pipes, past.day)
    cohorts, new = model.fit(recent_breaks, recent)
    trend, expected, recent = levels(cohorts.factor)
    rate = baseline.background.copy()
    rate[past.physical] += baseline.weight[material[past.physical]] * past.physics(past.day)
    frailty = Frailty(breaks, km, rate * trend.ahead[material, 0] * cohorts.factor)

    batch, places = pipes["batch"].to_numpy(), neighbourhoods(pipes)
    of_columns, factors = np.ones(len(pipes)), []
    if method.covariates:
        due = expected * cohorts.factor
        trust = frailty.trust(due, [batch, *(level[0] for level in places[-1:])])
        factors = covariate_factors(method.covariates, segment, trust * breaks, trust * due)
        for covariate, factor in zip(method.covariates, factors, strict=True):
            of_columns *= factor[covariate.level[segment]]
        cohorts, new = model.fit(recent_breaks, recent * of_columns)
        trend, expected, recent = levels(cohorts.factor * of_columns)

    def shared(factor: Array, partitions: list[Array]) -> Array:
        due = expected * factor
        update = frailty.shared_factor(due, partitions)
        # Sharing moves breaks between pipes; it must not change their number.
        return update * due.sum() / (due @ update)

    cohort = cohorts.factor * of_columns
    cohort = cohort * shared(cohort, [batch])
    nearby = np.ones(len(pipes))
    for partitions in places:
        nearby *= shared(cohort * nearby, partitions)

    shapes = frailty.own_shapes(expected * cohort * nearby)
    # Recency shifts weight between the years of a record without making it shorter.
    stretch = expected.sum() / recent.sum()
    shape = shapes + stretch * recent_breaks
    segments = pd.DataFrame(
        {
            "curve": material,
            "km": km,
            "base": baseline.background * km,
            "ground": cohorts.ground * of_columns,
            "x_cohort": cohort,
            "x_nearby": nearby,
            "x_own": shape / (shapes + stretch * recent * cohort * nearby),
            "shape": shape,
            "prior_shape": shapes,
            "variance": cohorts.variance,
            "evidence": expected * cohort * nearby,
            "log_share": trend.log_share[material],
            "basis": "history",
        }
    )
    physics = baseline.physics_ahead + 1e-30
    ageing = np.exp(np.outer(published.ageing, np.arange(HORIZON)))
    years = _years(trend, baseline.weight, physics / physics[:, :1], ageing)
    basis = np.full(len(KINDS), "history")
    return Terms(
        segments, years, _new_pipe(published, trend, new.factor, new.variance, basis)
    ), factors


def _levels(
    baseline: Baseline, material: Array, recency: Array, belief: float, factor: Array
) -> tuple[Trend, Array, Array]:
    """The trend, given `factor`; and without it each pipe's expected breaks, plain and weighted."""
    kinds, parts = np.arange(len(KINDS))[:, None], batches(len(material))

    def by_material(rows: slice) -> Array:
        return ((material[rows] == kinds) * factor[rows]) @ baseline.logged[:, rows].T

    modelled = np.sum(in_parallel(by_material, parts), axis=0)
    total = baseline.physics_ahead + baseline.background_ahead + 1e-30
    ahead = np.log(total / total[:, :1])
    trend = fit_trend(baseline.counts, modelled, baseline.times, baseline.growth, ahead, belief)
    weights = np.vstack([trend.past, trend.past * recency])

    def by_pipe(rows: slice) -> Array:
        of_any = (weights @ baseline.logged[:, rows]).reshape(2, len(KINDS), -1)
        return of_any[:, material[rows], np.arange(of_any.shape[-1])]

    expected, recent = by_batch(by_pipe, len(material))
    return trend, expected, recent


def _years(trend: Trend, weight: Array, physics: Array, background: Array) -> pd.DataFrame:
    """A curve for each material's pipes, then one for each material's new pipe.

    `physics` and `background` are the modelled growth of each term, by [material, year]. New pipe
    ages as modelled from today's level: what old pipe no longer does says little of it.
    """
    belief, today = trend.belief[:, None], trend.ahead[:, :1]
    believed = belief + (1 - belief) / np.maximum(physics, 1)
    weight = np.broadcast_to(weight[:, None], physics.shape)
    columns = {
        "physics": (trend.ahead * weight * believed, today * weight),
        "background": (trend.ahead * (1 + belief * (background - 1)), today * background),
        "variance": (trend.variance,) * 2,
        "mean_variance": (trend.mean_variance,) * 2,
    }
    curve, year = np.divmod(np.arange(2 * physics.size), HORIZON)
    values = {name: np.concatenate(both).ravel() for name, both in columns.items()}
    return pd.DataFrame({"curve": curve, "year": year, **values, "weather": trend.weather})


def _new_pipe(
    published: Published, trend: Trend, cohort: Array | float, variance: Array | float, basis: Array
) -> pd.DataFrame:
    material = np.repeat(np.arange(len(KINDS)), len(NEW_SIZES))
    size, age = np.tile(NEW_SIZES, len(KINDS)), np.full(len(material), 0.5)
    return pd.DataFrame(
        {
            "material": np.array(KINDS)[material],
            "size": size,
            "curve": material + len(KINDS),
            "beside_physics": published.background(material, size, age, age > 0),
            "alone": published.background(material, size, age, age < 0),
            "cohort": cohort,
            "variance": variance,
            "basis": basis[material],
            "log_share": trend.log_share[material],
        }
    )
