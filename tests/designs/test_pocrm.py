from itertools import permutations

import numpy as np
import pytest
from scipy import optimize
from support.grids import grid_of
from support.interval import recommend
from support.outcomes import after, after_counts, five_doses
from support.quadrature import power_posterior
from support.trials import reference, selection, simulate, study_of

from dosefind.terms.errors import InputError

CASES = reference("pocrm.json")["cases"]
FITS = [case for case in CASES if case["settings"]["kind"] == "fit"]
SIMULATIONS = [case for case in CASES if case["settings"]["kind"] == "simulation"]
GRID = grid_of(3, 3, 0.3)
BAYES = {"method": "pocrm"}
LIKELIHOOD = BAYES | {"estimate": "likelihood"}
ORDERS, SKELETON = (FITS[1]["settings"][key] for key in ("orders", "skeleton"))


def trial_for(stated):
    """The partial order that the case's orders agree on."""
    levels = sorted(stated["orders"][0])
    known = [
        [low, high]
        for low, high in permutations(levels, 2)
        if all(order.index(low) < order.index(high) for order in stated["orders"])
    ]
    return {"doses": levels, "dose_order": known, "limits": {"dlt": stated["target"]}}


def fit_case(stated, design, **options):
    design = design | {key: stated[key] for key in ("orders", "skeleton", "order_prior")}
    return after_counts(stated["patients"], stated["dlts"], trial_for(stated), design, **options)


def weights_of(result):
    summary = result["model"].posterior()["summary"]
    return [value for name, value in summary.items() if name.startswith("weight_of_order")]


def order_of(result):
    return (np.argsort(result["details"]["place_in_order"]) + 1).tolist()


@pytest.mark.parametrize("case", FITS, ids=lambda case: case["settings"]["name"])
def test_likelihood_fits_match_the_r_package(case):
    stated, expected = case["settings"], case["result"]["pocrm"]
    fits = [fit_case(stated, LIKELIHOOD, seed=seed) for seed in range(16)]
    np.testing.assert_allclose(weights_of(fits[0]), expected["order_probabilities"], atol=1e-4)
    by_order = {stated["orders"].index(order_of(fit)) + 1: fit for fit in fits}
    top = max(expected["order_probabilities"])
    assert all(expected["order_probabilities"][order - 1] == top for order in by_order)
    for best in expected["best"]:
        found = by_order[best["order"]]
        np.testing.assert_allclose(found["dlt"], best["dlt"], atol=1e-4)
        assert found["model_dose"] == best["next_combination"]


@pytest.mark.parametrize("case", FITS, ids=lambda case: case["settings"]["name"])
def test_bayesian_fits_match_the_reference(case):
    stated, expected = case["settings"], case["result"]["bayes"]
    found = fit_case(stated, BAYES)
    np.testing.assert_allclose(weights_of(found), expected["order_probabilities"], atol=1e-5)
    order = stated["orders"].index(order_of(found))
    assert expected["order_probabilities"][order] == max(expected["order_probabilities"])
    skeleton = np.array(stated["skeleton"])[np.argsort(stated["orders"][order])]
    plugged = skeleton ** np.exp(expected["b_mean"][order])
    np.testing.assert_allclose(found["dlt"], plugged, atol=3e-5)
    np.testing.assert_allclose(fit_case(stated, BAYES, live=False)["dlt"], plugged, atol=1e-4)


@pytest.mark.parametrize("case", SIMULATIONS)
def test_operating_characteristics_match_the_reference(case):
    stated, trials = case["settings"], 20_000
    design = {key: stated[key] for key in ("orders", "skeleton", "start_path")}
    design |= LIKELIHOOD | {"max_step": "none", "stop_at_patients": stated["stop_at"]}
    truth = {"dlt": stated["truth"]}
    result = simulate(trial_for(stated), truth, design, stated["max_patients"], trials)
    ours, patients = selection(result) / 100, result["patients"]
    for expected in case["result"].values():
        spread = 3.5 * np.sqrt(1 / trials + 1 / expected["trials"])
        assert (abs(ours - expected["selected"]) <= spread * np.sqrt(ours * (1 - ours))).all()
        theirs = np.array(expected["patient_share"]) * expected["total_patients"]
        assert (abs(patients.mean(0) - theirs) <= spread * patients.std(0)).all()


def test_one_order_gives_the_crms_trials_and_fits():
    trial, truth = five_doses(0.25), {"dlt": [0.05, 0.1, 0.25, 0.4, 0.5]}
    ours, crm = (simulate(trial, truth, {"method": m}, trials=300) for m in ("pocrm", "crm"))
    np.testing.assert_equal(ours, crm)
    ours, crm = (after("1NN 2NN 3NT", trial, {"method": m}) for m in ("pocrm", "crm"))
    np.testing.assert_equal([ours["dlt"], ours["p_safe"]], [crm["dlt"], crm["p_safe"]])


def test_by_default_a_grids_skeleton_spans_what_one_drugs_does_on_the_way_to_the_top():
    def skeleton(trial, **design):
        settings = study_of(trial, BAYES | design).settings
        return settings.design("d").parameters(settings.trial, 30)["skeleton"]

    # A 3 × 3 grid has 9 places, and 5 doses on a way from the bottom to the top.
    assert skeleton(GRID) == skeleton(GRID, skeleton={"halfwidth": 0.075 * (5 / 9)})
    assert skeleton(GRID)[::8] == pytest.approx(skeleton(five_doses(0.3))[::4], abs=0.03)


@pytest.mark.parametrize("seed", range(10))
def test_the_maximum_likelihood_matches_scipy_however_lopsided_the_data(seed):
    random = np.random.default_rng(seed)
    patients = random.integers(0, random.choice([3, 60]), 9) + np.eye(9, dtype=int)[[0, 8]].sum(0)
    dlts = random.binomial(patients, random.choice([0.01, 0.3, 0.99]))
    dlts[0], dlts[8] = min(dlts[0], patients[0] - 1), max(dlts[8], 1)
    found = after_counts(patients, dlts, GRID, LIKELIHOOD | {"skeleton": SKELETON})
    skeleton = np.array(SKELETON)[np.argsort(order_of(found))]

    def score(power):
        p = skeleton**power
        return np.log(skeleton) @ (dlts - (patients - dlts) * p / (1 - p))

    power = optimize.brentq(score, 1e-6, 100)
    np.testing.assert_allclose(found["dlt"], skeleton**power, atol=1e-7)


@pytest.mark.parametrize("design", [BAYES, LIKELIHOOD])
def test_the_probability_of_being_safe_averages_over_the_orders(design):
    doses, events = np.array([1, 2, 4, 5, 5, 3.0]), np.array([0, 0, 1, 0, 1, 0.0])
    found = after("1N 2N 4T 5NT 3N", GRID, design | {"skeleton": SKELETON})
    shares = weights_of(after("1N 2N 4T 5NT 3N", GRID, BAYES | {"skeleton": SKELETON}))
    safe = []
    for order in ORDERS:
        skeleton = np.array(SKELETON)[np.argsort(order)]
        _, weights, p, _ = power_posterior(skeleton, doses, events, np.ones(6), 1.34**0.5, None)
        safe.append(weights @ (p < 0.3))
    np.testing.assert_allclose(found["p_safe"], shares @ np.array(safe), atol=2e-3)


def test_the_start_path_is_followed_until_a_dlt_within_the_step_limit():
    design = LIKELIHOOD | {"start_path": [1, 2, 4, 3, 5]}
    free = design | {"max_step": "none"}
    assert after("1N 2N", GRID, free)["dose"] == 4
    assert after("1N 2N 4N", GRID, free)["dose"] == 3
    assert after("1N 2N 4N", GRID, design)["dose"] == 2  # on the way to level 3
    assert after("1N 2N 4N 2N", GRID, design)["dose"] == 3
    assert after("1N 2N 4N 3N 5N", GRID, free)["dose"] == 5
    assert after("1T 1T", GRID, free)["dose"] == 1


@pytest.mark.parametrize(
    ("design", "dlts", "said"),
    [
        (BAYES, [0, 1], "no order has more weight than order"),
        (LIKELIHOOD, [0, 0], "the start path leads to"),
        (LIKELIHOOD, [1, 1], "the likelihood has no maximum"),
    ],
)
def test_a_decision_is_explained(design, dlts, said):
    rows = [{"dose_level": 1, "dlt": dlt} for dlt in dlts]
    assert said in str(recommend(GRID, design, rows).to_dict())


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"order_prior": [1, 2]}, "needs 6 weights"),
        ({"skeleton": [0.1, 0.2]}, "one for each dose"),
        ({"orders": [[2, 1, 3, 4, 5, 6, 7, 8, 9]]}, "before the lower"),
        ({"start_path": [2, 3]}, "begin at the start dose"),
        ({"start_path": [1, 5, 2]}, "goes back"),
        ({"start_path": [1, 2], "titration": True}, "remove one"),
    ],
)
def test_bad_settings_are_refused(changes, message):
    with pytest.raises(InputError, match=message):
        simulate(GRID, {"dlt": SKELETON}, BAYES | changes)
