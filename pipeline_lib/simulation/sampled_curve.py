"""A unit's probability of failure over age, by sampling."""

import numpy as np

from pipeline_lib.common import Array
from pipeline_lib.config.simulation import Simulation
from pipeline_lib.model.registry import MODES, PAPER_MODES, PERFORATION
from pipeline_lib.model.unit import UnitModel
from pipeline_lib.model.wall_loss import loss_parts
from pipeline_lib.reliability import sampling
from pipeline_lib.reliability.joint import Joint
from pipeline_lib.reliability.sampling import Estimate, Outcome, mean_and_error, relative_error
from pipeline_lib.simulation.ages import every_year, knots_of, restarts, with_leaps_filled
from pipeline_lib.simulation.centres import UNCHANGED
from pipeline_lib.simulation.family import Family, FirstSamples, family_of, first_samples
from pipeline_lib.simulation.units import Units, add_up
from pipeline_lib.simulation.variables import can_integrate_scale
from pipeline_lib.simulation.yearly_loads import chance_of, yearly_modes
from pipeline_lib.task import Result

SMALLEST = 1e-8
"""The target error holds down to this probability."""
# An estimated error is itself a fifth off, so sampling aims below the target.
AIM = 0.8
_FIRST_SAMPLES, _MOST_SAMPLES = 2**10, 2**17
_MOST_SAMPLES_FOR_STEPS = 2**15
_CERTAIN = 1 - 1e-12


def sampled_curve(
    model: UnitModel, joint: Joint, settings: Simulation, seed: int, family: Family | None = None
) -> Result:
    """`pf`, `pf_se`, `cumulative_hazard`, `converged` and each mode's share, at every age."""
    family = family or family_of(model, settings.max_age, UNCHANGED)
    starts, knots = restarts(model, settings.max_age), knots_of(model, settings.max_age)
    for _ in range(2):
        used, estimate = knots, _estimate(model, joint, family, settings, seed, knots)
        pf, error = normalised(estimate)
        knots = with_leaps_filled(used, starts, -np.log1p(-pf))
        if len(knots) == len(used):
            break

    hazard = every_year(used, starts, -np.log1p(-pf))
    ages, yearly_pf = np.arange(len(hazard)), -np.expm1(-hazard)
    seen = pf > 0
    yearly_error = np.zeros(len(ages))
    if seen.any():
        yearly_error = yearly_pf * np.interp(ages, used[seen], error[seen] / pf[seen])
    if settings.method == "monte_carlo":
        # Seeing no failure says only that there are few.
        yearly_error = np.where(yearly_pf > 0, yearly_error, 1 / estimate.samples)
    matters = np.maximum(yearly_pf, yearly_error) >= SMALLEST
    return {
        "pf": yearly_pf,
        "pf_se": yearly_error,
        "cumulative_hazard": hazard,
        "converged": ~matters | (yearly_error <= settings.target_error * yearly_pf),
        **mode_shares(model, used, estimate.by_label),
    }


def mode_shares(model: UnitModel, knots: Array, by_mode: Array) -> Result:
    """From [knot, position in MODES]; NaN before any failure."""
    ages, seen = np.arange(knots[-1] + 1), by_mode.sum(axis=1) > 0
    knots, parts = knots[seen], by_mode[seen].T / by_mode[seen].sum(axis=1)
    shares = {}
    for name in dict.fromkeys([*PAPER_MODES, *model.modes, PERFORATION]):
        part = parts[MODES.index(name)]
        known = np.interp(ages, knots, part, left=np.nan) if len(knots) else ages * np.nan
        shares[f"share_{name}"] = known
    return shares


def normalised(estimate: Estimate) -> tuple[Array, Array]:
    """Probabilities and errors, scaled so that a certain event is 1 and a rare one is as found."""

    def scaled(part: Array, total: Array) -> Array:
        return part / (1 + part - part / total)

    error = mean_and_error(scaled(estimate.replicates, estimate.total))[1]
    pf = scaled(estimate.replicates.mean(axis=1), estimate.total.mean())
    return np.minimum(np.maximum.accumulate(pf), _CERTAIN), error


def _estimate(
    model: UnitModel, joint: Joint, family: Family, settings: Simulation, seed: int, knots: Array
) -> Estimate:
    is_plain = settings.method == "monte_carlo"
    integrates = can_integrate_scale(model, joint) and not is_plain
    ages, yearly = knots[:, None].astype(np.float32), yearly_modes(model)

    def outcome(units: Units) -> Outcome:
        integrated = integrates & ~units.tiring
        loss = loss_parts(model, units.single, ages)
        chance = units.overloaded(loss, integrated)
        life = units.wear_life(knots)
        if tires := units.tiring.any():
            chance = np.maximum(chance, life <= ages)
        if not yearly:
            return Outcome(chance, integrated, units.modes(life))
        hazard, stands = units.struck(loss, ages)
        if tires:
            stands &= life > ages
        struck = chance_of(hazard)
        either = chance + struck * stands
        # A control variate, of mean 0. `struck` drops out at a stroke where the sampled scale
        # overloads a unit; this puts a guess of it back, and takes it off by the chance of that.
        either[1:] -= add_up((1 - units.spared(ages)) * np.diff(chance + stands, axis=0))
        # A second set of events: that the yearly loads came first.
        both = np.vstack([either, struck])
        return Outcome(both, np.zeros_like(integrated), units.modes(life))

    def of_knots(estimate: Estimate) -> Estimate:
        if not yearly:
            return estimate
        every, first = np.split(estimate.by_label, 2)
        by_label = np.maximum(every - first, 0)
        by_label[:, MODES.index(yearly[0])] = first.sum(axis=1)
        return estimate._replace(replicates=estimate.replicates[: len(knots)], by_label=by_label)

    def plain(points: Array) -> Outcome:
        return outcome(Units(model, joint.values(points), knots[-1]))

    if is_plain:
        return of_knots(sampling.monte_carlo(plain, len(joint), len(MODES), settings.samples, seed))

    def events(points: Array) -> Outcome:
        return outcome(first.units(model, joint.values(points)))

    def shortfall(estimate: Estimate) -> Array:
        estimate = of_knots(estimate)
        pf, error = normalised(estimate)
        short = error / np.maximum(pf, 1e-300) * (pf + 2 * error >= SMALLEST) / AIM
        short /= settings.target_error
        if estimate.samples < _MOST_SAMPLES_FOR_STEPS:
            steps = np.diff(estimate.replicates, axis=0)
            a_year = steps.mean(axis=1) / np.diff(knots)
            wanted = (a_year >= SMALLEST) & (a_year >= 1e-4 * pf[1:]) & (pf[1:] < 0.99)
            short[1:] = np.maximum(
                short[1:], wanted * relative_error(steps) / settings.hazard_error
            )
        return np.r_[short, np.zeros(len(short))] if yearly else short

    first = _first_samples(family, settings.max_age, seed)
    return of_knots(
        sampling.sample_until(events, first.batch, len(MODES), shortfall, _MOST_SAMPLES)
    )


def _first_samples(family: Family, last_age: int, seed: int) -> FirstSamples:
    knots = knots_of(family.model, last_age).tolist()
    some_ages = (*knots[: -1 : max(len(knots) // 10, 1)], last_age)
    return first_samples(family, some_ages, SMALLEST, UNCHANGED, _FIRST_SAMPLES, seed)
