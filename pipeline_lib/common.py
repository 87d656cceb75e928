"""Names and conventions that every stage shares."""

from datetime import date
from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]

# Of the files in results/. It rises only with a tested migration for older ones.
FORMAT_VERSION = 1

# A missing geometry, for `np.where`.
NO_SHAPE = np.array(None)

HORIZONS = (1, 5, 10, 20, 50)
HORIZON = HORIZONS[-1]

SOIL_CLASSES = ("low", "moderate", "corrosive", "severe", "unknown")


def decimal_year(when: Any) -> Any:
    """Dates as years with a fraction, so that 1 January to 1 January is a whole number.

    Takes one date or an array of them; a missing date gives NaN.
    """
    days = np.asarray(when).astype("datetime64[D]")
    if days.size > 1000 and (known := ~np.isnat(days)).any():
        # The calendar is slow, and a long column has far fewer days than rows.
        number = days.view(np.int64)
        first, last = number[known].min(), number[known].max()
        if last - first < days.size:
            years = _with_fraction(np.arange(first, last + 1).view("datetime64[D]"))
            return np.where(known, years[number.clip(first) - first], np.nan)
    return float(_with_fraction(days)) if isinstance(when, date) else _with_fraction(days)


def _with_fraction(days: Array) -> Array:
    year = days.astype("datetime64[Y]")
    start, end = year.astype("datetime64[D]"), (year + 1).astype("datetime64[D]")
    return 1970 + year.astype("int64") + (days - start) / (end - start)


def spread(count: Array) -> tuple[Array, Array]:
    """Each index `count` times over, and 0, 1, 2, ... within each."""
    index = np.repeat(np.arange(len(count)), count)
    return index, np.arange(len(index)) - (np.cumsum(count) - count)[index]


def firsts(codes: Array) -> Array:
    """Where each code first appears, if they are numbered in that order."""
    highest = np.maximum.accumulate(codes)
    return np.flatnonzero(np.r_[True, highest[1:] != highest[:-1]][: len(codes)])


def least_of_each(group: Array, *keys: Array) -> Array:
    """The first row of each group, were it sorted by the keys. The groups are in rising order."""
    rows = np.arange(len(group))
    for key in (*keys, rows):
        first = np.flatnonzero(np.diff(group[rows], prepend=-1))
        if len(first) == len(rows):
            break
        least = np.minimum.reduceat(key[rows], first)
        rows = rows[key[rows] == np.repeat(least, np.diff(first, append=len(rows)))]
    return rows


def repeats(column: Any) -> bool:
    """Whether a long column is worth handling by its distinct values, from a sample of it."""
    sample = column.iloc[:: 1 + len(column) // 4000]
    return bool(sample.nunique(dropna=False) < 0.9 * len(sample))
