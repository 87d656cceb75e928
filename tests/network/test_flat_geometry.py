"""Geometry in flat arrays and plain bytes, against GEOS."""

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely
from scipy.sparse.csgraph import connected_components

from pipeline_lib import parallel
from pipeline_lib.folder import Folder
from pipeline_lib.network.edges import Edges
from pipeline_lib.network.placing import place
from pipeline_lib.network.point_grid import clusters, same_places
from pipeline_lib.shapes import Shapes
from pipeline_lib.wkb import write_lines, write_points

CRS = "EPSG:32632"
ORIGIN = np.array([500_000, 5_400_000])


@pytest.fixture
def lines(monkeypatch):
    """Of none to three parts, in several batches."""
    monkeypatch.setattr(parallel, "BATCH_ROWS", 16)
    rng = np.random.default_rng(1)

    def walk():
        steps = rng.normal(0, 60, (rng.integers(2, 6), 2))
        return shapely.LineString(ORIGIN + rng.uniform(0, 900, 2) + steps.cumsum(axis=0))

    drawn = [[walk() for _ in range(count)] for count in rng.integers(0, 4, 60)]
    shapes = [shapely.MultiLineString(p) if p[1:] else next(iter(p), None) for p in drawn]
    return gpd.GeoDataFrame({"id": [f"P{n}" for n in range(60)]}, geometry=shapes, crs=CRS)


def test_the_bytes_and_bounds_are_those_of_geos(lines):
    shapes = Shapes.of(lines)
    assert shapes.wkb.to_pylist() == list(shapely.to_wkb(lines.geometry.to_numpy(), byte_order=1))
    np.testing.assert_array_equal(shapes.bounds, lines.bounds)
    as_multi = Shapes(write_lines(shapes.vertices(), len(lines), multi=True), lines.crs).decoded()
    assert set(as_multi.dropna().geom_type) == {"MultiLineString"}
    assert list(as_multi.explode()) == list(lines.geometry.explode())
    points = Shapes(write_points(np.array([1 + 2j, np.nan, 3 - 4j])), lines.crs)
    assert list(points.decoded()) == [shapely.Point(1, 2), None, shapely.Point(3, -4)]


def test_an_undecoded_column_follows_its_rows_into_geoparquet(lines, tmp_path):
    table = Shapes.of(lines).beside(pd.DataFrame(lines[["id"]]))
    Folder(tmp_path).write("some", table.iloc[::-3])
    stored = gpd.read_parquet(tmp_path / "some.parquet")
    assert stored.crs == CRS
    assert list(stored.geometry) == list(lines.geometry.iloc[::-3])


@pytest.mark.parametrize("reach", [0.5, 12, 150])
def test_no_edge_in_reach_is_missed(lines, reach):
    edges = Edges.along(Shapes.of(lines), lines.crs)
    xy = ORIGIN + np.random.default_rng(2).uniform(0, 900, (400, 2))
    ends = np.column_stack([edges.a, edges.b]).view(float).reshape(-1, 2, 2)
    close = shapely.dwithin(shapely.points(xy)[:, None], shapely.linestrings(ends), reach)
    found = list(zip(*edges.near(xy[:, 0] + 1j * xy[:, 1], reach), strict=True))
    assert close.any()
    assert set(zip(*np.nonzero(close), strict=True)) <= set(found)
    assert found == sorted(set(found))


def test_a_record_goes_to_the_nearest_line_in_reach(lines):
    spots = shapely.points(ORIGIN + np.random.default_rng(3).uniform(0, 900, (30, 2)))
    distance = np.nan_to_num(shapely.distance(spots[:, None], lines.geometry.to_numpy()), nan=1e9)
    nearest = np.where(distance.min(axis=1) <= 10, distance.argmin(axis=1), -1)
    records = gpd.GeoDataFrame(geometry=spots, crs=CRS).to_crs(4326)
    assert 5 < (nearest >= 0).sum() < 25
    assert list(place(records, lines.to_crs(4326), 10)["segment"]) == list(nearest)


def test_equal_points_are_numbered_as_they_appear():
    """So many that some of them share a hash."""
    rng = np.random.default_rng(4)
    points = rng.choice(rng.uniform(0, 9e5, (300_000, 2)).view(complex).ravel(), 400_000)
    np.testing.assert_array_equal(same_places(points), pd.factorize(points)[0])


def test_clusters_are_chains_of_points_in_reach():
    points = np.random.default_rng(5).uniform(-20, 20, (400, 2)).view(complex).ravel()
    count, part = connected_components(np.abs(points[:, None] - points) <= 1.5)
    assert 50 < count < 300
    np.testing.assert_array_equal(clusters(points, 1.5), part)
