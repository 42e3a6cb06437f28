"""Simulate a study here and now, with no files. The tables equal the pipeline's.

The clock releases the GIL, so threads simulate blocks side by side. The calling thread sums them
in order meanwhile, which is why no table depends on the number of threads.
"""

import math
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from functools import partial

from dosefind.designs.python import Python
from dosefind.metrics.calibration import confirmation_tables, winners
from dosefind.metrics.tables import make_tables
from dosefind.pipeline import worker
from dosefind.pipeline.blocks import Block, Columns
from dosefind.pipeline.cover import block_size, cover
from dosefind.pipeline.meter import Meter
from dosefind.pipeline.plan import make_plan
from dosefind.report.notebook.simulation import Simulation
from dosefind.report.results import Results
from dosefind.study.cells import Cell
from dosefind.study.loading import Study

BLOCK_SECONDS = 0.2  # short, so that the threads finish together and an interrupt is soon heard
BLOCK_VALUES = 500_000
BLOCKS_AHEAD = 8  # for each thread, which bounds the memory in use


def simulate(
    study: Study, only: Iterable[str] = (), cores: int = 1, progress: bool | None = False
) -> Simulation:
    plan, settings = make_plan(study, None, only), study.settings
    with (
        Meter("Simulating", progress) as meter,
        _simulating(plan.cells, settings.trials, settings.keep_trials, cores, meter) as trials_of,
    ):
        tables = make_tables(settings, plan.cells, trials_of, plan.published)
    if plan.confirmable:
        plan = plan.confirmed(winners(tables["calibration"]), None)
        with (
            Meter("Confirming", progress) as meter,
            _simulating(plan.confirming, plan.confirmation_trials, 0, cores, meter) as trials_of,
        ):
            tables |= confirmation_tables(study, plan.confirming, trials_of)
    return Simulation(Results(study.name, settings, plan.cells, tables, plan.only, study.notes))


def _blocks(cell: Cell, trials: int, keep: int) -> list[Block]:
    most = min(BLOCK_SECONDS / cell.seconds, BLOCK_VALUES / cell.values_per_trial)
    size = block_size(cell, math.ceil(most), min(keep, trials))
    return [piece.block for piece in cover(cell.key, [], trials, keep, size)]


@contextmanager
def _simulating(
    cells: Sequence[Cell], trials: int, keep: int, cores: int, meter: Meter
) -> Iterator[Callable[[Cell], Iterator[Columns]]]:
    """Gives the function from a cell to its trials. It must be asked for the cells in order."""
    blocks = {cell.key: _blocks(cell, trials, keep) for cell in cells}
    seconds = trials * sum(cell.seconds for cell in cells)
    threads = ThreadPoolExecutor(cores, "dosefind")
    jobs = ((cell, block) for cell in cells for block in blocks[cell.key])
    simulated = _in_order(jobs, threads, cores)

    def trials_of(cell: Cell) -> Iterator[Columns]:
        for block in blocks[cell.key]:
            done, columns = next(simulated)
            assert done == block, "the cells were asked for out of order"
            yield columns
            meter.advance((block.stop - block.start) * cell.seconds / seconds)

    try:
        yield trials_of
    finally:
        threads.shutdown(cancel_futures=True)


def _in_order(
    jobs: Iterable[tuple[Cell, Block]], threads: ThreadPoolExecutor, cores: int
) -> Iterator[tuple[Block, Columns]]:
    """A user's own design stays on the calling thread, since its code may not be safe on others."""
    waiting: deque[tuple[Block, Callable[[], Columns]]] = deque()
    for cell, block in jobs:
        job: Callable[[], Columns] = partial(worker.simulate, cell.spec, block)
        if cores > 1 and not isinstance(cell.settings, Python):
            job = threads.submit(job).result
        waiting.append((block, job))
        if len(waiting) > BLOCKS_AHEAD * cores:
            first, result = waiting.popleft()
            yield first, result()
    for block, result in waiting:
        yield block, result()
