rule simulate:
    """One shard of the simulations that a step planned and the cache lacks."""
    input:
        f"{WORK}/{{step}}",
    output:
        touch(f"{HOME}/shards/{{step}}.{{shard}}.done"),
    log:
        f"{LOGS}/{{step}}.{{shard}}.log",
    priority: lambda wildcards: int(wildcards.step == "read_records")  # back_test waits for these
    retries: 2
    resources:
        mem_mb=lambda wildcards, attempt: 1000 * attempt,
        runtime=lambda wildcards, attempt: 60 * attempt,
    run:
        pipespan.shard(wildcards.step, wildcards.shard)
