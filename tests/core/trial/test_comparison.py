"""The randomised comparison, against BARD's reference and by enumeration."""

from itertools import product
from math import prod

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.stats import beta
from support.conduct import LIVE, TRUTHS, small_study
from support.replay import patient_file, replays_exactly, trials
from support.trials import reference, selection, simulate

import dosefind
from dosefind.core.trial.final_choice import FinalChoice
from dosefind.designs.stages import Compare
from dosefind.settings.trial import Trial

TRIAL = {"doses": [1, 2], "limits": {"dlt": 0.3, "response": 0.2}}
CELLS = [(1, 0), (0, 0), (1, 1), (0, 1)]  # DLT only, neither, both, response only


def judged(counts, prior=None, **given):
    """The choice between arms with these counts in each cell, and each arm's figures."""
    spec = Compare(**given).spec(Trial(**TRIAL), 0.3)
    rows = [
        (level, *cell)
        for level, arm in enumerate(counts, 1)
        for cell, count in zip(CELLS, arm, strict=True)
        for _ in range(count)
    ]
    dose, dlt, response = np.array([*rows, (0, 0, 0)]).T[:, None]
    everything = np.ones((1, len(counts)), bool)
    chosen, arms = FinalChoice(spec, prior).choose_all(
        dose, dlt, response, 0 * dlt, everything, everything
    )
    return chosen[0], arms


@pytest.mark.parametrize("case", reference("bard.json")["cases"])
def test_the_posteriors_are_bards(case):
    _, arms = judged(case["settings"]["counts_low_high"], case["settings"]["prior"])
    for name, expected in case["result"].items():
        ours = [arm[name.removeprefix("mean_")] for arm in arms]
        assert ours == pytest.approx(expected, abs=1e-6)


def plain_choice(counts, choose, margin=0.05):
    a = np.array(counts) + 0.25
    n = np.sum(counts, axis=1)
    toxic = beta.sf(0.3, a[:, 0] + a[:, 2], a[:, 1] + a[:, 3])
    toxic = np.full(2, np.average(toxic, weights=n)) if toxic[0] > toxic[1] else toxic
    admissible = (toxic <= 0.95) & (beta.cdf(0.2, a[:, 2:].sum(1), a[:, :2].sum(1)) <= 0.95)
    if not admissible.all():
        return int(admissible @ [1, 2])
    if choose == "utility":
        low, high = a @ [0, 30, 50, 100] / a.sum(axis=1)
        return 1 if low >= high - 1e-9 else 2
    low, high = np.array(counts)[:, 2:].sum(axis=1) / n
    return 1 if low >= high - margin - 1e-9 else 2


ARM = st.lists(st.integers(0, 300) | st.integers(0, 6), min_size=4, max_size=4).filter(any)


@settings(max_examples=150, derandomize=True, deadline=None, database=None)
@given(st.tuples(ARM, ARM), st.sampled_from(["utility", "non-inferiority"]))
def test_the_choice_is_that_of_a_plain_version(counts, choose):
    assert judged(counts, choose=choose)[0] == plain_choice(counts, choose)


@pytest.mark.parametrize("choose", ["utility", "non-inferiority"])
def test_simulated_choices_match_exact_enumeration(choose):
    """The escalation always selects level 2 from one patient at it. Each arm then has two new
    patients, which is too few for an arm to close on the way."""
    dlt, response = [0.15, 0.45], [0.35, 0.6]
    design = {"method": "python", "source": "def top(data):\n    return 2", "start_dose": 2}
    design["compare"] = {"patients": 2, "count_earlier": False, "choose": choose}
    design["compare"] |= {"toxicity_cutoff": 0.9999, "futility_cutoff": 0.9999}
    exact = np.zeros(3)
    for cells in product(range(4), repeat=4):
        chances = [
            (dlt[arm] if CELLS[cell][0] else 1 - dlt[arm])
            * (response[arm] if CELLS[cell][1] else 1 - response[arm])
            for arm, cell in zip([0, 0, 1, 1], cells, strict=True)
        ]
        counts = np.array([np.bincount(pair, minlength=4) for pair in (cells[:2], cells[2:])])
        low, high = counts @ [0, 30, 50, 100] if choose == "utility" else counts[:, 2:].sum(1)
        exact[1 if low >= high else 2] += prod(chances)
    run = simulate(TRIAL, {"dlt": dlt, "response": response}, design, 1, 8000)
    assert selection(run) == pytest.approx(100 * exact[1:], abs=1.7)  # three standard errors


FOUR = {"doses": [1, 2, 3, 4], "limits": {"dlt": 0.3, "response": 0.2, "reduction": 0.4}}
FOUR["windows"] = {"dlt": 3, "reduction": 3, "response": 6}
SAFE = {"dlt": [0] * 4, "reduction": [0] * 4, "response": [1] * 4}


def arms_after(scenario, trials=50, **compare):
    run = simulate(
        FOUR, SAFE | scenario, {"method": "boin", "compare": compare}, 12, trials, patients=True
    )
    return run, run["role_patients"][:, 2]


def test_the_arms_are_filled_in_permuted_blocks():
    run, randomised = arms_after({}, doses=3, patients=12, count_earlier=False)
    assert (randomised == [0, 12, 12, 12]).all()
    blocks = run["dose"][:, 12:48].reshape(-1, 6)
    assert (np.sort(blocks) == [2, 2, 3, 3, 4, 4]).all()
    assert len(np.unique(blocks, axis=0)) > 80  # of 90
    assert (arms_after({}, patients=10)[1] == [0, 0, 7, 7]).all()


def test_an_arm_closes_for_reductions_or_futility():
    run, randomised = arms_after({"reduction": [0, 0, 0, 1]})
    assert (run["selected"] == 3).all()
    assert run["closed_for_toxicity"][:, 3].all()
    assert (randomised == [0, 0, 17, 0]).all()
    run, randomised = arms_after({"response": [1, 1, 0, 1]}, patients=40)
    assert (run["selected"] == 4).all()
    assert run["closed_for_futility"][:, 2].all()
    assert randomised[:, 2].max() < 20


def test_a_cost_on_reductions_moves_the_choice_down():
    scenario = {"reduction": [0, 0, 0, 0.35], "response": [0.5, 0.5, 0.5, 0.7]}
    free, costly = (arms_after(scenario, 400, reduction_cost=cost)[0] for cost in (0, 100))
    assert selection(free)[3] > 75
    assert selection(costly)[2] > 75


@pytest.mark.parametrize("method", LIVE)
def test_every_designs_programme_replays_with_the_same_roles_and_arms(method):
    stages = {"backfill": {"cap": 6}, "compare": {"patients": 7, "doses": 3}}
    if "progression" in small_study(method).settings.designs["d"].outcomes(()):
        pytest.skip("no truth has progression and response together")
    study = small_study(method, 12, 0.1, safeguards="standard", **stages)
    truth = {name: TRUTHS[name] for name in ("dlt", "reduction", "response")} | {"dropout": 0.1}
    for design, trial in trials(study.changed(scenarios={"s": truth}), 4):
        replays_exactly(design, trial)


def test_recommend_randomises_reproducibly_and_makes_the_final_choice():
    study = small_study("boin", 12, backfill={"needs": "nothing"}, compare={"patients": 9})
    truth = {name: TRUTHS[name] for name in ("dlt", "reduction", "response")}
    study = study.changed(scenarios={"s": truth}, seed=3)
    _, trial = next(trials(study, 1))
    said = []
    for logged in trial["decisions"]:
        result = dosefind.recommend(study, patients=patient_file(trial, logged))
        said.append(result.headline().split(" level")[0])
        if result.reason == "comparison" and logged["action"] == 0:
            assert result.next_dose == logged["dose"]
    assert result.next_dose == trial["selected"]
    assert result.stopping_rules[0]["state"] == f"{trial['role_patients'][0].sum()} so far"
    assert [arm["places"] for arm in result.arms] == [0, 0]
    assert "Randomise the next patient to" in said
    assert "Escalation waits. The next patient may have a backfill place at" in said


TUMORS = {
    "trials": 60,
    "sample_sizes": [12],
    "trial": {"doses": [1, 2, 3], "windows": {"dlt": 24, "reduction": 24}, "limits": {"dlt": 0.4}},
    "scenarios": {
        "s": {"dlt": [0.05, 0.1, 0.2], "reduction": [0.1, 0.2, 0.6]}
        | {"tumor": {"shrinkage": [20, 45, 55], "regrowth": "large"}}
    },
    "designs": {
        name: {"method": "boin", "compare": {"patients": 12, "response": name}}
        for name in ("max_change", "imputation")
    },
}


def test_the_estimands_can_lead_to_different_doses():
    tables = dosefind.simulate(TUMORS)
    by_estimand = tables["estimand_choices"].set_index(["design", "estimand"])
    chosen = tables["optimisation"].set_index("design")["best_chosen_pct"]
    for name in TUMORS["designs"]:
        assert by_estimand.loc[(name, name), "best_chosen_pct"] == chosen[name]
        assert by_estimand.loc[(name, name), f"differs_from_{name}_pct"] == 0
    differs = by_estimand.loc[("imputation", "max_change"), "differs_from_imputation_pct"]
    assert differs >= abs(chosen.diff().iloc[-1])
    assert differs > 0
    patients = tables["stages"].groupby("design")["patients"].sum()
    assert patients.tolist() == pytest.approx(tables["conduct"]["patients"].tolist())


def test_a_live_choice_on_scans_needs_the_tumor_file_and_follows_it():
    levels = [1] * 3 + [2] * 3 + [3] * 6 + [2, 3] * 6 + [2] * 3
    patients = pd.DataFrame({"patient": range(27), "dose_level": levels, "dlt": False})
    patients["role"] = ["escalation"] * 12 + ["comparison"] * 15
    with pytest.raises(dosefind.InputError, match="--tumors"):
        dosefind.recommend(TUMORS, "max_change", patients)
    for best in (2, 3):
        scans = pd.DataFrame(
            {"patient": patient, "dose_level": level, "time": time}
            | {"burden": 100 - time * (2 if level == best else 0.5) - patient % 3}
            for patient, level in enumerate(levels)
            for time in (0, 12, 24)
        )
        assert dosefind.recommend(TUMORS, "max_change", patients, tumors=scans).next_dose == best
