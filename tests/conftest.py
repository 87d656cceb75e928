import gc
import os
from pathlib import Path

import pytest

from tests.support.runner import ROOT, assess

# The workers that pytest starts have a core each, so more threads would only wait on one another.
os.environ.update(dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"), "1"))

REAL = Path(os.environ.get("PIPESPAN_REAL_DATA", Path(__file__).parents[2] / "shared" / "real"))


def pytest_collection_modifyitems(items):
    """The long tests go first, so that no worker is left alone with one at the end."""
    items.sort(key=lambda item: item.path.parent.name not in ("docs", "real", "workflow"))


@pytest.fixture(scope="session", autouse=True)
def _collect_less():
    """Each full collection would walk through all the libraries and every collected test."""
    gc.freeze()
    gc.set_threshold(50_000)


@pytest.fixture(scope="session")
def real():
    if not REAL.is_dir():
        pytest.skip("the real data sets are not in ../shared/real; they cannot be redistributed")
    return REAL


@pytest.fixture(scope="session")
def demo(tmp_path_factory):
    """The demo's results folder, run twice so that it has `changes`."""
    folder, config = tmp_path_factory.mktemp("demo"), ROOT / "config" / "demo.yaml"
    # Its tests are of the documents, which look the same with rougher sampling.
    rough = {"simulation": {"target_error": 0.3, "hazard_error": 1}}
    quick = {"history": {"start": "2005-01-01", "backtest_cuts": []}, "outputs": {"limits": False}}
    assess(folder, config, **rough, **quick)
    assess(folder, config, documents=True, **rough)
    return folder / "results"
