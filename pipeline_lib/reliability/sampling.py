"""Probabilities of many related events by importance sampling, with honest errors.

Points come from a mixture of unit normals around given centres. The error is the scatter between
independently scrambled Sobol sequences, so it holds for quasi-random points.
"""

from collections.abc import Callable
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
from scipy.special import ndtri

from pipeline_lib.common import Array
from pipeline_lib.reliability.sobol import Sobol

REPLICATES = 16
CHUNK = 2048
# Events times samples: enough that the calls cost little beside the arithmetic.
_AT_ONCE = 2**18
_DIMENSIONS = 48
# The share of points that stay around the origin, which bounds every weight.
_DEFENSIVE_SHARE = 0.2
_NEW_CENTRES = 4
# Short by less than this, a mixture is good enough to go on with.
_NEARLY = 2.0
_LEAST_NEED, _MOST_SHORT, _LEAST_SHARE = 0.7, 5.0, 0.016
_FARTHEST_CENTROID = 9.0
_NARROW, _FAR = 0.45, 3.0
# Within single precision. A point beyond it weighs nothing.
_LARGEST_EXPONENT = 80


class Outcome(NamedTuple):
    """What happens to each sample."""

    chance: Array
    """[event, sample]: 0 or 1, or between where the last coordinate is integrated out."""
    integrated: Array
    """By sample: whether it is."""
    label: Array
    """By sample: a small whole number, such as its failure mode."""


class Estimate(NamedTuple):
    replicates: Array
    """[event, replicate]: independent estimates of each probability."""
    total: Array
    """By replicate: the estimate of a certain event, which scatters around 1."""
    by_label: Array
    """[event, label]: each label's part of the probability."""
    centroids: Array
    """[event, coordinate]: the mean point of each event."""
    samples: int


Events = Callable[[Array], Outcome]


def mean_and_error(replicates: Array) -> tuple[Array, Array]:
    mean = replicates.sum(axis=-1) / REPLICATES
    misses = replicates - mean[..., None]
    return mean, np.sqrt(np.vecdot(misses, misses) / (REPLICATES * (REPLICATES - 1)))


def relative_error(replicates: Array) -> Array:
    mean, error = mean_and_error(replicates)
    return error / np.maximum(mean, 1e-300)


def plain_points(seed: int, dimensions: int, count: int) -> Array:
    """[coordinate, sample]: one evenly spread standard normal sample."""
    return _one_sequence(seed, count)[:dimensions]


def monte_carlo(events: Events, dimensions: int, labels: int, count: int, seed: int) -> Estimate:
    """Plain sampling with pseudo-random numbers."""
    generator, sums = np.random.default_rng(seed), _Sums(labels)
    while sums.count < count:
        points = generator.standard_normal((dimensions, CHUNK))
        sums.add(points, events(points), np.ones(CHUNK))
    return sums.estimate()


class Mixture:
    """Normals around the origin and `centres` [centre, coordinate]."""

    def __init__(
        self, centres: Array, count: int, shares: Array | None = None, widths: Array | None = None
    ) -> None:
        """`shares` are relative. `widths` are deviations along the line to the origin; all others
        are 1. Both start with the origin's."""
        shares = _first_shares(len(centres)) if shares is None else shares
        # Whole numbers of points in each replicate, so that the mixture is followed exactly.
        each = min(count, CHUNK) // REPLICATES
        shares = np.diff(np.round(np.cumsum(shares / shares.sum()) * each), prepend=0) / each
        self.centres = np.vstack([np.zeros(centres.shape[1]), centres])[shares > 0]
        self.widths = (np.ones(len(shares)) if widths is None else widths)[shares > 0]
        self.shares, self.count = shares[shares > 0], count
        self._sizes = np.linalg.norm(self.centres, axis=1, keepdims=True)
        # Each centre's noise is mirrored so that its first and most even coordinate points at it.
        mirrors = self.centres - self._sizes * np.eye(1, centres.shape[1])
        self._mirrors = mirrors * np.sqrt(2 / ((mirrors**2).sum(axis=1, keepdims=True) + 1e-300))

    def points(self, seed: int, start: int, count: int) -> Array:
        """[coordinate, sample], from the `start` of a chunk."""
        chunks = [_sobol_chunk(seed, at // CHUNK) for at in range(start, start + count, CHUNK)]
        centre = np.cumsum(self.shares).searchsorted(np.hstack([c[:count] for c, _ in chunks]))
        noise = np.hstack([each[: self.centres.shape[1], :count] for _, each in chunks])
        noise[:1] *= self.widths[centre]
        mirror = self._mirrors.T.take(centre, axis=1, mode="clip")
        mirror *= np.einsum("cs,cs->s", mirror, noise)
        noise -= mirror
        noise += self.centres.T.take(centre, axis=1, mode="clip")
        return noise

    def weights(self, points: Array, integrated: Array) -> Array:
        """True density over the mixture's, without the last coordinate where it is integrated."""
        exponent = self.centres @ points
        exponent -= self._sizes**2 / 2
        for row in np.flatnonzero(self.widths != 1):
            width, size = self.widths[row], self._sizes[row]
            beyond = exponent[row] / size - size / 2
            exponent[row] -= beyond**2 * (1 / width**2 - 1) / 2 + np.log(width)
        if integrated.any() and (last := self.centres[:, -1:]).any():
            exponent -= last * (points[-1] - last / 2) * integrated
        exponent = np.minimum(exponent.astype(np.float32), _LARGEST_EXPONENT)
        return 1 / (np.float32(self.shares) @ np.exp(exponent, out=exponent)).astype(float)


class Batch:
    """Some of a mixture's points. Many models may start from the same."""

    def __init__(self, mixture: Mixture, seed: int, start: int, count: int) -> None:
        self.mixture, self.seed, self.points = mixture, seed, mixture.points(seed, start, count)
        self._weights: dict[bytes, Array] = {}

    def weights(self, integrated: Array) -> Array:
        if (key := integrated.tobytes()) not in self._weights:
            self._weights[key] = self.mixture.weights(self.points, integrated)
        return self._weights[key]


def sample_until(
    events: Events, first: Batch, labels: int, shortfall: Callable[[Estimate], Array], most: int
) -> Estimate:
    """Sample with more points and better centres until no event falls short.

    `shortfall` is each event's error over the error that is wanted.
    """
    mixture, count, sums = first.mixture, 0, _Sums(labels)
    sums.add_batch(first, events)
    at_once = CHUNK * max(_AT_ONCE // (len(sums.sums) * CHUNK), 1)
    while True:
        while sums.count < count:
            batch = Batch(mixture, first.seed, sums.count, min(count - sums.count, at_once))
            sums.add_batch(batch, events)
        estimate = sums.estimate()
        # Events that one sample carries all tie, and the last bits must not choose among them.
        short = shortfall(estimate).round(3)
        if short.max(initial=0) <= 1 or sums.count >= most:
            return estimate
        if sums.count < CHUNK or short.max() >= _NEARLY:
            mixture = _improved(mixture, estimate, short, most)
        if sums.count < CHUNK:
            # So few points from so rough a mixture would only add noise.
            count, sums = mixture.count, _Sums(labels)
        else:
            wanted = sums.count * np.clip(short.max() ** 2, 1.25, 2)
            count = min(CHUNK * int(np.ceil(wanted / CHUNK)), most)


def _first_shares(others: int) -> Array:
    return np.r_[_DEFENSIVE_SHARE, np.full(others, (1 - _DEFENSIVE_SHARE) / max(others, 1))]


def _improved(old: Mixture, estimate: Estimate, short: Array, most: int) -> Mixture:
    """Each centre gets points in proportion to what the events nearest to it lack."""
    wanting = np.argsort(-short, kind="stable")[: (short > 1).sum()]
    added = spread_out(estimate.centroids[wanting], 0.8, _NEW_CENTRES, old.centres)
    places = np.vstack([old.centres, added])
    distance = (places**2).sum(axis=1) - 2 * estimate.centroids @ places.T
    nearest = distance.round(3).argmin(axis=1)
    need = np.full(len(places), _LEAST_NEED)
    np.maximum.at(need, nearest, np.minimum(short, _MOST_SHORT) ** 2)
    shares = np.r_[old.shares, np.full(len(added), old.shares.mean())] * need
    widths = np.r_[old.widths, np.ones(len(added))]
    growth = 2 ** int(np.clip(np.floor(np.log2(shares.sum())), 1, 2))
    # The worst event is mostly a thin sheet just past its limit state, which a narrow normal hits
    # more often. It must not lean on the last coordinate, which `weights` may have to leave out.
    hub = nearest[wanting[0]]
    if widths[hub] == 1 and np.linalg.norm(places[hub]) > _FAR and places[hub, -1] == 0:
        places, widths = np.vstack([places, places[hub]]), np.r_[widths, _NARROW]
        shares = np.r_[shares, 0.75 * shares[hub]]
        shares[hub] *= 0.25
    least = np.r_[_DEFENSIVE_SHARE / 3, np.full(len(places) - 1, _LEAST_SHARE)]
    shares = np.maximum(shares / shares.sum(), least)
    return Mixture(places[1:], min(estimate.samples * growth, most), shares, widths)


def spread_out(candidates: Array, gap: float, most: int, taken: Array | None = None) -> Array:
    """The first candidates that are `gap` apart, from one another, the origin and `taken`."""
    known = [np.zeros(candidates.shape[1]), *(() if taken is None else taken)]
    for point in known:
        candidates = candidates[((candidates - point) ** 2).sum(axis=1) > gap**2]
    chosen: list[Array] = []
    while len(candidates) and len(chosen) < most:
        chosen.append(candidates[0])
        candidates = candidates[((candidates - candidates[0]) ** 2).sum(axis=1) > gap**2]
    return np.reshape(chosen, (len(chosen), candidates.shape[1]))


class _Sums:
    """The running totals behind an `Estimate`."""

    def __init__(self, labels: int) -> None:
        self.labels, self.count = labels, 0
        self.sums: Any = 0.0
        self.total: Any = 0.0

    def add_batch(self, batch: Batch, events: Events) -> None:
        outcome = events(batch.points)
        self.add(batch.points, outcome, batch.weights(outcome.integrated))

    def add(self, points: Array, outcome: Outcome, weight: Array) -> None:
        weighted = outcome.chance * weight
        # Replicates take turns.
        replicates = np.einsum("eir->er", weighted.reshape(len(weighted), -1, REPLICATES))
        by_label = np.zeros((len(weighted), self.labels))
        for label in np.flatnonzero(np.bincount(outcome.label)[: self.labels]):
            by_label[:, label] = weighted @ (outcome.label == label)
        moments = weighted @ points.T
        if len(points):
            moments[:, -1] = weighted @ (points[-1] * ~outcome.integrated)
        self.sums = self.sums + np.hstack([replicates, by_label, moments])
        self.total = self.total + weight.reshape(-1, REPLICATES).sum(axis=0)
        self.count += len(weight)

    def estimate(self) -> Estimate:
        ends = [REPLICATES, REPLICATES + self.labels]
        replicates, by_label, moments = np.split(self.sums, ends, axis=1)
        # An event with a control variate can sum to about nothing, and has then no true centroid.
        mass = np.maximum(replicates.sum(axis=1, keepdims=True), 1e-300)
        centroids = moments / np.maximum(mass, np.abs(moments) / _FARTHEST_CENTROID)
        each = self.count / REPLICATES
        return Estimate(
            replicates / each, self.total / each, by_label / self.count, centroids, self.count
        )


@lru_cache(maxsize=4)
def _sequences(seed: int) -> list[Sobol]:
    streams = np.random.default_rng(seed).spawn(REPLICATES + 1)
    return [Sobol(_DIMENSIONS + 1, stream) for stream in streams]


@lru_cache(maxsize=128)
def _sobol_chunk(seed: int, chunk: int) -> tuple[Array, Array]:
    """Which centre each point takes, from 0 to 1, and its offset. Replicates take turns."""
    each = CHUNK // REPLICATES
    parts = [sequence.points(each, chunk * each) for sequence in _sequences(seed)[1:]]
    uniform = np.stack(parts, axis=-1).reshape(_DIMENSIONS + 1, CHUNK)
    return uniform[0], ndtri(uniform[1:])


@lru_cache(maxsize=8)
def _one_sequence(seed: int, count: int) -> Array:
    return ndtri(_sequences(seed)[0].points(count))
