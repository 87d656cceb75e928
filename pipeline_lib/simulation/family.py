"""Blocks that differ only in their corrosion, and the work that they share.

Most of a simulation goes into finding where to sample, and the wall that each sample needs. Both
are done once, for a family's model, whose corrosion is rounded to a coarse grid. Each block then
corrodes those same samples by its own law. Its estimate is unbiased however far that is from the
family's, and sampling goes on from there if its error is too large.

A family follows from the block alone, so no result depends on which others there are.
"""

import math
from functools import lru_cache

import numpy as np

from pipeline_lib.model.parts import OfWall
from pipeline_lib.model.registry import LAWS
from pipeline_lib.model.unit import Schedule, UnitModel
from pipeline_lib.reliability.joint import Single, Values
from pipeline_lib.reliability.sampling import Batch, Mixture, plain_points
from pipeline_lib.simulation.capacity import usage_of
from pipeline_lib.simulation.centres import Pressures, centres_for, wear_pressures
from pipeline_lib.simulation.units import Units
from pipeline_lib.simulation.variables import joint_of, updated_marginal

# A family's mean corrosion scale is 0.2 mm times a power of the step.
_USUAL_SCALE, _SCALE_STEP = 0.2, 4.0
# A weaker correlation between the law's variables hardly moves the likeliest failure.
_STRONG_CORRELATION = 0.5
# Each takes up to a few MB.
_KEPT = 128


class Family:
    """`reach` is the factor by which a member may corrode faster or slower than `model`."""

    def __init__(self, model: UnitModel, reach: float, years: float, pressures: Pressures) -> None:
        self.model, self.reach, self.joint = model, reach, joint_of(model)
        self.tires = bool(wear_pressures(model, self.joint, years, pressures))


def family_of(model: UnitModel, years: float, pressures: Pressures) -> Family:
    """Where a unit may tire within `years`, its own pace matters, and it is a family of one."""
    if (coarse := _coarse(model)) is not None:
        family = _family(coarse.model_dump_json(), math.sqrt(_SCALE_STEP), years, pressures)
        if not family.tires:
            return family
    return _family(model.model_dump_json(), 1.0, years, pressures)


def kinship(model: UnitModel) -> str:
    """Alike for all members of a family, and much quicker to find."""
    sizes = (model.variables.get(name) for name in ("wall", "pressure", "radius"))
    return f"{model.modes} {model.hoop_factor} {[each and each.mean for each in sizes]}"


class FirstSamples:
    """Those with which every member of a family starts."""

    def __init__(self, family: Family, batch: Batch, last_age: float) -> None:
        self.batch, self._family, self._last_age = batch, family, last_age
        self._values = family.joint.values(batch.points)
        self._units: dict[tuple[float, float], Units] = {}

    def units(
        self, model: UnitModel, values: Values, pressure: tuple[float, float] = (1.0, 0.0)
    ) -> Units:
        """A member's units at any points. At these first ones, their strength is known."""
        if values.coordinates is not self.batch.points:
            return Units(model, _at_pressure(values, *pressure), self._last_age)
        if pressure not in self._units:
            shared = _at_pressure(self._values, *pressure)
            self._units[pressure] = Units(self._family.model, shared, self._last_age)
        return self._units[pressure].corroding_as(model, _at_pressure(values, *pressure))


@lru_cache(maxsize=_KEPT)
def first_samples(
    family: Family,
    ages: tuple[float, ...],
    smallest: float,
    pressures: Pressures,
    count: int,
    seed: int,
) -> FirstSamples:
    """For the failures by these ages and at these pressures, down to `smallest`."""
    model, joint = family.model, family.joint
    centres = centres_for(model, joint, np.array(ages), smallest, pressures, family.reach)
    return FirstSamples(family, Batch(Mixture(centres, count), seed, 0, count), ages[-1])


@lru_cache(maxsize=_KEPT)
def plain_usages(family: Family, count: int, seed: int) -> dict[str, OfWall]:
    """`usage_of` any member, at its `plain_points`."""
    points = plain_points(seed, len(family.joint), count)
    return usage_of(family.model, Single(family.joint.values(points)))


@lru_cache(maxsize=8 * _KEPT)
def _family(dumped: str, reach: float, years: float, pressures: Pressures) -> Family:
    return Family(UnitModel.model_validate_json(dumped), reach, years, pressures)


def _coarse(model: UnitModel) -> UnitModel | None:
    """The same loads and coordinates, with rounded corrosion; None if the two cannot be parted."""
    law = LAWS[model.corrosion_law]
    scale, of_law = model.variables[law.scale], {*law.variables}
    is_mixed = any(len(of_law.intersection(pair[:2])) == 1 for pair in model.correlations)
    if law.rest or is_mixed or scale.cov is None or not scale.mean or model.scores.keys() - of_law:
        return None
    # Exposure multiplies the pits as soil does, and so do readings.
    pace = _fastest(model.external_schedule) or 1.0
    mean = updated_marginal(model, law.scale).mean * pace
    if mean <= 0 or scale.lower is not None or scale.upper is not None:
        return None
    usual = _USUAL_SCALE * _nearest_power(mean / _USUAL_SCALE, _SCALE_STEP)
    scores = {
        name: (0 if name == law.scale else round(shift + 1e-6), _nearest_power(scatter, 2))
        for name, (shift, scatter) in model.scores.items()
    }
    update = {
        "variables": model.variables | {law.scale: scale.with_mean(usual)},
        "scores": {name: (float(a), b) for name, (a, b) in scores.items() if (a, b) != (0, 1)},
        "correlations": tuple(
            pair
            for pair in model.correlations
            if pair[0] not in of_law or abs(pair[2]) >= _STRONG_CORRELATION
        ),
        "external_schedule": tuple((age, round(r / pace, 6)) for age, r in model.external_schedule),
        "internal_schedule": ((0.0, _fastest(model.internal_schedule)),),
    }
    return model.model_copy(update=update)


def _fastest(schedule: Schedule) -> float:
    return max(rate for _, rate in schedule)


def _nearest_power(value: float, base: float) -> float:
    """Halves go up whatever their last bits."""
    return float(base ** round(math.log(value, base) + 1e-6)) if value > 0 else 0.0


def _at_pressure(values: Values, factor: float, offset: float) -> Values:
    if (factor, offset) == (1, 0):
        return values
    return values.replaced(pressure=np.maximum(values["pressure"] * factor + offset, 0))
