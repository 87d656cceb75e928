import re


rule write_documents:
    """The layers for GIS staff, and one page for the engineer."""
    input:
        rules.decide.output,
    output:
        directory(f"{WORK}/write_documents"),
    log:
        f"{LOGS}/write_documents.log",
    threads: pipespan.threads
    resources:
        mem_mb=pipespan.memory_mb(5000),
        runtime=120,
    params:
        stages=["geopackage & report"],
    run:
        pipespan.step(output[0], threads)


rule publish:
    """Swap the new files into results/. As outputs, Snakemake would delete the old ones first."""
    input:
        rules.write_documents.output,
    output:
        directory(f"{WORK}/publish"),
    log:
        f"{LOGS}/publish.log",
    localrule: True
    threads: pipespan.threads
    run:
        pipespan.step(output[0], threads)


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
