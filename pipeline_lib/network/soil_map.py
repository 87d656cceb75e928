"""The soil at any place, from scored samples and polygons."""

from typing import Any

import numpy as np
import pandas as pd
import shapely
from scipy.spatial import KDTree

from pipeline_lib.common import Array, firsts
from pipeline_lib.config.network import Soil
from pipeline_lib.network.areas import Areas
from pipeline_lib.network.blocks import significant
from pipeline_lib.network.edges import Edges, as_pairs
from pipeline_lib.network.placing import has_geometry
from pipeline_lib.network.soil_samples import class_numbers, class_score

NEIGHBOURS = 6
# Soil factors are rounded to powers of this, well within their own uncertainty.
FACTOR_STEP = 1.25
# Off the round coordinates that drawn pipes follow, so that round-off never decides a cell.
GRID_ORIGIN = 0.3183 + 0.2718j
BATCH = 8000
# In cells.
_WIDER_THAN_A_ZONE = 0x9E3779B1
# The columns of the arrays of soil values.
SCORE, SCORE_MAX, LN_FACTOR = range(3)


class SoilMap:
    """Point samples are interpolated on a grid that is fixed to the ground, not to the pipes.

    Where polygons overlap each other or the reach of samples, the worse soil counts.
    """

    def __init__(
        self, samples: pd.DataFrame | None, metric: Any, box: Array, settings: Soil
    ) -> None:
        self.settings = settings
        self.cell = min(settings.cell_size, settings.max_distance / 2)
        shapes, values = _placed_values(samples, metric)
        is_area = shapely.get_dimensions(shapes) == 2
        self.polygons, self.polygon_values = shapes[is_area], values[is_area]
        self.areas = Areas(self.polygons, box)
        xy, sample = shapely.get_coordinates(shapes[~is_area], return_index=True)
        # Of the tests made at one spot, the worst comes first and is kept.
        _, first = np.unique(np.round(xy, 2), axis=0, return_index=True)
        self.points = xy[first, 0] + 1j * xy[first, 1]
        values = values[~is_area][sample[first]].T
        self._averaged = np.array([*np.nan_to_num(values), ~np.isnan(values[LN_FACTOR])])
        self._tree = KDTree(as_pairs(self.points), balanced_tree=False, compact_nodes=False)

    def grid_cuts(self, edges: Edges) -> Array:
        """The positions, besides those where they cross `areas`, where the soil may change."""
        if not len(self.points):
            return np.empty(0, np.int64)
        return edges.grid_crossings(GRID_ORIGIN, self.cell)

    def at(self, points: Array) -> dict[str, Array]:
        """`soil_class` by number, `soil_score`, banded `soil_factor` and `partial`, by point."""
        # The rows are the polygons, no soil at all, and then the cells that hold a point.
        values, unknown = np.r_[self.polygon_values, np.full((1, 3), np.nan)], len(self.polygons)
        row = np.full(len(points), unknown)
        if len(self.points):
            placed = np.isfinite(points)
            cells = np.floor(as_pairs(points[placed] - GRID_ORIGIN) / self.cell).astype(np.int64)
            cell, _ = pd.factorize(cells[:, 0] * _WIDER_THAN_A_ZONE + cells[:, 1])
            row[placed] = len(values) + cell
            values = np.r_[values, self.interpolate(self.cell_centres(*cells[firsts(cell)].T))]
        scores = self.class_scores(values)
        if unknown:
            polygon, inside = self.areas.holding(points)
            order, worst = (
                np.argsort(-scores[: unknown + 1], kind="stable"),
                np.full(len(row), unknown),
            )
            np.minimum.at(worst, inside, np.argsort(order)[polygon])
            row = np.where(
                (worst == unknown) | (scores[row] >= scores[order[worst]]), row, order[worst]
            )
        steps = np.round(values[:, LN_FACTOR] / np.log(FACTOR_STEP))
        step, used = pd.factorize(steps, use_na_sentinel=False)
        classes = class_numbers(scores, self.settings).astype(np.int8)
        found = {
            "soil_class": classes,
            "soil_score": values[:, SCORE],
            "soil_factor": significant(FACTOR_STEP**used)[step],
            "partial": classes != class_numbers(values[:, SCORE_MAX], self.settings),
        }
        return {name: column[row] for name, column in found.items()}

    def cell_centres(self, column: Array, row: Array) -> Array:
        return GRID_ORIGIN + self.cell * (column + 0.5 + 1j * (row + 0.5))

    def class_scores(self, values: Array) -> Array:
        return class_score(values[..., SCORE], values[..., SCORE_MAX], self.settings)

    def interpolate(self, points: Array) -> Array:
        """Soil values from the point samples; NaN out of their reach."""
        batches = np.array_split(points, len(points) // BATCH + 1)
        return np.concatenate([self._weighted_mean(batch) for batch in batches])

    def _weighted_mean(self, points: Array) -> Array:
        """Inverse-square weights that fade to nothing at the first sample left out."""
        limit = self.settings.max_distance
        distance, sample = self._tree.query(
            as_pairs(points), NEIGHBOURS + 1, distance_upper_bound=limit
        )
        reached = np.flatnonzero(np.isfinite(distance[:, 0]))
        # By neighbour and then by point, as NumPy is slow over a short last axis.
        inverse = 1 / np.clip(distance.T[:, reached].copy(order="C"), 0.001, limit)
        weight = (inverse[:-1] - inverse[-1]) ** 2
        weight[0] += 1e-30
        weight /= weight.sum(axis=0)
        sample = sample.T[:-1, reached].copy(order="C")
        *means, share = (
            np.einsum("ij,ij->j", weight, column.take(sample, mode="clip"))
            if column.any()
            else np.zeros(len(reached))
            for column in self._averaged
        )
        # The chemistry counts where the samples that have it carry most of the weight.
        means[LN_FACTOR] /= np.where(share >= 0.5, share, np.nan)
        values = np.full((3, len(points)), np.nan)
        for row, mean in zip(values, means, strict=True):
            row[reached] = np.round(mean, 6)
        return values.T


def _placed_values(samples: pd.DataFrame | None, metric: Any) -> tuple[Array, Array]:
    """The shapes and soil values of the usable samples, worst first."""
    if samples is None or metric is None or not has_geometry(samples).any():
        return np.empty(0, object), np.empty((0, 3))
    columns = ["score", "score_max", "soil_factor"]
    usable = samples[has_geometry(samples) & samples["score"].notna()]
    usable = usable.sort_values(columns, ascending=False)
    values = usable[columns].to_numpy(float, copy=True)
    values[:, LN_FACTOR] = np.log(values[:, LN_FACTOR])
    return usable.geometry.to_crs(metric).to_numpy(), values
