"""A run by many small batches and tiles, on several cores, equals one made at a go."""

import shutil
import sqlite3
from contextlib import closing

import pandas as pd
import pyogrio
import pytest
import shapely
import yaml

from pipeline_lib import folder, parallel
from tests.support.runner import ROOT, assess
from tests.support.small_town import assert_same_results

pytestmark = pytest.mark.xdist_group("batches")


@pytest.fixture(scope="module")
def runs(tmp_path_factory):
    """Two folders of a town with most inputs, and their results."""
    whole, cut = (tmp_path_factory.mktemp(name) for name in ("whole", "cut"))
    town = ROOT / "tests" / "promises" / "format_1"
    settings = yaml.safe_load((town / "config.yaml").read_text()) | {"studies": {}, "scenarios": {}}
    for source in settings["inputs"].values():
        source["path"] = str(town / source["path"])
    first = assess(whole, documents=True, **settings)
    shutil.copytree(whole / ".pipespan" / "cache", cut / ".pipespan" / "cache")
    with pytest.MonkeyPatch.context() as patch, parallel.threads(3):
        patch.setattr(parallel, "BATCH_ROWS", 7)
        patch.setattr(folder, "_GROUP_ROWS", 5)
        second = assess(cut, documents=True, **settings)
    return [each / "results" / "assessment.gpkg" for each in (whole, cut)], (first, second)


def test_the_tables(runs):
    assert len(runs[1][0]["segments"]) > 2 * 7
    assert_same_results(*runs[1])


def test_the_geopackage(runs):
    from osgeo_utils.samples.validate_gpkg import check

    whole, cut = runs[0]
    assert check(str(cut), abort_at_first_error=False) == []
    assert pyogrio.list_layers(whole).tolist() == pyogrio.list_layers(cut).tolist()
    first, second = (pyogrio.read_dataframe(f, "segments", fid_as_index=True) for f in runs[0])
    pd.testing.assert_frame_equal(first, second, rtol=1e-7)
    info = pyogrio.read_info(cut, "segments")
    assert (info["features"], info["total_bounds"]) == (len(first), tuple(first.total_bounds))
    with closing(sqlite3.connect(cut)) as db:
        assert db.execute("select rtreecheck('rtree_segments_geom')").fetchone() == ("ok",)


def test_the_joined_index_finds_each_line_and_follows_edits(runs, tmp_path):
    file = shutil.copy(runs[0][1], tmp_path)
    segments = runs[1][0]["segments"]
    for line in segments.geometry.dropna():
        box = shapely.box(*line.buffer(1).bounds)
        found = pyogrio.read_dataframe(file, "segments", columns=["id"], bbox=box.bounds)
        assert set(found["id"]) == set(segments["id"][segments.intersects(box)])
    with closing(sqlite3.connect(file)) as db:
        indexed = "select count(*) from rtree_segments_geom"
        (before,) = db.execute(indexed).fetchone()
        db.execute("delete from segments where id = 'P0'")
        assert db.execute(indexed).fetchone() == (before - 1,)
