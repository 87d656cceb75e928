"""From pressure logs and stated cycles to a year of cycles for each zone."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from pipeline_lib.common import Array
from pipeline_lib.config.fatigue import Fatigue
from pipeline_lib.data_issues import IssueLog
from pipeline_lib.errors import PipespanError
from pipeline_lib.model.unit import PressureCycles
from pipeline_lib.physics.cycles import (
    Cycles,
    bin_cycles,
    join_cycles,
    rainflow_cycles,
    successive_reversals,
    turning_points,
)

KIND = "pressure_signals"
_DAY = 86_400.0
_YEAR = 365.25 * _DAY
_MOST_SHARED_TIMES = 0.1
_COUNTERS = {"rainflow": rainflow_cycles, "reversals": successive_reversals}
_SUMMARY = {
    "zone": "str",
    "source": "str",
    "readings": "Int64",
    "days": "float64",
    "gaps": "Int64",
    "mean_pressure": "float64",
    "cycles_per_year": "float64",
    "largest_range": "float64",
}


class Stretch(NamedTuple):
    """Readings with no gap between them, and the seconds that each stands for."""

    pressure: Array
    seconds: Array


def yearly_cycles(
    readings: pd.DataFrame | None, settings: Fatigue, log: IssueLog
) -> tuple[dict[str, PressureCycles], pd.DataFrame]:
    """The cycles by zone ("" for all pipes), and a row for each log and stated cycle."""
    found: list[tuple[Cycles, dict[str, Any]]] = []
    if readings is not None:
        for zone, rows in readings.groupby(readings["zone"].fillna("")):
            cycles, facts = _count_log(rows, settings, log)
            found.append((cycles, {"zone": zone, "source": "log", **facts}))
    for stated in settings.cycles:
        cycles = Cycles(np.array([stated.amplitude]), np.zeros(1), np.array([stated.per_year]))
        found.append((cycles, {"zone": stated.zone or "", "source": "stated"}))
    by_zone = {
        zone: _as_model(join_cycles([c for c, row in found if row["zone"] == zone]), settings)
        for zone in sorted({row["zone"] for _, row in found})
    }
    summary = [
        {**row, "cycles_per_year": c.counts.sum(), "largest_range": 2 * c.amplitudes.max(initial=0)}
        for c, row in found
    ]
    return by_zone, pd.DataFrame(summary, columns=list(_SUMMARY)).astype(_SUMMARY)


def _as_model(cycles: Cycles, settings: Fatigue) -> PressureCycles:
    # Rounded, so that the unit of the log does not reach the cache keys.
    amplitudes, offsets, per_year = (
        tuple(float(f"{value:.6g}") for value in np.round(column, 9))
        for column in bin_cycles(cycles)
    )
    return PressureCycles(
        amplitudes=amplitudes,
        offsets=offsets,
        per_year=per_year,
        reduced_stresses=settings.reduced_stresses,
    )


def _count_log(
    rows: pd.DataFrame, settings: Fatigue, log: IssueLog
) -> tuple[Cycles, dict[str, Any]]:
    loggers = _loggers(rows, log)
    stretches = [part for one in loggers for part in _stretches(one, settings.gap_steps, log)]
    seconds = sum(part.seconds.sum() for part in stretches)
    mean = sum(part.pressure @ part.seconds for part in stretches) / seconds
    count = _COUNTERS[settings.counting]
    counted = join_cycles(
        [count(turning_points(part.pressure, settings.noise_gate)) for part in stretches]
    )
    if seconds < _DAY:
        log.add(
            KIND,
            rows.iloc[:1],
            problem=f"the log covers only {seconds / 60:,.1f} minutes and misses daily cycles",
            action="taken to repeat all year",
        )
    yearly = Cycles(counted.amplitudes, counted.midpoints - mean, counted.counts * _YEAR / seconds)
    gaps = len(stretches) - len(loggers)
    return yearly, {
        "readings": sum(len(part.pressure) for part in stretches),
        "days": seconds / _DAY,
        "gaps": gaps,
        "mean_pressure": mean,
    }


def _loggers(rows: pd.DataFrame, log: IssueLog) -> list[pd.DataFrame]:
    """Files that follow one another are one log. Interleaving two loggers would invent cycles."""
    spans = rows.groupby("file")["time"].agg(["min", "max"]).sort_values(["min", "max"])
    if not (spans["min"] < spans["max"].cummax().shift()).any():
        return [rows]
    log.add(
        KIND,
        rows.drop_duplicates("file"),
        problem="the files of one zone overlap in time",
        action="counted apart, and averaged over the time logged",
    )
    return [part for _, part in rows.groupby("file")]


def _stretches(rows: pd.DataFrame, gap_steps: float, log: IssueLog) -> list[Stretch]:
    from scipy.ndimage import median_filter  # slow to import, and seldom needed

    series = _one_reading_a_time(rows, log)
    steps = np.diff(series.index.to_numpy()) / np.timedelta64(1, "s")
    # The usual step is local, because many loggers speed up during a surge.
    usual = median_filter(steps, size=7, mode="mirror")
    is_gap = steps > gap_steps * usual
    if is_gap.any():
        log.add(
            KIND,
            rows.iloc[:1],
            column="time",
            problem=f"{is_gap.sum():,} gaps, {steps[is_gap].sum() / _DAY:,.2f} days in all",
            action="cycles counted between the gaps, and scaled by the time logged",
        )
    seconds = np.append(np.where(is_gap, usual, steps), usual[-1])
    cuts = np.flatnonzero(is_gap) + 1
    return list(map(Stretch, np.split(series.to_numpy(), cuts), np.split(seconds, cuts)))


def _one_reading_a_time(rows: pd.DataFrame, log: IssueLog) -> pd.Series:
    """Pressure by time, in order."""
    file = rows["file"].iloc[0]
    series = rows.set_index("time")["pressure"]
    if not series.index.is_unique:
        distinct = rows.drop_duplicates(["time", "pressure"])
        clashes = distinct[distinct["time"].duplicated()]
        if len(clashes) > _MOST_SHARED_TIMES * len(distinct):
            raise PipespanError(
                f"{file}, column time: {len(clashes):,} readings, from row "
                f"{clashes['row'].iloc[0]}, share their time with a different reading.\n"
                f"If they come from several loggers, map inputs.{KIND}.columns.zone or use "
                f"inputs.{KIND}.keep; otherwise export the times with fractions of a second."
            )
        repeats = rows[rows.duplicated(["time", "pressure"])]
        log.add(
            KIND, repeats, problem="a copy of another reading", action="set aside", is_series=True
        )
        log.add(
            KIND,
            clashes,
            column="time",
            value=clashes["time"],
            problem="another reading has the same time",
            action="averaged",
            is_series=True,
        )
        series = distinct.groupby("time")["pressure"].mean()
    if len(series) < 3:
        raise PipespanError(
            f"{file}, row {rows['row'].iloc[0]}: this pressure log has {len(series)} readings, too "
            "few to hold a cycle.\nRemove it, or state the cycle under fatigue.cycles."
        )
    return series.sort_index()
