"""Loads that are drawn afresh each year, and so give each sampled unit a hazard of its own."""

from collections.abc import Callable
from typing import Any

import numpy as np

from pipeline_lib.common import Array
from pipeline_lib.model.registry import LOAD_MODES
from pipeline_lib.model.unit import UnitModel
from pipeline_lib.reliability.joint import Values
from pipeline_lib.reliability.normal import normal_hazard


def yearly_modes(model: UnitModel) -> list[str]:
    """Their hazards add up, and a life that they end is put down to the first."""
    return [name for name in model.modes if name in LOAD_MODES and LOAD_MODES[name].yearly]


def yearly_rate(model: UnitModel, values: Values) -> Callable[[Array, Any], Array]:
    """From the wall loss and the widening of the bore, to the hazard of a year spent at them."""
    loads = [
        (values.joint.marginals[yearly.variable], yearly.bearable(values, model))
        for yearly in filter(None, (LOAD_MODES[name].yearly for name in yearly_modes(model)))
    ]

    def rate(loss: Array, widening: Any) -> Array:
        wall = np.maximum(values["wall"] - loss, 1e-3 * values["wall"])
        first, *others = (normal_hazard(-load.score(most(wall, widening))) for load, most in loads)
        return sum(others, first)

    return rate


def chance_of(hazard: Array) -> Array:
    """1 - exp(-hazard), as accurate as by `expm1` and a few times quicker."""
    half = np.tanh(hazard / 2)
    return 2 * half / (1 + half)
