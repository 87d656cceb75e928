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
    """Find who each repair cuts off, and write the layers that no evidence changes."""
    input:
        rules.read_network.output,
    output:
        directory(f"{WORK}/trace_supply"),
    log:
        f"{LOGS}/trace_supply.log",
    threads: pipespan.shared_threads
    resources:
        mem_mb=pipespan.memory_mb(4000),
        runtime=120,
    params:
        stages=["supply", "base_layers"],
        reads=[
            "inputs.valves",
            "inputs.sources",
            "inputs.customers",
            "supply",
            "outputs.geopackage",
        ],
    run:
        pipespan.step(output[0], threads)


checkpoint read_records:
    """Place the breaks and defects, and plan the curves of the pipes as they were laid."""
    input:
        rules.read_network.output,
    output:
        directory(f"{WORK}/read_records"),
    log:
        f"{LOGS}/read_records.log",
    resources:
        mem_mb=pipespan.memory_mb(3000),
        runtime=120,
    params:
        stages=["failures", "as_built", "defect_plan"],
        reads=[
            "inputs.failures",
            "inputs.defects",
            "history",
            "defects",
            "simulation",
            "seed",
            "studies",
            "inspections",
        ],
    run:
        pipespan.step(output[0])


rule back_test:
    """Find the hot spots, and test the forecast on the log's earlier years."""
    input:
        rules.read_records.output,
        simulations_of(checkpoints.read_records),
    output:
        directory(f"{WORK}/back_test"),
    log:
        f"{LOGS}/back_test.log",
    priority: 1  # begun last, it would work alone
    threads: pipespan.shared_threads
    resources:
        mem_mb=pipespan.memory_mb(3000),
        runtime=120,
    params:
        stages=["back_test"],
    run:
        pipespan.step(output[0], threads)


checkpoint weigh_evidence:
    """Place the inspections, and settle each block's model."""
    input:
        rules.read_records.output,
    output:
        directory(f"{WORK}/weigh_evidence"),
    log:
        f"{LOGS}/weigh_evidence.log",
    threads: pipespan.shared_threads
    resources:
        mem_mb=pipespan.memory_mb(3000),
        runtime=120,
    params:
        stages=["corrosion", "study_plan"],
        reads=["inputs.inspections", "beyond_model"],
    run:
        pipespan.step(output[0], threads)


checkpoint assess_risk:
    """Combine the blocks in series, learn from the log, and plan the what-ifs."""
    input:
        rules.back_test.output,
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
        stages=["defect_risk", "series", "forecast", "hazard & limit_plan & scenario_plan"],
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
            "interruptions & limits & scenario & studies & plans & repairs",
            "programme",
            "assemble",
        ],
        reads=[
            "name",
            "outputs.report",
            "outputs.safe_names",
            "plans",
        ],
    run:
        pipespan.step(output[0], threads)
