"""Imported by the server of `processes` alone, so that its forks start with every stage loaded."""

import atexit
import gc
import os
import pkgutil
from importlib import import_module

from pipeline_lib import stages

gc.disable()
for name in ("runtime.jobs", *(f"stages.{m.name}" for m in pkgutil.iter_modules(stages.__path__))):
    import_module(f"pipeline_lib.{name}")
gc.freeze()
gc.enable()
# It has nothing to save, and unloading the libraries would keep the terminal waiting.
atexit.register(os._exit, 0)
