"""Forecasts made as they would have been on earlier days, with what came after."""

from dataclasses import dataclass, replace
from datetime import date

import numpy as np
import pandas as pd

from pipeline_lib.common import HORIZON, Array, decimal_year
from pipeline_lib.config.history import History
from pipeline_lib.history.experience import Experience, known_on
from pipeline_lib.history.forecast import Method, fit_terms
from pipeline_lib.history.hazards import Hazards
from pipeline_lib.history.shrinkage import Correction, Lesson, learn_correction, shrunk
from pipeline_lib.history.terms import Terms
from pipeline_lib.history.window import Window, find_window

SPAN = 5
FEWEST_BREAKS = 10
# The statuses of records that are breaks of a known pipe, inside the window or not.
SOUND = ("counted", "retired", "outside_window")


@dataclass(frozen=True)
class Trial:
    """One cut. `terms` and the arrays are of the `past` pipes in service on it."""

    cut: date
    years: float
    past: Experience
    terms: Terms
    rate: Array
    """Forecast, per km-year."""
    physics: Array
    """The same from physics alone."""
    km_years: Array
    """Scored: fewer for a pipe that was retired meanwhile."""
    later: Array
    """Breaks seen."""

    @property
    def predicted(self) -> Array:
        return self.rate * self.km_years


def choose_cuts(window: Window, settings: History) -> list[tuple[date, float]]:
    """Each cut with the years scored after it. By default up to three that do not overlap."""
    if settings.backtest_cuts is not None:
        cuts = sorted(set(settings.backtest_cuts))
        return [(cut, min(SPAN, window.end - decimal_year(cut))) for cut in cuts]
    years = int(np.clip(window.years // 3, 1, SPAN))
    return _last_spans(window, years, years)


def _last_spans(window: Window, years: int, before: float) -> list[tuple[date, float]]:
    """Up to three spans of `years` that end the log and leave it `before` years to learn from."""
    firsts = [int(window.end) - back * years for back in (3, 2, 1)]
    return [(date(year, 1, 1), years) for year in firsts if year - window.start >= before]


def long_cuts(window: Window) -> list[tuple[date, float]]:
    """Longest first. Each leaves a fifth of the log, and five years, to learn from."""
    latest = int(window.end)
    longest = min(latest - window.start - max(SPAN, window.years / 5), HORIZON)
    return [(date(latest - n, 1, 1), n) for n in range(int(longest) // SPAN * SPAN, SPAN, -SPAN)]


def rates_ahead(terms: Terms, past: Experience, years: float) -> tuple[Array, Array]:
    """Per km-year over the next `years`: the forecast, and physics alone."""
    km, rows = past.pipes["km"].to_numpy(), past.physical
    forecast, physics = np.zeros((2, len(km)))
    for year in range(int(np.ceil(years))):
        share, of_physics = min(years - year, 1) / years, past.physics(past.day + year)
        forecast += share * terms.background(year) / km
        forecast[rows] += share * terms.on_physics(year)[rows] * of_physics
        physics[rows] += share * of_physics
    return forecast, physics


def corrected(terms: Terms, past: Experience, learnt: Correction | None) -> Terms:
    if learnt is None:
        return terms
    km = past.pipes["km"].to_numpy() * past.in_service
    return shrunk(terms, rates_ahead(terms, past, SPAN)[0] * km, learnt)


class Trials:
    """Runs cuts of one log. Nothing dated after a cut reaches its forecast."""

    def __init__(
        self,
        pipes: pd.DataFrame,
        records: pd.DataFrame,
        as_built: Hazards,
        method: Method,
        settings: History,
    ) -> None:
        """`records` is the whole log, with each record's `time`."""
        self._pipes, self._hazards = pipes, as_built
        self._method, self._settings = method, settings
        self._times = records["time"].to_numpy()
        self._breaks = records.loc[records["status"].isin(SOUND), ["segment", "time"]]
        self._removed = np.full(len(as_built.column), np.nan)
        self._removed[pipes["segment"]] = pipes["removed"]
        self._lessons: dict[tuple[date, float], Lesson | None] = {}

    def run(self, cut: date, years: float) -> Trial | None:
        """None where either side of the cut has too few breaks."""
        trial = self._uncorrected(cut, years)
        if trial is None:
            return None
        past = trial.past
        terms = corrected(trial.terms, past, self.correction(past.window))
        rate, terms = rates_ahead(terms, past, years)[0], terms.take(past.in_service)
        return replace(trial, terms=terms, rate=rate[past.in_service])

    def correction(self, window: Window) -> Correction | None:
        """What the cuts within `window` teach, if it has any."""
        # In steps of five years where the log allows, so that the trials share their cuts.
        years = int(np.clip(window.years // 2, 1, SPAN))
        cuts = _last_spans(window, years, max(years / 2, 1))
        for cut in cuts:
            if cut not in self._lessons:
                self._uncorrected(*cut)
        lessons = [lesson for cut in cuts if (lesson := self._lessons[cut])]
        return learn_correction(lessons) if lessons else None

    def _uncorrected(self, cut: date, years: float) -> Trial | None:
        """Its `terms` are still of all the past's pipes. Its lesson, being small, is kept."""
        self._lessons[cut, years] = None
        # Even the window of the log is found afresh, from the records before the cut.
        window, day = find_window(self._times, self._settings, cut), decimal_year(cut)
        if window is None or years <= 0:
            return None
        past = known_on(day, self._pipes, self._breaks, self._hazards, window, trial=True)
        live = past.pipes[["segment", "km"]][past.in_service]
        scored = self._breaks["segment"][Window(day, day + years).holds(self._breaks["time"])]
        later = np.bincount(scored, minlength=len(self._hazards.column))[live["segment"]]
        if min(len(past.times), later.sum()) < FEWEST_BREAKS:
            return None
        terms, _ = fit_terms(past, self._method)
        rate, physics = (values[past.in_service] for values in rates_ahead(terms, past, years))
        removed = self._removed[live["segment"]]
        km_years = live["km"].to_numpy() * np.fmin(removed - day, years)
        self._lessons[cut, years] = Lesson.of(
            rate, rate * km_years, later, terms.segments[["shape", "prior_shape"]][past.in_service]
        )
        return Trial(cut, years, past, terms, rate, physics, km_years, later)
