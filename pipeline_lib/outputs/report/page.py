"""report.html: one file, with its styles, scripts and data inside."""

from collections import defaultdict
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from jinja2 import Environment, FileSystemLoader, StrictUndefined

from pipeline_lib.folder import Folder
from pipeline_lib.outputs import repairs
from pipeline_lib.outputs.report import figures, formats, summaries
from pipeline_lib.outputs.report.explorer import CARD, explorer
from pipeline_lib.outputs.report.programme import programme_summary
from pipeline_lib.outputs.report.supply import supply_summary
from pipeline_lib.outputs.report.surveys import survey_summary
from pipeline_lib.shapes import Shapes

_HERE = Path(__file__).parent
_COLUMNS = [
    *("id", *CARD, "phys_5y", "block_id", "imprecise", "critical", "target", "pressure", "risk_5y"),
    *("brk_base", "brk_pit", "brk_defect", "x_cohort", "x_nearby", "x_own"),
]
_SMALL_TABLES = (
    *("network", "groups", "blocks", "backtest", "backtest_curves", "material_rates", "hot_spots"),
    *("backtest_long", "calibration", "yearly_breaks", "covariates", "scenario_network"),
    *("renewals", "digs", "changes", "issues", "input_rows", "corrosion_fits", "sweeps"),
    *("defect_sweeps", "law_curves", "law_lives", "fatigue_lives", "inspections", "defects"),
    *("repairs", "repair_lines"),
)


def render_report(results: Folder) -> str:
    run = results.read_note("run")
    absent = () if results.has("programme") else ("renew_year", "econ_year")
    segments = results.read("segments", [c for c in _COLUMNS if c not in absent])
    order = np.argsort(segments["rank"].to_numpy(float, na_value=np.inf), kind="stable")
    lines = Shapes.read(results.path / "segments.parquet")
    tables: dict[str, pd.DataFrame] = defaultdict(pd.DataFrame)
    tables |= {name: results.read(name) for name in _SMALL_TABLES if results.has(name)}
    context: dict[str, Any] = {
        "run": run,
        "config": run["config"],
        "tables": tables,
        "explorer": explorer(segments, lines, order, results),
        "supply": supply_summary(results),
        "surveys": survey_summary(results, run["config"]["defects"]["sizing_error"]),
        "programme": programme_summary(results, segments, lines, tables["issues"]),
        "static": lambda name: (_HERE / "static" / name).read_text(encoding="utf-8"),
        **summaries.of_segments(segments, order, run["config"]),
        **summaries.of_tables(tables),
        **repairs.for_report(tables["repairs"], tables["repair_lines"]),
        "charts": figures.all_charts(results, tables, segments, run["config"]["as_of"]),
    }
    environment = Environment(
        loader=FileSystemLoader(_HERE / "templates"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {each.__name__: each for each in formats.FILTERS}
    environment.filters["rows"] = lambda table, most=None: table.iloc[:most].to_dict("records")
    environment.tests["known"] = pd.notna
    return environment.get_template("report.html").render(context)
