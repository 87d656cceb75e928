"""The remaining wall that the loads break with a given probability."""

from typing import Any

import numpy as np
from scipy.special import ndtri

from pipeline_lib.config.variable import fixed
from pipeline_lib.model.registry import load_variables
from pipeline_lib.model.unit import UnitModel
from pipeline_lib.reliability.distributions import mean_of
from pipeline_lib.reliability.sampling import CHUNK, Mixture
from pipeline_lib.simulation.capacity import capacity_of
from pipeline_lib.simulation.centres import load_centres
from pipeline_lib.simulation.variables import joint_of
from pipeline_lib.task import Result, Task

# Where the sound wall itself is too thin, the search starts from these multiples of it.
_THICKER = (1, 3, 10)
_NO_CORROSION = dict.fromkeys(("rate", "delay", "internal_k", "internal_n"), fixed(0))


def critical_wall_task(model: UnitModel, probability: float, seed: int) -> Task:
    """Only the loads enter, so blocks that differ in corrosion alone share one task."""
    names = {"pressure", *load_variables(model.modes)} - {"wall"}
    wall = {"wall": fixed(float(f"{mean_of(model.variables['wall']):.9g}"))}
    loads = UnitModel(
        modes=model.modes,
        corrosion_law="linear",
        variables={name: model.variables[name] for name in sorted(names)} | _NO_CORROSION | wall,
        correlations=tuple(pair for pair in model.correlations if set(pair[:2]) <= names),
        hoop_factor=model.hoop_factor,
        bending_factor=model.bending_factor,
        ring_hoop_stress=model.ring_hoop_stress,
        cycles=model.cycles,
        surge=model.surge,
    )
    payload = {"model": loads.as_text(), "probability": probability, "seed": seed}
    return Task(f"{__name__}:run", payload, 0.005)


def run(payload: dict[str, Any]) -> Result:
    """`critical_wall`, and the `sound_wall`, in mm."""
    model, probability = UnitModel.model_validate_json(payload["model"]), payload["probability"]
    sound = model.variables["wall"].mean or 0.0
    if not model.modes:
        return {"critical_wall": np.array(np.nan), "sound_wall": np.array(sound)}
    for multiple in _THICKER:
        thick = model.model_copy(
            update={"variables": model.variables | {"wall": fixed(multiple * sound)}}
        )
        needed = _needed_wall(thick, probability, payload["seed"])
        if needed < multiple * sound:
            break
    return {"critical_wall": np.array(needed), "sound_wall": np.array(sound)}


def _needed_wall(model: UnitModel, probability: float, seed: int) -> float:
    joint = joint_of(model)
    mixture = Mixture(load_centres(model, joint, max(-ndtri(probability), 0)), CHUNK)
    points = mixture.points(seed, 0, CHUNK)
    values = joint.values(points)
    needed = values["wall"] - capacity_of(model, values, CHUNK, yearly=True).loss
    order = np.argsort(-needed, kind="stable")
    weights = mixture.weights(points, np.zeros(CHUNK, bool))[order] / CHUNK
    return float(np.interp(probability, np.cumsum(weights) - weights / 2, needed[order]))
