"""The CPU time of a run, from the designs' rough formulas or from timing this machine."""

import resource
import subprocess
import sys
import time
from bisect import bisect
from collections.abc import Callable
from itertools import accumulate
from pathlib import Path
from statistics import fmean
from tempfile import TemporaryDirectory
from typing import NamedTuple

from dosefind.core.engine import build_clock
from dosefind.pipeline.blocks import Block
from dosefind.pipeline.job_file import JobCell
from dosefind.pipeline.plan import Plan
from dosefind.pipeline.worker import store_block

# What a run costs besides its trials, as multiples of the time to start one job. They were
# measured on studies of 1 to 1,000 cells of cheap designs.
RUN_STARTS = 25  # Snakemake, and the fixed parts of the tables and the report
JOB_STARTS = 1.2
CELL_STARTS = 0.035  # a cell's rows
CHART_STARTS, MOST_CHARTED = 0.3, 96  # a scenario's charts, and how many scenarios get them
VALUE_STARTS = 6e-8  # reading and summing one stored number

SAMPLES = 16
SAMPLE_SECONDS = 0.1
MOST_SECONDS = 5  # of timing, after which no further sample is begun


class Pace(NamedTuple):
    trials: float = 1  # their CPU time over what the formulas give
    start: float = 0.3  # seconds to start a job


def run_seconds(plan: Plan, jobs: int, pace: Pace) -> float:
    """Everything from the command to the report."""
    values = plan.study.settings.trials * sum(cell.values_per_trial for cell in plan.cells)
    charted = min(len({(cell.scenario, cell.variant) for cell in plan.cells}), MOST_CHARTED)
    starts = RUN_STARTS + JOB_STARTS * jobs + CELL_STARTS * len(plan.cells)
    starts += CHART_STARTS * charted + VALUE_STARTS * values
    return pace.trials * sum(map(plan.seconds, plan.missing)) + pace.start * starts


def timed_pace(plan: Plan) -> Pace:
    """Time the last trials of some blocks, each chosen in proportion to its expected cost."""
    if not plan.missing:
        return Pace()
    ends, ratios = list(accumulate(map(plan.seconds, plan.missing))), dict[Block, float]()
    chosen = [plan.missing[bisect(ends, ends[-1] * (k + 0.5) / SAMPLES)] for k in range(SAMPLES)]
    deadline = time.process_time() + MOST_SECONDS
    for block in chosen[::2] + chosen[1::2]:  # so that half of them span the study too
        if block not in ratios and time.process_time() < deadline:
            ratios[block] = _block_seconds(plan, block) / plan.seconds(block)
    return Pace(fmean(ratios[block] for block in chosen if block in ratios), _start_seconds())


def _block_seconds(plan: Plan, block: Block) -> float:
    cell, size = plan.by_key[block.key], block.stop - block.start
    count = min(max(round(SAMPLE_SECONDS / cell.seconds), 1), size)
    job = JobCell(cell.label, cell.spec, [])
    with TemporaryDirectory() as folder:

        def store(start: int, stop: int) -> None:
            store_block(Path(folder), job, Block(block.key, start, stop))

        store(block.start, block.start + 1)  # which imports what the cell needs
        setting_up = _seconds(lambda: build_clock(cell.spec))
        sample = _seconds(lambda: store(block.stop - count, block.stop))
    return setting_up + max(sample - setting_up, 0) * size / count


def _seconds(call: Callable[[], object]) -> float:
    start = time.thread_time()
    call()
    return time.thread_time() - start


def _start_seconds() -> float:
    def used() -> float:
        usage = resource.getrusage(resource.RUSAGE_CHILDREN)
        return usage.ru_utime + usage.ru_stime

    before = used()
    code = (
        "from dosefind.pipeline.interpreter import spare_the_processor; spare_the_processor(); "
        "import dosefind.pipeline.worker"
    )
    subprocess.run([sys.executable, "-P", "-c", code], check=True)
    return used() - before
