"""Writing assessment.gpkg."""

import json
from collections.abc import Iterator
from functools import partial
from itertools import chain
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import pandas as pd
import pyarrow as pa

from pipeline_lib.folder import Folder
from pipeline_lib.outputs import fields
from pipeline_lib.outputs.attributes import PREFIX, RESERVED
from pipeline_lib.outputs.gis.columns import Tiles, portable, safe_names
from pipeline_lib.outputs.gis.merge import Written, merge
from pipeline_lib.outputs.gis.style import qml
from pipeline_lib.outputs.gis.themes import THEMES
from pipeline_lib.outputs.gis.writer import Layer, Writer
from pipeline_lib.parallel import in_processes

# The segments' attribute table opens on these; the rest are there, but hidden.
FIRST_SEEN = (
    *("id", "rank", "risk_class", "p_fail_1y", "p_fail_10y", "breaks_5y", "inspect_by"),
    *("material", "diameter", "install_date", "length_m", "status"),
)


def write_geopackage(results: Folder, base: Folder, path: Path) -> None:
    """Every result table that has a place, styled, and tables of the fields and of the run.

    `base` holds the files of `Writer.write_base`, and their `layers`.
    """
    run, tiles = results.read_note("run"), Tiles(results.path / "segments.parquet")
    theirs, renamed = run["user_columns"], {}
    if run["config"]["outputs"]["safe_names"]:
        renamed = safe_names(list(theirs), [*tiles.names, *RESERVED])
        theirs = {renamed[name]: theirs[name] for name in theirs}
    lines, *early = (Layer(*each) for each in base.read_note("layers"))
    later = set(results.tables()) - {layer.source for layer in (lines, *early)}
    with TemporaryDirectory(dir=path.parent) as folder:
        writer = Writer(dict.fromkeys(results.tables(), results), scratch := Path(folder))
        numbers = range(len(tiles.rows))

        def write_tile(number: int) -> list[Layer]:
            table = tiles.read(number).rename_columns(renamed)
            return writer.write_segments(table, tiles.rows[number], number)

        calls = [partial(writer.write_table, name) for name in THEMES if name in later]
        found = in_processes([*(partial(write_tile, number) for number in numbers), *calls])
        layers = [*found[0], *early, *chain(*found[len(numbers) :])]
        layers.sort(key=lambda layer: list(THEMES).index(layer.source))
        described = [[_field(each, name, theirs) for name in each.columns] for each in layers]
        styles = map(partial(_style, finished=run["finished"]), layers, described)
        tables = {
            "fields": pd.DataFrame(chain(*described)).rename(columns={"table": "layer"}),
            "run": pd.DataFrame(_flattened(run), columns=["item", "value"]),
            "layer_styles": pd.DataFrame(styles),
        }
        for name, table in tables.items():
            layers.append(Layer(name, name, list(table)))
            writer.write(layers[-1], portable(pa.Table.from_pandas(table)))
        parts = [
            Written(lines.name, lines.file(base.path), [lines.file(scratch, n) for n in numbers])
        ]
        parts += [Written(e.name, e.file(base.path if e in early else scratch)) for e in layers[1:]]
        merge(parts, path)


def _field(layer: Layer, column: str, user_columns: dict[str, str]) -> fields.Field:
    if layer.source == "segments" and column in user_columns:
        meaning = f"Column {user_columns[column]} of the pipe layer, unchanged."
        is_renamed = column != user_columns[column] and not column.startswith(PREFIX)
        alias = user_columns[column] if is_renamed else column
        return fields.Field(layer.name, column, alias, "", meaning)
    if column == "map_class":
        return fields.Field(layer.name, column, "Map class", "", THEMES[layer.source].meaning)
    known = fields.describe(layer.source, column) or fields.Field("", column, column, "", "")
    return known._replace(table=layer.name)


def _style(layer: Layer, described: list[fields.Field], finished: str) -> dict[str, Any]:
    """A row of `layer_styles`. QGIS ignores one with a null schema or no time."""
    theme = THEMES[layer.source]
    column = "risk_class" if layer.source == "segments" else "map_class"
    aliases = {field.field: field.label for field in described}
    shown = FIRST_SEEN if layer.source == "segments" else ()
    return {
        "f_table_catalog": "",
        "f_table_schema": "",
        "f_table_name": layer.name,
        "f_geometry_column": "geom" if layer.geometry_type else "",
        "styleName": layer.name,
        "styleQML": qml(layer.geometry_type, column, theme.classes, aliases, theme.marker, shown),
        "styleSLD": "",
        "useAsDefault": 1,
        "description": theme.meaning,
        "owner": "",
        "ui": "",
        "update_time": pd.Timestamp(finished),
    }


def _flattened(value: Any, key: str = "") -> Iterator[tuple[str, str]]:
    """The run's record as rows, with dotted keys."""
    if isinstance(value, list) and value and isinstance(value[0], dict):
        value = dict(enumerate(value, start=1))
    if isinstance(value, dict):
        for name, inner in value.items():
            yield from _flattened(inner, f"{key}.{name}" if key else name)
    elif value is not None:
        yield key, value if isinstance(value, str) else json.dumps(value, ensure_ascii=False)
