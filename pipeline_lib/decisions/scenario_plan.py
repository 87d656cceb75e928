"""Select a scenario's segments, and plan the simulation of what it changes."""

from collections.abc import Mapping
from typing import NamedTuple

import pandas as pd

from pipeline_lib.common import HORIZON, Array, decimal_year
from pipeline_lib.config.decisions import Scenario
from pipeline_lib.config.schema import Config
from pipeline_lib.decisions.changed_physics import YEARS_AFTER
from pipeline_lib.decisions.replacement import plan_new_pipe
from pipeline_lib.decisions.selection import select
from pipeline_lib.defects.model import PressureChange
from pipeline_lib.defects.tasks import plan_tasks
from pipeline_lib.errors import PipespanError
from pipeline_lib.model.unit import PressureCycles, UnitModel
from pipeline_lib.model.wall_loss import corrodes_inside_now
from pipeline_lib.risk.physics import Physics
from pipeline_lib.simulation.change import Change, Request, change_task
from pipeline_lib.task import Task

# MPa. Pressure added to a pipe that has none is still a finite rise.
_LEAST_PRESSURE = 0.01


class ScenarioPlan(NamedTuple):
    by_block: dict[str, str]
    """The task of each block that changes, or of each block of new pipe."""
    pieces: pd.DataFrame | None
    """Of new pipe."""
    defects: pd.DataFrame | None
    """Those whose pressure changes, with their tasks."""


def plan_scenario(
    name: str,
    resolved: pd.DataFrame,
    physics: Physics,
    spectra: Mapping[str, PressureCycles],
    config: Config,
) -> tuple[ScenarioPlan, list[Task]]:
    scenario, chosen = config.scenarios[name], selected(resolved, config, name)
    pieces, blocks = physics.pieces, physics.blocks.reset_index(names="block_id")
    laid, defects, of_defects = None, None, list[Task]()
    if scenario.replace is None:
        in_use = blocks["block_id"].isin(pieces.loc[chosen[pieces["segment"]], "block_id"].unique())
        tasks = _changes(blocks[in_use], physics.models, config, name)
        if (listed := physics.planned_defects) is not None and scenario.changes_pressure:
            wait = years_until(name, config)
            change = PressureChange(wait, scenario.pressure_factor, scenario.pressure_change)
            defects, of_defects = plan_tasks(listed[chosen[listed["segment"]]], config, change)
            defects = defects[["segment", "position", "task", "task_row"]]
    else:
        key = f"scenarios.{name}.replace"
        laid, tasks = plan_new_pipe(resolved[chosen], physics, scenario, key, spectra, config)
    by_block = {key: task.key for key, task in tasks.items()}
    return ScenarioPlan(by_block, laid, defects), [*tasks.values(), *of_defects]


def years_until(name: str, config: Config) -> float:
    return decimal_year(config.scenarios[name].date or config.as_of) - decimal_year(config.as_of)


def selected(segments: pd.DataFrame, config: Config, name: str) -> Array:
    """The scenario's segments, once its date and pressures have been checked."""
    scenario = config.scenarios[name]
    if not 0 <= years_until(name, config) < HORIZON:
        raise PipespanError(
            f"scenarios.{name}.date is {scenario.date}. Give a day from as_of ({config.as_of}) to "
            f"{HORIZON} years later. Work that is done belongs in the pipe layer."
        )
    chosen = select(segments, scenario.select, f"scenarios.{name}.select")
    if (below := chosen & (pressure_ratio(segments, scenario, config) < 0)).any():
        raise PipespanError(
            f"scenarios.{name}.pressure_change takes {below.sum():,} pipes below zero, such as "
            f"{segments.loc[below, 'id'].iloc[0]}. Give it in MPa, or narrow the selection."
        )
    return chosen


def pressure_ratio(segments: pd.DataFrame, scenario: Scenario, config: Config) -> Array:
    """The pressure after the scenario over that before, if the segment were selected."""
    before = segments["pressure"].fillna(config.catalogue.pressure).clip(lower=_LEAST_PRESSURE)
    return scenario.pressure_factor + scenario.pressure_change / before.to_numpy(float)


def _changes(
    blocks: pd.DataFrame, models: Mapping[str, UnitModel], config: Config, name: str
) -> dict[str, Task]:
    """A task for each block that the scenario does change.

    Where it both treats the pipe and changes the pressure, the treatment alone comes second.
    """
    scenario, tasks = config.scenarios[name], {}
    for key, protected in zip(blocks["block_id"], blocks["protection_age"].notna(), strict=True):
        model = models[key]
        change = Change(
            scenario.pressure_factor,
            scenario.pressure_change,
            config.exposures.protection_factor if scenario.protect and not protected else 1.0,
            0.0 if scenario.line and corrodes_inside_now(model) else 1.0,
        )
        if change != Change():
            treatment = [change._replace(factor=1.0, offset=0.0)] * scenario.does_both
            request = Request([change, *treatment], YEARS_AFTER, 2 * config.simulation.target_error)
            tasks[key] = change_task(model, config.simulation, config.seed, request)
    return tasks
