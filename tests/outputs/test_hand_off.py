"""The GeoPackage and the console survive other programs."""

import io
import sqlite3
import sys
from contextlib import closing
from xml.etree import ElementTree

import pandas as pd
import pytest
import yaml

from pipeline_lib.cli import main
from pipeline_lib.folder import Folder
from pipeline_lib.outputs.gis.geopackage import FIRST_SEEN, write_geopackage
from tests.support.runner import assess

THEIRS = {
    "Pipe Len (m)": 100,
    "Pipe_Len_m": 7,
    "2nd": "x",
    "bell\x07": 1,
    "Checked": "2019-05-06",
    "Edited": "2019/05/06 10:30:00+02",
}


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    folder = tmp_path_factory.mktemp("hand_off")
    pipes = {"id": ["A", "B"], "material": "pvc", "diameter": 100, "install_date": 1990}
    lines = ["LINESTRING (0 0, 100 0)", "LINESTRING (100 0, 100 80)"]
    pd.DataFrame(pipes | THEIRS | {"wkt": lines}).to_csv(folder / "pipes.csv", index=False)
    assess(folder, documents=True, inputs={"pipes": {"path": "pipes.csv", "crs": "local"}})
    return Folder(folder / "results")


def written(results, path, safe_names):
    """The segments' types by column, their style, and the layers' systems."""

    class Settings(Folder):
        def read_note(self, name):
            note = super().read_note(name)
            note["config"]["outputs"]["safe_names"] = safe_names
            return note

    (base,) = results.path.parent.glob(".pipespan/work/*/*_base_layers")
    write_geopackage(Settings(results.path), Folder(base), path)
    with closing(sqlite3.connect(path)) as db:
        types = dict(db.execute("select name, type from pragma_table_info('segments')"))
        (style,) = db.execute("select styleQML from layer_styles where styleName = 'segments'")
        systems = {srs for (srs,) in db.execute("select srs_id from gpkg_geometry_columns")}
    return types, ElementTree.fromstring(style[0]), systems


def test_a_site_grid_dates_and_odd_names(results, tmp_path):
    types, style, systems = written(results, tmp_path / "a.gpkg", safe_names=False)
    assert systems == {-1}  # the standard's undefined Cartesian system
    assert (types["Checked"], types["Edited"]) == ("DATE", "DATETIME")
    assert set(THEIRS) <= set(types)
    shown = [each.get("name") for each in style.iter("column") if each.get("hidden") == "0"]
    assert shown == [name for name in FIRST_SEEN if name in types] and len(shown) >= 10
    issues = pd.read_csv(results.path / "data_issues.csv")
    noted = issues["column"][issues["problem"].str.contains("ArcGIS")]
    assert set(noted) == {"Pipe Len (m)", "2nd", "bell\x07"}


def test_safe_names_keep_the_original_as_the_alias(results, tmp_path):
    types, style, _ = written(results, tmp_path / "a.gpkg", safe_names=True)
    assert all(name.isidentifier() and name[0].isalpha() for name in types)
    aliases = {each.get("field"): each.get("name") for each in style.iter("alias")}
    assert aliases["Pipe_Len_m_2"] == "Pipe Len (m)"
    assert (aliases["Pipe_Len_m"], aliases["f_2nd"]) == ("Pipe_Len_m", "2nd")


def test_a_windows_code_page_takes_any_letter(tmp_path, monkeypatch):
    table = "id,material,diameter,length\nA,żeliwo,100,50\n"
    (tmp_path / "pipes.csv").write_text(table, encoding="utf-8")
    monkeypatch.chdir(tmp_path)

    def printed(*words):
        monkeypatch.setattr(sys, "stdout", io.TextIOWrapper(io.BytesIO(), encoding="cp1252"))
        assert main(words) == 0
        sys.stdout.flush()
        return sys.stdout.buffer.getvalue()

    assert b"\\u017celiwo" in printed("init", "pipes.csv")
    assert b"Errors: nothing" in printed("check", "pipespan.yaml")
    piped = printed("init", "pipes.csv", "-o", "-")
    assert "żeliwo" in piped.decode() and yaml.safe_load(piped)["name"] == "pipes"
