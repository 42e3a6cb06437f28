"""The Excel workbook: the report's tables as laid out, and then the tidy tables behind them."""

import math
from collections.abc import Mapping, Sequence
from datetime import datetime
from io import BytesIO

import pandas as pd
from xlsxwriter import Workbook
from xlsxwriter.format import Format
from xlsxwriter.worksheet import Worksheet

from dosefind.metrics.logs import LOGS
from dosefind.report.content import Number, Row, Table, storable
from dosefind.report.style import SHADE

MOST_VALUES = 250_000  # in a tidy sheet
_UNDATED = datetime(2000, 1, 1)  # so that the same tables give the same bytes


class _Formats:
    def __init__(self, book: Workbook) -> None:
        head = {"bold": True, "top": 2, "bottom": 1, "text_wrap": True}
        self.strong = book.add_format({"bold": True})
        self.right = book.add_format({"align": "right"})
        self.block = book.add_format({"bold": True, "bg_color": "#F1F4F7"})
        self.left_head = book.add_format(head | {"align": "left"})
        self.right_head = book.add_format(head | {"align": "right"})
        forms = [{"num_format": f"{0:.{digits}f}"} for digits in range(5)]
        self._plain = [book.add_format(form) for form in forms]
        self._correct = [book.add_format(f | {"bold": True, "bg_color": SHADE}) for f in forms]

    def of(self, number: Number) -> Format:
        return (self._correct if number.correct else self._plain)[number.digits]


def workbook(name: str, laid_out: Sequence[Table], tidy: Mapping[str, pd.DataFrame]) -> bytes:
    file = BytesIO()
    with Workbook(file, {"in_memory": True}) as book:
        book.set_properties({"author": "dosefind", "created": _UNDATED})
        formats, contents = _Formats(book), _sheet(book, "contents", [26, 90])
        entries = []
        for table in laid_out:
            title = f"{table.name} (laid out)" if table.name in tidy else table.name
            entries.append((title, table.title))
            _lay_out(book, formats, title, table)
        for key, frame in tidy.items():
            if key in LOGS or frame.size > MOST_VALUES:
                entries.append(("", f"The table {key} is only in tables/{key}.csv"))
            else:
                entries.append((key, f"The table {key}, with its standard errors"))
                _tidy(book, formats, key, frame)
        _write_texts(contents, 0, [name], formats.strong)
        _write_texts(contents, 1, ["Sheet", "Holds"], formats.left_head)
        for row, entry in enumerate(entries, 2):
            _write_texts(contents, row, entry)
    return file.getvalue()


def _sheet(book: Workbook, name: str, widths: Sequence[float], frozen_rows: int = 0) -> Worksheet:
    sheet = book.add_worksheet(name)
    if frozen_rows:
        sheet.freeze_panes(frozen_rows, 0)
    for column, width in enumerate(widths):
        sheet.set_column(column, column, width)
    return sheet


def _write(
    sheet: Worksheet, row: int, column: int, value: str | float | None, form: Format | None = None
) -> None:
    """By its type, so that text never becomes a formula, a link or an error code."""
    if isinstance(value, str) and value.startswith("<r>") and value.endswith("</r>"):
        # XlsxWriter would take this for its own markup of rich text.
        sheet.write_rich_string(row, column, "<", "r", storable(value[2:]))
    elif isinstance(value, str) and value:
        sheet.write_string(row, column, storable(value), form)
    elif isinstance(value, bool):
        sheet.write_boolean(row, column, value, form)
    elif isinstance(value, int | float) and math.isfinite(value):
        sheet.write_number(row, column, value, form)
    else:
        sheet.write_blank(row, column, None, form)


def _write_texts(
    sheet: Worksheet, row: int, texts: Sequence[str], form: Format | None = None
) -> None:
    for column, text in enumerate(texts):
        _write(sheet, row, column, text, form)


def _lay_out(book: Workbook, formats: _Formats, title: str, table: Table) -> None:
    """A column of figures with errors is followed by a column of those."""
    rows, header = table.rows, []
    erring = {
        k for row in rows for k, v in enumerate(row) if isinstance(v, Number) and v.error_text
    }
    for k, text in enumerate(table.header):
        header += [text, "SE"] if k in erring else [text]
    widths = [
        min(max([8, *(len(str(row[k])) for row in rows)]), 50) + 2 for k in range(table.labels)
    ]
    widths += [7 if text == "SE" else 12 for text in header[table.labels :]]
    sheet = _sheet(book, title, widths, frozen_rows=2)
    sheet.hide_gridlines(2)  # on the screen and in print
    _write_texts(sheet, 0, [table.title], formats.strong)
    for k, text in enumerate(header):
        _write(sheet, 1, k, text, formats.left_head if k < table.labels else formats.right_head)
    line = 2
    for block in table.blocks:
        if block.title:
            _write_texts(sheet, line, [block.title, *[""] * (len(header) - 1)], formats.block)
            line += 1
        for row in block.rows:
            for k, value in enumerate(_with_errors(row, erring)):
                if isinstance(value, Number):
                    _write(sheet, line, k, float(value.value), formats.of(value))
                else:
                    _write(sheet, line, k, value, formats.right if k >= table.labels else None)
            line += 1
    _write_texts(sheet, line + 1, [table.note.replace("in brackets", "under SE")])


def _with_errors(row: Row, erring: set[int]) -> Row:
    values: list[str | Number] = []
    for k, value in enumerate(row):
        values.append(value)
        if k in erring:
            values.append(Number(value.error, value.digits) if isinstance(value, Number) else "")
    return values


def _tidy(book: Workbook, formats: _Formats, name: str, frame: pd.DataFrame) -> None:
    header = [str(column) for column in frame]
    sheet = _sheet(book, name, [max(len(text) + 2, 14) for text in header], frozen_rows=1)
    _write_texts(sheet, 0, header, formats.left_head)
    for column, text in enumerate(header):
        for row, value in enumerate(frame[text].tolist(), 1):
            _write(sheet, row, column, value)
