"""`calibration`, `confirmation` and `sample_size`, against the other tables and plain NumPy."""

import numpy as np
import pytest
import yaml

import dosefind
from dosefind.core.engine import build_clock
from dosefind.metrics import pooled
from dosefind.metrics.verdict import findings, sample_size_rows, snippet
from dosefind.study.cells import expand
from dosefind.study.loading import load_study

SWEEP = {"skeleton.prior_mtd": [1, 2, 4], "overdose_control": ["none", 0.5]}
STUDY = {
    "trials": 300,
    "sample_sizes": [18],
    "trial": {"doses": [1, 2, 3, 4], "limits": {"dlt": 0.25}},
    "scenarios": {
        "low": {"dlt": [0.25, 0.4, 0.5, 0.6]},
        "middle": {"dlt": [0.12, 0.25, 0.4, 0.5]},
        "high": {"dlt": [0.05, 0.12, 0.25, 0.4]},
    },
    "designs": {"crm": {"method": "crm", "sweep": SWEEP}, "boin": {"method": "boin"}},
}


def run(**wishes):
    return dosefind.simulate(STUDY | {"calibration": wishes})


@pytest.fixture(scope="module")
def tables():
    return run(max_overdose="20%")


def test_means_and_worst_cases_are_those_of_the_cells(tables):
    table = tables["calibration"].set_index("design")
    pcs, overdose = tables["pcs"].groupby("design"), tables["overdose"].groupby("design")
    expected = {
        "pcs_pct": pcs["pcs_pct"].mean(),
        "worst_pcs_pct": pcs["pcs_pct"].min(),
        "overdose_pct": overdose["overdose_pct"].mean(),
        "worst_overdose_pct": overdose["overdose_pct"].max(),
        "patients_overdosed_pct": overdose["patients_overdosed_pct"].mean(),
    }
    for name, values in expected.items():
        np.testing.assert_allclose(table[name], values[table.index])


def test_errors_allow_for_shared_patients(tables):
    def correct(design):
        cells = expand(load_study(STUDY), [f"design={design}"])
        selected = [build_clock(cell.spec).run(1, 0, 300)["selected"] for cell in cells]
        return 100 * np.mean([c.truth.correct_doses[0] for c in cells] == np.array(selected).T, 1)

    table = tables["calibration"].set_index("design")
    boin, best = correct("boin"), correct(table.index[table["best"]][0])
    row = table.loc["boin"]
    assert row["pcs_pct_se"] == pytest.approx(boin.std(ddof=1) / 300**0.5)
    other = table[table["swept"] != ""].iloc[0]
    difference = correct(other.name) - best
    assert other["pcs_difference"] == pytest.approx(difference.mean())
    assert other["pcs_difference_se"] == pytest.approx(difference.std(ddof=1) / 300**0.5)


def test_copies_of_a_scenario_do_not_shrink_an_error():
    same = dict.fromkeys("abc", STUDY["scenarios"]["middle"])
    found = dosefind.simulate(STUDY | {"scenarios": same}, only="design=crm")
    for name in ("overdose_pct_se", "patients_overdosed_pct_se"):
        np.testing.assert_allclose(found["calibration"][name], found["overdose"][name][:6], 0.003)


def test_a_sample_of_the_trials_gives_the_error_of_them_all(tables, monkeypatch):
    monkeypatch.setattr(pooled, "SAMPLE", 150)
    sampled, whole = run()["calibration"], tables["calibration"]
    assert sampled["pcs_pct"].equals(whole["pcs_pct"])
    np.testing.assert_allclose(sampled["pcs_pct_se"], whole["pcs_pct_se"], rtol=0.15)


def test_the_frontiers_hold_the_candidates_that_nothing_beats(tables):
    rows = tables["calibration"].query("swept == 'crm'")
    for prefix in ("", "worst_"):
        pcs, overdose = (rows[[f"{prefix}{name}_pct"]].to_numpy() for name in ("pcs", "overdose"))
        beaten = (pcs <= pcs.T) & (overdose >= overdose.T) & (pcs - overdose < pcs.T - overdose.T)
        assert rows[f"{prefix}frontier"].tolist() == (~beaten.any(axis=1)).tolist()
    assert 1 < rows["frontier"].sum() < len(rows)


@pytest.mark.parametrize(
    ("wishes", "allowed", "goal"),
    [
        ({}, "pcs_pct > 0", "pcs_pct"),
        ({"max_overdose": 0.2}, "overdose_pct <= 20", "pcs_pct"),
        ({"max_worst_overdose": 0.2}, "worst_overdose_pct <= 20", "pcs_pct"),
        ({"max_patients_overdosed": 0.35}, "patients_overdosed_pct <= 35", "pcs_pct"),
        ({"min_worst_pcs": 0.4, "maximise": "worst-pcs"}, "worst_pcs_pct >= 40", "worst_pcs_pct"),
        ({"no_more_overdose_than": "boin"}, "overdose_pct <= overdose_pct.iloc[0]", "pcs_pct"),
    ],
)
def test_the_best_is_the_highest_that_meets_the_constraint(wishes, allowed, goal):
    table = run(**wishes)["calibration"]
    assert table["meets_constraint"].tolist() == table.eval(allowed).tolist()
    assert table.index[table["best"]].tolist() == [
        table.query(allowed).query("swept != ''")[goal].idxmax()
    ]


def test_candidates_are_not_paired_with_each_other(tables):
    pairs = tables["paired_differences"]
    assert (set(pairs["design"]), len(pairs)) == ({"boin"}, 3 * 6)


def test_the_snippet_at_the_fresh_seed_gives_the_confirmation():
    found = run(max_overdose=0.2, held_out=["middle"], confirmation_factor=2)
    assert set(found["pcs"]["scenario"]) == {"low", "high"}
    best, boin = found["confirmation"].to_dict("records")
    assert (best["held_out"], best["trials"], best["swept"]) == (True, 600, "crm")
    assert best["seed"] != 1
    pasted = yaml.safe_load(snippet(found["calibration"], expand(load_study(STUDY))))["designs"]
    again = STUDY | {"designs": STUDY["designs"] | pasted, "seed": best["seed"], "trials": 600}
    plain = dosefind.simulate(again, only="scenario=middle")
    assert plain["pcs"]["pcs_pct"].tolist() == pytest.approx([boin["pcs_pct"], best["pcs_pct"]])
    for name in ("pcs_difference", "pcs_difference_se", "overdose_difference"):
        assert boin[name] == pytest.approx(plain["paired_differences"][name][0])


def test_nothing_is_chosen_if_nothing_meets_the_constraint():
    study = load_study(STUDY | {"calibration": {"max_overdose": 0}})
    found = dosefind.simulate(study)
    table = found["calibration"]
    assert "confirmation" not in found
    assert snippet(table, expand(study)) == ""
    [said] = findings(found, study.settings.calibration)
    assert "no candidate meets the constraint (mean overdose at most 0%)" in said[0]
    assert table["design"][table.query("swept != ''")["overdose_pct"].idxmin()] in said[1]


@pytest.mark.parametrize("target", [0.45, 0.6, 0.99])
def test_the_sample_size_is_the_first_that_reaches_the_target(target):
    changes = {"sample_sizes": [6, 12, 24, 30, 48], "calibration": {"target_pcs": target}}
    found = dosefind.simulate(STUDY | changes, only="design=boin")
    assert "calibration" not in found
    table, pcs = found["sample_size"], found["pcs"]

    def first(values):
        return values.index[values >= 100 * target].min() + 0.0

    by_size = pcs.groupby("sample_size")["pcs_pct"]
    np.testing.assert_equal(
        table["sample_size"][:2].tolist(), [first(by_size.mean()), first(by_size.min())]
    )
    for row in table.query("basis == 'scenario'").to_dict("records"):
        cells = pcs[pcs["scenario"] == row["scenario"]].set_index("sample_size")
        for end, errors in (("", 0), ("_low", 1.96), ("_high", -1.96)):
            bound = cells["pcs_pct"] + errors * cells["pcs_pct_se"]
            np.testing.assert_equal(row[f"sample_size{end}"], first(bound))
    assert table["reached"].any() == (target < 0.99)
    assert (sample_size_rows(table, None)[1][1][1] == "not reached") == (not table["reached"][0])
