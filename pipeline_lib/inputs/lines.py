"""The pipes' lines: in a known coordinate system, the right way round, and without strays."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import shapely
from pyproj import CRS

from pipeline_lib.common import Array
from pipeline_lib.inputs.cells import as_text
from pipeline_lib.inputs.geometry import (
    LONLAT,
    drawn_lengths,
    flat,
    lines_only,
    metres_per_unit,
    swapped,
)
from pipeline_lib.inputs.layers import shapes_from_text
from pipeline_lib.inputs.places import (
    corners,
    could_be_degrees,
    has_mapped_place,
    is_at_home,
    shapes_of,
    stated_crs,
    within,
)
from pipeline_lib.inputs.sheet import Sheet
from pipeline_lib.shapes import Shapes

_STRAY_METRES = 200_000
_STRAY_SPREADS = 20
_MOST_STRAYS = 0.02
_LONGEST_IN_DEGREES = 0.2


def pipe_lines(sheet: Sheet) -> Shapes | None:
    """Null where a pipe has no usable line; none at all if no pipe has one."""
    lines = _as_drawn(sheet)
    if not len(points := corners(lines.bounds)):
        return None
    in_degrees = bool(
        (np.abs(points) <= 360).mean() > 0.9
        and np.nanmedian(drawn_lengths(lines)) < _LONGEST_IN_DEGREES
    )
    crs = _system(sheet, stated_crs(sheet, points), in_degrees)
    if crs is None:
        return None
    if is_at_home(points, crs).mean() < 0.5:
        if is_at_home(points[:, ::-1], crs).mean() > 0.9:
            sheet.notice("x and y are swapped throughout", "swapped back", "geometry")
            lines = _swapped(lines, np.ones(len(lines), bool))
            points = corners(lines.bounds)
        elif crs.is_geographic:
            sheet.fail(f"the coordinates are not degrees, as {crs.name} needs. {_crs_cure(sheet)}")
            return None
        else:
            problem = f"the pipes lie outside the area of {crs.name}"
            sheet.notice(problem, f"used as they are; see {sheet.request.setting('crs')}")
    return _without_strays(sheet, lines, points, crs).in_system(crs)


def lowest_levels(sheet: Sheet, crs: CRS | None) -> Array:
    """The lowest Z of each line, in metres. Layers write 0 or -9999 where they have no height."""
    levels, shapes = np.full(len(sheet), np.nan), sheet.raw.shapes
    if shapes is None and "geometry" in sheet.headers:
        text = as_text(sheet.raw.cells[sheet.headers["geometry"]])
        shapes = shapes_from_text(text.where(text.str.contains("Z", case=False)))
    if shapes is None or not shapely.has_z(shapes).any():
        return levels
    points, owner = shapely.get_coordinates(shapes, include_z=True, return_index=True)
    field = sheet.request.record.columns["elevation"]
    heights = points[:, 2] * (metres_per_unit(crs) if crs and crs.is_projected else 1)
    known = (heights != 0) & (heights >= field.low) & (heights <= field.high)
    np.fmin.at(levels, owner[known], heights[known])
    return levels


def _as_drawn(sheet: Sheet) -> Shapes:
    raw = sheet.raw
    if (
        raw.plain_lines is None
        or raw.shapes is None
        or sheet.source.swap_xy
        or has_mapped_place(sheet)
    ):
        given, plain = shapes_of(sheet), pa.nulls(len(sheet), pa.large_binary())
    else:
        given, plain = raw.shapes, raw.plain_lines
    other, rows = np.zeros(len(sheet), bool), ~shapely.is_missing(given)
    shapes = lines_only(given := flat(given[rows]))
    other[rows] = shapely.is_missing(shapes) & ~shapely.is_missing(given)
    sheet.note(other, "geometry", "the geometry is not a line", "geometry left out")
    return _replaced(Shapes(plain, None), rows, shapes)


def _swapped(lines: Shapes, rows: Array) -> Shapes:
    return _replaced(lines, rows, swapped(lines.take(np.flatnonzero(rows)).decoded().to_numpy()))


def _replaced(lines: Shapes, rows: Array, shapes: Array) -> Shapes:
    if not rows.any():
        return lines
    return Shapes(pc.replace_with_mask(lines.wkb, rows, Shapes.encoded(shapes, None).wkb), None)


def _system(sheet: Sheet, crs: CRS | None, in_degrees: bool) -> CRS | None:
    if crs is None and in_degrees:
        action = f"read as longitude and latitude; see {sheet.request.setting('crs')}"
        sheet.notice("the file has no coordinate system", action)
        return LONLAT
    if crs is None:
        sheet.fail(f"it has no coordinate system, so its lengths are unknown. {_crs_cure(sheet)}")
    elif in_degrees and crs.is_projected:
        sheet.fail(f"the coordinates look like degrees, not {crs.name}. {_crs_cure(sheet)}")
        return None
    return crs


def _crs_cure(sheet: Sheet) -> str:
    return (
        f"Set {sheet.request.setting('crs')} to the system's code (EPSG:4326 is longitude and "
        "latitude), or to `local` for a site grid in metres."
    )


def _without_strays(sheet: Sheet, lines: Shapes, points: Array, crs: CRS) -> Shapes:
    present, bounds = np.asarray(lines.wkb.is_valid()), lines.bounds
    middle = np.median(points, axis=0)
    spread = np.quantile(np.abs(points - middle).max(axis=1), 0.75, method="lower")
    reach = max(_STRAY_METRES / metres_per_unit(crs), _STRAY_SPREADS * spread)
    window = np.concatenate([middle - reach, middle + reach])
    if not (far := present & ~within(bounds, window)).any():
        return lines
    turned = far & within(bounds[:, [1, 0, 3, 2]], window)
    stray = far & ~turned
    if stray.sum() > max(3, _MOST_STRAYS * present.sum()) or stray.sum() >= present.sum() / 2:
        # So many are a second town or a long line, unless they touch the origin.
        stray &= (bounds[:, :2] == 0).all(axis=1) | (bounds[:, 2:] == 0).all(axis=1)
    if crs.is_geographic:
        stray |= far & ~turned & ~could_be_degrees(np.abs(bounds).reshape(-1, 2, 2).max(axis=1))
    sheet.note(turned, "geometry", "x and y are swapped", "swapped back")
    sheet.note(stray, "geometry", "the line strays far from the network", "geometry left out")
    return _swapped(lines, turned).where(~stray)
