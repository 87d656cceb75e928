"""`pipespan init`, `check` and `explain`, and the Python interface."""

import re

import pytest

from pipeline_lib.api import PipespanError, pipe_curve
from pipeline_lib.cli import main
from pipeline_lib.config.load import load_config
from tests.support.reading import layer
from tests.support.runner import assess, rules, write_config
from tests.support.small_town import small_town, write_inspection


def test_init_drafts_a_config_for_an_esri_export(tmp_path, capsys):
    export = layer().drop(columns=["pressure", "group"])
    export = export.assign(
        diameter=export["diameter"] / 25, material=["CAS", "DIP", "SP", "PVC", "CI", "XQZ"]
    )
    names = {
        "id": "FACILITYID",
        "material": "MATERIAL",
        "diameter": "DIAMETER",
        "install_date": "INSTALLDATE",
    }
    export.rename(columns=names).to_file(tmp_path / "wMain.gpkg")
    (tmp_path / "breaks.csv").write_text("Asset ID,Break Date,Cause\n12,2019-01-20,corrosion\n")
    files = [str(tmp_path / name) for name in ("wMain.gpkg", "breaks.csv")]
    assert main(["init", *files, "-o", str(tmp_path / "my.yaml")]) == 0
    assert "XQZ" in capsys.readouterr().out
    assert load_config([tmp_path / "my.yaml"]).inputs.pipes.units["diameter"] == "in"
    assert main(["check", str(tmp_path / "my.yaml")]) == 0
    assert main(["init", *files, "-o", str(tmp_path / "my.yaml")]) == 1

    results = assess(tmp_path, tmp_path / "my.yaml")
    segments = results["segments"].set_index("id")
    assert segments.loc["007", "diameter"] == pytest.approx(152.4)
    assert (segments.loc["16", "status"], segments.loc["16", "reason"]) == (
        "history_only",
        "unknown material 'XQZ'",
    )
    assert list(results["failures"]["segment_id"]) == ["12"]


def test_check_lists_every_error_at_once(tmp_path, capsys):
    (tmp_path / "pipes.csv").write_text(
        "id,material,diameter,pressure,length\n" + "".join(f"{n},CI,6,60,100\n" for n in range(9))
    )
    (tmp_path / "breaks.csv").write_text("pipe_id,remark\n1,none\n")
    inputs = {"pipes": {"path": "pipes.csv"}, "failures": {"path": "breaks.csv"}}
    assert main(["check", str(write_config(tmp_path, {"inputs": inputs}))]) == 1
    said = capsys.readouterr().out
    for cure in ("units.diameter: in", "units.pressure: psi", "inputs.failures.columns.date"):
        assert cure in said


def test_check_finds_a_scenario_that_selects_nothing(tmp_path, capsys):
    settings = small_town(tmp_path) | {"scenarios": {"plan": {"select": {"min_age": 500}}}}
    assert main(["check", str(write_config(tmp_path, settings))]) == 1
    assert "scenarios.plan.select" in capsys.readouterr().out


def test_run_shows_a_line_for_each_step_and_keeps_the_log(tmp_path, capsys):
    config = write_config(tmp_path, small_town(tmp_path) | {"shards": 2})
    assert main(["run", str(config), "--directory", str(tmp_path)]) == 0
    said = capsys.readouterr().err
    steps = re.findall(r"^(\D+?) +[\d.]+ s\b", said, re.M)
    assert set(steps) == {"Simulate", *(name.replace("_", " ").capitalize() for name in rules())}
    assert (steps[0], steps[-1]) == ("Read network", "Publish")
    assert re.search(r"^Simulate .* [1-9]\d* cases$", said, re.M)
    assert "Segments: 12" in said
    assert "jobid" not in said
    assert "jobid" in (tmp_path / ".pipespan" / "logs" / "run.log").read_text()

    (tmp_path / "pipes.csv").write_text("id,diameter\nP0,150\n")
    assert main(["run", str(config), "--directory", str(tmp_path)]) == 1
    assert "pipes.csv" in capsys.readouterr().err.partition("pipespan stopped:")[2]


def test_outputs_can_be_switched_off(tmp_path, capsys):
    settings = small_town(tmp_path)
    whole = assess(tmp_path, documents=True, **settings)["segments"]
    lean = assess(
        tmp_path, documents=True, outputs={"limits": False, "geopackage": False}, **settings
    )
    assert {"report.html", "assessment.gpkg"} & set(lean["run"]["files"]) == {"report.html"}
    assert not (tmp_path / "results" / "assessment.gpkg").exists()
    searched = ["safe_press", "crit_wall", "crit_pit"]
    assert whole[searched].notna().any().all()
    assert lean["segments"][searched].isna().all().all()
    assert (
        lean["segments"]
        .drop(columns=[*searched, "safe_basis"])
        .equals(whole.drop(columns=[*searched, "safe_basis"]))
    )
    assert main(["explain", "P0", "--results", str(tmp_path / "results")]) == 0
    assert "nan" not in capsys.readouterr().out.split()
    none = assess(tmp_path, documents=True, outputs={"report": False}, **settings)
    assert "report.html" not in none["run"]["files"]


def test_explain_adds_up_to_the_published_probability(tmp_path, capsys):
    settings = small_town(tmp_path)
    write_inspection(tmp_path / "inspections" / "a.csv", "P0", 4.0)
    segments = assess(tmp_path, **settings)["segments"].set_index("id")

    def explained(name):
        code = main(["explain", name, "--results", str(tmp_path / "results")])
        return code, "".join(capsys.readouterr())

    _, text = explained("P0")
    total = re.search(r"pf_10y = 1 - exp\(.*\) = (\S+)", text)[1]
    assert float(total) == pytest.approx(segments.loc["P0", "pf_10y"], rel=1e-3)
    assert "inspections of this pipe" in text
    assert "assumed from the catalogue" in text
    assert "published rates" in explained("P2")[1]
    code, text = explained("P100")
    assert code == 1
    assert "Did you mean P10" in text


def test_one_pipes_curve_is_the_workflows(tmp_path):
    (tmp_path / "one.csv").write_text(
        "id,material,diameter,install_date,length\nA,cast_iron,150,1960,6\n"
    )
    results = assess(tmp_path, inputs={"pipes": {"path": "one.csv"}})
    curve = pipe_curve("cast_iron", diameter=150, install_date=1960)
    assert list(curve["pf"]) == list(results["block_curves"]["pf"])
    with pytest.raises(PipespanError, match="no corrosion model"):
        pipe_curve("pvc", diameter=150, install_date=1990)
