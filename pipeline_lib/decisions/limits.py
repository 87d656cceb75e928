"""Hold each segment against its target: remaining life, critical wall, safe pressure."""

from collections.abc import Mapping
from functools import cache

import numpy as np
import pandas as pd

from pipeline_lib.common import Array
from pipeline_lib.config.schema import Config
from pipeline_lib.decisions.critical import attacked_blocks, critical_table, local_reasons
from pipeline_lib.decisions.limit_plan import LimitPlan
from pipeline_lib.decisions.safe_pressure import (
    FACTORS,
    TODAY,
    WAYS,
    Ladder,
    Listed,
    safe_pressure_table,
)
from pipeline_lib.decisions.targets import REACHED, Target, crossing_table
from pipeline_lib.defects.tasks import collect
from pipeline_lib.risk.hazard import Hazard
from pipeline_lib.risk.physics import Physics
from pipeline_lib.risk.series import Series
from pipeline_lib.simulation.change import applied_to
from pipeline_lib.simulation.stand_in import rescaled
from pipeline_lib.task import Result

_UNSAFE = 1e30
_UNKNOWN = {"crit_wall": np.nan, "crit_pit": np.nan}


def limit_tables(
    physics: Physics,
    hazard: Hazard,
    defects: pd.DataFrame | None,
    lines: pd.DataFrame | None,
    plan: LimitPlan | None,
    results: Mapping[str, Result],
    config: Config,
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The limits of each segment, and of each block. Without a `plan`, none was searched for."""
    segments, years = physics.segments, config.targets.critical_years
    target, beyond = Target.of(segments, config), (segments["status"] == "beyond_model").to_numpy()
    of_defects, unassessed = np.full(len(segments), np.nan), np.zeros(len(segments), bool)
    if defects is not None:
        unassessed = segments.index.isin(defects.query("status == 'not_assessed'")["segment"])
        known = defects.dropna()
        mean = (known["safe_pressure"] - known["surge"]).clip(lower=0)
        np.fmin.at(of_defects, known["segment"].to_numpy(int), mean.to_numpy())
    overloaded = of_defects < segments["pressure"].to_numpy()

    ladder, walls = None, pd.DataFrame({"block_id": physics.blocks.index, "target": 0, **_UNKNOWN})
    if plan is not None:
        walls, listed = _walls(plan.walls, results), Listed.none()
        if plan.rungs is not None:
            listed = _defect_ladders(plan.rungs, hazard, results)
        ladder = Ladder(_physics_ladder(physics, plan, results), listed)
    attacked = attacked_blocks(physics)

    def of_batch(some: Hazard, rows: slice) -> pd.DataFrame:
        pipes, own = segments[rows].reset_index(drop=True), target._replace(rate=target.rate[rows])
        table = crossing_table(some, own, beyond[rows], overloaded[rows], config)
        if ladder is None:
            table = table.assign(**_UNKNOWN, safe_press=np.nan, safe_basis="not searched")
        else:
            safe = safe_pressure_table(
                ladder.take(rows), some, own, pipes, of_defects[rows], config
            )
            weakest = _weakest_pieces(some.pieces, own, walls)
            table = table.join(weakest.where(pipes["pf_1y"].notna()))
            table = table.join(safe.where(pipes["status"] != "beyond_model"))
        table = table.where(pd.Series(some.answered))
        worst_defect = np.max([some.listed_in("worst", year) for year in range(years + 1)], axis=0)
        reasons = {
            "probability": (table["life"] <= years).to_numpy(),
            "beyond the model": beyond[rows],
            "listed defect": overloaded[rows] | (worst_defect >= REACHED * own.defect),
            "unassessed defect": unassessed[rows],
            **local_reasons(attacked, some, own, years),
        }
        return table.join(critical_table(reasons, pipes, some))

    table = pd.concat(hazard.in_batches(of_batch), ignore_index=True)
    table.insert(0, "target", target.rate)
    if lines is not None:
        survey = lines.set_index("segment")["next_survey"].dt.year.clip(lower=config.as_of.year)
        table["inspect_by"] = table["inspect_by"].clip(upper=survey.reindex(table.index))
    strictest = walls.sort_values("target").drop_duplicates("block_id")
    return table, strictest[["block_id", "crit_wall", "crit_pit"]]


def _walls(planned: pd.DataFrame, results: Mapping[str, Result]) -> pd.DataFrame:
    critical, sound = (
        np.array([float(results[key][name]) for key in planned["task"]])
        for name in ("critical_wall", "sound_wall")
    )
    return planned.assign(crit_wall=critical, crit_pit=np.maximum(sound - critical, 0))


def _weakest_pieces(pieces: pd.DataFrame, target: Target, walls: pd.DataFrame) -> pd.DataFrame:
    """By segment, the limits of its piece with least wall to lose."""
    walls = walls.sort_values(["crit_pit", "crit_wall"], ignore_index=True)
    place = pd.MultiIndex.from_frame(walls[["block_id", "target"]]).get_indexer(
        pd.MultiIndex.from_arrays([pieces["block_id"], target.rate[pieces["segment"]]])
    )
    weakest = pd.Series(place).groupby(pieces["segment"].to_numpy()).min()
    return walls.loc[weakest, ["crit_wall", "crit_pit"]].set_axis(weakest.index)


def _physics_ladder(physics: Physics, plan: LimitPlan, results: Mapping[str, Result]) -> Array:
    """[one of FACTORS, segment]: the pipe's physical hazard in the coming year."""
    curves = physics.curves
    whole = Series(physics.pieces, curves, len(physics.segments))
    ages = np.minimum(whole.ages, curves.hazard.shape[1] - 1)
    today = curves.hazard[:, ages]
    ladder = {1.0: whole.total(today)}
    next_year = cache(lambda task: results[task]["hazard"][:, ages, 1])
    for way, factors in WAYS.items():
        # A rung that was not searched decides nothing, and must never seem safe.
        moved = np.full((len(factors), *today.shape), _UNSAFE)
        for key, task in plan.by_block[way].items():
            sampled, row = next_year(task), curves.index.get_loc(key)
            if key in plan.by_block["shared"]:
                sampled = rescaled(sampled, today[row])
            moved[:, row] = applied_to(today[row], sampled[0], sampled[1:])
        ladder |= {factor: whole.total(rung) for factor, rung in zip(factors, moved, strict=True)}
    return np.array([ladder[factor] for factor in FACTORS])


def _defect_ladders(planned: pd.DataFrame, hazard: Hazard, results: Mapping[str, Result]) -> Listed:
    """The same of its worst kilometre of defects, and of its worst defect.

    Only the weakest defects were tried at each pressure; the rest count as they are today.
    """
    next_year = collect(planned, results).get("next_year", np.empty(0))
    rows = np.unique(planned["segment"].to_numpy(int))
    hazard = hazard.take(rows)
    place = np.searchsorted(FACTORS, planned["factor"]), np.searchsorted(rows, planned["segment"])
    total, worst = np.zeros((2, len(FACTORS), len(hazard.km)))
    np.add.at(total, place, next_year)
    np.maximum.at(worst, place, next_year)
    whole, km = hazard.listed("h", 1), hazard.listed("km", 1)
    # All that a rise adds is put in the worst kilometre, and all that a fall leaves.
    left = applied_to(np.minimum(total[TODAY], whole), total[TODAY], total)
    left += np.maximum(whole - total[TODAY], 0)
    worst_km = np.where(left > whole, km + left - whole, np.minimum(left, km))
    return Listed(rows, worst_km, applied_to(hazard.listed("worst", 1), worst[TODAY], worst))
