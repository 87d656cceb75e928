"""Contours of the soil classes, as polygons for the map."""

from typing import Any

import contourpy
import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from pipeline_lib.common import SOIL_CLASSES, Array, spread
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
    traced = _contours(soil)
    given = class_numbers(soil.class_scores(soil.polygon_values), soil.settings)
    polygons = shapely.make_valid(soil.polygons, method="structure", keep_collapsed=False)
    names, shapes, worse = [], [], shapely.Polygon()
    areas = in_parallel(
        shapely.union_all, [[*own, *polygons[given == n]] for n, own in enumerate(traced)]
    )
    for number, area in reversed(list(enumerate(areas))):
        if len(polygons):
            area, worse = area.difference(worse), area.union(worse)
        parts = [part for part in shapely.get_parts(area) if part.area > 0]
        names += [SOIL_CLASSES[number]] * len(parts)
        shapes += parts
    zones = gpd.GeoDataFrame({"soil_class": names}, geometry=shapes, crs=metric)
    return zones.astype({"soil_class": "str"}).to_crs(crs)


def _contours(soil: SoilMap) -> list[list[shapely.Polygon]]:
    """For each class, its polygons in every tile."""
    # Just under the limits, as a score on a limit belongs to the class above.
    levels = [-1.0, *(np.array(soil.settings.class_scores) - 1e-7), np.inf]
    traced: list[list[shapely.Polygon]] = [[] for _ in levels[1:]]
    stride = 1
    while len(tiles := _tiles(soil, stride)) > MOST_TILES and _can_coarsen(soil, stride):
        stride += 1
    steps = np.arange(TILE + 1)
    for column, row in tiles:
        nodes = soil.cell_centres(
            *np.meshgrid((column * TILE + steps) * stride, (row * TILE + steps) * stride)
        )
        score = soil.class_scores(soil.interpolate(nodes.ravel())).reshape(nodes.shape)
        tracer = contourpy.contour_generator(nodes.real, nodes.imag, score, fill_type="OuterOffset")
        for polygons, filled in zip(traced, tracer.multi_filled(levels), strict=True):
            polygons += [_polygon(*outline) for outline in zip(*filled, strict=True)]
    return traced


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


def _polygon(points: Array, offsets: Array) -> shapely.Geometry:
    shell, *holes = np.split(points, offsets[1:-1])
    return shapely.make_valid(
        shapely.Polygon(shell, holes), method="structure", keep_collapsed=False
    )
