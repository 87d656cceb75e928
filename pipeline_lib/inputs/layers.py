"""Read GIS layers through GDAL, and GeoParquet."""

import json
import re
import warnings
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pyogrio
import shapely
from pyproj import CRS

from pipeline_lib.common import Array
from pipeline_lib.config.encoding import decode, detect_encoding
from pipeline_lib.errors import PipespanError
from pipeline_lib.inputs.cells import distinct, is_text, spread
from pipeline_lib.inputs.files import parts_of
from pipeline_lib.inputs.geometry import usable_crs
from pipeline_lib.inputs.raw import RawTable, Request, unique_names
from pipeline_lib.parallel import in_parallel
from pipeline_lib.shapes import Shapes
from pipeline_lib.wkb import is_plain_line

_UNCONVERTED = "ISO-8859-1"
_FEATURE_IDS = ("fid", "ogc_fid")
_DTYPES = {pa.bool_(): pd.BooleanDtype()} | dict.fromkeys(
    (pa.int8(), pa.int16(), pa.int32(), pa.int64()), pd.Int64Dtype()
)


def layer_types(path: Path) -> dict[str, str]:
    """Each layer's type of geometry, or an empty text."""
    layers = pyogrio.list_layers(path)
    return {name: kind or "" for name, kind in layers if name != "layer_styles"}


def layer_name(path: Path, request: Request) -> str:
    types = layer_types(path)
    lines = [name for name, kind in types.items() if "Line" in kind or "Curve" in kind]
    return request.choose_layer(list(types), lines if request.kind == "pipes" else [])


def read_layer(path: Path, request: Request) -> RawTable:
    _check_shapefile(path)
    layer = layer_name(path, request)
    forced = _forced_encoding(path, request)
    info = pyogrio.read_info(path, layer=layer, encoding=forced)
    request.check_size(rows=info["features"], columns=len(info["fields"]))
    own_id = _feature_id_name(path, info, request)
    meta, table = pyogrio.read_arrow(
        path, layer=layer, encoding=forced, return_fids=bool(own_id), datetime_as_string=True
    )
    if own_id:
        table = table.rename_columns([own_id, *table.column_names[1:]])
    shapes = plain_lines = None
    if meta["geometry_type"]:
        column = meta["geometry_name"] or "wkb_geometry"
        position = table.schema.get_all_field_indices(column)[-1]
        shapes, plain_lines = _shapes(table.column(position), path, layer)
        table = table.remove_column(position)
    raw = _raw(table, shapes, meta["crs"])
    raw.layer, raw.layers, raw.plain_lines = layer, list(layer_types(path)), plain_lines
    if forced:
        _decode_cells(raw, request)
    return raw


def read_parquet(path: Path, request: Request) -> RawTable:
    with path.open("rb") as file:
        stored = pq.ParquetFile(file)
        request.check_size(rows=stored.metadata.num_rows, columns=len(stored.schema_arrow))
        groups = map(stored.metadata.row_group, range(stored.num_row_groups))
        request.check_packing(sum(group.total_byte_size for group in groups), path.stat().st_size)
        table = stored.read()
    geo = json.loads((table.schema.metadata or {}).get(b"geo", b"{}"))
    table = table.drop_columns([n for n in table.column_names if n.startswith("__index_level_")])
    if not geo:
        return _raw(table, None, None)
    import geopandas as gpd

    with path.open("rb") as file:
        geometry = gpd.read_parquet(file, columns=[geo["primary_column"]]).geometry
    return _raw(table.drop_columns(list(geo["columns"])), geometry.to_numpy(), geometry.crs)


def shapes_from_text(text: pd.Series) -> Array:
    """Well-known text, or its binary form in hexadecimal; null where it is neither."""
    text = text.str.replace(r"(?i)^srid=\d+;", "", regex=True)
    binary = text.str.fullmatch("0[01][0-9A-Fa-f]+").to_numpy(bool)
    curved = text.str.contains("CURVE|CIRCULAR", case=False).to_numpy(bool)
    cells = text.to_numpy(object, na_value=None)
    with np.errstate(invalid="ignore"):
        shapes = shapely.from_wkt(np.where(binary | curved, None, cells), on_invalid="ignore")
    shapes[binary] = shapely.from_wkb(cells[binary], on_invalid="ignore")
    if curved.any():
        with TemporaryDirectory() as folder:
            file = Path(folder) / "curves.csv"
            pd.DataFrame({"WKT": cells[curved], "n": 0}).to_csv(file, index=False)
            shapes[curved] = _straightened(file, None)
    return shapes


def _straightened(source: Path, layer: str | None) -> Array:
    """Geometry by GDAL's slower route, which turns arcs into short straight lines."""
    return shapely.from_wkb(pyogrio.raw.read(source, layer=layer, columns=[])[2], "ignore")


def _shapes(column: pa.ChunkedArray, path: Path, layer: str) -> tuple[Array, pa.Array | None]:
    """The `shapes` and `plain_lines` of a raw table."""
    wkb = column.cast(pa.large_binary()).combine_chunks()
    plain, shapes = is_plain_line(wkb), np.full(len(wkb), None)
    with warnings.catch_warnings(action="ignore"):
        try:
            others = shapely.from_wkb(wkb.filter(~plain).to_numpy(zero_copy_only=False), "ignore")
        except NotImplementedError:
            return _straightened(path, layer), None
        if (shapely.get_type_id(others) > shapely.GeometryType.GEOMETRYCOLLECTION).any():
            return _straightened(path, layer), None
    shapes[~plain] = others
    return shapes, Shapes(wkb, None).where(plain).wkb if plain.any() else None


def _raw(table: pa.Table, shapes: Array | None, crs: Any) -> RawTable:
    names = unique_names(table.column_names)
    count = len(table) if shapes is None else len(shapes)
    columns = dict(zip(names, in_parallel(_column, table.columns), strict=True))
    cells = pd.DataFrame(columns, index=pd.RangeIndex(count), copy=False)
    return RawTable(cells, np.arange(1, count + 1), shapes, usable_crs(crs and CRS(crs)))


def _column(cells: pa.ChunkedArray) -> pd.Series:
    kind = cells.type
    if pa.types.is_dictionary(kind):  # a coded domain: take its labels
        return _column(cells.cast(kind.value_type))
    if pa.types.is_float32(kind) or pa.types.is_decimal(kind):  # 0.1, not 0.10000000149
        return cells.cast(pa.string()).cast(pa.float64()).to_pandas()
    if pa.types.is_temporal(kind) or kind in (pa.null(), pa.string(), pa.large_string()):
        text = cells.cast(pa.large_string()).combine_chunks()
        text.validate(full=True)
        return pd.Series(pd.array(text, "str"), copy=False)
    if pa.types.is_nested(kind) or pa.types.is_binary(kind) or pa.types.is_large_binary(kind):
        values = [v.hex() if isinstance(v, bytes) else v for v in cells.to_pylist()]
        return pd.Series([None if v is None else str(v) for v in values], dtype="str")
    return cells.to_pandas(types_mapper=_DTYPES.get).rename(None)


def _feature_id_name(path: Path, info: dict[str, Any], request: Request) -> str | None:
    """A feature's id is a column if it is no mere row number, or if the config names it."""
    taken = {field.lower() for field in info["fields"]}
    mapped = {str(theirs).lower() for theirs in request.source.columns.values()}
    name = info["fid_column"]
    if name and name.lower() not in (*_FEATURE_IDS, *taken):
        return name
    if asked := sorted(mapped.intersection(_FEATURE_IDS) - taken):
        return next(n for n in (name, "OGC_FID", "fid") if n.lower() == asked[0])
    return "id" if "id" not in taken and _has_own_ids(path, info["driver"]) else None


def _has_own_ids(path: Path, driver: str) -> bool:
    """GDAL shows a GeoJSON feature's numeric id only as its row number."""
    if not driver.startswith("GeoJSON"):
        return False
    with path.open("rb") as file:
        return bool(re.search(rb'"id"\s*:\s*[0-9]', file.read(1 << 20)))


def _check_shapefile(path: Path) -> None:
    if path.suffix.lower() == ".shp":
        missing = {".shx", ".dbf"} - {part.suffix.lower() for part in parts_of(path)}
        if missing:
            names = " and ".join(path.stem + suffix for suffix in sorted(missing))
            raise PipespanError(f"it needs {names} beside it. Copy all of the Shapefile's files.")


def _forced_encoding(path: Path, request: Request) -> str | None:
    """Take a Shapefile's bytes as they are, unless it names its code page."""
    parts = {part.suffix.lower(): part for part in parts_of(path)}
    if ".dbf" not in parts:
        return None
    with parts[".dbf"].open("rb") as file:
        # Byte 29 is the language driver; 0x57 only says "whatever Windows used".
        declared = ".cpg" in parts or file.read(30)[29:] not in (b"\x00", b"\x57")
    return None if declared and not request.source.encoding else _UNCONVERTED


def _decode_cells(raw: RawTable, request: Request) -> None:
    texts = {name: distinct(cells) for name, cells in raw.cells.items() if is_text(cells)}
    foreign = [text for _, values in texts.values() for text in values[~values.str.isascii()]]
    foreign += [name for name in raw.cells if not name.isascii()]
    if not foreign:
        return
    encoding = request.source.encoding or detect_encoding(" ".join(foreign).encode(_UNCONVERTED))
    decoded = {text: decode(text.encode(_UNCONVERTED), encoding) for text in foreign}
    for name, (codes, values) in texts.items():
        raw.cells[name] = spread(values.map(decoded).fillna(values).astype("str"), codes)
    raw.cells = raw.cells.rename(columns=decoded)
    if not request.source.encoding and encoding != "utf-8":
        action = f"read as {encoding}; see {request.setting('encoding')}"
        raw.notices.append((None, "the Shapefile does not name its code page", action))
