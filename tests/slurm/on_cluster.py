"""A study through a real Slurm. `make test-slurm` runs this; `make test` does not collect it."""

import os
import re
import shutil
import subprocess
import sys

import pytest
from support.projects import Project, finish, pausing_study, start_paused, study
from support.trials import ROOT

pytestmark = pytest.mark.skipif(
    "DOSEFIND_TEST_CLUSTER" not in os.environ, reason="needs the cluster of with-cluster.sh"
)
# This cluster keeps no accounts, and the test should not wait for the usual 40 s between polls.
QUICK = ("--slurm-status-command", "squeue", "--slurm-init-seconds-before-status-checks", "2")
QUICK += ("--seconds-between-status-checks", "2", "--latency-wait", "5")
PROFILES = [("dosefind", "slurm"), ("snakemake", str(ROOT / "profiles/slurm"))]
SHORT_JOBS = "from dosefind.pipeline import jobs\njobs.CLUSTER_SECONDS = 0.1"


def submitted():
    """Each job's id, state, memory in MB and time limit in minutes."""
    command = ["squeue", "--noheader", "--states=all", "--sort=i", "--format=%i %T %m %l"]
    rows = [line.split() for line in subprocess.check_output(command, text=True).splitlines()]
    return {
        job: (state, int(memory.removesuffix("M")), int(limit.split(":")[0]))
        for job, state, memory, limit in rows
    }


@pytest.fixture(scope="module")
def local(tmp_path_factory):
    project = Project(tmp_path_factory.mktemp("local")).write(pausing_study())
    project.run()
    return project


@pytest.mark.parametrize(("tool", "profile"), PROFILES)
def test_a_cancelled_job_is_retried_and_the_tables_equal_a_local_runs(
    tmp_path, local, tool, profile
):
    project = Project(tmp_path / "my trial", "a $(study).yaml", "my results")
    project.write(pausing_study()).customize(SHORT_JOBS)
    earlier = submitted()
    process, worker = start_paused(project, project.command(tool, "--profile", profile, *QUICK))
    finished = project.blocks()
    assert finished
    subprocess.run(["scancel", worker["SLURM_JOB_ID"]], check=True)
    comment = ["squeue", "--noheader", "--states=all", "--format=%k", "-j", worker["SLURM_JOB_ID"]]
    said = finish(process).stderr
    assert re.search(r"_(high|low).*_own_9_\d+-\d+", subprocess.check_output(comment, text=True))
    assert "designs: own" in said

    jobs = {job: row for job, row in submitted().items() if job not in earlier}
    state, memory, minutes = jobs.pop(worker["SLURM_JOB_ID"])
    assert state == "CANCELLED"
    assert len(jobs) >= 2
    assert {row[0] for row in jobs.values()} == {"COMPLETED"}
    assert list(jobs.values())[-1] == ("COMPLETED", 2 * memory, 2 * minutes)
    assert finished.items() <= project.blocks().items()
    assert project.table_bytes() == local.table_bytes()


def test_a_folder_that_the_clusters_shell_would_expand_is_refused(tmp_path):
    project = Project(tmp_path, out="$(touch ran)").write(pausing_study())
    assert "use another folder" in project.run("--profile", "slurm", *QUICK, status=2).stderr
    assert not list(tmp_path.rglob("ran"))


def test_a_qos_that_the_plugin_would_drop_is_refused(tmp_path):
    options = "--profile", "slurm", *QUICK, "--default-resources", "slurm_qos=short"
    assert "--slurm-qos" in Project(tmp_path).write(study()).run(*options, status=2).stderr


def test_a_job_that_asks_for_too_much_is_refused_with_slurms_reason(tmp_path):
    options = "--profile", "slurm", *QUICK, "--set-resources", "simulate:mem_mb=99000"
    said = Project(tmp_path).write(study()).run(*options, status=1).stderr
    assert "Slurm refused a job (Memory specification can not be satisfied" in said


# A cluster without accounts can have no limit on a user's jobs, so this stands in for one.
ONE_JOB_ONLY = """#!/bin/sh
case "$*" in *--parsable*) mkdir "$0.used" 2>/dev/null || {{
  echo "sbatch: error: QOSMaxSubmitJobPerUserLimit" >&2; exit 1; }} ;; esac
exec {sbatch} "$@"
"""


@pytest.mark.parametrize(("tool", "profile"), PROFILES)
def test_a_job_limit_is_reported_while_the_other_jobs_run(tmp_path, tool, profile):
    project = Project(tmp_path).write(pausing_study())
    project.customize(SHORT_JOBS)
    (tmp_path / "sbatch").write_text(ONE_JOB_ONLY.format(sbatch=shutil.which("sbatch")))
    (tmp_path / "sbatch").chmod(0o755)
    project.environment["PATH"] = f"{tmp_path}:{os.environ['PATH']}"
    process, _ = start_paused(project, project.command(tool, "--profile", profile, *QUICK))
    os.set_blocking(process.stderr.fileno(), False)
    said = os.read(process.stderr.fileno(), 2**20).decode()
    os.set_blocking(process.stderr.fileno(), True)
    (tmp_path / "pause").unlink()
    finish(process, 1)
    assert "refused a job (QOSMaxSubmitJobPerUserLimit). Run again with --jobs" in said


def test_the_example_parent_runs_its_own_rule_on_the_cluster_too(tmp_path):
    project = Project(shutil.copytree(ROOT / "config/examples/parent-workflow", tmp_path / "p"))
    earlier, profile = submitted(), ROOT / "profiles/slurm"
    finish(project.start(sys.executable, "-m", "snakemake", "--profile", profile, *QUICK))
    assert len(submitted()) == len(earlier) + 2
    assert (project.folder / "worst-case.csv").exists()
    project.check_tables()
