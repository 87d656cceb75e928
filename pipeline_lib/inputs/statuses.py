"""Columns whose values show that some rows do not belong: abandoned pipes, cancelled breaks."""

import re

import pandas as pd

from pipeline_lib.inputs.cells import as_text
from pipeline_lib.inputs.spelling import squash, words_of
from pipeline_lib.inputs.words import word_in

_MOST_CODES = 50
_STATUS = re.compile(r".*(status|state)|lifecycle.*|statut|etat|betriebszustand|estado|stato")
_ACTIVE_FLAG = re.compile(r"(is)?(active|inservice|inuse)(flag)?")
# Columns whose `planned`, `inactive` or `cancelled` is said of something else than the row.
_NO_STATUS = re.compile(
    r"cause|ursache|causa|comment|remark|note|lin(er|ing|ed)|coat|^cp|cathod|anode|rehab|replac|"
    r"renew|project|program|inspect|survey|clean|flush|permit|advisor|invoice|claim|shut"
)


def strangers(statuses: str, header: str, cells: pd.Series) -> list[str]:
    """The column's codes that mark such rows. Only a code that says so in full counts."""
    if not statuses or _NO_STATUS.search(squash(header)):
        return []
    for part in (cells.array[: 20 * _MOST_CODES], cells.array):
        if len(values := (every := part.unique())[~every.isna()]) > _MOST_CODES:
            return []
    codes = sorted(set(as_text(pd.Series(values)).dropna()))
    if statuses == "assets" and _ACTIVE_FLAG.fullmatch(squash(header)):
        found = [code for code in codes if word_in("flag", code) == "false"]
    elif statuses == "assets":
        found = [code for code in codes if _means("assets.status", code) == "out of use"]
        # Without a sign that the column tells use, a stray `removed` may be about anything.
        if not (
            is_status(header) or any(_means("assets.status", c) == "in service" for c in codes)
        ):
            return []
    else:
        found = [code for code in codes if _means("records.status", code)]
        assets = {code: _means("records.asset", code) for code in codes}
        if "main" in assets.values():
            found += [code for code in codes if assets[code] == "other"]
    return found


def is_status(header: str) -> bool:
    return bool(_STATUS.fullmatch(squash(header)) and not _NO_STATUS.search(squash(header)))


def _means(list_name: str, code: str) -> str | None:
    telling = [word for word in words_of(code) if not word_in("filler", word)]
    return word_in(list_name, code) or word_in(list_name, " ".join(telling))
