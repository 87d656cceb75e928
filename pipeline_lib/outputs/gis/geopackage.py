"""Writing assessment.gpkg."""

import json
from collections.abc import Callable, Iterator
from functools import partial
from itertools import chain
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa
import pyogrio

from pipeline_lib.folder import Folder
from pipeline_lib.inputs.geometry import LOCAL
from pipeline_lib.outputs import fields
from pipeline_lib.outputs.attributes import PREFIX, RESERVED
from pipeline_lib.outputs.gis.columns import Tiles, portable, safe_names
from pipeline_lib.outputs.gis.layers import placed_table
from pipeline_lib.outputs.gis.merge import Written, merge
from pipeline_lib.outputs.gis.shapes import by_type
from pipeline_lib.outputs.gis.style import qml
from pipeline_lib.outputs.gis.themes import THEMES
from pipeline_lib.parallel import in_processes
from pipeline_lib.shapes import Shapes

# Later versions make older GDAL warn, and older ArcGIS Pro does not list them.
VERSION = "1.2"
# GDAL writes a system of this name as the GeoPackage's own srs_id -1.
UNDEFINED_CARTESIAN = 'LOCAL_CS["Undefined Cartesian SRS",UNIT["metre",1]]'
# The segments' attribute table opens on these; the rest are there, but hidden.
FIRST_SEEN = (
    *("id", "rank", "risk_class", "p_fail_1y", "p_fail_10y", "breaks_5y", "inspect_by"),
    *("material", "diameter", "install_date", "length_m", "status"),
)


class Layer(NamedTuple):
    name: str
    source: str
    columns: list[str]
    geometry_type: str | None = None


def write_geopackage(results: Folder, path: Path) -> None:
    """Every result table that has a place, styled, and tables of the fields and of the run."""
    run, lines = results.read_note("run"), Shapes.read(results.path / "segments.parquet")
    theirs, renamed = run["user_columns"], {}
    if run["config"]["outputs"]["safe_names"]:
        renamed = safe_names(list(theirs), [*results.columns("segments"), *RESERVED])
        theirs = {renamed[name]: theirs[name] for name in theirs}
    with TemporaryDirectory(dir=path.parent) as scratch:
        writer = _Writer(results, lines, Path(scratch))
        segments, tiles, jobs = writer.plan_segments(renamed)
        others = [name for name in THEMES if name != "segments" and results.has(name)]
        found = in_processes([*(partial(writer.write_table, name) for name in others), *jobs])
        layers = [segments, *(layer for some in found[: len(others)] for layer in some)]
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
        parts = [Written(layer.name, writer.file(layer.name)) for layer in layers]
        merge([parts[0]._replace(tiles=tiles), *parts[1:]], path)


class _Writer:
    """Writes each layer to a file of its own in `folder`."""

    def __init__(self, results: Folder, lines: Shapes, folder: Path) -> None:
        self._results, self._lines, self._folder, self._crs = results, lines, folder, None
        if lines.crs is not None and lines.drawn.any():
            self._crs = UNDEFINED_CARTESIAN if lines.crs == LOCAL else lines.crs.to_wkt()

    def file(self, layer: str, tile: int | None = None) -> Path:
        return self._folder / f"{layer}{'' if tile is None else tile}.gpkg"

    def plan_segments(
        self, renamed: dict[str, str]
    ) -> tuple[Layer, list[Path], list[Callable[[], None]]]:
        """The layer, the files of its tiles, and the calls that write it."""
        tiles = Tiles(self._results.path / "segments.parquet")
        geometry_type, wkb = None, self._lines.wkb
        if self._crs:
            ((_, geometry_type, _, wkb),) = by_type(wkb)
        names = [renamed.get(name, name) for name in tiles.names]
        layer = Layer("segments", "segments", names, geometry_type)
        if len(tiles.rows) == 1:
            return layer, [], [lambda: self.write(layer, tiles.read(0).rename_columns(names), wkb)]
        fid = pa.array(np.arange(len(wkb)) + 1)

        def write_tile(number: int) -> None:
            table, rows = tiles.read(number).rename_columns(names), tiles.rows[number]
            self.write(layer, table.append_column("fid", fid[rows]), wkb[rows], number)

        numbers = range(len(tiles.rows))
        index = partial(self.write, layer, pa.table({"fid": fid}), wkb)
        files = [self.file(layer.name, number) for number in numbers]
        return layer, files, [index, *(partial(write_tile, number) for number in numbers)]

    def write_table(self, name: str) -> list[Layer]:
        """As one layer for each type of geometry."""
        table, wkb = placed_table(self._results, name, self._lines)
        kinds = list(by_type(wkb)) if self._crs else []
        if not kinds:
            is_empty = self._crs and not len(table)
            layer = Layer(
                name, name, table.column_names, THEMES[name].geometry if is_empty else None
            )
            self.write(layer, table, wkb)
            return [layer]
        layers = []
        for suffix, geometry_type, rows, typed in kinds:
            layer_name = f"{name}_{suffix}" if len(kinds) > 1 else name
            layers.append(Layer(layer_name, name, table.column_names, geometry_type))
            self.write(layers[-1], table if len(rows) == len(table) else table.take(rows), typed)
        return layers

    def write(
        self, layer: Layer, table: pa.Table, wkb: pa.Array = None, tile: int | None = None
    ) -> None:
        options: dict[str, Any] = {"dataset_options": {"VERSION": VERSION}}
        if layer.geometry_type:
            table = table.append_column("geom", wkb)
            options |= {"geometry_name": "geom", "geometry_type": layer.geometry_type}
            options |= {"crs": self._crs, "layer_options": {"SPATIAL_INDEX": tile is None}}
        # Flushing these short-lived files to the disk would take longer than writing small ones.
        pyogrio.set_gdal_config_options({"OGR_SQLITE_SYNCHRONOUS": False})
        try:
            pyogrio.write_arrow(table, self.file(layer.name, tile), layer.name, "GPKG", **options)
        finally:
            pyogrio.set_gdal_config_options({"OGR_SQLITE_SYNCHRONOUS": None})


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
