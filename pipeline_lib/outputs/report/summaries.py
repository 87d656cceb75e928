"""The totals and short tables that the report shows."""

import math
from collections.abc import Mapping
from typing import Any

import pandas as pd

from pipeline_lib.common import Array
from pipeline_lib.history.calibration import coverage
from pipeline_lib.history.terms import FACTORS
from pipeline_lib.inputs.account import digest
from pipeline_lib.model.service import HIGHEST_WATER_PRESSURE

_SOON, _WORST = 5, 25
_FAR_OFF, _ENOUGH_BREAKS = 3, 10


def of_segments(segments: pd.DataFrame, order: Array, config: Mapping[str, Any]) -> dict[str, Any]:
    """`order` is their positions by rank."""
    km = segments["length_m"].fillna(0) / 1000
    modelled = segments["status"].isin(["assessed", "beyond_model"])

    def share_of_modelled(rows: pd.Series) -> float:
        return km[rows & modelled].sum() / km[modelled].sum() if modelled.any() else float("nan")

    def lengths(*keys: pd.Series) -> pd.DataFrame:
        table = km.groupby(list(keys)).agg(km="sum", segments="size").reset_index()
        return table.sort_values("km", ascending=False)

    lists = km[modelled].groupby(segments["assumed"]).sum()
    assumed = lists.reset_index().assign(what=lists.index.str.split(",")).explode("what")
    assumed = assumed[assumed["what"] != ""].groupby("what")["length_m"].sum() / km[modelled].sum()
    if (no_soil := share_of_modelled(segments["soil_class"] == "unknown")) > 0:
        assumed["soil"] = no_soil
    why = lengths(segments["crit_why"])
    why = why.assign(crit_why=why["crit_why"].str.split(", ")).explode("crit_why")
    why = why[why["crit_why"] != ""].groupby("crit_why", as_index=False).sum()
    critical = segments["critical"].fillna(False).astype(bool)
    beyond = segments["status"] == "beyond_model"
    worst, this_year = segments.take(order[:_WORST]).dropna(subset="rank"), int(config["as_of"][:4])
    breaks = segments["breaks_5y"]
    background = segments["brk_base"] * math.prod(segments[n] for n in FACTORS)
    background = background.where(breaks.notna()).sum()
    measured = segments["brk_pit"].sum() + segments["brk_defect"].sum()
    return {
        "worst": worst,
        "terms": {
            "physics": max(breaks.sum() - background - measured, 0),
            "background": background,
            "measured": measured,
            "beyond": breaks[beyond].sum(),
        },
        "on_critical": breaks[critical].sum() / (breaks.sum() or float("nan")),
        "targets": segments["target"].agg(["min", "max"]),
        "group_km": km[breaks.notna()].groupby(segments["group"]).sum(),
        "km": {
            "all": km.sum(),
            "modelled": km[modelled].sum(),
            "beyond": km[beyond].sum(),
            "critical": km[critical].sum(),
            "no_result": km[segments["rank"].isna()].sum(),
            "due": km[(segments["inspect_by"] <= this_year + _SOON).fillna(False)].sum(),
        },
        "counts": {
            "beyond": beyond.sum(),
            "too_high": (segments["pressure"] > HIGHEST_WATER_PRESSURE).sum(),
        },
        "due_year": this_year + _SOON,
        "assumed_share": share_of_modelled(segments["assumed"] != ""),
        "assumed": assumed.sort_values(ascending=False),
        "statuses": lengths(segments["status"], segments["reason"]),
        "against_target": lengths(segments["tgt_status"]),
        "why_critical": why.sort_values("km", ascending=False),
        "risk_5y": segments["risk_5y"].sum(min_count=1),
    }


def of_tables(tables: Mapping[str, pd.DataFrame]) -> dict[str, Any]:
    backtest, groups, defects = tables["backtest"], tables["groups"], tables["defects"]
    if len(backtest):
        headline = "mean" if (backtest["cut"] == "mean").any() else backtest["cut"].iloc[-1]
        backtest = backtest[backtest["cut"] == headline]
    if len(groups):
        groups = groups[groups["years"] == _SOON].sort_values("breaks", ascending=False)
    if len(defects):
        defects = defects.dropna(subset="pf_10y").nlargest(10, "pf_10y")
    rates = tables["material_rates"]
    if len(rates):
        ratio = rates["physical_rate"] / rates["observed_rate"]
        is_off = (ratio > _FAR_OFF) | (ratio < 1 / _FAR_OFF)
        rates = rates[is_off & (rates["breaks"] >= _ENOUGH_BREAKS)]
    return {
        "physics_far_off": rates,
        "issue_kinds": digest(tables["issues"]),
        "backtest": backtest,
        "coverage": coverage(tables["calibration"]) if len(tables["calibration"]) else None,
        "groups": groups,
        "worst_defects": defects,
    }
