"""Turn Snakemake's log into a progress bar. Its warnings and errors still come through."""

import logging
import signal
from collections.abc import Mapping
from pathlib import Path
from typing import Any, Self

from rich.progress import BarColumn, Progress, TaskProgressColumn, TimeElapsedColumn
from snakemake.logging import logger

from dosefind.cli.output import console
from dosefind.pipeline import cluster
from dosefind.pipeline.contents import number_of
from dosefind.pipeline.run import Run

_CONDA_NEWS = {
    "Creating conda environment": "Creating the conda environment. This takes minutes, once.",
    "Running post-deploy script": "Compiling dosefind in it, which takes a few minutes more.",
}


def job_of(run: Run, log: Path) -> str:
    """Indented lines on what the simulation job with this log holds. A step's log has none."""
    if not log.name[0].isdigit():
        return ""
    contents = run.jobs[number_of(log.name)].contents
    return "\n    ".join(["\n  in the job of", *contents.lines(), f"log: {log.name}"])


class Watcher(logging.Filter):
    """Unless `quiet`, it only notes what happens and lets the whole log through."""

    def __init__(self, run: Run, *, quiet: bool) -> None:
        super().__init__()
        self.run, self.quiet, self.out = run, quiet, console(stderr=True)
        self.interrupted, self.tenths = False, 0
        self.failures: list[str] = []
        self.animated = quiet and self.out.is_terminal
        columns = BarColumn(), TaskProgressColumn(), TimeElapsedColumn()
        self.bar = Progress(*columns, console=self.out, transient=True, disable=not self.animated)
        self.task = self.bar.add_task("", total=1)

    def __enter__(self) -> Self:
        logger.addFilter(self)
        self.handler = signal.signal(signal.SIGINT, self._interrupt)
        self.bar.start()
        return self

    def __exit__(self, *_: object) -> None:
        if self.animated:
            self.bar.stop()
        signal.signal(signal.SIGINT, self.handler)
        logger.removeFilter(self)

    def _interrupt(self, *_: Any) -> None:
        self.interrupted = True
        raise KeyboardInterrupt

    def filter(self, record: logging.LogRecord) -> bool:
        event, fields = str(getattr(record, "event", "")), record.__dict__
        if event == "job_error":
            self._note_failure(fields)
        if not self.quiet:
            return True
        if event == "progress":
            self._show(fields["done"], fields["total"])
        for beginning, news in _CONDA_NEWS.items():
            if str(record.msg).startswith(beginning):
                self.out.print(news)
        # A failed job's own log says more than Snakemake's account of the command.
        of_a_job = "CalledProcessError" in str(record.msg)
        return record.levelno >= logging.WARNING and not (
            of_a_job or self.failures or self.interrupted
        )

    def _note_failure(self, fields: Mapping[str, Any]) -> None:
        said = fields.get("rule_msg") or "it was killed, perhaps for lack of memory"
        refused = cluster.refusal(said)
        failure = refused or f"error: a {fields['rule_name']} job failed: {said.strip()}"
        job = job_of(self.run, Path(fields["log"][0])) if fields["log"] else ""
        self.failures.append(failure + job)
        if self.quiet and self.run.latency_wait is not None and not (refused or self.interrupted):
            news = "warning: a job failed, and will be tried again if it has retries left"
            self.out.print(news + job)

    def _show(self, done: int, total: int) -> None:
        jobs = self.run.jobs
        finished = [jobs[number_of(file.name)].seconds for file in self.run.work.glob("*.done")]
        share = (sum(finished) + done - len(finished)) / (
            sum(job.seconds for job in jobs) + total - len(jobs)
        )
        self.bar.update(self.task, completed=share)
        if not self.animated and int(10 * share) > self.tenths and done < total:
            self.tenths = int(10 * share)
            self.out.print(f"{share:4.0%} done ({done} of {total} jobs)")
