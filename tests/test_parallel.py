import threading

import numpy as np
import pytest

from pipeline_lib import parallel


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
