"""The Excel workbook: the report's tables as laid out, and then the tidy tables behind them."""

import math
from collections.abc import Mapping, Sequence
from datetime import datetime
from html import escape
from io import BytesIO
from typing import Any
from zipfile import ZIP_DEFLATED, ZipFile, ZipInfo

import pandas as pd
from openpyxl import Workbook
from openpyxl.cell import WriteOnlyCell
from openpyxl.styles import Alignment, Border, Font, NamedStyle, PatternFill, Side
from openpyxl.utils import get_column_letter
from openpyxl.writer.excel import ExcelWriter

from dosefind.metrics.logs import LOGS
from dosefind.report.content import Number, Table, storable
from dosefind.report.style import SHADE

MOST_VALUES = 250_000  # in a tidy sheet
LONGEST_TEXT = 32_767  # in one of Excel's cells
_END = b"</sheetData>"
_UNDATED = datetime(2000, 1, 1)


def workbook(name: str, laid_out: Sequence[Table], tidy: Mapping[str, pd.DataFrame]) -> bytes:
    book = Workbook(write_only=True)
    for style in _styles():
        book.add_named_style(style)
    kept = {k: v for k, v in tidy.items() if k not in LOGS and v.size <= MOST_VALUES}
    contents = _sheet(book, "contents", [26, 90])
    contents.append([_cell(contents, name, "strong")])
    contents.append([_cell(contents, text, "left head") for text in ("Sheet", "Holds")])
    for table in laid_out:
        title = table.name + " (laid out)" * (table.name in tidy)
        contents.append([title, _cell(contents, table.title)])
        _lay_out(book, title, table)
    bodies = {}
    for key in tidy:
        if key in kept:
            contents.append([key, f"The table {key}, with its standard errors"])
            bodies[_tidy_header(book, key, kept[key])] = _tidy_rows(kept[key])
        else:
            contents.append([None, f"The table {key} is only in tables/{key}.csv"])
    return _saved(book, bodies)


def _styles() -> list[NamedStyle]:
    plain, bold = Font(name="Calibri", size=11), Font(name="Calibri", size=11, bold=True)
    ruled = Border(top=Side("medium"), bottom=Side("thin"))
    styles = [
        NamedStyle("strong", font=bold),
        NamedStyle("right", font=plain, alignment=Alignment("right")),
        NamedStyle("block", font=bold, fill=PatternFill("solid", fgColor="F1F4F7")),
    ]
    styles += [
        NamedStyle(
            f"{side} head", font=bold, border=ruled, alignment=Alignment(side, wrap_text=True)
        )
        for side in ("left", "right")
    ]
    shaded = PatternFill("solid", fgColor=SHADE[1:])
    for digits in range(5):
        form = f"{0:.{digits}f}"
        styles.append(NamedStyle(f"number {digits}", font=plain, number_format=form))
        styles.append(NamedStyle(f"correct {digits}", font=bold, number_format=form, fill=shaded))
    return styles


def _sheet(book: Workbook, name: str, widths: Sequence[float], frozen: str | None = None) -> Any:
    sheet = book.create_sheet(name)
    sheet.freeze_panes = frozen
    for column, width in enumerate(widths, 1):
        sheet.column_dimensions[get_column_letter(column)].width = width
    return sheet


def _cell(sheet: Any, value: str | Number, style: str = "") -> Any:
    if isinstance(value, Number):
        cell = WriteOnlyCell(sheet, value.value if math.isfinite(value.value) else None)
        style = f"{'correct' if value.correct else 'number'} {value.digits}"
    else:
        cell = WriteOnlyCell(sheet, storable(value) or None)
        cell.data_type = "s" if value else "n"  # never a formula or an error code
    if style:
        cell.style = style
    return cell


def _lay_out(book: Workbook, title: str, table: Table) -> None:
    """A column of figures with errors is followed by a column of those."""
    rows, columns = table.rows, range(len(table.header))
    erring = [
        any(isinstance(v := row[k], Number) and v.error_text for row in rows) for k in columns
    ]
    header = [text for k in columns for text in (table.header[k], "SE")[: 1 + erring[k]]]
    widths = [
        min(max([8, *(len(str(row[k])) for row in rows)]), 50) + 2 for k in range(table.labels)
    ]
    widths += [7 if text == "SE" else 12 for text in header[table.labels :]]
    sheet = _sheet(book, title, widths, frozen="A3")
    sheet.sheet_view.showGridLines = False
    sheet.append([_cell(sheet, table.title, "strong")])
    sides = ["left" if k < table.labels else "right" for k in range(len(header))]
    sheet.append(
        [_cell(sheet, text, f"{side} head") for text, side in zip(header, sides, strict=True)]
    )
    for block in table.blocks:
        if block.title:
            sheet.append(
                [_cell(sheet, text, "block") for text in (block.title, *[""] * (len(header) - 1))]
            )
        for row in block.rows:
            cells = []
            for k, value in enumerate(row):
                cells.append(_cell(sheet, value, "right" * (k >= table.labels)) if value else None)
                if erring[k]:
                    number = value if isinstance(value, Number) else Number(math.nan)
                    cells.append(_cell(sheet, Number(number.error, number.digits)))
            sheet.append(cells)
    sheet.append([])
    sheet.append([_cell(sheet, table.note.replace("in brackets", "under SE"))])


def _tidy_header(book: Workbook, name: str, frame: pd.DataFrame) -> Any:
    sheet = _sheet(book, name, [max(len(str(column)) + 2, 14) for column in frame], frozen="A2")
    sheet.append([_cell(sheet, str(column), "left head") for column in frame])
    return sheet


def _tidy_rows(frame: pd.DataFrame) -> str:
    """The XML of the rows under the header. openpyxl would take most of the report's time."""
    letters = [get_column_letter(column) for column in range(1, frame.shape[1] + 1)]
    columns = [map(_plain_cell, frame[name].tolist()) for name in frame]
    rows = []
    for row, values in enumerate(zip(*columns, strict=True), 2):
        cells = (
            f'<c r="{k}{row}" {xml}</c>' for k, xml in zip(letters, values, strict=True) if xml
        )
        rows.append(f'<row r="{row}">{"".join(cells)}</row>')
    return "".join(rows)


def _plain_cell(value: str | float | None) -> str:
    """A cell's type and content, or nothing for a blank."""
    if isinstance(value, str):
        text = escape(storable(value[:LONGEST_TEXT]), quote=False)
        return text and f't="inlineStr"><is><t xml:space="preserve">{text}</t></is>'
    if value is None or not math.isfinite(value):
        return ""
    return f't="{"b" if isinstance(value, bool) else "n"}"><v>{value:.16g}</v>'


def _saved(book: Workbook, bodies: Mapping[Any, str]) -> bytes:
    """With `bodies` as the further rows of their sheets.

    It has no trace of the time, so that the same tables give the same bytes.
    """
    book.properties.creator = "dosefind"
    book.properties.created = book.properties.modified = _UNDATED
    dated, undated = BytesIO(), BytesIO()
    ExcelWriter(book, ZipFile(dated, "w")).save()
    further = {sheet.path.removeprefix("/"): rows.encode() for sheet, rows in bodies.items()}
    with ZipFile(dated) as source, ZipFile(undated, "w") as target:
        for name in source.namelist():
            content = source.read(name).replace(_END, further.get(name, b"") + _END)
            target.writestr(ZipInfo(name), content, ZIP_DEFLATED)
    return undated.getvalue()
