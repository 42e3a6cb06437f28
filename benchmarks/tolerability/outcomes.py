"""Simulate a study straight through the engine, and average over its scenarios."""

import time
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
import pandas as pd

from dosefind.core.engine import build_clock
from dosefind.pipeline.path_levels import on_whole_trial
from dosefind.study.cells import Cell, expand
from dosefind.study.loading import Study

FIGURES = {
    "correct": "Correct selection",
    "overdose": "Overdose selection",
    "overdosed": "Patients overdosed",
}


class Outcome(NamedTuple):
    """Of one cell. Shares are in percent."""

    design: str
    size: int
    scenario: str
    family: str
    correct_level: int  # the highest, or 0 if no dose is tolerable
    trials: int
    correct: float
    overdose: float
    overdosed: float  # patients
    none: float
    duration: float
    seconds: float  # of CPU for a trial
    correct_variance: float  # of each figure, from Monte Carlo error
    overdose_variance: float
    overdosed_variance: float
    none_variance: float


def _outcome(cell: Cell, seed: int, first: int, trials: int) -> Outcome:
    clock, start = build_clock(cell.spec), time.process_time()
    result = clock.run(seed, first, trials)
    seconds = (time.process_time() - start) / trials
    result = on_whole_trial(result, cell.spec.design.path)
    truth, selected, patients = cell.truth, result["selected"], result["patients"]
    shares = {
        "correct": np.isin(selected, truth.correct_doses or [0]),
        "overdose": np.isin(selected, truth.overdoses),
        "none": selected == 0,
    }
    overdosed = patients[:, np.array(truth.overdoses, int) - 1].sum(axis=1)
    treated = patients.sum(axis=1)
    share = overdosed.sum() / treated.sum()
    # A ratio of totals, with the terms whose variance is the ratio's.
    shares["overdosed"] = share + (overdosed - share * treated) / treated.mean()
    return Outcome(
        design=cell.design,
        size=cell.sample_size,
        scenario=cell.scenario,
        family=cell.scenario.partition("-")[0],
        correct_level=max(truth.correct_doses, default=0),
        trials=trials,
        duration=result["duration"].mean(),
        seconds=seconds,
        **{name: 100 * x.mean() for name, x in shares.items()},
        **{f"{name}_variance": (100 * x).var(ddof=1) / trials for name, x in shares.items()},
    )


def simulate(study: Study, trials: int) -> pd.DataFrame:
    """An `Outcome` for each cell. Designs share a scenario's patients; scenarios share none, so
    that their errors average out."""
    cells, seed = expand(study), study.settings.seed
    places = {name: k for k, name in enumerate(dict.fromkeys(cell.scenario for cell in cells))}
    return pd.DataFrame(
        [_outcome(cell, seed, places[cell.scenario] * trials, trials) for cell in cells]
    )


def standard_error(cells: pd.DataFrame, figure: str) -> float:
    """Of the mean over these cells."""
    return float(cells[f"{figure}_variance"].sum() ** 0.5 / len(cells))


def three_figures(cells: pd.DataFrame) -> list[str]:
    return [f"{cells[figure].mean():.1f}" for figure in FIGURES]


def method(groups: Mapping[object, pd.DataFrame]) -> str:
    """The number of trials and the Monte Carlo error of a table whose figures are these groups'."""
    trials = next(iter(groups.values())).trials.iloc[0]
    error = max(standard_error(cells, figure) for cells in groups.values() for figure in FIGURES)
    return (
        f"Each scenario had {trials} trials. The Monte Carlo standard error of a figure for "
        f"selection or overdosing is at most {error:.1f} points."
    )
