"""The report's account of pressures, and of who is cut off."""

from typing import Any

import pandas as pd

from pipeline_lib.folder import Folder

_SOURCES = {
    "config": "the config's variables",
    "layer": "the pipe layer",
    "model": "the hydraulic model",
    "measured": "a reading on the pipe",
    "nearby": "the nearest reading",
    "zone": "its zone's pressure",
    "head": "its zone's head",
    "default": "the default (assumed)",
}
_PRESSURES = ["id", "status", "length_m", "pressure", "peak_pressure", "pressure_source"]
_SUPPLY = ["breaks_1y", "cut_off", "cut_off_critical", "interruptions", "fed", "shutoff_id"]
_MOST_ROWS = 10


def supply_summary(results: Folder) -> dict[str, Any]:
    isolated = results.has("shutoffs")
    segments = results.read("segments", _PRESSURES + _SUPPLY * isolated)
    segments = segments[segments["status"] != "not_assessed"]
    segments = segments.assign(km=segments["length_m"] / 1000)
    pressures = segments.groupby("pressure_source").agg(
        km=("km", "sum"),
        least=("pressure", "min"),
        median=("pressure", "median"),
        peak=("peak_pressure", "max"),
    )
    pressures = pressures.reindex(list(_SOURCES)).dropna().rename(index=_SOURCES).reset_index()
    summary = {"pressures": pressures, "isolated": isolated}
    return summary | _isolation(segments, results) if isolated else summary


def _isolation(segments: pd.DataFrame, results: Folder) -> dict[str, Any]:
    shutoffs = results.read("shutoffs")
    unfed = ~segments["fed"].fillna(False).astype(bool)
    # A segment that valves divide is named for its longest stretch.
    named = shutoffs["fed"] & shutoffs["shutoff_id"].isin(segments["shutoff_id"])
    largest = shutoffs[named].nlargest(_MOST_ROWS, "cut_off")
    own = segments[segments["shutoff_id"].isin(largest["shutoff_id"])].sort_values(["km", "id"])
    longest = own.groupby("shutoff_id")["id"].last()
    return {
        "customers": shutoffs["customers"].sum(),
        "shutoffs": len(shutoffs),
        "interruptions": segments["interruptions"].sum(min_count=1),
        "critical": (segments["breaks_1y"] * segments["cut_off_critical"]).sum(),
        "unknown_km": segments.loc[segments["interruptions"].isna(), "km"].sum(),
        "unfed_km": segments.loc[unfed, "km"].sum(),
        "unfed_customers": shutoffs.loc[~shutoffs["fed"], "customers"].sum(),
        "unfed_interruptions": segments.loc[unfed, "interruptions"].sum(),
        "largest": largest.assign(id=largest["shutoff_id"].map(longest)),
        "new_valves": results.read("new_valves"),
    }
