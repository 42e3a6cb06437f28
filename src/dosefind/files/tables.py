"""The one reader of scenario, patient and tumor files.

Columns are read whole, because one cell often settles another: 25/03/2026 shows that 03/04/2026
is in April, and 0,5 that 1,250 is not over a thousand. What nothing settles is refused.
"""

from __future__ import annotations

import copy
import difflib
import re
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Literal, TypeVar

from dosefind.files import cells
from dosefind.files.cells import Cell
from dosefind.files.grids import Grid, frame_grid, read_grid
from dosefind.files.headers import Match, Vocabulary, header_key, plain_name
from dosefind.files.partial_dates import Span, partial_date
from dosefind.settings.trial import DAYS
from dosefind.terms.errors import InputError

if TYPE_CHECKING:
    import pandas as pd

T = TypeVar("T")
Percents = Literal["fraction", "points", "refuse"]


@dataclass(frozen=True)
class ReadOptions:
    """Answers to what a file can leave open. None lets the file decide."""

    encoding: str | None = None
    """`--encoding`: the code page of a text file that has no byte-order mark."""
    decimal: str | None = None
    """`--decimal`: `point` or `comma`."""
    date_order: str | None = None
    """`--date-order`: `dmy` or `mdy`."""
    sheet: str | None = None
    """`--sheet`: the name of a workbook's sheet."""
    columns: Mapping[str, str] | None = field(default=None, hash=False)
    """`--column`: the file's own header for a column, as in `{"patient": "USUBJID"}`."""

    def __post_init__(self) -> None:
        for option, value, choices in (
            ("--decimal", self.decimal, ("point", "comma")),
            ("--date-order", self.date_order, ("dmy", "mdy")),
        ):
            if value is not None and value not in choices:
                raise InputError(option, "", f"write {' or '.join(choices)}, not {value!r}")
        columns = self.columns or {}
        if not isinstance(columns, Mapping) or not all(
            isinstance(text, str) for pair in columns.items() for text in pair
        ):
            raise InputError("columns", "", "give names and headers, as in {'patient': 'USUBJID'}")


AUTOMATIC = ReadOptions()


class Table:
    """Named columns of cells. Rows are indexed from 0; messages use the file's own numbers."""

    def __init__(self, name: str, grid: Grid, expect: Vocabulary, options: ReadOptions) -> None:
        self.name = name
        self.headers = grid.header
        """As the file spells them."""
        self.row_numbers = list(grid.rows)
        self.notes = grid.notes
        """What had to be assumed in order to read the file."""
        self.units: dict[str, str] = {}
        """The unit that a column's header states."""
        own = {header_key(name): name for name in expect.usual}
        self._names = [own.get(header_key(header), plain_name(header)) for header in grid.header]
        self._rows = list(grid.rows.values())
        self._grid, self._options = grid, options
        self._assigned = self._year_noted = False
        self._marks: dict[str, str | None] = {}

    @property
    def columns(self) -> list[str]:
        return list(dict.fromkeys(filter(None, self._names)))

    def assign(self, matches: Mapping[int, Match]) -> None:
        """Name the columns at these places by their meanings. No other column keeps such a name."""
        self._assigned = True
        self._names = [f"{name} (ignored)" if name else "" for name in self._names]
        for index, match in matches.items():
            self._names[index] = match.meaning
            if match.unit:
                self.units[match.meaning] = match.unit

    def header(self, column: str) -> str:
        return self.headers[self._names.index(column)]

    def name_at(self, index: int) -> str:
        return self._names[index]

    def texts_at(self, index: int) -> list[str]:
        """A column by its place, whether or not it has a meaning."""
        return [str(row[index]) if index < len(row) else "" for row in self._rows]

    def note(self, text: str) -> None:
        if text not in self.notes:
            self.notes.append(text)

    def subset(self, rows: Sequence[int]) -> Table:
        """These rows alone. The notes are shared."""
        part = copy.copy(self)
        part._rows = [self._rows[row] for row in rows]
        part.row_numbers = [self.row_numbers[row] for row in rows]
        return part

    def clear(self, row: int, column: str) -> None:
        """Blank a cell whose meaning has been taken."""
        self._rows[row][self._names.index(column)] = ""

    def __len__(self) -> int:
        return len(self.row_numbers)

    def __contains__(self, column: object) -> bool:
        return column in self._names

    def error(self, row_index: int | None, column: str | None, problem: str) -> InputError:
        """An error at a cell. With no row it is at the header, and with no column at a row."""
        row = self._grid.header_row if row_index is None else self.row_numbers[row_index]
        if column and column in self and self._assigned:
            column = self.header(column)
        places = {"sheet": self._grid.sheet, "row": row, "column": column}
        place = ", ".join(f"{kind} {value}" for kind, value in places.items() if value)
        return InputError(self.name, place, problem)

    def require(self, *columns: str) -> None:
        """Refuse a table that lacks any of `columns`."""
        if all(column in self for column in columns):
            return
        others = {plain_name(self.header(c)): c for c in self.columns if c not in columns}
        for column in columns:
            if column not in self:
                close = difflib.get_close_matches(column, others, 1, 0.7)
                headers = ", ".join(self.headers)
                mapping = f", or give --column {column}=HEADER" if self._assigned else ""
                remedy = (
                    f"if {self.header(others[close[0]])!r} is meant, rename it{mapping}"
                    if close
                    else f"add it{mapping}; the header has {_shown(headers, 200)}"
                )
                raise self.error(None, None, f"there is no column {column!r}; {remedy}")

    def text(self, column: str) -> list[str | None]:
        """A column as typed, with None where missing."""
        texts = [None if cell is None else str(cell) for cell in self._cells(column)]
        guess = self._grid.code_page_guessed and next(
            (t for t in texts if t and not t.isascii()), ""
        )
        if guess:
            self._grid.code_page_guessed = False
            self.notes.append(
                f"{self.name}: not UTF-8, so read as Windows-1252; "
                f"if {_shown(guess)} looks wrong, give the code page with --encoding"
            )
        return texts

    def flags(
        self, column: str, words: Mapping[str, bool | None] | None = None
    ) -> list[bool | None]:
        """A yes/no column, with None where missing. `words` are further answers that it takes."""
        flags = []
        for row, cell in enumerate(self._cells(column)):
            if words and isinstance(cell, str) and cell in words:
                flags.append(words[cell])
                continue
            flags.append(None if cell is None else cells.read_flag(cell))
            if cell is not None and flags[-1] is None:
                raise self._unreadable(row, column, cell, "yes or no", "yes, no, 1 or 0")
        return flags

    def numbers(self, column: str, percent: Percents = "fraction") -> list[float | None]:
        """Numbers, with None where missing. `20%` is 0.2 as a fraction and 20 in points."""
        return [
            None if cell is None else self.number(row, column, cell, percent)
            for row, cell in enumerate(self._cells(column))
        ]

    def durations(self, column: str, unit: str) -> list[float | None]:
        """Lengths of time in `unit`, converted if the header states another."""
        values, stated = self.numbers(column, "refuse"), self.units.get(column, unit)
        if stated == unit:
            return values
        self.note(f"{self.header(column)!r} is in {stated}s, and was converted to {unit}s.")
        return [None if value is None else value * DAYS[stated] / DAYS[unit] for value in values]

    def number(self, row: int, column: str, cell: Cell, percent: Percents) -> float:
        """A cell, or the part of one that is a number."""
        readings = _chosen(cells.number_readings(cell), self._options.decimal)
        if not readings or (percent == "refuse" and cells.is_percent(cell)):
            kind = self._options.decimal
            wanted = f"a number with a decimal {kind}" if kind else "a number"
            raise self._unreadable(row, column, cell, wanted, "the number alone")
        if len(set(readings.values())) > 1:
            if column not in self._marks:
                self._marks[column] = self._decimal_mark(column)
            if self._marks[column] is None:
                raise self.error(
                    row,
                    column,
                    f"{_shown(cell)} could be {readings['point']} or {readings['comma']}; "
                    "settle it with --decimal point or --decimal comma",
                )
            readings = _chosen(readings, self._marks[column])
        (value,) = set(readings.values())
        scaled = percent == "fraction" and cells.is_percent(cell)
        return float(value.scaleb(-2) if scaled else value)

    def dates(self, column: str) -> list[date | None]:
        """A column of dates, with None where missing. All date columns share one day order."""
        spans = self.spans(column)
        for row, span in enumerate(spans):
            if span and span.first != span.last:
                cell = self._raw(column)[row]
                raise self._unreadable(row, column, cell, "a whole date", "it like 2026-03-25")
        return [span.first if span else None for span in spans]

    def spans(self, column: str) -> list[Span | None]:
        """A column of dates that may be partial."""
        found = self._cells(column)
        order = self._date_order(column)
        return [
            None if cell is None else self._span(row, column, cell, order)
            for row, cell in enumerate(found)
        ]

    def _span(self, row: int, column: str, cell: Cell, order: str | None) -> Span:
        readings = _chosen(cells.date_readings(cell, self._grid.epoch), order)
        if not readings:
            if span := partial_date(cell, order):
                return span
            wanted = f"a date in {order} order" if order else "a date"
            raise self._unreadable(row, column, cell, wanted, "it like 2026-03-25")
        if len(set(readings.values())) > 1:
            raise self.error(
                row,
                column,
                f"{_shown(cell)} could be {readings['dmy']:%d %B} or {readings['mdy']:%d %B}; "
                "settle it with --date-order dmy or --date-order mdy",
            )
        day = readings.popitem()[1]
        if not self._year_noted and re.fullmatch(r"\d\d?\W\d\d?\W\d\d", str(cell)):
            self._year_noted = True
            self.note(f"{self.name}: two-digit years; {_shown(cell)} was read as {day}")
        return Span(day, day)

    def _cells(self, column: str) -> list[Cell | None]:
        self.require(column)
        if self._names.count(column) > 1:
            raise self.error(None, column, "two columns have this name; remove or rename one")
        return [None if cells.is_missing(cell) else cell for cell in self._raw(column)]

    def _raw(self, column: str) -> list[Cell]:
        index = self._names.index(column)
        return [row[index] if index < len(row) else "" for row in self._rows]

    def _unreadable(self, row: int, column: str, cell: Cell, wanted: str, how: str) -> InputError:
        remedy = f"write {how}"
        if str(cell).startswith("="):
            remedy = "the formula has no saved value, so open the file in Excel and save it"
        return self.error(row, column, f"{_shown(cell)} is not {wanted}; {remedy}")

    def _conventions(
        self, columns: Iterable[str], read: Callable[[Cell], Mapping[str, object]]
    ) -> dict[str, tuple[int, str, Cell]]:
        """The conventions that some cell can only be read by, each with the first such cell."""
        proofs: dict[str, tuple[int, str, Cell]] = {}
        for column in columns:
            for row, cell in enumerate(self._raw(column)):
                if len(readings := read(cell)) == 1:
                    proofs.setdefault(next(iter(readings)), (row, column, cell))
        return proofs

    def _decimal_mark(self, column: str) -> str | None:
        """What the column's other numbers use, or else the table's."""
        commas = any("," in str(cell) for cell in self._raw(column))
        if self._grid.delimiter == "," and not commas:
            return "point"
        marks = self._conventions([column], cells.number_readings)
        marks = marks or self._conventions(self.columns, cells.number_readings)
        if marks:
            return next(iter(marks)) if len(marks) == 1 else None
        return None if commas or self._grid.delimiter == ";" else "point"

    def _date_order(self, column: str) -> str | None:
        columns = [c for c in self.columns if c == column or "date" in re.split("[_ ]", c)]
        proofs = self._conventions(columns, cells.date_readings)
        if proofs:
            self._refuse_half_converted(columns, *next(iter(proofs.values())))
        if self._options.date_order:
            return self._options.date_order
        if len(proofs) > 1:
            (first_row, _, first), (row, name, cell) = proofs.values()
            raise self.error(
                row,
                name,
                f"{_shown(cell)} and {_shown(first)} in row {self.row_numbers[first_row]} have "
                "the day and month in different orders; write every date like 2026-03-25",
            )
        return next(iter(proofs), None)

    def _refuse_half_converted(self, columns: list[str], row: int, column: str, text: Cell) -> None:
        """Excel, set to the other order, swaps the dates it can and leaves the rest as text."""
        converted = [c for name in columns for c in self._raw(name) if isinstance(c, date)]
        if any(c.day != c.month for c in converted) and all(c.day <= 12 for c in converted):
            raise self.error(
                row,
                column,
                f"{_shown(text)} is text among dates whose day and month a spreadsheet may have "
                "swapped; check them, and write every date like 2026-03-25",
            )


def _chosen(readings: dict[str, T], convention: str | None) -> dict[str, T]:
    return {name: value for name, value in readings.items() if convention in (None, name)}


def _shown(cell: Cell, limit: int = 40) -> str:
    text = str(cell)
    return repr(text if len(text) <= limit else text[:limit] + "…")


def read_table(
    path: str | PathLike[str],
    expect: Collection[str] | Vocabulary,
    options: ReadOptions = AUTOMATIC,
) -> Table:
    """Read a file of any format. Its header is the row with the most names from `expect`."""
    grid = read_grid(Path(path), Vocabulary.of(expect), options.encoding, options.sheet)
    return Table(str(path), grid, Vocabulary.of(expect), options)


def table_from_frame(
    frame: pd.DataFrame,
    name: str,
    expect: Collection[str] | Vocabulary = (),
    options: ReadOptions = AUTOMATIC,
) -> Table:
    """A data frame as a table, with its rows numbered from 1. A named index counts as a column."""
    return Table(name, frame_grid(frame), Vocabulary.of(expect), options)


def table_of(
    source: str | PathLike[str] | pd.DataFrame,
    name: str,
    expect: Collection[str] | Vocabulary,
    options: ReadOptions,
) -> Table:
    """A file or a data frame. Messages call a frame by `name`."""
    if isinstance(source, str | PathLike):
        return read_table(source, expect, options)
    return table_from_frame(source, name, expect, options)
