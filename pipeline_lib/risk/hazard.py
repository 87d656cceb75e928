"""The one hazard of each segment, from which every answer is read.

    breaks = (physics x its scale + background) x like pipes x neighbourhood x own record
             + what was measured on the pipe itself: deep pits, and listed defects

It is worked out a year and a batch of segments at a time, so nothing is ever years by segments.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, TypeVar

import numpy as np
import pandas as pd

from pipeline_lib.common import HORIZON, Array
from pipeline_lib.history.terms import Terms
from pipeline_lib.parallel import batches, in_parallel
from pipeline_lib.risk.curves import Curves
from pipeline_lib.risk.series import Series, of_segments
from pipeline_lib.risk.yearly_rates import under_ceiling

# In a rate per km, a fitting is spread over this many metres or more (an assumption).
FITTING_REACH = 30.0
_TINY = 1e-300
Found = TypeVar("Found")


class Parts(NamedTuple):
    """Expected breaks of each segment over some span, listed defects apart."""

    physics: Array
    """What physics alone expects. The other three add up to the answer."""
    scaled: Array
    """Physics as the log believes it."""
    pits: Array
    """What the pipe's own readings add to the usual physics. No log discounts it."""
    background: Array

    @classmethod
    def zero(cls, count: int) -> "Parts":
        return cls(*np.zeros((len(cls._fields), count)))

    @property
    def learnt(self) -> Array:
        return self.scaled + self.background

    @property
    def breaks(self) -> Array:
        return self.learnt + self.pits

    def per_km(self, km: Array, overhang: Array) -> Array:
        return (self.breaks - overhang * (self.scaled + self.pits)) / km

    def plus(self, other: "Parts", share: float = 1) -> "Parts":
        if share == 0:
            return self
        added = other if share == 1 else (share * more for more in other)
        return Parts(*map(np.add, self, added))

    def changed(self, physics: Array, by_law: Array | None = None) -> "Parts":
        """After a change that takes physics alone to `physics`.

        `by_law` is the field law's ratio for a change of pressure. The law was measured on all
        breaks, so it includes what the simulation finds: the stronger of the two acts, never both.
        Failures that a change adds are outside the log's experience, so it does not discount them.
        """
        before = np.maximum(self.physics, _TINY)
        kept, added = np.minimum(physics, before) / before, np.maximum(physics - self.physics, 0)
        scaled = self.scaled * kept + added * np.maximum(self.scaled / before, 1)
        if by_law is None:
            return Parts(physics, scaled, self.pits * kept, self.background)
        lawful = self.scaled * by_law
        stronger = [np.minimum(scaled, lawful), np.maximum(scaled, lawful)]
        scaled = np.select([by_law < 1, by_law > 1], stronger, scaled)
        return Parts(physics, scaled, self.pits * kept, self.background * by_law)


@dataclass(frozen=True)
class Hazard:
    """Each method gives one value a segment; NaN where it has no answer."""

    pieces: pd.DataFrame
    curves: Curves
    length_m: Array
    answered: Array
    terms: Terms | None
    """None where physics is the basis."""
    defects: pd.DataFrame | None = None
    """`defect_hazards`."""
    usual: tuple[pd.DataFrame, Curves] | None = None
    """The pieces and curves before each pipe's own readings, where any pipe has those."""

    def take(self, rows: Array) -> "Hazard":
        """Of the segments at these positions."""
        return Hazard(
            of_segments(self.pieces, rows),
            self.curves,
            self.length_m[rows],
            self.answered[rows],
            None if self.terms is None else self.terms.take(rows),
            None if self.defects is None else of_segments(self.defects, rows),
            self.usual and (of_segments(self.usual[0], rows), self.usual[1]),
        )

    def in_batches(self, function: Callable[["Hazard", slice], Found]) -> list[Found]:
        """Calls `function` with the hazard of each batch of segments, and their rows."""
        parts = batches(len(self.length_m))
        return in_parallel(lambda rows: function(self.take(np.r_[rows]), rows), parts)

    def in_year(self, year: int) -> Parts:
        """For the year that starts `year` years ahead, from 0."""
        own = self._own.in_year(year)
        if self.terms is None:
            nothing = np.where(self.answered, 0.0, np.nan)
            return Parts(own, own + nothing, nothing, nothing)
        usual = own if self._usual is None else self._usual.in_year(year)
        believed = usual if self._fitted is None else self._fitted.in_year(year)
        if self._usual is not None:
            believed = believed * (np.minimum(own, usual) / np.maximum(usual, _TINY))
        scaled = self.terms.on_physics(year) * believed
        return Parts(own, scaled, np.maximum(own - usual, 0), self.terms.background(year))

    def running(self) -> Iterator[tuple[int, Parts]]:
        """Each number of years from 1, with the parts summed over them."""
        total = Parts.zero(len(self.length_m))
        for year in range(HORIZON):
            total = total.plus(self.in_year(year))
            yield year + 1, total

    def breaks(self, year: int) -> Array:
        """Expected in that year, listed defects included."""
        return self.in_year(year).breaks + self.listed_in("failures", year)

    def first_break(self, parts: Parts) -> Array:
        """-ln P(no break) over a span with these parts. It adds in series, as do defects' `h`."""
        if self.terms is None:
            return parts.breaks
        return self.terms.first_break(parts.learnt) + parts.pits

    def listed(self, what: str, years: int) -> Array:
        """Of listed defects within `years`: their hazard `h`, or their expected `failures`.

        `worst` is the hazard of the worst one, and `km` of those in the worst kilometre.
        """
        values = np.zeros(len(self.length_m))
        if self._listed and years > 0:
            values[self._listed["segment"]] = self._listed[f"{what}_{years}"]
        return values

    def listed_in(self, what: str, year: int) -> Array:
        return np.maximum(self.listed(what, year + 1) - self.listed(what, year), 0)

    def per_km(self, parts: Parts, year: int) -> Array:
        """The breaks of `parts`, which start in `year`, for each km and without listed defects.

        A short feature is not made to look bad by a fitting that happens to lie on it.
        """
        return parts.per_km(self.km, self.overhang(year))

    def overhang(self, year: int) -> Array:
        """The share of that year's physics which fittings spread beyond their own feature."""
        return self._beyond_reach.in_year(year) / np.maximum(self._own.in_year(year), _TINY)

    @cached_property
    def km(self) -> Array:
        return np.where(self.length_m > 0, self.length_m / 1000, np.nan)

    @cached_property
    def _listed(self) -> dict[str, Array]:
        if self.defects is None or not len(self.defects):
            return {}
        columns = dict(zip(self.defects, self.defects.to_numpy(float).T, strict=True))
        return columns | {"segment": columns["segment"].astype(int)}

    @cached_property
    def _own(self) -> Series:
        return self._series(self.pieces, self.curves)

    @cached_property
    def _usual(self) -> Series | None:
        return None if self.usual is None else self._series(*self.usual)

    @cached_property
    def _fitted(self) -> Series | None:
        """The quantity that the log's scale was fitted to."""
        if self.terms is None or not (self.terms.segments["basis"] == "history").any():
            return None
        pieces, curves = self.usual or (self.pieces, self.curves)
        return self._series(pieces, under_ceiling(pieces, curves))

    @cached_property
    def _beyond_reach(self) -> Series:
        short = 1 - self.length_m[self.pieces["segment"].to_numpy(int)] / FITTING_REACH
        fittings = self.pieces.assign(units=self.pieces["units"] * short)
        return self._series(
            fittings[(short > 0) & (fittings["component"] != "straight")], self.curves
        )

    def _series(self, pieces: pd.DataFrame, curves: Curves) -> Series:
        return Series(pieces, curves, len(self.length_m))
