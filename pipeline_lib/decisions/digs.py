"""Where a dig or a soil test would most narrow the network's forecast.

To first order, the forecast's error is the sum over levels (material, soil class, block, segment)
of each member's expected failures times its error in ln corrosion rate. A dig reads the sum of
four such errors, so its worth is the variance that this reading removes. At stake is the part of
the one hazard that corrosion bears on: all but the background.
"""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from pipeline_lib.common import Array
from pipeline_lib.config.schema import Config
from pipeline_lib.decisions.plans import failure_weights
from pipeline_lib.decisions.ranking import in_order
from pipeline_lib.history.terms import FACTORS
from pipeline_lib.inputs.geometry import metric_crs, transform_points
from pipeline_lib.model.resolved import is_assumed
from pipeline_lib.network.blocks import row_kinds, significant
from pipeline_lib.network.placing import has_geometry
from pipeline_lib.shapes import Shapes

# On the digs of Velázquez et al. (2009), soil tests cut the error of ln depth from 0.70 to 0.55.
SOIL_SHARE = 1 - (0.55 / 0.70) ** 2
# Only this many segments, those with most at stake, are weighed as places to dig.
CANDIDATES = 20_000
COLUMN_TYPES = {
    "segment": "int64",
    **dict.fromkeys(("action", "reason"), "str"),
    **dict.fromkeys(("length_km", "failures_5y", "variance_share"), "float64"),
}


@dataclass
class _Level:
    """Sets of segments that share an error."""

    member: Array
    stake: Array
    prior: float
    readings: Array

    @classmethod
    def of(cls, member: Array, stake: Array, prior: float, readings: Array) -> "_Level":
        return cls(member, np.bincount(member, stake), prior, np.bincount(member, readings))

    def variance(self, members: Array | slice) -> Array:
        """Each reading sees this level's error through all the rest of the scatter."""
        return self.prior / (1 + self.readings[members] * self.prior / (1 - self.prior))


def dig_list(segments: pd.DataFrame, inspected: list[int], config: Config) -> pd.DataFrame:
    """The visits worth most, best first. `inspected` has the segment of each reading so far."""
    count = config.plans.digs
    failures = math.prod(segments[name] for name in ("brk_phys", *FACTORS)) + segments["brk_defect"]
    pipes = segments.assign(
        segment=np.arange(len(segments)),
        failures=failures,
        stake=significant(failures * failure_weights(segments)),
        readings=np.bincount(np.array(inspected, int), minlength=len(segments)),
    )
    rows = np.flatnonzero((pipes["stake"] > 0) | (pipes["status"] == "beyond_model"))
    pipes = pipes.take(rows[in_order(pipes["id"].take(rows), -pipes["stake"].to_numpy()[rows])])
    checks = _record_checks(pipes[pipes["status"] == "beyond_model"].head(-(-count // 3)))
    pipes = pipes[(pipes["status"] == "assessed") & (pipes["stake"] > 0)]
    visits = []
    if len(pipes):
        pipes = pipes.assign(stake=pipes["stake"] / pipes["stake"].max())
        levels, soil = _levels(pipes, config), _untested_areas(pipes, config)
        total = sum((level.stake**2 @ level.variance(slice(None))) for level in levels)
        total += soil["gain"].sum()
        visits = [*_digs(pipes, levels, count), *soil.head(count).to_dict("records")]
        visits = [
            visit | {"variance_share": visit["gain"] / total}
            for visit in visits
            if visit["gain"] > 0
        ]
        visits.sort(key=lambda visit: -visit["gain"])
    table = pd.DataFrame([*checks, *visits][:count], columns=list(COLUMN_TYPES)).astype(
        COLUMN_TYPES
    )
    table.insert(0, "id", segments["id"].array.take(table["segment"].to_numpy()))
    table.insert(0, "order", np.arange(len(table)) + 1)
    return table


def _record_checks(pipes: pd.DataFrame) -> list[dict[str, Any]]:
    reason = (
        "The model says that it should have failed: check its wall, pressure, date and defects."
    )
    return [
        {
            "segment": segment,
            "action": "check_records",
            "reason": reason,
            "length_km": length / 1000,
        }
        for segment, length in zip(pipes["segment"], pipes["length_m"], strict=True)
    ]


def _levels(pipes: pd.DataFrame, config: Config) -> list[_Level]:
    shares, readings = config.inspections.pooling, pipes["readings"].to_numpy()
    # What is known of listed defects says nothing of other pipes, nor the other way round.
    pooled = pipes["stake"].mask(pipes["mode"] == "defect", 0).to_numpy()
    keys = ["material", "soil_class", "block_id"]
    levels = [
        _Level.of(row_kinds(pipes[keys[: depth + 1]]), pooled, share, readings)
        for depth, share in enumerate((shares.material, shares.soil_class, shares.block))
    ]
    own = _Level.of(np.arange(len(pipes)), pipes["stake"].to_numpy(), shares.segment, readings)
    return [*levels, own]


def _digs(pipes: pd.DataFrame, levels: list[_Level], count: int) -> list[dict[str, Any]]:
    """One at a time, each weighed as if the earlier ones had been made."""
    members = [level.member[:CANDIDATES] for level in levels]
    open_to_dig = np.ones(len(members[0]), bool)
    noise = 1 - sum(level.prior for level in levels)
    cohort = levels[1]
    length, failures = (
        np.bincount(cohort.member, pipes[name]) for name in ("length_m", "failures")
    )
    variance = np.array([level.variance(m) for level, m in zip(levels, members, strict=True)])
    stake = np.array([level.stake[m] for level, m in zip(levels, members, strict=True)])
    # Each candidate reading's covariance with the forecast, and its own variance.
    bearing, scatter = (stake * variance).sum(axis=0), variance.sum(axis=0) + noise
    told = np.zeros((min(count, len(open_to_dig)), len(open_to_dig)))
    digs = []
    for made in range(len(told)):
        gain = bearing**2 / scatter
        best = int(np.argmax(np.where(open_to_dig, gain, -1)))
        open_to_dig[best] = False
        shared = (variance * [m == m[best] for m in members]).sum(axis=0)
        told[made] = (shared - told[:made, best] @ told[:made]) / np.sqrt(scatter[best])
        bearing = bearing - told[made] * bearing[best] / np.sqrt(scatter[best])
        scatter = scatter - told[made] ** 2
        pipe, like = pipes.iloc[best], cohort.member[best]
        digs.append(
            {
                "segment": pipe["segment"],
                "action": "dig",
                "reason": _dig_reason(pipe, int(cohort.readings[like])),
                "length_km": length[like] / 1000,
                "failures_5y": failures[like],
                "gain": gain[best],
            }
        )
    return digs


def _dig_reason(pipe: pd.Series, readings: int) -> str:
    if pipe["mode"] == "defect":
        return "Listed defects govern this pipe: measure the worst of them."
    material = pipe["material"].replace("_", " ").capitalize()
    soil = {"low": "mild", "unknown": "untested"}.get(pipe["soil_class"], pipe["soil_class"])
    count = {0: "no reading", 1: "one reading"}.get(readings, f"{readings} readings")
    return f"{material} in {soil} soil has {count} so far: measure its deepest pit."


def _untested_areas(pipes: pd.DataFrame, config: Config) -> pd.DataFrame:
    """For each map square with untested or partly tested soil, its riskiest pipe; best first."""
    untested = (pipes["soil_class"] == "unknown") | is_assumed(pipes, "soil_class")
    pipes = pipes[untested & has_geometry(pipes) & (pipes["mode"] != "defect")]
    if pipes.empty:
        return pd.DataFrame({"gain": []})
    lines = Shapes.of(pipes)
    middle = (lines.bounds[:, :2] + lines.bounds[:, 2:]) / 2
    square = transform_points(middle, lines.crs, metric_crs(lines))
    areas = pipes.groupby(list((square // config.soil.max_distance).T), sort=False)
    table = pd.DataFrame(
        {
            "segment": areas["segment"].first(),
            "action": "soil_test",
            "reason": "The soil here is untested or partly tested: make all five tests.",
            "length_km": areas["length_m"].sum() / 1000,
            "failures_5y": areas["failures"].sum(),
            "gain": SOIL_SHARE * areas["stake"].sum() ** 2,
        }
    )
    return table.sort_values("gain", ascending=False, kind="stable")
