"""The terms of the hazard for a whole network, with or without a failure log."""

import math
from dataclasses import dataclass, field, replace
from datetime import date
from typing import Any

import numpy as np
import pandas as pd

from pipeline_lib.common import HORIZON, decimal_year
from pipeline_lib.history.covariates import covariate_table, effects_text
from pipeline_lib.history.experience import Experience, known_on, pipe_table, remembered
from pipeline_lib.history.forecast import Method, fit_terms, published_terms
from pipeline_lib.history.hazards import HazardSource
from pipeline_lib.history.shrinkage import Correction
from pipeline_lib.history.terms import Terms
from pipeline_lib.history.trials import corrected
from pipeline_lib.history.window import Window

_SUMMARY = ("start", "end", "records", "counted", "hot_spots")
# A log with under this share of the breaks that the published rates expect may be incomplete,
# once they expect this many. With none at all it is then not believed.
_QUIET_SHARE, _TELLING_BREAKS = 0.1, 5


@dataclass
class Findings:
    """The terms, tables by name, figures for the summary, and sentences for the reader."""

    terms: Terms
    observed: pd.DataFrame
    """What the log shows of each segment."""
    tables: dict[str, pd.DataFrame] = field(default_factory=dict)
    figures: dict[str, Any] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)

    def summary(self) -> dict[str, Any]:
        return {"notes": self.notes} | dict.fromkeys(_SUMMARY) | self.figures


def without_log(segments: pd.DataFrame, method: Method, as_of: date, why: str) -> Findings:
    pipes = pipe_table(segments)
    terms = published_terms(pipes, decimal_year(as_of), method.published)
    terms = _of_segments(terms, pipes, len(segments))
    observed = pd.DataFrame(index=segments.index).assign(
        n_breaks=pd.Series(dtype="Int32"), obs_rate=np.nan, hot_spot=pd.Series(dtype="boolean")
    )
    basis = terms.segments["basis"][segments["status"].to_numpy() != "not_assessed"]
    notes = [
        f"{why}, so the forecast rests on physics and on other networks' published rates. "
        "This network's own may be several times higher or lower."
    ]
    if unrated := (basis != "published").sum():
        notes.append(
            f"No rate is published for the service and material of {unrated:,} segments. They have "
            "physics alone, or no forecast if not metal: give their rates in history.rates_path."
        )
    if method.covariates:
        notes.append("history.covariates has no effect without a failure log.")
    return Findings(terms, observed, notes=notes)


def _of_segments(terms: Terms, pipes: pd.DataFrame, count: int) -> Terms:
    """From terms for `pipes`, those for each of `count` segments: empty unless in service."""
    table = terms.segments.set_axis(pipes["segment"])[pipes["removed"].isna().to_numpy()]
    table = table.reindex(range(count)).rename_axis(None)
    curve = table["curve"].fillna(0).astype(int)
    return replace(terms, segments=table.assign(curve=curve, x_columns=pd.Series(dtype="str")))


def with_log(
    segments: pd.DataFrame,
    records: pd.DataFrame,
    window: Window,
    physics: HazardSource,
    review: dict[str, Any],
    method: Method,
    as_of: date,
) -> Findings:
    """`review` is the `Review`'s note, and `segments` has the columns of its `observed` too."""
    today, observed = decimal_year(as_of), segments[["n_breaks", "obs_rate", "hot_spot"]]
    breaks = records[records["status"].isin(["counted", "retired"])]
    breaks = breaks.assign(time=decimal_year(breaks["date"]))
    hazards = physics(range(math.floor(remembered(window, today).start - today), HORIZON))
    past = known_on(
        today, pipe_table(segments, segments["x"], segments["y"]), breaks, hazards, window
    )
    usual, seen = _usual_breaks(past, method), len(past.times)
    if usual == 0 or (seen == 0 and (len(records) or usual > _TELLING_BREAKS)):
        found = without_log(segments, method, as_of, "The log has no break to learn from")
        notes = found.notes + review["notes"]
        return replace(found, observed=observed, figures=review["figures"], notes=notes)
    terms, factors = fit_terms(past, method)
    learnt = Correction(*review["correction"]) if review["correction"] else None
    terms = _of_segments(corrected(terms, past, learnt), past.pipes, len(segments))
    found = Findings(terms, observed, figures=review["figures"])
    if covariates := method.covariates:
        table, (segment, km) = terms.segments, (past.pipes[n].to_numpy() for n in ("segment", "km"))
        table["x_columns"] = effects_text(covariates, factors).where(table["basis"].notna())
        found.tables["covariates"] = covariate_table(covariates, factors, segment, km, past.tally())
    if learnt and learnt.high < 0.9:
        found.notes.append(
            "Forecasts from earlier years of this log overstated the worst pipes, so a rate "
            f"ten times the typical break's is taken as {10**learnt.high:.1f} times."
        )
    if seen == 0 or (usual > _TELLING_BREAKS and seen < _QUIET_SHARE * usual):
        found.notes.append(
            f"The log has {seen:,} breaks where published rates expect {usual:,.1f}. If it is "
            "incomplete, the forecast is too low: check history.start and data_issues.csv."
        )
    found.notes += review["notes"]
    return found


def _usual_breaks(past: Experience, method: Method) -> float:
    """What the published rates alone expect of the years that the log watched."""
    size, km = (past.pipes[name].to_numpy() for name in ("size", "km"))
    rate = method.published.background(past.material, size, km * np.nan, km * 0)
    return float(rate @ (km * np.maximum(past.until - past.since, 0)))
