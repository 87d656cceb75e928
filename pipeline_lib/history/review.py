"""What a failure log shows by itself, and how forecasts from its earlier years would have fared.

None of it depends on inspections, so a rerun after new ones keeps it.
"""

import math
from dataclasses import dataclass
from datetime import date, timedelta
from typing import Any

import numpy as np
import pandas as pd

from pipeline_lib.common import decimal_year
from pipeline_lib.config.history import History
from pipeline_lib.history import rates, trials
from pipeline_lib.history.backtest import Scoreboard
from pipeline_lib.history.calibration import calibration, with_pooled
from pipeline_lib.history.experience import LONGEST_MEMORY, pipe_table, remembered
from pipeline_lib.history.forecast import Method
from pipeline_lib.history.hazards import HazardSource
from pipeline_lib.history.hot_spots import Lines, find_hot_spots
from pipeline_lib.history.window import Window, day_of

# Where more of the log than this is lost for want of a pipe, the forecast is likely to be low.
_LOST_SHARE = 0.25


@dataclass(frozen=True)
class Review:
    tables: dict[str, pd.DataFrame]
    """`observed` is by segment, with the `x` and `y` of its middle. The others are published."""
    note: dict[str, Any]
    """`figures` for the summary, `notes` for the reader, and the forecast's `correction`."""


def review_log(
    segments: pd.DataFrame,
    records: pd.DataFrame,
    window: Window,
    as_built: HazardSource,
    method: Method,
    settings: History,
    as_of: date,
) -> Review:
    today, lines = decimal_year(as_of), Lines.of(segments)
    records = records.assign(time=decimal_year(records["date"]))
    x, y = lines.midpoints(len(segments)).T if lines else np.full((2, len(segments)), np.nan)
    breaks, km_years = (
        records[records["status"] == "counted"],
        rates.logged_km_years(segments, window),
    )
    spots, hot = find_hot_spots(segments, lines, breaks, km_years, settings)
    observed = rates.segment_rates(segments, breaks, km_years).assign(x=x, y=y)
    observed["hot_spot"] = pd.Series(hot, dtype="boolean").mask(observed["n_breaks"].isna())
    cautions = _cautions(records, today - window.end, drawn=lines is not None)
    del lines

    # A trial's window is found afresh, and may start at an early record that this one omits.
    start = window.start if settings.start else min(window.start, records["time"].min() - 1)
    start = max(start, window.end - 2 * LONGEST_MEMORY)
    pipes, hazards = (
        pipe_table(segments, x, y),
        as_built(range(math.floor(start - today), trials.SPAN)),
    )
    runner = trials.Trials(pipes, records, hazards, method, settings)
    tables, notes = _backtest(runner, window, settings)
    tables |= {"observed": observed, "hot_spots": spots}
    tables["yearly_breaks"] = rates.yearly_breaks(pipes, records, window)
    figures = {
        "start": str(day_of(window.start)),
        "end": str(day_of(window.end) - timedelta(1)),
        "records": len(records),
        "counted": len(breaks),
        "hot_spots": len(spots),
    }
    correction = runner.correction(remembered(window, today))
    return Review(tables, {"figures": figures, "notes": notes + cautions, "correction": correction})


def _backtest(
    runner: trials.Trials, window: Window, settings: History
) -> tuple[dict[str, pd.DataFrame], list[str]]:
    asked = settings.backtest_cuts
    if asked == []:
        return {}, ["The back-test is switched off, so the forecast is unproven."]
    board, fits, notes = Scoreboard(), [], []
    for cut, years in trials.choose_cuts(window, settings):
        if trial := runner.run(cut, years):
            board.add(trial)
            fits.append(calibration(trial))
        elif asked:
            notes.append(f"The back-test cut {cut} has too few breaks on one side.")
        del trial
    if not board:
        unproven = (
            f"A back-test needs {trials.FEWEST_BREAKS} breaks on each side of a cut. This "
            "log has too few, so the forecast is unproven."
        )
        return {}, [*notes, unproven]
    tables = {"backtest": board.table(), "backtest_curves": board.curves()}
    fits = [with_pooled(fits)]
    if longest := next(filter(None, (runner.run(*cut) for cut in trials.long_cuts(window))), None):
        board = Scoreboard()
        board.add(longest)
        tables["backtest_long"] = board.table().query("cut != 'mean'")
        fits.append(calibration(longest))
    return tables | {"calibration": pd.concat(fits, ignore_index=True)}, notes


def _cautions(records: pd.DataFrame, years_since: float, *, drawn: bool) -> list[str]:
    notes = []
    lost = records["status"].isin(["unknown_pipe", "unplaced"]).sum()
    if lost > _LOST_SHARE * len(records):
        notes.append(
            f"{lost:,} of {len(records):,} failure records match no pipe. Unless those "
            "pipes are gone, the forecast is too low: see data_issues.csv."
        )
    if years_since > 1:
        notes.append(f"The log ends {years_since:.1f} years before as_of.")
    if not drawn:
        notes.append("The pipes have no geometry, so each hot spot is a single segment.")
    return notes
