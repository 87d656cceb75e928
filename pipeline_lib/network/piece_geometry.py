"""The lines of pieces, made only when a map needs them."""

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from pipeline_lib.common import Array, spread
from pipeline_lib.inputs.geometry import metric_crs
from pipeline_lib.network.edges import TOUCH, Edges, as_pairs, position, project
from pipeline_lib.network.placing import has_geometry


def piece_lines(pieces: pd.DataFrame, segments: pd.DataFrame) -> gpd.GeoSeries:
    """Each piece's part of its segment's line, in the segments' CRS; a point for a fitting."""
    segment, start, end = (pieces[name].to_numpy() for name in ("segment", "start", "end"))
    shapes = np.full(len(pieces), None, object)
    drawn = has_geometry(segments)[segment]
    if not drawn.any():
        return gpd.GeoSeries(shapes, pieces.index, crs=getattr(segments, "crs", None))
    lines, crs = segments.geometry.to_numpy(), segments.crs
    whole = drawn & (start == 0) & (end == 1)
    shapes[whole] = lines[segment[whole]]
    if (cut := np.flatnonzero(drawn & ~whole)).size:
        metric = metric_crs(segments.geometry)
        used, line = np.unique(segment[cut], return_inverse=True)
        edges = Edges.of(lines[used], crs, metric)
        has_length = np.isin(line, edges.segment)
        cut, line = cut[has_length], line[has_length]
        spot = start[cut] == end[cut]
        points = edges.points_at(line[spot], start[cut[spot]])
        shapes[cut[spot]] = shapely.points(as_pairs(project(points, metric, crs)))
        run = cut[~spot]
        points, part, owner = _vertices(edges, line[~spot], start[run], end[run])
        parts = shapely.linestrings(as_pairs(project(points, metric, crs)), indices=part)
        shapes[run] = _joined(parts, owner)
    return gpd.GeoSeries(shapes, pieces.index, crs=crs)


def _vertices(edges: Edges, line: Array, start: Array, end: Array) -> tuple[Array, Array, Array]:
    """The vertices of the stretches, the part of each vertex, and the stretch of each part."""
    first = edges.edge_at(line, start)
    last = np.searchsorted(position(edges.segment, edges.start), position(line, end)) - 1
    stretch, step = spread(np.maximum(last - first, 0) + 1)
    edge = first[stretch] + step
    a = edges.point_on(edge, np.maximum(start[stretch], edges.start[edge]))
    b = edges.point_on(edge, np.minimum(end[stretch], edges.end[edge]))
    opens = (step == 0) | (np.abs(a - np.roll(b, 1)) > TOUCH)
    wanted = np.column_stack([opens, np.ones(len(b), bool)])
    part = np.repeat(np.cumsum(opens) - 1, 1 + opens)
    return np.column_stack([a, b])[wanted], part, stretch[opens]


def _joined(parts: Array, owner: Array) -> Array:
    """One shape for each owner: its line, or a multi-line if it has several."""
    shapes = parts[np.diff(owner, prepend=-1) != 0]
    several = np.bincount(owner)[owner] > 1
    if several.any():
        shapely.multilinestrings(parts[several], indices=owner[several], out=shapes)
    return shapes
