"""Checks of one column against another, which catch the unit slips that ranges cannot."""

import numpy as np
import pandas as pd

from pipeline_lib.inputs.kinds import fields_of
from pipeline_lib.inputs.sheet import Sheet
from pipeline_lib.inputs.slips import HIGH_PRESSURE, unit_cure

_STRONGEST_HOOP = 900.0  # MPa: an assumption, above the strength of any line pipe


def check_walls(sheet: Sheet, table: pd.DataFrame) -> None:
    """A wall as thick as the radius is dropped."""
    diameter = table["outside_diameter"]
    if "diameter" in table:
        diameter = diameter.fillna(table["diameter"])
    solid = (table["wall_thickness"] >= diameter / 2).to_numpy()
    sheet.note(solid, "wall_thickness", "the wall is thicker than the radius", "read as missing")
    compared = (table["wall_thickness"] + diameter).count()
    if sheet.too_many(solid.sum(), compared) or 0 < solid.sum() == len(table):
        sheet.fail(
            f"the wall is thicker than the radius in {solid.sum():,} of {compared:,} rows "
            f"({sheet.example(solid, 'wall_thickness')}). Check the units of wall_thickness and "
            f"of the diameter in {sheet.request.setting('units')}.",
            "wall_thickness",
        )
    table["wall_thickness"] = np.where(solid, np.nan, table["wall_thickness"])


def check_pressures(sheet: Sheet, pipes: pd.DataFrame) -> None:
    """Bar read as MPa looks like a gas trunk line, so ask what the pipes are made of."""
    constant = sheet.source.constants.get("pressure")
    in_words = "pressure" not in sheet.headers and isinstance(constant, str)
    given = pipes["pressure"].notna()
    if "pressure" in {*sheet.stated_units, *sheet.source.units} or in_words or not given.any():
        return
    known = pipes[["pressure", "material", "outside_diameter", "diameter", "wall_thickness"]][given]
    high = known["pressure"] > HIGH_PRESSURE
    not_steel = known["material"].notna() & ~known["material"].str.endswith("steel")
    diameter = known["outside_diameter"].fillna(known["diameter"])
    bursting = known["pressure"] * diameter / (2 * known["wall_thickness"]) > _STRONGEST_HOOP
    cure = unit_cure(sheet, fields_of("pipes")["pressure"], known["pressure"].to_numpy())
    typical = f"{known['pressure'].median():g} MPa"
    if (high & not_steel).sum() > not_steel.sum() / 2 and high.mean() > 0.5:
        cause = f"{typical} is too high for pipes that are not steel"
    elif bursting.mean() > 0.5:
        cause = f"{typical} would burst these walls when new"
    else:
        if high.mean() > 0.5 and known["wall_thickness"].isna().all():
            sheet.notice(
                f"{typical} is a trunk line's pressure", f"read as MPa. {cure}", "pressure"
            )
        return
    sheet.fail(f"{cause}. {cure} If MPa is right, state that instead.", "pressure")


def check_lengths(sheet: Sheet, stated: pd.Series, drawn: pd.Series) -> None:
    """A length column that is a fixed multiple of the lines is in another unit."""
    ratio = (stated / drawn.where(drawn > 0)).median()
    if np.isnan(ratio) or abs(np.log(max(ratio, 1e-9))) < 0.2:
        return
    problem = f"the lengths are typically {ratio:.3g} times those of the lines"
    if "length" in sheet.stated_units:
        sheet.notice(problem, "the column is used", "length")
        return
    field, setting = fields_of("pipes")["length"], sheet.request.setting
    unit = next((u for u in field.units if abs(ratio * field.factor(u) - 1) < 0.05), None)
    sheet.fail(
        f"{problem}. Remove {setting('columns.length')} to measure the lines, or set "
        f"{setting('units.length')}{f': {unit}' if unit else ' to use the column'}.",
        "length",
    )


def check_depths(sheet: Sheet, defects: pd.DataFrame) -> None:
    """Depths beyond the wall of their own row; a single one is a hole, and is kept."""
    deeper = (defects["depth"] > defects["wall_thickness"]).to_numpy()
    compared = (defects["depth"] + defects["wall_thickness"]).count()
    if sheet.too_many(deeper.sum(), compared):
        sheet.fail(
            f"{deeper.sum():,} of {compared:,} depths are deeper than the wall "
            f"({sheet.example(deeper, 'depth')}). If they are per cent of the wall, set "
            f'{sheet.request.setting("units.depth")}: "%"; otherwise check both units.',
            "depth",
        )


CHECKS = {"walls": check_walls, "pressures": check_pressures, "depths": check_depths}


def check_all(sheet: Sheet, table: pd.DataFrame) -> None:
    for name in () if sheet.errors else sheet.request.record.checks:
        CHECKS[name](sheet, table)
