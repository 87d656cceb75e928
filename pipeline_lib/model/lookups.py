"""The built-in tables of constants, and users' own versions of them."""

import io
from collections.abc import Mapping, Sequence
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd

from pipeline_lib.common import Array
from pipeline_lib.config.encoding import decode
from pipeline_lib.config.schema import Config
from pipeline_lib.errors import PipespanError

TABLES = Path(__file__).parents[1] / "tables"


def built_in(name: str) -> pd.DataFrame:
    return _stored(name).copy(deep=False)


def numbers_for(names: pd.Series, numbers: Mapping[str, float | None]) -> Array:
    """NaN where a name has none. `Series.map` would make an object of each row."""
    if all(number is None for number in numbers.values()):
        return np.full(len(names), np.nan)
    codes, distinct = pd.factorize(names)
    return np.array([*map(numbers.get, distinct), None], float)[codes]


@cache
def _stored(name: str) -> pd.DataFrame:
    return pd.read_csv(TABLES / f"{name}.csv", encoding="utf-8")


def standards(config: Config) -> tuple[str, ...]:
    """Whose rows of a table are wanted, the best first. An empty name is any standard's."""
    line_pipe = () if config.service == "water" else ("line_pipe",)
    return (*line_pipe, config.catalogue.standard, "")


def of_standard(table: pd.DataFrame, wanted: Sequence[str]) -> pd.DataFrame:
    """For each material, the rows of the first `wanted` standard that has any."""
    rank = table["standard"].fillna("").map({name: at for at, name in enumerate(wanted)})
    return table[rank == rank.groupby(table["material"]).transform("min")]


def with_own_rows(table: pd.DataFrame, own: pd.DataFrame) -> pd.DataFrame:
    """The user's rows replace those of each material that they list."""
    return pd.concat([table[~table["material"].isin(own["material"])], own])


class UserTable:
    """A user's edited copy of a built-in table, as text, with checks that name the cell."""

    def __init__(self, path: str, required: Sequence[str]) -> None:
        self.name = Path(path).name
        try:
            file = io.StringIO(decode(Path(path).read_bytes(), None), newline=None)
            separator = max(",;\t", key=file.readline().count)
            file.seek(0)
            cells = pd.read_csv(
                file, sep=separator, dtype="str", skip_blank_lines=False, skipinitialspace=True
            )
        except (OSError, ValueError) as error:
            raise PipespanError(f"{path} cannot be read as a CSV file: {error}") from error
        self.cells = cells.rename(columns=lambda name: name.strip().lower()).dropna(how="all")
        if missing := [name for name in required if name not in self.cells]:
            raise PipespanError(
                f"{self.name} has no column {missing[0]}. Save it as UTF-8 CSV with the columns "
                f"{', '.join(required)}."
            )
        if self.cells.empty:
            raise PipespanError(f"{self.name} has no rows. Fill it in, or leave it out.")

    def words(self, column: str, allowed: Sequence[str] | None = None) -> pd.Series:
        words = self.cells[column].fillna("").str.strip().str.lower()
        if allowed:
            self.require(words.isin(allowed), column, f"one of {', '.join(allowed)}")
        return words

    def standards(self) -> pd.Series:
        if "standard" not in self.cells:
            return pd.Series("", self.cells.index)
        names, known = self.words("standard"), ("american", "european", "line_pipe")
        self.require(names.isin(["", *known]), "standard", f"{', '.join(known)}, or none for all")
        return names

    def numbers(self, column: str, low: float, high: float, *, optional: bool = False) -> pd.Series:
        if column not in self.cells:
            return pd.Series(np.nan, self.cells.index)
        text = self.cells[column]
        numbers = pd.to_numeric(text.str.replace(",", "."), errors="coerce").astype(float)
        fine = numbers.between(low, high) | (text.isna() & optional)
        self.require(fine, column, f"a number from {low:g} to {high:g}")
        return numbers

    def require(self, fine: pd.Series, column: str, wanted: str) -> None:
        if not fine.all():
            row = fine.index[~fine][0]
            found = self.cells[column].fillna("")[row]
            raise PipespanError(
                f"{self.name}, column {column}, row {row + 2}: found '{found}'. Give {wanted}."
            )
