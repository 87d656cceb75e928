"""Stresses in a buried pipe. Lengths in mm, loads in N, pressures and stresses in MPa."""

import numpy as np

from pipeline_lib.common import Array


def hoop_stress(pressure: Array, radius: Array, wall: Array) -> Array:
    """Thin-wall hoop stress, p r / t (van Deventer 2002, eq. 4.2.1)."""
    return pressure * radius / wall


def earth_load(earth_coefficient: Array, soil_weight: Array, ditch_width: Array) -> Array:
    """Marston's load of the backfill [N/mm], Cd gamma Bd^2 (eq. 4.2.2); weight in N/mm3."""
    return earth_coefficient * soil_weight * ditch_width * ditch_width


def traffic_load(
    impact_factor: Array, surface_coefficient: Array, wheel_load: Array, effective_length: Array
) -> Array:
    """The load of a wheel on the pipe [N/mm], Ic Ct F / Le (eq. 4.2.3)."""
    return impact_factor * surface_coefficient * wheel_load / effective_length


def ring_bending_stress(moment_load: Array, stiffening: Array, radius: Array, wall: Array) -> Array:
    """Spangler's stress from a vertical load, 6 km W E t r / (E t^3 + 24 kd p r^3).

    `moment_load` is km W [N/mm], and `stiffening` is kd p / E: pressure rounds the ring again.
    """
    rounding = 24 * stiffening * radius * radius * radius
    return 6 * moment_load * radius * wall / (wall * wall * wall + rounding)


def supported_ring_stress(
    moment: Array, stiffening: Array, support: Array, slenderness: Array
) -> Array:
    """Spangler's stress in a flexible ring that the soil holds at its sides.

    `moment` is km times the vertical pressure, `stiffening` is kd p / E, `support` is E' / E and
    `slenderness` is D / t. The soil enters as in the Iowa formula, whose E I + 0.061 E' r^3 gives
    0.061 x 12 / 8.
    """
    square = slenderness * slenderness
    return 3 * moment * square / (1 + (3 * stiffening + 0.0915 * support) * square * slenderness)


def ground_step_stress(
    modulus: Array, soil_modulus: Array, poisson: float, diameter: Array, wall: Array
) -> Array:
    """The largest bending stress for each millimetre by which the ground steps across a pipe.

    An endless beam on springs, of Vesic's stiffness; `poisson` is the soil's. The curvature peaks
    at exp(-pi/4) sin(pi/4) sqrt(K / (4 E I)).
    """
    rigidity = modulus * np.pi / 64 * (diameter**4 - (diameter - 2 * wall) ** 4)
    relative = soil_modulus * diameter**4 / rigidity
    springs = 0.65 * soil_modulus / (1 - poisson**2) * relative ** (1 / 12)
    return 0.3224 * modulus * diameter / 2 * np.sqrt(springs / (4 * rigidity))


def thermal_stress(expansion: Array, modulus: Array, temperature_change: Array) -> Array:
    """Axial stress of a restrained pipe, alpha E dtheta (section 4.3)."""
    return expansion * modulus * temperature_change


def axial_bending_stress(modulus: Array, radius: Array, curvature: Array) -> Array:
    """E r chi, with the `curvature` of the pipe's axis in 1/mm (section 4.3)."""
    return modulus * radius * curvature


def von_mises_stress(circumferential: Array, axial: Array) -> Array:
    """The equivalent of two principal stresses (chapter 5)."""
    return np.sqrt(circumferential * (circumferential - axial) + axial * axial)


def pit_root_shear(pressure: Array, radius: Array, ligament: Array, pit_width: Array) -> Array:
    """The largest shear under a pit (eq. 2.6.6). `ligament` is the wall less the pit's depth."""
    return pressure * np.hypot(3 / 8 * pit_width, radius / 2) / ligament


def vertical_pressure(soil_weight: Array, cover: Array, wheel_load: Array) -> Array:
    """Overburden plus Boussinesq's stress straight under a wheel; weight in N/mm3."""
    return soil_weight * cover + 3 * wheel_load / (2 * np.pi * cover * cover)


def rigid_ring_stress(vertical: Array, lateral_coefficient: Array, slenderness: Array) -> Array:
    """Thrust and bending in a cast-iron ring (Rajeev, Imteaz and Gad, eq. 3).

    `slenderness` is D / (2 t).
    """
    bending = 1.5 * (1 - lateral_coefficient) * vertical
    return (lateral_coefficient * vertical + bending * slenderness) * slenderness
