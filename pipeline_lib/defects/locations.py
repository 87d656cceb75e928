"""A point on the map for each defect that is given by its pipe and chainage."""

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from pipeline_lib.network.placing import has_geometry
from pipeline_lib.shapes import Shapes


def with_points(defects: pd.DataFrame, lines: Shapes) -> gpd.GeoDataFrame:
    """A defect keeps its own point; one with no chainage is drawn at the middle of its pipe."""
    own = has_geometry(defects)
    points = np.full(len(defects), None, object)
    if own.any():
        points[own] = shapely.centroid(defects.geometry.to_numpy()[own])
    on_line = ~own & (defects["segment"] >= 0).to_numpy()
    fraction = defects["fraction"].fillna(0.5).clip(0, 1).to_numpy()[on_line]
    line = lines.take(defects["segment"].to_numpy()[on_line]).decoded().to_numpy()
    points[on_line] = shapely.line_interpolate_point(line, fraction, normalized=True)
    table = pd.DataFrame(defects).drop(columns="geometry", errors="ignore")
    return gpd.GeoDataFrame(table, geometry=points, crs=lines.crs)
