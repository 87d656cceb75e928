import sys

from snakemake.utils import min_version

min_version("9.27")

# Use the library beside this file, even where another copy is installed.
sys.path.insert(0, str(workflow.current_basedir))

from pipeline_lib.paths import HOME, LOGS, RESULTS, WORK
from pipeline_lib.runtime.failure import describe
from pipeline_lib.runtime.processes import warm_up

warm_up(serve=workflow.is_main_process)

try:
    from pipeline_lib.outputs.fields import result_files
    from pipeline_lib.runtime.start import Run
except ModuleNotFoundError as missing:
    sys.exit(describe(missing))

pipespan = Run(workflow, config)


rule all:
    input:
        f"{WORK}/publish",
        pipespan.results_to_delete,


include: "workflow/rules/common.smk"
include: "workflow/rules/simulate.smk"
include: "workflow/rules/assess.smk"
include: "workflow/rules/publish.smk"


onsuccess:
    pipespan.report_success()


onerror:
    pipespan.report_failure()
