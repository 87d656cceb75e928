"""The highest pressure at which a segment meets its target in the coming year.

A rise counts the failures on the day that it is made. A fall takes no credit for the pipe having
survived a higher pressure, because that reprieve lasts only until corrosion catches up.
No rise goes beyond the design pressure.
"""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
import pandas as pd

from pipeline_lib.common import Array
from pipeline_lib.config.schema import Config
from pipeline_lib.decisions.targets import REACHED, Target
from pipeline_lib.model.resolved import surge_of
from pipeline_lib.risk.field_law import field_law
from pipeline_lib.risk.hazard import Hazard
from pipeline_lib.simulation.change import Change, Request

FALLS = (0.1, 0.4, 0.7, 0.88)
RISES = (1.04, 1.15, 1.35, 1.65, 2.2, 3.0)
WAYS = {"falls": FALLS, "rises": RISES}
FACTORS = np.array([*FALLS, 1, *RISES])
TODAY = len(FALLS)
# Pressure is found to a few percent even where the hazard is a third off.
_ERROR = 0.3
_HALVINGS = 8
_BASES = ("no pressure meets the target", "listed defect", "design pressure", "at least", "target")


class Listed(NamedTuple):
    """Next year's hazards of listed defects, each by [one of FACTORS, one of `rows`]."""

    rows: Array
    worst_km: Array
    worst_defect: Array

    @classmethod
    def none(cls) -> "Listed":
        return cls(np.zeros(0, int), *np.zeros((2, len(FACTORS), 0)))


class Ladder(NamedTuple):
    physics: Array
    """Next year's hazard, by [one of FACTORS, segment]."""
    listed: Listed

    def take(self, rows: slice) -> "Ladder":
        at, *hazards = self.listed
        inside = (at >= rows.start) & (at < rows.stop)
        listed = Listed(at[inside] - rows.start, *(each[:, inside] for each in hazards))
        return Ladder(self.physics[:, rows], listed)


def ladder_request(way: str, allowed: float) -> Request:
    """`allowed` is the strictest target, as the yearly hazard of one unit."""
    changes = [Change(factor, from_new=factor < 1) for factor in WAYS[way]]
    return Request(changes, (0, 1), _ERROR, float(f"{allowed / 2:.3g}"), (512, 4096))


def safe_pressure_table(
    ladder: Ladder,
    hazard: Hazard,
    target: Target,
    segments: pd.DataFrame,
    of_defects: Array,
    config: Config,
) -> pd.DataFrame:
    """`of_defects` is the lowest safe pressure of each segment's listed defects, or NaN."""
    today, overhang, count = hazard.in_year(0), hazard.overhang(0), len(segments)
    metal = np.flatnonzero(ladder.physics.any(axis=0))
    at, worst_km, worst_defect = ladder.listed
    sides = (metal, ladder.physics[:, metal]), (at, worst_km), (at, worst_defect)

    def meets(factor: Array, hazards: Iterable[Array]) -> Array:
        physics, *listed = whole = np.zeros((len(sides), count))
        for spread, (rows, _), values in zip(whole, sides, hazards, strict=True):
            spread[rows] = values
        parts = today.changed(physics, field_law(factor, config))
        return target.share(parts.per_km(hazard.km, overhang), *listed) < REACHED

    rungs = np.array(
        [meets(factor, (each[rung] for _, each in sides)) for rung, factor in enumerate(FACTORS)]
    )
    # Pipe that misses its target today gets no headroom, nor does pipe of unknown strength.
    rungs[TODAY] = target.share_in(hazard, 0) < REACHED
    has_strength = segments["pf_1y"].notna().to_numpy()
    rungs[TODAY + 1 :] = np.logical_and.accumulate(rungs[TODAY:])[1:] & has_strength
    last = len(FACTORS) - 1 - rungs[::-1].argmax(axis=0)
    is_top = last >= np.where(has_strength, len(FACTORS) - 1, TODAY)
    low, high = FACTORS[last], FACTORS[last + ~is_top]
    below = np.minimum(last, len(FACTORS) - 2)
    for _ in range(_HALVINGS):
        middle = (low + high) / 2
        safe = meets(middle, (_between(below[rows], middle[rows], each) for rows, each in sides))
        low, high = np.where(safe, middle, low), np.where(safe, high, middle)

    pressure = np.where(rungs.any(axis=0), low * segments["pressure"], np.nan)
    highest = np.fmax(_design_pressure(segments, config), segments["pressure"].to_numpy())
    capped = np.minimum(pressure, highest)
    cases = [np.isnan(pressure), of_defects < capped, capped < pressure, is_top]
    case = np.select(cases, range(len(cases)), len(cases))
    table = pd.DataFrame(
        {
            "safe_press": np.where(case == 1, of_defects, capped),
            "safe_basis": pd.array(_BASES, "str").take(case),
        }
    )
    return table[segments["pressure"].notna() | ~rungs.any(axis=0)]


def _design_pressure(segments: pd.DataFrame, config: Config) -> Array:
    """The mean pressure whose peak takes the sound wall to the design factor, by Barlow."""
    at_yield = 2 * segments["wall_thickness"] * segments["yield_strength"]
    design = config.catalogue.design_factor * at_yield / segments["outside_diameter"]
    return design.fillna(np.inf).to_numpy(float) - surge_of(segments)


def _between(rung: Array, factor: Array, hazards: Array) -> Array:
    """The hazard at a `factor` that lies between each segment's `rung` and the next."""
    segment, low, high = np.arange(len(rung)), FACTORS[rung], FACTORS[rung + 1]
    below, above = hazards[rung, segment], hazards[rung + 1, segment]
    share = (factor - low) / (high - low)
    # What a rise adds grows as a power of its size, and at first in proportion to it.
    rises = low > 1
    start = np.where(rises, np.minimum(hazards[TODAY], 0.999 * np.minimum(below, above)), 0)
    with np.errstate(all="ignore"):
        along = np.where(
            rises, np.log((factor - 1) / (low - 1)) / np.log((high - 1) / (low - 1)), share
        )
    floor = np.maximum(below - start, 1e-6 * (above - start))
    curved = start + floor ** (1 - along) * (above - start) ** along
    return np.where(low == 1, below + share * (above - below), curved)
