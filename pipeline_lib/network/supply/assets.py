"""Where the valves, sources and customers sit on the lines: at an `edge` and a `share` along it."""

from copy import copy

import numpy as np
import pandas as pd
import shapely
from geopandas.array import GeometryArray

from pipeline_lib.common import Array, least_of_each
from pipeline_lib.data_issues import IssueLog
from pipeline_lib.inputs.ids import match_ids
from pipeline_lib.network.edges import Edges, project
from pipeline_lib.network.placing import has_geometry
from pipeline_lib.network.supply.graph import nearby

# A valve touches each line that is at most this much further away than the nearest [m].
_TOUCHING = 0.05


class Placer:
    """Puts records on the edges of the pipes in service."""

    def __init__(self, segments: pd.DataFrame, edges: Edges, metric: object, log: IssueLog) -> None:
        self.segments, self.edges, self.metric, self.log = segments, edges, metric, log
        self.rank = np.empty(len(segments), int)
        self.rank[np.argsort(segments["id"].array, kind="stable")] = np.arange(len(segments))
        self.has_edges = np.bincount(edges.segment, minlength=len(segments))[: len(segments)] > 0

    def logging_to(self, log: IssueLog) -> "Placer":
        twin = copy(self)
        twin.log = log
        return twin

    def valves(self, records: pd.DataFrame, reach: float) -> pd.DataFrame:
        """A valve on both a main and a branch shuts the branch, unless its type is `main`.

        That errs towards more customers cut off. Its `pipe_id` only settles a tie in size, since
        many layers name the main that a service valve is tapped from.
        """
        vents = records["type"] == "vent"
        problem = "an air valve, drain or gauge does not shut a pipe"
        self.log.add("valves", records[vents], column="type", problem=problem, action="set aside")
        records = records[~vents].reset_index(drop=True)
        pairs = self._near(records, reach)
        point, distance = (pairs[name].to_numpy() for name in ("point", "distance"))
        least = np.full(len(records), np.inf)
        np.minimum.at(least, point, distance)
        pairs = pairs[distance <= least[point] + _TOUCHING]
        point, segment = (pairs[name].to_numpy() for name in ("point", "segment"))
        size = self.segments["diameter"].fillna(self.segments["outside_diameter"]).fillna(0)
        size = np.where(records["type"] == "main", -1, 1)[point] * size.to_numpy()[segment].round()
        best = self._best(pairs, size, self._named(records)[point] != segment)
        return self._placed("valves", records, best, reach)

    def taps(self, kind: str, records: pd.DataFrame, reach: float) -> pd.DataFrame:
        """On the pipe that a record names, or else on the nearest.

        Where only its pipe is known, `along` is that segment and its place the middle; else -1.
        """
        records = records.reset_index(drop=True)
        named = self._named(records)
        pairs = self._near(records, reach)
        wanted = named[pairs["point"]]
        best = self._best(pairs[(wanted < 0) | (wanted == pairs["segment"])]).assign(along=-1)
        named[best["point"]] = -1
        rest = np.flatnonzero(named >= 0)
        best = pd.concat([best, self.middles(named[rest]).assign(point=rest)])
        return self._placed(kind, records, best, reach)

    def middles(self, segment: Array) -> pd.DataFrame:
        edges = self.edges
        edge = edges.edge_at(segment, np.full(len(segment), 0.5))
        share = (0.5 - edges.start[edge]) / (edges.end[edge] - edges.start[edge])
        return pd.DataFrame({"edge": edge, "share": share.clip(0, 1), "along": segment})

    def _named(self, records: pd.DataFrame) -> Array:
        """The segment that each record names, if that is drawn and in service; else -1."""
        if "pipe_id" not in records or records["pipe_id"].isna().all():
            return np.full(len(records), -1)
        named = np.asarray(match_ids(records["pipe_id"], self.segments))
        return np.where(self.has_edges[named], named, -1)

    def _near(self, records: pd.DataFrame, reach: float) -> pd.DataFrame:
        located, points = np.flatnonzero(has_geometry(records)), np.empty(0, complex)
        if len(located):
            points = _centres(records.geometry.array[located], self.metric)
        pairs = nearby(self.edges, points, reach)
        segment = self.edges.segment[pairs["edge"]]
        pairs = pairs.assign(point=located[pairs["point"]], segment=segment)
        # Pumps and other links of a model come after the segments, and hold nothing.
        return pairs[segment < len(self.segments)]

    def _best(self, pairs: pd.DataFrame, *keys: Array) -> pd.DataFrame:
        """Each point's pair with the least `keys`, and then the nearest."""
        point, distance, segment = (pairs[n].to_numpy() for n in ("point", "distance", "segment"))
        return pairs.iloc[least_of_each(point, *keys, distance, self.rank[segment])]

    def _placed(
        self, kind: str, records: pd.DataFrame, best: pd.DataFrame, reach: float
    ) -> pd.DataFrame:
        row = np.full(len(records), -1)
        row[best["point"]] = np.arange(len(best))
        plain = pd.DataFrame(records).drop(columns="geometry", errors="ignore")
        self.log.add(
            kind,
            plain[row < 0],
            problem=f"names no pipe that is drawn and in service, and none lies within {reach:g} m",
            action="set aside; see the distances under `supply`",
        )
        spots = best.filter(["edge", "share", "along"]).take(row[row >= 0]).reset_index(drop=True)
        return pd.concat([plain[row >= 0].reset_index(drop=True), spots], axis=1)


def _centres(places: GeometryArray, metric: object) -> Array:
    shapes = np.asarray(places)
    if (shapely.get_type_id(shapes) == shapely.GeometryType.POINT).all():
        return project(shapely.get_coordinates(shapes).view(complex).ravel(), places.crs, metric)
    centres = places.to_crs(metric).centroid
    return centres.x + 1j * centres.y
