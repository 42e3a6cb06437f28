rule report:
    """Turn the tables into the page, the figures, the workbook and the LaTeX tables."""
    input:
        named([RUN.stamp("summarize"), *RUN.tables]),
    output:
        stamp=named(RUN.stamp("report")),
        files=report(named(RUN.report), category="dosefind"),
    log:
        named(RUN.work / "report.log"),
    localrule: True
    conda:
        ENVIRONMENT
    params:
        python=WIRING.python,
        plan=lambda wildcards: RUN.plan_file,
    shell:
        "{params.python:q} dosefind.pipeline.steps report {params.plan:q} > {log:q} 2>&1"
