"""Dose paths, and the safety of every design along all of them."""

from collections import Counter

import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.stats import beta
from support.conduct import LIVE, TRIAL, small_study
from support.trials import study_of

import dosefind
from dosefind.conduct.branches import Branches
from dosefind.conduct.live import live_design
from dosefind.conduct.outcome_strings import letters_for
from dosefind.terms.reasons import REASONS, STOPS

CRM = small_study("crm", 24, cohort_size=3, stop_if_too_toxic=0.9)
SAFETY = st.fixed_dictionaries(
    {},
    optional={
        "max_step": st.sampled_from([1, 2, None]),
        "step_from": st.sampled_from(["last", "highest-tried"]),
        "no_escalation_after_dlt": st.booleans(),
        "start_up": st.sampled_from(["none", "until-dlt", "step-back"]),
        "overdose_control": st.sampled_from([0.6, 0.9]),
        "stop_if_too_toxic": st.just(0.85),
        "stop_at_patients": st.just(6),
        "select_from": st.sampled_from(["all", "tried"]),
        "start_dose": st.integers(1, 2),
    },
)


def check_decision(rules, path, action, dose, reason, admissible):
    """`path` holds the cohorts so far, such as 2NNT."""
    given_doses = [int(cohort[0]) for cohort in path]
    assert reason in REASONS
    assert (action in ("stop", "finished")) == (reason in STOPS)
    assert action != "wait"
    assert (action != "treat" or dose) and (action != "stop" or not dose)  # noqa: PT018
    assert not dose or dose in admissible
    if action == "treat" and path:
        base = given_doses[-1] if rules.step_from == "last" else max(given_doses)
        assert dose <= base + (rules.max_step or 99)
        if rules.no_escalation_after_dlt and path[-1][-1] in "TB":
            assert dose <= given_doses[-1]
    if action == "finished" and dose and rules.select_from == "tried":
        assert dose <= max(given_doses)


@pytest.mark.parametrize("method", LIVE)
def test_every_short_path_is_safe(method):
    design = live_design(study := small_study(method, 6))
    ways = Branches(design, design.read(), design.decide(design.read(), long=False)).count()
    tree = dosefind.dose_paths(study, cohorts=1 if ways > 10 else 2 if ways > 4 else 3)
    nodes = list(tree.root.walk())
    assert len(nodes) > ways > 1
    for n in nodes:
        check_decision(design.spec.rules, n.path, n.action, n.next_dose, n.reason, n.admissible)


@pytest.mark.parametrize("method", LIVE)
@settings(max_examples=30, derandomize=True, deadline=None, database=None)
@given(rules=SAFETY, random=st.randoms(use_true_random=True), calm=st.integers(0, 6))
def test_whole_paths_are_safe_under_any_rules(method, rules, random, calm):
    if method == "hoering":  # which refuses this rule
        rules.pop("stop_at_patients", None)
    if method == "wages-tait" and rules.get("max_step", 1) is None:
        rules.pop("start_dose", None)  # which it then randomises
    design, path = live_design(small_study(method, 18, **rules)), []
    letters = [*letters_for(design.outcomes), *"N" * calm]
    while True:
        fit = design.decide(design.read(outcomes=" ".join(path)), long=False, resume=bool(path))
        admissible = [level for level, yes in enumerate(fit.admissible, 1) if yes]
        action, dose = fit.action, fit.dose
        check_decision(design.spec.rules, path, action, dose, fit.reason, admissible)
        if dose and path and (cutoff := rules.get("overdose_control")):
            assert 1 - fit.p_safe[dose - 1] <= cutoff
        if action != "treat":
            break
        path.append(f"{dose}{''.join(random.choices(letters, k=fit.patients))}")
    assert sum(len(cohort) - 1 for cohort in path) <= design.spec.sample_size


@pytest.mark.parametrize("cohort_size", [1, 3])
def test_a_dose_that_boin_has_eliminated_never_comes_back(cohort_size):
    cohorts = 11 if cohort_size == 1 else 6
    study = small_study("boin", cohorts * cohort_size, cohort_size=cohort_size)
    eliminations = 0

    def visit(node, treated, dlts, barred):
        nonlocal eliminations
        if node.path:
            level, letters = int(node.path[-1][0]), node.path[-1][1:]
            treated = treated + Counter({level: len(letters)})
            dlts = dlts + Counter({level: letters.count("T")})
            n, y = treated[level], dlts[level]
            if n >= 3 and y >= 2 and beta.sf(0.3, 1 + y, 1 + n - y) > 0.95:
                barred, eliminations = min(barred, level), eliminations + 1
        assert (node.next_dose or 0) < barred
        assert all(level < barred for level in node.admissible)
        for child in node.children:
            visit(child, treated, dlts, barred)

    visit(dosefind.dose_paths(study, cohorts=cohorts).root, Counter(), Counter(), 99)
    assert eliminations > 20


@pytest.mark.parametrize("method", ["crm", "illness-death"])
def test_a_path_ends_where_recommend_does(method):
    study = small_study(method, 5, cohort_size=1)
    for node in dosefind.dose_paths(study, outcomes="1N 2N 3T", cohorts=2).root.walk():
        result = dosefind.recommend(study, outcomes=" ".join(["1N 2N 3T", *node.path]))
        assert (node.action, node.next_dose) == (result.action, result.next_dose)
        assert (node.action == "finished") == (len(node.path) == 2)


def test_the_three_plus_three_tree_is_the_textbook_one():
    frame = dosefind.dose_paths(small_study("three-plus-three"), outcomes="1NNN").to_frame()
    found = frame.set_index("path")[["action", "next_dose"]]
    assert found.loc["2NNN"].tolist() == ["treat", 3]
    assert found.loc["2NNT"].tolist() == ["treat", 2]
    assert found.loc["2NTT"].tolist() == ["finished", 1]
    assert found.loc["2NNT 2NNN"].tolist() == ["treat", 3]
    assert found.loc["2NNT 2NNT"].tolist() == ["finished", 1]
    assert len(found) == 1 + 4 + 2 * 4


def test_a_wait_branches_on_the_pending_patients():
    patients = pd.DataFrame(
        {
            "patient": [1, 2, 3],
            "dose_level": 1,
            "follow_up": [1, 2, 0.5],
            "dlt_time": [1, None, None],
        }
    )
    root = dosefind.dose_paths(CRM, patients=patients, cohorts=1).root
    assert root.action == "wait"
    assert [child.path for child in root.children] == [("1NN",), ("1NT",), ("1TT",)]
    for child in root.children:
        whole = dosefind.recommend(CRM, outcomes=f"1T{child.path[0][1:]}")
        assert (child.action, child.next_dose) == (whole.action, whole.next_dose)


@pytest.mark.parametrize(
    ("study", "cohorts", "message"),
    [
        (CRM, 0, "from 1 to"),
        (small_study("illness-death", 30), 9, "limit of 2,000 decisions; give --cohorts 6"),
        (study_of(TRIAL, {"method": "boin", "cohort_size": 300}, 900), 3, "20,000 decisions"),
    ],
)
def test_too_large_a_tree_is_refused(study, cohorts, message):
    with pytest.raises(dosefind.InputError, match=message):
        dosefind.dose_paths(study, cohorts=cohorts)


def test_progress_counts_every_decision():
    calls = []
    dosefind.dose_paths(CRM, outcomes="1NNN", progress=lambda *call: calls.append(call))
    assert calls == [(1, k, 4) for k in range(1, 5)] + [(2, k, 16) for k in range(1, 17)]


def test_divided_votes_are_counted_in_a_note_or_else_settled_as_recommend_does(monkeypatch):
    monkeypatch.setattr("dosefind.conduct.paths.MOST_LONG_FITS", 0)
    study, so_far = small_study("tte", 30, draws=128), "1NNN 1NNE 2NEN 2NTE 2NNB 1NEE"
    quick, thorough = (
        dosefind.dose_paths(study, outcomes=so_far, cohorts=1, thorough=wanted)
        for wanted in (False, True)
    )
    assert any("short fits were divided" in note for note in quick.notes)
    assert not any("short fits were divided" in note for note in thorough.notes)
    for rough, node in zip(quick.root.children, thorough.root.children, strict=True):
        result = dosefind.recommend(study, outcomes=f"{so_far} {node.path[0]}")
        assert (node.action, node.next_dose) == (result.action, result.next_dose)
        assert rough.next_dose == node.next_dose or rough.close_call or node.close_call
