"""The BLRM's quadrature, against the reference fits and a plain dense grid."""

import numpy as np
import pytest
from support.blrm import fit_counts, plain_fit
from support.trials import reference

FITS = [case for case in reference("blrm.json")["cases"] if case["settings"]["kind"] == "fit"]


def chances(case, live):
    fit, model = fit_counts(case, live=live, final=True)
    details = model.details()
    return np.array([details["p_under"], 1 - details["p_over"], fit.estimate[0]])


@pytest.mark.parametrize(("live", "error"), [(True, 2e-5), (False, 3e-4)])
@pytest.mark.parametrize("case", FITS, ids=lambda case: case["settings"]["name"])
def test_the_reference_fits(case, live, error):
    fit, model = fit_counts(case["settings"], live=live)
    details, posterior, wanted = model.details(), model.posterior(), case["result"]
    risks, weights = posterior["probabilities"]["dlt"], posterior["weights"]
    summary = list(posterior["summary"].values())
    found = {name.removeprefix("p_"): values for name, values in details.items()} | {
        "mean": fit.estimate[0],
        "sd": np.sqrt(weights @ (risks - weights @ risks) ** 2),
        "q025": details["dlt_lower"],
        "median": details["dlt_median"],
        "q975": details["dlt_upper"],
        "parameter_means": summary[:2],
        "posterior_weights": summary[2:],
    }
    for name in wanted.keys() - {"next_dose", "jags", "published", "expected_loss"}:
        assert found[name] == pytest.approx(wanted[name], abs=error), name


def random_case(seed):
    """Mixtures, from no patients to 300, with outcomes that may contradict the model."""
    random = np.random.default_rng(seed)
    count = random.integers(1, 9)
    doses = np.cumprod(random.uniform(1.1, 3, count)).round(3).tolist()
    patients = random.multinomial([0, 3, 12, 30, 300][seed % 5], random.dirichlet([0.4] * count))
    risks = [np.sort(random.beta(1, 2.5, count)), 0, 1, random.random(count)][seed % 4]
    return {
        "doses": doses,
        "reference_dose": random.choice(doses) * random.uniform(0.5, 4),
        "prior": [
            {
                "weight": weight,
                "mean": [random.uniform(-4, 2), random.uniform(-1, 1)],
                "sd": [random.uniform(0.3, 4), random.uniform(0.2, 1.5)],
                "corr": random.uniform(-0.95, 0.95),
            }
            for weight in random.dirichlet([1] * random.integers(1, 3))
        ],
        "cuts": [0.16, 0.33],
        "patients": patients.tolist(),
        "dlts": random.binomial(patients, risks).tolist(),
        "pending": [[random.choice(doses), random.random()] for _ in range([0, 0, 6][seed % 3])],
    }


@pytest.mark.parametrize("seed", range(20))
def test_random_fits_match_a_dense_grid(seed):
    case = random_case(seed)
    below, means, _ = plain_fit(case)
    assert chances(case, live=True) == pytest.approx(np.vstack([below, means]), abs=3e-4)


def test_a_simulated_fit_is_as_good_as_a_live_one():
    for case in map(random_case, range(20, 120)):
        assert chances(case, live=False) == pytest.approx(chances(case, live=True), abs=3e-4)


@pytest.mark.parametrize("live", [True, False])
def test_a_narrow_peak_is_found_under_a_very_wide_prior(live):
    """The data fix the slope so well that the two priors give nearly the same posterior."""
    case = {"doses": [3, 5, 14, 48], "reference_dose": 5, "cuts": [0.23, 0.33]}
    case |= {"patients": [70, 690, 2100, 150], "dlts": [3, 116, 366, 97]}
    prior = {"weight": 1, "mean": [-2.6, 0.46], "corr": 0}
    below, means, _ = plain_fit(case | {"prior": [prior | {"sd": [0.08, 1.5]}]})
    for sd in (4, 6.2, 10):
        found = chances(case | {"prior": [prior | {"sd": [0.08, sd]}]}, live)
        assert found == pytest.approx(np.vstack([below, means]), abs=1e-3)
