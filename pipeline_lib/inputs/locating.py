"""Bring the places of records into the pipes' coordinate system, checked against the pipes."""

from dataclasses import dataclass
from pathlib import Path

import geopandas as gpd
import numpy as np
import pyogrio
import shapely
from pyproj import CRS

from pipeline_lib.common import Array
from pipeline_lib.config.schema import Config
from pipeline_lib.data_issues import IssueLog
from pipeline_lib.inputs.files import parts_of
from pipeline_lib.inputs.formats import is_gdal_layer
from pipeline_lib.inputs.geometry import (
    LONLAT,
    metres_per_unit,
    swapped,
    transform_points,
    usable_crs,
)
from pipeline_lib.inputs.layers import layer_name
from pipeline_lib.inputs.lines import pipe_lines
from pipeline_lib.inputs.parts import Part, parts_of_input
from pipeline_lib.inputs.places import (
    corners,
    could_be_degrees,
    is_at_home,
    shapes_of,
    stated_crs,
    within,
)
from pipeline_lib.inputs.sheet import Sheet
from pipeline_lib.inputs.table import open_sheet

_NEAR_METRES = 25_000


@dataclass(frozen=True)
class Surroundings:
    """The box around the pipes in which a record's place is believable."""

    crs: CRS
    box: shapely.Polygon

    def holds(self, shapes: Array, crs: CRS) -> Array:
        if crs != self.crs:
            shapes = shapely.transform(shapes, lambda xy: transform_points(xy, crs, self.crs))
        west, south, east, north = bounds = shapely.bounds(shapes).T
        left, low, right, high = self.box.bounds
        overlaps = (west <= right) & (south <= high) & (east >= left) & (north >= low)
        return overlaps & np.isfinite(bounds).all(axis=0)


_LAST_READ: dict[Path, tuple[str, Surroundings | None]] = {}


def surroundings_of(config: Config) -> Surroundings | None:
    """None if the pipes have no lines."""
    found = list(filter(None, map(_around_part, parts_of_input("pipes", config)[0])))
    if len(found) < 2:
        return next(iter(found), None)
    boxes = [gpd.GeoSeries([near.box], crs=near.crs).to_crs(found[0].crs)[0] for near in found]
    return Surroundings(found[0].crs, shapely.box(*shapely.total_bounds(boxes)))


def _around_part(part: Part) -> Surroundings | None:
    path, request = part.path, part.request
    if is_gdal_layer(path) and not request.source.crs and not request.source.swap_xy:
        # Most formats know their extent, which saves reading a large layer again.
        info = pyogrio.read_info(path, layer=layer_name(path, request), force_total_bounds=True)
        crs, bounds = usable_crs(info["crs"] and CRS(info["crs"])), info["total_bounds"]
        if crs and bounds and is_at_home(np.reshape(bounds, (2, 2)), crs).all():
            return around(np.array(bounds), crs)
    states = [(file, file.stat()) for file in parts_of(path)]
    key = repr(
        (request, [(file, at.st_size, at.st_mtime_ns, at.st_ctime_ns) for file, at in states])
    )
    # Each kind of record asks, and this reads all the pipes.
    if _LAST_READ.get(path, ("", None))[0] != key:
        lines = pipe_lines(open_sheet(path, part.name, request, IssueLog()))
        _LAST_READ[path] = key, around(lines.extent(), lines.crs) if lines and lines.crs else None
    return _LAST_READ[path][1]


def around(bounds: Array, crs: CRS) -> Surroundings:
    margin = _NEAR_METRES / metres_per_unit(crs)
    return Surroundings(crs, shapely.box(*(bounds + margin * np.array([-1, -1, 1, 1]))))


def record_places(sheet: Sheet, near: Surroundings | None) -> gpd.GeoSeries | None:
    shapes = shapes_of(sheet)
    bounds = shapely.bounds(shapes)
    at_origin = within(bounds, np.zeros(4))
    if at_origin.any() and (near is None or not near.box.intersects(shapely.Point(0, 0))):
        sheet.note(at_origin, "x", "the place 0, 0 is a placeholder", "read as missing")
        shapes[at_origin], bounds[at_origin] = None, np.nan
    if not len(points := corners(bounds)):
        return None
    stated = stated_crs(sheet, points)
    if near is not None:
        return _near_the_pipes(sheet, _repaired(sheet, shapes), stated, near)
    if stated is None and could_be_degrees(points).mean() < 0.5:
        action = f"places not used; see {sheet.request.setting('crs')}"
        sheet.notice("the file has no coordinate system, and the pipes have no lines", action)
        return None
    return gpd.GeoSeries(_repaired(sheet, shapes), crs=stated or LONLAT)


def _repaired(sheet: Sheet, shapes: Array) -> Array:
    invalid = shapely.get_dimensions(shapes) == 2
    invalid[invalid] = ~shapely.is_valid(shapes[invalid])
    shapes[invalid] = shapely.make_valid(shapes[invalid])
    sheet.note(invalid, "geometry", "the polygon crosses itself", "repaired")
    return shapes


def _near_the_pipes(
    sheet: Sheet, shapes: Array, stated: CRS | None, near: Surroundings
) -> gpd.GeoSeries | None:
    present = ~shapely.is_missing(shapes)

    def trial(crs: CRS) -> tuple[CRS, Array, Array]:
        fits = near.holds(shapes, crs)
        if (turned := present & ~fits).any():
            turned[turned] = near.holds(swapped(shapes[turned]), crs)
        return crs, fits, turned

    trials = map(trial, [stated] if stated else [near.crs, LONLAT])
    crs, fits, fits_turned = max(trials, key=lambda t: ((t[1] | t[2]).sum(), t[1].sum()))
    if not (fits | fits_turned).any():
        return _all_far(sheet, shapes, stated)
    if stated is None:
        action = f"read as {crs.name}, which fits the pipes; see {sheet.request.setting('crs')}"
        sheet.notice("the file has no coordinate system", action)
    if fits_turned.sum() > fits.sum() and _pipes_may_be_swapped(sheet, shapes, crs, near):
        sheet.fail(
            "its places fit the pipes only with x and y swapped. Set swap_xy: true on whichever "
            f"has latitude first: {sheet.request.setting('swap_xy')} or inputs.pipes.swap_xy."
        )
    stray = present & ~fits & ~fits_turned
    sheet.note(fits_turned, "x", "x and y are swapped", "swapped back")
    sheet.note(stray, "x", "the place is far from every pipe", "place not used")
    sheet.far = stray
    shapes[fits_turned], shapes[stray] = swapped(shapes[fits_turned]), None
    return gpd.GeoSeries(shapes, crs=crs)


def _pipes_may_be_swapped(sheet: Sheet, shapes: Array, crs: CRS, near: Surroundings) -> bool:
    """Two columns are easily mixed up; between two layers in degrees there is no telling."""
    possible_as_given = is_at_home(corners(shapely.bounds(shapes)), crs).all()
    return bool(near.crs.is_geographic and possible_as_given and "x" not in sheet.headers)


def _all_far(sheet: Sheet, shapes: Array, stated: CRS | None) -> gpd.GeoSeries | None:
    setting = sheet.request.setting("crs")
    problem = f"no place in it is within {_NEAR_METRES // 1000} km of the pipes"
    in_degrees = could_be_degrees(corners(shapely.bounds(shapes))).all()
    if sheet.request.record.is_regional and in_degrees and (stated or LONLAT).is_geographic:
        sheet.notice(problem, f"used as it is; see {setting}")
        return gpd.GeoSeries(shapes, crs=stated or LONLAT)
    if "pipe_id" in sheet.headers or "pipe_id" in sheet.source.constants:
        sheet.notice(problem, f"only the pipe ids are used; see {setting}")
    else:
        reading = f"read as {stated.name}" if stated else "it has no coordinate system, and"
        sheet.fail(f"{reading} {problem}. Set {setting}, or check inputs.pipes.crs.")
    return None
