rule simulate:
    """Run the core on some of the blocks that the results folder lacks."""
    output:
        touch(f"{WIRING.job_pattern}.done"),
    log:
        f"{WIRING.job_pattern}.log",
    wildcard_constraints:
        run=WIRING.run_pattern,
        job="[0-9]+",
    priority: WIRING.priority
    conda:
        ENVIRONMENT
    resources:
        mem_mb=WIRING.memory_mb,
        runtime=WIRING.minutes,
    params:
        python=WIRING.python,
        job=WIRING.job_file,
        contents=WIRING.contents,
    message:
        "rule {rule}\n    {params.contents}\n    log: {log}"
    shell:
        "{params.python:q} dosefind.pipeline.worker {params.job:q} > {log:q} 2>&1"
