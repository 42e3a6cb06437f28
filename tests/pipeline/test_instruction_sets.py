"""Every instruction set that this processor runs gives the same tables, to the last bit."""

import json
import os
import subprocess
import sys
from pathlib import Path

import pytest
from support.every_design import METHODS, study_for

from dosefind import core

SCRIPT = """
import hashlib, json, sys
from dosefind.core.models import crm_curve
from dosefind.pipeline.in_process import simulate
from dosefind.study.loading import load_study

hashes = {"binary": crm_curve.__file__}
for case, study in json.load(sys.stdin).items():
    for name, table in simulate(load_study(study)).items():
        hashes[f"{case}: {name}"] = hashlib.sha256(table.to_csv().encode()).hexdigest()
json.dump(hashes, sys.stdout)
"""


def studies():
    cases = {
        m: study_for(m, doses=5, size=24, trials=12, scenario={"dropout": 0.1}) for m in METHODS
    }
    cases["tumors"] = study_for(
        "illness-death", scenario={"tumor": {"shrinkage": [10, 30, 50, 60]}}
    )
    for method, settings in [
        ("illness-death", {"hazard": "constant"}),
        ("illness-death", {"plug_in": "map"}),
        ("illness-death", {"plug_in": "mean"}),
        ("crm", {"model": "logistic"}),
        ("competing-risks", {"computation": "sampler"}),
    ]:
        cases[f"{method} {settings}"] = study = study_for(method)
        study["designs"]["d"] |= settings
    return cases


def hashes_with(path, python=sys.executable):
    done = subprocess.run(
        [python, "-c", SCRIPT],
        input=json.dumps(studies()),
        env=os.environ | {"DOSEFIND_ISA": path, "OPENBLAS_NUM_THREADS": "1"},
        capture_output=True,
        text=True,
        check=False,
    )
    assert done.returncode == 0, done.stderr
    hashes = json.loads(done.stdout)
    assert Path(hashes.pop("binary")).parents[1].name == path
    return hashes


def test_all_paths_give_the_same_tables():
    first, *others = core.INSTRUCTION_SETS
    if not others:
        pytest.skip(f"only the {first} path runs here")
    expected = hashes_with(first)
    for path in others:
        assert hashes_with(path) == expected
