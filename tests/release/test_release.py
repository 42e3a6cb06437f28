"""Released studies, scripts and stored results give what they gave. v1 is commit 2d0a916.

These figures are never recorded again. A result may differ from them only where docs/upgrading.md
lists a correction.
"""

import json
import shutil
from itertools import takewhile
from pathlib import Path

import pandas as pd
import pytest
from support import release
from support.commands import python

import dosefind

V1 = Path(__file__).parent / "v1"
TRIALS, DECISIONS, INTERFACE = (
    json.loads((V1 / f"{name}.json").read_text()) for name in ("trials", "decisions", "interface")
)


@pytest.mark.parametrize("rules", release.RULES)
@pytest.mark.parametrize("method", TRIALS)
def test_simulated_trials(method, rules):
    tables = dosefind.simulate(release.study(method, rules))
    assert release.simulated(tables) == TRIALS[method][rules]


def meets_a_correction(patients):
    """Whether someone left after a DLT, or a dose's first patient or a DLT's cohort lost one."""
    left = patients["dropout_time"].notna()
    dlt = patients["dlt_time"].notna()
    first_at_dose = ~patients["dose_level"].duplicated()
    return (left & (dlt | first_at_dose | dlt.shift(1) | dlt.shift(2))).any()


@pytest.mark.parametrize("method", TRIALS)
def test_simulated_trials_with_dropout_differ_only_where_corrected(method):
    tables = dosefind.simulate(release.study(method, dropout=0.2))
    pairs = zip(release.simulated(tables), TRIALS[method]["dropout"], strict=True)
    changed = [trial for trial, (now, then) in enumerate(pairs) if now != then]
    patients = tables["patients"].groupby("trial")
    assert [trial for trial in changed if not meets_a_correction(patients.get_group(trial))] == []


@pytest.mark.parametrize("method", DECISIONS)
def test_live_decisions(method):
    for outcomes, then in DECISIONS[method].items():
        if (method, outcomes) == ("crm", "1NNN 2NTN"):  # corrected: the last cohort had a DLT
            then = then | {"decision": ["treat", 2, "after_dlt", 1]}
        now = release.decision(method, outcomes)
        assert now["decision"] == then["decision"], outcomes
        assert now["dlt"] == pytest.approx(then["dlt"], abs=1e-5), outcomes


def in_order(released, now):
    return [name for name in now if name in released] == released


def test_every_table_keeps_its_columns():
    now = release.columns()
    for table, columns in INTERFACE["columns"].items():
        assert in_order(columns, now[table]), table


def test_the_api_keeps_its_names_and_arguments():
    now = release.public_names()
    for name, released in INTERFACE["names"].items():
        assert set(released) <= set(now[name]), name
        if name[0].islower():
            by_position = list(takewhile(lambda argument: argument[0] != "*", released))
            assert now[name][: len(by_position)] == by_position, name


@pytest.mark.parametrize(("part", "today"), [("flags", release.flags), ("json", release.json_keys)])
def test_the_commands_keep_their_flags_and_keys(part, today):
    now = today()
    for name, released in INTERFACE[part].items():
        assert set(released) <= set(now[name]), name


def test_a_stored_results_folder_opens_and_its_manifest_gives_the_same_tables(tmp_path):
    from dosefind.pipeline import blocks

    results = shutil.copytree(V1 / "results", tmp_path / "results")
    manifest = json.loads((results / "stored" / "manifest.json").read_text())
    for cell in manifest["cells"]:
        (block,) = blocks.stored(results, cell["key"])
        assert blocks.read(results, block)["trial"].tolist() == list(range(40))

    python(tmp_path, "dosefind", "run", results / "stored" / "manifest.json", "--cores", 1)
    stored = sorted((V1 / "results" / "stored" / "tables").glob("*.parquet"))
    assert len(stored) == 10
    for file in stored:
        then, now = pd.read_parquet(file), pd.read_parquet(results / "stored/tables" / file.name)
        pd.testing.assert_frame_equal(now[list(then)], then, check_dtype=False, rtol=1e-6)
