"""Inputs that a safety committee would try, each with its right result. They are in tests/cases."""

import subprocess
import sys

import pandas as pd
import pytest
import yaml
from support.trials import ROOT

import dosefind
from dosefind.conduct.probes import safety_warnings

CASES = ROOT / "tests" / "cases"


def study(name, safeguards=None, **design):
    data = yaml.safe_load((CASES / f"{name}.yaml").read_text("utf-8"))
    data["designs"] = {key: each | design for key, each in data["designs"].items()}
    return data | ({"safeguards": safeguards} if safeguards else {})


def advice(data, design, given, as_of="2026-06-01"):
    if not given.endswith(".csv"):
        return dosefind.recommend(data, design, outcomes=given)
    dated = "date" in (CASES / given).read_text("utf-8").splitlines()[0]
    return dosefind.recommend(data, design, CASES / given, as_of=as_of if dated else None)


def decided(result):
    return result.action, result.next_dose


def column(result, name):
    return [row[name] for row in result.doses]


@pytest.mark.parametrize("design", ["efftox", "guarded", "wages-tait"])
def test_a_dlt_before_a_withdrawal_is_shown_and_fitted(design):
    result = advice(study("phase-1-2"), design, "dlt-then-withdrawal.csv")
    assert column(result, "dlt_events")[:2] == [0, 3]
    assert column(result, "evaluable")[:2] == column(result, "dlt_known")[:2] == [3, 3]
    assert result.doses[1]["p_safe"] < 0.3
    assert all(patient["analysed"] for patient in result.listing)


@pytest.mark.parametrize("design", ["efftox", "guarded", "wages-tait"])
def test_a_discarded_dlt_is_shown_named_and_counted_by_the_rules(design):
    data = study("phase-1-2", dropouts="discard")
    result = advice(data, design, "dlt-then-withdrawal.csv")
    assert column(result, "dlt_events")[:2] == [0, 3]
    assert [name for name in "ABCDEF" if f"Patient {name} " in " ".join(result.notes)] == [*"DEF"]
    for rule in ({"safeguards": "standard"}, {"overdose_control": 0.9}):
        data["designs"][design] |= {"safeguards": "none"} | rule
        assert (advice(data, design, "dlt-then-withdrawal.csv").next_dose or 0) < 2


def test_a_discarded_dlt_at_the_lowest_dose_stops_the_trial():
    patients = pd.read_csv(CASES / "dlt-then-withdrawal.csv").tail(3).assign(dose_level=1)
    data = study("phase-1-2", dropouts="discard")
    for design in ("guarded", "wages-tait"):
        data["trial"]["limits"]["dlt"] = 0.25
        assert dosefind.recommend(data, design, patients).action == "stop"


def test_a_group_of_an_outcome_string_is_a_whole_cohort():
    assert decided(advice(study("phase-1"), "crm", "1NNN 2TTTT")) == ("treat", 1)
    short = advice(study("phase-1"), "boin", "1NNN 2TN")
    assert (short.next_dose, short.cohort_size) == (1, 3)
    assert advice(study("phase-1"), "crm", "1NNN 2NNN 2TNNNNNNN").reason == "after_dlt"
    topped_up = advice(study("phase-1"), "three", "1NNN 2NN")
    assert (topped_up.next_dose, topped_up.cohort_size) == (2, 1)


def frame(levels, dlts, **more):
    columns = {"patient": range(len(levels)), "dose_level": levels}
    return pd.DataFrame(columns | {"dlt": [dlt == "T" for dlt in dlts]} | more)


def test_a_cohort_column_holds_whatever_the_order_of_rows():
    patients = frame([1, 1, 1, 2, 2, 2, 2], "NNNTTTT", cohort=[1, 1, 1, 2, 2, 2, 2])
    for rows in (patients, patients[::-1], patients.sample(frac=1, random_state=1)):
        assert decided(dosefind.recommend(study("phase-1"), "crm", rows)) == ("treat", 1)


def test_an_extra_patient_does_not_begin_a_cohort_that_the_design_never_called_for():
    result = dosefind.recommend(study("phase-1"), "crm", frame([1, 1, 1, 2, 2, 2, 2], "NNNTTTT"))
    assert decided(result) == ("treat", 1)
    assert "taken for one cohort" in " ".join(result.notes)
    begun = dosefind.recommend(study("phase-1"), "boin", frame([1, 1, 1, 2, 2, 2, 2], "NNNTNNN"))
    assert (begun.next_dose, begun.reason, begun.cohort_size) == (2, "fill_cohort", 2)


def test_a_stated_cohort_takes_more_patients_while_its_first_are_pending():
    patients = frame([1, 1], "NN", cohort=[1, 1], follow_up=[3, 1])
    result = dosefind.recommend(study("phase-1"), "boin", patients)
    assert (result.next_dose, result.reason, result.cohort_size) == (1, "fill_cohort", 1)


def test_no_cohort_is_filled_at_a_closed_dose():
    patients = frame([1, 1, 1, 2, 2, 2], "NNNTTT")
    for design in ("crm", "boin", "tite-crm"):
        data = study("phase-1", "standard")
        data["designs"][design]["cohort_size"] = 6
        assert decided(dosefind.recommend(data, design, patients)) == ("treat", 1)


@pytest.mark.parametrize("design", ["boin", "crm", "three", "tite-crm"])
def test_a_patient_added_at_a_lower_dose_is_backfill(design):
    result = advice(study("phase-1"), design, "one-backfill-patient.csv")
    assert decided(result) == ("treat", 4)
    assert [patient["role"] for patient in result.listing] == ["escalation"] * 9 + ["backfill"]
    assert any("Patient j" in note and "backfill" in note for note in result.notes)


def test_a_guess_at_backfill_never_leads_past_a_dlt():
    patients = frame([1, 1, 1, 2, 2, 2, 1, 1], "NNNNNNTT")
    assert decided(dosefind.recommend(study("phase-1"), "boin", patients)) == ("treat", 1)


def test_backfill_above_the_escalation_is_an_escalation():
    patients = frame([1, 1, 1, 2, 2, 2], "NNNNTT", role=["escalation"] * 3 + ["backfill"] * 3)
    assert decided(dosefind.recommend(study("phase-1"), "boin", patients)) == ("treat", 1)


def test_a_dosing_error_does_not_become_an_arm():
    data = study("phase-1", compare={"patients": 9}) | {"sample_sizes": 9}
    patients = frame([1, 1, 1, 2, 2, 2, 3, 3, 3, 4], "NNNNNNTTTN", response=True)
    patients["role"] = ["escalation"] * 9 + ["comparison"]
    result = dosefind.recommend(data, "boin", patients)
    assert [arm["dose_level"] for arm in result.arms] == [1, 2]
    assert "not one of its arms" in " ".join(result.notes)


def test_a_start_dose_that_is_also_another_label_is_noted():
    data = study("phase-1")
    data["trial"] |= {"dose_labels": [-1, 1, 2, 3, 4], "start_dose": 1}
    assert "start_dose" in " ".join(dosefind.recommend(data, "boin", outcomes="").notes).lower()


def test_a_whole_cohort_at_a_lower_dose_is_the_committees_decision():
    patients = frame([1, 1, 1, 2, 2, 2, 3, 3, 3, 1, 1, 1], "N" * 12)
    assert decided(dosefind.recommend(study("phase-1"), "boin", patients)) == ("treat", 2)


@pytest.mark.parametrize("file", ["not-evaluable.csv", "dlt-ne.csv", "dropout-with-no-time.csv"])
def test_an_unevaluable_patient_is_replaced(file):
    result = advice(study("phase-1"), "three", file)
    assert (result.action, result.next_dose, result.cohort_size) == ("treat", 1, 1)
    first = result.doses[0]
    assert (first["patients"], first["evaluable"], first["dlt_pending"]) == (3, 2, 0)


@pytest.mark.parametrize("design", ["boin", "crm", "three", "tite-crm"])
def test_nobody_evaluable_repeats_the_dose(design):
    assert decided(advice(study("phase-1"), design, "all-withdrawn.csv")) == ("treat", 1)


def test_an_unevaluable_patient_is_no_evidence_to_a_time_to_event_design():
    nobody = dosefind.recommend(study("phase-1"), "tite-crm", outcomes="")
    result = dosefind.recommend(study("phase-1"), "tite-crm", frame([1], "N", evaluable=[False]))
    assert column(result, "dlt") == pytest.approx(column(nobody, "dlt"))
    assert decided(result) == ("treat", 1)


def test_a_patient_whose_evaluability_is_pending_is_waited_for():
    undated = frame([1, 1, 1], "NNN", evaluable=["yes", "yes", "pending"])
    for patients in (undated, undated.assign(follow_up=40)):
        result = dosefind.recommend(study("phase-1"), "boin", patients)
        assert (result.action, result.doses[0]["dlt_pending"]) == ("wait", 1)


def test_a_death_in_the_window_is_a_dropout_even_beside_an_end_of_study_date():
    dates = {"TRTSDT": "2026-01-05", "EOSDT": [None, "2026-04-01", None]}
    patients = frame([1, 1, 1], "NNN", **dates, DTHDT=[None, None, "2026-01-09"])
    result = dosefind.recommend(study("phase-1"), "three", patients, as_of="2026-06-01")
    assert (result.next_dose, result.cohort_size) == (1, 1)
    assert "died at 4" in " ".join(result.notes)


def test_an_undated_dlt_is_not_lost_behind_a_later_one():
    rows = frame([1, 1, 1, 1], "NNTT", term=list("abcd"), dlt_time=[None, None, None, 68])
    result = dosefind.recommend(study("phase-1"), "boin", rows.assign(patient=[1, 2, 3, 3]))
    assert (result.next_dose, result.doses[0]["dlt_events"]) == (1, 1)


def test_two_dlts_in_two_are_noted_although_no_safeguard_acts():
    result = dosefind.recommend(
        study("phase-1", "standard"), "boin", frame([1] * 3 + [2] * 2, "NNNTT")
    )
    assert result.reason == "fill_cohort"
    assert "Level 2 has had 2 DLTs in 2 patients" in " ".join(result.notes)


def test_a_dlt_with_a_partial_date_counts():
    result = advice(study("phase-1"), "boin", "partial-date.csv")
    assert decided(result) == ("treat", 1)
    assert result.doses[0]["dlt_events"] == 1
    assert any("2026-01" in note for note in result.notes)


def printed(*arguments):
    command = [sys.executable, "-m", "dosefind", *map(str, arguments)]
    return subprocess.check_output(command, encoding="utf-8")


def test_a_design_with_no_model_shows_counts_and_nothing_for_untried_doses():
    result = advice(study("phase-1"), "boin", "1NNN")
    assert column(result, "p_safe") == [pytest.approx(1 - 0.7**4), None, None, None, None]
    text = printed("recommend", CASES / "phase-1.yaml", "--design", "boin", "--outcomes", "1NNN")
    assert "0/3" in text
    assert "0.236" in text
    assert "1.6" not in text


STARTER = yaml.safe_load((ROOT / "config" / "starter.yaml").read_text("utf-8"))


@pytest.mark.parametrize(
    ("name", "design", "given", "guarded"),
    [
        ("phase-1-2", "efftox", "1TTT", ("stop", None)),
        ("phase-1-2", "efftox", "1TTT 2TTT", ("stop", None)),
        ("phase-1", "crm", "1TTT 1TTT 1TTT", ("stop", None)),
        ("four-weeks", "d", "1TTT", ("stop", None)),
        ("starter", "illness-death", "1T", ("treat", 1)),
        ("starter", "illness-death", "1N 2T", ("treat", 2)),
        ("phase-1", "tite-crm", "first-day.csv", ("treat", 1)),
    ],
)
def test_a_reckless_decision_has_an_alert_and_the_safeguards_prevent_it(
    name, design, given, guarded
):
    data = STARTER if name == "starter" else study(name)
    bare = advice(data | {"safeguards": "none"}, design, given, "2026-01-05")
    safe = advice(data | {"safeguards": "standard"}, design, given, "2026-01-05")
    assert bare.action == "treat"
    would = "stop" if guarded[0] == "stop" else f"treat at level {guarded[1]}"
    assert bare.alerts[0].endswith(f"the decision would be to {would}.")
    assert bare.to_dict()["alerts"] == bare.alerts
    assert (decided(safe), safe.alerts) == (guarded, [])


def test_the_alert_is_printed_first_and_paths_marks_its_branches():
    options = (CASES / "phase-1.yaml", "--design", "crm", "--outcomes")
    assert printed("recommend", *options, "1TTT").startswith("ALERT: Level 1 has had 3 DLTs in 3")
    lines = printed("paths", *options, "", "--cohorts", 1, "--show", "tree").splitlines()
    assert [line.split()[1] for line in lines if "[ALERT]" in line] == ["1TTT:"]


def test_the_viola_trial_tests_a_rate_above_its_target():
    given = "3NNN 4TTT 1NTT"
    assert advice(study("viola"), "crm", given).action == "stop"
    rule = {"probability": 0.72, "rate": 0.3}
    assert decided(advice(study("viola", stop_if_too_toxic=rule), "crm", given)) == ("treat", 1)


def test_the_matchpoint_trial_goes_down_one_level_at_a_time():
    assert decided(advice(study("matchpoint"), "d", "3TTT")) == ("treat", 1)
    result = advice(study("matchpoint", max_step_down=1), "d", "3TTT")
    assert (result.next_dose, result.reason) == (2, "step_down_limit")


def test_the_limit_on_a_step_down_never_gives_a_closed_dose():
    data = study("phase-1", "standard", max_step_down=1)
    assert decided(advice(data, "crm", "1NNN 2TTT 3TTT 4TTT")) == ("treat", 1)


def warnings_of(data, design):
    settings = dosefind.load_study(data).settings
    return " ".join(safety_warnings(settings.design(design), settings.trial, 30))


def test_a_design_is_asked_what_it_does_when_everyone_has_a_dlt():
    crm, efftox = warnings_of(study("phase-1"), "crm"), warnings_of(study("phase-1-2"), "efftox")
    assert "cannot stop for toxicity: if every patient has a DLT, it treats 30" in crm
    assert "escalates" not in crm
    assert "escalates after a cohort in which everyone had a DLT: after 1TTT" in efftox
    assert warnings_of(study("phase-1"), "boin") == warnings_of(study("phase-1"), "three") == ""
    assert warnings_of(study("phase-1", "standard"), "crm") == ""
    assert warnings_of(study("phase-1-2", "standard"), "efftox") == ""


def test_a_dose_added_in_mid_trial_leaves_the_earlier_patients_on_design():
    data = study("phase-1")
    data["trial"] |= {"doses": [50, 100, 150, 200, 400], "dose_unit": "mg"}
    given = frame([1, 1, 1, 2, 2, 2, 4, 4, 4], "NNNNNNTTN").assign(
        dose=[50] * 3 + [100] * 3 + [200] * 3
    )
    given = given.drop(columns="dose_level")
    assert "design's decision was" in " ".join(dosefind.recommend(data, "boin", given).notes)
    for change in ({"added_doses": ["150 mg"]}, {"dose_labels": [1, 2, "2a", 3, 4]}):
        result = dosefind.recommend(data | {"trial": data["trial"] | change}, "boin", given)
        assert result.next_dose == 3
        assert "design's decision was" not in " ".join(result.notes)
        assert "added in mid-trial" in " ".join(result.notes)
