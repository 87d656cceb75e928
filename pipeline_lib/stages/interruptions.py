"""Count the interruptions that the breaks will cause, and find where a new valve would help."""

from pipeline_lib.config.schema import Config
from pipeline_lib.decisions.new_valves import interruptions, new_valves
from pipeline_lib.network.supply.isolation import Supply
from pipeline_lib.runtime.work import Work


def run(config: Config, work: Work) -> None:
    if not work.has("shutoffs"):
        return
    supply = Supply(*(work.read(f"supply_{part}") for part in ("links", "valves", "nodes")))
    columns = ["id", "diameter", "length_m", "breaks_1y", "cut_off"]
    segments = work.shapes().beside(work.read("segments", columns))
    work.extend("segments", interruptions(segments))
    work.write("new_valves", new_valves(supply, segments, config.supply.new_valves))
