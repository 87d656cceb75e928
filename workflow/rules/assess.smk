# Each step runs some `stages` of pipeline_lib/stages. It `reads` those parts of the config and
# their files, beside all that the steps before it read; a change to any other leaves it alone.


rule read_network:
    """Resolve each pipe, and form blocks. It reads all that no later step names."""
    input:
        pipespan.begin,
    output:
        directory(f"{WORK}/read_network"),
    log:
        f"{LOGS}/read_network.log",
    threads: pipespan.threads
    resources:
        mem_mb=pipespan.memory_mb(5000),
        runtime=120,
    params:
        stages=["network"],
    run:
        pipespan.step(output[0], threads)


rule trace_supply:
    """Find what each repair must shut, and who is then cut off."""
    input:
        rules.read_network.output,
    output:
        directory(f"{WORK}/trace_supply"),
    log:
        f"{LOGS}/trace_supply.log",
    threads: pipespan.threads
    resources:
        mem_mb=pipespan.memory_mb(4000),
        runtime=120,
    params:
        stages=["supply"],
        reads=["inputs.valves", "inputs.sources", "inputs.customers", "supply"],
    run:
        pipespan.step(output[0], threads)


checkpoint weigh_evidence:
    """Place breaks, defects and inspections, and settle each block's model."""
    input:
        rules.read_network.output,
    output:
        directory(f"{WORK}/weigh_evidence"),
    log:
        f"{LOGS}/weigh_evidence.log",
    threads: pipespan.threads
    resources:
        mem_mb=pipespan.memory_mb(3000),
        runtime=120,
    params:
        stages=["failures", "defect_plan", "corrosion", "study_plan"],
        reads=[
            "inputs.failures",
            "inputs.defects",
            "inputs.inspections",
            "history",
            "defects",
            "inspections",
            "simulation",
            "seed",
            "beyond_model",
            "studies",
        ],
    run:
        pipespan.step(output[0], threads)


checkpoint assess_risk:
    """Combine the blocks in series, learn from the log, and plan the what-ifs."""
    input:
        rules.weigh_evidence.output,
        simulations_of(checkpoints.weigh_evidence),
    output:
        directory(f"{WORK}/assess_risk"),
    log:
        f"{LOGS}/assess_risk.log",
    threads: pipespan.threads
    resources:
        mem_mb=pipespan.memory_mb(5000),
        runtime=120,
    params:
        stages=["defect_risk", "series", "forecast", "hazard", "limit_plan", "scenario_plan"],
        reads=["hazard", "targets", "scenarios", "repairs", "outputs.limits"],
    run:
        pipespan.step(output[0], threads)


rule decide:
    """Find lives, limits, scenarios and renewals, and assemble the result tables."""
    input:
        rules.trace_supply.output,
        rules.assess_risk.output,
        simulations_of(checkpoints.assess_risk),
    output:
        directory(f"{WORK}/decide"),
    log:
        f"{LOGS}/decide.log",
    threads: pipespan.threads
    resources:
        mem_mb=pipespan.memory_mb(5000),
        runtime=120,
    params:
        stages=[
            "interruptions",
            "limits",
            "scenario",
            "studies",
            "plans",
            "programme",
            "repairs",
            "assemble",
        ],
        reads=[
            "name",
            "outputs.report",
            "outputs.geopackage",
            "outputs.safe_names",
            "plans",
        ],
    run:
        pipespan.step(output[0], threads)
