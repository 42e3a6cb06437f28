"""The dose rule and trials of the frailty designs, the time-to-event design and EffTox."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support.outcomes import after
from support.trials import fit, reference, selection, simulate, study_of

from dosefind.designs.efftox import Contour
from dosefind.study.cells import expand
from dosefind.terms.errors import InputError
from dosefind.terms.events import EVENTS
from dosefind.terms.reasons import CODES

METHODS = ["frailty-dropout", "frailty-three-events", "tte", "efftox"]
TRIAL = {
    "doses": [0.1, 0.3, 0.5, 0.7, 0.9],
    "time_unit": "month",
    "windows": {"dlt": 1.5, "response": 3},
    "limits": {"dlt": 0.3, "response": 0.25},
    "accrual": {"mean_gap": 1 / 3},
}
ACUTE = TRIAL | {"windows": {"dlt": 0, "response": 3}}
TRUTH = {
    "dlt": [0.01, 0.05, 0.15, 0.55, 0.8],
    "response": [0.1, 0.25, 0.55, 0.6, 0.6],
    "dropout": {"rate": 0.3, "frailty_variance": 3.5},
}


def decide(outcomes, method, trial=TRIAL, size=30, final=False, **design):
    """As `after`, with the events in mid-window."""
    patients = [(int(cohort[0]), letter) for cohort in outcomes.split() for letter in cohort[1:]]
    times = {
        event: [trial["windows"][event] / 2 if x in letters else None for _, x in patients]
        for event, letters in (("dlt", "TB"), ("response", "EB"))
    }
    doses, design = [dose for dose, _ in patients], {"method": method, "draws": 8000} | design
    return fit(trial, design, doses, 3, size, live=False, final=final, **times)


@pytest.mark.parametrize("method", METHODS[:3])
@pytest.mark.parametrize(
    ("outcomes", "dose", "reason"),
    [
        ("", 1, "first_dose"),
        ("1NNN", 2, "start_up"),
        ("1NNN 2NTN", 2, "start_up"),
        ("1NNN 2TTN", 1, "start_up"),
        ("1TTT", 0, "too_toxic"),
        ("1NNN 2NTN 2NNN 2NNN", 3, "explore"),
        ("1EEN 2TTN 1ENE 2TTT 2TTB", 1, "model"),
        ("1NTN 1TTT 1TTN 1TTT", 0, "no_admissible_dose"),
    ],
)
def test_the_start_up_then_escalation_then_the_best_dose(method, outcomes, dose, reason):
    result = decide(outcomes, method)
    assert (result["dose"], result["reason"]) == (dose, reason)


@settings(derandomize=True, max_examples=40, deadline=None)
@given(
    st.sampled_from(METHODS[:3]),
    st.lists(st.text("NNEETB", min_size=3, max_size=3), min_size=1, max_size=5),
    st.floats(0, 0.4),
    st.floats(0, 0.4),
)
def test_the_decision_follows_from_the_reported_posterior(method, cohorts, start, rise):
    outcomes = " ".join(f"{dose}{cohort}" for dose, cohort in enumerate(cohorts, 1))
    cutoffs = {"efficacy_cutoff": {"start": start, "rise": rise}, "safety_cutoff": rise}
    result = decide(outcomes, method, start_up="none", escalation_cutoff=0.7, draws=256, **cutoffs)
    tried = len(cohorts)
    admissible = (result["p_effective"] > start + rise * tried / 10) & (result["p_safe"] > rise)
    utility = result["response"] - result["dlt"] * (method != "frailty-dropout")
    assert result["utility"] == pytest.approx(utility)
    assert list(result["admissible"][:tried]) == list(admissible[:tried])
    if tried < 5 and result["p_safe"][tried - 1] > 0.7:
        assert result["dose"] == tried + 1
    else:
        best = 1 + np.where(admissible, utility, -9)[:tried].argmax()
        assert result["dose"] == best * admissible[:tried].any()


@pytest.mark.parametrize("method", METHODS[:3])
def test_a_short_fit_judges_the_untried_doses_too(method):
    result = decide("1NEN 2NTE 2TEN 2ETN 2TNE", method, safety_cutoff=0.3)
    assert result["p_safe"][-1] < 0.3
    assert not result["admissible"][-1]


@pytest.mark.parametrize("method", METHODS[:3])
def test_summarising_every_dose_in_every_fit_changes_no_trial(method):
    """Any safety rule that reads p_safe asks for all the doses; this one never fires."""
    lazy = simulate(TRIAL, TRUTH, {"method": method}, trials=30)
    rule = {"stop_if_too_toxic": {"probability": 0.99, "patients": 1000}}
    full = simulate(TRIAL, TRUTH, {"method": method} | rule, trials=30)
    for column in ("selected", "patients", "estimates"):
        assert np.array_equal(lazy[column], full[column])


def test_the_trade_off_moves_the_choice():
    outcomes = "1NNE 1NEN 2EEB 2EBE 2EEN"
    for trade_off, dose in ((0.1, 1), (2, 2)):
        assert decide(outcomes, "tte", final=True, trade_off=trade_off)["dose"] == dose


def test_a_cohort_is_finished_at_an_explored_dose_that_does_not_look_effective():
    result = decide("1NTN 1NNN 1NNN 2N", "frailty-dropout", efficacy_cutoff=0.6)
    assert (result["dose"], result["reason"], result["patients"]) == (2, "fill_cohort", 2)


def test_only_guo_and_yuans_start_up_waits_for_responses():
    def action(method, doses, follow_up, dlt):
        return fit(ACUTE if "dropout" in method else TRIAL, {"method": method}, doses, follow_up,
                   live=False, dlt=dlt)["action"]  # fmt: skip

    assert action("frailty-dropout", [1] * 3, 2, [None] * 3) == "wait"
    assert action("frailty-three-events", [1] * 3, 1, [None] * 3) == "wait"
    assert action("frailty-three-events", [1] * 3, 2, [None] * 3) == "treat"
    for method in METHODS[:3]:
        assert action(method, [1] * 6, [3] * 3 + [0.1] * 3, [0] + [None] * 5) == "treat"


def test_replaced_start_up_patients_leave_the_cohorts_and_the_sample_size_whole():
    result = simulate(TRIAL, TRUTH, {"method": "tte"}, 30, trials=40, patients=True, log=True)
    assert result["enrolled"].max() > 32
    for log, stop in zip(result["decisions"], result["stop"], strict=True):
        enrolled = [d["enrolled"] for d in log if CODES[d["reason"]] in ("model", "explore")]
        assert set(np.diff([*enrolled, log[-1]["enrolled"]])) <= {3}, CODES[stop]


def test_efftox_tries_the_next_dose_if_it_is_safe_but_does_not_select_it():
    trial = {"doses": [1, 2, 4, 6.6, 10], "limits": {"dlt": 0.3, "response": 0.5}}
    design = {"method": "efftox", "efficacy_cutoff": 0.95}
    assert after("1NNN", trial, design, live=False)["dose"] == 2
    assert after("1NNN", trial, design | {"assign_from": "all"}, live=False)["action"] == "stop"
    assert after("1NNN", trial, design, live=False, final=True)["dose"] == 0


def test_the_contour_of_the_published_example():
    expected = reference("efftox-thall-2014.json")["settings"]["contour_p"]
    assert Contour().curvature() == pytest.approx(expected, abs=1e-4)


@settings(derandomize=True, max_examples=30, deadline=None)
@given(st.floats(0, 0.9), st.floats(0.05, 1), st.floats(0.02, 0.98), st.floats(0.02, 0.98))
def test_a_contour_passes_through_its_three_points(lowest, highest, shortfall, harm):
    between = (1 - shortfall * (1 - lowest), harm * highest)
    q = Contour(response_without_dlt=lowest, dlt_with_certain_response=highest, between=between)
    assert shortfall ** q.curvature() + harm ** q.curvature() == pytest.approx(1)


@pytest.mark.parametrize("method", METHODS)
def test_trials_find_the_best_dose(method):
    assert selection(simulate(TRIAL, TRUTH, {"method": method}, 45, trials=60)).argmax() == 2


@pytest.mark.parametrize("method", METHODS)
def test_more_draws_buy_more_effective_draws(method):
    few, many = (
        simulate(TRIAL, TRUTH, {"method": method, "draws": draws}, 24, trials=1)
        for draws in (256, 5120)
    )
    assert many["effective_draws"][0, 0] > 5 * few["effective_draws"][0, 0]
    assert many["r_hat"][0, 0] < few["r_hat"][0, 0]


@pytest.mark.parametrize("method", METHODS)
def test_a_large_trial_estimates_the_true_dlt_rate(method):
    trial = TRIAL | {"doses": [5 / 3, 10 / 3, 5]}
    truth = {"dlt": [0.05] * 3, "response": [0.5] * 3, "dropout": 0.3}
    result = simulate(trial, truth, {"method": method, "cohort_size": 1250}, 5000, trials=1)
    assert result["estimates"][0, -1, 0, 0] == pytest.approx(0.05, abs=0.04)


@pytest.mark.parametrize("method", METHODS[:2])
@pytest.mark.parametrize("event", ["dlt", "response", "dropout"])
def test_events_at_time_zero_give_a_valid_live_fit(method, event):
    result = fit(TRIAL, {"method": method}, [1, 1, 1], 3, **{event: [0, 0, None]})
    assert np.isfinite(result["estimate"][[EVENTS.index("dlt"), EVENTS.index("response")]]).all()
    assert result["r_hat"] < 1.05


@pytest.mark.parametrize("method", METHODS)
def test_a_design_describes_itself(method):
    study = study_of(TRIAL, {"method": method}).settings
    text = " ".join(study.designs["d"].describe(study.trial, 30))
    assert "exceeds 0.25" in text
    assert "is below 0.3" in text
    assert ("frailty" in text) == ("frailty" in method)


def test_the_notes_show_what_efftoxs_prior_implies():
    study = study_of(TRIAL | {"doses": [1, 2, 4, 6.6, 10]}, {"method": "efftox"}).settings
    ((_, rows),) = study.designs["d"].notes(study.trial, 30)
    prior = after("", study.trial.model_dump(exclude_unset=True), {"method": "efftox"})
    for row, event in zip(rows[1:], ("dlt", "response"), strict=True):
        means = [int(cell.split()[0]) for cell in row[1:]]
        assert means == pytest.approx(100 * prior[event], abs=1.5)


@pytest.mark.parametrize(
    ("trial", "design", "message"),
    [
        (ACUTE, {"method": "tte"}, "windows.dlt"),
        (TRIAL | {"windows": {}}, {"method": "frailty-dropout"}, "windows.response"),
        (TRIAL | {"limits": {"dlt": 0.3}}, {"method": "efftox"}, "limit for response"),
        (TRIAL, {"method": "tte", "dose_scale": [1, 2]}, "one for each dose"),
        (TRIAL, {"method": "tte", "safety_cutoff": {"start": 0.6, "rise": 0.5}}, "below 1"),
        (TRIAL, {"method": "efftox", "contour": {"between": [0.25, 0.7]}}, "in that order"),
        (TRIAL, {"method": "efftox", "prior": {"dlt_slope": [0, 0]}}, "dlt_slope"),
    ],
)
def test_mistakes_are_named(trial, design, message):
    with pytest.raises(InputError, match=message):
        expand(study_of(trial, design, 30, TRUTH | {"dropout": 0}))
