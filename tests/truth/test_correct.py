"""Which doses are correct, and which are overdoses."""

import numpy as np
import pytest
from support.trials import study_of

import dosefind
from dosefind.study.cells import expand
from dosefind.terms.errors import InputError
from dosefind.terms.events import EVENTS
from dosefind.tumor.targets import population

TRIAL = {"doses": [1, 2, 3], "limits": {"dlt": 0.3, "response": 0.2}, "windows": {"response": 8}}
PHASE_I_II = {"dlt": [0.05, 0.15, 0.3], "response": [0.3, 0.5, 0.55]}
FUTILE = {"dlt": [0.1, 0.25, 0.5], "response": [0.02, 0.05, 0.1]}


def truth(scenario, trial=TRIAL, **correct):
    (cell,) = expand(study_of(trial, {"method": "three-plus-three"}, 18, scenario, correct=correct))
    return cell.truth


@pytest.mark.parametrize(
    ("lowest", "settings", "correct"),
    [
        (0.4, {}, [1]),
        (0.41, {}, []),
        (0.5, {"closest_margin": "none"}, [1]),
        (0.5, {"closest_margin": 0.2}, [1]),
        (0.36, {"closest_margin": "5%"}, []),
    ],
)
def test_closest_reaches_only_so_far_over_the_limit(lowest, settings, correct):
    found = truth({"dlt": [lowest, 0.6, 0.7]}, rule="closest", **settings)
    assert found.correct_doses == correct
    assert found.overdoses == ([2, 3] if correct else [1, 2, 3])


def test_with_no_limit_on_toxicity_no_dose_is_known_to_be_safe():
    assert truth(FUTILE, TRIAL | {"limits": {"response": 0.2}}).overdoses == [1, 2, 3]


def test_in_a_futile_scenario_only_unsafe_doses_are_overdoses_in_every_table():
    designs = {"boin": {"method": "boin"}, "crm": {"method": "crm", "sweep": {"prior_sd": [1, 2]}}}
    tables = dosefind.simulate(
        {"trial": TRIAL, "scenarios": {"futile": FUTILE}, "designs": designs, "trials": 200}
    )
    overdose, top = tables["overdose"], tables["selection"].query("dose == 3")
    assert 0 < overdose["overdose_pct"].min() <= overdose["overdose_pct"].max() < 50
    np.testing.assert_allclose(overdose["overdose_pct"], top["selected_pct"])
    np.testing.assert_allclose(overdose["patients_overdosed_pct"], overdose["patients_unsafe_pct"])
    for name in ("overdose_pct", "patients_overdosed_pct"):
        np.testing.assert_allclose(tables["calibration"][name], overdose[name])
    by_design = overdose.set_index("design")["overdose_pct"]
    assert len(tables["paired_differences"])
    for row in tables["paired_differences"].itertuples():
        difference = by_design[row.design] - by_design[row.versus]
        assert row.overdose_difference == pytest.approx(difference)


def test_boin12s_utilities_define_the_correct_dose():
    assert truth(PHASE_I_II).correct_doses == [3]
    found = truth(PHASE_I_II, utilities={"neither": 40, "both": 60})
    assert found.utilities == pytest.approx([56, 64, 61])  # 40 + 60 P(response) − 40 P(DLT)
    assert found.correct_doses == [2]
    assert truth(PHASE_I_II, utilities={"both": 60}) == found
    assert truth(FUTILE, utilities={"both": 60}).correct_doses == []


def test_the_association_can_move_the_correct_dose():
    utilities = {"neither": 40, "both": 100}
    assert truth(PHASE_I_II | {"association": -4}, utilities=utilities).correct_doses == [2]
    assert truth(PHASE_I_II | {"association": 4}, utilities=utilities).correct_doses == [3]


@pytest.mark.parametrize(
    ("links", "dlt_window"),
    [
        ({"association": 1.5}, 4),
        ({"association": -1, "dropout": {"rate": 0.2, "correlation": 0.4}}, 4),
        ({"response_after_dlt": [3, 2, 0.3], "dropout": {"rate": 0.2, "correlation": 0.3}}, 0),
    ],
)
def test_the_utilities_are_the_mean_worth_of_simulated_patients(links, dlt_window):
    trial = TRIAL | {"windows": {"dlt": dlt_window, "response": 8}}
    found = truth(PHASE_I_II | links, trial, utilities={"neither": 10, "both": 20, "dlt": 5})
    times = population(found.spec, 3, 1)
    dlt = times[..., EVENTS.index("dlt")] <= dlt_window
    response = times[..., EVENTS.index("response")] <= 8
    worth = np.array([[10, 100], [5, 20]])[dlt.astype(int), response.astype(int)]
    np.testing.assert_allclose(found.utilities, worth.mean(axis=1), atol=0.5)  # 3.5 errors


@pytest.mark.parametrize(
    ("correct", "problem"),
    [
        ({"utilities": {"both": 120}}, "correct.utilities.both.*between"),
        ({"utilities": {"response": 0}}, "must be worth more"),
        ({"utilities": {"both": 60}, "trade_off": 2}, "correct.trade_off.*no effect"),
        ({"utilities": {"both": 60}, "rule": "closest"}, "no effect under closest"),
    ],
)
def test_utilities_that_make_no_sense_are_refused(correct, problem):
    with pytest.raises(InputError, match=problem):
        truth(PHASE_I_II, **correct)
