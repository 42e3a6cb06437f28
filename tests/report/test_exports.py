"""The workbook and the LaTeX tables."""

import math
import re
import shutil
import subprocess
import time
from io import BytesIO

import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from openpyxl import load_workbook
from support import reports

from dosefind.report import latex
from dosefind.report.build import report_files
from dosefind.report.content import Block, Number, Table
from dosefind.report.workbook import workbook

CELL = "design == 'boin' and sample_size == 12 and scenario == @scenario"


def selected(results, scenario):
    """By dose, and then none."""
    none, *doses = results.tables["selection"].query(CELL)["selected_pct"]
    return [*doses, none]


def test_the_workbook_has_scenarios_in_blocks_and_the_correct_dose_in_bold():
    results, files = reports.usual()
    rows = list(load_workbook(BytesIO(files["tables.xlsx"]))["selection-n12"].iter_rows())
    firsts = [row[0].value for row in rows]
    assert [cell.value for cell in rows[1][2:6]] == ["Dose 1", "Dose 2", "Dose 3", "None"]
    for scenario, correct in (("middle", 1), ("toxic", 3)):
        row = rows[firsts.index("boin", firsts.index(f"Scenario {scenario}"))][2:6]
        assert [cell.value for cell in row] == pytest.approx(selected(results, scenario))
        assert [cell.font.bold for cell in row] == [k == correct for k in range(4)]


def test_the_workbook_holds_the_tidy_tables():
    results, files = reports.usual()
    sheets = pd.read_excel(
        BytesIO(files["tables.xlsx"]), sheet_name=None, engine="openpyxl", dtype={"dose_label": str}
    )
    for name in set(results.tables) - {"patients", "decisions"}:
        pd.testing.assert_frame_equal(sheets[name], results.tables[name], check_dtype=False)


def test_a_tidy_sheet_keeps_text_as_it_is_and_leaves_blanks_empty():
    texts = [" a <b> &amp; ", "<r><t>a</t></r>", "=1+1", "", None]
    frame = pd.DataFrame({"text": texts, "x": [1e-300, -0.5, math.inf, math.nan, 3], "none": None})
    sheet = load_workbook(BytesIO(workbook("study", [], {"odd": frame})))["odd"]
    assert list(sheet.values)[1:] == [
        (" a <b> &amp; ", 1e-300, None),
        ("<r><t>a</t></r>", -0.5, None),
        ("=1+1", None, None),
        (None, None, None),
        (None, 3, None),
    ]


def test_no_name_becomes_a_formula_or_an_error():
    book = load_workbook(BytesIO(reports.awkward()[1]["tables.xlsx"]))
    cells = [cell for sheet in book for row in sheet.iter_rows() for cell in row]
    assert {cell.data_type for cell in cells} == {"s", "n", "b"}
    assert set(reports.AWKWARD) <= {cell.value for cell in cells}


def test_latex_has_the_correct_dose_in_bold():
    results, files = reports.usual()
    first, second, third, none = (f"{value:.1f}" for value in selected(results, "middle"))
    row = rf"boin & Selected (\%) & {first} & \textbf{{{second}}} & {third} & {none} & "
    assert row in files["latex/selection-n12.tex"].decode()
    assert files["latex/selection-n12.tex"] in files["tables.tex"]


@settings(derandomize=True, max_examples=200)
@given(st.text(r"a \{}$&#^_%~[]*<>|-"))
def test_latex_text_leaves_no_special_character_bare(text):
    commands = r"\\text[a-z]+\{\}|\\[#$%&_{}]|\{[\[\]*]?\}"
    bare = re.sub(commands, "", latex.escaped(text))
    assert bare == re.sub(r"[^a -]", "", text)
    assert "--" not in latex.escaped(text)


def test_a_wide_latex_table_continues_and_loses_no_column():
    numbers = [Number(1000 + k) for k in range(64)]
    table = Table("t", "Wide", ["Design", *["Dose"] * 64], [Block("", [["boin", *numbers]])])
    text = latex.longtable(table)
    assert text.count("(continued)") == text.count("boin") - 1 > 2
    assert re.findall(r"\d{4}\.0", text) == [number.text for number in numbers]


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="pdflatex is not installed")
def test_latex_compiles_whatever_the_names(tmp_path):
    (tmp_path / "tables.tex").write_bytes(reports.awkward()[1]["tables.tex"])
    command = ["pdflatex", "-interaction=nonstopmode", "-draftmode", "tables.tex"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, timeout=300)
    assert done.returncode == 0, done.stdout[-2000:]


def test_the_same_tables_give_the_same_bytes_on_another_day(monkeypatch):
    results, files = reports.usual()
    monkeypatch.setattr(time, "time", lambda: 2e9)
    assert report_files(results) == files
