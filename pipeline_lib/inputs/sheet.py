"""One file on its way to a table, and everything that is found wrong with it."""

from collections.abc import Callable, Iterable
from copy import copy
from functools import cached_property, partial
from typing import Any

import numpy as np
import pandas as pd

from pipeline_lib.common import Array
from pipeline_lib.data_issues import IssueLog
from pipeline_lib.errors import PipespanError
from pipeline_lib.inputs.cells import as_text, is_text
from pipeline_lib.inputs.quantities import marks_shown
from pipeline_lib.inputs.raw import RawTable, Request

FEW_ROWS = 3
_EVIDENCE_ROWS = 2000


class InputErrors(PipespanError):
    """All that stops an input from being used."""

    def __init__(self, messages: list[str]) -> None:
        super().__init__("\n".join(messages))
        self.messages = messages

    def __reduce__(self) -> tuple[type, tuple[list[str]]]:
        return InputErrors, (self.messages,)


def messages_of(error: PipespanError) -> list[str]:
    return error.messages if isinstance(error, InputErrors) else [str(error)]


class Sheet:
    def __init__(self, name: str, raw: RawTable, request: Request, log: IssueLog) -> None:
        self.name, self.raw, self.request, self.log = name, raw, request, log
        self.source = request.source
        self.headers: dict[str, str] = {}
        """Our column: theirs."""
        self.stated_units: dict[str, str] = {}
        """Our column: the unit that the config or the file gives it."""
        self.far: Array | None = None
        """Rows whose place was dropped for being far from the pipes."""
        self.errors: list[str] = []

    def __len__(self) -> int:
        return len(self.raw.cells)

    def each(self, function: Callable[["Sheet", Any], Any], items: Iterable[Any]) -> list[Any]:
        """`function(self, item)` side by side, with the notes and errors in the items' order."""
        twins = [(copy(self), item) for item in items]

        def call(twin: Sheet, item: Any, log: IssueLog) -> Any:
            twin.log, twin.errors = log, []
            return function(twin, item)

        found = self.log.together(*(partial(call, *pair) for pair in twins))
        self.errors += [error for twin, _ in twins for error in twin.errors]
        return found

    def fail(self, message: str, column: str | None = None) -> None:
        place = self.name
        if column in self.headers:
            place += f", column {self.headers[column]}"
        elif column in self.source.constants:
            place = self.request.setting(f"constants.{column}")
        self.errors.append(f"{place}: {message}")

    def note(self, rows: Array, column: str, problem: Any, action: Any, header: str = "") -> None:
        """Log a problem for the rows of a mask, with the cell as it was written."""
        at, header = np.flatnonzero(rows), header or self.headers.get(column, "")
        if len(at):
            self.log.add(
                self.request.kind,
                {"file": self.name, "row": self.raw.rows[at]},
                column=header or column,
                value=self.written(header, at),
                problem=problem if isinstance(problem, str) else problem.take(at),
                action=action if isinstance(action, str) else action.take(at),
                is_series=self.request.record.is_series,
            )

    def notice(
        self, problem: str, action: str, column: str = "", value: str = "", row: int | None = None
    ) -> None:
        """Log something once for the file."""
        self.log.add(
            self.request.kind,
            {"file": self.name, "row": [row]},
            column=self.headers.get(column, column),
            value=value,
            problem=problem,
            action=action,
        )

    def written(self, header: str, at: Array) -> Any:
        if not header:
            return ""
        return as_text(self.raw.cells[header].iloc[at]).fillna("").str[:200]

    def example(self, rows: Array, column: str) -> str:
        at = np.flatnonzero(rows)[:1]
        value = (
            f": {self.written(self.headers[column], at).iloc[0]}" if column in self.headers else ""
        )
        return f"row {self.raw.rows[at[0]]}{value}"

    def too_many(self, bad: int, among: int) -> bool:
        """A few bad rows never stop a run, unless the user allows none."""
        share = self.request.reading.max_bad_share
        return bad > share * among and (bad > FEW_ROWS or share == 0)

    def decimal_mark(self, digits: pd.Series) -> str | None:
        """By the config, else the column's other values, else the other columns, else custom."""
        if self.source.decimal:
            return self.source.decimal
        if shown := marks_shown(digits):
            return shown.pop() if len(shown) == 1 else None
        if len(self._marks_in_file) == 1:
            return next(iter(self._marks_in_file))
        has_comma, has_point = (digits.str.contains(m, regex=False).any() for m in ",.")
        if self.raw.delimiter == ";":
            return None if has_point else ","
        return "." if self.raw.delimiter == "," or not has_comma else None

    @cached_property
    def _marks_in_file(self) -> set[str]:
        """From measurements only: an id such as 12.3 says nothing about the decimal mark."""
        labels = [self.headers.get(name) for name in ("id", "pipe_id", "group", "pressure_zone")]
        cells = self.raw.cells.head(_EVIDENCE_ROWS)
        texts = [column for name, column in cells.items() if is_text(column) and name not in labels]
        return set().union(*map(marks_shown, texts))
