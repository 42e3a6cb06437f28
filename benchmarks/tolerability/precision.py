"""What a simulated fit is worth in independent draws, found by repeating it."""

import numpy as np

from benchmarks.fits import Patients
from dosefind.core.engine import build_clock, build_protocol
from dosefind.study.cells import Cell

REPEATS = 100


def effective_draws(cell: Cell, trials: int) -> list[float]:
    """For a fit part of the way through each of some trials.

    A share p of n independent draws has the variance p(1 − p) / n. Here p is the probability that
    the dose nearest to even odds is tolerable, which is the figure that decides the next dose.
    """
    design = cell.spec.design
    results = build_clock(cell.spec).run(1, 0, trials, patients=True)
    protocol, _ = build_protocol(
        design._replace(rules=design.rules._replace(overdose_control=0.99))
    )
    found = []
    for row in range(trials):
        size = max(results["enrolled"][row] * (row + 1) // (trials + 1), 1)
        elapsed = results["entry"][row, size] - results["entry"][row]
        follow_up = np.minimum(elapsed, results["follow_up"][row])
        patients = Patients.of_trial(results, row, size, follow_up)
        times = {k: np.where(patients.seen(k), t, np.inf) for k, t in patients.times.items()}
        patients = Patients(patients.dose, patients.follow_up, times)
        fits = np.array([patients.fit(protocol, seed)["p_safe"] for seed in range(REPEATS)])
        shares = fits[:, np.argmin(abs(fits.mean(axis=0) - 0.5))]
        found.append(shares.mean() * (1 - shares.mean()) / shares.var(ddof=1))
    return found
