"""Plan the search for critical walls, safe pressures and fatigue lives."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from pipeline_lib.common import Array
from pipeline_lib.config.schema import Config
from pipeline_lib.decisions.safe_pressure import WAYS, ladder_request
from pipeline_lib.decisions.targets import Target
from pipeline_lib.defects.model import PressureChange
from pipeline_lib.defects.tasks import plan_tasks
from pipeline_lib.network.blocks import significant
from pipeline_lib.risk.hazard import Hazard
from pipeline_lib.risk.physics import Physics
from pipeline_lib.simulation.change import change_task
from pipeline_lib.simulation.critical_wall import critical_wall_task
from pipeline_lib.simulation.damage import wearing_modes
from pipeline_lib.simulation.fatigue_life import fatigue_life_task
from pipeline_lib.simulation.stand_in import stand_in
from pipeline_lib.task import Task

# Of each segment. Its other defects count at today's pressure.
_WEAKEST_DEFECTS = 10


class LimitPlan(NamedTuple):
    """Which task answers what."""

    walls: pd.DataFrame
    """By block and target."""
    by_block: dict[str, dict[str, str]]
    """For `lives`, `rises` and `falls`. The blocks in `shared` were searched by a stand-in."""
    rungs: pd.DataFrame | None
    """The weakest defects, at each pressure."""


def plan_limits(physics: Physics, hazard: Hazard, config: Config) -> tuple[LimitPlan, list[Task]]:
    segments, blocks, models = physics.segments, physics.blocks, physics.models
    targets, settings, seed = config.targets, config.simulation, config.seed
    pieces = physics.pieces[["segment", "block_id"]]
    target = Target.of(segments, config)
    pairs = pieces[["block_id"]].assign(target=target.rate[pieces["segment"]]).drop_duplicates()
    unit_km = blocks.loc[pairs["block_id"], "unit_length"].to_numpy() / 1000
    allowed = significant(pairs["target"].to_numpy() * unit_km)
    walls = [
        critical_wall_task(models[key], float(-np.expm1(-of_unit)), seed)
        for key, of_unit in zip(pairs["block_id"], allowed, strict=True)
    ]
    pairs["task"] = pd.array([task.key for task in walls], "str")

    # A segment is searched upwards if it meets its target today, and downwards if not. Both,
    # where rounding might tip it.
    share = target.share_in(hazard, 0)
    named = {
        "lives": {
            k: fatigue_life_task(m, settings, seed) for k, m in models.items() if wearing_modes(m)
        },
        "shared": {},
    }
    searched = {"rises": share < 1.01, "falls": share > 0.99}
    materials, unit_lengths = blocks["material"].to_dict(), blocks["unit_length"].to_dict()
    for way, needed in searched.items():
        named[way] = {}
        for key in pieces.loc[needed[pieces["segment"]], "block_id"].unique():
            of_material = targets.materials.get(materials[key], targets.rate)
            strictest = min([of_material, *targets.groups.values()])
            request = ladder_request(way, strictest * unit_lengths[key] / 1000)
            like = stand_in(models[key], max(WAYS["rises"]), request.smallest)
            named[way][key] = change_task(like or models[key], settings, seed, request)
            if like:
                named["shared"][key] = named[way][key]
    by_block = {name: {k: task.key for k, task in each.items()} for name, each in named.items()}
    of_blocks = [task for tasks in named.values() for task in tasks.values()]
    rungs, of_defects = _defect_tasks(physics.planned_defects, searched, config)
    return LimitPlan(pairs, by_block, rungs), [*walls, *of_blocks, *of_defects]


def _defect_tasks(
    defects: pd.DataFrame | None, searched: dict[str, Array], config: Config
) -> tuple[pd.DataFrame | None, list[Task]]:
    if defects is None:
        return None, []
    ranked = defects.assign(margin=defects["safe_pressure"] / defects["pressure"])
    ranked = ranked.sort_values(["margin", "depth", "assessed_length"])
    weakest = ranked.groupby("segment").head(_WEAKEST_DEFECTS)
    rungs = {1.0: weakest} | {
        factor: weakest[searched[way][weakest["segment"]]] for way in WAYS for factor in WAYS[way]
    }
    tables, tasks = [], []
    for factor, some in rungs.items():
        lowered = some.assign(pressure=some["pressure"] * min(factor, 1))
        change = PressureChange(0, factor) if factor > 1 else None
        table, planned = plan_tasks(lowered, config, change, next_year=True)
        tables.append(table[["segment", "task", "task_row"]].assign(factor=factor))
        tasks += planned
    return pd.concat(tables), tasks
