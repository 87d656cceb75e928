"""Join the failure log to the pipes."""

from dataclasses import asdict

from pipeline_lib.config.schema import Config
from pipeline_lib.history.records import classify
from pipeline_lib.inputs.read import read_input
from pipeline_lib.network.placing import has_geometry
from pipeline_lib.runtime.work import Work
from pipeline_lib.stages.loading import load_method


def run(config: Config, work: Work) -> None:
    load_method(config, work)  # a wrong column or table stops the run before it simulates
    if config.inputs.failures is None:
        return
    records = read_input("failures", config, work.log, crs=work.note("crs"))
    located = bool(has_geometry(records).any())
    columns = ["id", "status", "length_m", "install_date", "date_estimated", "removal_date"]
    segments = work.read("segments", columns)
    if located:
        segments = work.shapes().beside(segments)
    table, window = classify(records, segments, config.history, config.as_of, work.log)
    work.write("failures", table.set_geometry(records.geometry.array) if located else table)
    work.write_note("window", asdict(window) if window else None)
