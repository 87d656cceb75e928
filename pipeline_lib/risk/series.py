"""Pieces and defects in series (Lee and Pyun 2002, eq. 12), as sums of hazards."""

import numpy as np
import pandas as pd
from scipy import sparse

from pipeline_lib.common import HORIZON, Array
from pipeline_lib.network.edges import spread
from pipeline_lib.risk.curves import Curves


def probability(hazard: Array) -> Array:
    return -np.expm1(-hazard)


def by_year(defect_hazards: pd.DataFrame, prefix: str) -> Array:
    """[row, years ahead from 0] of one family of cumulative columns, such as `h_1` to `h_50`."""
    columns = [f"{prefix}_{years}" for years in range(1, HORIZON + 1)]
    return np.pad(defect_hazards[columns].to_numpy(float), ((0, 0), (1, 0)))


def by_segment(defect_hazards: pd.DataFrame | None, prefix: str, years: int, count: int) -> Array:
    """One of those columns for all `count` segments: 0 without a listed defect, and at 0 years."""
    values = np.zeros(count)
    if defect_hazards is not None and years > 0:
        values[defect_hazards["segment"].to_numpy(int)] = defect_hazards[f"{prefix}_{years}"]
    return values


def of_segments(table: pd.DataFrame, segments: Array) -> pd.DataFrame:
    """The rows of `table` that lie on these `segments`, which are numbered afresh from 0."""
    if not table["segment"].is_monotonic_increasing:
        table = table.sort_values("segment", kind="stable")
    first, end = (table["segment"].searchsorted(segments, side) for side in ("left", "right"))
    segment, step = spread(end - first)
    return table.take(first[segment] + step).assign(segment=segment).reset_index(drop=True)


class Series:
    """Each segment's sum of n (H(a + t + 1) - H(a + t)) over its pieces.

    A piece reads its block's curve at two whole ages, so one year of the whole network is one
    product of a sparse matrix with the curves, laid end to end and shifted by that year.
    """

    def __init__(
        self,
        pieces: pd.DataFrame,
        curves: Curves,
        n_segments: int,
        years: range = range(HORIZON + 1),
    ) -> None:
        """`years` are those that can be asked for, counted from as_of."""
        age, units = pieces["age"].to_numpy(float), pieces["units"].to_numpy(float)
        whole = np.floor(age).astype(np.int64)
        self.ages = np.arange(whole.max(initial=0) + 2)
        """The whole ages that some piece reads."""
        reach = np.arange(years.start, len(self.ages) + years.stop)
        hazard = curves.hazard.take(reach, axis=1, mode="clip")
        hazard[:, reach < 0] = 0
        self._hazard, self._shape, self._years = hazard.ravel(), hazard.shape, years
        cell = curves.rows(pieces["block_id"]) * len(reach) + whole
        weights = np.concatenate([units * (1 + whole - age), units * (age - whole)])
        places = np.tile(pieces["segment"].to_numpy(np.int64), 2), np.concatenate([cell, cell + 1])
        cells = max(hazard.size - len(years), 0)
        self._units = sparse.csr_array((weights, places), shape=(n_segments, cells))

    def in_year(self, t: int) -> Array:
        """For the year that starts `t` years after as_of. Zero before a pipe was laid."""
        return self._units @ self._shifted(t)

    def within(self, years: int, since: int = 0) -> Array:
        """For the next `years` years, less the first `since`."""
        # Adding yearly hazards keeps full precision where a difference of H would cancel.
        return self._units @ sum(map(self._shifted, range(since, years)))

    def total(self, of_unit: Array) -> Array:
        """Each segment's sum over its units of a value given by [block, one of `ages`]."""
        padded = np.zeros(self._shape)
        padded[:, : len(self.ages)] = of_unit
        return self._units @ padded.ravel()[: self._units.shape[1]]

    def _shifted(self, t: int) -> Array:
        return self._hazard[self._years.index(t) :][: self._units.shape[1]]
