"""The data behind the report's map, search box and segment card."""

import json
from dataclasses import asdict
from typing import Any

import pandas as pd
import shapely

from pipeline_lib.common import Array
from pipeline_lib.folder import Folder
from pipeline_lib.inputs.geometry import metric_crs
from pipeline_lib.network.edges import project
from pipeline_lib.outputs import fields
from pipeline_lib.outputs.classes import RISK_CLASSES
from pipeline_lib.outputs.report import formats
from pipeline_lib.outputs.report.packing import Format, pack_column, pack_shapes
from pipeline_lib.shapes import Shapes
from pipeline_lib.wkb import Vertices, write_points

MOST_SEGMENTS = 150_000
MOST_BYTES = 12_000_000
MOST_POINTS = 800_000
MOST_FAILURES = 50_000
GRID_STEP = 0.25  # m

CARD: dict[str, Format] = {
    "rank": "{:,}".format,
    "risk_class": formats.text,
    "p_fail_5y": formats.chance,
    "p_fail_20y": formats.chance,
    "breaks_5y": formats.number,
    "rate": formats.number,
    "tgt_status": formats.text,
    "cross_year": formats.year,
    "inspect_by": formats.year,
    "renew_year": formats.year,
    "econ_year": formats.year,
    "crit_why": formats.text,
    "basis": formats.words,
    "n_breaks": formats.whole,
    "phys_rate": formats.number,
    "mode": formats.words,
    "material": formats.words,
    "diameter": formats.short,
    "age": formats.whole,
    "length_m": formats.number,
    "group": formats.text,
    "soil_class": formats.words,
    "status": formats.words,
    "reason": formats.text,
    "assumed": formats.listed,
}


def explorer(
    segments: pd.DataFrame, lines: Shapes, order: Array, results: Folder
) -> dict[str, Any]:
    """`json` for the page's script, and what the page says beside the map.

    `order` is the segments' positions by rank. A network too large gives up its last ranks.
    """
    carded, rows = (
        segments[["id", *(name for name in CARD if name in segments)]],
        order[:MOST_SEGMENTS],
    )
    while (
        len(text := json.dumps(data := _data(carded.take(rows), lines.take(rows), results)))
        > MOST_BYTES
    ):
        rows = rows[: int(0.9 * len(rows) * MOST_BYTES / len(text))]
    return {
        "json": text.replace("<", "\\u003c"),
        "shown": len(rows),
        "has_map": "pipes" in data,
        "unplaced": int((~lines.drawn[rows]).sum()),
        "overlays": data.get("overlays", []),
        "legend": _legend(segments),
    }


def _data(segments: pd.DataFrame, lines: Shapes, results: Folder) -> dict[str, Any]:
    data = {
        "ids": pack_column(segments["id"], lambda text: text[: formats.LONGEST_TEXT]),
        "columns": [_card_line(segments[name]) for name in CARD if name in segments],
    }
    if not lines.drawn.any():
        return data
    crs = metric_crs(lines)

    def in_metres(shapes: Shapes) -> Vertices:
        vertices = shapes.vertices()
        return vertices._replace(points=project(vertices.points, shapes.crs, crs))

    pipes = in_metres(lines)
    origin = complex(pipes.points.real.min(), pipes.points.imag.min())
    overlays = [
        style | {"shapes": pack_shapes(in_metres(shapes), origin, GRID_STEP, 100_000)}
        for style, shapes in _overlays(results)
    ]
    return data | {
        "step": GRID_STEP,
        "classes": [asdict(each) for each in RISK_CLASSES],
        "pipes": pack_shapes(pipes, origin, GRID_STEP, MOST_POINTS),
        "overlays": overlays,
    }


def _card_line(column: pd.Series) -> dict[str, str]:
    name = str(column.name)
    field = fields.describe("segments", name)
    return {
        "name": name,
        "label": field.label if field else name,
        **pack_column(column, CARD[name]),
    }


def _overlays(results: Folder) -> list[tuple[dict[str, Any], Shapes]]:
    overlays = []
    if (spots := _places(results, "hot_spots")) is not None:
        outlines = Shapes.of(spots.decoded().boundary.to_frame("geometry"))
        style = {"label": "Hot spots", "colour": "#00805f", "width": 0.7, "visible": True}
        overlays.append((style, outlines))
    if (places := _places(results, "failures")) is not None:
        failures = results.read("failures", ["status", "date"])[places.drawn]
        counted = failures[failures["status"] == "counted"].sort_values("date").index
        label = f"Latest {MOST_FAILURES:,} breaks" if len(counted) > MOST_FAILURES else "Breaks"
        style = {"label": f"{label} logged with a place", "colour": "#000", "width": 0.45}
        points = shapely.centroid(places.take(counted[-MOST_FAILURES:]).decoded().array)
        dots = Shapes(
            write_points(shapely.get_coordinates(points).view(complex).ravel()), places.crs
        )
        overlays.append((style | {"dots": True, "visible": False}, dots))
    return overlays


def _places(results: Folder, name: str) -> Shapes | None:
    places = Shapes.read(results.path / f"{name}.parquet") if results.has(name) else None
    return places if places is not None and places.drawn.any() else None


def _legend(segments: pd.DataFrame) -> list[dict[str, Any]]:
    """The classes that occur, worst first, with their segments and km."""
    lengths = segments.groupby("risk_class")["length_m"]
    counts, km = lengths.size(), lengths.sum() / 1000
    return [
        asdict(each) | {"segments": counts[each.label], "km": km[each.label]}
        for each in RISK_CLASSES[::-1]
        if each.label in counts
    ]
