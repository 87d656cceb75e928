"""Which segment a record belongs to."""

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from pipeline_lib.common import Array
from pipeline_lib.inputs.geometry import metric_crs
from pipeline_lib.inputs.ids import match_ids, parts_named
from pipeline_lib.parallel import by_rows
from pipeline_lib.shapes import Shapes, is_undecoded


def place(
    records: pd.DataFrame,
    segments: pd.DataFrame,
    tolerance_m: float,
    eligible: Array | None = None,
    precedence: Array | None = None,
) -> pd.DataFrame:
    """For each record: `segment` (-1 for none), `distance_m`, `matched_by` and `fraction`.

    A record goes to the pipe that it names, however far away; of a pipe in several parts, to the
    nearest, or else the longest. Otherwise it goes to the nearest `eligible` line within the
    tolerance, by default any that is not retired. Lines equally near are told apart by id, or go
    to the one with the lowest `precedence`.
    """
    segment = np.full(len(records), -1)
    if eligible is None:
        eligible = ~is_retired(segments)
    own, part = _named_pairs(records, segments)
    first = np.unique(own, return_index=True)[1]
    segment[own[first]] = part[first]
    named = segment >= 0
    distance, fraction = np.full((2, len(records)), np.nan)
    located, drawn = has_geometry(records), has_geometry(segments)
    if located.any() and drawn.any():
        lines = Shapes.of(segments)
        points = records.geometry.to_crs(metric_crs(lines)).centroid
        seekers, measured = np.flatnonzero(located & ~named), located[own] & drawn[part]
        own, part, allowed = own[measured], part[measured], drawn & np.asarray(eligible)
        seeker, near = _lines_around(points.iloc[seekers], lines, allowed, tolerance_m)
        pairs = _measure(points, lines, np.r_[own, seekers[seeker]], np.r_[part, near])
        pairs = pairs[named[pairs["record"]] | (pairs["millimetres"] <= tolerance_m * 1000)]
        order = segments["id"].array if precedence is None else precedence
        pairs["order"] = order.take(pairs["segment"].to_numpy())
        best = pairs.sort_values(["millimetres", "order"]).drop_duplicates("record")
        record = best["record"].to_numpy()
        segment[record] = best["segment"]
        distance[record], fraction[record] = best["distance_m"], best["fraction"]
    how = pd.Series(np.where(named, "id", "nearest"), records.index, "str").where(segment >= 0)
    return pd.DataFrame(
        {"segment": segment, "distance_m": distance, "matched_by": how, "fraction": fraction}
    )


def is_retired(segments: pd.DataFrame) -> Array:
    if "removal_date" not in segments:
        return np.zeros(len(segments), bool)
    return segments["removal_date"].notna().to_numpy()


def _named_pairs(records: pd.DataFrame, segments: pd.DataFrame) -> tuple[Array, Array]:
    """Each record with each segment that its id may mean, the likeliest first."""
    if "pipe_id" not in records or records["pipe_id"].isna().all():
        return np.empty(0, int), np.empty(0, int)
    exact = match_ids(records["pipe_id"], segments)
    sure, open_ = np.flatnonzero(exact >= 0), (exact < 0) & records["pipe_id"].notna().to_numpy()
    if not open_.any():
        return sure, exact[sure]
    record, part = parts_named(records["pipe_id"].where(open_), segments)
    pairs = pd.DataFrame(segments).reindex(columns=["id", "status", "length_m", "install_date"])
    pairs = pairs.iloc[part].reset_index(drop=True)
    day = records["date"].to_numpy()[record] if "date" in records else np.datetime64("NaT")
    pairs = pairs.assign(
        record=record,
        part=part,
        is_later=pairs["install_date"].to_numpy("datetime64[s]") > day,
        shortness=-pairs["length_m"].round(3),
    )
    assessed = pairs["status"] != "not_assessed"
    pairs = pairs[assessed | ~pairs["record"].isin(pairs["record"][assessed])]
    pairs = pairs.sort_values(["is_later", "shortness", "id"])
    return np.r_[sure, pairs["record"]], np.r_[exact[sure], pairs["part"]]


def has_geometry(table: pd.DataFrame) -> Array:
    """Which rows have a place on the map."""
    if is_undecoded(table):
        return table["geometry"].notna().to_numpy(copy=True)
    if not isinstance(table, gpd.GeoDataFrame) or table.crs is None:
        return np.zeros(len(table), bool)
    shapes = table.geometry.to_numpy()
    return ~(shapely.is_missing(shapes) | shapely.is_empty(shapes))


def _lines_around(
    points: gpd.GeoSeries, lines: Shapes, allowed: Array, reach: float
) -> tuple[Array, Array]:
    """Candidate pairs, sought in the lines' own CRS so that few lines need decoding."""
    if points.empty:
        return np.empty(0, int), np.empty(0, int)
    x, y, half = points.x.to_numpy(), points.y.to_numpy(), 1.05 * reach + 1
    boxes = gpd.GeoSeries(shapely.box(x - half, y - half, x + half, y + half), crs=points.crs)
    boxes = boxes.to_crs(lines.crs)
    close = np.flatnonzero(allowed & _may_overlap(lines.bounds, boxes.bounds.to_numpy()))
    line, point = boxes.sindex.query(lines.take(close).decoded())
    return point, close[line]


def _may_overlap(bounds: Array, others: Array) -> Array:
    """Which of the `bounds` share a cell of a grid with any of the `others`."""
    others, side = others[np.isfinite(others).all(axis=1)], int(2 * len(bounds) ** 0.5) + 1
    if not len(others):
        return np.zeros(len(bounds), bool)
    low, high = np.tile(others[:, :2].min(axis=0), 2), np.tile(others[:, 2:].max(axis=0), 2)

    def cells(boxes: Array) -> Array:
        """The first column and row of each, and those after its last."""
        steps = np.nan_to_num((boxes - low) / (high - low) * side).clip(0, side - 1)
        return (steps.astype(int) + np.array([0, 0, 1, 1])).T

    west, south, east, north = cells(others)
    marks = np.zeros((side + 2, side + 2), np.int32)
    for column, row, sign in (
        (west, south, 1),
        (east, south, -1),
        (west, north, -1),
        (east, north, 1),
    ):
        np.add.at(marks, (column + 1, row + 1), sign)
    # Summed once, the marks cover each box; twice, they count the covered cells before each corner.
    before = _summed(_summed(marks) > 0)

    def overlaps(boxes: Array) -> Array:
        west, south, east, north = cells(boxes)
        return before[east, north] + before[west, south] > before[west, north] + before[east, south]

    return by_rows(overlaps, bounds)


def _summed(grid: Array) -> Array:
    return grid.cumsum(axis=0, dtype=np.int32).cumsum(axis=1, dtype=np.int32)


def _measure(points: gpd.GeoSeries, lines: Shapes, record: Array, segment: Array) -> pd.DataFrame:
    used, position = np.unique(segment, return_inverse=True)
    near = lines.take(used).decoded().to_crs(points.crs).to_numpy()[position]
    spots = points.to_numpy()[record]
    distance = shapely.distance(near, spots)
    with np.errstate(invalid="ignore"):  # a line of no length has no fraction
        fraction = shapely.line_locate_point(near, spots, normalized=True)
    return pd.DataFrame(
        {
            "record": record,
            "segment": segment,
            "distance_m": distance,
            "millimetres": np.round(distance * 1000),
            "fraction": fraction,
        }
    )
