"""Print text and tables. Users' names are shown as they are, never read as markup."""

from collections.abc import Iterable, Sequence

from rich import box
from rich.console import Console
from rich.table import Table

_NO_WRAPPING = 10_000  # columns, when the output goes to a file or a pipe


def console(*, stderr: bool = False) -> Console:
    made = Console(markup=False, emoji=False, highlight=False, stderr=stderr)
    if not made.is_terminal:
        made.width = _NO_WRAPPING
    return made


def print_table(rows: Sequence[Sequence[str]], title: str = "", *, text_columns: int = 1) -> None:
    """`rows` starts with the header. Columns after the first `text_columns` align to the right."""
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    for index, heading in enumerate(rows[0]):
        table.add_column(
            heading, justify="left" if index < text_columns else "right", overflow="fold"
        )
    for row in rows[1:]:
        table.add_row(*row)
    out = console()
    if title:
        out.print(title, style="bold")
    out.print(table)
    out.print()


def print_alerts(alerts: Sequence[str]) -> None:
    out = console()
    for alert in alerts:
        out.print(f"ALERT: {alert}", style="bold red")
    if alerts:
        out.print()


def print_notes(notes: Iterable[str], *, stderr: bool = True) -> None:
    """Remarks on the input go to standard error, so that --json output stays clean."""
    for note in notes:
        console(stderr=stderr).print(f"note: {note}")
