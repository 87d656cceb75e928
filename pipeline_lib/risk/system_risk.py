"""The network and the user's groups as series systems, year by year."""

import numpy as np
import pandas as pd

from pipeline_lib.common import HORIZON, Array
from pipeline_lib.parallel import in_parallel
from pipeline_lib.risk.bounds import lower_bounds
from pipeline_lib.risk.curves import Curves
from pipeline_lib.risk.series import Series, by_year, probability


def system_tables(
    segments: pd.DataFrame,
    pieces: pd.DataFrame,
    curves: Curves,
    defect_hazards: pd.DataFrame | None,
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """(network, groups). A system with no assessed pipe gets nulls, never zeros."""
    codes, names = pd.factorize(segments["group"], sort=True)
    # Segments in no group form one more system, so that the network is the sum of the systems.
    system, count = np.where(codes < 0, len(names), codes), len(names) + 1
    standing = pd.Index(["assessed", "beyond_model"]).get_indexer(segments["status"]) + 1
    cell, years = standing * count + system, np.arange(1, HORIZON + 1)

    def by_system(values: Array) -> Array:
        """From [..., cell], those of assessed pipe and of pipe beyond the model. Network last."""
        sums = np.moveaxis(values.reshape(*values.shape[:-1], 3, count), -2, 0)[1:]
        return np.concatenate([sums[..., :-1], sums.sum(axis=-1, keepdims=True)], axis=-1)

    def listed(what: str) -> Array:
        sums = np.zeros((3 * count, HORIZON))
        if defect_hazards is not None:
            np.add.at(sums, cell[defect_hazards["segment"]], by_year(defect_hazards, what)[:, 1:])
        return sums.T

    def lower(of_segment: Array) -> Array:
        return np.array(list(lower_bounds(pieces, curves, defect_hazards, of_segment, years)))

    series = Series(pieces.assign(segment=cell[pieces["segment"]]), curves, 3 * count)
    of_pipe = np.cumsum([series.in_year(year) for year in range(HORIZON)], axis=0)
    hazard, failures = (by_system(of_pipe + listed(what)) for what in ("h", "failures"))
    km = by_system(np.bincount(cell, segments["length_m"] / 1000, 3 * count))
    pf = np.where(km.sum(axis=0) > 0, probability(hazard.sum(axis=0)), np.nan)
    expected = np.where(km[0] > 0, failures[0], np.nan)
    columns = {
        "years": years[:, None],
        "pf": pf,
        "pf_lower": np.minimum(np.hstack(in_parallel(lower, [codes, 0 * codes])), pf),
        "expected_failures": expected,
        "expected_failures_beyond_model": failures[1],
        "failures_per_km_year": expected / (km[0] * years[:, None]),
        "assessed_km": km[0],
    }
    table = pd.DataFrame({n: np.broadcast_to(v, pf.shape).T.ravel() for n, v in columns.items()})
    groups = table[:-HORIZON]
    groups.insert(0, "group", names.repeat(HORIZON))
    return table[-HORIZON:].reset_index(drop=True), groups
