"""Snakemake's options, and odd names, through both ways of running."""

import csv
import io
import shlex
import sys

import pytest
from support.projects import TABLES_ONLY, Project, finish, study
from support.trials import ROOT

from dosefind.pipeline import report_files

ODD = "a b 'c' \"d\" $(touch ran) `touch ran` ; é漢"


@pytest.mark.parametrize(
    ("tool", "out", "options"),
    [("dosefind", f"{ODD} {{x}} <draft>", ()), ("snakemake", ODD, TABLES_ONLY)],
    ids=["dosefind", "snakemake"],
)
def test_odd_names_stay_text(tmp_path, tool, out, options):
    data = study(name=f"../{ODD} {{y}} <draft>/..")
    formulas = ["=1+1", "+a", "-b", "@SUM(A1)"]
    data["scenarios"] = dict.fromkeys([*formulas, f"../{ODD}"], data["scenarios"]["low"])
    data["designs"] = {f"=/{ODD}{{z}}<draft>": {"method": "boin"}}
    project = Project(tmp_path / "project", f"{ODD}.yaml", out).write(data)
    project.run(*options, tool=tool)
    project.check_tables()
    assert project.home.parent == project.results
    assert not list(tmp_path.rglob("ran"))
    assert {path.name for path in project.folder.iterdir()} <= {project.file, out, ".snakemake"}
    for name, content in project.table_bytes().items():
        for row in csv.DictReader(io.StringIO(content.decode())) if name.endswith("csv") else ():
            assert row["design"].startswith("'=")
            assert row["scenario"] in [f"../{ODD}", *(f"'{text}" for text in formulas)]


def test_directory_holds_the_default_study_and_the_results(tmp_path):
    project = Project(tmp_path / "elsewhere", "config/config.yaml", "007")
    (project.folder / "config").mkdir(parents=True)
    project.write(study())
    command = [sys.executable, "-m", "snakemake", "-s", ROOT / "Snakefile", "--cores", "1"]
    command += ["--directory", "elsewhere"]
    finish(Project(tmp_path).start(*command, "--config", "out=007", *TABLES_ONLY))
    project.check_tables()


@pytest.mark.parametrize("tool", ["dosefind", "snakemake"])
def test_a_dry_run_gives_reasons_and_changes_nothing(project, tool):
    before = project.blocks(), project.table_bytes(), set(project.results.rglob("*"))
    done = project.write(study(seed=2)).run("-n", tool=tool)
    said = done.stdout + done.stderr
    assert "4 seed changed" in said
    assert "rule simulate" in said
    for line in ("scenarios: high, low", "designs: boin, crm", "sample sizes: 9", "trials: 0-39"):
        assert line in said
    assert (project.blocks(), project.table_bytes(), set(project.results.rglob("*"))) == before


def test_a_dry_run_works_in_a_read_only_folder(project):
    private = ["unshare", "--map-root-user", "--mount", "sh", "-c"]
    mount = 'mount --bind -o ro . "$PWD" && cd "$PWD"'
    if finish(project.start("env", *private, mount), None).returncode:
        pytest.skip("needs a mount namespace, since root may write to any folder")
    run = shlex.join(project.write(study(seed=2)).command("dosefind", "-n"))
    script = f"{mount} && ! touch results/proof 2>/dev/null && {run}"
    assert "rule simulate" in finish(project.start(*private, script)).stdout


def test_the_dag_is_all_that_is_printed_and_no_folder_is_made(tmp_path):
    project = Project(tmp_path).write(study())
    graph = project.run("--dag").stdout
    assert graph.startswith("digraph")
    assert "simulate" in graph
    assert "scenarios: high+low" in graph
    assert not project.results.exists()


def test_summary_sees_an_edit(project):
    rows = project.write(study(trials=50)).run("--summary", tool="snakemake").stdout.splitlines()
    assert next(row for row in rows if "pcs.csv" in row).endswith("update pending")


def test_plain_snakemake_refuses_a_bad_study_cleanly(tmp_path):
    project = Project(tmp_path).write(study(trails=5))
    said = project.run(tool="snakemake", status=2).stderr
    assert "study.yaml, line" in said
    assert "did you mean 'trials'?" in said
    assert not project.results.exists()


def test_plain_snakemake_refuses_to_touch(project):
    said = project.write(study(seed=2)).run("--touch", tool="snakemake", status=2).stderr
    assert "error: --touch: cannot make" in said


@pytest.mark.parametrize("tool", ["dosefind", "snakemake"])
def test_delete_all_output_leaves_only_blocks_and_the_users_files(project, tool):
    report_files.write_report(project.home, {"report.html": b"", "figures/old.svg": b""})
    (project.home / "tables" / "mine.csv").touch()
    blocks = project.blocks()
    said = project.write(study(trials=30)).run("--delete-all-output", tool=tool).stdout
    assert "up to date" not in said
    left = [path.name for path in project.home.rglob("[!.]*") if path.is_file()]
    assert left == ["mine.csv"]
    assert project.blocks() == blocks
