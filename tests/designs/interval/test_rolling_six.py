from itertools import product

import numpy as np
import pytest
from support.interval import trial_of
from support.monte_carlo import assert_selects
from support.outcomes import after
from support.trials import fit, simulate

SIX = {"method": "rolling-six"}
TRIAL = trial_of(3, 0.33, windows={"dlt": 4})
# Frankel et al. (2020), JAMA Network Open 3(5), e204787, table 2, column "Rolling 6", by its row:
# the least and most patients, the least and most of them evaluated, the DLTs and the decision.
# Rows and ranges for more than six patients belong to the paper's other design.
PUBLISHED = {
    1: ((0, 5), (0, 0), [0], "stay"),
    2: ((6, 6), (0, 0), [0], "hold"),
    3: ((1, 5), (1, 1), [0], "stay"),
    4: ((6, 6), (1, 1), [0], "hold"),
    6: ((2, 5), (2, 2), [0], "stay"),
    7: ((6, 6), (2, 2), [0], "hold"),
    9: ((3, 3), (3, 3), [0], "escalate"),
    10: ((4, 5), (3, 3), [0], "stay"),
    11: ((6, 6), (3, 3), [0], "hold"),
    13: ((4, 4), (4, 4), [0], "escalate"),
    14: ((5, 5), (4, 4), [0], "stay"),
    15: ((6, 6), (4, 4), [0], "hold"),
    16: ((5, 5), (5, 5), [0], "escalate"),
    17: ((6, 6), (5, 5), [0], "escalate"),
    19: ((1, 5), (1, 5), [1], "stay"),
    20: ((6, 6), (1, 3), [1], "hold"),
    21: ((6, 6), (4, 4), [1], "hold"),
    22: ((6, 6), (5, 5), [1], "hold"),
    25: ((6, 6), (6, 6), [1], "escalate"),
    26: ((2, 6), (2, 6), [2], "de-escalate"),
    30: ((3, 6), (3, 6), [3], "de-escalate"),
}
# The table leaves out the states that an earlier outcome has decided, in rows 17 and 30.
DECIDED = [((6, 6), (6, 6), [0], "escalate"), ((4, 6), (4, 6), [4, 5, 6], "de-escalate")]


def published(n, evaluated, dlts):
    (decision,) = [
        decision
        for total, known, counts, decision in [*PUBLISHED.values(), *DECIDED]
        if total[0] <= n <= total[1] and known[0] <= evaluated <= known[1] and dlts in counts
    ]
    return decision


@pytest.mark.parametrize("exceeded", [False, True])
@pytest.mark.parametrize("n", range(1, 7))
def test_every_state_of_a_dose_has_the_published_decision(n, exceeded):
    """`exceeded`: the dose above has had two DLTs, so this one is filled to six instead."""
    for dlts, pending in product(range(n + 1), repeat=2):
        if dlts + pending > n:
            continue
        above = [3, 3] if exceeded else []
        times = [1] * (len(above) + dlts) + [None] * (n - dlts)
        follow_up = [4] * (len(above) + n - pending) + [1] * pending
        result = fit(TRIAL, SIX, above + [2] * n, follow_up, dlt=times)
        expected = published(n, n - pending, dlts)
        if exceeded and expected == "escalate" and n == 6:
            assert (result["reason"], result["dose"]) == ("rule_complete", 0 if pending else 2)
        elif expected == "hold":
            assert (result["action"], result["reason"]) == ("wait", "suspended")
        else:
            doses = {"de-escalate": 1, "stay": 2, "escalate": 2 if exceeded else 3}
            assert result["dose"] == doses[expected]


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
    assert_selects(result["selected"], [none_higher, *exact])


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
