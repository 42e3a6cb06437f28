from itertools import product

import numpy as np
import pytest
from support.interval import trial_of
from support.outcomes import after
from support.trials import fit, selection, simulate

SIX = {"method": "rolling-six"}
TRIAL = trial_of(3, 0.33, windows={"dlt": 4})
# By patients, for no DLT and for one, a letter for each number of pending patients from 0.
RULES = {
    1: ("SS", "S"),
    2: ("SSS", "SS"),
    3: ("ESSS", "SSS"),
    4: ("ESSSS", "SSSS"),
    5: ("ESSSSS", "SSSSS"),
    6: ("EEWWWWW", "EWWWWW"),
}


@pytest.mark.parametrize("exceeded", [False, True])
@pytest.mark.parametrize("n", RULES)
def test_every_state_of_a_dose(n, exceeded):
    """`exceeded`: the dose above has had two DLTs."""
    for dlts, pending in product(range(n + 1), repeat=2):
        if dlts + pending > n:
            continue
        above = [3, 3] if exceeded else []
        times = [1] * (len(above) + dlts) + [None] * (n - dlts)
        follow_up = [4] * (len(above) + n - pending) + [1] * pending
        result = fit(TRIAL, SIX, above + [2] * n, follow_up, dlt=times)
        expected = RULES[n][dlts][pending] if dlts < 2 else "D"
        if exceeded and expected == "E" and n == 6:
            assert (result["reason"], result["dose"]) == ("rule_complete", 0 if pending else 2)
        elif expected == "W":
            assert (result["action"], result["reason"]) == ("wait", "suspended")
        else:
            assert result["dose"] == {"D": 1, "S": 2, "E": 2 if exceeded else 3}[expected]


def test_the_ends_of_the_range():
    assert after("1NTT", TRIAL, SIX)["reason"] == "too_toxic"
    assert after("1NNN 2NNN 3NNN", TRIAL, SIX)["dose"] == 3
    assert after("1NNN 2NNN 3NNNNTN", TRIAL, SIX)["action"] == "finished"
    assert after("1NNN 2NNN 3TT 2NTT", TRIAL, SIX)["dose"] == 1


@pytest.mark.parametrize("gap", [100, 1e-3])
def test_selection_is_that_of_the_rule_worked_out_exactly(gap):
    """Slow accrual escalates on 0 of 3, as the 3+3 does. Fast accrual always treats six."""
    p = np.array([0.1, 0.25, 0.4])
    q = 1 - p
    of_six = q**6 + 6 * p * q**5
    passes = q**3 + 3 * p * q**5 if gap > 1 else of_six
    exact, none_higher = np.zeros(3), 1
    for dose in (2, 1, 0):
        exact[dose] = passes[:dose].prod() * of_six[dose] * none_higher
        none_higher = 1 - passes[dose] + (passes[dose] - of_six[dose]) * none_higher
    trial = TRIAL | {"accrual": {"pattern": "fixed", "mean_gap": gap}}
    result = simulate(trial, {"dlt": p.tolist()}, SIX, trials=100_000)
    np.testing.assert_allclose(selection(result), 100 * exact, atol=0.6)


@pytest.mark.parametrize("safeguards", ["none", "standard"])
def test_no_dose_has_more_than_six_and_the_mtd_has_six(safeguards):
    trial = trial_of(3, 0.15, windows={"dlt": 4})
    result = simulate(
        trial, {"dlt": [0.1, 0.2, 0.4]}, SIX | {"safeguards": safeguards}, trials=5000
    )
    assert result["patients"].max() == 6
    chosen = result["selected"] > 0
    at_mtd = chosen.nonzero()[0], result["selected"][chosen] - 1
    assert (result["patients"][at_mtd] == 6).all()
    assert (result["dlts"][at_mtd] <= 1).all()
