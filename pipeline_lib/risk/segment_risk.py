"""Each segment's probabilities, status and governing block."""

import numpy as np
import pandas as pd

from pipeline_lib.common import HORIZON, HORIZONS, Array
from pipeline_lib.config.schema import Config
from pipeline_lib.data_issues import IssueLog
from pipeline_lib.parallel import together
from pipeline_lib.risk.bounds import lower_bounds
from pipeline_lib.risk.curves import Curves, at_age
from pipeline_lib.risk.series import Series, by_segment, probability

# The mode and block that govern are those that add most over this many years.
_GOVERNING_YEARS = 10
_WHY_ZERO = (
    "the model cannot fail it next year: corrosion has yet to start, or is far from enough. "
    "Causes that the model leaves out still can"
)


def segment_table(
    segments: pd.DataFrame,
    pieces: pd.DataFrame,
    block_curves: pd.DataFrame,
    curves: Curves,
    defects: pd.DataFrame | None,
    hazards: pd.DataFrame | None,
    config: Config,
    log: IssueLog,
) -> pd.DataFrame:
    """All that physics says of each segment."""
    count, max_age = len(segments), config.simulation.max_age
    status = segment_status(segments, pieces, curves, defects, config.beyond_model)
    status = without_a_way_to_fail(status, pieces, curves, hazards)
    length_m = segments["length_m"].to_numpy()
    numbers = pd.concat(
        together(
            lambda: segment_probabilities(pieces, curves, hazards, length_m),
            lambda: governing(pieces, block_curves, curves, hazards, count),
        ),
        axis=1,
    )
    modelled = status["status"].isin(["assessed", "beyond_model"])
    status.loc[modelled & (numbers["pf_1y"] == 0) & (status["reason"] == ""), "reason"] = _WHY_ZERO
    log.add(
        "pipes",
        segments[modelled & (segments["age"] + HORIZON > max_age)],
        column="install_date",
        problem=f"the pipe will be older than simulation.max_age ({max_age}) within the horizon",
        action="the curve's last hazard is held from there; raise simulation.max_age to avoid this",
    )
    return status.join(numbers.where(modelled))


def segment_status(
    segments: pd.DataFrame,
    pieces: pd.DataFrame,
    curves: Curves,
    defects: pd.DataFrame | None,
    threshold: float,
) -> pd.DataFrame:
    """`status` and `reason`, with pipe that should have failed by now marked `beyond_model`."""
    table = segments[["status", "reason"]].copy()
    failed = at_age(curves.pf, curves.rows(pieces["block_id"]), pieces["age"].to_numpy())
    causes = {
        f"the model gives a unit of this pipe at least a {threshold:.0%} chance of having failed "
        "already: check its wall, pressure, strength and install date": pieces["segment"][
            failed >= threshold
        ]
    }
    if defects is not None:
        causes[
            "a listed defect should have failed already: check its size and the pressure, "
            "or mark it repaired"
        ] = defects["segment"][defects["beyond_model"].fillna(False).to_numpy(bool)]
    for reason, rows in causes.items():
        marked = table.index.isin(rows) & (table["status"] == "assessed")
        table.loc[marked, ["status", "reason"]] = ["beyond_model", reason]
    return table


def without_a_way_to_fail(
    status: pd.DataFrame, pieces: pd.DataFrame, curves: Curves, defect_hazards: pd.DataFrame | None
) -> pd.DataFrame:
    """A pipe with no failure mode and no defect would get a probability of 0, not a result."""
    can_fail = status.index.isin(pieces["segment"][~pieces["block_id"].isin(curves.modeless)])
    if defect_hazards is not None:
        can_fail |= status.index.isin(defect_hazards["segment"])
    status = status.copy()
    reason = "no failure mode is set, and it has no assessed defect"
    status.loc[~can_fail & (status["status"] == "assessed")] = ["history_only", reason]
    return status


def segment_probabilities(
    pieces: pd.DataFrame, curves: Curves, defect_hazards: pd.DataFrame | None, length_m: Array
) -> pd.DataFrame:
    table, count = {}, len(length_m)
    series = Series(pieces, curves, count)
    for years in HORIZONS:
        listed = by_segment(defect_hazards, "h", years, count)
        table[f"pf_{years}y"] = probability(series.within(years) + listed)
    lower = lower_bounds(pieces, curves, defect_hazards, np.arange(count), HORIZONS)
    for years, bound in zip(HORIZONS, lower, strict=True):
        # The two sums differ in rounding alone where a segment is one unit.
        table[f"pf_lo_{years}y"] = np.minimum(bound, table[f"pf_{years}y"])
    for years in (1, 5):
        # Pipe is repaired and goes on failing at its hazard, but a listed defect fails only once.
        listed = by_segment(defect_hazards, "failures", years, count)
        table[f"phys_{years}y"] = series.within(years) + listed
    with np.errstate(divide="ignore", invalid="ignore"):
        table["phys_rate"] = table["phys_1y"] / (length_m / 1000)
    return pd.DataFrame(table, copy=False)


def governing(
    pieces: pd.DataFrame,
    block_curves: pd.DataFrame,
    curves: Curves,
    defect_hazards: pd.DataFrame | None,
    n_segments: int,
) -> pd.DataFrame:
    """`block_id` and `mode` that add most to each segment, and whether a curve is `imprecise`."""
    rows, age = curves.rows(pieces["block_id"]), pieces["age"].to_numpy()
    segment, shape = pieces["segment"].to_numpy(int), curves.pf.shape

    def gain(
        values: Array, chosen: Array | slice = slice(None), years: int = _GOVERNING_YEARS
    ) -> Array:
        row, now = rows[chosen], age[chosen]
        return at_age(values, row, now + years) - at_age(values, row, now)

    term = at_age(curves.within(_GOVERNING_YEARS), rows, age) * pieces["units"].to_numpy()
    # Ties go to the first block id, whatever the order of the rows.
    order = np.lexsort((curves.index.argsort().argsort()[rows], -term, segment))
    top = order[np.diff(segment[order], prepend=-1) > 0]
    table = pd.DataFrame({"block_id": curves.index[rows[top]]}, index=segment[top])

    shares = [name for name in block_curves if name.startswith("share_")]
    gains = [
        gain(curves.pf * block_curves[n].fillna(0).to_numpy().reshape(shape), top) for n in shares
    ]
    # The first row wins where no mode adds anything.
    winner = np.argmax([np.zeros(len(top)), *gains], axis=0)
    names = pd.array([None, *(name.removeprefix("share_") for name in shares)], dtype="str")
    table["mode"] = names[winner]
    table = table.reindex(range(n_segments))
    if "share_rupture" in shares:
        ruptures = gain(
            curves.pf * block_curves["share_rupture"].fillna(0).to_numpy().reshape(shape)
        )
        part = np.clip(ruptures / np.maximum(gain(curves.pf), 1e-300), 0, 1)
        whole = pd.Series(np.bincount(segment, term, n_segments))
        table["rupture_share"] = np.bincount(segment, term * part, n_segments) / whole
    of_defects = by_segment(defect_hazards, "h", _GOVERNING_YEARS, n_segments)
    table.loc[of_defects > np.bincount(segment, term, n_segments), "mode"] = "defect"

    missed = np.cumsum(~block_curves["converged"].to_numpy(bool).reshape(shape), axis=1)
    imprecise = gain(missed.astype(float), years=HORIZON) > 0
    table["imprecise"] = pd.array(np.bincount(segment, imprecise, n_segments) > 0, dtype="boolean")
    return table
