"""Looking a decision up gives the trials that making it afresh would."""

import numpy as np
import pytest
from support.every_design import needed_settings
from support.trials import study_of

from dosefind.core.engine import build_clock, build_protocol
from dosefind.study.cells import expand

METHODS = ["boin", "keyboard", "mtpi", "i3-plus-3", "decision-table", "three-plus-three"]
RULES = [
    {},
    {"safeguards": "standard"},
    {"start_dose": 3, "max_step_down": 1, "stop_on_stay": 9},
    {"overdose_control": 0.6, "stop_at_patients": 12},
    {"stop_if_too_toxic": {"probability": 0.8}},
    {"no_escalation_after_dlt": True},
    {"start_up": "until-dlt"},
    {"min_follow_up": {"time": 2, "patients": 3}},
    {"cohort_size": 2},
    {"cohort_size": 1},
    {"cohort_sizes": {"by_dlts": {"from": [0, 1], "values": [1, 3]}}},
    {"cohort_size": 1, "wait_for": []},
    {"dropouts": "replace"},
    {"dropouts": "failure"},
]
TIMINGS = {"at once": (0, {}), "late": (4, {}), "with dropout": (4, {"dropout": 0.15})}
TRIALS = 150


def cell_of(design, timing, size):
    window, scenario = TIMINGS[timing]
    trial = {"doses": [1, 2, 3, 4], "windows": {"dlt": window}, "limits": {"dlt": 0.3}}
    (cell,) = expand(study_of(trial, design, size, {"dlt": [0.15, 0.3, 0.45, 0.6]} | scenario))
    return cell


def assert_as_if_alone(cell):
    """A new clock has nothing to look up, and one that keeps the patients lists them."""
    together = build_clock(cell.spec).run(1, 0, TRIALS)
    alone = [build_clock(cell.spec).run(1, k, 1, patients=True) for k in range(TRIALS)]
    for name, column in together.items():
        np.testing.assert_array_equal(column, np.concatenate([t[name] for t in alone]), name)


@pytest.mark.parametrize("timing", TIMINGS)
@pytest.mark.parametrize("rules", RULES, ids=str)
def test_under_each_rule(rules, timing):
    assert_as_if_alone(cell_of({"method": "boin", "elimination": 0.85} | rules, timing, 20))


@pytest.mark.parametrize("timing", TIMINGS)
@pytest.mark.parametrize("size", [24, 72])  # the counts of the larger outgrow a key
@pytest.mark.parametrize("method", METHODS)
def test_for_each_method_that_decides_from_counts(method, size, timing):
    cell = cell_of({"method": method} | needed_settings(method, size), timing, size)
    assert build_protocol(cell.spec.design)[1].decides_from_counts()
    assert_as_if_alone(cell)


def test_a_clock_that_has_only_counted_can_then_keep_patients():
    cell = cell_of({"method": "boin"}, "at once", 30)
    clock = build_clock(cell.spec)
    clock.run(1, 0, TRIALS)
    used, new = (c.run(1, 7, 1, patients=True, log=True) for c in (clock, build_clock(cell.spec)))
    np.testing.assert_equal(used, new)
