"""What a safety committee is told in awkward cases, and that the answer is a safe one."""

import numpy as np
import pandas as pd
import pytest
from scipy.stats import beta
from support.trials import simulate

import dosefind
from dosefind.terms.events import EVENTS

TRIAL = {
    "doses": [10, 20, 40, 80, 120],
    "windows": {"dlt": 4, "response": 8},
    "limits": {"dlt": 0.3, "response": 0.3},
}
ROLES = {"b": "backfill", "c": "comparison"}
WEEKS = {"p": 1, "w": 5}  # pending for both outcomes; free of DLT, and pending for response


def advice(design, groups, size=24, safeguards="none", **options):
    """`groups` is an outcome string in which `b` or `c` before a level gives the role."""
    rows = []
    for number, group in enumerate(groups.split(), 1):
        role = ROLES.get(group[0], "escalation")
        level, *letters = group.lstrip("bc")
        rows += [
            {"dose_level": int(level), "role": role, "follow_up": WEEKS.get(letter, 8)}
            | {"cohort": number if role == "escalation" else None}
            | {"dlt_time": 0.5 if letter == "T" else None}
            | {"response_time": 0.4 if letter == "E" else None}
            for letter in letters
        ]
    patients = pd.DataFrame(rows).assign(patient=[f"P{k + 1}" for k in range(len(rows))])
    study = {"trial": TRIAL, "designs": {"d": design}, "sample_sizes": [size]}
    return dosefind.recommend(study | {"safeguards": safeguards}, "d", patients, **options)


def said(result):
    return " / ".join(result.details)


BLRM = {"method": "blrm", "reference_dose": 40, "prior": {"mean": [-0.7, 0], "sd": [1, 0.5]}}


@pytest.mark.parametrize("start_up", ["until-dlt", "step-back"])
def test_a_start_up_keeps_to_the_blrms_overdose_control(start_up):
    design = BLRM | {"start_up": start_up}
    assert advice(design, "1NNN").reason == "start_up"
    result = advice(design, "1NNN 2NNN")
    assert result.doses[2]["p_over"] > 0.25
    assert (result.next_dose, result.reason) == (2, "overdose_control")
    assert "the dose that the start-up rule would give is barred" in result.details


def test_a_titration_does_not_fill_a_dose_that_the_three_plus_three_finds_too_toxic():
    result = advice({"method": "3+3", "titration": True}, "1N 2N 3TT")
    assert (result.next_dose, result.cohort_size) == (2, 2)


@pytest.mark.parametrize(
    ("rule", "groups", "backfill", "level"),
    [
        ({"titration": True}, "1E 2N", "TTN", 1),  # 2 DLTs in the pool of 5: down
        ({"start_up": "until-dlt"}, "1ENN 2NNN", "TTT", 2),  # 3 in 9: stay
    ],
)
def test_a_backfill_patients_dlt_ends_the_climb(rule, groups, backfill, level):
    design = {"method": "boin", "backfill": True} | rule
    assert advice(design, f"{groups} b1NN").next_dose == 3
    result = advice(design, f"{groups} b1{backfill}")
    assert (result.reason, result.cohort_size) == ("model", 3)
    assert result.next_dose == level


@pytest.mark.parametrize("method", ["3+3", "rolling-six"])
def test_a_stop_names_the_dose_that_caused_it(method):
    result = advice({"method": method, "backfill": True}, "1ENN 2NNN b1TT")
    assert result.action == "stop"
    assert "level 1 is too toxic, with 2 DLTs in 5 evaluated" in said(result)


def test_a_move_that_is_not_the_decision_is_not_put_as_one():
    waiting = advice({"method": "boin"}, "1NNN 2Npp")
    assert waiting.details[0].startswith("provisionally")
    assert waiting.details[1] == "the wait is for 2 patients: P5, P6"
    filling = advice({"method": "boin", "titration": True}, "1N 2T")
    assert filling.next_dose == 2
    assert said(filling).startswith("the design's own rule does not apply yet")
    assert "start-up" not in said(filling)


@pytest.mark.parametrize(
    ("cohort", "row"),
    [
        ("T", "its first row, for 3, applies but for escalation: stay"),
        ("TTNNN", "the row for 3 applies: de-escalate"),
        ("TNNNNNN", "the rates of its last row, for 6, apply: escalate"),
    ],
)
def test_a_ragged_cohort_is_told_which_row_of_the_table_applies(cohort, row):
    table = {"patients": [3, 6], "escalate": [0, 1], "de_escalate": [2, 3]}
    design = {"method": "decision-table", "table": table, "stop_on_stay": 6}
    assert row in said(advice(design, f"1NNN 2{cohort}"))


def test_a_dose_that_may_come_back_is_not_called_eliminated():
    design = {"method": "tite-boin12"}
    assert "barred, at least while outcomes are pending" in said(advice(design, "1NNN 2TTp"))
    assert advice(design, "1NNN 2TTN").doses[1]["admissible"]
    assert "are eliminated" in said(advice(design, "1NNN 2TTT"))


def compared(groups, **options):
    """Escalation has selected level 3, with 2 DLTs in 6, and level 2 has had 0 in 3."""
    design = {"method": "boin", "compare": {"patients": 30}}
    return advice(design, f"1NNN 2NNN 3NTE 3NTE {groups}", 12, **options)


def is_futile(responses, patients):
    return beta.cdf(0.3, 0.5 + responses, 0.5 + patients - responses) > 0.95


@pytest.mark.parametrize("pending", range(3))
@pytest.mark.parametrize("failures", [4, 6, 12, 18])
def test_an_arm_closes_for_futility_only_when_no_pending_response_can_save_it(failures, pending):
    earlier = f"c3EEE c2{'N' * (failures - 3)}"
    status = compared(earlier + "w" * pending).arms[0]["status"]
    if not is_futile(0, failures):
        assert status == "open"
    elif is_futile(pending, failures + pending):
        assert status == compared(earlier + "E" * pending).arms[0]["status"]
        assert status == "closed for futility"
    else:
        assert status == "paused for futility"


def test_the_trial_does_not_stop_while_a_pending_response_can_save_an_arm():
    earlier = f"c3{'N' * 14} c2NNNNNN"
    result = compared(earlier + "ww")
    assert (result.action, result.reason) == ("wait", "suspended")
    assert "0 responses in 9 assessed patients" in said(result)
    assert "which the 2 still pending may change" in said(result)
    assert compared(earlier + "EE").next_dose == 2
    assert compared(earlier + "NN").action == "stop"
    assert compared(earlier + "ww", final=True).action == "stop"


def test_no_simulated_comparison_ends_on_an_arm_that_its_late_responses_would_have_saved():
    scenario = {"dlt": [0] * 5, "response": [0.15] * 5}
    design = {"method": "boin", "compare": {"patients": 30}}
    trial = TRIAL | {"accrual": {"mean_gap": 0.5}}
    run = simulate(trial, scenario, design, 15, 300, patients=True)
    responded = run["times"][:, :, EVENTS.index("response")] <= 8
    trials, doses = np.nonzero(run["closed_for_futility"])
    assert len(trials) > 100
    for number, dose in zip(trials, doses, strict=True):
        had = run["dose"][number] == dose + 1
        assert is_futile(responded[number, had].sum(), had.sum())


def test_a_closed_arm_is_explained_by_its_counts():
    assert "level 3 is closed for toxicity: it has had 6 DLTs in 10" in said(compared("c3TTTT"))
    assert "level 3 is closed for toxicity: it is above level 2" in said(compared("c2TTTTT"))
    guarded = compared("c3TTT", safeguards="standard")
    assert "under the safeguards, level 3 has had 5 DLTs in 9 patients" in said(guarded)
    # (0.25 · 180 + 2 · 100 + 3 · 30) / 6
    assert "level 2 has a mean utility of 55.8" in said(compared("c2EE", final=True))


def test_a_printed_answer_gives_its_grounds_and_counts_each_role():
    text = " ".join(str(compared("c3TTTT")).split())
    assert "Level 3 is closed for toxicity" in text
    assert "16 patients (12 in escalation, 4 in comparison) and a sample size of 12" in text


def two_stages(method="boin", size=9, safeguards="standard", **design):
    design = {"method": method, "cohort_size": 3, "compare": {"patients": 20}} | design
    trial = TRIAL | {"windows": {"dlt": 4, "response": 4}, "limits": {"dlt": 0.3, "response": 0.1}}
    return {"trial": trial, "designs": {"d": design}, "sample_sizes": [size]} | {
        "safeguards": safeguards
    }


ESCALATION = "1NNN 2NNE 3NET"


@pytest.mark.parametrize("method", ["crm", "tite-crm", "pocrm"])
def test_an_arm_above_every_tried_dose_has_an_alert(method):
    reckless = dosefind.recommend(two_stages(method, safeguards="none"), outcomes="1NNN 2NNN 3NNN")
    assert (reckless.reason, reckless.next_dose) == ("comparison", 5)
    assert reckless.alerts[0].startswith("No evaluable patient has had level 5")
    guarded = dosefind.recommend(two_stages(method), outcomes="1NNN 2NNN 3NNN")
    assert guarded.next_dose <= 3
    assert not guarded.alerts


def test_an_outcome_string_goes_on_into_the_comparison_as_paths_does():
    tree = dosefind.dose_paths(two_stages(), outcomes=ESCALATION, cohorts=3)
    for node in tree.root.walk():
        result = dosefind.recommend(two_stages(), outcomes=" ".join([ESCALATION, *node.path]))
        assert (result.next_dose, result.reason) == (node.next_dose, "comparison")
        assert [arm["dose_level"] for arm in result.arms] == [2, 3]


def with_randomised(levels, cohorts, dated):
    rows = [(1, "1"), (1, "1"), (1, "1"), (2, "2"), (2, "2"), (2, "2"), *[(3, "3")] * 3]
    frame = pd.DataFrame([*rows, *zip(levels, cohorts, strict=True)], columns=["DL", "cohort"])
    frame = frame.assign(patient=frame.index + 1, dlt=frame.index == 8, response=True)
    if dated:
        frame["start_date"] = pd.date_range("2020-01-01", periods=len(frame), freq="30D")
    return dosefind.recommend(two_stages(), patients=frame, as_of="2026-01-01" if dated else None)


def test_the_next_arm_depends_neither_on_the_rows_order_nor_on_the_arms_names():
    given = []
    for _ in range(8):
        result = with_randomised(given, ["Randomised"] * len(given), dated=True)
        named = with_randomised(given, [f"Arm {level}" for level in given], dated=True)
        in_order = with_randomised(sorted(given), ["Randomised"] * len(given), dated=False)
        assert named.next_dose == in_order.next_dose == result.next_dose
        assert not any("where the comparison had" in note for note in named.notes)
        given.append(result.next_dose)
    assert sorted(given[:4]) == sorted(given[4:]) == [2, 2, 3, 3]


def test_expansion_patients_after_the_escalation_are_named():
    result = with_randomised([2, 3], ["Expansion"] * 2, dated=True)
    assert any("calls 10, 11 backfill or expansion" in note for note in result.notes)


def test_undated_rows_do_not_close_an_arm_by_their_order():
    design = {"method": "boin", "compare": {"patients": 20}}
    first, last = (
        advice(design, f"1NNN 2NNE 3TNE 3NNE c2{letters}", 12, "standard")
        for letters in ("TTTTTNNEE", "NNEETTTTT")
    )
    assert (first.action, first.next_dose) == (last.action, last.next_dose) == ("treat", 3)


def test_the_draw_of_an_arm_is_no_close_call():
    result = dosefind.recommend(two_stages("efftox"), outcomes="1NNN 2NNE 3EEE")
    assert (result.reason, result.close_call) == ("comparison", False)


def test_filling_a_cohort_above_late_dlts_is_advised_against():
    patients = pd.DataFrame(
        {
            "patient": range(1, 8),
            "dose_level": [1, 1, 1, 2, 2, 2, 3],
            "follow_up": [4, 4, 4, 4, 3.9, 3.7, 1.4],
            "dlt_time": [None, None, None, 3.4, 3.4, None, 1.1],
        }
    )
    study = {"trial": TRIAL, "designs": {"d": {"method": "tite-crm", "cohort_size": 3}}}
    result = dosefind.recommend(study | {"safeguards": "standard"}, patients=patients)
    assert (result.reason, result.next_dose, result.model_dose) == ("fill_cohort", 3, 1)
    notes = " ".join(result.notes)
    assert "the design would now choose level 1" in notes
    assert f"with probability {beta.sf(0.3, 3, 2):.3f}. Consider a lower dose" in notes


@pytest.mark.parametrize("method", ["rolling-six", "tite-boin", "tite-boin12"])
@pytest.mark.parametrize("rule", ["stop_if_too_toxic", "overdose_control"])
def test_one_dlt_beside_pending_patients_stops_no_trial(method, rule):
    result = advice({"method": method, rule: 0.9}, "1Tpp")
    assert result.action != "stop"
    assert result.doses[0]["p_safe"] == pytest.approx(beta.cdf(0.3, 2, 3))
    assert advice({"method": method, rule: 0.9}, "1TTp").next_dose is None


@pytest.mark.parametrize(("analysis", "warned"), [("next-arrival", True), ("complete", False)])
def test_a_selection_on_immature_data_is_warned_of(analysis, warned):
    trial = TRIAL | {"windows": {"dlt": 24}}
    design = {"method": "tite-crm", "final_analysis": analysis}
    study = {"trial": trial, "designs": {"d": design}, "safeguards": "standard"}
    notes = dosefind.recommend(study, outcomes="").notes
    assert any("still in the DLT window" in note for note in notes) == warned
