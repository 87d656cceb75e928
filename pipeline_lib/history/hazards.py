"""The physical hazard as the forecast uses it: a rate per km for each segment and year."""

from collections.abc import Callable
from dataclasses import dataclass

from pipeline_lib.common import Array


@dataclass(frozen=True)
class Hazards:
    first_year: float
    """The decimal year at which the first row starts."""
    rates: Array
    """[year, column], per km-year."""
    column: Array
    """Of each segment. All those with no physical model share the last, of zeros."""


# Gives the hazards for years counted from as_of.
HazardSource = Callable[[range], Hazards]
