"""The frailty, time-to-event and EffTox posteriors, against references and importance sampling."""

import csv

import numpy as np
import pytest
from dosefind.core.models.frailty.marginal import marginal
from scipy import special, stats
from support.outcomes import after
from support.trials import REFERENCE, fit, reference, simulate

from dosefind.terms.events import EVENTS

LIMITS = {"dlt": 0.3, "response": 0.25}
WINDOWS = {"dlt": 1.5, "response": 3, "dropout": 3}
Z = np.array([0.3, 0.8, 1.4])
DOSES = [1, 1, 2, 2, 2, 3, 3, 2]
FOLLOW_UP = np.array([3, 0.4, 3, 2.2, 3, 0.9, 1, 0.5])
TIMES = {
    "dlt": [None, None, None, 0.6, None, 0.2, None, None],
    "response": [None, None, 0.7, 1.1, 2.5, None, 0.3, None],
    "dropout": [None, 0.4, None, 2.2, None, 0.9, None, None],
}
REGRESSION = {"coefficient_sd": 0.8, "baseline_shape": 2, "baseline_rate": 8}
FRAILTY = REGRESSION | {"variance_shape": 4, "variance_scale": 4, "largest_loading": 1.5}
DRAWS = 50_000


def trial_of(doses=Z, limits=LIMITS, dlt_window=1.5, unit="month", scale=1):
    windows = {"dlt": dlt_window * scale, "response": 3 * scale}
    return {"doses": list(doses), "limits": limits, "windows": windows, "time_unit": unit}


def reference_fit(name, design):
    with (REFERENCE / f"{name}.csv").open() as file:
        rows = list(csv.DictReader(file))
    given, binary = reference(f"{name}.json"), "dlt" in rows[0]
    for row in rows if binary else ():
        row["dlt_time"] = "0" if row["dlt"] == "1" else ""
    times = {e: [float(row[f"{e}_time"] or "nan") for row in rows] for e in WINDOWS}
    trial = trial_of(given["doses"], given["limits"], 0 if binary else 1.5)
    doses, follow_up = ([float(row[key]) for row in rows] for key in ("dose_level", "follow_up"))
    return fit(trial, design, [int(dose) for dose in doses], follow_up, 51, **times)


REFERENCES = [
    ("guo-yuan-18", "positive_slopes", {"method": "frailty-dropout"}),
    ("guo-yuan-18", "as_printed", {"method": "frailty-dropout", "positive_slopes": False}),
    ("informative-dropout-18", "as_printed", {"method": "frailty-three-events"}),
]


@pytest.mark.parametrize(("name", "reading", "design"), REFERENCES)
def test_live_fits_match_the_reference_sampler(name, reading, design):
    result = reference_fit(name, design)
    for key, expected in reference(f"{name}.json")[reading].items():
        assert result[key] == pytest.approx(expected, abs=0.01), key
    assert (result["dose"], result["reason"]) == (5, "explore")
    assert result["effective_draws"] > 20_000
    assert result["r_hat"] < 1.01


@pytest.mark.parametrize(
    ("method", "window"), [("frailty-dropout", 0), ("frailty-three-events", 1)]
)
def test_a_simulations_warm_started_fits_are_near_long_ones(method, window):
    trial, design = trial_of(dlt_window=window), {"method": method}
    dropout = {"rate": 0.3, "frailty_variance": 3.5}
    truth = {"dlt": [0.02, 0.1, 0.2], "response": [0.3, 0.4, 0.5], "dropout": dropout}
    result, errors = simulate(trial, truth, design, 30, trials=25, patients=True), []
    for k, size in enumerate(result["enrolled"]):
        doses, times = result["dose"][k, :size], result["times"][k, :size]
        times = {event: times[:, EVENTS.index(event)] for event in WINDOWS}
        times = {event: np.where(t < np.inf, t, np.nan) for event, t in times.items()}
        long = fit(trial, design | {"draws": 4000}, doses, 3, 30, live=False, final=True, **times)
        errors += list((result["estimates"][k, -1, 1] - long["response"])[: doses.max()])
    assert abs(np.mean(errors)) < 0.006
    assert np.std(errors) < 0.015


@pytest.mark.parametrize("case", reference("efftox-thall-2014.json")["cases"])
def test_efftox_matches_the_published_example(case):
    trial = {"doses": [1, 2, 4, 6.6, 10], "limits": {"dlt": 0.3, "response": 0.5}}
    result = after(case["outcomes"], trial, {"method": "efftox"})
    keys = {"response": "prob_eff", "dlt": "prob_tox", "utility": "utility"}
    keys |= {"p_effective": "pr_eff_above_hurdle", "p_safe": "pr_tox_below_hurdle"}
    for ours, theirs in keys.items():
        assert result[ours] == pytest.approx(case["independent_check"][theirs], abs=0.02)
    assert result["dose"] == case["next_dose"]


def weighted_hazard_draws(events, anchor):
    """Draws from the prior with their likelihoods, the frailty integrated out by quadrature."""
    rng = np.random.default_rng(1)
    nodes, weights = special.roots_hermitenorm(20 if anchor else 1)
    weights = weights / weights.sum()
    sd = np.sqrt(4 / rng.gamma(4, size=DRAWS))
    parameters, probabilities, log_likelihood = {"frailty_sd": sd} if anchor else {}, {}, 0
    for event in events:
        slope, quadratic = rng.normal(0, 0.8, (2, DRAWS, 1))
        log_baseline = np.log(rng.gamma(2, 1 / 8, (DRAWS, 1)))
        loading = 1 if event == anchor else rng.uniform(-1.5, 1.5, DRAWS)
        eta = log_baseline + slope * Z + quadratic * Z**2 * (event == "response")
        eta = (eta[:, :, None] + np.outer(loading * sd, nodes)[:, None]).astype(np.float32)
        probabilities[event] = -np.expm1(-WINDOWS[event] * np.exp(eta)) @ weights
        times, eta = np.array(TIMES[event], float), eta[:, np.array(DOSES) - 1]
        at_risk = np.fmin(times, np.minimum(FOLLOW_UP, WINDOWS[event])).astype(np.float32)
        log_likelihood += np.isfinite(times)[:, None] * eta - at_risk[:, None] * np.exp(eta)
        parameters[f"{event}_slope"] = slope[:, 0]
        parameters[f"{event}_log_baseline"] = log_baseline[:, 0]
        if anchor and event != anchor:
            parameters[f"{event}_loading"] = loading
    likelihood = (np.exp(log_likelihood) @ weights).prod(axis=1)
    return parameters, probabilities, likelihood / likelihood.sum()


def assert_agrees(result, parameters, probabilities, weights):
    error = 4.5 * np.sqrt((weights**2).sum() + 1 / 20_000)  # in posterior standard deviations
    posterior = result["model"].posterior()
    for name, values in parameters.items():
        draws = posterior["parameters"][name]
        assert draws.mean() == pytest.approx(weights @ values, abs=error * draws.std()), name
    for event, key in (("dlt", "p_safe"), ("response", "p_effective")):
        if (p := probabilities.get(event)) is not None:
            share = weights @ (p < LIMITS[event] if event == "dlt" else p > LIMITS[event])
            assert result[event] == pytest.approx(weights @ p, abs=0.2 * error)
            assert result[key] == pytest.approx(share, abs=0.5 * error)
            drawn = posterior["probabilities"][event].mean(axis=0)
            assert drawn == pytest.approx(result[event], abs=0.005)


@pytest.mark.parametrize(
    ("design", "events", "anchor"),
    [
        ({"method": "frailty-three-events"}, ["response", "dlt", "dropout"], "dropout"),
        ({"method": "frailty-dropout", "ignored_dropouts": 2}, ["response", "dropout"], "response"),
        ({"method": "frailty-dropout", "ignored_dropouts": 3}, ["response"], None),
        ({"method": "tte", "prior": REGRESSION}, ["response", "dlt"], None),
    ],
)
def test_hazard_models_match_importance_sampling(design, events, anchor):
    design = {"prior": FRAILTY, "positive_slopes": False} | design
    result = fit(trial_of(), design, DOSES, FOLLOW_UP, **TIMES)
    assert_agrees(result, *weighted_hazard_draws(events, anchor))
    assert ("frailty_sd" in result["model"].posterior()["parameters"]) == bool(anchor)


def test_efftox_with_a_strong_association_matches_importance_sampling():
    names = ["dlt_intercept", "dlt_slope", "response_intercept", "response_slope"]
    prior = {name: [0, 1] for name in [*names, "response_quadratic"]} | {"association": [0.5, 3]}
    outcomes = "1NNB 2BNNB 3BBN"
    rng = np.random.default_rng(1)
    draws = {name: rng.normal(*given, 300_000) for name, given in prior.items()}
    a, b, c, d, e, psi = (values[:, None] for values in draws.values())
    p = {"dlt": special.expit(a + b * Z), "response": special.expit(c + d * Z + e * Z**2)}
    t, r = p.values()
    link = t * (1 - t) * r * (1 - r) * (np.exp(psi) - 1) / (np.exp(psi) + 1)
    likelihood = ((t * r + link) ** [1, 2, 2] * ((1 - t) * (1 - r) + link) ** [2, 2, 1]).prod(
        axis=1
    )
    design = {"method": "efftox", "prior": prior, "dose_scale": "amount"}
    result = after(outcomes, trial_of(), design)
    assert_agrees(result, draws, p, likelihood / likelihood.sum())
    assert result["model"].posterior()["parameters"]["association"].mean() > 2


def test_a_fit_does_not_depend_on_the_units_of_dose_or_time():
    design, days = {"method": "frailty-three-events"}, 365.25 / 12
    times = {event: days * np.array(values, float) for event, values in TIMES.items()}
    trial = trial_of(1000 * Z, unit="day", scale=days)
    changed = fit(trial, design, DOSES, days * FOLLOW_UP, **times)
    original = fit(trial_of(), design, DOSES, FOLLOW_UP, **TIMES)
    for key in ("dlt", "response", "p_safe", "p_effective"):
        assert changed[key] == pytest.approx(original[key], abs=0.015)


def test_many_patients_recover_the_truth_that_ignoring_dropout_misses():
    rng, size = np.random.default_rng(1), 1500
    doses, frailty = rng.integers(1, 4, size), rng.normal(0, 1.9, size)
    times = {
        event: rng.exponential(1 / (0.2 * np.exp(loading * frailty)))
        for event, loading in (("dlt", 1), ("response", -1), ("dropout", 1))
    }
    times = {e: np.where(t < WINDOWS[e], t, np.nan) for e, t in times.items()}
    truth = float(marginal(np.log(0.6), 1.9))
    joint = fit(trial_of(), {"method": "frailty-three-events"}, doses, 3, **times)
    naive = fit(trial_of(), {"method": "tte"}, doses, 3, **times)
    assert joint["response"].mean() == pytest.approx(truth, abs=0.035)
    assert naive["response"].mean() > truth + 0.1
    assert joint["r_hat"] < 1.05


@pytest.mark.parametrize("s", [0, 0.05, 0.4, 1, -1.9, 5, 40, 500])
def test_the_marginal_probability_matches_quadrature(s):
    x = np.linspace(-9, 6, 61) * np.sqrt(1.645 + s * s)
    z = np.linspace(-8, 8, 40_001)
    given = -np.expm1(-np.exp(np.minimum(x[:, None] + s * z, 50)))
    assert marginal(x, s) == pytest.approx(given @ stats.norm.pdf(z) * (z[1] - z[0]), abs=1.5e-3)
