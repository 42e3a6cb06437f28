"""Effective draws a second of the two frailty samplers and of JAGS, on trials' final data."""

from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
from scipy.special import expit, ndtri

from benchmarks.cases import CASES
from benchmarks.fits import Floats, Patients
from benchmarks.measure import cpu_seconds
from benchmarks.page import number, table, times
from benchmarks.peers import r
from dosefind.core.engine import build_clock, build_protocol
from dosefind.study.cells import Cell

FRAILTIES = ndtri((np.arange(128) + 0.5) / 128)  # equally likely, on the standard scale
OUR_DRAWS = 64_000  # few enough that `posterior` does not thin them


def final_data(cell: Cell, count: int) -> list[Patients]:
    """Those of the first simulated trials that were not stopped."""
    trials = build_clock(cell.spec).run(1, 0, 2 * count + 2, patients=True)
    return [
        Patients.of_trial(trials, row, trials["enrolled"][row], trials["follow_up"][row])
        for row in np.flatnonzero(trials["enrolled"] >= cell.sample_size)[:count]
    ]


def fit_in_jags(cell: Cell, patients: Patients, sweeps: int) -> tuple[float, str, np.ndarray]:
    """The CPU time, JAGS's version, and the draws by parameter."""
    data = {"patients": len(patients.dose), "z": np.array(cell.trial.doses)[patients.dose - 1]}
    for event in ("response", "dlt", "dropout"):
        window = cell.trial.window("response" if event == "dropout" else event)
        data[event] = patients.seen(event) & (patients.times[event] <= window)
        if window:
            data[f"{event}_time"] = np.minimum(patients.at_risk(event), window)
    model = r.HERE / f"{cell.settings.method.replace('-', '_')}.jags"
    with TemporaryDirectory() as folder:
        Path(folder, "data.R").write_text(r.as_r(data))
        seconds, version = r.run("jags.R", model, folder, sweeps).split()[-2:]
        draws = np.genfromtxt(Path(folder, "draws.csv"), delimiter=",", names=True)
    return float(seconds), version, draws


def probability(draws: np.ndarray, event: str, z: float, window: float) -> Floats:
    """For each of JAGS's draws, averaged over the frailty."""
    p = {name: draws[name] for name in draws.dtype.names}
    linear = p[f"{event}_slope"] * z + p.get(f"{event}_quadratic", 0) * z**2
    if not window:
        return expit(p[f"{event}_intercept"] + linear)
    frailty = np.outer(p.get(f"{event}_loading", 1) / np.sqrt(p["precision"]), FRAILTIES)
    log_hazard = (np.log(p[f"{event}_baseline"] * window) + linear)[:, None] + frailty
    return 1 - np.exp(-np.exp(np.minimum(log_hazard, 10))).mean(axis=1)


def fit_in_ours(cell: Cell, patients: Patients, repeats: int) -> tuple[float, dict[str, Floats]]:
    """The CPU time of a whole fit from a cold start, and each outcome's draws as [draw, dose]."""
    settings = cell.settings.model_copy(update={"draws": OUR_DRAWS, "start_up": "none"})
    protocol, model = build_protocol(settings.spec(cell.trial, 2 * len(patients.dose)))
    seconds = cpu_seconds(lambda: patients.fit(protocol, 1), repeats)
    return seconds, model.posterior()["probabilities"]


def compare(cell: Cell, patients: Patients, quick: bool) -> tuple[str, list[float]]:
    """JAGS's version; its rate, our rate, and the largest difference in a posterior mean."""
    jags_seconds, version, draws = fit_in_jags(cell, patients, 500 if quick else 3000)
    seconds, fitted = fit_in_ours(cell, patients, 1 if quick else 3)
    ours, theirs = [], []
    for event in ("response", "dlt"):
        for dose in np.unique(patients.dose) - 1:
            z, window = cell.trial.doses[dose], cell.trial.window(event)
            theirs.append(probability(draws, event, z, window).reshape(2, -1))
            ours.append(fitted[event][:, dose].reshape(-1, 16).T)
    ours, theirs = np.stack(ours, axis=2), np.stack(theirs, axis=2)
    difference = abs(ours.mean(axis=(0, 1)) - theirs.mean(axis=(0, 1))).max()
    rates = r.effective_draws(theirs) / jags_seconds, r.effective_draws(ours) / seconds
    return version, [*rates, difference]


def jags(quick: bool) -> str:
    r.need("rjags")
    rows = []
    for name in ("frailty-dropout", "frailty-three-events"):
        cell, ratios = CASES[name].cell(), []
        for trial, patients in enumerate(final_data(cell, 1 if quick else 3), 1):
            version, (theirs, ours, difference) = compare(cell, patients, quick)
            ratios.append(ours / theirs)
            figures = [number(theirs), number(ours), times(ratios[-1]), f"{difference:.3f}"]
            rows.append([f"{name}, trial {trial}, n = {len(patients.dose)}", *figures])
        rows.append([f"{name}, median", "", "", times(np.median(ratios)), ""])
    header = ["Effective draws a second", f"JAGS {version}", "dosefind", "Ratio"]
    return table([*header, "Largest difference in a mean probability"], rows)
