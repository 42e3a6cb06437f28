"""Fits of the two-drug BLRM through the engine, and plain samplers to check them."""

import json
from itertools import pairwise
from pathlib import Path

import numpy as np
from scipy.special import expit, log_expit, softmax

from dosefind.core import engine
from dosefind.core.fit import Enrolled
from dosefind.core.trial.live import decide
from dosefind.study.loading import load_study
from dosefind.terms.events import EVENTS

REFERENCE = Path(__file__).parents[1] / "reference" / "blrm-combination.json"
CASES = json.loads(REFERENCE.read_text())["cases"]
MODEL_KEYS = ("interaction", "reference_doses", "prior_a", "prior_b", "prior_eta", "cuts")


def fit_pairs(case, *, live=True, seed=1, safeguards="none", diagnose=True, **settings):
    """The fit, the compiled model and the places of the pairs `at`, for a case as in the reference.

    Its `pending` has rows of two amounts and the share of the window that has been seen.
    """
    pending = case.get("pending", [])
    rows = case["data"] + case["at"] + pending
    drugs = {name: sorted({row[k] for row in rows}) for k, name in enumerate("ab")}
    design = {"method": "tite-blrm" if pending else "blrm", "safeguards": safeguards}
    design |= {key: case[key] for key in MODEL_KEYS} | settings
    trial = {"doses": drugs, "windows": {"dlt": 1}}
    study = load_study({"trial": trial, "designs": {"d": design}, "sample_sizes": 30}).settings
    level_of = study.trial.grid.level_of
    levels = [level_of((a, b)) for a, b, n, _ in case["data"] for _ in range(n)]
    had_dlt = [i < y for *_, n, y in case["data"] for i in range(n)]
    follow_up = [1] * len(levels) + [share for *_, share in pending]
    levels += [level_of(row[:2]) for row in pending]
    times = np.full((len(levels), len(EVENTS)), np.inf)
    times[np.flatnonzero(had_dlt), EVENTS.index("dlt")] = 0.5
    spec = study.design("d").spec(study.trial, len(levels) + 30)
    protocol, model = engine.build_protocol(spec, live=live)
    fit = decide(protocol, Enrolled.of(levels, follow_up, times), seed, 0, diagnose=diagnose)
    return fit, model, [level_of(pair) - 1 for pair in case["at"]]


def _curves(mixture, random, count):
    weights = np.array([part["weight"] for part in mixture])
    parts = random.choice(len(mixture), count, p=weights / weights.sum())
    mean, sd, corr = (np.array([x[key] for x in mixture])[parts] for key in ("mean", "sd", "corr"))
    z, rest = random.normal(size=(2, count))
    a = mean[:, 0] + sd[:, 0] * (corr * z + np.sqrt(1 - corr**2) * rest)
    return a, np.exp(mean[:, 1] + sd[:, 1] * z), parts


def plain_posterior(case, count=400_000):
    """Draws from the prior: their weights, risks as [draw, pair `at`], and parts of each prior."""
    random = np.random.default_rng(5)
    curves = [_curves(case[key], random, count) for key in ("prior_a", "prior_b")]
    eta = random.normal(case["prior_eta"]["mean"], case["prior_eta"]["sd"], count)
    total, risks = _likelihood(case, curves, eta)
    return softmax(total), risks(), [parts for *_, parts in curves]


def tempered_risks(case, count=8000):
    """Draws of the risks as [draw, pair `at`], for data that lie too far out in the prior for
    `plain_posterior`. The likelihood comes in by small powers, each followed by resampling and
    random walks. Each drug's prior must be one normal with no correlation."""
    random, (a,), (b,) = np.random.default_rng(5), case["prior_a"], case["prior_b"]
    assert a["corr"] == b["corr"] == 0
    mean, sd = (np.hstack([a[key], b[key], case["prior_eta"][key]]) for key in ("mean", "sd"))

    def model(z):
        a1, b1, a2, b2, eta = (mean + sd * z).T
        return _likelihood(case, [(a1, np.exp(b1)), (a2, np.exp(b2))], eta)

    z, powers = random.normal(size=(count, 5)), np.linspace(0, 1, 31) ** 4
    for last, power in pairwise(powers):
        z = z[random.choice(count, count, p=softmax((power - last) * model(z)[0]))]
        spread, density = np.cov(z.T), power * model(z)[0] - (z**2).sum(axis=1) / 2
        for scale in (0.1, 0.3, 0.8) * 3:
            moved = z + scale * random.multivariate_normal(np.zeros(5), spread, count)
            there = power * model(moved)[0] - (moved**2).sum(axis=1) / 2
            taken = np.log(random.random(count)) < there - density
            z[taken], density[taken] = moved[taken], there[taken]
    return model(z)[1]()


def _likelihood(case, curves, eta):
    """Each draw's log likelihood, and a function that gives its risks at the pairs `at`."""

    def log_odds(*pair):
        ratios = np.divide(pair, case["reference_doses"])
        log_clear = sum(
            log_expit(-a - slope * np.log(ratio))
            for (a, slope, *_), ratio in zip(curves, ratios, strict=True)
            if ratio
        )
        u = ratios.prod()
        growth = u if case["interaction"] == "linear" else 2 * u / (1 + u)
        return np.log(1e-300 - np.expm1(log_clear)) - log_clear + eta * growth

    total = np.zeros(len(eta))
    for a, b, n, y in case["data"]:
        total += y * log_expit(x := log_odds(a, b)) + (n - y) * log_expit(-x)
    for a, b, share in case.get("pending", []):
        total += np.log1p(-share * expit(log_odds(a, b)))
    return total, lambda: np.column_stack([expit(log_odds(*pair)) for pair in case["at"]])
