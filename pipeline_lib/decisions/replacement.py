"""New pipe laid along the route of old: its pieces and blocks, and its hazard."""

from collections.abc import Mapping
from datetime import date
from typing import NamedTuple

import numpy as np
import pandas as pd

from pipeline_lib.common import HORIZON
from pipeline_lib.config.decisions import Replacement, Scenario
from pipeline_lib.config.schema import Config
from pipeline_lib.data_issues import IssueLog
from pipeline_lib.errors import PipespanError
from pipeline_lib.materials import METALS
from pipeline_lib.model.dimensions import STRENGTHS
from pipeline_lib.model.resolved import complete, is_assumed, is_overridden, surge_of
from pipeline_lib.model.unit import PressureCycles
from pipeline_lib.model.unit_models import unit_model
from pipeline_lib.network.blocks import PIECE_COLUMNS, assign_blocks
from pipeline_lib.risk.curves import Curves, yearly_hazard
from pipeline_lib.risk.hazard import Hazard
from pipeline_lib.risk.physics import Physics
from pipeline_lib.simulation.curve import curve_task
from pipeline_lib.task import Result, Task

_KEPT = ("pressure", "cover")
NEW_PIECES = ["segment", "block_id", "component", "length_m", "units"]


class NewPipe(NamedTuple):
    hazard: Hazard
    """Its years are the new pipe's age. The first includes the day that it is filled."""
    on_filling: pd.Series
    """The failures that physics expects on that day; null without physics."""


def usual_renewal(config: Config) -> Replacement:
    """What the plans lay."""
    if config.hazard.new_pipe is not None:
        return config.hazard.new_pipe
    by_rates = config.service == "water" and config.hazard.basis != "physics"
    return Replacement(material="polyethylene" if by_rates else None)


def is_metal(new: Replacement) -> bool:
    """Like for like counts, since some of it may be."""
    return new.material in (None, *METALS)


def plan_new_pipe(
    old: pd.DataFrame,
    physics: Physics,
    scenario: Scenario,
    key: str,
    spectra: Mapping[str, PressureCycles],
    config: Config,
) -> tuple[pd.DataFrame, dict[str, Task]]:
    """The pieces that replace the segments `old`, and the task of each of their blocks.

    A material with no corrosion model has none. `key` is the new pipe's place in the config.
    """
    wanted, day = scenario.replace or Replacement(), scenario.date or config.as_of
    if not is_metal(wanted):
        return physics.pieces[NEW_PIECES][:0], {}
    old, then = old[old["status"] == "assessed"], config.model_copy(update={"as_of": day})
    settled = [*_KEPT, *(["wall_thickness"] if wanted.wall_thickness else [])]
    new = complete(_specified(old, scenario, wanted, day), then, IssueLog(), settled=settled)
    new["peak_pressure"] = new["pressure"] + surge_of(old)
    new["pressure_source"] = old["pressure_source"]
    if (new["wall_thickness"] >= new["outside_diameter"] / 2).any():
        raise PipespanError(
            f"{key}.wall_thickness is more than the radius of some pipe that it replaces. "
            "Give it in mm, or narrow the selection."
        )
    for kept in _KEPT:
        new["overridden"] += np.where(is_overridden(old, kept), f",{kept}", "")
        new["assumed"] += np.where(is_assumed(old, kept), f",{kept}", "")
    new, pieces = new[new["status"] == "assessed"], physics.pieces
    route = pieces.loc[pieces["segment"].isin(new.index), ["segment", "block_id", "start", "end"]]
    route = route.join(physics.blocks[PIECE_COLUMNS], on="block_id").assign(
        segment=new.index.get_indexer(route["segment"]), bend_radius=np.nan
    )
    laid, blocks = assign_blocks(route, new.reset_index(drop=True), then, spectra)
    models = {
        row["block_id"]: unit_model(row, config, spectra) for row in blocks.to_dict("records")
    }
    tasks = {
        id_: curve_task(model, config.simulation, config.seed) for id_, model in models.items()
    }
    return laid.assign(segment=new.index[laid["segment"]])[NEW_PIECES], tasks


def new_pipe(
    old: Hazard,
    segments: pd.DataFrame,
    wanted: Replacement,
    pieces: pd.DataFrame,
    results: Mapping[str, Result],
) -> NewPipe:
    """It drops the old pipe's record, cohort and defects, and keeps its ground.

    `pieces` are from `plan_new_pipe`, and `results` by their blocks.
    """
    rows = [each["cumulative_hazard"] for each in results.values()]
    # A network without metal has no curves to take the number of ages from.
    cumulative = np.array(rows) if rows else np.empty((0, HORIZON + 1))
    yearly = yearly_hazard(cumulative)
    yearly[:, 0] += cumulative[:, 0]
    curves = Curves(pd.Index(list(results), dtype="str"), yearly, -np.expm1(-cumulative))
    filling = pieces["units"] * cumulative[curves.rows(pieces["block_id"]), 0]
    answered, terms = segments.index.isin(pieces["segment"]), old.terms
    if terms is not None:
        size = segments["diameter"].fillna(segments["outside_diameter"])
        terms = terms.renewed(wanted.material or segments["material"], size, answered)
        answered = terms.segments["basis"].notna().to_numpy()
    hazard = Hazard(pieces.assign(age=0.0), curves, old.length_m, answered, terms)
    return NewPipe(hazard, filling.groupby(pieces["segment"]).sum().reindex(segments.index))


def _specified(old: pd.DataFrame, scenario: Scenario, new: Replacement, day: date) -> pd.DataFrame:
    """Like-for-like pipe keeps the wall and strength that the layer gives."""
    material = pd.Series(new.material or old["material"], old.index, "str")
    same = (material == old["material"]).to_numpy()
    table = old.drop(columns=["status", "reason", "assumed"]).assign(
        material=material,
        outside_diameter=old["outside_diameter"].where(same | old["diameter"].isna()),
        grade=old["grade"].where(same),
        pressure=np.maximum(
            old["pressure"] * scenario.pressure_factor + scenario.pressure_change, 0
        ),
        **{n: old[n].where(same & ~is_assumed(old, n)) for n in ("wall_thickness", *STRENGTHS)},
    )
    if new.wall_thickness:
        table["wall_thickness"] = new.wall_thickness
    if new.coated is not None:
        table["coated"] = pd.Series(new.coated, old.index, "boolean")
    laid = pd.Series(np.datetime64(day, "s"), old.index)
    return table.assign(
        install_date=laid,
        lining_date=laid.where(scenario.line | old["lining_date"].notna()),
        protection_date=laid.where(scenario.protect | old["protection_date"].notna()),
    )
