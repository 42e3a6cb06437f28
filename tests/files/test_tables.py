import subprocess
import sys
from datetime import date, datetime

import numpy as np
import openpyxl
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from dosefind.files.tables import ReadOptions, read_table, table_from_frame
from dosefind.terms.errors import InputError

EXPECT = ("patient", "follow_up", "dlt", "x", "start_date", "dlt_date")
CLEAN = "patient,follow_up,dlt\nZoë,2.5,yes\nP2,,no\n"


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    path = tmp_path_factory.mktemp("tables") / "table"

    def read(content, **options):
        if isinstance(content, openpyxl.Workbook):
            content.save(path)
        else:
            path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return read_table(path, EXPECT, ReadOptions(**options))

    return read


def workbook(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    return book


def contents(table):
    return table.text("patient"), table.numbers("follow_up"), table.flags("dlt")


@pytest.mark.parametrize(
    "content",
    [
        *(CLEAN.encode(e) for e in ("utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252")),
        CLEAN.replace("\n", "\r\n"),
        CLEAN.replace("\n", "\r"),
        CLEAN.replace(",", "\t"),
        CLEAN.replace(",", ";").replace(".", ","),
        "sep=;\n" + CLEAN.replace(",", ";"),
        CLEAN.replace("2.5", '"2,5" '),
        CLEAN.replace(",", " ,\u00a0"),
        CLEAN.replace("patient,follow_up,dlt", " PATIENT,Follow-up,DLT?"),
        CLEAN.replace("follow_up", "FollowUp"),
        "Trial 7, cut of 4 March; draft\nDLT,as reviewed\n\n" + CLEAN + ",,\n# end\n",
        CLEAN.replace("\n", ",site\n"),
        CLEAN.replace("\n", ",\n"),
        CLEAN.replace("P2", "patient,follow_up,dlt\nP2"),
        *(CLEAN.replace(",,", f",{gap},") for gap in ("NA", ".", "-", "#N/A")),
        *(
            CLEAN.replace("yes", yes).replace("no", no)
            for yes, no in (("Y", "N"), ("1", "0"), ("TRUE", "FALSE"))
        ),
        workbook(
            notes=[["Exported by hand"]],
            data=[
                ["Title"],
                [],
                [None, "Patient", "Follow up", "DLT"],
                [None, "Zoë", 2.5, True],
                [None, "P2", None, 0],
            ],
        ),
    ],
)
def test_every_way_of_saving_gives_the_same_table(read, content):
    assert contents(read(content)) == (["Zoë", "P2"], [2.5, None], [True, False])


def test_a_data_frame_is_read_like_a_file():
    frame = pd.DataFrame(
        {
            "Patient": [7, 8],
            "Follow up": np.array([0.1, np.nan], dtype=np.float32),
            "dlt": pd.array([True, None]),
            "start_date": pd.to_datetime(["2026-03-04", None]),
        }
    )
    table = table_from_frame(frame.set_index("Patient"), "frame")
    assert contents(table) == (["7", "8"], [0.1, None], [True, None])
    assert table.dates("start_date") == [date(2026, 3, 4), None]


def test_a_code_page_is_named_or_its_guess_noted(read):
    content = "patient\nИван".encode("cp1251")
    assert read(content, encoding="cp1251").text("patient") == ["Иван"]
    table = read(content)
    table.text("patient")
    assert "--encoding" in table.notes[0]
    assert read("patient\nZoë\nJosé\n".encode() + b"\xc5sa").text("patient") == [
        "Zoë",
        "José",
        "Åsa",
    ]


@pytest.mark.parametrize(
    ("content", "options", "numbers"),
    [
        ("x\n1.250\n1e-3\n−2\n7%\n２．５", {}, [1.25, 0.001, -2, 0.07, 2.5]),
        ("x;y\n1,250;0,5", {}, [1.25]),
        ("x;y\n1.250;0,5", {}, [1250]),
        ("x;y\n1,250;1", {"decimal": "comma"}, [1.25]),
        ("x;y\n1,250;1", {"decimal": "point"}, [1250]),
        ("x;y\n1 250,5;1\n12,5 %;1", {}, [1250.5, 0.125]),
        ('x,y\n1.250,"0,5"', {}, [1.25]),
    ],
)
def test_numbers(read, content, options, numbers):
    assert read(content, **options).numbers("x") == numbers


def test_percentages_in_a_workbook(read):
    book = workbook(data=[["x"], [0.07], ["7%"], [7], [7]])
    book["data"]["A2"].number_format = "0%"
    book["data"]["A5"].number_format = '0"%"'
    assert read(book).numbers("x") == [0.07, 0.07, 7, 0.07]
    assert read(book).numbers("x", percent="points") == [7, 7, 7, 7]


def test_merged_cells_repeat_downwards(read):
    book = workbook(data=[["patient", "x"], ["P1", 1], [None, 2]])
    book["data"].merge_cells("A2:A3")
    assert read(book).text("patient") == ["P1", "P1"]


@pytest.mark.parametrize(
    "typed",
    [
        *("2026-03-25", "2026/3/25", "20260325", "2026-03-25T14:30:00Z", "3/25/2026 2:30 PM"),
        *("25.03.2026", "25/3/26", "25MAR2026", "25-Mar-26", "25th March 2026", "46106"),
        "Wednesday, March 25, 2026",
    ],
)
def test_date_spellings(read, typed):
    assert read(f'start_date\n"{typed}"').dates("start_date") == [date(2026, 3, 25)]


def test_excel_dates(read):
    book = workbook(data=[["start_date"], [datetime(2026, 3, 25, 9)], [46106]])
    assert read(book).dates("start_date") == [date(2026, 3, 25)] * 2


def test_another_column_or_the_option_settles_the_date_order(read):
    assert read("start_date,dlt_date\n03/04/2026,25/04/2026").dates("start_date")[0].month == 4
    assert read("start_date,dlt_date\n03/04/2026,04/25/2026").dates("start_date")[0].month == 3
    assert read("start_date\n03/04/2026", date_order="mdy").dates("start_date")[0].month == 3


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        ("Title\n\nx,y\n1,1\n\n<5,1", {}, "row 6, column x: '<5' is not a number"),
        ("x\n1e999", {}, "not a number"),
        ("x;y\n1,250;1", {}, "--decimal"),
        ("x;y\n1.250;1", {}, "--decimal"),
        ("x;y\n0,5;1", {"decimal": "point"}, "with a decimal point"),
        ("y,x,z\n1,2,\n1,2,5,", {}, "row 3: the row has 4 cells"),
        ("x\n2,5", {}, "--decimal|2 cells"),
        ('x,y\n1,"open\n2,3', {}, "row 2: a quotation mark"),
        ("x,X\n1,2", {}, "two columns"),
        ("x\n1", {"encoding": "klingon"}, "not an encoding"),
        ("x\n1", {"decimal": "dot"}, "point or comma"),
        (b"\xd0\xcf\x11\xe0", {}, r"save it as \.xlsx"),
        (b"PK\x03\x04", {}, "damaged"),
        (workbook(a=[["x"], ["=1+1"]]), {}, "sheet a, row 2, column x: .*no saved value"),
        (workbook(a=[["x"], [datetime(2026, 5, 2)]]), {}, "not a number"),
        (workbook(a=[["x"], [1]], b=[["x"], [2]]), {}, "--sheet"),
        (workbook(a=[["x"], [1]]), {"sheet": "c"}, "choose from a"),
        (",,\n", {}, "empty"),
    ],
)
def test_refused_numbers_and_files(read, content, options, message):
    with pytest.raises(InputError, match=message):
        read(content, **options).numbers("x")


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("start_date\n03/04/2026", "03 April or 04 March.*--date-order"),
        ("start_date\n25/04/2026\n04/26/2026", "row 3.*different orders"),
        ("start_date\n2026-02-30", "not a date"),
        ("start_date\n12", "not a date"),
        (workbook(a=[["start_date"], [datetime(2026, 3, 4)], ["25/04/2026"]]), "swapped"),
        ("strat_date\n1", "if 'strat_date' is meant"),
    ],
)
def test_refused_dates(read, content, message):
    with pytest.raises(InputError, match=message):
        read(content).dates("start_date")


def test_the_sheet_option_chooses(read):
    assert read(workbook(a=[["x"], [1]], b=[["x"], [2]]), sheet="B").numbers("x") == [2]


@pytest.mark.parametrize(
    ("content", "note"),
    [
        ("start_date,x\n2026-03-25", "fewer cells"),
        ("start_date,x\n2026-03-25,1,", "more cells"),
        ("start_date\n26-03-25", "read as 2025-03-26"),
    ],
)
def test_assumptions_are_noted(read, content, note):
    table = read(content)
    table.dates("start_date")
    assert note in table.notes[0]


@settings(derandomize=True, deadline=None)
@given(
    st.lists(st.integers(-(10**7), 10**7).map(lambda n: n / 1000), min_size=1, max_size=4),
    st.lists(st.dates(date(2000, 1, 1), date(2060, 1, 1)), min_size=4, max_size=4),
    st.sampled_from(".,"),
    st.sampled_from(["%d/%m/%Y", "%m/%d/%Y", "%d.%m.%y", "%d %b %Y"]),
)
def test_values_are_right_or_the_option_is_asked_for(read, numbers, days, mark, spelling):
    rows = [
        f"{str(x).replace('.', mark)};{d:{spelling}}" for x, d in zip(numbers, days, strict=False)
    ]
    table = read("\n".join(["x;start_date", *rows]))
    for column, accessor, truth in (
        ("x", table.numbers, numbers),
        ("start_date", table.dates, days),
    ):
        try:
            outcome = accessor(column) == truth[: len(rows)]
        except InputError as error:
            outcome = "settle it with --" in error.problem
        assert outcome


def test_reading_imports_no_heavy_library():
    code = (
        "import sys, dosefind.files.tables; print({'pandas', 'scipy', 'openpyxl'} & {*sys.modules})"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"
