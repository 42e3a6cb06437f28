import json

import numpy as np
import pytest
import xlsxwriter
from support.interval import recommend, trial_of
from support.trials import simulate, study_of

from dosefind.study.cells import expand
from dosefind.study.loading import load_study
from dosefind.terms.errors import InputError

TRIAL, TRUTH = trial_of(4, 0.3), {"dlt": [0.1, 0.25, 0.4, 0.55]}
TABLE = {"patients": [3, 6], "escalate": [0, 1], "de_escalate": [2, 3], "eliminate": [3, 4]}
LAYOUTS = {
    "rows": "patients,escalate,de_escalate,eliminate\n3,0,2,3\n6,1,3,4\n",
    "printed": "Patients at the dose;Escalate if DLTs ≤;De-escalate if DLTs ≥;Eliminate if DLTs ≥\n"
    "6;1;3;4\n3;0;2;3\n",
    "columns": "Table 1\n\nNumber of patients treated,3,6\nEscalate if # of DLT <=,0,1\n"
    "Deescalate if # of DLT >=,2,3\nEliminate if # of DLT >=,3,4\n",
    "decimals": "patients,3.0,6.0\nescalate,0.0,1.0\nde-escalate,2.0,3.0\neliminate,3.0,4.0\n",
    "letters": "DLTs,3,6\n0,E,E\n1,S,E\n2,D,S\n3,DU,D\n4,,DU\n",
}


def own(**changes):
    return {"method": "decision-table", "table": TABLE | changes}


def study_with(folder, text=None, name="table.csv"):
    if text is not None:
        (folder / name).write_text(text, "utf-8")
    study = {"trial": TRIAL, "scenarios": {"s": TRUTH}, "sample_sizes": 9}
    study["designs"] = {"d": {"method": "decision-table", "file": name}}
    (folder / "study.yaml").write_text(json.dumps(study))
    return load_study(folder / "study.yaml")


@pytest.mark.parametrize("method", ["boin", "mtpi"])
def test_a_designs_printed_table_runs_as_that_design(method):
    settings = study_of(TRIAL, {"method": method}).settings
    rows = settings.design("d").decision_table(settings.trial, 30)
    table = dict(zip(TABLE, map(list, zip(*rows, strict=True)), strict=True))
    truth = TRUTH | {"dropout": 0.2}
    trial = TRIAL | {"windows": {"dlt": 1}}
    ours, theirs = (simulate(trial, truth, d) for d in (own(**table), {"method": method}))
    for name in ("patients", "selected"):
        np.testing.assert_array_equal(ours[name], theirs[name])


@pytest.mark.parametrize("text", LAYOUTS.values(), ids=LAYOUTS)
def test_every_layout_gives_the_same_table(tmp_path, text):
    assert study_with(tmp_path, text).settings.design("d").table.model_dump() == TABLE


def test_a_workbook_is_read(tmp_path):
    with xlsxwriter.Workbook(tmp_path / "table.xlsx") as book:
        sheet = book.add_worksheet()
        for row, (name, values) in enumerate(TABLE.items()):
            sheet.write_row(row, 0, [name, *values])
    assert study_with(tmp_path, name="table.xlsx").settings.design("d").table.model_dump() == TABLE


def test_the_files_content_reaches_the_cell(tmp_path):
    texts = LAYOUTS["rows"], LAYOUTS["letters"], LAYOUTS["rows"].replace("3,0,2", "3,0,1")
    first, same, other = (expand(study_with(tmp_path, text))[0].spec for text in texts)
    assert first == same != other


@pytest.mark.parametrize(
    ("outcomes", "dose"),
    [("1NNN 2NN", 2), ("1NNN 2TT", 1), ("1NNN 2NNNN", 3), ("1NNN 2NNNNT", 2), ("1NNN 2NNNTT", 1)],
)
def test_a_number_of_patients_between_rows_takes_the_row_before(outcomes, dose):
    design = own() | {"cohort_size": 3, "stop_at_patients": 6}
    ragged = [
        {"dose": int(cohort[0]), "dlt": letter == "T"}
        for cohort in outcomes.split()
        for letter in cohort[1:]
    ]
    assert recommend(TRIAL, design, ragged).model_dose == dose


@pytest.mark.parametrize(
    ("changes", "said"),
    [
        ({"escalate": [0]}, "table.escalate: has 1 values"),
        ({"patients": [3, 3]}, "each number once"),
        ({"escalate": [2, 2]}, "on 2 of 3 with a DLT, the table escalates and de-escalates"),
        ({"escalate": [1, 0]}, "escalates on 1 of 3 with a DLT, but not on 1 of 6"),
        ({"de_escalate": [3, 2]}, "de-escalates on 2 of 6 with a DLT, but not on 2 of 3"),
        ({"de_escalate": [2, 6], "eliminate": None}, "on 2 of 3 with a DLT, but not on 5 of 6"),
        ({"escalate": [0, 4], "de_escalate": [2, 5], "eliminate": None}, "4 of 6 .* not on 1 of 3"),
        ({"eliminate": [1, 4]}, "stays and eliminates"),
        ({"eliminate": [3, "none"]}, "a gap at 6 patients"),
        ({"de_escalate": [None, None], "eliminate": None}, "never de-escalates"),
        ({"patients": [3, 9]}, "no rows for 6 patients"),
    ],
)
def test_gaps_and_contradictions_are_refused(changes, said):
    with pytest.raises(InputError, match=said):
        simulate(TRIAL, TRUTH, own(**changes), 9)


def test_the_table_must_reach_the_sample_size():
    with pytest.raises(InputError, match=r"no rows for 9, 12 patients.*stop_at_patients: 6"):
        simulate(TRIAL, TRUTH, own(), 15)


@pytest.mark.parametrize(
    ("layout", "old", "new", "said"),
    [
        ("rows", "6,1,3", "6,1,1", "row 3, column de_escalate: on 1 of 6"),
        ("rows", "6,1,3", "6,1.5,3", "row 3, column escalate: 1.5 is not a count"),
        ("rows", "6,1,3", ",1,3", "row 3, column patients: give a number"),
        ("rows", "eliminate", "stop", "'stop' is not understood"),
        ("rows", "eliminate", "", "column 4 has no heading"),
        ("columns", "treated,3", "treated,", "column 2 has no heading"),
        ("letters", "DLTs", "", "head the first column dlts"),
        ("columns", ">=,2", ">,2", "row 5, .*must include their ends"),
        ("letters", "2,D,S", "2,E,S", "row 4, column 3: 2 of 3 with a DLT gets a bolder"),
        ("letters", "2,D,S", "2,D,", "row 4, column 6: there is no decision for 2 of 6"),
        ("letters", "2,D,S\n", "", "2 is due here"),
        ("letters", "4,,DU", "4,S,DU", "3 patients cannot have 4 DLTs"),
    ],
)
def test_a_fault_in_a_file_is_named_with_its_place(tmp_path, layout, old, new, said):
    with pytest.raises(InputError, match=rf"table\.csv, .*{said}"):
        study_with(tmp_path, LAYOUTS[layout].replace(old, new))
