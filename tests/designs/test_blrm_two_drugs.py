"""The BLRM for two drugs: its posterior, its safety and its settings."""

import numpy as np
import pytest
from scipy.special import logit
from support.blrm import fit_counts
from support.grids import grid_study
from support.two_drug_blrm import CASES, fit_pairs, plain_posterior, tempered_risks

from dosefind.core.engine import build_clock
from dosefind.study.cells import expand
from dosefind.study.loading import load_study
from dosefind.terms.errors import InputError

PLAIN = CASES[4]["settings"]
ROBUST = [
    {"weight": 0.8, "mean": [-3.5, 0.3], "sd": [0.4, 0.3], "corr": -0.4},
    {"weight": 0.2, "mean": [-1, 0], "sd": [2, 1], "corr": 0.3},
]


def cell_of(design=None, **changes):
    (cell,) = expand(load_study(grid_study({"method": "blrm"} | (design or {}), **changes)))
    return cell


@pytest.mark.parametrize("case", CASES, ids=lambda case: case["settings"]["name"])
def test_a_live_fit_matches_the_reference(case):
    fit, model, at = fit_pairs(case["settings"])
    wanted = case["result"]["importance_sampling"]
    assert fit.estimate[0][at] == pytest.approx(wanted["mean"], abs=0.01)
    for name in ("under", "target", "over"):
        assert fit.details[f"p_{name}"][at] == pytest.approx(wanted[name], abs=0.01)
    assert model.posterior()["summary"]["eta"] == pytest.approx(wanted["eta_mean"], abs=0.01)
    for place, over in zip(at, wanted["over"], strict=True):
        is_the_start = fit.reason == "first_dose" and place + 1 == fit.dose
        assert fit.admissible[place] == (over <= 0.25 or is_the_start) or not fit.dose
    assert fit.r_hat < 1.01
    assert fit.effective_draws > 40_000


@pytest.mark.parametrize("case", [CASES[0], CASES[5]], ids=["pooled", "300 patients"])
def test_simulated_fits_are_unbiased(case):
    found = []
    for seed in range(40):
        _, model, at = fit_pairs(case["settings"], live=False, seed=seed)
        found.append(model.details()["p_over"][at])
    wanted = case["result"]["importance_sampling"]["over"]
    assert np.mean(found, axis=0) == pytest.approx(wanted, abs=0.01)
    assert np.std(found, axis=0).max() < 0.02


@pytest.mark.parametrize("draws", [512, 1000, 4096])
def test_diagnostics_leave_the_draws_alone(draws):
    """1,000 draws end part of the way through one of the sampler's blocks."""
    (fit, model, _), (_, plain, _) = (
        fit_pairs(PLAIN, live=False, diagnose=diagnose, draws=draws) for diagnose in (True, False)
    )
    risks = model.posterior()["probabilities"]["dlt"]
    assert draws <= len(risks) < draws + 16
    assert np.array_equal(risks, plain.posterior()["probabilities"]["dlt"])
    assert fit.estimate[0] == pytest.approx(risks.mean(axis=0), abs=1e-5)
    assert fit.effective_draws > draws / 5


def test_mixtures_and_pending_patients_match_importance_sampling():
    case = PLAIN | {
        "prior_a": ROBUST,
        "prior_b": ROBUST[::-1],
        "prior_eta": {"mean": 0.4, "sd": 0.8},
        "data": [[5, 0, 4, 1], [0, 25, 3, 0], [5, 25, 3, 1]],
        "pending": [[5, 50, 0.9], [5, 50, 0.5], [10, 25, 0.1], [10, 25, 0]],
    }
    fit, model, at = fit_pairs(case)
    weights, risks, parts = plain_posterior(case)
    assert fit.estimate[0][at] == pytest.approx(weights @ risks, abs=0.005)
    assert fit.details["p_over"][at] == pytest.approx(weights @ (risks > 0.33), abs=0.01)
    assert weights @ (risks < fit.details["dlt_median"][at]) == pytest.approx(0.5, abs=0.01)
    summary = model.posterior()["summary"]
    for drug, part in zip("ab", parts, strict=True):
        assert summary[f"weight_{drug}_1"] == pytest.approx(weights @ (part == 0), abs=0.01)


def test_one_drug_alone_has_the_one_drug_posterior():
    doses, patients, dlts = [2.5, 5, 10], [3, 6, 3], [0, 1, 2]
    data = [[dose, 0, n, y] for dose, n, y in zip(doses, patients, dlts, strict=True)]
    case = PLAIN | {"prior_a": ROBUST, "data": data, "at": [[2.5, 0], [5, 0], [10, 0], [5, 50]]}
    fit, _, at = fit_pairs(case)
    alone = {"doses": doses, "patients": patients, "dlts": dlts, "cuts": case["cuts"]}
    exact, _ = fit_counts(alone | {"reference_dose": 10, "prior": ROBUST})
    assert fit.details["p_over"][at[:3]] == pytest.approx(exact.details["p_over"], abs=0.01)


def test_historical_patients_count_as_the_trials_own():
    case = CASES[0]["settings"]
    rows = [{"dose": [a, b], "patients": n, "dlts": y} for a, b, n, y in case["data"]]
    fit, _, at = fit_pairs(case | {"data": []}, historical=rows)
    wanted = CASES[0]["result"]["importance_sampling"]["over"]
    assert fit.details["p_over"][at] == pytest.approx(wanted, abs=0.01)


@pytest.mark.parametrize(
    "data",
    [
        [[5, 50, 300, 75]],
        [[5, 50, 300, 300]],
        [[10, 50, 300, 0]],
        [[2.5, 25, 150, 140], [10, 50, 150, 3]],
    ],
    ids=["one pair", "all DLTs", "no DLTs", "risk falls"],
)
def test_300_patients_are_fitted_closely(data):
    case = PLAIN | {"data": data, "at": [row[:2] for row in data] + PLAIN["at"]}
    fit, _, at = fit_pairs(case)
    assert fit.r_hat < 1.01
    assert fit.effective_draws > 40_000
    assert fit.estimate[0][at] == pytest.approx(tempered_risks(case).mean(axis=0), abs=0.01)


def test_the_safeguards_keep_risk_from_falling():
    case = PLAIN | {"prior_eta": {"mean": -4, "sd": 2}, "data": [[10, 50, 12, 0], [2.5, 25, 6, 2]]}
    risks = {}
    for safeguards in ("none", "standard"):
        fit, model, at = fit_pairs(case, safeguards=safeguards)
        risks[safeguards] = model.posterior()["probabilities"]["dlt"][:, at].reshape(-1, 2, 3)
    assert np.diff(risks["none"].mean(axis=0), axis=1).min() < -0.01
    greatest = np.maximum.accumulate(np.maximum.accumulate(risks["none"], axis=1), axis=2)
    assert np.array_equal(risks["standard"], greatest)
    assert fit.details["p_over"][at] == pytest.approx((greatest > 0.33).mean(axis=0).ravel())
    assert cell_of({"safeguards": "none"}).settings.risk_may_fall
    assert not cell_of({"safeguards": "standard"}).settings.risk_may_fall


def test_by_default_the_reference_doses_together_are_mid_target():
    (_, a, *_), (_, b, *_) = (x[0] for x in cell_of().spec.design.parameters["priors"])
    assert np.log(np.exp(a) + np.exp(b) + np.exp(a + b)) == pytest.approx(logit(0.245), abs=1e-3)


@pytest.mark.parametrize("method", ["blrm", "tite-blrm"])
def test_a_trial_does_not_depend_on_those_before_it(method):
    cell = cell_of({"method": method}, trial={"windows": {"dlt": 3}})
    whole, last = build_clock(cell.spec).run(1, 0, 12), build_clock(cell.spec).run(1, 8, 4)
    assert len(set(whole["selected"])) > 1
    for name in ("selected", "enrolled", "duration"):
        assert np.array_equal(whole[name][8:], last[name])


def test_a_toxic_grid_stops_with_no_dose():
    cell = cell_of(scenarios={"s": {"dlt": [[1.0] * 3] * 3}})
    trials = build_clock(cell.spec).run(1, 0, 5)
    assert trials["enrolled"].tolist() == [3] * 5
    assert not trials["selected"].any()


def test_the_design_describes_itself():
    cell = cell_of({"historical": [{"dose": [15, 0], "patients": 9, "dlts": 1}]})
    design, trial = cell.settings, cell.trial
    text = design.describe_model(trial, 18)
    assert "For b, the reference dose d* is 100" in text
    assert "9 earlier patients" in text
    assert r"\frac{2 u}{1 + u}" in " ".join(design.equations(trial, 18))
    earlier, prior, cohorts = (rows for _, rows in design.notes(trial, 18))
    assert earlier[1] == ["15", "0", "9", "1"]
    assert len(prior) == 10
    assert {"escalate", "stop"} <= {row[1] for row in cohorts}
    steep = cell_of({"interaction": "linear", "reference_doses": [10, 10]})
    assert "near 0 or 1" in " ".join(steep.settings.cautions(trial, None))


@pytest.mark.parametrize(
    ("design", "message"),
    [
        ({"reference_dose": 10}, "reference_dose.*is for one drug"),
        ({"prior": {"guess": 0.2}}, "prior.*is for one drug"),
        ({"prior_b": {"mean": [0, 0]}}, "reference_doses.*is missing"),
        ({"prior_b": ROBUST[:1], "reference_doses": [1, 1]}, "prior_b.*sum to 0.8"),
        ({"reference_doses": [0.01, 100]}, "reference_doses.*one unit"),
        ({"historical": [{"dose": [0, 0], "patients": 3, "dlts": 0}]}, "neither drug"),
        ({"historical": [{"dose": [1, 0], "patients": 3, "dlts": 4}]}, "more DLTs than patients"),
    ],
)
def test_bad_settings_are_refused(design, message):
    with pytest.raises(InputError, match=message):
        cell_of(design)


@pytest.mark.parametrize(
    ("trial", "message"),
    [({}, "prior_eta.*is for a grid"), ({"dose_order": [[1, 2], [1, 3]]}, "use pocrm")],
)
def test_a_list_of_doses_is_not_two_drugs(trial, message):
    with pytest.raises(InputError, match=message):
        cell_of(
            {"prior_eta": {"sd": 2}},
            trial={"doses": [1, 2, 3]} | trial,
            scenarios={"s": {"dlt": [0.1, 0.2, 0.3]}},
        )
