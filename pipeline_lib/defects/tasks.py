"""Defects as tasks for the workflow, and the tasks' results back beside the defects."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from pipeline_lib.common import HORIZON, HORIZONS, Array
from pipeline_lib.config.schema import Config
from pipeline_lib.defects.model import RANDOM, VARIABLES, PressureChange
from pipeline_lib.defects.pressures import is_live
from pipeline_lib.defects.variables import shape_of
from pipeline_lib.errors import PipespanError
from pipeline_lib.physics.burst import FORMULAS
from pipeline_lib.task import Result, Task, packed

_SETTINGS = {"formula", "method", "samples", "every_year", "detail_year", "leak_depth"}
_AS_GIVEN = ["elapsed", "surge"]
_SECONDS_EACH = {"tail": 4e-4, "form": 6e-3, "mean_value": 5e-5}
_TASK_SECONDS = 2.0


def vary(defects: pd.DataFrame, variable: str, value: float) -> pd.DataFrame:
    """The defects with one mean set to `value`; for `<name>.cov`, one coefficient of variation."""
    name, _, part = variable.partition(".")
    if name not in VARIABLES or part not in ("", "cov"):
        raise PipespanError(
            f"A defect has no variable '{variable}'. Use one of {', '.join(VARIABLES)}, "
            "alone or followed by .cov"
        )
    if value < 0 or (value == 0 and not part and not name.endswith("_rate")):
        raise PipespanError(f"A defect's {variable} cannot be {value:g}. Give a positive value.")
    changes = {f"{name}_cov": value, f"{name}_sd": 0.0} if part else {_mean_column(name): value}
    return defects.assign(**{column: float(new) for column, new in changes.items()})


def plan_tasks(
    defects: pd.DataFrame,
    config: Config,
    change: PressureChange | None = None,
    *,
    next_year: bool = False,
) -> tuple[pd.DataFrame, list[Task]]:
    """Tasks for the assessed defects, and the table with each one's `task` key and `task_row`."""
    settings = config.defects
    live = np.flatnonzero(is_live(defects))
    names = {n: FORMULAS[settings.formula].strength if n == "strength" else n for n in RANDOM}
    numbers = _numbers(defects.iloc[live], names)
    seconds = _SECONDS_EACH.get(settings.method, settings.samples * 3e-7)
    seconds = (
        _SECONDS_EACH["tail"] / 2 if next_year else seconds * (6 if settings.every_year else 1)
    )
    function = f"pipeline_lib.defects.assess:{'next_year' if next_year else 'assess'}"
    common: dict[str, Any] = settings.model_dump(include=_SETTINGS)
    common |= {"seed": config.seed, "change": [float(x) for x in change] if change else None}
    shapes = {
        n: shape_of(name, settings).model_dump(exclude_none=True) for n, name in names.items()
    }

    # Batches follow the defects' values, so that a new order of rows finds its tasks in the cache.
    hashes = pd.util.hash_pandas_object(numbers, index=False).to_numpy()
    _, distinct, copy_of = np.unique(hashes, return_index=True, return_inverse=True)
    size = max(int(_TASK_SECONDS / seconds), 1)
    tasks = []
    for start in range(0, len(distinct), size):
        batch = numbers.iloc[distinct[start : start + size]]
        variables = {
            name: {"shape": shape, "mean": packed(batch[name]), "sd": packed(batch[f"{name}_sd"])}
            for name, shape in shapes.items()
        }
        payload = common | {"variables": variables} | {n: packed(batch[n]) for n in _AS_GIVEN}
        tasks.append(Task(function, payload, seconds * len(batch)))
    task, task_row = np.full((2, len(defects)), -1)
    task[live], task_row[live] = np.divmod(copy_of, size)
    keys = pd.array([each.key for each in tasks], "str").take(task, allow_fill=True)
    return defects.assign(task=keys, task_row=task_row), tasks


def collect(defects: pd.DataFrame, results: Mapping[str, Result]) -> dict[str, Array]:
    """The arrays that `assess` returns, by row of `defects`: NaN or "" where not assessed."""
    count = len(defects)
    found = {
        "hazard": np.full((count, HORIZON), np.nan),
        "leak_share": np.full((count, len(HORIZONS)), np.nan),
        "error": np.full((count, len(HORIZONS)), np.nan),
        "survival": np.full(count, np.nan),
        "pressure": np.full((count, 5), np.nan),
        "method": np.full(count, "", object),
        "flag": np.full(count, "", object),
    }
    task_row = defects["task_row"].to_numpy()
    for key, rows in defects.groupby("task").indices.items():
        for name, values in results[key].items():
            if name not in found:
                found[name] = np.full((count, *values.shape[1:]), np.nan)
            found[name][rows] = values[task_row[rows]]
    return found


def _mean_column(name: str) -> str:
    return f"assessed_{name}" if name in ("depth", "length") else name


def _numbers(defects: pd.DataFrame, names: dict[str, str]) -> pd.DataFrame:
    columns = {name: defects[name] for name in _AS_GIVEN}
    for key, name in names.items():
        mean = defects[_mean_column(name)]
        columns |= {key: mean, f"{key}_sd": defects[f"{name}_sd"] + defects[f"{name}_cov"] * mean}
    columns["pressure"] = defects["pressure"] + defects["surge"]
    # As precise as they are in a task.
    return pd.DataFrame(columns).astype(np.float32).astype(float)
