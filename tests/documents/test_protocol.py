"""`dosefind protocol`: its figures are the study's own, for every method."""

import hashlib
import re
import shlex
from pathlib import Path

import numpy as np
import pytest
import yaml
from support.conduct import LIVE
from support.documents import HOSTILE, fields, numbers, paragraphs, table, text_of
from support.every_design import study_for
from support.projects import study
from typer.testing import CliRunner

import dosefind
from dosefind.cli import app
from dosefind.conduct.live import live_design
from dosefind.documents import protocol
from dosefind.documents.design_tables import own_tables
from dosefind.documents.model import Equation
from dosefind.documents.protocol import Request, Section
from dosefind.documents.protocol.simulations import simulate
from dosefind.documents.writers import html
from dosefind.documents.writers.office_math import office_math
from dosefind.pipeline import worker
from dosefind.pipeline.plan import make_plan
from dosefind.pipeline.prune import prune
from dosefind.study.loading import load_study
from dosefind.terms.errors import InputError

FILE, RESULTS = Path("study.yaml"), Path("results")


@pytest.fixture(autouse=True)
def _in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def _undrawn(monkeypatch):
    """Drawing is slow, and does not depend on the method."""
    monkeypatch.setattr(protocol.characteristics, "selection_plot", lambda *_: None)
    monkeypatch.setattr(protocol.characteristics, "figure", lambda *_: protocol.Paragraph(""))


def save(data):
    FILE.write_text(yaml.safe_dump(data, sort_keys=False))


def made(data, **options):
    save(data)
    section = Section(Request(FILE, **options))
    plan = section.plan(RESULTS)
    return section.document(plan and simulate(plan, RESULTS, 1))


def run(*words):
    return CliRunner().invoke(app, ["protocol", *words], catch_exceptions=False).stdout


@pytest.mark.usefixtures("_undrawn")
@pytest.mark.parametrize("method", LIVE)
def test_every_method_has_a_protocol(method, monkeypatch):
    monkeypatch.setattr(protocol.design, "MOST_COHORTS", 1)
    document = made(study_for(method, size=6, trials=2, trial={"cohort_size": 1}))
    assert table(document, "Dose paths")
    assert table(document, "Results by dose")
    for equation in (part for part in document.parts if isinstance(part, Equation)):
        assert "\\" not in office_math(equation.latex), "a command that Word would show as text"
    assert "How to reproduce this" in html.render(document)


@pytest.mark.usefixtures("_undrawn")
def test_the_figures_are_those_of_the_studys_tables():
    data = study(trials=200, sample_sizes=[6, 12])
    document = made(data, design="boin", compare=["crm"], scenario="low")
    tables = dosefind.simulate(data, only=["scenario=low", "sample_size=12"])
    own = {name: frame[frame["design"] == "boin"] for name, frame in tables.items()}
    selection, conduct = own["selection"], own["conduct"].iloc[0]

    def agrees(text, row, column, digits=1):
        expected = [row[column], row[f"{column}_se"]]
        return numbers(text) == pytest.approx(expected, abs=0.501 * 10**-digits)

    _, _, selected, patients, dlts = table(document, "Results by dose")
    for level, heading in enumerate(["No dose", "1", "2", "3"]):
        row = selection.iloc[level]
        assert agrees(selected[heading], row, "selected_pct")
        assert not level or agrees(patients[heading], row, "patients")
        assert not level or agrees(dlts[heading], row, "dlts", 2)
    assert agrees(patients["Total"], conduct, "patients")
    assert numbers(dlts["Total"])[0] == pytest.approx(selection["dlts"].sum(), abs=0.006)
    (summary,) = table(document, "Selection")
    assert agrees(summary["Selects a correct dose"], own["pcs"].iloc[0], "pcs_pct")
    assert agrees(summary["Selects no dose"], selection.iloc[0], "selected_pct")
    assert agrees(table(document, "Patients in a trial")[0]["Duration: mean"], conduct, "duration")
    first = own["patients"]
    steps = re.findall(r"(\d) \((\d+)/(\d+)\)", str(table(document, "The first simulated")))
    assert [int(j) for j, _, n in steps for _ in range(int(n))] == list(first["dose_level"])
    assert sum(int(dlts) for _, dlts, _ in steps) == first["dlt_time"].count()
    (stops,) = table(document, "Why enrolment ended")
    assert conduct["stop_too_toxic_pct"] > 0
    assert agrees(stops["The lowest dose is too toxic"], conduct, "stop_too_toxic_pct")
    assert agrees(stops["Earlier, in all"], conduct, "stop_too_toxic_pct")


@pytest.mark.usefixtures("_undrawn")
@pytest.mark.parametrize(("design", "other"), [("boin", "crm"), ("crm", "boin")])
def test_a_difference_is_the_design_minus_its_comparator(design, other):
    document = made(study(), design=design, compare=[other], scenario="high")
    first, second = table(document, "The design beside")
    gap = numbers(first["Correct (%)"])[0] - numbers(second["Correct (%)"])[0]
    assert gap != 0
    assert numbers(second["Difference in correct"])[0] == pytest.approx(gap, abs=0.11)


@pytest.mark.usefixtures("_undrawn")
def test_it_shares_its_blocks_with_the_run(monkeypatch):
    save(study())
    assert "80 trials" in run("study.yaml", "--design", "boin", "--to", "p.html")
    first = Path("p.html").read_text()
    plan = make_plan(load_study(FILE), RESULTS)
    assert {plan.by_key[block.key].design for block in plan.missing} == {"crm"}
    assert prune(RESULTS, dry_run=True) == (0, 0)
    assert "40 trials" in run("study.yaml", "--design", "boin", "--trials", "60", "--to", "p.html")
    monkeypatch.setattr(worker, "simulate", None)
    run("study.yaml", "--design", "boin", "--to", "p.html")
    assert Path("p.html").read_text() == first


@pytest.mark.usefixtures("_undrawn")
def test_its_own_command_reproduces_it():
    document = made(study(), design="crm", compare=["boin"], trials=20, sample_size=6)
    assert hashlib.sha256(FILE.read_bytes()).hexdigest() in fields(document).values()
    (command,) = paragraphs(document, "code")
    run(*shlex.split(command)[2:-1], "again.html", "--out", "elsewhere", "--cores", "2")
    assert Path("again.html").read_text() == html.render(document)


def test_the_paths_and_the_decision_table_are_the_designs(monkeypatch):
    monkeypatch.setattr(protocol.design, "MOST_COHORTS", 2)
    data = study(designs={"boin": {"method": "boin", "cohort_size": 3}}, scenarios={})
    document = made(data)
    paths = {(row["Cohort 1"], row["Cohort 2"]): row for row in table(document, "Dose paths")}
    assert paths["1NNN", "2NNN"]["Decision"] == "Treat 3 at level 3 (dose 3)"
    assert paths["1NNN", "2NTT"]["Decision"] == "Treat 3 at level 1 (dose 1)"
    assert paths["1TTT", "–"]["Decision"].startswith("Stop")
    assert [row["6"] for row in table(document, "Decision table")] == ["1", "3", "4"]
    assert any("not been simulated" in alert for alert in paragraphs(document, "alert"))


@pytest.mark.parametrize(("safeguards", "warned"), [("none", True), ("standard", False)])
def test_a_design_that_cannot_stop_says_so_first(safeguards, warned):
    document = made(study(scenarios={}, safeguards=safeguards), design="crm")
    assert ("cannot stop for toxicity" in document.parts[0].text) is warned
    assert any("closed for good" in rule for rule in paragraphs(document, "bullet")) is not warned
    assert ("[alert]" in str(table(document, "Dose paths"))) is warned


def test_the_prior_of_a_crm_is_its_skeleton_with_the_normal_priors_interval():
    design = {"method": "crm", "skeleton": [0.1, 0.2, 0.4], "prior_sd": 0.5}
    rows = table(made(study(scenarios={}, designs={"crm": design})), "The prior by dose")
    for row, s in zip(rows, design["skeleton"], strict=True):
        expected = [100 * s ** np.exp(0.5 * z) for z in (0, 1.96, -1.96)]
        assert numbers(row["DLT (%)"]) == pytest.approx(expected, abs=0.51)


@pytest.mark.parametrize("method", LIVE)
def test_a_designs_own_tables_name_doses_by_their_labels(method):
    labels = ["-1", "1a", "1b", "2"]
    design = live_design(load_study(study_for(method, trial={"dose_labels": labels})))
    for each in own_tables(design, 18):
        for names in (each.header, [row[0] for row in each.rows]):
            assert [name.split(" ")[-1] for name in names[-4:]] != ["1", "2", "3", "4"]


def test_a_users_names_stay_text():
    name, design, scenario, variant, _ = HOSTILE
    trial = {"doses": [1, 2, 3], "limits": {"dlt": 0.3}, "dose_unit": "<b>µg"}
    trial["dose_labels"] = ["$x^$", "<i>", "剂"]
    data = study(name=name, trial=trial, designs={design: {"method": "crm"}}, trials=5)
    data["scenarios"] = {scenario: data["scenarios"]["low"], r"$\frac$": data["scenarios"]["high"]}
    save(data | {"variants": {variant: {"cohort_size": 2}}})
    run("study.yaml", "--to", "p.docx")
    text = text_of(Path("p.docx"))
    assert all(given in text for given in (name, design, scenario, variant, "$x^$ (1 <b>µg)"))


@pytest.mark.usefixtures("_undrawn")
def test_it_says_when_a_scenario_changes_the_designs_limits():
    data = study(trials=5)
    data["scenarios"]["low"]["limits"] = {"dlt": 0.5}
    assert "other limits" in " ".join(paragraphs(made(data, design="boin")))
    own = " ".join(paragraphs(made(data, design="boin", scenario="low")))
    assert "other limits" not in own
    assert "a DLT probability of 0.5" in own


@pytest.mark.usefixtures("_undrawn")
def test_both_stages_are_described_and_simulated():
    design = {"method": "three-plus-three", "backfill": True, "compare": {"patients": 9}}
    data = study(designs={"d": design})
    data["trial"] |= {"windows": {"dlt": 4, "response": 4}, "limits": {"dlt": 0.3, "response": 0.1}}
    data["scenarios"] = {"s": {"dlt": [0.05, 0.1, 0.5], "response": [0.3, 0.5, 0.5]}}
    document, tables = made(data), dosefind.simulate(data)
    assert {"Backfill", "Randomised comparison"} <= {p.split(":")[0] for p in paragraphs(document)}
    assert any("BARD" in reference for reference in paragraphs(document, "reference"))
    by_role = [numbers(row["Patients"])[0] for row in table(document, "Mean numbers")]
    assert by_role == pytest.approx(list(tables["stages"]["patients"]), abs=0.051)
    assert min(by_role) > 0
    (row,) = table(document, "From escalation")
    expected = tables["optimisation"].iloc[0][["mtd_found_pct", "mtd_found_pct_se"]].tolist()
    assert numbers(row["Escalation finds the true MTD (%)"]) == pytest.approx(expected, abs=0.051)
    (compared,) = [r for r in table(document, "The stages by") if r["Level"] == "Compared (%)"]
    expected = tables["optimisation_doses"]["compared_pct"].iloc[2]
    assert numbers(compared["2"])[0] == pytest.approx(expected, abs=0.051)


@pytest.mark.usefixtures("_undrawn")
def test_a_blrm_is_judged_by_true_interval():
    data = study(designs={"d": {"method": "blrm", "reference_dose": 3}})
    (row,) = table(made(data, scenario="high"), "By true DLT probability")
    chosen = dosefind.simulate(data, only="scenario=high")["selection"]["selected_pct"]
    assert numbers(row["Selected: under 16%"])[0] == pytest.approx(chosen[1] + chosen[2], abs=0.051)
    assert numbers(row["Selected: 16% to 33%"])[0] == pytest.approx(chosen[3], abs=0.051)
    assert numbers(row["Patients: over 33%"])[0] == 0


def test_the_paths_end_where_the_randomisation_list_begins():
    design = {"method": "boin", "cohort_size": 1, "compare": True}
    data = study(designs={"d": design}, scenarios={}, sample_sizes=[2])
    first, *_ = rows = table(made(data), "Dose paths")
    assert first["Decision"] == "Begin the randomised comparison"
    assert "Cohort 3" not in rows[0]


@pytest.mark.usefixtures("_undrawn")
def test_random_scenarios_are_averaged_and_held_out_ones_are_kept():
    data = study(trials=5, random_scenarios={"any": {"count": 4}})
    data["designs"]["crm"]["sweep"] = {"prior_sd": [1, 2]}
    document = made(data | {"calibration": {"held_out": ["low"]}}, design="boin")
    names = [row["Scenario"] for row in table(document, "Selection")]
    assert names == ["any (4 random scenarios)", "high", "low"]


@pytest.mark.parametrize(
    ("changes", "options", "message"),
    [
        ({}, {}, "--design: is needed"),
        ({}, {"design": "boin", "compare": ["cmr"]}, "--compare: there is no design 'cmr'"),
        (
            {"variants": {"v": {"designs": ["boin"]}}},
            {"design": "boin", "compare": ["crm"]},
            "none of these runs the design 'crm'",
        ),
    ],
)
def test_mistakes_are_refused_before_anything_is_simulated(changes, options, message):
    with pytest.raises(InputError, match=message):
        made(study(**changes), **options)
    assert not RESULTS.exists()


@pytest.mark.usefixtures("_undrawn")
@pytest.mark.parametrize(("method", "pools"), [("boin", True), ("keyboard", True), ("crm", False)])
def test_the_rule_for_backfill_conflicts_and_the_pattern_of_arrivals_are_stated(method, pools):
    trial = {"doses": [10, 20, 40], "windows": {"dlt": 4}, "limits": {"dlt": 0.3}}
    data = {
        "trials": 5,
        "trial": trial | {"accrual": {"pattern": "uniform"}},
        "scenarios": {"s": {"dlt": [0.1, 0.2, 0.4]}},
        "designs": {"d": {"method": method, "backfill": {"needs": "nothing"}}},
    }
    text = html.render(made(data))
    assert ("is in conflict with it" in text) == pools
    assert "gaps that are uniform up to twice that" in text
