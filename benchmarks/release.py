"""This checkout beside the first release, in one run.

The release is taken from git's history and built in build/bench/. DOSEFIND_RELEASE may name a
checkout of it that is already built.
"""

import json
import os
import subprocess
import sys
from contextlib import ExitStack
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory

from benchmarks.measure import BUILD, ROOT, Unavailable, command
from benchmarks.page import duration, table, times
from benchmarks.pipeline import cheap_study

COMMIT = "2d0a916"
ROUNDS = 15
TIMER = """
import sys, time
from benchmarks.cases import CASES
from benchmarks.designs import build_clock
print("|".join(CASES), flush=True)
specs = {}
for line in sys.stdin:
    name, count = line.split("|")
    specs[name] = specs.get(name) or CASES[name].cell().spec
    clock, start = build_clock(specs[name]), time.thread_time()
    clock.run(1, 0, int(count))
    print((time.thread_time() - start) / int(count), flush=True)
"""
"""Runs in either checkout, and times the trials that each line of its input asks for."""


class Timer:
    def __init__(self, python: Path, folder: Path, stack: ExitStack) -> None:
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
        process = subprocess.Popen([python, "-c", TIMER], cwd=folder, **pipes)
        self.process = stack.enter_context(process)
        self.cases = self.process.stdout.readline().strip().split("|")

    def seconds(self, name: str, count: int) -> float:
        print(f"{name}|{count}", file=self.process.stdin, flush=True)
        return float(self.process.stdout.readline())


def built_release() -> Path:
    folder = Path(os.environ.get("DOSEFIND_RELEASE") or BUILD / "release")
    if not (folder / ".venv" / "bin" / "dosefind").exists():
        folder.mkdir(parents=True, exist_ok=True)
        try:
            command(["git", "archive", "--output", folder / "source.tar", COMMIT])
        except ChildProcessError as error:
            raise Unavailable(f"this checkout's history lacks commit {COMMIT}") from error
        command(["tar", "xf", "source.tar"], folder)
        command(["make", "setup"], folder)
    return folder


def beside_the_release(quick: bool) -> str:
    release, rows = built_release(), []
    pythons = [release / ".venv" / "bin" / "python", Path(sys.executable)]
    with ExitStack() as stack:
        old, new = (Timer(*side, stack) for side in zip(pythons, (release, ROOT), strict=True))
        for name in old.cases:
            count = 25 * min(max(round(0.1 / 25 / old.seconds(name, 25)), 1), 800)
            pairs = [
                (old.seconds(name, count), new.seconds(name, count))
                for _ in range(1 if quick else ROUNDS)
            ]
            rows.append(_row(f"A trial of {name}", pairs))
    trials = 1000 if quick else 10_000_000
    pairs = [[_whole_run(python, trials) for python in pythons] for _ in range(1 if quick else 3)]
    rows.append(_row(f"A whole run of {trials:,} BOIN trials", pairs))
    return table(["CPU time", COMMIT, "This checkout", "As fast"], rows)


def _row(name: str, pairs: list) -> list[str]:
    sides = [duration(median(side)) for side in zip(*pairs, strict=True)]
    return [name, *sides, times(median(old / new for old, new in pairs))]


def _whole_run(python: Path, trials: int) -> float:
    with TemporaryDirectory() as folder:
        Path(folder, "study.json").write_text(json.dumps(cheap_study(["boin"], 1, trials)))
        words = [python.with_name("dosefind"), "run", "study.json", "--cores", 2]
        return command(words, Path(folder)).cpu
