"""Measure the speed. docs/speed.md has the method."""

import argparse
import os
import platform
import sys
import time
from importlib.metadata import version
from pathlib import Path

from benchmarks import designs, peers, pipeline, release
from benchmarks.kernel.limit import against_the_peak
from benchmarks.measure import ROOT, Unavailable
from benchmarks.page import table, write_section
from dosefind.core import INSTRUCTION_SET

SECTIONS = {
    "designs": ("CPU time a trial", designs.each_design),
    "sizes": ("Against sample size", designs.by_sample_size),
    "paths": ("On each instruction set", designs.by_instruction_set),
    "rstan": ("Beside rstan", peers.rstan),
    "jags": ("Beside JAGS", peers.jags),
    "mice": ("Beside mice", peers.mice),
    "kernel": ("The hottest kernel", against_the_peak),
    "commands": ("Commands and the default study", pipeline.commands),
    "cores": ("Use of the cores", pipeline.cores),
    "scale": ("Scale", pipeline.scale),
    "forecast": ("What `check` predicts", pipeline.forecast),
}
DESIGN_SECTIONS = {
    "blrm": ("Beside JAGS, in a simulated trial", peers.blrm_in_jags),
    "blrm-two-drugs": ("Two drugs beside JAGS", peers.two_drugs_in_jags),
}
"""These stand on the page of the design that begins their name."""
UNPUBLISHED = {"release": ("Beside the first release", release.beside_the_release)}
"""These are run only when they are named, and are never written to the manual."""
ALL = SECTIONS | DESIGN_SECTIONS | UNPUBLISHED
PAGE = ROOT / "docs" / "speed.md"


def machine() -> str:
    info = Path("/proc/cpuinfo")
    lines = info.read_text().splitlines() if info.exists() else []
    names = [line.partition(":")[2].strip() for line in lines if line.startswith("model name")]
    packages = ("dosefind", "cython", "numpy", "pyarrow", "snakemake")
    rows = [
        ["Processor", f"{names[0] if names else platform.machine()}, {os.cpu_count()} cores"],
        ["Instruction set", INSTRUCTION_SET],
        ["System", f"{platform.system()}, Python {platform.python_version()}"],
        ["Versions", ", ".join(f"{name} {version(name)}" for name in packages)],
        ["Load average at the start", f"{os.getloadavg()[0]:.1f}"],
    ]
    return table(["Measured on", time.strftime("%Y-%m-%d")], rows)


def main(arguments: list[str] | None = None) -> int:
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument("sections", nargs="*", help=f"any of {', '.join(ALL)}")
    parser.add_argument("--quick", action="store_true", help="only check that it all runs")
    parser.add_argument("--write", action="store_true", help="put the figures in the manual")
    options = parser.parse_args(arguments)
    if unknown := set(options.sections) - set(ALL):
        parser.error(f"there is no section {min(unknown)}; choose from {', '.join(ALL)}")
    if options.quick and options.write:
        parser.error("the figures of a quick run are not fit to publish; leave out one option")

    def show(name: str, text: str) -> None:
        print(text, end="\n\n", flush=True)
        if options.write and name not in UNPUBLISHED:
            own_page = PAGE.parent / "designs" / f"{name.removesuffix('-two-drugs')}.md"
            write_section(own_page if name in DESIGN_SECTIONS else PAGE, name, text)

    show("machine", machine())
    failed = False
    for name in options.sections or SECTIONS | DESIGN_SECTIONS:
        (title, measure), start = ALL[name], time.monotonic()
        try:
            show(name, f"### {title}\n\n{measure(options.quick)}")
        except Unavailable as reason:
            print(f"### {title}\n\nNot measured: {reason}.\n", flush=True)
        except ChildProcessError as error:
            print(f"### {title}\n\nFailed: {error}\n", flush=True)
            failed = True
        print(f"({name} took {time.monotonic() - start:.0f} s)\n", file=sys.stderr)
    return int(failed)


if __name__ == "__main__":
    sys.exit(main())
