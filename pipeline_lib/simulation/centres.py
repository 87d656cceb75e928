"""Where in the space of its variables a unit is most likely to fail.

To fail at some remaining wall, a unit needs loads that break that wall and corrosion that gets
there. The two have next to no variable in common, so each is solved apart on a ladder of walls,
and the pairs are ranked. That finds every design point, and the ridges between them, with no
guess of where to start.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from pipeline_lib.common import Array
from pipeline_lib.model.registry import (
    LAWS,
    LOAD_MODES,
    PERFORATION,
    WALL_VARIABLES,
    load_variables,
)
from pipeline_lib.model.unit import UnitModel
from pipeline_lib.model.wall_loss import wall_loss
from pipeline_lib.reliability.first_order import FARTHEST, DesignPoints, Margin, design_points
from pipeline_lib.reliability.joint import Joint
from pipeline_lib.reliability.sampling import plain_points, spread_out
from pipeline_lib.simulation.capacity import capacity_of, usage_of
from pipeline_lib.simulation.damage import may_tire, wearing_modes
from pipeline_lib.simulation.margins import wear_margin
from pipeline_lib.simulation.variables import can_integrate_scale
from pipeline_lib.simulation.yearly_loads import yearly_modes

# Remaining walls as shares of the median wall. The last one stands for a hole.
_WALLS = np.array([1.05, 0.85, 0.68, 0.53, 0.4, 0.28, 0.18, 0.1, 0.04, 0.005])
_SUBDIVISIONS = 3
# Deep cover weighs on a ring, and shallow cover lets a wheel do so: a search starts from each.
_COVERS = (1.0, -4.0)
# In units of beta^2 / 2: a point that is this much less likely than an age's best is left out.
_ALSO_RAN = 3.0
# In the same units: a yearly load has some twenty tries.
_MANY_YEARS = 3.0
_MOST_CENTRES = 24
# Between centres. With its load integrated out, a yearly mode's centres lie near the origin.
_GAP, _YEARLY_GAP = 1.3, 0.9

Pressures = tuple[tuple[float, float], ...]
"""Each as a factor, and an offset in MPa."""
UNCHANGED: Pressures = ((1.0, 0.0),)


class Ladder(NamedTuple):
    cost: Array
    """[pressure, mode, age, wall]: beta^2 / 2 of the pair."""
    load: Array
    """[pressure, mode, wall, coordinate]."""
    corrosion: Array
    """[age, wall, coordinate]."""


def centres_for(
    model: UnitModel, joint: Joint, ages: Array, smallest: float, pressures: Pressures, reach: float
) -> Array:
    """[centre, coordinate] for sampling the failures by these ages, down to `smallest`.

    They also serve corrosion that is up to `reach` times faster or slower.
    """
    if not len(joint):
        return np.zeros((0, 0))
    rungs = ladder(model, joint, ages, pressures, for_sampling=True, reach=reach)
    names = [*(name for name in model.modes if name != PERFORATION), PERFORATION]
    is_yearly = np.isin(names, yearly_modes(model))
    # Rounded, so that the order of points that tie does not hang on their last bits.
    cost = rungs.cost.round(2) - _MANY_YEARS * is_yearly[:, None, None]
    excess = (cost - cost.min(axis=(1, 3), keepdims=True)).round(2)
    farthest = -np.log(smallest) - 0.5
    kept = (excess < _ALSO_RAN) & (cost - excess < farthest)
    order = np.argsort(excess[kept], kind="stable")
    pressure, mode, age, wall = (each[order] for each in np.nonzero(kept))
    points = rungs.load[pressure, mode, wall] + rungs.corrosion[age, wall]

    if tiring := wear_pressures(model, joint, ages[-1], pressures):
        found = [wear_points(model, joint, ages[ages > 0], each) for each in tiring]
        near = [
            each.points.T[(each.beta > 0) & (each.beta**2 / 2 < farthest + 8)] for each in found
        ]
        points = np.vstack([*near, *((each[1:] + each[:-1]) / 2 for each in near), points])
    elif can_integrate_scale(model, joint):
        points[~is_yearly[mode], -1] = 0
    # A yearly load is integrated out, as the scale is for the other modes.
    loads = (LOAD_MODES[name].yearly for name in yearly_modes(model))
    points[:, [joint.position[y.variable] for y in loads if y and y.variable in joint.position]] = 0
    gap = _YEARLY_GAP if is_yearly.any() else _GAP
    while len(centres := spread_out(points, gap, _MOST_CENTRES + 1)) > _MOST_CENTRES:
        gap *= 1.3
    return centres


def ladder(
    model: UnitModel,
    joint: Joint,
    ages: Array,
    pressures: Pressures,
    *,
    for_sampling: bool,
    reach: float = 1,
) -> Ladder:
    """Modes are the model's stress modes in order, then perforation.

    `for_sampling` adds ages between those given, and each pressure again from shallow cover.
    """
    walls = _WALLS * joint.marginals["wall"].value(np.zeros(1))
    covers = _COVERS if for_sampling and "cover" in joint.position else (0.0,)
    load = _subdivided(_load_points(model, joint, walls, pressures, covers), axis=2)
    hole = np.zeros((len(load), 1, *load.shape[2:]))
    hole[:, :, :-1, 0] = 2 * FARTHEST
    load = np.concatenate([load, hole], axis=1)
    corrosion = _subdivided(_corrosion_points(model, joint, walls, ages, reach), axis=1)
    if for_sampling:
        corrosion = _subdivided(corrosion, axis=0)

    # A condition that the median unit already meets costs nothing.
    load_beta, corrosion_beta = (np.maximum(each[..., 0], 0) for each in (load, corrosion))
    return Ladder(
        (load_beta[:, :, None] ** 2 + corrosion_beta**2) / 2,
        -load_beta[..., None] * load[..., 1:],
        -corrosion_beta[..., None] * corrosion[..., 1:],
    )


def load_centres(model: UnitModel, joint: Joint, beta: float) -> Array:
    """Where the loads most likely break each wall that they break with an index near `beta`."""
    walls = _WALLS * joint.marginals["wall"].value(np.zeros(1))
    found = np.vstack([*_subdivided(_load_points(model, joint, walls, UNCHANGED, _COVERS), axis=2)])
    nearest = found[np.arange(len(found)), np.abs(found[..., 0] - beta).argmin(axis=1)]
    return -beta * nearest[:, 1:]


def wear_pressures(model: UnitModel, joint: Joint, years: float, among: Pressures) -> Pressures:
    """Of the lowest and highest pressure, those at which even a far-fetched unit might tire."""
    if not wearing_modes(model):
        return ()
    values, count = joint.values(2 * plain_points(0, len(joint), 64)), 64

    def tires(factor: float, offset: float) -> bool:
        changed = values.replaced(pressure=np.maximum(values["pressure"] * factor + offset, 0))
        return bool(may_tire(model, changed, capacity_of(model, changed, count).loss, years).any())

    return tuple(each for each in dict.fromkeys([among[0], among[-1]]) if tires(*each))


def wear_points(
    model: UnitModel, joint: Joint, ages: Array, pressure: tuple[float, float]
) -> DesignPoints:
    def margin(at: Array) -> Array:
        values = joint.values(at)
        changed = np.maximum(values["pressure"] * pressure[0] + pressure[1], 0)
        return wear_margin(model, values.replaced(pressure=changed), ages[:, None])

    names = [*load_variables(wearing_modes(model)), *_corrosion_variables(model)]
    start, moving = np.zeros((len(joint), len(ages))), joint.coordinates_of(names)
    return design_points(margin, start, moving, rounds=14, tolerance=0.1, damping=0.6)


def _load_points(
    model: UnitModel,
    joint: Joint,
    walls: Array,
    pressures: Pressures,
    covers: Sequence[float],
) -> Array:
    """[pressure, mode, wall, beta then cosines]: all pressures, from each score in `covers`."""
    modes = [name for name in model.modes if name != PERFORATION]
    shape = (len(covers) * len(pressures), len(modes), len(walls))
    if not modes:
        return np.zeros((*shape, len(joint) + 1))
    which, mode, wall = (each.reshape(-1, 1) for each in np.indices(shape))
    factor, offset = np.moveaxis(np.array(pressures)[which % len(pressures)], -1, 0)

    def margin(at: Array) -> Array:
        values = joint.values(at)
        values["pressure"] = np.maximum(values["pressure"] * factor + offset, 0)
        usages = [usage(walls[wall], 0.0) for usage in usage_of(model, values).values()]
        return -np.log(np.choose(mode, usages) + 1e-30)

    is_buried = np.array(["cover" in LOAD_MODES[name].variables for name in modes])[mode]
    scores = np.array(covers)[which // len(pressures)] * is_buried
    start = np.outer([name == "cover" for name in joint.names], scores)
    return _solved(margin, joint, load_variables(modes), shape, start)


def _corrosion_points(
    model: UnitModel, joint: Joint, walls: Array, ages: Array, reach: float
) -> Array:
    """[age, wall, beta then cosines]: from slow corrosion at the first age to fast at the last."""
    shape = (len(ages), len(walls))
    age, wall = (each.reshape(-1, 1) for each in np.indices(shape))
    pace = (reach ** np.interp(range(len(ages)), [1, max(len(ages) - 1, 2)], [-1, 1]))[age]

    def margin(at: Array) -> Array:
        values = joint.values(at)
        grown = wall_loss(model, values, ages[age])[0] - model.initial_loss
        return np.log(values["wall"] / (pace * grown + model.initial_loss + walls[wall]))

    return _solved(margin, joint, _corrosion_variables(model), shape)


def _corrosion_variables(model: UnitModel) -> list[str]:
    return [*WALL_VARIABLES, *LAWS[model.corrosion_law].variables]


def _solved(
    margin: Margin,
    joint: Joint,
    names: list[str],
    shape: tuple[int, ...],
    start: Array | None = None,
) -> Array:
    start = np.zeros((len(joint), np.prod(shape))) if start is None else start
    found = design_points(margin, start, joint.coordinates_of(names), rounds=5, tolerance=0.3)
    return np.vstack([found.beta, found.cosines]).T.reshape(*shape, -1)


def _subdivided(values: Array, axis: int) -> Array:
    """Linearly, with `_SUBDIVISIONS` steps for each one along `axis`."""
    size = values.shape[axis]
    places = np.linspace(0, size - 1, _SUBDIVISIONS * (size - 1) + 1)
    weights = np.maximum(1 - np.abs(places[:, None] - np.arange(size)), 0)
    return np.moveaxis(np.tensordot(weights, values, (1, axis)), 0, axis)
