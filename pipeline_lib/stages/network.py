"""Read the pipes and what surrounds them, and split the network into pieces and blocks."""

from functools import partial

from pipeline_lib.config.schema import Config
from pipeline_lib.inputs.read import read_input, read_pipes
from pipeline_lib.network.build import build_network
from pipeline_lib.network.hydraulics.sources import find_pressures
from pipeline_lib.network.pressure_zones import check_zones
from pipeline_lib.network.signals import yearly_cycles
from pipeline_lib.parallel import together
from pipeline_lib.runtime.work import Work
from pipeline_lib.shapes import Shapes


def run(config: Config, work: Work) -> None:
    log = work.log
    pipes, attributes = read_pipes(config, log)
    crs = Shapes.of(pipes).crs
    kinds = [
        kind
        for kind in ("soil", "components", "exposures")
        if getattr(config.inputs, kind) is not None
    ]
    layers, _ = together(
        lambda: {kind: read_input(kind, config, log, crs=crs) for kind in kinds},
        partial(work.write, "attributes", attributes),
    )
    del attributes
    logged = read_input("pressure_signals", config, log)
    readings = logged if config.inputs.pressure_signals else None
    spectra, signals = yearly_cycles(readings, config.fatigue, log)
    pressures, model = find_pressures(pipes, config, log)
    tables = build_network(pipes, config, log, **layers, signals=spectra, pressures=pressures)
    if model:
        tables |= model.tables()
        work.write_note("hydraulic_model", model.note())
    zones = config.fatigue.zones | set(logged["zone"].dropna().unique())
    check_zones(tables["segments"], zones, logged, log)
    if len(signals):
        tables["signals"] = signals
    work.write_all(tables)
    work.write_note("cycles", {zone: one.model_dump(mode="json") for zone, one in spectra.items()})
    work.write_note("crs", crs.to_wkt() if crs else None)
