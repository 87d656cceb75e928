"""Each segment against its target: when it gets there, and when to inspect it."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from pipeline_lib.common import HORIZON, Array, decimal_year
from pipeline_lib.config.schema import Config
from pipeline_lib.decisions.selection import require_present
from pipeline_lib.risk.hazard import Hazard

# A published rate can equal a target exactly. Within round-off, the target counts as reached.
REACHED = 1 - 1e-9


class Target(NamedTuple):
    rate: Array
    """Failures per km-year, by segment."""
    defect: float

    @classmethod
    def of(cls, segments: pd.DataFrame, config: Config) -> "Target":
        """A group's target wins over the material's."""
        targets = config.targets
        require_present(list(targets.groups), segments["group"], "targets.groups")
        rate = np.full(len(segments), targets.rate)
        for column, given in (("material", targets.materials), ("group", targets.groups)):
            if given:
                own = segments[column].map(given).astype(float).to_numpy()
                rate = np.where(np.isnan(own), rate, own)
        return cls(rate, targets.defect)

    def share(self, per_km: Array, worst_km: Array, worst_defect: Array) -> Array:
        """How much of the target a year's hazard takes up; 1 is all of it.

        Listed defects count by their worst kilometre, and each by itself, so that the length of
        the feature that they lie on neither hides nor inflates them.
        """
        return np.maximum((per_km + worst_km) / self.rate, worst_defect / self.defect)

    def share_in(self, hazard: Hazard, year: int) -> Array:
        per_km = hazard.per_km(hazard.in_year(year), year)
        return self.share(per_km, hazard.listed_in("km", year), hazard.listed_in("worst", year))


def years_to_reach(hazard: Hazard, target: Target, shares: Array) -> Array:
    """[share, segment]: years until the hazard first takes that share of the target, or NaN."""
    before, shares = target.share_in(hazard, 0), shares * REACHED
    years = np.where(before >= shares[:, None], 0.0, np.nan)
    for year in range(1, HORIZON):
        now = target.share_in(hazard, year)
        which, at = np.divmod(np.flatnonzero(np.isnan(years) & (now >= shares[:, None])), len(now))
        years[which, at] = year - (now[at] - shares[which]) / (now[at] - before[at])
        before = now
    return years


def crossing_table(
    hazard: Hazard, target: Target, beyond_model: Array, due_now: Array, config: Config
) -> pd.DataFrame:
    """`due_now` marks segments to inspect at once, whatever their life."""
    targets, today = config.targets, decimal_year(config.as_of)
    shares = np.array([1 / targets.rate_uncertainty, 1, targets.rate_uncertainty])
    low, life, high = np.where(beyond_model, np.nan, years_to_reach(hazard, target, shares))
    case = np.select([beyond_model, life == 0, life > 0], [0, 1, 2], 3)
    names = ["beyond the model", "already exceeded", "within the horizon", "not within the horizon"]
    # Pipe that outlasts the horizon is only known to last that long.
    wait = targets.inspection_share * np.nan_to_num(life, nan=HORIZON)
    wait = np.where(beyond_model | due_now, 0, np.minimum(wait, targets.max_inspection_interval))
    return pd.DataFrame(
        {
            "tgt_status": pd.array(names, "str").take(case),
            "cross_year": _calendar_year(today + np.where(life > 0, life, np.nan)),
            "life": life,
            "life_lo": low,
            "life_hi": high,
            "inspect_by": _calendar_year(today + wait),
        }
    )


def _calendar_year(decimal: Array) -> pd.Series:
    return pd.Series(np.floor(decimal)).astype("Int64")
