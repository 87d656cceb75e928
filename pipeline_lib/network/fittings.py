"""Fittings, from the components layer and from the geometry, each on exactly one segment.

Tables here have `id`, `type`, `source`, `segment`, `fraction`, `bend_radius`, `galvanic` and
`point` (in the metric CRS; NaN where the pipe has no line).
"""

from typing import Any

import numpy as np
import pandas as pd

from pipeline_lib.common import Array
from pipeline_lib.config.schema import Config
from pipeline_lib.data_issues import IssueLog
from pipeline_lib.materials import METALS
from pipeline_lib.network.blocks import row_order, significant
from pipeline_lib.network.edges import Edges, project
from pipeline_lib.network.junctions import Junctions, find_junctions
from pipeline_lib.network.placing import place
from pipeline_lib.parallel import together
from pipeline_lib.shapes import Shapes
from pipeline_lib.wkb import write_points

TYPES = ("tee", "bend", "reducer", "valve", "other")
_SOURCES = ["geometry", "layer"]
# Sizes closer than this are one size in two systems, such as 150 mm iron and 160 mm plastic.
LEAST_REDUCTION = 1.08
# After size, these decide in turn which pipe owns a fitting; the lowest value wins.
OWNER_KEYS = (
    *("status", "install_date", "material", "wall_thickness", "outside_diameter"),
    *("yield_strength", "tensile_strength", "cover", "coated", "lining_date", "protection_date"),
    *("assumed", "pressure_zone", "group"),
)


def find_fittings(
    segments: pd.DataFrame,
    edges: Edges,
    components: pd.DataFrame | None,
    config: Config,
    log: IssueLog,
) -> tuple[pd.DataFrame, Array]:
    """The fittings, and the points where a nobler metal touches iron or steel."""
    in_service = (segments["status"] != "not_assessed").to_numpy()
    used = in_service[edges.segment] & config.fittings.from_geometry
    settings, joined = config.fittings, edges if used.all() else edges.take(used)

    def rank_and_list() -> tuple[Array, pd.DataFrame | None]:
        if components is None:
            return ownership_rank(segments) if len(joined.a) else np.arange(len(segments)), None
        rank = ownership_rank(segments)
        placed = place(components, segments, settings.snap_distance, in_service, rank)
        return rank, _from_layer(components, placed, segments, edges, config, log)

    junctions, (rank, listed) = together(
        lambda: find_junctions(joined, settings.join_distance, settings.bend_angle), rank_and_list
    )
    fittings, contacts = _from_geometry(segments, junctions, rank, config)
    if listed is not None:
        fittings = pd.concat([listed, fittings[~fittings["type"].isin(listed["type"])]])
        contacts = np.r_[contacts, listed.loc[listed["galvanic"], "point"].dropna()]
    order = np.lexsort((fittings["fraction"], fittings["segment"]))
    return fittings.take(order).reset_index(drop=True), contacts


def ownership_rank(segments: pd.DataFrame) -> Array:
    """0 for the pipe with the first claim: by size, by its other attributes, by length, by id."""
    keys = segments[list(OWNER_KEYS)].assign(pressure=-segments["pressure"])
    keys.insert(0, "size", -_size(segments))
    keys = keys.assign(**{name: significant(keys[name]) for name in keys.select_dtypes(float)})
    keys["shortness"] = -segments["length_m"].round(2)
    order = row_order(keys, np.argsort(segments["id"].array, kind="stable"))
    rank = np.empty(len(order), np.int64)
    rank[order] = np.arange(len(order))
    return rank


def fittings_layer(
    fittings: pd.DataFrame, segments: pd.DataFrame, metric: Any, crs: Any
) -> pd.DataFrame:
    """The published table, with points in the user's CRS."""
    texts = {name: _as_texts(fittings[name]) for name in ("type", "source")}
    table = fittings.drop(columns="point").assign(**texts)
    table.insert(1, "pipe_id", segments["id"].array.take(fittings["segment"].to_numpy()))
    if metric is None:
        return table
    points = project(fittings["point"].to_numpy(complex), metric, crs)
    return Shapes(write_points(points), crs).beside(table)


def _as_texts(coded: pd.Series) -> pd.api.extensions.ExtensionArray:
    return pd.array(coded.cat.categories, "str").take(coded.cat.codes.to_numpy())


def _size(segments: pd.DataFrame) -> Array:
    return segments["diameter"].fillna(segments["outside_diameter"]).to_numpy(float)


def _from_geometry(
    segments: pd.DataFrame, junctions: Junctions, rank: Array, config: Config
) -> tuple[pd.DataFrame, Array]:
    settings = config.fittings
    two_way, size = junctions.ways == 2, _size(segments)
    reduction = junctions.over_arms(np.maximum, size) / junctions.over_arms(np.minimum, size)
    kind, junction = np.nonzero(
        [
            junctions.ways > 2,
            two_way & (junctions.turn >= settings.bend_angle),
            two_way & (np.round(reduction, 4) > LEAST_REDUCTION),
        ]
    )
    noble, ferrous = _is_noble(segments, config), segments["material"].isin(METALS).to_numpy()
    galvanic = junctions.over_arms(np.maximum, noble) & junctions.over_arms(np.maximum, ferrous)
    arm = junctions.arm_with_least(rank)[junction]
    fittings = pd.DataFrame(
        {
            "id": pd.Series(index=range(len(arm)), dtype="str"),
            "type": pd.Categorical.from_codes(kind, list(TYPES)),
            "source": pd.Categorical.from_codes(np.zeros(len(arm), int), _SOURCES),
            "segment": junctions.arm_segment[arm],
            "fraction": junctions.arm_fraction[arm],
            "bend_radius": np.nan,
            "galvanic": galvanic[junction],
            "point": junctions.point[junction],
        }
    )
    return fittings, junctions.point[galvanic]


def _from_layer(
    components: pd.DataFrame,
    placed: pd.DataFrame,
    segments: pd.DataFrame,
    edges: Edges,
    config: Config,
    log: IssueLog,
) -> pd.DataFrame:
    lost = placed["segment"] < 0
    log.add(
        "components",
        components[lost],
        problem=f"names no known pipe, and none lies within {config.fittings.snap_distance:g} m",
        action="not used; see fittings.snap_distance",
    )
    components, placed = components[~lost], placed[~lost]
    segment, fraction = placed["segment"].to_numpy(), placed["fraction"].fillna(0.5).to_numpy()
    ferrous = segments["material"].isin(METALS).to_numpy()[segment]
    return pd.DataFrame(
        {
            "id": components["id"],
            "type": pd.Categorical(components["type"].fillna("other"), TYPES),
            "source": pd.Categorical.from_codes(np.ones(len(segment), int), _SOURCES),
            "segment": segment,
            "fraction": fraction,
            "bend_radius": components["bend_radius"],
            "galvanic": _is_noble(components, config) & ferrous,
            "point": edges.points_at(segment, fraction),
        }
    )


def _is_noble(table: pd.DataFrame, config: Config) -> Array:
    noble = [name.lower() for name in config.exposures.noble_materials]
    names = table["material"].fillna(table["material_code"].str.strip().str.lower())
    return names.isin(noble).to_numpy()
