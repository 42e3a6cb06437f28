import json

import pandas as pd
import pytest
from support.trials import reference
from support.tumors import TUMOR_30
from typer.testing import CliRunner

from dosefind.cli import app
from dosefind.terms.errors import InputError

QUICK = ("--no-cross-check", "--imputations", 16)


@pytest.fixture(autouse=True)
def _elsewhere(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def run(*arguments, file=TUMOR_30):
    words = ["estimands", *map(str, (file, *arguments))]
    return CliRunner().invoke(app, words, catch_exceptions=False)


def test_json_matches_the_reference_and_writes_nothing(tmp_path):
    found = json.loads(run("--json", "--at", 48, "--imputations", 200, "--seed", 7).stdout)
    expected = reference("tumor-30.json")
    for name, key, within in (
        ("max_change", "max_change", 1e-9),
        ("locf", "locf", 1e-9),
        ("imputation", "imputation_week_48", 2),
    ):
        means = [row["mean_change"] for row in found[name]]
        assert means == pytest.approx(expected[key], abs=within)
    assert [row["dose_level"] for row in found["confirmed_max_change"]] == [1, 2, 3]
    for row in found["imputation"]:
        assert row["response_rate_lower"] < row["response_rate"] < row["response_rate_upper"]
    assert found["cross_check"]["converged"]
    assert not list(tmp_path.iterdir())


def test_the_text_shows_each_estimand_and_the_plots_are_saved(tmp_path):
    text = run("--highest-safe", 3, "--min-response-rate", "50%").stdout
    lines = [" ".join(line.split()) for line in text.splitlines()]
    assert "2 10 0 -53.2 (-69.7, -36.8) 80 (49, 94) 10/70/20/0" in lines
    assert {"1 1.6 1.6", "max_change 3 2, 3", "imputation none none"} <= set(lines)
    folder = tmp_path / "results" / "tumor-30-estimands"
    assert len(pd.read_csv(folder / "estimands.csv")) == 12
    for name in ("spider", "waterfall"):
        assert (folder / f"{name}.png").read_bytes().startswith(b"\x89PNG")


def test_notes_stay_out_of_the_json_and_an_untried_dose_is_missing(tmp_path):
    file = tmp_path / "two.csv"
    file.write_text("patient,dose_level,time,change_pct\na,2,8,-40\n")
    result = run("--json", *QUICK, file=file)
    assert [row["mean_change"] for row in json.loads(result.stdout)["locf"]] == [None, -40]
    assert "no column dlt_time" in result.stderr
    assert "1 0 0 missing missing" in " ".join(run("--no-save", *QUICK, file=file).stdout.split())


def test_options_override_the_plan_of_a_study(tmp_path):
    efficacy = {"visits": [16, 32], "after_dlt": "one-down", "cutoffs": {"partial": -50}}
    study = {"trial": {"doses": [1]}, "designs": {"d": {"method": "crm"}}, "efficacy": efficacy}
    (tmp_path / "study.json").write_text(json.dumps(study))
    result = run("--json", "--study", "study.json", "--after-dlt", "lowest", *QUICK)
    used = json.loads(result.stdout)["settings"]
    assert (used["at"], used["cutoffs"]["partial"], used["after_dlt"]) == (32, -50, "lowest")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--at", 0], "--at: must be greater than 0"),
        (["--after-dlt", "placebo"], "--after-dlt: .*use one of lowest"),
        (["--cutoffs", 100, 30, 20], "--cutoffs: .*shrinkage is negative"),
        (["--min-shrinkage", 30], "add --highest-safe"),
        (["--highest-safe", 2, "--min-response-rate", 50], "--min-response-rate: .*equal to 1"),
        (["--out", TUMOR_30], "cannot be written"),
    ],
)
def test_a_mistake_names_its_option(arguments, message):
    with pytest.raises(InputError, match=message):
        run(*arguments, *QUICK)
