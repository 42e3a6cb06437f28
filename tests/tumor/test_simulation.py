import subprocess
import sys

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats
from support.tumors import fixed_trials, population, tumor_spec

from dosefind.core.specs import to_json
from dosefind.tumor import simulation
from dosefind.tumor.estimands import IMPUTATION, LOCF, Estimates
from dosefind.tumor.intervals import intervals
from dosefind.tumor.simulation import columns, complete_trajectories, observe
from dosefind.tumor.targets import true_values

EXACT = {"noise_sd": 0, "patient_sd": (0, 0, 0), "regrowth": 0, "dropout": 0, "untreated": -10}


def simulate(spec, trials):
    return Estimates.from_columns(columns(to_json(spec), 1, 0, trials))


def trajectory(start, dlt=np.inf, reduction=np.inf, second=np.inf, **tumor):
    times = np.array([[[dlt, reduction, second, *[np.inf] * 4]]])
    spec = tumor_spec(EXACT | tumor)
    return complete_trajectories(spec, 1, 0, np.array([[start]]), times, np.arange(1))[0][0, 0]


def test_a_trajectory_follows_the_current_dose():
    assert trajectory(3, 35, 16).tolist() == [-55, -55, -40, -40, -15, -15]
    assert trajectory(2, reduction=10, second=30).tolist() == [-40, -15, -15, -2.5, -2.5, -2.5]
    assert trajectory(3, 35, after_dlt="one-down")[-1] == -40
    assert trajectory(3, 35, after_dlt="reference")[-1] == 10
    assert trajectory(3, regrowth=36, nadir=0.5) == pytest.approx([-39, -51, -55, -51, -39, -19])
    assert trajectory(3, reduction=16, half_life=8)[:3] == pytest.approx([-27.5, -41.25, -40.625])


def test_visits_end_at_a_dlt_a_dropout_and_the_analysis():
    trials = fixed_trials(1, [1] * 5, (0, 0, 0), (0, 0, 0))
    trials["entry"][0], trials["enrolled"][0] = [0, 0, 0, 30, 0], 4
    trials["times"][0, 1, 0], trials["times"][0, 2, [1, 6]] = 20, (30, 9)
    visits = observe(tumor_spec(EXACT), 1, 0, trials)
    assert np.isfinite(visits.change[0]).sum(axis=1).tolist() == [6, 2, 1, 3, 0]
    assert np.argwhere(np.isfinite(visits.events[0])).tolist() == [[1, 0]]


def test_the_stated_share_is_lost():
    trials = fixed_trials(1000, [1] * 20, (0, 0, 0))
    visits = observe(tumor_spec({"dropout": 0.3}, follow_up=48), 1, 0, trials)
    assert np.isnan(visits.change[..., -1]).mean() == pytest.approx(0.3, abs=0.01)


def test_the_truth_is_the_mixture_of_normals_that_the_model_implies():
    spec = tumor_spec()
    truth, error = true_values(spec, 1, population(reduction=(0, 0, 0)))
    shares, means = [np.exp(-0.4), 1 - np.exp(-0.4)], np.array([30 - 55, 30 - 15])
    sd = np.linalg.norm([12, 18, 12, 5])
    expected = [means @ shares, stats.norm.cdf(-30, means, sd) @ shares]
    assert (np.abs(truth[2, IMPUTATION, :2] - expected) < 3 * error[2, IMPUTATION, :2]).all()
    np.testing.assert_array_equal(truth[:, LOCF], truth[:, IMPUTATION])


@pytest.mark.parametrize(
    "efficacy",
    [{}, {"after_dlt": "one-down"}, {"after_dlt": "reference", "reference_patients": 8}],
)
def test_imputation_is_unbiased_and_covers_where_its_model_is_true(efficacy):
    spec = tumor_spec(follow_up=40, imputations=16, **efficacy)
    truth = true_values(spec, 1, population())[0][:, IMPUTATION, 0]
    found = simulate(spec, fixed_trials(1200, [1, 2, 3] * 8))
    lower, upper = (limit[:, :, IMPUTATION, 0] for limit in intervals(found, 16))
    coverage = ((lower <= truth) & (truth <= upper)).sum(axis=0) / np.isfinite(lower).sum(axis=0)
    bias = np.nanmean(found.estimate[..., 0], axis=0) - truth[:, None]
    assert coverage == pytest.approx([0.95] * 3, abs=0.03)
    assert np.abs(bias[:, IMPUTATION]).max() < 1
    assert bias[2, LOCF] < -10


def test_results_do_not_depend_on_the_block(monkeypatch):
    spec, trials = tumor_spec(), fixed_trials(6, [1, 2, 3] * 4)
    whole = columns(to_json(spec), 5, 0, trials)
    monkeypatch.setattr(simulation, "_VALUES_AT_ONCE", 1)
    tail = columns(to_json(spec), 5, 4, {name: array[4:] for name, array in trials.items()})
    for name in whole:
        np.testing.assert_array_equal(whole[name][4:], tail[name])


@settings(derandomize=True, deadline=None, max_examples=60)
@given(
    st.lists(st.integers(1, 3), min_size=1, max_size=8),
    st.sampled_from([0, 0.5, 1]),
    st.sampled_from([0, 20, 48]),
    st.sampled_from([[48], [24, 48], [3, 7, 30, 48]]),
)
def test_any_trial_gives_sound_estimates_or_none(levels, dropout, follow_up, visits):
    spec = tumor_spec({"dropout": dropout}, follow_up=follow_up, visits=visits)
    found = simulate(spec, fixed_trials(5, levels, (1, 1, 1)))
    known = np.isfinite(found.estimate)
    assert (known.all(axis=-1) == known.any(axis=-1)).all()
    assert not known[:, [level not in levels for level in (1, 2, 3)]].any()
    estimate = found.estimate[known[..., 0]]
    assert estimate[:, 2:].sum(axis=-1) == pytest.approx(1)
    assert (np.abs(estimate[:, 0]) < 300).all()


def test_the_worker_imports_nothing_heavy():
    script = (
        "import sys, dosefind.tumor.simulation;"
        "print([m for m in ('pydantic', 'scipy', 'pandas') if m in sys.modules])"
    )
    assert subprocess.check_output([sys.executable, "-c", script], text=True).strip() == "[]"
