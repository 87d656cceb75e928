"""Critical areas: where in-service failures cluster (van Deventer 2002, 7.3 and 7.4)."""

from dataclasses import dataclass

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from pyproj import CRS

from pipeline_lib.common import Array, spread
from pipeline_lib.config.history import History
from pipeline_lib.history.clusters import ROW, hot_cells, q_values
from pipeline_lib.inputs.geometry import metric_crs
from pipeline_lib.network.edges import Edges, as_pairs
from pipeline_lib.shapes import Shapes

# A line is measured out in stretches of at most this share of a grid cell.
_STRETCH = 0.25
# A soil or an exposure coincides with a hot spot if it touches this share of its length.
_COINCIDENT = 0.25
_CORROSIVE = ("corrosive", "severe")


@dataclass(frozen=True)
class Lines:
    """The segments' lines in metres."""

    edges: Edges
    crs: CRS
    drawn_in: CRS | None

    @classmethod
    def of(cls, segments: pd.DataFrame) -> "Lines | None":
        if not (shapes := Shapes.of(segments)).drawn.any():
            return None
        edges = Edges.along(shapes, crs := metric_crs(shapes))
        return cls(edges, crs, shapes.crs) if len(edges.segment) else None

    def midpoints(self, count: int) -> Array:
        return as_pairs(self.edges.points_at(np.arange(count), np.full(count, 0.5)))


def find_hot_spots(
    segments: pd.DataFrame,
    lines: Lines | None,
    breaks: pd.DataFrame,
    km_years: Array,
    settings: History,
) -> tuple[pd.DataFrame, Array]:
    """The hot spots, and which segments lie in one. Without lines, each segment is tested alone."""
    counts = np.bincount(breaks["segment"], minlength=len(segments)).astype(float)
    if lines is None:
        q = q_values(counts, km_years, counts.sum(), km_years.sum())
        hot = np.flatnonzero(q <= settings.false_discovery_rate)
        parts = pd.DataFrame(
            {"spot": np.arange(len(hot)), "segment": hot, "share": 1.0, "breaks": counts[hot]}
        )
        spots = pd.DataFrame({"segment_id": segments["id"].array.take(hot), "q_value": q[hot]})
    else:
        parts, spots = _on_the_map(segments, lines, breaks, km_years, settings)
    table = _describe(parts, segments, counts, km_years).join(spots)
    excess = (table["breaks"] - table["expected"]).round(6)
    table = table.iloc[np.argsort(-excess, kind="stable")].reset_index(drop=True)
    table.insert(0, "hot_spot_id", np.arange(1, len(table) + 1))
    if lines is not None:
        table = gpd.GeoDataFrame(table, crs=lines.crs).to_crs(lines.drawn_in)
    return table, np.bincount(parts["segment"], minlength=len(segments)) > 0


def _on_the_map(
    segments: pd.DataFrame, lines: Lines, breaks: pd.DataFrame, km_years: Array, settings: History
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The stretches of pipe that lie in a hot spot, and each hot spot's outline and q-value."""
    size = settings.hot_spot_size / 2
    drawn = np.bincount(lines.edges.segment, minlength=len(segments)) > 0
    lengths = np.where(drawn & (segments["status"] != "not_assessed"), segments["length_m"], 0)
    count = np.ceil(lengths.round(3) / (size * _STRETCH)).astype(int)
    segment, step = spread(count)
    points = lines.edges.points_at(segment, (step + 0.5) / count[segment])
    column, row = (np.floor(as_pairs(points) / size).astype(np.int64) + ROW // 2).T
    cell, cells = pd.factorize(column * ROW + row)
    share, on_stretch = 1 / count[segment], _breaks_by_stretch(breaks, count)

    hot, q = hot_cells(
        cells,
        np.bincount(cell, on_stretch),
        np.bincount(cell, km_years[segment] * share),
        settings.false_discovery_rate,
    )
    outlines, spot_of_hot = _outlines(hot, size)
    spot = np.r_[spot_of_hot, -1][pd.Index(hot).get_indexer(cells)][cell]
    parts = {"spot": spot, "segment": segment, "share": share, "breaks": on_stretch}
    spots = pd.DataFrame({"q_value": pd.Series(q).groupby(spot_of_hot).min(), "geometry": outlines})
    return pd.DataFrame({name: values[spot >= 0] for name, values in parts.items()}), spots


def _breaks_by_stretch(breaks: pd.DataFrame, count: Array) -> Array:
    """A break with no known place is spread along its pipe: put at one point, it would cluster."""
    breaks = breaks[count[breaks["segment"]] > 0]
    segment, fraction = breaks["segment"].to_numpy(int), breaks["fraction"].to_numpy(float)
    placed = np.isfinite(fraction)
    vague = np.bincount(segment[~placed], minlength=len(count)) / np.maximum(count, 1)
    own = count[segment[placed]]
    step = np.minimum((fraction[placed] * own).astype(int), own - 1)
    stretch = (np.cumsum(count) - count)[segment[placed]] + step
    return np.repeat(vague, count) + np.bincount(stretch, minlength=count.sum())


def _outlines(cells: Array, size: float) -> tuple[Array, Array]:
    """A polygon for each group of adjoining cells, and each cell's polygon."""
    if len(cells) == 0:
        return np.empty(0, object), np.empty(0, int)
    x, y = np.array(np.divmod(cells, ROW)) - ROW // 2
    outlines = shapely.get_parts(shapely.union_all(shapely.box(x, y, x + 1, y + 1)))
    outline, cell = shapely.STRtree(shapely.points(x + 0.5, y + 0.5)).query(outlines, "contains")
    return shapely.transform(outlines, lambda xy: xy * size), outline[np.argsort(cell)]


def _describe(
    parts: pd.DataFrame, segments: pd.DataFrame, counts: Array, km_years: Array
) -> pd.DataFrame:
    """Sums over each hot spot's `parts`, each a `share` of a segment."""
    spot, segment, share = (parts[name].to_numpy() for name in ("spot", "segment", "share"))
    pipes = segments[["length_m", "soil_class", "exposure"]].iloc[segment]
    length, years = pipes["length_m"].to_numpy() * share, km_years[segment] * share
    material = pd.factorize(segments["material"], use_na_sentinel=False)[0]
    rates = np.bincount(material, counts) / np.maximum(np.bincount(material, km_years), 1e-30)
    sums = {
        "breaks": parts["breaks"].to_numpy(),
        "expected": years * counts.sum() / max(km_years.sum(), 1e-30),
        "expected_material": years * rates[material[segment]],
        "length_m": length,
    }
    table = pd.DataFrame({name: np.bincount(spot, v) for name, v in sums.items()}, dtype=float)
    table["ratio"] = table["breaks"] / table["expected"]

    def share_of(rows: pd.Series) -> pd.Series:
        return np.bincount(spot, length * rows.to_numpy(bool)) / table["length_m"]

    soil, exposure = pipes["soil_class"].fillna("unknown"), pipes["exposure"].fillna("")
    shares = {"corrosive soil": share_of(soil.isin(_CORROSIVE))}
    for name in sorted({name for text in exposure.unique() if text for name in text.split("+")}):
        shares[name.replace("_", " ")] = share_of(exposure.str.contains(name, regex=False))
    table["corrosive_share"] = shares["corrosive soil"].where(share_of(soil != "unknown") > 0)
    table["exposed_share"] = share_of(exposure != "")
    present = pd.DataFrame(shares) >= _COINCIDENT
    names = [", ".join(present.columns[row]) for row in present.to_numpy()]
    return table.assign(coincides=pd.array(names, "str"))
