"""What was laid when: the coating, lining and corrosion of each material's eras."""

from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from pipeline_lib.common import decimal_year
from pipeline_lib.config.schema import Config
from pipeline_lib.data_issues import IssueLog
from pipeline_lib.materials import METALS
from pipeline_lib.model.lookups import TABLES, UserTable, of_standard, standards, with_own_rows

MEANS = ("toughness", "ground_step")
"""The variables whose mean an era may set."""
_FLAGS = ("coated", "lined")


def era_of(pipes: pd.DataFrame, config: Config) -> pd.Series:
    """The last era to have begun when each pipe was laid; missing if its material has none.

    A pipe that the layer calls uncoated passes over the eras of coated pipe.
    """
    year, bare = decimal_year(pipes["install_date"]), ~pipes["coated"].to_numpy(bool, na_value=True)
    eras, found = _eras(config), np.full(len(pipes), -1)
    members = {name: np.flatnonzero(pipes["material"] == name) for name in {m for m, _ in eras}}
    for number, ((material, _), era) in enumerate(eras.items()):
        rows = members[material]
        found[rows[(year[rows] >= era["from_year"]) & ~(bare[rows] & era["coated"])]] = number
    return pd.Series(pd.array([*(name for _, name in eras), None], "str")[found], pipes.index)


def priors_of(material: str, era: Any, config: Config) -> dict[str, Any]:
    """The era's filled cells. Without an era, the metal is bare and unlined."""
    return {"pit_factor": 1.0, "lined": False} | _eras(config).get((material, era), {})


def note_eras(pipes: pd.DataFrame, config: Config, log: IssueLog) -> None:
    """Counts the pipes whose risk is lowered by what is only usual for their era."""
    lowered = {}
    for (material, era), count in pipes.groupby(["material", "era"]).size().items():
        priors = priors_of(material, era, config)
        if priors["pit_factor"] < 1 or priors["coated"] or priors["lined"]:
            lowered[f"{count:,} {material}: {era}{', lined' * priors['lined']}"] = count
    if lowered:
        log.add(
            "pipes",
            None,
            column="era",
            problem=f"{sum(lowered.values()):,} metal pipes corrode less than bare metal, as is "
            f"usual for their era ({'; '.join(lowered)})",
            action="assumed; say `coated: no` for bare pipe, or give catalogue.eras_path",
        )


def _eras(config: Config) -> dict[tuple[str, str], dict[str, Any]]:
    path = config.catalogue.eras_path
    # A table that was edited must not be answered from memory.
    edited = Path(path).stat().st_mtime_ns if path and Path(path).exists() else 0
    return _loaded(standards(config), path, edited)


@lru_cache(maxsize=8)
def _loaded(wanted: tuple[str, ...], path: str | None, _: int) -> dict[Any, dict[str, Any]]:
    table = _read(str(TABLES / "eras.csv"), wanted)
    if path is not None:
        table = with_own_rows(table, _read(path, wanted))
    return {
        (row["material"], row["era"]): {k: v for k, v in row.items() if not pd.isna(v)}
        for row in table.sort_values("from_year", kind="stable").to_dict("records")
    }


def _read(path: str, wanted: tuple[str, ...]) -> pd.DataFrame:
    file = UserTable(path, ("material", "from_year", "era", *_FLAGS, "pit_factor"))
    table = pd.DataFrame(
        {
            "standard": file.standards(),
            "material": file.words("material", METALS),
            "from_year": file.numbers("from_year", 0, 2200, optional=True).fillna(0),
            "era": file.words("era"),
            **{name: file.words(name, ("yes", "no")) == "yes" for name in _FLAGS},
            "pit_factor": file.numbers("pit_factor", 0.001, 100),
            "pit_cov": file.numbers("pit_cov", 0.01, 10, optional=True),
            **{name: file.numbers(name, 0.01, 1000, optional=True) for name in MEANS},
        }
    )
    file.require(table["era"] != "", "era", "a name")
    for column in ("era", "from_year"):
        once = ~table.duplicated(["standard", "material", column])
        file.require(once, column, "each one once for a material")
    return of_standard(table, wanted)
