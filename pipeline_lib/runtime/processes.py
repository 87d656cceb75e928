"""A process for each local job, without paying for the imports each time.

Importing the libraries takes longer than a small network's whole assessment. So one server imports
them while Snakemake plans, and each job is a fork of it. Windows cannot fork, and starts afresh.
"""

import gc
import multiprocessing
import os
import sys
import threading
from collections.abc import Callable
from importlib.machinery import ModuleSpec
from multiprocessing.connection import wait
from pathlib import Path
from typing import Any

# Snakemake counts a job as one core.
_THREAD_LIMITS = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS")
# One heap for Arrow, NumPy and all threads, so that each can use what another has freed. It grows
# and shrinks in large steps, since fetching a page again takes longer than most work on it.
_MEMORY = {
    "ARROW_DEFAULT_MEMORY_POOL": "system",
    "MALLOC_ARENA_MAX": "1",
    "MALLOC_MMAP_THRESHOLD_": str(2**25),
    "MALLOC_TRIM_THRESHOLD_": str(2**26),
}
_CONTEXT: Any = multiprocessing.get_context("spawn" if sys.platform == "win32" else "forkserver")
# Starting a process polls all the others. An exit code can be read only once, so of two threads
# that poll together, one would take a finished job for a failed one.
_POLLING = threading.Lock()


def warm_up(*, serve: bool) -> None:
    """Call it before any heavy import, so that the server's go on beside the head's own."""
    # Jobs import the same copy of the library as the Snakefile.
    search = [str(Path(__file__).parents[2]), os.environ.get("PYTHONPATH", "")]
    os.environ["PYTHONPATH"] = os.pathsep.join(filter(None, search))
    # Snakemake's own objects last as long as it does, so no collection need visit them.
    gc.freeze()
    if not serve:
        return
    os.environ.update(dict.fromkeys(_THREAD_LIMITS, "1"))
    os.environ.update(_MEMORY | dict(os.environ))
    # Each job would run the head's main script again, and import all of Snakemake for nothing.
    main = sys.modules["__main__"]
    main.__spec__ = getattr(main, "__spec__", None) or ModuleSpec("__main__", None)
    if sys.platform != "win32":
        from multiprocessing import forkserver

        forkserver.set_forkserver_preload(["pipeline_lib.runtime.server"])
        forkserver.ensure_running()


def succeeds_apart(function: Callable[..., None], *arguments: Any) -> bool:
    process = _CONTEXT.Process(target=function, args=arguments)
    with _POLLING:
        process.start()
    wait([process.sentinel])
    with _POLLING:
        process.join()
    return process.exitcode == 0
