"""Fatigue life with the other modes set aside (van Deventer 2002, sections 6.3 to 6.5)."""

from typing import Any

import numpy as np

from pipeline_lib.common import Array
from pipeline_lib.config.simulation import Simulation
from pipeline_lib.model.parts import Values
from pipeline_lib.model.registry import required_variables
from pipeline_lib.model.unit import UnitModel
from pipeline_lib.model.wall_loss import wall_loss
from pipeline_lib.reliability.joint import Joint
from pipeline_lib.reliability.sampling import plain_points
from pipeline_lib.simulation.capacity import capacity_of
from pipeline_lib.simulation.curve import from_payload, payload_of
from pipeline_lib.simulation.damage import accumulate, wearing_modes
from pipeline_lib.simulation.variables import joint_of, means_of
from pipeline_lib.task import Result, Task

STEP = 5
"""Years between the ages of the life distribution."""
_FEWEST_FOR_WEIBULL = 20
_NUDGE = 1e-3
_HALVINGS = 24
# Shares of a life; closer together at the end, where most damage is done.
_COARSE, _FINE = (1 - np.linspace(1, 0, count) ** 2 for count in (21, 400))


def fatigue_life_task(model: UnitModel, settings: Simulation, seed: int) -> Task:
    """Beside other modes, fatigue life is only a side note, and gets fewer samples."""
    alone = model.model_copy(update={"modes": tuple(wearing_modes(model))})
    samples = 8192 if model.modes == alone.modes else 256
    payload = payload_of(alone, Simulation(max_age=settings.max_age), seed) | {"samples": samples}
    return Task(f"{__name__}:run", payload, 0.03)


def run(payload: dict[str, Any]) -> Result:
    model, settings, seed = from_payload(payload)
    joint, count, last = joint_of(model), payload["samples"], settings.max_age
    values = joint.values(plain_points(seed, len(joint), count))
    life = np.sort(lives(model, values, count, last))
    percentiles = life[(np.array([0.1, 0.5, 0.9]) * count).astype(int)]
    failed = np.searchsorted(life, np.arange(0, last + 1, STEP), "right") / count
    return {
        "percentiles": np.where(np.isfinite(percentiles), percentiles, np.nan),
        "outlasting": np.isinf(life).mean(),
        "pf": failed,
        "weibull": np.array(weibull_fit(life, last)),
        **life_at_means(model, joint, last),
    }


def lives(
    model: UnitModel, values: Values, count: int, last_age: float, steps: Array = _COARSE
) -> Array:
    """The age at which Miner's sum reaches 1, or the peak stress the strength; inf if later."""
    capacity = capacity_of(model, values, count)

    def broken(age: Array) -> Array:
        loss, internal = wall_loss(model, values, age)
        return loss + (capacity.internal_weight - 1) * internal >= capacity.loss

    end, reach = np.full(count, float(last_age)), float(last_age)
    breaks = broken(end)
    for _ in range(_HALVINGS * breaks.any()):
        reach /= 2
        end = end - reach * broken(end - reach)
    life = accumulate(model, values, steps[:, None] * end, capacity.loss).life
    return np.minimum(life, np.where(breaks, end, np.inf))


def life_at_means(model: UnitModel, joint: Joint, last_age: float) -> Result:
    """That life, and its gradient by central differences."""
    means = means_of(joint)
    needed = required_variables(model.modes, model.corrosion_law)
    names = [name for name, mean in means.items() if name in needed and abs(mean) > 1e-11]
    if means["internal_k"] <= 1e-11:
        names = [name for name in names if name != "internal_n"]
    moves = 1 + _NUDGE * np.hstack(
        [np.zeros((len(names), 1)), np.eye(len(names)), -np.eye(len(names))]
    )
    values = means | {name: means[name] * move for name, move in zip(names, moves, strict=True)}
    steps = _FINE if len(model.cycles.per_year if model.cycles else ()) < 3 else _COARSE
    life = lives(model, values, moves.shape[1], last_age, steps)
    if not (np.isfinite(life).all() and life[0] > 1e-3):
        names, life = [], np.where(np.isfinite(life[:1]), life[:1], np.nan)
    change = (life[1 : len(names) + 1] - life[len(names) + 1 :]) / (2 * _NUDGE)
    return {
        "life_at_means": life[0],
        "variables": np.array(names, str),
        "gradient": change / np.array([means[name] for name in names]),
        "elasticity": change / life[0],
    }


def weibull_fit(life: Array, last_age: float) -> tuple[float, float]:
    """Shape and scale by maximum likelihood, with infinite lives censored at `last_age`."""
    ended = np.isfinite(life)
    logs = np.log(np.clip(life, 1e-3, last_age))
    if ended.sum() < _FEWEST_FOR_WEIBULL or np.ptp(logs) < 1e-3:
        return np.nan, np.nan

    from scipy.optimize import brentq

    # From the longest life, so that no power overflows.
    longest, logs = logs.max(), logs - logs.max()

    def score(shape: float) -> float:
        return np.average(logs, weights=np.exp(shape * logs)) - 1 / shape - logs[ended].mean()

    shape = brentq(score, 1e-3, 1e9)
    return shape, np.exp(longest + np.log(np.exp(shape * logs).sum() / ended.sum()) / shape)
