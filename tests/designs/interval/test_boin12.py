import numpy as np
import pytest
from scipy import stats
from support.interval import assert_like_reference, cases, recommend
from support.monte_carlo import assert_mean, assert_share
from support.outcomes import after
from support.trials import fit, simulate, study_of

from dosefind.terms.errors import InputError

METHODS = ["boin12", "tite-boin12"]
(TABLE,) = cases("boin12", "table")
PAPER = TABLE["settings"]


def setting(stated=PAPER, doses=4, method="boin12", **design):
    trial = {
        "doses": list(range(1, doses + 1)),
        "limits": {"dlt": stated["dlt_limit"], "response": stated["response_limit"]},
    }
    if "dlt_window" in stated:
        trial["windows"] = {name: stated[f"{name}_window"] for name in ("dlt", "response")}
    if "accrual_rate" in stated:
        trial["accrual"] = {"mean_gap": 1 / stated["accrual_rate"]}
    utilities = {name: stated[f"utility_{name}"] for name in ("neither", "both")}
    return trial, {"method": method, "utilities": utilities} | design


def outcomes_of(stated):
    """The current dose comes last, and at each dose the DLTs do."""
    both = stated.get("both") or np.minimum(stated["dlts"], stated["responses"])
    counts = zip(stated["n"], stated["dlts"], stated["responses"], both, strict=True)
    cohorts = {
        dose: f"{dose}{'N' * (n - y - r + b)}{'E' * (r - b)}{'T' * (y - b)}{'B' * b}"
        for dose, (n, y, r, b) in enumerate(counts, 1)
    }
    return " ".join(cohorts[dose] for dose in sorted(cohorts, key=stated.get("current", 0).__eq__))


def truth_of(stated):
    return {"dlt": stated["p_dlt"], "response": stated["p_response"]}


def test_the_printed_tables_match_the_references():
    settings = study_of(*setting()).settings
    _, *tables = settings.design("d").notes(settings.trial, 36)
    ranks, chances = ({(row[0], row[1]): row[2:] for row in rows[1:]} for _, rows in tables)
    assert {key for key in ranks if key[0] != "9"} == {
        (str(row["n"]), str(row["dlts"])) for row in TABLE["result"]
    }
    for row in TABLE["result"]:
        key, count = (str(row["n"]), str(row["dlts"])), row["n"] + 1
        assert ranks[key][:count] == list(map(str, row["rank"]))
        assert chances[key][:count] == [f"{chance:.4f}" for chance in row["desirability"]]


@pytest.mark.parametrize("row", TABLE["result"])
def test_desirability_matches_the_reference(row):
    for responses, chance in enumerate(row["desirability"]):
        outcomes = outcomes_of({"n": [row["n"]], "dlts": [row["dlts"]], "responses": [responses]})
        found = after(outcomes, *setting())["details"]["desirability"][0]
        assert found == pytest.approx(chance, abs=1e-6)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("case", cases("boin12", "decision") + cases("boin12", "selection"))
def test_decisions_and_selections_match_the_references(method, case):
    stated, final = case["settings"], case["kind"] == "selection"
    found = after(outcomes_of(stated), *setting(stated, 5, method), final=final)
    assert found["dose"] == case["result"]["obd" if final else "next_dose"]


@pytest.mark.parametrize("case", cases("boin12", "oc"))
def test_operating_characteristics_match_the_references(case):
    stated = case["settings"]
    options = {"explore_at": "none", "stop_at_patients": 12} if "exploration" in stated else {}
    trial, design = setting(stated, 5, **options)
    result = simulate(trial, truth_of(stated), design, stated["max_patients"], 20_000)
    if options:
        shares = np.array(list(case["result"].values())) / 100
        assert_share(result["selected"][:, None] == [2, 3], shares, stated["trials"], 0.0005)
    else:
        assert_like_reference(result, case)


@pytest.mark.parametrize("case", cases("tite-boin12", "oc"))
def test_late_outcomes_give_the_papers_operating_characteristics(case):
    stated, published = case["settings"], case["result"]
    trial, design = setting(stated, 5, "tite-boin12")
    truth = truth_of(stated) | {"onset": {"distribution": "uniform"}}
    result = simulate(trial, truth, design, stated["max_patients"], 10_000)
    for dose, name in ((stated["true_obd"], "obd"), (5, "toxic")):
        share = published[f"{name}_selected_pct"] / 100
        assert_share(result["selected"] == dose, share, stated["trials"], rounding=0.0005)
        patients = result["patients"][:, dose - 1]
        assert_mean(patients, published[f"patients_at_{name}"], stated["trials"], rounding=0.05)


@pytest.mark.parametrize("case", cases("tite-boin12", "interim"))
def test_interim_estimates_match_the_reference(case):
    stated, expected = case["settings"], case["result"]
    patients, tried = stated["patients"], len(expected["p_dlt"])
    found = fit(
        *setting(stated, 5, "tite-boin12"),
        patients["dose"],
        stated["day"] - np.array(patients["entry_day"]),
        dlt=patients["days_to_dlt"],
        response=patients["days_to_response"],
    )
    ours = found["dlt"], found["response"], found["details"]["desirability"]
    for values, name in zip(ours, ("p_dlt", "p_response", "desirability"), strict=True):
        np.testing.assert_allclose(values[:tried], expected[name], atol=5e-5)


LATE = PAPER | {"dlt_window": 1, "response_window": 2}


@pytest.mark.parametrize("n", [1, 5, 40, 3000])
def test_pending_outcomes_enter_as_the_equations_say(n):
    rng = np.random.default_rng(n)
    follow_up, windows = rng.uniform(0, 2.5, n), np.array([[1], [2]])
    times = rng.uniform(0, [[3], [2.5]], (2, n))
    seen = times <= np.minimum(follow_up, windows)
    share = np.where(seen, 1, np.minimum(follow_up / windows, 1))
    rate = seen.sum(1, keepdims=True) / share.sum(1, keepdims=True)
    dlt, response = np.where(seen, 1, rate * (1 - share) / np.maximum(1 - rate * share, 1e-300))
    x = np.sum((1 - dlt) * (0.3 + 0.7 * response) + dlt * 0.55 * response)
    benchmark = (1 + 0.65 * (0.3 + 0.7 * 0.25) + 0.35 * 0.55 * 0.25) / 2

    stated = LATE | {"utility_neither": 30, "utility_both": 55}
    dlt, response = np.where(seen, times, np.nan)
    found = fit(*setting(stated, 2, "tite-boin12"), [1] * n, follow_up, dlt=dlt, response=response)
    expected = stats.beta.sf(benchmark, 1 + x, 1 + n - x)
    assert found["details"]["desirability"][0] == pytest.approx(expected, rel=1e-8)
    effective = stats.beta.sf(0.25, 1 + seen[1].sum(), 1 + share[1].sum() - seen[1].sum())
    assert found["p_effective"][0] == pytest.approx(effective)


def test_accrual_is_suspended_until_half_have_both_outcomes():
    late = setting(LATE, 3, "tite-boin12")
    assert fit(*late, [1] * 3, [2, 1.9, 1.8])["reason"] == "suspended"
    assert fit(*late, [1] * 6, [2, 2, 2, 1, 1, 1])["action"] == "treat"


@pytest.mark.parametrize("method", METHODS)
def test_there_is_no_escalation_from_a_dose_that_calls_for_less(method):
    found = after("1NNN 1NNN 1NTT 1TTT", *setting(PAPER | {"dlt_limit": 0.3}, 3, method))
    assert (found["action"], found["reason"]) == ("stop", "no_admissible_dose")

    trial, design = setting(PAPER, 4, method)
    truth = {"dlt": [0.35, 0.4, 0.45, 0.5], "response": [0.02, 0.05, 0.3, 0.6]}
    result = simulate(trial, truth, design, 45, 2000, patients=True)
    dose, had_dlt = result["dose"], np.isfinite(result["times"][..., 0])
    for first in range(3, 45, 3):
        here = dose[:, :first] == dose[:, [first - 1]]
        rate = (here & had_dlt[:, :first]).sum(1) / here.sum(1)
        assert (rate[dose[:, first] > dose[:, first - 1]] < 0.4189).all()


def test_a_discarded_dlt_still_counts():
    trial, design = setting(LATE, 3, dropouts="discard")
    found = fit(trial, design, [2] * 3, 2, dlt=[0.5] * 3, dropout=[1.5] * 3)
    assert (found["dose"], found["admissible"].tolist()) == (1, [True, False, False])


def test_utilities_may_have_any_scale_but_must_be_ordered():
    trial, design = setting()
    scaled = design | {"utilities": {"response": 5, "both": 1, "neither": -1, "dlt": -5}}
    found = [
        after("1NEB 2TEN", trial, each)["details"]["desirability"] for each in (design, scaled)
    ]
    np.testing.assert_allclose(*found)
    with pytest.raises(InputError, match=r"utilities\.both"):
        study_of(trial, design | {"utilities": {"both": 120}})


def test_the_table_counts_patients_with_both_when_the_utility_needs_it():
    trial, design = setting(PAPER | {"utility_neither": 30, "utility_both": 55})
    settings = study_of(trial, design).settings
    rows = {tuple(row[:3]): row[3:] for row in settings.design("d").notes(settings.trial, 36)[2][1]}
    for outcomes, both in (("1NBN", "1"), ("1NTE", "0")):
        chance = after(outcomes, trial, design)["details"]["desirability"][0]
        assert rows["3", "1", both][1] == f"{chance:.4f}"


@pytest.mark.parametrize(
    ("outcomes", "said"),
    [
        ("1NNN 2NTE", "is 0.113 at level 1, 0.156 at level 2, 0.295 at level 3: take the highest"),
        ("1NNN 2NTT", "2 DLTs in 3 is 0.67, at or above the upper"),
        ("1EEE 1EEE 1EEE", "level 2 is untried: explore it"),
    ],
)
def test_the_reason_is_in_the_designs_own_terms(outcomes, said):
    assert said in recommend(*setting(), outcomes=outcomes).details[0]
