"""Contours of the soil classes, as polygons for the map."""

from typing import Any

import contourpy
import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from pipeline_lib.common import SOIL_CLASSES, Array, spread
from pipeline_lib.inputs.places import within
from pipeline_lib.network.edges import as_pairs
from pipeline_lib.network.soil_map import GRID_ORIGIN, SoilMap
from pipeline_lib.network.soil_samples import class_numbers
from pipeline_lib.parallel import in_parallel

# Contours are traced in square tiles of this many steps, only where there are samples.
TILE = 32
# A step is one cell of the soil map, or a few where that would take more tiles than this.
MOST_TILES = 400


def soil_zones(soil: SoilMap, metric: Any, crs: Any) -> gpd.GeoDataFrame:
    """One row for each connected area of one class. Unknown soil is left blank."""
    traced, number, is_cut = _contours(soil)
    given = class_numbers(soil.class_scores(soil.polygon_values), soil.settings)
    polygons = shapely.make_valid(soil.polygons, method="structure", keep_collapsed=False)
    # Joining is slow, and one that lies within its tile has nothing to join but given polygons.
    is_cut |= len(polygons) > 0
    classes = list(reversed(range(len(soil.settings.class_scores) + 1)))
    parts = [[*traced[is_cut & (number == n)], *polygons[given == n]] for n in classes]
    names, shapes, worse = [], [], shapely.Polygon()
    for n, area in zip(classes, in_parallel(shapely.union_all, parts), strict=True):
        if len(polygons):
            area, worse = area.difference(worse), area.union(worse)
        found = shapely.get_parts([area, *traced[~is_cut & (number == n)]])
        shapes += list(found := found[shapely.area(found) > 0])
        names += [SOIL_CLASSES[n]] * len(found)
    zones = gpd.GeoDataFrame({"soil_class": names}, geometry=shapes, crs=metric)
    return zones.astype({"soil_class": "str"}).to_crs(crs)


def _contours(soil: SoilMap) -> tuple[Array, Array, Array]:
    """The polygons of every tile, the class of each, and whether it reaches its tile's edge."""
    # Just under the limits, as a score on a limit belongs to the class above.
    levels = [-1.0, *(np.array(soil.settings.class_scores) - 1e-7), np.inf]
    stride = 1
    while len(tiles := _tiles(soil, stride)) > MOST_TILES and _can_coarsen(soil, stride):
        stride += 1
    steps = np.arange(TILE + 1)

    def trace(tile: Array) -> tuple[Array, Array, Array]:
        nodes = soil.cell_centres(*np.meshgrid(*((each * TILE + steps) * stride for each in tile)))
        score = soil.class_scores(soil.interpolate(nodes.ravel())).reshape(nodes.shape)
        tracer = contourpy.contour_generator(
            nodes.real, nodes.imag, score, fill_type="ChunkCombinedOffsetOffset"
        )
        traced = [_polygons(*each) for each in tracer.multi_filled(levels)]
        polygons, number = np.concatenate(traced), spread(np.array([*map(len, traced)]))[0]
        inner = as_pairs(
            np.array([nodes[0, 0], nodes[-1, -1]]) + np.array([1 + 1j, -1 - 1j])
        ).ravel()
        return polygons, number, ~within(shapely.bounds(polygons), inner)

    nothing = np.empty(0, object), np.empty(0, int), np.empty(0, bool)
    polygons, number, is_cut = map(np.concatenate, zip(nothing, *map(trace, tiles), strict=True))
    invalid = ~shapely.is_valid(polygons)
    polygons[invalid] = shapely.make_valid(
        polygons[invalid], method="structure", keep_collapsed=False
    )
    return polygons, number, is_cut


def _can_coarsen(soil: SoilMap, stride: int) -> bool:
    """Whether a lone sample would still show."""
    return (stride + 1) * soil.cell <= soil.settings.max_distance / 2


def _tiles(soil: SoilMap, stride: int) -> Array:
    """Column and row of each tile within reach of a sample."""
    size, reach = TILE * stride * soil.cell, soil.settings.max_distance + soil.cell
    xy = as_pairs(soil.points - GRID_ORIGIN)
    corners = np.floor(np.hstack([xy - reach, xy + reach]) / size).astype(int)
    west, south, east, north = pd.DataFrame(corners).drop_duplicates().to_numpy().T
    width = east - west + 1
    box, step = spread(width * (north - south + 1))
    tiles = np.unique(west[box] + step % width[box] + 1j * (south[box] + step // width[box]))
    return as_pairs(tiles).astype(int)


def _polygons(*chunks: list) -> Array:
    (points,), (rings,), (outlines,) = chunks
    if points is None:
        return np.empty(0, object)
    offsets = rings.astype(np.int64), outlines.astype(np.int64)
    return shapely.from_ragged_array(shapely.GeometryType.POLYGON, points, offsets)
