from itertools import permutations

import pytest
from support.patient_files import IN_DAYS, read, read_case

from dosefind.terms.errors import InputError


def test_the_order_of_rows_does_not_matter():
    rows = ["a,1,N,Cohort 1", "b,2,N,C2", "c,3,N,2a", "d,2,N,10"]
    for shuffled in permutations(rows):
        patients = read("patient,dose_level,dlt,cohort", *shuffled)
        assert (patients.names, patients.cohort.tolist()) == ([*"abcd"], [1, 2, 3, 4])


def test_spellings_of_one_cohort_are_one_cohort():
    patients = read("dlt,cohort", "N,2", "N,Cohort\t02", "N,c2", "N,2.0", "N,1")
    assert (patients.cohort.tolist(), patients.role) == ([1, 2, 2, 2, 2], None)


def test_a_replacement_stays_with_their_cohort_and_backfill_goes_by_date():
    patients = read(
        "patient,dose_level,dlt,cohort,start_date",
        "late,1,N,Backfill,2026-03-01",
        "d,2,N,2,2026-02-20",
        "fill,1,N,Cohort 1 backfill,2026-02-10",
        "c,2,N,2,2026-02-05",
        "b,1,N,1,2026-02-06",
        "a,1,N,1,2026-01-05",
        **IN_DAYS,
    )
    assert patients.names == ["a", "b", "c", "fill", "d", "late"]
    assert patients.cohort.tolist() == [1, 1, 2, 0, 2, 0]
    assert patients.role == [None, None, None, "backfill", None, "backfill"]
    assert patients.entry.tolist() == [0, 32, 31, 36, 46, 55]


def test_dates_overrule_the_names_of_cohorts():
    rows = ["N,1b,2026-03-01", "N,2,2026-02-01", "N,1,2026-01-01"]
    patients = read("dlt,cohort,start_date", *rows, **IN_DAYS)
    assert patients.names == ["P3", "P2", "P1"]
    assert "in the order 1, 2, 1b" in patients.notes[0]


def test_a_cohort_named_minus_one_is_not_taken_for_the_first():
    patients = read("dlt,cohort", "Y,1", "N,-1")
    assert patients.names == ["P1", "P2"]
    assert "in the order 1, -1" in patients.notes[0]


def test_roles():
    rows = ["N,Dose escalation", "N,Back-fill", "N,Randomized", "N,", "N,BF"]
    assert read("dlt,role", *rows).role == [
        "escalation",
        "backfill",
        "comparison",
        None,
        "backfill",
    ]
    assert read("dlt,backfill", "N,Y", "N,N").role == ["backfill", "escalation"]


def test_what_is_not_stated_is_left_open():
    patients = read_case("one-backfill-patient")
    assert (patients.cohort, patients.role, patients.names[-1]) == (None, None, "j")


@pytest.mark.parametrize(
    ("lines", "message"),
    [
        ("patient,dose_level,dlt,cohort a,1,N,1 b,2,N,1", "row 3, column cohort: .*same cohort"),
        ("dlt,role N,sentinel?", "not a role"),
        ("dlt,role,cohort N,escalation,backfill", "both backfill and escalation"),
    ],
)
def test_refusals(lines, message):
    with pytest.raises(InputError, match=message):
        read(*lines.split())
