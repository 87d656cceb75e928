"""Sharing one job's work among its cores.

NumPy, GEOS, PROJ, Arrow and SQLite let go of the interpreter as they work, so threads will do.
Work is cut the same way however many cores there are, so no result depends on their number.
"""

import multiprocessing
import sys
import traceback
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from contextvars import ContextVar, copy_context
from multiprocessing.connection import Connection, wait
from multiprocessing.process import BaseProcess
from typing import Any, TypeVar

import numpy as np

from pipeline_lib.common import Array
from pipeline_lib.errors import PipespanError

Item, Found = TypeVar("Item"), TypeVar("Found")

# A few columns of so many rows stay in the processor's cache.
BATCH_ROWS = 2**15
_THREADS = ContextVar("threads", default=1)


@contextmanager
def threads(count: int) -> Iterator[None]:
    before = _THREADS.set(count)
    try:
        yield
    finally:
        _THREADS.reset(before)


def thread_count() -> int:
    return _THREADS.get()


def in_parallel(function: Callable[[Item], Found], items: Iterable[Item]) -> list[Found]:
    """As `map`. Of several errors, the earliest item's is raised."""
    listed = list(items)
    if (count := min(_THREADS.get(), len(listed))) <= 1:
        return [function(item) for item in listed]
    pool = ThreadPoolExecutor(count)
    try:
        started = [pool.submit(copy_context().run, function, item) for item in listed]
        return [each.result() for each in started]
    finally:
        pool.shutdown(cancel_futures=True)


def together(*calls: Callable[[], Any]) -> list[Any]:
    return in_parallel(lambda call: call(), calls)


def in_processes(calls: Sequence[Callable[[], Found]]) -> list[Found]:
    """As `together`, for work that holds the interpreter. Each call is made in a fork of this job.

    Only on Linux is that safe; elsewhere they take turns.
    """
    if (count := min(_THREADS.get(), len(calls))) <= 1 or sys.platform != "linux":
        return [call() for call in calls]
    context, waiting = multiprocessing.get_context("fork"), list(enumerate(calls))
    running: dict[Any, tuple[int, BaseProcess]] = {}
    found: dict[int, Found] = {}
    try:
        while waiting or running:
            while waiting and len(running) < count:
                (number, call), (receiver, sender) = waiting.pop(0), context.Pipe(duplex=False)
                process = context.Process(target=_send, args=(call, receiver, sender))
                process.start()
                sender.close()
                running[receiver] = number, process
            for ready in wait(list(running)):
                found[running[ready][0]] = _received(ready)
                running.pop(ready)[1].join()
    finally:
        for _, left in running.values():
            left.kill()
            left.join()
    return [found[number] for number in range(len(calls))]


def _send(call: Callable[[], Any], receiver: Connection, sender: Connection) -> None:
    receiver.close()  # or it would wait for ever on a job that was killed
    try:
        with threads(1):
            sender.send(call())
    except Exception as error:
        error.add_note(traceback.format_exc())
        sender.send(error)


def _received(receiver: Any) -> Any:
    with receiver:
        try:
            found = receiver.recv()
        except EOFError:
            raise PipespanError(
                "Part of a job was stopped, perhaps for want of memory. Try fewer --cores."
            ) from None
    if isinstance(found, Exception):
        raise found
    return found


def batches(count: int) -> list[slice]:
    """Of `count` rows; one even where there are none."""
    starts = range(0, max(count, 1), BATCH_ROWS)
    return [slice(start, min(start + BATCH_ROWS, count)) for start in starts]


def by_rows(function: Callable[..., Array], *columns: Any) -> Array:
    """`function(*columns)`, for one that treats each row by itself."""
    parts = batches(len(columns[0]))
    return np.concatenate(in_parallel(lambda rows: function(*(c[rows] for c in columns)), parts))


def by_batch(function: Callable[[slice], Iterable[Array]], count: int) -> list[Array]:
    """Each of the arrays that `function` gives for a batch of `count` rows, end to end."""
    found = in_parallel(lambda rows: tuple(function(rows)), batches(count))
    if len(found) == 1:
        return list(found[0])
    return in_parallel(np.concatenate, zip(*found, strict=True))
