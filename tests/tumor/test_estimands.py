import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from dosefind.tumor.estimands import IMPUTATION, by_dose, observed_values
from dosefind.tumor.intervals import intervals
from dosefind.tumor.spec import CutoffSpec

RECIST = CutoffSpec(complete=-100, partial=-30, progressive=20)
NAN = np.nan


def values(time, change, at=48, gap=0, window=0):
    return observed_values(np.array(time, float), np.array(change, float), at, gap, window)


@pytest.mark.parametrize(
    ("time", "change", "options", "expected"),
    [
        ([8, 16, 24, 48], [-20, -50, -35, 10], {}, [-50, -35, 10, 10]),
        ([8, 16, 24, 48], [-20, -50, -35, -90], {"at": 30}, [-50, -35, -35, NAN]),
        ([8, NAN], [-40, NAN], {}, [-40, NAN, -40, NAN]),
        ([NAN, NAN], [NAN, NAN], {}, [NAN] * 4),
        ([8, 9, 16, 24], [-60, -55, -20, -40], {"gap": 4}, [-60, -20, -40, NAN]),
        ([40, 48.5, 50], [-10, -20, -30], {}, [-10, NAN, -10, NAN]),
        ([40, 48.5, 50], [-10, -20, -30], {"window": 2}, [-20, -10, -20, -20]),
    ],
)
def test_a_patients_values(time, change, options, expected):
    np.testing.assert_array_equal(values(time, change, **options), expected)


@settings(derandomize=True, deadline=None)
@given(st.lists(st.floats(-100, 300), min_size=2, max_size=8), st.integers(0, 3))
def test_a_confirmed_change_is_the_best_that_held_long_enough(change, gap):
    n = len(change)
    spans = [max(change[i : j + 1]) for i in range(n) for j in range(i + max(gap, 1), n)]
    found = values(range(1, n + 1), change, gap=gap)
    np.testing.assert_array_equal(found[:3], [min(change), min(spans, default=NAN), change[-1]])


def summarised(at_time, imputed):
    patient_values = np.repeat(np.array(at_time, float)[None, :, None], 4, axis=-1)
    return by_dose(np.zeros((1, len(at_time)), int), 2, patient_values, imputed[None], RECIST)


def test_categories_include_their_cutoffs_and_an_untried_dose_is_missing():
    found = summarised([-100, -99, -30, -29, 19, 20], np.full((6, 2), NAN))
    assert found.estimate[0, 0, 0] * 6 == pytest.approx([-219, 3, 1, 2, 2, 1])
    assert np.isnan(found.estimate[0, 1]).all()
    assert not found.patients[0, 1].any()


def test_complete_data_get_students_and_wilsons_intervals():
    change = [-55, -31, -12, 4, 38]
    lower, upper = intervals(summarised(change, np.full((5, 20), NAN)), 20)
    student = stats.ttest_1samp(change, 0).confidence_interval()
    wilson = stats.binomtest(2, 5).proportion_ci(method="wilson")
    for estimand in range(4):
        assert lower[0, 0, estimand, :2] == pytest.approx([student.low, wilson.low])
        assert upper[0, 0, estimand, :2] == pytest.approx([student.high, wilson.high])


def test_imputations_are_pooled_by_rubins_rules():
    imputed = np.random.default_rng(0).normal(0, 20, (6, 5))
    found = summarised([-50, -20, 0, 10, NAN, NAN], imputed)
    imputed[:4] = np.array([-50, -20, 0, 10])[:, None]
    within, extra = imputed.var(axis=0, ddof=1).mean() / 6, 1.2 * imputed.mean(axis=0).var(ddof=1)
    df = (within + extra) ** 2 / (within**2 / 5 + extra**2 / 4)
    expected = stats.t.interval(0.95, df, imputed.mean(), np.sqrt(within + extra))
    assert [limit[0, 0, IMPUTATION, 0] for limit in intervals(found, 5)] == pytest.approx(expected)


def test_one_patient_who_cannot_be_imputed_makes_only_the_imputation_missing():
    found = summarised([-50, -20, NAN], np.full((3, 4), NAN))
    np.testing.assert_array_equal(found.estimate[0, 0, :, 0], [-35, -35, -35, NAN])
    assert np.isnan(found.estimate[0, 0, IMPUTATION]).all()
    assert found.patients[0, 0].tolist() == [2] * 4
