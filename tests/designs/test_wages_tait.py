import csv

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats
from support.monte_carlo import assert_same_trials, assert_share
from support.outcomes import after, five_doses
from support.plain_trials import wages_tait
from support.quadrature import power_posterior
from support.trials import REFERENCE, ROOT, fit, reference, simulate

from dosefind.core import engine
from dosefind.designs.wages_tait import dlt_skeleton, response_skeletons
from dosefind.study.cells import expand
from dosefind.study.loading import load_study
from dosefind.terms.errors import InputError

CASE = reference("wages-tait-a.json")
DESIGN = {"method": "wages-tait", "max_step": "none"}
TRIAL = five_doses(0.33, response=0.2)
TRUTH = {"dlt": [0.01, 0.05, 0.1, 0.15, 0.2], "response": [0.3, 0.5, 0.6, 0.4, 0.25]}
PAPERS = ROOT / "config" / "papers"


def rows_of(path):
    return list(csv.DictReader(path.read_text().splitlines()))


def fit_reference(design=DESIGN, **options):
    rows = rows_of(REFERENCE / "wages-tait-a.csv")
    times = {key: [0 if row[key] == "1" else None for row in rows] for key in ("dlt", "response")}
    return fit(TRIAL, design, [int(row["dose_level"]) for row in rows], 1, 48, **times, **options)


@pytest.mark.parametrize("live", [True, False])
def test_the_fit_matches_the_reference(live):
    result, expected = fit_reference(live=live), CASE["plug_in (paper)"]
    np.testing.assert_allclose(result["dlt"], expected["p_tox"], atol=1e-6)
    np.testing.assert_allclose(result["response"], expected["p_eff"], atol=1e-6)
    assert (np.flatnonzero(result["admissible"]) + 1).tolist() == expected["acceptable"]
    assert result["reason"] == "randomised"
    chosen, *weights = result["model"].posterior()["summary"].values()
    assert [chosen] == CASE["best_skeletons"]
    np.testing.assert_allclose(weights, CASE["skeleton_posterior"], atol=1e-6)


def test_posterior_draws_match_the_reference_means():
    draws = fit_reference()["model"].posterior()["probabilities"]
    expected = CASE["posterior_mean (variant)"]
    np.testing.assert_allclose(draws["dlt"].mean(0), expected["p_tox"], atol=1e-4)
    np.testing.assert_allclose(draws["response"].mean(0), expected["p_eff"], atol=1e-4)


def test_the_best_dose_is_given_after_randomisation_and_always_selected():
    assert fit_reference(DESIGN | {"randomised": 10})["dose"] == 3
    assert fit_reference(DESIGN | {"randomised": 48}, final=True)["dose"] == 3


def test_default_skeletons_are_the_papers():
    assert dlt_skeleton(5) == CASE["settings"]["tox_skeleton"]
    assert response_skeletons(5) == CASE["settings"]["eff_skeletons"]
    assert dlt_skeleton(6)[-1] == 0.36
    assert [0.1, 0.2, 0.3, 0.4, 0.5, 0.6] in response_skeletons(6)
    assert [0.4, 0.5, 0.6, 0.6, 0.6, 0.6] in response_skeletons(6)


@pytest.mark.parametrize("doses", [1, 2, 9, 64])
def test_there_are_distinct_skeletons_for_any_number_of_doses(doses):
    rows = np.unique(response_skeletons(doses), axis=0)
    assert rows.shape == (2 * doses - 1, doses)
    assert rows.min() >= 0.1


@settings(derandomize=True, max_examples=10, deadline=None)
@given(
    st.lists(st.tuples(st.integers(1, 5), st.booleans()), min_size=1, max_size=8),
    st.sampled_from([1, 100]),
    st.sampled_from([1.16, 6]),
)
def test_model_choice_matches_plain_quadrature(patients, copies, sd):
    doses, events = np.array(patients * copies, int).T
    rows, prior = response_skeletons(5)[::3], np.array([1, 2, 4])
    design = DESIGN | {"response_skeletons": rows, "skeleton_weights": prior.tolist()}
    result = fit(TRIAL, design | {"prior_sd": sd}, doses, 1, response=np.where(events, 0, np.nan))
    plain = [power_posterior(row, doses, events, sd=sd) for row in rows]
    evidence = prior * [found[3] for found in plain]
    _, *weights = result["model"].posterior()["summary"].values()
    np.testing.assert_allclose(weights, evidence / evidence.sum(), atol=1e-5)
    theta, mass, p, _ = plain[evidence.argmax()]
    expected = np.array(rows[evidence.argmax()]) ** np.exp(mass @ theta)
    np.testing.assert_allclose(result["response"], expected, atol=1e-5)
    np.testing.assert_allclose(result["p_effective"], mass @ (p > 0.2), atol=0.02)


def test_the_first_dose_is_drawn_from_a_random_skeleton():
    rows = np.array(response_skeletons(5))
    given = simulate(TRIAL, TRUTH, DESIGN, 1, trials=40_000)["patients"].mean(0)
    np.testing.assert_allclose(given, (rows / rows.sum(1, keepdims=True)).mean(0), atol=0.006)


def test_a_step_limit_keeps_the_odds_between_the_allowed_doses():
    design = {"method": "wages-tait", "response_skeletons": [[0.5] * 5], "randomised": 2}
    given = simulate(TRIAL, TRUTH | {"dlt": [0] * 5}, design, 2, trials=20_000)["patients"]
    np.testing.assert_allclose(given.mean(0), [1.5, 0.5, 0, 0, 0], atol=0.01)


def test_a_plateau_gives_its_lowest_dose():
    design = DESIGN | {"response_skeletons": [[0.3, 0.5, 0.5, 0.5, 0.5]], "randomised": 0}
    assert after("1N 2E 3E", TRIAL, design)["dose"] == 2


@pytest.mark.parametrize("patients", [3, 4, 7, 20])
def test_the_safety_stop_follows_the_exact_interval(patients):
    for dlts in range(patients + 1):
        result = after("1" + "T" * dlts + "N" * (patients - dlts), TRIAL, DESIGN, 48)
        lower = stats.binomtest(dlts, patients).proportion_ci().low
        assert (result["reason"] == "too_toxic") == (lower > 0.33)


@pytest.mark.parametrize(("patients", "responses"), [(16, 0), (17, 0), (25, 1), (26, 1), (26, 2)])
def test_the_futility_stop_follows_the_exact_interval_after_randomisation(patients, responses):
    outcomes = "2" + "E" * responses + "N" * (patients - responses)
    futile = stats.binomtest(responses, patients).proportion_ci().high < 0.2
    assert (after(outcomes, TRIAL, DESIGN | {"randomised": 8})["reason"] == "futile") == futile
    assert after(outcomes, TRIAL, DESIGN | {"randomised": patients})["action"] == "treat"


def test_with_no_acceptable_dose_it_goes_on_at_the_lowest_unless_told_to_stop():
    assert after("1TT", TRIAL, DESIGN)["dose"] == 1
    result = after("1TT", TRIAL, DESIGN | {"if_none_acceptable": "stop"})
    assert (result["action"], result["reason"]) == ("stop", "no_admissible_dose")


@pytest.mark.parametrize(
    "bad", [{"skeleton_weights": [1, 1]}, {"response_skeletons": [[0.5]]}, {"randomised": True}]
)
def test_bad_settings_are_refused(bad):
    with pytest.raises(InputError, match=next(iter(bad))):
        simulate(TRIAL, TRUTH, DESIGN | bad)


@pytest.mark.parametrize(
    ("truth", "randomised"),
    [
        ({"dlt": [0.03, 0.09, 0.16, 0.28, 0.42], "response": [0.25, 0.35, 0.48, 0.65, 0.52]}, 12),
        ({"dlt": [0.4, 0.45, 0.5, 0.6, 0.7], "response": [0.1] * 5, "association": 2}, 6),
        (TRUTH | {"association": -2}, 48),
    ],
)
def test_trials_match_a_plain_simulation(truth, randomised):
    """The first is the paper's scenario 3, where its results are furthest from ours."""
    skeletons = dlt_skeleton(5), response_skeletons(5)
    plain = wages_tait(truth, *skeletons, TRIAL["limits"], randomised, 48, 3000)
    ours = simulate(TRIAL, truth, DESIGN | {"randomised": randomised}, 48, 20_000)
    assert_same_trials(ours, plain)


def test_the_six_dose_study_is_reproduced():
    cells = expand(load_study(PAPERS / "wages-tait-2015-six-doses.yaml"), ["design=wages-tait"])
    rows = rows_of(PAPERS / "published" / "wages-tait-2015-six-doses.csv")
    published = {row["scenario"]: row for row in rows if row["design"] == "wages-tait"}
    for cell in cells:
        row, ours = published.pop(cell.scenario), engine.build_clock(cell.spec).run(1, 0, 4000)
        for doses, key in ((cell.truth.correct_doses, "best"), (cell.truth.good_doses, "good")):
            share = float(row[f"{key}_pct"]) / 100
            assert_share(np.isin(ours["selected"], doses), share, their_count=1000, rounding=0.005)
    assert not published
