from itertools import product

import numpy as np
import pytest
from support.exact_selection import three_plus_three
from support.monte_carlo import assert_mean, assert_selects
from support.outcomes import after, five_doses
from support.trials import simulate

from dosefind.terms.errors import InputError

DESIGN = {"method": "three-plus-three"}
TRIAL = five_doses(0.3)
TRUTH = np.array([0.08, 0.15, 0.3, 0.4, 0.5])


def enumerated(trial, design, p, outcomes=""):
    """The probability of each selection, over every path of the decision function."""
    result = after(outcomes, trial, design)
    if result["action"] != "treat":
        return np.eye(len(p) + 1)[result["dose"]]
    dose, q = result["dose"], p[result["dose"] - 1]
    cohorts = {"NNN": (1 - q) ** 3, "NNT": 3 * q * (1 - q) ** 2, "NTT": 3 * q * q * (1 - q)}
    return sum(
        chance * enumerated(trial, design, p, f"{outcomes} {dose}{cohort}")
        for cohort, chance in (cohorts | {"TTT": q**3}).items()
    )


@pytest.mark.parametrize("de_escalate", [False, True])
def test_every_path_adds_up_to_the_exact_selection(de_escalate):
    found = enumerated({"doses": [1, 2, 3]}, DESIGN | {"de_escalate": de_escalate}, TRUTH[:3])
    np.testing.assert_allclose(found, three_plus_three(TRUTH[:3], de_escalate), atol=1e-12)


@pytest.mark.parametrize(("de_escalate", "size"), list(product([False, True], [6, 60])))
def test_simulation_matches_the_exact_selection_at_any_sample_size(de_escalate, size):
    design, trial = DESIGN | {"de_escalate": de_escalate}, TRIAL | {"cohort_size": 1}
    result = simulate(trial, {"dlt": TRUTH.tolist()}, design, size, trials=100_000)
    assert_selects(result["selected"], three_plus_three(TRUTH, de_escalate))


def test_patients_per_dose_match_their_expectation():
    none, one = (1 - TRUTH) ** 3, 3 * TRUTH * (1 - TRUTH) ** 2
    reached = np.cumprod([1, *(none + one * none)[:-1]])
    result = simulate(TRIAL, {"dlt": TRUTH.tolist()}, DESIGN, trials=100_000)
    assert_mean(result["patients"], reached * (3 + 3 * one))


def test_dropouts_are_replaced():
    trial = TRIAL | {"windows": {"dlt": 4}}
    result = simulate(trial, {"dlt": TRUTH.tolist(), "dropout": 0.3}, DESIGN)
    assert result["lost"].mean() > 3
    cut_short = result["dlts"].max(1) >= 2  # a dose known to be too toxic is not filled up
    assert ((result["enrolled"] - result["lost"])[~cut_short] % 3 == 0).all()


def test_a_toxic_start_leads_down_to_a_dose_that_must_pass():
    trial = TRIAL | {"start_dose": 3}
    assert after("3TTN", trial, DESIGN)["action"] == "treat"
    result = after("3TTN 2NNN", trial, DESIGN)
    assert (result["action"], result["reason"], result["dose"]) == ("finished", "rule_complete", 2)


def test_other_cohort_sizes_are_refused():
    with pytest.raises(InputError, match="cohort_size"):
        after("", TRIAL, DESIGN | {"cohort_size": 2})
