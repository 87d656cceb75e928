"""Which charts the report draws."""

from collections.abc import Iterator, Mapping
from datetime import date
from typing import Any

import pandas as pd

from pipeline_lib.common import decimal_year
from pipeline_lib.folder import Folder
from pipeline_lib.outputs.report.charts import COLOURS, YEAR, Chart, Line, chart
from pipeline_lib.outputs.report.formats import short, text, words

_MOST_BLOCKS = 4
_MOST_STUDIES = 12
_MOST_VARIABLES = 5
_SHOWN_AGE = 150
_ALL_BUT_SURE = 0.99
_AGE, _AHEAD = "Age (years)", "Years ahead"
Tables = Mapping[str, pd.DataFrame]


def all_charts(
    results: Folder, tables: Tables, segments: pd.DataFrame, as_of: str
) -> dict[str, list[Any]]:
    blocks = tables["blocks"].set_index("block_id")
    return {
        "network": list(_network(tables["network"], tables["yearly_breaks"], as_of)),
        "calibration": list(_calibration(tables["calibration"])),
        "blocks": list(_blocks(results, blocks, segments)),
        "backtest": list(_backtest(tables["backtest_curves"])),
        "scenarios": list(_scenarios(tables["scenario_network"])),
        "studies": list(_studies(tables, blocks))[:_MOST_STUDIES],
    }


def _network(network: pd.DataFrame, logged: pd.DataFrame, as_of: str) -> Iterator[Chart]:
    years, breaks = network["years"], network["breaks"]
    calendar = decimal_year(date.fromisoformat(as_of)) + years - 1
    ranged = network["year_lo"].notna().any()
    lines = [
        Line(
            "forecast" + ", with 90% range" * int(ranged),
            calendar,
            breaks.diff().fillna(breaks),
            (network["year_lo"], network["year_hi"]) if ranged else None,
        )
    ]
    if len(logged):
        # Part of a year says little, as most breaks come in winter.
        logged = logged[logged["years"] > 0.9]
        lines.append(Line("logged, on today's pipes", logged["year"], logged["breaks"], dots=True))
    yield chart("Breaks in each year", YEAR, lines)
    physics = Line("physics alone, on metal", years, network["expected_failures"])
    yield chart("Breaks by then", _AHEAD, [Line("forecast", years, breaks), physics])
    if network["p_fail"].iloc[0] < _ALL_BUT_SURE:
        chances = [
            Line("forecast", years, network["p_fail"]),
            Line("physics alone", years, network["pf"]),
            Line("physics, fully correlated", years, network["pf_lower"]),
        ]
        small = network["p_fail"].max() < 0.01
        yield chart("Probability of at least one failure", _AHEAD, chances, log=small)


def _calibration(table: pd.DataFrame) -> Iterator[Chart]:
    if not len(table):
        return
    table = table[
        table["cut"] == ("all" if (table["cut"] == "all").any() else table["cut"].iloc[0])
    ]
    tenths, bands = (table[table["by"] == by] for by in ("decile", "p_fail"))
    tenth, ends = tenths["part"].astype(int), (tenths["predicted_lo"], tenths["predicted_hi"])
    lines = [
        Line("forecast, with 90% range", tenth, tenths["predicted"], ends),
        Line("seen", tenth, tenths["observed"], dots=True),
    ]
    yield chart("Breaks, forecast against seen", "Tenth of the length, worst ranked first", lines)
    shares = bands[["predicted", "predicted_lo", "predicted_hi", "observed"]]
    shares = shares.div(bands["pipes"], axis=0).clip(upper=1).sort_values("predicted")
    said, ends = 100 * shares["predicted"], (shares["predicted_lo"], shares["predicted_hi"])
    lines = [
        Line("forecast, with 90% range", said, shares["predicted"], ends),
        Line("seen", said, shares["observed"], dots=True),
    ]
    yield chart(
        "Share of segments that broke", "Forecast chance of a break (%)", lines, shares=True
    )


def _name(block: pd.Series) -> str:
    return (
        f"{words(block['material'])}, {short(block['outside_diameter'])} by "
        f"{short(block['wall_thickness'])} mm, {short(block['pressure'])} MPa, "
        f"{block['soil_class']} soil"
        + ("" if block["component"] == "straight" else f", {block['component']}")
    )


def _blocks(
    results: Folder, blocks: pd.DataFrame, segments: pd.DataFrame
) -> Iterator[dict[str, Any]]:
    """For each metal, the block that governs most of its expected failures."""
    weight = (
        segments["phys_5y"]
        .where(segments["status"] == "assessed")
        .groupby(segments["block_id"])
        .sum(min_count=1)
    )
    ranked = blocks.assign(weight=weight).sort_values("weight", ascending=False, kind="stable")
    curves, shares = results.read("block_curves"), results.read("sensitivity")
    for key, block in ranked.drop_duplicates("material").head(_MOST_BLOCKS).iterrows():
        curve = curves[(curves["block_id"] == key) & (curves["age"] <= _SHOWN_AGE)]
        age = curve["age"]
        loss = [
            Line(
                "median, with 10% to 90%",
                age,
                curve["wall_loss_p50"],
                (curve["wall_loss_p10"], curve["wall_loss_p90"]),
            ),
            Line("critical pit", age, age * 0 + block["crit_pit"]),
        ]
        own = shares[(shares["block_id"] == key) & (shares["age"] <= 100)]
        own = own.pivot(index="age", columns="variable", values="share")
        leading = [
            Line(words(n), own.index, own[n]) for n in own.max().nlargest(_MOST_VARIABLES).index
        ]
        yield {
            "name": _name(block),
            "block": block.to_dict() | {"block_id": key},
            "charts": [
                chart(
                    "Probability that a unit has failed",
                    _AGE,
                    [Line("", age, curve["pf"])],
                    log=True,
                ),
                chart("Yearly hazard of a unit", _AGE, [Line("", age, curve["hazard"])], log=True),
                chart("Wall lost at the deepest pit (mm)", _AGE, loss),
                chart("Sensitivity: shares of the scatter", _AGE, leading, shares=True),
            ],
        }


def _lines(table: pd.DataFrame, by: str, x: str, y: str = "pf") -> list[Line]:
    groups = list(table.groupby(by, sort=False))
    step = -(-len(groups) // len(COLOURS))
    label = short if pd.api.types.is_numeric_dtype(table[by]) else words
    return [Line(label(key), rows[x], rows[y]) for key, rows in groups[::step]]


def _backtest(curves: pd.DataFrame) -> Iterator[Chart]:
    if len(curves):
        cut = "mean" if (curves["cut"] == "mean").any() else curves["cut"].iloc[-1]
        shown = curves[curves["cut"] == cut].assign(percent=100 * curves["length_share"])
        for title, rows in (
            ("Share of the later breaks caught", shown),
            ("The top fifth, enlarged", shown[shown["percent"] <= 20.001]),
        ):
            lines = _lines(rows, "ranking", "percent", "break_share")
            yield chart(title, "Length of pipe, worst ranked first (%)", lines, shares=True)


def _scenarios(table: pd.DataFrame) -> Iterator[Chart]:
    for name, rows in table.groupby("scenario", sort=False) if len(table) else ():
        change = rows["breaks"] - rows["base_breaks"]
        title = f"{text(name)}: breaks by then, against the base case"
        yield chart(title, _AHEAD, [Line("", rows["years"], change)])


def _studies(tables: Tables, blocks: pd.DataFrame) -> Iterator[Chart]:
    sweeps, laws, defects = (tables[name] for name in ("sweeps", "law_curves", "defect_sweeps"))
    for (variable, key), rows in sweeps.groupby(["variable", "block_id"]) if len(sweeps) else ():
        lines = _lines(rows[rows["age"] <= _SHOWN_AGE], "value", "age")
        yield chart(f"By {words(variable)}: {_name(blocks.loc[key])}", _AGE, lines, log=True)
    for key, rows in laws.groupby("block_id") if len(laws) else ():
        lines = _lines(rows[rows["age"] <= _SHOWN_AGE], "law", "age")
        yield chart(f"By corrosion law: {_name(blocks.loc[key])}", _AGE, lines, log=True)
    for (variable, key), rows in defects.groupby(["variable", "id"]) if len(defects) else ():
        lines = _lines(rows, "value", "years")
        yield chart(f"By {words(variable)}: defect {text(key)}", _AHEAD, lines, log=True)
