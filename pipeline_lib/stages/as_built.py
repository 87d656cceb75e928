"""Plan the curves for the back-test, which may know nothing done or found after a pipe was laid."""

from pipeline_lib.config.schema import Config
from pipeline_lib.model.unit_models import unit_model
from pipeline_lib.runtime.work import Work
from pipeline_lib.simulation.curve import curve_task
from pipeline_lib.stages.loading import load_spectra


def run(config: Config, work: Work) -> None:
    if work.note("window") is None:
        return
    spectra, tasks = load_spectra(work), {}
    untreated = work.read("blocks").assign(lining_age=float("nan"), protection_age=float("nan"))
    for block in untreated.to_dict("records"):
        model = unit_model(block, config, spectra)
        tasks[block["block_id"]] = curve_task(model, config.simulation, config.seed)
    work.plan(tasks.values())
    work.write_note("as_built_tasks", {block: task.key for block, task in tasks.items()})
