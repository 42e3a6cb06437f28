"""From a delimited text file or an Excel workbook to rows of cells under a header."""

import csv
import io
import re
import warnings
import zipfile
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal
from pathlib import Path
from typing import Any

from dosefind.files.cells import EXCEL_EPOCH, Cell, Percent, to_cell
from dosefind.files.decoding import MEGABYTE, decode, read_bytes
from dosefind.files.headers import Vocabulary
from dosefind.terms.errors import InputError

MAX_BYTES = 50 * MEGABYTE
HEADER_WITHIN = 100
"""The header is looked for among this many rows that are not empty."""

Rows = dict[int, list[Cell]]
"""The rows that are not empty, by the number that a spreadsheet shows beside them."""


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
    if data.startswith(b"PK\x03\x04"):
        return _workbook_grid(path, data, expect, sheet)
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(
            path,
            "",
            "this is an old (.xls) or password-protected workbook; "
            "save it as .xlsx without a password, or as CSV",
        )
    text, guessed_from = decode(path, data, encoding)
    grid = _text_grid(path, text, expect)
    grid.code_page_guessed = guessed_from is not None
    return grid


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
    values, formulas = (_load(path, data, data_only) for data_only in (True, False))
    if sheet is None:
        sheets = [s for s in values.worksheets if s.sheet_state == "visible"]
    else:
        sheets = [s for s in values.worksheets if s.title.strip().lower() == sheet.strip().lower()]
        if not sheets:
            names = ", ".join(values.sheetnames)
            raise InputError(path, "--sheet", f"there is no sheet {sheet!r}; choose from {names}")
    grids = []
    for worksheet in sheets:
        grid = _under_header(_sheet_rows(worksheet, formulas[worksheet.title]), expect)
        grid.sheet, grid.epoch = worksheet.title, values.epoch.date()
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


def _load(path: Path, data: bytes, data_only: bool) -> Any:
    import openpyxl

    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive, warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and extensions, which are not read
            if sum(entry.file_size for entry in archive.infolist()) <= MAX_BYTES:
                return openpyxl.load_workbook(io.BytesIO(data), data_only=data_only)
    except Exception as error:  # openpyxl has no one error for a damaged file
        raise InputError(
            path, "", "this is not an Excel workbook, or it is damaged; save it as .xlsx or CSV"
        ) from error
    raise InputError(
        path, "", f"the workbook holds over {MAX_BYTES // MEGABYTE} MB; save the table by itself"
    )


def _sheet_rows(values: Any, formulas: Any) -> Rows:
    # iter_rows would create every cell up to the last formatted one, which can be billions.
    found: dict[int, dict[int, Cell]] = defaultdict(dict)
    for (row, column), cell in values._cells.items():
        if (value := _sheet_cell(cell, formulas.cell(row, column))) != "":
            found[row][column] = value
    for merged in values.merged_cells.ranges:
        if (top := found.get(merged.min_row, {}).get(merged.min_col)) is not None:
            for row in found.keys() & range(merged.min_row, merged.max_row + 1):
                found[row][merged.min_col] = top
    return {
        row: [cells.get(column, "") for column in range(1, max(cells) + 1)]
        for row, cells in sorted(found.items())
    }


def _sheet_cell(cell: Any, formula: Any) -> Cell:
    if cell.value is None and formula.data_type == "f" and cell.data_type == "n":
        return str(formula.value)  # never calculated, which must not pass for a blank
    value = to_cell(cell.value)
    if isinstance(value, int | float) and "%" in cell.number_format:
        # A sign in quotes is only a label: Excel does not multiply that number by 100.
        scaled = "%" in re.sub(r'"[^"]*"|\\.', "", cell.number_format)
        return Percent(Decimal(repr(value)).scaleb(2 if scaled else 0))
    return value
