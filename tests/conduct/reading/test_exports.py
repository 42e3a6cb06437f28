from math import inf

import pandas as pd
import pytest
from support.patient_files import CASES, IN_DAYS, read, read_case, read_lines, times

import dosefind
from dosefind.files.tables import ReadOptions
from dosefind.settings.trial import Trial
from dosefind.terms.errors import InputError

NAMED = Trial(
    doses=[25, 50, 100, 200], dose_unit="mg", dose_labels=[-1, 1, 2, "2a"], time_unit="day"
)


def export(text, mapping=None, **changes):
    options = ReadOptions(columns=mapping)
    return read_lines(*text.split("|"), **IN_DAYS | {"options": options} | changes)


def test_adsl_is_read_as_it_is():
    patients = read_case("adsl")
    assert (patients.dose.tolist(), times(patients, "dlt")) == ([1, 1, 1], [inf, inf, 8])
    assert patients.notes[0].startswith("Columns read: 'USUBJID' as patient, 'TRT01A' as dose,")
    assert "Columns ignored: 'STUDYID'." in patients.notes


def test_a_row_for_each_adverse_event():
    patients = read_case("row-per-adverse-event")
    assert (patients.names, times(patients, "dlt")) == (["a", "b"], [10, inf])
    twice = export("patient,dose,AETERM,dlt_time|a,50,Rash,9|a,,Fever,4|a,50,Cough,")
    assert times(twice, "dlt") == [4]


def test_labels_are_the_levels():
    assert read_case("level-minus-one", trial=NAMED).dose.tolist() == [2, 2, 2, 1]
    with pytest.raises(InputError, match=r"row 5, column dose_level: .*trial\.dose_labels"):
        read_case("level-minus-one")
    own_table = export("patient,dose_level,dose_label,dlt|a,1,-1,N|b,2,1,N", trial=NAMED)
    assert own_table.dose.tolist() == [1, 2]


@pytest.mark.parametrize(
    ("header", "cell", "level"),
    [
        ("Dose (mg)", "50", 2),
        ("Dose\uff08mg\uff09", "50", 2),
        ("TRT01A", "ABC-123 100mg QD", 3),
        ("TRT01A", "Cohort 3: DL2a (200 mg)", 4),
        ("Dose Level", "DL−1", 1),
        ("Dose Level", "Cohort 2", 3),
        ("Dose Level", "1.0", 2),
        ("Dose Level (mg)", "25", 1),
    ],
)
def test_dose_cells(header, cell, level):
    assert export(f"Subject ID,{header},DLT?|a,{cell},No", trial=NAMED).dose.tolist() == [level]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("USUBJID,SUBJID,dose,dlt|X-1,1,50,N", "'SUBJID' could each be patient.*patient=USUBJID"),
        ("patient,dose,dlt,DLTFL|a,50,N,Y", "could each be dlt"),
        ("patient,Dose (mg/kg),dlt|a,50,N", "in mg/kg, but trial.dose_unit is mg"),
        ("patient,dose,dlt|a,50 µg,N", "in µg, but"),
        ("patient,dose,Dose unit,dlt|a,50,g,N", "in g, but"),
        ("patient,dose,dlt|a,25/50 mg,N", "more than one amount"),
        ("patient,dose,dlt|a,50 mg QD,N|b,50 mg BID,N", "differ in schedule"),
        ("patient,dose,dlt|a,Cohort 2,N", "dose_level=dose"),
        ("patient,dose,dlt|a,DL1 (100 mg),N", "two different levels"),
        ("patient,dose,dlt,AETERM|a,50,N,Rash|a,100,N,Fever", "starting dose on every row"),
        ("patient,dose,dlt,site|a,50,N,1|a,50,Y,1", "the two disagree"),
        ("patient,dose,dlt,status|a,50,Y,Screen failure", "but has an event"),
    ],
)
def test_what_would_be_a_guess_is_refused(text, message):
    with pytest.raises(InputError, match=message):
        export(text, trial=NAMED)


def test_any_header_can_be_mapped_and_the_option_overrules_the_study():
    text = "USUBJID,SUBJID,mg,tox,cohort|X-1,1,50,Y,lung|X-2,2,100,N,lung"
    study = {"patient": "USUBJID", "dose": "mg", "cohort": "", "burden": "AVAL"}
    patients = export(text, {"patient": "subjid", "dlt": "tox"}, columns=study)
    assert (patients.names, times(patients, "dlt")) == (["1", "2"], [28, inf])
    for mapping, message in (({"dlt": "toks"}, "did you mean 'tox'"), ({"dtl": "tox"}, "dlt")):
        with pytest.raises(InputError, match=message):
            export(text, mapping, columns=study)


def test_those_never_treated_are_left_out():
    patients = export(
        "USUBJID,TRT01A,TRTSDT,SAFFL,DLTFL|a,50 mg,05JAN2026,Y,Y|b,50 mg,06JAN2026,Y,"
        "|c,Screen Failure,,N,|d,50 mg,,N,|e,,,,"
    )
    assert (patients.names, [*patients.excluded]) == (["a", "b"], ["c", "d", "e"])
    assert "Left out (screen failure): c." in patients.notes


def advice(design, flags, header="DLTFL", **more):
    """For patients at level 1 whose DLT windows ended long ago."""
    rows = {"USUBJID": list("abc")[: len(flags)], "TRT01A": "50 mg", "TRTSDT": "05JAN2026"}
    patients = pd.DataFrame(rows | {header: flags} | more)
    return dosefind.recommend(CASES / "phase-1.yaml", design, patients, as_of="2026-06-01")


@pytest.mark.parametrize("design", ["boin", "crm", "three"])
@pytest.mark.parametrize(
    ("flags", "more"),
    [
        (["N", "Y", ""], {}),
        (["N", "N", ""], {}),
        (["N", "N", "Pending"], {}),
        (["N", "N", ""], {"header": "DLT?"}),
        (["N", "N", ""], {"EOSDT": "01APR2026"}),
    ],
)
def test_a_blank_beside_a_no_is_waited_for(design, flags, more):
    result = advice(design, flags, **more)
    assert (result.action, result.doses[0]["dlt_pending"]) == ("wait", 1)
    assert result.doses[0]["dlt_events"] == flags.count("Y")
    assert any("Patient c" in note and "not count as free of DLT" in note for note in result.notes)


@pytest.mark.parametrize("more", [{}, {"DLTEVAL": ["Y", "Y", "Pending"]}])
def test_a_blank_is_no_evidence_to_a_time_to_event_design(more):
    blank, absent = advice("tite-crm", ["N", "Y", ""], **more), advice("tite-crm", ["N", "Y"])
    assert blank.doses[0]["dlt"] == pytest.approx(absent.doses[0]["dlt"])


def test_a_blank_that_the_row_explains_is_not_waited_for():
    for more in ({"EOSDT": ["", "", "09JAN2026"]}, {"DLTEVAL": ["Y", "Y", "N"]}):
        result = advice("three", ["N", "N", ""], **more)
        assert (result.action, result.next_dose, result.cohort_size) == ("treat", 1, 1)
    assert advice("three", ["N", "N", ""], DLTDT=["", "", "09JAN2026"]).doses[0]["dlt_events"] == 1


def test_a_flag_of_only_yes_and_blanks_has_no_for_a_blank_but_settles_nothing_early():
    result = advice("boin", ["", "Y", ""])
    assert (result.doses[0]["dlt_known"], result.doses[0]["dlt_events"]) == (3, 1)
    assert "'DLTFL' is only yes or blank, so a blank was read as no." in result.notes
    early = export("USUBJID,dose,follow_up,DLTFL|a,50,3,Y|b,50,3,")
    assert early.answered[:, 0].tolist() == [True, False]
    for flags, pending in ((["", "", ""], 3), (["Y", "Pending", ""], 2)):
        assert advice("boin", flags).doses[0]["dlt_pending"] == pending


@pytest.mark.parametrize(
    ("text", "changes"),
    [
        ("patient,dose,dlt|a,50,N|b,50,", {}),
        ("patient,dose,DLTFL|a,50,N|b,50,", {"windows": {"dlt": 0}}),
        ("patient,dose,DLTFL,response|a,50,N,N|b,50,,Y", {"outcomes": ["dlt", "response"]}),
    ],
)
def test_a_blank_that_cannot_be_held_as_pending_is_refused(text, changes):
    with pytest.raises(InputError, match=r"row 3.*blank or pending"):
        export(text, **changes)


def test_a_header_may_state_another_unit_of_time():
    patients = read("Follow-up (days),Time to DLT (days)", "21,7")
    assert (patients.follow_up.tolist(), times(patients, "dlt")) == ([3], [1])
