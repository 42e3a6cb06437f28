"""The exact computation and the sampler, against the reference, plain NumPy and each other."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.special import expit
from support.competing import DLT, NONE, PROGRESSION, TRIAL, fit_outcomes, posterior
from support.trials import REFERENCE, fit, reference

PRIORS = ["uniform", "normal-gamma"]
QUANTITIES = ["dlt", "progression", "p_safe", "p_effective"]


def patients(seed, doses, known, pending, *, pending_levels=None):
    """Levels, times and outcomes, with rates that cross the limits."""
    rng = np.random.default_rng(seed)
    levels = rng.integers(1, doses + 1, known)
    dlt = rng.random(known) < 0.1 + 0.3 * levels / doses
    progression = rng.random(known) < 0.85 - 0.5 * levels / doses
    outcomes = np.where(dlt, DLT, np.where(progression, PROGRESSION, NONE))
    times = np.where(outcomes == NONE, 3, rng.uniform(0, 3, known))
    later = rng.choice(pending_levels or np.arange(1, doses + 1), pending)
    return [*levels, *later], [*times, *rng.uniform(0, 3, pending)], [*outcomes, *[None] * pending]


def difference(a, b):
    return max(abs(a[name] - b[name]).max() for name in QUANTITIES)


def was_sampled(result):
    return not np.isnan(result["r_hat"])


@pytest.mark.parametrize(
    ("key", "pending"), [("DA", "data-augmentation"), ("ODO (pending dropped)", "observed-only")]
)
@pytest.mark.parametrize(
    ("computation", "live", "tolerance"),
    [("exact", True, 3e-4), ("exact", False, 0.002), ("sampler", True, 0.005)],
)
def test_the_reference(key, pending, computation, live, tolerance):
    data, expected = pd.read_csv(REFERENCE / "zhang-a.csv"), reference("zhang-a.json")[key]
    design = {"method": "competing-risks", "pending": pending, "computation": computation}
    times = {"dlt": data.dlt_time, "progression": data.progression_time}
    result = fit(TRIAL, design, data.dose_level, data.follow_up, 60, live=live, final=True, **times)
    ours = {
        "mean_pi_dlt": result["dlt"],
        "mean_pi_progression": result["progression"],
        "prob_dlt_above_phi2": 1 - result["p_safe"],
        "prob_progression_above_phi1": 1 - result["p_effective"],
    }
    for name, values in ours.items():
        assert values == pytest.approx(expected[name], abs=tolerance), name
    assert result["utility"] == pytest.approx(expected["mean_utility"], abs=100 * tolerance)
    assert list(np.flatnonzero(result["admissible"]) + 1) == expected["admissible"]
    assert result["dose"] == expected["obd"]
    assert was_sampled(result) == (computation == "sampler")


@pytest.mark.parametrize("prior", PRIORS)
@pytest.mark.parametrize(
    ("doses", "known", "pending", "pieces"),
    [(5, 0, 0, 3), (1, 6, 2, 1), (3, 0, 4, 3), (5, 20, 3, 6), (4, 40, 2, 3), (8, 12, 2, 25)],
)
def test_the_exact_computation_against_numpy(prior, doses, known, pending, pieces):
    data = patients(known, doses, known, pending)
    design = {"prior": prior, "pieces": pieces}
    expected = posterior(doses, *data, **design, power=19 if doses > 5 else 17)
    live, simulated = (fit_outcomes(doses, *data, design, live=live) for live in (True, False))
    assert not was_sampled(live)
    assert not was_sampled(simulated)
    assert difference(live, expected) < 0.003
    assert difference(simulated, live) < 0.005


@pytest.mark.parametrize("prior", PRIORS)
@pytest.mark.parametrize(
    ("doses", "known", "pending", "pieces"),
    [(5, 9, 16, 3), (3, 30, 10, 12), (5, 600, 6, 3), (20, 60, 3, 3), (4, 5000, 3, 3)],
)
def test_the_sampler_against_the_exact_computation(prior, doses, known, pending, pieces):
    data = patients(known, doses, known, pending, pending_levels=[doses - 1, doses])
    design = {"prior": prior, "pieces": pieces}
    exact = fit_outcomes(doses, *data, design)
    sampled = fit_outcomes(doses, *data, design | {"computation": "sampler"})
    assert not was_sampled(exact) or (known, prior) == (5000, "normal-gamma")
    assert difference(exact, sampled) < 0.008
    assert sampled["r_hat"] < 1.01


@settings(max_examples=40, derandomize=True, deadline=None)
@given(
    st.lists(
        st.tuples(st.integers(1, 5), st.floats(0, 2.99), st.sampled_from([PROGRESSION, DLT, None]))
        | st.tuples(st.integers(1, 5), st.just(3), st.just(NONE)),
        min_size=1,
        max_size=30,
    ).filter(lambda rows: sum(row[2] is None for row in rows) <= 8),
    st.sampled_from(PRIORS),
    st.integers(1, 8),
)
def test_the_two_agree_on_any_data_in_a_simulated_fit(rows, prior, pieces):
    data, design = list(zip(*rows, strict=True)), {"prior": prior, "pieces": pieces}
    exact = fit_outcomes(5, *data, design, live=False)
    design |= {"computation": "sampler", "draws": 300_000}
    assert difference(exact, fit_outcomes(5, *data, design, live=False)) < 0.025


def test_the_sampler_takes_over_when_many_are_pending():
    data = patients(1, 3, 20, 16, pending_levels=[3])
    exact, simulated = (fit_outcomes(3, *data, {}, live=live) for live in (True, False))
    assert not was_sampled(exact)
    assert was_sampled(simulated)
    assert difference(exact, simulated) < 0.06
    crowd = fit_outcomes(3, *patients(1, 3, 200, 200), {})
    assert crowd["r_hat"] < 1.01
    assert crowd["effective_draws"] > 10_000


def test_the_sampler_takes_over_where_the_posterior_leaves_the_grid():
    levels, outcomes = [11] * 40 + [12] * 40, [NONE] * 40 + [DLT] * 40
    result = fit_outcomes(12, levels, [3] * 80, outcomes, {"prior": "normal-gamma"})
    assert was_sampled(result)
    alpha, beta = np.meshgrid(np.linspace(-60, 0, 600), np.linspace(0, 6, 600))
    low, high = expit(alpha + 10 * beta), expit(alpha + 11 * beta)
    weights = ((1 - low) * high) ** 40 * np.exp(-(alpha**2) / 50 - beta / 5)
    expected = [np.average(p, weights=weights) for p in (low, high)]
    assert result["dlt"][10:] == pytest.approx(expected, abs=0.003)


def test_a_patient_who_has_just_entered_changes_nothing():
    levels, times, outcomes = patients(2, 5, 12, 2)
    more = fit_outcomes(5, [*levels, 5], [*times, 0], [*outcomes, None], {})
    assert difference(more, fit_outcomes(5, levels, times, outcomes, {})) == 0


def test_the_unit_of_time_changes_nothing():
    levels, times, outcomes = patients(3, 5, 9, 4)
    days = {"time_unit": "day", "windows": {"dlt": 3 * 30.4375}}
    in_days = fit_outcomes(5, levels, np.multiply(times, 30.4375), outcomes, {}, trial=days)
    assert difference(in_days, fit_outcomes(5, levels, times, outcomes, {})) < 1e-6
    firmer = fit_outcomes(5, levels, times, outcomes, {"hazard_prior_time": 50})
    assert difference(in_days, firmer) > 1e-3


def test_only_the_first_event_counts_and_a_dropout_is_censored():
    design = {"method": "competing-risks"}
    recorded = fit(
        TRIAL,
        design,
        [1, 1, 2, 2],
        3,
        dlt=[2, 1, 1.5, None],
        progression=[1, 2, 1.5, None],
        dropout=[None, None, None, 2],
    )
    meant = fit_outcomes(5, [1, 1, 2, 2], [1, 1, 1.5, 2], [PROGRESSION, DLT, DLT, None], {})
    assert difference(recorded, meant) < 1e-6


def test_a_limit_of_one_excludes_nothing():
    trial = {"limits": {"dlt": 1, "progression": 1}}
    result = fit_outcomes(5, [1] * 9, [1] * 9, [PROGRESSION] * 5 + [DLT] * 4, {}, trial=trial)
    assert result["p_safe"] == pytest.approx(1, abs=1e-5)
    assert result["p_effective"] == pytest.approx(1, abs=1e-5)


@pytest.mark.parametrize("computation", ["exact", "sampler"])
def test_the_draws_are_from_the_posterior(computation):
    data = [1, 1, 2, 2], [0.5, 1.5, 2.5, 3], [PROGRESSION, PROGRESSION, DLT, NONE]
    result = fit_outcomes(2, *data, {"computation": computation, "pieces": 2})
    draws = result["model"].posterior()
    for name, values in draws["probabilities"].items():
        assert values.mean(axis=0) == pytest.approx(result[name], abs=0.01)
    # With nobody pending the hazards are gamma: (prior shape + events) / (0.5 + time at risk).
    means = {name: values.mean() for name, values in draws["parameters"].items()}
    assert means["lambda_progression_1"] == pytest.approx((2 / 9 + 1) / 4, rel=0.03)
    assert means["lambda_progression_2"] == pytest.approx((2 / 3 + 1) / 1.5, rel=0.03)
    assert means["lambda_dlt_1"] == pytest.approx(2 / 9 / 4, rel=0.05)
    assert means["lambda_dlt_2"] == pytest.approx((2 / 3 + 1) / 1.5, rel=0.03)
    assert list(means)[:4] == ["alpha1", "beta1", "alpha2", "beta2"]
