"""Find what each repair must shut, and who is then cut off."""

from pipeline_lib.config.schema import Config
from pipeline_lib.inputs.read import read_input
from pipeline_lib.network.hydraulics.joining import JoinedModel
from pipeline_lib.network.supply.build import build_supply, placer_of
from pipeline_lib.network.supply.tables import describe_shutoffs
from pipeline_lib.parallel import together
from pipeline_lib.runtime.work import Work

_COLUMNS = ["id", "status", "diameter", "outside_diameter", "length_m", "file", "row"]


def run(config: Config, work: Work) -> None:
    given = [kind for kind in ("valves", "sources", "customers") if getattr(config.inputs, kind)]
    if "valves" not in given:
        for kind in given:
            problem = "without inputs.valves, nobody can be said to be cut off"
            work.log.add(kind, None, problem=problem, action="not used")
        return
    segments, lines, model = work.read("segments", _COLUMNS), work.shapes(), None
    if note := work.note("hydraulic_model"):
        model = JoinedModel.of({n: work.read(n) for n in JoinedModel.TABLES}, note)
    layers, placer = together(
        lambda: {kind: read_input(kind, config, work.log, crs=work.note("crs")) for kind in given},
        lambda: placer_of(segments, lines, model, work.log),
    )
    supply = build_supply(placer, layers, model, config)
    del layers
    columns, shutoffs = describe_shutoffs(supply, placer, lines)
    tables = {f"supply_{part}": table for part, table in vars(supply).items()}
    together(
        lambda: work.write_all(tables | {"shutoffs": shutoffs}),
        lambda: work.extend("segments", columns),
    )
