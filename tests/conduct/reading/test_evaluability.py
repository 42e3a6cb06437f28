"""No DLT is lost, and nobody who was not assessed counts as free of one."""

from math import inf

import pandas as pd
import pytest
from support.patient_files import IN_DAYS, read, read_case, times

import dosefind
from dosefind.terms.errors import InputError


@pytest.mark.parametrize("name", ["not-evaluable", "dlt-ne", "dropout-with-no-time"])
def test_the_third_patient_is_not_evaluable(name):
    patients = read_case(name)
    assert patients.unevaluable.tolist() == [False, False, True]
    assert "Patient c: " in patients.notes[-1]


def test_a_dated_withdrawal_is_a_dropout():
    patients = read_case("all-withdrawn")
    assert times(patients, "dropout") == patients.follow_up.tolist() == [2, 2, 3]
    assert not patients.unevaluable.any()


@pytest.mark.parametrize(
    "header", ["Withdrawal Date", "Date of discontinuation", "EOSDT", "DCDT", "withdrawn_on"]
)
def test_the_usual_headers_of_a_withdrawal(header):
    patients = read(f"start_date,dlt,{header}", "2026-01-05,N,2026-01-09", **IN_DAYS)
    assert times(patients, "dropout") == [4]


@pytest.mark.parametrize(
    ("columns", "row", "unevaluable"),
    [
        ("dlt,DLTEVAL", "N,N", True),
        ("dlt,DLT Evaluable?", ",No", True),
        ("dlt,DLTEVLFL", "N,Y", False),
        ("dlt,Not evaluable", "N,Y", True),
        ("dlt", "Not evaluable", True),
        ("dlt", "N/E", True),
        ("dlt_time", "NE", True),
        ("dlt,Withdrawn", ",Y", True),
        ("dlt,EOSSTT", "N,DISCONTINUED", True),
        ("dlt,EOSSTT", "N,ONGOING", False),
        ("dlt,dropout,evaluable", "N,Y,Y", False),
        ("dlt,dropout,follow_up", "N,Y,2", False),
        ("dlt,dropout,follow_up", "N,Y,30", True),
        ("dlt,dropout_time", "N,6", False),
        ("dlt,evaluable,follow_up", "pending,pending,1", False),
    ],
)
def test_marks(columns, row, unevaluable):
    assert read(columns, row).unevaluable.tolist() == [unevaluable]


def test_a_blank_among_yeses_is_not_evaluable_once_the_window_is_over():
    patients = read("dlt,evaluable,follow_up", "N,Y,5", "N,,5", "N,,1")
    assert patients.unevaluable.tolist() == [False, True, False]


def test_a_dlt_counts_although_the_row_says_not_evaluable():
    patients = read("dlt,dlt_time,evaluable", "Y,,N", "NE,2,")
    assert (times(patients, "dlt"), patients.unevaluable.any()) == ([4, 2], False)
    assert "had a DLT, which counts" in patients.notes[-1]


@pytest.mark.parametrize("row", ["3,2,,9", "3,2,,2", "3,,Y,2"])
def test_a_dlt_after_a_withdrawal_counts(row):
    patients = read("dlt_time,dropout_time,dropout,follow_up", row)
    assert times(patients, "dlt") == times(patients, "dropout") == [3] == [*patients.follow_up]
    assert "It is kept" in " ".join(patients.notes)


def test_a_dlt_beyond_the_window_does_not_make_an_early_leaver_evaluable():
    patients = read("dlt_time,dropout_time,follow_up", "6,2,9")
    assert (times(patients, "dlt"), times(patients, "dropout")) == ([6], [2])
    assert patients.follow_up.tolist() == [2]


def test_the_partial_date_case():
    patients = read_case("partial-date")
    assert times(patients, "dlt") == [inf, inf, 0]
    assert "partial date '2026-01'" in patients.notes[-1]


@pytest.mark.parametrize(
    ("typed", "day"),
    [
        *((text, 12) for text in ("2026-02", "UNFEB2026", "--FEB2026", "2026-02-UN", "Feb 2026")),
        *((text, 12) for text in ("UN-Feb-2026", "02/2026", "UK/02/2026", "2026-02-00")),
        *((text, 12) for text in ("2026-02--", "??.02.2026", "02/XX/2026")),
        *((text, 0) for text in ("2026", "UNUNK2026", "2026---15", "UN UNK 2026", "unknown")),
    ],
)
def test_a_partial_date_is_the_earliest_day_that_fits(typed, day):
    patients = read("start_date,dlt_date", f"2026-01-20,{typed}", **IN_DAYS)
    assert times(patients, "dlt") == [day]


def test_partial_dates_of_other_events():
    settings = IN_DAYS | {
        "windows": {"dlt": 28, "reduction": 28, "response": 50},
        "outcomes": ["dlt", "reduction", "response"],
    }
    patients = read(
        "start_date,reduction_date,dlt_date,response_date,dropout_date",
        "2026-01-01,2026-01-10,2026-01,,2026-01",
        "2026-01-01,2026-01,,2026-02,",
        "2026-01-01,,,2026-01,2026-01-20",
        **settings,
    )
    assert times(patients, "reduction") == [9, 0, inf]
    assert times(patients, "dlt") == [9, inf, inf]
    assert times(patients, "response") == [inf, 50, 19]
    assert times(patients, "dropout") == [9, inf, 19]


@pytest.mark.parametrize(
    "row", ["2026-01-20,2025-12", "2026-01-20,2026-07", "2026-01-20,soon", "2026-01,2026-01-25"]
)
def test_no_message_advises_blanking_a_date(row):
    with pytest.raises(InputError) as caught:
        read("start_date,dlt_date", row, **IN_DAYS)
    assert not any(word in caught.value.problem for word in ("blank", "remove"))


def test_every_ignored_column_is_named():
    patients = read("dlt,Site,,Why they withdrew", "N,Leeds,x,")
    assert patients.notes[0] == (
        "Columns ignored: 'Site', number 5, which has no header, 'Why they withdrew'."
    )


def exported(*rows, column, **others):
    frame = pd.DataFrame([row.split(",") for row in rows], columns=["DLTFL", column])
    frame = frame.assign(USUBJID="S1", DL=1, TRTSDT="2026-01-05", **others)
    trial = {"doses": [1, 2], "windows": {"dlt": 4}, "limits": {"dlt": 0.3}}
    study = {"trial": trial, "designs": {"d": {"method": "boin"}}}
    return dosefind.recommend(study, patients=frame, as_of="2026-06-01")


@pytest.mark.parametrize(("other", "standing"), [("N", "pending"), ("Y", "dlt")])
def test_an_adverse_event_that_is_still_being_judged_keeps_the_patient_pending(other, standing):
    result = exported(f"{other},rash", "pending,fever", column="AETERM")
    assert result.listing[0]["dlt"] == standing


@pytest.mark.parametrize("status", ["DLT", "Discontinued due to DLT", "Dose-limiting toxicity"])
def test_a_status_that_tells_of_an_unrecorded_dlt_is_refused(status):
    with pytest.raises(InputError, match="no DLT column records one"):
        exported(f"N,{status}", column="EOSSTT")
    assert exported(f"Y,{status}", column="EOSSTT").listing[0]["dlt"] == "dlt"


@pytest.mark.parametrize(
    ("status", "noted"), [("Adverse event", True), ("ONGOING", False), ("No DLT", False)]
)
def test_a_status_that_is_not_understood_is_named(status, noted):
    notes = exported(f"N,{status}", column="EOSSTT").notes
    assert any(f"{status!r} (S1)" in note for note in notes) == noted


def test_a_no_beside_a_time_is_refused_although_another_row_is_pending():
    with pytest.raises(InputError, match="this says no, but dlt_date is filled in"):
        exported("N,2026-01-09", "pending,", column="DLTDT", AETERM=["rash", "fever"])
