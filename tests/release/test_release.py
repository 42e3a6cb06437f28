"""Released studies, scripts and stored results give what they gave. v1 is commit 2d0a916.

These figures are never recorded again. A result may differ from them only where docs/upgrading.md
lists a correction, or within Monte Carlo error where a design's sampler has been replaced.
"""

import json
import shutil
from itertools import takewhile
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
import pytest
from support import release
from support.commands import python

import dosefind

V1 = Path(__file__).parent / "v1"
TRIALS, DECISIONS, INTERFACE = (
    json.loads((V1 / f"{name}.json").read_text()) for name in ("trials", "decisions", "interface")
)


class Noise(NamedTuple):
    """What Monte Carlo error allows between two samplers of one posterior."""

    decisions: float  # the share of simulated decisions that differ, on the same data
    probability: float  # the difference in a live fit's estimate


# With 1,200 effective draws, an estimated probability has a standard error of about 0.005, which
# is a twentieth of the step between doses. With 200,000, four errors of a difference are 0.003.
RESAMPLED = {"illness-death": Noise(0.05, 0.003)}
# The released frailty fits had about 80 effective draws, so a posterior probability had a standard
# error of about 0.05. With 20,000 in a live fit, and an SD up to 0.35, three errors are 0.01.
RESAMPLED |= dict.fromkeys(("frailty-dropout", "frailty-three-events"), Noise(0.1, 0.01))
EXACT = [method for method in TRIALS if method not in RESAMPLED]


@pytest.mark.parametrize("rules", release.RULES)
@pytest.mark.parametrize("method", EXACT)
def test_simulated_trials(method, rules):
    tables = dosefind.simulate(release.study(method, rules))
    assert release.simulated(tables) == TRIALS[method][rules]


def meets_a_correction(patients):
    """Whether someone left after a DLT, or a dose's first patient or a DLT's cohort lost one."""
    left = patients["dropout_time"].notna()
    dlt = patients["dlt_time"].notna()
    first_at_dose = ~patients["dose_level"].duplicated()
    return (left & (dlt | first_at_dose | dlt.shift(1) | dlt.shift(2))).any()


@pytest.mark.parametrize("method", EXACT)
def test_simulated_trials_with_dropout_differ_only_where_corrected(method):
    tables = dosefind.simulate(release.study(method, dropout=0.2))
    pairs = zip(release.simulated(tables), TRIALS[method]["dropout"], strict=True)
    changed = [trial for trial, (now, then) in enumerate(pairs) if now != then]
    patients = tables["patients"].groupby("trial")
    assert [trial for trial in changed if not meets_a_correction(patients.get_group(trial))] == []


def levels_of(line):
    """The patients' levels, and then the selected one."""
    patients, selected, *_ = line.split()
    return [*map(int, patients), int(selected)]


@pytest.mark.parametrize("method", RESAMPLED)
def test_resampled_trials_differ_only_by_chance(method):
    pairs = []
    for rules in release.RULES:
        now = release.simulated(dosefind.simulate(release.study(method, rules)))
        pairs += zip(now, TRIALS[method][rules], strict=True)
    tables = dosefind.simulate(release.study(method, dropout=0.2))
    patients = tables["patients"].groupby("trial")
    for trial, pair in enumerate(
        zip(release.simulated(tables), TRIALS[method]["dropout"], strict=True)
    ):
        if not meets_a_correction(patients.get_group(trial)):
            pairs.append(pair)
    levels = [(levels_of(now), levels_of(then)) for now, then in pairs]

    # Two trials have the same data up to their first difference.
    alike = sum(
        len(list(takewhile(lambda both: both[0] == both[1], zip(now, then, strict=False))))
        for now, then in levels
    )
    parted = sum(now != then for now, then in levels)
    assert parted / (alike + parted) < RESAMPLED[method].decisions
    shifts = np.array(
        [
            [np.mean(now[:-1]) - np.mean(then[:-1]), now[-1] - then[-1], len(now) - len(then)]
            for now, then in levels
        ]
    )
    assert (abs(shifts.mean(axis=0)) <= 3 * shifts.std(axis=0) / len(shifts) ** 0.5).all()


@pytest.mark.parametrize("method", DECISIONS)
def test_live_decisions(method):
    for outcomes, then in DECISIONS[method].items():
        if (method, outcomes) == ("crm", "1NNN 2NTN"):  # corrected: the last cohort had a DLT
            then = then | {"decision": ["treat", 2, "after_dlt", 1]}
        now = release.decision(method, outcomes)
        assert now["decision"] == then["decision"], outcomes
        error = RESAMPLED[method].probability if method in RESAMPLED else 1e-5
        assert now["dlt"] == pytest.approx(then["dlt"], abs=error), outcomes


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


def split_resampled(table):
    """The rows that no replaced sampler enters, and the others. A design has its method's name."""
    enters = table.filter(["design", "versus"]).isin(list(RESAMPLED)).any(axis=1)
    return table[~enters].reset_index(drop=True), table[enters].reset_index(drop=True)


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
        (exact, resampled), (exact_then, resampled_then) = map(
            split_resampled, (now[list(then)], then)
        )
        pd.testing.assert_frame_equal(exact, exact_then, check_dtype=False, rtol=1e-6)
        if file.stem in ("pcs", "overdose", "selection", "accuracy_index"):
            for column in (name for name in then if f"{name}_se" in then):
                error = np.hypot(resampled[f"{column}_se"], resampled_then[f"{column}_se"])
                assert not (abs(resampled[column] - resampled_then[column]) > 3 * error).any()
