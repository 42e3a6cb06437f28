"""Trials of the Weibull illness-death design, with every fit repeated in rstan."""

import hashlib
import sys
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np

from benchmarks.cases import CASES, WEIBULL
from benchmarks.fits import Patients
from benchmarks.measure import BUILD, sharing_a_core
from benchmarks.page import duration, number, table, times
from benchmarks.peers import r
from dosefind.core.engine import build_clock, build_protocol
from dosefind.core.models.illness_death.model import Transitions
from dosefind.core.specs import DesignSpec
from dosefind.terms.events import EVENTS

MODEL = r.HERE / "illness_death.stan"
PARAMETERS = ("alpha", "lambda1", "lambda2", "beta1")
WINDOW = 52


def interim_data(trials: dict[str, Any]) -> list[Patients]:
    """What was known at each arrival after the first."""
    return [
        Patients.of_trial(
            trials, row, at["enrolled"], np.minimum(at["time"] - trials["entry"][row], WINDOW)
        )
        for row, decisions in enumerate(trials["decisions"])
        for at in decisions[1:]
    ]


def stan_data(patients: Patients, scale: list[float]) -> dict[str, Any]:
    """`scale` is the skeleton, from two levels below the lowest dose."""
    reduced, dlt = patients.seen("reduction"), patients.seen("dlt")
    end, log_x_reduced = patients.at_risk("dlt"), np.log(scale)[patients.dose]
    log_first = np.log(np.minimum(patients.times["reduction"], end))
    return {
        "patients": len(end),
        "reduced": reduced.sum(),
        "x": np.array(scale)[patients.dose + 1],
        "log_first": log_first,
        "log_x_reduced": log_x_reduced[reduced],
        "log_start": log_first[reduced],
        "log_end": np.log(end[reduced]),
        "reductions": reduced.sum(),
        "dlts": dlt.sum(),
        "sum_log_times": log_first[reduced].sum() + np.log(end[dlt]).sum(),
        "sum_log_x_reduced": log_x_reduced[reduced & dlt].sum(),
    }


def fit_in_stan(data: list[dict[str, Any]], version: str) -> tuple[np.ndarray, np.ndarray]:
    """CPU seconds as [fit, whole call or sampler], and draws as [fit, chain, draw, parameter]."""
    cache = BUILD / f"stan-{version}-{hashlib.sha256(MODEL.read_bytes()).hexdigest()[:12]}.rds"
    if not cache.exists():
        BUILD.mkdir(parents=True, exist_ok=True)
        print("Compiling the Stan model, once. It takes about a minute.", file=sys.stderr)
    with TemporaryDirectory() as folder:
        Path(folder, "data.R").write_text(r.as_r(data))
        r.run("stan.R", MODEL, cache, folder)
        draws = np.fromfile(Path(folder, "draws")).reshape(len(data), len(PARAMETERS), 2, -1)
        return np.loadtxt(Path(folder, "seconds")), np.moveaxis(draws, 1, 3)


def compare(
    design: DesignSpec, fits: list[Patients], stan: np.ndarray
) -> tuple[list[float], np.ndarray]:
    """Our effective draws in each fit, and the differences in its plug-in probabilities."""
    protocol, model = build_protocol(design)
    transitions = Transitions(**design.parameters["model"])
    effective, differences = [], []
    for seed, (patients, theirs) in enumerate(zip(fits, stan, strict=True)):
        estimate = patients.fit(protocol, seed)["estimate"]
        draws = np.column_stack([model.posterior()["parameters"][name] for name in PARAMETERS])
        effective.append(r.effective_draws(draws.reshape(-1, 16, len(PARAMETERS)).swapaxes(0, 1)))
        median = np.median(theirs, axis=(0, 1))
        for event in map(EVENTS.index, design.outcomes):
            differences.append(estimate[event] - transitions.probabilities(event, [*median, 0])[0])
    return effective, np.array(differences)


def rstan(quick: bool) -> str:
    version, count = r.need("rstan"), 1 if quick else 4
    spec = CASES[WEIBULL].cell().spec
    clock = build_clock(spec)
    fits = interim_data(clock.run(1, 1, count, patients=True, log=True))
    scale = spec.design.parameters["model"]["scale"]
    with sharing_a_core(lambda: clock.run(1, 1, count)) as used:
        seconds, draws = fit_in_stan([stan_data(patients, scale) for patients in fits], version)
    whole, sampler = seconds.sum(axis=0) / count
    ours = np.mean(used) / count
    effective, differences = compare(spec.design, fits, draws)
    theirs = np.mean([r.effective_draws(fit) for fit in draws])
    rows = [
        ["CPU time a trial", duration(whole), duration(ours), times(whole / ours)],
        ["The same, without R's overhead", duration(sampler), "", times(sampler / ours)],
        ["Effective draws a fit", number(theirs), number(np.mean(effective)), ""],
    ]
    return (
        table(["Weibull illness-death", f"rstan {version}", "dosefind", "Ratio"], rows)
        + f"\n\nOver the {len(fits)} fits, the estimated probabilities differ by "
        f"{abs(differences).mean():.4f} on average and {abs(differences).max():.3f} at most, "
        f"Monte Carlo error included. Their mean signed difference is {differences.mean():+.4f}."
    )
