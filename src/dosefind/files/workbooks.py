"""The sheets of an .xlsx, .xls or .ods workbook, as rows of cells."""

import io
import re
import warnings
import zipfile
from collections import defaultdict
from collections.abc import Iterable, Iterator
from datetime import date
from decimal import Decimal
from pathlib import Path
from typing import Any, NamedTuple

from dosefind.files.cells import EXCEL_EPOCH, Cell, Percent, to_cell
from dosefind.files.decoding import MEGABYTE
from dosefind.terms.errors import InputError

MAX_BYTES = 50 * MEGABYTE
ZIP, XLS = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
"""How each kind of file begins."""

Rows = dict[int, list[Cell]]
"""The rows that are not empty, by the number that a spreadsheet shows beside them."""
Filled = dict[int, dict[int, Cell]]
"""Cells by row and column, each from 1."""

_OFFICE = "{urn:oasis:names:tc:opendocument:xmlns:office:1.0}"
_TABLE = "{urn:oasis:names:tc:opendocument:xmlns:table:1.0}"


class Sheet(NamedTuple):
    name: str
    visible: bool
    rows: Rows
    epoch: date = EXCEL_EPOCH


def read_sheets(path: Path, data: bytes) -> list[Sheet]:
    try:
        if data.startswith(XLS):
            return list(_xls(data))
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            if sum(entry.file_size for entry in archive.infolist()) <= MAX_BYTES:
                return list(_ods(archive) if "content.xml" in archive.namelist() else _xlsx(data))
    except Exception as error:  # no library has one error for a damaged file
        raise InputError(
            path,
            "",
            "this is not a workbook, or it is damaged or has a password; "
            "save it as .xlsx without a password, or as CSV",
        ) from error
    raise InputError(
        path, "", f"the workbook holds over {MAX_BYTES // MEGABYTE} MB; save the table by itself"
    )


def _xlsx(data: bytes) -> Iterator[Sheet]:
    import openpyxl

    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # about styles and extensions, which are not read
        values: Any = openpyxl.load_workbook(io.BytesIO(data), data_only=True)
        formulas = openpyxl.load_workbook(io.BytesIO(data))
    for sheet in values.worksheets:
        found: Filled = defaultdict(dict)
        # iter_rows would create every cell up to the last formatted one, which can be billions.
        for (row, column), cell in sheet._cells.items():
            value = _formatted(cell.value, cell.number_format)
            formula = formulas[sheet.title].cell(row, column)
            if cell.value is None and formula.data_type == "f" and cell.data_type == "n":
                value = str(formula.value)  # never calculated, which must not pass for a blank
            if value != "":
                found[row][column] = value
        merged = ((m.min_row, m.max_row, m.min_col) for m in sheet.merged_cells.ranges)
        visible = sheet.sheet_state == "visible"
        yield Sheet(sheet.title, visible, _rows(found, merged), values.epoch.date())


def _xls(data: bytes) -> Iterator[Sheet]:
    import xlrd

    book = xlrd.open_workbook(file_contents=data, formatting_info=True, logfile=io.StringIO())
    for sheet in book.sheets():
        found: Filled = defaultdict(dict)
        for row, cells in enumerate(sheet.get_rows(), 1):
            for column, cell in enumerate(cells, 1):
                value = cell.value
                if cell.ctype == xlrd.XL_CELL_DATE:
                    value = xlrd.xldate_as_datetime(value, book.datemode)
                elif cell.ctype == xlrd.XL_CELL_ERROR:
                    value = xlrd.error_text_from_code[value]
                if value != "":
                    style = book.format_map.get(book.xf_list[cell.xf_index].format_key)
                    found[row][column] = _formatted(value, style.format_str if style else "")
        merged = ((top + 1, bottom, left + 1) for top, bottom, left, _ in sheet.merged_cells)
        epoch = date(1904, 1, 1) if book.datemode else EXCEL_EPOCH
        yield Sheet(sheet.name, sheet.visibility == 0, _rows(found, merged), epoch)


def _ods(archive: zipfile.ZipFile) -> Iterator[Sheet]:
    from python_calamine import CalamineWorkbook, SheetVisibleEnum

    book = CalamineWorkbook.from_filelike(_with_percentages_and_errors_as_text(archive))
    for about in book.sheets_metadata:
        found: Filled = defaultdict(dict)
        values = book.get_sheet_by_name(about.name).to_python(skip_empty_area=False)
        for row, cells in enumerate(values, 1):
            for column, value in enumerate(cells, 1):
                if (cell := to_cell(value)) != "":
                    found[row][column] = cell
        yield Sheet(about.name, about.visible == SheetVisibleEnum.Visible, _rows(found, ()))


def _with_percentages_and_errors_as_text(archive: zipfile.ZipFile) -> io.BytesIO:
    """Calamine would give a percentage as a bare fraction, and a failed formula as a blank."""
    import xml.etree.ElementTree as tree

    content = archive.read("content.xml")
    for _, (prefix, address) in tree.iterparse(io.BytesIO(content), ["start-ns"]):
        tree.register_namespace(prefix, address)  # Calamine knows elements by their prefixes
    root = tree.fromstring(content)
    for cell in root.iter(f"{_TABLE}table-cell"):
        kinds = {kind for key, kind in cell.items() if key.endswith("}value-type")}
        if "percentage" in kinds:
            text = str(Percent(Decimal(cell.attrib[f"{_OFFICE}value"]).scaleb(2)))
        elif "error" in kinds or (not kinds and f"{_TABLE}formula" in cell.attrib):
            text = "".join(cell.itertext()) or "=" + cell.get(f"{_TABLE}formula", "")
        else:
            continue
        cell.attrib.pop(f"{_OFFICE}value", None)
        cell.attrib |= {f"{_OFFICE}value-type": "string", f"{_OFFICE}string-value": text}
    copy = io.BytesIO()
    with zipfile.ZipFile(copy, "w") as written:
        for name in ("mimetype", "META-INF/manifest.xml"):
            written.writestr(name, archive.read(name))
        written.writestr("content.xml", tree.tostring(root, "utf-8"))
    copy.seek(0)
    return copy


def _rows(found: Filled, merged: Iterable[tuple[int, int, int]]) -> Rows:
    """`merged` has each merged range's top row, bottom row and left column."""
    for top, bottom, column in merged:
        if (value := found.get(top, {}).get(column)) is not None:
            for row in found.keys() & range(top, bottom + 1):
                found[row][column] = value
    return {
        row: [cells.get(column, "") for column in range(1, max(cells) + 1)]
        for row, cells in sorted(found.items())
        if any(cell != "" for cell in cells.values())
    }


def _formatted(raw: object, number_format: str) -> Cell:
    value = to_cell(raw)
    if isinstance(value, int | float) and "%" in number_format:
        # A sign in quotes is only a label: Excel does not multiply that number by 100.
        scaled = "%" in re.sub(r'"[^"]*"|\\.', "", number_format)
        return Percent(Decimal(repr(value)).scaleb(2 if scaled else 0))
    return value
