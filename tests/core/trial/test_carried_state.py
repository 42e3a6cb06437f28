"""What a design carries from fit to fit, to save time, changes no decision and no estimate."""

import numpy as np
import pytest
from support.trials import study_of

from dosefind.core import engine
from dosefind.core.fit import Enrolled
from dosefind.core.trial.live import decide
from dosefind.study.cells import expand
from dosefind.terms.events import EVENTS
from dosefind.terms.reasons import ACTIONS

TRIAL = {
    "doses": [1, 2, 3, 4],
    "windows": {"dlt": 4, "response": 6},
    "limits": {"dlt": 0.3, "response": 0.1},
}
SCENARIO = {"dlt": [0.15, 0.3, 0.5, 0.65], "response": [0.3, 0.5, 0.6, 0.5], "dropout": 0.2}
BOIN = {"method": "boin", "elimination": 0.8}


def from_scratch(protocol, run, trial, logged):
    """The decision of a model that is reset, and shown the trial so far all at once."""
    size, now = logged["enrolled"], logged["time"]
    entry, last_seen, dose, times = (
        run[key][trial, :size] for key in ("entry", "follow_up", "dose", "times")
    )
    follow_up = np.minimum(now - entry + 1e-13 * now, last_seen)
    return decide(protocol, Enrolled.of(dose, follow_up, times), 1, trial)._asdict()


@pytest.mark.parametrize(
    ("design", "size", "trials"),
    [
        (BOIN, 31, 25),
        (BOIN | {"wait_for": []}, 30, 25),
        (BOIN | {"dropouts": "replace"}, 30, 25),
        (BOIN | {"dropouts": "failure", "start_up": "until-dlt"}, 30, 25),
        ({"method": "wages-tait", "randomised": 6}, 30, 5),
        ({"method": "wages-tait", "cohort_size": 5}, 400, 2),  # long enough to rescale the weights
        ({"method": "tite-crm"}, 30, 5),
    ],
)
def test_each_decision_is_that_of_a_fresh_fit(design, size, trials):
    (cell,) = expand(study_of(TRIAL, design, size, SCENARIO))
    outcomes = [EVENTS.index(outcome) for outcome in cell.spec.design.outcomes]
    protocol, _ = engine.build_protocol(cell.spec.design)
    run = engine.build_clock(cell.spec).run(1, 0, trials, patients=True, log=True)
    for trial, decisions in enumerate(run["decisions"]):
        for logged in decisions:
            fresh = from_scratch(protocol, run, trial, logged)
            assert (fresh["action"], fresh["dose"]) == (ACTIONS[logged["action"]], logged["dose"])
            if fresh["fitted"]:
                np.testing.assert_allclose(fresh["estimate"], logged["estimate"], rtol=1e-9)
        np.testing.assert_allclose(run["estimates"][trial, -1], fresh["estimate"][outcomes], 1e-6)
