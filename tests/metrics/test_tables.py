"""Each table against the same figures worked out plainly from the trials."""

import numpy as np
import pandas as pd
import pytest

from dosefind.core import engine
from dosefind.metrics import ALWAYS, tables
from dosefind.pipeline import in_process
from dosefind.study.cells import KEYS, expand
from dosefind.study.loading import load_study

TRIALS, DLT = 2000, np.array([0.05, 0.12, 0.25, 0.45])
STUDY = {
    "trials": TRIALS,
    "sample_sizes": [18],
    "keep_trials": 3,
    "trial": {"doses": [1, 2, 3, 4], "windows": {"dlt": 4}, "limits": {"dlt": 0.25}},
    "scenarios": {"middle": {"dlt": DLT.tolist()}, "toxic": {"dlt": [0.5, 0.6, 0.7, 0.8]}},
    "designs": {"boin": {"method": "boin"}, "crm": {"method": "crm", "stop_if_too_toxic": 0.9}},
}
RESULTS = in_process.simulate(load_study(STUDY))
RAW = {
    (cell.scenario, cell.design): engine.build_clock(cell.spec).run(1, 0, TRIALS)
    for cell in expand(load_study(STUDY))
}


def rows(table, scenario="middle", design="crm"):
    frame = RESULTS[table]
    return frame[(frame["scenario"] == scenario) & (frame["design"] == design)]


def assert_mean(frame, column, values):
    assert frame[column].to_numpy() == pytest.approx(values.mean(axis=0))
    error = values.std(axis=0, ddof=1) / len(values) ** 0.5
    assert frame[f"{column}_se"].to_numpy() == pytest.approx(error, rel=1e-3)


def test_every_table_is_keyed_by_cell():
    assert set(RESULTS) == {*ALWAYS, "patients", "decisions"}
    assert all(tuple(table.columns[:4]) == KEYS for table in RESULTS.values())


def test_selection():
    raw, table = RAW["middle", "crm"], rows("selection")
    assert table["correct"].tolist() == [False, False, False, True, False]
    assert table["true_dlt"].tolist()[1:] == DLT.tolist()
    assert_mean(table, "selected_pct", 100.0 * (raw["selected"][:, None] == np.arange(5)))
    assert_mean(table[1:], "patients", raw["patients"])


def test_correct_selection_and_overdose():
    selected = RAW["middle", "crm"]["selected"]
    assert_mean(rows("pcs"), "pcs_pct", 100.0 * (selected == 3))
    assert_mean(rows("overdose"), "overdose_pct", 100.0 * (selected == 4))
    assert_mean(rows("overdose"), "unsafe_pct", 100.0 * (selected == 4))


def test_with_no_safe_dose_selecting_none_is_correct_and_any_other_an_overdose():
    selected = RAW["toxic", "crm"]["selected"]
    assert_mean(rows("pcs", "toxic"), "pcs_pct", 100.0 * (selected == 0))
    assert_mean(rows("overdose", "toxic"), "overdose_pct", 100.0 * (selected > 0))
    assert rows("overdose", "toxic")["patients_overdosed_pct"].item() == 100


def test_the_error_of_a_share_of_patients_matches_the_bootstrap():
    patients = RAW["middle", "boin"]["patients"]
    totals = patients[np.random.default_rng(1).integers(TRIALS, size=(1000, TRIALS))].sum(axis=1)
    row = rows("pcs", design="boin").iloc[0]
    assert row["patients_at_correct_pct"] == pytest.approx(
        100 * patients[:, 2].sum() / patients.sum()
    )
    spread = (100 * totals[:, 2] / totals.sum(axis=1)).std()
    assert row["patients_at_correct_pct_se"] == pytest.approx(spread, rel=0.07)


def test_accuracy_index():
    rho = abs(DLT - 0.25)
    scores = 1 - 4 * np.array([rho.max(), *rho]) / rho.sum()
    assert_mean(rows("accuracy_index"), "accuracy_index", scores[RAW["middle", "crm"]["selected"]])


@pytest.mark.parametrize(("checkpoint", "enrolled"), [(0, 10), (1, 18)])
def test_bias_variance_and_mse(checkpoint, enrolled):
    table = rows("bias_mse").query(f"patients_enrolled == {enrolled}")
    errors = RAW["middle", "crm"]["estimates"][:, checkpoint, 0] - DLT
    assert_mean(table, "bias", errors)
    assert_mean(table, "mse", errors**2)
    assert_mean(table, "variance", (errors - errors.mean(axis=0)) ** 2 * TRIALS / (TRIALS - 1))


def test_a_dose_without_an_estimate_is_left_out_and_counted():
    estimates = RAW["middle", "boin"]["estimates"][:, -1, 0]
    table = rows("bias_mse", design="boin").query("patients_enrolled == 18")
    assert table["trials"].tolist() == (~np.isnan(estimates)).sum(axis=0).tolist()
    assert table["bias"].to_numpy() == pytest.approx(np.nanmean(estimates - DLT, axis=0))


def test_conduct():
    raw, table = RAW["toxic", "crm"], rows("conduct", "toxic")
    assert_mean(table, "patients", raw["enrolled"])
    assert_mean(table, "duration", raw["duration"])
    assert_mean(table, "dlt_events", raw["dlts"].sum(axis=1))
    assert table.filter(regex=r"^stop_.*_pct$").sum(axis=1).item() == pytest.approx(100)
    assert table["stop_too_toxic_pct"].item() > 50


def test_paired_differences():
    boin, crm = (RAW["middle", design]["selected"] for design in ("boin", "crm"))
    table = rows("paired_differences", design="boin")
    assert table["versus"].tolist() == ["crm"]
    assert_mean(table, "pcs_difference", 100.0 * (boin == 3) - 100.0 * (crm == 3))
    assert_mean(table, "overdose_difference", 100.0 * (boin == 4) - 100.0 * (crm == 4))


def test_kept_trials_are_the_simulated_ones():
    raw, patients, decisions = RAW["middle", "crm"], rows("patients"), rows("decisions")
    for trial in range(3):
        own = patients[patients["trial"] == trial]
        assert np.bincount(own["dose_level"], minlength=5)[1:].tolist() == list(
            raw["patients"][trial]
        )
        assert own["dlt_time"].notna().sum() == raw["dlts"][trial].sum()
        assert decisions[decisions["trial"] == trial]["dose"].iloc[-1] == raw["selected"][trial]
    assert patients["trial"].max() == 2


@pytest.mark.parametrize("size", [2, 137])
def test_tables_do_not_depend_on_the_block_size(size, monkeypatch):
    monkeypatch.setattr(tables, "CHUNK_VALUES", 4000)
    study = load_study(STUDY).changed(trials=300)
    whole, cut = in_process.simulate(study), in_process.simulate(study.changed(block_size=size))
    for name, table in whole.items():
        pd.testing.assert_frame_equal(cut[name], table, check_exact=True)


def test_reproduction_keeps_blank_rows_and_drops_those_of_other_cells(tmp_path):
    file = tmp_path / "published.csv"
    file.write_text(
        "scenario,design,sample_size,dose,selected_pct,patients\n"
        "middle,crm,18,3,50%,6\nmiddle,crm,18,4,,\ngone,crm,18,3,1,1\n"
    )
    table = in_process.simulate(load_study(STUDY | {"published": str(file)}))["reproduction"]
    ours = rows("selection").set_index("dose")
    assert table["ours"].tolist() == ours.loc[[3, 4], "selected_pct"].tolist()
    assert table["difference"][0] == pytest.approx(ours.loc[3, "selected_pct"] - 50)
    assert table["difference_patients"][0] == pytest.approx(ours.loc[3, "patients"] - 6)
    assert np.isnan(table["difference"][1])


@pytest.mark.parametrize("values", [1000, 4321])
def test_pairs_stay_aligned_when_designs_are_summed_in_different_chunks(values, monkeypatch):
    designs = {"boin": {"method": "boin", "cohort_size": 9}, "crm": {"method": "crm"}}
    study = load_study(STUDY | {"designs": designs, "trials": 501})
    whole = in_process.simulate(study)["paired_differences"]
    monkeypatch.setattr(tables, "CHUNK_VALUES", values)
    pd.testing.assert_frame_equal(in_process.simulate(study)["paired_differences"], whole)
