import numpy as np
import pandas as pd
import pytest
from support.tumors import TUMOR_30

from dosefind.files.tables import ReadOptions
from dosefind.settings.trial import Trial
from dosefind.terms.errors import InputError
from dosefind.tumor.tumor_file import read_tumors

HEADER = "patient,dose_level,time,change_pct,reduction_time,dlt_time\n"


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (HEADER, "no visit after baseline"),
        (HEADER + "a,1,8,-5,,\na,2,16,-5,,", "row 3, column dose_level.*starting dose"),
        (HEADER + "a,1.5,8,-5,,", "not a dose level"),
        (HEADER + "a,,8,-5,,", "dose is missing"),
        (HEADER + ",1,8,-5,,", "patient is missing"),
        (HEADER + "a,1,,-5,,", "time is missing"),
        (HEADER + "a,1,8,-5,,\na,1,8,-6,,", "also measured at 8 in row 2"),
        (HEADER + "a,1,8,-101,,", "not possible"),
        (HEADER + "a,1,0,-5,,", "change at baseline"),
        (HEADER + "a,1,8,-5,20,10", "after the DLT"),
        (HEADER + "a,1,8,-5,,0", "not after entry"),
        ("patient,dose_level,time,burden\na,1,8,50", "no baseline"),
        ("patient,dose_level,time,burden\na,1,0,50\na,1,8,-1", "not possible"),
        ("patient,dose_level,time,size\na,1,8,50", "'change_pct' or 'burden'"),
        ("patient,dose_level,time,change_pct,dlt_when\na,1,8,5,9", "no column 'dlt_time'"),
        ("patient,dose_level,time,change_pct,dlt_week\na,1,8,5,9", "states a unit"),
        ("patient,dose_level,time,change_pct,DLTFL\na,1,8,5,Y", "dlt with no time"),
    ],
)
def test_a_mistake_in_the_file_is_named(tmp_path, text, message):
    (tmp_path / "tumors.csv").write_text(text)
    with pytest.raises(InputError, match=f"tumors.csv.*{message}"):
        read_tumors(tmp_path / "tumors.csv")


def test_rows_are_arranged_by_patient_and_time(tmp_path):
    rows = "P10,2,16,-20%,,\nP2,1,,,,3\nP10,,8,-12.5,9,\nP10,2,0,0,,\nP10,2,24,NA,,\n"
    (tmp_path / "tumors.csv").write_text(HEADER + rows)
    found = read_tumors(tmp_path / "tumors.csv")
    visits = found.visits
    assert (found.patients, visits.start.tolist(), found.notes) == (["P2", "P10"], [[1, 2]], [])
    np.testing.assert_array_equal(visits.time[0], [[np.nan, np.nan], [8, 16]])
    np.testing.assert_array_equal(visits.change[0, 1], [-12.5, -20])
    assert visits.events[0, :, :2].tolist() == [[3, np.inf], [np.inf, 9]]
    assert visits.followed.tolist() == [[3, 16]]


def test_a_guessed_code_page_is_noted(tmp_path):
    (tmp_path / "tumors.csv").write_text(HEADER + "Müller,1,8,-5,,", "cp1252")
    assert "read as Windows-1252" in read_tumors(tmp_path / "tumors.csv").notes[0]


def test_a_burden_is_compared_with_the_last_scan_before_treatment():
    frame = pd.DataFrame({"time": [-4, -1, 8, 16], "burden": [70, 80, 60, 0]})
    found = read_tumors(frame.assign(patient="a", dose_level=1))
    assert found.visits.change.tolist() == [[[-25, -100]]]
    assert "no column dlt_time" in found.notes[0]


@pytest.mark.parametrize(
    ("name", "save"),
    [
        ("book.xlsx", lambda frame, path: frame.to_excel(path, index=False, startrow=2)),
        ("comma.csv", lambda frame, path: frame.to_csv(path, sep=";", decimal=",", index=False)),
        ("wide.txt", lambda frame, path: frame.to_csv(path, sep="\t", encoding="utf-16")),
    ],
)
def test_the_way_a_file_is_saved_changes_nothing(tmp_path, name, save):
    save(
        pd.read_csv(TUMOR_30).rename(columns=lambda c: c.replace("_", " ").title()), tmp_path / name
    )
    np.testing.assert_equal(
        vars(read_tumors(tmp_path / name).visits), vars(read_tumors(TUMOR_30).visits)
    )


def test_an_export_with_dates_amounts_and_a_screen_failure(tmp_path):
    (tmp_path / "adtr.csv").write_text(
        "USUBJID,TRT01A,TRTSDT,ADT,ADY,AVAL,DLTDT\n"
        "a,100 mg,05JAN2026,02JAN2026,-3,80,\na,100 mg,05JAN2026,02MAR2026,57,60,2026-02\n"
        "b,Placebo,05JAN2026,05JAN2026,1,50,\nb,Placebo,05JAN2026,02MAR2026,57,55,\n"
        "c,Screen Failure,,02JAN2026,,70,\n"
    )
    trial = Trial(doses=[25, 50, 100], dose_labels=[-1, 1, 2], time_unit="day")
    found = read_tumors(tmp_path / "adtr.csv", trial=trial)
    assert (found.patients, found.visits.start.tolist()) == (["a", "b"], [[3, 0]])
    assert found.visits.time.tolist() == [[[56], [56]]]
    assert found.visits.change.tolist() == [[[-25], [10]]]
    assert (found.visits.events[0, 0, 0], found.label(3)) == (27, "2")
    by_day = read_tumors(tmp_path / "adtr.csv", ReadOptions(columns={"date": ""}))
    assert (by_day.visits.time.tolist(), by_day.visits.start.tolist()) == ([[[8], [8]]], [[1, 0]])


def test_level_minus_one_needs_labels():
    frame = pd.DataFrame({"patient": ["a", "b"], "dose_level": [-1, 1], "time": 8, "PCHG": -9})
    with pytest.raises(InputError, match=r"trial\.dose_labels"):
        read_tumors(frame)
    trial = Trial(doses=[1, 2], dose_labels=[-1, 1])
    assert read_tumors(frame, trial=trial).visits.start.tolist() == [[1, 2]]
