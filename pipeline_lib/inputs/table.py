"""From a file to a table with our columns."""

from pathlib import Path

import numpy as np
import pandas as pd

from pipeline_lib.data_issues import IssueLog
from pipeline_lib.inputs.cells import as_text
from pipeline_lib.inputs.columns import match_columns, missing_columns
from pipeline_lib.inputs.convert import convert
from pipeline_lib.inputs.formats import read_raw
from pipeline_lib.inputs.kinds import fields_of
from pipeline_lib.inputs.mappings import kept_rows
from pipeline_lib.inputs.raw import Request
from pipeline_lib.inputs.sheet import Sheet
from pipeline_lib.inputs.slips import cut_unit
from pipeline_lib.inputs.spelling import listing
from pipeline_lib.inputs.units import is_unit, split_header
from pipeline_lib.inputs.unused import account_for_columns, account_for_file


def open_sheet(path: Path, name: str, request: Request, log: IssueLog) -> Sheet:
    """The rows that `keep` lets in, with their columns and units identified."""
    raw = read_raw(path, request)
    sheet = Sheet(name, raw, request, log)
    account_for_file(sheet, path)
    for row, problem, action in raw.notices:
        sheet.notice(problem, action, row=row)
    if len(sheet):
        _identify_columns(sheet)
        _identify_units(sheet)
        sheet.raw = raw.take(kept_rows(sheet))
        account_for_columns(sheet)
    return sheet


def our_table(sheet: Sheet) -> pd.DataFrame:
    columns: dict[str, pd.Series] = {}
    fields = fields_of(sheet.request.kind)
    for name, (values, shares) in zip(fields, sheet.each(convert, fields.values()), strict=True):
        columns[name] = values
        if name == "depth":
            columns.update(depth=values.mask(shares), depth_share=values.where(shares) / 100)
        if name == "material":
            header = sheet.headers.get(name)
            columns["material_code"] = as_text(sheet.raw.cells[header]) if header else values
    file = pd.Series([sheet.name], dtype="str").array.take(np.zeros(len(sheet), int))
    return pd.DataFrame({**columns, "file": file, "row": sheet.raw.rows}, copy=False)


def _identify_columns(sheet: Sheet) -> None:
    cells, request = sheet.raw.cells, sheet.request
    found, errors = match_columns(list(cells), request)
    present = set(found) | ({"geometry"} if sheet.raw.shapes is not None else set())
    for message in errors + missing_columns(present, list(cells), request):
        sheet.fail(message)
    for ours, headers in found.items():
        filled = [header for header in headers if cells[header].notna().any()] or headers
        if ours == "depth":  # listings often give both; the share is what the tool measures
            filled = [header for header in filled if "%" in header] or filled
        if all(cells[header].equals(cells[filled[0]]) for header in filled[1:]):
            sheet.headers[ours] = filled[0]
        else:
            setting = request.setting(f"columns.{ours}")
            sheet.fail(f"{ours} could be any of {listing(filled)}. Rename or choose in {setting}.")


def _identify_units(sheet: Sheet) -> None:
    cells = sheet.raw.cells
    for name, field in fields_of(sheet.request.kind).items():
        header = sheet.headers.get(name)
        if header is None or not (field.unit or field.type == "time"):
            continue
        written = sheet.raw.units.get(header) or split_header(header)[1]
        configured = field.unit_named(sheet.source.units.get(name))
        in_file, setting = field.unit_named(written), sheet.request.setting(f"units.{name}")
        if in_file and not configured and (whole := cut_unit(field, header, cells[header])):
            problem = f"the values are impossible in {in_file}, and the name may be cut short"
            sheet.notice(problem, f"read in {whole}; see {setting}", name)
            in_file = whole
        if (
            configured
            and in_file
            and configured != in_file
            and configured != cut_unit(field, header, cells[header])
        ):
            action = f"read in {configured}, as {setting} says"
            sheet.notice(f"the file gives the unit as {in_file}", action, name)
        if unit := configured or in_file:
            sheet.stated_units[name] = unit
        elif field.unit and header in sheet.raw.units and written and _names_a_unit(written):
            sheet.fail(f"{written} is not a unit of {name} that we know. Set {setting}.", name)


def _names_a_unit(text: str) -> bool:
    return is_unit(text) or any(letter.isalpha() for letter in text)
