"""Coordinate systems, and lengths on the ground."""

from collections.abc import Callable
from functools import lru_cache
from typing import Any

import geopandas as gpd
import numpy as np
import pyarrow as pa
import shapely
from pyproj import CRS, Geod, Transformer
from pyproj.exceptions import CRSError

from pipeline_lib.common import NO_SHAPE, Array
from pipeline_lib.errors import PipespanError
from pipeline_lib.parallel import by_rows
from pipeline_lib.shapes import Shapes
from pipeline_lib.wkb import read_vertices

LONLAT = CRS.from_epsg(4326)
# A site grid in metres. It is pinned to the globe, anywhere, so that every tool accepts it.
LOCAL = CRS.from_proj4("+proj=eqc +datum=WGS84 +units=m")
_EARTH = Geod(ellps="WGS84")
# Up to this many metres the arc over a chord is the geodesic to 10 nm, in a tenth of the time.
_LONGEST_CHORD = 500
_MULTILINE = shapely.GeometryType.MULTILINESTRING
_utm = lru_cache(CRS.from_epsg)


def named_crs(name: str, setting: str) -> CRS:
    if name.strip().lower() == "local":
        return LOCAL
    try:
        crs = usable_crs(CRS.from_user_input(name))
    except CRSError:
        crs = None
    if crs is None:
        raise PipespanError(
            f"{setting}: {name} is not a known map coordinate system. Give a code such as "
            "EPSG:4326, or `local` for a site grid in metres."
        )
    return crs


def usable_crs(crs: CRS | None) -> CRS | None:
    """The horizontal part; none for the stand-ins that files use for an undefined system."""
    if crs is None or crs.name.lower().startswith("undefined"):
        return None
    crs = crs.to_2d() if len(crs.axis_info) > 2 else crs
    return crs if crs.is_projected or crs.is_geographic else None


def metric_crs(geometry: gpd.GeoSeries | Shapes) -> CRS:
    """The UTM zone of the middle of the features, whatever system they come in."""
    if geometry.crs is None or geometry.crs == LOCAL:
        return LOCAL
    west, south, east, north = np.asarray(geometry.bounds).T
    x, y = (west + east) / 2, (south + north) / 2
    if not (known := np.isfinite(x) & np.isfinite(y)).any():
        return LOCAL
    middle = [np.quantile(each[known], 0.5, method="lower") for each in (x, y)]
    lon, lat = transform_points(np.array([middle]), geometry.crs, LONLAT)[0]
    return _utm((32601 if lat >= 0 else 32701) + int((lon + 180) // 6) % 60)


def transform_points(points: Array, source: Any, target: Any) -> Array:
    """Rows of x and y in another system; infinite where they have no place in it."""
    if source is target or (way := _transformer(source.srs, target.srs)) is None:
        return points
    return by_rows(lambda xy: np.column_stack(way.transform(xy[:, 0], xy[:, 1])), points)


@lru_cache(maxsize=32)
def _transformer(source: str, target: str) -> Transformer | None:
    if CRS(source) == CRS(target):
        return None
    return Transformer.from_crs(source, target, always_xy=True)


def true_lengths(lines: Shapes) -> Array:
    """Plan lengths in metres on the ellipsoid; NaN where there is no line."""
    if lines.crs == LOCAL:
        return drawn_lengths(lines)

    def metres(points: Array, step: Array) -> Array:
        lon, lat = transform_points(points.view(float).reshape(-1, 2), lines.crs, LONLAT).T
        with np.errstate(invalid="ignore"):  # a point off the map is infinite
            chord = _chords(np.radians(lon), np.radians(lat))[step]
        lengths = chord * (1 + (chord / _EARTH.a) ** 2 / 24)
        if len(long := step[is_long := ~(chord < _LONGEST_CHORD)]):
            lengths[is_long] = _EARTH.inv(lon[long], lat[long], lon[long + 1], lat[long + 1])[2]
        return lengths

    return _summed(lines, metres)


def _chords(lon: Array, lat: Array) -> Array:
    """Metres straight through the ellipsoid from each point to the next; angles in radians."""
    sine = np.sin(np.where(np.abs(lat) <= np.pi / 2, lat, np.nan))
    normal = _EARTH.a / np.sqrt(1 - _EARTH.es * sine**2)
    radius, height = normal * np.cos(lat), normal * (1 - _EARTH.es) * sine
    around = 4 * radius[1:] * radius[:-1] * np.sin(np.diff(lon) / 2) ** 2
    return np.sqrt(around + np.diff(radius) ** 2 + np.diff(height) ** 2)


def drawn_lengths(lines: Shapes) -> Array:
    """In the units of the coordinates."""
    return _summed(lines, lambda points, step: np.abs(points[step + 1] - points[step]))


def _summed(lines: Shapes, measure: Callable[[Array, Array], Array]) -> Array:
    """`measure` is given the vertices, and those that begin an edge."""

    def of_rows(wkb: pa.Array) -> Array:
        points, size, row = read_vertices(wkb)
        part = np.repeat(np.arange(len(size)), size)
        step = np.flatnonzero(part[1:] == part[:-1])
        lengths = np.bincount(row[part[step]], measure(points, step) if len(step) else [], len(wkb))
        return np.where(wkb.is_valid(), lengths, np.nan)

    return by_rows(of_rows, lines.wkb)


def swapped(shapes: Array) -> Array:
    return shapely.transform(shapes, lambda points: points[:, ::-1])


def flat(shapes: Array) -> Array:
    """Without heights and measures; null where empty."""
    shapes = np.where(shapely.is_empty(shapes), NO_SHAPE, shapes)
    deep = shapely.get_coordinate_dimension(shapes) > 2
    shapes[deep] = shapely.force_2d(shapes[deep])
    return shapes


def lines_only(shapes: Array) -> Array:
    """The lines in each shape, null where it has none. One part alone is a plain line."""
    shapes = shapes.copy()
    kind = shapely.get_type_id(shapes)
    single = (kind == _MULTILINE) & (shapely.get_num_geometries(shapes) == 1)
    shapes[single] = shapely.get_geometry(shapes[single], 0)
    mixed = np.flatnonzero(kind == shapely.GeometryType.GEOMETRYCOLLECTION)
    members, owner = shapely.get_parts(shapes[mixed], return_index=True)
    parts, member = shapely.get_parts(members, return_index=True)
    is_line = shapely.get_type_id(parts) == shapely.GeometryType.LINESTRING
    shapes[~np.isin(kind, (shapely.GeometryType.LINESTRING, _MULTILINE))] = None
    if is_line.any():
        shapely.multilinestrings(parts[is_line], indices=mixed[owner[member[is_line]]], out=shapes)
    return shapes


def metres_per_unit(crs: CRS) -> float:
    """Roughly, for deciding what is near."""
    return 111_000 if crs.is_geographic else crs.axis_info[0].unit_conversion_factor
