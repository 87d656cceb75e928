"""Sharing one job's work among its cores.

NumPy, GEOS, PROJ, Arrow and SQLite let go of the interpreter as they work, so threads will do.
Work is cut the same way however many cores there are, so no result depends on their number.
"""

from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from contextvars import ContextVar, copy_context
from typing import Any, TypeVar

import numpy as np

from pipeline_lib.common import Array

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
