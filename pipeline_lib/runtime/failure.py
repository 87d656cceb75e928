"""Telling the user why a job failed, and what to do."""

import errno
import shutil
import sys
import time
import traceback
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from pipeline_lib.errors import PipespanError
from pipeline_lib.paths import LOGS, project_root

_MESSAGE_SUFFIX = ".error"
_NEARLY_FULL_BYTES = 1_000_000
# GDAL, SQLite and Arrow each report a full disk in their own words, without an error number.
_FULL_DISK_WORDS = ("no space left", "disk is full", "quota exceeded", "file too large")


def describe(error: BaseException, log: str | None = None) -> str:
    if isinstance(error, PipespanError):
        return str(error)
    if isinstance(error, ModuleNotFoundError):
        return (
            f"pipespan needs {error.name} in Snakemake's own environment, with or without --sdm "
            f"conda. Install it there, with all that it needs:\n    pip install {project_root()}"
        )
    if _is_full_disk(error):
        return f"The disk that holds {Path.cwd()} is full. Free some space and run again."
    if isinstance(error, MemoryError):
        return "Out of memory. Run again with fewer --cores, or on a larger machine."
    if isinstance(error, PermissionError):
        return (
            f"No permission to use {error.filename}. Close any program that has it open, "
            "or choose a folder that you can write to with --directory."
        )
    where = f" The details are in {log}; please send them with a bug report." if log else ""
    return f"Unexpected {type(error).__name__}: {error}.{where}"


@contextmanager
def logged(log: str) -> Iterator[None]:
    """Run a job. Its cost, or its traceback, goes to the log; the user gets a plain message."""
    started, message_file = time.perf_counter(), Path(log).with_suffix(_MESSAGE_SUFFIX)
    try:
        yield
        cost = f"seconds: {time.perf_counter() - started:.2f}\npeak_mb: {_peak_memory_mb()}\n"
        Path(log).write_text(cost, encoding="utf-8")
        message_file.unlink(missing_ok=True)
    except Exception as error:
        message = describe(error, log)
        print(f"\n{message}\n", file=sys.stderr, flush=True)
        with suppress(OSError):
            message_file.write_text(message, encoding="utf-8")
            details = message if isinstance(error, PipespanError) else traceback.format_exc()
            Path(log).write_text(details, encoding="utf-8")
        raise SystemExit(1) from None


def failed_job_messages() -> list[str]:
    files = Path(LOGS).glob(f"*{_MESSAGE_SUFFIX}")
    return sorted({file.read_text(encoding="utf-8") for file in files} - {""})


def forget_failures() -> None:
    for file in Path(LOGS).glob(f"*{_MESSAGE_SUFFIX}"):
        file.unlink()


def _is_full_disk(error: BaseException) -> bool:
    return (
        getattr(error, "errno", None) in (errno.ENOSPC, errno.EFBIG)
        or any(words in str(error).lower() for words in _FULL_DISK_WORDS)
        or shutil.disk_usage(Path.cwd()).free < _NEARLY_FULL_BYTES
    )


def _peak_memory_mb() -> int | None:
    if sys.platform == "win32":
        return None
    import resource

    unit_bytes = 1 if sys.platform == "darwin" else 1024
    used = map(resource.getrusage, (resource.RUSAGE_SELF, resource.RUSAGE_CHILDREN))
    return max(each.ru_maxrss for each in used) * unit_bytes // 10**6
