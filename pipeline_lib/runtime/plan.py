"""The plan of one run, which the head process makes and every job follows.

Each step has a key: a hash of the code, the settings and the contents of the files that it reads,
and of the keys before it. Its folder holds that key and a checksum of each file, so whether the
step is current depends neither on file dates nor on what happened to an earlier run.
"""

import json
import platform
import uuid
from collections.abc import Mapping, Sequence
from datetime import UTC, datetime
from importlib.metadata import version
from pathlib import Path
from typing import Any, NamedTuple

from pipeline_lib.common import FORMAT_VERSION
from pipeline_lib.config.base import Settings
from pipeline_lib.config.inputs import Inputs
from pipeline_lib.config.load import table_files
from pipeline_lib.config.schema import Config
from pipeline_lib.errors import PipespanError
from pipeline_lib.inputs.files import input_files
from pipeline_lib.parallel import in_parallel
from pipeline_lib.paths import HOME, WORK
from pipeline_lib.runtime.cache import Cache
from pipeline_lib.runtime.hashes import LIBRARIES, hash_code, hash_file, short_hash

MANIFEST = "manifest.json"
# A rule names the keys of these sections one by one.
_SPLIT = ("inputs", "outputs")


class InputFile(Settings):
    input: str
    path: str
    sha256: str
    stamp: tuple[int, int]
    """Size and time of change, to notice a file that is replaced during the run."""

    @classmethod
    def of(cls, kind: str, path: Path) -> "InputFile":
        try:
            return cls(input=kind, path=str(path), stamp=_stamp(path), sha256=hash_file(path))
        except OSError as error:
            raise PipespanError(
                f"{path} cannot be read: {error.strerror}. Check the path and its permissions."
            ) from None

    def is_unchanged(self) -> bool:
        path = Path(self.path)
        return path.exists() and (_stamp(path) == self.stamp or hash_file(path) == self.sha256)


class Rule(NamedTuple):
    """What a rule in `workflow/rules` says of its step."""

    after: Sequence[str] = ()
    stages: Sequence[str] = ()
    reads: Sequence[str] = ()
    """Sections of the config, and `inputs.KIND`, that no earlier step reads."""


class Step(Settings):
    key: str
    stages: list[str]
    upstream: list[str]
    """Every earlier step that it depends on, in order."""
    reads: list[str]
    """Its own sections, and those of the steps upstream."""
    files: list[InputFile]
    """Those that it is the first to read."""


class Plan(Settings):
    config: Config
    code: str
    attempt: str
    steps: dict[str, Step]
    shards: tuple[int, float] = (1, 0)
    """The most shards for one step's tasks, and the least seconds of work in each."""
    afresh: tuple[str, ...] = ()
    """The steps that were forced, whose tasks must not come from the cache."""

    @property
    def files(self) -> list[InputFile]:
        return [file for step in self.steps.values() for file in step.files]

    @property
    def run_id(self) -> str:
        return next(step.key for step in self.steps.values() if "assemble" in step.stages)

    @property
    def cache(self) -> Cache:
        return Cache(Path(HOME), self.code, self.attempt)

    def config_for(self, name: str) -> Config:
        """Without what the step's key does not cover, so that reading that fails at once."""
        reads, config = self.steps[name].reads, self.config.model_copy(deep=True)
        for prefix, group in (*((f"{s}.", getattr(config, s)) for s in _SPLIT), ("", config)):
            for section in type(group).model_fields.keys() - {*_SPLIT, "shards"}:
                if prefix + section not in reads:
                    del group.__dict__[section]
        return config

    def manifest(self, name: str) -> dict[str, str] | None:
        """The checksum of each file of the step; None unless its folder is of this plan."""
        try:
            stored = json.loads(Path(WORK, name, MANIFEST).read_text(encoding="utf-8"))
            return stored["files"] if stored["key"] == self.steps[name].key else None
        except (OSError, ValueError, LookupError, TypeError):
            return None

    def is_current(self, name: str) -> bool:
        files = self.manifest(name)
        return files is not None and files == checksums(Path(WORK, name))

    def check_inputs(self, name: str) -> None:
        step = self.steps[name]
        changed = [file.path for file in step.files if not file.is_unchanged()]
        known = {file.path for file in self.files}
        found = _input_files(self.config, step.reads)
        if changed := changed or [str(path) for _, path in found if str(path) not in known]:
            raise PipespanError(f"{changed[0]} has changed since this run began. Run again.")

    def record(self) -> dict[str, Any]:
        """What `run.json` says of how the run was made."""
        packages = {name: version(name) for name in ("pipespan", "snakemake", *LIBRARIES)}
        return {
            "format_version": FORMAT_VERSION,
            "run_id": self.run_id,
            "finished": datetime.now(UTC).isoformat(timespec="seconds"),
            "versions": packages | {"python": platform.python_version(), "code": self.code},
            "inputs": [file.model_dump(exclude={"stamp"}) for file in self.files],
            "config": self.config.model_dump(mode="json"),
        }


def make_plan(config: Config, rules: Mapping[str, Rule]) -> Plan:
    """`rules` are in running order. What none of them names is read by the first."""
    settings = config.model_dump(mode="json", exclude={"shards"})
    for section in _SPLIT:
        settings |= {f"{section}.{key}": value for key, value in settings.pop(section).items()}
    named = {section for rule in rules.values() for section in rule.reads}
    code, steps = hash_code(), dict[str, Step]()
    for name, rule in rules.items():
        own = {k: v for k, v in settings.items() if k in rule.reads or not (steps or k in named)}
        tables = table_files({k: v for k, v in own.items() if not k.startswith("inputs.")})
        files = [InputFile.of("tables", path) for path in tables]
        files += [InputFile.of(kind, path) for kind, path in _input_files(config, list(own))]
        before = {*rule.after, *(each for step in rule.after for each in steps[step].upstream)}
        upstream = [step for step in steps if step in before]
        contents = [(file.path, file.sha256) for file in files]
        steps[name] = Step(
            key=short_hash([code, rule.stages, own, contents, [steps[s].key for s in upstream]]),
            stages=list(rule.stages),
            upstream=upstream,
            reads=sorted({*own, *(each for step in upstream for each in steps[step].reads)}),
            files=files,
        )
    return Plan(config=config, code=code, attempt=uuid.uuid4().hex[:8], steps=steps)


def checksums(folder: Path) -> dict[str, str]:
    files = [file for file in sorted(folder.rglob("*")) if file.is_file()]
    files = [file for file in files if file.name != MANIFEST and not file.name.startswith(".")]
    names = [file.relative_to(folder).as_posix() for file in files]
    return dict(zip(names, in_parallel(hash_file, files), strict=True))


def _input_files(config: Config, reads: Sequence[str]) -> list[tuple[str, Path]]:
    kinds = [kind for kind in Inputs.model_fields if f"inputs.{kind}" in reads]
    sources = {kind: getattr(config.inputs, kind) for kind in kinds}
    return [(kind, p) for kind, each in sources.items() if each for p in input_files(each)]


def _stamp(path: Path) -> tuple[int, int]:
    status = path.stat()
    return status.st_size, status.st_mtime_ns
