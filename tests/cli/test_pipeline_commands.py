"""`init`, `check`, `prune` and the arguments of `run`, without starting Snakemake's jobs."""

import json
import sys
from importlib.metadata import version
from pathlib import Path

import pytest
from support.projects import Project, study

from dosefind import cli
from dosefind.cli.options import planned, sort_words
from dosefind.cli.shipped import shipped
from dosefind.pipeline import steps, worker
from dosefind.pipeline.jobs import Machine
from dosefind.pipeline.plan import make_plan
from dosefind.pipeline.run import Run
from dosefind.study.loading import load_study

RESULTS = Path("results")


@pytest.fixture
def dosefind(tmp_path, monkeypatch, capsys):
    """Calls the command in an empty folder, checks its status and returns what it printed."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(cli, "spare_the_processor", lambda: None)

    def call(*words, status=0):
        monkeypatch.setattr(sys, "argv", ["dosefind", *words])
        with pytest.raises(SystemExit) as end:
            cli.main()
        said = "".join(capsys.readouterr())
        assert end.value.code == status, said
        return said

    return call


def write(data, file="study.yaml"):
    Project(Path(), file).write(data)


def simulate(data, file="study.yaml", only=(), *, finish=True):
    """What the workflow's jobs do, in this process."""
    write(data, file)
    run = Run(make_plan(load_study(file), RESULTS, only), RESULTS)
    receipts = run.receipts(Machine(cores=1, cluster=False))
    run.start()
    for number in range(len(receipts)):
        worker.main(run.work / f"{number}.json")
    if finish:
        steps.main("summarize", run.plan_file)
        run.finish()
    run.unlock()


def blocks():
    return len(list(RESULTS.glob("blocks/*/*.parquet")))


def test_init_writes_a_valid_study_and_overwrites_none(dosefind):
    dosefind("init")
    assert "True probabilities by dose level" in dosefind("check")
    Path("study.yaml").write_text("mine")
    assert "exists already" in dosefind("init", status=2)
    assert Path("study.yaml").read_text() == "mine"
    assert "cannot be written" in dosefind("init", "study.yaml/inside", status=2)


@pytest.mark.parametrize("paper", [p.stem for p in sorted(shipped("config/papers").glob("*.yaml"))])
def test_init_copies_a_paper_with_its_files(dosefind, paper):
    dosefind("init", "new", "--paper", paper)
    copy, original = (
        load_study("new/study.yaml"),
        load_study(shipped(f"config/papers/{paper}.yaml")),
    )
    assert copy.name == paper
    assert copy.changed(name=paper).settings == original.changed(name=paper).settings
    for file in (copy.settings.scenarios, copy.settings.published):
        if isinstance(file, str):
            assert (copy.folder / file).read_text() == (original.folder / file).read_text()


def test_check_says_what_will_run_and_why(dosefind):
    simulate(study())
    assert "all simulated already" in dosefind("check")
    tumor = study()["scenarios"]["low"] | {"tumor": {"shrinkage": [1, 2, 3]}}
    for reason, changes in {
        "4 seed changed": {"seed": 2},
        "4 more trials)": {"trials": 41},
        "4 more trials kept": {"keep_trials": 3},
        "4 new": {"sample_sizes": [9, 12]},
        "2 design changed": {"designs": {"boin": {"method": "boin", "cohort_size": 1}}},
        "2 scenario changed": {"scenarios": {"low": {"dlt": [0.1, 0.2, 0.3]}}},
        "2 tumors changed": {"scenarios": {"low": tumor}, "efficacy": {"visits": [1, 2]}},
    }.items():
        write(study(**changes))
        assert f"(cells: {reason}" in dosefind("check")


def test_prune_frees_only_what_no_study_uses(dosefind):
    simulate(study())
    simulate(study(sample_sizes=[6]))
    simulate(study(sample_sizes=[6]), only=["design=crm"])  # must not give up the other design
    simulate(study(designs={"same": {"method": "crm"}}), "other.yaml")
    simulate(study(seed=3), "unfinished.yaml", finish=False)
    (next(RESULTS.glob("blocks/*")) / ".killed.partial").write_text("half")
    (RESULTS / "blocks" / "notes.txt").write_text("mine")
    assert "Would delete 3 unused" in dosefind("prune", "--dry-run")
    assert blocks() == 12
    assert "Deleted 3 unused" in dosefind("prune")
    assert blocks() == 10
    assert (RESULTS / "blocks" / "notes.txt").exists()
    for file in ("study.yaml", "other.yaml", "unfinished.yaml"):
        assert "all simulated already" in dosefind("check", file)


def test_the_version_and_the_short_help(dosefind):
    assert dosefind("--version") == f"dosefind {version('dosefind')}\n"
    for words in ([], ["run"], ["check"]):
        assert dosefind(*words, "-h") == dosefind(*words, "--help")
    assert "--seed" in dosefind("run", "-h")


def test_another_seed_is_the_study_with_that_seed_and_leaves_its_blocks_claimed(dosefind):
    write(study(seed=3))
    run = planned(load_study("study.yaml"), RESULTS, None, None, seed=0)
    assert run.plan.block_names == make_plan(load_study(study(seed=0)), None).block_names
    assert not run.whole


def test_deleting_the_output_lets_prune_free_the_blocks(dosefind):
    simulate(study())
    assert "Would delete 23 files" in dosefind("run", "--delete-all-output", "-n")
    assert "Deleted 23 files" in dosefind("run", "--delete-all-output")
    assert "Deleted 4 unused" in dosefind("prune")


def test_a_damaged_or_foreign_manifest(dosefind):
    simulate(study())
    file = RESULTS / "study" / "manifest.json"
    manifest = json.loads(file.read_text())
    file.write_text(json.dumps(manifest | {"engine_fingerprint": "other"}))
    assert "from another build" in dosefind("check", str(file))
    file.write_text(json.dumps(manifest | {"manifest_format": 99}))
    assert "from another version" in dosefind("run", str(file), status=2)
    assert "its blocks are unknown" in dosefind("prune", status=2)
    assert "all simulated already" in dosefind("check")


def test_a_worker_refuses_a_job_planned_by_another_build(dosefind):
    simulate(study(), finish=False)
    file = next(RESULTS.glob(".jobs/*/0.json"))
    file.write_text(file.read_text().replace('"fingerprint": "', '"fingerprint": "old'))
    with pytest.raises(SystemExit, match="rebuilt or updated during this run"):
        worker.main(file)


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("run nothing.yaml", "nothing.yaml"),
        ("run study.yaml other.yaml", "one study"),
        ("run --only design=crn", "did you mean 'crm'"),
        ("run --only crm", "KEY=VALUE"),
        ("run --trials 0", "--trials"),
        ("run --trials 2000000000", "trials"),
        ("run --trails 5", "--trails"),
        ("run -n --trails 5", "--trails"),
        ("run --cores 0", "--cores"),
        ("run --cores many", "cores"),
        ("run --profile nowhere", "profile"),
        ("run --configfile other.yaml", "dosefind run STUDY"),
        ("run --config trials=5", "--trials"),
        ("run --directory elsewhere", "--out"),
        ("run --out study.yaml", "cannot be written"),
        ("run --seed -1", "--seed"),
        ("run --seed 99999999999999999999", "seed"),
        ("run --touch", "hashes decide"),
        ("run --report mine.html", "every run writes report.html"),
        ("run --archive mine.tar", "manifest.json"),
        ("run --unlock", "never needed"),
        ("check .", "folder"),
        ("prune", "has no blocks"),
        ("init --paper zhang-2021", "did you mean 'zhang-2020'"),
    ],
)
def test_a_mistake_has_status_2_and_a_short_message(dosefind, words, message):
    write(study())
    said = dosefind(*words.split(), status=2)
    assert message in said
    assert len(said.splitlines()) <= 5
    assert not RESULTS.exists()


@pytest.mark.parametrize(
    ("words", "study_file", "filters", "options"),
    [
        ("a.yaml -n", "a.yaml", "", "-n"),
        ("-n a.yaml", "a.yaml", "", "-n"),
        ("--profile slurm a.yml -j 5", "a.yml", "", "--profile slurm -j 5"),
        ("--profile site.yaml", None, "", "--profile site.yaml"),
        ("design=crm a.yaml", "a.yaml", "design=crm", ""),
        ("-n design=crm", None, "design=crm", "-n"),
        ("--default-resources slurm_account=x", None, "", "--default-resources slurm_account=x"),
    ],
)
def test_the_study_is_found_among_snakemakes_options(words, study_file, filters, options):
    expected = study_file and Path(study_file), ["scenario=s", *filters.split()], options.split()
    assert sort_words(words.split(), ["scenario=s"]) == expected
