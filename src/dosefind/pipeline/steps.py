"""The jobs that follow the simulation."""

import pickle
import sys
import time
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from textwrap import indent

import pandas as pd

from dosefind.files.writing import PARTIAL, write_text
from dosefind.metrics import TABLES
from dosefind.metrics.calibration import Winner, calibration, confirmation_tables, winners
from dosefind.metrics.pooled import pools_of
from dosefind.metrics.tables import make_tables
from dosefind.metrics.verdict import findings, snippet
from dosefind.pipeline import blocks, folders, locks, outputs, stamps, worker
from dosefind.pipeline.blocks import Block, Columns
from dosefind.pipeline.job_file import TAKEN_OVER
from dosefind.pipeline.manifest import write_manifest
from dosefind.pipeline.plan import Plan
from dosefind.pipeline.report_files import remove_report, write_report
from dosefind.pipeline.run import NOTE, Handover
from dosefind.pipeline.summary import comparison, remarks
from dosefind.pipeline.table_files import read_table, write_tables
from dosefind.study.cells import Cell


def stored_trials(plan: Plan, results: Path, cell: Cell) -> Iterator[Columns]:
    """A cell's trials, block by block. A block that cannot be read is simulated again."""
    for piece in plan.pieces[cell.key]:
        try:
            columns = blocks.read(results, piece.block)
        except blocks.DamagedBlock as error:
            print(f"{NOTE}a damaged block was simulated again, of {cell.label}: {error}")
            columns = worker.simulate(cell.spec, piece.block)
            blocks.write(results, piece.block, columns)
        rows = slice(piece.start - piece.block.start, piece.stop - piece.block.start)
        yield {name: values[rows] for name, values in columns.items()}


def choose(plan: Plan, results: Path) -> list[Winner]:
    """The best candidates of the sweeps, for the stamp to hold."""
    pools = pools_of(plan.cells, partial(stored_trials, plan, results))
    return winners(calibration(pools, plan.study.settings.calibration))


def summarize(plan: Plan, results: Path) -> tuple[str, list[str]]:
    """Blocks to tables, and the manifest. The stamp holds the text that ends the run."""
    folder, trials_of = results / plan.folder, partial(stored_trials, plan, results)
    tables = make_tables(plan.study.settings, plan.cells, trials_of, plan.published)
    tables |= confirmation_tables(plan.study, plan.confirming, trials_of)
    remove_report(folder)
    write_tables(folder / "tables", tables, TABLES)
    calibrated = _calibrated(plan, tables) if plan.confirmable else ""
    if calibrated:
        write_text(folder / folders.CALIBRATED, calibrated)
    else:
        (folder / folders.CALIBRATED).unlink(missing_ok=True)
    write_manifest(folder, plan)
    return comparison(tables, calibrated), remarks(tables)


def _calibrated(plan: Plan, tables: dict[str, pd.DataFrame]) -> str:
    """What the calibration found, as comments, and then the designs to paste."""
    said = findings(tables, plan.study.settings.calibration)
    comments = "".join(indent("\n".join(sentences), "# ") + "\n\n" for sentences in said)
    return comments + snippet(tables["calibration"], plan.cells)


def report(plan: Plan, results: Path) -> None:
    """Tables to the report. It reads no block."""
    from dosefind.report.build import report_files
    from dosefind.report.results import Results

    folder, study = results / plan.folder, plan.study
    names = [name for name in TABLES if (folder / "tables" / f"{name}.parquet").exists()]
    tables = {name: read_table(folder / "tables", name) for name in names}
    shown = Results(study.name, study.settings, plan.cells, tables, plan.only, study.notes)
    write_report(folder, report_files(shown))


STEPS: dict[str, Callable[[Plan, Path], object]] = {
    "choose": choose,
    "summarize": summarize,
    "report": report,
}
"""In order. A step removes its own stamps and those of later steps before it writes anything."""


def await_blocks(plan: Plan, results: Path, seconds: float) -> None:
    """A network file system may show a node's blocks later than the job's receipt."""
    late, deadline = plan.missing, time.monotonic() + seconds
    while late := [block for block in late if not _is_visible(results, block)]:
        if time.monotonic() >= deadline:
            sys.exit(
                f"error: {late[0].path(results)} was simulated on the cluster, but this machine "
                f"has not seen it after {seconds:g} s; run again, or raise --latency-wait"
            )
        time.sleep(1)


def _is_visible(results: Path, block: Block) -> bool:
    """Listing a folder makes NFS ask its server again."""
    if blocks.is_sound(results, block):
        return True
    return block in blocks.stored(results, block.key) and blocks.is_sound(results, block)


def main(step: str, plan_file: Path) -> None:
    handover: Handover = pickle.loads(plan_file.read_bytes())
    plan, results = handover.plan, plan_file.parents[2]
    folder = results / plan.folder
    # A job can outlive a killed run. The next run's job waits for it here, and so writes last.
    with locks.lock(folder, wait=True, name=".writing"):
        if not plan_file.exists():
            sys.exit(TAKEN_OVER)
        if handover.latency_wait is not None and step != "report":
            await_blocks(plan, results, handover.latency_wait)
        later = list(STEPS)[list(STEPS).index(step) :]
        for pattern in (f"**/.*{PARTIAL}", *(f"{stamps.FOLDER}/{name}-*" for name in later)):
            for leftover in folder.glob(pattern):
                leftover.unlink()
        returned = STEPS[step](plan, results)
        stamp = stamps.path(folder, step, plan.digest)
        stamps.record(stamp, returned, outputs.of_step(folder, step))
