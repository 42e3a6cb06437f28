"""The start-up and safety rules of core/trial/protocol.pyx."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats
from support.outcomes import after, five_doses
from support.trials import fit, simulate, study_of

from dosefind.terms.errors import InputError
from dosefind.terms.events import EVENTS
from dosefind.terms.reasons import ACTIONS, CODES, OVERRULING

TRIAL = five_doses(0.25, reduction=0.5, response=0.1)
LATE = TRIAL | {"windows": {"dlt": 6, "response": 6}}
# A skeleton so low that the model wants the highest dose, unless a rule objects.
EAGER = {
    "method": "crm",
    "skeleton": [0.001, 0.002, 0.004, 0.008, 0.016],
    "prior_sd": 0.3,
    "max_step": "none",
    "step_from": "highest-tried",
    "no_escalation_after_dlt": False,
}
EAGER_TITE = EAGER | {"method": "tite-crm"}
BOIN = {"method": "boin", "elimination": "none"}
TRUTH = {"dlt": [0.1, 0.2, 0.3, 0.45, 0.6]}
RULES = {
    "max_step": 1,
    "no_escalation_after_dlt": True,
    "start_up": "until-dlt",
    "overdose_control": 0.8,
    "stop_if_too_toxic": 0.9,
    "stop_at_patients": 12,
    "min_follow_up": 3,
}


def decided(result):
    return result["action"], result["dose"], result["reason"]


def broken(result):
    return set(result["overruled"])


@pytest.mark.parametrize(
    ("outcomes", "rules", "expected"),
    [
        ("", {"start_dose": 2}, ("treat", 2, "first_dose")),
        ("1N", {}, ("treat", 5, "model")),
        ("1N", {"max_step": 1}, ("treat", 2, "no_skipping")),
        ("1N", {"max_step": 2}, ("treat", 3, "no_skipping")),
        ("1N 2N 3N 1N", {"max_step": 1}, ("treat", 4, "no_skipping")),
        ("1N 2N 3N 1N", {"max_step": 1, "step_from": "last"}, ("treat", 2, "no_skipping")),
        ("2T", {"no_escalation_after_dlt": True}, ("treat", 2, "after_dlt")),
        ("2TN", {"no_escalation_after_dlt": True}, ("treat", 5, "model")),
        ("2TN", {"no_escalation_after_dlt": True, "cohort_size": 2}, ("treat", 2, "after_dlt")),
        ("1NN", {"cohort_size": 3}, ("treat", 1, "fill_cohort")),
        ("1N 2N", {"start_up": "until-dlt"}, ("treat", 3, "start_up")),
        ("1N 2T", {"start_up": "until-dlt"}, ("treat", 5, "model")),
        ("1N 3N", {"start_up": "until-dlt"}, ("treat", 5, "model")),
        ("1NN 2NT", {"start_up": "step-back", "cohort_size": 2}, ("treat", 2, "start_up")),
        ("1NN 2TT", {"start_up": "step-back", "cohort_size": 2}, ("treat", 1, "start_up")),
        ("1TT", {"start_up": "step-back", "cohort_size": 2}, ("stop", 0, "too_toxic")),
        ("5NN", {"stop_at_patients": 3}, ("treat", 5, "model")),
        ("5NNN", {"stop_at_patients": 3}, ("finished", 5, "enough_at_dose")),
        ("1NNN", {"stop_at_patients": 3}, ("treat", 5, "model")),
    ],
)
def test_each_rule_gives_its_dose_and_reason(outcomes, rules, expected):
    result = after(outcomes, TRIAL, EAGER | rules)
    assert decided(result) == expected
    assert result["model_dose"] == 5


def test_the_tightest_rule_is_the_reason_and_every_broken_one_is_counted():
    result = after("1N 2T", TRIAL, EAGER | {"max_step": 1, "no_escalation_after_dlt": True})
    assert decided(result) == ("treat", 2, "after_dlt")
    assert broken(result) == {"no_skipping", "after_dlt"}


def test_the_last_cohort_is_cut_to_the_sample_size():
    assert after("1NNN", TRIAL, BOIN, 4)["patients"] == 1
    assert decided(after("1NNN 2N", TRIAL, BOIN, 4)) == ("finished", 2, "sample_size")


def test_overdose_control_excludes_a_dose_and_all_above_it():
    outcomes, risk = "1NNN 2NTT 1NNN", stats.beta.sf(0.25, 3, 2)
    assert after(outcomes, TRIAL, BOIN | {"overdose_control": risk + 0.01})["dose"] == 2
    result = after(outcomes, TRIAL, BOIN | {"overdose_control": risk - 0.01})
    assert decided(result) == ("treat", 1, "overdose_control")
    assert result["admissible"].tolist() == [True, False, False, False, False]
    assert result["p_safe"][1] == pytest.approx(1 - risk)


def test_overdose_control_binds_the_selection_and_can_stop_the_trial():
    design = BOIN | {"overdose_control": 0.6}
    assert after("1NNN 2NNT", TRIAL, BOIN, final=True)["dose"] == 2
    assert after("1NNN 2NNT", TRIAL, design, final=True)["dose"] == 1
    assert decided(after("1NNT", TRIAL, design)) == ("stop", 0, "too_toxic")


def test_overdose_control_binds_a_randomised_first_dose():
    design = {"method": "wages-tait", "max_step": "none", "overdose_control": 0.4}
    given = simulate(TRIAL, TRUTH | {"response": [0.5] * 5}, design, 1)["patients"].sum(0)
    allowed = 1 - after("", TRIAL, design)["p_safe"] <= 0.4
    assert 1 < allowed.sum() < 4
    assert (given > 0).tolist() == allowed.tolist()


def test_the_toxicity_stop_needs_both_its_probability_and_its_patients():
    design, risk = BOIN | {"cohort_size": 1}, stats.beta.sf(0.25, 3, 2)
    for outcomes, rule, action in [
        ("1TT", 0.9, "treat"),
        ("1TT", {"patients": 2}, "stop"),
        ("1TTN", risk - 0.01, "stop"),
        ("1TTN", risk + 0.01, "treat"),
    ]:
        assert after(outcomes, TRIAL, design | {"stop_if_too_toxic": rule})["action"] == action
    assert after("1TTN", TRIAL, design | {"stop_if_too_toxic": 0.9}, final=True)["dose"] == 0


@pytest.mark.parametrize(
    ("rule", "follow_up", "expected", "delay"),
    [
        (3, [2, 1], ("wait", 0, "min_follow_up"), 1),
        (3, [3, 1], ("treat", 5, "model"), None),
        ({"time": 3, "otherwise": "stay"}, [2, 1], ("treat", 1, "min_follow_up"), None),
        ({"time": 3, "patients": 2}, [3, 1], ("wait", 0, "min_follow_up"), 2),
        ({"time": 3, "patients": 3}, [3, 1], ("treat", 1, "min_follow_up"), None),
        (100, [6, 1], ("treat", 5, "model"), None),
    ],
)
def test_escalation_needs_the_minimum_follow_up(rule, follow_up, expected, delay):
    result = fit(LATE, EAGER_TITE | {"min_follow_up": rule}, [1, 1], follow_up)
    assert (decided(result), result["delay"]) == (expected, delay)


def test_waiting_follows_the_method_unless_it_is_set():
    waiting = ("wait", 0, "awaiting_outcomes")
    assert decided(fit(LATE, EAGER, [1], 2)) == waiting
    assert decided(fit(LATE, EAGER_TITE | {"wait_for": ["dlt"]}, [1], 2)) == waiting
    assert fit(LATE, EAGER | {"wait_for": []}, [1], 2)["action"] == "treat"
    with pytest.raises(InputError, match="wait_for"):
        simulate(LATE, TRUTH, EAGER | {"wait_for": ["response"]})


def test_the_final_analysis_waits_unless_it_is_at_the_next_arrival():
    assert decided(fit(LATE, EAGER_TITE, [1], 2, 1)) == ("wait", 0, "sample_size")
    design = EAGER_TITE | {"final_analysis": "next-arrival"}
    assert decided(fit(LATE, design, [1], 2, 1)) == ("finished", 5, "sample_size")


def test_selection_can_be_confined_to_tried_doses():
    assert after("1N 2N", TRIAL, EAGER | {"select_from": "tried"}, final=True)["dose"] == 2
    design = {"method": "crm", "select_from": "tried"}
    assert after("1NNNN 5TTTT", TRIAL, design | {"select_from": "all"}, final=True)["dose"] == 2
    assert after("1NNNN 5TTTT", TRIAL, design, final=True)["dose"] == 1


@pytest.mark.parametrize(
    ("policy", "dlts", "enrolled"),
    [("censor", 0, 2), ("failure", 1, 2), ("discard", 0, 2), ("replace", 0, 1)],
)
def test_each_way_of_handling_a_dropout(policy, dlts, enrolled):
    design = {"method": "tite-crm", "dropouts": policy}
    result = fit(LATE, design, [1, 1], 6, dropout=[None, 3])
    assert (result["yes"][EVENTS.index("dlt"), 0], result["enrolled"]) == (dlts, enrolled)
    same = {"censor": ([1, 1], [6, 3]), "failure": ([1, 1], 6)}.get(policy, ([1], 6))
    times = {"dlt": [None, 3]} if dlts else {}
    np.testing.assert_allclose(result["dlt"], fit(LATE, design, *same, **times)["dlt"])


def test_replacement_ends_when_everyone_drops_out():
    result = simulate(LATE, TRUTH | {"dropout": 1}, BOIN | {"dropouts": "replace"}, 6, trials=5)
    assert (result["enrolled"] == 24).all()
    assert {CODES[code] for code in result["stop"]} == {"too_many_dropouts"}


def test_a_start_up_dropout_is_replaced_outside_the_sample_size():
    design = EAGER | {"start_up": "until-dlt", "replace_in_start_up": True}
    result = fit(LATE, design, [1, 2], 6, dropout=[None, 3])
    assert (decided(result), result["enrolled"]) == (("treat", 2, "start_up"), 1)


def test_every_rule_in_force_is_described():
    def prose(design):
        study = study_of(LATE, design).settings
        return study.designs["d"].describe(study.trial, 30)[-1]

    assert len({prose(EAGER), *(prose(EAGER | {key: RULES[key]}) for key in RULES)}) == 8


@settings(derandomize=True, max_examples=5, deadline=None)
@given(st.permutations(list(RULES)))
def test_the_order_of_the_rules_does_not_matter(order):
    first, second = (
        simulate(LATE, TRUTH, {key: RULES[key] for key in keys} | {"method": "tite-crm"}, trials=50)
        for keys in (RULES, order)
    )
    np.testing.assert_equal(first, second)


def test_the_counts_of_overruling_match_the_decisions():
    result = simulate(TRIAL, TRUTH, EAGER | {"max_step": 1}, trials=20, log=True)
    logged = [sum(CODES[d["reason"]] == "no_skipping" for d in log) for log in result["decisions"]]
    assert result["overruled"][:, OVERRULING.index("no_skipping")].tolist() == logged
    assert min(logged) == 3


METHODS = ["crm", "tite-crm", "tite-crm-mc", "boin", "three-plus-three", "wages-tait", "hoering"]


@settings(derandomize=True, max_examples=120, deadline=None)
@given(
    st.sampled_from(METHODS),
    st.sets(st.sampled_from(sorted(RULES))),
    st.sampled_from(["last", "highest-tried"]),
    st.lists(st.floats(0, 0.6), min_size=5, max_size=5).map(sorted),
    st.sampled_from([0, 0.3]),
)
def test_no_simulated_trial_breaks_a_rule(method, names, step_from, dlt, dropout):
    refused = {"stop_at_patients"} if method == "hoering" else set()
    rules = {name: RULES[name] for name in names - refused}
    other = "reduction" if method == "tite-crm-mc" else "response"
    truth = {"dlt": dlt, other: [0.3] * 5, "dropout": dropout}
    design = {"method": method, "step_from": step_from} | rules
    result = simulate(LATE, truth, design, 24, trials=10, patients=True, log=True)
    cohort = 3 if method in ("boin", "three-plus-three", "hoering") else 1
    for t, log in enumerate(result["decisions"]):
        assert CODES.index("too_toxic") <= log[-1]["reason"] == result["stop"][t]
        for decision in (d for d in log if ACTIONS[d["action"]] == "treat" and d["enrolled"]):
            n, dose = decision["enrolled"], decision["dose"]
            doses, elapsed = result["dose"][t, :n], decision["time"] - result["entry"][t, :n]
            had_dlt = result["times"][t, :n, EVENTS.index("dlt")] <= elapsed + 1e-9
            assert dose <= 1 + (doses[-1] if step_from == "last" else doses.max())
            if "no_escalation_after_dlt" in rules and had_dlt[-cohort:].any():
                assert dose <= doses[-1]
            if "min_follow_up" in rules and dose > doses[-1]:
                assert ((elapsed > 3 - 1e-6) | had_dlt)[doses == doses[-1]].any()
            if "stop_at_patients" in rules and cohort == 1:
                assert (doses == dose).sum() < 12


history = st.lists(st.tuples(st.integers(1, 5), st.sampled_from("NNTE")), min_size=1, max_size=15)


@settings(derandomize=True, max_examples=60, deadline=None)
@given(st.sampled_from(["crm", "boin", "wages-tait"]), history, st.floats(0.3, 0.95))
def test_no_dose_is_given_or_selected_against_overdose_control(method, patients, cutoff):
    outcomes = " ".join(f"{dose}{letter}" for dose, letter in patients)
    for final in (False, True):
        result = after(outcomes, TRIAL, {"method": method, "overdose_control": cutoff}, final=final)
        assert (1 - result["p_safe"][: result["dose"]] <= cutoff).all()
        assert result["dose"] == 0 or result["admissible"][result["dose"] - 1]
