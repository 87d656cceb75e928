"""Cuts segments where the ground changes, and gives each fitting its ground."""

import numpy as np
import pandas as pd

from pipeline_lib.common import SOIL_CLASSES, Array
from pipeline_lib.materials import METALS
from pipeline_lib.network.blocks import PIECE_COLUMNS
from pipeline_lib.network.edges import STEPS, Edges, distinct
from pipeline_lib.network.exposures import ExposureMap
from pipeline_lib.network.fittings import TYPES
from pipeline_lib.network.soil_map import SoilMap
from pipeline_lib.network.soil_samples import UNKNOWN, class_names
from pipeline_lib.parallel import in_batches

# A stretch shorter than this, in metres, is round-off where a pipe ends on a boundary.
SLIVER = 0.005
COMPONENTS = [*TYPES, "straight"]
_STRAIGHT = COMPONENTS.index("straight")
_OF_FITTINGS = ("segment", "fraction", "bend_radius", "galvanic", "point")

Columns = dict[str, Array]


def survey_ground(
    segments: pd.DataFrame,
    edges: Edges,
    fittings: pd.DataFrame,
    soil: SoilMap,
    exposures: ExposureMap,
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The segments with their worst known soil and all their exposures, and the assessed pieces.

    A soil class counts as assumed where the tests that were not made could change it.
    """
    length, assessed = (
        segments["length_m"].to_numpy(),
        (segments["status"] == "assessed").to_numpy(),
    )
    borders = np.sort(np.r_[soil.areas.cuts(edges), exposures.areas.cuts(edges)])
    listed = {name: fittings[name].to_numpy() for name in _OF_FITTINGS}
    listed["component"] = fittings["type"].cat.codes.to_numpy()
    listed = _chosen(listed, assessed[listed["segment"]])

    def survey(rows: slice) -> tuple[Columns, Columns]:
        own, limits = edges.of_segments(rows), np.array([rows.start, rows.stop])
        crossed = borders[slice(*np.searchsorted(borders, limits * STEPS))]
        cuts = np.r_[own.jumps(), soil.grid_cuts(own), crossed] - rows.start * STEPS
        segment, start, middle = _stretches(cuts, length[rows])
        segment += rows.start
        fitted = _chosen(listed, slice(*np.searchsorted(listed["segment"], limits)))
        points = np.r_[own.points_at(segment, middle), fitted["point"]]
        places = {
            "segment": np.r_[segment, fitted["segment"]],
            "start": np.r_[start, fitted["fraction"]],
            "component": np.r_[np.full(len(segment), _STRAIGHT, np.int8), fitted["component"]],
            "bend_radius": np.r_[np.full(len(segment), np.nan), fitted["bend_radius"]],
        }
        galvanic = np.r_[np.zeros(len(segment), bool), fitted["galvanic"]]
        ground = places | soil.at(points) | exposures.at(points, galvanic)
        worst = _worst(_chosen(ground, slice(len(segment))))
        return worst, _pieces(_chosen(ground, assessed[ground["segment"]]))

    worst, pieces = (
        {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}
        for parts in zip(*in_batches(survey, len(segments)), strict=True)
    )
    partial = worst["partial"] & segments["material"].isin(METALS).to_numpy()
    kind, lists = pd.factorize(segments["assumed"])
    lists = [*lists, *(f"{names},soil_class".lstrip(",") for names in lists)]
    described = segments.assign(
        soil_class=class_names(worst["soil_class"]),
        soil_score=np.round(worst["soil_score"], 2),
        assumed=pd.array(lists, "str").take(kind + partial * (len(lists) // 2)),
        exposure=exposures.names(worst["exposure"]),
    )
    named = {
        "component": pd.Categorical.from_codes(pieces["component"], COMPONENTS),
        "soil_class": pd.Categorical.from_codes(pieces["soil_class"], list(SOIL_CLASSES)),
        "exposure": exposures.names(pieces["exposure"]),
    }
    return described, pd.DataFrame(pieces | named, copy=False)


def _pieces(ground: Columns) -> Columns:
    """Neighbouring stretches of like ground joined, and after each segment's its fittings."""
    changes = np.any([_changes(ground[name]) for name in ("segment", *PIECE_COLUMNS)], axis=0)
    pieces = _chosen(ground, changes | (ground["component"] != _STRAIGHT))
    stretch, segment, start = pieces["component"] == _STRAIGHT, pieces["segment"], pieces["start"]
    end = start.copy()
    end[stretch] = _ends(segment[stretch], start[stretch])
    return _chosen(pieces | {"end": end}, np.argsort(segment, kind="stable"))


def _worst(stretches: Columns) -> Columns:
    """By segment."""
    first, classes = np.flatnonzero(_changes(stretches["segment"])), stretches["soil_class"]
    known = np.maximum.reduceat(np.where(classes == UNKNOWN, -1, classes), first)
    return {
        "soil_class": np.where(known < 0, UNKNOWN, known),
        "soil_score": np.fmax.reduceat(stretches["soil_score"], first),
        "partial": np.logical_or.reduceat(stretches["partial"], first),
        "exposure": np.bitwise_or.reduceat(stretches["exposure"], first),
    }


def _chosen(columns: Columns, rows: Array | slice) -> Columns:
    return {name: values[rows] for name, values in columns.items()}


def _stretches(cuts: Array, length: Array) -> tuple[Array, Array, Array]:
    """Segment, start and middle of the stretches between cuts."""
    segment, steps = np.divmod(distinct(np.r_[np.arange(len(length)) * STEPS, cuts]), STEPS)
    start = steps / STEPS
    share = _ends(segment, start) - start
    kept = share * length[segment] >= SLIVER
    kept |= (start == 0) & (np.bincount(segment[kept], minlength=len(length)) == 0)[segment]
    segment, start, middle = segment[kept], start[kept], (start + share / 2)[kept]
    start[np.diff(segment, prepend=-1) != 0] = 0
    return segment, start, middle


def _ends(segment: Array, start: Array) -> Array:
    return np.where(np.diff(segment, append=-1) == 0, np.roll(start, -1), 1.0)


def _changes(values: Array) -> Array:
    """Where a value differs from the one before."""
    return np.diff(np.nan_to_num(values, nan=-1), prepend=-2) != 0
