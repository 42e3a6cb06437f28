"""The safeguards, for every method, against a plain statement of the five rules."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.stats import beta
from support.conduct import LIVE, TRIAL, small_study
from support.every_design import METHODS, study_for
from support.histories import SETTLED, as_file

import dosefind
from dosefind.conduct.alerts import alerts
from dosefind.conduct.live import live_design
from dosefind.core import engine
from dosefind.study.cells import expand
from dosefind.terms.events import EVENTS

LIMIT, DOSES = TRIAL["limits"]["dlt"], len(TRIAL["doses"])


@st.composite
def histories(draw):
    """Cohorts of any size at any dose within a step or two, of which the last may be pending."""
    cohorts, level = [], 1
    for _ in range(count := draw(st.integers(1, 5))):
        fates = SETTLED if len(cohorts) < count - 1 else [*SETTLED, "just begun", "nearly done"]
        cohorts.append((level, draw(st.lists(st.sampled_from(fates), min_size=1, max_size=4))))
        level = int(np.clip(level + draw(st.sampled_from([-1, 0, 1, 1, 2])), 1, DOSES))
    return cohorts


def broken_rules(cohorts, fit, cohort_size, partial):
    """The numbers of the rules that a decision breaks, and 0 for the one that always holds."""

    def at(level, last=None):
        fates = [fate for dose, each in cohorts[:last] if dose == level for fate in each]
        kept = [fate for fate in fates if fate not in ("left", "not evaluable")]
        return fates, kept, sum(fate.startswith("dlt") for fate in fates)

    def is_closed(level, last):
        fates, kept, dlts = at(level, last)
        return len(fates) >= 3 and beta.sf(LIMIT, 1 + dlts, 1 + len(kept) - dlts) > 0.95

    current, broken = cohorts[-1][0], set()
    up_to = fit.dose or (fit.action == "wait")
    if any(is_closed(j, k + 1) for j in range(1, up_to + 1) for k in range(len(cohorts))):
        broken.add(2)
    if fit.action == "finished" and fit.dose and not at(fit.dose)[1]:
        broken.add(4)
    for level in range(current, fit.dose if fit.action == "treat" else 0):
        fates, kept, dlts = at(level)
        pending = ("just begun",) if partial else ("just begun", "nearly done")
        broken |= {4} if not fates else set()
        broken |= {0} if fates and not kept else set()
        broken |= {1} if dlts > LIMIT * len(kept) else set()
        if fates and sum(fate not in pending for fate in kept) < min(cohort_size, 3):
            broken.add(3)
    return broken


def risk_falls(design, fit):
    """Observed rates may fall, and so may what a user's own design returns."""
    risk = fit.estimate[EVENTS.index("dlt")]
    observed = fit.yes[0] / np.where(fit.yes[0] + fit.no[0], fit.yes[0] + fit.no[0], np.nan)
    is_fitted = design.settings.method != "python" and not np.allclose(
        risk, observed, equal_nan=True
    )
    return is_fitted and fit.fitted and (np.diff(risk[~np.isnan(risk)]) < -1e-4).any()


DESIGNS = {}


def design_of(method, safeguards):
    if (method, safeguards) not in DESIGNS:
        DESIGNS[method, safeguards] = live_design(small_study(method, 30, safeguards=safeguards))
    return DESIGNS[method, safeguards]


@pytest.mark.parametrize("method", LIVE)
@settings(max_examples=40, derandomize=True, deadline=None, database=None)
@given(cohorts=histories(), final=st.sampled_from([False, False, False, True]))
def test_no_rule_is_broken_under_them_and_without_them_each_breach_has_an_alert(
    method, cohorts, final
):
    guarded, bare = design_of(method, "standard"), design_of(method, "none")
    patients = guarded.read(as_file(cohorts, guarded.outcomes))
    worth = (guarded.spec.cohort_size, guarded.settings.uses_pending)

    fit = guarded.decide(patients, final=final, long=False)
    assert broken_rules(cohorts, fit, *worth) == set()
    assert not risk_falls(guarded, fit)
    assert alerts(guarded, patients, fit, final=final, long=False) == []

    fit = bare.decide(patients, final=final, long=False)
    broken = broken_rules(cohorts, fit, *worth)
    falls = bool(fit.dose) and risk_falls(bare, fit)
    assert 0 not in broken
    assert len(alerts(bare, patients, fit, final=final, long=False)) >= len(broken) + falls


def trials_of(method, scenario, trials, patients=False, **design):
    data = study_for(method, doses=5, size=30, scenario=scenario)
    data["trial"]["limits"]["dlt"] = 0.25
    if "progression" in data["scenarios"]["s"]:
        data["scenarios"]["s"]["progression"] = [0.1] * 5
    if "reduction" in data["scenarios"]["s"]:
        data["scenarios"]["s"]["reduction"] = [0.2] * 5
    data["designs"]["d"] |= design
    (cell,) = expand(dosefind.load_study(data))
    return engine.build_clock(cell.spec).run(1, 0, trials, patients=patients, log=patients)


@pytest.mark.parametrize("method", METHODS)
def test_every_method_selects_no_dose_when_all_are_too_toxic(method):
    toxic = {"dlt": [0.55, 0.6, 0.65, 0.7, 0.75]}
    assert (trials_of(method, toxic, 300, safeguards="standard")["selected"] == 0).mean() >= 0.85


@pytest.mark.parametrize("method", METHODS)
def test_no_simulated_trial_escalates_from_a_dose_with_nobody_evaluable(method):
    run = trials_of(method, {"dropout": 0.6}, 20, patients=True)
    window = 0 if method == "frailty-dropout" else 4
    for trial, decisions in enumerate(run["decisions"]):
        doses, times = run["dose"][trial], run["times"][trial]
        gone = np.where(
            (times[:, -1] < window) & np.isinf(times[:, 0]),
            run["entry"][trial] + times[:, -1],
            np.inf,
        )
        for logged in decisions:
            size = logged["enrolled"]
            if size and logged["action"] == 0 and logged["dose"] > doses[size - 1]:
                assert gone[:size][doses[:size] == doses[size - 1]].max() > logged["time"]


def test_each_rule_has_its_own_key_and_is_counted():
    data = study_for("efftox", doses=5, size=30, trials=200, scenario={"dropout": 0.3})
    data["trial"]["limits"]["dlt"] = 0.15
    data["designs"] = {
        "all": {"method": "efftox", "max_step": None},
        "some": {"method": "efftox", "max_step": None, "safeguards": {"hold_over_limit": False}},
        "none": {"method": "efftox", "max_step": None, "safeguards": "none"},
    }
    conduct = dosefind.simulate(data | {"safeguards": "standard"})["conduct"].set_index("design")
    rules = ["over_limit", "dose_closed", "too_few_evaluable", "untried_dose"]
    counted = conduct[[f"overruled_{rule}" for rule in rules]] > 0
    assert counted.loc[["all", "some", "none"]].to_numpy().tolist() == [
        [True] * 4,
        [False, True, True, True],
        [False] * 4,
    ]


def test_a_closed_dose_stays_closed_when_later_patients_did_well():
    study = small_study("crm", 30, safeguards="standard", cohort_size=3)
    given = "1NNN 2TTT 2NNN 2NNN 2NNN 2NNN"
    assert dosefind.recommend(study, outcomes=given).next_dose == 1
    assert dosefind.recommend(study, outcomes=given, final=True).next_dose == 1


def test_a_dose_above_an_arm_that_fails_for_toxicity_is_not_selected():
    given = "1NNN 2NNN 3TTN 1T 2E 3E 1T 2E 3E 1N 2E 3E"
    for safeguards, selected in (("none", 2), ("standard", None)):
        study = small_study("hoering", 12, safeguards=safeguards)
        result = dosefind.recommend(study, outcomes=given)
        assert (result.action, result.next_dose) == ("finished", selected)
        assert bool(result.alerts) == (safeguards == "none")


def test_the_safeguards_need_a_limit():
    data = {"trial": {"doses": [1, 2]}, "designs": {"d": {"method": "3+3"}}}
    with pytest.raises(dosefind.InputError, match="safeguards need a limit for dlt"):
        dosefind.recommend(data | {"safeguards": "standard"}, outcomes="1NNN")
