from itertools import permutations

import numpy as np
import pytest
from support.grids import DRUGS
from support.trials import reference

from dosefind.settings.orders import resolve_orders, usual_orders
from dosefind.settings.trial import Trial

CASES = [case["settings"] for case in reference("pocrm.json")["cases"]]


def test_a_grid_has_the_usual_six_orders():
    assert usual_orders(Trial(doses={"a": [1, 2, 3], "b": [1, 2, 3]})) == CASES[1]["orders"]


@pytest.mark.parametrize("doses", [[1, 2, 3], {"a": [1], "b": [1, 2, 3]}])
def test_doses_in_one_order_have_only_that(doses):
    assert usual_orders(Trial(doses=doses)) == [[1, 2, 3]]


def test_a_small_partial_order_has_every_possible_order():
    trial = Trial(doses=[1, 2, 2, 3], dose_order=[[1, 2, 4], [1, 3, 4]])
    assert usual_orders(trial) == [[1, 2, 3, 4], [1, 3, 2, 4]]


@pytest.mark.parametrize("seed", range(20))
def test_orders_are_possible_and_put_doses_that_cannot_be_compared_both_ways(seed):
    random = np.random.default_rng(seed)
    if seed % 2:
        trial = Trial(doses=DRUGS, left_out=[[20, 50], [30, random.choice(DRUGS["b"])]])
    else:
        chains = [[1, int(random.integers(2, j)), j] for j in range(3, 11)]
        trial = Trial(doses=list(range(1, 11)), dose_order=chains)
    orders = usual_orders(trial)
    assert resolve_orders(trial, orders) == orders
    for low, high in permutations(range(1, trial.levels + 1), 2):
        assert trial.order.is_above(high, low) == all(o.index(low) < o.index(high) for o in orders)


@pytest.mark.parametrize(
    ("orders", "message"),
    [
        ([[1, 2, 3]], "each of the 4 doses once"),
        ([[1, 2, 4, 3]], "before the lower"),
        ([[1, 2, 3, 4], [1, 2, 3, 4]], "repeats order 1"),
    ],
)
def test_bad_orders_are_refused(orders, message):
    with pytest.raises(ValueError, match=message):
        resolve_orders(Trial(doses={"a": [1, 2], "b": [1, 2]}), orders)
