import numpy as np
import pytest
from scipy import optimize
from support.trials import simulate

from dosefind.terms.events import EVENTS


@pytest.mark.parametrize("association", [-2, 0, 2, 4.6])
@pytest.mark.parametrize(("dlt", "response"), [(0.2, 0.6), (0.5, 0.13)])
@pytest.mark.parametrize("windows", [{}, {"dlt": 3, "response": 8}])
def test_outcomes_follow_the_table_with_that_log_odds_ratio(association, dlt, response, windows):
    def table(both):
        return np.array([1 - dlt - response + both, response - both, dlt - both, both])

    both = optimize.brentq(
        lambda x: np.log(table(x)) @ [1, -1, -1, 1] - association, 1e-12, min(dlt, response) - 1e-12
    )
    trial = {"doses": [1], "limits": {"dlt": 0.3}, "windows": windows}
    truth = {"dlt": [dlt], "response": [response], "association": association}
    times = simulate(trial, truth, {"method": "optimal-benchmark"}, 100, patients=True)["times"]
    had_dlt, responded = (np.isfinite(times[..., EVENTS.index(e)]) for e in ("dlt", "response"))
    found = np.bincount((2 * had_dlt + responded).ravel(), minlength=4) / had_dlt.size
    expected = table(both)
    assert (abs(found - expected) < 4 * np.sqrt(expected * (1 - expected) / had_dlt.size)).all()
