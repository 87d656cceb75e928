"""From the input tables to segments, pieces and blocks."""

from collections.abc import Mapping

import pandas as pd

from pipeline_lib.config.schema import Config
from pipeline_lib.data_issues import IssueLog
from pipeline_lib.inputs.geometry import metric_crs
from pipeline_lib.model.resolved import complete
from pipeline_lib.model.unit import PressureCycles
from pipeline_lib.network.blocks import assign_blocks
from pipeline_lib.network.edges import Edges
from pipeline_lib.network.exposures import ExposureMap
from pipeline_lib.network.fittings import find_fittings, fittings_layer
from pipeline_lib.network.pieces import survey_ground
from pipeline_lib.network.soil_map import SoilMap
from pipeline_lib.network.soil_samples import score_samples
from pipeline_lib.network.soil_zones import soil_zones
from pipeline_lib.parallel import together
from pipeline_lib.shapes import Shapes


def build_network(
    pipes: pd.DataFrame,
    config: Config,
    log: IssueLog,
    *,
    soil: pd.DataFrame | None = None,
    components: pd.DataFrame | None = None,
    exposures: pd.DataFrame | None = None,
    signals: Mapping[str, PressureCycles] | None = None,
    pressures: Mapping[str, pd.DataFrame] | None = None,
) -> dict[str, pd.DataFrame]:
    """The network's tables by name. `signals` are cycles by zone, and `pressures` by source."""
    surges = {zone: cycles.peak for zone, cycles in (signals or {}).items()}
    lines, pipes = (
        Shapes.of(pipes).where(pipes["problem"].isna().to_numpy()),
        pipes.reset_index(drop=True),
    )
    metric, crs = (metric_crs(Shapes.of(pipes)), lines.crs) if lines.drawn.any() else (None, None)
    segments, edges = together(
        lambda: complete(pipes, config, log, surges, pressures), lambda: Edges.along(lines, metric)
    )
    samples = None if soil is None else score_samples(soil, config.soil, log)
    box = edges.box()
    soil_map = SoilMap(samples, metric, box, config.soil)
    has_soil = len(soil_map.points) or len(soil_map.polygons)
    (fittings, contacts), zones = together(
        lambda: find_fittings(segments, edges, components, config, log),
        lambda: soil_zones(soil_map, metric, crs) if has_soil else None,
    )
    exposure_map = ExposureMap(exposures, contacts, metric, box, config.exposures, log)
    segments, ground = survey_ground(segments, edges, fittings, soil_map, exposure_map)
    (pieces, blocks), fitted = together(
        lambda: assign_blocks(ground, segments, config, surges),
        lambda: fittings_layer(fittings, segments, metric, crs) if len(fittings) else None,
    )
    if samples is not None:
        _log_unknown_soil(pieces, blocks, config, log)
    exposed = exposure_map.zones.to_crs(crs) if len(exposure_map.zones) else None
    tables = {"segments": segments, "pieces": pieces, "blocks": blocks, "fittings": fitted}
    tables |= {"exposures": exposed, "soil_samples": samples, "soil_zones": zones}
    return {name: table for name, table in tables.items() if table is not None}


def _log_unknown_soil(
    pieces: pd.DataFrame, blocks: pd.DataFrame, config: Config, log: IssueLog
) -> None:
    unknown = pieces["block_id"].isin(blocks.loc[blocks["soil_class"] == "unknown", "block_id"])
    if (length := pieces.loc[unknown, "length_m"].sum()) > 0:
        log.add(
            "soil",
            None,
            problem=f"{length / 1000:,.2f} of {pieces['length_m'].sum() / 1000:,.2f} km of metal "
            f"pipe have no soil polygon, and no sample within {config.soil.max_distance:g} m",
            action="given the soil class unknown; see soil.max_distance",
        )
