"""dosefind as a module of another workflow, and without Snakemake's hooks."""

import json
import shutil
import sys

import pandas as pd
import yaml
from support.projects import TABLES_ONLY, Project, finish, study
from support.trials import ROOT


def snakemake(project, *options, status=0):
    return finish(project.start(sys.executable, "-m", "snakemake", "-c1", *options), status)


def test_the_example_parent_follows_edits_and_otherwise_rests(tmp_path):
    folder = shutil.copytree(ROOT / "config/examples/parent-workflow", tmp_path / "parent")
    project = Project(folder)
    data = yaml.safe_load((folder / "study.yaml").read_text()) | {"trials": 30}

    def worst_cases_are_current():
        project.check_tables()
        table = pd.read_csv(project.home / "tables" / "pcs.csv")
        made = pd.read_csv(folder / "worst-case.csv", index_col="design")["pcs_pct"]
        pd.testing.assert_series_equal(made, table.groupby("design")["pcs_pct"].min())

    snakemake(project.write(data), "worst-case.csv")
    worst_cases_are_current()
    assert "Nothing to be done" in snakemake(project, "worst-case.csv").stderr
    assert not list(project.results.glob(".jobs/*"))

    data["scenarios"]["steep"]["dlt"] = [0.2, 0.22, 0.25, 0.3]
    assert "2 scenario changed" in snakemake(project.write(data), "worst-case.csv").stderr
    worst_cases_are_current()


TWO_MODULES = """
import os

def state():
    settings = workflow.config_settings
    return repr([config, settings.configfiles, settings.config_args, dict(os.environ)])

before = state()

rule simulate:
    input: "out/first/tables/pcs.csv", "moved/out/second/tables/patients.csv"
    output: stamp=touch("mine")

module first:
    snakefile: SNAKEFILE
    config: config["first"]

use rule * from first as first_*
use rule simulate from first as first_simulate with:
    retries: 1

module second:
    snakefile: SNAKEFILE
    config: {"study": "second.yaml", "out": "out", "trials": 8}
    prefix: "moved"

use rule * from second as second_*

assert state() == before
"""


def test_modules_take_their_own_config_and_leave_the_parents_alone(tmp_path):
    swept = study(designs={"crm": {"method": "crm", "sweep": {"skeleton.prior_mtd": [1, 3]}}})
    Project(tmp_path, "second.yaml").write(swept)
    config = {"first": study(name="first", out="out"), "trials": "the parent's own key"}
    project = Project(tmp_path, "parent.yaml").write(config)
    snakefile = f"SNAKEFILE = {str(ROOT / 'Snakefile')!r}\n{TWO_MODULES}"
    (tmp_path / "Snakefile").write_text(snakefile)
    said = snakemake(project, "--configfile", "parent.yaml", "--config", "out=parent").stderr
    assert said.count("first: 4 cells") == 1
    assert (tmp_path / "mine").exists()
    assert not list(tmp_path.rglob("report.html"))
    Project(tmp_path, "first.yaml", "out").write(study()).check_tables()
    manifest = json.loads((tmp_path / "moved/out/second/manifest.json").read_text())
    assert (manifest["study"]["trials"], len(manifest["confirmation"])) == (8, 2)


def test_a_run_without_hooks(project):
    project.write(study(trials=45))
    assert sum(project.simulated_by("--no-hooks", tool="snakemake").values()) == 4 * 5
    assert "Tables: results/study/tables" in project.last.stdout
    assert not list(project.results.glob(".jobs/*"))


def test_a_study_that_snakemake_cannot_read_is_named_in_the_config(tmp_path):
    text = yaml.safe_dump(study(name="étude"), allow_unicode=True, default_flow_style=None)
    (tmp_path / "study.yaml").write_bytes(text.replace("\n  ", "\n\t").encode("cp1252"))
    project = Project(tmp_path)
    snakemake(project, "-s", ROOT / "Snakefile", *TABLES_ONLY, "--config", "study=study.yaml")
    assert project.home.name == "étude"
    project.check_tables()
