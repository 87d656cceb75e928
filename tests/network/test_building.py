"""Soil, fittings, exposures and the catalogue, on networks small enough to work out by eye."""

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely

from pipeline_lib import parallel
from pipeline_lib.config.load import load_config
from pipeline_lib.config.network import Soil
from pipeline_lib.network.soil_samples import load_chart
from pipeline_lib.physics.soil_score import soil_score
from pipeline_lib.runtime.work import Work
from tests.support.reading import config_of
from tests.support.runner import ROOT

ORIGIN, CRS = (500_000, 5_400_000), "EPSG:25832"
IRON = {"material": "cast_iron", "diameter": 150, "install_date": 1960}


def build(folder, lines, pipes=None, **layers):
    """Each layer is (shapes around the origin, columns)."""
    columns = {"id": list("ABCDEFG")[: len(lines)]} | IRON | (pipes or {})
    layers["pipes"] = [shapely.LineString(line) for line in lines], columns
    for kind, (shapes, cells) in layers.items():
        placed = gpd.GeoSeries(shapes, crs=CRS).translate(*ORIGIN)
        gpd.GeoDataFrame(geometry=placed).assign(**cells).to_file(folder / f"{kind}.gpkg")
    config = config_of(**{kind: {"path": folder / f"{kind}.gpkg"} for kind in layers})
    out = Work(folder / "out").run(config, "network")
    pieces = out.read("pieces").merge(out.read("blocks").drop(columns="component"), on="block_id")
    return out, pieces


def score(**tests):
    given = {
        "resistivity": np.nan,
        "ph": np.nan,
        "redox": np.nan,
        "sulphides": "",
        "moisture": "",
    } | tests
    found = soil_score({k: np.array([v]) for k, v in given.items()}, load_chart(Soil().points_path))
    return [each[0] for each in found]


def test_the_footnote_needs_sulphides_and_a_low_redox():
    neutral = {"resistivity": 3000, "ph": 7, "moisture": "dry"}
    assert score(**neutral, redox=-10, sulphides="positive") == [5 + 3.5 + 3] * 2
    assert score(**neutral, redox=200, sulphides="positive") == [3.5] * 2


def test_a_partial_sample_has_a_range():
    assert score(resistivity=600) == [10, 10 + 5 + 5 + 3.5 + 2]


def test_a_pipe_is_cut_at_a_soil_polygon_and_is_unknown_outside(tmp_path):
    soil = [shapely.box(-10, -10, 30, 10), shapely.box(30, -10, 80, 10)], {"score": [2, 12]}
    _, pieces = build(tmp_path, [[(0, 0), (100, 0)]], soil=soil)
    lengths = pieces.groupby("soil_class")["length_m"].sum()
    assert dict(lengths) == pytest.approx({"low": 30, "corrosive": 50, "unknown": 20}, rel=1e-3)


def test_point_samples_reach_a_set_distance(tmp_path):
    out, pieces = build(
        tmp_path, [[(0, 0), (2000, 0)]], soil=([shapely.Point(0, 5)], {"score": [16]})
    )
    lengths = pieces.groupby("soil_class")["length_m"].sum()
    assert dict(lengths) == pytest.approx({"severe": 500, "unknown": 1500}, abs=26)
    assert "severe" in set(out.read("soil_zones")["soil_class"])


@pytest.mark.parametrize(
    ("lines", "sizes", "expected"),
    [
        ([[(0, 0), (50, 0)], [(50, 0), (100, 0)]], [150, 150], {}),
        ([[(0, 0), (50, 0)], [(50, 0), (100, 0)]], [150, 100], {"reducer": 1}),
        ([[(0, 0), (50, 0), (50, 50)]], [150], {"bend": 1}),
        ([[(0, 0), (50, 0)], [(50, 0), (50, 50)]], [150, 150], {"bend": 1}),
        ([[(0, 0), (50, 0)], [(50, 0), (99, 0)], [(50, 0), (50, 50)]], [150] * 3, {"tee": 1}),
        ([[(0, 0), (100, 0)], [(50, 0.3), (50, 50)]], [150, 100], {"tee": 1}),
        ([[(0, 0), (100, 0)], [(50, -50), (50, 50)]], [150, 100], {}),
    ],
    ids=["joint", "reducer", "bend", "bend at a joint", "tee", "loose end mid-line", "crossing"],
)
def test_fittings_from_the_geometry(tmp_path, lines, sizes, expected):
    _, pieces = build(tmp_path, lines, {"diameter": sizes})
    fittings = pieces[pieces["component"] != "straight"]
    assert dict(fittings.groupby("component")["units"].sum()) == expected


def test_a_welded_bend_has_the_torus_factor_and_erodes(tmp_path):
    _, pieces = build(tmp_path, [[(0, 0), (50, 0), (50, 50)]], {"material": "steel"})
    bend = pieces.query("component == 'bend'").iloc[0]
    assert (bend["hoop_factor"], bend["erosion_factor"]) == (1.25, 2)


def test_stray_current_and_galvanic_zones(tmp_path):
    railway = [shapely.LineString([(50, -99), (50, 99)])], {"type": "railway", "buffer": 10}
    valve = [shapely.Point(150, 0)], {"type": "valve", "material": "brass"}
    _, pieces = build(tmp_path, [[(0, 0), (200, 0)]], exposures=railway, components=valve)
    lengths = pieces.groupby("exposure")["length_m"].sum()
    assert dict(lengths) == pytest.approx({"": 176, "railway": 20, "galvanic": 4}, rel=0.02)


def test_gaps_are_filled_and_named(tmp_path):
    pipes = {
        "material": ["cast_iron", "cast_iron", "pvc", "mystery"],
        "install_date": [1961, None, 1990, 1990],
        "wall_thickness": [11, None, None, None],
        "pressure": 0.41,
    }
    out, pieces = build(tmp_path, [[(0, 20 * n), (60, 20 * n)] for n in range(4)], pipes)
    segments = out.read("segments")
    assert list(segments["status"]) == ["assessed", "assessed", "history_only", "history_only"]
    assert segments["install_date"][1] == pd.Timestamp("1961-07-01")
    assumed = [set(text.split(",")) for text in segments["assumed"][:2]]
    assert assumed[1] - assumed[0] == {"install_date", "wall_thickness"}
    assert list(pieces.sort_values("id")["wall_cov"]) == [0.06, 0.15]
    assert set(pieces["pressure"]) == {0.5}


def test_no_table_or_note_depends_on_the_batches_or_the_threads(tmp_path, monkeypatch):
    config = load_config([ROOT / "config" / "demo.yaml"])
    whole = Work(tmp_path / "whole").run(config, "network", "supply", "failures")
    monkeypatch.setattr(parallel, "BATCH_ROWS", 200)
    with parallel.threads(3):
        shared = Work(tmp_path / "shared").run(config, "network", "supply", "failures")
    assert len(whole.read("segments")) > 3 * parallel.BATCH_ROWS
    assert {"fittings", "exposures", "soil_zones", "shutoffs", "failures"} < set(whole.tables())
    pd.testing.assert_frame_equal(shared.issues(), whole.issues())
    for name in whole.tables():
        pd.testing.assert_frame_equal(shared.read(name), whole.read(name), rtol=1e-12, obj=name)
        drawn = [shapely.get_coordinates(run.shapes(name).decoded()) for run in (shared, whole)]
        np.testing.assert_allclose(*drawn, rtol=1e-12)
