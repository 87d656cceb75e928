"""Zones of faster external corrosion: stray current and galvanic areas."""

from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from pipeline_lib.common import Array
from pipeline_lib.config.network import Exposures
from pipeline_lib.data_issues import IssueLog
from pipeline_lib.model.lookups import built_in
from pipeline_lib.model.resolved import joined_names
from pipeline_lib.network.areas import Areas
from pipeline_lib.network.blocks import significant
from pipeline_lib.network.edges import as_pairs, distinct
from pipeline_lib.network.placing import has_geometry

FEATURE_COLUMNS = ["id", "type", "buffer", "factor"]


class ExposureMap:
    """The features of the exposures layer and the galvanic spots, each with its buffer."""

    def __init__(
        self,
        features: pd.DataFrame | None,
        galvanic_spots: Array,
        metric: Any,
        box: Array,
        settings: Exposures,
        log: IssueLog,
    ) -> None:
        usual = built_in("exposures").set_index("type")
        self._factors = usual["factor"].to_dict() | settings.factors
        buffers = usual["buffer"].to_dict() | settings.buffers
        spots = shapely.points(as_pairs(galvanic_spots))
        zones = pd.DataFrame({"type": "galvanic", "geometry": spots})
        if features is not None:
            zones = pd.concat([_usable(features, metric, log), zones], ignore_index=True)
        shapes = zones["geometry"].to_numpy(object)
        zones = zones.reindex(columns=FEATURE_COLUMNS).astype({"id": "str", "type": "str"})
        kind = zones["type"] = zones["type"].fillna("other")
        reach = kind.map(buffers).astype(float).mask(shapely.get_dimensions(shapes) == 2, 0)
        zones["buffer"] = zones["buffer"].astype(float).fillna(reach)
        zones["factor"] = zones["factor"].fillna(kind.map(self._factors)).astype(float)
        shapes = shapely.buffer(shapely.make_valid(shapes), zones["buffer"].to_numpy())
        self.zones = gpd.GeoDataFrame(zones, geometry=shapes, crs=metric)
        self.areas, self.types = Areas(shapes, box), sorted(self._factors)
        self._type = np.array([self.types.index(name) for name in kind], int)
        self._factor = zones["factor"].to_numpy()

    def at(self, points: Array, galvanic: Array) -> dict[str, Array]:
        """`exposure` and `external_factor` at each point; `galvanic` marks known galvanic ones.

        The worst zone of each type counts, and the types' extra corrosion adds up. An exposure has
        a bit for each of the `types`.
        """
        zone, inside = self.areas.holding(points)
        exposed = distinct(np.r_[inside, np.flatnonzero(galvanic)])
        worst = np.zeros((len(self.types), len(exposed)))
        worst[self.types.index("galvanic"), galvanic[exposed]] = self._factors["galvanic"]
        np.maximum.at(
            worst, (self._type[zone], np.searchsorted(exposed, inside)), self._factor[zone]
        )
        exposure, factor = np.zeros(len(points), np.int8), np.ones(len(points))
        exposure[exposed] = sum((found > 0) << bit for bit, found in enumerate(worst))
        factor[exposed] = significant(1 + sum(np.maximum(found - 1, 0) for found in worst))
        return {"exposure": exposure, "external_factor": factor}

    def names(self, exposure: Array) -> pd.api.extensions.ExtensionArray:
        return joined_names({name: exposure >> bit & 1 for bit, name in enumerate(self.types)}, "+")


def _usable(features: pd.DataFrame, metric: Any, log: IssueLog) -> pd.DataFrame:
    placed = has_geometry(features) & (metric is not None)
    log.add(
        "exposures", features[~placed], problem="it or the pipes have no place", action="not used"
    )
    if not placed.any():
        return pd.DataFrame()
    features = features[placed].to_crs(metric)
    flat = (features["buffer"] <= 0) & (shapely.get_dimensions(features.geometry.to_numpy()) < 2)
    for column, wrong, problem in (
        ("buffer", flat | (features["buffer"] < 0), "the buffer leaves no area"),
        ("factor", features["factor"] < 1, "a factor below 1"),
    ):
        rows = features[wrong]
        log.add(
            "exposures",
            rows,
            column=column,
            value=rows[column],
            problem=problem,
            action="the default of its type is used",
        )
        features[column] = features[column].mask(wrong)
    return pd.DataFrame(features)
