"""All that the forecast may learn from: the pipes and their breaks, as known on one day."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from pipeline_lib.common import Array, decimal_year
from pipeline_lib.history.hazards import Hazards
from pipeline_lib.history.neighbours import labels_of
from pipeline_lib.history.published import KINDS, UNKNOWN_MATERIAL
from pipeline_lib.history.window import Window

SEGMENT_COLUMNS = [
    *("id", "status", "material", "diameter", "outside_diameter", "length_m", "install_date"),
    *("date_estimated", "lining_date", "group", "pressure_zone", "soil_class", "exposure"),
    "removal_date",
]
# Older years of a log would weigh next to nothing.
LONGEST_MEMORY = 50
# Install dates are often bare years, so a break in the first year may be the replaced pipe's.
_BEDDING_IN = 1.0


@dataclass(frozen=True)
class Experience:
    day: float
    """The decimal year from which to forecast."""
    pipes: pd.DataFrame
    """Rows of `pipe_table`."""
    hazards: Hazards
    """Of all segments."""
    window: Window
    since: Array
    """For each pipe, the year from which its record describes it."""
    until: Array
    broken: Array
    """For each break, its pipe's position in `pipes`."""
    times: Array
    """For each break, its decimal year."""
    borrows: Array
    """For each pipe, whether it has no physics of its own, and takes that of its like."""

    @cached_property
    def material(self) -> Array:
        """For each pipe, its position in `KINDS`."""
        return self.pipes["material"].cat.codes.to_numpy(np.int64)

    @cached_property
    def in_service(self) -> Array:
        return self.pipes["removed"].isna().to_numpy()

    @cached_property
    def modelled(self) -> Array:
        """For each pipe, whether physics explains some of its breaks."""
        own = self.pipes["modelled"].to_numpy()
        lenders = np.bincount(self.material, own & ~self.borrows, len(KINDS))
        return np.where(self.borrows, lenders[self.material] > 0, own)

    @property
    def year_starts(self) -> Array:
        """Of the years that the log touches, counted back from `day`."""
        first, last = (round(end - self.day, 6) for end in (self.window.start, self.window.end))
        return self.day + np.arange(math.floor(first), math.ceil(last))

    @property
    def year_of_break(self) -> Array:
        """For each break, its position in `year_starts`."""
        return np.maximum(np.searchsorted(self.year_starts, self.times, "right") - 1, 0)

    def watched(self, start: float) -> Array:
        """For each pipe, the share of the year from `start` that its record covers."""
        return np.maximum(np.minimum(self.until, start + 1) - np.maximum(self.since, start), 0)

    @cached_property
    def physical(self) -> Array:
        """The positions of the pipes that have physics, their own or borrowed."""
        return np.flatnonzero((self._columns < self.hazards.rates.shape[1] - 1) | self.borrows)

    def physics(self, start: float) -> Array:
        """For each of `physical`, failures per km in the year from `start`; level past the last."""
        table, (columns, km, borrowers, likeness) = self.hazards.rates, self._lending
        row, part = divmod(round(start - self.hazards.first_year, 6), 1)
        first, second = np.clip([int(row), int(row) + 1], 0, len(table) - 1)
        rates = table[first] if part == 0 else table[first] * (1 - part) + table[second] * part
        rates = rates.take(columns).astype(float)
        if len(borrowers):
            lends, borrowed = km * (rates > 0), np.zeros(len(borrowers))
            # By decade and material, and failing that by material. Undated pipes have decade 0.
            cells = (likeness.max() // len(KINDS) + 1) * len(KINDS)
            fine = np.array([np.bincount(likeness, each, cells) for each in (lends, lends * rates)])
            coarse = fine.reshape(2, -1, len(KINDS)).sum(axis=1)
            for length, failures in (
                coarse[:, likeness[borrowers] % len(KINDS)],
                fine[:, likeness[borrowers]],
            ):
                np.divide(failures, length, out=borrowed, where=length > 0)
            rates[borrowers] = borrowed
        return rates

    def tally(self, weights: Array | None = None) -> Array:
        return np.bincount(self.broken, weights, len(self.pipes)).astype(float)

    @cached_property
    def _columns(self) -> Array:
        return self.hazards.column[self.pipes["segment"].to_numpy()]

    @cached_property
    def _lending(self) -> tuple[Array, Array, Array, Array]:
        """Among `physical`: the columns, the km that each lends, the borrowers, and like labels."""
        km, laid = (self.pipes[name].to_numpy()[self.physical] for name in ("km", "laid"))
        borrows, decade = self.borrows[self.physical], pd.factorize(np.floor(laid / 10))[0] + 1
        likeness = self.material[self.physical] + len(KINDS) * decade
        return self._columns[self.physical], km * ~borrows, np.flatnonzero(borrows), likeness


def pipe_table(segments: pd.DataFrame, x: Any = np.nan, y: Any = np.nan) -> pd.DataFrame:
    """The segments in service or retired, in order of id so that the order of rows cannot matter.

    `x` and `y` are their middles, in metres. An estimated install date is left out: it comes from
    other pipes, later ones included.
    """
    size = segments["diameter"].fillna(segments["outside_diameter"])
    material = segments["material"].fillna(UNKNOWN_MATERIAL)
    in_service = (segments["status"] != "not_assessed").to_numpy()
    removed = np.where(in_service, np.nan, decimal_year(segments["removal_date"]))
    table = pd.DataFrame(
        {
            "segment": np.arange(len(segments)),
            "km": segments["length_m"] / 1000,
            "material": material.astype("category").cat.set_categories(KINDS),
            "size": size.round(3),
            "modelled": segments["status"].isin(["assessed", "beyond_model"]),
            "laid": np.where(
                segments["date_estimated"], np.nan, decimal_year(segments["install_date"])
            ),
            "lined": decimal_year(segments["lining_date"]),
            "removed": removed,
            "soil_class": segments["soil_class"].fillna("unknown").astype("category"),
            "exposed": segments["exposure"].fillna("") != "",
            "group": segments["group"].astype("category").cat.codes,
            "zone": segments["pressure_zone"].astype("category").cat.codes,
            "x": x,
            "y": y,
        }
    )
    order = segments["id"].argsort().to_numpy()
    order = order[(in_service | (~np.isnan(removed) & (table["km"] > 0).to_numpy()))[order]]
    table = table.take(order).reset_index(drop=True)
    return table.drop(columns=["x", "y"]).assign(**labels_of(table))


def remembered(window: Window, day: float) -> Window:
    """The part of the log's `window` that a forecast from `day` learns from."""
    end = min(window.end, day)
    return Window(max(window.start, end - LONGEST_MEMORY), end)


def known_on(
    day: float,
    pipes: pd.DataFrame,
    breaks: pd.DataFrame,
    hazards: Hazards,
    window: Window,
    *,
    trial: bool = False,
) -> Experience:
    """Leaves out the pipes, linings, removals and `breaks` (`segment`, `time`) after `day`.

    A lining starts a pipe's record afresh. Retired pipes have no physics of their own. Nor, in a
    `trial`, have undated ones, since their estimated age rests on pipes laid later.
    """
    window = remembered(window, day)
    pipes = pipes[~(pipes["laid"] >= day)] if trial else pipes
    pipes = pipes.reset_index(drop=True)
    borrows = pipes["removed"].notna() | (pipes["laid"].isna() & pipes["modelled"] & trial)
    for event in ("lined", "removed"):
        pipes[event] = pipes[event].where(pipes[event] <= day)
    since = np.fmax(np.fmax(pipes["laid"] + _BEDDING_IN, pipes["lined"]), window.start).to_numpy()
    # The break that ends a pipe's life is logged on the day of its removal.
    until = np.fmin(pipes["removed"] + 1 / 365, window.end).to_numpy()
    breaks = breaks.sort_values(["time"])
    position = np.full(len(hazards.column) + 1, -1)
    position[pipes["segment"]] = np.arange(len(pipes))
    broken = position[breaks["segment"].to_numpy(int)]
    broken, times = broken[broken >= 0], breaks["time"].to_numpy()[broken >= 0]
    seen = (times >= since[broken]) & (times < until[broken])
    return Experience(
        day, pipes, hazards, window, since, until, broken[seen], times[seen], borrows.to_numpy()
    )
