from datetime import date
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from support.patient_files import TRIAL, read, times

from dosefind.conduct.patients import read_patients
from dosefind.settings.trial import Trial
from dosefind.terms.errors import InputError
from dosefind.terms.events import EVENTS

REFERENCE = Path(__file__).parents[1] / "reference"


@pytest.mark.parametrize(
    "name", ["illness-death-45", "informative-dropout-18", "zhang-a", "guo-yuan-18"]
)
def test_reference_files_and_their_frames_match_pandas(name):
    frame = pd.read_csv(REFERENCE / f"{name}.csv")
    for source in (REFERENCE / f"{name}.csv", frame):
        patients = read_patients(source, **TRIAL)
        assert patients.names == frame.patient.astype(str).tolist()
        assert patients.dose.tolist() == frame.dose_level.tolist()
        assert patients.follow_up.tolist() == frame.follow_up.tolist()
        for event in EVENTS:
            if f"{event}_time" in frame:
                assert times(patients, event) == frame[f"{event}_time"].fillna(np.inf).tolist()


def test_dates_give_times_and_the_order_of_enrolment():
    patients = read(
        "patient,dose,start_date,dlt_date",
        "B,40,15/01/2026,",
        "A,20,01/01/2026,08/01/2026",
        as_of="2026-01-29",
    )
    assert (patients.names, patients.dose.tolist()) == (["A", "B"], [2, 3])
    assert patients.follow_up.tolist() == [4, 2]
    assert times(patients, "dlt") == [1, np.inf]


@pytest.mark.parametrize(("unit", "length"), [("day", 1461), ("month", 48), ("year", 4)])
def test_time_units(unit, length):
    patients = read(
        "start_date,dlt",
        "2022-01-01,no",
        as_of=date(2026, 1, 1),
        trial=Trial(doses=[1], time_unit=unit),
    )
    assert patients.follow_up.tolist() == [length]


def test_a_rounded_follow_up_still_reaches_a_dated_event():
    patients = read("start_date,follow_up,dlt_date", "2026-01-01,1.4,2026-01-11")
    assert patients.follow_up.tolist() == times(patients, "dlt") == [10 / 7]
    with pytest.raises(InputError, match="after the follow-up"):
        read("start_date,follow_up,dlt_date", "2026-01-01,0.5,2026-01-11")


def test_follow_up_with_no_window_to_fill_is_noted():
    assert "no trial.windows" in read("follow_up,dlt_time", "1,", windows={"dlt": 0}).notes[0]


def test_yes_and_no_without_follow_up_are_complete():
    patients = read("dlt,response", "yes,no", "no,yes")
    assert patients.follow_up.tolist() == [12, 12]
    assert (times(patients, "dlt"), times(patients, "response")) == ([4, np.inf], [np.inf, 12])
    assert patients.notes == []


def test_yes_no_and_blank_during_follow_up():
    patients = read("follow_up,dlt", "2,yes", "2,no", "2,")
    assert times(patients, "dlt") == [2, np.inf, np.inf]
    assert patients.answered[:, 0].tolist() == [True, True, False]


def test_an_event_with_no_time_comes_no_later_than_what_ends_it():
    patients = read("follow_up,reduction,dlt,dropout_time", "9,yes,yes,3")
    assert times(patients, "reduction") == times(patients, "dlt") == [3]
    assert patients.follow_up.tolist() == [3]


def test_an_interruption_counts_only_before_the_dlt():
    patients = read("follow_up,dlt_time,interruption,interruption_time", "9,3,yes,", "9,3,yes,5")
    assert times(patients, "interruption") == [3, np.inf]
    assert patients.notes[-1] == "Patient P2: interruption at 5 follows the dlt, so is left out."


def test_a_header_alone_is_a_trial_with_no_patients():
    patients = read("start_date,dlt_date")
    assert (len(patients), patients.times.shape, patients.answered.shape) == (0, (0, 7), (0, 7))


def test_a_late_event_is_kept_with_a_note():
    patients = read("follow_up,dlt_time", "9,6")
    assert times(patients, "dlt") == [6]
    assert patients.notes == ["Patient P1: dlt at 6 is after its window of 4."]


@pytest.mark.parametrize(
    ("columns", "row", "note"),
    [
        ("dlt_time", "", "fully followed"),
        ("dlt,response", "no,PR", "'response' was not used"),
        ("dlt,dropuot_time", "no,2", "if it is dropout_time"),
        ("dlt,dropout", "no,yes", "if they left after the DLT window, give dropout_time"),
        ("follow_up,dlt_time", "3,0", "the day of entry, not none"),
        ("follow_up,dlt,dlt_time", "3,yes,", "dlt has no time, so 3 was used"),
    ],
)
def test_assumptions_are_noted(columns, row, note):
    assert note in " ".join(read(columns, row).notes)


@pytest.mark.parametrize(
    ("lines", "message"),
    [
        ("follow_up,dlt_time 4, 2,3", "row 3, column dlt_time: .*after the follow-up"),
        ("dlt,second_reduction_time no,2", "no first reduction"),
        ("dlt_time -1", "negative"),
        ("follow_up,dlt 20%,no", "not a number"),
        ("follow_up,dlt ,no", "column follow_up: .*unknown"),
        ("dlt,dlt_time no,2", "column dlt: this says no"),
        ("dlt maybe", "not yes or no"),
        ("dlt NA", "column dlt: this is blank"),
        ("follow_up,dlt 4,", "column dlt: this is blank"),
        ("response no", "needs dlt"),
        ("dtl_time 1", "rename 'dtl_time' to dlt_time"),
        ("followed_for,dlt 1,no", "looks like follow_up"),
        ("dlt_date 2026-01-01", "no column 'start_date'"),
        ("start_date,dlt 2026-07-01,no", "column start_date: .*after --as-of"),
        ("start_date,dlt_date 2026-01-01,2026-07-01", "column dlt_date: .*after --as-of"),
        ("start_date,dlt_date 2026-02-01,2026-01-01", "before the start_date"),
        ("start_date,dlt_date,dlt_time 2026-01-01,2026-01-08,7", "but dlt_time is 7"),
        ("start_date,follow_up,dlt 2026-05-25,7,no", "check the unit"),
        ("patient,dose_level,dlt A,7,no", "row 2, column dose_level: 7 is not"),
        ("patient,dose_level,dlt A,1.5,no", "1.5 is not"),
        ("patient,dose,dlt A,2,no", "amounts 10, 20"),
        ("patient,dose,dose_level,dlt A,20,1,no", "20 is level 2"),
        ("patient,dose,dlt A,,no", "dose is missing"),
        ("patient,dose,dlt ,10,no", "give an identifier"),
        ("patient,dose_level,dlt A,1,0 B,1,1 Total,2,1", "row 4, column patient: .*summary"),
        ("patient,dose,dlt A,10,no a,10,no", "row 3, column patient: .*also in row 2"),
    ],
)
def test_impossible_records_are_refused(lines, message):
    with pytest.raises(InputError, match=message):
        read(*lines.split(), as_of="2026-06-01")


@pytest.mark.parametrize("as_of", [None, "03/04/2026", "soon"])
def test_dates_need_a_clear_day_of_analysis(as_of):
    with pytest.raises(InputError, match="--as-of"):
        read("start_date,dlt", "2026-01-01,no", as_of=as_of)


@pytest.mark.parametrize(
    ("lines", "message"),
    [
        ("dlt_time,reduction_time 1,2", "column reduction_time: .*after the dlt.*keep the dlt"),
        ("dlt,reduction_time,second_reduction_time no,3,2", "after the second_red"),
        ("dlt,reduction_time,dropout_time no,3,2", "after the dropout"),
    ],
)
def test_an_order_that_cannot_be_is_refused_only_if_the_design_reads_it(lines, message):
    with pytest.raises(InputError, match=message):
        read(*lines.split(), outcomes=["reduction"])
    assert "so is left out" in read(*lines.split()).notes[-1]


@pytest.mark.parametrize("row", ["3,2", "2,3"])
def test_a_dlt_counts_beside_progression(row):
    patients = read("dlt_time,progression_time", row, outcomes=["dlt", "progression"])
    assert (times(patients, "dlt"), times(patients, "progression")) == ([int(row[0])], [np.inf])
    assert "The dlt is the one that counts" in patients.notes[-1]


def test_more_patients_than_the_limit_are_refused():
    with pytest.raises(InputError, match=r"row 10002, column patient: .*more than 10,000"):
        read("dlt", *["no"] * 10_001)
