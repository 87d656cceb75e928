"""Blocks: what makes pieces alike enough to share one curve."""

import hashlib
import json
from collections.abc import Collection
from typing import Any

import numpy as np
import pandas as pd

from pipeline_lib.common import Array, decimal_year, firsts
from pipeline_lib.config.network import Fittings
from pipeline_lib.config.schema import Config
from pipeline_lib.materials import BRITTLE, RECORDS, WELDED
from pipeline_lib.model.default_variables import COLUMN_VARIABLES
from pipeline_lib.model.lookups import numbers_for
from pipeline_lib.model.resolved import (
    catalogue_cov,
    is_assumed,
    is_overridden,
    signal_of,
    surge_of,
)
from pipeline_lib.parallel import in_parallel
from pipeline_lib.physics import fittings as shapes

# What a piece brings to its block; the rest comes from its segment.
PIECE_COLUMNS = ["component", "soil_class", "soil_factor", "exposure", "external_factor"]


def block_ids(definitions: pd.DataFrame) -> pd.Series:
    """A hash of each row, whatever the order of the columns, leaving out any `block_id`.

    Missing values do not count, so a column that a row does not use leaves its id alone.
    """
    table = definitions.drop(columns="block_id", errors="ignore")
    numbers = table.select_dtypes("number").columns
    cells = [(significant(c) if name in numbers else c).tolist() for name, c in table.items()]
    texts = (
        json.dumps(
            {k: v for k, v, has in zip(table, row, filled, strict=True) if has}, sort_keys=True
        )
        for row, filled in zip(
            zip(*cells, strict=True), table.notna().to_numpy().tolist(), strict=True
        )
    )
    hashes = [hashlib.sha256(text.encode()).hexdigest()[:12] for text in texts]
    return pd.Series(hashes, definitions.index, "str", name="block_id")


def significant(values: pd.Series | Array) -> Array:
    """Six significant digits, which hides the round-off of a change of units."""
    if isinstance(values, pd.Series):
        values = values.to_numpy(float, na_value=np.nan)
    numbers = np.array(values, float, ndmin=1) + 0.0
    sized = np.flatnonzero(np.isfinite(numbers) & (numbers != 0))
    scale = 10.0 ** (5 - np.floor(np.log10(np.abs(numbers[sized]))))
    numbers[sized] = np.round(numbers[sized] * scale) / scale
    return numbers


def band_pressure(pressure: pd.Series | Array, band: float) -> Array:
    """Up to the next multiple of `band`."""
    exact = significant(pressure)
    return significant(np.ceil(np.round(exact / band, 9)) * band) if band else exact


def band_cover(cover: pd.Series | Array, band: float) -> Array:
    """Down to a multiple of `band`, as wheel loads rise fast near the surface, but never to 0."""
    exact = significant(cover)
    if not band:
        return exact
    return np.where(exact < band, exact, significant(np.floor(np.round(exact / band, 9)) * band))


def pipe_definitions(
    segments: pd.DataFrame, config: Config, signals: Collection[str] = ()
) -> pd.DataFrame:
    """The columns of a block that come from a completed segment.

    `signals` are the pressure zones and groups that have pressure cycles of their own.
    """
    exact = ("outside_diameter", "wall_thickness", "yield_strength", "tensile_strength")
    laid = decimal_year(segments["install_date"])
    cov = {
        name: catalogue_cov(segments, name, config) for name in (*exact[1:], "pressure", "cover")
    }
    brittle = segments["material"].isin(BRITTLE)
    # Where one strength is given, the other follows it.
    either_strength = np.minimum(cov["yield_strength"], cov["tensile_strength"])
    # What the config states is one value for many pipes, so a band would save nothing.
    pressure, cover = (
        np.where(is_overridden(segments, name), significant(segments[name]), banded)
        for name, banded in (
            ("pressure", band_pressure(segments["pressure"], config.blocks.pressure_band)),
            ("cover", band_cover(segments["cover"], config.blocks.cover_band)),
        )
    )
    # A model gives each pipe a peak of its own, so that is banded too.
    peak = band_pressure(segments["peak_pressure"], config.blocks.pressure_band)
    modelled = segments["pressure_source"] == "model"
    surge = np.where(modelled, np.round(peak - pressure, 9), surge_of(segments))
    # A pipe column that is named as a variable reaches the modes through its block.
    own = [name for name in COLUMN_VARIABLES if name in segments]
    return pd.DataFrame(
        {
            "material": segments["material"],
            **{name: significant(segments[name]) for name in (*exact, *own)},
            "pressure": pressure,
            "surge": np.where(surge > 0, surge, np.nan),
            "cover": cover,
            "era": segments["era"],
            "coated": segments["coated"].to_numpy(bool, na_value=False),
            "lining_age": _age_on(segments["lining_date"], laid, config),
            "protection_age": _age_on(segments["protection_date"], laid, config),
            "signal": signal_of(segments, signals),
            "unit_length": numbers_for(segments["material"], unit_lengths(config)),
            "wall_cov": cov["wall_thickness"],
            "strength_cov": np.where(brittle, cov["tensile_strength"], either_strength),
            "pressure_cov": cov["pressure"],
            "cover_cov": cov["cover"],
            "pressure_assumed": is_assumed(segments, "pressure"),
        },
        copy=False,
    )


def unit_lengths(config: Config) -> dict[str, float]:
    """Metres of straight pipe that one curve stands for, by metal."""
    return {
        metal: config.materials.get(metal, config.model).unit_length
        or config.model.unit_length
        or record.unit_length
        for metal, record in RECORDS.items()
        if record.unit_length
    }


def assign_blocks(
    pieces: pd.DataFrame, segments: pd.DataFrame, config: Config, signals: Collection[str] = ()
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The tables of pieces and blocks.

    `pieces` has `segment`, `start`, `end`, `bend_radius` (m) and `PIECE_COLUMNS`.
    """
    segment = pieces["segment"].to_numpy()
    has_pieces = np.bincount(segment, minlength=len(segments)) > 0
    pipes = pipe_definitions(
        segments.drop(columns="geometry", errors="ignore")[has_pieces], config, signals
    )
    pipe = (np.cumsum(has_pieces) - 1)[segment]
    keys = pieces[[*PIECE_COLUMNS, "bend_radius"]].assign(pipe=row_kinds(pipes)[pipe])
    first = firsts(kind := row_kinds(keys))
    own = {name: keys[name].array.take(first) for name in (*PIECE_COLUMNS, "bend_radius")}
    own |= {name: pd.array(own[name], "str") for name in ("component", "soil_class", "exposure")}
    blocks = pd.DataFrame(
        own | {name: column.array.take(pipe[first]) for name, column in pipes.items()}
    )
    blocks = _with_fitting_factors(blocks, config)
    blocks.insert(0, "block_id", block_ids(blocks))

    straight = (blocks["component"] == "straight").to_numpy()[kind]
    length = (pieces["end"] - pieces["start"]).to_numpy() * segments["length_m"].to_numpy()[segment]
    table = pd.DataFrame(
        {
            "segment": segment,
            "id": segments["id"].array.take(segment),
            "block_id": blocks["block_id"].array.take(kind),
            "component": blocks["component"].array.take(kind),
            "length_m": length,
            "units": np.where(straight, length / blocks["unit_length"].to_numpy()[kind], 1.0),
            "age": segments["age"].to_numpy()[segment],
            "start": pieces["start"].to_numpy(),
            "end": pieces["end"].to_numpy(),
        }
    )
    return table, blocks.drop_duplicates("block_id").sort_values("block_id", ignore_index=True)


def row_kinds(table: pd.DataFrame) -> Array:
    """One number for each distinct row, in order of appearance."""
    return pd.factorize(_row_keys(table, sort=False))[0]


def row_order(table: pd.DataFrame, ties: Array) -> Array:
    """The rows sorted by their values, missing ones last. Equal rows come in the order `ties`."""
    return ties[np.argsort(_row_keys(table, sort=True)[ties], kind="stable")]


def _row_keys(table: pd.DataFrame, sort: bool) -> Array:
    def coded(column: pd.Series) -> tuple[Array, int]:
        codes, values = pd.factorize(column.values, sort=sort)
        codes = codes.astype(np.int32)
        codes[missing := codes < 0] = len(values)
        return codes, len(values) + bool(missing.any())

    keys, span = np.zeros(len(table), np.int64), 1
    for codes, count in in_parallel(coded, [column for _, column in table.items()]):
        if span * count >= 2**63:
            keys, span = pd.factorize(keys, sort=sort)[0], len(table)
        keys *= count
        keys += codes
        span *= count
    return keys


def _age_on(dates: pd.Series, laid: Array, config: Config) -> Array:
    """The pipe's age on each date, in whole years; NaN for work that is still to come."""
    year = decimal_year(dates)
    age = np.maximum(np.round(year - laid), 0) + 0.0
    return np.where(year <= decimal_year(config.as_of), age, np.nan)


def _with_fitting_factors(blocks: pd.DataFrame, config: Config) -> pd.DataFrame:
    """Steel fittings are welded. The others are cast or threaded: thicker, with free joints."""
    settings, component = config.fittings, blocks["component"]
    bend, tee, reducer = ((component == name).to_numpy() for name in ("bend", "tee", "reducer"))
    welded = blocks["material"].isin(WELDED).to_numpy()
    outside = blocks["outside_diameter"].to_numpy()
    wall = blocks["wall_thickness"].to_numpy()
    thickened = np.maximum(wall, np.minimum(wall * settings.jointed_wall_factor, outside / 4))
    wall = np.where(~welded & (component != "straight"), thickened, wall)
    radius = (outside - wall) / 2
    sweep = _bend_radius(blocks["bend_radius"].to_numpy(), outside, settings)
    hoop: list[Any] = [
        shapes.bend_hoop_factor(sweep, outside / 2),
        settings.tee_hoop_factor,
        shapes.cone_hoop_factor(settings.reducer_angle),
    ]
    bending = [
        shapes.welded_bend_factor(wall, sweep, radius),
        shapes.welded_tee_factor(wall, radius),
    ]
    return blocks.drop(columns="bend_radius").assign(
        wall_thickness=significant(wall),
        erosion_factor=np.where(bend | tee, config.exposures.erosion_factor, 1.0),
        hoop_factor=significant(np.select([bend, tee, reducer], hoop, 1.0)),
        bending_factor=significant(np.select([bend & welded, tee & welded], bending, 1.0)),
    )


def _bend_radius(given_m: Array, outside: Array, settings: Fittings) -> Array:
    """In mm. A listed radius is rounded down to half diameters, and is at least one diameter."""
    listed = np.maximum(np.floor(np.round(2000 * given_m / outside, 6)) / 2, 1)
    return outside * np.where(np.isnan(given_m), settings.bend_radius, listed)
