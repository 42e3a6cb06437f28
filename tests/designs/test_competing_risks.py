"""Zhang's design: its rule, its settings and its study. The posterior is in tests/core."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support.competing import DLT, NONE, PROGRESSION, TRIAL, fit_outcomes, trial_of
from support.monte_carlo import ERRORS, assert_mean
from support.trials import ROOT, simulate, study_of

from dosefind.core import engine
from dosefind.study.cells import expand
from dosefind.study.loading import load_study
from dosefind.terms.errors import InputError
from dosefind.terms.events import EVENTS
from dosefind.terms.reasons import CODES

METHOD = {"method": "competing-risks"}
HANDLINGS = ["data-augmentation", "observed-only", "one-level-down", "full-follow-up"]
SCENARIO = {"progression": [0.65, 0.58, 0.5, 0.2, 0.15], "dlt": [0.1, 0.15, 0.18, 0.2, 0.4]}
GRID_ERROR = 3e-4  # of a live exact fit, as tested against the reference
PAPER = ROOT / "config" / "papers"


def decide(cohorts, final=False, **design):
    """`1PPN 2T..`: no event, progression, DLT (T) or pending (.)."""
    codes = {"N": NONE, "P": PROGRESSION, "T": DLT, ".": None}
    patients = [(int(word[0]), codes[code]) for word in cohorts.split() for code in word[1:]]
    levels, outcomes = zip(*patients, strict=True)
    times = [3 if outcome == NONE else 2 for outcome in outcomes]
    result = fit_outcomes(5, levels, times, outcomes, design, live=False, final=final)
    return result["action"], result["dose"], result["reason"]


CLIMBED = "1PPP 2PPP 3NNN 4TTN 5TTT 3NNN"


@pytest.mark.parametrize(
    ("cohorts", "design", "expected"),
    [
        ("1NNN", {}, ("treat", 2, "explore")),
        ("1NNN", {"explore": False}, ("treat", 1, "model")),
        ("1PPP 2PPP", {}, ("treat", 3, "explore")),
        ("1NNN 2TTT", {}, ("treat", 1, "model")),
        ("1NNN 2NNN 1NNN", {}, ("treat", 1, "model")),
        ("1P..", {}, ("treat", 1, "hold")),
        ("1PP.", {}, ("treat", 2, "explore")),
        ("1PPP 2...", {}, ("treat", 3, "explore")),
        ("1P..", {"hold_if_pending": "none"}, ("treat", 2, "explore")),
        ("1P..", {"pending": "observed-only"}, ("treat", 2, "explore")),
        ("1PP.", {"pending": "full-follow-up"}, ("wait", 0, "awaiting_outcomes")),
        ("1TTT 1TTT", {}, ("stop", 0, "no_admissible_dose")),
        ("1TTT 1TT. 1... 1...", {}, ("treat", 1, "hold")),
        ("1PPP 2PPP 3PPP 4PPP 5PPP 5PPP", {}, ("stop", 0, "no_admissible_dose")),
        (CLIMBED + " 3NN.", {}, ("treat", 3, "model")),
        (CLIMBED + " 3NN.", {"pending": "one-level-down"}, ("treat", 2, "step_down")),
        (CLIMBED + " 3NNN", {"pending": "one-level-down"}, ("treat", 3, "model")),
        ("1NNN 2TTT 1NN.", {"pending": "one-level-down"}, ("treat", 1, "model")),
        ("1NNN", {"overdose_control": 0.3}, ("treat", 1, "overdose_control")),
        ("1PPT", {"no_escalation_after_dlt": True}, ("treat", 1, "after_dlt")),
    ],
)
def test_the_rule(cohorts, design, expected):
    assert decide(cohorts, **design) == expected


@pytest.mark.parametrize("pending", HANDLINGS)
def test_the_final_analysis_neither_explores_nor_steps_down(pending):
    assert decide("1NNN", final=True, pending=pending)[1] == 1
    assert decide(CLIMBED + " 3NN.", final=True, pending=pending)[1] == 3


def test_utilities_and_cutoffs_move_the_choice():
    cohorts = "1PPN 2PPN 3PNN 4TNN 5TNN 5TTN"
    fearing_dlt = decide(cohorts, final=True, utilities={"progression": 95})[1]
    fearing_progression = decide(cohorts, final=True, utilities={"progression": 0, "dlt": 95})[1]
    assert fearing_dlt < decide(cohorts, final=True)[1] < fearing_progression
    assert decide(cohorts, final=True, dlt_cutoff=0.01, progression_cutoff=0.01)[1] == 0


def known_at(run, trial, decision):
    """The levels, times and outcomes on the day of a logged decision."""
    n = decision["enrolled"]
    times = run["times"][trial, :n][:, [EVENTS.index("progression"), EVENTS.index("dlt")]]
    follow_up = np.minimum(decision["time"] - run["entry"][trial, :n] + 1e-12, 3)
    outcomes = [
        1 + own.argmin() if own.min() <= followed else NONE if followed == 3 else None
        for own, followed in zip(times, follow_up, strict=True)
    ]
    return run["dose"][trial, :n], np.minimum(times.min(axis=1), follow_up), outcomes


@pytest.mark.parametrize("pending", HANDLINGS)
def test_a_trial_is_the_same_alone_and_when_diagnosed(pending):
    # Every 25th trial works out the whole admissible set, and the others only what they need.
    (cell,) = expand(study_of(TRIAL, METHOD | {"pending": pending}, 60, SCENARIO))
    clock = engine.build_clock(cell.spec)
    together = clock.run(1, 0, 12, patients=True, log=True)
    alone = engine.build_clock(cell.spec).run(1, 11, 1)
    assert (alone["estimates"][0] == together["estimates"][11]).all()
    for t, decisions in enumerate(together["decisions"]):
        for decision in decisions[1::4]:
            known = known_at(together, t, decision)
            again = fit_outcomes(5, *known, {"pending": pending}, live=False)
            assert (again["dose"], again["reason"]) == (decision["dose"], CODES[decision["reason"]])


def test_full_follow_up_is_data_augmentation_with_nobody_pending():
    slow = TRIAL | {"accrual": {"pattern": "fixed", "mean_gap": 1}}
    waiting = simulate(TRIAL, SCENARIO, METHOD | {"pending": "full-follow-up"}, 60, 100)
    augmenting = simulate(slow, SCENARIO, METHOD, 60, 100)
    assert (waiting["patients"] == augmenting["patients"]).all()
    assert (waiting["selected"] == augmenting["selected"]).all()


def plain_rule(fit, levels, outcomes, pending, final):
    """The dose that the manual's four steps give from a posterior, or 0 for none."""
    safe = 1 - fit["p_safe"] < 0.95
    admissible = safe & (1 - fit["p_effective"] < 0.95)
    utility = 100 * (1 - fit["dlt"] - fit["progression"]) + 25 * fit["progression"]
    current, highest, waiting = levels[-1], max(levels), outcomes.count(None)
    if not final:
        if pending == "data-augmentation" and waiting > len(levels) / 2:
            return current
        if current == highest < 5 and safe[current]:
            return current + 1
        admissible[highest + 1 :] = False
    if not admissible.any():
        return 0
    best = np.argmax(np.where(admissible, utility, -np.inf)) + 1
    return max(best - 1, 1) if pending == "one-level-down" and waiting else best


@pytest.mark.parametrize(
    ("pending", "computation"),
    [*((pending, "exact") for pending in HANDLINGS[:3]), ("data-augmentation", "sampler")],
)
def test_every_decision_of_a_trial_follows_from_its_posterior(pending, computation):
    """A fit has the random numbers of its seed's first trial, so a sampler's is repeated too."""
    design = {"pending": pending, "computation": computation}
    futile = {"progression": [0.9, 0.85, 0.8, 0.7, 0.5], "dlt": [0.05, 0.1, 0.2, 0.3, 0.5]}
    for seed, scenario in enumerate([SCENARIO, futile] * 5, 1):
        run = simulate(TRIAL, scenario, METHOD | design, 30, 1, seed, patients=True, log=True)
        for decision in run["decisions"][0][1:]:
            levels, times, outcomes = known_at(run, 0, decision)
            final = len(levels) == 30
            options = {"size": 30, "live": False, "final": final, "seed": seed}
            fit = fit_outcomes(5, levels, times, outcomes, design, **options)
            assert decision["dose"] == plain_rule(fit, levels, outcomes, pending, final)


@pytest.mark.parametrize("trial", range(3))
def test_a_simulations_sampler_is_centred_on_the_exact_posterior(trial):
    """At a trial's own data. The spread over seeds is no more than the effective draws imply."""
    run = simulate(TRIAL, SCENARIO, METHOD, 30, 3, patients=True, log=True)
    assert np.isnan(run["r_hat"]).all()
    for decision in run["decisions"][trial][2::4]:
        known = known_at(run, trial, decision)
        exact = fit_outcomes(5, *known, {})
        design = {"computation": "sampler"}
        fits = [fit_outcomes(5, *known, design, live=False, seed=seed) for seed in range(40)]
        effective = np.mean([fit["effective_draws"] for fit in fits])
        for name in ("dlt", "progression", "p_safe", "p_effective"):
            values = np.array([fit[name] for fit in fits])
            assert_mean(values, exact[name], rounding=GRID_ERROR)
            # No probability has a standard deviation above a half.
            most = 0.5 / np.sqrt(effective) * (1 + ERRORS / np.sqrt(2 * len(fits)))
            assert (values.std(axis=0) < most).all()
        assert max(fit["r_hat"] for fit in fits) < 1.1


@settings(max_examples=40, derandomize=True, deadline=None)
@given(
    doses=st.sampled_from([1, 2, 7, 64]),
    size=st.sampled_from([1, 10, 31]),
    rates=st.sampled_from([(0, 0), (1, 0), (0, 1), (0.5, 0.5), (0.1, 0.3)]),
    dropout=st.sampled_from([0, 0.3, 1]),
    gap=st.sampled_from([0.01, 0.3, 5]),
    design=st.fixed_dictionaries(
        {
            "pending": st.sampled_from(HANDLINGS),
            "prior": st.sampled_from(["uniform", "normal-gamma"]),
            "pieces": st.sampled_from([1, 3, 20]),
            "cohort_size": st.integers(1, 4),
            "dropouts": st.sampled_from(["censor", "failure", "discard", "replace"]),
            "overdose_control": st.sampled_from([None, 0.7]),
            "final_analysis": st.sampled_from(["complete", "next-arrival"]),
        }
    ),
)
def test_any_trial_is_valid_and_skips_no_dose(doses, size, rates, dropout, gap, design):
    scenario = {"dlt": [rates[0]] * doses, "progression": [rates[1]] * doses, "dropout": dropout}
    trial = trial_of(doses) | {"accrual": {"mean_gap": gap}}
    result = simulate(trial, scenario, METHOD | design | {"draws": 1000}, size, 3, patients=True)
    estimates = result["estimates"]
    assert (estimates >= 0).all()
    assert (estimates.sum(axis=2) <= 1 + 1e-5).all()
    assert (np.diff(estimates[:, :, 0]) >= -1e-5).all()
    assert (np.diff(estimates[:, :, 1]) <= 1e-5).all()
    assert (np.diff(np.maximum.accumulate(result["dose"], axis=1), prepend=0) <= 1).all()


@pytest.mark.parametrize(
    ("trial", "design", "message"),
    [
        ({"limits": {"dlt": 0.25}}, {}, "needs a limit for progression"),
        ({"limits": {"dlt": 0, "progression": 0.6}}, {}, "trial.limits.dlt to at least"),
        ({}, {"utilities": {"progression": 100}}, "utilities.*highest utility"),
        ({}, {"pending": "observed"}, "did you mean 'observed-only'"),
        ({}, {"pieces": 0}, "pieces"),
    ],
)
def test_mistakes_are_named(trial, design, message):
    with pytest.raises(InputError, match=message):
        expand(study_of(TRIAL | trial, METHOD | design, 30, SCENARIO))


@pytest.mark.parametrize("windows", [{"dlt": 0}, {"dlt": 1, "progression": 3}])
def test_the_outcomes_need_one_window(windows):
    study = study_of(TRIAL | {"windows": windows}, METHOD).settings
    with pytest.raises(ValueError, match=r"trial\.windows"):
        study.designs["d"].spec(study.trial, 30)


def test_the_prior_is_that_of_table_1():
    study = study_of(TRIAL, METHOD).settings
    ((_, rows),) = study.designs["d"].notes(study.trial, 60)
    ours = [[float(x.strip("()")) for cell in row[1:] for x in cell.split()] for row in rows[1:]]
    published = [
        [25.3, 31.6, 19.9, 28.2, 12.3, 24.4, 8.6, 21.6, 6.6, 19.3],
        [25.3, 31.5, 7.1, 16.8, 2.0, 9.2, 0.9, 6.4, 0.5, 4.9],
        [49.4, 38.9, 73.0, 33.2, 85.7, 26.9, 90.4, 22.9, 92.9, 20.2],
    ]
    assert np.array(ours) == pytest.approx(np.array(published), abs=1)  # theirs is simulated


def test_the_description_states_the_rules_in_force():
    def text(**design):
        study = study_of(TRIAL, METHOD | design).settings
        return " ".join(study.designs["d"].describe(study.trial, 60))

    assert "more than 50% of the patients are pending" in text()
    assert "6 equal pieces" in text(pieces=6)
    assert "lowered by one level" in text(pending="one-level-down")
    assert "Each cohort waits" in text(pending="full-follow-up")
    assert "highest dose tried is followed" not in text(explore=False)


def test_the_papers_study_covers_its_tables():
    cells = {
        (cell.scenario, cell.variant, cell.design): cell
        for cell in expand(load_study(PAPER / "zhang-2020.yaml"))
    }
    table = pd.read_csv(PAPER / "published" / "zhang-2020.csv")
    groups = dict(iter(table.groupby(["scenario", "variant", "design"])))
    assert set(groups) <= set(cells)
    assert cells["s10", "weibull-70", "da"].truth.correct_doses == [4, 5]
    assert cells["s1", "weibull-70", "da"].truth.correct_doses == []
