"""Failure pressure of a steel pipe with a metal-loss defect.

Each formula is the pressure that the intact pipe holds, times the share of it that the defect
leaves. That share depends on x = depth / wall and z = length^2 / (outside diameter * wall).
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from pipeline_lib.common import Array

TEN_KSI = 68.95
B31G_LONG = 20.0
DEEPEST = 0.999
"""The share of the wall just short of a hole, at which some formulas give a strength of 0."""


def length_parameter(length: Array, diameter: Array, wall: Array) -> Array:
    """z = L^2 / (D t)."""
    return length * length / (diameter * wall)


def kiefner_bulging(z: Array) -> Array:
    """Kiefner's two-branch bulging factor M (Lee and Pyun 2002, eq. 5 and 6, unrounded)."""
    short = np.minimum(z, 50.0)
    return np.where(z > 50.0, 3.3 + 0.032 * z, np.sqrt(1 + short * (0.6275 - 0.003375 * short)))


@dataclass(frozen=True)
class BulgingShare:
    """The share (1 - a x) / (1 - a x / M) (Lee and Pyun 2002, eq. 1)."""

    terms: Callable[[Array], tuple[Array | float, Array]]
    """From z: the area factor a, and 1 / M."""

    def left(self, x: Array, z: Array) -> Array:
        area, inverse = self.terms(z)
        return (1 - area * x) / (1 - area * x * inverse)

    def left_and_fall(self, x: Array, z: Array) -> tuple[Array, Array]:
        """The share, and how fast it falls with x."""
        area, inverse = self.terms(z)
        lost = area * x
        held = 1 - lost * inverse
        return (1 - lost) / held, area * (1 - inverse) / (held * held)

    def depth_at(self, share: Array, z: Array) -> Array:
        """The x that leaves `share`: 0 for a share of 1 or more, above 1 if no depth does."""
        area, inverse = self.terms(z)
        share = np.minimum(share, 1.0)
        return (1 - share) / (area * (1 - share * inverse))


class PcorrcShare:
    """The share 1 - x (1 - exp(-0.157 L / sqrt(R (t - depth)))), with R = D / 2."""

    def left(self, x: Array, z: Array) -> Array:
        return 1 + x * np.expm1(-0.157 * np.sqrt(2 * z / np.maximum(1 - x, 1e-12)))

    def left_and_fall(self, x: Array, z: Array) -> tuple[Array, Array]:
        """The share, and how fast it falls with x."""
        ligament = np.maximum(1 - x, 1e-12)
        power = 0.157 * np.sqrt(2 * z / ligament)
        lost = -np.expm1(-power)
        return 1 - x * lost, lost + x * (1 - lost) * power / (2 * ligament)

    def depth_at(self, share: Array, z: Array) -> Array:
        """Bisection, ended by a secant step: the formula has no closed inverse."""
        share = np.minimum(share, 1.0)
        low, step = np.zeros(np.broadcast(share, z).shape), 1.0
        for _ in range(12):
            step /= 2
            low += step * (self.left(low + step, z) > share)
        above, below = self.left(low, z), self.left(low + step, z)
        return low + step * (above - share) / (above - below)


@dataclass(frozen=True)
class Formula:
    """A burst formula. Lengths in mm; strengths and pressures in MPa."""

    share: BulgingShare | PcorrcShare
    strength: str = "yield_strength"
    flow_factor: float = 1.0
    flow_offset: float = 0.0
    max_depth: float = 0.8
    """The deepest x that the formula is meant for."""
    mean_diameter: bool = False
    jump: float | None = None
    """The z beyond which the share drops by a step."""
    capped: bool = False
    """Whether the safe pressure stops at the design pressure."""

    def flow_stress(self, strength: Array) -> Array:
        return self.flow_factor * strength + self.flow_offset

    def strength_at(self, flow_stress: Array) -> Array:
        return (flow_stress - self.flow_offset) / self.flow_factor

    def pressure_per_stress(self, diameter: Array, wall: Array) -> Array:
        return 2 * wall / (diameter - wall if self.mean_diameter else diameter)

    def pressure(
        self, depth: Array, length: Array, diameter: Array, wall: Array, strength: Array
    ) -> Array:
        """Failure pressure; 0 once the defect is through the wall. `diameter` is the outside."""
        x = np.clip(depth / wall, 0.0, 1.0)
        share = self.share.left(x, length_parameter(length, diameter, wall))
        intact = self.flow_stress(strength) * self.pressure_per_stress(diameter, wall)
        return np.where(x >= 1, 0.0, intact * share)

    def safe_pressure(
        self, failure: Array, diameter: Array, wall: Array, strength: Array, design_factor: float
    ) -> Array:
        """From the failure pressure. ASME B31G-1991 caps it at 2 SMYS t F / D."""
        at_yield = strength * self.pressure_per_stress(diameter, wall)
        return design_factor * (np.minimum(failure, at_yield) if self.capped else failure)


def _b31g_terms(z: Array) -> tuple[Array, Array]:
    """A parabola if short; if long, a rectangle with no support (Lee and Pyun, eq. 2 to 4)."""
    is_long = z > B31G_LONG
    return np.where(is_long, 1.0, 2 / 3), np.where(is_long, 0.0, 1 / np.sqrt(1 + 0.8 * z))


_MODIFIED = Formula(BulgingShare(lambda z: (0.85, 1 / kiefner_bulging(z))), flow_offset=TEN_KSI)

FORMULAS = {
    "b31g": Formula(BulgingShare(_b31g_terms), flow_factor=1.1, jump=B31G_LONG, capped=True),
    "mb31g": _MODIFIED,
    "mb31g_110": replace(_MODIFIED, flow_factor=1.1, flow_offset=0.0),
    "ahammed": replace(_MODIFIED, share=BulgingShare(lambda z: (1.0, 1 / kiefner_bulging(z)))),
    "dnv": Formula(
        BulgingShare(lambda z: (1.0, 1 / np.sqrt(1 + 0.31 * z))),
        strength="tensile_strength",
        max_depth=0.85,
        mean_diameter=True,
    ),
    # No limit of depth is published with PCORRC here; it is given that of B31G.
    "pcorrc": Formula(PcorrcShare(), strength="tensile_strength"),
}
