"""The stated limits of a study, and of a worker's memory."""

import subprocess
import sys

import pytest
from support.every_design import study_for
from support.projects import study

from dosefind.pipeline.jobs import Job
from dosefind.pipeline.plan import make_plan
from dosefind.study.loading import load_study
from dosefind.terms.errors import InputError

LOW = study()["scenarios"]["low"]
SWEPT = {"crm": {"method": "crm", "sweep": {"prior_sd": [1, 2]}}}
BEYOND = {
    "doses.*64": lambda: study(trial={"doses": list(range(1, 66))}),
    "sample_sizes.*10,?000": lambda: study(sample_sizes=[10_001]),
    "trials.*1,?000,?000,?000": lambda: study(trials=10**9 + 1),
    "1,000,000 blocks": lambda: study(trials=10**9, block_size=10),
    "120,000 cells": lambda: study(
        sample_sizes=list(range(1, 10_001)), variants={"a": {}, "b": {}, "c": {}}
    ),
    "50,000,000 cells": lambda: study(
        scenarios={f"s{k}": LOW for k in range(5000)}, variants={f"v{k}": {} for k in range(5000)}
    ),
    "keep_trials.*use 20 at most": lambda: study(sample_sizes=[5000], keep_trials=21),
    "confirmation_factor.*2,000,000,000 trials": lambda: study(
        trials=2_000_000, designs=SWEPT, calibration={"confirmation_factor": 1000}
    ),
    "confirmation_factor.*2,000,000 blocks": lambda: study(
        trials=1000, block_size=1, designs=SWEPT, calibration={"confirmation_factor": 1000}
    ),
}


@pytest.mark.parametrize("message", BEYOND)
def test_a_study_beyond_a_limit_is_refused(message):
    with pytest.raises(InputError, match=message):
        make_plan(load_study(BEYOND[message]()), None)


@pytest.mark.parametrize(
    ("text", "message"),
    [("#" * 3_000_000, "2 MB"), ("trial: " + "[" * 100_000, "nested more than 32")],
    ids=["size", "nesting"],
)
def test_a_file_beyond_a_limit_is_refused(tmp_path, text, message):
    (tmp_path / "study.yaml").write_text(text)
    with pytest.raises(InputError, match=message):
        load_study(tmp_path / "study.yaml")


MEASURED = """
import re, sys
from pathlib import Path
from dosefind.pipeline import worker

worker.main(Path(sys.argv[1]))
print(re.search(r"VmHWM:\\s*(\\d+)", Path("/proc/self/status").read_text())[1], *sys.modules)
"""
TUMOR = {"tumor": {"shrinkage": [10, 30, 50, 60]}}
LARGEST = {
    "many trials": study_for("boin", trials=10**6) | {"block_size": 10**6},
    "many kept patients": study_for("crm", doses=64, size=100, trials=1000) | {"keep_trials": 1000},
    "many tumors": study_for("boin", size=600, trials=10**4, scenario=TUMOR)
    | {"block_size": 10**6, "efficacy": {"imputations": 2, "burn_in": 10, "visits": [2, 4]}},
}


@pytest.mark.skipif(sys.platform != "linux", reason="reads /proc")
@pytest.mark.parametrize("case", LARGEST)
def test_a_worker_stays_under_300_mb_and_imports_little(tmp_path, case):
    plan = make_plan(load_study(LARGEST[case]), None)
    Job(plan.missing[:1]).file(plan, tmp_path).write(tmp_path / "job.json")
    command = [sys.executable, "-c", MEASURED, tmp_path / "job.json"]
    kilobytes, *modules = subprocess.check_output(command, text=True).splitlines()[-1].split()
    assert int(kilobytes) < 300_000
    assert not {"pandas", "pydantic", "snakemake"} & set(modules)
