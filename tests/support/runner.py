"""Two ways to run the whole workflow in a test."""

import contextlib
import json
import os
import subprocess
import sys
from functools import cache
from pathlib import Path
from tempfile import TemporaryDirectory

from pipeline_lib.api import load_results
from pipeline_lib.model.checks import load_checked
from pipeline_lib.paths import WORK
from pipeline_lib.runtime.jobs import run_step
from pipeline_lib.runtime.plan import make_plan
from pipeline_lib.runtime.shards import run_shard
from pipeline_lib.runtime.start import rule_of, step_rules

ROOT = Path(__file__).parents[2]
EXAMPLES = ROOT / "config" / "examples"


def write_config(folder, settings, name="config.yaml"):
    folder.mkdir(parents=True, exist_ok=True)
    (folder / name).write_text(json.dumps(settings, default=str), encoding="utf-8")
    return folder / name


@cache
def rules():
    """The steps, as the Snakefile states them."""
    from snakemake.api import SnakemakeApi
    from snakemake.settings.types import OutputSettings, ResourceSettings

    before = os.environ.copy(), sys.path[:]
    with TemporaryDirectory() as scratch, SnakemakeApi(OutputSettings(dryrun=True)) as api:
        parsed = api.workflow(
            ResourceSettings(cores=1), snakefile=ROOT / "Snakefile", workdir=Path(scratch)
        )
        found = {name: rule_of(rule) for name, rule in step_rules(parsed._workflow).items()}
    os.environ.clear()
    os.environ.update(before[0])
    sys.path[:] = before[1]
    return found


def plan_of(*configs, documents=True, **settings):
    steps = dict(rules())
    if not documents:
        steps = {name: rule for name, rule in steps.items() if not name.startswith("write_")}
        steps["trace_supply"] = steps["trace_supply"]._replace(stages=["supply"])
        steps["publish"] = steps["publish"]._replace(after=["decide"])
    return make_plan(load_checked(configs, settings), steps)


def assess(folder, *configs, documents=False, **settings):
    """Every step, in this process: much quicker than Snakemake. Returns `load_results`.

    `settings` go over the config files, with paths relative to `folder`. The GeoPackage and the
    report are made only if `documents` is set.
    """
    folder.mkdir(parents=True, exist_ok=True)
    with contextlib.chdir(folder):
        plan = plan_of(*configs, documents=documents, **settings)
        for name in plan.steps:
            if name == "publish" or not plan.is_current(name):
                run_step(plan, name)
                for shard in Path(WORK, name).glob("shard_*.json"):
                    run_shard(shard.parent, shard.stem, plan.cache)
    return load_results(folder / "results")


def assess_real(folder, example, real, **settings):
    """An example whose files lie in the folder of real data, wherever that is."""
    text = (EXAMPLES / f"{example}.yaml").read_text(encoding="utf-8")
    text = text.replace("../../../shared/real", real.as_posix()).replace("../..", ROOT.as_posix())
    folder.mkdir(parents=True, exist_ok=True)
    (folder / "config.yaml").write_text(text, encoding="utf-8")
    return assess(folder, folder / "config.yaml", **settings)


def snakemake_command(folder, *configs, options=("--cores", "2"), root=ROOT):
    command = [sys.executable, "-m", "snakemake", "-s", root / "Snakefile", "--directory", folder]
    return [
        *map(str, command),
        *options,
        *(["--configfile", *map(str, configs)] if configs else []),
    ]


def snakemake(folder, *configs, check=True, env=None, **how):
    """The real thing, in a subprocess. Its two streams are joined in `stdout`."""
    done = subprocess.run(
        snakemake_command(folder, *configs, **how),
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        encoding="utf-8",
        env=os.environ | (env or {}),
    )
    assert not check or done.returncode == 0, done.stdout[-4000:]
    return done
