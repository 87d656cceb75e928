"""How much wall a unit has lost by each age, outside and inside."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from pipeline_lib.common import Array
from pipeline_lib.model.laws import power_of
from pipeline_lib.model.parts import Values
from pipeline_lib.model.registry import LAWS
from pipeline_lib.model.unit import Schedule, UnitModel


class Loss(NamedTuple):
    """In mm. The external loss is the law's scale x `per_scale`, plus `rest`."""

    per_scale: Array
    rest: Any
    internal: Any


def loss_parts(model: UnitModel, values: Values, ages: Any) -> Loss:
    law = LAWS[model.corrosion_law]

    def external(part: Callable[[Values, Array], Array]) -> Array:
        return _scheduled(
            lambda age: part(values, np.maximum(age - values["delay"], 0)),
            model.external_schedule,
            ages,
        )

    internal: Any = 0.0
    if has_internal_corrosion(model):
        internal = values["internal_k"] * _scheduled(
            lambda age: power_of(age, values["internal_n"]), model.internal_schedule, ages
        )
    rest = model.initial_loss + (external(law.rest) if law.rest else 0.0)
    return Loss(external(law.shape), rest, internal)


def wall_loss(model: UnitModel, values: Values, ages: Any) -> tuple[Array, Any]:
    """The whole loss, and the part of it that widens the bore (van Deventer 2002, 6.7.2)."""
    return total_loss(model, values, loss_parts(model, values, ages))


def total_loss(model: UnitModel, values: Values, loss: Loss) -> tuple[Array, Any]:
    scale = values[LAWS[model.corrosion_law].scale]
    return scale * loss.per_scale + loss.rest + loss.internal, loss.internal


def has_internal_corrosion(model: UnitModel) -> bool:
    rate = model.variables["internal_k"]
    return not (rate.mean == 0 and not rate.sd) and any(f for _, f in model.internal_schedule)


def corrodes_inside_now(model: UnitModel) -> bool:
    return has_internal_corrosion(model) and model.internal_schedule[-1][1] > 0


def _scheduled(depth: Callable[[Any], Array], schedule: Schedule, ages: Any) -> Array:
    total = depth(ages)
    if schedule == ((0.0, 1.0),):
        return total
    # Stretch by stretch, so that a rate of zero adds exactly nothing.
    result: Any = 0.0
    reached: Any = 0.0
    for (_, factor), following in zip(schedule, [*schedule[1:], None], strict=True):
        by_end = np.minimum(total, depth(total.dtype.type(following[0]))) if following else total
        result, reached = result + factor * (by_end - reached), by_end
    return result
