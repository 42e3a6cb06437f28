import numpy as np
import pandas as pd
import pytest
from support.trials import ROOT, study_of

from dosefind.pipeline import worker
from dosefind.pipeline.blocks import Block
from dosefind.pipeline.in_process import simulate
from dosefind.study.cells import expand
from dosefind.study.loading import load_study
from dosefind.tumor.estimands import IMPUTATION, Estimates
from dosefind.tumor.intervals import intervals

TRIAL = {"doses": [1, 2, 3], "windows": {"dlt": 48}, "limits": {"dlt": 0.3, "reduction": 0.5}}
PLAIN = {"dlt": [0.1, 0.3, 0.5], "reduction": [0.2, 0.3, 0.4]}
TUMOR = PLAIN | {"tumor": {"shrinkage": [15, 40, 55]}}
BOIN = {"method": "boin", "cohort_size": 3}
TABLES = ("efficacy_estimands", "efficacy_selection")


def test_the_tables_agree_with_plain_means_over_the_trials():
    study = study_of(TRIAL, BOIN, 12, TUMOR, trials=200)
    tables, (cell,) = simulate(study), expand(study)
    trials = worker.simulate(cell.spec, Block(cell.key, 0, 200))
    rows = tables["efficacy_estimands"].set_index(["dose", "estimand", "summary"])
    row, found = rows.loc[3, "imputation", "mean_change"], Estimates.from_columns(trials)
    estimate, lower, upper = (
        pd.Series(values[:, 2, IMPUTATION, 0]).dropna()
        for values in (found.estimate, *intervals(found, 20))
    )
    expected = {
        "estimate": estimate.mean(),
        "estimate_se": estimate.sem(),
        "bias": estimate.mean() - row.truth,
        "mse": ((estimate - row.truth) ** 2).mean(),
        "coverage": ((lower <= row.truth) & (row.truth <= upper)).mean(),
        "trials": len(estimate),
        "trials_untried": (trials["patients"][:, 2] == 0).sum(),
    }
    assert row[list(expected)].to_dict() == pytest.approx(expected)
    assert 0 < row.trials_untried < 200
    assert (rows.trials + rows.trials_untried + rows.trials_not_estimable == 200).all()
    best = rows.loc[3, "max_change", "mean_change"]
    assert best.bias_at_time == pytest.approx(best.estimate - row.truth)

    single = tables["efficacy_selection"].query("rule == 'single'")
    assert single.groupby("estimand").carried_pct.sum().tolist() == pytest.approx([100] * 4)
    # With no threshold, the dose that goes forward is the design's own.
    carried = single.query("estimand == 'max_change'").carried_pct
    np.testing.assert_allclose(carried, tables["selection"].selected_pct, atol=1)


def test_a_tumor_changes_no_other_table():
    plain, tumor = (simulate(study_of(TRIAL, BOIN, 12, s, trials=30)) for s in (PLAIN, TUMOR))
    assert set(tumor) - set(plain) == set(TABLES)
    for name in plain:
        pd.testing.assert_frame_equal(plain[name], tumor[name])


def test_a_dose_that_is_never_tried_has_a_truth_but_no_estimate():
    table = simulate(study_of(TRIAL, BOIN, 6, TUMOR, trials=20))["efficacy_estimands"]
    untried = table[table.dose == 3]
    assert untried[["estimate", "bias", "mse", "coverage"]].isna().all(axis=None)
    assert untried.truth.notna().all()
    assert (untried.trials_untried == 20).all()


@pytest.mark.parametrize("method", ["illness-death", "three-plus-three", "crm"])
def test_the_tables_do_not_depend_on_the_blocks(method):
    whole, split = (
        simulate(study_of(TRIAL, {"method": method}, 12, TUMOR, trials=40, block_size=size))
        for size in (40, 3)
    )
    for name in TABLES:
        pd.testing.assert_frame_equal(whole[name], split[name], check_exact=True)


def test_the_dissertations_pattern():
    """Helman (2023), tables 5.6 and 5.7: only the later estimands see regrowth."""
    study = load_study(ROOT / "config" / "papers" / "helman-2023-estimands.yaml")
    tables = simulate(study.changed(trials=200), ["variant=response-rate"])
    top = tables["efficacy_estimands"].query("dose == 3 and summary == 'mean_change'")
    assert (top.patients == 6).all()
    mean = top.pivot(index="estimand", columns="scenario", values="estimate")
    rise = mean["large-regrowth"] - mean["small-regrowth"]
    assert abs(rise.max_change) < 6 < 15 < rise.locf < rise.imputation
    chosen = tables["efficacy_selection"].query("scenario == 'large-regrowth' and rule == 'single'")
    none = chosen[chosen.dose == 0].set_index("estimand").carried_pct
    assert none.max_change < 5 < none.locf < 90 < none.imputation
    assert not chosen.efficacious.any()
