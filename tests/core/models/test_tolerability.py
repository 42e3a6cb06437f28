"""The tolerability model and its sampler, against a plain version in NumPy and SciPy."""

import numpy as np
import pytest
from support.trials import fit, study_of

from benchmarks.fits import Patients
from benchmarks.tolerability.plain import GRID, TRIAL, Plain
from dosefind.core.engine import build_protocol
from dosefind.core.models.tolerability.model import Hazards
from dosefind.terms.events import SEQUENCES

UNEQUAL = TRIAL | {"windows": {"dlt": 8, "reduction": 24, "second_reduction": 40}}
CASES = [*((events, TRIAL) for events in SEQUENCES), ("two-reductions", UNEQUAL)]
DOSES = np.repeat([1, 2, 3, 4, 5, 4, 3, 3], 3)


def models(trial, events="reduction", **design):
    settings = study_of(trial, {"method": "tolerability", "events": events} | design).settings
    design = settings.designs["d"]
    compiled = Hazards(**design.parameters(settings.trial, 30)["model"])
    return Plain(design, settings.trial), compiled


def risks_of(compiled, names, p):
    rows = ([p[f"{name}_{part}"] for name in names] for part in ("slope", "log_hazard"))
    return dict(zip(names, compiled.probabilities(p["shape"], p["relief"], *rows), strict=True))


def patients(plain, doses, seed):
    """A trial in progress, from parameters a little above the prior's centre."""
    random = np.random.default_rng(seed)
    p = {name: np.quantile(values, 0.7) for name, values in plain.prior(random, 99).items()}
    p["order"] = min(len(plain.places), 2)
    horizon = max(plain.windows.values())
    follow_up = np.minimum(horizon, np.linspace(1.5, 0.05, len(doses)) * horizon)
    times = plain.times(p, doses, random)
    return follow_up, {name: np.where(t <= follow_up, t, np.inf) for name, t in times.items()}


def sampled(trial, doses, follow_up, times, events="reduction", **options):
    times = {name: np.where(np.isinf(t), np.nan, t) for name, t in times.items()}
    design = {"method": "tolerability", "events": events, "overdose_control": 0.99}
    return fit(trial, design, doses, follow_up, **options, **times)


@pytest.mark.parametrize(("events", "trial"), CASES)
def test_the_probabilities_are_those_of_a_matrix_exponential(events, trial):
    plain, compiled = models(trial, events)
    p = plain.prior(np.random.default_rng(1), 150)
    p["dlt_log_hazard"][:50] += np.linspace(-12, 8, 50)
    found = risks_of(compiled, plain.names, p)
    for level in (1, 5):
        for name, expected in plain.risks(p, level).items():
            np.testing.assert_allclose(found[name][:, level - 1], expected, atol=2e-4)


@pytest.mark.parametrize(("events", "trial"), CASES)
def test_the_dlt_risk_rises_with_dose_in_every_draw(events, trial):
    plain, compiled = models(trial, events)
    p = plain.prior(np.random.default_rng(2), 5000)
    p["dlt_slope"] /= 10  # a steep rise in reductions must not be able to hide a shallow one
    assert np.diff(risks_of(compiled, plain.names, p)["dlt"]).min() > -1e-5


@pytest.mark.parametrize(("events", "trial"), CASES)
def test_the_posterior_is_that_of_weighted_prior_draws(events, trial):
    plain, compiled = models(trial, events)
    follow_up, times = patients(plain, DOSES, seed=3)
    assert sum(np.isfinite(t).sum() for t in times.values()) > 5
    p = plain.prior(np.random.default_rng(4), 150_000)
    log_weights = plain.log_likelihood(p, DOSES, follow_up, times)
    weights = np.exp(log_weights - log_weights.max())
    weights /= weights.sum()
    error = 4 * np.sqrt(weights @ weights + 1 / 30_000)  # four standard errors, in posterior sds
    assert error < 0.15

    found = sampled(trial, DOSES, follow_up, times, events)
    assert found["r_hat"] < 1.01
    for name, draws in found["model"].posterior()["parameters"].items():
        mean = weights @ p[name]
        sd = np.sqrt(weights @ (p[name] - mean) ** 2)
        assert draws.mean() == pytest.approx(mean, abs=error * sd), name
        assert draws.std() == pytest.approx(sd, rel=error), name
    risks = risks_of(compiled, plain.names, p)
    within = np.all([risks[k] <= x for k, x in trial["limits"].items() if k in risks], axis=0)
    tolerable = weights @ np.logical_and.accumulate(within, axis=1)
    np.testing.assert_allclose(found["p_safe"], tolerable, atol=error / 2)
    for name, draws in risks.items():
        np.testing.assert_allclose(found[name], weights @ draws, atol=error / 5)


TWO_LOWEST = TRIAL | {"doses": [1] * 5, "dose_order": [[1, 3, 5], [2, 3], [2, 4]]}


@pytest.mark.parametrize(
    ("trial", "doses", "design"),
    [
        (GRID, [1, 2, 4, 3, 7, 3, 7, 5], {}),
        (GRID, [1, 2, 4, 3, 7, 3, 7, 5], {"events": "two-reductions"}),
        (GRID, [1, 4, 7, 5, 2, 3, 6, 8], {"order_prior": [9, 1, 0.01, 3, 1, 1]}),
        (TWO_LOWEST, [1, 2, 4, 3, 4, 5, 1, 4], {}),
    ],
)
def test_over_several_orders_the_posterior_is_that_of_weighted_prior_draws(trial, doses, design):
    plain, compiled = models(trial, **design)
    doses = np.repeat(doses, 3)
    follow_up, times = patients(plain, doses, seed=3)
    p = plain.prior(np.random.default_rng(4), 500_000)
    log_weights = plain.log_likelihood(p, doses, follow_up, times)
    weights = np.exp(log_weights - log_weights.max())
    weights /= weights.sum()
    kept = weights > 1e-9  # the rest cannot matter, and their risks would take long
    p, weights = {name: values[kept] for name, values in p.items()}, weights[kept]
    error = 2 * np.sqrt(weights @ weights + 1 / 100_000)  # four standard errors of a probability
    assert error < 0.04

    times = {name: np.where(np.isinf(t), np.nan, t) for name, t in times.items()}
    found = fit(
        trial, {"method": "tolerability", "tolerance": 0} | design, doses, follow_up, **times
    )
    assert found["r_hat"] < 1.01
    posterior, shares = found["model"].posterior(), np.bincount(p["order"] - 1, weights)
    assert abs(shares - plain.priors["orders"]).max() > 2 * error  # the data have a say
    for order, share in enumerate(shares, 1):
        assert posterior["summary"][f"weight_of_order_{order}"] == pytest.approx(share, abs=error)

    by_place, places = risks_of(compiled, plain.names, p), plain.places[p["order"] - 1]
    within = np.all([by_place[k] <= x for k, x in trial["limits"].items()], axis=0)
    passed = np.logical_and.accumulate(within, axis=1).sum(axis=1, keepdims=True)
    for tolerable in (found["p_safe"], found["details"]["p_tolerable"]):
        np.testing.assert_allclose(tolerable, weights @ (places < passed), atol=error)
    highest = found["details"]["p_highest_tolerable"]
    np.testing.assert_allclose(highest, weights @ (places == passed - 1), atol=error)
    assert highest.sum() + posterior["summary"]["p_none_tolerable"] == pytest.approx(1)
    for name, draws in by_place.items():
        means = weights @ np.take_along_axis(draws, places, axis=1)
        np.testing.assert_allclose(found[name], means, atol=error / 2.5)
        shown = posterior["probabilities"][name].mean(axis=0)
        np.testing.assert_allclose(shown, means, atol=error / 2.5)


@pytest.mark.parametrize("live", [False, True])
def test_one_order_gives_the_one_drug_fit(live):
    follow_up, times = patients(models(TRIAL)[0], DOSES, seed=3)
    times = {name: np.where(np.isinf(t), np.nan, t) for name, t in times.items()}
    design = {"method": "tolerability", "overdose_risk": 0.9, "overdose_control": 0.99}
    levels = np.array([2, 4, 1, 3, 5])
    alone = fit(TRIAL, design, DOSES, follow_up, live=live, **times)
    row = TRIAL | {"doses": {"a": [1], "b": TRIAL["doses"]}}
    in_a_row = fit(row, design, DOSES, follow_up, live=live, **times)
    stated = design | {"orders": [levels.tolist()]}
    reordered = fit(TWO_LOWEST, stated, levels[DOSES - 1], follow_up, live=live, **times)
    assert alone["model_dose"] == in_a_row["model_dose"] > 1
    assert reordered["model_dose"] == levels[alone["model_dose"] - 1]
    for key in ("p_safe", "dlt", "reduction"):
        np.testing.assert_array_equal(in_a_row[key], alone[key])
        # The doses' exposures are summed in another order.
        np.testing.assert_allclose(reordered[key][levels - 1], alone[key], atol=1e-3)


def test_with_no_patients_the_posterior_is_the_prior():
    plain, _ = models(TRIAL)
    expected = plain.prior(np.random.default_rng(5), 200_000)
    found = sampled(TRIAL, [], [], {})["model"].posterior()["parameters"]
    for name, draws in found.items():
        shares = [np.mean(draws < x) for x in np.quantile(expected[name], [0.01, 0.5, 0.99])]
        np.testing.assert_allclose(shares, [0.01, 0.5, 0.99], atol=0.0125)  # four errors


@pytest.mark.parametrize("size", [24, 300])
@pytest.mark.parametrize("trial", [TRIAL, GRID])
def test_a_short_fit_is_worth_a_thousand_independent_draws(trial, size):
    """By replication: the variance of a share p among n independent draws is p(1 − p) / n."""
    plain, _ = models(trial)
    doses = np.resize(DOSES, size)
    follow_up, times = patients(plain, doses, seed=6)
    settings = study_of(trial, {"method": "tolerability"}).settings
    protocol, model = build_protocol(settings.designs["d"].spec(settings.trial, size + 1))
    fits = []
    for seed in range(200):
        Patients(doses, follow_up, times).fit(protocol, seed)
        fits.append(model.posterior()["parameters"])
    variances = []
    for name in fits[0].keys() - {"order"}:
        median = np.median(np.concatenate([draws[name] for draws in fits]))
        variances.append(np.var([np.mean(draws[name] < median) for draws in fits], ddof=1))
    assert 0.25 / np.mean(variances) > 1000
