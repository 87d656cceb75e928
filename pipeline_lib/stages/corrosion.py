"""Settle each block's model from the surveys and inspections, and plan its curve."""

import pandas as pd

from pipeline_lib.common import decimal_year
from pipeline_lib.config.schema import Config
from pipeline_lib.evidence.surveys import apply_surveys, uncontradicted
from pipeline_lib.evidence.update import update_blocks
from pipeline_lib.inputs.read import read_input
from pipeline_lib.model.mode_choice import note_modes
from pipeline_lib.model.unit import UnitModel
from pipeline_lib.model.unit_models import unit_model
from pipeline_lib.runtime.work import Work
from pipeline_lib.simulation.curve import curve_task
from pipeline_lib.stages.loading import load_spectra


def run(config: Config, work: Work) -> None:
    log, spectra = work.log, load_spectra(work)

    def models_of(blocks: pd.DataFrame) -> dict[str, UnitModel]:
        rows = blocks.to_dict("records")
        return {row["block_id"]: unit_model(row, config, spectra) for row in rows}

    def planned(models: dict[str, UnitModel]) -> dict[str, str]:
        tasks = {key: curve_task(models[key], config.simulation, config.seed) for key in models}
        work.plan(tasks.values())
        return {key: task.key for key, task in tasks.items()}

    laid_pieces, laid_blocks = work.read("pieces"), work.read("blocks")
    inspections = None
    if config.inputs.inspections:
        inspections = read_input("inspections", config, log, crs=work.note("crs"))
    segments = work.read("segments")
    if hasattr(inspections, "crs"):
        segments = work.shapes().beside(segments)
    pieces, blocks, models, placed, fits = update_blocks(
        inspections, segments, laid_pieces, laid_blocks, models_of(laid_blocks), config, log
    )
    note_modes(blocks["material"], models.values(), config, log)
    surveys = work.get("surveys")
    if surveys is not None and placed is not None:
        surveys = uncontradicted(surveys, placed, log)
    today = decimal_year(config.as_of)
    pieces, blocks, models = apply_surveys(pieces, blocks, models, surveys, today)

    usual = pieces["usual_block_id"].unique()
    tasks = planned({key: models[key] for key in (*usual, *blocks["block_id"])})
    models = {key: models[key] for key in blocks["block_id"]}
    work.write("pieces", pieces)
    work.write_note("usual_tasks", {key: tasks[key] for key in usual})
    work.write("blocks", blocks.assign(task=blocks["block_id"].map(tasks)))
    work.write_note("models", {key: model.as_json() for key, model in models.items()})
    for name, table in (("inspections", placed), ("corrosion_fits", fits)):
        if table is not None:
            work.write(name, table)
