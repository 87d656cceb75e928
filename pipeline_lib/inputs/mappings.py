"""The user's `keep` and `values`, whose entries are compared as a person would compare them."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

from pipeline_lib.common import Array
from pipeline_lib.inputs.cells import distinct_text, spread
from pipeline_lib.inputs.columns import find_header
from pipeline_lib.inputs.sheet import Sheet
from pipeline_lib.inputs.spelling import listing, suggest
from pipeline_lib.inputs.words import spells_flag


def entry_of(text: pd.Series, entries: Iterable[Any]) -> Array:
    """Which entry each distinct value is, or -1. An exact spelling wins."""
    entries, found = list(entries), np.full(len(text), -1)
    loose, exact = _loose(text), pd.Series([str(e) for e in entries], dtype="str")
    for position, (entry, key) in enumerate(zip(entries, _loose(exact), strict=True)):
        if isinstance(entry, bool):  # YAML reads YES and NO as flags
            found[[spells_flag(cell, entry) for cell in text]] = position
        elif entry is not None:
            found[(loose == key).to_numpy()] = position
    for position, spelling in enumerate(exact):
        found[(text == spelling).to_numpy()] = position
    return found


def kept_rows(sheet: Sheet) -> Array:
    kept, headers = np.ones(len(sheet), bool), list(sheet.raw.cells)
    for name, entries in sheet.source.keep.items():
        setting = sheet.request.setting(f"keep.{name}")
        header = next(iter(find_header(name, headers)), sheet.headers.get(name))
        if header is None:
            sheet.fail(f"there is no column {name} ({setting}). {suggest(name, headers)}")
            continue
        codes, values = distinct_text(sheet.raw.cells[header])
        found = entry_of(values, entries)
        passes = spread(found >= 0, codes, None in entries or "" in entries)
        is_whole = sheet.request.kind == "pipes" and sheet.request.position is None
        if len(sheet) and not passes.any() and is_whole:
            sheet.fail(f"{setting} keeps no row. {suggest(listing(entries), values)}")
            continue
        for position, entry in enumerate(entries):
            if entry not in (None, "") and position not in found:
                sheet.notice(f"no row has this value of {setting}", "none", header, str(entry))
        sheet.note(kept & ~passes, "", f"its value is not in {setting}", "left out", header)
        kept &= passes
    return kept


def _loose(text: pd.Series) -> pd.Series:
    text = text.str.normalize("NFC").str.lower().str.replace("[\\s\u00a0]+", " ", regex=True)
    return text.str.strip().str.replace(r"^0*([0-9]+)(?:[.,]0+)?$", r"\1", regex=True)
