import numpy as np
import pytest
from scipy import optimize, stats
from support.grids import grid_of
from support.interval import assert_like_reference, cases, recommend, trial_of
from support.outcomes import after, after_counts
from support.trials import simulate, study_of

from dosefind.terms.errors import InputError

BOIN = {"method": "boin"}
GRID = grid_of(3, 3, 0.3)


def fit_case(stated, **options):
    patients, dlts = np.array(stated["n"]), np.array(stated["dlts"])
    trial = grid_of(*patients.shape, stated["target"])
    return after_counts(patients.ravel(), dlts.ravel(), trial, BOIN, **options)


def level_of(stated, cell):
    return (cell[0] - 1) * len(stated["n"][0]) + cell[1]


def best_neighbours(stated):
    """The rule for a target of 0.3, written plainly."""
    n, y, here = np.array(stated["n"]), np.array(stated["dlts"]), np.array(stated["current"]) - 1
    low, high, rate = 0.2364907, 0.3585195, y[*here] / n[*here]
    toxic = (n >= 3) & (stats.beta.sf(0.3, y + 1, n - y + 1) > 0.95)
    out = toxic.cumsum(0).cumsum(1) > 0
    posterior = stats.beta(y + 0.5, n - y + 0.5)
    score = posterior.cdf(high) - posterior.cdf(low) + 0.0005 * n
    steps = here + (int(rate <= low) - int(rate >= high)) * np.eye(2, dtype=int)
    cells = [c for c in steps if (c >= 0).all() and (c < n.shape).all() and not out[*c]] or [here]
    return {level_of(stated, c + 1) for c in cells if score[*c] == max(score[*d] for d in cells)}


@pytest.mark.parametrize("case", cases("boin-combination", "decision"))
def test_decisions_match_the_r_package(case):
    stated = case["settings"]
    current = level_of(stated, stated["current"])
    found = {fit_case(stated, current=current, seed=seed)["dose"] for seed in range(8)}
    assert found == best_neighbours(stated)
    if not case["result"]["row_column_bar_applies"]:  # the package's simulator has no such bar
        assert found == {level_of(stated, cell) for cell in case["result"]["next_is_one_of"]}


@pytest.mark.parametrize("case", cases("boin-combination", "selection"))
def test_selections_match_the_r_package(case):
    stated, expected = case["settings"], case["result"]
    found = fit_case(stated, final=True)
    assert found["dose"] == level_of(stated, expected["mtd"])
    fitted = np.where(stated["n"], expected["isotonic"], np.nan).ravel()
    np.testing.assert_allclose(found["dlt"], fitted, atol=1e-5)


@pytest.mark.parametrize("case", cases("boin-combination", "oc"))
def test_operating_characteristics_match_the_r_package(case):
    stated = case["settings"]
    trial = grid_of(*np.shape(stated["p_dlt"]), stated["target"])
    result = simulate(trial, {"dlt": stated["p_dlt"]}, BOIN, stated["max_patients"], 20_000)
    flat = {name: np.ravel(values) for name, values in case["result"].items()}
    assert_like_reference(result, case | {"result": flat})


@pytest.mark.parametrize("shape", [(1, 5), (5, 1)])
def test_one_row_or_column_gives_the_one_drug_results(shape):
    dlt = np.array([0.05, 0.15, 0.3, 0.45, 0.6])
    on_grid = simulate(grid_of(*shape, 0.3), {"dlt": dlt.reshape(shape).tolist()}, BOIN)
    np.testing.assert_equal(on_grid, simulate(trial_of(5, 0.3), {"dlt": dlt.tolist()}, BOIN))


@pytest.mark.parametrize("seed", range(40))
def test_the_isotonic_fit_is_the_least_squares_one(seed):
    random = np.random.default_rng(seed)
    trial = grid_of(4, 5, 0.3) | {"left_out": [[2, 3], [4, 5]][: seed % 3]}
    if seed % 4 == 0:
        chains = [[1, int(random.integers(2, j)), j] for j in range(3, 13)]
        trial = trial_of(12, 0.3, dose_order=chains)
    order = study_of(trial, BOIN).settings.trial.order
    unit = np.eye(len(order.at_least))
    patients = random.integers(0, 7, len(unit))
    dlts = random.binomial(patients, random.random())
    # The dual of the projection onto the rising values is a non-negative least-squares problem.
    rises = [unit[up - 1] - row for j, row in enumerate(unit, 1) for up in order.one_up(j)]
    root = np.sqrt(patients + 0.1)
    edges, scaled = np.array(rises).T / root[:, None], (dlts + 0.05) / root
    pulls = optimize.lsq_linear(edges, -scaled, (0, np.inf), method="bvls", tol=1e-14).x
    expected = np.where(patients, (scaled + edges @ pulls) / root, np.nan)
    found = after_counts(patients, dlts, trial, BOIN, final=True)
    np.testing.assert_allclose(found["dlt"], expected, atol=1e-9)


def test_elimination_takes_all_that_are_as_high_in_both_drugs():
    found = after("1NNN 2TTT", GRID, BOIN)
    assert (np.flatnonzero(~found["admissible"]) + 1).tolist() == [2, 3, 5, 6, 8, 9]
    assert after("1NNN 2TTT 1NNN", GRID, BOIN)["dose"] == 4
    assert after("1NNN 2TTT 1NNN 4TTT 1NNN", GRID, BOIN)["dose"] == 1
    assert after("1TTT", GRID, BOIN)["action"] == "stop"
    assert after("1NNN 2TTT 6NNT", GRID, BOIN)["dose"] == 4  # the highest that remains below
    assert after("1NNN 2TTT 6NNT", GRID, BOIN, final=True)["dose"] == 1


def test_the_choice_between_two_doses_is_explained():
    rows = [{"dose_level": 1, "dlt": 0}] * 3
    assert "the tie is drawn at random" in str(recommend(GRID, BOIN, rows).to_dict())


def test_backfill_is_refused():
    with pytest.raises(InputError, match="backfill"):
        simulate(GRID, {"dlt": [0.1] * 9}, BOIN | {"backfill": {"needs": "nothing"}})
