"""The result tables that have a place, each with its geometry."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import shapely

from pipeline_lib.common import Array
from pipeline_lib.folder import Folder
from pipeline_lib.inputs.geometry import metric_crs
from pipeline_lib.network.edges import Edges
from pipeline_lib.network.piece_geometry import gathered_lines
from pipeline_lib.outputs.gis.columns import portable
from pipeline_lib.outputs.gis.themes import THEMES
from pipeline_lib.shapes import Shapes

# Working columns that stay in the Parquet files. `segment` is a row number there.
LEFT_OUT = ("geometry", "segment", "model")
_PIECES = ["segment", "block_id", "component", "start", "end"]


def placed_table(
    tables: Mapping[str, Folder], name: str, lines: Shapes
) -> tuple[pa.Table, pa.Array]:
    """The columns and geometries of a table other than the segments, whose `lines` are given."""
    results = tables[name]
    table = results.read(name, [each for each in results.columns(name) if each not in LEFT_OUT])
    if name == "blocks":
        straight = tables["pieces"].read("pieces", _PIECES).query("component == 'straight'")
        block = pd.Index(table["block_id"]).get_indexer(straight["block_id"])
        shapes = _gathered(straight, block, len(table), lines)
    elif name == "jobs":
        segments = tables["segments"].read("segments", ["renew_job"])
        job = segments["renew_job"].to_numpy(int, na_value=0)
        whole = pd.DataFrame({"segment": np.flatnonzero(job), "start": 0.0, "end": 1.0})
        shapes = _gathered(whole, job[job > 0] - 1, len(table), lines)
    else:
        shapes = _own_or_borrowed(tables, name, table, lines)
    columns = table.assign(map_class=THEMES[name].labels(table))
    return portable(pa.Table.from_pandas(columns, preserve_index=False)), shapes


def _gathered(stretches: pd.DataFrame, group: Array, count: int, lines: Shapes) -> pa.Array:
    if not lines.drawn.any():
        return pa.nulls(count, pa.large_binary())
    used = np.bincount(stretches["segment"], minlength=len(lines)) > 0
    edges = Edges.along(lines.where(used), metric_crs(lines))
    return gathered_lines(stretches, group, count, lines, edges).wkb


def _own_or_borrowed(
    tables: Mapping[str, Folder], name: str, table: pd.DataFrame, lines: Shapes
) -> pa.Array:
    """A row with no place of its own takes its segment's line, or the middle of that line."""
    theme = THEMES[name]
    own = Shapes.read(tables[name].path / f"{name}.parquet")
    if theme.segment_id is None or own.drawn.all():
        return own.where(own.drawn).wkb
    named = pa.array(table[theme.segment_id].mask(own.drawn), pa.large_string())
    ids = pa.array(tables["segments"].read("segments", ["id"])["id"], pa.large_string())
    borrowed = Shapes(lines.wkb.take(pc.index_in(named, ids)), lines.crs)
    found = borrowed.wkb
    if theme.geometry == "Point":
        middles = shapely.line_interpolate_point(borrowed.decoded().array, 0.5, normalized=True)
        found = pa.array(shapely.to_wkb(middles, byte_order=1), pa.large_binary())
    return pc.coalesce(own.where(own.drawn).wkb, found)
