"""A batch of sampled units, and the chance that each has failed by an age."""

from copy import copy
from itertools import pairwise

import numpy as np

from pipeline_lib.common import Array
from pipeline_lib.model.registry import LAWS, MODES
from pipeline_lib.model.unit import UnitModel
from pipeline_lib.model.wall_loss import Loss, total_loss, wall_loss
from pipeline_lib.reliability.joint import Single, Values
from pipeline_lib.simulation.capacity import Capacity, capacity_of
from pipeline_lib.simulation.damage import accumulate, may_tire, wearing_modes
from pipeline_lib.simulation.yearly_loads import yearly_modes, yearly_rate

# A pit's depth at even steps of its age, as shares of its last depth.
_USUAL_PATH = np.linspace(1 / 8, 7 / 8, 4)[:, None] ** 0.6
# With either, the scale needed is beyond any that can occur, yet within single precision.
_NO_ROOM, _NO_CORROSION = -1e9, 1e-15


class Units:
    """Given its other variables, a unit fails by an age if the law's scale is above a threshold.

    That chance is known in closed form, which makes curves smooth and tails cheap. Wear
    has no such form, so a unit that it may end uses its sampled scale instead. So do yearly
    loads, which add the chance that they have broken a unit that would otherwise still stand.
    """

    def __init__(self, model: UnitModel, values: Values, last_age: float) -> None:
        self.model, self.values, self.single = model, values, Single(values)
        count = values.coordinates.shape[1]
        self.capacity = capacity_of(model, self.single, count)
        self.tiring = np.zeros(count, bool)
        if wearing_modes(model):
            self.tiring = may_tire(model, values, self.capacity.loss, last_age)
        if yearly_modes(model):
            self._rate = yearly_rate(model, self.single)
            usual_losses = (self.capacity.loss * _USUAL_PATH).astype(np.float32)
            self._usual_rate = self._rate(usual_losses, 0.0).mean(axis=0).astype(np.float32)

    def corroding_as(self, model: UnitModel, values: Values) -> "Units":
        """The same units under the same loads, with the corrosion of another model."""
        other = copy(self)
        other.model, other.values, other.single = model, values, Single(values)
        return other

    def overloaded(self, loss: Loss, integrated: Array, limit: Capacity | None = None) -> Array:
        """[..., sample]: the chance that `loss` has passed the unit's capacity, or this `limit`."""
        most, weight = _as_precise(limit or self.capacity, loss)
        room = most - loss.rest - weight * loss.internal
        # Where no room is left, any scale will do: even a draw that means no corrosion.
        needed = np.where(room > 0, room, _NO_ROOM) / np.maximum(loss.per_scale, _NO_CORROSION)
        if integrated.all():
            chance = self.values.joint.last_exceeds(needed, self.values.coordinates)
        else:
            chance = (self.values[LAWS[self.model.corrosion_law].scale] >= needed).astype(float)
            if integrated.any():
                chance[..., integrated] = self.values.joint.last_exceeds(
                    needed[..., integrated], self.values.coordinates[:, integrated]
                )
        return chance

    def struck(self, loss: Loss, ages: Array) -> tuple[Array, Array]:
        """At the sampled scale: the hazard of the yearly loads from the first of `ages`, and
        whether the unit is within its capacity. The hazard stops rising once it is not."""
        most, weight = _as_precise(self.capacity, loss)
        total, internal = total_loss(self.model, self.single, loss)
        within = total + (weight - 1) * internal < most
        rate = self._rate(np.asarray(total, np.float32), np.asarray(internal, np.float32))
        hazard = np.zeros(within.shape, np.float32)
        np.add(rate[:-1], rate[1:], out=hazard[1:])
        hazard[1:] *= np.diff(ages, axis=0) / 2
        hazard *= within
        return add_up(hazard), within

    def spared(self, ages: Array) -> Array:
        """For each step of `ages`: about the chance that the yearly loads had spared a unit that
        is overloaded in that step, had its pit grown as pits usually do."""
        # The later in a step the pit gets there, the shallower it was before.
        years = 2 * ages[:-1] ** 2 / np.maximum(ages[:-1] + ages[1:], 1)
        return np.exp(-self._usual_rate * years.astype(np.float32))

    def wear_life(self, ages: Array) -> Array:
        """Infinite for a unit that lasts through `ages`."""
        life = np.full(len(self.tiring), np.inf)
        if len(rows := np.flatnonzero(self.tiring)):
            values, most_loss = self.values.take(rows), self.capacity.loss[rows]
            life[rows] = accumulate(self.model, values, ages[:, None], most_loss).life
        return life

    def modes(self, wear_life: Array) -> Array:
        """The mode that ends each life, as a position in `MODES`."""
        tires = np.isfinite(wear_life)
        if not tires.any():
            return self.capacity.mode
        loss, _ = wall_loss(self.model, self.values, np.where(tires, wear_life, 0))
        first = tires & (loss < self.capacity.loss)
        return np.where(first, MODES.index(wearing_modes(self.model)[0]), self.capacity.mode)


def add_up(steps: Array) -> Array:
    """The running total down the first axis, in place. `cumsum` takes ten times as long there."""
    for before, step in pairwise(steps):
        step += before
    return steps


def _as_precise(capacity: Capacity, loss: Loss) -> tuple[Array, Array]:
    """Its loss and internal weight, in the precision of `loss`."""
    precision = loss.per_scale.dtype
    return np.asarray(capacity.loss, precision), np.asarray(capacity.internal_weight, precision)
