"""CPU time of a simulated trial, for every design.

As a script it prints the times on the instruction set that DOSEFIND_ISA names.
"""

import json
import sys

import numpy as np

from benchmarks.cases import CASES
from benchmarks.measure import command, cpu_seconds
from benchmarks.page import at_most, duration, number, table, times
from dosefind.core import INSTRUCTION_SET, INSTRUCTION_SETS
from dosefind.core.engine import build_clock
from dosefind.pipeline.blocks import Columns
from dosefind.study.cells import Cell

ROUNDS = 21
SIZES = (15, 30, 60, 120, 240)
# The rules of the first three fix their sizes, and the last would take most of this table's time.
UNSIZED = ("three-plus-three", "rolling-six", "hoering", "competing-risks, sampler")
DIAGNOSED_EVERY = 25  # trials; whole multiples give the diagnostics their share of the time


def time_trials(cell: Cell, budget: float, repeats: int) -> tuple[float, Columns]:
    """The CPU time a trial and the trials themselves, from repeats of about `budget` seconds."""
    clock, trials = build_clock(cell.spec), {}
    once = cpu_seconds(lambda: trials.update(clock.run(1, 0, DIAGNOSED_EVERY if budget else 1)))
    if not budget:
        return once, trials
    count = DIAGNOSED_EVERY * min(max(round(budget / once), 1), 800)
    return cpu_seconds(lambda: trials.update(clock.run(1, 0, count)), repeats) / count, trials


def at_target_settings(quick: bool) -> str:
    """The designs take turns, so that a slow spell of the machine is shared among them."""
    cells = {name: case.cell() for name, case in CASES.items()}
    rounds = [
        {name: time_trials(cell, 0 if quick else 0.1, 1) for name, cell in cells.items()}
        for _ in range(1 if quick else ROUNDS)
    ]
    rows = []
    for name, case in CASES.items():
        used, trials = [timed[name][0] for timed in rounds], rounds[0][name][1]
        draws, seconds = trials["effective_draws"][:, 0], float(np.median(used))
        draws = draws[np.isfinite(draws)]
        figure = at_most(seconds, case.target) if case.target else [duration(seconds), ""]
        if case.beside:
            other, most = case.beside
            ratio = float(np.median([timed[name][0] / timed[other][0] for timed in rounds]))
            figure[1] = "{} `{other}`; {}".format(*at_most(ratio, most, times), other=other)
        patients = f"{trials['enrolled'].mean():.0f} of {case.size}"
        effective = number(draws.mean()) if draws.size else ""
        rows.append([name, patients, *figure, duration(min(used)), effective])
    header = ["Design", "Mean patients", "CPU time", "Target", "Fastest run", "Effective draws"]
    return table(header, rows)


def by_sample_size(quick: bool) -> str:
    sizes, rows = SIZES[:2] if quick else SIZES, []
    for name, case in CASES.items():
        if name not in UNSIZED:
            used = [time_trials(case.cell(size), 0 if quick else 0.03, 3)[0] for size in sizes]
            rows.append([name, *map(duration, used)])
    return table(["Design", *(f"n = {size}" for size in sizes)], rows)


def by_instruction_set(quick: bool) -> str:
    script = [sys.executable, "-m", "benchmarks.designs", 0 if quick else 0.05]
    paths = INSTRUCTION_SETS
    used = [json.loads(command(script, DOSEFIND_ISA=path).output)[path] for path in paths]
    rows = [[name, *(duration(column[name]) for column in used)] for name in CASES]
    absent = [
        f"`{path}` {'was not built' if path in INSTRUCTION_SETS else 'does not run here'}."
        for path in ("portable", "avx2", "avx512")
        if path not in paths
    ]
    return f"{table(['Design', *paths], rows)}\n\n{' '.join(absent)}".strip()


if __name__ == "__main__":
    budget = float(sys.argv[1])
    seconds = {name: time_trials(case.cell(), budget, 3)[0] for name, case in CASES.items()}
    print(json.dumps({INSTRUCTION_SET: seconds}))
