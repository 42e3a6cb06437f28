"""Tables with a figure for each dose: along a row for one drug, and as a matrix for two."""

from collections.abc import Sequence

from dosefind.conduct.grid_view import laid_out
from dosefind.documents.model import Table
from dosefind.documents.wording import amounts_row
from dosefind.settings.trial import Trial

Line = tuple[Sequence[str], Sequence[str], Sequence[str]]
"""The cells before the doses, one for each level, and those after them."""


def levels_table(trial: Trial) -> Table:
    if not (grid := trial.grid):
        return Table("Dose levels", ["Level", *trial.labels], [amounts_row(trial)])
    header, *rows = laid_out(grid, trial.dose_unit, trial.labels)
    note = "A blank is a pair that is not given." if any("" in row for row in rows) else ""
    return Table("The dose level of each pair of amounts", header, rows, note)


def by_dose_table(
    trial: Trial,
    caption: str,
    lines: Sequence[Line | str],
    note: str,
    *,
    first: Sequence[str] = (),
    last: Sequence[str] = (),
) -> Table:
    """A string is a title over the lines that follow it. The last cell before a line's doses names
    its figures; `first` heads any before that, and `last` those after the doses."""
    if grid := trial.grid:
        (_, *columns), *_ = laid_out(grid, trial.dose_unit, trial.labels)
        header, rows = [*first, "", "", *columns, *last], []
    else:
        header = [*first, "Level", *trial.labels, *last]
        rows = [[*[""] * len(first), *amounts_row(trial), *[""] * len(last)]]
    for line in lines:
        rows += [[line]] if isinstance(line, str) else _rows(trial, *line)
    return Table(caption, header, rows, note, labels=len(first) + (2 if grid else 1))


def _rows(
    trial: Trial, before: Sequence[str], by_level: Sequence[str], after: Sequence[str]
) -> list[list[str]]:
    if not (grid := trial.grid):
        return [[*before, *by_level, *after]]
    _, top, *others = laid_out(grid, trial.dose_unit, list(by_level))
    return [
        [*before, *top, *after],
        *([*[""] * len(before), *row, *[""] * len(after)] for row in others),
    ]
