"""A simulation job: run the core and write blocks.

It imports only NumPy, PyArrow and the core, so that it starts quickly.
"""

import sys
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from dosefind.core.engine import build_clock, is_current
from dosefind.core.specs import CellSpec
from dosefind.pipeline import blocks
from dosefind.pipeline.blocks import Block, Columns
from dosefind.pipeline.job_file import PROGRESS, TAKEN_OVER, JobCell, JobFile
from dosefind.pipeline.path_levels import on_whole_trial
from dosefind.pipeline.stage_columns import choices_by_estimand, stage_columns
from dosefind.terms.errors import FitError, InputError
from dosefind.terms.events import EVENTS
from dosefind.terms.reasons import OVERRULING


def simulate(spec: CellSpec, block: Block) -> Columns:
    """The columns of a block. docs/tables.md describes them."""
    clock, seed, count = build_clock(spec), spec.seed, block.stop - block.start
    trials = clock.run(seed, block.start, count, patients=spec.efficacy is not None)
    trials = on_whole_trial(trials, spec.design.path)
    columns = {
        "trial": np.arange(block.start, block.stop),
        "stop_reason": trials["stop"],
        **{name: trials[name] for name in ("selected", "enrolled", "lost", "duration")},
        "patients": trials["patients"],
        "dlts": trials["dlts"],
        **{f"{event}_events": trials["events"][:, k] for k, event in enumerate(EVENTS)},
        **{f"overruled_{rule}": trials["overruled"][:, k] for k, rule in enumerate(OVERRULING)},
        "estimates": trials["estimates"].reshape(count, -1),
        "effective_draws": trials["effective_draws"][:, 0],
        "effective_draws_min": trials["effective_draws"][:, 1],
        "r_hat": trials["r_hat"][:, 0],
        "r_hat_max": trials["r_hat"][:, 1],
    }
    if spec.design.rules.reserved:
        columns |= stage_columns(trials)
    if spec.efficacy:
        columns |= _tumor_columns(spec, block, trials)
    if block.kept:
        patients, decisions = np.full(count, None), np.full(count, None)
        for row, trial in enumerate(range(block.start, block.kept)):
            kept = clock.run(seed, trial, 1, patients=True, log=True)
            kept = on_whole_trial(kept, spec.design.path)
            patients[row] = _patient_log(kept)
            # A choice on tumor data is made after the clock's own last decision.
            kept["decisions"][0][-1]["dose"] = int(columns["selected"][row])
            decisions[row] = _decision_log(kept["decisions"][0], spec.design.outcomes)
        columns |= {"patient_log": patients, "decision_log": decisions}
    return columns


def _tumor_columns(spec: CellSpec, block: Block, trials: Columns) -> Columns:
    from dosefind.tumor import simulation
    from dosefind.tumor.estimands import ESTIMANDS

    assert spec.efficacy
    columns = simulation.columns(spec.efficacy, spec.seed, block.start, trials)
    responded, compare = columns.pop("tumor_responded", None), spec.design.rules.compare
    if compare and responded is not None:
        by_patient = responded.reshape(*trials["dose"].shape, len(ESTIMANDS))
        choices = columns["estimand_choice"] = choices_by_estimand(compare, trials, by_patient)
        if compare.response in ESTIMANDS:
            columns["selected"] = choices[:, ESTIMANDS.index(compare.response)]
            analysis = simulation.time_of_analysis(spec.efficacy["analysis"]["follow_up"], trials)
            columns["duration"] = np.where(trials["arms"].any(axis=1), analysis, trials["duration"])
    return columns


def _patient_log(trial: dict[str, Any]) -> NDArray[Any]:
    """The patients as the final analysis saw them, under the column names of a patient file."""
    size = trial["enrolled"][0]
    follow_up, times = trial["follow_up"][0, :size], trial["times"][0, :size]
    seen = np.where(times <= follow_up[:, None], times, np.nan)
    return blocks.records(
        {
            "patient": np.arange(1, size + 1),
            "dose_level": trial["dose"][0, :size],
            "cohort": trial["cohort"][0, :size],
            "role": trial["role"][0, :size],
            "entry": trial["entry"][0, :size],
            "follow_up": follow_up,
        }
        | {f"{event}_time": seen[:, k] for k, event in enumerate(EVENTS)}
    )


def _decision_log(decisions: list[dict[str, Any]], outcomes: list[str]) -> NDArray[Any]:
    fields = {name: np.array([decision[name] for decision in decisions]) for name in decisions[0]}
    estimate = fields.pop("estimate")
    for outcome in outcomes:
        for level, values in enumerate(estimate[:, EVENTS.index(outcome)].T, 1):
            fields[f"{outcome}_{level}"] = values
    return blocks.records(fields)


def main(file: Path) -> None:
    job = JobFile.read(file)
    results = Path(job.results)
    for line in job.contents:
        print(PROGRESS + line, flush=True)
    if not all(is_current(cell.spec) for cell in job.cells):
        sys.exit("error: dosefind was rebuilt or updated during this run; run again")
    for cell in job.cells:
        for block in cell.blocks:
            if not file.exists():
                sys.exit(TAKEN_OVER)
            if job.forced or not blocks.is_sound(results, block):
                trials = f"trials {block.start}-{block.stop - 1}"
                print(f"{PROGRESS}simulating {trials} of {cell.label}", flush=True)
                store_block(results, cell, block)


def store_block(results: Path, cell: JobCell, block: Block) -> None:
    try:
        blocks.write(results, block, simulate(cell.spec, block))
    except FitError as error:
        raise FitError(f"{cell.label}: {error}") from error
    except InputError as error:
        raise InputError(error.file, error.place, f"{error.problem}, in {cell.label}") from error
