"""Show how far `dosefind paths` has come, on standard error."""

from time import monotonic
from typing import Self

from rich.progress import BarColumn, MofNCompleteColumn, Progress, TimeElapsedColumn

from dosefind.cli.output import console

SECONDS_A_LINE = 1


class PathProgress:
    """A bar on a terminal. Elsewhere, a line for each cohort and for each second that passes."""

    def __init__(self, cohorts: int) -> None:
        self.cohorts, self.out, self.next_line = cohorts, console(stderr=True), 0.0
        columns = "{task.description}", BarColumn(), MofNCompleteColumn(), TimeElapsedColumn()
        self.bar = Progress(*columns, console=self.out, transient=True)
        self.task = self.bar.add_task("today's decision", total=1)

    def __enter__(self) -> Self:
        if self.out.is_terminal:
            self.bar.start()
        return self

    def __exit__(self, *_: object) -> None:
        if self.out.is_terminal:
            self.bar.stop()

    def __call__(self, cohort: int, done: int, total: int) -> None:
        stage = f"cohort {cohort} of {self.cohorts}"
        if self.out.is_terminal:
            self.bar.update(self.task, description=stage, completed=done, total=total)
        elif done == total or monotonic() >= self.next_line > 0:
            self.out.print(f"{stage}: {done:,} of {total:,} decisions made")
            self.next_line = 0
        self.next_line = self.next_line or monotonic() + SECONDS_A_LINE
