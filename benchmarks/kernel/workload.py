"""The work that is both timed and counted. It imports little, because valgrind runs it too.

Usage: python -m benchmarks.kernel.workload time|count FOLDER
The folder holds the compiled harness and spec.json.
"""

import json
import sys
from pathlib import Path

from benchmarks.measure import cpu_seconds
from dosefind.core.engine import build_clock
from dosefind.core.specs import CellSpec, from_json

PROPOSALS, TRIALS, PEAK = 256 * 2000, 25, 12 * 1_000_000


def main(task: str, folder: Path) -> None:
    sys.path.insert(0, str(folder))
    import harness

    spec = from_json(CellSpec, json.loads((folder / "spec.json").read_text()))
    prior, clock = spec.design.parameters["prior"], build_clock(spec)
    work = {
        "kernel": (lambda: harness.run_kernel(prior, PROPOSALS), PROPOSALS),
        "trial": (lambda: clock.run(1, 0, TRIALS), TRIALS),
        "arithmetic": (lambda: harness.run_arithmetic(PEAK), PEAK),
        "divisions": (lambda: harness.run_divisions(PEAK), PEAK),
    }
    if task == "count":
        work["kernel"][0](), work["trial"][0]()
    else:
        print(json.dumps({name: cpu_seconds(call, 25) / n for name, (call, n) in work.items()}))


if __name__ == "__main__":
    main(sys.argv[1], Path(sys.argv[2]))
