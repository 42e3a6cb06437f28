"""`dosefind run`: plan a study, and have Snakemake carry the plan out."""

from pathlib import Path
from typing import Annotated

import typer

from dosefind.cli.options import Only, Out, Seed, Trials, loaded, planned, sort_words

SETTINGS = {"ignore_unknown_options": True}


def run(
    words: Annotated[
        list[str] | None,
        typer.Argument(
            metavar="[STUDY] [SNAKEMAKE'S OPTIONS]",
            help="The study file or a manifest. Default: study.yaml, or else config/config.yaml.",
        ),
    ] = None,
    out: Out = Path("results"),
    trials: Trials = None,
    seed: Seed = None,
    only: Only = None,
    cores: Annotated[
        str | None, typer.Option("--cores", metavar="N", help="How many to use. Default: all.")
    ] = None,
) -> None:
    """Simulate what a study still lacks, and write its tables and report.

    Any other option goes to Snakemake, such as --dry-run or --profile slurm.
    """
    study, filters, options = sort_words(words or [], only or [])
    prepared = planned(loaded(study), out, trials, filters, seed)

    from dosefind.cli.launch import launch

    raise typer.Exit(launch(prepared, ["--cores", cores, *options] if cores else options))
