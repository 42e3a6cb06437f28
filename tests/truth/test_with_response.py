"""A scenario with reductions, DLTs and response together."""

import numpy as np
import pytest
from support.trials import simulate

from dosefind.terms.events import EVENTS

TRIAL = {
    "doses": [1],
    "windows": {"dlt": 4, "reduction": 8, "response": 12},
    "limits": {"dlt": 0.3},
}
HARMS = {"dlt": [0.3], "reduction": [0.4]}


def times(scenario):
    design = {"method": "boin", "cohort_size": 5000, "elimination": None}
    found = simulate(TRIAL, scenario, design, 5000, 20, patients=True)["times"]
    return dict(zip(EVENTS, found.reshape(-1, len(EVENTS)).T, strict=True))


@pytest.mark.parametrize("association", [0, 1.5])
def test_it_has_the_stated_probabilities_and_odds_ratio(association):
    drawn = times(HARMS | {"response": [0.5], "association": association})
    had = {name: drawn[name] <= window for name, window in TRIAL["windows"].items()}
    assert [events.mean() for events in had.values()] == pytest.approx([0.3, 0.4, 0.5], abs=0.005)
    table = np.bincount(2 * had["dlt"] + had["response"])
    assert np.log(table[0] * table[3] / table[1] / table[2]) == pytest.approx(association, abs=0.05)


def test_adding_a_response_leaves_the_patients_harms_as_they_were():
    without, with_it = times(HARMS), times(HARMS | {"response": [0.5]})
    for name in HARMS:
        np.testing.assert_array_equal(with_it[name], without[name])
