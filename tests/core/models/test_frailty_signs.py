"""A frailty posterior with a mode for each sign of the loading. The patients were simulated."""

import numpy as np
import pandas as pd
import pytest
from scipy import special, stats
from support.trials import REFERENCE, fit

PATIENTS = pd.read_csv(REFERENCE / "guo-yuan-two-modes.csv")
DOSES = np.array([0.1, 0.3, 0.5, 0.7, 0.9])
NAMES = ["response_log_baseline", "response_slope", "response_quadratic", "dropout_log_baseline"]
NAMES += ["dropout_slope", "frailty_sd", "dropout_loading"]


def log_posterior(draws):
    """With the frailty integrated out on a grid."""
    base, slope, quadratic, dropout_base, dropout_slope, sd, loading = draws.T[..., None, None]
    nodes, z = np.linspace(-4.5, 4.5, 37), DOSES[PATIENTS["dose_level"] - 1, None]
    log_hazards = {
        "response": base + slope * z + quadratic * z**2 + sd * nodes,
        "dropout": dropout_base + dropout_slope * z + loading * sd * nodes,
    }
    total = -(nodes**2) / 2
    for event, log_hazard in log_hazards.items():
        time = PATIENTS[[f"{event}_time"]].to_numpy()
        at_risk = np.fmin(time, PATIENTS[["follow_up"]].to_numpy())
        total = total + np.isfinite(time) * log_hazard - at_risk * np.exp(log_hazard)
    prior = 0.1 * (base + dropout_base - np.exp(base) - np.exp(dropout_base) - sd**-2)
    prior -= 1.2 * np.log(sd) + (slope**2 + quadratic**2 + dropout_slope**2) / 200
    return special.logsumexp(total, axis=2).sum(axis=1) + prior.ravel()


def log_mass(draws, sign):
    """Of one mode, by importance sampling. The chains' draws only shape the proposal."""
    own = draws[sign * draws[:, -1] > 0]
    proposal = stats.multivariate_t(own.mean(axis=0), np.cov(own.T), df=6, seed=1)
    x = proposal.rvs(4000)
    x = x[(x[:, 1] > 0) & (x[:, -2] > 0) & (sign * x[:, -1] > 0) & (abs(x[:, -1]) < 5)]
    return special.logsumexp(log_posterior(x) - proposal.logpdf(x))


def test_the_chains_give_each_sign_its_posterior_mass():
    trial = {"doses": list(DOSES), "time_unit": "month", "windows": {"dlt": 0, "response": 3}}
    trial["limits"] = {"dlt": 0.3, "response": 0.25}
    times = {event: PATIENTS[f"{event}_time"] for event in ("response", "dropout")}
    times["dlt"] = np.where(PATIENTS["dlt"], 0, np.nan)
    design = {"method": "frailty-dropout"}
    result = fit(trial, design, PATIENTS["dose_level"], PATIENTS["follow_up"], **times)
    draws = np.column_stack([result["model"].posterior()["parameters"][name] for name in NAMES])
    positive = special.expit(log_mass(draws, 1) - log_mass(draws, -1))
    assert 0.05 < positive < 0.95
    assert np.mean(draws[:, -1] > 0) == pytest.approx(positive, abs=0.03)
    assert result["r_hat"] < 1.01
