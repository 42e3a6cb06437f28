"""Trials with a fixed allocation, and slow plain versions of the imputation's two models."""

from pathlib import Path

import numpy as np
from scipy import stats

from dosefind.tumor.resolve import efficacy_spec
from dosefind.tumor.settings import Efficacy, Tumor

TUMOR_30 = Path(__file__).parents[1] / "reference" / "tumor-30.csv"
VISITS = [8, 16, 24, 32, 40, 48]


def tumor_spec(tumor=(), **efficacy):
    return efficacy_spec(
        Tumor(**{"shrinkage": [15, 40, 55]} | dict(tumor)),
        Efficacy(**{"visits": VISITS} | efficacy),
        doses=3,
        horizon=48,
        outcomes=("dlt", "reduction"),
    )


def fixed_trials(count, levels, dlt=(0.05, 0.2, 0.4), reduction=(0.2, 0.4, 0.7), seed=0):
    """What the clock would give for patients on `levels`. The rates are per 48 weeks."""
    dose = np.tile(levels, (count, 1))
    waits = np.random.default_rng(seed).exponential(48, (*dose.shape, 2))
    with np.errstate(divide="ignore"):
        first, second = np.moveaxis(waits / np.transpose([dlt, reduction])[dose - 1], -1, 0)
    times = np.full((*dose.shape, 7), np.inf)
    times[..., 0] = np.where(first < 48, first, np.inf)
    times[..., 1] = np.where(second < np.minimum(first, 48), second, np.inf)
    return {
        "enrolled": np.full(count, len(levels)),
        "selected": np.full(count, 3),
        "estimate": np.full((count, 7, 3), np.nan),
        "duration": np.zeros(count),
        "dose": dose,
        "entry": np.tile(1.43 * np.arange(len(levels)), (count, 1)),
        "times": times,
    }


def population(patients=50_000, **rates):
    """Event times by [dose, patient, event]."""
    return fixed_trials(patients, [1, 2, 3], seed=99, **rates)["times"].swapaxes(0, 1)


def plain_gibbs(patient, time, regimen, change, sweeps, rng):
    """Draws of β, σ² and the diagonal of Ψ⁻¹, from dense matrices and SciPy's distributions."""
    y = (change - change.mean()) / change.std()
    terms = np.polynomial.legendre.legvander(2 * time / time.max() - 1, 2)
    x = np.hstack([terms[:, 1:], regimen[:, None] == np.unique(regimen)])
    z = np.hstack([terms * (patient == i)[:, None] for i in np.unique(patient)])
    w, p, patients = np.hstack([x, z]), x.shape[1], z.shape[1] // 3
    prior, scale = np.eye(w.shape[1]) * 1e-4, np.diag([0.5, 0.2, 0.02])
    variance, precision, draws = 1.0, np.eye(3), []
    for _ in range(sweeps):
        prior[p:, p:] = np.kron(np.eye(patients), precision)
        root = np.linalg.cholesky(w.T @ w / variance + prior)
        centre = np.linalg.solve(root, w.T @ y / variance)
        effects = np.linalg.solve(root.T, centre + rng.normal(size=len(root)))
        variance = (0.04 + ((y - w @ effects) ** 2).sum()) / rng.chisquare(len(y) + 1)
        b = effects[p:].reshape(-1, 3)
        precision = stats.wishart.rvs(
            4 + patients, np.linalg.inv(scale + b.T @ b), random_state=rng
        )
        draws.append([*effects[:p], variance, *np.diag(precision)])
    return np.array(draws)
