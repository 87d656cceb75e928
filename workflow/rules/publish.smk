import re


rule write_geopackage:
    """The layers for GIS staff."""
    input:
        rules.decide.output,
    output:
        directory(f"{WORK}/write_geopackage"),
    log:
        f"{LOGS}/write_geopackage.log",
    threads: pipespan.threads
    resources:
        mem_mb=pipespan.memory_mb(5000),
        runtime=120,
    params:
        stages=["geopackage"],
    run:
        pipespan.step(output[0], threads)


rule write_report:
    """One page for the engineer."""
    input:
        rules.decide.output,
    output:
        directory(f"{WORK}/write_report"),
    log:
        f"{LOGS}/write_report.log",
    threads: pipespan.threads
    resources:
        mem_mb=pipespan.memory_mb(4000),
        runtime=120,
    params:
        stages=["report"],
    run:
        pipespan.step(output[0], threads)


rule publish:
    """Swap the new files into results/. As outputs, Snakemake would delete the old ones first."""
    input:
        rules.write_geopackage.output,
        rules.write_report.output,
    output:
        directory(f"{WORK}/publish"),
    log:
        f"{LOGS}/publish.log",
    localrule: True
    run:
        pipespan.step(output[0])


rule result:
    """Lets any file in results/ be a target, or the input of a rule of your own."""
    input:
        rules.publish.output,
    output:
        update(f"{RESULTS}/{{file}}"),
    log:
        f"{LOGS}/result.{{file}}.log",
    wildcard_constraints:
        file="|".join(map(re.escape, sorted(result_files()))),
    localrule: True
    run:
        pipespan.require(output[0])
