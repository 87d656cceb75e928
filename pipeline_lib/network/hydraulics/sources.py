"""Every source of pressure that the config gives, the best first."""

from pathlib import Path

import pandas as pd

from pipeline_lib.config.schema import Config
from pipeline_lib.data_issues import IssueLog
from pipeline_lib.errors import PipespanError
from pipeline_lib.inputs.epanet import is_model
from pipeline_lib.inputs.files import datasets
from pipeline_lib.inputs.geometry import named_crs
from pipeline_lib.inputs.parts import parts_of_input
from pipeline_lib.inputs.read import read_input
from pipeline_lib.network.hydraulics.joining import JoinedModel, join_model
from pipeline_lib.network.hydraulics.model import KIND, solve_model
from pipeline_lib.network.hydraulics.pressures import measured_pressures, model_pressures
from pipeline_lib.shapes import Shapes, decoded


def find_pressures(
    pipes: pd.DataFrame, config: Config, log: IssueLog
) -> tuple[dict[str, pd.DataFrame], JoinedModel | None]:
    """Each source's pressures by pipe, and the hydraulic model if there is one."""
    found = {}
    if model := _joined_model(pipes, config, log):
        found["model"] = model_pressures(pipes, model.links, model.joined, log)
    if config.inputs.pressures:
        records = read_input("pressures", config, log, crs=Shapes.of(pipes).crs)
        found |= measured_pressures(decoded(pipes), records, config.hydraulics.reach, log)
    return found, model


def _joined_model(pipes: pd.DataFrame, config: Config, log: IssueLog) -> JoinedModel | None:
    """A model that is the pipe layer needs no naming a second time."""
    parts = parts_of_input("pipes", config)[0]
    layers = {part.path.resolve(): part.request.source for part in parts if is_model(part.path)}
    stated = config.inputs.hydraulic_model
    paths: list[Path] = datasets(stated) if stated else list(layers)
    if not paths and not stated:
        return None
    if len(paths) != 1:
        raise PipespanError(f"Set inputs.{KIND}.path to one .inp file: {len(paths)} were found.")
    if layer := layers.get(paths[0].resolve()):
        links, nodes = solve_model(paths[0], log, layer.encoding, to_scale=not layer.crs)
        crs = Shapes.of(pipes).crs
    else:
        links, nodes = solve_model(paths[0], log)
        crs = named_crs(stated.crs, f"inputs.{KIND}.crs") if stated and stated.crs else None
    joined = join_model(decoded(pipes), links, crs, config.hydraulics.join_distance, log)
    wkt = crs.to_wkt() if crs else None
    return JoinedModel(links, nodes, joined, wkt, bool(layer) and len(parts) == 1)
