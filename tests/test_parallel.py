import multiprocessing
import os
import sys
import threading
import time
from functools import partial

import numpy as np
import pytest

from pipeline_lib import parallel
from pipeline_lib.errors import PipespanError


@pytest.mark.parametrize("count", [0, 1, 7, 8, 50])
def test_batches_give_every_row_once_and_in_order(count, monkeypatch):
    monkeypatch.setattr(parallel, "BATCH_ROWS", 7)
    rows = np.arange(count)
    with parallel.threads(3):
        assert parallel.by_rows(np.add, rows, 2 * rows).tolist() == [3 * n for n in range(count)]


def test_calls_run_at_once_and_the_first_ones_error_wins():
    second_is_done = threading.Event()

    def first():
        assert second_is_done.wait(60)
        raise KeyError

    def second():
        second_is_done.set()
        raise ValueError

    with parallel.threads(2), pytest.raises(KeyError):
        parallel.together(first, second)


linux_only = pytest.mark.skipif(sys.platform != "linux", reason="only there are jobs forked")


@linux_only
def test_nested_work_keeps_to_its_cores_and_its_order():
    at_work, most = multiprocessing.Value("i", 0), multiprocessing.Value("i", 0)

    def square(number):
        with at_work.get_lock():
            at_work.value += 1
            most.value = max(most.value, at_work.value)
        time.sleep(0.01)
        with at_work.get_lock():
            at_work.value -= 1
        return number**2

    calls = [partial(parallel.in_parallel, square, range(n, n + 4)) for n in (0, 4, 8)]
    with parallel.threads(3):
        found = parallel.in_processes(calls)
    assert np.ravel(found).tolist() == [n * n for n in range(12)]
    assert most.value <= 3


@linux_only
@pytest.mark.parametrize(
    ("fault", "error"), [(lambda: 1 / 0, ZeroDivisionError), (lambda: os._exit(9), PipespanError)]
)
def test_a_fork_that_fails_or_is_killed_stops_the_job(fault, error):
    with parallel.threads(2), pytest.raises(error):
        parallel.in_processes([int, fault, int])
