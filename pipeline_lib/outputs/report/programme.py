"""The report's account of the renewal programme: its figures, its charts and a map by year."""

from typing import Any

import numpy as np
import pandas as pd

from pipeline_lib.common import Array
from pipeline_lib.decisions.programme_tables import LEFT_OUT
from pipeline_lib.folder import Folder
from pipeline_lib.inputs.geometry import metric_crs
from pipeline_lib.network.edges import Edges
from pipeline_lib.outputs.gis.themes import PERIOD_STARTS, PERIODS
from pipeline_lib.outputs.report.charts import Chart, Line, chart
from pipeline_lib.shapes import Shapes

_PLANS = {
    "": "the programme",
    "base_": "doing nothing",
    "oldest_": "oldest first",
    "hold_": "the budget that holds breaks",
}
_CHARTS = {
    "breaks": "Breaks in each year",
    "interruptions": "Customer interruptions in each year",
    "risk": "Cost of failures in each year (thousands)",
}
# The map's longer side, in steps of its grid, and the most strokes that it draws of each kind.
_GRID = 1600
_MOST_STROKES = 60_000


def programme_summary(
    results: Folder, segments: pd.DataFrame, lines: Shapes, issues: pd.DataFrame
) -> dict[str, Any] | None:
    if not results.has("programme"):
        return None
    years, jobs = results.read("programme"), results.read("jobs")
    km, first = segments["length_m"] / 1000, years["year"].iloc[0]
    due = (segments["econ_year"] <= years["year"].iloc[-1]).fillna(False)
    return {
        "first": years.iloc[0],
        "last": years.iloc[-1],
        "years": years,
        "jobs": jobs,
        "totals": jobs[["length_m", "present_cost", "saving", "doubtful_m"]].sum(min_count=1),
        "share": jobs["length_m"].sum() / 1000 / km[segments["basis"].notna()].sum(),
        "pays_now_km": km[(segments["econ_year"] == first).fillna(False)].sum(),
        "pays_km": km[due].sum(),
        "pays_left_km": km[due & segments["renew_year"].isna()].sum(),
        "left_out": issues.loc[issues["action"].str.startswith(LEFT_OUT), "problem"].value_counts(),
        "plans": _compared(years),
        "charts": [_chart(years, name) for name in _CHARTS if years[name].notna().any()],
        "map": _map(segments, lines, first, len(years)) if lines.drawn.any() else None,
    }


def _shown(years: pd.DataFrame) -> dict[str, str]:
    """A holding budget of nothing is doing nothing."""
    holds = years[["hold_budget", "hold_budget_km"]].max(axis=None) > 0
    return {prefix: label for prefix, label in _PLANS.items() if holds or prefix != "hold_"}


def _compared(years: pd.DataFrame) -> pd.DataFrame:
    return pd.DataFrame(
        {
            "plan": label.capitalize(),
            "breaks": years[f"{prefix}breaks"].sum(),
            "last": years[f"{prefix}breaks"].iloc[-1],
            "interruptions": years[f"{prefix}interruptions"].sum(min_count=1),
            "risk": (years[f"{prefix}risk"] * years["discount"]).sum(min_count=1),
        }
        for prefix, label in _shown(years).items()
    )


def _chart(years: pd.DataFrame, name: str) -> Chart:
    unit = 1000 if name == "risk" else 1
    lines = [
        Line(label, years["years"], years[prefix + name] / unit)
        for prefix, label in _shown(years).items()
    ]
    return chart(_CHARTS[name], f"Year of the programme (1 is {years['year'].iloc[0]})", lines)


def _map(segments: pd.DataFrame, lines: Shapes, first: int, count: int) -> dict[str, Any]:
    """SVG paths: one of the whole network, and one for each year's jobs."""
    edges = Edges.along(lines, metric_crs(lines))
    ends = np.array([edges.a.real, -edges.a.imag, edges.b.real, -edges.b.imag]).T.reshape(-1, 2, 2)
    ends -= ends.min(axis=(0, 1), initial=np.inf)
    year = segments["renew_year"].to_numpy(float, na_value=np.nan)[edges.segment]
    scale = _GRID / ends.max(initial=1)
    width, height = np.ceil(ends.max(axis=(0, 1), initial=1) * scale).astype(int)
    starts = [first + start - 1 for start in PERIOD_STARTS if start <= count]
    return {
        "box": f"-10 -10 {width + 20} {height + 20}",
        "network": _path(ends * scale, _MOST_STROKES),
        "years": [
            {
                "year": each,
                "style": PERIODS[np.searchsorted(starts, each, "right") - 1],
                "path": _path(ends[year == each] * scale, _MOST_STROKES // count),
            }
            for each in reversed(range(first, first + count))
        ],
        "legend": [
            {"style": style, "label": f"{start} to {end - 1}" if end > start + 1 else start}
            for style, start, end in zip(
                PERIODS, starts, [*starts[1:], first + count], strict=False
            )
        ],
    }


def _path(ends: Array, most: int) -> str:
    """[edge, end, axis] on a grid that is made coarser until `most` strokes are enough."""
    step = 1
    while True:
        strokes = pd.DataFrame(np.rint(ends / step).astype(int).reshape(-1, 4) * step)
        if len(strokes := strokes.drop_duplicates()) <= most:
            return "".join(
                f"M{x} {y}l{a - x} {b - y}" for x, y, a, b in strokes.to_numpy().tolist()
            )
        step *= 2
