"""The imputation of a 30-patient trial, beside mice's `2l.pan`."""

from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from benchmarks.measure import ROOT, cpu_seconds
from benchmarks.page import duration, table, times
from benchmarks.peers import r
from dosefind.core.tumor.imputation import Imputer
from dosefind.tumor.tumor_file import read_tumors
from dosefind.tumor.visits import Visits, course

GRID = np.arange(8.0, 49, 8)
COURSE = course(3, "lowest")
CHAINS, IMPUTATIONS, BURN_IN = 16, 20, 60


def long_form(visits: Visits) -> dict[str, np.ndarray]:
    """A row for each scheduled visit. No visit is skipped before a patient's last."""
    scheduled = np.broadcast_to(GRID, visits.time.shape)
    regimen, time = visits.regimens(COURSE, scheduled).ravel(), scheduled.ravel() / GRID[-1]
    return {
        "change": visits.change.ravel(),
        "patient": np.arange(time.size) // len(GRID) + 1,
        "time": time,
        "time_squared": time**2,
        **{f"regimen_{level}": regimen == level for level in np.unique(regimen)[1:]},
    }


def mice(quick: bool) -> str:
    version, _, sweeps = r.need("mice"), r.need("pan"), 1000 if quick else 10_000
    visits = read_tumors(ROOT / "tests" / "reference" / "tumor-30.csv").visits
    with TemporaryDirectory() as folder:
        file = Path(folder, "data.R")
        file.write_text(r.as_r(long_form(visits)))
        printed = r.run("mice.R", file, sweeps, BURN_IN, IMPUTATIONS)
    their_sweep, their_set = map(float, printed.split())

    imputer = Imputer(visits, COURSE, GRID, np.isnan(visits.change[..., -1]))
    together = cpu_seconds(lambda: imputer.chains(1, sweeps), 5) / sweeps
    whole = cpu_seconds(lambda: imputer.impute(1, 0, IMPUTATIONS, BURN_IN, 1), 21)
    one = together / CHAINS
    rows = [
        ["A sweep of one chain", duration(their_sweep), duration(one), times(their_sweep / one)],
        [
            f"{IMPUTATIONS} imputations",
            *map(duration, (their_set, whole)),
            times(their_set / whole),
        ],
    ]
    return table(["CPU time", f"mice {version}", "dosefind", "Ratio"], rows)
