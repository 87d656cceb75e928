"""Plan the sweeps of one variable, and the comparison of corrosion laws."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from pipeline_lib.config.decisions import Selection
from pipeline_lib.config.schema import Config
from pipeline_lib.decisions.selection import select
from pipeline_lib.decisions.studies import swept, under_law
from pipeline_lib.defects.tasks import vary
from pipeline_lib.errors import PipespanError
from pipeline_lib.model.unit import UnitModel
from pipeline_lib.simulation.curve import curve_task
from pipeline_lib.task import Task


def plan_block_studies(
    segments: pd.DataFrame,
    pieces: pd.DataFrame,
    blocks: pd.DataFrame,
    models: Mapping[str, UnitModel],
    config: Config,
) -> tuple[dict[str, list[dict[str, Any]]], list[Task]]:
    """For `sweeps` and `laws`, the labels and the task of each curve."""
    studies, tasks = config.studies, []
    planned: dict[str, list[dict[str, Any]]] = {"sweeps": [], "laws": []}

    def plan(kind: str, model: UnitModel, **labels: Any) -> None:
        tasks.append(curve_task(model, config.simulation, config.seed))
        planned[kind].append(labels | {"task": tasks[-1].key})

    for block in _studied_blocks(segments, pieces, blocks, config).to_dict("records"):
        model = models[block["block_id"]]
        which = {"block_id": block["block_id"], "material": block["material"]}
        for variable, values in studies.sweeps.items():
            for value in values:
                if variant := swept(model, variable, value):
                    plan("sweeps", variant, **which, variable=variable, value=value)
        if studies.laws:
            plan("laws", model, **which, law="as assessed")
        for name in studies.laws:
            plan("laws", under_law(model, block, name, config), **which, law=name)
    if unused := set(studies.sweeps) - {each["variable"] for each in planned["sweeps"]}:
        raise PipespanError(
            f"studies.sweeps.{min(unused)}: no studied block's modes or law use this variable. "
            "Remove it, or name other studies.pipes."
        )
    return planned, tasks


def _studied_blocks(
    segments: pd.DataFrame, pieces: pd.DataFrame, blocks: pd.DataFrame, config: Config
) -> pd.DataFrame:
    pieces = pieces.assign(of=pieces["block_id"].map(blocks.set_index("block_id")["material"]))
    if config.studies.pipes:
        chosen = select(segments, Selection(ids=config.studies.pipes), "studies.pipes")
        if len(without := segments.loc[chosen & (segments["status"] != "assessed"), "id"]):
            raise PipespanError(
                f"studies.pipes: {without.iloc[0]} has no corrosion model. "
                "Name assessed metal pipes."
            )
        pieces = pieces[chosen[pieces["segment"]]].assign(of=pieces["segment"])
    lengths = pieces.groupby(["of", "block_id"])["length_m"].sum().round(3).reset_index()
    longest = lengths.sort_values("length_m", kind="stable").drop_duplicates("of", keep="last")
    return blocks[blocks["block_id"].isin(longest["block_id"])]


def swept_defects(planned: pd.DataFrame | None, config: Config) -> pd.DataFrame:
    studies = config.studies
    if planned is None:
        raise PipespanError(
            "studies.defect_sweeps needs inputs.defects. Add it, or drop the sweep."
        )
    defects = planned.query("status == 'assessed'")
    if absent := set(studies.defects) - set(defects["id"]):
        raise PipespanError(
            f"studies.defects: no assessed defect has the id {min(absent)!r}. "
            "Use the ids of defects.parquet."
        )
    if studies.defects:
        defects = defects[defects["id"].isin(studies.defects)]
    else:
        defects = defects.sort_values(["depth_share", "id"]).tail(1)
    return pd.concat(
        [
            vary(defects, variable, value).assign(variable=variable, value=value)
            for variable, values in studies.defect_sweeps.items()
            for value in values
        ],
        ignore_index=True,
    )
