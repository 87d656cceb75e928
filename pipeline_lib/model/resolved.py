"""The resolved pipe table: each property once, with its origin, and which pipes can be assessed.

A mean that the config states comes first, then the pipe's own column, then (for pressure) a
hydraulic model or a measurement, then the catalogue.
Blocks, defects, limits and `explain` read these properties here and nowhere else.
"""

from collections.abc import Collection, Mapping
from typing import Any

import numpy as np
import pandas as pd

from pipeline_lib.common import Array, decimal_year
from pipeline_lib.config.schema import Config
from pipeline_lib.data_issues import IssueLog
from pipeline_lib.materials import BRITTLE, METALS, RECORDS, STEELS, WELDED
from pipeline_lib.model import dimensions
from pipeline_lib.model.eras import era_of, note_eras
from pipeline_lib.model.install_dates import estimate_years
from pipeline_lib.model.lookups import numbers_for
from pipeline_lib.model.overrides import PROPERTIES, PROPERTY_VARIABLES, stated_mean, stated_scatter
from pipeline_lib.model.service import NOTED, note_service, usual_walls

# The reader's columns that are used here, so that a small table need not have them all.
COLUMN_TYPES = {
    **dict.fromkeys(("material", "material_code", "grade", "problem", "file"), "str"),
    **dict.fromkeys(("group", "pressure_zone"), "str"),
    **dict.fromkeys(("install_date", "lining_date", "protection_date"), "datetime64[s]"),
    **dict.fromkeys((*dimensions.VALUES, "length_m"), "float64"),
    "coated": "boolean",
    "row": "Int64",
}
_STATUSES = ("assessed", "history_only", "not_assessed")
# The catalogue's scatter of each property goes by these names.
_SCATTER = {
    "wall_thickness": "wall",
    "pressure": "pressure",
    "cover": "cover",
    **dict.fromkeys(dimensions.STRENGTHS, "strength"),
}


def complete(
    pipes: pd.DataFrame,
    config: Config,
    log: IssueLog,
    surges: Mapping[str, float] | None = None,
    pressures: Mapping[str, pd.DataFrame] | None = None,
    *,
    settled: Collection[str] = (),
) -> pd.DataFrame:
    """The resolved table. It adds `age`, `status`, `reason`, `peak_pressure` and the origins.

    `surges` is how far the pressure rises above its mean [MPa] by zone, with "" for all others.
    `pressures` has each pipe's `pressure`, and perhaps `peak_pressure`, by source, the best first.
    The config does not override the `settled` columns.
    """
    table = pipes.rename(columns={"length": "length_m"})
    for name, kind in COLUMN_TYPES.items():
        if name not in table:
            table[name] = pd.Series(index=table.index, dtype=kind)
    _fill_dates(table, config, log)
    overridden = _apply_overrides(table, config, log, settled)
    source, peak = _fill_pressures(table, overridden.get("pressure"), pressures or {})
    assumed = _fill_properties(table, config, log)
    surge = np.fmax(numbers_for(signal_of(table, surges or {}), surges or {}), 0)
    # A log holds the daily swing that a model also shows, so the two do not add up.
    table["peak_pressure"] = np.fmax(table["pressure"] + surge, peak)
    table["pressure_source"] = source
    _set_status(table, config, log)
    assessed = (table["status"] == "assessed").to_numpy()
    for name, rows in assumed.items():
        _log_assumed(name, table[name].to_numpy()[rows & assessed], log)
    table["era"] = era_of(table, config)
    with_physics = table[[*NOTED, "era"]][assessed]
    note_eras(with_physics, config, log)
    note_service(with_physics, assumed["wall_thickness"][assessed], config, log)
    table["assumed"] = joined_names({"install_date": table["date_estimated"], **assumed}, ",")
    table["overridden"] = joined_names(overridden, ",")
    return table


def is_assumed(segments: pd.DataFrame, name: str) -> Array:
    return _names(segments["assumed"], name)


def is_overridden(segments: pd.DataFrame, name: str) -> Array:
    return _names(segments["overridden"], name)


def surge_of(segments: pd.DataFrame) -> Array:
    """The peak pressure less the mean [MPa]."""
    return np.round((segments["peak_pressure"] - segments["pressure"]).to_numpy(float), 9)


def signal_of(segments: pd.DataFrame, zones: Collection[str]) -> pd.Series:
    """Each segment's zone or group, where that has cycles of its own; otherwise empty."""
    names, found = ["", *zones], np.zeros(len(segments), int)
    for column in ("group", "pressure_zone") if zones else ():
        codes, values = pd.factorize(segments[column])
        own = np.r_[pd.Index(names[1:]).get_indexer(values) + 1, 0][codes]
        found = np.where(own > 0, own, found)
    return pd.Series(pd.array(names, "str").take(found), segments.index)


def catalogue_cov(segments: pd.DataFrame, name: str, config: Config) -> Array:
    """The usual coefficient of variation of a property: wider where it is assumed."""
    wide, narrow = config.catalogue.assumed_cov, config.catalogue.measured_cov
    key = _SCATTER[name]
    doubtful = is_assumed(segments, name)
    if name == "pressure" and "pressure_source" in segments:
        # A reading taken elsewhere misses by about a quarter (docs/validation.md).
        doubtful = doubtful | segments["pressure_source"].isin(("nearby", "zone")).to_numpy()
    return np.where(doubtful, getattr(wide, key), getattr(narrow, key))


def cov_of(segments: pd.DataFrame, name: str, config: Config) -> Array:
    """The coefficient of variation of a property: the config's, or else the usual one."""
    cov, (variable, unit) = catalogue_cov(segments, name, config), PROPERTIES[name]
    for material in METALS:
        if scatter := stated_scatter(variable, material, config):
            mean = segments[name].where(segments[name] > 0, np.inf).to_numpy(float) * unit
            cov = np.where(segments["material"] == material, scatter[0] / mean + scatter[1], cov)
    return cov


def _names(lists: pd.Series, name: str) -> Array:
    codes, texts = pd.factorize(lists)
    return np.array([*(name in text.split(",") for text in texts), False])[codes]


def joined_names(flags: Mapping[str, Array], separator: str) -> pd.api.extensions.ExtensionArray:
    """For each row, the names whose flag is set."""
    bits = sum(np.asarray(flag, int) << bit for bit, flag in enumerate(flags.values()))
    codes, patterns = pd.factorize(bits)
    texts = [separator.join(n for bit, n in enumerate(flags) if p >> bit & 1) for p in patterns]
    return pd.array(texts, "str").take(codes)


def _fill_dates(table: pd.DataFrame, config: Config, log: IssueLog) -> None:
    today = np.datetime64(config.as_of, "s")
    usable = table["problem"].isna()
    missing = (table["install_date"].isna() & usable).to_numpy()
    if missing.any():
        eras = {name: each.install_year for name, each in RECORDS.items()}
        eras |= config.catalogue.install_year
        years, basis = estimate_years(table, usable & (table["install_date"] <= today), eras)
        july = ((years[missing] - 1970) * 12 + 6).astype(int).astype("datetime64[M]")
        # A pipe was there before it was lined or protected.
        works = table.loc[missing, ["lining_date", "protection_date"]].min(axis=1).to_numpy()
        dates = np.fmin(np.minimum(july.astype("datetime64[s]"), today), works)
        table.loc[missing, "install_date"] = dates.astype("datetime64[s]")
        log.add(
            "pipes",
            table.loc[missing, ["file", "row"]],
            column="install_date",
            problem="no install date",
            action="estimated from " + basis[missing].astype("str"),
        )
    table["date_estimated"] = missing
    table["age"] = decimal_year(config.as_of) - decimal_year(table["install_date"])


def _apply_overrides(
    table: pd.DataFrame, config: Config, log: IssueLog, settled: Collection[str]
) -> dict[str, Array]:
    """Puts the config's means in place, and returns the rows that took each."""
    metal = table["material"].isin(METALS)

    def means(variable: str) -> pd.Series:
        by_metal = {each: stated_mean(variable, each, config) for each in METALS}
        return pd.Series(numbers_for(table["material"], by_metal), table.index, copy=False)

    stated = {name: means(variable) / unit for name, (variable, unit) in PROPERTIES.items()}
    # The water in a network presses on its plastic as it does on its metal.
    stated["pressure"] = stated["pressure"].where(metal, stated_mean("pressure", "", config))
    if (radius := means("radius")).notna().any():
        catalogue = dimensions.load_catalogue(config)
        sizes = table.assign(outside_diameter=table["outside_diameter"].fillna(2 * radius))
        usual = dimensions.look_up(sizes, decimal_year(table["install_date"]), catalogue)
        wall = stated["wall_thickness"].fillna(table["wall_thickness"])
        outside = 2 * (radius + wall.fillna(usual["wall_thickness"]))
        stated["outside_diameter"] = stated["outside_diameter"].fillna(outside)
    stated = {name: values.astype(float) for name, values in stated.items() if name not in settled}
    taken = {name: values.notna().to_numpy() for name, values in stated.items()}
    for name, values in [(name, values) for name, values in stated.items() if taken[name].any()]:
        if replaced := int(((table[name] - values).abs() > 1e-5 * values).sum()):
            log.add(
                "pipes",
                None,
                column=name,
                problem=f"{replaced:,} pipes have their own {name.replace('_', ' ')}, and the "
                "config's `variables` state another",
                action="the config's is used; leave its mean out to keep each pipe's own",
            )
        table[name] = values.fillna(table[name])
    soils = [soil for m in (config.model, *config.materials.values()) for soil in m.soils.values()]
    for name in (*PROPERTY_VARIABLES, "radius"):
        if any(name in soil and not soil[name].needs_mean for soil in soils):
            log.add(
                "pipes",
                None,
                problem=f"the config's `soils` state a mean {name}, which belongs to a whole pipe",
                action="used for that soil's blocks alone, not for defects or the safe pressure's "
                "base; state it under `variables`, or in a column",
            )
    return taken


def _fill_pressures(
    table: pd.DataFrame, overridden: Array | None, pressures: Mapping[str, pd.DataFrame]
) -> tuple[pd.api.extensions.ExtensionArray, Array]:
    """Fills `pressure`, and returns where it came from, and any peak that came with it."""
    pressure, peak = table["pressure"].to_numpy(float), np.full(len(table), np.nan)
    names, source = ["default", "layer", "config", *pressures], (~np.isnan(pressure)).astype(int)
    if overridden is not None:
        source[overridden] = names.index("config")
    for name, found in pressures.items():
        takes = (source == 0) & found["pressure"].notna().to_numpy()
        source[takes] = names.index(name)
        pressure = np.where(takes, found["pressure"], pressure)
        peak = np.where(takes, found.get("peak_pressure", np.nan), peak)
    table["pressure"] = pressure
    return pd.array(names, "str").take(source), peak


def _fill_properties(table: pd.DataFrame, config: Config, log: IssueLog) -> dict[str, Array]:
    """Fills the metal pipes and every pressure, and returns the rows assumed for each."""
    settings = config.catalogue
    usual = dimensions.look_up(
        table, decimal_year(table["install_date"]), dimensions.load_catalogue(config)
    )
    sized = usual["diameter"].notna().to_numpy()
    usual = usual.fillna({"pressure": settings.pressure, "cover": settings.cover})
    _apply_grades(table, log)
    _match_strengths(table, usual)
    usual["wall_thickness"] = usual_walls(table, usual, config)
    missing = {name: table[name].isna().to_numpy() & sized for name in dimensions.VALUES}
    missing["pressure"] = table["pressure"].isna().to_numpy()
    for name, rows in missing.items():
        table[name] = np.where(rows, usual[name], table[name])
    # Grey iron breaks without yielding, and each diameter follows from the other.
    missing["yield_strength"] &= ~table["material"].isin(BRITTLE).to_numpy()
    return {name: rows for name, rows in missing.items() if "diameter" not in name}


def _apply_grades(table: pd.DataFrame, log: IssueLog) -> None:
    if not table["grade"].count():
        return
    grades = table["grade"].where(table["material"].isin(STEELS))
    strengths = dimensions.grade_strengths(grades)
    strange = grades.notna() & strengths["yield_strength"].isna() & table["yield_strength"].isna()
    log.add(
        "pipes",
        table.loc[strange, ["file", "row"]],
        column="grade",
        value=grades[strange],
        problem="not an API 5L grade from B to X80",
        action="grade ignored; map it with inputs.pipes.values.grade, or give yield_strength",
    )
    for name in dimensions.STRENGTHS:
        table[name] = table[name].fillna(strengths[name])


def _match_strengths(table: pd.DataFrame, usual: pd.DataFrame) -> None:
    """Where one strength is given, the assumed one follows it."""
    steel = table["material"].isin(WELDED).to_numpy()
    catalogue = {name: usual[name].to_numpy(copy=True) for name in dimensions.STRENGTHS}
    for known, other in (dimensions.STRENGTHS, dimensions.STRENGTHS[::-1]):
        if not (rows := table[known].notna().to_numpy()).any():
            continue
        given, found = table[known].to_numpy()[rows], catalogue[other].copy()
        in_ratio = given * catalogue[other][rows] / catalogue[known][rows]
        partner = np.where(steel[rows], dimensions.partner_strength(known, given), in_ratio)
        found[rows] = np.where(np.isnan(partner), found[rows], partner)
        usual[other] = found


def _set_status(table: pd.DataFrame, config: Config, log: IssueLog) -> None:
    kind, materials = pd.factorize(table["material"])
    spelling, codes = pd.factorize(table["material_code"].fillna(""))
    metal = np.r_[materials.isin(METALS), False][kind]
    unknown = [f"unknown material '{code}'" if code else "no material" for code in codes]
    no_model = [f"no corrosion model for {name.replace('_', ' ')}" for name in materials]
    solid = table["wall_thickness"] >= table["outside_diameter"] / 2
    # The first case that fits decides: rows, status, column, reasons, and which of them.
    cases: list[tuple[Any, str, str, list[str], Any]] = [
        (table["age"] < 0, "not_assessed", "install_date", [f"laid after {config.as_of}"], 0),
        (~(table["length_m"] > 0), "not_assessed", "length", ["no length"], 0),
        ((kind < 0) & (codes == "")[spelling], "history_only", "material", unknown, spelling),
        (kind < 0, "history_only", "material", unknown, spelling),
        (~metal, "history_only", "", no_model, kind),
        (table["outside_diameter"].isna(), "history_only", "diameter", ["no diameter"], 0),
        (solid, "history_only", "wall_thickness", ["the wall is thicker than the radius"], 0),
    ]
    reason, problems = pd.factorize(table["problem"])
    reasons = list(problems)
    status = np.where(reason < 0, _STATUSES.index("assessed"), _STATUSES.index("not_assessed"))
    for fits, verdict, column, texts, which in cases:
        if not (rows := np.asarray(fits) & (reason < 0)).any():
            continue
        reason, status[rows] = (
            np.where(rows, len(reasons) + which, reason),
            _STATUSES.index(verdict),
        )
        reasons += texts
        if column:
            places, why = table.loc[rows, ["file", "row"]], np.array(reasons, object)[reason[rows]]
            log.add("pipes", places, column=column, problem=why, action=f"kept as {verdict}")
    table["status"] = pd.array(_STATUSES, "str").take(status)
    table["reason"] = pd.array([*reasons, ""], "str").take(reason)
    table["age"] = table["age"].where(table["age"] >= 0)


def _log_assumed(name: str, values: Array, log: IssueLog) -> None:
    """One line for a property: each segment's `assumed` already names the rows."""
    if len(values):
        low, high = np.fmin.reduce(values), np.fmax.reduce(values)
        span = f"{low:.4g}" if low == high else f"{low:.4g} to {high:.4g}"
        log.add(
            "pipes",
            None,
            column=name,
            problem=f"{len(values):,} metal pipes have no {name.replace('_', ' ')}",
            action=f"assumed from the catalogue ({span}), with wider scatter",
        )
