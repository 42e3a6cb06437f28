"""Fits of the BLRM through the engine, and a slow plain one to check them against."""

import numpy as np
from scipy.special import expit, log_expit, logit, logsumexp

from dosefind.core import engine
from dosefind.core.fit import Enrolled
from dosefind.core.trial.live import decide
from dosefind.terms.events import EVENTS
from support.trials import study_of

MODEL_KEYS = ("reference_dose", "prior", "cuts")


def fit_counts(case, *, live=True, final=False, **settings):
    """The fit and the compiled model, for a case as in reference/blrm.json."""
    pending = case.get("pending", [])
    design = {"method": "tite-blrm" if pending else "blrm", "max_step": "none"}
    design |= {key: case[key] for key in MODEL_KEYS} | settings
    levels = np.repeat(np.arange(1, len(case["doses"]) + 1), case["patients"]).tolist()
    had_dlt = [i < y for n, y in zip(case["patients"], case["dlts"], strict=True) for i in range(n)]
    follow_up = [1] * len(levels) + [share for _, share in pending]
    levels += [case["doses"].index(dose) + 1 for dose, _ in pending]
    times = np.full((len(levels), len(EVENTS)), np.inf)
    times[np.flatnonzero(had_dlt), EVENTS.index("dlt")] = 0.5
    study = study_of({"doses": case["doses"], "windows": {"dlt": 1}}, design, safeguards="none")
    spec = study.settings.design("d").spec(study.settings.trial, len(levels) + 30)
    protocol, model = engine.build_protocol(spec, live=live)
    return decide(protocol, Enrolled.of(levels, follow_up, times), 1, 0, final), model


def _slope(b):
    return np.exp(np.minimum(b, 15))  # a steeper curve is the same step


def _log_density(case, part, a, b):
    x = np.log(np.array(case["doses"]) / case["reference_dose"])
    u, v = (a - part["mean"][0]) / part["sd"][0], (b - part["mean"][1]) / part["sd"][1]
    rest = 1 - part["corr"] ** 2
    total = np.log(part["weight"] / np.prod(part["sd"]) / np.sqrt(rest))
    total = total - (u * u - 2 * part["corr"] * u * v + v * v) / (2 * rest)
    for x_j, n, y in zip(x, case["patients"], case["dlts"], strict=True):
        if n:
            log_odds = a + _slope(b) * x_j
            total = total + n * log_expit(log_odds) - (n - y) * log_odds
    for dose, share in case.get("pending", []):
        total = total + np.log1p(-share * expit(a + _slope(b) * x[case["doses"].index(dose)]))
    return total


def _grid(case, part, nodes):
    """A rectangle that is cut down until it just holds the component's posterior."""
    box = [
        (mean - 30 * sd, mean + 30 * sd) for mean, sd in zip(part["mean"], part["sd"], strict=True)
    ]
    for _ in range(3):
        axes = [np.linspace(*ends, 120) for ends in box]
        density = _log_density(case, part, axes[0], axes[1][:, None])
        held = [np.flatnonzero((density > density.max() - 22).any(axis=k)) for k in (0, 1)]
        box = [
            axis[np.clip([k[0] - 2, k[-1] + 2], 0, 119)] for axis, k in zip(axes, held, strict=True)
        ]
    return [np.linspace(*ends, nodes) for ends in box]


def plain_fit(case, nodes=500):
    """P(p < cut) as [cut, dose], the means and the mixture's weights, on dense fixed grids."""
    x = np.log(np.array(case["doses"]) / case["reference_dose"])
    below, means, evidence = [], [], []
    for part in case["prior"]:
        a, b = _grid(case, part, nodes)
        density = _log_density(case, part, a, b[:, None])
        evidence.append(logsumexp(density) + np.log((a[1] - a[0]) * (b[1] - b[0])))
        weights = np.exp(density - logsumexp(density))
        shifts = _slope(b)[:, None] * x
        bounds = logit(case["cuts"])[:, None] - shifts[:, None]
        edges = a + (a[1] - a[0]) / 2
        below.append(
            sum(np.interp(t, edges, w.cumsum()) for t, w in zip(bounds, weights, strict=True))
        )
        means.append([(weights * expit(a + shift[:, None])).sum() for shift in shifts.T])
    shares = np.exp(evidence - logsumexp(evidence))
    return np.tensordot(shares, below, 1), shares @ means, shares
