"""Simulate a study straight through the engine, and average over its scenarios."""

import time
from typing import NamedTuple

import numpy as np
import pandas as pd

from dosefind.core.engine import build_clock
from dosefind.study.cells import Cell, expand
from dosefind.study.loading import Study


class Outcome(NamedTuple):
    """Of one cell. Shares are in percent."""

    design: str
    size: int
    scenario: str
    family: str
    correct_level: int  # 0 if no dose is tolerable
    correct: float
    overdose: float
    overdosed: float  # patients
    none: float
    duration: float
    seconds: float  # of CPU for a trial
    variance: float  # of `correct`


def _outcome(cell: Cell, seed: int, first: int, trials: int) -> Outcome:
    clock, start = build_clock(cell.spec), time.process_time()
    result = clock.run(seed, first, trials)
    seconds = (time.process_time() - start) / trials
    level, selected = max(cell.truth.correct_doses, default=0), result["selected"]
    correct = 100 * np.mean(selected == level)
    return Outcome(
        design=cell.design,
        size=cell.sample_size,
        scenario=cell.scenario,
        family=cell.scenario.partition("-")[0],
        correct_level=level,
        correct=correct,
        overdose=100 * np.mean(selected > level),
        overdosed=100 * result["patients"][:, level:].sum() / result["patients"].sum(),
        none=100 * np.mean(selected == 0),
        duration=result["duration"].mean(),
        seconds=seconds,
        variance=correct * (100 - correct) / max(trials - 1, 1),
    )


def simulate(study: Study, trials: int) -> pd.DataFrame:
    """An `Outcome` for each cell. Designs share a scenario's patients; scenarios share none, so
    that their errors average out."""
    cells, seed = expand(study), study.settings.seed
    places = {name: k for k, name in enumerate(dict.fromkeys(cell.scenario for cell in cells))}
    return pd.DataFrame(
        [_outcome(cell, seed, places[cell.scenario] * trials, trials) for cell in cells]
    )


def three_figures(cells: pd.DataFrame) -> list[str]:
    """Correct selection with its standard error, overdose selection and patients overdosed."""
    cells = cells[cells.correct_level > 0]
    error = cells.variance.sum() ** 0.5 / len(cells)
    return [
        f"{cells.correct.mean():.1f} ({error:.1f})",
        f"{cells.overdose.mean():.1f}",
        f"{cells.overdosed.mean():.1f}",
    ]
