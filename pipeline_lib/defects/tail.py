"""The probability of a window of failure, accurate far into the tail.

A year of growth moves a defect's strength so little that the samples which fail in that year lie in
a thin sheet, which sampling rarely hits. So two variables are not sampled. The listed depth is
integrated in closed form. The most scattered load variable (the pivot) is replaced by the critical
depth that it gives. The rest come from Sobol points, steered by `proposal`.
docs/defect_sampler.md derives the estimator.
"""

from collections.abc import Callable
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy.special import gammaln, ndtr, ndtri, stdtrit

from pipeline_lib.common import Array
from pipeline_lib.defects.model import LOADS, RANDOM, SHORTEST, DefectSet
from pipeline_lib.defects.proposal import FAR, STEERED, Proposal, between, propose, z_slopes
from pipeline_lib.defects.windows import Window
from pipeline_lib.reliability.distributions import IMPOSSIBLE
from pipeline_lib.reliability.sobol import Sobol

_IN_CACHE = 12_288
"""Samples worked on at a time."""
_FREEDOM = 8
"""Of the Student distribution from which the rate's score is drawn."""
_STEP = 1e-5
"""Of the critical depth, for the slope of the pivot's score."""
_NEAR_JUMP = 7
"""A side of a formula's jump that lies more deviations away is left out: it holds 1e-12."""
_TEMPERING = 0.8
"""Cells are drawn by their mass to this power, in case the map underrates one."""
_RARER_MODE = 0.06
"""The least share of the samples for leak, and for burst: they are reported apart."""
_WIDER = 0.1
"""Samples are spread this much wider than the map says: too narrow gives heavy weights."""


class Estimate(NamedTuple):
    burst: Array
    leak: Array
    variance: Array
    """Of their sum, as if the samples were independent; Sobol points do better."""


class Points(NamedTuple):
    offset: float
    """Where in its stratum of the critical depth each sample lies."""
    uniform: dict[str, Array]
    normal: dict[str, Array]
    rate: Array
    """Student scores, whose heavy tails cover a rate that the map misjudges."""
    rate_log_density: Array


@lru_cache(maxsize=16)
def points(count: int, seed: int) -> Points:
    rng = np.random.default_rng([seed, count])
    cube = Sobol(len(RANDOM), rng).points(count)
    uniform = dict(zip(RANDOM, cube, strict=True))
    rate = stdtrit(_FREEDOM, uniform["depth_rate"])
    # Over the normal density's constant, which the weights leave out too.
    peak = gammaln((_FREEDOM + 1) / 2) - gammaln(_FREEDOM / 2) - np.log(_FREEDOM / 2) / 2
    log_density = peak - (_FREEDOM + 1) / 2 * np.log1p(rate**2 / _FREEDOM)
    normal = {name: ndtri(column) for name, column in uniform.items()}
    return Points(rng.uniform(0.05, 0.95), uniform, normal, rate, log_density)


def pivots(defects: DefectSet) -> Array:
    """Each defect's most scattered load variable, or "" if none has any scatter."""
    scatter = np.hstack([defects.variables[n].sd / defects.variables[n].mean for n in LOADS])
    # Rounded, so that the first of two equal scatters wins on every machine.
    first = scatter.round(5).argmax(axis=1)
    return np.where(scatter.max(axis=1) > 0, np.array(LOADS)[first], "")


class Sampler:
    """One window of some defects. It is mapped once, on each side of any jump in the formula."""

    def __init__(self, defects: DefectSet, window: Window, pivot: str) -> None:
        self._defects, self._window, self._pivot = defects, window, pivot
        self._maps = [
            (side, rows, *_map(defects.take(rows), window, side))
            for side, rows in _sides(defects, window).items()
            if len(rows)
        ]

    def estimate(self, wanted: Array, draws: Points) -> Array:
        """An `Estimate` as one array, for the defects in the rows `wanted`."""
        total, size = np.zeros((3, len(self._defects))), max(_IN_CACHE // len(draws.rate), 1)
        for side, rows, proposal, shift in self._maps:
            mapped = np.flatnonzero(np.isin(rows, wanted))
            for start in range(0, len(mapped), size):
                chunk = mapped[start : start + size]
                total[:, rows[chunk]] += _sample(
                    self._defects.take(rows[chunk]),
                    self._window,
                    self._pivot,
                    side,
                    proposal.take(chunk),
                    {name: part[chunk] for name, part in shift.items()},
                    draws,
                )
        return total[:, wanted]


def _sides(defects: DefectSet, window: Window) -> dict[str, Array]:
    """A jump in the formula splits the samples: short throughout, passing it, long throughout."""
    if defects.formula.jump is None:
        return {"any": np.arange(len(defects))}
    distance = _to_jump(defects, window)[0].ravel()
    near = {"short": distance > -_NEAR_JUMP, "long": distance < _NEAR_JUMP}
    if window.survived and window.survived[0].years < window.end.years:
        passed = _to_jump(defects, Window(window.survived[0], ()))[0].ravel()
        near["passing"] = (distance < _NEAR_JUMP) & (passed > -_NEAR_JUMP)
    return {side: np.flatnonzero(rows) for side, rows in near.items()}


def _to_jump(defects: DefectSet, window: Window) -> tuple[Array, dict[str, Array]]:
    """Deviations from the median defect to the jump, and the direction in which it lies."""
    centre = defects.values(dict.fromkeys(RANDOM, 0.0))
    slopes = z_slopes(defects, centre, window.end)
    spread = np.sqrt(sum(slope**2 for slope in slopes.values()) + 1e-24)
    distance = np.log(defects.formula.jump / defects.z(centre, window.end)) / spread
    return distance, {name: slope / spread for name, slope in slopes.items()}


def _map(defects: DefectSet, window: Window, side: str) -> tuple[Proposal, dict[str, Array]]:
    """The proposal, and the scores at which it is centred so as to lie on `side` of the jump."""
    shift: dict[str, Array] = {}
    if side != "any":
        distance, direction = _to_jump(defects, window)
        low, high = -_NEAR_JUMP * (side != "long"), _NEAR_JUMP * (side != "short")
        shift = {name: np.clip(distance, low, high) * part for name, part in direction.items()}
    centre = defects.values({name: shift.get(name, 0.0) for name in RANDOM})
    z_at = {moment: defects.z(centre, moment) for moment in (window.end, *window.survived)}
    if (jump := defects.formula.jump) is not None:
        for moment, z in z_at.items():
            is_long = side == "long" or (side == "passing" and moment.years == window.end.years)
            z_at[moment] = np.maximum(z, jump * 1.0001) if is_long else np.minimum(z, jump)
    return propose(defects, window, centre, z_at), shift


def _sample(
    defects: DefectSet,
    window: Window,
    pivot: str,
    side: str,
    proposal: Proposal,
    shift: dict[str, Array],
    draws: Points,
) -> Array:
    count = len(draws.rate)
    cell, inside, chance = _choose_cells(proposal.mass, count, draws.offset)

    def spread(of_cells: Array) -> Array:
        return of_cells.take(cell, mode="clip")

    first = np.arange(0, chance.size, chance.shape[1])[:, None]
    intact, leaks = cell == first, cell == first + chance.shape[1] - 1
    width = spread(proposal.width)
    critical = spread(proposal.low) + width * inside
    scores, log_weight = _steer(
        proposal, pivot, shift, draws, inside, spread, steer_length=side == "any"
    )
    values = defects.values(scores)
    weight = np.exp(log_weight) / spread(chance)
    if side != "any":
        values["length"], probability = _length_on(side, defects, window, values, draws)
        weight *= probability

    # From here on a larger score means a larger load.
    sign, variable = (1.0 if pivot == "pressure" else -1.0), defects.variables[pivot]
    values[pivot] = variable.mean
    base, z = defects.load(values), defects.z(values, window.end)
    ratio = defects.pressure_ratio(window.end)
    loads = defects.formula.share.left(np.array([critical, critical + _STEP]), z) / ratio
    load = loads[0]
    score, next_score = sign * variable.score(_pivot_value(defects, pivot, loads / base))
    density = np.exp(-score * score / 2) * (score - next_score) / (_STEP * np.sqrt(2 * np.pi))
    density *= width
    ends = intact | leaks
    outward = np.where(leaks[ends], 1.0, -1.0)
    density[ends] = ndtr(outward * score[ends])
    if window.end.changed:
        # Survival of the other pressure depends on how far beyond the end cell's edge the load is.
        score[ends] = outward * ndtri(np.maximum(density[ends] * inside[ends], 1e-300))
        load = np.where(ends, defects.load(values | defects.values({pivot: sign * score})), load)

    terms = weight * density * _depth_chance(defects, window, values, critical, intact, load)
    # Differences of neighbours leave out the variance that stratifying removes.
    steps = np.diff(terms, axis=1)
    sums = (
        np.vecdot(terms, ~leaks),
        np.vecdot(terms, leaks),
        np.vecdot(steps, steps) / (2 * count - 2),
    )
    return np.array(sums) / count


def _choose_cells(mass: Array, count: int, offset: float) -> tuple[Array, Array, Array]:
    """Stratified: each sample's cell as a flat index, its place in it, and each cell's chance."""
    chance = (mass / (mass.max(axis=1, keepdims=True) + 1e-300) + 1e-12) ** _TEMPERING
    chance /= chance.sum(axis=1, keepdims=True)
    burst = chance[:, :-1].sum(axis=1, keepdims=True)
    wanted = np.clip(burst, _RARER_MODE, 1 - _RARER_MODE)
    chance = np.hstack([chance[:, :-1] * wanted / burst, 1 - wanted])
    top = np.cumsum(chance, axis=1)
    last = np.ceil(top * count - offset).astype(int).clip(0, count)
    counts = np.diff(last, axis=1, prepend=0).ravel()
    cell = np.repeat(np.arange(chance.size), counts).reshape(-1, count)
    below = top.take(cell) - (np.arange(count) + offset) / count
    return cell, 1 - below / chance.take(cell), chance


def _steer(
    proposal: Proposal,
    pivot: str,
    shift: dict[str, Array],
    draws: Points,
    inside: Array,
    spread: Callable[[Array], Array],
    steer_length: bool,
) -> tuple[dict[str, Array], Array]:
    """Normal scores of the sampled variables, and the logarithm of their importance weight."""
    names = [name for name in STEERED if name != pivot and (steer_length or name != "length")]
    # Given the critical depth, the others can stray along the load's direction only as far as
    # the pivot makes up for them.
    share = sum(proposal.direction[name] ** 2 for name in names)
    narrowed = np.sqrt(np.maximum(1 - share * (1 - proposal.thickness**2), 0))
    narrowed = np.minimum(narrowed + _WIDER, 1.0)
    direction = {name: spread(proposal.direction[name]) for name in names}
    normal = draws.normal | {
        "wall_thickness": draws.normal["wall_thickness"] * spread(proposal.wall_sd)
    }
    along = sum(direction[name] * normal[name] for name in names)
    along = spread(proposal.distance) - spread((1 - narrowed) / (share + 1e-12)) * along
    scores = {name: normal[name] + along * direction[name] for name in names}
    scores["wall_thickness"] += spread(proposal.wall_shift)
    for name in shift.keys() & scores.keys():
        scores[name] += shift[name]
    scores["depth_rate"] = (
        spread(proposal.rate_mean)
        + spread(proposal.rate_by_wall) * scores["wall_thickness"]
        + spread(proposal.rate_by_place) * inside
        + spread(proposal.rate_sd) * draws.rate
    )
    proposed = sum(draws.normal[name] ** 2 for name in names) / 2 - draws.rate_log_density
    scale = spread(np.log(narrowed * proposal.rate_sd * proposal.wall_sd))
    return scores, proposed + scale - sum(u * u for u in scores.values()) / 2


def _length_on(
    side: str, defects: DefectSet, window: Window, values: dict[str, Array], draws: Points
) -> tuple[Array, Array]:
    """Listed lengths drawn on one side of the jump, and the probability of that side."""
    variable = defects.variables["length"]
    at_jump = np.sqrt(defects.formula.jump * values["outside_diameter"] * values["wall_thickness"])

    def score(years: float) -> Array:
        longest = at_jump - values["length_rate"] * (defects.elapsed + years)
        return np.where(longest > SHORTEST, variable.score(longest), -FAR).clip(-FAR, FAR)

    end = score(window.end.years)
    start = score(window.survived[0].years) if window.survived else end
    far = np.full_like(end, FAR)
    low, high = {"short": (-far, end), "passing": (end, start), "long": (start, far)}[side]
    probability, flip = between(low, high), np.where(low + high > 0, -1.0, 1.0)
    lowest = ndtr(np.minimum(flip * low, flip * high))
    u = flip * ndtri(np.clip(lowest + probability * draws.uniform["length"], 1e-300, 1 - 1e-16))
    return variable.value(u), probability


def _pivot_value(defects: DefectSet, pivot: str, factor: Array) -> Array:
    """The pivot's value that multiplies the load at its mean by `factor`."""
    mean, formula = defects.variables[pivot].mean, defects.formula
    if pivot == "strength":
        return formula.strength_at(formula.flow_stress(mean) / factor)
    return mean * factor if pivot == "pressure" else mean / factor


def _depth_chance(
    defects: DefectSet,
    window: Window,
    values: dict[str, Array],
    critical: Array,
    intact: Array,
    load: Array,
) -> Array:
    """The probability of a listed depth that puts the sample in the window."""
    wall, depth = values["wall_thickness"], defects.variables["depth"]
    low = np.full_like(critical, -IMPOSSIBLE)
    if window.fails:
        low = depth.score(critical * wall - defects.growth(values, window.end))
        low = np.where(intact, -IMPOSSIBLE, low.clip(-IMPOSSIBLE, IMPOSSIBLE))
    high = np.full_like(critical, IMPOSSIBLE)
    for moment in window.survived:
        # The margin keeps rounding from letting a load that bursts intact pipe pass as survived.
        felt = load * (defects.pressure_ratio(moment) * (1 + 1e-14))
        share = np.minimum(defects.burst_depth(felt, defects.z(values, moment)), defects.leak_depth)
        high = np.minimum(high, depth.score(share * wall - defects.growth(values, moment)))
    return between(low, np.maximum(high, -IMPOSSIBLE))
