import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.integrate import solve_ivp
from support.helman import SCENARIOS, TRIAL, exits, scenario_of
from support.trials import simulate, study_of

from dosefind.study.cells import expand
from dosefind.terms.errors import InputError
from dosefind.terms.events import EVENTS, SEQUENCES, outcomes_of
from dosefind.truth.multistate import transition_probabilities

HAZARDS = {"alpha": 0.8, "lambda1": 0.09, "lambda2": 0.03, "beta1": -0.4, "beta2": 0.3}
FIXED_DOSE = {"method": "crm", "start_dose": 3, "cohort_size": 500}


def by_hazards(events):
    unused = () if SEQUENCES[events][1] else ("beta2",)
    return {"hazards": {k: v for k, v in HAZARDS.items() if k not in unused}, "events": events}


def truth_of(scenario, trial=TRIAL):
    return expand(study_of(trial, {"method": "crm"}, scenario=scenario))[0].truth


def by_integration(events, dose, history=(), since=0, until=52):
    """Kolmogorov's forward equations over every history, solved numerically."""
    histories = [tuple(history)]
    for path in histories:
        if "dlt" not in path:
            histories += [(*path, event) for event in exits(events, dose, path, HAZARDS)]

    def flow(t, mass):
        change, speed = np.zeros(len(mass)), 0.8 * t**-0.2
        for k, path in enumerate(histories):
            for event, rate in (
                {} if "dlt" in path else exits(events, dose, path, HAZARDS)
            ).items():
                change[k] -= rate * speed * mass[k]
                change[histories.index((*path, event))] += rate * speed * mass[k]
        return change

    start = np.eye(len(histories))[0]
    mass = solve_ivp(flow, (max(since, 1e-12), until), start, rtol=1e-9, atol=1e-12).y[:, -1]
    return dict(zip(histories, mass, strict=True))


def test_all_720_published_probabilities_follow_from_their_hazards():
    for row in SCENARIOS.itertuples():
        ours = truth_of(scenario_of(row)).probabilities
        for outcome in ("reduction", "dlt"):
            published = [getattr(row, f"{outcome}_pct_dose{level}") for level in range(1, 6)]
            assert 100 * np.array(ours[outcome]) == pytest.approx(published, abs=0.7), row


@pytest.mark.parametrize("events", SEQUENCES)
def test_probabilities_match_numerical_integration(events):
    truth = truth_of(by_hazards(events)).probabilities
    for dose in (1, 3, 5):
        mass = by_integration(events, dose)
        for outcome in outcomes_of(events):
            expected = sum(p for path, p in mass.items() if outcome in path)
            assert truth[outcome][dose - 1] == pytest.approx(expected, abs=1e-6)


@pytest.mark.parametrize("events", ["two-reductions", "interruption-then-reduction"])
def test_transitions_from_a_later_state_and_time(events):
    (first,), second = SEQUENCES[events]
    mass = by_integration(events, 4, [first], since=10, until=40)
    ours = transition_probabilities(
        HAZARDS, dose_level=4, state=first, since=10, until=40, events=events
    )
    assert ours == pytest.approx(
        {
            "no_event": mass[first,],
            "dlt_directly": mass[first, "dlt"],
            "dlt": mass[first, "dlt"] + mass[first, second, "dlt"],
            second: mass[first, second] + mass[first, second, "dlt"],
        },
        abs=1e-6,
    )


@pytest.mark.parametrize(
    "scenario",
    [
        *map(by_hazards, SEQUENCES),
        scenario_of(next(SCENARIOS.iloc[[19]].itertuples())),
        {"dlt": [0.2] * 5, "reduction": [0.4] * 5, "onset": {"distribution": "uniform"}},
        {"dlt": [0.3] * 5, "reduction": [0.5] * 5, "second_reduction": [0.2] * 5},
    ],
)
def test_simulated_patients_have_the_true_probabilities(scenario):
    result = simulate(TRIAL, scenario, FIXED_DOSE, size=500, trials=200)
    for outcome, truth in truth_of(scenario).probabilities.items():
        share = result["events"][:, EVENTS.index(outcome)].mean() / 500
        assert share == pytest.approx(truth[2], abs=0.006)


@settings(max_examples=30, deadline=None, derandomize=True)
@given(st.floats(0, 0.6), st.floats(0, 0.4), st.floats(0.3, 3))
def test_stated_probabilities_are_kept(dlt, reduction, shape):
    onset = {"distribution": "weibull", "shape": shape}
    scenario = {"dlt": [dlt] * 5, "reduction": [reduction] * 5, "onset": onset}
    result = simulate(TRIAL, scenario, FIXED_DOSE, size=500, trials=40)
    assert result["events"].mean(axis=0)[:2] / 500 == pytest.approx([dlt, reduction], abs=0.015)


def test_a_second_event_cannot_be_likelier_than_the_first():
    scenario = {"dlt": [0.1] * 5, "reduction": [0.2] * 5, "second_reduction": [0.3] * 5}
    with pytest.raises(InputError, match=r"second_reduction.*must precede it"):
        truth_of(scenario)


def test_competing_first_events_need_one_window():
    trial = TRIAL | {"windows": {"reduction": 52, "interruption": 8}}
    with pytest.raises(InputError, match="give both one window"):
        truth_of({"dlt": [0.1] * 5, "reduction": [0.3] * 5, "interruption": [0.3] * 5}, trial)
