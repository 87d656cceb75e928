"""Running a step or a shard of the plan."""

import gc
import json
import shutil
import uuid
from contextlib import chdir
from pathlib import Path

from pipeline_lib.errors import PipespanError
from pipeline_lib.folder import Folder
from pipeline_lib.parallel import thread_count, threads
from pipeline_lib.paths import LOGS, PLAN, WORK
from pipeline_lib.runtime.failure import logged
from pipeline_lib.runtime.plan import MANIFEST, Plan, checksums
from pipeline_lib.runtime.publish import publish
from pipeline_lib.runtime.shards import run_shard, sharded, write_shards


def job(folder: Path, step: str, shard: str | None = None, cores: int = 1) -> None:
    """`folder` holds `.pipespan`. In a module with a prefix, it is not Snakemake's own."""
    # A million shapes are a million objects, which each collection would visit in vain.
    gc.freeze()
    gc.set_threshold(100_000, 50, 100)
    with chdir(folder), threads(cores), logged(f"{LOGS}/{step}{f'.{shard}' if shard else ''}.log"):
        plan = Plan.model_validate_json(Path(PLAN).read_bytes())
        if shard:
            run_shard(Path(WORK, step), shard, plan.cache)
        else:
            run_step(plan, step)


def run_step(plan: Plan, name: str) -> None:
    """Into its folder, whole or not at all."""
    step, folder = plan.steps[name], Path(WORK, name)
    if stale := [each for each in step.upstream if plan.manifest(each) is None]:
        raise PipespanError(f"The work of {stale[0]} is not this run's. Run again.")
    out = folder.with_name(f"{name}.{uuid.uuid4().hex[:8]}")
    out.mkdir(parents=True)
    try:
        plan.check_inputs(name)
        if step.stages:
            _run_stages(plan, name, out)
        else:
            publish(plan)
        plan.check_inputs(name)
        manifest = {"key": step.key, "files": checksums(out)}
        (out / MANIFEST).write_text(json.dumps(manifest), encoding="utf-8")
        # A job that outlived a killed run may have got there first.
        shutil.rmtree(folder, ignore_errors=True)
        out.rename(folder)
    finally:
        shutil.rmtree(out, ignore_errors=True)


def _run_stages(plan: Plan, name: str, out: Path) -> None:
    import pyarrow

    from pipeline_lib.runtime.work import Work  # brings in pandas, which the head can do without

    pyarrow.set_cpu_count(thread_count())
    step, cache = plan.steps[name], plan.cache
    work = Work(out, [Path(WORK, each) for each in step.upstream], cache, plan.record)
    work.run(plan.config_for(name), *step.stages)
    tasks = work.simulated.planned
    for key in tasks if name in plan.afresh else ():
        if not work.simulated.is_new(key):
            cache.forget(key)
    # The shards of an earlier step may still be at work.
    begun = {key for each in step.upstream for key in sharded(Path(WORK, each), cache)}
    write_shards(Folder(out), list(tasks.values()), cache, *plan.shards, begun=begun)
