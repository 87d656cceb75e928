"""Corrosion laws (van Deventer 2002, eq. 2.6.8; Rajeev, Imteaz and Gad). Years and mm."""

import numpy as np

from pipeline_lib.common import Array
from pipeline_lib.model.parts import Law


def power_of(exposure: Array, exponent: Array) -> Array:
    """`exposure` ** `exponent`, several times quicker for many exponents."""
    power = np.exp(exponent * np.log(np.maximum(exposure, 1e-12)))
    return power * (exposure > 0).astype(power.dtype)


POWER = Law(("k", "n"), "k", lambda values, exposure: power_of(exposure, values["n"]))
"""k T^n."""

LINEAR = Law(("rate",), "rate", lambda values, exposure: exposure)
"""rate T."""

TWO_PHASE = Law(
    ("a", "b", "c"),
    "b",
    lambda values, exposure: -np.expm1(-values["c"] * exposure),
    lambda values, exposure: values["a"] * exposure,
)
"""a T + b (1 - exp(-c T))."""
