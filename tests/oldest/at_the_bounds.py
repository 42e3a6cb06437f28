"""`make test-oldest` runs this with every dependency at its lower bound. `make test` does not."""

import os
import re
import subprocess
import sys
import tomllib
from importlib.metadata import version

import pandas as pd
import pyarrow.parquet as pq
import pytest
from packaging.requirements import Requirement
from packaging.version import Version
from support.commands import python
from support.projects import TABLES_ONLY, Project, finish, study
from support.trials import ROOT

from dosefind.cli import app
from dosefind.pipeline.table_files import read_table

LOW = study()["scenarios"]["low"]
STUDIES = {
    "an empty table": study(designs={"boin": {"method": "boin"}}),
    "tumors": study(
        scenarios={"s": LOW | {"tumor": {"shrinkage": [10, 30, 50]}}, "none": LOW},
        efficacy={"imputations": 2, "burn_in": 10, "visits": [2, 4]},
    ),
    "a sweep": study(
        designs=study()["designs"] | {"swept": {"method": "crm", "sweep": {"prior_sd": [1, 2]}}},
        calibration={"target_pcs": 0.99},
    ),
}


def test_each_dependency_is_at_its_lower_bound():
    declared = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["dependencies"]
    for needed in map(Requirement, declared):
        (bound,) = (part.version for part in needed.specifier if part.operator == ">=")
        assert Version(version(needed.name)) == Version(bound), needed


@pytest.mark.parametrize("command", ["", *(c.callback.__name__ for c in app.registered_commands)])
def test_each_command_has_its_help(tmp_path, command):
    assert "--help" in python(tmp_path, "dosefind", *command.split(), "--help").stdout


def test_the_default_study_runs(tmp_path):
    done = python(tmp_path, "dosefind", "run", ROOT / "config/config.yaml", "--trials", 10)
    assert re.search(r"Report: .*report\.html", done.stdout)


def test_two_profiles_are_merged(tmp_path):
    (tmp_path / "mine").mkdir()
    (tmp_path / "mine" / "config.yaml").write_text("jobs: 200\n")
    code = (
        "from dosefind.cli.launch import _parse\n"
        "_, args = _parse(['--profile', 'slurm', '--profile', 'mine'])\n"
        "print(args.executor, args.jobs)"
    )
    said = subprocess.check_output([sys.executable, "-c", code], cwd=tmp_path, text=True)
    assert said.split() == ["slurm", "200"]


@pytest.mark.parametrize("case", STUDIES)
def test_tables_have_the_types_and_values_of_the_newest_versions(tmp_path, case):
    old, new = (Project(tmp_path, out=name).write(STUDIES[case]) for name in ("old", "new"))
    old.run()
    _, *arguments = new.command("dosefind", *TABLES_ONLY)
    finish(new.start(os.environ["DOSEFIND_NEWEST"], *arguments))
    for file in new.home.glob("tables/*.parquet"):
        assert pq.read_schema(old.home / "tables" / file.name) == pq.read_schema(file), file.name
        # The t quantiles of SciPy 1.13 differ from later ones in about the eleventh digit.
        tables = (read_table(project.home / "tables", file.stem) for project in (old, new))
        pd.testing.assert_frame_equal(*tables, rtol=1e-8, atol=0)
