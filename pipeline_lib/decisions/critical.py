"""The weak links of the network, and why each is one (van Deventer 2002, chapter 7)."""

import numpy as np
import pandas as pd

from pipeline_lib.common import Array
from pipeline_lib.decisions.targets import REACHED, Target
from pipeline_lib.model.resolved import joined_names
from pipeline_lib.model.wall_loss import corrodes_inside_now
from pipeline_lib.risk.curves import at_age
from pipeline_lib.risk.hazard import Hazard
from pipeline_lib.risk.physics import Physics


def attacked_blocks(physics: Physics) -> pd.DataFrame:
    """Each block's `unit_km`, and whether it is under each kind of local attack."""
    blocks, exposure = physics.blocks, physics.blocks["exposure"].str
    eroded = blocks.index[blocks["erosion_factor"] > 1]
    unlined = [key for key in eroded if corrodes_inside_now(physics.models[key])]
    return pd.DataFrame(
        {
            "unit_km": blocks["unit_length"] / 1000,
            "soil": blocks["soil_class"].isin(["corrosive", "severe"]),
            "galvanic": exposure.contains("galvanic"),
            "stray current": exposure.contains("railway|power_line"),
            "exposure": exposure.contains("other"),
            "erosion": blocks.index.isin(unlined),
        }
    )


def local_reasons(
    attacked: pd.DataFrame, hazard: Hazard, target: Target, years: int
) -> dict[str, Array]:
    """Segments with a piece under local attack that itself reaches the target within `years`.

    So a bad stretch is found, however much sound pipe is drawn with it. Flagging every bend, or
    all pipe in bad soil, would hide the few that matter.
    """
    pieces, curves = hazard.pieces, hazard.curves
    rows, age = curves.rows(pieces["block_id"]), pieces["age"].to_numpy()
    segment, unit_km = pieces["segment"].to_numpy(int), attacked["unit_km"].to_numpy()
    reaches = np.zeros(len(pieces), bool)
    for year in range(years + 1):
        parts = hazard.in_year(year)
        believed = (parts.scaled + parts.pits) / np.maximum(parts.physics, 1e-300)
        rate = at_age(curves.hazard, rows, age + year) / unit_km[rows] * believed[segment]
        rate += (parts.background / hazard.km)[segment]
        reaches |= rate >= REACHED * target.rate[segment]
    return {
        reason: np.bincount(segment, reaches & mask.to_numpy(bool)[rows], len(hazard.km)) > 0
        for reason, mask in attacked.drop(columns="unit_km").items()
    }


def critical_table(
    reasons: dict[str, Array], segments: pd.DataFrame, hazard: Hazard
) -> pd.DataFrame:
    """The log adds to the `reasons` of a weak link. It makes one only through the hazard."""
    critical = np.any(list(reasons.values()), axis=0)
    logged = hazard.terms is not None and (hazard.terms.segments["basis"] == "history").to_numpy()
    from_log = {
        "break forecast": reasons["probability"] & logged,
        "hot spot": critical & segments["hot_spot"].to_numpy(bool, na_value=False),
    }
    return pd.DataFrame(
        {
            "critical": pd.arrays.BooleanArray(critical, ~(hazard.answered | critical)),
            "crit_why": joined_names(reasons | from_log, ", "),
        }
    )
