"""`dosefind recommend` and `dosefind paths`."""

import json
import shlex
import subprocess
import sys
from pathlib import Path

import pytest
from support.conduct import examples
from typer.testing import CliRunner

import dosefind
from dosefind.cli import app


@pytest.fixture(autouse=True)
def _beside_the_study(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("study.yaml").write_text(examples("running-a-trial.md", "yaml")[0])


def run(line):
    return CliRunner().invoke(app, shlex.split(line), catch_exceptions=False).stdout


@pytest.mark.parametrize("example", examples("running-a-trial.md", "console"))
def test_the_docs_show_what_is_printed(example):
    command, *shown = example.splitlines()
    assert [line.rstrip() for line in run(command.removeprefix("$ dosefind")).splitlines()] == shown


def test_json_is_the_api_result_and_takes_the_file_options():
    Path("p.csv").write_text(
        "Patient;Dose;Start date;DLT date\nA;10;01/02/2026;\nB;10;02/02/2026;05/02/2026\n"
    )
    line = "recommend study.yaml --patients p.csv --as-of 2026-06-01 --json"
    with pytest.raises(dosefind.InputError, match="--date-order"):
        run(line)
    found = json.loads(run(f"{line} --date-order dmy"))
    assert (found["action"], found["next_dose"], found["reason"]) == ("treat", 1, "fill_cohort")
    dmy = dosefind.ReadOptions(date_order="dmy")
    same = dosefind.recommend("study.yaml", patients="p.csv", as_of="2026-06-01", options=dmy)
    assert found == same.to_dict()


def test_notes_are_part_of_the_text():
    assert "note: Patient 1 had level 2" in run("recommend study.yaml --outcomes 2NNN")


def test_the_table_has_a_row_for_each_whole_path():
    rows = json.loads(run("paths study.yaml --json"))["paths"]
    ends = [row["path"] for row in rows if row["cohort"] == 2 or row["action"] != "treat"]
    table = run("paths study.yaml --show table").split("\n\n")[0].splitlines()[2:]
    assert [
        " ".join(line.split()[: end.count(" ") + 1]) for line, end in zip(table, ends, strict=True)
    ] == ends


@pytest.mark.parametrize(("command", "label"), [("recommend", "Next dose"), ("paths", "2NNT")])
def test_plots_are_written(command, label):
    run(f"{command} study.yaml --outcomes 1NNN --plot figures/a.svg")
    assert label in Path("figures/a.svg").read_text("utf-8")
    with pytest.raises(dosefind.InputError, match="must end in"):
        run(f"{command} study.yaml --outcomes 1NNN --plot a.docx")


def test_what_an_own_design_prints_stays_out_of_the_json():
    Path("rule.py").write_text("def rule(data):\n    print('thinking')\n    return 2\n")
    with Path("study.yaml").open("a") as file:
        file.write("  mine: {method: python, file: rule.py}\n")
    found = json.loads(run("recommend study.yaml --design mine --outcomes 1N --json"))
    assert found["next_dose"] == 2


def test_a_recommendation_needs_no_slow_import():
    words = ["-X", "importtime", "-m", "dosefind", "recommend", "study.yaml", "--outcomes", "1NNN"]
    done = subprocess.run([sys.executable, *words], capture_output=True, text=True, check=True)
    loaded = {line.split("|")[-1].strip() for line in done.stderr.splitlines()}
    assert "numpy" in loaded
    assert not loaded & {"pandas", "scipy.stats", "matplotlib", "pyarrow", "snakemake"}
