"""The order in which segments deserve attention."""

import numpy as np
import pandas as pd

from pipeline_lib.common import Array
from pipeline_lib.parallel import in_parallel

# Values within this share of each other differ only in round-off.
_TIED = 1e-7


def places(values: pd.Series) -> Array:
    """0 for the highest value, and the same for ties.

    Ties are found by their gaps. Rounding would part those that lie either side of a digit.
    """
    distinct, which = np.unique(-values.to_numpy(float), return_inverse=True)
    apart = ~(np.diff(distinct) <= _TIED * np.abs(distinct[1:]))
    return np.cumsum(np.insert(apart, 0, False))[which]


def in_order(ids: pd.Series, *keys: Array) -> Array:
    """Positions, by each key in turn and then by id."""
    by_id = ids.array.argsort()
    return by_id[np.lexsort([key[by_id] for key in reversed(keys)])]


def rank(segments: pd.DataFrame, shortest_job: float) -> pd.Series:
    """1 is the worst: pipe beyond the model, then by rate per km. Null where there is no rate.

    A stub's breaks are spread over `shortest_job` metres, unless it has listed defects: those are
    judged by the kilometre already. Ties go to the longer segment, then by id.
    """
    length = segments["length_m"]
    spread = (length / length.clip(lower=shortest_job)).mask(segments["brk_defect"] > 0, 1)
    within_model = (segments["status"] != "beyond_model").to_numpy()
    order = in_order(
        segments["id"], within_model, *in_parallel(places, [segments["rate"] * spread, length])
    )
    order = order[segments["rate"].notna().to_numpy()[order]]
    ranks = np.zeros(len(segments), np.int32)
    ranks[order] = np.arange(1, len(order) + 1)
    return pd.Series(pd.arrays.IntegerArray(ranks, ranks == 0), segments.index)
