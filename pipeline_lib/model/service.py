"""What `service` changes in the pipe table, and what a user must be told about it."""

import numpy as np
import pandas as pd

from pipeline_lib.common import Array
from pipeline_lib.config.schema import Config
from pipeline_lib.data_issues import IssueLog
from pipeline_lib.materials import STEELS

# PN25, the highest usual rating of a water main [MPa].
HIGHEST_WATER_PRESSURE = 2.5
# The columns that `note_service` reads.
NOTED = ["material", "pressure", "protection_date"]


def usual_walls(pipes: pd.DataFrame, usual: pd.DataFrame, config: Config) -> pd.Series:
    """The catalogue's walls, but a gas or oil line has at least what its pressure needs.

    That is Barlow's p D / (2 F SMYS), up to the next tenth of a millimetre.
    """
    if config.service == "water":
        return usual["wall_thickness"]
    pressure, diameter, strength = (
        pipes[name].fillna(usual[name])
        for name in ("pressure", "outside_diameter", "yield_strength")
    )
    needed = pressure * diameter / (2 * config.catalogue.design_factor * strength)
    needed = np.ceil((10 * needed).round(6)) / 10
    return np.fmax(usual["wall_thickness"], needed.where(pipes["material"].isin(STEELS)))


def note_service(pipes: pd.DataFrame, no_wall: Array, config: Config, log: IssueLog) -> None:
    """`pipes` are those with physics, and `no_wall` marks those whose wall is assumed."""

    def note(rows: Array | pd.Series, column: str, problem: str, action: str) -> None:
        if count := int(rows.sum()):
            log.add("pipes", None, column=column, problem=f"{count:,} {problem}", action=action)

    catalogue, is_line = config.catalogue, pipes["material"].isin(STEELS).to_numpy()
    if config.service == "water":
        is_line = np.zeros(len(pipes), bool)
        note(
            pipes["pressure"] > HIGHEST_WATER_PRESSURE,
            "pressure",
            f"pipes are above {HIGHEST_WATER_PRESSURE} MPa, which hardly any water main sees",
            "assessed as water mains, with their walls, corrosion and targets; for a gas or oil "
            "line set `service`, or else check the unit",
        )
    if catalogue.path is None:
        note(
            no_wall & ~is_line,
            "wall_thickness",
            f"assumed walls are those of {catalogue.standard.title()} pipe",
            "American walls are up to twice as thick as European ones; set catalogue.standard",
        )
    note(
        no_wall & is_line,
        "wall_thickness",
        "assumed walls follow from pressure, diameter and grade",
        f"at a design factor of {catalogue.design_factor:g}; set catalogue.design_factor",
    )
    note(
        is_line & pipes["protection_date"].isna(),
        "protection_date",
        f"{config.service} pipes have no date of cathodic protection",
        "taken as unprotected, which fails far more often; give the date, as a constant if need be",
    )
