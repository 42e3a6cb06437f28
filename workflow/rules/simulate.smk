from snakemake.rules import Rule

# Older versions of Snakemake take only a number.
PRIORITY = WIRING.priority if hasattr(Rule, "expand_priority") else 0


rule simulate:
    """Run the core on some of the blocks that the results folder lacks."""
    output:
        touch(WIRING.jobs_folder / "{run}" / "{job}.done"),
    log:
        WIRING.jobs_folder / "{run}" / "{job}.log",
    priority: PRIORITY
    conda:
        ENVIRONMENT
    resources:
        mem_mb=WIRING.memory_mb,
        runtime=WIRING.minutes,
    params:
        python=WIRING.python,
        job=str(WIRING.jobs_folder / "{run}" / "{job}.json"),
    shell:
        "{params.python:q} dosefind.pipeline.worker {params.job:q} > {log:q} 2>&1"
