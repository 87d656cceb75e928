"""The one hazard as columns of the segments, the network and the groups."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from pipeline_lib.common import HORIZON, HORIZONS, Array
from pipeline_lib.history.terms import FACTORS
from pipeline_lib.risk.hazard import Hazard, Parts
from pipeline_lib.risk.series import probability

# The rate, the terms and the widest interval are for this many years.
NEAR = 5
_SPANS = (*((year, year + 1) for year in range(HORIZON)), (0, NEAR))


class Answers(NamedTuple):
    segments: pd.DataFrame
    network: pd.DataFrame
    groups: pd.DataFrame
    near_interval: Array
    """Of the network's number of breaks within `NEAR` years."""


class _Batch(NamedTuple):
    segments: pd.DataFrame
    groups: Array
    """The codes of those present; -1 is the segments in none."""
    totals: Array
    """[years, sum, group]: the segments with an answer, -ln P(no break), and the breaks."""
    counts: Array
    """[span, sum]: the `count_sums`, then what was measured, for each of `_SPANS`."""


def answers(hazard: Hazard, group: pd.Series) -> Answers:
    codes, names = pd.factorize(group, sort=True)
    found = hazard.in_batches(lambda some, rows: _of_batch(some, codes[rows]))
    totals = np.zeros((HORIZON, 3, len(names) + 1))
    for batch in found:
        totals[..., batch.groups] += batch.totals
    ends = np.full((len(_SPANS), 2), np.nan)
    if hazard.terms is not None and hazard.answered.any():
        counts = np.sum([batch.counts for batch in found], axis=0)
        for row, (start, end) in enumerate(_SPANS):
            # What was measured adds to both ends.
            learnt = hazard.terms.interval_of(counts[[row], :-1], end, start)
            ends[row] = learnt[:, 0] + counts[row, -1]
    years = np.arange(1, HORIZON + 1)
    network = _in_series(totals.sum(axis=-1, keepdims=True))
    network = network.assign(years=years, year_lo=ends[:-1, 0], year_hi=ends[:-1, 1])
    groups = _in_series(totals[..., :-1]).assign(
        years=years.repeat(len(names)), group=names[np.tile(np.arange(len(names)), HORIZON)]
    )
    segments = pd.concat([batch.segments for batch in found], ignore_index=True)
    return Answers(segments, network, groups, ends[-1])


def _of_batch(hazard: Hazard, codes: Array) -> _Batch:
    groups, group = np.unique(codes, return_inverse=True)
    columns: dict[str, Array] = {}
    totals, counts, so_far = [], [], Parts.zero(len(codes))
    # The last cell takes the segments with no answer.
    cell = np.where(np.isnan(hazard.breaks(0)), len(groups), group)
    answered = np.bincount(cell, minlength=len(groups) + 1)
    for years in range(1, HORIZON + 1):
        parts = hazard.in_year(years - 1)
        counts.append(_count_sums(hazard, parts, years - 1, years))
        so_far = so_far.plus(parts)
        first = hazard.first_break(so_far) + hazard.listed("h", years)
        breaks = so_far.breaks + hazard.listed("failures", years)
        totals.append([answered, *(np.bincount(cell, v, len(answered)) for v in (first, breaks))])
        if years in HORIZONS:
            columns |= {f"p_fail_{years}y": probability(first), f"breaks_{years}y": breaks}
        if years in (1, NEAR):
            low, high = _interval(hazard, so_far, years) + (breaks - so_far.learnt)
            columns |= {f"brk_lo_{years}y": low, f"brk_hi_{years}y": high}
        if years == NEAR:
            columns |= _terms(hazard, so_far)
            near = _count_sums(hazard, so_far, 0, NEAR)
    leading = [f"{name}_{years}y" for name in ("p_fail", "breaks") for years in HORIZONS]
    table = pd.DataFrame({name: columns[name] for name in (*leading, *columns)})
    table = table.join(_grounds(hazard)).where(pd.Series(hazard.answered))
    return _Batch(table, groups, np.array(totals)[..., :-1], np.array([*counts, near]))


def _in_series(totals: Array) -> pd.DataFrame:
    """`p_fail` and `breaks` by year, then system; null where none of it has an answer."""
    known, first, breaks = (totals[:, each].ravel() for each in range(3))
    return pd.DataFrame({"p_fail": probability(first), "breaks": breaks}).where(
        pd.Series(known > 0)
    )


def _terms(hazard: Hazard, parts: Parts) -> dict[str, Array]:
    terms, listed = hazard.terms, hazard.listed("failures", NEAR)
    factor = 1 if terms is None else terms.factor
    # Listed defects count by their worst kilometre, however long the feature that they lie on.
    worst_km = listed * (hazard.listed("km", NEAR) / np.maximum(hazard.listed("h", NEAR), 1e-300))
    return {
        "rate": (hazard.per_km(parts, 0) + worst_km) / NEAR,
        "brk_phys": (parts.scaled + parts.pits) / factor,
        "brk_base": parts.background / factor,
        "brk_pit": parts.pits,
        "brk_defect": listed,
    }


def _grounds(hazard: Hazard) -> pd.DataFrame:
    """What each answer rests on."""
    if hazard.terms is not None:
        return hazard.terms.segments[["basis", "log_share", *FACTORS, "x_columns"]]
    neutral = {"basis": "physics", "log_share": 0.0, **dict.fromkeys(FACTORS, 1.0)}
    return pd.DataFrame(neutral, range(len(hazard.km))).assign(x_columns=pd.Series(dtype="str"))


def _interval(hazard: Hazard, parts: Parts, years: int) -> Array:
    if hazard.terms is None:
        return np.full((2, len(parts.physics)), np.nan)
    return hazard.terms.interval(parts.learnt, years)


def _count_sums(hazard: Hazard, parts: Parts, start: int, end: int) -> Array:
    if hazard.terms is None:
        return np.zeros(1)
    measured = parts.pits + (hazard.listed("failures", end) - hazard.listed("failures", start))
    return np.append(hazard.terms.count_sums(parts.learnt), (measured * hazard.answered).sum())


def summary_figures(found: Answers) -> dict[str, str | float | None]:
    """For `run.json`: the network's near forecast, and the best that any answer rests on."""
    breaks = found.network.set_index("years")["breaks"]
    bases = set(found.segments["basis"].unique())
    figures = {"breaks_1y": breaks[1], "breaks_5y": breaks[NEAR]}
    figures |= dict(zip(("breaks_5y_lo", "breaks_5y_hi"), found.near_interval, strict=True))
    return {
        "basis": next((name for name in ("history", "published") if name in bases), "physics"),
        **{name: None if np.isnan(value) else float(value) for name, value in figures.items()},
    }
