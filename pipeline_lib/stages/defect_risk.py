"""Collect the defects' probabilities, sum them by segment, and list the repairs."""

from pipeline_lib.config.schema import Config
from pipeline_lib.defects.criteria import due_dates, target_dates
from pipeline_lib.defects.locations import with_points
from pipeline_lib.defects.repairs import is_listed, repair_lines, repair_list
from pipeline_lib.defects.results import published, segment_hazards, with_results
from pipeline_lib.defects.tasks import collect
from pipeline_lib.runtime.work import Work


def run(config: Config, work: Work) -> None:
    if not work.has("planned_defects"):
        return
    defects = work.read("planned_defects", geometry=True)
    segments = work.read("segments", ["id"])
    if (lines := work.shapes()).crs:
        defects = with_points(defects, lines)
    found = collect(defects, work.simulated)
    hazard = found["hazard"]
    defects = with_results(defects, found, config).join(due_dates(defects, hazard, config))
    work.write("defects", published(defects))
    work.write("defect_hazards", segment_hazards(defects, hazard))

    repairs, left = repair_list(defects, config), ~is_listed(defects, config)
    dated = defects.assign(at_target=target_dates(defects, hazard, config))
    lines = repair_lines(dated, work.read("surveys"), repairs, config)
    work.write("repairs", repairs)
    work.write("repair_lines", lines.assign(pipe_id=lines["segment"].map(segments["id"])))
    work.write("hazards_left", segment_hazards(defects[left], hazard[left]))
