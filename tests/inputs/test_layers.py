"""Each GIS format and kind of line gives what a clean GeoPackage gives, or says what to set."""

import shutil

import geopandas as gpd
import numpy as np
import pandas as pd
import pyarrow as pa
import pyogrio
import pytest
import shapely
from pyproj import Geod

from pipeline_lib.data_issues import IssueLog
from pipeline_lib.errors import PipespanError
from pipeline_lib.inputs.geometry import LONLAT, true_lengths
from pipeline_lib.inputs.read import read_input
from pipeline_lib.shapes import Shapes
from tests.support.reading import (
    CRS,
    ROUGH,
    assert_twins,
    config_of,
    layer,
    pipes_from,
    records_from,
)
from tests.support.runner import assess

# UTM's scale at its central meridian.
TRUE_LENGTH = (80 + np.hypot(20, 10)) / 0.9996


@pytest.fixture
def twin(tmp_path):
    layer().to_file(tmp_path / "clean.gpkg")
    return pipes_from(tmp_path / "clean.gpkg")


@pytest.mark.parametrize("crs", [CRS, "EPSG:4326", "EPSG:3857", "+proj=utm +zone=32 +units=us-ft"])
def test_true_lengths_in_any_crs(tmp_path, crs):
    layer().to_crs(crs).to_file(tmp_path / "pipes.gpkg")
    np.testing.assert_allclose(
        pipes_from(tmp_path / "pipes.gpkg")["length"], TRUE_LENGTH, rtol=1e-5
    )


@pytest.mark.parametrize("metres", [0.5, 499, 501, 90_000])
def test_short_and_long_edges_have_the_length_of_the_geodesic(tmp_path, metres):
    lon, lat, heading = [8, 179.999, -70, 20, 100, 0], [49, 0, -54, 78, 10, 0], 35 * np.arange(6)
    ends = Geod(ellps="WGS84").fwd(lon, lat, heading, np.full(6, metres))[:2]
    lines = shapely.linestrings(np.transpose([[lon, lat], ends], (2, 0, 1)))
    found = true_lengths(Shapes.encoded(lines, LONLAT))
    np.testing.assert_allclose(found, metres, rtol=0, atol=2e-8)


def test_plain_lines_among_other_shapes(tmp_path, twin):
    plain = layer().geometry.to_numpy()
    one_point = b"\x01" + np.array([2, 1], "<u4").tobytes() + np.array([5e5, 54e5], "<f8").tobytes()
    wkb = [
        plain[0].wkb,
        shapely.to_wkb(plain[1], byte_order=0),
        shapely.MultiLineString([plain[2]]).wkb,
        shapely.force_3d(plain[3], 400).wkb,
        plain[4].centroid.wkb,
        one_point,
    ]
    table = pa.Table.from_pandas(layer().drop(columns="geometry")).append_column("geom", [wkb])
    pyogrio.write_arrow(
        table, tmp_path / "mixed.gpkg", geometry_name="geom", geometry_type="Unknown", crs=CRS
    )
    pipes = pipes_from(tmp_path / "mixed.gpkg")
    assert list(pipes.geometry) == [*plain[:4], None, None]
    assert_twins(pipes[:4], twin[:4])
    assert list(pipes["elevation"].fillna(0)) == [0, 0, 0, 400, 0, 0]
    assert pipes["problem"][4:].notna().all()


def test_records_are_checked_against_the_pipes_as_they_are_now(tmp_path):
    pd.DataFrame({"x": [500_010], "y": 5_400_000}).to_csv(tmp_path / "valves.csv", index=False)
    files = {
        "pipes": {"path": tmp_path / "pipes.parquet"},
        "valves": {"path": tmp_path / "valves.csv"},
    }
    layer().to_parquet(tmp_path / "pipes.parquet")
    assert len(read_input("valves", config_of(**files), IssueLog())) == 1
    layer().set_geometry(layer().translate(90_000)).to_parquet(tmp_path / "pipes.parquet")
    with pytest.raises(PipespanError, match="within 25 km"):
        read_input("valves", config_of(**files), IssueLog())


@pytest.mark.parametrize(
    ("encoding", "zipped"), [("utf-8", False), ("cp1252", True), ("cp850", True)]
)
def test_shapefile(tmp_path, twin, encoding, zipped):
    (tmp_path / "export").mkdir()
    path = tmp_path / "export" / "pipes.shp"
    layer().rename(columns={"install_date": "LAID"}).to_file(path, encoding=encoding)
    if zipped:
        path = shutil.make_archive(tmp_path / "mains", "zip", tmp_path, "export")
    assert_twins(pipes_from(path, columns={"install_date": "LAID"}), twin)


@pytest.mark.filterwarnings("ignore:Normalized/laundered")
@pytest.mark.parametrize("name", ["pipes.gdb", "pipes.geojson", "pipes.parquet", "pipes.csv"])
def test_other_formats(tmp_path, twin, name):
    path, source = tmp_path / name, {}
    if name.endswith("parquet"):
        layer().to_parquet(path)
    elif name.endswith("csv"):
        layer().to_wkt().rename(columns={"geometry": "WKT"}).to_csv(path, index=False)
        source = {"crs": CRS}
    else:
        layer().to_file(path, driver="OpenFileGDB" if name.endswith("gdb") else "GeoJSON")
    assert_twins(pipes_from(path, **source), twin, rtol=1e-6)


def as_wkt(folder, texts, **source):
    table = pd.DataFrame(layer().drop(columns="geometry")).assign(wkt=texts)
    table.to_csv(folder / "pipes.csv", index=False)
    return pipes_from(folder / "pipes.csv", crs=CRS, **source)


@pytest.mark.parametrize(
    "form",
    [
        "MULTILINESTRING (({0}, {1}), ({1}, {2}))",
        "LINESTRING Z ({0} 400, {1} 400, {2} 400)",
        "LINESTRING M ({0} 0, {1} 80, {2} 102)",
        "COMPOUNDCURVE (({0}, {1}), ({1}, {2}))",
    ],
)
def test_kinds_of_line(tmp_path, twin, form):
    texts = [form.format(*(f"{x} {y}" for x, y in line.coords)) for line in layer().geometry]
    assert_twins(as_wkt(tmp_path, texts), twin, rtol=1e-6)


def test_a_curved_line_in_a_geopackage(tmp_path):
    arc = np.array([500_000, 5_400_000, 500_050, 5_400_050, 500_100, 5_400_000], "<f8")
    wkb = b"\x01" + np.array([8, 3], "<u4").tobytes() + arc.tobytes()
    table = pa.table({"id": ["A"], "material": ["steel"], "diameter": [100], "geom": [wkb]})
    pyogrio.write_arrow(
        table, tmp_path / "arc.gpkg", geometry_name="geom", geometry_type="Unknown", crs=CRS
    )
    assert pipes_from(tmp_path / "arc.gpkg")["length"][0] == pytest.approx(50 * np.pi, rel=2e-3)


def test_empty_and_zero_length_lines_keep_their_rows(tmp_path):
    pipes = pd.concat([layer(), layer().assign(id=list("abcdef"))], ignore_index=True)
    pipes.loc[1, "geometry"] = shapely.LineString()
    pipes.loc[2, "geometry"] = shapely.LineString([(500_000, 5_400_000)] * 2)
    pipes.to_file(tmp_path / "pipes.gpkg")
    segments = assess(tmp_path, inputs={"pipes": {"path": "pipes.gpkg"}}, **ROUGH)["segments"]
    assert list(segments["status"][:3]) == ["assessed", "not_assessed", "not_assessed"]
    assert segments["pf_5y"][1:3].isna().all()
    assert len(segments) == 12


@pytest.mark.filterwarnings("ignore:'crs' was not provided")
def test_a_layer_with_no_crs(tmp_path, twin):
    layer().set_crs(None, allow_override=True).to_file(tmp_path / "pipes.gpkg")
    with pytest.raises(PipespanError, match=r"inputs\.pipes\.crs"):
        pipes_from(tmp_path / "pipes.gpkg")
    assert_twins(pipes_from(tmp_path / "pipes.gpkg", crs=CRS), twin)


def breaks_in_degrees():
    places = gpd.GeoSeries(layer().interpolate(40), crs=CRS).to_crs(4326)
    return pd.DataFrame({"date": "2020-05-01", "x": places.x, "y": places.y})


def test_records_in_another_crs_and_swapped(tmp_path):
    path = tmp_path / "breaks.csv"
    breaks_in_degrees().to_csv(path, index=False)
    assert records_from("failures", path, crs="EPSG:4326").distance(layer()).max() < 0.01
    breaks_in_degrees().rename(columns={"x": "y", "y": "x"}).to_csv(path, index=False)
    log = IssueLog()
    assert records_from("failures", path, log, crs="EPSG:4326").distance(layer()).max() < 0.01
    assert "swap" in log.table().to_csv()


def test_a_stray_point_is_listed(tmp_path):
    table, log = pd.concat([breaks_in_degrees()] * 2, ignore_index=True), IssueLog()
    table.loc[3, ["x", "y"]] = 0
    table.to_csv(tmp_path / "breaks.csv", index=False)
    records_from("failures", tmp_path / "breaks.csv", log, crs="EPSG:4326")
    assert set(log.table()["row"].dropna()) == {5}


def test_columns_named_fid_or_like_our_own_are_kept(tmp_path):
    own = {"FID": [5, 5, 1, 2, 3, 4], "rank": "theirs", "PF_5Y": 7.0, "geom": "text"}
    layer().assign(**own).to_parquet(tmp_path / "pipes.parquet")
    results = assess(tmp_path, inputs={"pipes": {"path": "pipes.parquet"}}, documents=True, **ROUGH)
    written = gpd.read_file(tmp_path / "results" / "assessment.gpkg", layer="segments")
    kept = {theirs: ours for ours, theirs in results["run"]["user_columns"].items()}
    pd.testing.assert_frame_equal(
        written[[kept[name] for name in own]].set_axis(list(own), axis=1),
        pd.DataFrame(own),
        check_dtype=False,
    )
    assert written["pf_5y"].max() < 1
    assert written.crs == CRS
