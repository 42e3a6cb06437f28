"""Effective draws a second of the two-drug BLRM, here and in JAGS, on the same data."""

from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd
from scipy.special import expit

from benchmarks.fits import Floats, Patients
from benchmarks.measure import sharing_a_core
from benchmarks.page import number, table, times
from benchmarks.peers import r
from dosefind.core.engine import build_protocol
from dosefind.study.loading import load_study

DRUGS = {"a": [3, 6, 8], "b": [0, 400, 800]}
REFERENCES = [6, 960]
PRIOR = {"mean": [-1.3863, 0], "sd": [2, 1]}
ETA_SD, CUT = 1.121, 0.33
OUR_DRAWS = 65_536
NAMES = {
    "intercept_a": "intercept[1]",
    "log_slope_a": "log_slope[1]",
    "intercept_b": "intercept[2]",
    "log_slope_b": "log_slope[2]",
    "eta": "eta",
}
# Rows of the two amounts, the patients and their DLTs.
A_ALONE = [(3, 0, 3, 0), (4.5, 0, 3, 0), (6, 0, 6, 0), (8, 0, 3, 2)]
B_ALONE = [(0, 33.3, 3, 0), (0, 50, 3, 0), (0, 100, 4, 0), (0, 200, 9, 0), (0, 400, 15, 0)]
B_ALONE += [(0, 800, 20, 2), (0, 1120, 17, 4)]
TOGETHER = [(3, 400, 3, 0), (3, 800, 6, 2), (6, 400, 3, 1)]
DATA = {
    "12 patients on both drugs": TOGETHER,
    "The same, and 86 on one drug": A_ALONE + B_ALONE + TOGETHER,
    "300 patients": [
        *[(3, 0, 30, 1), (6, 0, 40, 4), (0, 400, 30, 1), (0, 800, 40, 3)],
        *[(3, 400, 60, 9), (6, 400, 50, 16), (6, 800, 50, 27)],
    ],
}
Rows = list[tuple[float, float, int, int]]


def fit_in_jags(rows: Rows, sweeps: int) -> tuple[float, str, Floats]:
    """The CPU time after burn-in, JAGS's version, and the draws as [chain, draw, parameter]."""
    # The model has a loop for each drug alone, so each gets a row with nobody in it if need be.
    empty = [
        row for k, row in enumerate([(3, 0, 0, 0), (0, 400, 0, 0)]) if all(x[1 - k] for x in rows)
    ]
    a, b, patients, dlts = np.array(rows + empty, float).T
    data = {
        "a": a / REFERENCES[0],
        "b": b / REFERENCES[1],
        "patients": patients,
        "dlts": dlts,
        "a_alone": np.flatnonzero(b == 0) + 1,
        "b_alone": np.flatnonzero(a == 0) + 1,
        "both": np.flatnonzero(a * b) + 1,
        "prior_mean": np.array(PRIOR["mean"], float),
        "prior_sd": np.array(PRIOR["sd"], float),
        "eta_sd": ETA_SD,
    }
    with TemporaryDirectory() as folder:
        Path(folder, "data.R").write_text(r.as_r(data))
        seconds, version = r.run("jags.R", r.HERE / "two_drug_blrm.jags", folder, sweeps).split()
        draws = pd.read_csv(Path(folder, "draws.csv"))[list(NAMES.values())].to_numpy()
    return float(seconds), version, draws.reshape(2, sweeps, -1)


def overdosing(draws: Floats) -> Floats:
    """P(over) at each pair of the grid, from JAGS's draws."""
    a1, b1, a2, b2, eta = draws.reshape(-1, len(NAMES)).T
    found = []
    for a in np.divide(DRUGS["a"], REFERENCES[0]):
        for b in np.divide(DRUGS["b"], REFERENCES[1]):
            x, y = np.exp(a1) * a ** np.exp(b1), np.exp(a2) * b ** np.exp(b2)
            found.append(np.mean(expit(np.log(x + y + x * y + 1e-300) + eta * a * b) > CUT))
    return np.array(found)


def compare(rows: Rows, sweeps: int) -> tuple[str, float, float, float]:
    """JAGS's version, its rate, our rate, and the largest difference in a P(over)."""
    design = {
        "method": "blrm",
        "reference_doses": REFERENCES,
        "prior_a": PRIOR,
        "prior_b": PRIOR,
        "interaction": "linear",
        "historical": [{"dose": [a, b], "patients": n, "dlts": y} for a, b, n, y in rows],
        "draws": OUR_DRAWS,
        "safeguards": "none",
    }
    study = {"trial": {"doses": DRUGS, "windows": {"dlt": 1}}, "sample_sizes": 30}
    settings = load_study(study | {"designs": {"d": design | {"wait_for": []}}}).settings
    protocol, model = build_protocol(settings.designs["d"].spec(settings.trial, 30))
    just_begun = Patients(np.ones(3, int), np.zeros(3), {})
    with sharing_a_core(lambda: just_begun.fit(protocol, 1, diagnose=False)) as used:
        seconds, version, theirs = fit_in_jags(rows, sweeps)
    posterior = model.posterior()
    ours = np.stack([posterior["parameters"][name].reshape(-1, 16).T for name in NAMES], axis=2)
    gap = abs((posterior["probabilities"]["dlt"] > CUT).mean(axis=0) - overdosing(theirs)).max()
    rates = r.effective_draws(theirs) / seconds, r.effective_draws(ours) / np.median(used)
    return version, *rates, gap


def two_drugs_in_jags(quick: bool) -> str:
    r.need("rjags")
    rows = []
    for name, data in DATA.items():
        version, theirs, ours, gap = compare(data, 500 if quick else 20_000)
        figures = [number(theirs), number(ours), times(ours / theirs), f"{gap:.3f}"]
        rows.append([name, *figures])
    header = ["Effective draws a second", f"JAGS {version}", "dosefind", "Ratio"]
    return table([*header, "Largest difference in P(over)"], rows)
