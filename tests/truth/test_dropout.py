"""Simulated patients have the probabilities, timing and dropout that their scenario states."""

from copy import deepcopy

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats
from support.trials import ROOT, simulate, study_of

from dosefind.core import engine
from dosefind.study.cells import expand
from dosefind.study.loading import load_study
from dosefind.terms.errors import InputError
from dosefind.terms.events import EVENTS, by_event

DLT, RESPONSE, DROPOUT = (EVENTS.index(event) for event in ("dlt", "response", "dropout"))
COHORT, TRIALS = 2000, 20
TOLERANCE = 4.5 * 0.5 / np.sqrt(COHORT * TRIALS)
TRUTH = {"dlt": [0.05, 0.3, 0.7], "response": [0.2, 0.55, 0.4]}
LATE, ACUTE = {"dlt": 1.5, "response": 3}, {"dlt": 0, "response": 3}


def trial_of(windows, doses=3):
    return {"doses": list(range(1, doses + 1)), "windows": windows, "limits": {"dlt": 0.3}}


def truth_of(scenario, windows):
    (cell,) = expand(study_of(trial_of(windows), {"method": "boin"}, 3, TRUTH | scenario))
    return cell.truth.spec


def patients(truth, level, *, staying=False):
    """[patient, event]: the times of one large cohort. With `staying`, nobody leaves."""
    doses, truth = len(truth.parameters["scales"][0]), deepcopy(truth)
    design = {"method": "crm", "cohort_size": COHORT, "start_dose": level}
    (cell,) = expand(study_of(trial_of({}, doses), design, COHORT, {"dlt": [0] * doses}))
    if staying:
        truth.parameters["scales"][2] = None
    result = engine.build_clock(cell.spec._replace(truth=truth)).run(1, 0, TRIALS, patients=True)
    return result["times"].reshape(-1, len(EVENTS))


def dropout_rate(truth, level):
    times = patients(truth, level)
    known = np.minimum(times, by_event(truth.windows, 0))[:, [DLT, RESPONSE]].max(axis=1)
    return np.mean(times[:, DROPOUT] < known)


def shaped(distribution, **shapes):
    return {event: {"distribution": distribution, "shape": x} for event, x in shapes.items()}


FRAIL = {"rate": 0.4, "frailty_variance": 3.5}
CASES = {
    "unrelated": ({"dropout": 0.3}, LATE),
    "frailty": ({"dropout": FRAIL}, LATE),
    "strong": ({"dropout": {"rate": 0.5, "correlation": 0.8}}, LATE),
    "longer DLT window": ({"dropout": FRAIL}, {"dlt": 5, "response": 2}),
    "associated": ({"dropout": FRAIL, "association": 2}, LATE),
    "uniform": ({"dropout": FRAIL, "onset": {"distribution": "uniform"}}, LATE),
    "weibull": ({"dropout": FRAIL, "onset": shaped("weibull", response=2, dropout=0.5)}, LATE),
    "log-logistic": (
        {"dropout": FRAIL, "onset": shaped("log-logistic", dlt=3, response=0.7, dropout=4)},
        LATE,
    ),
    "interaction": (
        {"dropout": FRAIL | {"after_dlt": 5}, "response_after_dlt": [0.3, 1, 4]},
        ACUTE,
    ),
}


@pytest.mark.parametrize("case", CASES)
def test_the_probabilities_and_the_dropout_rate_are_as_stated(case):
    scenario, windows = CASES[case]
    truth, dropout = truth_of(scenario, windows), scenario["dropout"]
    for level in (1, 2, 3):
        seen = np.isfinite(patients(truth, level, staying=True)).mean(axis=0)
        assert seen[DLT] == pytest.approx(TRUTH["dlt"][level - 1], abs=TOLERANCE)
        assert seen[RESPONSE] == pytest.approx(TRUTH["response"][level - 1], abs=TOLERANCE)
        stated = dropout["rate"] if isinstance(dropout, dict) else dropout
        assert dropout_rate(truth, level) == pytest.approx(stated, abs=TOLERANCE)


@settings(derandomize=True, max_examples=10, deadline=None)
@given(st.sampled_from([0, 0.02, 0.5, 1]), st.floats(0, 1), st.floats(0, 0.95), st.floats(0, 25))
def test_any_rates_can_be_solved_for(dlt, response, rate, variance):
    dropout = {"rate": rate, "frailty_variance": variance}
    stated = {"dlt": [dlt] * 3, "response": [min(response, 0.99)] * 3, "dropout": dropout}
    truth = truth_of(stated, LATE)
    seen = np.isfinite(patients(truth, 1, staying=True)).mean(axis=0)
    assert seen[[DLT, RESPONSE]] == pytest.approx([dlt, min(response, 0.99)], abs=TOLERANCE)
    assert dropout_rate(truth, 1) == pytest.approx(rate, abs=TOLERANCE)


def test_a_dose_slope_raises_the_hazard_and_keeps_the_mean_rate():
    truth = truth_of({"dropout": FRAIL | {"dose_slope": 2}}, LATE)
    rates = [dropout_rate(truth, level) for level in (1, 2, 3)]
    assert np.diff(np.log(truth.parameters["scales"][2])) == pytest.approx([1, 1])
    assert rates[0] < rates[1] < rates[2]
    assert np.mean(rates) == pytest.approx(0.4, abs=TOLERANCE)


@pytest.mark.parametrize(
    ("onset", "cdf"),
    [
        ({}, lambda t: 1 - 0.45**t),
        ({"distribution": "weibull", "shape": 2}, lambda t: 1 - 0.45 ** (t * t)),
        ({"distribution": "log-logistic", "shape": 3}, lambda t: 1 / (1 + 0.45 / 0.55 / t**3)),
    ],
)
def test_onsets_have_the_stated_distribution(onset, cdf):
    times = patients(truth_of({"onset": onset}, LATE), 2)[:, RESPONSE] / 3
    assert stats.kstest(times[times <= 1], lambda t: cdf(t) / 0.55).pvalue > 0.001


def test_the_correlation_is_kendalls_tau():
    # The frailty ties DLT to response as it ties dropout to either, and here neither is censored.
    certain = {"dlt": [1] * 3, "response": [1] * 3, "dropout": {"correlation": 0.5}}
    times = patients(truth_of(certain, LATE), 1)
    tau = stats.kendalltau(times[:, DLT], times[:, RESPONSE]).statistic
    assert tau == pytest.approx(-0.5, abs=0.01)


def test_those_who_leave_would_have_had_more_dlts_and_fewer_responses():
    truth = truth_of({"dropout": FRAIL}, LATE)
    left = np.isfinite(patients(truth, 2)[:, DROPOUT])
    fate = np.isfinite(patients(truth, 2, staying=True))
    assert fate[left, DLT].mean() > 0.1 + 0.3
    assert fate[left, RESPONSE].mean() < 0.55 - 0.1


def test_a_dlt_multiplies_the_hazards_by_the_stated_ratios():
    scenario = {"dropout": {"rate": 0.3, "after_dlt": 5}, "response_after_dlt": [1, 2, 1]}
    times = patients(truth_of(scenario, ACUTE), 2)
    exposure = np.minimum(np.minimum(times, 3), times[:, [DROPOUT]])
    had_dlt = np.isfinite(times[:, DLT])
    for event, ratio in ((DROPOUT, 5), (RESPONSE, 2)):
        after, without = (
            np.isfinite(times[group, event]).sum() / exposure[group, event].sum()
            for group in (had_dlt, ~had_dlt)
        )
        assert after / without == pytest.approx(ratio, rel=0.06)


@pytest.mark.parametrize("paper", ["guo-yuan-2015", "informative-dropout"])
def test_a_papers_study_covers_every_published_row(paper):
    folder = ROOT / "config" / "papers"
    cells = expand(load_study(folder / f"{paper}.yaml"))
    ours = {(c.scenario, c.variant, c.design, str(c.sample_size)) for c in cells}
    rows = (folder / "published" / f"{paper}.csv").read_text().splitlines()[1:]
    assert {tuple(row.split(",")[1:5]) for row in rows} <= ours


@pytest.mark.parametrize(
    ("scenario", "windows", "message"),
    [
        ({"dropout": 0.3}, {}, "nobody can drop out"),
        ({"dropout": {"rate": 0.3, "after_dlt": 2}}, LATE, "known at once"),
        ({"dropout": FRAIL | {"correlation": 0.3}}, LATE, "not both"),
        ({"response_after_dlt": [1, 2]}, ACUTE, "one for each dose"),
    ],
)
def test_mistakes_are_named(scenario, windows, message):
    with pytest.raises(InputError, match=message):
        truth_of(scenario, windows)


@pytest.mark.parametrize("method", ["boin", "crm", "tite-crm", "wages-tait", "efftox", "tte"])
@pytest.mark.parametrize("policy", ["censor", "failure", "discard", "replace"])
def test_any_design_runs_under_any_dropout_policy(method, policy):
    trial = trial_of(LATE) | {"limits": {"dlt": 0.3, "response": 0.05}}
    truth = {"dlt": [0, 0, 0], "response": [0.8] * 3, "dropout": 0.15}
    design = {"method": method, "dropouts": policy, "start_up": "none"}
    result = simulate(trial, truth, design | {"replace_in_start_up": False}, 18, trials=30)
    counted = result["enrolled"] - result["lost"] * (policy == "replace")
    assert result["lost"].sum() > 0
    assert counted.max() == 18
    assert (counted == 18).mean() > 0.5


def test_each_policy_biases_the_estimates_as_it_should():
    """One dose and many patients, with dropout unrelated to the outcomes."""
    trial = trial_of({"dlt": 3}, doses=1)
    truth = {"dlt": [0.3], "dropout": 0.4}

    def estimate(policy):
        design = {"method": "boin", "dropouts": policy, "cohort_size": 400, "elimination": "none"}
        result = simulate(trial, truth, design, 400, trials=50)
        return result["estimates"][:, -1].mean(), result["dlts"].sum() / result["enrolled"].sum()

    failure, seen = estimate("failure")
    assert seen < 0.25
    assert failure == pytest.approx(seen + 0.4, abs=0.015)
    assert estimate("discard")[0] == pytest.approx(seen / 0.6, abs=0.015)
    assert estimate("replace")[0] == pytest.approx(seen / 0.6, abs=0.015)
