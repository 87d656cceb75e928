"""The pipe layer: every row stays, with a unique id, a length, or the reason why it is unusable."""

from datetime import date

import numpy as np
import pandas as pd

from pipeline_lib.common import Array
from pipeline_lib.inputs.cells import distinct, spread
from pipeline_lib.inputs.consistency import check_all, check_lengths
from pipeline_lib.inputs.geometry import true_lengths
from pipeline_lib.inputs.kinds import fields_of
from pipeline_lib.inputs.lines import lowest_levels, pipe_lines
from pipeline_lib.inputs.records import GARBLED, report_unusable
from pipeline_lib.inputs.sheet import Sheet
from pipeline_lib.inputs.table import our_table
from pipeline_lib.parallel import together
from pipeline_lib.shapes import Shapes

RETIRED = "retired"
_COPY = "a copy of another row"


def pipes_of(sheet: Sheet) -> pd.DataFrame:
    """One part of the layer, whose ids may still be missing or repeated."""
    lines = pipe_lines(sheet)
    spare_length = _spare_length(sheet) if lines is not None else None
    pipes, drawn = together(lambda: our_table(sheet), lambda: lines and true_lengths(lines))
    if lines is not None:
        pipes["length"] = _lengths(sheet, pipes["length"], spare_length, drawn)
        pipes["elevation"] = pipes["elevation"].fillna(pd.Series(lowest_levels(sheet, lines.crs)))
    check_all(sheet, pipes)
    early = (pipes["removal_date"] < pipes["install_date"]).to_numpy()
    sheet.note(early, "removal_date", "removed before it was laid", "taken to be in service")
    pipes["removal_date"] = pipes["removal_date"].mask(early)
    problem = pd.Series(None, index=pipes.index, dtype="str")
    problem[pipes["length"] == 0] = "its length is zero"
    problem[pipes["length"].isna()] = "it has no usable line or length"
    if sheet.raw.garbled is not None:
        problem[sheet.raw.garbled] = GARBLED
    pipes["problem"] = problem
    return pipes if lines is None else lines.beside(pipes)


def finished_pipes(pipes: pd.DataFrame, sheets: list[Sheet], as_of: date) -> pd.DataFrame:
    """The rows of all `sheets` with unique ids, and with copies and retired pipes marked."""
    pipes["removal_date"] = pipes["removal_date"].mask(pipes["removal_date"] > pd.Timestamp(as_of))
    ids, copies = _unique_ids(pipes, sheets)
    missing, renamed = pipes["id"].isna().to_numpy(), (ids != pipes["id"]).to_numpy()
    problem = pipes["problem"].mask(copies, _COPY)
    retired = (pipes["removal_date"].notna() & problem.isna()).to_numpy()
    repeated = "the id is repeated; a record that names it goes to the nearest part, or the longest"
    why = np.array([repeated, "the id is missing"], object)[missing.astype(int)]
    action = "given the id " + ids.where(renamed)
    for sheet, rows in zip(sheets, _spans(sheets), strict=True):
        sheet.note(renamed[rows], "id", why[rows], action[rows])
        sheet.note(retired[rows], "removal_date", "the pipe is retired", "not assessed")
        report_unusable(sheet, problem[rows], "not assessed")
    return pipes.assign(id=ids, problem=problem.mask(retired, RETIRED))


def _spans(sheets: list[Sheet]) -> list[slice]:
    ends = np.cumsum([len(sheet) for sheet in sheets])
    return [slice(end - len(sheet), end) for sheet, end in zip(sheets, ends, strict=True)]


def _spare_length(sheet: Sheet) -> Array | None:
    """Beside lines, a column that merely is called length is not trusted for its unit."""
    chosen = "length" in sheet.source.columns or "length" in sheet.source.units
    if chosen or "length" in sheet.raw.units or "length" not in sheet.headers:
        return None
    cells = sheet.raw.cells[sheet.headers.pop("length")]
    codes, values = distinct(cells)
    return spread(pd.to_numeric(values, errors="coerce").astype("float64"), codes).to_numpy()


def _lengths(sheet: Sheet, stated: pd.Series, spare: Array | None, metres: Array) -> pd.Series:
    drawn = pd.Series(metres).replace(np.inf, np.nan)
    if "length" in sheet.headers:
        check_lengths(sheet, stated, drawn)
        return stated.where(stated > 0, drawn.fillna(stated))
    if spare is not None:
        ratio = (spare / drawn.where(drawn > 0)).median()
        field = fields_of("pipes")["length"]
        for factor in map(field.factor, ["m", *field.units]):
            if abs(ratio * factor - 1) < 0.05:
                return drawn.fillna(pd.Series(spare * factor).where(spare >= 0)).fillna(stated)
    if spare is not None and not np.isnan(ratio):
        problem = f"the column of lengths is typically {ratio:.3g} times the lines in metres"
        action = f"the lines are measured; see {sheet.request.setting('columns.length')}"
        sheet.notice(problem, action, "length")
    return drawn.fillna(stated)


def _unique_ids(pipes: pd.DataFrame, sheets: list[Sheet]) -> tuple[pd.Series, Array]:
    """Number missing and repeated ids in an order that their content fixes, and find copies."""
    ids, copies = pipes["id"].copy(), np.zeros(len(pipes), bool)
    missing = ids.isna().to_numpy()
    codes, _ = distinct(ids)
    clashing = missing | (np.bincount(codes + 1)[codes + 1] > 1)
    if not clashing.any():
        return ids, copies
    rows = pipes[clashing]
    lines = Shapes.of(rows).wkb.to_pylist()
    rows = rows.drop(columns="geometry", errors="ignore")
    rows["id"] = rows["id"].fillna("no-id")
    own = [s.raw.cells[clashing[span]] for s, span in zip(sheets, _spans(sheets), strict=True)]
    rows["content"] = np.concatenate([pd.util.hash_pandas_object(c, index=False) for c in own])
    rows["line"] = pd.array([line and line.hex() for line in lines], "str")
    # Without an id or a line, two rows that read the same may well be two pipes.
    identified = ~missing[clashing] | (rows["line"].fillna("") != "")
    copy = rows.duplicated(["id", "content", "line"]) & identified
    copies[clashing] = copy
    rows = rows.assign(copy=copy, length=rows["length"].round(3))
    order = ["copy", "material_code", "install_date", "length", "diameter", "line", "content"]
    rows = rows.sort_values(order, kind="stable")
    number = rows.groupby("id").cumcount() + 1
    live = ~rows["copy"] & rows["removal_date"].isna()
    first = live | (~rows["copy"] & ~live.groupby(rows["id"]).transform("any"))
    keeps = first & (first.groupby(rows["id"]).transform("sum") == 1) & (rows["id"] != "no-id")
    taken, mark = set(ids[ids.str.contains("#")]), "#"
    while taken & set(rows["id"] + mark + number.astype("str")):
        mark += "#"
    ids.loc[rows.index] = rows["id"].where(keeps, rows["id"] + mark + number.astype("str"))
    return ids, copies
