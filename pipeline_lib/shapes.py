"""A column of geometry, kept as it is stored. Decoding a million shapes takes seconds."""

import json
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq
import shapely
from pyproj import CRS

from pipeline_lib.common import NO_SHAPE, Array
from pipeline_lib.parallel import in_batches
from pipeline_lib.wkb import (
    LINE,
    MULTILINE,
    POINT,
    Vertices,
    read_vertices,
    types_of,
    write_lines,
)

_TYPE_NAMES = {LINE: "LineString", MULTILINE: "MultiLineString", POINT: "Point"}


class _Stored(pa.ExtensionType):
    """The type of an undecoded column, so that its CRS follows any choice of a table's rows."""

    def __init__(self, crs: str, whole: "Shapes | None" = None) -> None:
        self.crs, self.whole = crs, whole
        super().__init__(pa.large_binary(), "pipespan.wkb")

    def __arrow_ext_serialize__(self) -> bytes:
        return self.crs.encode()

    @classmethod
    def __arrow_ext_deserialize__(cls, _: pa.DataType, crs: bytes) -> "_Stored":
        return cls(crs.decode())

    def __hash__(self) -> int:
        return hash(self.crs)


@dataclass(frozen=True)
class Shapes:
    wkb: pa.Array
    """Null for a row with no place."""
    crs: CRS | None

    @classmethod
    def read(cls, file: Path) -> "Shapes":
        """Of a GeoParquet file; all null if it is plain Parquet."""
        with pq.ParquetFile(file) as stored:
            if "geometry" not in stored.schema_arrow.names:
                return cls(pa.nulls(stored.metadata.num_rows, pa.large_binary()), None)
            wkb = stored.read(["geometry"])[0].cast(pa.large_binary()).combine_chunks()
            crs = json.loads(stored.schema_arrow.metadata[b"geo"])["columns"]["geometry"]["crs"]
        return cls(wkb, crs and _crs_of(json.dumps(crs)))

    @classmethod
    def of(cls, table: pd.DataFrame) -> "Shapes":
        """Of a GeoDataFrame or a table from `beside`; all null for any other."""
        if isinstance(table, gpd.GeoDataFrame):
            return cls.encoded(np.asarray(table.geometry.array), table.crs)
        if not is_undecoded(table):
            return cls(pa.nulls(len(table), pa.large_binary()), None)
        column = pa.chunked_array(pa.array(table["geometry"]))
        found = cls.joined([chunk.storage for chunk in column.chunks], _crs_of(column.type.crs))
        # The one that was put there may know its bounds already.
        whole = column.type.whole
        return whole if whole is not None and _memory(whole.wkb) == _memory(found.wkb) else found

    @classmethod
    def encoded(cls, shapes: Array, crs: CRS | None) -> "Shapes":
        return cls.joined(in_batches(lambda rows: _encoded(shapes[rows]), len(shapes)), crs)

    @classmethod
    def joined(cls, parts: list[pa.Array], crs: CRS | None) -> "Shapes":
        if len(parts) == 1:
            return cls(parts[0], crs)
        return cls(pa.chunked_array(parts, pa.large_binary()).combine_chunks(), crs)

    def beside(self, table: pd.DataFrame) -> pd.DataFrame:
        """The table with these as its `geometry`, undecoded; without one if they have no CRS."""
        if self.crs is None:
            return table
        column = pa.ExtensionArray.from_storage(_Stored(self.crs.to_json(), self), self.wkb)
        return table.assign(geometry=pd.arrays.ArrowExtensionArray(column))

    def __len__(self) -> int:
        return len(self.wkb)

    @property
    def drawn(self) -> Array:
        return self.wkb.is_valid().to_numpy(zero_copy_only=False) & (self.crs is not None)

    def take(self, rows: Array | slice) -> "Shapes":
        chosen = self.wkb[rows] if isinstance(rows, slice) else self.wkb.take(np.asarray(rows))
        return Shapes(chosen, self.crs)

    def in_system(self, crs: CRS) -> "Shapes":
        """The same coordinates, said to be in `crs`."""
        named = Shapes(self.wkb, crs)
        vars(named)["_bounds"] = self.bounds
        return named

    def where(self, kept: Array) -> "Shapes":
        """Null in the other rows."""
        return self if kept.all() else Shapes(pc.if_else(kept, self.wkb, None), self.crs)

    def decoded(self) -> gpd.GeoSeries:
        return gpd.GeoSeries(
            shapely.from_wkb(self.wkb.to_numpy(zero_copy_only=False)), crs=self.crs
        )

    def vertices(self) -> Vertices:
        """Of lines, or of points."""
        return read_vertices(self.wkb)

    @property
    def bounds(self) -> Array:
        """West, south, east and north of each line or point; NaN where there is none."""
        # Python 3.11's `cached_property` would hold a lock while this waits for a free core.
        if "_bounds" not in vars(self):
            vars(self)["_bounds"] = self._measured()
        return vars(self)["_bounds"]

    def _measured(self) -> Array:
        bounds = np.full((len(self), 4), np.nan, order="F")

        def fill(rows: slice) -> None:
            points, size, row = read_vertices(self.wkb[rows])
            opens = np.diff(row, prepend=-1) != 0
            first = (np.cumsum(size) - size)[opens]
            axes = points.real, points.imag
            ends = [end.reduceat(axis, first) for end in (np.fmin, np.fmax) for axis in axes]
            bounds[rows][row[opens]] = np.column_stack(ends)

        in_batches(fill, len(self))
        return bounds

    def extent(self) -> Array:
        west, south, east, north = self.bounds.T
        return np.array([*map(np.nanmin, (west, south)), *map(np.nanmax, (east, north))])

    def geo_metadata(self) -> bytes:
        """What makes a Parquet file with these points or lines as its `geometry` GeoParquet."""
        column: dict[str, Any] = {
            "encoding": "WKB",
            "crs": self.crs and self.crs.to_json_dict(),
            "geometry_types": sorted(_TYPE_NAMES[kind] for kind in pd.unique(types_of(self.wkb))),
        }
        if self.wkb.null_count < len(self):
            column["bbox"] = self.extent().tolist()
        about = {"version": "1.0.0", "primary_column": "geometry", "columns": {"geometry": column}}
        return json.dumps(about).encode()


def _memory(wkb: pa.Array) -> list[int | None]:
    return [len(wkb), wkb.offset, *(part and part.address for part in wkb.buffers())]


def is_undecoded(table: pd.DataFrame) -> bool:
    kind: Any = table["geometry"].dtype if "geometry" in table else None
    return isinstance(kind, pd.ArrowDtype) and isinstance(kind.pyarrow_dtype, _Stored)


def decoded(table: pd.DataFrame) -> pd.DataFrame:
    """A GeoDataFrame, if the table has geometry."""
    if not is_undecoded(table):
        return table
    return gpd.GeoDataFrame(table.assign(geometry=Shapes.of(table).decoded().array))


@lru_cache(maxsize=8)
def _crs_of(text: str) -> CRS:
    return CRS.from_json(text)


def _encoded(shapes: Array) -> pa.Array:
    """In two dimensions, and null where empty. GEOS takes four times as long over plain lines."""
    size = shapely.get_num_points(shapes)
    plain = (size > 0) & (shapely.get_type_id(shapes) == shapely.GeometryType.LINESTRING)
    points = shapely.get_coordinates(shapes[plain]).view(complex).ravel()
    lines = write_lines(Vertices(points, size[plain], np.flatnonzero(plain)), len(shapes))
    if plain.all():
        return lines
    others = np.where(plain | shapely.is_empty(shapes), NO_SHAPE, shapes)
    written = shapely.to_wkb(others, output_dimension=2, byte_order=1)
    return pc.coalesce(lines, pa.array(written, pa.large_binary()))
