import numpy as np
import pytest
from scipy.stats import binom
from support.monte_carlo import assert_mean, assert_selects_like
from support.outcomes import five_doses
from support.trials import selection, simulate, study_of

from dosefind.core import engine
from dosefind.study.cells import expand

BENCHMARK = {"method": "optimal-benchmark"}
AT_THE_LIMIT = [0.05, 0.12, 0.25, 0.4, 0.55]
WINDOWS = {"windows": {"dlt": 8, "response": 8}}


def proportions(p, patients, trials=20_000):
    """[trial, dose], when each patient has one tolerance for all doses."""
    return (np.random.default_rng(1).random((trials, patients, 1)) < p).mean(1)


def test_a_dose_at_the_limit_gives_the_classical_benchmark():
    observed = proportions(AT_THE_LIMIT, 30) + 1e-9 * np.arange(5)
    expected = np.bincount(abs(observed - 0.25).argmin(1), minlength=5) / 200
    result = simulate(five_doses(0.25), {"dlt": AT_THE_LIMIT}, BENCHMARK, trials=20_000)
    assert_selects_like(result["selected"], expected, 20_000, rounding=0)


def test_the_within_reading_takes_the_highest_dose_under_the_limit():
    expected = np.bincount((proportions(AT_THE_LIMIT, 30) <= 0.26).sum(1), minlength=6)[1:] / 200
    design = BENCHMARK | {"reading": "within"}
    result = simulate(five_doses(0.25), {"dlt": AT_THE_LIMIT}, design, trials=20_000)
    assert_selects_like(result["selected"], expected, 20_000, rounding=0)


@pytest.mark.parametrize("dlt", [AT_THE_LIMIT, [0.02, 0.06, 0.12, 0.31, 0.5]])
@pytest.mark.parametrize("method", ["crm", "boin", "three-plus-three"])
def test_it_bounds_the_standard_designs(dlt, method):
    bound, other = (
        selection(simulate(five_doses(0.25), {"dlt": dlt}, design, trials=4000))[2]
        for design in (BENCHMARK, {"method": method})
    )
    assert bound > other


@pytest.mark.parametrize(
    ("scenario", "rule", "correct"),
    [
        ({"dlt": [0.02, 0.05, 0.1, 0.3, 0.5]}, None, 3),
        ({"dlt": [0.02, 0.05, 0.1, 0.3, 0.5]}, "closest", 4),
        ({"dlt": [0.35, 0.4, 0.5, 0.6, 0.7]}, None, 0),
        ({"dlt": [0.02, 0.05, 0.1, 0.3, 0.5], "correct_doses": [4]}, None, 4),
        ({"dlt": AT_THE_LIMIT, "reduction": [0.2, 0.4, 0.55, 0.6, 0.62]}, None, 2),
        ({"dlt": AT_THE_LIMIT, "response": [0.3, 0.6, 0.4, 0.7, 0.8]}, None, 2),
        ({"dlt": AT_THE_LIMIT, "response": [0.3, 0.6, 0.4, 0.7, 0.8]}, "highest-safe", 3),
        ({"dlt": AT_THE_LIMIT, "response": [0.5, 0.52, 0.54, 0.6, 0.7]}, "highest-utility", 1),
        ({"dlt": AT_THE_LIMIT, "response": [0.05, 0.05, 0.1, 0.5, 0.6]}, None, 0),
        ({"dlt": AT_THE_LIMIT, "progression": [0.6, 0.3, 0.25, 0.1, 0.1]}, None, 2),
        ({"dlt": AT_THE_LIMIT, "progression": [0.6, 0.3, 0.25, 0.1, 0.1]}, "most-efficacious", 3),
        ({"dlt": AT_THE_LIMIT, "dropout": 0.5}, None, 3),
    ],
)
def test_with_many_patients_it_finds_the_correct_dose_of_any_truth(scenario, rule, correct):
    trial = five_doses(0.25, reduction=0.4, response=0.2) | WINDOWS
    (cell,) = expand(study_of(trial, BENCHMARK, 2000, scenario, correct={"rule": rule}))
    assert cell.truth.correct_doses == ([correct] if correct else [])
    assert (engine.build_clock(cell.spec).run(1, 0, 10)["selected"] == correct).all()


def test_it_is_marked_as_unfit_for_a_real_trial():
    assert study_of(five_doses(0.25), BENCHMARK).settings.designs["d"].simulation_only


@pytest.mark.parametrize("margin", [0.1, 0.2, "none"])
def test_under_closest_it_selects_none_when_the_lowest_proportion_is_beyond_the_margin(margin):
    toxic = {"dlt": [0.45, 0.6, 0.7, 0.8, 0.9]}
    correct = {"rule": "closest", "closest_margin": margin}
    (cell,) = expand(study_of(five_doses(0.3), BENCHMARK, 30, toxic, correct=correct))
    selected = engine.build_clock(cell.spec).run(1, 0, 10_000)["selected"]
    expected = 0 if margin == "none" else binom.sf(round(30 * (0.3 + margin)), 30, 0.45)
    assert_mean(selected == 0, expected)


@pytest.mark.parametrize(("association", "correct"), [(-5, 2), (5, 3)])
def test_it_counts_the_patients_with_both_outcomes(association, correct):
    scenario = {
        "dlt": [0.05, 0.1, 0.3, 0.6, 0.7],
        "response": [0.3, 0.5, 0.55, 0.55, 0.55],
        "association": association,
    }
    trial, utilities = five_doses(0.35, response=0.2) | WINDOWS, {"neither": 40, "both": 100}
    (cell,) = expand(study_of(trial, BENCHMARK, 2000, scenario, correct={"utilities": utilities}))
    assert cell.truth.correct_doses == [correct]
    assert (engine.build_clock(cell.spec).run(1, 0, 10)["selected"] == correct).all()


def test_the_studys_safeguards_do_not_lower_the_bound():
    scenario = {"dlt": AT_THE_LIMIT}
    (bare,), (guarded,) = (
        expand(study_of(five_doses(0.25), BENCHMARK, 30, scenario, safeguards=safeguards))
        for safeguards in ("none", "standard")
    )
    assert guarded.key == bare.key
