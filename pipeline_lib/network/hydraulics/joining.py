"""Which pipes of a hydraulic model each segment is: by id, then by tag, then by place."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, ClassVar

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from pipeline_lib.common import Array, spread
from pipeline_lib.data_issues import IssueLog
from pipeline_lib.inputs.geometry import metric_crs
from pipeline_lib.inputs.ids import match_ids
from pipeline_lib.network.hydraulics.model import KIND
from pipeline_lib.network.placing import has_geometry

# A long segment may be several pipes of the model, so it is looked for this often [m].
_SPACING = 200.0
# Nominal, inside and outside diameters of one pipe lie within this ratio.
_LIKE_SIZE = 1.35
# A model's pipe may be drawn straight from node to node; one this far away is another pipe [m].
_ELSEWHERE = 250.0


@dataclass(frozen=True)
class JoinedModel:
    """The tables of `solve_model` and `join_model`."""

    links: pd.DataFrame
    nodes: pd.DataFrame
    joined: pd.DataFrame
    crs: str | None
    is_layer: bool
    """Whether the segments are its own pipes."""
    TABLES: ClassVar = ("model_links", "model_nodes", "model_joins")

    def tables(self) -> dict[str, pd.DataFrame]:
        links = self.links.assign(line=shapely.to_wkb(self.links["line"].to_numpy()))
        nodes = self.nodes.assign(point=shapely.to_wkb(self.nodes["point"].to_numpy()))
        return dict(zip(self.TABLES, (links, nodes.reset_index(), self.joined), strict=True))

    def note(self) -> dict[str, Any]:
        return {"crs": self.crs, "is_layer": self.is_layer}

    @classmethod
    def of(cls, tables: Mapping[str, pd.DataFrame], note: Mapping[str, Any]) -> "JoinedModel":
        links, nodes, joined = (tables[name] for name in cls.TABLES)
        links = links.assign(line=shapely.from_wkb(links["line"].to_numpy()))
        nodes = nodes.assign(point=shapely.from_wkb(nodes["point"].to_numpy()))
        return cls(links, nodes.set_index("id"), joined, **note)


def join_model(
    pipes: pd.DataFrame, links: pd.DataFrame, crs: Any, reach: float, log: IssueLog
) -> pd.DataFrame:
    """Pairs of `segment` and `link`, both row numbers, and what they were joined `by`.

    `crs` is that of the links' lines, or None if it is not known.
    """
    usable = pipes["problem"].isna().to_numpy()
    size = pipes["diameter"].fillna(pipes["outside_diameter"]).to_numpy(float)
    links = links[links["is_pipe"]]
    ours = theirs = None
    if crs is not None and has_geometry(pipes).any():
        metric = metric_crs(pipes.geometry)
        ours = pipes.geometry.to_crs(metric).to_numpy()
        theirs = gpd.GeoSeries(links["line"].to_numpy(), crs=crs).to_crs(metric).to_numpy()
    diameter, parts, waiting = links["diameter"].to_numpy(), [], usable.copy()
    for by in ("id", "tag"):
        segment = np.asarray(match_ids(links[by], pipes))
        link = np.flatnonzero((segment >= 0) & waiting[segment])
        segment = segment[link]
        # Two systems that both count from 1 share ids by chance.
        ratio = np.abs(np.log(size[segment] / diameter[link]))
        chance = np.full(len(link), (ratio > np.log(_LIKE_SIZE)).sum() > len(link) / 3 > 1)
        reason = "over a third of them differ in diameter"
        if ours is not None and theirs is not None and not chance.any():
            chance = shapely.distance(ours[segment], theirs[link]) > _ELSEWHERE
            reason = f"lie over {_ELSEWHERE:g} m from it"
        if chance.any():
            log.add(
                KIND,
                None,
                problem=f"{chance.sum():,} of its pipes have a segment's id as their {by}, "
                f"but {reason}",
                action=f"not joined by {by}; check inputs.{KIND}.crs, and the units of diameter",
            )
        parts.append(pd.DataFrame({"segment": segment, "link": link, "by": by})[~chance])
        waiting[segment[~chance]] = False
    if ours is not None and theirs is not None:
        sought = np.flatnonzero(waiting & has_geometry(pipes))
        pairs = _by_place(ours[sought], size[sought], theirs, links, reach)
        parts.append(pairs.assign(segment=sought[pairs["segment"]], by="place"))
    joined = pd.concat(parts, ignore_index=True)
    return joined.assign(link=links.index[joined["link"]])


def _by_place(
    ours: Array, size: Array, theirs: Array, links: pd.DataFrame, reach: float
) -> pd.DataFrame:
    """A segment joins if most of it lies along the model's pipes."""
    count = 2 * (shapely.length(ours).round(2) // (2 * _SPACING)).astype(int) + 1
    owner, step = spread(count)
    points = shapely.line_interpolate_point(
        ours[owner], (step + 0.5) / count[owner], normalized=True
    )
    point, link = shapely.STRtree(theirs).query(points, "dwithin", reach)
    ratio = size[owner[point]] / links["diameter"].to_numpy()[link]
    pairs = pd.DataFrame(
        {
            "point": point,
            "segment": owner[point],
            "link": link,
            "unlike": np.abs(np.log(ratio)) > np.log(_LIKE_SIZE),
            "distance": shapely.distance(points[point], theirs[link]).round(3),
            "id": links["id"].to_numpy()[link],
        }
    )
    # A model leaves out small pipes, not large: a large main beside it is of another system.
    pairs = pairs[~(ratio > _LIKE_SIZE)].sort_values(["unlike", "distance", "id"])
    pairs = pairs.drop_duplicates("point")
    found = np.bincount(pairs["segment"], minlength=len(ours))
    return pairs.loc[(2 * found > count)[pairs["segment"]], ["segment", "link"]].drop_duplicates()
