"""Where to sample a window of failure: a rough map of it over the critical depth.

The critical depth c is the share of the wall at which the load bursts the defect. Its range is cut
into cells, with one more at each end: a load that bursts intact pipe, and one that lets the defect
leak. For each cell a linearised model gives its probability, and the likeliest other variables.
Every way to fail lies in some cell, so none is missed as a second design point can be.
The map and its constants decide the variance alone, never the mean: see docs/defect_sampler.md.
"""

from dataclasses import dataclass
from functools import reduce
from typing import NamedTuple

import numpy as np

from pipeline_lib.common import Array
from pipeline_lib.defects.model import LOADS, DefectSet, Moment
from pipeline_lib.defects.windows import Window
from pipeline_lib.reliability.distributions import IMPOSSIBLE
from pipeline_lib.reliability.normal import normal_cdf

FAR = 30.0
"""Scores are cut off here, where their probability is still above zero."""
STEERED = ("wall_thickness", "length", "outside_diameter", "length_rate", *LOADS)
# Which way each variable moves towards failure.
_ADVERSE = {"length": 1, "length_rate": 1, "pressure": 1, "outside_diameter": 1}
# Cells end at these scores of the load, at these of the depth, and at these shares of its range.
_LOAD_SCORES = np.array([-5.0, -3.2, -1.6, 0.0, 1.4, 2.8, 4.0, 5.2, 6.5])
_DEPTH_SCORES = np.array([-3.0, -1.4, 0.0, 1.2, 2.3, 3.3, 4.3, 5.3])
_EVEN_SHARES = np.array([0.0, 0.15, 0.35, 0.55, 0.72, 0.87, 1.0])
# The growth rate is summed over a grid of its score.
_RATE_STEP = 0.9
_RATE_SCORES = np.arange(-5, 8) * _RATE_STEP
_RATE_BLUR = 0.4
"""Each rate of the grid is smeared over this share of a step."""
_LEAST_RATE_VARIANCE = 0.1
_LEAST_NOISE = 0.4
"""The share of a window's blur that is left in any case, once the wall is known."""
_INSET, _INSET_DECAY = 1.0, 0.4
"""A normal's mean within a wide window lies about 1 / (1 + 0.4 m) inside an edge m away."""
_LEAST_WALL_SD = 0.8
"""Below the root of a half, the weights of a normal proposal can have no finite variance."""
_SECANT = 2.0
"""Slopes are taken over this many deviations, on the adverse side."""
_FARTHEST_PULL = 6.0
_ROOT_TWO_PI = 2.5
_OPEN = 1e3
"""A bound on the depth [mm] that is no bound."""
_IN_CACHE = 64
"""Defects whose cells are summed over the rates at a time."""
_POWERS = (_RATE_SCORES ** np.arange(3)[:, None]).astype(np.float32)


@dataclass(frozen=True)
class Proposal:
    """Arrays by defect and cell. The first and last cells have no width."""

    low: Array
    width: Array
    mass: Array
    """Rough probability of the cell."""
    direction: dict[str, Array]
    """The unit vector along which the load rises, in standard normal space."""
    distance: Array
    """How far along it to centre the samples."""
    thickness: Array
    """The spread, along it, of the loads that lie in the cell."""
    wall_shift: Array
    wall_sd: Array
    rate_mean: Array
    rate_sd: Array
    rate_by_wall: Array
    rate_by_place: Array
    """The rate's score follows the wall's and the place in the cell, to stay in the window."""


def between(low: Array, high: Array) -> Array:
    """P(low < U < high) for a standard normal, accurate in both tails."""
    # Mirrored into the lower tail, if it is nearer the upper.
    return np.maximum(normal_cdf(np.minimum(high, -low)) - normal_cdf(np.minimum(low, -high)), 0.0)


def propose(
    defects: DefectSet, window: Window, centre: dict[str, Array], z_at: dict[Moment, Array]
) -> Proposal:
    """The map around the values `centre`, where the length parameter is `z_at` each moment."""
    share, z = defects.formula.share, z_at[window.end]
    load = defects.load(centre) * defects.pressure_ratio(window.end)
    direct, through_z = _slopes(defects, centre, window.end)
    edges = _edges(defects, window, centre, load, z, _norm(direct))

    left = share.left(edges, z)
    reach = _SECANT * _norm(through_z) + 1e-3
    longer = z * np.exp(reach)
    if (jump := defects.formula.jump) is not None:
        longer = np.where(z <= jump, np.minimum(longer, jump), longer)
    weakening = np.log(left / share.left(edges, longer)) / reach
    slopes = direct | {name: direct[name] + weakening * part for name, part in through_z.items()}
    spread = _norm(slopes)
    score = np.clip(np.log(left / load) / spread, -FAR, FAR)

    direction = {name: _of_cells(slope / spread) for name, slope in slopes.items()}
    length = _norm(direction)
    direction = {name: part / length for name, part in direction.items()}
    beyond = np.full((len(score), 1), IMPOSSIBLE)
    upper, lower = np.hstack([beyond, score]), np.hstack([score, -beyond])
    distance, thickness = _of_cells(score), np.minimum((upper - lower) / np.sqrt(12), 1.0)
    distance[:, 0], distance[:, -1] = np.maximum(score[:, 0], 0), np.minimum(score[:, -1], 0)

    width = np.diff(edges, axis=1, prepend=edges[:, :1], append=edges[:, -1:])
    middle = _of_cells(edges)
    along_wall = direction["wall_thickness"]
    chance, pull, rate_mean, rate_variance = _depth_side(
        defects,
        window,
        z_at,
        defects.load(centre),
        middle,
        width,
        distance * along_wall,
        1 - along_wall**2,
    )
    wall_score = distance * along_wall + pull * (1 - along_wall**2)
    by_wall = middle * defects.variables["wall_thickness"].sd
    by_place = width * defects.variables["wall_thickness"].value(wall_score)
    known = by_wall**2 * (1 - along_wall**2) + by_place**2 / 12
    growth, noise = _as_reading(defects, window, rate_mean, rate_variance, known)
    # The first cell bursts whatever the depth.
    by_wall[:, 0] = 0
    rest = noise + growth**2
    follows = growth / rest
    return Proposal(
        low=middle - width / 2,
        width=width,
        mass=between(lower, upper) * chance,
        direction=direction,
        distance=distance - pull * along_wall,
        thickness=thickness,
        wall_shift=pull,
        wall_sd=np.maximum(np.sqrt(rest / (rest + by_wall**2)), _LEAST_WALL_SD),
        rate_mean=rate_mean - follows * (by_wall * wall_score + by_place / 2),
        rate_sd=np.sqrt(np.minimum(noise / rest, rate_variance)),
        rate_by_wall=follows * by_wall,
        rate_by_place=follows * by_place,
    )


def _as_reading(
    defects: DefectSet, window: Window, mean: Array, variance: Array, known: Array
) -> tuple[Array, Array]:
    """The window leaves the rate's score this `variance`, as a noisy reading of the growth would.

    Returns the growth for a unit of that score [mm], and the reading's variance [mm2] less the part
    that is `known` once the critical depth has been drawn.
    """
    low, high = (defects.values({"depth_rate": mean + half})["depth_rate"] for half in (-0.5, 0.5))
    growth = (high - low) * (defects.elapsed + window.end.years) + 1e-9
    noise = growth**2 / np.maximum(1 / variance - 1, 1e-6)
    least = _LEAST_NOISE * noise + defects.variables["depth"].sd ** 2
    return growth, np.maximum(noise - known, least)


def _norm(vector: dict[str, Array]) -> Array:
    return np.sqrt(sum(part * part for part in vector.values()) + 1e-24)


def _of_cells(at_edges: Array) -> Array:
    padded = np.concatenate([at_edges[:, :1], at_edges, at_edges[:, -1:]], axis=1)
    return (padded[:, 1:] + padded[:, :-1]) / 2


def z_slopes(defects: DefectSet, centre: dict[str, Array], when: Moment) -> dict[str, Array]:
    """The change of ln z for a unit of each variable's normal score."""
    return _slopes(defects, centre, when)[1]


def _slopes(
    defects: DefectSet, centre: dict[str, Array], when: Moment
) -> tuple[dict[str, Array], dict[str, Array]]:
    """Secants of ln load and ln z."""
    load, z = defects.load(centre), defects.z(centre, when)
    direct, through_z = {}, {}
    for name in STEERED:
        step, variable = _SECANT * _ADVERSE.get(name, -1), defects.variables[name]
        move = variable.value(step) - variable.value(0.0)
        moved = centre | {name: np.maximum(centre[name] + move, centre[name] / 10)}
        direct[name] = np.log(defects.load(moved) / load) / step
        if name not in LOADS:
            through_z[name] = np.log(defects.z(moved, when) / z) / step
    return direct, through_z


def _edges(
    defects: DefectSet,
    window: Window,
    centre: dict[str, Array],
    load: Array,
    z: Array,
    spread: Array,
) -> Array:
    """Cells that are narrow wherever either the load or the depth is likely."""
    by_load = defects.formula.share.depth_at(load * np.exp(spread * _LOAD_SCORES), z)
    scores = _DEPTH_SCORES * np.sqrt(0.5)
    sizes = defects.values({"depth": scores, "depth_rate": scores, "wall_thickness": -0.7 * scores})
    by_depth = defects.depth_share(centre | sizes, window.end)
    even = np.broadcast_to(_EVEN_SHARES * defects.leak_depth, (len(defects), len(_EVEN_SHARES)))
    edges = np.concatenate([by_load, by_depth, even], axis=1)
    return np.sort(np.clip(edges, 0.0, defects.leak_depth), axis=1)


class _ByRate(NamedTuple):
    """A part [defect, cell] less a part [defect, rate]."""

    of_cell: Array
    of_rate: Array

    def at(self, rows: slice) -> Array:
        """[rate, defect, cell]. Single precision is plenty for a map, and twice as fast."""
        of_cell, of_rate = (part[rows].astype(np.float32) for part in self)
        return of_cell - of_rate.T.repeat(of_cell.shape[1], axis=1).reshape(-1, *of_cell.shape)


def _depth_side(
    defects: DefectSet,
    window: Window,
    z_at: dict[Moment, Array],
    usual_load: Array,
    critical: Array,
    width: Array,
    wall_score: Array,
    wall_variance: Array,
) -> tuple[Array, Array, Array, Array]:
    """For each cell: the chance that the depth is in the window, its pull on the wall's score,
    and the mean and variance of the rate's score given that it is."""
    wall_variable, depth = defects.variables["wall_thickness"], defects.variables["depth"]
    wall = wall_variable.value(wall_score)
    rates = defects.values({"depth_rate": _RATE_SCORES})["depth_rate"]
    load = defects.formula.share.left(critical, z_at[window.end])
    load /= defects.pressure_ratio(window.end)
    # The last cell holds every lighter load too. After a cut in pressure, its edge would have
    # burst the defect beforehand.
    load[:, -1:] = np.minimum(load[:, -1:], usual_load)

    def bound(share: Array, when: Moment) -> _ByRate:
        return _ByRate(share * wall - depth.mean, rates * (defects.elapsed + when.years))

    low = bound(critical if window.fails else np.full_like(critical, -_OPEN), window.end)
    low.of_cell[:, 0] = -_OPEN
    highs = []
    for moment in window.survived:
        share = defects.formula.share.depth_at(load * defects.pressure_ratio(moment), z_at[moment])
        highs.append(bound(np.minimum(share, defects.leak_depth), moment))

    by_wall = critical * wall_variable.sd
    fixed = depth.sd**2 + by_wall**2 * wall_variance + (width * wall) ** 2 / 12 + 1e-6
    # A window narrower than the grid of rates must not slip through it.
    blur = _RATE_BLUR * np.gradient(rates, axis=1) * (defects.elapsed + window.end.years)
    noise = _ByRate(fixed, -blur * blur)
    parts = [
        _over_rates(noise.at(rows), low.at(rows), [high.at(rows) for high in highs])
        for rows in (slice(start, start + _IN_CACHE) for start in range(0, len(wall), _IN_CACHE))
    ]
    peak, total, first, second, pulled = np.concatenate(parts, axis=1).astype(float)
    mean = first / total
    variance = np.maximum(second / total - mean**2, _LEAST_RATE_VARIANCE)
    pull = np.clip(-by_wall * pulled / total, -_FARTHEST_PULL, _FARTHEST_PULL)
    chance = total * np.exp(peak) * _RATE_STEP / np.sqrt(2 * np.pi)
    if not any(moment.changed != window.end.changed for moment in window.survived[:1]):
        chance[:, 0] = not window.survived
    return chance, pull, mean, variance


def _over_rates(variance: Array, low: Array, highs: list[Array]) -> Array:
    """From a depth's window and variance: the largest exponent of its chance and, relative to that,
    its sum over the rates times 1, the rate's score, its square, and the pull on the depth."""
    per_sd = 1 / np.sqrt(variance)
    low, high = low * per_sd, (reduce(np.minimum, highs) if highs else _OPEN) * per_sd
    miss = np.abs(np.maximum(low, 0) + np.minimum(high, 0))
    opening = np.maximum(high - low, 1e-4)
    exponent = (miss * miss + _POWERS[2, :, None, None]) / -2
    peak = exponent.max(axis=0)
    # Right for a narrow window (its width times the density) and a far one (Mills' ratio).
    weight = np.exp(np.maximum(exponent - peak, -40))
    weight /= _ROOT_TWO_PI / opening + 1 + _ROOT_TWO_PI * miss
    inset = np.minimum(opening / 2, _INSET / (1 + _INSET_DECAY * miss))
    centre = np.maximum(low + inset, 0) + np.minimum(high - inset, 0)
    moments = np.einsum("pr,rdc->pdc", _POWERS, weight)
    return np.stack([peak, *moments, (weight * centre * per_sd).sum(axis=0)])
