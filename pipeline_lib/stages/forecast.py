"""Fit the terms of the hazard to published rates and the log, test them, and find hot spots."""

from functools import partial

import pandas as pd

from pipeline_lib.common import decimal_year
from pipeline_lib.config.schema import Config
from pipeline_lib.history.covariates import covariates_of
from pipeline_lib.history.experience import SEGMENT_COLUMNS
from pipeline_lib.history.forecast import Method
from pipeline_lib.history.learning import HazardSource, Learning, without_log
from pipeline_lib.history.published import Published
from pipeline_lib.history.window import Window
from pipeline_lib.risk.curves import Curves
from pipeline_lib.risk.yearly_rates import yearly_hazards
from pipeline_lib.runtime.work import Work
from pipeline_lib.stages.loading import load_curves, load_usual

_PIECES = ["segment", "block_id", "component", "length_m", "units", "age", "start", "end"]


def method_of(config: Config, work: Work) -> Method:
    settings, covariates = config.history, []
    if settings.covariates:
        length_m = work.read("segments", ["length_m"])["length_m"].to_numpy()
        covariates = covariates_of(work.read("attributes"), settings.covariates, length_m)
    published = Published.read(config.service, settings.rates_path)
    return Method(published, covariates, settings.half_life, settings.ageing)


def run(config: Config, work: Work) -> None:
    window = work.note("window")
    segments = work.read("segments", [*SEGMENT_COLUMNS, "phys_1y"])
    if window is not None:
        segments = work.shapes().beside(segments)

    def hazards(pieces: pd.DataFrame, curves: Curves) -> HazardSource:
        length_m, today = segments["length_m"].to_numpy(), decimal_year(config.as_of)
        return partial(yearly_hazards, pieces, curves, length_m, today)

    method = method_of(config, work)
    if window is None:
        why = "There is no failure log"
        if work.has("failures"):
            why = "The failure log covers no known span of time (see history.start)"
        found = without_log(segments, method, config.as_of, why)
    else:
        records = work.read("failures", ["date", "segment", "fraction", "status"])
        given = segments, records, Window(**window), method, config.history, config.as_of
        # A fitting may be there only because of a branch that was laid after the cut.
        laid = work.read("pieces", _PIECES, stage="network").query("component == 'straight'")
        as_built = hazards(laid, load_curves(work, "as_built_curves"))
        pieces = work.read("pieces", _PIECES)
        found = Learning(*given).learn(hazards(*load_usual(work)), as_built, pieces)

    for name, table in (found.tables | found.terms.tables()).items():
        (work.extend if name in ("segments", "blocks") else work.write)(name, table)
    work.write_note("summary", found.summary())
