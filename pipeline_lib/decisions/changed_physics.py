"""What a change of pressure, a lining or protection adds to the physical hazard."""

from collections.abc import Iterator, Mapping

import numpy as np
import pandas as pd

from pipeline_lib.common import HORIZON, Array
from pipeline_lib.risk.curves import Curves, at_age
from pipeline_lib.risk.series import Series
from pipeline_lib.simulation.change import applied_to
from pipeline_lib.task import Result

YEARS_AFTER = (0, 1, 2, 5, 10, 20, 35, 50)


class ChangedPhysics:
    """By segment. `results` is by block id of the `pieces`, and `wait` the years to the change."""

    def __init__(
        self,
        pieces: pd.DataFrame,
        curves: Curves,
        results: Mapping[str, Result],
        wait: float,
        count: int,
    ) -> None:
        rows = curves.index.get_indexer(list(results))
        curves = Curves(curves.index[rows], curves.hazard[rows], curves.pf[rows])
        self._series, self._hazard, self._wait = Series(pieces, curves, count), curves.hazard, wait
        then = np.minimum(self._series.ages + wait, curves.hazard.shape[1] - 1)
        whole = np.minimum(then.astype(int), curves.hazard.shape[1] - 2)
        share = (then - whole)[:, None]
        # [block, no change then each change, age today, years after the change]
        self._sampled = np.array(
            [
                each["hazard"][:, whole] * (1 - share) + each["hazard"][:, whole + 1] * share
                for each in results.values()
            ]
        )
        self.day_one = self._series.total(self._sampled[:, 1, :, 0])
        errors = np.array([each["error"][1, whole] for each in results.values()])
        of_pieces = at_age(errors, curves.rows(pieces["block_id"]), pieces["age"].to_numpy())
        self.error = np.zeros(count)
        """The largest relative sampling error of the change."""
        np.maximum.at(self.error, pieces["segment"].to_numpy(int), of_pieces)

    def gains(self, change: int) -> Iterator[Array]:
        """Within 1 year, 2 years and so on: the hazard with that change, less that without it."""
        from scipy.interpolate import PchipInterpolator  # slow to import, and seldom needed

        after = PchipInterpolator(YEARS_AFTER, self._sampled[:, [0, change]], axis=-1)
        before = self._within(self._wait)
        changed = np.zeros_like(before)
        for years in range(1, HORIZON + 1):
            base = np.maximum(self._within(years) - before, 0)
            if years > self._wait:
                both = after(years - self._wait)
                changed = np.maximum(changed, applied_to(base, both[:, 0], both[:, 1]))
            yield self._series.total(changed - base)

    def _within(self, years: float) -> Array:
        """[block, age]: the base case's hazard over the next `years`, which may end mid-year."""
        ages, last, whole = self._series.ages, self._hazard.shape[1] - 1, int(years)
        total = (years - whole) * self._hazard[:, np.minimum(ages + whole, last)]
        for year in range(whole):
            total += self._hazard[:, np.minimum(ages + year, last)]
        return total
