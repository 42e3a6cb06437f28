if RUN.awaits_choice:

    checkpoint choose:
        """Find the best candidate of each sweep. Its confirmation is then simulated like any cell."""
        input:
            WIRING.receipts,
        output:
            stamp=named(RUN.stamp("choose")),
        log:
            named(RUN.work / "choose.log"),
        localrule: True
        conda:
            ENVIRONMENT
        params:
            python=WIRING.python,
            plan=lambda wildcards: RUN.plan_file,
        shell:
            "{params.python:q} dosefind.pipeline.steps choose {params.plan:q} > {log:q} 2>&1"
