"""What an edit makes the real Snakemake simulate. Each run's tables are checked as well."""

import json

import pyarrow.parquet as pq
from support.projects import TABLES_ONLY, Project, study

LOW, HIGH = [("low", "boin", 9), ("low", "crm", 9)], [("high", "boin", 9), ("high", "crm", 9)]
CRM = [("low", "crm", 9), ("high", "crm", 9)]


def each(cells, trials=40):
    return dict.fromkeys(cells, trials)


def test_a_first_run_says_what_it_does_and_where_the_tables_are(original):
    original.check_tables()
    assert "160 trials in 4 blocks (cells: 4 new)" in original.last.stdout
    assert "correct %" in original.last.stdout
    assert "Tables: results/study/tables" in original.last.stdout


def test_every_parquet_file_has_a_format_version(original):
    files = list(original.results.rglob("*.parquet"))
    assert len(files) > 10
    assert {pq.read_metadata(file).metadata[b"dosefind.format"] for file in files} == {b"1"}


def test_editing_a_scenario_reruns_it_and_undoing_that_reruns_nothing(project, original):
    edited = study()
    edited["scenarios"]["low"]["dlt"][0] = 0.25
    assert project.write(edited).simulated_by() == each(LOW)
    assert "2 scenario changed" in project.last.stdout
    assert project.write(study()).simulated_by(tool="snakemake") == {}
    assert project.table_bytes() == original.table_bytes()


def test_editing_a_design_reruns_it(project):
    edited = study()
    edited["designs"]["crm"]["prior_sd"] = 0.5
    assert project.write(edited).simulated_by(tool="snakemake") == each(CRM)
    assert "2 design changed" in project.last.stderr
    assert "Tables: results/study/tables" in project.last.stdout


def test_additions_run_only_the_new_cells(project):
    edited = study(sample_sizes=[9, 12])
    edited["scenarios"]["flat"] = {"dlt": [0.1, 0.1, 0.1]}
    edited["designs"]["pairs"] = {"method": "boin", "cohort_size": 2}
    cells = {(s, d, n) for s in edited["scenarios"] for d in edited["designs"] for n in (9, 12)}
    assert project.write(edited).simulated_by() == each(cells - {*LOW, *HIGH})


def test_raising_trials_runs_only_the_further_ones(project):
    assert project.write(study(trials=65)).simulated_by() == each(LOW + HIGH, 25)
    assert "4 more trials" in project.last.stdout


def test_renaming_reordering_removing_and_lowering_trials_simulate_nothing(project):
    edited = study(trials=33)
    edited["scenarios"] = {"steep": edited["scenarios"]["low"]}
    edited["designs"] = {"z": edited["designs"]["crm"], "boin": edited["designs"]["boin"]}
    assert project.write(dict(reversed(edited.items()))).simulated_by() == {}
    assert b"high" not in project.table_bytes()["pcs.csv"]


def test_a_rebuilt_module_reruns_only_its_designs(project):
    project.customize(
        "import dosefind.core\ndosefind.core.fingerprints()['designs.crm'] = 'rebuilt'"
    )
    assert project.simulated_by() == each(CRM)
    assert "2 engine rebuilt" in project.last.stdout


def test_cores_block_size_and_order_do_not_change_a_byte(original, tmp_path):
    edited = study(block_size=7)
    for key in ("scenarios", "designs"):
        edited[key] = dict(reversed(edited[key].items()))
    other = Project(tmp_path).write(edited)
    # Blocks that are said to be slow get a job each, so that both cores are used.
    other.customize("from dosefind.pipeline import jobs\njobs.LOCAL_SECONDS = (0.03, 0.03)")
    assert "of 3 jobs" not in other.run("--cores", "2", *TABLES_ONLY).stderr
    assert len(other.blocks()) == 24
    assert other.table_bytes() == original.table_bytes()


def test_the_longest_jobs_start_first(tmp_path):
    data = study(trials=400, sample_sizes=[10, 40, 70], designs={"crm": {"method": "crm"}})
    project = Project(tmp_path).write(data)
    project.customize("from dosefind.pipeline import jobs\njobs.LOCAL_SECONDS = (0, 0)")
    project.run("--cores", "1", *TABLES_ONLY)
    cells = json.loads((project.home / "manifest.json").read_bytes())["cells"]
    size = {cell["key"]: cell["sample_size"] for cell in cells}
    written = sorted(project.blocks().items(), key=lambda item: item[1][1])
    assert [size[path.parent.name] for path, _ in written] == [70, 70, 40, 40, 10, 10]


def test_deleted_and_damaged_tables_are_remade(project):
    (project.home / "tables" / "patients.csv").unlink()
    (project.home / "tables" / "pcs.parquet").write_bytes(b"PAR1")
    assert project.simulated_by() == {}


def test_a_second_run_has_nothing_to_do_and_the_report_follows_its_tables(project):
    written = (project.home / "manifest.json").stat().st_mtime_ns
    project.run()
    project.write(study(), "only a comment is new")
    assert "Nothing to be done" in project.run().stdout
    assert "Nothing to be done" in project.run(tool="snakemake").stderr
    figure = next((project.home / "figures").iterdir())
    figure.unlink()
    assert "Report: results/study/report.html" in project.run().stdout
    assert figure.exists()
    assert (project.home / "manifest.json").stat().st_mtime_ns == written
    project.write(study(trials=30)).run(*TABLES_ONLY)
    assert not (project.home / "report.html").exists()


def test_asking_for_one_table_does_not_serve_a_stale_one(project):
    project.write(study(seed=2)).run("results/study/tables/pcs.csv", tool="snakemake")
    project.check_tables()


def test_forceall_simulates_everything_again(project):
    assert project.simulated_by("--forceall", tool="snakemake") == each(LOW + HIGH)


def test_the_manifest_alone_reproduces_the_tables(tmp_path):
    data = study(scenarios="truths.csv", published="paper.csv", seed=5)
    data["designs"]["own"] = {"method": "python", "file": "own.py"}
    first = Project(tmp_path / "first").write(data)
    files = {
        "truths.csv": "scenario,outcome,dose1,dose2,dose3\na,dlt,.1,.3,.5\nb,dlt,.3,.5,.6\n",
        "paper.csv": "scenario,design,sample_size,dose,selected_pct\na,own,9,1,30\na,own,9,2,\n",
        "own.py": "def coin(data):\n    return int(data.random.integers(1, 3))\n",
    }
    for name, text in files.items():
        (first.folder / name).write_text(text)
    first.run("--trials", "25", "--only", "scenario=a", "design=own", "design=crm", *TABLES_ONLY)
    text = (first.home / "manifest.json").read_text()
    manifest = json.loads(text)
    assert (manifest["seed"], len(manifest["cells"])) == (5, 2)
    assert {"dosefind", "numpy", "python"} <= set(manifest["versions"])

    second = Project(tmp_path / "second", "manifest.json")
    second.folder.mkdir()
    (second.folder / "manifest.json").write_text(text)
    assert "note:" not in second.run(*TABLES_ONLY).stderr
    assert "reproduction.csv" in second.table_bytes()
    assert second.table_bytes() == first.table_bytes()
    assert json.loads((second.home / "manifest.json").read_text()) == manifest
