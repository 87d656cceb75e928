"""The physical hazard of each segment by year, as the log is fitted to it."""

from dataclasses import replace
from datetime import date
from functools import partial

import numpy as np
import pandas as pd

from pipeline_lib.common import Array, decimal_year
from pipeline_lib.history.hazards import Hazards, HazardSource
from pipeline_lib.parallel import in_parallel
from pipeline_lib.risk.curves import Curves
from pipeline_lib.risk.series import Series

# Failures per km-year that the physical rate bends towards. A pipe in service that is said to fail
# faster has a wrong input, and would otherwise take up all of its material's breaks.
CEILING = 3.0
# Under the ceiling, a fitting counts as a usual joint of pipe.
_FITTING_KM = 0.006


def under_ceiling(pieces: pd.DataFrame, curves: Curves) -> Curves:
    """Each unit is held by itself, so that the sum does not depend on how a pipe is drawn."""
    straight = pieces[(pieces["component"] == "straight") & (pieces["units"] > 0)]
    unit_km = np.full(len(curves.index), _FITTING_KM)
    unit_km[curves.rows(straight["block_id"])] = straight["length_m"] / straight["units"] / 1000
    return replace(
        curves, hazard=curves.hazard / (1 + curves.hazard / (CEILING * unit_km[:, None]))
    )


def yearly_hazards(
    pieces: pd.DataFrame, curves: Curves, length_m: Array, today: float, years: range
) -> Hazards:
    """Per km, for `years` counted from `today`."""
    per_km = pieces["units"].to_numpy(float) / (length_m[pieces["segment"].to_numpy(int)] / 1000)
    own, modelled = pd.factorize(pieces["segment"])
    column = np.full(len(length_m), len(modelled))
    column[modelled] = np.arange(len(modelled))
    held = under_ceiling(pieces, curves)
    series = Series(pieces.assign(segment=own, units=per_km), held, len(modelled) + 1, years)
    rates = np.empty((len(years), len(modelled) + 1), np.float32)
    in_parallel(lambda row: np.copyto(rates[row], series.in_year(years[row])), range(len(years)))
    return Hazards(today + years.start, rates, column)


def hazard_source(
    pieces: pd.DataFrame, curves: Curves, segments: pd.DataFrame, as_of: date
) -> HazardSource:
    length_m = segments["length_m"].to_numpy()
    return partial(yearly_hazards, pieces, curves, length_m, decimal_year(as_of))
