"""Growing defects: their variables, and when they have failed (Yanez 2001, after Ahammed)."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import NamedTuple, get_args

import numpy as np

from pipeline_lib.common import Array
from pipeline_lib.config.defects import DefectVariable
from pipeline_lib.physics.burst import Formula, length_parameter
from pipeline_lib.reliability.distributions import Marginal

VARIABLES: tuple[str, ...] = get_args(DefectVariable)
# A formula reads one of the two strengths. The order is that of the sampled dimensions.
RANDOM = (
    "depth_rate",
    "wall_thickness",
    "length",
    "pressure",
    "strength",
    "model_error",
    "outside_diameter",
    "length_rate",
    "depth",
)
LOADS = ("model_error", "pressure", "strength")
SHORTEST = 0.5
"""A sampled length is at least this [mm]."""
# Of any sampled value, so that their products stay within single precision.
_LEAST, _MOST = 1e-6, 1e6

Values = Mapping[str, Array]


class PressureChange(NamedTuple):
    """From `years` after today, the pressure p is p * factor + offset [MPa]."""

    years: float
    factor: float = 1.0
    offset: float = 0.0


class Moment(NamedTuple):
    """A time in years from today, and whether the pressure has been changed by then."""

    years: float
    changed: bool = False


@dataclass(frozen=True)
class DefectSet:
    """Defects under one formula. Arrays have a row for each defect and a column for each sample."""

    formula: Formula
    leak_depth: float
    variables: Mapping[str, Marginal]
    elapsed: Array
    """Years from the survey to today."""
    new_pressure: Array
    """The changed pressure as a multiple of today's."""

    def __len__(self) -> int:
        return len(self.elapsed)

    def take(self, rows: Array | slice) -> "DefectSet":
        return replace(
            self,
            variables={name: variable.take(rows) for name, variable in self.variables.items()},
            elapsed=self.elapsed[rows],
            new_pressure=self.new_pressure[rows],
        )

    def in_single(self) -> "DefectSet":
        """Its variables in single precision, which halves the time to sample them."""
        variables = {name: variable.in_single() for name, variable in self.variables.items()}
        return replace(self, variables=variables, elapsed=self.elapsed.astype(np.float32))

    @np.errstate(over="ignore")
    def values(self, scores: Mapping[str, Array | float]) -> dict[str, Array]:
        """Values from standard normal scores. A negative rate is no growth."""
        values = {name: self.variables[name].value(u) for name, u in scores.items()}
        for name in values.keys() - {"depth"}:
            values[name] = values[name].clip(0.0 if name.endswith("_rate") else _LEAST, _MOST)
        return values

    def growth(self, values: Values, when: Moment) -> Array:
        """The depth gained since the survey."""
        return values["depth_rate"] * (self.elapsed + when.years)

    def z(self, values: Values, when: Moment) -> Array:
        length = values["length"] + values["length_rate"] * (self.elapsed + when.years)
        diameter, wall = values["outside_diameter"], values["wall_thickness"]
        return length_parameter(np.maximum(length, SHORTEST), diameter, wall)

    def pressure_ratio(self, when: Moment) -> Array | float:
        return self.new_pressure if when.changed else 1.0

    def intact_pressure(self, values: Values) -> Array:
        shape = self.formula.pressure_per_stress(
            values["outside_diameter"], values["wall_thickness"]
        )
        return values["model_error"] * self.formula.flow_stress(values["strength"]) * shape

    def load(self, values: Values) -> Array:
        """Today's pressure as a share of what the intact pipe holds."""
        return values["pressure"] / self.intact_pressure(values)

    def depth_share(self, values: Values, when: Moment) -> Array:
        return (values["depth"] + self.growth(values, when)) / values["wall_thickness"]

    def failure_pressure(self, values: Values, when: Moment) -> Array:
        x = np.clip(self.depth_share(values, when), 0.0, 1.0)
        share = self.formula.share.left(x, self.z(values, when))
        return np.where(x < 1, self.intact_pressure(values) * share, 0.0)

    def burst_depth(self, load: Array, z: Array) -> Array:
        """The share of the wall at which a defect bursts; -inf if the intact pipe would."""
        return np.where(load < 1, self.formula.share.depth_at(load, z), -np.inf)
