"""Backfill, against BF-BOIN's reference and for every design."""

import numpy as np
import pandas as pd
import pytest
from support.conduct import LIVE, TRIAL, TRUTHS, small_study
from support.monte_carlo import assert_mean, assert_same_trials, assert_selects_like, assert_share
from support.plain_trials import BackfillBoin
from support.replay import replays_exactly, trials
from support.trials import reference, simulate

import dosefind
from dosefind.terms.reasons import ROLES

CASES = reference("bf-boin.json")["cases"]
BACKFILL = ROLES.index("backfill")


def of_kind(*kinds):
    return [case for case in CASES if case["kind"] in kinds]


def place(completed, dlts, responded, current=3, safeguards="none", **backfill):
    """The open dose while the current cohort's last patients are pending."""
    rows = [
        {"dose_level": level, "follow_up": 1, "dlt": k < dlts[level - 1]}
        | {"response": responded[level - 1] and k == 0}
        | {"role": "escalation" if k < 3 else "backfill"}
        for level, count in enumerate(completed, 1)
        for k in range(count)
    ]
    pending = {"dose_level": current, "follow_up": 0.1, "role": "escalation"}
    patients = pd.DataFrame(rows + [pending] * (3 - completed[current - 1]))
    study = {
        "trial": {
            "doses": [1, 2, 3, 4],
            "windows": {"dlt": 1, "response": 1},
            "limits": {"dlt": 0.25},
        },
        "designs": {"d": {"method": "boin", "backfill": backfill, "safeguards": safeguards}},
    }
    result = dosefind.recommend(study, patients=patients.assign(patient=range(len(patients))))
    assert result.action == "wait"
    return result.backfill_dose or 0


@pytest.mark.parametrize("case", of_kind("backfill"))
def test_the_open_dose_is_bf_boins(case):
    given = case["settings"]
    found = place(given["n_completed"], given["dlts"], given["response_seen"], cap=given["cap"])
    assert found == case["result"]["backfill_dose"]


def test_the_settings():
    state = [4, 3, 0], [0, 0, 0], [False, True, False]
    assert place(*state) == place(*state, choose="lowest") == 2
    assert place(*state, choose="lowest", needs="nothing") == 1
    assert place(*state, cap=3) == place(*state, total=1) == 0
    assert place([3, 3, 0], [0, 0, 0], [True, False, False]) == 2  # a response below will do


def test_the_safeguards_watch_the_backfilled_doses():
    state = [6, 6, 2], [0, 2, 0], [True, True, False]
    assert (place(*state), place(*state, safeguards="standard")) == (2, 1)


def bf_boin(given, trials):
    """Responses are known at the window's end, and half of the DLTs come in its second half."""
    uniform = "poisson" not in given.get("arrivals", "")
    trial = {
        "doses": [1, 2, 3, 4, 5],
        "windows": {"dlt": 1, "response": 1},
        "limits": {"dlt": given["target"]},
        "accrual": {"pattern": "uniform" if uniform else "poisson", "while_closed": "lost"}
        | {"mean_gap": 1 / given["accrual_rate"]},
    }
    onset = {"distribution": "weibull", "early_share": 0.5, "early_time": 0.5}
    onset["response"] = {"distribution": "uniform", "early_share": 1e-6, "early_time": 0.9999}
    design = {"method": "boin", "stop_on_stay": given["n.earlystop"], "backfill": {"cap": 12}}
    design["stay_on_1_of_3"] = given.get("stay_on_1_of_3", True)
    scenario = {"dlt": given["p_dlt"], "response": given["p_response"], "onset": onset}
    return simulate(trial, scenario, design, given["escalation_patients"], trials)


@pytest.mark.parametrize("case", of_kind("published_oc"))
def test_the_published_operating_characteristics(case):
    """The paper's number of trials is not known here, so it is held to as many as ours."""
    trials = 10_000
    run, published = bf_boin(case["settings"], trials), case["result"]
    mtd = case["settings"]["p_dlt"].index(0.25) + 1
    for name, chosen in (("mtd", run["selected"] == mtd), ("above_mtd", run["selected"] > mtd)):
        assert_share(chosen, published[f"{name}_selected_pct"] / 100, trials, rounding=0.0005)
    groups = [*np.split(run["patients"], [mtd - 1, mtd], axis=1), run["patients"]]
    names = ("patients_below", "patients_at", "patients_above", "total_patients")
    for name, patients in zip(names, groups, strict=True):
        assert_mean(patients.sum(axis=1), published[name], trials, rounding=0.05)


@pytest.mark.parametrize("case", of_kind("oc"))
def test_trials_match_a_plain_simulation(case):
    """bfboin opens and fills doses by slightly other rules, so only its selections are compared."""
    given = case["settings"]
    run = bf_boin(given, 20_000)
    assert_same_trials(run, BackfillBoin(given).run(2500))
    assert_selects_like(run["selected"], case["result"]["selected_pct"], given["trials"])


@pytest.mark.parametrize("while_closed", ["waits", "lost"])
def test_the_escalation_patients_are_the_same_with_backfill_and_without(while_closed):
    trial = TRIAL | {"accrual": {"mean_gap": 0.7, "while_closed": while_closed}}
    truth = {name: TRUTHS[name] for name in ("dlt", "response")}
    plain, filled = (
        simulate(trial, truth, {"method": "boin", "backfill": on}, 18, 200, patients=True)
        for on in (False, True)
    )
    assert (filled["role"] == BACKFILL).any(axis=1).mean() > 0.5
    for trial in range(200):
        own = np.flatnonzero(filled["cohort"][trial])[: plain["enrolled"][trial]]
        same = filled["dose"][trial, own] == plain["dose"][trial, : len(own)]
        assert same[:6].all()
        for key in ("times", "entry") if while_closed == "lost" and same.all() else ("times",):
            with_it, without = filled[key][trial, own], plain[key][trial, : len(own)]
            np.testing.assert_array_equal(with_it[same], without[same])


def test_a_random_choice_is_even_among_the_open_doses():
    design = {"method": "boin", "backfill": {"choose": "random", "needs": "nothing", "cap": 999}}
    run = simulate(TRIAL, {"dlt": [0] * 4}, design, 30, 300, patients=True)
    at_the_top = np.maximum.accumulate(run["dose"], axis=1) == 4
    counts = np.bincount(run["dose"][at_the_top & (run["role"] == BACKFILL)])[1:]
    assert counts / counts.sum() == pytest.approx([1 / 3] * 3, abs=0.02)


@pytest.mark.parametrize("method", LIVE)
def test_every_design_backfills_below_its_current_dose_and_within_the_caps(method):
    backfill = {"cap": 5, "total": 4, "needs": "nothing"}
    study = small_study(
        method, 15, 0.15, backfill=backfill, wait_for=["dlt"], safeguards="standard"
    )
    for design, trial in trials(study, 6):
        size = trial["enrolled"]
        doses, added = trial["dose"][:size], trial["role"][:size] == BACKFILL
        assert added.sum() <= 4
        for i in np.flatnonzero(added):
            assert doses[i] < doses[:i][~added[:i]][-1]
            assert (doses[:i] == doses[i]).sum() < 5
        replays_exactly(design, trial)
