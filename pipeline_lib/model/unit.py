"""Everything that decides when one unit of pipe fails."""

import re
from typing import Any

from pydantic_core import to_json

from pipeline_lib.config.base import Settings
from pipeline_lib.config.variable import Variable

# From each age on, corrosion runs at that multiple of its law's rate. The first age is 0.
Schedule = tuple[tuple[float, float], ...]
_LONG_NUMBER = re.compile(r"\d[\d.]{10,}(?:e[-+]?\d+)?")


class PressureCycles(Settings):
    """A year of pressure cycles, in bins, around the unit's `pressure` variable."""

    amplitudes: tuple[float, ...]
    """Half of each bin's range [MPa]."""
    offsets: tuple[float, ...]
    """Each bin's mid-point less the mean pressure [MPa]."""
    per_year: tuple[float, ...]
    """Full cycles a year in each bin."""
    reduced_stresses: bool = False

    @property
    def peak(self) -> float:
        return max((a + b for a, b in zip(self.amplitudes, self.offsets, strict=True)), default=0.0)


class UnitModel(Settings):
    """One fitting, or one unit length of straight pipe. In mm, MPa, N and years."""

    modes: tuple[str, ...]
    corrosion_law: str
    variables: dict[str, Variable]
    correlations: tuple[tuple[str, str, float], ...] = ()
    external_schedule: Schedule = ((0.0, 1.0),)
    internal_schedule: Schedule = ((0.0, 1.0),)
    hoop_factor: float = 1.0
    bending_factor: float = 1.0
    ring_hoop_stress: bool = True
    cycles: PressureCycles | None = None
    surge: float = 0.0
    """How far the highest peak of the cycles rises above `pressure` [MPa]."""
    initial_loss: float = 0.0
    """Wall that is missing from the start, such as what a survey would not have listed."""
    scores: dict[str, tuple[float, float]] = {}
    """The mean and deviation of a variable's normal score, where inspections have moved it."""

    def as_json(self) -> dict[str, Any]:
        return self.model_dump(mode="json", exclude_defaults=True)

    def as_text(self) -> str:
        """JSON for a task, without the last bits. As one text it is quick to hash and to store."""
        text = self.model_dump_json(exclude_defaults=True)
        return _LONG_NUMBER.sub(lambda long: to_json(float(f"{float(long[0]):.9g}")).decode(), text)
