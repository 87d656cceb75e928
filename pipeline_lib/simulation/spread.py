"""How wall loss scatters over age, and which variables make the factor of safety scatter."""

import numpy as np

from pipeline_lib.common import Array
from pipeline_lib.model.unit import UnitModel
from pipeline_lib.model.wall_loss import wall_loss
from pipeline_lib.reliability.joint import Joint, Single
from pipeline_lib.reliability.normal import normal_cdf
from pipeline_lib.reliability.sampling import plain_points
from pipeline_lib.simulation.ages import knots_of
from pipeline_lib.simulation.family import Family, plain_usages
from pipeline_lib.simulation.margins import safety_factor, wear_margin
from pipeline_lib.task import Result

_SAMPLES = 2**10
_RANKS = np.linspace(-1, 1, _SAMPLES)
_AGES = np.array([0, 10, 25, 50, 75, 100, 175, 250])


def sensitivity_ages(last_age: int) -> Array:
    return _AGES[last_age >= _AGES]


def wall_loss_percentiles(model: UnitModel, joint: Joint, last_age: int, seed: int) -> Result:
    knots, count = knots_of(model, last_age), _SAMPLES // 2
    values = Single(joint.values(plain_points(seed, len(joint), count)))
    loss = wall_loss(model, values, knots[:, None].astype(np.float32))[0]
    loss = np.broadcast_to(loss, (len(knots), count))
    ranked, ages = np.sort(loss, axis=1), np.arange(last_age + 1)
    return {
        f"wall_loss_p{share}": np.interp(ages, knots, ranked[:, share * count // 100])
        for share in (10, 50, 90)
    }


def spearman_shares(
    model: UnitModel, joint: Joint, family: Family, ages: Array, seed: int
) -> Array:
    """[age, variable]: squared rank correlations with the factor of safety, scaled to sum to 1."""
    if not len(joint):
        return np.zeros((len(ages), 0))
    points = plain_points(seed, len(joint), _SAMPLES)
    values, when = joint.values(points), ages[:, None].astype(np.float32)
    safety = safety_factor(model, Single(values), when, plain_usages(family, _SAMPLES, seed))
    if family.tires:
        safety = np.minimum(safety, np.exp(wear_margin(model, values, ages[:, None])))
    safety = np.broadcast_to(safety, (len(ages), _SAMPLES))
    ranks = np.empty(safety.shape)
    ranks[np.arange(len(ages))[:, None], _order(safety)] = _RANKS
    scores = (joint.factor @ points).astype(np.float32)
    squares = (ranks @ normal_cdf(scores).T) ** 2
    varies = np.ptp(safety, axis=1, keepdims=True) > 0
    return np.where(varies, squares / squares.sum(axis=1, keepdims=True), np.nan)


def _order(values: Array) -> Array:
    """As `argsort` along the rows, in a third of the time: the last bits hold each place."""
    bits = values.astype(float, order="C").view(np.int64) & -_SAMPLES | np.arange(_SAMPLES)
    return np.sort(bits.view(float), axis=1).view(np.int64) & _SAMPLES - 1
