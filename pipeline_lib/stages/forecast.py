"""Fit the terms of the hazard to published rates and the log."""

from pipeline_lib.config.schema import Config
from pipeline_lib.history.experience import SEGMENT_COLUMNS
from pipeline_lib.history.learning import with_log, without_log
from pipeline_lib.history.rates import block_rates, logged_km_years, material_rates
from pipeline_lib.history.window import Window
from pipeline_lib.risk.yearly_rates import hazard_source
from pipeline_lib.runtime.work import Work
from pipeline_lib.stages.loading import PIECES, load_method, load_usual


def run(config: Config, work: Work) -> None:
    segments = work.read("segments", [*SEGMENT_COLUMNS, "phys_1y"])
    method = load_method(config, work)
    if work.note("window") is None:
        why = "There is no failure log"
        if work.has("failures"):
            why = "The failure log covers no known span of time (see history.start)"
        found = without_log(segments, method, config.as_of, why)
    else:
        window, segments = Window(**work.note("window")), segments.join(work.read("observed"))
        records = work.read("failures", ["date", "segment", "fraction", "status"])
        physics = hazard_source(*load_usual(work), segments, config.as_of)
        found = with_log(
            segments, records, window, physics, work.note("review"), method, config.as_of
        )
        breaks, km_years = records.query("status == 'counted'"), logged_km_years(segments, window)
        length_m = segments["length_m"].to_numpy()
        work.extend("blocks", block_rates(work.read("pieces", PIECES), length_m, breaks, km_years))
        work.write("material_rates", material_rates(segments, km_years))

    work.extend("segments", found.observed)
    work.write_all(found.tables | found.terms.tables())
    work.write_note("summary", found.summary())
