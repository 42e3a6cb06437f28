import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from support.tumors import TUMOR_30

from dosefind.terms.errors import InputError
from dosefind.tumor.analysis import analyse_tumors

REFERENCE = json.loads(TUMOR_30.with_suffix(".json").read_text())


@pytest.fixture
def frame():
    return pd.read_csv(TUMOR_30)


def analyse(source, **settings):
    return analyse_tumors(source, **{"cross_check": False, "burn_in": 60} | settings)


def column(analysis, estimand, name="mean_change"):
    return [row[name] for row in analysis.rows[estimand]]


def test_a_late_scan_is_noted_with_every_estimand_that_loses_it(frame):
    frame["time"] = frame["time"].astype(float)
    frame.loc[(frame["time"] == 48) & (frame["patient"] == frame["patient"][0]), "time"] = 48.3
    late = analyse(frame, at=48)
    (note,) = (note for note in late.notes if "just after" in note)
    assert all(name in note for name in late.rows)
    assert f": {late.data.patients[0]}. A window of 0.4 " in note
    counted = analyse(frame, at=48, window=0.4)
    assert not any("just after" in note for note in counted.notes)
    assert column(counted, "locf") == pytest.approx(REFERENCE["locf"], abs=1e-9)
    assert column(late, "locf") != column(counted, "locf")


def test_scans_at_24_3_weeks_are_not_dropped_in_silence():
    found = analyse(Path(__file__).parents[1] / "cases" / "late-scans.csv", at=24)
    (note,) = (note for note in found.notes if "just after" in note)
    assert all(name in note for name in found.rows)
    assert "P03, P05, P07, P13, P16, P21, P23, P24. A window of 0.7 " in note


def test_the_reference_file_matches_mice_and_statsmodels():
    found = analyse_tumors(TUMOR_30)
    for estimand in ("max_change", "locf"):
        assert column(found, estimand) == pytest.approx(REFERENCE[estimand], abs=1e-9)
    mice = REFERENCE["imputation_week_48"]
    assert column(found, "imputation") == pytest.approx(mice, abs=0.6)
    spread = column(found, "imputation", "mean_change_between_sd")
    assert spread == pytest.approx(REFERENCE["between_imputation_sd"], rel=0.25)
    assert [row["mean_change"] for row in found.cross_check["doses"]] == pytest.approx(
        mice, abs=0.6
    )
    assert found.to_frame().shape[0] == 12


def test_burdens_row_order_and_the_unit_of_time_change_nothing(frame):
    baseline = frame.drop_duplicates("patient").assign(time=0, change_pct=0)
    raw = pd.concat([frame, baseline]).sample(frac=1, random_state=0)
    raw["burden"] = 73 * (1 + raw.pop("change_pct") / 100)
    raw[["time", "dlt_time", "reduction_time"]] *= 7
    pd.testing.assert_frame_equal(analyse(raw).to_frame(), analyse(frame).to_frame())


def test_a_fall_to_the_cutoff_is_a_response():
    raw = pd.DataFrame({"patient": 1, "dose_level": 1, "time": [0, 8], "burden": [83, 58.1]})
    assert column(analyse(raw), "locf", "response_rate") == [1]


def test_what_cannot_be_estimated_is_missing_and_counted(frame):
    extra = pd.DataFrame(
        {"patient": ["a", "b", "c"], "dose_level": [1, 5, 6], "time": [None, 8, None]}
    ).assign(change_pct=[None, -40, None])
    found = analyse(pd.concat([frame, extra]))
    assert column(found, "locf")[3:] == [None, -40, None]
    assert column(found, "locf", "missing") == [1, 0, 0, 0, 0, 1]
    assert column(found, "locf", "mean_change_lower")[4] is None
    assert column(found, "confirmed_max_change", "missing") == [1, 0, 0, 0, 1, 1]
    assert column(found, "imputation", "missing") == [0, 0, 0, 0, 0, 1]
    assert column(found, "imputation", "imputed") == [1, 2, 2, 0, 1, 0]
    assert "on their dose: c." in found.notes[-1]
    json.dumps(found.to_dict(), allow_nan=False)


def test_a_jump_to_an_untried_dose_and_a_far_extrapolation_are_missing(frame):
    upper = frame[(frame.dose_level == 3) | frame.reduction_time.isna()].query("dose_level > 1")
    assert column(analyse(upper), "imputation") == [None] * 3
    assert column(analyse(frame, at=480), "imputation") == [None] * 3


def test_the_assumption_after_a_dlt_moves_the_imputation(frame):
    control = frame.query("dose_level == 1").assign(dose_level=0, patient=lambda f: "C" + f.patient)
    frame = pd.concat([frame, control.assign(change_pct=control.change_pct + 30)])
    lowest, reference, one_down = (
        column(analyse(frame, after_dlt=name), "imputation")[-1]
        for name in ("lowest", "reference", "one-down")
    )
    assert reference - lowest == pytest.approx(30 * 2 / 10, abs=1)
    assert one_down < lowest - 0.5


def test_irregular_visits_are_imputed_or_counted_within_a_window(frame):
    regular = analyse(frame)
    frame["time"] += np.random.default_rng(0).uniform(-1, 1, len(frame))
    found = analyse(frame, at=48)
    assert column(found, "imputation") == pytest.approx(column(regular, "imputation"), abs=2.5)
    assert "a window of 2" in found.notes[0]
    assert column(analyse(frame, at=48, window=2), "locf") == column(regular, "locf")


def test_the_final_choice_depends_on_the_estimand(frame):
    forward = analyse(frame, highest_safe=3, selection={"min_response_rate": 0.5}).carried_forward
    assert [doses["single"] for doses in forward.values()] == [[3], [3], [2], []]


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"imputations": 1}, "imputations"),
        ({"after_dlt": "reference"}, "needs a reference arm"),
        ({"highest_safe": 40}, "not an amount"),
    ],
)
def test_a_mistake_in_the_settings_is_named(settings, message):
    with pytest.raises(InputError, match=message):
        analyse(TUMOR_30, **settings)
