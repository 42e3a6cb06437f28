"""The rule, prior and words of the tolerability design. Its posterior is tested in core/models."""

import numpy as np
import pytest
from support.trials import fit, simulate, study_of

import dosefind
from benchmarks.tolerability.plain import TRIAL
from dosefind.terms.errors import InputError
from dosefind.terms.events import SEQUENCES

DESIGN = {"method": "tolerability"}
QUICK = DESIGN | {"draws": 200}
SCENARIO = {"dlt": [0.03, 0.07, 0.14, 0.32, 0.5], "reduction": [0.08, 0.16, 0.3, 0.52, 0.62]}


def with_doses(count):
    return TRIAL | {"doses": list(range(1, count + 1))}


def decisions(design=QUICK, scenario=SCENARIO, trials=15):
    """The first patients of some simulated trials, with their follow-up complete."""
    result = simulate(TRIAL, scenario, design, trials=trials, patients=True)
    for row in range(trials):
        size = min(2 + 2 * row, result["enrolled"][row])
        times = np.where(np.isinf(result["times"][row, :size]), np.nan, result["times"][row, :size])
        times[times > 52] = np.nan
        yield result["dose"][row, :size], {"dlt": times[:, 0], "reduction": times[:, 1]}


@pytest.mark.parametrize("risk", [0.2, 0.5])
def test_the_next_dose_is_the_highest_within_the_overdose_risk(risk):
    design, levels = DESIGN | {"overdose_risk": risk, "tolerance": 0}, set()
    for doses, times in decisions():
        full = fit(TRIAL, design | {"overdose_control": 0.999}, doses, 52, live=False, **times)
        assert full["model_dose"] == max(np.sum(1 - full["p_safe"] <= risk), 1)
        assert fit(TRIAL, design, doses, 52, live=False, **times)["dose"] == full["dose"]
        levels.add(full["model_dose"])
    assert len(levels) > 2


@pytest.mark.parametrize("penalty", [0, 2])
def test_the_selection_is_the_most_probable_dose_less_the_penalty(penalty):
    design = DESIGN | {"overdose_penalty": penalty, "tolerance": 0, "overdose_control": 0.999}
    for doses, times in decisions():
        found = fit(TRIAL, design, doses, 52, live=False, final=True, **times)
        tolerable = found["p_safe"]
        score = -np.diff(tolerable, append=0) - penalty * (1 - tolerable)
        best = np.argmax(np.where(tolerable >= 0.25, score, -np.inf)) + 1
        assert found["dose"] == (best if tolerable[0] >= 0.25 else 0)


def test_the_tolerance_moves_the_rules_limits_and_not_those_of_p_safe():
    data = {"doses": [1, 2, 3] * 4, "follow_up": 52, "dlt": [None] * 10 + [30, 8]}
    found = fit(TRIAL, DESIGN | {"tolerance": 0.05}, **data)
    tolerable = found["details"]["p_tolerable"]
    risks = found["model"].posterior()["probabilities"]
    for chance, extra in ((found["p_safe"], 0), (tolerable, 0.05)):
        within = (risks["dlt"] <= 0.2 + extra) & (risks["reduction"] <= 0.4 + extra)
        np.testing.assert_allclose(chance, within.mean(axis=0), atol=0.012)
    assert tolerable[2] > found["p_safe"][2] + 0.05


def test_a_lower_overdose_risk_overdoses_fewer_patients():
    overdosed = [
        simulate(TRIAL, SCENARIO, QUICK | {"overdose_risk": risk}, trials=60)["patients"][
            :, 3:
        ].sum()
        for risk in (0.2, 0.5, 0.8)
    ]
    assert 1.3 * overdosed[0] < overdosed[1] < overdosed[2] / 1.3


@pytest.mark.parametrize("event", ["dlt", "reduction"])
def test_it_stops_when_either_outcome_makes_the_lowest_dose_intolerable(event):
    found = fit(TRIAL, DESIGN, [1] * 9, 20, **{event: [3, 5, 9, 2, 12, 7, 4, 15, 6]})
    assert (found["action"], found["reason"]) == ("stop", "too_toxic")
    assert not found["admissible"].any()


def test_it_tries_the_lowest_dose_before_it_gives_up():
    found = fit(TRIAL, DESIGN, [2] * 12, 5, dlt=[1, 2, 3, 4] * 3)
    assert found["p_safe"][0] < 0.05
    assert (found["action"], found["dose"]) == ("treat", 1)


def test_no_dose_is_selected_when_none_is_tolerable():
    toxic = {"dlt": [0.15, 0.25, 0.35, 0.45, 0.55], "reduction": [0.7, 0.72, 0.76, 0.78, 0.8]}
    assert np.mean(simulate(TRIAL, toxic, QUICK, trials=100)["selected"] == 0) > 0.85


@pytest.mark.parametrize(("unit", "factor"), [("day", 7), ("week", 0.25), ("month", 1 / 3)])
def test_the_scale_of_time_changes_nothing(unit, factor):
    windows = {"dlt": 12, "reduction": 52}
    scaled = TRIAL | {"time_unit": unit, "accrual": {"mean_gap": 1.5 * factor}}
    scaled["windows"] = {name: window * factor for name, window in windows.items()}
    one, other = (
        simulate(trial, SCENARIO | {"dropout": 0.2}, QUICK, trials=30)
        for trial in (TRIAL | {"windows": windows}, scaled)
    )
    for key in ("selected", "patients", "dlts"):
        np.testing.assert_array_equal(one[key], other[key])
    np.testing.assert_allclose(one["estimates"], other["estimates"], atol=1e-4)


def test_dropout_is_censoring():
    left = fit(TRIAL, DESIGN, [1, 2, 2], [52, 52, 30], dropout=[None, 10, None], live=False)
    pending = fit(TRIAL, DESIGN, [1, 2, 2], [52, 10, 30], live=False)
    np.testing.assert_array_equal(left["estimate"], pending["estimate"])


@pytest.mark.parametrize(
    ("levels", "doses", "follow_up", "times"),
    [
        (5, [], [], {}),
        (5, [1] * 6, 0, {"dlt": [0] * 6}),
        (5, [1, 2, 3, 4, 5] * 60, 1, {"dlt": [1] * 300}),
        (5, [5] * 300, 52, {}),
        (5, [1] * 150 + [5] * 150, 52, {"dlt": list(np.linspace(1, 50, 150)) + [None] * 150}),
        (5, [3] * 30, 52, {"reduction": [52] * 30, "dlt": [52] * 30}),
        (1, [1] * 9, 30, {"reduction": [4, None, None] * 3}),
        (64, list(range(1, 65)), 52, {"dlt": [None] * 40 + [9, None, 30] * 8}),
    ],
)
def test_a_live_fit_converges_on_extreme_data(levels, doses, follow_up, times):
    found = fit(with_doses(levels), DESIGN, doses, follow_up, **times)
    assert found["r_hat"] < 1.01
    assert found["effective_draws"] > 10_000
    assert np.all(np.diff(found["dlt"]) >= 0)
    assert np.all(np.diff(found["p_safe"]) <= 0)


@pytest.mark.parametrize("levels", [3, 5, 8, 20])
def test_the_default_prior_gives_every_dose_a_fair_chance(levels):
    settings = study_of(with_doses(levels), DESIGN).settings
    _, (_, rows) = settings.designs["d"].notes(settings.trial, 30)
    none, *highest = map(float, rows[-1][1:])
    assert 10 < none < 40
    assert min(highest) > 100 / levels / 3


@pytest.mark.parametrize("guess", [1, 3, "65 mg"])
def test_the_best_guess_is_the_most_probable_dose(guess):
    design = DESIGN | {"prior": {"best_guess": guess, "give_or_take": 0.5}}
    found = fit(TRIAL | {"dose_unit": "mg"}, design, [], [])
    assert np.argmax(found["details"]["p_highest_tolerable"]) + 1 == {"65 mg": 4}.get(guess, guess)


def test_with_only_a_dlt_limit_reductions_bar_nothing():
    trial = TRIAL | {"limits": {"dlt": 0.2}}
    assert fit(trial, DESIGN, [1, 2, 3] * 5, 52, reduction=[5, 20, 9] * 5)["model_dose"] >= 3
    settings = study_of(trial, DESIGN).settings
    assert "only the DLT limit" in settings.designs["d"].cautions(settings.trial, None)[0]


def test_the_stopping_rule_can_test_another_rate():
    def chance(rate):
        design = DESIGN | {"stop_if_too_toxic": {"rate": rate}}
        return fit(TRIAL, design, [1] * 4, 52, dlt=[3, 9, None, None])

    assert chance(0.2)["lowest_too_toxic"] == pytest.approx(1 - chance(0.2)["p_safe"][0])
    assert chance(0.4)["lowest_too_toxic"] < chance(0.2)["lowest_too_toxic"] - 0.1


def test_the_selected_dose_goes_forward_with_those_below_it():
    study = study_of(TRIAL, QUICK | {"carry_forward": 2}, scenario=SCENARIO, trials=40)
    table = dosefind.simulate(study)["selection"]
    selected = table["selected_pct"].to_numpy()[1:]
    expected = selected + np.append(selected[1:], 0)
    np.testing.assert_allclose(table["carried_pct"][1:], expected)


def test_a_recommendation_shows_each_doses_chance_of_being_the_highest_tolerable():
    found = dosefind.recommend(study_of(TRIAL, DESIGN), outcomes="1NNN 2NNT")
    chances = [row["p_highest_tolerable"] for row in found.doses]
    assert sum(chances) + found.parameters["p_none_tolerable"] == pytest.approx(1)
    assert f"{1 - found.doses[found.model_dose - 1]['p_tolerable']:.3f}" in found.details[0]


@pytest.mark.parametrize("events", SEQUENCES)
def test_every_sequence_of_events_is_simulated_and_described(events):
    limits = {"dlt": 0.2, "reduction": 0.4, "interruption": 0.4, "second_reduction": 0.15}
    trial, design = TRIAL | {"limits": limits}, QUICK | {"events": events}
    hazards = {"lambda1": 0.04, "lambda2": 0.008, "beta1": -0.5}
    result = simulate(trial, {"hazards": hazards, "events": events}, design, trials=20)
    assert np.all(np.diff(result["estimates"][:, -1, 0]) > 0)
    settings = study_of(trial, design).settings
    described = settings.designs["d"].describe_model(settings.trial, 30)
    assert ("interruption" in described) == ("interruption" in events)


@pytest.mark.parametrize(
    ("trial", "design", "message"),
    [
        ({"limits": {"reduction": 0.4}}, {}, "needs a limit for dlt"),
        ({"limits": {"dlt": 0.2, "reduction": 0}}, {}, "trial.limits.reduction"),
        ({"windows": {"dlt": 0, "reduction": 4}}, {}, "trial.windows.dlt"),
        ({}, {"prior": {"best_guess": 6}}, "prior.best_guess"),
        ({}, {"overdose_risk": 0.96}, "must be below stop_probability"),
    ],
)
def test_bad_settings_are_refused(trial, design, message):
    with pytest.raises(InputError, match=message):
        dosefind.recommend(study_of(TRIAL | trial, DESIGN | design), outcomes="")
