"""Sorting geometries into layers of one stated type, as GIS programs want them."""

from collections.abc import Iterator

import numpy as np
import pyarrow as pa
import shapely

from pipeline_lib.common import Array
from pipeline_lib.wkb import LINE, MULTILINE, POINT, read_vertices, types_of, write_lines

# By dimension: the layer's suffix, the single type, and how to make the multi type.
KINDS = (
    ("points", "Point", shapely.multipoints),
    ("lines", "LineString", shapely.multilinestrings),
    ("areas", "Polygon", shapely.multipolygons),
)


def by_type(wkb: pa.Array) -> Iterator[tuple[str, str, Array, pa.Array]]:
    """For each dimension present: a suffix, the geometry type, its rows and their geometries.

    Rows without a place go with the first, so that none is lost.
    """
    kinds, rows = set(np.unique(types_of(wkb))), np.arange(len(wkb))
    if kinds and (kinds == {POINT} or kinds <= {LINE, MULTILINE}):
        vertices = read_vertices(wkb)
        if vertices.size.all() and len(vertices.size) and np.isfinite(vertices.points).all():
            multi = bool((np.diff(vertices.row) == 0).any())
            if MULTILINE in kinds:
                wkb = write_lines(vertices, len(wkb), multi=multi)
            suffix, single, _ = KINDS[POINT not in kinds]
            yield suffix, "Multi" * multi + single, rows, wkb
            return
    for suffix, kind, rows, shapes in _decoded_by_type(shapely.from_wkb(wkb.to_numpy(False))):
        yield suffix, kind, rows, pa.array(shapely.to_wkb(shapes), pa.large_binary())


def _decoded_by_type(geometries: Array) -> Iterator[tuple[str, str, Array, Array]]:
    parts, owners = _single_parts(geometries)
    dimensions = shapely.get_dimensions(parts)
    placeless = np.bincount(owners, minlength=len(geometries)) == 0
    for order, dimension in enumerate(np.unique(dimensions)):
        suffix, single, collect = KINDS[dimension]
        here = dimensions == dimension
        counts = np.bincount(owners[here], minlength=len(geometries))
        shapes = np.full(len(geometries), None, dtype=object)
        if counts.max() > 1:
            collect(parts[here], indices=owners[here], out=shapes)
        else:
            shapes[owners[here]] = parts[here]
        rows = np.flatnonzero((counts > 0) | (placeless & (order == 0)))
        yield suffix, f"Multi{single}" if counts.max() > 1 else single, rows, shapes[rows]


def _single_parts(geometries: Array) -> tuple[Array, Array]:
    """The non-empty 2D parts, and the row of each, in row order."""
    parts, owners = geometries, np.arange(len(geometries))
    # Only collections are taken apart: get_parts would copy every plain line too.
    while (nested := shapely.get_type_id(parts) >= shapely.GeometryType.MULTIPOINT).any():
        inner, index = shapely.get_parts(parts[nested], return_index=True)
        parts = np.concatenate([parts[~nested], inner])
        owners = np.concatenate([owners[~nested], owners[nested][index]])
    real = np.flatnonzero(~shapely.is_missing(parts) & ~shapely.is_empty(parts))
    order = real[np.argsort(owners[real], kind="stable")]
    parts = parts[order]
    raised = shapely.has_z(parts)
    parts[raised] = shapely.force_2d(parts[raised])
    return parts, owners[order]
