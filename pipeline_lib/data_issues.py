"""The record of what was wrong in the inputs, and what was done about it."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from pipeline_lib.parallel import in_parallel

COLUMNS = ("input", "file", "row", "column", "value", "problem", "action")
ROWS_READ = "rows read"
"""The problem of a file's tally: `value` has the count, and `action` names the layer."""
MORE_ROWS = " more rows"
"""Ends the `value` that counts the rows of a long series that are not listed one by one."""
UNUSED_COLUMN = "the column is not used"
UNUSED_LAYER = "a layer or sheet is not used"
UNSAFE_NAME = "ArcGIS does not support the column's name"
_MOST_LISTED = 100
_ALIKE = ["file", "column", "problem", "action"]


class IssueLog:
    """Collects rows of `data_issues.csv`."""

    def __init__(self) -> None:
        self._parts: list[dict[str, pa.Array]] = []

    def add(
        self,
        kind: str,
        rows: pd.DataFrame | dict[str, Any] | None,
        *,
        problem: Any,
        action: Any,
        column: str = "",
        value: Any = "",
        is_series: bool = False,
    ) -> None:
        """Log a problem for each of `rows`, or once for the whole input if `rows` is None.

        `rows` has the reader's `file` and `row` columns. `problem`, `action` and `value` are
        one text, or one for each row. The action for a row that is dropped starts "set aside".
        Of a logger's series only the first rows are listed, and the rest are counted.
        """
        place = {"file": "", "row": [None]} if rows is None else rows
        if not (count := len(place["row"])):
            return
        texts = {"input": kind, "file": place["file"], "column": column, "value": value}
        texts |= {"problem": problem, "action": action}
        part = {name: _texts(cells, count) for name, cells in texts.items()}
        part["row"] = pa.array(place["row"], pa.int64(), from_pandas=True)
        if not is_series or count <= _MOST_LISTED:
            self._parts.append(part)
            return
        self._parts.append({name: cells[:_MOST_LISTED] for name, cells in part.items()})
        rest = pa.table(part)[_MOST_LISTED:].to_pandas()
        for (file, column, problem, action), more in rest.groupby(_ALIKE).size().items():
            said = {"column": column, "problem": problem, "action": action}
            self.add(kind, {"file": file, "row": [None]}, value=f"{more}{MORE_ROWS}", **said)

    def together(self, *calls: Callable[["IssueLog"], Any]) -> list[Any]:
        """Make the calls side by side. What they log is kept in the order of the calls."""
        logs = [IssueLog() for _ in calls]
        try:
            return in_parallel(lambda pair: pair[0](pair[1]), zip(calls, logs, strict=True))
        finally:
            self._parts += [part for log in logs for part in log._parts]

    def has_rows(self) -> bool:
        return bool(self._parts)

    def table(self) -> pd.DataFrame:
        def joined(name: str) -> pa.Array:
            kind = pa.int64() if name == "row" else pa.large_string()
            return pa.chunked_array([part[name] for part in self._parts], kind).combine_chunks()

        table = pa.table({name: joined(name) for name in COLUMNS})
        return table.to_pandas(types_mapper={pa.int64(): pd.Int64Dtype()}.get)


def _texts(cells: Any, count: int) -> pa.Array:
    if isinstance(cells, str):
        return pa.repeat(pa.scalar(cells, pa.large_string()), count)
    if not isinstance(getattr(cells, "dtype", None), pd.StringDtype):
        cells = pd.Series(np.broadcast_to(np.asarray(cells), count)).astype("str")
    return pa.chunked_array(pa.array(cells, pa.large_string())).combine_chunks()
