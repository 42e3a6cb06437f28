"""What `dosefind check` restates, and what it doubts."""

import json
import re
from pathlib import Path

import pytest
from typer.testing import CliRunner

from dosefind.cli import app

CASES = Path(__file__).parents[1] / "cases"
BOIN = {"boin": {"method": "boin"}}
TRIAL = {"doses": [2.5, 5, 10, 25, 50, 100], "limits": {"dlt": 0.3}}
RISING = {"a": {"dlt": [0.02, 0.06, 0.15, 0.3, 0.48, 0.6]}}


@pytest.fixture
def check(tmp_path):
    """Runs the command, and returns what it printed with single spaces."""

    def call(study, *options):
        if isinstance(study, dict):
            (tmp_path / "study.json").write_text(json.dumps({"designs": BOIN} | study))
            study = tmp_path / "study.json"
        words = ["check", str(study), "--out", str(tmp_path / "results"), *options]
        result = CliRunner().invoke(app, words, catch_exceptions=False)
        assert result.exit_code == 0, result.output
        return re.sub(" +", " ", result.output).replace(" \n", "\n")

    return call


def test_closest_has_no_correct_dose_when_all_are_far_too_toxic(check):
    said = check(CASES / "closest.yaml")
    assert "toxic dlt 0.500 0.600 0.700 0.3 none" in said
    assert "in the scenario 'near' (closest: level 3; highest-safe: level 2)" in said


def test_a_start_that_is_also_an_amount_and_a_falling_curve(check):
    said = check(CASES / "start-dose.yaml")
    assert "start dose level 5 (dose 50)\n" in said
    assert "DLT window 28 days\n" in said
    assert "a patient every 1 day [default] on average" in said
    assert "5 is also an amount, that of level 2 (dose 5)" in said
    assert "falls with dose in the scenario 'a' (from 0.51 at level 3 to 0.33 at level 4)" in said


def test_an_ordinary_study_has_no_note(check):
    said = check({"trial": TRIAL, "scenarios": RISING})
    assert "note:" not in said
    assert "start dose level 1 (dose 2.5) [default]" in said
    assert "DLT window 0, so known at once [default]" in said


@pytest.mark.parametrize("scenarios", [RISING, {}])
def test_labels_units_and_the_designs_that_differ(check, scenarios):
    trial = TRIAL | {"dose_unit": "mg", "dose_labels": [-1, 1, 2, "3a", 4, 5], "start_dose": "5 mg"}
    designs = BOIN | {"late": {"method": "crm", "start_dose": 5, "accrual": {"mean_gap": 2}}}
    said = check({"trial": trial, "scenarios": scenarios, "designs": designs})
    assert "level -1 1 2 3a 4 5\n" in said
    assert "dose 2.5 mg 5 mg 10 mg 25 mg 50 mg 100 mg\n" in said
    assert "start dose level 1 (5 mg)\n level 4 (50 mg), for the design late\n" in said
    assert "every 2 weeks on average, with exponential gaps [default], for the design late" in said
    assert "cohort size 3 [default], for the design boin\n 1 [default], for the design late" in said
    assert "that of level 1 (5 mg); to start there, write start_dose: 5 mg" in said
    assert "5 is also the label of level 5 (100 mg); to start there, write start_dose: DL5" in said
    assert ("0.600 0.3 3a\n" in said) == bool(scenarios)


def test_a_variant_that_differs_is_named(check):
    variants = {"planned": {}, "long": {"windows": {"dlt": 6}}}
    said = check(
        {"trial": TRIAL | {"windows": {"dlt": 4}}, "scenarios": RISING, "variants": variants}
    )
    assert "DLT window 4 weeks\n 6 weeks, for the variant long\n" in said


@pytest.mark.parametrize("scenarios", [RISING, {}])
def test_a_long_table_is_cut_unless_all_rows_are_asked_for(check, scenarios):
    study = {"trial": TRIAL, "scenarios": scenarios, "sample_sizes": [12, 201]}
    said = check(study)
    assert "the first 40 of 201 rows. Add --all-rows" in said
    assert said.count("\n") < 80
    assert "\n201 " in check(study, "--all-rows")


def test_many_scenarios_share_one_note(check):
    said = check({"trial": TRIAL, "random_scenarios": {"r": {"count": 210}}})
    assert said.count("disagree") == 1
    assert re.search(r"\) and \d+ more\.", said)
    assert said.count("\n") < 120


@pytest.mark.parametrize("scenarios", [RISING, {}])
def test_a_reckless_design_is_warned_of_unless_it_has_the_safeguards(check, scenarios):
    designs = {"guarded": {"method": "crm"}, "bare": {"method": "crm", "safeguards": "none"}}
    said = check(
        {"trial": TRIAL, "scenarios": scenarios, "designs": designs, "safeguards": "standard"}
    )
    assert "safeguards standard\n none, for the design bare\n" in said
    assert re.findall("warning: (.*?): The design cannot stop", said) == ["bare"]
    assert "guarded:" not in said.partition("warning")[2]


def test_titration_lost_arrivals_and_partial_safeguards_are_stated(check):
    trial = TRIAL | {"cohort_size": 3, "accrual": {"pattern": "uniform", "while_closed": "lost"}}
    design = {"method": "boin", "titration": True, "safeguards": {"rising_risk": False}}
    said = check({"trial": trial, "designs": {"b": design}})
    assert "cohort size 1 during titration, and then 3, for the design b\n" in said
    assert "with uniform gaps\nwhile closed a patient who arrives is lost\n" in said
    assert "safeguards standard, without rising_risk, for the design b\n" in said


def test_a_large_sweep_says_how_many_candidates_were_tried(check):
    design = {"method": "crm", "sweep": {"prior_sd": [0.5 + k / 10 for k in range(21)]}}
    said = check({"trial": TRIAL, "scenarios": RISING, "designs": {"c": design}})
    assert "and 18 more candidates: The design cannot stop" in said
    assert "only the first 20 of its 21 candidates" in said
