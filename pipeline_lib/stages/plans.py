"""Risk, the renewal list, and where to dig or test the soil."""

from pipeline_lib.config.schema import Config
from pipeline_lib.decisions.digs import dig_list
from pipeline_lib.decisions.plans import renewal_list, risks
from pipeline_lib.runtime.work import Work
from pipeline_lib.stages.loading import load_hazard, load_renewal

_COLUMNS = [
    *("id", "material", "diameter", "outside_diameter", "length_m", "consequence"),
    *("soil_class", "assumed", "file", "row", "status", "mode", "block_id"),
    *("breaks_1y", "breaks_5y", "basis", "brk_phys", "brk_defect", "x_cohort", "x_nearby", "x_own"),
]


def run(config: Config, work: Work) -> None:
    supply = ["cut_off", "cut_off_critical"] if work.has("shutoffs") else []
    segments = work.read("segments", _COLUMNS + supply)
    risk = risks(segments, config.plans)
    segments = segments.assign(**risk)
    placed = work.get("inspections", ["segment"])
    inspected = [] if placed is None else placed.query("segment >= 0")["segment"].tolist()
    work.extend("segments", risk)
    new = load_renewal(work, load_hazard(work, config), config)
    work.write("renewals", renewal_list(segments, new, config.plans, work.log))
    work.write("digs", dig_list(work.shapes().beside(segments), inspected, config))
