"""Whole runs through Snakemake, each in an empty results folder, and the quick commands."""

import json
import os
import re
import statistics
import sys
import time
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from benchmarks.cases import paper_study
from benchmarks.measure import ROOT, Finished, Unavailable, command, cpu_seconds
from benchmarks.page import duration, megabytes, percent, table, times
from dosefind import simulate
from dosefind.core.engine import build_clock
from dosefind.study.cells import expand
from dosefind.study.loading import Study

DOSEFIND = [Path(sys.executable).with_name("dosefind")]
HEADER = ["", "Measured"]
DEFAULT = ROOT / "config" / "config.yaml"
HELMAN = ROOT / "config" / "papers" / "helman-2023.yaml"


@dataclass(frozen=True)
class Run:
    whole: Finished
    jobs: list[dict[str, Any]]  # from probe/sitecustomize.py

    def of(self, step: str, key: str) -> list[float]:
        return [job[key] for job in self.jobs if job["step"] == step]

    def cpu(self, step: str) -> float:
        return sum(self.of(step, "cpu"))

    @property
    def core_share(self) -> float:
        return sum(self.of("worker", "core")) / self.whole.cpu


def run(study: Path | dict[str, Any], *options: object, cores: int = 2) -> Run:
    if sys.platform != "linux" or len(os.sched_getaffinity(0)) < 2:
        raise Unavailable("it needs Linux and two cores")
    with TemporaryDirectory() as name:
        folder, probe = Path(name), Path(name, "probe")
        if isinstance(study, dict):
            (folder / "study.json").write_text(json.dumps(study))
            study = folder / "study.json"
        probe.touch()
        words = [*DOSEFIND, "run", study, "--cores", cores, *options]
        path = str(Path(__file__).with_name("probe"))
        whole = command(words, folder, PYTHONPATH=path, DOSEFIND_PROBE=str(probe))
        return Run(whole, [json.loads(line) for line in probe.read_text().splitlines()])


def cheap_study(methods: list[str], scenarios: int, trials: int) -> dict[str, Any]:
    rates = [0.05, 0.1, 0.2, 0.3, 0.45]
    return {
        "trials": trials,
        "sample_sizes": [30],
        "trial": {"doses": [1, 2, 3, 4, 5], "limits": {"dlt": 0.25}, "cohort_size": 3},
        "designs": {method: {"method": method} for method in methods},
        "scenarios": {
            f"s{k}": {"dlt": [round(rate * (1 + k / scenarios), 6) for rate in rates]}
            for k in range(scenarios)
        },
    }


def commands(quick: bool) -> str:
    def wall(*words: object) -> float:
        runs = [command([*DOSEFIND, *words]).wall for _ in range(1 if quick else 5)]
        return statistics.median(runs)

    def recommend(paper: str, design: str, patients: str) -> str:
        study, file = f"config/papers/{paper}.yaml", f"tests/reference/{patients}.csv"
        return duration(wall("recommend", study, "--design", design, "--patients", file))

    default = run(DEFAULT, *(["--trials", 10] if quick else []))
    rows = [
        ["`dosefind --help`", duration(wall("--help"))],
        [
            "`recommend`, illness-death, 45 patients",
            recommend("helman-2023", "weibull-mutd", "illness-death-45"),
        ],
        [
            "`recommend`, frailty-dropout, 18 patients",
            recommend("guo-yuan-2015", "proposed", "guo-yuan-18"),
        ],
        ["The default study on two cores", duration(default.whole.wall)],
        ["Its report, CPU time", duration(default.cpu("report"))],
        ["Its largest worker", megabytes(max(default.of("worker", "memory")))],
    ]
    return table(HEADER, rows)


def cores(quick: bool) -> str:
    """The first scenarios of the dissertation's study, with trials for two minutes in the core."""
    only = [f"scenario=small-decreasing-s{k}-40-20" for k in (1, 2, 3)]
    clocks = [build_clock(cell.spec) for cell in expand(paper_study("helman-2023"), only)]
    sample = 1 if quick else 10
    each = cpu_seconds(lambda: [clock.run(1, 1, sample) for clock in clocks]) / sample
    trials = 10 if quick else int(round(120 / each, -1))
    options = ["--trials", trials, *(word for item in only for word in ("--only", item))]
    one, two = (run(HELMAN, *options, cores=count) for count in (1, 2))
    study = paper_study("helman-2023").changed(trials=max(trials // 4, 1))
    threads = [_simulating(study, only, count) for count in (1, 2)]
    size = f"{len(clocks)} cells of {trials:,} trials"
    rows = [
        [f"`dosefind run`, {size}, on two cores", duration(two.whole.wall)],
        ["Its speed over that on one core", times(one.whole.wall / two.whole.wall)],
        ["Its share of CPU time in the core", percent(two.core_share)],
        ["Its largest worker", megabytes(max(two.of("worker", "memory")))],
        ["`simulate(cores=2)`, its speed over one thread's", times(threads[0] / threads[1])],
    ]
    return table(HEADER, rows)


def _simulating(study: Study, only: list[str], cores: int) -> float:
    start = time.perf_counter()
    simulate(study, only=only, cores=cores, progress=False)
    return time.perf_counter() - start


def forecast(quick: bool) -> str:
    """What `dosefind check` predicts for each study that `init` writes, and what a run takes."""
    rows, options = [], ["--trials", 10] if quick else []
    for study in (DEFAULT, *sorted((ROOT / "config" / "templates").glob("*.yaml"))):
        with TemporaryDirectory() as folder:
            printed = command([*DOSEFIND, "check", study, *options], Path(folder)).output
        predicted = re.search(r"about (.*) of CPU time", printed)[1]
        name = study.relative_to(ROOT).as_posix()
        rows.append([f"`{name}`", predicted, duration(run(study, *options).whole.cpu)])
    return table(["Study", "Predicted", "CPU time of the run"], rows)


def _durations(*seconds: float) -> str:
    return ", ".join(map(duration, seconds))


def _breakdown(done: Run) -> str:
    steps = [done.cpu(step) for step in ("worker", "summarize", "report")]
    return _durations(*steps, done.whole.cpu - sum(steps))


def scale(quick: bool) -> str:
    trials, cells, jobs = (1000, 2, 100) if quick else (1_000_000, 100, 10_000)
    short, long = (run(cheap_study(["boin"], 1, count)) for count in (trials, 10 * trials))
    few, many = (run(cheap_study(["boin", "crm"], k // 2, 1000)) for k in (cells, 10 * cells))
    # A long study's jobs each last a minute and part of a block.
    expected = sum(cell.seconds for cell in expand(paper_study("helman-2023")))
    plan = run(HELMAN, "--dry-run", "--trials", round(64.5 * jobs / expected)).whole
    planned = int(re.search(r"^simulate +(\d+)", plan.output, re.MULTILINE)[1])
    rows = [
        [f"{10 * trials:,} trials of BOIN on two cores", duration(long.whole.wall)],
        ["Their aggregation", megabytes(max(long.of("summarize", "memory")))],
        ["Their largest worker", megabytes(max(long.of("worker", "memory")))],
        ["Their CPU time: simulation, tables, report, Snakemake", _breakdown(long)],
        [f"Against {trials:,} trials", times(long.whole.cpu / short.whole.cpu)],
        [f"{10 * cells:,} cells of BOIN and CRM on two cores", duration(many.whole.wall)],
        ["Their CPU time: simulation, tables, report, Snakemake", _breakdown(many)],
        [f"Against {cells} cells", times(many.whole.cpu / few.whole.cpu)],
        [f"A dry run of {planned:,} jobs", duration(plan.wall)],
    ]
    return table(HEADER, rows)
