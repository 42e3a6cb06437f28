import numpy as np
import pytest
from scipy import stats
from support.exact_selection import hoering
from support.monte_carlo import assert_mean, assert_selects
from support.outcomes import after, five_doses
from support.trials import ROOT, fit, simulate, study_of

from dosefind.core import engine
from dosefind.study.cells import expand
from dosefind.study.loading import load_study
from dosefind.terms.errors import InputError

DESIGN = {"method": "hoering"}
TRIAL = five_doses(0.33, response=0.05)
TRUTH = {"dlt": [0.05, 0.1, 0.2, 0.4, 0.5], "response": [0.1, 0.2, 0.4, 0.4, 0.4]}
SCREENED = DESIGN | {"close_arm": {"dlts": 3, "patients": 8}}
FIRST_PHASE = "1NNN 2NNN 3TTN"  # recommends dose 2


def arm(dose, dlts, responses):
    return f"{dose}{'T' * dlts}{'E' * responses}{'N' * (16 - dlts - responses)}"


def test_the_passing_counts_follow_from_the_limits():
    study = study_of(TRIAL, DESIGN).settings
    assert study.designs["d"].passing_counts(study.trial, 64) == (5, 3)


@pytest.mark.parametrize(
    ("arms", "dose"),
    [
        ([(0, 3), (2, 6), (5, 7)], 3),
        ([(0, 3), (2, 6), (6, 9)], 2),
        ([(0, 6), (2, 6), (5, 6)], 1),
        ([(0, 2), (2, 2), (6, 9)], 0),
    ],
)
def test_the_passing_arm_with_the_most_responses_is_selected(arms, dose):
    outcomes = " ".join([FIRST_PHASE, *(arm(j, *counts) for j, counts in enumerate(arms, 1))])
    result = after(outcomes, TRIAL, DESIGN, 64)
    assert (result["action"], result["dose"]) == ("finished", dose)


def test_arms_surround_the_dose_that_the_three_plus_three_selects():
    first = simulate(TRIAL, TRUTH, {"method": "three-plus-three"}, 64)
    arms = simulate(TRIAL, TRUTH, DESIGN, 64)["patients"] - first["patients"]
    recommended = first["selected"][:, None]
    expected = 16 * ((abs(np.arange(1, 6) - recommended) <= 1) & (recommended > 0))
    np.testing.assert_array_equal(arms, expected)


def test_patients_are_randomised_one_at_a_time():
    results = [after(FIRST_PHASE, TRIAL, DESIGN, 64, seed=seed) for seed in range(20)]
    assert {(r["reason"], r["patients"]) for r in results} == {("randomised", 1)}
    assert {r["dose"] for r in results} == {1, 2, 3}


def test_only_the_first_phase_waits():
    trial = TRIAL | {"windows": {"dlt": 4, "response": 50}}
    assert fit(trial, DESIGN, [1, 1, 1], 2)["action"] == "wait"
    assert fit(trial, DESIGN, [1, 1, 1], 4)["dose"] == 2
    dlts = [None] * 3 + [1, 1, None, None]
    result = fit(trial, DESIGN, [1, 1, 1, 2, 2, 2, 1], [9] * 6 + [0], dlt=dlts)
    assert (result["action"], result["reason"]) == ("treat", "randomised")


def test_an_arm_closed_by_overdose_control_leaves_the_others_to_finish():
    outcomes = f"1NNN 2NNN 3TTT {arm(1, 0, 3)} {arm(2, 0, 5)}"
    result = after(outcomes, TRIAL, DESIGN | {"overdose_control": 0.9}, 64)
    assert (result["action"], result["dose"]) == ("finished", 2)


@pytest.mark.parametrize(
    ("settings", "association", "late"),
    [
        ({}, 4.6, False),
        ({"de_escalate": True}, -2, True),
        ({"close_arm": {"dlts": 3, "patients": 8}}, 4.6, False),
        ({"close_arm": {"dlts": 3, "patients": 8}}, 0, True),
        ({"close_arm": {"dlts": 5, "patients": 16}}, 4.6, False),
    ],
)
def test_selection_is_that_of_the_rule_worked_out_exactly(settings, association, late):
    """Late outcomes change who is treated before an arm closes, but not what is selected."""
    truth = TRUTH | {"association": association}
    trial = TRIAL | ({"windows": {"dlt": 4, "response": 8}} if late else {})
    result = simulate(trial, truth, DESIGN | settings, 64, trials=30_000)
    assert_selects(result["selected"], hoering(truth, 16, 5, 3, **settings))


@pytest.mark.parametrize("name", ["hoering", "hoering-3-of-8", "hoering-5-of-16"])
def test_the_papers_study_runs_the_rule_that_was_worked_out_exactly(name):
    study = load_study(ROOT / "config" / "papers" / "wages-tait-2015-six-doses.yaml")
    screen = study.settings.designs[name].close_arm
    for cell in expand(study, [f"design={name}"]):
        truth = study.settings.scenarios[cell.scenario].model_dump(exclude_none=True)
        exact = hoering(truth, 16, 5, 3, close_arm=screen and screen.model_dump())
        assert_selects(engine.build_clock(cell.spec).run(1, 0, 4000)["selected"], exact)


def test_a_closed_arm_takes_no_more_patients():
    trial, truth = TRIAL | {"doses": [1]}, {"dlt": [0.3], "response": [0.4]}
    first = simulate(trial, truth, {"method": "three-plus-three"}, 64, trials=30_000)
    arms = simulate(trial, truth, SCREENED, 64, trials=30_000)["patients"] - first["patients"]
    # Patient n + 1 is treated if the first n, or the first 8, have had at most 2 DLTs.
    expected = stats.binom.cdf(2, np.minimum(np.arange(16), 8), 0.3).sum()
    assert_mean(arms[first["selected"] == 1], expected)


@pytest.mark.parametrize(
    ("arms", "safeguards", "doses"),
    [
        ("3TNT", "none", {1, 2, 3}),
        ("3TNTNNNNT", "none", {1, 2}),
        ("3TNTNNNNNT", "none", {1, 2, 3}),  # the third DLT is the ninth patient's
        ("2NTNTNNT", "none", {1, 3}),
        ("2NTNTNNT", "standard", {1}),
    ],
)
def test_an_arm_closes_on_its_first_patients(arms, safeguards, doses):
    design = SCREENED | {"safeguards": safeguards}
    given = {after(f"{FIRST_PHASE} {arms}", TRIAL, design, 64, seed=s)["dose"] for s in range(20)}
    assert given == doses


def test_a_closed_arm_is_not_selected_however_well_it_does():
    arms = f"{FIRST_PHASE} {arm(1, 0, 3)} {arm(2, 0, 5)} {arm(3, 3, 12)}"
    assert [after(arms, TRIAL, design, 64)["dose"] for design in (DESIGN, SCREENED)] == [3, 2]
    result = after(f"{FIRST_PHASE} 1BBB 2BBB 3BBB", TRIAL, SCREENED, 64)
    assert (result["action"], result["dose"]) == ("finished", 0)


def test_a_dlt_closes_an_arm_while_responses_are_pending():
    trial = TRIAL | {"windows": {"dlt": 4, "response": 50}}
    dlts = [None] * 3 + [1, 1, None] + [1] * 3
    result = fit(trial, SCREENED, [1] * 3 + [2] * 6, [9] * 6 + [2] * 3, 64, dlt=dlts)
    assert (result["dose"], result["admissible"][:2].tolist()) == (1, [True, False])


def test_the_screen_is_described_and_must_be_able_to_act():
    study = study_of(TRIAL, DESIGN | {"close_arm": {"dlts": 5}}).settings
    assert "5 of its first 16 patients" in study.designs["d"].describe_model(study.trial, 64)
    for rule, message in (({"dlts": 3, "patients": 17}, "only 16"), ({"dlts": 17}, "cannot have")):
        with pytest.raises(InputError, match=f"close_arm.*{message}"):
            simulate(TRIAL, TRUTH, DESIGN | {"close_arm": rule}, 64)
