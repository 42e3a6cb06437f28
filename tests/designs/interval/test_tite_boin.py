import re

import numpy as np
import pytest
from support.interval import assert_like_reference, cases, recommend, trial_of
from support.trials import fit, simulate, study_of

from dosefind.terms.errors import InputError

TITE = {"method": "tite-boin"}
(TABLE,) = cases("tite-boin", "table")


def trial_at(target):
    return trial_of(3, target, windows={"dlt": 1})


def letter(design, target, n, dlts, followed, dose=2):
    """The decision when the last patients of the dose have covered these shares of the window."""
    follow_up = [1] * (n - len(followed)) + list(followed)
    times = [0.5] * dlts + [None] * (n - dlts)
    result = fit(
        trial_at(target), TITE | {"cohort_size": 1} | design, [dose] * n, follow_up, dlt=times
    )
    if result["action"] == "wait":
        return "W"
    return "DSE"[result["dose"] - dose + 1] if result["admissible"][dose - 1] else "X"


@pytest.mark.parametrize("row", TABLE["result"])
def test_decisions_match_the_published_table(row):
    for pending, cell in enumerate(row["by_pending"].split()):
        expected = dict.fromkeys((0, 0.99 * pending), cell)
        if "=" in cell:
            letters = "SE" if cell[0] == "E" else "DS"
            expected = dict(zip(float(cell[3:]) + np.array([-0.006, 0.006]), letters, strict=True))
        for stft, decision in expected.items():
            followed = [stft / max(pending, 1)] * pending
            assert letter({}, 0.2, row["n"], row["dlts"], followed) == decision


def test_the_printed_table_matches_the_published_one():
    settings = study_of(trial_at(0.2), TITE).settings
    _, (_, (_, *rows)) = settings.design("d").notes(settings.trial, 30)
    short = {"Escalate": "E", "Stay": "S", "De-escalate": "D", "Suspend": "W"}
    printed = {}
    for n, dlts, pending, decision in rows:
        if decision != "Eliminate":
            ends = [int(end) for end in pending.split(" to ")]
            cell = short.get(decision) or re.sub(
                r"(.)\S+ if STFT (.) (\S+);.*", r"\1\2\3", decision
            )
            cell = cell.replace("≥", ">=").replace("≤", "<=")
            printed.setdefault((int(n), int(dlts)), []).extend([cell] * (ends[-1] - ends[0] + 1))
    assert printed == {
        (row["n"], row["dlts"]): row["by_pending"].split()
        for row in TABLE["result"]
        if "X" not in row["by_pending"]
    }


@pytest.mark.parametrize("case", cases("tite-boin", "decision"))
def test_the_effective_sample_size_decides_as_the_r_package_does(case):
    stated = case["settings"]
    followed = [stated["stft"] / stated["pending"]] * stated["pending"]
    found = letter({"estimator": "ess"}, stated["target"], stated["n"], stated["dlts"], followed)
    assert found == case["result"]["action"]


@pytest.mark.parametrize("case", cases("tite-boin", "oc"))
def test_operating_characteristics_match_the_references(case):
    stated = case["settings"]
    accrual = {
        "pattern": "fixed" if "fixed" in stated["arrivals"] else "poisson",
        "mean_gap": 1 / stated["accrual_rate"],
        "while_closed": "lost" if "lost" in stated["arrivals"] else "waits",
    }
    trial = trial_of(
        len(stated["p_dlt"]), stated["target"], windows={"dlt": stated["window"]}, accrual=accrual
    )
    onset = {"distribution": stated["onset"]}
    if "late_half_share" in stated:
        onset |= {"early_share": 1 - stated["late_half_share"], "early_time": stated["window"] / 2}
    design, truth = (
        TITE | {"estimator": stated["estimator"]},
        {"dlt": stated["p_dlt"], "onset": onset},
    )
    result = simulate(trial, truth, design, stated["max_patients"], 20_000, patients=True)
    # The sources follow everyone up after a stop, and one counts the last window in full.
    follow_up = stated["window"]
    if "DLT" in stated["duration_ends"]:
        follow_up = np.minimum(result["times"][..., 0], follow_up)
    result["duration"] = np.where(result["dose"] > 0, result["entry"] + follow_up, 0).max(1)
    assert_like_reference(result, case)


def test_the_stricter_option_waits_longer():
    strict = {"strict": True}
    assert [letter(design, 0.3, 6, 0, [0.9] * 3) for design in ({}, strict)] == ["E", "W"]
    assert [letter(design, 0.3, 3, 0, [0.2]) for design in ({}, strict)] == ["E", "W"]
    assert letter(strict, 0.3, 3, 0, [0.25]) == "E"
    assert letter(strict, 0.3, 3, 0, [0.2], dose=3) == "S"  # there is no escalation to wait for
    waiting = fit(trial_at(0.3), TITE | strict, [1] * 3, [1, 1, 0.1])
    assert waiting["delay"] == pytest.approx(0.15)


def test_only_the_effective_sample_size_waits_at_a_toxic_lowest_dose():
    found = [letter({"estimator": name}, 0.3, 3, 2, [0.5], 1) for name in ("imputation", "ess")]
    assert found == ["S", "W"]


def test_late_onset_discounts_early_follow_up():
    late = TITE | {"onset": [0.1, 0.3, 0.6]}
    result = fit(trial_at(0.3), late, [1] * 3, [1, 0.5, 0.9])
    assert result["details"]["stft"][0] == pytest.approx(0.1 + 0.15 + 0.4 + 0.7 * 0.6)
    with pytest.raises(InputError, match="onset"):
        recommend(trial_at(0.3), TITE | {"onset": [0.5, 0.5, 0.5]}, outcomes="")


def test_a_censored_dropout_counts_but_is_not_waited_for():
    result = fit(
        trial_at(0.3), TITE | {"dropouts": "censor"}, [1] * 3, 1, dropout=[None, 0.5, 0.25]
    )
    assert result["details"]["stft"][0] == pytest.approx(0.75)
    assert result["action"] == "treat"


@pytest.mark.parametrize("design", [{}, {"estimator": "ess"}, {"strict": True}])
def test_with_no_window_it_is_boin(design):
    truth = {"dlt": [0.1, 0.3, 0.5]}
    ours, boin = (simulate(trial_of(3, 0.3), truth, d) for d in (TITE | design, {"method": "boin"}))
    np.testing.assert_array_equal(ours["patients"], boin["patients"])
    np.testing.assert_array_equal(ours["selected"], boin["selected"])


@pytest.mark.parametrize(
    ("follow_up", "said"),
    [
        ([1, 1, 0.5], "with 1 pending and an STFT of 0.50, gives an estimate of 0.44, at or above"),
        ([1, 0.6, 0.5], "has more than 50% pending: suspend accrual"),
    ],
)
def test_the_reason_gives_the_follow_up(follow_up, said):
    patients = {"dose": 2, "follow_up": follow_up, "dlt_time": [0.3, None, None]}
    assert said in recommend(trial_at(0.3), TITE, patients).details[0]


@pytest.mark.parametrize(("second_dlt", "eliminated"), [("01-20", True), ("01-29", False)])
def test_elimination_is_judged_on_what_was_known_at_the_time(second_dlt, eliminated):
    """Two DLTs in three eliminate the dose, unless the next cohort began before the second."""
    patients = {
        "dose": 2,
        "start_date": ["2026-01-05"] * 3 + ["2026-01-25"] * 3 + ["2026-03-01"] * 6,
        "dlt_date": ["2026-01-10", f"2026-{second_dlt}"] + [None] * 10,
    }
    trial = trial_of(3, 0.2, windows={"dlt": 28}, time_unit="day")
    found = recommend(trial, TITE, patients, as_of="2026-06-01")
    assert found.doses[1]["eliminated"] is eliminated
    assert found.next_dose == (1 if eliminated else 2)
