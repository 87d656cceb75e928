"""The probability of a window of failure, accurate far into the tail.

A year of growth moves a defect's strength so little that the samples which fail in that year lie in
a thin sheet, which sampling rarely hits. So two variables are not sampled. The listed depth is
integrated in closed form. The most scattered load variable (the pivot) is replaced by the critical
depth that it gives. The rest come from Sobol points, steered by `proposal`.
docs/defect_sampler.md derives the estimator.
"""

import math
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
from scipy.special import gammaln, ndtr, ndtri, stdtrit

from pipeline_lib.common import Array
from pipeline_lib.defects.model import LOADS, RANDOM, SHORTEST, DefectSet
from pipeline_lib.defects.proposal import FAR, STEERED, Proposal, between, propose, z_slopes
from pipeline_lib.defects.windows import Window
from pipeline_lib.reliability.distributions import IMPOSSIBLE
from pipeline_lib.reliability.normal import normal_cdf
from pipeline_lib.reliability.sobol import Sobol

_AT_ONCE = 49_152
"""Samples worked on at a time: enough that the calls cost little beside the arithmetic."""
_FREEDOM = 8
"""Of the Student distribution from which the rate's score is drawn."""
_ROOT_TWO_PI = math.sqrt(2 * math.pi)
_NEAR_JUMP = 7
"""A side of a formula's jump that lies more deviations away is left out: it holds 1e-12."""
_TEMPERING = 0.8
"""Cells are drawn by their mass to this power, in case the map underrates one."""
_RARER_MODE = 0.06
"""The least share of the samples for leak, and for burst: they are reported apart."""
_WIDER = 0.1
"""Samples are spread this much wider than the map says: too narrow gives heavy weights."""
_AS_PROPOSED = (
    *("low", "width", "distance", "wall_shift", "wall_sd"),
    *("rate_mean", "rate_sd", "rate_by_wall", "rate_by_place"),
)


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
    normal = {name: ndtri(column).astype(np.float32) for name, column in uniform.items()}
    of_rate = rate.astype(np.float32), log_density.astype(np.float32)
    return Points(rng.uniform(0.05, 0.95), uniform, normal, *of_rate)


def pivots(defects: DefectSet) -> Array:
    """Each defect's most scattered load variable, or "" if none has a density."""
    scatter = np.hstack([defects.variables[n].sd / defects.variables[n].mean for n in LOADS])
    # One that takes only certain values has no density to integrate over.
    scatter *= [defects.variables[name].is_continuous for name in LOADS]
    # Rounded, so that the first of two equal scatters wins on every machine.
    first = scatter.round(5).argmax(axis=1)
    return np.where(scatter.max(axis=1) > 0, np.array(LOADS)[first], "")


class Cells(NamedTuple):
    """A `Proposal` as sampling uses it, by defect and cell."""

    chance: Array
    top: Array
    """The chance of this cell or an earlier one."""
    steering: dict[str, Array]
    """In single precision. Under a variable's name is its part of the direction."""
    shift: dict[str, Array]
    """By defect: the scores at which it is centred, so as to lie on one side of a jump."""

    def take(self, rows: Array | slice) -> "Cells":
        steering, shift = ({n: part[rows] for n, part in each.items()} for each in self[2:])
        return Cells(self.chance[rows], self.top[rows], steering, shift)


class Sampler:
    """One window of some defects. It is mapped once, on each side of any jump in the formula."""

    def __init__(self, defects: DefectSet, window: Window, pivot: str) -> None:
        self._defects, self._window, self._pivot = defects.in_single(), window, pivot
        self._maps = [
            (side, rows, _cells(*_map(defects.take(rows), window, side), _steered(pivot, side)))
            for side, rows in _sides(defects, window).items()
            if len(rows)
        ]

    def estimate(self, wanted: Array, draws: Points) -> Array:
        """An `Estimate` as one array, for the defects in the rows `wanted`."""
        total, size = np.zeros((3, len(self._defects))), max(_AT_ONCE // len(draws.rate), 1)
        is_wanted = np.bincount(wanted, minlength=len(self._defects)) > 0
        for side, rows, cells in self._maps:
            mapped = np.flatnonzero(is_wanted[rows])
            for start in range(0, len(mapped), size):
                chunk = mapped[start : start + size]
                some = self._defects.take(rows[chunk])
                found = _sample(some, self._window, self._pivot, side, cells.take(chunk), draws)
                total[:, rows[chunk]] += found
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


def _steered(pivot: str, side: str) -> list[str]:
    """Beside a jump, the length is drawn apart."""
    return [name for name in STEERED if name != pivot and (side == "any" or name != "length")]


def _cells(proposal: Proposal, shift: dict[str, Array], steered: list[str]) -> Cells:
    mass = proposal.mass
    chance = np.exp(_TEMPERING * np.log(mass / (mass.max(axis=1, keepdims=True) + 1e-300) + 1e-12))
    chance /= chance.sum(axis=1, keepdims=True)
    burst = chance[:, :-1].sum(axis=1, keepdims=True)
    wanted = np.clip(burst, _RARER_MODE, 1 - _RARER_MODE)
    chance = np.hstack([chance[:, :-1] * wanted / burst, 1 - wanted])

    # A variable without scatter has no part in the direction, and is left out only to save time.
    direction = {n: proposal.direction[n] for n in steered if proposal.direction[n].any()}
    # Given the critical depth, the others can stray along the load's direction only as far as
    # the pivot makes up for them.
    share = sum((part * part for part in direction.values()), np.zeros_like(mass))
    narrowed = np.sqrt(np.maximum(1 - share * (1 - proposal.thickness**2), 0))
    narrowed = np.minimum(narrowed + _WIDER, 1.0)
    steering = direction | {name: getattr(proposal, name) for name in _AS_PROPOSED}
    steering |= {
        "share": share,
        "narrowing": (1 - narrowed) / (share + 1e-12),
        "log_scale": np.log(narrowed * proposal.rate_sd * proposal.wall_sd / chance),
    }
    single = (
        {n: part.astype(np.float32) for n, part in each.items()} for each in (steering, shift)
    )
    return Cells(chance, np.cumsum(chance, axis=1), *single)


def _sample(
    defects: DefectSet, window: Window, pivot: str, side: str, cells: Cells, draws: Points
) -> Array:
    count, (rows, columns) = len(draws.rate), cells.top.shape
    cell, inside = _choose_cells(cells, count, draws.offset)
    at = {name: part.take(cell, mode="wrap") for name, part in cells.steering.items()}
    first = np.arange(0, rows * columns, columns)[:, None]
    intact, leaks = cell == first, cell == first + columns - 1
    scores, log_weight = _steer(at, _steered(pivot, side), cells.shift, draws, inside)
    values = defects.values(scores)
    on_side: Array | float = 1.0
    if side != "any":
        values["length"], on_side = _length_on(side, defects, window, values, draws)

    # Double precision from here on, since a window is the small gap between two critical depths.
    critical = (at["low"] + at["width"] * inside).astype(float)
    # Which way the pivot's score moves to raise the load.
    sign, variable = (1.0 if pivot == "pressure" else -1.0), defects.variables[pivot]
    values[pivot] = variable.mean
    z = defects.z(values, window.end).astype(float)
    left, fall = defects.formula.share.left_and_fall(critical, z)
    load = left / defects.pressure_ratio(window.end)
    value, by_log_load = _pivot_value(defects, pivot, load / defects.load(values))
    score = variable.score(value)
    density = by_log_load * fall / np.maximum(left * variable.slope(value, score), 1e-100)
    density *= at["width"] / _ROOT_TWO_PI
    exponent = score * score / -2

    ends = np.flatnonzero(intact | leaks)
    outward = np.where(leaks.take(ends), sign, -sign)
    beyond = normal_cdf(outward * score.take(ends))
    density.put(ends, beyond)
    exponent.put(ends, 0)
    if window.end.changed:
        # Survival of the other pressure depends on how far beyond the end cell's edge the load is.
        score.put(ends, outward * ndtri(np.maximum(beyond * inside.take(ends), 1e-300)))
        load.put(ends, defects.load(values | defects.values({pivot: score})).take(ends))

    terms = np.exp(exponent + log_weight) * density * on_side
    terms *= _depth_chance(defects, window, values, critical, intact, load)
    # Differences of neighbours leave out the variance that stratifying removes.
    steps = np.diff(terms, axis=1)
    by_mode = (terms.sum(axis=1, where=mode) for mode in (~leaks, leaks))
    return np.array([*by_mode, np.vecdot(steps, steps) / (2 * count - 2)]) / count


def _choose_cells(cells: Cells, count: int, offset: float) -> tuple[Array, Array]:
    """Stratified: each sample's cell as a flat index, and its place in it."""
    last = np.minimum(np.ceil(cells.top * count - offset), count).astype(int)
    counts = last.copy()
    counts[:, 1:] -= last[:, :-1]
    cell = np.repeat(np.arange(last.size), counts.ravel()).reshape(-1, count)
    below = cells.top.take(cell, mode="wrap") - (np.arange(count) + offset) / count
    return cell, (1 - below / cells.chance.take(cell, mode="wrap")).astype(np.float32)


def _steer(
    at: dict[str, Array], names: list[str], shift: dict[str, Array], draws: Points, inside: Array
) -> tuple[dict[str, Array], Array]:
    """Normal scores of the sampled variables, and the logarithm of their importance weight.

    `at` is the steering of each sample's cell.
    """
    wall = draws.normal["wall_thickness"] * at["wall_sd"]
    scores = {name: draws.normal[name] for name in names} | {"wall_thickness": wall}
    moving = [name for name in names if name in at]
    along = sum(at[name] * scores[name] for name in moving)
    move = at["distance"] - at["narrowing"] * along
    # Twice the fall in the logarithm of the true density, from the score as drawn to that used.
    fall = move * (2 * along + move * at["share"])
    fall += wall * wall - draws.normal["wall_thickness"] ** 2
    for name in moving:
        scores[name] = scores[name] + move * at[name]
    shifts = [(name, part) for name, part in shift.items() if name in scores]
    for name, part in (("wall_thickness", at["wall_shift"]), *shifts):
        fall += part * (2 * scores[name] + part)
        scores[name] = scores[name] + part
    scores["depth_rate"] = (
        at["rate_mean"]
        + at["rate_by_wall"] * scores["wall_thickness"]
        + at["rate_by_place"] * inside
        + at["rate_sd"] * draws.rate
    )
    fall += scores["depth_rate"] ** 2
    return scores, at["log_scale"] - draws.rate_log_density - fall / 2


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


def _pivot_value(defects: DefectSet, pivot: str, factor: Array) -> tuple[Array, Array]:
    """The pivot's value that multiplies the load at its mean by `factor`, and the size of its
    slope in the logarithm of that."""
    mean, formula = defects.variables[pivot].mean.astype(float), defects.formula
    if pivot == "strength":
        flow_stress = formula.flow_stress(mean) / factor
        return formula.strength_at(flow_stress), flow_stress / formula.flow_factor
    value = mean * factor if pivot == "pressure" else mean / factor
    return value, value


def _depth_chance(
    defects: DefectSet,
    window: Window,
    values: dict[str, Array],
    critical: Array,
    intact: Array,
    load: Array,
) -> Array:
    """The probability of a listed depth that puts the sample in the window."""
    wall, depth = values["wall_thickness"].astype(float), defects.variables["depth"]
    low: Any = -IMPOSSIBLE
    high = np.full_like(critical, IMPOSSIBLE)
    if window.fails:
        low = depth.score(critical * wall - defects.growth(values, window.end))
        low[intact] = -IMPOSSIBLE
    for moment in window.survived:
        # The margin keeps rounding from letting a load that bursts intact pipe pass as survived.
        felt = load * (defects.pressure_ratio(moment) * (1 + 1e-14))
        share = defects.burst_depth(felt, defects.z(values, moment).astype(float))
        np.minimum(share, defects.leak_depth, out=share)
        high = np.minimum(high, depth.score(share * wall - defects.growth(values, moment)))
    return between(low, high)
