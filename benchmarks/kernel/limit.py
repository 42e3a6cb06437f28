"""Count the instructions that the sampler executes, and set them against measured peak rates."""

import json
import re
import shutil
import sys
import sysconfig
from collections import Counter, defaultdict
from pathlib import Path
from tempfile import TemporaryDirectory

from benchmarks.cases import CASES, WEIBULL
from benchmarks.kernel.workload import PROPOSALS, TRIALS
from benchmarks.measure import ROOT, Unavailable, command
from benchmarks.page import duration, number, percent, table
from dosefind.core import INSTRUCTION_SETS
from dosefind.core.specs import to_json

HERE = Path(__file__).parent
FLAGS = (  # those of the AVX2 path in CMakeLists.txt
    "-O3 -ffp-contract=off -fno-math-errno -fno-trapping-math --param=max-completely-peel-times=4 "
    "-fno-tree-loop-distribute-patterns -fno-loop-unroll-and-jam -fno-loop-interchange "
    "--param=vect-max-version-for-alias-checks=64 -mavx2 -mtune=haswell"
)
DIRECTIVES = "language_level=3,cdivision=True,wraparound=False,boundscheck=False"


def build_harness(folder: Path) -> None:
    source, cython = folder / "harness.c", [sys.executable, "-m", "cython", "-X", DIRECTIVES]
    command(
        [
            *cython,
            "-I",
            ROOT / "src",
            "--module-name",
            "harness",
            HERE / "harness.pyx",
            "-o",
            source,
        ]
    )
    includes = (HERE, ROOT / "src", sysconfig.get_path("include"))
    options = ["-shared", "-fPIC", *FLAGS.split(), *(f"-I{include}" for include in includes)]
    command(["gcc", *options, source, "-o", folder / "harness.so"])


def executions(profile: str) -> dict[str, Counter[int]]:
    """From callgrind's output, how often each address ran, by object file."""
    counts, current, is_call = defaultdict(Counter), Counter(), False
    for line in profile.splitlines():
        if line.startswith("ob="):
            current = counts[line[3:]]
        elif line.startswith("0x") and not is_call:  # a call's line repeats the callee's cost
            address, count = line.split()
            current[int(address, 16)] += int(count)
        is_call = line.startswith("calls=")
    return counts


def kind_of(instruction: str) -> str:
    if re.match(r"v?(div|sqrt)[ps][sd]", instruction):
        return "divisions"
    moves = re.match(r"v?(mov|p?broadcast|zeroupper)", instruction)
    return "arithmetic" if re.search("%[xy]mm", instruction) and not moves else "other"


def by_kind(file: str, counts: Counter[int]) -> Counter[str]:
    listing = command(["objdump", "--disassemble", "--no-show-raw-insn", file]).output
    kinds = Counter()
    for address, instruction in re.findall(r"^ *([0-9a-f]+):\t(.*)$", listing, re.MULTILINE):
        kinds[kind_of(instruction)] += counts[int(address, 16)]
    return kinds


def against_the_peak(quick: bool) -> str:
    if "avx2" not in INSTRUCTION_SETS:
        raise Unavailable("it needs the AVX2 path, the widest that valgrind runs")
    if missing := [tool for tool in ("gcc", "objdump", "valgrind") if not shutil.which(tool)]:
        raise Unavailable(f"it needs {' and '.join(missing)}")
    with TemporaryDirectory() as name:
        folder = Path(name).resolve()
        build_harness(folder)
        (folder / "spec.json").write_text(json.dumps(to_json(CASES[WEIBULL].cell().spec)))
        script = [sys.executable, "-m", "benchmarks.kernel.workload"]
        settings = {"DOSEFIND_ISA": "avx2", "OPENBLAS_NUM_THREADS": "1"}
        seconds = json.loads(command([*script, "time", folder], **settings).output)
        valgrind = ["valgrind", "--tool=callgrind", f"--callgrind-out-file={folder / 'profile'}"]
        valgrind += ["--dump-instr=yes", "--dump-line=no"]
        valgrind += ["--compress-pos=no", "--compress-strings=no"]
        command([*valgrind, *script, "count", folder], **settings)
        counts = executions((folder / "profile").read_text())
        harness = str(folder / "harness.so")
        kernel = by_kind(harness, counts[harness])
    core = {file: by_kind(file, counts[file]) for file in counts if "/dosefind/core/" in file}
    trial = sum(core.values(), Counter())
    sampler = next(kinds for file, kinds in core.items() if "illness_death/sampler" in file)
    columns = [
        _column(kernel, PROPOSALS, "kernel", seconds),
        _column(trial, TRIALS, "trial", seconds),
    ]
    names = ["Instructions", "of which vector arithmetic", "and divisions or square roots"]
    names += ["Least time for the arithmetic", "Least time for the divisions", "CPU time"]
    rows = zip([*names, "Share of the limit"], *columns, strict=True)
    return (
        table(["AVX2", "The kernel, a proposal", "A whole trial"], rows)
        + f"\n\nThe measured peaks are {number(1e-9 / seconds['arithmetic'])} vector instructions "
        f"and {number(1e-9 / seconds['divisions'])} vector divisions a nanosecond. The sampler's "
        f"module executes {percent(sampler.total() / trial.total())} of a trial's instructions."
    )


def _column(kinds: Counter[str], units: int, work: str, seconds: dict[str, float]) -> list[str]:
    limited = ("arithmetic", "divisions")
    least = [kinds[kind] / units * seconds[kind] for kind in limited]
    return [
        *(number(count / units) for count in (kinds.total(), *(kinds[kind] for kind in limited))),
        *map(duration, (*least, seconds[work])),
        percent(max(least) / seconds[work]),
    ]
