"""The dig list, and what it does for each line."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from pipeline_lib.common import Array
from pipeline_lib.config.schema import Config
from pipeline_lib.defects.criteria import DAYS_A_YEAR
from pipeline_lib.defects.pressures import is_live, repair_factor

_COLUMNS = [
    *("dig", "dig_due", "urgency", "pipe_id", "id", "due", "criterion", "met", "position"),
    *("joint", "weld_distance", "clock", "side", "type", "depth_share", "depth", "length", "width"),
    *("wall_thickness", "depth_rate", "pressure", "surge", "burst_pressure", "safe_pressure"),
    *("erf", "cluster", "cluster_erf", "pf_1y", "pf_5y", "status", "reason", "date", "match"),
    *("growth_flag", "source", "edition", "row", "segment"),
]


def is_listed(defects: pd.DataFrame, config: Config) -> pd.Series:
    return defects["due"] <= _later(pd.Timestamp(config.as_of), config.repairs.years)


def repair_list(defects: pd.DataFrame, config: Config) -> pd.DataFrame:
    """The listed defects by dig, the earliest first. A dig is due with its first defect."""
    table = defects[is_listed(defects, config)].sort_values(["pipe_id", "position", "id"])
    start = table["position"].to_numpy(float)
    end = (table["position"] + table["length"].fillna(0) / 1000).groupby(table["segment"]).cummax()
    is_near = (start - end.shift()).round(6) <= config.repairs.dig_gap
    shares = is_near & (table["segment"].diff() == 0) & (table["segment"] >= 0)
    table["dig"] = (~shares).cumsum()
    table["dig_due"] = table.groupby("dig")["due"].transform("min")
    # Of digs that are overdue, or due on one day, the likeliest to fail goes first. An unknown
    # probability is not taken as a small one.
    table["day"] = table["dig_due"].clip(lower=pd.Timestamp(config.as_of))
    chance = table["pf_1y"].fillna(1).groupby(table["dig"]).transform("sum")
    table["safety"] = -np.log(chance + 1e-12).round(3)
    table = table.sort_values(["day", "safety", "dig"], kind="stable")
    table["dig"] = pd.factorize(table["dig"])[0] + 1

    days = (table["dig_due"] - pd.Timestamp(config.as_of)).dt.days
    urgency = np.select([days <= 0, days <= DAYS_A_YEAR], ["now", "within a year"], "later")
    erf = repair_factor(table, table["burst_pressure"].to_numpy(), config.defects)
    table["urgency"] = pd.array(urgency, "str")
    table["cluster_erf"] = np.where(table["cluster"].notna(), erf, np.nan)
    return table[_COLUMNS + ["geometry"] * ("geometry" in table)].reset_index(drop=True)


def repair_lines(
    defects: pd.DataFrame, surveys: pd.DataFrame, repairs: pd.DataFrame, config: Config
) -> pd.DataFrame:
    """Each surveyed segment's repairs, and its next survey.

    That is after `targets.inspection_share` of the time in which the first defect that is left
    falls due or is `at_target`, so that one growing faster than expected is still caught.
    """
    there = defects[defects["segment"] >= 0].query("status not in ('repaired', 'superseded')")
    dated = pd.concat([each[["segment", "date"]] for each in (there, surveys)])
    lines = dated.groupby("segment").agg(last_survey=("date", "max"))
    listed = repairs.groupby("segment")
    counts = {
        "repairs": listed.size(),
        "digs": listed["dig"].nunique(),
        "unassessed": there[~is_live(there)].groupby("segment").size(),
    }
    lines = lines.assign(
        **{n: each.reindex(lines.index, fill_value=0) for n, each in counts.items()}
    )
    left = there[~is_listed(there, config)].groupby("segment")
    first = left[["due", "at_target"]].min().min(axis=1).reindex(lines.index)
    years = (first - lines["last_survey"]).dt.days / DAYS_A_YEAR * config.targets.inspection_share
    longest = config.repairs.survey_interval
    lines["next_survey"] = _later(lines["last_survey"], np.fmin(years, longest))
    basis = np.where(years < longest, "growth of the defects left", "longest interval")
    return lines.assign(survey_basis=pd.array(basis, "str")).reset_index()


def before_and_after(
    lines: pd.DataFrame, pipe: Mapping[int, Array], before: pd.DataFrame, after: pd.DataFrame
) -> pd.DataFrame:
    """The lines with their probability of a failure, without and with the listed repairs.

    `pipe` is each line's hazard by years ahead, listed defects apart; the two tables are
    `segment_hazards` of all defects, and of those left.
    """
    columns = {}
    for name, defects in (("p_fail", before), ("p_after", after)):
        of_lines = defects.set_index("segment").reindex(lines["segment"], fill_value=0.0)
        for years, hazard in pipe.items():
            total = hazard + of_lines[f"h_{years}"].to_numpy()
            columns[f"{name}_{years}y"] = -np.expm1(-total)
    return lines.assign(**columns)


def _later(day: pd.Timestamp | pd.Series, years: float | pd.Series) -> pd.Timestamp | pd.Series:
    return day + pd.to_timedelta(np.round(years * DAYS_A_YEAR), "D")
