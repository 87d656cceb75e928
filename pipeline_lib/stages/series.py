"""Combine the blocks' curves and the defects in series."""

from pipeline_lib.config.schema import Config
from pipeline_lib.risk.curve_tables import curve_table, method_table, sensitivity_table
from pipeline_lib.risk.curves import Curves
from pipeline_lib.risk.segment_risk import segment_table
from pipeline_lib.risk.system_risk import system_tables
from pipeline_lib.runtime.work import Work


def run(config: Config, work: Work) -> None:
    max_age, pieces = config.simulation.max_age, work.read("pieces")
    tasks = work.read("blocks", ["task"]).to_numpy()
    by_block = {block_id: work.simulated[key] for block_id, key in tasks}
    block_curves = curve_table(by_block, max_age)
    work.write("block_curves", block_curves)
    work.write("sensitivity", sensitivity_table(by_block))
    work.extend("blocks", method_table(by_block, pieces))
    if not pieces["usual_block_id"].equals(pieces["block_id"]):
        usual = {id_: work.simulated[key] for id_, key in work.note("usual_tasks").items()}
        work.write("usual_curves", curve_table(usual, max_age)[["block_id", "age", "pf", "hazard"]])

    segments = work.read(
        "segments", ["status", "reason", "length_m", "group", "age", "file", "row"]
    )
    hazards, defects = work.get("defect_hazards"), work.get("defects", ["segment", "beyond_model"])
    curves = Curves.from_results(by_block)
    table = segment_table(
        segments, pieces, block_curves, curves, defects, hazards, config, work.log
    )
    work.extend("segments", table)

    segments = segments.assign(status=table["status"])
    whole, groups = system_tables(segments, pieces, curves, hazards)
    work.write("network", whole)
    if len(groups):
        work.write("groups", groups)
