"""What the physics found, as the decisions read it."""

from collections.abc import Mapping
from dataclasses import dataclass

import pandas as pd

from pipeline_lib.model.unit import UnitModel
from pipeline_lib.risk.curves import Curves


@dataclass(frozen=True)
class Physics:
    segments: pd.DataFrame
    pieces: pd.DataFrame
    blocks: pd.DataFrame
    """By block id, in the order of `curves`."""
    curves: Curves
    models: Mapping[str, UnitModel]
    defect_hazards: pd.DataFrame | None
    planned_defects: pd.DataFrame | None
    """The assessed defects, with all that it takes to simulate them again."""
