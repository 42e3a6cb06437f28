"""Dose reductions and interruptions as semi-competing risks (Helman 2023, chapter 2, appendix B).

    healthy ──h1──► first event ──h4──► second event
       │h2              │h3                  │h5
       └────────────► DLT ◄──────────────────┘

All hazards share one function of time, so on the clock u = t^α they are constant and every
probability is an entry of a matrix exponential. Nothing divides by a difference of rates.
"""

from collections.abc import Sequence as Values
from functools import partial
from math import expm1
from typing import NamedTuple

import numpy as np

from dosefind.core.specs import Parameters
from dosefind.settings.dose_scale import dose_scale
from dosefind.settings.fields import KeyProblem, suggest
from dosefind.settings.trial import Trial
from dosefind.terms.events import EVENTS, SEQUENCES, Sequence, outcomes_of
from dosefind.truth.dropout import unrelated_dropout
from dosefind.truth.settings import Hazards, Scenario, Timing
from dosefind.truth.timing import (
    ALMOST_ONE,
    TIME_MIDDLES,
    Array,
    Distribution,
    distribution,
    solve_rate,
)

FASTEST = 1e9  # a hazard that stands for "at once"


class Rates(NamedTuple):
    """One dose's hazards on the clock."""

    first: float
    dlt: float
    dlt_after_reduction: float
    dlt_after_interruption: float
    second: float
    dlt_after_second: float
    reduction_share: float


def occupancy(rates: Rates, clock: float, start: int = 0) -> Array:
    """The probabilities of being healthy, reduced, interrupted or past the second event, and then
    of having had a DLT in each of those four states."""
    from scipy.linalg import expm

    flow = np.zeros((8, 8))
    flow[0, 1:3] = rates.first * rates.reduction_share, rates.first * (1 - rates.reduction_share)
    flow[1:3, 3] = rates.second
    flow[range(4), range(4, 8)] = *rates[1:4], rates.dlt_after_second
    flow = np.minimum(flow * clock, FASTEST)
    return np.asarray(np.clip(expm(flow - np.diag(flow.sum(axis=1)))[start], 0, 1))


def event_probabilities(rates: Rates, events: Sequence, clock: float) -> dict[str, float]:
    """The probability that a healthy patient has had each event by this point of the clock."""
    (first, second), state = SEQUENCES[events], occupancy(rates, clock)
    either = state[1:4].sum() + state[5:].sum()
    shares = {"reduction": rates.reduction_share, "interruption": 1 - rates.reduction_share}
    found = {"dlt": state[4:].sum()} | {name: either * shares[name] for name in first}
    found |= {second: state[3] + state[7]} if second else {}
    return {name: min(float(p), 1.0) for name, p in found.items()}


def rates_of(hazards: Hazards, events: Sequence, doses: int) -> list[Rates]:
    """Each dose's hazards per unit of t^α. After a reduction they use the reduced dose."""
    x = dose_scale("hazards.dose_scale", hazards.dose_scale, hazards.below_lowest, doses)
    first, second = SEQUENCES[events]
    share = hazards.reduction_share if len(first) > 1 else float(first == ("reduction",))

    def effect(index: int, history: float | None = None) -> float:
        if hazards.form == "skeleton":
            return float(x[index] ** np.exp(history or 0))
        return float(
            np.exp(hazards.beta1 * x[index] + (history is not None) * (hazards.beta0 or 0))
        )

    once, twice, steps = hazards.beta1, hazards.beta1 + (hazards.beta2 or 0), int(share)
    return [
        Rates(
            hazards.lambda1 * effect(j),
            hazards.lambda2 * effect(j),
            hazards.lambda2 * effect(j - 1, once),
            hazards.lambda2 * effect(j, once),
            hazards.lambda1 * effect(j - steps, twice) if second else 0.0,
            hazards.lambda2 * effect(j - steps - 1, twice) if second else 0.0,
            share,
        )
        for j in range(2, doses + 2)
    ]


def transition_probabilities(
    hazards: Hazards | Parameters,
    *,
    dose_level: int,
    until: float,
    state: str = "healthy",
    since: float = 0,
    events: Sequence = "reduction",
    doses: int = 5,
) -> dict[str, float]:
    """Where a patient who is in `state` at time `since` goes by time `until` (section 2.4).

    `hazards` is as in a scenario; a fit's parameters will do. `dose_level` is the starting dose,
    and `state` is `healthy` or the patient's latest event. The result holds the probability of each
    event still to come, of a DLT straight from this state (`dlt_directly`), and of `no_event`.
    """
    hazards = Hazards.model_validate(hazards)
    first, second = SEQUENCES[events]
    states = {"healthy": 0} | {name: 1 if name == "reduction" else 2 for name in first}
    states |= {second: 3} if second else {}
    doses = len(hazards.dose_scale or range(doses))
    if state not in states:
        raise ValueError(f"the model has no state {state!r}; {suggest(state, states)}")
    if not (0 <= since <= until and 1 <= dose_level <= doses):
        raise ValueError(f"need 0 ≤ since ≤ until, and a dose level from 1 to {doses}")
    rates = rates_of(hazards, events, doses)[dose_level - 1]
    clock, start = until**hazards.alpha - since**hazards.alpha, states[state]
    after = occupancy(rates, clock, start)
    found = event_probabilities(rates, events, clock) if start == 0 else {"dlt": after[4:].sum()}
    if second and start in (1, 2):
        found[second] = after[3] + after[7]
    found |= {"dlt_directly": after[4 + start], "no_event": after[start]}
    return {name: float(p) for name, p in found.items()}


def sequence_of(scenario: Scenario) -> Sequence:
    stated = tuple(scenario.probabilities())
    if scenario.hazards:
        return scenario.events or "reduction"
    for events in [scenario.events] if scenario.events else SEQUENCES:
        if outcomes_of(events) == stated:
            return events
    raise ValueError(
        f"no truth has the outcomes {', '.join(stated)}"
        + (f" with events: {scenario.events}" if scenario.events else "")
        + "; with dlt, give progression, or any of response, reductions and interruptions"
    )


def _clock(timing: Distribution, dose: int, rates: Rates, t: Values[float] | Array) -> Array:
    """The clock at these fractions of the window."""
    leaving = min(rates.first + rates.dlt, 27)
    if timing.name == "weibull" or not leaving:
        return np.asarray(np.asarray(t) ** timing.shape[dose])
    left = timing.cdf(dose, t, timing.scale(-np.expm1(-leaving)))
    return np.asarray(-np.log1p(-np.minimum(left, ALMOST_ONE)) / leaving)


def _solve(stated: dict[str, float], events: Sequence, ends: dict[str, float]) -> Rates:
    """Rates that give these probabilities by these points of the clock, when earlier events leave
    the DLT hazard as it was."""
    first, second = SEQUENCES[events]
    either = sum(stated[name] for name in first)
    if either > 1 + 1e-9:
        raise KeyProblem(
            first[-1], "a patient has only one first event, so the two cannot add up to more than 1"
        )
    if second and stated[second] > either:
        raise KeyProblem(second, f"cannot be more likely than the {first[0]} that must precede it")
    dlt = -float(np.log1p(-min(stated["dlt"], ALMOST_ONE))) / ends["dlt"]
    share = stated["reduction"] / either if either and len(first) > 1 else first == ("reduction",)
    rates = Rates(0, dlt, dlt, dlt, 0, dlt if second else 0, float(share))

    def chance_of_first(rate: float) -> float:
        return -expm1(-(rate + dlt) * ends[first[0]]) * rate / (rate + dlt)

    rates = rates._replace(first=solve_rate(chance_of_first, either, first[0]))

    def chance_of(event: str, rate: float) -> float:
        return event_probabilities(rates._replace(second=rate), events, ends[event])[event]

    if second:
        return rates._replace(second=solve_rate(partial(chance_of, second), stated[second], second))
    return rates


def solve(scenario: Scenario, trial: Trial) -> tuple[dict[str, list[float]], Parameters]:
    """The true probabilities, and the parameters of `Multistate` in core/trial/truths.pyx."""
    events, doses = sequence_of(scenario), range(trial.levels)
    outcomes, stated = outcomes_of(events), scenario.probabilities()
    if not all(trial.window(name) for name in outcomes):
        raise ValueError(f"needs a window above 0 for {' and '.join(outcomes)} in trial.windows")
    horizon = trial.horizon(outcomes)
    spans = {name: trial.window(name) / horizon for name in outcomes}
    if len({spans[name] for name in SEQUENCES[events][0]}) > 1 and not scenario.hazards:
        raise ValueError(
            "reduction and interruption compete; give both one window in trial.windows"
        )
    if hazards := scenario.hazards:
        idle = {"beta2": not SEQUENCES[events][1], "reduction_share": len(SEQUENCES[events][0]) < 2}
        for key in (key for key in idle if idle[key] and key in hazards.model_fields_set):
            raise KeyProblem(f"hazards.{key}", f"has no effect with events: {events}; remove it")
        if scenario.onset.model_fields_set:
            raise KeyProblem("onset", "hazards fix the timing through alpha; remove onset")
        timing = distribution(
            Timing(distribution="weibull", shape=hazards.alpha), [0] * len(doses), 1
        )
        rates = [
            Rates._make([*(rate * horizon**hazards.alpha for rate in dose[:6]), dose[6]])
            for dose in rates_of(hazards, events, trial.levels)
        ]
        stated = {
            name: [
                event_probabilities(r, events, spans[name] ** hazards.alpha)[name] for r in rates
            ]
            for name in outcomes
        }
    else:
        plain = (
            scenario.onset.distribution in ("exponential", "weibull")
            and not scenario.onset.early_share
        )
        if not plain and set(spans.values()) != {1}:
            raise KeyProblem(
                "onset", "with unequal windows use exponential, or weibull with a shape"
            )
        ends = {name: span ** (scenario.onset.shape or 1) for name, span in spans.items()}
        rates = [_solve({name: p[j] for name, p in stated.items()}, events, ends) for j in doses]
        timing = distribution(scenario.onset, [-np.expm1(-r.first - r.dlt) for r in rates], horizon)

    def no_dlt_yet(j: int) -> Array:
        knots = np.linspace(0, 1, 129) ** 2
        curve = [occupancy(rates[j], clock)[:4].sum() for clock in knots]
        return np.asarray(np.interp(_clock(timing, j, rates[j], TIME_MIDDLES), knots, curve))

    return stated, {
        "hazards": [[min(rate, FASTEST) for rate in dose[:6]] for dose in rates],
        "reduction_share": [dose.reduction_share for dose in rates],
        "second": EVENTS.index(SEQUENCES[events][1] or "second_reduction"),
        "onset": timing.for_core(),
        "dropout": unrelated_dropout(scenario, no_dlt_yet, trial.levels),
    }
