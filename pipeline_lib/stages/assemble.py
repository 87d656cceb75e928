"""Gather what the stages found into the tables that are published."""

import json
import shutil
from contextlib import suppress
from pathlib import Path
from typing import Any

import pandas as pd

from pipeline_lib.config.schema import Config
from pipeline_lib.decisions.changes import COMPARED, segment_changes
from pipeline_lib.decisions.ranking import rank
from pipeline_lib.errors import PipespanError
from pipeline_lib.folder import Folder
from pipeline_lib.inputs.account import published
from pipeline_lib.outputs import verified
from pipeline_lib.outputs.attributes import join_attributes
from pipeline_lib.outputs.classes import risk_class
from pipeline_lib.outputs.csv_export import write_csv
from pipeline_lib.outputs.fields import result_files
from pipeline_lib.outputs.repairs import for_spreadsheet
from pipeline_lib.outputs.run_record import changed_inputs, totals
from pipeline_lib.parallel import together
from pipeline_lib.paths import RESULTS
from pipeline_lib.runtime.work import Work
from pipeline_lib.stages.tables import TABLES

Record = dict[str, Any]

_LEADING = (
    *("id", "rank", "risk_class", "p_fail_5y", "breaks_5y", "basis"),
    *("status", "reason", "material", "length_m", "assumed"),
)


def run(config: Config, work: Work) -> None:
    out, record = work.results(), work.record()
    for figures in together(
        lambda: _write_segments(config, work, out, record), lambda: _write_others(config, work, out)
    ):
        record.update(figures)
    record["totals"]["issues"] = record.pop("issues")
    out.write_note("run", record)


def _write_segments(config: Config, work: Work, out: Folder, run: Record) -> Record:
    segments = work.read("segments").drop(columns=["file", "problem"])
    segments = segments.assign(
        rank=rank(segments, config.plans.shortest_job), risk_class=risk_class(segments)
    )
    segments = segments[[*_LEADING, *segments.columns.drop(list(_LEADING))]]
    figures = {"totals": totals(segments, work.read("network")), "forecast": work.note("summary")}
    joined, user_columns = join_attributes(segments, work.read("attributes"))

    def changes() -> Any:
        # Results that are missing, damaged or from a newer pipespan are nothing to compare with.
        with suppress(PipespanError, LookupError):
            return _write_changes(out, segments, run)

    shapes = work.files("segments")[0]
    changed, _ = together(changes, lambda: out.write("segments", joined, shapes=shapes))
    return figures | {"changed_inputs": changed, "user_columns": user_columns}


def _write_others(config: Config, work: Work, out: Folder) -> Record:
    for name in set(work.tables()) - {"segments", "blocks"}:
        if f"{name}.parquet" in result_files():
            if len(files := work.files(name)) == 1:
                shutil.copyfile(files[0], out.path / files[0].name)
            else:
                out.write(name, work.read(name), shapes=files[0])
        elif name not in (*TABLES, "issues"):
            raise ValueError(f"{name} is in neither tables/fields nor stages/tables.py")
    blocks, models = work.read("blocks"), work.note("models")
    blocks["model"] = pd.array([json.dumps(models[key]) for key in blocks["block_id"]], "str")
    out.write("blocks", blocks.drop(columns="task"))
    issues, input_rows = published(work.issues(), config)
    out.write("issues", issues)
    out.write("input_rows", input_rows)
    write_csv(issues, out.path / "data_issues.csv")
    if work.has("repairs"):
        write_csv(for_spreadsheet(work.read("repairs")), out.path / "repairs.csv")
    new = sum(map(work.simulated.is_new, blocks["task"]))
    return {"blocks_simulated": new, "blocks_reused": len(blocks) - new, "issues": len(issues)}


def _write_changes(out: Folder, segments: pd.DataFrame, record: Record) -> Any:
    """Compare with the results that this run replaces; None if those are of another network."""
    folder = Path(RESULTS)
    previous = verified.read_record(folder)
    if previous["run_id"] == record["run_id"]:
        # The same run, made again: what changed is still what changed before it.
        out.write("changes", verified.read_table(folder, previous, "changes.parquet"))
        return previous["changed_inputs"]
    before = verified.read_table(folder, previous, "segments.parquet", columns=COMPARED)
    if not (before["id"].equals(segments["id"]) or before["id"].isin(segments["id"]).any()):
        return None
    out.write("changes", segment_changes(before, segments))
    return changed_inputs(previous, record)
