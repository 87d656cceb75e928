"""An input of several parts is read whole, and `check` names all that is not used."""

import gzip
import json
import shutil

import pandas as pd
import pytest

from pipeline_lib.cli import main
from pipeline_lib.config.load import load_config
from pipeline_lib.data_issues import IssueLog
from pipeline_lib.errors import PipespanError
from pipeline_lib.inputs.account import digest, published
from pipeline_lib.inputs.files import input_files
from pipeline_lib.inputs.read import read_all, read_input, read_pipes
from pipeline_lib.shapes import decoded
from tests.support.reading import assert_twins, clean, layer, pipes_from
from tests.support.runner import write_config


def config_in(folder, **inputs):
    return load_config([write_config(folder, {"as_of": "2026-01-01", "inputs": inputs})])


def account(folder, **inputs):
    config, log = config_in(folder, **inputs), IssueLog()
    assert read_all(config, log)[1] == []
    return published(log.table(), config)


def test_unlike_sources_give_what_one_layer_gives(tmp_path):
    layer().to_file(tmp_path / "all.gpkg")
    layer()[:2].to_file(tmp_path / "town.gpkg", layer="north")
    layer()[2:4].to_file(tmp_path / "town.gpkg", layer="2015")
    far = layer()[4:].to_crs(4326).drop(columns="material").rename(columns={"id": "NR"})
    far.assign(pressure=far["pressure"] * 10).to_file(tmp_path / "far.geojson")
    own = {"columns": {"id": "NR"}, "units": {"pressure": "bar"}}
    sources = [
        {"path": "town.gpkg", "layer": ["north", 2015]},
        {"path": "far.geojson", "constants": {"material": "cast_iron"}, **own},
    ]
    config = config_in(tmp_path, pipes=sources)
    pipes, attributes = read_pipes(config, IssueLog())
    assert_twins(pipes, pipes_from(tmp_path / "all.gpkg"), rtol=1e-6)
    assert decoded(pipes).distance(layer().centroid).max() < 5
    assert (pipes["file"].nunique(), attributes["NR"].count()) == (3, 2)
    assert [path.name for path in input_files(config.inputs.pipes)] == ["far.geojson", "town.gpkg"]


def test_a_folder_for_each_district_with_ids_that_clash(tmp_path):
    for district, length in (("east", 10), ("west", 20)):
        (tmp_path / "gis" / district / "out").mkdir(parents=True)
        clean().assign(length=length).to_csv(tmp_path / "gis" / district / "out" / "mains.csv")
    pipes = read_pipes(config_in(tmp_path, pipes={"path": "gis"}), IssueLog())[0]
    assert (pipes["id"].nunique(), pipes["length"].sum()) == (12, 180)
    assert set(pipes["file"]) == {"east/out/mains.csv", "west/out/mains.csv"}
    shutil.make_archive(tmp_path / "both", "zip", tmp_path / "gis")
    with pytest.raises(PipespanError, match=r"east/out/mains\.csv, west/out/mains\.csv"):
        pipes_from(tmp_path / "both.zip")


@pytest.mark.parametrize(
    ("failures", "message"),
    [
        ([{"path": "a.csv"}, {"path": "a.csv"}], "none of them twice"),
        ({"path": "a.csv", "layer": ["x", "y"]}, "one table twice"),
        ([{"path": "a.csv"}, {"path": "a.csv", "colums": {}}], r"failures\.1\.colums.*`columns`"),
        ([{"path": "a.csv"}, {"path": "b.csv"}], r"inputs\.failures\.1\.path.*does not exist"),
    ],
)
def test_a_mistake_names_its_source(tmp_path, failures, message):
    (tmp_path / "a.csv").write_text("pipe_id,date\n12,2020-01-20\n")
    with pytest.raises(PipespanError, match=message):
        config = config_in(tmp_path, pipes={"path": "p.csv"}, failures=failures)
        read_input("failures", config, IssueLog())


def test_a_sheet_that_no_input_reads_is_named(tmp_path):
    with pd.ExcelWriter(tmp_path / "book.xlsx") as book:
        clean().to_excel(book, sheet_name="pipes", index=False)
        for year in ("2019", "2020"):
            pd.DataFrame({"pipe_id": ["12"], "date": year}).to_excel(book, sheet_name=year)
    failures = {"path": "book.xlsx", "layer": 2019}
    issues, _ = account(tmp_path, pipes={"path": "book.xlsx"}, failures=failures)
    assert list(issues["value"][issues["problem"].str.contains("sheet")]) == [
        "book.xlsx, layer 2020"
    ]


def test_columns_that_are_unused_rivals_or_candidates_are_named(tmp_path):
    table = clean().drop(columns="install_date")
    table = table.assign(DIAMETER=99, Vintage_Code=1971, WHEN="04.03.1980", BuryDepth=1, owner="x")
    table.assign(life=["Abandoned", *["Active"] * 5]).to_csv(tmp_path / "p.csv", index=False)
    issues, _ = account(tmp_path, pipes={"path": "p.csv"})
    named = issues.groupby("problem")["column"].agg(set)
    assert named["the column is not used"] == {*table.columns[6:], "life"}
    assert named["this column may be install_date"] == {"Vintage_Code", "WHEN"}
    assert named["this column may be cover"] == {"BuryDepth"}
    assert named["some rows may not belong"] == {"life"}
    twin = issues[issues["problem"] == "this column could also be diameter"].iloc[0]
    assert (twin["column"], twin["action"][:16]) == ("DIAMETER", "diameter is used")
    assert list(digest(issues)["is_routine"]) == [False] * 5 + [True]


def test_a_listing_says_what_is_off_without_a_column(tmp_path):
    clean().to_csv(tmp_path / "p.csv", index=False)
    (tmp_path / "d.csv").write_text("pipe_id,date,type,depth,length\n13,2020-01-20,pit,1,20\n")
    issues, _ = account(tmp_path, pipes={"path": "p.csv"}, defects={"path": "d.csv"})
    assert (
        "sleeves, clusters" in issues.set_index("problem").loc["no column gives chainage", "action"]
    )


def test_titles_totals_and_a_long_logs_faults_add_up(tmp_path):
    (tmp_path / "p.csv").write_text(f"Our mains\n{clean().to_csv(index=False)}Total,,,,1848\n")
    times = pd.date_range("2020-01-01", periods=1000, freq="min")
    log = pd.DataFrame({"time": times, "pressure": [0.5] * 850 + [None] * 150})
    log.to_csv(tmp_path / "s.csv", index=False)
    issues, rows = account(tmp_path, pipes={"path": "p.csv"}, pressure_signals={"path": "s.csv"})
    assert list(rows["rows"]) == [8, 6, 1, 1, 1000, 850, 150]
    assert len(issues) < 150


def test_a_record_that_holds_one_of_our_names_is_no_header(tmp_path):
    (tmp_path / "p.csv").write_text("A,B,C,D,E\n1,CI,100,5,N\n2,CI,100,5,Y\n3,CI,100,5,N\n")
    columns = dict(zip(("id", "material", "diameter", "length"), "ABCD", strict=True))
    assert len(pipes_from(tmp_path / "p.csv", columns=columns)) == 3
    with pytest.raises(PipespanError, match="Its columns are: A, B"):
        pipes_from(tmp_path / "p.csv")


def test_check_names_each_code_and_ends_with_routine_notes(tmp_path, capsys):
    table = clean().assign(material=["Q1", "Q2", "Q2", "CI", "CI", "CI"], remark="x")
    table.to_csv(tmp_path / "p.csv", index=False)
    assert (
        main(["check", str(write_config(tmp_path, {"inputs": {"pipes": {"path": "p.csv"}}}))]) == 0
    )
    said = capsys.readouterr().out
    assert said.index("Q1 (1 row), Q2 (2 rows)") < said.index("6 used") < said.index("remark")


@pytest.mark.parametrize(("unit", "metres"), [("km", 1000), ("ft", 0.3048), ("mi", 1609.344)])
def test_a_true_length_in_any_unit_gets_no_note(tmp_path, unit, metres):
    for factor, notes in ((1, 0), (1.5, 1)):
        lengths = {f"length_{unit}": factor * layer().length / metres}
        layer().assign(**lengths).to_file(tmp_path / "p.gpkg")
        issues, _ = account(tmp_path, pipes={"path": "p.gpkg"})
        assert issues["problem"].str.contains("lengths").sum() == notes


@pytest.mark.parametrize(
    ("name", "content"),
    [("a.dwg", b"AC1027\x00\x01"), ("a.pdf", b"%PDF-1.4"), ("a.json", b'[{"id": 1}]')],
)
def test_an_unsupported_file_is_not_called_damaged(tmp_path, name, content):
    (tmp_path / name).write_bytes(content)
    with pytest.raises(PipespanError, match="a format that pipespan does not read"):
        pipes_from(tmp_path / name)


def test_a_features_own_id_and_height(tmp_path):
    pipes = layer().drop(columns="id").to_crs(4326)
    collection = json.loads(pipes.set_geometry(pipes.force_3d(412)).to_json())
    for n, feature in enumerate(collection["features"]):
        feature["id"] = 70 - 3 * n
    (tmp_path / "p.geojson.gz").write_bytes(gzip.compress(json.dumps(collection).encode()))
    pipes = pipes_from(tmp_path / "p.geojson.gz")
    assert list(pipes["id"]) == ["70", "67", "64", "61", "58", "55"]
    assert set(pipes["elevation"]) == {412}


def test_only_a_true_removal_retires_a_pipe(tmp_path):
    removed = ["1990-01-01", "2030-01-01", "1970-01-01", "1900-01-01", None, None]
    table = clean().assign(removal_date=removed)
    table.loc[0, "id"] = "16"
    table.to_csv(tmp_path / "p.csv", index=False)
    pipes = pipes_from(tmp_path / "p.csv")
    assert list(pipes["problem"].fillna("")) == ["retired", "", "", "", "", ""]
    assert pipes["id"][5] == "16" != pipes["id"][0]


@pytest.mark.parametrize(
    "written",
    [
        *("2005年3月4日", "2005年03月04日 14時30分", "2005년 3월 4일", "2005. 3. 4.", "H17.3.4"),
        *("平成17年3月4日", "民國94年3月4日", "二〇〇五年三月四日", "2005年3月4日(金)"),
        *("4 marzo 2005", "4 de março de 2005", "4 maart 2005", "4 marca 2005 r.", "4.III.2005"),
        *("4 марта 2005 г.", "vendredi 4 mars 2005", "Friday, March 4th, 2005 at 3:00 PM"),  # noqa: RUF001
        *("04-MAR-2005", "4. März 2005", "Fri Mar 04 00:00:00 EST 2005"),
    ],
)
def test_a_date_in_any_written_form(tmp_path, written):
    clean().assign(install_date=written).to_csv(tmp_path / "p.csv", index=False)
    assert set(pipes_from(tmp_path / "p.csv")["install_date"]) == {pd.Timestamp("2005-03-04")}
