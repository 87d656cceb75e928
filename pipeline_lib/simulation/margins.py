"""How far a unit is from failing at one age, in each mode. Below zero it has failed."""

from typing import Any

import numpy as np

from pipeline_lib.common import Array
from pipeline_lib.model.parts import OfWall, Values
from pipeline_lib.model.registry import LOAD_MODES, PERFORATION
from pipeline_lib.model.unit import UnitModel
from pipeline_lib.model.wall_loss import wall_loss
from pipeline_lib.simulation.capacity import usage_of
from pipeline_lib.simulation.damage import accumulate

_THINNEST = 1e-3
# Shares of the age; closer together at the end, where most damage is done.
_PAST = 1 - np.linspace(1, 0, 13) ** 1.5
# Damage goes about as stress to this power, so its root is comparable to a factor of safety.
_DAMAGE_POWER = 9


def log_margins(model: UnitModel, values: Values, ages: Any) -> dict[str, Array]:
    """ln(sound wall / (wall lost + wall needed)), which is nearly linear in the variables."""
    loss, widening = wall_loss(model, values, ages)
    wall = values["wall"]
    left = np.maximum(wall - loss, _THINNEST * wall)
    needed = {name: left * usage(left, widening) for name, usage in usage_of(model, values).items()}
    needed[PERFORATION] = 1e-12 * wall
    return {name: np.log(wall / (loss + each)) for name, each in needed.items()}


def plain_margins(model: UnitModel, values: Values, ages: Any) -> dict[str, Array]:
    """Strength less stress [MPa], as the papers write it; for perforation, the wall left [mm]."""
    loss, widening = wall_loss(model, values, ages)
    left = np.maximum(values["wall"] - loss, _THINNEST * values["wall"])
    margins = {
        name: values[LOAD_MODES[name].strength] * (1 - usage(left, widening))
        for name, usage in usage_of(model, values).items()
    }
    return margins | {PERFORATION: values["wall"] - loss}


def safety_factor(
    model: UnitModel, values: Values, ages: Any, known: dict[str, OfWall] | None = None
) -> Array:
    """The least strength over stress; past perforation, the negative share of the wall left.

    `known` is the `usage_of` these values.
    """
    loss, widening = wall_loss(model, values, ages)
    share = 1 - loss / values["wall"]
    left = np.maximum(share, _THINNEST) * values["wall"]
    usages = [usage(left, widening) for usage in (known or usage_of(model, values)).values()]
    if not usages:
        return share
    return np.where(share > _THINNEST, 1 / (np.max(usages, axis=0) + 1e-30), share - _THINNEST)


def wear_margin(model: UnitModel, values: Values, ages: Array) -> Array:
    """From Miner's sum by each age. `ages` has as many axes as the values."""
    past = _PAST.reshape(-1, *[1] * ages.ndim) * np.maximum(ages, 1e-6)
    return -np.log(accumulate(model, values, past, np.inf).total) / _DAMAGE_POWER
