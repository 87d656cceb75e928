"""Each line's probability before and after the listed repairs."""

from pipeline_lib.common import HORIZONS
from pipeline_lib.config.schema import Config
from pipeline_lib.defects.repairs import before_and_after
from pipeline_lib.runtime.work import Work
from pipeline_lib.stages.loading import load_hazard


def run(config: Config, work: Work) -> None:
    if not work.has("repair_lines"):
        return
    lines, before, after = map(work.read, ("repair_lines", "defect_hazards", "hazards_left"))
    hazard = load_hazard(work, config).take(lines["segment"].to_numpy())
    pipe = {
        years: hazard.first_break(each) for years, each in hazard.running() if years in HORIZONS
    }
    work.write("repair_lines", before_and_after(lines, pipe, before, after))
