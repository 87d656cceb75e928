"""The terms of the one hazard, for each segment and each year ahead.

    breaks = (physics x its scale + background) x like pipes x neighbourhood x own record

What changes with the years is held once for each material, so nothing is years by segments.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.special import gammaincinv, ndtri

from pipeline_lib.common import HORIZON, Array

INTERVAL = (0.05, 0.95)
FACTORS = ["x_cohort", "x_nearby", "x_own"]
TABLES = ("terms", "term_years", "term_new_pipe")
# Below the first, a gamma variable's 95% point falls away from its mean.
_SHAPES = np.geomspace(0.05, 1e7, 400)
# Assumption: the correlation between the errors of two materials' levels.
_MATERIALS_ALIKE = 0.5
# Assumption: the deviation of ln of a total that no length of log removes, the model being wrong.
_MISFIT = 0.07


@dataclass(frozen=True)
class Terms:
    """Every method gives one value for each row of `segments`; NaN where it has no answer."""

    segments: pd.DataFrame
    """`basis`, `log_share`, the `FACTORS` and `x_columns` are published. The others are:

    - `curve`, the segment's curve in `years`, and `km`;
    - `base`, its background breaks next year, before that curve and the factors;
    - `ground`, the part of `x_cohort` that new pipe would inherit;
    - `shape`, of the gamma distribution of its future rate, infinite without a log, and
      `prior_shape`, the same for a pipe with no record;
    - `variance`, of the logarithm of the other factors;
    - `evidence`, the breaks expected over its record: how much the log can have said of it.
    """
    years: pd.DataFrame
    """By `curve`, then `year`: the multipliers `physics` and `background`; the log variance of
    the level in that year (`variance`) and of its mean until then (`mean_variance`); and the log
    variance of a single year about that level (`weather`)."""
    new_pipe: pd.DataFrame
    """By `material`, then `size`: new pipe's `curve`, `cohort`, `variance`, `basis`, `log_share`,
    and its background per km-year with physics (`beside_physics`) and without (`alone`)."""

    @classmethod
    def from_tables(cls, read: Callable[[str], pd.DataFrame]) -> "Terms":
        return cls(*(read(name) for name in TABLES))

    def tables(self) -> dict[str, pd.DataFrame]:
        return dict(zip(TABLES, (self.segments, self.years, self.new_pipe), strict=True))

    def take(self, rows: ArrayLike) -> "Terms":
        """Of the segments at these positions, or under this mask."""
        return Terms(self.segments.iloc[rows].reset_index(drop=True), self.years, self.new_pipe)

    @cached_property
    def factor(self) -> Array:
        """Like pipes x neighbourhood x own record."""
        return math.prod(map(self._column, FACTORS), start=np.ones(1))

    def on_physics(self, year: int) -> Array:
        """The multiplier on the physics, as it is before the pipe's own readings."""
        return self._in_year("physics", year) * self.factor

    def background(self, year: int) -> Array:
        """Breaks from what the physics leaves out, in the year that starts `year` years ahead."""
        return self._in_year("background", year) * self._base

    def breaks(self, year: int, physics: ArrayLike) -> Array:
        """Expected breaks in that year, given the failures that physics alone expects in it."""
        return self.on_physics(year) * physics + self.background(year)

    def first_break(self, breaks: Array) -> Array:
        """-ln P(no break) over years that expect `breaks`: less, as breaks bunch on bad pipes."""
        return self._shape * np.log1p(breaks / self._shape)

    def interval(self, breaks: Array, years: int) -> Array:
        """[2, segment]: the interval of the `breaks` expected over the first `years`."""
        level = self._in_year("mean_variance", years - 1)
        return breaks * _ends(self._column("shape"), self._column("variance") + level)

    def count_interval(
        self, breaks: Array, years: int, labels: Array | None = None, first_year: int = 0
    ) -> Array:
        """[2, label]: the interval of the number of breaks from `first_year` up to `years`.

        `breaks` are those expected in that span. `labels` count from 0, with -1 to leave a segment
        out; without them the one label is the network.
        """
        return self.interval_of(self.count_sums(breaks, labels), years, first_year)

    def count_sums(self, breaks: Array, labels: Array | None = None) -> Array:
        """[label, sum]: all that `interval_of` needs of the segments. Those of parts add up."""
        curves, breaks = len(self.years) // HORIZON, np.fmax(breaks, 0)
        variance, evidence, bunching = self._doubts
        others = [breaks * variance, (breaks > 0) * evidence, breaks**2 * bunching]
        if labels is None:
            by_curve = np.bincount(self._curve, breaks, curves)
            return np.r_[by_curve, [each.sum() for each in others]][None]
        labels = np.asarray(labels, np.int64) + 1
        count = max(int(labels.max(initial=0)), 1) + 1
        by_curve = np.bincount(labels * curves + self._curve, breaks, count * curves)
        sums = [np.bincount(labels, each, count) for each in others]
        return np.column_stack([by_curve.reshape(count, curves), *sums])[1:]

    def interval_of(self, sums: Array, years: int, first_year: int = 0) -> Array:
        """As `count_interval`, from `count_sums`."""
        by_curve, (of_factors, evidence, bunched) = sums[:, :-3], sums[:, -3:].T
        if first_year == 0:
            level = self._by_curve["mean_variance"][:, years - 1]
        else:
            level = self._by_curve["variance"][:, first_year:years].mean(axis=1)
        level = level + self._by_curve["weather"][:, 0] / (years - first_year)
        together, apart = ((by_curve**p * level ** (p / 2)).sum(axis=1) for p in (1, 2))
        total = by_curve.sum(axis=1)
        mean = np.maximum(total, 1e-100)
        variance = (_MATERIALS_ALIKE * together**2 + (1 - _MATERIALS_ALIKE) * apart) / mean**2
        # The factors' errors average out over many pipes, and over many logged breaks.
        spread = of_factors / mean
        variance += spread / (1 + spread * evidence + mean) + _MISFIT**2
        low, high = total * _ends(mean**2 / (mean + bunched), variance)
        return np.array([np.floor(low), np.ceil(high)])

    def renewed(self, material: ArrayLike, size: ArrayLike, modelled: ArrayLike) -> "Terms":
        """Of new pipe in the same ground, whenever it is laid: its `year` is the pipe's age.

        `size` is in mm, and `modelled` says whether the new pipe has physics.
        """
        old, table = self.segments, self.new_pipe
        names = pd.Index(table["material"].unique())
        kind = names.get_indexer(pd.Series(material, old.index, "str"))
        kind[kind < 0] = len(names) - 1
        sizes = np.log(table["size"].to_numpy()[: len(table) // len(names)])
        given = np.nan_to_num(np.broadcast_to(np.asarray(size, float), len(old)), nan=1)
        place = kind * len(sizes) + np.interp(np.log(given), sizes, np.arange(len(sizes)))

        def at_size(column: str) -> Array:
            return np.exp(np.interp(place, np.arange(len(table)), np.log(table[column])))

        new = table.iloc[kind * len(sizes)].set_axis(old.index)
        rate = np.where(modelled, at_size("beside_physics"), at_size("alone"))
        answered = (new["basis"] != "physics") | np.asarray(modelled, bool)
        segments = old.assign(
            **new[["curve", "variance", "log_share"]],
            basis=new["basis"].where(answered & old["km"].notna()),
            base=rate * old["km"] * (new["basis"] != "physics"),
            x_cohort=(at_size("cohort") * old["ground"]).where(answered),
            x_own=1.0,
            shape=old["prior_shape"],
            evidence=0.0,
        )
        return Terms(segments, self.years, table)

    @cached_property
    def _curve(self) -> Array:
        return self.segments["curve"].to_numpy(np.int64)

    @cached_property
    def _base(self) -> Array:
        return self._column("base") * self.factor

    @cached_property
    def _shape(self) -> Array:
        return np.minimum(self._column("shape"), 1e30)

    @cached_property
    def _doubts(self) -> Array:
        return np.nan_to_num([self._column("variance"), self._column("evidence"), 1 / self._shape])

    @cached_property
    def _by_curve(self) -> dict[str, Array]:
        """[curve, year]."""
        return {
            name: each.to_numpy(float).reshape(-1, HORIZON) for name, each in self.years.items()
        }

    def _column(self, name: str) -> Array:
        return self.segments[name].to_numpy(float)

    def _in_year(self, name: str, year: int) -> Array:
        return self._by_curve[name][:, year].take(self._curve)


def _ends(shape: Array, log_variance: Array) -> Array:
    """[2, ...]: the interval of a gamma variable times a lognormal one, each of mean 1.

    The two reaches add in quadrature on the log scale, which is exact where either is nil.
    """
    at = np.log(np.clip(shape, _SHAPES[0], _SHAPES[-1]))
    ends = []
    for level in INTERVAL:
        gamma = np.interp(at, np.log(_SHAPES), _log_quantiles(level))
        lognormal = ndtri(level) * np.sqrt(log_variance) - log_variance / 2
        ends.append(np.exp(np.sign(level - 0.5) * np.sqrt(gamma**2 + lognormal**2)))
    return np.array(ends)


@cache
def _log_quantiles(level: float) -> Array:
    return np.log(gammaincinv(_SHAPES, level) / _SHAPES)
