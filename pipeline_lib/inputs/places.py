"""A file's geometry: from its features, a text column, or x and y."""

import numpy as np
import shapely
from pyproj import CRS

from pipeline_lib.common import Array
from pipeline_lib.inputs.cells import as_text, is_placeholder
from pipeline_lib.inputs.convert import convert
from pipeline_lib.inputs.geometry import LONLAT, flat, named_crs, swapped, transform_points
from pipeline_lib.inputs.kinds import PLACE_COLUMNS, Field
from pipeline_lib.inputs.layers import shapes_from_text
from pipeline_lib.inputs.sheet import Sheet

_AREA_MARGIN = 3  # degrees: a grid is often used somewhat beyond its official area


def shapes_of(sheet: Sheet) -> Array:
    """Two-dimensional shapes, null where a row has none."""
    shapes = sheet.raw.decoded().shapes
    if shapes is None or has_mapped_place(sheet) or shapely.is_missing(shapes).all():
        has_xy = {"x", "y"} <= set(sheet.headers)
        if "geometry" in sheet.headers and not (has_xy and sheet.source.columns.get("x")):
            shapes = _from_text(sheet)
        else:
            shapes = _from_xy(sheet) if has_xy else np.full(len(sheet), None)
    shapes = flat(shapes)
    return swapped(shapes) if sheet.source.swap_xy else shapes


def has_mapped_place(sheet: Sheet) -> bool:
    return any(sheet.source.columns.get(name) for name in PLACE_COLUMNS)


def stated_crs(sheet: Sheet, points: Array) -> CRS | None:
    """The file's own system, unless it has none or its coordinates cannot be in it."""
    own, setting = sheet.raw.crs, sheet.request.setting("crs")
    if not sheet.source.crs:
        return own
    configured = named_crs(sheet.source.crs, setting)
    if own is None or own.equals(configured, ignore_axis_order=True):
        return configured
    if is_at_home(points, own).mean() >= 0.5:
        sheet.notice(f"the file has its own coordinate system, {own.name}", f"{setting} not used")
        return own
    sheet.notice(f"the coordinates do not fit the file's system, {own.name}", f"{setting} used")
    return configured


def corners(bounds: Array) -> Array:
    """One point for each of a spread of the shapes, whatever their order."""
    known = np.flatnonzero(np.logical_and.reduce([np.isfinite(side) for side in bounds.T]))
    return bounds[known[np.argsort(bounds[known, 0])][:: 1 + len(known) // 2000], :2]


def could_be_degrees(points: Array) -> Array:
    return (np.abs(points[:, 0]) <= 360) & (np.abs(points[:, 1]) <= 90)


def is_at_home(points: Array, crs: CRS) -> Array:
    """Which points lie in the part of the world that the system is for."""
    if crs.is_geographic:
        return could_be_degrees(points)
    lon, lat = transform_points(points, crs, LONLAT).T
    if crs.area_of_use is None:
        return np.isfinite(lon)
    west, south, east, north = crs.area_of_use.bounds
    width = (east - west) % 360 or 360
    with np.errstate(invalid="ignore"):
        along = (lon - west + _AREA_MARGIN) % 360 <= width + 2 * _AREA_MARGIN
    return along & (lat >= south - _AREA_MARGIN) & (lat <= north + _AREA_MARGIN)


def within(bounds: Array, window: Array) -> Array:
    west, south, east, north = bounds.T
    return (west >= window[0]) & (south >= window[1]) & (east <= window[2]) & (north <= window[3])


def _from_text(sheet: Sheet) -> Array:
    text = as_text(sheet.raw.cells[sheet.headers["geometry"]])
    shapes = shapes_from_text(text)
    unreadable = shapely.is_missing(shapes) & text.notna().to_numpy() & ~is_placeholder(text)
    sheet.note(unreadable, "geometry", "not a geometry in well-known text", "read as missing")
    return shapes


def _from_xy(sheet: Sheet) -> Array:
    fields = [Field(sheet.request.kind, name, "number") for name in "xy"]
    x, y = (values.to_numpy() for values, _ in sheet.each(convert, fields))
    known = np.isfinite(x) & np.isfinite(y)
    shapes = np.full(len(sheet), None)
    shapes[known] = shapely.points(x[known], y[known])
    return shapes
