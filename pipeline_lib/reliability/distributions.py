"""Random variables as functions of a standard normal score."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from types import SimpleNamespace
from typing import Any

import numpy as np
from scipy.special import gammaln, ndtr

from pipeline_lib.common import Array

# A distribution as pairs such as ("dist", "normal") and ("mean", 2). A config's variable is one.
Fields = Iterable[tuple[str, Any]]

_KEYS = ("dist", "mean", "sd", "cov", "min", "mode", "max", "params", "lower", "upper")
_REACH, _STEP = 8.0, 0.005
_SCORES = np.linspace(-_REACH, _REACH, round(2 * _REACH / _STEP) + 1)
_WEIGHTS = np.exp(-(_SCORES**2) / 2) / np.exp(-(_SCORES**2) / 2).sum()
_LIKELY = 5.0
_BY_MEAN = ("normal", "lognormal", "weibull", "gumbel", "uniform", "triangular")
# Above zero in single precision too.
_TINY = 1e-30
IMPOSSIBLE = 40.0
"""The score of a value that cannot occur: the probability beyond it rounds to 0."""


@dataclass(frozen=True)
class Marginal:
    """A normal variable, the exponential of one, or any other through a table of quantiles.

    Its numbers may be columns, with a row for each of many variables of one shape.
    """

    centre: Any = 0.0
    spread: Any = 1.0
    logarithmic: bool = False
    quantiles: Array | None = None
    offset: Any = 0.0
    stretch: Any = 1.0
    """A quantile q stands for the value offset + stretch q."""

    @property
    def is_fixed(self) -> bool:
        return self.spread == 0

    @cached_property
    def mean(self) -> Any:
        return self.moments()[0]

    @cached_property
    def sd(self) -> Any:
        return self.moments()[1]

    def value(self, score: Any) -> Any:
        x = self.centre + self.spread * score
        if self.quantiles is None:
            return np.exp(x) if self.logarithmic else x
        position = np.clip((np.float64(x) + _REACH) / _STEP, 0, len(_SCORES) - 1.000001)
        below = position.astype(np.intp)
        lower = self.quantiles[below]
        quantile = lower + (position - below) * (self.quantiles[below + 1] - lower)
        return self.offset + self.stretch * quantile

    def score(self, value: Array) -> Array:
        """The inverse of `value`; far beyond any probability where the value cannot occur."""
        if self.quantiles is not None:
            quantile = (value - self.offset) / np.maximum(self.stretch, _TINY)
            x = np.interp(quantile, self.quantiles, _SCORES, left=-IMPOSSIBLE, right=IMPOSSIBLE)
        else:
            x = np.log(np.maximum(value, _TINY)) if self.logarithmic else value
        precision, spread = np.result_type(x, 1.0), np.maximum(self.spread, _TINY)
        return (x - np.asarray(self.centre, precision)) / np.asarray(spread, precision)

    def slope(self, value: Array, score: Array) -> Any:
        """How fast the variable rises with its score, at a `value` that has this `score`."""
        if self.quantiles is None:
            return self.spread * value if self.logarithmic else self.spread
        below = ((self.centre + self.spread * score + _REACH) / _STEP).astype(np.intp)
        return self.stretch * self.spread * np.diff(self.quantiles).take(below, mode="clip") / _STEP

    @property
    def is_continuous(self) -> bool:
        """Whether no one value has a probability worth counting."""
        likely = np.abs(_SCORES) < _LIKELY
        return self.quantiles is None or bool(np.diff(self.quantiles[likely]).all())

    def shifted(self, mean: float, sd: float) -> "Marginal":
        """The variable once evidence has given its score this mean and deviation."""
        return replace(self, centre=self.centre + self.spread * mean, spread=self.spread * sd)

    def with_moments(self, mean: Any, sd: Any) -> "Marginal":
        """The same shape at another mean and deviation."""
        if self.quantiles is not None:
            stretch = sd / max(self.sd, _TINY)
            return replace(self, offset=mean - stretch * self.mean, stretch=stretch)
        if not self.logarithmic:
            return Marginal(mean, sd)
        mean = np.maximum(mean, _TINY)
        variance = np.log1p((sd / mean) ** 2)
        return Marginal(np.log(mean) - variance / 2, np.sqrt(variance), logarithmic=True)

    def take(self, rows: Array | slice) -> "Marginal":
        """Some rows of the columns that `with_moments` was given."""
        if self.quantiles is not None:
            return replace(self, offset=self.offset[rows], stretch=self.stretch[rows])
        return Marginal(self.centre[rows], self.spread[rows], self.logarithmic)

    def in_single(self) -> "Marginal":
        """With its columns in single precision."""
        if self.quantiles is not None:
            return self
        return Marginal(np.float32(self.centre), np.float32(self.spread), self.logarithmic)

    def moments(self) -> tuple[Any, Any]:
        """Mean and standard deviation."""
        if self.quantiles is None and not self.logarithmic:
            return self.centre, self.spread
        if self.quantiles is None:
            mean = np.exp(self.centre + self.spread**2 / 2)
            return mean, mean * np.sqrt(np.expm1(self.spread**2))
        values = replace(self, offset=0.0, stretch=1.0).value(_SCORES)
        mean = float(values @ _WEIGHTS)
        sd = math.sqrt((values - mean) ** 2 @ _WEIGHTS)
        return self.offset + self.stretch * mean, self.stretch * sd


def marginal(variable: Fields) -> Marginal:
    """Raises ValueError, with the cure, for a variable that does not define a distribution."""
    given = dict(variable)
    if given.get("params") is not None:
        given["params"] = tuple(sorted(given["params"].items()))
    return _marginal(tuple(map(given.get, _KEYS)))


def mean_of(variable: Fields) -> float:
    return float(marginal(variable).mean)


@lru_cache(maxsize=4096)
def _marginal(values: tuple[Any, ...]) -> Marginal:
    variable = SimpleNamespace(**dict(zip(_KEYS, values, strict=True)))
    variable.params = dict(variable.params or ()) or None
    _check_keys(variable)
    mean, sd = variable.mean or 0.0, variable.sd
    if variable.cov is not None:
        sd = abs(mean) * variable.cov
    if variable.dist == "fixed" or sd == 0:
        return Marginal(mean, 0.0)
    if variable.dist in ("lognormal", "weibull") and mean <= 0:
        raise ValueError(f"a {variable.dist} variable needs a mean above 0")
    is_bounded = variable.lower is not None or variable.upper is not None
    if sd and not is_bounded and variable.dist == "normal":
        return Marginal(mean, sd)
    if sd and not is_bounded and variable.dist == "lognormal":
        return Marginal(logarithmic=True).with_moments(mean, sd)
    return Marginal(quantiles=_quantiles(_distribution(variable, mean, sd or 0.0), variable))


def _check_keys(variable: SimpleNamespace) -> None:
    keys = {key for key in _KEYS if getattr(variable, key) is not None} - {"dist", "lower", "upper"}
    by_mean = [{"mean", "sd"}, {"mean", "cov"}]
    forms = {
        "fixed": [{"mean"}],
        "uniform": [{"min", "max"}, *by_mean],
        "triangular": [{"min", "mode", "max"}, *by_mean],
    }.get(variable.dist, by_mean if variable.dist in _BY_MEAN else [{"params"}])
    if keys not in forms:
        ways = ", or ".join(" and ".join(sorted(form)) for form in forms)
        known = "" if variable.dist in ("fixed", *_BY_MEAN) else f" (or use {', '.join(_BY_MEAN)})"
        raise ValueError(
            f"a {variable.dist} variable takes {ways}{known}; a bare number is a fixed value"
        )


@dataclass(frozen=True)
class _Bounded:
    """Triangular, or uniform without a `peak`, with SciPy's methods.

    The defaults hold both, and so need not wait for `scipy.stats` to be imported.
    """

    low: float
    peak: float | None
    high: float

    def cdf(self, value: float) -> float:
        share = min(max((value - self.low) / (self.high - self.low), 0), 1)
        if self.peak is None or share in (0, 1):
            return share
        top = (self.peak - self.low) / (self.high - self.low)
        return share**2 / top if share <= top else 1 - (1 - share) ** 2 / (1 - top)

    def ppf(self, below: Array) -> Array:
        share = below
        if self.peak is not None:
            top, above = (self.peak - self.low) / (self.high - self.low), np.maximum(1 - below, 0)
            share = np.where(below < top, np.sqrt(below * top), 1 - np.sqrt(above * (1 - top)))
        return self.low + share * (self.high - self.low)

    def sf(self, value: float) -> float:
        return self._mirrored().cdf(-value)

    def isf(self, above: Array) -> Array:
        return -self._mirrored().ppf(above)

    def _mirrored(self) -> "_Bounded":
        return _Bounded(-self.high, None if self.peak is None else -self.peak, -self.low)


def _distribution(variable: SimpleNamespace, mean: float, sd: float) -> Any:
    if variable.dist in ("uniform", "triangular"):
        reach = sd * math.sqrt(3 if variable.dist == "uniform" else 6)
        low = mean - reach if variable.min is None else variable.min
        high = mean + reach if variable.max is None else variable.max
        peak = (low + high) / 2 if variable.mode is None else variable.mode
        if not (low < high and low <= peak <= high):
            raise ValueError("min must be below max, with any mode between them")
        return _Bounded(low, None if variable.dist == "uniform" else peak, high)

    from scipy import optimize, stats

    if variable.dist == "normal":
        return stats.norm(mean, sd)
    if variable.dist == "lognormal":
        variance = math.log1p((sd / mean) ** 2)
        return stats.lognorm(math.sqrt(variance), scale=mean * math.exp(-variance / 2))
    if variable.dist == "gumbel":
        scale = sd * math.sqrt(6) / math.pi
        return stats.gumbel_r(mean - np.euler_gamma * scale, scale)
    if variable.dist == "weibull":
        wanted = math.log1p((sd / mean) ** 2)
        shape = optimize.brentq(
            lambda k: gammaln(1 + 2 / k) - 2 * gammaln(1 + 1 / k) - wanted, 0.02, 1e7
        )
        return stats.weibull_min(shape, scale=mean / math.exp(gammaln(1 + 1 / shape)))
    family = getattr(stats, variable.dist, None)
    if not isinstance(family, stats.rv_continuous | stats.rv_discrete):
        raise ValueError(f"`{variable.dist}` is not a distribution of scipy.stats")
    try:
        return family(**(variable.params or {}))
    except TypeError:
        names = ", ".join(filter(None, [family.shapes, "loc", "scale"]))
        raise ValueError(f"the params of {variable.dist} are {names}") from None


def _quantiles(distribution: Any, variable: SimpleNamespace) -> Array:
    """Each tail is taken from its own end, where small probabilities keep their digits."""
    lower = -np.inf if variable.lower is None else variable.lower
    upper = np.inf if variable.upper is None else variable.upper
    cut_below, cut_above = distribution.cdf(lower), distribution.sf(upper)
    kept = 1 - cut_below - cut_above
    if kept < 1e-9:
        raise ValueError("`lower` and `upper` leave none of the distribution")
    tail = kept * ndtr(-np.abs(_SCORES))
    low, high = distribution.ppf(cut_below + tail), distribution.isf(cut_above + tail)
    values = np.where(_SCORES < 0, low, high)
    if not np.isfinite(values[np.abs(_SCORES) < 6]).all():
        raise ValueError(f"these params are not valid for {variable.dist}")
    finite = np.isfinite(values)
    values = np.interp(_SCORES, _SCORES[finite], values[finite])
    return np.maximum.accumulate(np.clip(values, lower, upper))
