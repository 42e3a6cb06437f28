"""From delimited text, a workbook or a data set to rows of cells under a header."""

from __future__ import annotations

import csv
import io
import re
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from datetime import date
from pathlib import Path
from typing import TYPE_CHECKING

from dosefind.files.cells import EXCEL_EPOCH, SAS_EPOCH, Cell, to_cell
from dosefind.files.data_sets import PARQUET, SAS, read_parquet, read_sas
from dosefind.files.decoding import decode, read_bytes
from dosefind.files.headers import Vocabulary
from dosefind.files.workbooks import MAX_BYTES, XLS, ZIP, Rows, read_sheets
from dosefind.terms.errors import InputError

if TYPE_CHECKING:
    import pandas as pd

HEADER_WITHIN = 100
"""The header is looked for among this many rows that are not empty."""


@dataclass
class Grid:
    """A table's cells, before any is given a meaning."""

    header: list[str]
    rows: Rows
    header_row: int | None = None
    sheet: str | None = None
    delimiter: str | None = None
    code_page_guessed: bool = False
    epoch: date = EXCEL_EPOCH
    notes: list[str] = field(default_factory=list)


def read_grid(path: Path, expect: Vocabulary, encoding: str | None, sheet: str | None) -> Grid:
    """Read a file by what it holds, whatever its name ends in."""
    data = read_bytes(path, MAX_BYTES)
    if data.startswith((ZIP, XLS)):
        return _workbook_grid(path, data, expect, sheet)
    if data.startswith(SAS):
        notes: list[str] = []
        grid = frame_grid(read_sas(path, data, encoding, notes))
        return replace(grid, epoch=SAS_EPOCH, notes=notes)
    if data.startswith(PARQUET) and b"\0" in data:
        return frame_grid(read_parquet(path, data))
    text, guessed_from = decode(path, data, encoding)
    grid = _text_grid(path, text, expect)
    grid.code_page_guessed = guessed_from is not None
    return grid


def frame_grid(frame: pd.DataFrame) -> Grid:
    """Rows are numbered from 1. A named index counts as a column."""
    if any(level is not None and level not in frame.columns for level in frame.index.names):
        frame = frame.reset_index(allow_duplicates=True)
    columns = [
        ["" if gap else to_cell(v) for v, gap in zip(c.array, c.isna(), strict=True)]
        for _, c in frame.items()
    ]
    rows = {
        number: list(row)
        for number, row in enumerate(zip(*columns, strict=True), 1)
        if any(cell != "" for cell in row)
    }
    return Grid([str(to_cell(column)) for column in frame.columns], rows)


def _filled(row: Iterable[Cell]) -> int:
    return sum(cell != "" for cell in row)


def _under_header(rows: Rows, expect: Vocabulary) -> Grid:
    """The header is the first row with the most expected names, or failing any, the widest."""
    top = {number: list(map(str, rows[number])) for number in list(rows)[:HEADER_WITHIN]}
    if not top:
        return Grid([], {})
    start = max(top, key=lambda number: expect.count(top[number]))
    if not expect.count(top[start]):
        start = max(top, key=lambda number: _filled(top[number]))
    body = {
        number: row
        for number, row in rows.items()
        if number > start and row != rows[start] and not _is_comment(row)
    }
    if start + 1 in body and _is_second_header(top[start], body[start + 1], expect):
        del body[start + 1]
    return Grid(top[start], body, start)


def _is_second_header(header: list[str], row: list[Cell], expect: Vocabulary) -> bool:
    """Whether a row names the same columns again, as variables' names do under their labels."""
    pairs = zip(expect.meanings(header), expect.meanings(row), strict=False)
    shared = {first for first, second in pairs if first and first == second}
    return len(shared) > 1 and next(iter(expect.usual)) in shared


def _is_comment(row: list[Cell]) -> bool:
    return _filled(row) == 1 and re.match(r"#(?!\d)|```", str(row[0])) is not None


def _text_grid(path: Path, text: str, expect: Vocabulary) -> Grid:
    declared = re.match(r'"?sep=(.)"?\n', text, re.IGNORECASE)
    splits = []
    for delimiter in declared[1] if declared else ",;\t|":
        rows, broken = _split(text, delimiter)
        grid = _under_header(rows, expect)
        grid.delimiter = delimiter
        splits.append((grid, broken))
    grid, broken = max(splits, key=lambda s: (expect.count(s[0].header), _filled(s[0].header)))
    if broken:
        raise InputError(
            path,
            f"row {broken}",
            "a quotation mark is not closed at the end of its cell; close it or remove it",
        )
    if not grid.header or not text.strip(",;|\t\n "):
        raise InputError(path, "", "the file is empty")
    _check_widths(path, grid)
    return grid


def _split(text: str, delimiter: str) -> tuple[Rows, int | None]:
    """The rows, up to the first whose quotes are broken, and that row's number."""
    text = re.sub(rf'" +(?={re.escape(delimiter)}|\n|$)', '"', text)
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True, strict=True)
    rows: Rows = {}
    number = 0
    try:
        for number, fields in enumerate(reader, 1):
            if _filled(row := [to_cell(value) for value in fields]):
                rows[number] = row
    except csv.Error:
        return rows, number + 1
    return rows, None


def _check_widths(path: Path, grid: Grid) -> None:
    """Refuse rows whose cells may have slid into the wrong columns, as `2,5` makes them do."""
    width = len(grid.header)
    uniform = len({len(row) for row in grid.rows.values()}) == 1
    for number, row in grid.rows.items():
        if len(row) > width and (_filled(row[width:]) or not uniform):
            raise InputError(
                path,
                f"row {number}",
                f"the row has {len(row)} cells but the header has {width}; name every column, "
                f"and put quotes around any value that contains {grid.delimiter!r}",
            )
    if grid.delimiter == "," and any(len(row) > width for row in grid.rows.values()):
        grid.notes.append(
            f"{path}: every row has more cells than the header; the extra ones are empty, "
            "but check that no number has a decimal comma"
        )
    named = max((i for i, name in enumerate(grid.header, 1) if name), default=0)
    if short := [number for number, row in grid.rows.items() if len(row) < named]:
        others = f" and {len(short) - 1} more" if len(short) > 1 else ""
        grid.notes.append(
            f"{path}, row {short[0]}{others}: fewer cells than the header; "
            "the last columns were read as blank"
        )


def _workbook_grid(path: Path, data: bytes, expect: Vocabulary, sheet: str | None) -> Grid:
    every = read_sheets(path, data)
    if sheet is None:
        sheets = [each for each in every if each.visible]
    else:
        sheets = [each for each in every if each.name.strip().lower() == sheet.strip().lower()]
        if not sheets:
            names = ", ".join(each.name for each in every)
            raise InputError(path, "--sheet", f"there is no sheet {sheet!r}; choose from {names}")
    grids = []
    for each in sheets:
        grid = _under_header(each.rows, expect)
        grid.sheet, grid.epoch = each.name, each.epoch
        if grid.header:
            grids.append(grid)
    if not grids:
        raise InputError(path, "", "the sheet is empty")
    best = max(grids, key=lambda grid: expect.count(grid.header))
    rivals = [
        grid for grid in grids if expect.count(grid.header) >= min(2, expect.count(best.header))
    ]
    if len(rivals) > 1:
        names = ", ".join(repr(grid.sheet) for grid in rivals)
        remedy = "hide the others, or name one with --sheet where the command has it"
        raise InputError(path, "", f"the sheets {names} could each be meant; {remedy}")
    return best
