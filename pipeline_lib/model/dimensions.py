"""Diameters, walls and strengths by material, size and era."""

import re
from functools import cache

import numpy as np
import pandas as pd

from pipeline_lib.common import Array
from pipeline_lib.config.schema import Config
from pipeline_lib.materials import METALS
from pipeline_lib.model.lookups import UserTable, built_in, of_standard, standards, with_own_rows

KEYS = ["material", "from_year", "diameter"]
SIZES = ("diameter", "outside_diameter", "wall_thickness")
STRENGTHS = ("yield_strength", "tensile_strength")
VALUES = (*SIZES, *STRENGTHS, "pressure", "cover")

# Inch sizes lie within 5% of their metric names (3 in is DN 80), but for the half inch.
SAME_SIZE = 0.05
HALF_INCH, HALF_INCH_NAME = 12.7, 15


def load_catalogue(config: Config) -> pd.DataFrame:
    """The rows of the standard in use, but the user's for each material that their file lists."""
    table = _built_in(standards(config))
    if path := config.catalogue.path:
        return _tidy(with_own_rows(table, of_standard(_read_catalogue(path), standards(config))))
    return table.copy(deep=False)


@cache
def _built_in(wanted: tuple[str, ...]) -> pd.DataFrame:
    return _tidy(of_standard(built_in("catalogue"), wanted))


def _tidy(table: pd.DataFrame) -> pd.DataFrame:
    return table.reindex(columns=[*KEYS[:2], *VALUES]).fillna({"from_year": 0}).sort_values(KEYS)


def look_up(pipes: pd.DataFrame, year: Array, catalogue: pd.DataFrame) -> pd.DataFrame:
    """The catalogue's `VALUES` for each pipe; NaN where it lacks the material."""
    found = np.full((len(pipes), len(VALUES)), np.nan, order="F")
    nominal, outside = (pipes[name].to_numpy(float) for name in SIZES[:2])
    kind, materials = pd.factorize(pipes["material"])
    listed, begun = catalogue[list(VALUES)].to_numpy(float), catalogue["from_year"].to_numpy()
    for code, material in enumerate(materials):
        if not len(eras := np.unique(begun[own := catalogue["material"].to_numpy() == material])):
            continue
        members = np.flatnonzero(kind == code)
        # The first era reaches back without limit.
        era = np.searchsorted(eras[1:], year[members], side="right")
        for number in np.flatnonzero(np.bincount(era)):
            chosen, sizes = members[era == number], listed[own & (begun == eras[number])]
            found[chosen] = _by_size(nominal[chosen], outside[chosen], sizes)
    return pd.DataFrame(found, pipes.index, list(VALUES), copy=False)


def grade_strengths(grades: pd.Series) -> pd.DataFrame:
    """Specified minimum strengths [MPa] of API 5L grades such as `X52`, `L360` or `Gr. B`."""
    codes, written = pd.factorize(grades)
    strengths = _grades().reindex([*(_grade_name(text) for text in written), ""]).to_numpy()
    return pd.DataFrame(strengths[codes], grades.index, list(STRENGTHS), copy=False)


@cache
def _grades() -> pd.DataFrame:
    table = built_in("grades")
    return pd.concat([table.set_index("grade"), table.set_index("metric_name")])[list(STRENGTHS)]


def partner_strength(known: str, values: Array) -> Array:
    """A steel's other strength, from the ratio of the two in the API 5L grades around it."""
    table = built_in("grades")
    (other,) = set(STRENGTHS) - {known}
    table = table.drop_duplicates(known)
    return values * np.interp(values, table[known], table[other] / table[known])


def _grade_name(text: str) -> str:
    plain = re.sub(r"API|5L|PSL\s*[12]|GRADE|GR|\.0$|[\s.,_-]", "", text.upper())
    match = re.match(r"X\d\d(?!\d)|L\d{3}|B(?=[NMQR]?$)", plain)
    return match.group() if match else ""


def _by_size(nominal: Array, outside: Array, sizes: Array) -> Array:
    """Linear between sizes. Beyond them the wall stays and the diameters keep their offset."""
    listed, listed_outside, *properties = sizes.T
    inferred = np.maximum(
        outside - np.interp(outside, listed_outside, listed_outside - listed), outside / 2
    )
    size = np.round(np.where(np.isnan(nominal), inferred, nominal), 3)
    size = np.where(size == HALF_INCH, HALF_INCH_NAME, size)
    nearest = listed[np.searchsorted((listed[1:] + listed[:-1]) / 2, size)]
    size = np.where(np.abs(size - nearest) <= SAME_SIZE * nearest, nearest, size)
    offset = np.interp(size, listed, listed_outside - listed)
    others = [np.interp(size, listed, values) for values in properties]
    values = np.column_stack([size, size + offset, *others])
    return np.where(np.isnan(size)[:, None], np.nan, values)


def _read_catalogue(path: str) -> pd.DataFrame:
    file = UserTable(path, ("material", *SIZES, *STRENGTHS))
    table = pd.DataFrame(
        {
            "standard": file.standards(),
            "material": file.words("material", METALS),
            "from_year": file.numbers("from_year", 0, 2200, optional=True).fillna(0),
            "diameter": file.numbers("diameter", 5, 5000),
            "outside_diameter": file.numbers("outside_diameter", 5, 5000),
            "wall_thickness": file.numbers("wall_thickness", 1, 200),
            **{name: file.numbers(name, 20, 2000) for name in STRENGTHS},
            "pressure": file.numbers("pressure", 0.0001, 100, optional=True),
            "cover": file.numbers("cover", 0.05, 30, optional=True),
        }
    ).sort_values(KEYS)
    thin = table["wall_thickness"] < table["outside_diameter"] / 2
    file.require(thin, "wall_thickness", "a wall thinner than the radius, in mm")
    file.require(
        ~table.duplicated(["standard", *KEYS]), "diameter", "each size once for a material and era"
    )
    rising = ~(table.groupby(["standard", *KEYS[:2]])["outside_diameter"].diff() <= 0)
    file.require(rising, "outside_diameter", "outside diameters that rise with the nominal size")
    return table
