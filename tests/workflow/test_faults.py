"""Runs that are killed, starved or doubled. The next run must finish as if nothing had happened."""

import os
import shlex
import shutil
import signal
import subprocess

import pytest
from support.projects import (
    PATIENCE,
    TABLES_ONLY,
    Project,
    finish,
    pausing_study,
    start_paused,
    study,
)


@pytest.fixture
def paused(tmp_path):
    """A run whose worker has written two blocks and waits in its third, and that worker's id."""
    project = Project(tmp_path).write(pausing_study())
    process, worker = start_paused(project, project.command("dosefind", *TABLES_ONLY))
    yield project, process, worker["pid"]
    (tmp_path / "pause").unlink(missing_ok=True)
    process.wait(PATIENCE)


def check_resumes(project, tool):
    assert sum(project.simulated_by(tool=tool).values()) == 80 - 20


def test_a_killed_worker(paused):
    project, process, worker = paused
    os.kill(worker, signal.SIGKILL)
    said = finish(process, 1).stderr
    assert "a simulate job failed" in said
    assert "scenarios: high, low\n    designs: own\n    sample sizes: 9\n    trials: 0-39" in said
    assert "finished blocks are kept" in said
    check_resumes(project, "dosefind")


def test_a_killed_run(paused):
    project, process, _ = paused
    os.killpg(process.pid, signal.SIGKILL)
    finish(process, -signal.SIGKILL)
    check_resumes(project, "snakemake")


def test_ctrl_c(paused):
    project, process, _ = paused
    os.killpg(process.pid, signal.SIGINT)
    assert "error" not in finish(process, 130).stderr.lower()
    check_resumes(project, "dosefind")


def test_a_running_study_keeps_out_itself_and_prune_but_not_others(paused):
    project, process, _ = paused
    for tool in ("dosefind", "snakemake"):
        assert "another dosefind run is using" in project.run(tool=tool, status=2).stderr
    pruning = project.start(*project.command("dosefind")[:3], "prune")
    assert "another dosefind run is using" in finish(pruning, 2).stderr
    assert len(Project(project.folder, "other.yaml").write(study()).simulated_by()) == 4

    original = (project.folder / project.file).read_text()
    (project.folder / project.file).write_text("an edit: [that cannot reach the run")
    (project.folder / "pause").unlink()
    finish(process)
    (project.folder / project.file).write_text(original)
    project.check_tables()


def test_a_run_whose_jobs_are_deleted_by_another_says_so(paused):
    """As happens where each login node sees only its own locks."""
    project, process, _ = paused
    shutil.rmtree(project.results / ".jobs")
    (project.folder / "pause").unlink()
    said = finish(process, 1).stderr
    assert "a later run of this study has taken over" in said
    assert "memory" not in said


def test_truncated_empty_and_corrupt_blocks_are_simulated_again(project):
    cut, empty, corrupt, _ = project.blocks()
    cut.write_bytes(cut.read_bytes()[:-100])
    empty.write_bytes(b"")
    data = bytearray(corrupt.read_bytes())
    data[60:70] = bytes(byte ^ 0xFF for byte in data[60:70])  # in a page; the footer is whole
    corrupt.write_bytes(data)
    assert list(project.simulated_by().values()) == [40, 40, 40]
    assert "2 blocks missing or damaged" in project.last.stdout
    assert "note: a damaged block was simulated again" in project.last.stdout
    assert corrupt.parent.name in project.last.stdout


def test_a_full_disk(tmp_path):
    private = ["unshare", "--map-root-user", "--mount", "sh", "-c"]
    mount = "mkdir -p results && mount -t tmpfs -o size=160k tmpfs results"
    probe = subprocess.run(["env", *private, mount], cwd=tmp_path, capture_output=True, check=False)
    if probe.returncode:
        pytest.skip("needs a mount namespace for a small disk")
    project = Project(tmp_path).write(study(block_size=4))
    run = shlex.join(project.command("dosefind", *TABLES_ONLY))
    script = f"{mount} && {run}; status=$?; cp -a results kept; exit $status"
    said = finish(project.start(*private, script), 1).stderr
    assert "No space left on device" in said or "is full" in said
    project.results.rmdir()
    (tmp_path / "kept").rename(project.results)
    finished = len(project.blocks())
    assert 0 < finished < 40
    assert sum(project.simulated_by().values()) == 160 - 4 * finished


def test_a_nan_in_a_fit_names_the_cell_trial_and_seed(tmp_path):
    project = Project(tmp_path).write(study(seed=77))
    project.customize(
        "import sys\n"
        "if 'dosefind.pipeline.worker' in sys.orig_argv:\n"
        "    import dosefind.core.designs.crm as crm\n"
        "    real = crm.Crm\n"
        "    crm.Crm = lambda frame, **p: real(frame, **p | {'prior_sd': float('nan')})\n"
    )
    said = project.run(status=1).stderr
    assert "design 'crm'" in said
    assert "trial 0 with seed 77" in said
    assert not (project.home / "tables" / "pcs.csv").exists()


def test_a_mistake_in_a_python_design_is_the_users(tmp_path):
    data = study(designs={"own": {"method": "python", "file": "own.py"}})
    (tmp_path / "own.py").write_text("def design(data):\n    return 1 // 0\n")
    said = Project(tmp_path).write(data).run(status=2).stderr
    assert "error: own.py, line 2: ZeroDivisionError" in said
    assert "Command" not in said
