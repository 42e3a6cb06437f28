# snakemake --cores N [--configfile STUDY] [--config out=DIR trials=N] [--profile profiles/slurm]
# docs/pipeline.md also shows how to use this workflow as a module of another.
from snakemake.utils import min_version

min_version("9.19")


include: "workflow/rules/common.smk"


if RUN:

    rule all:
        default_target: not WIRING.is_module
        input:
            WIRING.receipts,
            confirmation_receipts,
            named([RUN.stamp("summarize"), *RUN.tables]),
            named([RUN.stamp("report"), *RUN.report]),
        localrule: True

    include: "workflow/rules/calibrate.smk"
    include: "workflow/rules/summarize.smk"
    include: "workflow/rules/report.smk"


include: "workflow/rules/simulate.smk"


onstart:
    WIRING.start()


onsuccess:
    WIRING.finish()
