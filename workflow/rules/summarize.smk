rule summarize:
    """Aggregate the blocks into the tables, and write the manifest."""
    input:
        WIRING.receipts,
        confirmation_receipts,
    output:
        stamp=named(RUN.stamp("summarize")),
        tables=named(RUN.tables),
        leftovers=WIRING.leftovers(),
    log:
        named(RUN.work / "summarize.log"),
    localrule: True
    conda:
        ENVIRONMENT
    params:
        python=WIRING.python,
        plan=lambda wildcards: RUN.plan_file,
    shell:
        "{params.python:q} dosefind.pipeline.steps summarize {params.plan:q} > {log:q} 2>&1"
