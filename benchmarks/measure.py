"""CPU time of calls in this process, and of commands in others."""

import os
import resource
import shlex
import statistics
import subprocess
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

ROOT = Path(__file__).parents[1]
BUILD = ROOT / "build" / "bench"


class Unavailable(Exception):
    """This machine lacks something that a measurement needs."""


def cpu_seconds(call: Callable[[], object], repeats: int = 1) -> float:
    """The median over the repeats."""
    used = []
    for _ in range(repeats):
        start = time.process_time()
        call()
        used.append(time.process_time() - start)
    return statistics.median(used)


@contextmanager
def sharing_a_core(call: Callable[[], object]) -> Iterator[list[float]]:
    """Repeat a call on the one core that also runs whatever the block starts, so that a slow
    spell of the machine falls on both alike. The list fills with the calls' CPU times."""
    used, over, cores = [], threading.Event(), os.sched_getaffinity(0)

    def repeat() -> None:
        while not (used and over.is_set()):
            start = time.thread_time()
            call()
            used.append(time.thread_time() - start)

    os.sched_setaffinity(0, {min(cores)})
    thread = threading.Thread(target=repeat)
    thread.start()
    try:
        yield used
    finally:
        over.set()
        thread.join()
        os.sched_setaffinity(0, cores)


@dataclass(frozen=True)
class Finished:
    output: str
    wall: float
    cpu: float  # user and system time, with that of every process it started


def command(words: Sequence[object], folder: Path = ROOT, **environment: str) -> Finished:
    words = [str(word) for word in words]
    before, start = _children_cpu(), time.perf_counter()
    done = subprocess.run(
        words, cwd=folder, env=os.environ | environment, capture_output=True, text=True
    )
    if done.returncode:
        raise ChildProcessError(f"{shlex.join(words)}\n{done.stdout[-1000:]}{done.stderr[-3000:]}")
    return Finished(done.stdout, time.perf_counter() - start, _children_cpu() - before)


def _children_cpu() -> float:
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime
