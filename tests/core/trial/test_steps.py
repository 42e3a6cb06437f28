"""Titration, the tables of increments and cohort sizes, the stopping rate and accrual."""

import numpy as np
import pytest
from support.conduct import LIVE, small_study
from support.trials import simulate

import dosefind
from dosefind.conduct.live import live_design

TRIAL = {"doses": [10, 20, 30, 45, 60, 120], "limits": {"dlt": 0.3}, "dose_unit": "mg"}
EAGER = {"method": "crm", "skeleton": [0.001, 0.002, 0.003, 0.004, 0.005, 0.006], "prior_sd": 0.1}
EAGER |= {"no_escalation_after_dlt": False}


def after(outcomes, design, size=60):
    study = {"trial": TRIAL, "designs": {"d": design}, "sample_sizes": size}
    result = dosefind.recommend(study, outcomes=outcomes)
    return result.next_dose, result.cohort_size


@pytest.mark.parametrize(
    ("outcomes", "expected"),
    [
        ("", (1, 1)),
        ("1N 2N", (3, 1)),
        ("1N 2N 3T", (3, 2)),
        ("1N 2N 3T 3N", (3, 1)),
        ("1N 2N 3TNN", (3, 3)),
        ("1N 2N 3T 3TN", (2, 3)),
        ("1N 2N 3N", (4, 3)),  # the last dose of the titration is filled
    ],
)
def test_titration(outcomes, expected):
    assert after(outcomes, {"method": "boin", "titration": {"until_dose": "45 mg"}}) == expected


def test_after_a_titration_the_three_plus_three_makes_each_dose_up_to_three():
    assert after("1N 2N 3TTN", {"method": "3+3", "titration": True}) == (2, 2)


@pytest.mark.parametrize("method", LIVE)
def test_every_design_can_titrate_under_the_safeguards(method):
    design = live_design(small_study(method, 18, titration=True, safeguards="standard"))
    fit = design.decide(design.read(outcomes="1N 2N"), long=False)
    if fit.reason == "overdose_control":  # the design itself bars the next dose
        assert (fit.dose, fit.admissible[2]) == (2, False)
    else:
        assert (fit.dose, fit.patients, fit.reason) == (3, 1, "titration")


def test_the_smaller_of_the_increments_binds():
    tables = {
        "by_dose": {"from": [0, 30], "values": [2, 0.5]},
        "by_dlts": {"from": [0, 1], "values": ["200%", 1]},
    }
    design = EAGER | {"increments": tables}
    doses = [after(outcomes, design)[0] for outcomes in ("1N", "1T", "1N 2N", "1N 3N", "1N 3N 1N")]
    assert doses == [3, 2, 5, 4, 3]
    assert after("1N", design | {"max_step": 1})[0] == 2
    assert after("1N", design | {"safeguards": "standard"})[0] == 2


def test_increments_that_can_never_reach_a_dose_are_noted():
    study = {"trial": TRIAL, "designs": {"d": EAGER | {"increments": 0.5}}}
    assert "no step from 10 mg to 20 mg" in dosefind.recommend(study, outcomes="1N").notes[0]


def test_cohort_sizes_follow_the_next_dose_and_the_dlts():
    tables = {
        "by_dose": {"from": [0, 30], "values": [1, 3]},
        "by_dlts": {"from": [0, 1], "values": [1, 2]},
    }
    design = EAGER | {"cohort_sizes": tables}
    assert [after(x, design) for x in ("", "1N", "1T", "1N 2N")] == [(1, 1), (2, 1), (2, 2), (3, 3)]
    assert after("1N 2T", EAGER | {"cohort_sizes": tables | {"combine": "min"}}) == (3, 2)
    run = simulate(TRIAL, {"dlt": [0] * 6}, design, 13, 1)
    assert run["patients"].tolist() == [[1, 1, 3, 3, 3, 2]]


@pytest.mark.parametrize(
    ("tables", "problem"),
    [
        ({"by_dose": {"from": [15], "values": [1]}}, "no row for the lowest dose"),
        ({"by_dose": {"from": [0, 0], "values": [1, 1]}}, "must ascend"),
        ({"by_dose": {"from": [0, 5], "values": [1]}}, "needs 2"),
        ({"by_dlts": {"from": [1], "values": [1]}}, "start at 0"),
        ({}, "needs a table"),
    ],
)
@pytest.mark.parametrize("key", ["increments", "cohort_sizes"])
def test_a_table_with_a_gap_is_refused(key, tables, problem):
    with pytest.raises(dosefind.InputError, match=problem):
        after("1N", EAGER | {key: tables})


def test_stop_on_stay_ends_only_on_a_stay():
    design = {"method": "boin", "stop_on_stay": 6}
    assert after("1NNN 2TNN 2TNN", design) == (2, None)
    assert after("1NNN 2TNN 2NNN", design) == (3, 3)
    assert after("1TNN 1NNN 2TTN", design) == (1, 3)


@pytest.mark.parametrize("method", LIVE)
def test_the_stopping_rate_is_tested_as_a_limit_would_be(method):
    def chance(limit, **rate):
        study = small_study(method, stop_if_too_toxic={"probability": 0.999} | rate)
        trial = study.settings.trial.changed(limits={"dlt": limit})
        design = live_design(study.changed(trial=trial))
        fit = design.decide(design.read(outcomes="1NNT"))
        if fit.lowest_too_toxic is not None and not rate:
            assert fit.lowest_too_toxic == pytest.approx(1 - fit.p_safe[0])
        return fit.lowest_too_toxic

    assert chance(0.3, rate=0.3) == pytest.approx(chance(0.3), abs=1e-4)
    assert chance(0.3, rate=0.45) < chance(0.3) < chance(0.3, rate=0.15)


def entries(accrual, trials=300):
    trial = TRIAL | {"windows": {"dlt": 10}, "accrual": accrual}
    run = simulate(trial, {"dlt": [0] * 6}, {"method": "boin"}, 6, trials, patients=True)
    return run["entry"]


def test_uniform_gaps_fill_twice_their_mean():
    gaps = np.diff(entries({"pattern": "uniform", "mean_gap": 2}, 3000))[:, [0, 1, 3, 4]]
    assert np.quantile(gaps, [0, 0.25, 0.5, 1]) == pytest.approx([0, 1, 2, 4], abs=0.06)


def test_a_patient_who_arrives_while_accrual_is_closed_waits_or_is_lost():
    fixed = {"pattern": "fixed", "mean_gap": 3}
    assert entries(fixed, 1)[0] == pytest.approx([0, 3, 6, 16, 19, 22])
    assert entries(fixed | {"while_closed": "lost"}, 1)[0] == pytest.approx([0, 3, 6, 18, 21, 24])
    # Poisson arrivals have no memory, so the next comes a mean gap after accrual reopens.
    waited = np.diff(entries({"mean_gap": 2, "while_closed": "lost"}, 4000))[:, 2] - 10
    assert waited.mean() == pytest.approx(2, abs=0.1)
