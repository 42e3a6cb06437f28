"""Random scenarios, against the published rejection algorithm and the study's own rule."""

from random import Random

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.stats import ks_2samp

from dosefind.study.cells import expand
from dosefind.study.loading import load_study
from dosefind.study.random_scenarios import closest_at, within_up_to
from dosefind.study.scenarios import scenarios_of
from dosefind.terms.errors import InputError


def study_of(doses=4, limits=None, sets=None, **rest):
    trial = {"doses": list(range(1, doses + 1)), "windows": {"dlt": 8}}
    return load_study(
        {
            "trial": trial | {"limits": limits or {"dlt": 0.25}},
            "random_scenarios": sets or {"r": {"count": 3}},
            "designs": {"boin": {"method": "boin"}},
        }
        | rest
    )


def by_rejection(generator, doses, mtd, limit, is_mtd):
    bound = limit + (1 - limit) * generator.beta(max(doses - mtd, 0.5), 1)
    while True:
        curves = np.sort(generator.uniform(0, bound, (500, doses)))
        if (accepted := is_mtd(curves) == mtd).any():
            return curves[accepted][0]


@pytest.mark.parametrize("mtd", [2, 4])
@pytest.mark.parametrize(
    ("draw", "is_mtd"),
    [
        (closest_at, lambda curves: abs(curves - 0.3).argmin(axis=1) + 1),
        (within_up_to, lambda curves: (curves <= 0.3).sum(axis=1)),
    ],
)
def test_curves_follow_the_published_algorithm(draw, is_mtd, mtd):
    random, generator = Random(1), np.random.default_rng(1)
    ours = np.array([draw(random, 4, mtd, 0.3) for _ in range(2000)])
    theirs = np.array([by_rejection(generator, 4, mtd, 0.3, is_mtd) for _ in range(2000)])
    assert ks_2samp(ours, theirs).pvalue.min() > 0.001


@settings(derandomize=True, max_examples=25, deadline=None)
@given(
    st.integers(1, 6),
    st.floats(0.05, 0.55),
    st.sampled_from([None, "reduction", "response"]),
    st.floats(0.01, 0.9),
    st.integers(0, 2**62),
)
def test_every_scenario_is_feasible_and_has_its_mtd(doses, dlt, other, limit, seed):
    limits = {"dlt": dlt} | ({other: limit} if other else {})
    cells = expand(study_of(doses, limits, {"r": {"count": doses}}, seed=seed))
    for mtd, cell in enumerate(cells, 1):
        assert set(cell.truth.probabilities) == set(limits)
        assert cell.truth.unsafe_doses == list(range(mtd + 1, doses + 1))
        assert cell.truth.correct_doses
        assert other == "response" or cell.truth.correct_doses == [mtd]


def test_the_closest_rule_is_honoured_at_any_number_of_doses():
    cells = expand(study_of(64, sets={"r": {"count": 64}}, correct={"rule": "closest"}))
    assert all(mtd in cell.truth.correct_doses for mtd, cell in enumerate(cells, 1))


def test_only_the_seed_and_the_name_change_a_scenario():
    few = scenarios_of(study_of())
    more = scenarios_of(study_of(sets={"q": {"count": 1}, "r": {"count": 9}}))
    assert all(more[name] == few[name] for name in ("r-1", "r-2", "r-3"))
    assert more["q-1"] != more["r-1"]
    assert scenarios_of(study_of(seed=2))["r-1"] != few["r-1"]
    assert scenarios_of(study_of(seed=2, sets={"r": {"count": 3, "seed": 1}})) == few


def test_a_sets_name_takes_in_its_scenarios():
    study = study_of(sets={"q": {"count": 2}, "r": {"count": 2}})
    assert [cell.scenario for cell in expand(study, ["scenario=q"])] == ["q-1", "q-2"]


@pytest.mark.parametrize(
    ("changes", "problem"),
    [
        ({"limits": {"dlt": 0.2, "reduction": 0.4, "response": 0.2}}, r"r\.outcomes: choose"),
        ({"sets": {"r": {"count": 1, "outcomes": ["response"]}}}, "needs a limit for response"),
        ({"limits": {"dlt": 0}}, "between"),
        ({"scenarios": {"r-2": {"dlt": [0.1] * 4}}}, "'r-2' is taken"),
    ],
)
def test_mistakes_name_the_set(changes, problem):
    with pytest.raises(InputError, match=problem) as caught:
        expand(study_of(**changes))
    assert caught.value.place.startswith("random_scenarios.r")
