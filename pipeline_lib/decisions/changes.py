"""Which segments moved between two runs, and by how much."""

import numpy as np
import pandas as pd

from pipeline_lib.common import Array
from pipeline_lib.model.resolved import joined_names

INPUTS = (
    *("material", "diameter", "outside_diameter", "install_date", "length_m", "wall_thickness"),
    *("pressure", "yield_strength", "tensile_strength", "cover", "coated", "lining_date"),
    *("protection_date", "soil_class", "exposure", "n_breaks"),
)
REPORTED = ("status", "p_fail_5y", "pf_5y", "breaks_5y", "rank")
COMPARED = ["id", *INPUTS, *REPORTED]
# A result has moved when it differs by more than this share.
LEAST_MOVE = 0.01


def segment_changes(before: pd.DataFrame, after: pd.DataFrame) -> pd.DataFrame:
    """One row for each segment that was added, removed or changed; the largest change first.

    `worse` and `better` follow the one hazard, so a move in physics that it does not share is none.
    """
    old, new = (_by_id(table) for table in (before, after))
    old, new = old.assign(is_there=1.0).align(new.assign(is_there=1.0), axis=0)
    is_added, is_removed = (each["is_there"].isna().to_numpy() for each in (old, new))
    kept = ~(is_added | is_removed)
    shared = [name for name in INPUTS if name in before and name in after]
    edits = {name: _differs(old[name], new[name]) & kept for name in shared}
    direction = _direction(old["breaks_5y"], new["breaks_5y"])
    cases = {
        "added": is_added,
        "removed": is_removed,
        "status": _differs(old["status"], new["status"]),
        "worse": direction > 0,
        "better": direction < 0,
        "inputs": np.any([np.zeros(len(new), bool), *edits.values()], axis=0),
    }
    fits = np.array(list(cases.values()))
    table = pd.DataFrame(
        {
            "change": pd.array(list(cases), "str").take(fits.argmax(axis=0)),
            "changed_fields": joined_names(edits, ",") if edits else "",
            **{f"{name}_before": old[name] for name in REPORTED},
            **{f"{name}_after": new[name] for name in REPORTED},
            "pf_5y_ratio": new["pf_5y"] / old["pf_5y"].where(old["pf_5y"] > 0),
            "breaks_5y_change": new["breaks_5y"].mask(is_removed, 0)
            - old["breaks_5y"].mask(is_added, 0),
        }
    )[fits.any(axis=0)]
    size = table["breaks_5y_change"].abs().to_numpy()
    return table.iloc[np.argsort(-size, kind="stable")].reset_index()


def _by_id(segments: pd.DataFrame) -> pd.DataFrame:
    table = pd.DataFrame(segments).reindex(columns=COMPARED).set_index("id")
    types = dict.fromkeys(REPORTED, "float64") | {"status": "str", "rank": "Int64"}
    return table.astype(types).sort_index()


def _differs(old: pd.Series, new: pd.Series) -> Array:
    if pd.api.types.is_float_dtype(old) and pd.api.types.is_float_dtype(new):
        return ~np.isclose(old, new, rtol=1e-5, atol=0, equal_nan=True)
    same = (old == new).fillna(False) | (old.isna() & new.isna())
    return ~same.to_numpy(bool)


def _direction(old: pd.Series, new: pd.Series) -> Array:
    """1 for a rise, -1 for a fall and 0 for neither. A number that appears is a rise."""
    was, now = old.fillna(0).to_numpy(), new.fillna(0).to_numpy()
    return np.sign(now - was) * (np.abs(now - was) > LEAST_MOVE * was)
