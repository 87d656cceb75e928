"""A unit's hazard after its pressure is changed, or it is lined or protected, at some age.

Each sampled unit lives through both regimes. It keeps its wall loss and wear, and it has
survived only the old pressure. The unchanged unit is followed with the same samples, so that even
a small change stands out from the sampling error.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from pipeline_lib.common import Array
from pipeline_lib.config.simulation import Simulation
from pipeline_lib.model.unit import UnitModel
from pipeline_lib.model.wall_loss import Loss, loss_parts, total_loss
from pipeline_lib.reliability.interpolation import monotone_cubic
from pipeline_lib.reliability.joint import Joint
from pipeline_lib.reliability.sampling import Estimate, Outcome, mean_and_error, sample_until
from pipeline_lib.simulation.ages import knots_of, restarts
from pipeline_lib.simulation.capacity import beyond_hump, sheds_stress
from pipeline_lib.simulation.curve import cost_of, from_payload, payload_of
from pipeline_lib.simulation.damage import accumulate
from pipeline_lib.simulation.family import family_of, first_samples, kinship
from pipeline_lib.simulation.sampled_curve import SMALLEST
from pipeline_lib.simulation.units import Units, add_up
from pipeline_lib.simulation.variables import can_integrate_scale, joint_of
from pipeline_lib.simulation.yearly_loads import chance_of, yearly_modes
from pipeline_lib.task import Result, Task

_NOTHING = 1e-30
# Where fewer units are left than this, no pipe in service is described, and no gain is promised.
_FEWEST_SURVIVORS = 0.01


class Change(NamedTuple):
    factor: float = 1.0
    offset: float = 0.0
    """The pressure p becomes p x factor + offset [MPa]."""
    external: float = 1.0
    internal: float = 1.0
    """Multipliers on further corrosion."""
    from_new: bool = False
    """The unit has always had the new pressure, so surviving the old one proves nothing."""


class Request(NamedTuple):
    changes: Sequence[Change]
    years: Sequence[float]
    """After the change, from 0."""
    error: float
    smallest: float = SMALLEST
    """The relative `error` is sought down to this hazard."""
    samples: tuple[int, int] = (2**9, 2**14)
    """The first count, and the most."""


class Past(NamedTuple):
    """[age, sample]: a unit on the day of the change."""

    failed: Array
    """The chance that it is overloaded or worn out."""
    spent: Array
    """Miner's sum."""
    unstruck: Any = 1.0
    """The chance that the yearly loads have spared it."""
    stands: Any = True
    """Whether, at its sampled scale, nothing else has ended it."""


def change_task(model: UnitModel, settings: Simulation, seed: int, request: Request) -> Task:
    payload = payload_of(model, Simulation(max_age=settings.max_age), seed)
    return Task(
        f"{__name__}:run", payload | {"request": request}, 0.012 * cost_of(model), kinship(model)
    )


def run(payload: dict[str, Any]) -> Result:
    """`hazard` [no change then each change, age at the change, years]; `error` without years."""
    model, settings, seed = from_payload(payload)
    given = Request(*payload["request"])
    request = given._replace(changes=[Change(), *(Change(*each) for each in given.changes)])
    shape = (len(request.changes), settings.max_age + 1, len(request.years))
    if not model.modes:
        return {"hazard": np.zeros(shape), "error": np.zeros(shape[:2])}
    knots = knots_of(model, settings.max_age)
    ages = _ages_of(model, settings.max_age)
    hazard, error = _sample(model, joint_of(model), request, ages, knots, seed)
    nearest = np.minimum(np.searchsorted(ages, np.arange(shape[1])), len(ages) - 1)
    return {"hazard": _at_every_age(ages, hazard).transpose(0, 2, 1), "error": error[:, nearest]}


def _ages_of(model: UnitModel, last_age: int) -> Array:
    knots, starts = knots_of(model, last_age), restarts(model, last_age)
    return np.unique([*knots[::2], last_age, *starts, *(starts + 1), *np.maximum(starts - 1, 0)])


def _sample(
    model: UnitModel, joint: Joint, request: Request, ages: Array, knots: Array, seed: int
) -> tuple[Array, Array]:
    changes, years = request.changes, np.array(request.years, float)
    shape = (len(changes), len(years) + 1, len(ages))
    when = (years[:, None] + ages)[..., None]
    integrates = can_integrate_scale(model, joint)
    yearly, steps, sheds = yearly_modes(model), np.union1d(knots, ages), sheds_stress(model)

    def events(points: Array) -> Outcome:
        values = joint.values(points)
        loss = loss_parts(model, values, when)
        batches = {
            pressure: first.units(model, values, pressure)
            for pressure in {change[:2] for change in changes}
        }
        tiring = np.any([units.tiring for units in batches.values()], axis=0)
        integrated = integrates & ~tiring
        unchanged = batches[Change()[:2]]
        usual_past = _past(unchanged, loss, integrated, tiring, steps, ages)
        chance = np.empty((*shape, points.shape[1]))
        for result, change in zip(chance, changes, strict=True):
            units, treated, past = batches[change[:2]], _treated(loss, change), usual_past
            if change.from_new:
                past = _past(units, loss, integrated, units.tiring, steps, ages)
            if sheds and units is not unchanged and not change.from_new:
                failed = _overloaded_from_today(units, treated, integrated, past.failed)
            else:
                failed = units.overloaded(treated, integrated)
            if (rows := units.tiring | unchanged.tiring).any():
                tired = _tired(units, rows, when, treated, past.spent)
                failed[1:, :, rows] = np.maximum(failed[1:, :, rows], tired)
            result[0] = 1 - past.failed
            np.maximum(failed - past.failed, 0, out=result[1:])
            if yearly:
                _add_yearly_loads(result, units, treated, when, past)
        is_integrated = integrated & (not yearly)
        return Outcome(chance.reshape(-1, len(tiring)), is_integrated, np.zeros(len(tiring), int))

    def summarise(estimate: Estimate) -> tuple[Array, Array]:
        mean, error = (each.reshape(shape) for each in mean_and_error(estimate.replicates))
        left, gain = np.maximum(mean[:, :1], 0), mean[:, 1:]
        # A fall matters only in proportion to what it falls from.
        size = np.maximum(np.maximum(gain, gain[:1]), request.smallest)
        relative = error[:, 1:] / size * (left > _FEWEST_SURVIVORS)
        hazard = -np.log1p(-np.minimum(gain / (left + _NOTHING), 1 - 1e-9))
        return np.where(left > _FEWEST_SURVIVORS, hazard, np.maximum(hazard, hazard[:1])), relative

    def shortfall(estimate: Estimate) -> Array:
        short = np.zeros(shape)
        short[:, 2:] = summarise(estimate)[1][:, 1:] / request.error
        return short.ravel()

    pressures = tuple(sorted({change[:2] for change in changes}))
    if not sheds:
        # The failures at any other pressure lie between those at these two.
        pressures = tuple(sorted({pressures[0], pressures[-1]}))
    family, (fewest, most) = family_of(model, when.max(), pressures), request.samples
    some_ages = tuple(np.union1d(_ages_of(family.model, ages[-1])[::3], when.max()).tolist())
    first = first_samples(family, some_ages, request.smallest, pressures, fewest, seed)
    hazard, error = summarise(sample_until(events, first.batch, 0, shortfall, most))
    return hazard, error[:, 1:].max(axis=1)


def _treated(loss: Loss, change: Change) -> Loss:
    """The first axis of each part is the years after the change."""

    def slowed(part: Any, factor: float) -> Any:
        return part if factor == 1 or not np.ndim(part) else part[0] + factor * (part - part[0])

    return Loss(*map(slowed, loss, (change.external, change.external, change.internal)))


def _on_the_day(loss: Loss) -> Loss:
    return Loss(*(part[0] if np.ndim(part) else part for part in loss))


def _past(
    units: Units, loss: Loss, integrated: Array, tiring: Array, steps: Array, ages: Array
) -> Past:
    """`steps` are finer than `ages`, and hold them all."""
    spent, at = np.zeros((len(ages), len(tiring))), np.searchsorted(steps, ages)
    if len(rows := np.flatnonzero(tiring)):
        values, most_loss = units.values.take(rows), units.capacity.loss[rows]
        spent[1:, rows] = accumulate(units.model, values, steps[:, None], most_loss).sums[
            at[1:] - 1
        ]
    failed = np.maximum(units.overloaded(_on_the_day(loss), integrated), spent >= 1)
    if not yearly_modes(units.model):
        return Past(failed, spent)
    hazard, stands = units.struck(_on_the_day(loss), ages[:, None])
    return Past(failed, spent, np.exp(-hazard), stands & (spent < 1))


def _add_yearly_loads(chance: Array, units: Units, loss: Loss, when: Array, past: Past) -> None:
    """To `chance`, which holds the survivors and then the failures by each of `when`.

    An overload counts only if the yearly loads had spared the unit. That chance is approximate,
    but alike with and without the change, and only the two together are used.
    """
    chance[0] -= (1 - past.unstruck) * past.stands
    overloads = np.diff(chance[1:], axis=0, prepend=0)
    overloads *= units.spared(np.concatenate([when[:1], when]))
    struck = chance_of(units.struck(loss, when)[0]) * (past.unstruck * past.stands)
    chance[1:] = add_up(overloads) + struck


def _overloaded_from_today(units: Units, loss: Loss, integrated: Array, already: Array) -> Array:
    """As `overloaded`, but a ring that is already too thin for the new pressure's hump of stress
    never has to cross it, and lasts until the stress rises again."""
    end, last = beyond_hump(units.model, units.values, units.capacity)
    over = units.overloaded(_on_the_day(loss), integrated, end)
    in_hump = units.overloaded(loss, integrated) - np.maximum(over, already)
    after_it = np.minimum(units.overloaded(loss, integrated, last), over) - already
    return already + np.maximum(in_hump, 0) + np.maximum(after_it, 0)


def _tired(units: Units, tiring: Array, when: Array, loss: Loss, spent: Array) -> Array:
    """[years after the first, age, tiring sample]: whether Miner's sum has reached 1."""
    rows = np.flatnonzero(tiring)
    values, most_loss = units.values.take(rows), units.capacity.loss[rows]
    parts = Loss(
        *(part[..., rows] if np.shape(part)[-1:] == tiring.shape else part for part in loss)
    )
    losses = total_loss(units.model, values, parts)
    return accumulate(units.model, values, when, most_loss, spent[:, rows], losses).sums >= 1


def _at_every_age(ages: Array, hazard: Array) -> Array:
    every_age = np.log1p(np.arange(ages[-1] + 1))
    logs = monotone_cubic(np.log1p(ages), np.log(hazard + _NOTHING), every_age)
    return np.maximum(np.exp(logs) - 2 * _NOTHING, 0)


def applied_to(base: Array, unchanged: Array, changed: Array) -> Array:
    """The `base` hazard, moved as the change moves the sampled one: added to, or scaled down."""
    scaled = base * np.minimum(changed / (unchanged + _NOTHING), 1)
    return np.where(changed >= unchanged, base + (changed - unchanged), scaled)
