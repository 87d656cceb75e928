"""What the head process does around the jobs: plan the run, and tell Snakemake what is stale."""

import os
import sys
from collections.abc import Callable, Iterator, Mapping
from contextlib import chdir, contextmanager
from functools import cached_property
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from filelock import FileLock, Timeout

from pipeline_lib.config.schema import Config
from pipeline_lib.errors import PipespanError
from pipeline_lib.model.checks import load_checked
from pipeline_lib.parallel import BATCH_ROWS
from pipeline_lib.paths import CONFIG_VARIABLE, HOME, PLAN, RESULTS, WORK, project_root
from pipeline_lib.runtime.failure import describe, failed_job_messages, forget_failures
from pipeline_lib.runtime.jobs import job
from pipeline_lib.runtime.plan import Plan, Rule, make_plan
from pipeline_lib.runtime.processes import succeeds_apart
from pipeline_lib.runtime.publish import is_published, published_record, recover
from pipeline_lib.runtime.summary import summary

# The most shards, and the least seconds of work in each. A cluster job takes long to start.
_CLUSTER_SHARDS = (64, 30.0)
_LOCAL_SHARD_SECONDS = 0.75
_MOST_LOCAL_THREADS, _MOST_CLUSTER_THREADS = 16, 8
_STEPS_AT_ONCE = 3
_BASE_MEMORY_MB = 1500
_INPUT_BYTES_PER_MILLION_SEGMENTS = 100e6
_USUAL_CONFIG = Path("config", "config.yaml")


class Run:
    """`workflow` is Snakemake's, and `config` the Snakefile's own."""

    def __init__(self, workflow: Any, config: Mapping[str, Any]) -> None:
        self._workflow, self._unmet = workflow, list[str]()
        self._module_config = None if workflow.modifier.is_main_snakefile() else config
        self._folder = Path(workflow.modifier.path_modifier.modify(HOME, "output")).parent

    def begin(self, wildcards: Any) -> list[str]:
        """An input function of the first rule, so that it also runs in a module, unlike onstart."""
        if self._workflow.is_main_process:
            with _plain_errors():
                _ = self._plan
        return []

    def step(self, output: str, cores: int = 1) -> None:
        self.shard(Path(output).name, None, cores)

    def shard(self, step: str, name: str | None, cores: int = 1) -> None:
        if not self._workflow.is_main_process:
            job(self._folder, step, name, cores)
        elif not succeeds_apart(job, self._folder, step, name, cores):
            raise PipespanError(f"{step} did not finish")

    def require(self, result: str) -> None:
        if not Path(result).exists():
            self._unmet = [f"These inputs give no {result}. docs/results.md says what it needs."]
            raise PipespanError(*self._unmet)

    def results_to_delete(self, wildcards: Any) -> list[str]:
        """Which tables a run writes depends on its data, so only `run.json` can list them."""
        if "--delete-all-output" not in sys.argv:
            return []
        files = published_record(self._folder / RESULTS).get("files")
        return [f"{RESULTS}/{name}" for name in (*files, "run.json")] if files else []

    def memory_mb(self, per_million_segments: int) -> Callable[[Any, int], int]:
        """A rule's memory. It grows with each attempt."""

        def memory(wildcards: Any, attempt: int) -> int:
            return int(_BASE_MEMORY_MB + per_million_segments * self._millions) * attempt

        return memory

    def threads(self, wildcards: Any) -> int:
        """The most cores that a step can use. Snakemake gives it no more than `--cores`."""
        most = _MOST_LOCAL_THREADS if self._workflow.local_exec else _MOST_CLUSTER_THREADS
        return max(1, min(most, int(self._millions * 1e6 / BATCH_ROWS)))

    def shared_threads(self, wildcards: Any) -> int:
        """For a step that runs beside others, and should leave them cores."""
        if not (self._workflow.is_main_process and self._workflow.local_exec):
            return self.threads(wildcards)
        cores = self._workflow.resource_settings.cores or 1
        return min(self.threads(wildcards), max(cores // _STEPS_AT_ONCE, 1))

    def report_success(self) -> None:
        if not self._workflow.is_main_process:
            return
        plan = self._plan
        # Files that this run has just put there need no second checksum.
        if published_record() not in ({}, self._record_at_start) or is_published(plan):
            print(summary(Path(RESULTS)), file=sys.stderr)

    def report_failure(self) -> None:
        stopped = ["A job was stopped. Run the same command to go on."]
        reasons = failed_job_messages() or self._unmet or stopped
        kept = f"The last good results in {RESULTS}/ are untouched."
        ending = [kept] if Path(RESULTS, "run.json").exists() else []
        print("\n".join(["", "pipespan stopped:", *reasons, *ending]), file=sys.stderr)

    @cached_property
    def _millions(self) -> float:
        """Of segments, judged from the size of the inputs."""
        if self._workflow.is_main_process:
            plan = self._plan
        else:
            plan = Plan.model_validate_json((self._folder / PLAN).read_bytes())
        return sum(file.stamp[0] for file in plan.files) / _INPUT_BYTES_PER_MILLION_SEGMENTS

    @cached_property
    def _plan(self) -> Plan:
        workflow, config = self._workflow, self._config()
        rules = step_rules(workflow, self._folder)
        plan = make_plan(config, {name: rule_of(rule) for name, rule in rules.items()})
        forced = self._forced(rules)
        afresh = tuple(name for name, step in plan.steps.items() if forced & {name, *step.upstream})
        plan = plan.model_copy(update={"afresh": afresh})
        if workflow.execution_settings is not None and not workflow.dryrun:
            plan = plan.model_copy(update={"shards": self._shards(config)})
            self._take_folder(plan)
        self._record_at_start = published_record()
        stale = set(plan.steps)
        if self._folder.is_dir():
            with chdir(self._folder):
                stale = {name for name in plan.steps if not plan.is_current(name)}
                stale |= set() if is_published(plan) else {"publish"}
        # Snakemake's own triggers go by dates and by its metadata, and either can mislead.
        workflow.dag.forcerules.update(rules[name] for name in stale | forced)
        return plan

    def _config(self) -> Config:
        if self._module_config:
            return load_checked([], self._module_config)
        overrides = self._workflow.config_settings.config
        given = os.environ.get(CONFIG_VARIABLE), *self._workflow.overwrite_configfiles
        files = [Path(file) for file in given if file]
        if not files and _USUAL_CONFIG.exists():
            files = [_USUAL_CONFIG]
        own_pipes = isinstance(overrides.get("inputs"), Mapping) and "pipes" in overrides["inputs"]
        if files or own_pipes:
            return load_checked(files, overrides)
        demo = load_checked([project_root() / "config" / "demo.yaml"], overrides)
        if find_spec("epanet_plus") is None and "inputs" not in overrides:
            name = f"{demo.name}, without its hydraulic model: pip install epanet-plus"
            inputs = demo.inputs.model_copy(update={"hydraulic_model": None})
            return demo.model_copy(update={"name": name, "inputs": inputs})
        return demo

    def _forced(self, rules: Mapping[str, Any]) -> set[str]:
        """The steps that the user asked to run again. Shards exist only where one plans them."""
        dag = self._workflow.dag
        shards = any("shard" in rule.wildcard_names for rule in dag.forcerules)
        return {
            name
            for name, rule in rules.items()
            if rule in dag.forcerules
            or rule.output[0] in dag.forcefiles
            or (shards and rule.is_checkpoint)
        }

    def _shards(self, config: Config) -> tuple[int, float]:
        if config.shards:
            return config.shards, 0
        if not self._workflow.local_exec:
            return _CLUSTER_SHARDS
        cores = self._workflow.cores
        return min(cores, os.cpu_count() or cores), _LOCAL_SHARD_SECONDS

    def _take_folder(self, plan: Plan) -> None:
        """Hold it until this process ends. The system frees it even after a kill."""
        (self._folder / HOME).mkdir(parents=True, exist_ok=True)
        with chdir(self._folder):
            self._lock = FileLock(Path(HOME, "run.lock").absolute(), thread_local=False)
            try:
                self._lock.acquire(blocking=False)
            except Timeout:
                raise PipespanError(
                    f"Another run is working in {Path.cwd()}. "
                    "Wait for it to end, or give this run its own folder with --directory."
                ) from None
            recover()
            forget_failures()
            Path(PLAN).write_text(plan.model_dump_json(), encoding="utf-8")


def step_rules(workflow: Any, folder: Path = Path()) -> dict[str, Any]:
    """Snakemake's rules by step. A module may rename them, so they are known by their folders."""
    folders = {Path(rule.output[0]): rule for rule in workflow.rules if rule.output}
    return {path.name: rule for path, rule in folders.items() if path.parent == folder / WORK}


def rule_of(rule: Any) -> Rule:
    after = [Path(each).name for each in rule.input if isinstance(each, str)]
    return Rule(after, rule.params.get("stages", ()), rule.params.get("reads", ()))


@contextmanager
def _plain_errors() -> Iterator[None]:
    """Snakemake would wrap the message in a traceback of the Snakefile."""
    try:
        yield
    except (PipespanError, OSError, ModuleNotFoundError) as error:
        print(f"\npipespan stopped:\n{describe(error)}", file=sys.stderr, flush=True)
        os._exit(1)
