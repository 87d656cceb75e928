"""The renewal programme, year by year."""

from pipeline_lib.config.schema import Config
from pipeline_lib.decisions.programme_tables import COLUMNS, programme_tables
from pipeline_lib.decisions.savings import Renewal
from pipeline_lib.runtime.work import Work
from pipeline_lib.stages.loading import load_hazard, load_renewal


def run(config: Config, work: Work) -> None:
    if config.plans.programme is None:
        return
    segments = work.read("segments", COLUMNS + ["cut_off"] * work.has("shutoffs"))
    segments = work.shapes().beside(segments)
    old = load_hazard(work, config)
    breaks = Renewal(old.breaks, load_renewal(work, old, config).breaks)
    found = programme_tables(segments, breaks, config.plans.programme, config, work.log)
    work.extend("segments", found.segments)
    work.write("jobs", found.jobs)
    work.write("programme", found.programme)
    work.write("renewals", work.read("renewals").join(found.segments["renew_year"], on="segment"))
