"""`dosefind protocol`: the statistical section of a protocol, for one design."""

import os
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from dosefind.cli.options import Out, Trials


def protocol(
    study: Annotated[Path, Argument(metavar="STUDY", help="The study file.")],
    to: Annotated[Path, Option(metavar="FILE", help="The .docx, .html or .tex file to write.")],
    design: Annotated[
        str | None, Option(metavar="NAME", help="The design, if the study has more than one.")
    ] = None,
    compare: Annotated[
        list[str] | None, Option(metavar="NAME", help="A design to set beside it. Repeatable.")
    ] = None,
    sample_size: Annotated[
        int | None, Option(metavar="N", help="The planned patients. Default: the study's largest.")
    ] = None,
    scenario: Annotated[
        str | None, Option(metavar="NAME", help="Use only this scenario, with its limits.")
    ] = None,
    variant: Annotated[
        str | None, Option(metavar="NAME", help="Use only this variant, with its changes.")
    ] = None,
    trials: Trials = None,
    out: Out = Path("results"),
    cores: Annotated[
        int | None, Option(min=1, metavar="N", help="How many to use. Default: all.")
    ] = None,
) -> None:
    """Write a design's section of the protocol, and simulate what that still lacks."""
    from dosefind.cli.output import console, print_alerts, print_notes
    from dosefind.documents import writers
    from dosefind.documents.protocol import Request, Section
    from dosefind.documents.protocol.simulations import simulate
    from dosefind.pipeline.outlook import to_simulate

    writers.check_name(to, "--to")
    section = Section(Request(study, design, compare or (), sample_size, scenario, variant, trials))
    simulations = None
    plan = section.plan(out)
    print_notes(dict.fromkeys([*section.design.notes, *section.study.notes]))
    print_alerts(section.warnings)
    if plan:
        console().print(to_simulate(out / plan.folder, plan, sum(map(plan.seconds, plan.missing))))
        simulations = simulate(plan, out, cores or os.cpu_count() or 1)
    else:
        print_notes(["the study has no scenarios; add some for the operating characteristics"])
    for file in writers.write(section.document(simulations), to):
        console().print(f"Wrote {file}")
