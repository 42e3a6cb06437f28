"""The illness-death posterior against Stan, and against importance sampling from the prior."""

import numpy as np
import pandas as pd
import pytest
from scipy.integrate import quad
from scipy.optimize import minimize
from support.helman import TRIAL, log_likelihood
from support.trials import REFERENCE, fit, reference, study_of

from dosefind.terms.events import SEQUENCES, outcomes_of
from dosefind.truth.multistate import transition_probabilities

NAMES = ("alpha", "lambda1", "lambda2", "beta1", "beta2")


def fit_file(size, live=True, seed=1, **design):
    table = pd.read_csv(REFERENCE / f"illness-death-{size}.csv")
    times = {"reduction": table["reduction_time"], "dlt": table["dlt_time"]}
    design |= {"method": "illness-death"}
    return fit(
        TRIAL, design, table["dose_level"], table["follow_up"], live=live, seed=seed, **times
    )


def patients_for(events):
    first, second = SEQUENCES[events]
    twice = {first[0]: 4.0, second: 15.0} if second else {first[0]: 4.0}
    return [
        (1, 52, {}),
        (1, 45, {first[-1]: 30.0}),
        (2, 40, twice),
        (2, 33, twice | {"dlt": 33.0}),
        (3, 9, {"dlt": 9.0}),
        (3, 21, {first[-1]: 2.0, "dlt": 21.0}),
        (2, 20, {}),
        (3, 6, {}),
    ]


def fit_patients(events, live=True, seed=1, **design):
    doses, follow_up, times = zip(*patients_for(events), strict=True)
    columns = {name: [own.get(name) for own in times] for name in outcomes_of(events)}
    design |= {"method": "illness-death", "events": events}
    return fit(TRIAL, design, doses, follow_up, live=live, seed=seed, **columns)


def plain_log_likelihood(events, p):
    return log_likelihood(
        events, patients_for(events), p, lambda a, b: b ** p["alpha"] - a ** p["alpha"]
    )


def prior_draws(prior, hazard, count=600_000):
    normal = np.random.default_rng(1).normal
    uniform = np.random.default_rng(2).uniform
    p = {"alpha": normal(1, 0.3, count), "beta1": normal(0.5, 2**0.5, count)}
    p |= {"lambda1": normal(0.2, 0.2, count), "lambda2": normal(0.1, 0.2, count)}
    p["beta2"] = normal(0, 1, count)
    if hazard == "constant":
        p["alpha"] = np.ones(count)
    if prior == "uniform":
        p |= {name: uniform(0, 0.5, count) for name in ("lambda1", "lambda2")}
        p["beta1"] = uniform(-4, 4, count)
    if isinstance(prior, dict):
        settings = study_of(TRIAL, {"method": "illness-death", "prior": prior}).settings
        centres = settings.designs["d"].parameters(settings.trial, 30)["prior"]
        p["alpha"] = normal(0.8, 0.4, count)
        for name, belief in (("lambda1", centres["first"]), ("lambda2", centres["dlt"])):
            total = np.exp(normal(belief["mean"], belief["precision"] ** -0.5, count))
            p[name] = total / 52 ** p["alpha"]
    allowed = (p["alpha"] > 0) & (p["lambda2"] > 0) & (p["lambda2"] < p["lambda1"])
    return {name: values[allowed] for name, values in p.items()}


@pytest.mark.parametrize("size", [18, 45])
@pytest.mark.parametrize("plug_in", ["median", "mean"])
def test_fits_match_stan(size, plug_in):
    stan, ours = reference(f"illness-death-{size}.json"), fit_file(size, plug_in=plug_in)
    draws = ours["model"].posterior()["probabilities"]
    for outcome in ("reduction", "dlt"):
        assert ours[outcome] == pytest.approx(stan[f"{outcome}_at_{plug_in}"], abs=0.01)
        assert draws[outcome].mean(axis=0) == pytest.approx(stan[f"{outcome}_mean"], abs=0.01)


@pytest.mark.parametrize("size", [18, 45])
def test_a_simulated_fit_is_as_precise_as_1000_independent_draws(size):
    exact = fit_file(size)["model"].posterior()["parameters"]
    fits = [fit_file(size, live=False, seed=seed, plug_in="mean") for seed in range(300)]
    means = pd.DataFrame([one["model"].posterior()["summary"] for one in fits])
    for name, draws in exact.items():
        assert draws.var() / means[name].var() > 1000
        assert means[name].mean() == pytest.approx(draws.mean(), abs=0.02 * draws.std())
    assert np.mean([one["effective_draws"] for one in fits]) > 1000


@pytest.mark.parametrize(
    "design",
    [{}, {"prior": "uniform"}, {"prior": {"best_guess": 3}}, {"events": "two-reductions"}],
    ids=str,
)
def test_the_pools_of_a_simulated_fit_bias_neither_its_medians_nor_its_tails(design):
    """A live fit renews its pools at every block, and a simulated fit never does."""
    design = {"events": "reduction"} | design
    exact = fit_patients(**design)["model"].posterior()["parameters"]
    fits = [fit_patients(**design, live=False, seed=k)["model"].posterior() for k in range(150)]
    for name, draws in exact.items():
        low, high = np.quantile(draws, [0.05, 0.95])
        outside = [
            [(one["parameters"][name] < low).mean(), (one["parameters"][name] > high).mean()]
            for one in fits
        ]
        assert np.mean(outside, axis=0) == pytest.approx(0.05, abs=0.005), name
        if name != "beta2":  # whose estimate is a difference of two medians
            below = np.searchsorted(np.sort(draws), [one["summary"][name] for one in fits])
            shares = below / len(draws)
            assert shares.mean() == pytest.approx(0.5, abs=0.01), name
            assert 0.25 / shares.var() > 1000, name  # as precise as so many independent draws


@pytest.mark.parametrize("events", SEQUENCES)
def test_the_plain_likelihood_matches_numerical_integration(events):
    p = dict(zip(NAMES, (0.7, 0.1, 0.04, -0.3, 0.5), strict=True))
    integrated = log_likelihood(
        events, patients_for(events), p, lambda a, b: quad(lambda t: 0.7 * t**-0.3, a, b)[0]
    )
    assert plain_log_likelihood(events, p) == pytest.approx(integrated)


@pytest.mark.parametrize(
    ("events", "prior", "hazard"),
    [
        *((events, "uninformative", "weibull") for events in SEQUENCES),
        ("reduction", "uninformative", "constant"),
        ("reduction", "uniform", "constant"),
        ("two-reductions", "uniform", "weibull"),
        ("reduction", {"best_guess": 3}, "weibull"),
    ],
)
def test_posterior_matches_importance_sampling(events, prior, hazard):
    p = prior_draws(prior, hazard)
    with np.errstate(divide="ignore"):  # a hazard can underflow far out in the prior
        log_weight = plain_log_likelihood(events, p)
    weight = np.exp(log_weight - log_weight.max())
    ours = fit_patients(events, prior=prior, hazard=hazard)["model"].posterior()["parameters"]
    for name, draws in ours.items():
        mean = np.average(p[name], weights=weight)
        sd = np.average((p[name] - mean) ** 2, weights=weight) ** 0.5
        assert draws.mean() == pytest.approx(mean, abs=0.05 * sd + 1e-9)
        assert draws.std() == pytest.approx(sd, rel=0.06, abs=1e-9)


@pytest.mark.parametrize("events", SEQUENCES)
def test_estimates_are_the_probabilities_at_the_point_estimate(events):
    ours = fit_patients(events)
    point = ours["model"].posterior()["summary"]
    if events == "reduction-or-interruption":  # two of each, with a flat prior on the share
        point["reduction_share"] = 0.5
    for dose in range(1, 6):
        exact = transition_probabilities(point, dose_level=dose, until=52, events=events)
        for outcome in outcomes_of(events):
            assert ours[outcome][dose - 1] == pytest.approx(exact[outcome], abs=2e-4)


def test_map_is_the_mode():
    def minus_log_posterior(x):
        if min(x[:3]) <= 0 or x[2] >= x[1]:
            return np.inf
        prior = (((x - [1, 0.2, 0.1, 0.5]) / [0.3, 0.2, 0.2, 2**0.5]) ** 2).sum() / 2
        return prior - plain_log_likelihood("reduction", dict(zip(NAMES, (*x, 0), strict=True)))

    best = minimize(minus_log_posterior, [1, 0.1, 0.05, 0], method="Nelder-Mead", tol=1e-8)
    point = fit_patients("reduction", plug_in="map")["model"].posterior()["summary"]
    assert minus_log_posterior(np.array(list(point.values()))) == pytest.approx(best.fun, abs=1e-3)
