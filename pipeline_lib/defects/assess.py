"""The task that assesses a batch of defects under the chosen method."""

from typing import Any

import numpy as np
from scipy.special import ndtri

from pipeline_lib.common import HORIZONS, Array
from pipeline_lib.defects import curves, first_order, tail
from pipeline_lib.defects.curves import Curves
from pipeline_lib.defects.model import RANDOM, DefectSet, Moment, PressureChange
from pipeline_lib.defects.windows import each_year, moments
from pipeline_lib.physics.burst import DEEPEST, FORMULAS
from pipeline_lib.reliability.distributions import marginal
from pipeline_lib.task import Result, unpacked

PERCENTILES = (5, 50, 95)
# Below this index, the survivors are too few for FORM to say how they will fare.
_SOUND_TODAY = 1.5
_MAPPED_AT_ONCE = 1024


def assess(payload: dict[str, Any]) -> Result:
    """Arrays with a row for each defect, none of which depends on the other defects."""
    defects, change_years = defect_set(payload)
    times = moments(change_years, every_year=payload["every_year"])
    method, detail = payload["method"], Moment(payload["detail_year"])
    used, flag = np.full(len(defects), method, "U11"), np.full(len(defects), "", "U21")
    found = Curves.blank(len(defects), len(times))
    result = _pressure_spread(defects, detail, payload)

    if method in ("form", "mean_value"):
        solve = first_order.form if method == "form" else first_order.mean_value
        *indices, detailed = (solve(defects, moment) for moment in (*times, detail))
        found = first_order.curves_from(indices)
        for index in (*indices, detailed):
            flag = np.where(flag == "", index.flag, flag)
        if method == "form":
            flag = np.where(
                (flag == "") & (indices[0].beta < _SOUND_TODAY), "near failure today", flag
            )
        used[flag != ""] = "tail"
        result["beta"] = np.where(flag == "", detailed.beta, np.nan)
        result["cosines"] = np.where(flag == "", detailed.cosines, np.nan).T
    _sample(found, used, defects, times, payload)

    last_at = {moment.years: column for column, moment in enumerate(times)}
    columns = [last_at[years] for years in HORIZONS]
    return result | {
        "hazard": each_year(times, found.hazard),
        "leak_share": found.leak_share[:, columns],
        "error": found.error[:, columns],
        "survival": found.survival,
        "method": used,
        "flag": flag,
    }


def next_year(payload: dict[str, Any]) -> Result:
    """Only each defect's hazard over the coming year, by sampling."""
    defects, change_years = defect_set(payload)
    times = [each for each in moments(change_years) if each.years <= 1]
    found = Curves.blank(len(defects), len(times))
    _sample(found, np.full(len(defects), "tail", "U11"), defects, times, payload)
    return {"next_year": found.hazard[:, -1]}


def _sample(
    found: Curves, used: Array, defects: DefectSet, times: list[Moment], payload: dict[str, Any]
) -> None:
    """Fills `found` for the defects whose method in `used` samples, and corrects that method."""
    pivots, seed = tail.pivots(defects), payload["seed"]
    used[(used == "tail") & (pivots == "")] = "monte_carlo"
    for pivot in np.unique(pivots[used == "tail"]):
        rows = np.flatnonzero((used == "tail") & (pivots == pivot))
        for some in np.array_split(rows, len(rows) // _MAPPED_AT_ONCE + 1):
            _put(found, some, curves.by_tail(defects.take(some), times, pivot, seed))
    if len(rows := np.flatnonzero(used == "monte_carlo")):
        _put(
            found, rows, curves.by_monte_carlo(defects.take(rows), times, payload["samples"], seed)
        )


def defect_set(payload: dict[str, Any]) -> tuple[DefectSet, float | None]:
    """The defects, and the years until their pressure changes, if it does."""
    variables = {
        name: marginal(given["shape"].items()).with_moments(
            unpacked(given["mean"]), unpacked(given["sd"])
        )
        for name, given in payload["variables"].items()
    }
    change, peak = PressureChange(*payload["change"] or [0]), variables["pressure"].mean
    # A change moves the steady pressure, and leaves the surge on top of it.
    rise = (peak - unpacked(payload["surge"])) * (change.factor - 1) + change.offset
    defects = DefectSet(
        FORMULAS[payload["formula"]],
        min(payload["leak_depth"], DEEPEST),
        variables,
        unpacked(payload["elapsed"]),
        np.maximum(1 + rise / peak, 1e-6),
    )
    return defects, change.years if payload["change"] else None


def _put(target: Curves, rows: Array, part: Curves) -> None:
    for whole, values in zip(target, part, strict=True):
        whole[rows] = values


def _pressure_spread(defects: DefectSet, when: Moment, payload: dict[str, Any]) -> Result:
    """Mean, deviation and percentiles of the failure pressure."""
    shares = np.array(PERCENTILES) / 100
    if payload["method"] == "mean_value":
        mean, sd = first_order.pressure_moments(defects, when)
        normal = np.maximum(mean[:, None] + sd[:, None] * ndtri(shares), 0)
        return {"pressure": np.column_stack([mean, sd, normal])}
    count = 256 if payload["method"] == "tail" else 16_384
    scores, size = tail.points(count, payload["seed"]).normal, max(16_384 // count, 1)
    parts, single = [], defects.in_single()
    for start in range(0, len(defects), size):
        some = single.take(slice(start, start + size))
        pressure = some.failure_pressure(some.values({n: scores[n] for n in RANDOM}), when)
        ranked = np.sort(pressure, axis=1)[:, (shares * count).astype(int)]
        pressure = pressure.astype(float)
        parts.append(np.column_stack([pressure.mean(axis=1), pressure.std(axis=1), ranked]))
    return {"pressure": np.vstack(parts)}
