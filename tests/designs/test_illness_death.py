import numpy as np
import pandas as pd
import pytest
from support.helman import SCENARIOS, TRIAL, scenario_of
from support.monte_carlo import assert_mean, assert_selects_like
from support.trials import REFERENCE, ROOT, fit, simulate, study_of

from dosefind.pipeline import in_process
from dosefind.study.cells import expand
from dosefind.study.loading import load_study

DESIGN = {"method": "illness-death", "max_step": "none"}
CELL = ["hazard", "scenario", "reduction_limit", "dlt_limit"]
INDEPENDENT = pd.read_csv(REFERENCE / "illness-death-trials.csv").merge(SCENARIOS, on=CELL)
MIDDLE = {"hazards": {"lambda1": 0.029, "lambda2": 0.011, "beta1": -0.5}}


@pytest.mark.parametrize(
    "cell", [rows for _, rows in INDEPENDENT.groupby([*CELL, "model", "sample_size"])]
)
def test_trials_match_an_independent_simulation(cell):
    row = next(cell.itertuples())
    design = DESIGN | {"hazard": row.model, "select": "mutd"}
    result = simulate(TRIAL, scenario_of(row), design, row.sample_size, trials=3000)
    reduction, dlt = result["estimates"][:, -1, 1], result["estimates"][:, -1, 0]
    nearest = (abs(reduction - row.reduction_limit) + abs(dlt - row.dlt_limit)).argmin(axis=1)
    theirs = {"constant": 10_000, "weibull": 4000}[row.model]
    assert_selects_like(result["selected"], cell["mutd_selected_pct"], theirs)
    assert_selects_like(nearest + 1, cell["total_distance_selected_pct"], theirs)
    assert_mean(result["patients"], cell["patients"].to_numpy(), theirs, rounding=0.005)
    assert np.nanmean(result["effective_draws"][:, 0]) > 1000


@pytest.mark.parametrize("rule", ["total-distance", "weighted-total-distance", "mutd"])
def test_each_rule_picks_its_dose(rule):
    result = simulate(TRIAL, MIDDLE, DESIGN | {"select": rule}, 20, trials=100)
    excess = result["estimates"][:, -1] - np.array([[0.2], [0.4]])
    expected = {
        "total-distance": abs(excess).sum(axis=1).argmin(axis=1) + 1,
        "weighted-total-distance": (3 * abs(excess[:, 0]) + abs(excess[:, 1])).argmin(axis=1) + 1,
        "mutd": np.maximum((excess <= 0).all(axis=1).sum(axis=1), 1),
    }
    assert (result["selected"] == expected[rule]).all()


def test_the_nearest_doses_are_carried_forward():
    design = DESIGN | {"select": "total-distance", "carry_forward": 2}
    table = in_process.simulate(study_of(TRIAL, design, 20, MIDDLE, trials=50))["selection"]
    assert table["carried_pct"].sum() == pytest.approx(200)
    assert (table["carried_pct"] >= table["selected_pct"]).all()


def test_with_a_safety_stop_scenario_7_mostly_selects_no_dose():
    for row in SCENARIOS.query("scenario == 's7'").itertuples():
        result = simulate(TRIAL, scenario_of(row), DESIGN | {"stop_if_too_toxic": 0.9}, trials=50)
        assert (result["selected"] == 0).mean() > 0.5


@pytest.mark.parametrize("level", [2, 4])
def test_a_best_guess_centres_the_prior_on_that_dose(level):
    design = DESIGN | {"prior": {"best_guess": level, "give_or_take": 0.3}}
    prior = fit(TRIAL, design, [], [])
    assert prior["dlt"][level - 1] == pytest.approx(0.2, abs=0.01)
    assert prior["reduction"][level - 1] == pytest.approx(0.4, abs=0.01)


def test_the_printed_prior_matches_the_samplers():
    settings = study_of(TRIAL, DESIGN).settings
    ((_, rows),) = settings.designs["d"].notes(settings.trial, 30)
    draws = fit(TRIAL, DESIGN, [], [])["model"].posterior()["probabilities"]["dlt"]
    medians = [float(cell.split()[0]) for cell in rows[1][1:]]
    assert medians == pytest.approx(100 * np.median(draws, axis=0), abs=2)


def test_a_named_prior_means_the_same_in_any_time_unit():
    days = TRIAL | {"time_unit": "day", "windows": {"dlt": 364, "reduction": 364}}
    in_weeks = fit(TRIAL, DESIGN, [1, 2, 2], [30, 20, 10], reduction=[None, 5, None])
    in_days = fit(days, DESIGN, [1, 2, 2], [210, 140, 70], reduction=[None, 35, None])
    assert in_days["dlt"] == pytest.approx(in_weeks["dlt"], abs=1e-3)


def test_the_priors_study_covers_table_4_1():
    study = load_study(ROOT / "config/papers/helman-2023-priors.yaml").changed(trials=2)
    table = in_process.simulate(study, ["variant=warm-start"])["reproduction"]
    assert len(table) == 270
    assert table["ours"].notna().all()


@pytest.mark.parametrize("rule", ["total-distance", "mutd"])
def test_selection_can_be_confined_to_tried_doses(rule):
    design = DESIGN | {"prior": {"best_guess": 4}, "select": rule, "select_from": "tried"}
    result = simulate(TRIAL, MIDDLE, design | {"cohort_size": 3, "start_dose": 2}, 12, trials=200)
    assert result["patients"][range(200), result["selected"] - 1].all()


def test_a_best_guess_works_with_either_first_event():
    trial = TRIAL | {"limits": {"dlt": 0.2, "reduction": 0.5, "interruption": 0.2}}
    prior = {"best_guess": 3, "give_or_take": 0.3}
    found = fit(trial, DESIGN | {"events": "reduction-or-interruption", "prior": prior}, [], [])
    assert found["reduction"][2] + found["interruption"][2] == pytest.approx(0.7, abs=0.01)


def test_a_study_is_told_when_it_breaks_the_models_assumptions():
    scenario = {"dlt": [0.2] * 5, "reduction": [0.02] * 5}
    study = study_of(TRIAL | {"windows": {"dlt": 4, "reduction": 52}}, DESIGN, scenario=scenario)
    expand(study)
    assert ["52 weeks" in study.notes[0], "λ2 < λ1" in study.notes[1]] == [True, True]
    expand(quiet := study_of(TRIAL, DESIGN, scenario=MIDDLE))
    assert not quiet.notes
