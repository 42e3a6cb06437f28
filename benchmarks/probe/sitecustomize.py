"""Python imports this at start-up in every process of a measured run, through PYTHONPATH.

At exit, each job of the pipeline adds a line to the file that DOSEFIND_PROBE names: its CPU time,
the part of it that was inside the trial clock, and its peak memory.
"""

import atexit
import json
import os
import re
import sys
import time
from pathlib import Path

in_core = 0.0


def time_the_core() -> None:
    from dosefind.pipeline.interpreter import spare_the_processor

    spare_the_processor()  # as the job would, before it imports NumPy
    from dosefind.core import engine

    build_clock = engine.build_clock

    class TimedClock:
        def __init__(self, spec):
            self.clock = build_clock(spec)

        def run(self, *arguments, **options):
            global in_core
            start = time.process_time()
            trials = self.clock.run(*arguments, **options)
            in_core += time.process_time() - start
            return trials

    engine.build_clock = TimedClock


def record(step: str) -> None:
    # getrusage would report the parent's peak, which survives exec.
    peak = re.search(r"VmHWM:\s*(\d+)", Path("/proc/self/status").read_text())[1]
    job = {"step": step, "cpu": time.process_time(), "core": in_core, "memory": 1024 * int(peak)}
    with Path(os.environ["DOSEFIND_PROBE"]).open("a") as file:
        file.write(json.dumps(job) + "\n")


if "dosefind.pipeline" in sys.orig_argv:
    step = sys.orig_argv[-2].rpartition(".")[2]  # worker, summarize or report
    atexit.register(record, step)
    if step == "worker":
        time_the_core()
