"""Place and sort the listed defects, and plan their simulation."""

from pipeline_lib.config.schema import Config
from pipeline_lib.defects.plan import SEGMENT_COLUMNS, plan_defects
from pipeline_lib.defects.tasks import plan_tasks
from pipeline_lib.inputs.read import read_input
from pipeline_lib.network.placing import has_geometry
from pipeline_lib.runtime.work import Work


def run(config: Config, work: Work) -> None:
    if config.inputs.defects is None:
        return
    records = read_input("defects", config, work.log, crs=work.note("crs"))
    segments = work.read("segments", SEGMENT_COLUMNS)
    if has_geometry(records).any():
        segments = work.shapes().beside(segments)
    defects, surveys, comparisons = plan_defects(records, segments, config, work.log)
    defects, tasks = plan_tasks(defects, config)
    work.write("planned_defects", defects)
    work.write("surveys", surveys)
    if len(comparisons):
        work.write("comparisons", comparisons)
    work.plan(tasks)
