"""Writing each layer to a file of its own, for `merge` to join."""

from collections.abc import Mapping
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyogrio

from pipeline_lib.folder import Folder
from pipeline_lib.inputs.geometry import LOCAL
from pipeline_lib.outputs.gis.layers import placed_table
from pipeline_lib.outputs.gis.shapes import by_type
from pipeline_lib.outputs.gis.themes import THEMES
from pipeline_lib.parallel import in_processes
from pipeline_lib.shapes import Shapes

# Later versions make older GDAL warn, and older ArcGIS Pro does not list them.
VERSION = "1.2"
# GDAL writes a system of this name as the GeoPackage's own srs_id -1.
UNDEFINED_CARTESIAN = 'LOCAL_CS["Undefined Cartesian SRS",UNIT["metre",1]]'
# No evidence changes these, so they are written early and a rerun keeps them.
BASE_TABLES = ("shutoffs", "fittings", "soil_samples", "soil_zones", "exposures")


class Layer(NamedTuple):
    name: str
    source: str
    columns: list[str]
    geometry_type: str | None = None

    def file(self, folder: Path, tile: int | None = None) -> Path:
        return folder / f"{self.name}{'' if tile is None else tile}.gpkg"


class Writer:
    """Into `folder`. `tables` says which folder holds each table."""

    def __init__(self, tables: Mapping[str, Folder], folder: Path) -> None:
        self._tables, self._folder, self._crs = tables, folder, None
        self._lines = lines = Shapes.read(tables["segments"].path / "segments.parquet")
        self._line_type, self._wkb = None, lines.wkb
        if lines.crs is not None and lines.drawn.any():
            self._crs = UNDEFINED_CARTESIAN if lines.crs == LOCAL else lines.crs.to_wkt()
            ((_, self._line_type, _, self._wkb),) = by_type(lines.wkb)

    def write_base(self) -> list[Layer]:
        """The segments' lines and their index, without columns; then the `BASE_TABLES`."""
        calls = [partial(self.write_table, name) for name in BASE_TABLES if name in self._tables]
        found = in_processes([partial(self.write_segments, pa.table({}), slice(None)), *calls])
        return [layer for layers in found for layer in layers]

    def write_segments(self, table: pa.Table, rows: slice, tile: int | None = None) -> list[Layer]:
        layer = Layer("segments", "segments", table.column_names, self._line_type)
        columns = dict(zip(layer.columns, table.columns, strict=True))
        columns["fid"] = np.arange(len(self._wkb))[rows] + 1
        self.write(layer, pa.table(columns), self._wkb[rows], tile)
        return [layer]

    def write_table(self, name: str) -> list[Layer]:
        """As one layer for each type of geometry."""
        table, wkb = placed_table(self._tables, name, self._lines)
        kinds = list(by_type(wkb)) if self._crs else []
        if not kinds:
            geometry_type = THEMES[name].geometry if self._crs and not len(table) else None
            self.write(layer := Layer(name, name, table.column_names, geometry_type), table, wkb)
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
        # Waiting for the disk would take longer than writing a small layer. Checksums guard them.
        pyogrio.set_gdal_config_options({"OGR_SQLITE_SYNCHRONOUS": False})
        try:
            pyogrio.write_arrow(
                table, layer.file(self._folder, tile), layer.name, "GPKG", **options
            )
        finally:
            pyogrio.set_gdal_config_options({"OGR_SQLITE_SYNCHRONOUS": None})
