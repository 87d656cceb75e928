"""Find the log's own rates and hot spots, and test the forecast on its earlier years."""

from pipeline_lib.config.schema import Config
from pipeline_lib.history.experience import SEGMENT_COLUMNS
from pipeline_lib.history.review import review_log
from pipeline_lib.history.window import Window
from pipeline_lib.risk.segment_risk import without_a_way_to_fail
from pipeline_lib.risk.yearly_rates import hazard_source
from pipeline_lib.runtime.work import Work
from pipeline_lib.stages.loading import PIECES, load_method, load_planned_curves


def run(config: Config, work: Work) -> None:
    if (window := work.note("window")) is None:
        return
    segments, pieces = (
        work.read("segments", [*SEGMENT_COLUMNS, "reason"]),
        work.read("pieces", PIECES),
    )
    curves = load_planned_curves(work, "as_built_tasks")
    status = without_a_way_to_fail(segments[["status", "reason"]], pieces, curves, None)["status"]
    segments = work.shapes().beside(segments.assign(status=status))
    # A fitting may be there only because of a branch that was laid after the cut.
    physics = hazard_source(pieces.query("component == 'straight'"), curves, segments, config.as_of)
    records = work.read("failures", ["date", "segment", "fraction", "status"])
    settings = load_method(config, work), config.history, config.as_of
    review = review_log(segments, records, Window(**window), physics, *settings)
    work.write_all(review.tables)
    work.write_note("review", review.note)
