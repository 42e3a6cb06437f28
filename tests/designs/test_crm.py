import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats
from support.outcomes import after, five_doses
from support.quadrature import power_posterior
from support.trials import fit, reference, selection, simulate

from dosefind.designs.crm import Indifference
from dosefind.terms.errors import InputError

SKELETON = [0.05, 0.12, 0.25, 0.4, 0.55]
CRM = {"method": "crm", "skeleton": SKELETON}
TITE = CRM | {"method": "tite-crm"}
TRIAL = five_doses(0.25)
LATE = TRIAL | {"windows": {"dlt": 6}}
FITS = reference("dfcrm-crm.json")["cases"] + reference("dfcrm-titecrm.json")["cases"]


def fit_case(stated, **options):
    design = {key: stated[key] for key in ("skeleton", "model", "prior_sd")}
    design |= {"method": "tite-crm", "weights": stated["scheme"]} if "scheme" in stated else CRM
    window = stated.get("obswin", 1)
    follow_up = stated.get("followup", [window] * len(stated["level"]))
    dlt = [time if had else None for time, had in zip(follow_up, stated["tox"], strict=True)]
    trial = five_doses(stated["target"]) | {"windows": {"dlt": window}}
    return fit(trial, design, stated["level"], follow_up, dlt=dlt, **options)


@pytest.mark.parametrize("case", FITS, ids=lambda case: case["name"])
def test_fits_match_dfcrm_or_the_grid_where_it_fails(case):
    result = fit_case(case["settings"])
    posterior = result["model"].posterior()
    beta, weights = posterior["parameters"]["beta"], posterior["weights"]
    mean = weights @ beta
    expected = case["result" if case["peer_is_trustworthy_here"] else "independent_grid_check"]
    assert mean == pytest.approx(expected["estimate"], abs=1e-6)
    assert weights @ (beta - mean) ** 2 == pytest.approx(expected["post_var"], abs=1e-5)
    np.testing.assert_allclose(
        weights @ posterior["probabilities"]["dlt"],
        case["independent_grid_check"]["posterior_mean_ptox"],
        atol=1e-6,
    )
    if case["peer_is_trustworthy_here"]:
        np.testing.assert_allclose(result["dlt"], expected["ptox"], atol=1e-6)
        assert result["model_dose"] == expected["recommended"]


@pytest.mark.parametrize("case", FITS, ids=lambda case: case["name"])
def test_the_coarser_fits_of_a_simulation_agree(case):
    stated = case["settings"]
    coarse = fit_case(stated, live=False, size=len(stated["level"]) + 1)
    np.testing.assert_allclose(coarse["dlt"], fit_case(stated)["dlt"], atol=1e-4)


@pytest.mark.parametrize("case", reference("dfcrm-getprior.json")["cases"])
def test_calibrated_skeletons_match_dfcrm(case):
    stated = case["settings"]
    rule = Indifference(halfwidth=stated["halfwidth"], prior_mtd=stated["prior_mtd"])
    found = rule.skeleton(stated["target"], stated["n_doses"], stated["intercept"])
    np.testing.assert_allclose(found, case["skeleton"], atol=1e-10)


@pytest.mark.parametrize("doses", [1, 2, 10, 64])
def test_the_default_skeleton_rises_for_any_number_of_doses(doses):
    skeleton = Indifference().skeleton(0.25, doses)
    assert (np.diff([1e-4, *skeleton, 0.9]) > 0).all()


@pytest.mark.parametrize(("name", "design"), [("crmsim", CRM), ("titesim", TITE)])
def test_operating_characteristics_match_dfcrm(name, design):
    (case,) = reference(f"dfcrm-{name}.json")["cases"]
    trial = LATE | {"accrual": {"pattern": "fixed", "mean_gap": 1.5}}
    truth = {"dlt": case["settings"]["p_true"], "onset": {"distribution": "uniform"}}
    result, expected = simulate(trial, truth, design, trials=10_000), case["result"]
    # The reference has 1,000 trials, and the extreme doses are selected in a handful of them.
    for ours, theirs in zip(selection(result) / 100, expected["selection"], strict=True):
        assert stats.binomtest(round(1000 * theirs), 1000, ours).pvalue > 0.001
    for ours, theirs in (("patients", "mean_n"), ("dlts", "mean_tox")):
        error = result[ours].std(0) / np.sqrt(1000)
        assert (abs(result[ours].mean(0) - expected[theirs]) < 3 * error).all()


patients = st.lists(st.tuples(st.integers(1, 5), st.booleans(), st.floats(0, 1)), max_size=25)


@settings(derandomize=True, max_examples=30, deadline=None)
@given(patients, st.sampled_from([0.3, 1.16, 4]), st.sampled_from([None, 3, 0]))
def test_posterior_and_tail_probabilities_match_plain_quadrature(rows, sd, intercept):
    doses, events, shares = np.array(rows, float).reshape(-1, 3).T
    design = TITE | {"prior_sd": sd}
    design |= {} if intercept is None else {"model": "logistic", "intercept": intercept}
    result = fit(LATE, design, doses.astype(int), 6 * shares, dlt=np.where(events, 0, np.nan))
    beta, weights, p, _ = power_posterior(SKELETON, doses, events, shares, sd, intercept)
    plugged = [np.interp(weights @ beta, beta, column) for column in p.T]
    np.testing.assert_allclose(result["dlt"], plugged, atol=1e-5)
    np.testing.assert_allclose(result["p_safe"], weights @ (p < 0.25), atol=2e-3)


@pytest.mark.parametrize("follow_up", [6, 5.9])
def test_thousands_of_patients_complete_or_pending(follow_up):
    events = np.arange(5000) % 4 == 0
    result = fit(LATE, TITE, [3] * 5000, follow_up, dlt=np.where(events, 1, np.nan))
    assert result["dlt"][2] == pytest.approx(0.25 * 6 / follow_up, abs=2e-4)


def test_only_the_crm_holds_the_dose_after_a_dlt():
    outcomes = "1NNNNNNNN 2NNNNNNNT"
    assert after(outcomes, LATE, CRM)["reason"] == "after_dlt"
    assert after(outcomes, LATE, TITE)["dose"] == 3


def test_steps_count_from_the_last_dose_and_the_selection_is_free():
    assert after("1N 2N 3N 4N 1N", TRIAL, CRM)["dose"] == 2
    assert after("1NNNNNN", TRIAL, CRM, final=True)["dose"] > 2


def test_a_target_with_no_limit_gives_no_safety_probability():
    assert np.isnan(after("1N", {"doses": [1, 2, 3, 4, 5]}, CRM | {"target": 0.2})["p_safe"]).all()


@pytest.mark.parametrize(
    ("design", "message"),
    [
        (CRM | {"skeleton": [0.1, 0.2]}, "one for each dose"),
        (CRM | {"skeleton": {"prior_mtd": 6}}, "from 1 to 5"),
        (CRM | {"skeleton": {"halfwidth": 0.3}}, "too wide"),
        (TITE, "windows.dlt"),
    ],
)
def test_bad_settings_are_refused(design, message):
    with pytest.raises(InputError, match=message):
        simulate(TRIAL, {"dlt": SKELETON}, design)
