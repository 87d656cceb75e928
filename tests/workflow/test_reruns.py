"""A rerun gives exactly what a clean run gives, and simulates only what changed."""

import contextlib
import os
import shutil

import pytest

from pipeline_lib.api import PipespanError, load_results
from tests.support.runner import ROOT, assess, plan_of, snakemake, write_config
from tests.support.small_town import assert_same_results, small_town, write_inspection


def drop_in(folder, settings):
    write_inspection(folder / "inspections" / "b.csv", "P3", 6.0)


def remove(folder, settings):
    (folder / "inspections" / "a.csv").unlink()


def replace_with_an_older_copy(folder, settings):
    write_inspection(folder / "inspections" / "a.csv", "P0", 5.0)
    os.utime(folder / "inspections" / "a.csv", (1e9, 1e9))


def change_a_setting(folder, settings):
    settings["materials"] = {"cast_iron": {"variables": {"delay": 5}}}


@pytest.mark.parametrize("change", [drop_in, remove, replace_with_an_older_copy, change_a_setting])
def test_a_rerun_equals_a_clean_run_and_reuses_the_other_material(tmp_path, change):
    settings = small_town(tmp_path)
    write_inspection(tmp_path / "inspections" / "a.csv", "P0", 2.0)
    first = assess(tmp_path / "again", **settings)
    change(tmp_path, settings)
    rerun, clean = (assess(tmp_path / name, **settings) for name in ("again", "clean"))

    assert_same_results(rerun, clean)
    assert rerun["segments"]["pf_5y"][0] != first["segments"]["pf_5y"][0]
    materials = rerun["blocks"]["material"].value_counts()
    assert rerun["run"]["blocks_simulated"] == materials["cast_iron"]
    assert rerun["run"]["blocks_reused"] == materials["ductile_iron"]
    assert clean["run"]["blocks_reused"] == 0
    assert len(rerun["run"]["changed_inputs"]) == 1


@pytest.mark.parametrize(
    ("change", "first_to_rerun"),
    [
        ({"soil": {"max_distance": 50}}, "read_network"),
        ({"inspections": {"error": 0.5}}, "read_records"),
        ({"beyond_model": 0.4}, "weigh_evidence"),
        ({"supply": {"new_valves": 1}}, "trace_supply"),
        ({"targets": {"rate": 0.7}}, "assess_risk"),
        ({"plans": {"digs": 3}}, "decide"),
        ({"shards": 7}, None),
    ],
)
def test_a_setting_leaves_the_steps_before_its_reader_alone(tmp_path, change, first_to_rerun):
    settings = small_town(tmp_path)
    before, after = plan_of(**settings).steps, plan_of(**settings, **change).steps
    changed = [name for name in before if before[name].key != after[name].key]
    assert changed == [n for n in before if first_to_rerun in (n, *before[n].upstream)]


def test_a_step_cannot_read_a_setting_that_its_key_ignores(tmp_path):
    with contextlib.chdir(tmp_path):
        config = plan_of(**small_town(tmp_path)).config_for("read_network")
    assert config.soil.max_distance > 0
    for group, name in ((config, "targets"), (config.inputs, "inspections")):
        with pytest.raises(AttributeError):
            getattr(group, name)


def test_snakemake_follows_inputs_and_code_whatever_the_cores_and_shards(tmp_path):
    root, work = tmp_path / "checkout", tmp_path / "Müller's run"
    for name in ("pipeline_lib", "workflow", "profiles"):
        shutil.copytree(ROOT / name, root / name)
    shutil.copy(ROOT / "Snakefile", root)
    settings = small_town(tmp_path / "my data")
    write_inspection(tmp_path / "my data" / "inspections" / "a.csv", "P0", 2.0)
    config = write_config(tmp_path, settings | {"shards": 3})

    snakemake(work, config, root=root, options=("--cores", "16"))
    first = load_results(work / "results")
    assert_same_results(first, assess(tmp_path / "clean", **settings))
    assert "Nothing to be done" in snakemake(work, config, root=root).stdout

    (work / "results" / "network.parquet").unlink()
    with pytest.raises(PipespanError, match="run the workflow again"):
        load_results(work / "results")
    snakemake(work, config, root=root)
    assert_same_results(first, load_results(work / "results"))

    replace_with_an_older_copy(tmp_path / "my data", settings)
    assert "Nothing to be done" not in snakemake(work, config, root=root, options=["-n"]).stdout
    write_inspection(tmp_path / "my data" / "inspections" / "a.csv", "P0", 2.0)
    assert "Nothing to be done" in snakemake(work, config, root=root, options=["-n"]).stdout

    table = root / "pipeline_lib" / "tables" / "variables.csv"
    edited = table.read_text().replace("all,delay,fixed,0,", "all,delay,fixed,5,")
    table.write_text(edited)
    snakemake(work, write_config(tmp_path, settings), root=root)
    rerun = load_results(work / "results")
    assert rerun["run"]["blocks_reused"] == 0
    delayed = assess(tmp_path / "delayed", **settings, model={"variables": {"delay": 5}})
    assert_same_results(rerun, delayed)
