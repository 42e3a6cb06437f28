"""The simulated trials behind a protocol: those that are stored, and new ones for the rest."""

from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from dosefind.designs.python import Python
from dosefind.metrics.tables import make_tables
from dosefind.pipeline import blocks, folders, locks
from dosefind.pipeline.job_file import JobCell
from dosefind.pipeline.meter import Meter
from dosefind.pipeline.plan import Plan, make_plan
from dosefind.pipeline.steps import stored_trials
from dosefind.pipeline.worker import store_block
from dosefind.report.results import Results
from dosefind.study.cells import Cell
from dosefind.study.loading import Study
from dosefind.study.settings import Calibration


class Totals(NamedTuple):
    """A value for each of a cell's trials."""

    patients: NDArray[np.float64]
    dlts: NDArray[np.float64]
    duration: NDArray[np.float64]


@dataclass(frozen=True)
class Simulations:
    plan: Plan
    folder: Path
    results: Results

    def totals(self, cells: Sequence[Cell]) -> Totals:
        """Of these cells' trials together."""
        parts = [
            np.array([block["enrolled"], block["dlts"].sum(axis=1), block["duration"]], float)
            for cell in cells
            for block in stored_trials(self.plan, self.folder, cell)
        ]
        return Totals(*np.hstack(parts))


def plan_for(study: Study, folder: Path, only: Sequence[str]) -> Plan:
    """The cells are those that `dosefind run` makes, so the two share their blocks.

    A calibration would hold some scenarios out, and a protocol shows them all.
    """
    kept = [item for item in study.only if item.startswith(("scenario=", "variant="))]
    narrowed = {item.partition("=")[0] for item in only}
    kept = [item for item in kept if item.partition("=")[0] not in narrowed]
    return make_plan(study.changed(calibration=Calibration()), folder, [*kept, *only])


def simulate(plan: Plan, folder: Path, cores: int) -> Simulations:
    """Store the missing blocks. The study's own tables and report are left as they are."""

    own = folder / plan.folder
    with locks.lock(folder, shared=True):
        with locks.lock(own):
            folders.claim(own, folders.claims(own) | plan.block_names)
        _store_missing(plan, folder, cores)
        settings = plan.study.settings
        tables = make_tables(settings, plan.cells, lambda c: stored_trials(plan, folder, c), {})
    return Simulations(plan, folder, Results(plan.study.name, settings, plan.cells, tables))


def _store_missing(plan: Plan, folder: Path, cores: int) -> None:
    """Threads suffice, as the core runs without the GIL. A user's own code may not be safe on
    them, so with such a design the blocks are simulated one by one."""

    def store(block: blocks.Block) -> float:
        cell = plan.by_key[block.key]
        store_block(folder, JobCell(cell.label, cell.spec, [block]), block)
        return plan.seconds(block)

    seconds = sum(map(plan.seconds, plan.missing))
    has_own_code = any(isinstance(cell.settings, Python) for cell in plan.cells)
    threads = ThreadPoolExecutor(cores, "dosefind")
    try:
        with Meter("Simulating", None) as meter:
            for done in (
                map(store, plan.missing) if has_own_code else threads.map(store, plan.missing)
            ):
                meter.advance(done / seconds)
    finally:
        threads.shutdown(cancel_futures=True)
