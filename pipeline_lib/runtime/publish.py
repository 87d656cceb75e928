"""Replacing our files in the results folder: all of them, or none.

The folder itself and the user's own files stay where they are, with their permissions.
"""

import json
import shutil
from contextlib import suppress
from pathlib import Path
from typing import Any

from filelock import FileLock

from pipeline_lib.errors import PipespanError
from pipeline_lib.folder import Folder
from pipeline_lib.outputs.fields import result_files
from pipeline_lib.parallel import in_parallel
from pipeline_lib.paths import HOME, LOGS, RESULTS, WORK
from pipeline_lib.runtime.hashes import hash_file
from pipeline_lib.runtime.plan import Plan
from pipeline_lib.runtime.restyled import is_only_restyled

_RESULTS = Path(RESULTS)
_INCOMING, _OUTGOING = _RESULTS / ".incoming", _RESULTS / ".outgoing"
# The names on their way in. It exists for just as long as the folder may hold a mix of two runs.
_SWAPPING = _INCOMING / "swapping.json"
_RECORD, _GEOPACKAGE = "run.json", "assessment.gpkg"
# SQLite would apply a journal of the old GeoPackage to the new one.
_JOURNALS = tuple(f"{_GEOPACKAGE}-{ending}" for ending in ("wal", "shm", "journal"))


def published_record(results: Path = _RESULTS) -> dict[str, Any]:
    """The last good `run.json`; empty if there is none."""
    with suppress(OSError, ValueError):
        record = json.loads((results / _RECORD).read_text(encoding="utf-8"))
        if isinstance(record, dict) and {"files", "run_id"} <= set(record):
            return record
    return {}


def is_published(plan: Plan) -> bool:
    """Whether the results are this run's, with no file missing, cut short or written over."""
    record, made = published_record(), _made(plan)
    digests = {name: digest for name, (_, digest) in made.items() if name != _RECORD}
    return (
        record.get("run_id") == plan.run_id
        and record["files"] == digests
        and all(_is_intact(name, *made[name]) for name in digests)
    )


def publish(plan: Plan) -> None:
    _RESULTS.mkdir(exist_ok=True)
    with FileLock(Path(HOME, "publish.lock")):
        recover()
        try:
            _swap(*_prepare(plan))
        finally:
            recover()
        _prune(plan)


def recover() -> None:
    """Tidy up after a publication, and undo one that stopped half way."""
    if _SWAPPING.exists():
        for name in json.loads(_SWAPPING.read_text(encoding="utf-8")):
            if not (_INCOMING / name).exists():
                (_RESULTS / name).rename(_INCOMING / name)
        for file in sorted(_OUTGOING.iterdir(), key=lambda file: file.name == _RECORD):
            file.rename(_RESULTS / file.name)
        _SWAPPING.unlink()
    for leftover in (_INCOMING, _OUTGOING):
        shutil.rmtree(leftover, ignore_errors=True)


def _made(plan: Plan) -> dict[str, tuple[Path, str]]:
    """By name, each file of the results in the work folder, and its checksum when it was made."""
    names = result_files()
    return {
        Path(file).name: (Path(WORK, step, file), digest)
        for step in plan.steps
        for file, digest in (plan.manifest(step) or {}).items()
        if Path(file).parent.name == RESULTS and Path(file).name in names
    }


def _is_intact(name: str, source: Path, digest: str) -> bool:
    file = _RESULTS / name
    return file.is_file() and (
        hash_file(file) == digest or (name == _GEOPACKAGE and is_only_restyled(file, source))
    )


def _prepare(plan: Plan) -> tuple[list[str], list[str]]:
    """Copy the new files beside the old. Returns the names that go out, and those that come in."""
    made = _made(plan)
    is_same_run = published_record().get("run_id") == plan.run_id
    kept = {n for n in made.keys() & {_GEOPACKAGE} if is_same_run and _is_intact(n, *made[n])}
    coming = sorted(made.keys() - kept, key=lambda name: name == _RECORD)
    _INCOMING.mkdir()

    def bring(name: str) -> None:
        source, digest = made[name]
        if hash_file(shutil.copyfile(source, _INCOMING / name)) != digest:
            raise PipespanError(f"{source} is damaged. Run again: it will be made afresh.")
        with suppress(FileNotFoundError):
            shutil.copymode(_RESULTS / name, _INCOMING / name)

    in_parallel(bring, coming)
    record = Folder(_INCOMING).read_note("run")
    record["files"] = {name: made[name][1] for name in sorted(made) if name != _RECORD}
    text = json.dumps(record, indent=2, ensure_ascii=False)
    (_INCOMING / _RECORD).write_text(text, encoding="utf-8")

    # Without the last run's record, every name that a run can write is taken as that run's.
    ours = {*published_record().get("files", result_files()), _RECORD, *_JOURNALS}
    present = {entry.name for entry in _RESULTS.iterdir()}
    for name in present.intersection(coming) - ours:
        (_RESULTS / name).rename(_RESULTS / f"yours_{plan.attempt}_{name}")
    going = (present & ours) - ({*kept, *_JOURNALS} if kept else set())
    return sorted(going, key=lambda name: name != _RECORD), coming


def _swap(going: list[str], coming: list[str]) -> None:
    """`run.json` leaves first and arrives last, so it never describes a mix."""
    _OUTGOING.mkdir()
    Folder(_INCOMING).write_note("names", coming)
    (_INCOMING / "names.json").rename(_SWAPPING)
    try:
        for name in going:
            (_RESULTS / name).rename(_OUTGOING / name)
        for name in coming:
            (_INCOMING / name).rename(_RESULTS / name)
    except OSError as error:
        raise PipespanError(
            f"{_RESULTS / name} cannot be replaced ({error.strerror}). Close any program that "
            "has it open, then run again: the work is kept."
        ) from None
    _SWAPPING.unlink()


def _prune(plan: Plan) -> None:
    """Drop what earlier runs left, but for simulations that may be wanted again."""
    for entry in Path(WORK).iterdir():
        if entry.name not in plan.steps and not entry.name.startswith("publish"):
            shutil.rmtree(entry) if entry.is_dir() else entry.unlink()
    shards = {shard.stem for shard in Path(WORK).glob("*/shard_*.json")}
    for file in (*Path(HOME).glob("shards/*"), *Path(LOGS).glob("*.shard_*")):
        if file.name.split(".")[1] not in shards:
            file.unlink()
    folders = [Folder(Path(WORK, name)) for name, step in plan.steps.items() if step.stages]
    plan.cache.prune({key for folder in folders for key in folder.read_note("tasks")})
