"""What a Snakemake user expects of any workflow."""

import contextlib
import json
import subprocess
import sys

import pytest

from pipeline_lib.api import PipespanError, load_results
from pipeline_lib.runtime.jobs import run_step
from tests.support.runner import ROOT, assess, plan_of, snakemake, write_config
from tests.support.small_town import assert_same_results, small_town, write_inspection


@pytest.fixture
def town(tmp_path):
    """A finished run, whose config is where Snakemake users put it."""
    settings = small_town(tmp_path)
    write_config(tmp_path / "config", settings)
    return settings, assess(tmp_path, documents=True, **settings)


def run(folder, *options, **how):
    return snakemake(folder, options=[*options, "--cores", "2"], **how).stdout


def state(folder):
    files = [f for part in ("results", ".pipespan") for f in (folder / part).rglob("*")]
    return {file: file.stat().st_mtime_ns for file in files}


def test_a_result_is_a_target_and_is_never_stale(tmp_path, town):
    write_inspection(tmp_path / "inspections" / "new.csv", "P0", 5.0)
    before = state(tmp_path)
    planned = run(tmp_path, "results/assessment.gpkg", "-n")
    assert "weigh_evidence:" in planned
    assert "read_network:" not in planned
    assert state(tmp_path) == before

    run(tmp_path, "results/assessment.gpkg", "results/segments.parquet")
    assert_same_results(load_results(tmp_path / "results"), assess(tmp_path / "clean", **town[0]))
    assert "Nothing to be done" in run(tmp_path, "results/assessment.gpkg")
    assert "These inputs give no" in run(tmp_path, "results/hot_spots.parquet", check=False)

    (tmp_path / "results" / "mine.txt").write_text("mine")
    run(tmp_path, "--delete-all-output")
    assert [file.name for file in (tmp_path / "results").iterdir()] == ["mine.txt"]
    assert list((tmp_path / ".pipespan" / "work").iterdir()) == []


@pytest.mark.parametrize("options", [["--forceall"], ["-R", "simulate"]])
def test_forcing_simulates_again(tmp_path, town, options):
    run(tmp_path, *options)
    again = load_results(tmp_path / "results")
    assert again["run"]["blocks_reused"] == 0 < again["run"]["blocks_simulated"]
    assert_same_results(again, town[1])


def test_until_stops_there_and_damaged_work_is_redone(tmp_path, town):
    pieces = next((tmp_path / ".pipespan" / "work" / "read_network").rglob("pieces.parquet"))
    size, published = pieces.stat().st_size, state(tmp_path)[tmp_path / "results" / "run.json"]
    pieces.write_bytes(b"")
    (tmp_path / "results" / "segments.parquet").write_bytes(b"")
    said = run(tmp_path, "--until", "read_network")
    assert "weigh_evidence" not in said
    assert "Breaks expected" not in said
    assert pieces.stat().st_size == size
    assert state(tmp_path)[tmp_path / "results" / "run.json"] == published
    assert "Breaks expected" in run(tmp_path)


MODULE = """
module town:
    snakefile: {snakefile!r}
    config: {settings}
    prefix: "north"

use rule * from town as town_*

rule mine:
    input: "north/results/segments.parquet"
    output: touch("done")
"""


def test_as_a_module_with_its_own_config(tmp_path):
    settings = small_town(tmp_path) | {"name": "North", "shards": 1}
    text = MODULE.format(snakefile=str(ROOT / "Snakefile"), settings=json.dumps(settings))
    (tmp_path / "Snakefile").write_text(text, encoding="utf-8")
    run(tmp_path, "mine", root=tmp_path)
    results = load_results(tmp_path / "north" / "results")
    assert (results["run"]["config"]["name"], len(results["segments"])) == ("North", 12)
    write_inspection(tmp_path / "inspections" / "new.csv", "P0", 5.0)
    planned = run(tmp_path, "mine", "-n", root=tmp_path)
    assert "town_weigh_evidence:" in planned
    assert "rule mine:" in planned


@pytest.mark.parametrize("file", ["old.csv", "new.csv"])
def test_a_queued_job_names_the_input_that_changed(tmp_path, file):
    settings = small_town(tmp_path)
    write_inspection(tmp_path / "inspections" / "old.csv", "P0", 2.0)
    with contextlib.chdir(tmp_path):
        plan = plan_of(**settings)
        run_step(plan, "read_network")
        run_step(plan, "read_records")
        write_inspection(tmp_path / "inspections" / file, "P0", 5.0)
        with pytest.raises(PipespanError, match=f"{file} has changed since this run began"):
            run_step(plan, "weigh_evidence")


def test_a_plain_snakemake_is_told_what_to_install(tmp_path):
    plain = "import sys; sys.modules['scipy'] = None; from snakemake.cli import main; main()"
    options = ["-s", ROOT / "Snakefile", "--directory", tmp_path, "--sdm", "conda", "-c1"]
    done = subprocess.run([sys.executable, "-c", plain, *options], capture_output=True, text=True)
    assert done.returncode != 0
    assert "pipespan needs scipy" in done.stderr
    assert "Traceback" not in done.stderr
