"""CPU time of a simulated trial, for every design.

As a script it prints the times on the instruction set that DOSEFIND_ISA names.
"""

import json
import sys

import numpy as np

from benchmarks.cases import CASES, WEIBULL
from benchmarks.measure import Unavailable, command, cpu_seconds
from benchmarks.page import duration, number, table, times
from dosefind.core import INSTRUCTION_SET, INSTRUCTION_SETS
from dosefind.core.engine import build_clock
from dosefind.core.specs import CellSpec
from dosefind.pipeline.blocks import Columns

ROUNDS = 21
SIZES = (15, 60, 120, 240)
SIZED = (WEIBULL, "tolerability", "crm", "tite-crm", "boin", "blrm", "frailty-dropout")
"""One design of each kind of computation."""
DIAGNOSED_EVERY = 25  # trials; whole multiples give the diagnostics their share of the time


def time_trials(spec: CellSpec, budget: float, repeats: int = 1) -> tuple[float, Columns]:
    """The CPU time a trial and the trials themselves, from repeats of about `budget` seconds.

    Each repeat has a new clock, as a block does, so that it recalls nothing from the one before.
    """
    trials: Columns = {}

    def seconds(count: int) -> float:
        clock = build_clock(spec)
        return cpu_seconds(lambda: trials.update(clock.run(1, 0, count))) / count

    once = seconds(DIAGNOSED_EVERY if budget else 1)
    if not budget:
        return once, trials
    count = DIAGNOSED_EVERY * min(max(round(budget / once / DIAGNOSED_EVERY), 1), 800)
    return float(np.median([seconds(count) for _ in range(repeats)])), trials


def each_design(quick: bool) -> str:
    """The designs take turns, so that a change in the machine's speed is shared among them."""
    specs = {name: case.cell().spec for name, case in CASES.items()}
    rounds = [
        {name: time_trials(spec, 0 if quick else 0.1) for name, spec in specs.items()}
        for _ in range(1 if quick else ROUNDS)
    ]
    rows = []
    for name, case in CASES.items():
        used, trials = [timed[name][0] for timed in rounds], rounds[0][name][1]
        draws, beside = trials["effective_draws"][:, 0], ""
        draws = draws[np.isfinite(draws)]
        if case.beside:
            ratio = np.median([timed[name][0] / timed[case.beside][0] for timed in rounds])
            beside = f"{times(float(ratio))} {case.beside}"
        patients = f"{trials['enrolled'].mean():.0f} of {case.size}"
        effective = number(draws.mean()) if draws.size else ""
        rows.append([name, patients, duration(float(np.median(used))), beside, effective])
    return table(["Design", "Mean patients", "CPU time", "Which is", "Effective draws"], rows)


def by_sample_size(quick: bool) -> str:
    sizes, rows = SIZES[:1] if quick else SIZES, []
    for name in SIZED:
        usual, *used = (
            time_trials(CASES[name].cell(size).spec, 0 if quick else 0.05, 3)[0]
            for size in (30, *sizes)
        )
        rows.append([name, *(f"{seconds / usual:.2g}" for seconds in used)])
    return table(["CPU time over that of n = 30", *(f"n = {size}" for size in sizes)], rows)


def by_instruction_set(quick: bool) -> str:
    script = [sys.executable, "-m", "benchmarks.designs", 0 if quick else 0.05]
    *paths, best = INSTRUCTION_SETS
    if not paths:
        raise Unavailable("only the portable code runs here")
    used = {
        path: json.loads(command(script, DOSEFIND_ISA=path).output)[path]
        for path in INSTRUCTION_SETS
    }
    rows = [
        [name, *(f"{used[path][name] / used[best][name]:.2g}" for path in paths)] for name in SIZED
    ]
    return table([f"CPU time over that of `{best}`", *(f"`{path}`" for path in paths)], rows)


if __name__ == "__main__":
    budget = float(sys.argv[1])
    seconds = {name: time_trials(CASES[name].cell().spec, budget, 5)[0] for name in SIZED}
    print(json.dumps({INSTRUCTION_SET: seconds}))
