import json

import numpy as np
import pandas as pd
import pytest
from scipy.integrate import quad
from scipy.optimize import brentq
from scipy.stats import binomtest, norm
from support.conduct import LIVE, TRIAL, small_study
from support.trials import REFERENCE, reference, study_of

import dosefind

CRM = small_study("crm", 12, cohort_size=3)
HELMAN = {
    "doses": [10, 20, 40, 65, 100],
    "windows": {"dlt": 52, "reduction": 52},
    "limits": {"dlt": 0.2, "reduction": 0.4},
}


def notes(study, **given):
    return " ".join(dosefind.recommend(study, **given).notes)


def helman(seed=1, **limits):
    trial = HELMAN | {"limits": HELMAN["limits"] | limits}
    study = study_of(trial, {"method": "illness-death"}, seed=seed)
    return dosefind.recommend(study, patients=REFERENCE / "illness-death-18.csv")


def test_the_illness_death_fit_matches_stan():
    result, expected = helman(), reference("illness-death-18.json")
    frame, draws = result.to_frame(), result.draws()
    for outcome in ("dlt", "reduction"):
        assert frame[outcome].tolist() == pytest.approx(expected[f"{outcome}_at_median"], abs=0.006)
        means = [draws[f"{outcome}_{level}"] @ draws["weight"] for level in range(1, 6)]
        assert means == pytest.approx(expected[f"{outcome}_mean"], abs=0.006)
    assert (result.action, result.next_dose, result.close_call) == ("treat", 3, False)
    assert frame["reduction_events"].tolist() == [0, 0, 2, 0, 0]
    assert frame["reduction_pending"].tolist() == [4, 5, 4, 3, 0]


def test_a_named_prior_on_a_short_window_is_noted():
    def said(weeks, **design):
        trial = HELMAN | {"windows": {"dlt": weeks}}
        return notes(study_of(trial, {"method": "illness-death"} | design), outcomes="")

    assert "made for a 52-week window" in said(4)
    assert said(52) == said(4, prior={"best_guess": 2}) == ""


def test_a_tie_is_a_close_call_with_any_seed():
    frame = helman().to_frame()
    # Levels 2 and 3 are then equally far from the limits.
    tie = (frame["reduction"][1:3].sum() + frame["dlt"][1] - frame["dlt"][2]) / 2
    for seed in range(3):
        result = helman(seed, reduction=tie)
        assert result.close_call
        assert f"would treat at level {5 - result.next_dose} instead" in result.notes[-1]


def test_crm_intervals_match_quadrature():
    skeleton = np.array([0.05, 0.15, 0.3, 0.45])
    study = small_study("crm", skeleton=skeleton.tolist(), prior_sd=1.2)
    frame = dosefind.recommend(study, outcomes="1NNN 2NTN").to_frame()

    def mass(upper):
        def density(b):
            p = skeleton ** np.exp(b)
            return norm.pdf(b, 0, 1.2) * (1 - p[0]) ** 3 * (1 - p[1]) ** 2 * p[1]

        return quad(density, -10, upper)[0]

    for column, tail in (("dlt_lower", 0.975), ("dlt_upper", 0.025)):
        b = brentq(lambda x, share: mass(x) - share, -5, 5, args=(tail * mass(8),))
        assert frame[column].tolist() == pytest.approx(skeleton ** np.exp(b), abs=0.001)


def test_a_design_with_no_model_has_exact_intervals():
    result = dosefind.recommend(small_study("three-plus-three"), outcomes="1NNN 2NTN")
    for row, dlts in zip(result.doses, (0, 1), strict=False):
        exact = binomtest(dlts, 3).proportion_ci()
        assert (row["dlt_lower"], row["dlt_upper"]) == pytest.approx(tuple(exact))
    assert result.doses[2]["dlt_lower"] is None
    with pytest.raises(ValueError, match="no posterior"):
        result.draws()


@pytest.mark.parametrize("method", LIVE)
def test_every_design_gives_the_same_valid_json_twice(method):
    study = small_study(method, 30)
    first, second = (dosefind.recommend(study, outcomes="1NNN 2NTN").to_dict() for _ in range(2))
    assert json.dumps(first, allow_nan=False) == json.dumps(second)
    assert [row["patients"] for row in first["doses"]] == [3, 3, 0, 0]
    for row in first["doses"][:2]:
        for outcome in first["limits"]:
            assert 0 <= row[f"{outcome}_lower"] < row[f"{outcome}_upper"] <= 1


@pytest.mark.parametrize("method", LIVE)
def test_every_design_decides_on_no_patients(method):
    result = dosefind.recommend(small_study(method), outcomes="")
    assert (result.action, result.next_dose) == ("treat", 1)


def test_the_model_dose_is_shown_beside_the_rule_that_lowered_it():
    result = dosefind.recommend(CRM, outcomes="1NNN")
    assert (result.next_dose, result.reason, result.cohort_size) == (2, "no_skipping", 3)
    assert result.model_dose > 2
    assert result.overruled_by == ["no_skipping"]


def test_a_wait_says_how_long_and_still_has_estimates():
    study = small_study("tite-crm", min_follow_up=2)
    patients = pd.DataFrame({"patient": [1], "dose_level": 1, "follow_up": 0.5, "dlt": "no"})
    result = dosefind.recommend(study, patients=patients)
    assert (result.action, result.next_dose, result.wait_time) == ("wait", None, 1.5)
    assert "1.5 weeks" in result.explanation
    assert 0 < result.doses[0]["dlt"] < 1


def test_a_wait_shows_what_overdose_control_excludes():
    study = small_study("crm", overdose_control=0.6)
    patients = pd.DataFrame({"patient": [1, 2], "dose_level": 2, "follow_up": 1, "dlt": [1, 0]})
    result = dosefind.recommend(study, patients=patients)
    assert result.action == "wait"
    assert not result.doses[-1]["admissible"]


@pytest.mark.parametrize(
    "design", [{"method": "three-plus-three"}, {"method": "boin", "target": 0.3}]
)
def test_there_is_no_probability_of_safety_without_a_limit(design):
    result = dosefind.recommend(study_of({"doses": [1, 2]}, design), outcomes="1NNN")
    assert (result.next_dose, result.doses[0]["p_safe"]) == (2, None)


def test_an_event_with_no_window_counts_whenever_it_occurred():
    study = study_of({"doses": [1, 2], "limits": {"dlt": 0.3}}, {"method": "crm"})
    patients = pd.DataFrame({"patient": [1], "dose_level": 1, "follow_up": 9, "dlt_time": 5})
    assert dosefind.recommend(study, patients=patients).doses[0]["dlt_events"] == 1


def test_the_final_selection_can_be_asked_for_early():
    result = dosefind.recommend(CRM, outcomes="1NNN 2NTN", final=True)
    closest = (result.to_frame()["dlt"] - 0.3).abs().idxmin() + 1
    assert (result.action, result.reason) == ("finished", "final_analysis")
    assert result.next_dose == closest
    pending = pd.DataFrame({"patient": [1], "dose_level": 1, "follow_up": 1, "dlt": 0})
    assert "may change" in notes(CRM, patients=pending, final=True)


def test_extra_patients_are_analysed_with_a_note():
    outcomes = "1NNN 2NNN 3NTN 3NNN 4TTN"
    result = dosefind.recommend(CRM, outcomes=outcomes)
    assert (result.action, result.doses[3]["dlt_events"]) == ("finished", 2)
    assert "15 patients, more than the 12 planned" in result.notes[-1]
    assert dosefind.recommend(CRM, outcomes=outcomes, sample_size=18).action == "treat"


def test_doses_that_left_the_design_are_noted():
    assert notes(CRM, outcomes="1NNN 2NNN") == ""
    assert "Patient 4 had level 1, where the design's decision was to treat at level 2." in notes(
        CRM, outcomes="1NNN 1NNN"
    )
    assert "decision was to stop" in notes(small_study("boin"), outcomes="1TTT 1NNN")


def test_dates_show_what_was_known_at_each_entry():
    frame = pd.DataFrame({"patient": ["A", "B"], "dose_level": [1, 2], "dlt": "no"})
    study = small_study("crm")
    early = frame.assign(start_date=["2026-01-01", "2026-01-21"])
    assert "decision was to wait" in notes(study, patients=early, as_of="2026-06-01")
    on_time = frame.assign(start_date=["2026-01-01", "2026-01-22"])
    assert notes(study, patients=on_time, as_of="2026-06-01") == ""


def test_without_dates_the_start_and_the_steps_are_checked():
    frame = pd.DataFrame({"patient": ["A", "B"], "dose_level": [2, 4], "follow_up": 2, "dlt": 0})
    said = notes(small_study("tite-crm"), patients=frame)
    assert "A had level 2, where the design starts at level 1" in said
    assert "B had level 4, where the design allowed at most level 3" in said


def test_a_scenario_or_variant_changes_the_trial():
    study = study_of(
        TRIAL,
        {"method": "crm"},
        [12, 24],
        {"dlt": [0.1, 0.2, 0.3, 0.4], "limits": {"dlt": 0.1}},
        variants={"pairs": {"cohort_size": 2}},
    )
    plain = dosefind.recommend(study, outcomes="")
    assert (plain.limits, plain.sample_size, len(plain.notes)) == ({"dlt": 0.3}, 24, 2)
    changed = dosefind.recommend(study, outcomes="", scenario="s", variant="pairs", sample_size=12)
    assert (changed.limits, changed.cohort_size, changed.notes) == ({"dlt": 0.1}, 2, [])


@pytest.mark.parametrize(
    ("study", "given", "message"),
    [
        (CRM, {"design": "e"}, "no design 'e'; use one of d"),
        (CRM, {"variant": "v"}, "the study has none"),
        (CRM, {"sample_size": 0}, "from 1 to"),
        (CRM, {"outcomes": None}, "give --patients"),
        (CRM, {"patients": "p.csv"}, "not both"),
        (CRM, {"final": True}, "no patients to select"),
        (CRM, {"as_of": "2026-01-01"}, "only a patient file"),
        (small_study("crm", start_dose="correct"), {}, "give start_dose a level"),
        (small_study("optimal-benchmark"), {}, "can only be simulated"),
    ],
)
def test_mistakes_are_refused(study, given, message):
    with pytest.raises(dosefind.InputError, match=message):
        dosefind.recommend(study, **{"outcomes": ""} | given)
