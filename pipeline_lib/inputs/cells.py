"""What every kind of cell has in common: blanks, placeholders, and reading each value once."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from pipeline_lib.common import Array

PLACEHOLDERS = (
    *("unk", "unkn", "unknown", "<null>", "null", "(null)", "\\n", "none", "nil", "nan", "nat"),
    *("n/a", "na", "n.a.", "#n/a", "n/d", "nd", "n.d.", "tbd", "xxx", "not known", "missing"),
    *("-", "--", "---", "\u2013", "\u2014", "?", "??", "???", ".", "(blank)", "no data"),
    *("inconnu", "inconnue", "unbekannt", "k.a.", "desconocido"),
)
_PLACEHOLDERS = pa.array(PLACEHOLDERS, pa.large_string())
_INVISIBLE = "[\u200b\u200e\u200f\ufeff\x00\x1a]"
# Full-width letters and digits, and the no-break space.
_PLAIN_FORMS = {code: code - 0xFEE0 for code in range(0xFF01, 0xFF5F)} | {0xA0: 0x20}


class Ambiguous(Exception):
    """A column can be read in two ways. `key` is the input's setting that decides."""

    def __init__(self, cause: str, key: str, choices: str) -> None:
        self.cause, self.key, self.choices = cause, key, choices


@dataclass
class Parsed:
    """Values, null where there is none. A null that is no placeholder was unreadable."""

    values: pd.Series
    placeholder: Array
    remarks: list[tuple[Array, str, str]] = field(default_factory=list)
    """Which cells, the problem, and the action."""
    units: Array | None = None
    """The unit that each cell names itself, or an empty text."""


def is_text(cells: pd.Series) -> bool:
    return isinstance(cells.dtype, pd.StringDtype)


def distinct(cells: pd.Series) -> tuple[Array, pd.Series]:
    """Each cell's position among the distinct values (-1 for a null), and those values."""
    codes, values = pd.factorize(cells)
    return codes, pd.Series(values)


def each_cell(cells: pd.Series) -> tuple[Array, pd.Series]:
    """As `distinct`, but without looking for repeats."""
    filled = cells.notna().to_numpy()
    return np.where(filled, np.cumsum(filled) - 1, -1), cells[filled].reset_index(drop=True)


def distinct_text(cells: pd.Series) -> tuple[Array, pd.Series]:
    """As `distinct`, with the values as text, and -1 for a blank."""
    codes, values = distinct(cells)
    text = as_text(values)
    if text.hasnans or (is_text(values) and not text.equals(values)):
        inner, text = distinct(text)
        codes = spread(inner, codes, -1)
    return codes, text


def spread(values: Any, codes: Array, blank: Any = None) -> Any:
    """From one entry for each distinct value back to one for each cell."""
    if isinstance(values, pd.Series):
        return pd.Series(values.array.take(codes, allow_fill=True), copy=False)
    return np.append(values, np.array([blank], dtype=values.dtype))[codes]


def as_text(cells: pd.Series) -> pd.Series:
    """Trimmed text, null where blank, and whole numbers without a decimal point."""
    if pd.api.types.is_float_dtype(cells):
        whole = ((cells % 1 == 0) & (cells.abs() < 2**63)).fillna(False)
        text = cells.where(whole).astype("Int64").astype("str")
        return text if whole.sum() == cells.count() else text.where(whole, cells.astype("str"))
    text = cells.astype("str")
    if pc.all(pc.string_is_ascii(pa.array(text.array))).as_py() is False:
        text = text.str.replace(_INVISIBLE, "", regex=True).str.normalize("NFC")
        text = text.str.translate(_PLAIN_FORMS)
    trimmed = pc.utf8_trim_whitespace(pa.array(text.array))
    if pc.any(blank := pc.equal(pc.binary_length(trimmed), 0)).as_py():
        trimmed = pc.if_else(blank, None, trimmed)
    return pd.Series(pd.array(trimmed, "str"), cells.index, name=cells.name, copy=False)


def is_placeholder(text: pd.Series) -> Array:
    found = pc.is_in(pc.utf8_lower(pa.array(text.array, pa.large_string())), _PLACEHOLDERS)
    return np.array(found)


def extract(text: pd.Series, pattern: str) -> pd.DataFrame:
    """The named groups of `pattern`; null rows where it does not match. Faster than pandas'."""
    found = pc.extract_regex(pa.chunked_array(pa.array(text)), pattern)
    return pd.DataFrame(
        {
            group.name: pd.array(pc.struct_field(found, group.name), dtype="str")
            for group in found.type
        },
        index=text.index,
    )


def to_float(text: pd.Series) -> Array:
    """Text that is known to hold plain numbers, or nothing."""
    cells = pa.array(text.array, pa.large_string())
    return np.array(pc.if_else(pc.equal(cells, ""), None, cells).cast(pa.float64()))
