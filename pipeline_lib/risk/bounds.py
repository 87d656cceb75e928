"""The lower bound of a series system: units that are fully correlated fail as their weakest."""

from collections.abc import Iterable, Iterator
from itertools import pairwise

import numpy as np
import pandas as pd

from pipeline_lib.common import Array
from pipeline_lib.risk.curves import Curves
from pipeline_lib.risk.series import Series, probability


def lower_bounds(
    pieces: pd.DataFrame,
    curves: Curves,
    defect_hazards: pd.DataFrame | None,
    system: Array,
    horizons: Iterable[int],
) -> Iterator[Array]:
    """Of each system, for each of the rising `horizons`.

    `system` numbers each segment's system, from 0; -1 is none.
    """
    # Like pieces are pooled first, so that cutting a unit into scraps does not lower the bound.
    of_piece = system[pieces["segment"].to_numpy(int)]
    like = pd.DataFrame({"system": of_piece, "row": curves.rows(pieces["block_id"])})
    pool = like.groupby(["system", "row", pieces["age"].to_numpy()], sort=False).ngroup().to_numpy()
    share = np.minimum(np.bincount(pool, pieces["units"]), 1)
    member = np.empty(len(share), int)
    member[pool] = np.arange(len(pool))
    units = pieces[["block_id", "age"]].take(member).assign(segment=pool[member], units=share)
    series, hazard, of_pool = (
        Series(units, curves, len(share)),
        np.zeros(len(share)),
        of_piece[member],
    )
    for since, years in pairwise([0, *horizons]):
        hazard += series.within(years, since)
        # The spare last cell takes the segments that are in no system.
        worst = np.zeros(system.max(initial=-1) + 2)
        np.maximum.at(worst, of_pool, hazard)
        if defect_hazards is not None:
            systems = system[defect_hazards["segment"].to_numpy(int)]
            np.maximum.at(worst, systems, defect_hazards[f"worst_{years}"].to_numpy())
        yield probability(worst[:-1])
