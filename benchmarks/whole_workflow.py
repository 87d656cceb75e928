"""The whole workflow on two cores: a small table, the demo, and large synthetic towns. Linux."""

import compileall
import json
import os
import shutil
import subprocess
import sys
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import suppress
from functools import partial
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory, TemporaryFile
from typing import NamedTuple

import geopandas as gpd
import numpy as np
import pandas as pd
import psutil
import yaml

from benchmarks.validation.markdown import table
from data.generate import generate
from pipeline_lib.paths import LOGS, project_root

CORES, REPEATS, SECONDS_BETWEEN_LOOKS = 2, 3, 0.5
ONE_JOB = 'rule a:\n    output: touch("done")\n    shell: "{python} -c \'import geopandas\'"\n'


class Timing(NamedTuple):
    seconds: float
    busy_seconds: float
    """Summed over the cores."""
    peak_mb: float
    """Of the largest job, with the processes that it starts."""
    steps: pd.Series | None = None
    """Seconds in each step; `simulate` is all the shards."""
    record: dict | None = None

    @property
    def serial_share(self) -> float:
        """Of all the work, that done while the other core had nothing to do."""
        return (CORES * self.seconds - self.busy_seconds) / self.busy_seconds


def busy_seconds() -> float:
    times = psutil.cpu_times(percpu=True)
    return sum(times[n].user + times[n].nice + times[n].system for n in os.sched_getaffinity(0))


def largest_job_mb(head: psutil.Process) -> float:
    """Jobs are forks of a server that Snakemake starts. Shared pages are counted once."""
    with suppress(psutil.Error):
        jobs = [job for server in head.children() for job in server.children()]
        families = ([job, *job.children(recursive=True)] for job in jobs)
        return max((sum(p.memory_full_info().pss for p in f) for f in families), default=0) / 1e6
    return 0


def snakemake(snakefile: Path, folder: Path, *options: str | Path) -> Timing:
    command = [sys.executable, "-m", "snakemake", "-s", snakefile, "-d", folder, f"-c{CORES}"]
    started, busy, peak = time.perf_counter(), busy_seconds(), 0.0
    with TemporaryFile("w+") as log, ThreadPoolExecutor(1) as pool:
        process = subprocess.Popen([*command, *options], stdout=log, stderr=log)
        head, ended = psutil.Process(process.pid), pool.submit(process.wait)
        while not wait([ended], SECONDS_BETWEEN_LOOKS).done:
            peak = max(peak, largest_job_mb(head))
        if ended.result():
            log.seek(0)
            raise RuntimeError(log.read()[-3000:])
    return Timing(time.perf_counter() - started, busy_seconds() - busy, peak)


def run(folder: Path, config: Path, *, clean: bool = True) -> Timing:
    shutil.rmtree(folder if clean else folder / LOGS, ignore_errors=True)
    timing = snakemake(project_root() / "Snakefile", folder, "--configfile", config)
    logs = {
        log.stem: yaml.safe_load(log.read_text(encoding="utf-8"))
        for log in sorted((folder / LOGS).glob("*.log"), key=lambda log: log.stat().st_mtime)
    }
    jobs = pd.DataFrame.from_dict(logs, "index", columns=["seconds", "peak_mb"])
    steps = ["simulate" if ".shard_" in name else name for name in logs]
    return timing._replace(
        peak_mb=max([timing.peak_mb, *jobs["peak_mb"]]),
        steps=jobs["seconds"].groupby(steps, sort=False).sum() if logs else None,
        record=json.loads((folder / "results" / "run.json").read_text(encoding="utf-8")),
    )


def one_job(folder: Path) -> float:
    folder.mkdir(exist_ok=True)
    (folder / "Snakefile").write_text(ONE_JOB.format(python=sys.executable), encoding="utf-8")
    return snakemake(folder / "Snakefile", folder, "--forceall").seconds


def sixty_pipes(folder: Path) -> Path:
    random = np.random.default_rng(1)
    pipes = {
        "id": range(60),
        "material": random.choice(["cast_iron", "ductile_iron", "pvc"], 60),
        "diameter": random.choice([100, 150, 200, 300], 60),
        "install_date": random.integers(1940, 2000, 60),
        "length": random.integers(20, 300, 60),
    }
    pd.DataFrame(pipes).to_csv(folder / "sixty.csv", index=False)
    (folder / "sixty.yaml").write_text("inputs: {pipes: {path: sixty.csv}}", encoding="utf-8")
    return folder / "sixty.yaml"


def town(folder: Path, size: int) -> tuple[Path, Path]:
    """Configs with soil alone and with every input, at default bands and with no scenario."""
    generate(folder, size)
    demo = (project_root() / "config" / "demo.yaml").read_text(encoding="utf-8")
    settings = yaml.safe_load(demo.replace("../data/demo/", ""))
    del settings["inputs"]["hydraulic_model"]
    settings["plans"].pop("programme", None)
    every = {key: settings[key] for key in ("as_of", "inputs", "history", "plans")}
    soil = {"as_of": every["as_of"], "inputs": {k: every["inputs"][k] for k in ("pipes", "soil")}}
    for name, kept in (("soil", soil), ("every", every)):
        (folder / f"{name}.yaml").write_text(yaml.safe_dump(kept), encoding="utf-8")
    return folder / "soil.yaml", folder / "every.yaml"


def copy_layer(folder: Path) -> float:
    started = time.perf_counter()
    layer = gpd.read_file(folder / "pipes.gpkg", use_arrow=True)
    (folder / "copy.gpkg").unlink(missing_ok=True)
    layer.to_file(folder / "copy.gpkg", use_arrow=True)
    layer.to_parquet(folder / "copy.parquet")
    return time.perf_counter() - started


def add_ten_inspections(folder: Path, results: Path) -> None:
    segments = pd.read_parquet(results / "segments.parquet", columns=["id", "material", "age"])
    chosen = segments.query("material == 'cast_iron' and age > 5").sample(10, random_state=1)
    readings = pd.DataFrame({"pipe_id": chosen["id"], "date": "2025-06-01", "pit_depth": 3.0})
    readings.to_csv(folder / "inspections" / "new.csv", index=False)


def rerun(before: Path, work: Path, config: Path) -> Timing:
    shutil.rmtree(work)
    shutil.copytree(before, work)
    os.sync()
    return run(work, config, clean=False)


def compare(
    work: Callable[[], Timing], rival: Callable[[], float], repeats: int = REPEATS
) -> tuple[Timing, float]:
    """The middle run, and the rival's median. They take turns, since a machine's speed drifts."""
    runs, theirs = [], [rival()]
    for _ in range(repeats):
        runs.append(work())
        theirs.append(rival())
    return sorted(runs, key=lambda each: each.seconds)[repeats // 2], median(theirs)


def row(work: str, ours: Timing, theirs: float, rival: str, target: str) -> list[str]:
    new, reused = ours.record["blocks_simulated"], ours.record["blocks_reused"]
    cost = [
        f"{ours.peak_mb / 1000:.1f} GB",
        f"{new:,} of {new + reused:,}",
        f"{ours.record['totals']['imprecise']:,}",
    ]
    ratio = f"{ours.seconds / theirs:.1f} times {rival} ({theirs:.1f} s)"
    return [
        work,
        f"{ours.seconds:.1f} s",
        ratio,
        target,
        *([""] * 3 if ours.steps is None else cost),
    ]


def measure() -> str:
    os.sched_setaffinity(0, sorted(os.sched_getaffinity(0))[:CORES])
    compileall.compile_dir(project_root() / "pipeline_lib", quiet=1)
    with TemporaryDirectory() as name:
        scratch, work, rows = Path(name), Path(name, "work"), []

        def against_one_job(
            title: str, target: str, ours: Callable[[], Timing], repeats: int
        ) -> Timing:
            timing, theirs = compare(ours, partial(one_job, scratch / "one"), repeats)
            rows.append(row(title, timing, theirs, "one job", target))
            return timing

        def against_a_copy(title: str, target: str, config: Path) -> Timing:
            copy = partial(copy_layer, config.parent)
            timing, theirs = compare(partial(run, work, config), copy)
            rows.append(row(title, timing, theirs, "a copy", target))
            return timing

        against_one_job("60 pipes", "3, aim 2", partial(run, work, sixty_pipes(scratch)), 5)
        demo = partial(run, work, project_root() / "config" / "demo.yaml")
        against_one_job("The demo", "", demo, 1)
        against_one_job("The demo again, nothing changed", "", partial(demo, clean=False), 1)
        city = town(scratch / "city", 100_000)[1]
        against_one_job("100,000 segments, every input", "", partial(run, work, city), 1)
        add_ten_inspections(city.parent, work / "results")
        inspected = partial(rerun, shutil.copytree(work, scratch / "before"), work, city)
        again = against_one_job("The same after ten inspections", "4, aim 2.5", inspected, REPEATS)
        with_soil, with_all = town(scratch / "nation", 1_000_000)
        soil = against_a_copy("A million segments, with soil", "10, aim 5", with_soil)
        full = against_a_copy("A million segments, every input", "15, aim 5", with_all)
    steps = pd.concat([each.steps for each in (soil, full, again)], axis=1).fillna(0)
    headings = ["Work", "Time", "Ratio", "Target", "Largest job", "Blocks simulated"]
    return "\n\n".join(
        [
            table([*headings, "Segments over 5% error"], rows),
            f"At a million the serial share is {soil.serial_share:.0%} with soil, and "
            f"{full.serial_share:.0%} with every input (target 25%, aim 10%). Seconds by step:",
            table(
                ["Step", "A million, soil", "A million, every input", "The rerun"],
                [(step, *(f"{v:.1f}" for v in values)) for step, values in steps.iterrows()],
            ),
        ]
    )
