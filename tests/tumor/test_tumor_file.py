import numpy as np
import pandas as pd
import pytest
from support.tumors import TUMOR_30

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
        ("patient,dose_level,time,change_pct,dlt_week\na,1,8,5,9", "no column 'dlt_time'"),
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
