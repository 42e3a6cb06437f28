import numpy as np
import pytest
from dosefind.core.numerics.binomial import quantiles
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import optimize, stats
from support.monte_carlo import assert_mean, assert_selects_like
from support.outcomes import after, five_doses, with_counts
from support.trials import fit, reference, simulate, study_of

from dosefind.terms.errors import InputError

BOIN = {"method": "boin"}
TRIAL = five_doses(0.3)


@pytest.mark.parametrize("p", [0, 1e-4, 0.05, 0.33, 0.9, 1])
@pytest.mark.parametrize("level", [0.025, 0.951, 0.9999])
def test_binomial_quantiles_match_scipy(p, level):
    n = np.arange(1, 10_001, 37)
    found = np.array(quantiles(10_000, p, level))[n]
    assert (stats.binom.cdf(found, n, p) > level).all()
    assert (stats.binom.cdf(found - 1, n, p) <= level).all()


@pytest.mark.parametrize("case", reference("boin-boundary.json")["cases"])
def test_boundaries_match_the_r_package(case):
    study = study_of(five_doses(case["target"]), BOIN).settings
    design = study.designs["d"]
    parameters = design.parameters(study.trial, 30)
    assert parameters["escalate"] == pytest.approx(case["lambda_e"], abs=1e-13)
    assert parameters["de_escalate"] == pytest.approx(case["lambda_d"], abs=1e-13)
    columns = [case[key] for key in ("n", "escalate_if_le", "deescalate_if_ge", "eliminate_if_ge")]
    ((_, (_, *rows)),) = design.notes(study.trial, 30)
    assert rows == [
        [str(x).replace("None", "–") for x in row] for row in zip(*columns, strict=True)
    ]


def test_decisions_follow_the_printed_table():
    study = study_of(TRIAL, BOIN).settings
    for n, up, down, out in study.designs["d"].decision_table(study.trial, 12):
        for y in range(n + 1):
            result = after("2" + "N" * (n - y) + "T" * y, TRIAL, BOIN | {"cohort_size": n})
            assert result["dose"] == 2 + (y <= up) - (y >= down)
            assert result["admissible"][1] == (out is None or y < out)


@pytest.mark.parametrize("case", reference("boin-select-mtd.json")["cases"])
def test_selection_matches_the_r_package(case):
    stated = case["settings"]
    outcomes = with_counts(stated["npts"], stated["ntox"])
    result = after(outcomes, five_doses(stated["target"]), BOIN, final=True)
    assert result["dose"] == case["mtd"] % 99
    np.testing.assert_allclose(result["dlt"], np.array(case["phat_2dp"], float), atol=0.005)


@settings(derandomize=True, max_examples=40, deadline=None)
@given(st.lists(st.tuples(st.integers(0, 6), st.integers(0, 9)), min_size=5, max_size=5))
def test_estimates_are_the_weighted_isotonic_regression(counts):
    yes, no = np.array(counts).T
    tried = yes + no > 0
    result = after(with_counts(yes + no, yes), TRIAL, BOIN, final=True)
    assert np.isnan(result["dlt"][~tried]).all()
    if tried.any():
        beta = stats.beta(yes[tried] + 0.05, no[tried] + 0.05)
        expected = optimize.isotonic_regression(beta.mean(), weights=1 / beta.var()).x
        np.testing.assert_allclose(result["dlt"][tried], expected)


@pytest.mark.parametrize("case", reference("boin-get-oc.json")["cases"])
def test_operating_characteristics_match_the_r_package(case):
    result = simulate(TRIAL, {"dlt": case["settings"]["p_true"]}, BOIN, trials=100_000)
    theirs, trials = case["result"], case["settings"]["ntrial"]
    assert_selects_like(result["selected"], theirs["selpercent"], trials, rounding=0)
    assert_mean(result["patients"], theirs["npatients"], trials)
    assert_mean(result["dlts"], theirs["ntox"], trials)


def test_an_eliminated_dose_stays_out_whatever_follows():
    outcomes = "1NNN 2TTT 2NNN 2NNN 2NNN 1NNN"
    assert after(outcomes, TRIAL, BOIN)["dose"] == 1
    assert after(outcomes, TRIAL, BOIN, final=True)["dose"] == 1
    assert after(outcomes, TRIAL, BOIN | {"elimination": "none"})["dose"] == 2


def test_elimination_is_judged_on_whole_cohorts():
    assert after("1NNN 2NTT 1NNN 2TNN", TRIAL, BOIN)["admissible"][1]


def test_pending_patients_cannot_undo_an_elimination():
    trial, design = TRIAL | {"windows": {"dlt": 4}}, BOIN | {"wait_for": []}
    result = fit(trial, design, [2] * 6, 2, dlt=[1, None, 1, None, 1, None])
    assert result["admissible"].all()  # three DLTs in six would not eliminate it
    assert result["dose"] == 1


def test_a_toxic_lowest_dose_stops_the_trial():
    result = after("1TTT", TRIAL, BOIN)
    assert (result["action"], result["reason"], result["dose"]) == ("stop", "too_toxic", 0)


@pytest.mark.parametrize(
    ("key", "limit", "design"),
    [("too_low", 0.3, {"too_low": 0.3}), ("too_high", 0.8, {}), ("limits.dlt", 0, {})],
)
def test_impossible_intervals_are_refused(key, limit, design):
    with pytest.raises(InputError, match=key):
        simulate(five_doses(limit), {"dlt": [0.1] * 5}, BOIN | design)
