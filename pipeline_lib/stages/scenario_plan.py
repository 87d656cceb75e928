"""Plan the simulation of each scenario, and of the new pipe that the plans lay."""

import pandas as pd

from pipeline_lib.config.decisions import Scenario
from pipeline_lib.config.schema import Config
from pipeline_lib.decisions.replacement import NEW_PIECES, is_metal, plan_new_pipe, usual_renewal
from pipeline_lib.decisions.scenario_plan import plan_scenario
from pipeline_lib.runtime.work import Work
from pipeline_lib.stages.loading import load_physics, load_spectra


def run(config: Config, work: Work) -> None:
    renewal = Scenario(replace=usual_renewal(config))
    if not (config.scenarios or is_metal(usual_renewal(config))):
        work.write("renewal_pieces", work.read("pieces", NEW_PIECES)[:0])
        work.write_note("planned_renewal", {})
        return
    physics, spectra, plans = load_physics(work), load_spectra(work), {}
    resolved = work.read("segments", stage="network")
    laid, new = plan_new_pipe(resolved, physics, renewal, "hazard.new_pipe", spectra, config)
    work.write("renewal_pieces", laid)
    work.write_note("planned_renewal", {block: task.key for block, task in new.items()})
    work.plan(new.values())
    for name in config.scenarios:
        plans[name], tasks = plan_scenario(name, resolved, physics, spectra, config)
        work.plan(tasks)
    work.write_note("planned_scenarios", {name: plan.by_block for name, plan in plans.items()})
    for part in ("pieces", "defects"):
        tables = {name: getattr(plan, part) for name, plan in plans.items()}
        if named := [each.assign(scenario=n) for n, each in tables.items() if each is not None]:
            work.write(f"scenario_{part}", pd.concat(named))
