"""A clean layer and failure log, and the means to read their untidy twins."""

import geopandas as gpd
import pandas as pd
import shapely

from pipeline_lib.config.load import load_config
from pipeline_lib.data_issues import IssueLog
from pipeline_lib.inputs.read import read_input, read_pipes
from pipeline_lib.shapes import decoded

CRS = "EPSG:25832"
HEADER = ["id", "material", "diameter", "install_date", "length", "pressure", "group"]
ROWS = [
    ["007", "cast_iron", "150", "1961-03-24", "1250.5", "0.45", "Mühlgasse"],
    ["12", "ductile_iron", "200", "1988-11-02", "80.25", "0.5", "Château"],
    ["13", "steel", "300", "1975-01-15", "312", "0.62", "Nord"],
    ["14", "pvc", "100", "2003-06-30", "45.75", "0.4", "Nord"],
    ["15", "cast_iron", "150", "1955-09-13", "99.5", "0.55", "Süd"],
    ["16", "cast_iron", "100", "1949-02-01", "60", "0.5", "Süd"],
]

# For tests that look at what was read, not at the probabilities.
ROUGH = {"simulation": {"target_error": 0.3, "hazard_error": 1}, "outputs": {"limits": False}}


def clean():
    return pd.DataFrame(ROWS, columns=HEADER)


def layer():
    lines = [
        shapely.LineString(
            [
                (500_000, 5_400_000 + 50 * n),
                (500_080, 5_400_000 + 50 * n),
                (500_100, 5_400_010 + 50 * n),
            ]
        )
        for n in range(len(ROWS))
    ]
    table = clean().drop(columns="length").astype({"diameter": float, "pressure": float})
    return gpd.GeoDataFrame(table, geometry=lines, crs=CRS)


def config_of(**inputs):
    sources = {kind: source | {"path": str(source["path"])} for kind, source in inputs.items()}
    return load_config([], {"as_of": "2026-01-01", "inputs": sources})


def pipes_from(path, log=None, **source):
    return decoded(read_pipes(config_of(pipes={"path": path, **source}), log or IssueLog())[0])


def records_from(kind, path, log=None, **source):
    """Read beside the clean layer."""
    pipes = path.parent / "the layer.gpkg"
    layer().to_file(pipes)
    config = config_of(pipes={"path": pipes}, **{kind: {"path": path, **source}})
    return read_input(kind, config, log or IssueLog(), crs=CRS)


def assert_twins(found, expected, rtol=1e-9):
    ignored = ["file", "row", "geometry", "material_code", "elevation"]
    found, expected = (
        pd.DataFrame(t.drop(columns=ignored, errors="ignore")) for t in (found, expected)
    )
    pd.testing.assert_frame_equal(found, expected, rtol=rtol)
