"""The user's own columns of the pipes, which go through to the results."""

import re

import pandas as pd

from pipeline_lib.data_issues import UNSAFE_NAME, IssueLog
from pipeline_lib.inputs.cells import as_text, is_text
from pipeline_lib.inputs.sheet import Sheet
from pipeline_lib.inputs.spelling import safe_name

_WHOLE = r"-?(?:0|[1-9][0-9]{0,14})"
_DAY = r"[0-9]{4}[-/][0-9]{2}[-/][0-9]{2}"
_TIME = r"[T ][0-9]{2}:[0-9]{2}(?::[0-9.]+)?"
_ZONE = r"(?:Z|[+-][0-9]{2}(?::?[0-9]{2})?)"


def attributes_of(sheets: list[Sheet], log: IssueLog) -> pd.DataFrame:
    """The sheets one below the other. Columns of plain numbers or of ISO dates get that type."""
    parts = [_own_columns(sheet) for sheet in sheets]
    table = pd.concat(parts, ignore_index=True)
    for name in table.columns[table.dtypes == "object"]:  # of unlike types in unlike sheets
        texts = [as_text(part.reindex(columns=[name])[name]) for part in parts]
        table[name] = pd.concat(texts, ignore_index=True)
    for name in [name for name in table if safe_name(name) != name]:
        action = "kept; outputs.safe_names renames it in the GeoPackage"
        log.add("pipes", None, column=name, problem=UNSAFE_NAME, action=action)
    return table


def _own_columns(sheet: Sheet) -> pd.DataFrame:
    cells = sheet.raw.cells
    if sheet.raw.shapes is None and "geometry" in sheet.headers:
        cells = cells.drop(columns=sheet.headers["geometry"])
    has_point = sheet.raw.delimiter not in (None, ";")
    typed = {name: _typed(column, has_point) for name, column in cells.items()}
    return pd.DataFrame(typed, index=cells.index, copy=False)


def _typed(cells: pd.Series, may_be_numbers: bool) -> pd.Series:
    if not is_text(cells) or not cells.count():
        return cells
    filled = cells.dropna()

    def all_are(pattern: str) -> bool:
        return bool(re.fullmatch(pattern, filled.iloc[0]) and filled.str.fullmatch(pattern).all())

    for pattern, dtype in ((_WHOLE, "Int64"), (_WHOLE + r"(?:\.[0-9]+)?", "float64")):
        if may_be_numbers and all_are(pattern):
            return cells.astype("float64[pyarrow]").astype(dtype)
    for pattern, has_zone in ((f"{_DAY}(?:{_TIME})?", False), (_DAY + _TIME + _ZONE, True)):
        if all_are(pattern):
            text = cells.str.replace("/", "-")
            times = pd.to_datetime(text, format="ISO8601", utc=has_zone, errors="coerce")
            return times.dt.as_unit("ms") if times.count() == len(filled) else cells
    return cells
