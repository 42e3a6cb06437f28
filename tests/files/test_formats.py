"""One export in every format. adsl.sas7bdat is `ADSL`, written by the readstat program."""

from contextlib import suppress
from datetime import date
from pathlib import Path
from random import Random

import pandas as pd
import pyreadstat
import pytest
import xlwt
from odf.opendocument import OpenDocumentSpreadsheet
from odf.table import Table, TableCell, TableRow
from support.fuzzing import FUZZ
from support.patient_files import IN_DAYS, read_case, times

from dosefind.conduct.patients import read_patients
from dosefind.files.tables import read_table
from dosefind.terms.errors import InputError

ADSL = pd.DataFrame(
    {
        "USUBJID": ["X-001", "X-002", "X-003", "X-004"],
        "TRT01A": ["50 mg", "50 mg", "50 mg", "Screen Failure"],
        "TRTSDT": [date(2026, 1, 5), date(2026, 1, 6), date(2026, 1, 7), None],
        "DLTFL": ["N", "N", "Y", ""],
        "DLTDT": [None, None, date(2026, 1, 15), None],
    }
)


def write_xpt(path, formats=True, version=5):
    days = {
        name: (pd.to_datetime(ADSL[name]) - pd.Timestamp("1960-01-01")).dt.days
        for name in ("TRTSDT", "DLTDT")
    }
    shown = dict.fromkeys(days, "DATE9.") if formats else None
    frame = ADSL.assign(**days)
    pyreadstat.write_xport(frame, str(path), file_format_version=version, variable_format=shown)


def write_xls(path):
    book = xlwt.Workbook()
    sheet = book.add_sheet("adsl")
    for row, cells in enumerate([["Title"], ADSL.columns, *ADSL.to_numpy()]):
        for column, cell in enumerate(cells):
            style = xlwt.easyxf(num_format_str="DD/MM/YY" if isinstance(cell, date) else "General")
            sheet.write(row, column, cell, style)
    book.save(path)


WRITERS = {
    "xpt": write_xpt,
    "v8.xpt": lambda path: write_xpt(path, version=8),
    "numbers.xpt": lambda path: write_xpt(path, formats=False),
    "sas7bdat": lambda path: path.write_bytes(
        Path(__file__).with_name("adsl.sas7bdat").read_bytes()
    ),
    "parquet": ADSL.to_parquet,
    "xls": write_xls,
    "ods": lambda path: ADSL.to_excel(path, index=False, engine="odf"),
}


@pytest.mark.parametrize("kind", WRITERS)
def test_each_format_gives_the_same_patients_and_is_refused_if_cut_short(tmp_path, kind):
    path = tmp_path / f"adsl.{kind}"
    WRITERS[kind](path)
    patients, expected = read_patients(path, **IN_DAYS), read_case("adsl")
    assert (patients.names, patients.excluded) == (expected.names, {"X-004": "screen failure"})
    assert patients.follow_up.tolist() == expected.follow_up.tolist() == [147, 146, 145]
    assert times(patients, "dlt") == times(expected, "dlt")
    path.write_bytes(path.read_bytes()[: path.stat().st_size // 2 + 1])
    with pytest.raises(InputError, match="damaged"):
        read_patients(path, **IN_DAYS)


@pytest.mark.parametrize("kind", WRITERS)
def test_a_damaged_file_gives_patients_or_an_input_error(tmp_path, kind):
    path, random = tmp_path / f"adsl.{kind}", Random(1)
    WRITERS[kind](path)
    whole = path.read_bytes()
    filled = [place for place, byte in enumerate(whole) if byte not in b"\0 "]
    for _ in range(FUZZ.max_examples // 5):
        data = bytearray(whole)
        for place in random.sample(filled, random.randint(1, 3)):
            data[place] = random.randrange(256)
        path.write_bytes(data)
        with suppress(InputError):
            assert (read_patients(path, **IN_DAYS).follow_up >= 0).all()


def test_damaged_text_in_a_parquet_file_is_refused(tmp_path):
    path = tmp_path / "adsl.parquet"
    ADSL.to_parquet(path, compression=None)
    path.write_bytes(path.read_bytes().replace(b"X-002", b"X-\x9f02"))
    with pytest.raises(InputError, match="damaged"):
        read_patients(path, **IN_DAYS)


def test_percentages_and_failed_formulas_keep_their_meaning(tmp_path):
    book = xlwt.Workbook()
    sheet = book.add_sheet("a")
    sheet.write(0, 0, "x")
    sheet.write(0, 1, "y")
    sheet.write(1, 0, -0.286, xlwt.easyxf(num_format_str="0%"))
    sheet.row(1).set_cell_error(1, "#REF!")
    book.save(tmp_path / "a.xls")

    document, table = OpenDocumentSpreadsheet(), Table(name="a")
    for cells in (
        [TableCell(valuetype="string", stringvalue=name) for name in "xy"],
        [TableCell(valuetype="percentage", value="-0.286"), TableCell(formula="of:=1/0")],
    ):
        table.addElement(row := TableRow())
        for cell in cells:
            row.addElement(cell)
    document.spreadsheet.addElement(table)
    document.save(tmp_path / "a.ods")

    for name in ("a.xls", "a.ods"):
        read = read_table(tmp_path / name, ["x", "y"])
        assert read.numbers("x", "points") == [-28.6]
        with pytest.raises(InputError, match="row 2, column y"):
            read.dates("y")
