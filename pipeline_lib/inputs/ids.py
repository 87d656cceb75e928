"""Ids as text, and joins that survive what spreadsheets do to them."""

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from pipeline_lib.common import Array
from pipeline_lib.inputs.cells import as_text, distinct, spread

_POINT_ZERO = r"^(-?[0-9]+)[.,]0+$"


def clean_ids(text: pd.Series) -> pd.Series:
    """`123.0` is `123`, unless the column numbers its pipes 123.0, 123.1 and so on."""
    dotted = text[text.str.fullmatch(r"-?[0-9]+[.,][0-9]+")]
    if len(dotted) and dotted.str.fullmatch(_POINT_ZERO).all():
        return text.str.replace(_POINT_ZERO, r"\1", regex=True)
    return text


def match_ids(pipe_ids: pd.Series, segments: pd.DataFrame) -> Array:
    """The position in `segments` of the pipe that each id names; -1 if none, or several.

    An exact match wins. Otherwise case, leading zeros, a trailing `.0`, thousands separators
    and the braces of a GUID do not count.
    """
    wanted, known = as_text(pd.Series(pipe_ids)), as_text(segments["id"])
    found = _positions(wanted, known)
    if (missing := (found < 0) & wanted.notna().to_numpy()).any():
        found[missing] = _positions(_loose(wanted[missing]), _loose(known))
    return found


def parts_named(pipe_ids: pd.Series, segments: pd.DataFrame) -> tuple[Array, Array]:
    """Pairs of positions: an id, and each pipe that it may name, such as K1#1 and K1#2 for K1."""
    known = _loose(as_text(segments["id"]).str.replace(r"#+[0-9]+$", "", regex=True))
    wanted = _loose(as_text(pd.Series(pipe_ids)))
    left = pd.DataFrame({"id": wanted.array, "record": np.arange(len(wanted))}).dropna()
    pairs = left.merge(pd.DataFrame({"id": known.array, "segment": np.arange(len(known))}))
    return pairs["record"].to_numpy(), pairs["segment"].to_numpy()


def _positions(wanted: pd.Series, known: pd.Series) -> Array:
    codes, keys = distinct(wanted)
    in_keys = pc.index_in(pa.array(known), value_set=pa.array(keys, type=pa.large_string()))
    key = np.asarray(in_keys.fill_null(-1))
    rows = np.flatnonzero(key >= 0)
    position = np.full(len(keys), -1)
    position[key[rows]] = rows
    position[np.bincount(key[rows], minlength=len(keys)) > 1] = -1
    return spread(position, codes, -1)


def _loose(ids: pd.Series) -> pd.Series:
    ids = ids.str.lower().str.strip("{}'")
    grouped = ids.str.fullmatch(r"[0-9]{1,3}(?:,[0-9]{3})+")
    ids = ids.mask(grouped, ids[grouped].str.replace(",", ""))
    return ids.str.replace(r"^0*([0-9]+)(?:[.,]0+)?$", r"\1", regex=True)
