"""Turn one of the user's columns into one of ours."""

from dataclasses import replace
from functools import cache
from typing import Any

import numpy as np
import pandas as pd

from pipeline_lib.common import Array, repeats
from pipeline_lib.inputs.cells import (
    Ambiguous,
    Parsed,
    as_text,
    distinct,
    distinct_text,
    each_cell,
    is_placeholder,
    spread,
)
from pipeline_lib.inputs.dates import DateStyle, parse_dates, parse_times
from pipeline_lib.inputs.ids import clean_ids
from pipeline_lib.inputs.kinds import Field
from pipeline_lib.inputs.mappings import entry_of
from pipeline_lib.inputs.materials import recognise
from pipeline_lib.inputs.quantities import parse_numbers
from pipeline_lib.inputs.sheet import Sheet
from pipeline_lib.inputs.slips import in_our_unit
from pipeline_lib.inputs.spelling import listing, suggest
from pipeline_lib.inputs.words import parse_words, words_for

NO_VALUE = "read as missing"


def convert(sheet: Sheet, field: Field) -> tuple[pd.Series, Array]:
    """The column's values in our units, and which of them are shares of the wall."""
    values = None
    shares, open_cells = np.zeros(len(sheet), bool), np.ones(len(sheet), bool)
    if field.name in sheet.headers:
        try:
            values, shares, open_cells = _from_cells(sheet, field)
        except Ambiguous as doubt:
            setting = sheet.request.setting(doubt.key.format(column=field.name))
            sheet.fail(f"{doubt.cause}. Set {setting} to {doubt.choices}.", field.name)
    if values is None:
        values = spread(_nothing(field.dtype), np.full(len(sheet), -1))
    constant = sheet.source.constants.get(field.name)
    if constant is not None:
        parsed = _from_config(sheet, field, [constant], "constants")
        if field.is_number and parsed.values.notna().all():
            alone = Sheet(sheet.name, sheet.raw, sheet.request, sheet.log)
            alone.errors = sheet.errors
            parsed, is_share = in_our_unit(alone, field, parsed, np.zeros(1, int))
            shares[open_cells] = is_share[0]
        values = values.mask(open_cells, parsed.values.iloc[0])
    return values, shares


@cache
def _nothing(dtype: str) -> pd.Series:
    return pd.Series([], dtype=dtype)


def _from_cells(sheet: Sheet, field: Field) -> tuple[pd.Series, Array, Array]:
    cells = sheet.raw.cells[sheet.headers[field.name]]
    # Ids and coordinates are read cell by cell: finding their few repeats would take longer.
    one_by_one = (field.is_number or field.type == "id") and not repeats(cells)
    coded = each_cell if one_by_one else distinct
    if field.is_number and cells.dtype.kind in "iuf" and field.name not in sheet.source.values:
        codes, numbers = coded(cells.astype("float64"))
        parsed = Parsed(numbers, np.zeros(len(numbers), bool))
    else:
        codes, text = each_cell(as_text(cells)) if one_by_one else distinct_text(cells)
        parsed = _mapped(sheet, field, text, codes, typed=cells.dtype.kind in "iuf")
    shares = np.zeros(len(parsed.values), bool)
    unreadable = spread(parsed.values.isna().to_numpy() & ~parsed.placeholder, codes, False)
    if field.is_number:
        parsed, shares = in_our_unit(sheet, field, parsed, codes)
    placeholder = spread(parsed.placeholder, codes, False)
    if field.type != "material":
        _report_unreadable(sheet, field, unreadable, ((codes >= 0) & ~placeholder).sum())
    if field.type != "text":
        sheet.note(placeholder, field.name, "a placeholder, not a value", NO_VALUE)
    for marked, problem, action in parsed.remarks:
        sheet.note(spread(marked, codes, False), field.name, problem, action)
    return spread(parsed.values, codes), spread(shares, codes, False), (codes < 0) | placeholder


def _mapped(sheet: Sheet, field: Field, text: pd.Series, codes: Array, typed: bool) -> Parsed:
    """Parse the distinct values, but for those that the user maps."""
    mapping = sheet.source.values.get(field.name, {})
    entry = entry_of(text, mapping) if mapping else np.full(len(text), -1)
    mapped = entry >= 0
    if field.type == "material":
        parsed = _materials(sheet, text, mapped, codes)
    else:
        parsed = _parse(sheet, field, text.mask(mapped, "?"), "." if typed else None)
    if mapping:
        targets = _from_config(sheet, field, list(mapping.values()), "values")
        parsed.values = parsed.values.mask(mapped, spread(targets.values, entry))
        parsed.placeholder = np.where(mapped, parsed.values.isna(), parsed.placeholder)
        if parsed.units is not None and targets.units is not None:
            parsed.units[mapped] = targets.units[entry[mapped]]
    if mapping and field.type == "flag":  # such as remarks, of which a few mean "repaired"
        others = parsed.values.isna().to_numpy() & ~parsed.placeholder
        if others.any():
            problem = f"values outside {sheet.request.setting(f'values.{field.name}')}"
            sheet.notice(problem, "read as no", field.name, listing(text[others].sort_values()))
        parsed.values = parsed.values.mask(others, False)
    return parsed


def _parse(sheet: Sheet, field: Field, text: pd.Series, mark: str | None) -> Parsed:
    if field.is_number:
        return parse_numbers(text, field, lambda digits: mark or sheet.decimal_mark(digits))
    if field.type in ("date", "time"):
        source = sheet.source
        unit = field.unit_named(source.units.get(field.name))
        if field.type == "time":
            unit = sheet.stated_units.get(field.name)
        style = DateStyle(source.date_order, source.first_year, unit)
        style = replace(style, spans_a_century=field.name == "install_date")
        return parse_dates(text, style) if field.type == "date" else parse_times(text, style)
    if field.type in ("word", "flag"):
        return parse_words(text, field)
    if field.type == "material":
        return Parsed(text.where(text.isin(words_for(field))), is_placeholder(text))
    placeholder = is_placeholder(text)
    text = text.str.lower() if field.name == "cause" else clean_ids(text)
    return Parsed(text.mask(placeholder), placeholder)


def _from_config(sheet: Sheet, field: Field, given: list[Any], key: str) -> Parsed:
    """Values that the config states. One that we cannot read is an error."""
    text = pd.Series(["?" if value is None else str(value).strip() for value in given], dtype="str")
    parsed = _parse(sheet, field, text, None if _all_text(given) else ".")
    wrong = parsed.values.isna().to_numpy() & ~parsed.placeholder
    if field.type == "word":
        wrong = np.any([wrong, *(marked for marked, _, _ in parsed.remarks)], axis=0)
    for value in text[wrong].unique():
        words = words_for(field)
        cure = suggest(value, words) if words else f"Give {_expected(field)}."
        setting = sheet.request.setting(f"{key}.{field.name}")
        sheet.errors.append(f"{setting}: {value} is not a value of {field.name}. {cure}")
    return parsed


def _all_text(given: list[Any]) -> bool:
    return all(isinstance(value, str) for value in given)


def _materials(sheet: Sheet, text: pd.Series, mapped: Array, codes: Array) -> Parsed:
    found = recognise(text)
    placeholder = is_placeholder(text)
    counts = np.bincount(codes[codes >= 0], minlength=len(text))
    setting = sheet.request.setting("values.material")
    open_ = ~mapped & ~placeholder
    doubts = [
        (code, count, found[code])
        for code, count in sorted(zip(text[open_], counts[open_], strict=True))
        if found[code].material is None or len(found[code].candidates) > 1
    ]
    for code, count, meaning in doubts:
        options = " or ".join(meaning.candidates)
        problem = f"a code that may mean {options}" if options else "an unknown material code"
        rows = f"{code} ({count:,} row{'s' * (int(count) > 1)})"
        outcome = f"read as {meaning.material}" if meaning.material else "left unknown"
        sheet.notice(problem, f"{outcome}; see {setting}", "material", rows)
    return Parsed(pd.Series([found[code].material for code in text], dtype="str"), placeholder)


def _report_unreadable(sheet: Sheet, field: Field, unreadable: Array, filled: int) -> None:
    count, name = unreadable.sum(), field.name
    sheet.note(unreadable, name, f"not {_expected(field)}", NO_VALUE)
    if field.is_optional:
        return
    hopeless = 0 < count == filled == len(sheet) and sheet.request.reading.max_bad_share < 1
    if hopeless or sheet.too_many(count, len(sheet)):
        setting = sheet.request.setting
        sheet.fail(
            f"{count:,} of {filled:,} values are not {_expected(field)} "
            f"({sheet.example(unreadable, name)}). Correct them, map them in "
            f"{setting(f'values.{name}')}, or raise reading.max_bad_share. If the column is "
            f"something else, set {setting(f'columns.{name}')} to the right one, or to null.",
            name,
        )


def _expected(field: Field) -> str:
    if words := words_for(field):
        return "one of " + ", ".join(words)
    return "a number" if field.is_number else f"a {field.type}"
