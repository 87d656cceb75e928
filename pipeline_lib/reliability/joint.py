"""Correlated variables as a function of independent standard normal coordinates."""

from collections.abc import Collection, Iterable, Mapping
from typing import Any

import numpy as np

from pipeline_lib.common import Array
from pipeline_lib.errors import PipespanError
from pipeline_lib.reliability.distributions import Marginal
from pipeline_lib.reliability.normal import normal_cdf

# Lets a correlation of 1 be factorised.
_JITTER = 1e-10
# Of its mean, for a variable that is above 0. Powers of less would leave single precision.
_LEAST_SHARE = 1e-4


class Joint:
    """A Gaussian copula. Coordinate i belongs to `names[i]`, and no variable uses a later one.

    `floors` holds the least value that each variable may take, where it has one.
    """

    def __init__(
        self,
        marginals: Mapping[str, Marginal],
        correlations: Iterable[tuple[str, str, float]] = (),
        floors: Mapping[str, float] | None = None,
    ) -> None:
        self.marginals, self.floors = marginals, floors or {}
        self.names = [name for name, each in marginals.items() if not each.is_fixed]
        self.position = {name: index for index, name in enumerate(self.names)}
        self.correlation = np.eye(len(self.names))
        for first, second, value in correlations:
            if first in self.position and second in self.position:
                i, j = self.position[first], self.position[second]
                self.correlation[i, j] = self.correlation[j, i] = value
        self._mixed = (self.correlation != 0).sum(axis=1) > 1
        self.factor = self._factorise() if self._mixed.any() else self.correlation

    def __len__(self) -> int:
        return len(self.names)

    def values(self, coordinates: Array) -> "Values":
        """`coordinates` has one row for each of `names`."""
        return Values(self, coordinates)

    def score(self, name: str, coordinates: Array) -> Array:
        index = self.position[name]
        if self._mixed[index]:
            flat = coordinates.reshape(len(coordinates), -1)
            return (self.factor[index] @ flat).reshape(coordinates.shape[1:])
        return coordinates[index]

    def coordinates_of(self, names: Collection[str]) -> Array:
        """The coordinates that move any of these variables."""
        rows = [index for name, index in self.position.items() if name in names]
        return np.flatnonzero(self.factor[rows].any(axis=0))

    def last_exceeds(self, threshold: Array, coordinates: Array) -> Array:
        """The probability that the last variable is above `threshold`, given all the others."""
        score = self.marginals[self.names[-1]].score(threshold)
        if not self._mixed[-1]:
            return normal_cdf(-score)
        expected = (self.factor[-1, :-1] @ coordinates[:-1]).astype(score.dtype)
        return normal_cdf((expected - score) / float(self.factor[-1, -1]))

    def _factorise(self) -> Array:
        try:
            return np.linalg.cholesky(self.correlation + _JITTER * np.eye(len(self)))
        except np.linalg.LinAlgError:
            names = ", ".join(np.array(self.names)[self._mixed])
            raise PipespanError(
                f"The correlations between {names} contradict one another. Weaken them, or list "
                "every pair, in `correlations`."
            ) from None


class Values(dict[str, Any]):
    """Values by name, each worked out when first asked for. A fixed variable is one number."""

    def __init__(self, joint: Joint, coordinates: Array) -> None:
        self.joint, self.coordinates = joint, coordinates

    def __missing__(self, name: str) -> Any:
        marginal = self.joint.marginals[name]
        score = 0.0 if marginal.is_fixed else self.joint.score(name, self.coordinates)
        value = marginal.value(score)
        if name in self.joint.floors:
            value = np.maximum(value, self.joint.floors[name])
        self[name] = value
        return value

    def replaced(self, **values: Any) -> "Values":
        other = Values(self.joint, self.coordinates)
        other.update(self, **values)
        return other

    def take(self, samples: Array) -> "Values":
        other = Values(self.joint, self.coordinates[:, samples])
        other.update({name: v[samples] if np.ndim(v) else v for name, v in self.items()})
        return other


class Single(Values):
    """The same values in single precision, in which NumPy's exp and log are three times quicker."""

    def __init__(self, values: Values) -> None:
        super().__init__(values.joint, values.coordinates)
        self._double = values

    def __missing__(self, name: str) -> Any:
        value, marginal = self._double[name], self.joint.marginals[name]
        if self.joint.floors.get(name) and not (marginal.is_fixed or marginal.logarithmic):
            value = np.maximum(value, _LEAST_SHARE * marginal.mean)
        self[name] = np.float32(value)
        return self[name]
