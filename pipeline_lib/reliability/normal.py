"""The standard normal distribution from tables, four times quicker than SciPy's.

Between entries they are linear, which errs by less than 2e-5 of a probability of 1e-9 or more.
"""

import numpy as np
from scipy.special import log_ndtr, ndtr

from pipeline_lib.common import Array

# Beyond these scores a probability is 0 or 1. The steps are a power of 2, and so exact.
_LOWEST, _HIGHEST, _STEPS = -37, 9, 512
_SCORES = np.arange(_LOWEST * _STEPS, _HIGHEST * _STEPS + 1) / _STEPS


def _table(values: Array) -> tuple[Array, Array]:
    values[0] = 0
    return values, np.diff(values, append=values[-1])


_CDF, _HAZARD = _table(ndtr(_SCORES)), _table(-log_ndtr(-_SCORES))


def normal_cdf(score: Array) -> Array:
    """In double precision whatever the score's, so that a far tail does not round to 0."""
    return _read(*_CDF, score)


def normal_hazard(score: Array) -> Array:
    """-ln(1 - cdf), which stops rising where the probability rounds to 1."""
    return _read(*_HAZARD, score)


def _read(values: Array, slopes: Array, score: Array) -> Array:
    place = np.clip(score, _LOWEST, _HIGHEST)
    place *= _STEPS
    whole = np.floor(place)
    place -= whole
    whole -= _LOWEST * _STEPS
    index = whole.astype(np.intp)
    found = slopes.take(index, mode="clip")
    found *= place
    found += values.take(index, mode="clip")
    return found
