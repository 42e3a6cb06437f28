"""The command line. Each command imports what it needs when called, so that --help is quick."""

import sys
from typing import Annotated

import typer

from dosefind.cli import check, estimands, init, paths, protocol, prune, recommend, run
from dosefind.pipeline.interpreter import spare_the_processor
from dosefind.terms.errors import FitError, InputError

app = typer.Typer(
    help="Design, compare and run early-phase oncology dose-finding trials.",
    no_args_is_help=True,
    add_completion=False,
    context_settings={"help_option_names": ["-h", "--help"]},
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
)
app.command(short_help="Write a commented study to edit.")(init.init)
app.command(short_help="Validate a study, and show what it says.")(check.check)
app.command(
    short_help="Simulate a study, and write its tables and report.", context_settings=run.SETTINGS
)(run.run)
app.command(short_help="Give the next dose of a real trial.")(recommend.recommend)
app.command(short_help="Show the decisions after each outcome of the next cohorts.")(paths.paths)
app.command(short_help="Write a design's section of the protocol.")(protocol.protocol)
app.command(short_help="Estimate efficacy by dose from tumor scans.")(estimands.estimands)
app.command(short_help="Delete the stored trials that no study uses.")(prune.prune)


def _print_version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        print(f"dosefind {version('dosefind')}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool,
        typer.Option(
            "--version", callback=_print_version, is_eager=True, help="Print the version."
        ),
    ] = False,
) -> None:
    pass


def main() -> None:
    """Exit with status 2 for a user's mistake, and 1 for a failure."""
    spare_the_processor()
    sys.stdout.reconfigure(errors="backslashreplace")  # type: ignore[union-attr]
    try:
        app(prog_name="dosefind")
    except (InputError, FitError, OSError) as error:
        print(f"error: {error}", file=sys.stderr)
        sys.exit(2 if isinstance(error, InputError) else 1)
