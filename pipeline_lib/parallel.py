"""Sharing one job's work among its cores.

NumPy, GEOS, PROJ, Arrow and SQLite let go of the interpreter as they work, so threads will do for
them. Other work goes to forks of the job. It is cut the same way however many cores there are, so
no result depends on their number.
"""

import multiprocessing
import os
import sys
import threading
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import BrokenExecutor, ProcessPoolExecutor, ThreadPoolExecutor
from contextlib import contextmanager
from contextvars import ContextVar, copy_context
from typing import Any, NamedTuple, TypeVar

import numpy as np

from pipeline_lib.common import Array
from pipeline_lib.errors import PipespanError

Item = TypeVar("Item")
Found = TypeVar("Found")

# A few columns of so many rows stay in the processor's cache.
BATCH_ROWS = 2**15
# Elsewhere a fork is not safe, and the calls of `in_processes` take turns.
_FORKS: Any = multiprocessing.get_context("fork") if sys.platform == "linux" else None


class _Cores(NamedTuple):
    most: int
    free: Any = None
    """A semaphore. Each thread or process at work holds one core, however they are nested."""


_CORES = ContextVar[_Cores]("cores")
_CALLS = ContextVar[Sequence[Callable[[], Any]]]("calls")


@contextmanager
def threads(count: int) -> Iterator[None]:
    free = (_FORKS or threading).Semaphore(count - 1) if count > 1 else None
    before = _CORES.set(_Cores(count, free))
    try:
        yield
    finally:
        _CORES.reset(before)


def thread_count() -> int:
    return _CORES.get(_Cores(1)).most


@contextmanager
def _core_lent() -> Iterator[None]:
    """After an error it is not taken back: a process that was killed may have kept the others."""
    _CORES.get().free.release()
    yield
    _CORES.get().free.acquire()


def _on_a_core(function: Callable[..., Found], *given: Any) -> Found:
    with _CORES.get().free:
        return function(*given)


def in_parallel(function: Callable[[Item], Found], items: Iterable[Item]) -> list[Found]:
    """As `map`. Of several errors, the earliest item's is raised."""
    listed = list(items)
    if (count := min(thread_count(), len(listed))) <= 1:
        return [function(item) for item in listed]
    pool = ThreadPoolExecutor(count)
    try:
        with _core_lent():
            started = [
                pool.submit(copy_context().run, _on_a_core, function, each) for each in listed
            ]
            return [each.result() for each in started]
    finally:
        pool.shutdown(cancel_futures=True)


def together(*calls: Callable[[], Any]) -> list[Any]:
    return in_parallel(lambda call: call(), calls)


def in_processes(calls: Sequence[Callable[[], Found]]) -> list[Found]:
    """As `together`, for work that holds the interpreter. Not for use within a thread."""
    if (count := min(thread_count(), len(calls))) <= 1 or _FORKS is None:
        return [call() for call in calls]
    # A fork inherits the calls, so only their numbers and results are pickled.
    pool = ProcessPoolExecutor(count, _FORKS, _take_calls, (calls, os.getpid()))
    try:
        with _core_lent():
            return list(pool.map(_make_call, range(len(calls))))
    except BrokenExecutor:
        raise PipespanError(
            "Part of a job was stopped, perhaps for want of memory. Try fewer --cores."
        ) from None
    finally:
        pool.shutdown(cancel_futures=True)


def _take_calls(calls: Sequence[Callable[[], Any]], parent: int) -> None:
    def end_with_parent() -> None:
        while os.getppid() == parent:
            time.sleep(0.2)
        os._exit(1)

    _CALLS.set(calls)
    threading.Thread(target=end_with_parent, daemon=True).start()


def _make_call(number: int) -> Any:
    return _on_a_core(_CALLS.get()[number])


def batches(count: int) -> list[slice]:
    """Of `count` rows; one even where there are none."""
    starts = range(0, max(count, 1), BATCH_ROWS)
    return [slice(start, min(start + BATCH_ROWS, count)) for start in starts]


def in_batches(function: Callable[[slice], Found], count: int) -> list[Found]:
    """`function` of each batch of `count` rows. A batch starts no threads of its own."""

    def alone(rows: slice) -> Found:
        with threads(1):
            return function(rows)

    return in_parallel(alone, batches(count))


def by_rows(function: Callable[..., Array], *columns: Any) -> Array:
    """`function(*columns)`, for one that treats each row by itself."""
    parts = in_batches(lambda rows: function(*(c[rows] for c in columns)), len(columns[0]))
    return np.concatenate(parts)


def by_batch(function: Callable[[slice], Iterable[Array]], count: int) -> list[Array]:
    """Each of the arrays that `function` gives for a batch of `count` rows, end to end."""
    found = in_batches(lambda rows: tuple(function(rows)), count)
    if len(found) == 1:
        return list(found[0])
    return in_parallel(np.concatenate, zip(*found, strict=True))
