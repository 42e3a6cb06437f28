"""One line of progress that a terminal, a notebook and an R console can all show."""

import sys
import time
from typing import Self

QUIET_SECONDS = 1  # unless progress is asked for, work that ends sooner shows none
_HOSTS = ("ipykernel", "rpytools")  # the modules by which Jupyter and reticulate are known


class Meter:
    """With `wanted` None, it shows only to someone who is watching."""

    def __init__(self, title: str, wanted: bool | None) -> None:
        self.title, self.share, self.percent = title, 0.0, 0
        terminal = sys.stderr is not None and sys.stderr.isatty()
        self.watched = terminal or any(host in sys.modules for host in _HOSTS)
        self.wanted = self.watched if wanted is None else wanted
        self.delay = QUIET_SECONDS if wanted is None else 0
        self.start = time.monotonic()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        if self.watched and self.percent:
            print(file=sys.stderr)

    def advance(self, share: float) -> None:
        """A watcher sees the line rewritten at each percent. A log gets a line at each tenth."""
        self.share += share
        percent, step = int(100 * self.share + 1e-6), 1 if self.watched else 10
        elapsed = time.monotonic() - self.start
        if self.wanted and elapsed >= self.delay and percent // step > self.percent // step:
            self.percent = percent
            line = f"{self.title}: {percent:3}% after {elapsed:.0f} s"
            print(f"\r{line}" if self.watched else f"{line}\n", end="", file=sys.stderr, flush=True)
