"""The designs that are only a table, BOIN's options, and what all of them share."""

from fractions import Fraction

import numpy as np
import pytest
from scipy import stats
from support.interval import after_backfill, assert_like_reference, cases, recommend, trial_of
from support.outcomes import after, with_counts
from support.trials import simulate, study_of

from dosefind.terms.errors import InputError

FILES = {"keyboard": "keyboard", "mtpi": "mtpi", "i3-plus-3": "i3plus3"}
FAMILY = ["boin", "tite-boin", *FILES]
TRIAL = trial_of(5, 0.3)


def of_kind(kind):
    return [(method, case) for method, name in FILES.items() for case in cases(name, kind)]


def design_of(target, **design):
    settings = study_of(trial_of(5, target), design).settings
    return settings.design("d"), settings.trial


@pytest.mark.parametrize(("method", "case"), of_kind("table"))
def test_tables_match_the_references(method, case):
    design, trial = design_of(case["settings"]["target"], method=method)
    table, rows = design.decision_table(trial, 30), list(zip(*case["result"].values(), strict=True))
    assert [table[row[0] - 1] for row in rows] == rows


@pytest.mark.parametrize(("method", "case"), of_kind("oc"))
def test_operating_characteristics_match_the_references(method, case):
    stated = case["settings"]
    trial, truth = trial_of(len(stated["p_dlt"]), stated["target"]), {"dlt": stated["p_dlt"]}
    result = simulate(trial, truth, {"method": method}, stated["max_patients"], 30_000)
    assert_like_reference(result, case)


@pytest.mark.parametrize(("method", "case"), of_kind("selection"))
def test_selections_match_the_references(method, case):
    outcomes = with_counts(case["settings"]["n"], case["settings"]["dlts"])
    assert after(outcomes, TRIAL, {"method": method}, final=True)["dose"] == case["result"]["mtd"]


@pytest.mark.parametrize("ends", [(0.03, 0.12), (0.16, 0.33), (0.28, 0.31), (0.45, 0.55)])
@pytest.mark.parametrize("method", ["keyboard", "mtpi"])
def test_moves_follow_the_best_of_all_the_intervals(method, ends):
    low, high = ends
    edges = np.array([0, low, high, 1])
    if method == "keyboard":
        edges = np.unique(np.clip(low + (high - low) * np.arange(-40, 40), 0, 1).round(12))
    design, trial = design_of(sum(ends) / 2, method=method, interval=list(ends))
    moves = design.boundaries(trial, 400)
    for n in [*range(1, 25), 400]:
        dlts = np.arange(n + 1)
        below = stats.beta.cdf(edges, 1 + dlts[:, None], 1 + n - dlts[:, None])
        scores = (np.diff(below) / np.diff(edges)).round(9)
        starts = edges[-2 - scores[:, ::-1].argmax(1)]
        expected = np.where(starts < low, "escalate", np.where(starts > low, "de-escalate", "stay"))
        assert [moves.move(n, y) for y in dlts] == expected.tolist()


@pytest.mark.parametrize("ends", [("0.15", "0.25"), ("0.28", "0.35"), ("0.1", "0.3")])
def test_i3_plus_3_includes_the_ends_exactly(ends):
    low, high = map(Fraction, ends)
    design, trial = design_of(float(low), method="i3-plus-3", interval=[float(x) for x in ends])
    moves = design.boundaries(trial, 100)
    for n in range(1, 101):
        for y in range(n + 1):
            down = Fraction(y, n) > high and Fraction(y - 1, n) >= low
            expected = "escalate" if Fraction(y, n) < low else "de-escalate" if down else "stay"
            assert moves.move(n, y) == expected


@pytest.mark.parametrize("method", FAMILY[1:])
def test_decisions_follow_the_printed_table(method):
    design, trial = design_of(0.3, method=method)
    for n, up, down, out in design.decision_table(trial, 7):
        for y in range(n + 1):
            result = after(with_counts([0, n], [0, y]), TRIAL, {"method": method, "cohort_size": n})
            assert result["dose"] == 2 + (y <= up) - (down is not None and y >= down)
            assert result["admissible"][1] == (out is None or y < out)


@pytest.mark.parametrize("case", cases("boin-options", "oc"))
def test_boins_options_match_the_r_package(case):
    stated = case["settings"]
    design = {
        "method": "boin",
        "titration": stated.get("titration", False),
        "stop_on_stay": stated.get("n.earlystop"),
        "stop_if_too_toxic": 0.9 if "extrasafe" in stated else None,
        "bound_selection": stated.get("boundMTD", False),
    }
    trial = trial_of(len(stated["p_dlt"]), stated["target"])
    assert_like_reference(simulate(trial, {"dlt": stated["p_dlt"]}, design, trials=30_000), case)


@pytest.mark.parametrize("case", cases("boin-options", "selection"))
def test_boins_options_select_as_the_r_package_does(case):
    outcomes = with_counts(case["settings"]["n"], case["settings"]["dlts"])
    options = {"boundMTD": {"bound_selection": True}, "extrasafe": {"stop_if_too_toxic": 0.9}}
    for name, dose in case["result"].items():
        design = {"method": "boin"} | options.get(name, {})
        assert after(outcomes, TRIAL, design, final=True)["dose"] == dose


def test_the_stricter_stop_matches_the_r_package():
    (case,) = cases("boin-options", "table")
    design = {"method": "boin", "stop_if_too_toxic": 0.9, "cohort_size": 1, "elimination": "none"}
    for n, stops in zip(*case["result"].values(), strict=True):
        actions = [
            after(with_counts([n], [y]), TRIAL, design)["action"] for y in (stops - 1, stops)
        ]
        assert actions == ["treat", "stop"]


def test_staying_on_one_of_three_changes_that_cell_alone():
    plain, trial = design_of(0.25, method="boin")
    staying, _ = design_of(0.25, method="boin", stay_on_1_of_3=True)
    assert set(staying.decision_table(trial, 30)) ^ set(plain.decision_table(trial, 30)) == {
        (3, 0, 1, 3),
        (3, 0, 2, 3),
    }
    design = {"method": "boin", "stay_on_1_of_3": True}
    assert after("1NNN 2NTN", trial_of(5, 0.25), design)["dose"] == 2


@pytest.mark.parametrize("method", ["boin", "tite-boin"])
@pytest.mark.parametrize("case", cases("bf-boin", "decision"))
def test_conflicts_with_backfill_match_the_r_package(method, case):
    stated = case["settings"]
    counts = stated["n_completed"], stated["dlts"], stated["current"]
    found, _ = after_backfill(trial_of(4, stated["target"]), {"method": method}, *counts)
    assert found.dose == case["result"]["next_dose"]


@pytest.mark.parametrize("method", FAMILY)
@pytest.mark.parametrize(
    ("patients", "dlts", "dose", "under_mtpi"),
    [
        ([3, 6, 3], [0, 2, 0], 4, 3),  # level 2 says stay, and the pool of 2 in 9 decides
        ([3, 9, 3], [0, 4, 0], 3, 3),
        ([3, 9, 3], [0, 5, 0], 1, 1),  # level 2 is eliminated
        ([9, 15, 3], [4, 0, 2], 3, 2),  # the pool says escalate, but not from 2 in 3
    ],
)
def test_every_design_weighs_its_backfill(method, patients, dlts, dose, under_mtpi):
    found, _ = after_backfill(TRIAL, {"method": method}, patients, dlts, 3)
    assert found.dose == (under_mtpi if method == "mtpi" else dose)


def test_a_conflict_is_explained():
    _, said = after_backfill(trial_of(4, 0.25), {"method": "boin"}, [3, 6, 3], [0, 2, 0], 3)
    assert "levels 2 to 3 decide together, with 2 DLTs in 9: stay" in said


@pytest.mark.parametrize("method", FAMILY)
@pytest.mark.parametrize("outcomes", ["1NNN 2TTT 2NNN 2NNN 2NNN 1NNN", "1NNN 2TTTN 2NNNNNNNN 1NNN"])
def test_an_eliminated_dose_stays_out_after_cohorts_of_any_size(method, outcomes):
    found = recommend(TRIAL, {"method": method}, outcomes=outcomes)
    assert found.next_dose == 1
    assert [dose["eliminated"] for dose in found.doses] == [False, True, True, True, True]


def test_a_large_cohort_is_judged_whole():
    assert recommend(TRIAL, {"method": "boin"}, outcomes="1NNN 2TTTNNNNNN").next_dose == 2


@pytest.mark.parametrize(
    ("method", "outcomes", "said"),
    [
        ("boin", "1NTN", "1 DLT in 3 is 0.33, between 0.236 and 0.359: stay"),
        ("boin", "1NNN", "0 DLTs in 3 is 0.00, at or below the lower of the boundaries 0.236 and"),
        ("boin", "1NNN 2TTT 1NNN", "level 2 and all above it are eliminated"),
        ("mtpi", "1NTN 1TNT", "escalates on 1 or fewer and de-escalates on 4 or more: stay"),
    ],
)
def test_the_reason_is_in_the_designs_own_terms(method, outcomes, said):
    assert said in recommend(TRIAL, {"method": method}, outcomes=outcomes).details[0]


@pytest.mark.parametrize("method", FAMILY)
def test_the_stop_at_the_lowest_dose_is_reported(method):
    for outcomes, met in (("1NTT", False), ("1TTT", True)):
        rule = recommend(TRIAL, {"method": method}, outcomes=outcomes).stopping_rules[-1]
        assert rule["rule"].startswith("The lowest dose is eliminated")
        assert rule["met"] is met


def test_backfill_closes_at_the_upper_end():
    rates = [design.de_escalation_rate(trial) for design, trial in map(at_30, FAMILY)]
    assert rates == pytest.approx([0.3585, 0.3585, 0.35, 0.35, 0.35], abs=1e-4)


def at_30(method):
    return design_of(0.3, method=method)


@pytest.mark.parametrize(
    ("limit", "interval"), [(0.05, None), (0.3, [0.35, 0.25]), (0.3, [0.1, 0.2])]
)
def test_an_interval_must_hold_the_target(limit, interval):
    with pytest.raises(InputError, match="interval"):
        recommend(trial_of(3, limit), {"method": "keyboard", "interval": interval}, outcomes="")
