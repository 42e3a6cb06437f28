"""CPU time of a simulated BLRM trial of 10 cohorts, and of the same trials' fits in JAGS."""

import time
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from benchmarks.fits import Patients
from benchmarks.measure import sharing_a_core
from benchmarks.page import duration, table, times
from benchmarks.peers import r
from dosefind.core.engine import build_clock
from dosefind.designs.blrm.previews import Cohorts, Preview
from dosefind.study.cells import Cell, expand
from dosefind.study.loading import load_study

COHORTS, SIZE = 10, 3
RUNS = (10, 1000, 10_000)  # trials; a longer run repeats more fits, which are then only recalled
PRIOR = {"mean": [-1.3863, 0], "sd": [2, 1], "corr": 0}
STUDY = {
    "trial": {"doses": [10, 20, 40, 80, 120, 160], "limits": {"dlt": 0.33}},
    "scenarios": {"middle": {"dlt": [0.02, 0.05, 0.12, 0.25, 0.4, 0.55]}},
    "designs": {"blrm": {"method": "blrm", "reference_dose": 80, "prior": PRIOR, "increments": 1}},
    "sample_sizes": [COHORTS * SIZE],
    "safeguards": "none",
}
SAMPLER = {"burn_in": 10_000, "thin": 2, "draws": 10_000}  # crmPack's defaults


def histories(cell: Cell, count: int) -> list[Cohorts]:
    """The cohorts so far, after each cohort of the first trials that were not stopped."""
    trials = build_clock(cell.spec).run(1, 0, 2 * count + 5, patients=True)
    found = []
    for row in np.flatnonzero(trials["enrolled"] == COHORTS * SIZE)[:count]:
        patients = Patients.of_trial(trials, row, COHORTS * SIZE, trials["follow_up"][row])
        dlts = patients.seen("dlt").reshape(COHORTS, SIZE).sum(axis=1)
        cohorts = [(j, SIZE, y) for j, y in zip(patients.dose[::SIZE], dlts, strict=True)]
        found += [tuple(cohorts[:k]) for k in range(1, COHORTS + 1)]
    return found


def fit_in_jags(cell: Cell, fits: list[Cohorts]) -> tuple[str, np.ndarray]:
    """JAGS's version, and for each fit the CPU time and then each dose's P(over)."""

    def counts(cohorts: Cohorts) -> dict[str, np.ndarray]:
        levels, patients, dlts = np.transpose(cohorts)
        columns = {"patients": patients, "dlts": dlts}
        return {k: np.bincount(levels - 1, v, cell.trial.levels) for k, v in columns.items()}

    data = SAMPLER | {
        "mean": np.array(PRIOR["mean"], float),
        "covariance": np.diag(np.square(PRIOR["sd"], dtype=float)).ravel(),
        "log_dose": np.array(cell.spec.design.parameters["log_doses"]),
        "cut": cell.settings.cuts[1],
        "fits": [counts(cohorts) for cohorts in fits],
    }
    with TemporaryDirectory() as folder:
        Path(folder, "data.R").write_text(r.as_r(data))
        *rows, version = r.run("blrm.R", r.HERE / "blrm.jags", Path(folder, "data.R")).splitlines()
    return version.strip(), np.loadtxt(rows)


def time_ours(cell: Cell, trials: int, seed: int) -> float:
    """The CPU time of 10 cohorts, as some trials stop early. A new clock recalls no fits."""
    clock, start = build_clock(cell.spec), time.thread_time()
    enrolled = clock.run(seed, 0, trials)["enrolled"].sum()
    return (time.thread_time() - start) * COHORTS * SIZE / enrolled


def blrm_in_jags(quick: bool) -> str:
    r.need("rjags")
    (cell,) = expand(load_study(STUDY))
    fits, ours = histories(cell, 1 if quick else 5), []
    with sharing_a_core(lambda: ours.append([time_ours(cell, n, len(ours)) for n in RUNS])):
        version, theirs = fit_in_jags(cell, fits)
    jags_seconds, preview = COHORTS * theirs[:, 0].mean(), Preview(cell.spec.design, cell.trial)
    gap = abs(theirs[:, 1:] - [preview.after(each).details["p_over"] for each in fits]).max()
    rows = [
        [f"{n:,}", duration(jags_seconds), duration(used), times(jags_seconds / used)]
        for n, used in zip(RUNS, np.median(ours, axis=0), strict=True)
    ]
    header = ["Trials in the run", f"JAGS {version}", "dosefind", "Ratio"]
    return (
        f"{table(header, rows)}\n\nThe times are for a trial of {COHORTS} cohorts. Over JAGS's "
        f"{len(fits)} fits, its probability of overdosing was up to {gap:.3f} from ours."
    )
