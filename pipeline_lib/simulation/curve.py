"""The task that gives one block's curve, by the chosen method."""

from typing import Any

import numpy as np

from pipeline_lib.config.simulation import Simulation
from pipeline_lib.model.unit import UnitModel
from pipeline_lib.simulation import first_order_curve, spread
from pipeline_lib.simulation.centres import UNCHANGED
from pipeline_lib.simulation.family import family_of, kinship
from pipeline_lib.simulation.sampled_curve import sampled_curve
from pipeline_lib.simulation.variables import joint_of
from pipeline_lib.simulation.yearly_loads import yearly_modes
from pipeline_lib.task import Result, Task

NO_MODE = "no failure mode is set"
_SECONDS = {"tail": 0.004, "form": 0.5, "mean_value": 0.01}
_FIRST_ORDER = {"form": first_order_curve.form, "mean_value": first_order_curve.mean_value}


def curve_task(model: UnitModel, settings: Simulation, seed: int) -> Task:
    seconds = _SECONDS.get(settings.method, settings.samples * 1.5e-6) * cost_of(model)
    return Task(f"{__name__}:run", payload_of(model, settings, seed), seconds, kinship(model))


def cost_of(model: UnitModel) -> float:
    """The time that sampling takes, relative to that of a model with lasting loads alone."""
    return (3 if model.cycles else 1) * (1.5 if yearly_modes(model) else 1)


def payload_of(model: UnitModel, settings: Simulation, seed: int) -> dict[str, Any]:
    return {"model": model.as_text(), "settings": settings.model_dump(mode="json"), "seed": seed}


def from_payload(payload: dict[str, Any]) -> tuple[UnitModel, Simulation, int]:
    model = UnitModel.model_validate_json(payload["model"])
    return model, Simulation(**payload["settings"]), payload["seed"]


def run(payload: dict[str, Any]) -> Result:
    return unit_curve(*from_payload(payload))


def unit_curve(model: UnitModel, settings: Simulation, seed: int) -> Result:
    """Arrays over age from 0, the variables' shares at some ages, and `method` and `flag`."""
    joint, ages = joint_of(model), np.arange(settings.max_age + 1)
    family = family_of(model, settings.max_age, UNCHANGED)
    some_ages = spread.sensitivity_ages(settings.max_age)
    result = spread.wall_loss_percentiles(model, joint, settings.max_age, seed) | {
        "sensitivity_ages": some_ages,
        "sensitivity_variables": np.array(joint.names, str),
        "sensitivity_shares": spread.spearman_shares(model, joint, family, some_ages, seed),
    }
    method, flag = settings.method, ""
    if not model.modes:
        result |= dict.fromkeys(("pf", "pf_se", "cumulative_hazard"), np.zeros(len(ages)))
        result["converged"], flag = np.ones(len(ages), bool), NO_MODE
    elif method in _FIRST_ORDER and yearly_modes(model):
        method, flag = "tail", "yearly loads need sampling"
    elif method in _FIRST_ORDER:
        indices = _FIRST_ORDER[method](model, joint, ages)
        if method == "form" and (indices.flag == "").all():
            indices = first_order_curve.checked(
                indices, sampled_curve(model, joint, settings, seed, family)
            )
        sound = indices.flag == ""
        result["beta"] = np.where(sound, indices.beta, np.nan)
        cosines = np.where(sound[:, None], indices.cosines, np.nan)[some_ages]
        result["direction_cosines"] = cosines
        if sound.all():
            result |= first_order_curve.curve_from(model, ages, indices)
            result["sensitivity_shares"] = cosines**2
        else:
            first = np.flatnonzero(~sound)[0]
            method, flag = "tail", f"{indices.flag[first]} at age {first}"
    if "pf" not in result:
        result |= sampled_curve(model, joint, settings, seed, family)
        if not result["converged"].all():
            flag = "; ".join(filter(None, [flag, "target error not reached"]))
    return result | {"method": np.array(method), "flag": np.array(flag)}
