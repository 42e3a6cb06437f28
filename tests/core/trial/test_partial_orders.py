"""The safeguards and the other rules on random partial orders, against plain statements of them."""

import itertools

import numpy as np
import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st
from scipy.stats import beta
from support.grids import DLT, WILD, grid_study
from support.histories import SETTLED, WINDOW, as_file

import dosefind
from dosefind.conduct.live import LiveDesign, live_design
from dosefind.core import engine
from dosefind.study.cells import expand

LIMIT = 0.3
ASKS = "def asks(data, level): return level"


@st.composite
def trials(draw):
    """A `trial` section, and the pairs (lower, higher) of its levels, worked out afresh."""
    if draw(st.booleans()):
        a, b = ([0, 1, 2, 3][draw(st.integers(0, 1)) : draw(st.integers(3, 4))] for _ in "ab")
        pairs = [pair for pair in itertools.product(a, b) if any(pair)]
        left_out = draw(st.lists(st.sampled_from(pairs[1:]), max_size=2, unique=True))
        kept = list(enumerate((pair for pair in pairs if pair not in left_out), 1))
        below = {(j, k) for (j, x), (k, y) in itertools.combinations(kept, 2) if x[1] <= y[1]}
        return {"doses": {"a": a, "b": b}, "left_out": left_out}, len(kept), below
    count = draw(st.integers(3, 7))
    links = list(itertools.combinations(range(1, count + 1), 2))
    stated = draw(st.lists(st.sampled_from(links), min_size=1, max_size=9))
    below = set(stated)
    for _ in range(count):
        below |= {(i, k) for i, j in below for j2, k in below if j == j2}
    return {"doses": [1] * count, "dose_order": stated}, count, below


@st.composite
def cases(draw):
    trial, count, below = draw(trials())
    cohort = st.tuples(
        st.integers(1, count), st.lists(st.sampled_from(SETTLED), min_size=1, max_size=4)
    )
    return trial, count, below, draw(st.lists(cohort, min_size=1, max_size=6))


def forbidden(count, below, cohorts, final):
    """The levels that the safeguards bar."""
    levels, current = set(range(1, count + 1)), cohorts[-1][0]

    def at(level, last=None):
        fates = [fate for dose, each in cohorts[:last] if dose == level for fate in each]
        kept = [fate for fate in fates if fate not in ("left", "not evaluable")]
        return len(fates), len(kept), sum(fate.startswith("dlt") for fate in fates)

    def is_closed(level, last):
        treated, kept, dlts = at(level, last)
        return treated >= 3 and beta.sf(LIMIT, 1 + dlts, 1 + kept - dlts) > 0.95

    def above(doses):
        return {k for j, k in below if j in doses}

    def at_most(doses):
        return doses | {j for j, k in below if k in doses}

    closed = {j for j in levels for k in range(len(cohorts)) if is_closed(j, k + 1)}
    closed |= above(closed)
    if final:
        return closed | {j for j in levels if not at(j)[1]}
    lowest = levels - above(levels)
    if at_most({current}) <= closed:
        return closed | levels - lowest
    tried = {j for j in levels if at(j)[0]}
    holding = {j for j in tried if at(j)[1] < 3 or at(j)[2] > LIMIT * at(j)[1]}
    if current in holding:
        return closed | levels - at_most({current})
    barred = closed | above(holding - at_most({current})) | above(above({current}) - tried)
    if len(below) < count * (count - 1) // 2:
        one_up = above({current}) - above(above({current}))
        barred |= levels - lowest - at_most(tried | one_up)
    return barred


@settings(max_examples=120, derandomize=True, deadline=None, database=None)
@given(case=cases(), final=st.sampled_from([False, False, False, True]))
def test_the_safeguards_bar_just_what_they_say(case, final):
    trial, count, below, cohorts = case
    barred, patients = forbidden(count, below, cohorts, final), None
    designs = {
        str(level): {"method": "python", "source": ASKS, "settings": {"level": level}}
        | {"max_step": None}
        for level in range(1, count + 1)
    }
    study = dosefind.load_study(
        grid_study(
            trial=trial | {"windows": {"dlt": WINDOW}},
            scenarios={},
            designs=designs,
            safeguards="standard",
            sample_sizes=60,
        )
    )
    for level in range(1, count + 1):
        design = live_design(study, str(level))
        patients = patients or design.read(as_file(cohorts, ["dlt"]))
        fit = design.decide(patients, final=final, long=False)
        assert fit.dose not in barred
        assert (fit.dose == level) == (level not in barred)
        assert not fit.dose or all(allowed[fit.dose - 1] for allowed in fit.safeguards.values())


@settings(max_examples=120, derandomize=True, deadline=None, database=None)
@given(case=cases(), final=st.sampled_from([False, False, False, True]))
def test_tolerability_keeps_to_the_safeguards_and_to_its_own_bars(case, final):
    trial, count, below, cohorts = case
    windows, limits = {"dlt": WINDOW, "reduction": WINDOW}, {"dlt": LIMIT, "reduction": 0.4}
    data = grid_study(
        {"method": "tolerability", "draws": 200},
        trial=trial | {"windows": windows, "limits": limits},
        scenarios={},
        safeguards="standard",
        sample_sizes=60,
    )
    design = live_design(dosefind.load_study(data))
    fit = design.decide(design.read(as_file(cohorts, list(windows))), final=final, long=False)
    barred = forbidden(count, below, cohorts, final)
    assert fit.dose not in barred
    assert not any(fit.admissible[k - 1] > fit.admissible[j - 1] for j, k in below)
    assert all(fit.estimate[0, j - 1] <= fit.estimate[0, k - 1] for j, k in below)
    if fit.dose and not fit.admissible[fit.dose - 1]:  # only a step down to a lowest dose
        assert (fit.dose, cohorts[-1][0]) in below
        assert not any(k == fit.dose for _, k in below)
    if fit.action == "stop":
        assert all(j in barred or not fit.admissible[j - 1] for j in range(1, count + 1))


@settings(max_examples=60, derandomize=True, deadline=None, database=None, phases=[Phase.generate])
@given(case=cases(), final=st.sampled_from([False, False, False, True]))
def test_the_designs_for_dlts_keep_to_the_safeguards(case, final):
    trial, count, below, cohorts = case
    designs = {
        "boin": {"method": "boin"},
        "bayes": {"method": "pocrm"},
        "likelihood": {"method": "pocrm", "estimate": "likelihood"},
    }
    if "left_out" in trial:
        designs |= {method: {"method": method, "draws": 512} for method in ("blrm", "tite-blrm")}
    data = grid_study(
        trial=trial | {"windows": {"dlt": WINDOW}}, scenarios={}, safeguards="standard"
    )
    study = dosefind.load_study(data | {"designs": designs}).settings
    barred = forbidden(count, below, cohorts, final)
    for name in designs:
        own = study.design(name)  # not by `live_design`, whose cautions take a long fit
        spec = own.spec(study.trial, 60)
        design = LiveDesign(name, own, own.own_trial(study.trial), spec, seed=1, notes=[])
        fit = design.decide(design.read(as_file(cohorts, ["dlt"])), final=final, long=False)
        if fit.dose in barred:  # only to go on from another lowest dose, as the model bars this one
            current = cohorts[-1][0]
            assert not any(k == fit.dose for _, k in below), name
            assert not any(fit.admissible[j - 1] for j, k in below if k == current), name
            assert not fit.admissible[current - 1], name
            assert fit.safeguards["dose_closed"][fit.dose - 1], name
            assert not final, name


def moves(trials=40, trial=None, **rules):
    """Each move of a wild design, as the two drugs' amounts before and after."""
    design = {"method": "python", "source": WILD} | rules
    data = grid_study(design, trial=trial or {}, scenarios={"s": {"dlt": [[0.1] * 3] * 3}})
    (cell,) = expand(dosefind.load_study(data))
    run = engine.build_clock(cell.spec).run(1, 0, trials, patients=True)
    pair = cell.trial.grid.pair
    return {
        (pair(last), pair(level))
        for doses, size in zip(run["dose"], run["enrolled"], strict=True)
        for last, level in itertools.pairwise(doses[:size])
    }


@pytest.mark.parametrize(
    ("rules", "both"),
    [({}, False), ({"increments": 5}, False), ({"max_step": 2}, True), ({"max_step": None}, True)],
)
def test_one_drug_rises_at_a_time_unless_the_study_allows_more(rules, both):
    assert any(x > a and y > b for (a, b), (x, y) in moves(**rules)) == both


def test_each_drug_keeps_to_its_own_increment_and_comes_in_at_its_lowest_amount():
    found = moves(200, max_step=None, increments={"by_drug": {"a": 2, "b": "50%"}})
    assert {(a, x) for (a, _), (x, _) in found if x > a} == {(10, 20), (10, 30), (20, 30)}
    assert {(b, y) for (_, b), (_, y) in found if y > b} == {(0, 50)}


def decision(outcomes, asked, trial=None, **rules):
    design = {"method": "python", "source": ASKS, "settings": {"level": asked}} | rules
    live = live_design(dosefind.load_study(grid_study(design, trial=trial or {}, scenarios={})))
    return live.decide(live.read(outcomes=outcomes))


def test_a_move_across_counts_as_an_escalation_after_a_dlt():
    assert decision("1NNN 2NNT", 4).dose == 4
    assert decision("1NNN 2NNT", 4, no_escalation_after_dlt=True).dose == 1


def test_a_trial_stops_only_when_all_its_lowest_doses_are_too_toxic():
    two_lowest = {"doses": [1, 1, 2], "dose_order": [[1, 3], [2, 3]]}
    for rule in ({"stop_if_too_toxic": 0.9}, {"safeguards": "standard"}):
        assert decision("1TTT", 2, two_lowest, **rule).dose == 2
        assert decision("1TTT 2NNN", 3, two_lowest, **rule).dose == 2
        assert decision("1TTT 2TTT", 2, two_lowest, **rule).reason == "too_toxic"


def test_a_titration_climbs_to_its_last_dose_one_drug_at_a_time():
    titration, given = {"until_dose": [30, 0]}, ""
    for level in (1, 4, 7):
        assert decision(given, 9, titration=titration).dose == level
        given += f" {level}N"


def test_backfill_goes_below_the_current_dose_and_the_arms_are_in_one_order():
    stages = {"backfill": {"needs": "nothing"}, "compare": {"doses": 3, "patients": 6}}
    data = grid_study(
        {"method": "python", "source": WILD} | stages,
        trial={"windows": {"dlt": 4}},
        scenarios={"s": {"dlt": DLT, "response": [[0.4] * 3] * 3}},
    )
    (cell,) = expand(dosefind.load_study(data))
    run, order = engine.build_clock(cell.spec).run(1, 0, 60, patients=True), cell.trial.order
    assert (run["role"] == 1).any()
    assert run["arms"].sum(axis=1).max() == 3
    for doses, roles, arms in zip(run["dose"], run["role"], run["arms"], strict=True):
        assert all(order.is_above(k, j) for j, k in itertools.pairwise(np.flatnonzero(arms) + 1))
        for i in np.flatnonzero(roles == 1):
            assert order.is_above(doses[:i][roles[:i] == 0][-1], doses[i])


@pytest.mark.parametrize(
    ("rules", "said"),
    [
        ({"increments": {"by_drug": {"a": 1}}}, "would let b rise without limit"),
        ({"increments": {"by_drug": {"a": 1, "c": 1}}}, "the trial has no such drug"),
        ({"cohort_sizes": {"by_dose": {"from": [0], "values": [1]}}}, "two drugs have two"),
        ({"start_dose": 2, "titration": {"until_dose": 7}}, "is not above the start dose"),
    ],
)
def test_rules_that_do_not_fit_a_grid_are_refused(rules, said):
    with pytest.raises(dosefind.InputError, match=said):
        decision("", 1, **rules)
