"""`dosefind prune`: free the blocks that no study uses."""

from pathlib import Path
from typing import Annotated

import typer

from dosefind.cli.options import Out


def prune(
    out: Out = Path("results"),
    dry_run: Annotated[bool, typer.Option("--dry-run", "-n", help="Delete nothing.")] = False,
) -> None:
    """Delete the blocks that no study under the results folder uses."""
    from dosefind.pipeline import prune as pruning
    from dosefind.report.content import count

    files, size = pruning.prune(out, dry_run=dry_run)
    verb = "Would delete" if dry_run else "Deleted"
    print(f"{verb} {count(files, 'unused block')} ({size / 1e6:,.1f} MB).")
