"""The competing-risks truth, by simulating its patients."""

import numpy as np
import pytest
from scipy import stats
from support.competing import trial_of
from support.trials import simulate

from dosefind.terms.errors import InputError
from dosefind.terms.events import EVENTS

SCENARIO = {"progression": [0.95, 0.4, 0.1], "dlt": [0.02, 0.1, 0.3]}
COUNT = 40_000
ERROR = 4 * 0.5 / COUNT**0.5


def draw(scenario, level, **trial):
    """Times to progression, DLT and dropout of patients who all get one level."""
    design = {"method": "competing-risks", "start_dose": level, "cohort_size": 50}
    trial = trial_of(len(scenario["dlt"])) | trial
    times = simulate(trial, scenario, design, 50, COUNT // 50, patients=True)["times"]
    return [times[..., EVENTS.index(name)].ravel() for name in ("progression", "dlt", "dropout")]


@pytest.mark.parametrize("level", [1, 2, 3])
@pytest.mark.parametrize("share", [0.7, 0.3])
@pytest.mark.parametrize("distribution", ["weibull", "uniform", "log-logistic"])
def test_the_probabilities_and_the_early_share_are_as_stated(level, share, distribution):
    onset = {"distribution": distribution, "early_share": share, "early_time": 2}
    progression, dlt, _ = draw(SCENARIO | {"onset": onset}, level)
    assert not (np.isfinite(progression) & np.isfinite(dlt)).any()
    for name, times in (("progression", progression), ("dlt", dlt)):
        seen = times[np.isfinite(times)]
        assert len(seen) / COUNT == pytest.approx(SCENARIO[name][level - 1], abs=ERROR)
        assert (seen <= 2).mean() == pytest.approx(share, abs=2 / len(seen) ** 0.5)
        assert 0 < seen.min() <= seen.max() <= 3


@pytest.mark.parametrize(
    ("onset", "cdf"),
    [
        ({}, lambda t: (1 - 0.5 ** (t / 3)) / 0.5),
        ({"distribution": "weibull", "shape": 2}, lambda t: (1 - 0.5 ** ((t / 3) ** 2)) / 0.5),
        ({"distribution": "uniform"}, lambda t: t / 3),
        (
            {"distribution": "uniform", "early_share": 0.3, "early_time": 2},
            lambda t: np.interp(t, [0, 2, 3], [0, 0.3, 1]),
        ),
    ],
)
def test_both_causes_have_the_stated_distribution(onset, cdf):
    for times in draw(SCENARIO | {"onset": onset}, 2)[:2]:
        assert stats.kstest(times[np.isfinite(times)], cdf).pvalue > 0.001


@pytest.mark.parametrize("rates", [(0, 0), (1, 0), (0, 1), (0.7, 0.3)])
def test_certain_outcomes_keep_their_early_share(rates):
    onset = {"distribution": "weibull", "early_share": 0.7, "early_time": 2}
    scenario = {"progression": [rates[0]], "dlt": [rates[1]], "onset": onset}
    progression, dlt, _ = draw(scenario, 1)
    first = np.minimum(progression, dlt)
    assert (first <= 3).mean() == sum(rates)
    assert (dlt <= 3).mean() == pytest.approx(rates[1], abs=ERROR)
    assert (first <= 2).mean() == pytest.approx(0.7 * sum(rates), abs=ERROR)


def test_a_patient_fares_alike_at_every_dose():
    (progression_2, dlt_2, _), (progression_3, dlt_3, _) = draw(SCENARIO, 2), draw(SCENARIO, 3)
    assert np.isfinite(dlt_3[np.isfinite(dlt_2)]).all()
    assert np.isfinite(progression_2[np.isfinite(progression_3)]).all()


@pytest.mark.parametrize("level", [1, 3])
def test_dropout_comes_first_at_the_stated_rate(level):
    progression, dlt, dropout = draw(SCENARIO | {"dropout": 0.2}, level)
    assert np.isfinite(dropout).mean() == pytest.approx(0.2, abs=ERROR)
    assert np.isinf(np.minimum(progression, dlt)[np.isfinite(dropout)]).all()


@pytest.mark.parametrize(
    ("scenario", "trial", "message"),
    [
        ({"dlt": [0.1, 0.1, 0.3]}, {}, "add up to 1.05 at dose 1"),
        ({}, {"windows": {"dlt": 1, "progression": 3}}, "one window"),
        ({"onset": {"distribution": "uniform", "early_share": 0.5, "early_time": 3}}, {}, "short"),
        ({"association": 1}, {}, "only for scenarios of dlt and response"),
    ],
)
def test_mistakes_are_named(scenario, trial, message):
    with pytest.raises(InputError, match=message):
        draw(SCENARIO | scenario, 1, **trial)
