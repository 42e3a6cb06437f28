"""Solving for the dropout hazards that give a stated dropout rate."""

from collections.abc import Callable
from functools import partial

import numpy as np

from dosefind.settings.fields import KeyProblem
from dosefind.truth.settings import Dropout, Scenario
from dosefind.truth.timing import TIME_EDGES, Array, solve_rate


def dropout_scales(
    dropout: Dropout, rate_at: Callable[[int, float], float], doses: int
) -> list[float]:
    """Each dose's scale, where `rate_at(dose, scale)` is the dropout rate that it gives."""
    if dropout.dose_slope is None:
        return [solve_rate(partial(rate_at, j), dropout.rate, "dropout.rate") for j in range(doses)]
    steps = np.exp(np.linspace(0, dropout.dose_slope, doses)).tolist()

    def mean_rate(scale: float) -> float:
        return sum(rate_at(dose, scale * step) for dose, step in enumerate(steps)) / doses

    lowest = solve_rate(mean_rate, dropout.rate, "dropout.rate")
    return [lowest * step for step in steps]


def unrelated_dropout(
    scenario: Scenario, on_study: Callable[[int], Array], doses: int
) -> list[float] | None:
    """Constant hazards for a truth with no frailty. `on_study(dose)` is the probability that
    treatment has not ended, at each of TIME_MIDDLES."""
    dropout, onset = scenario.dropout, scenario.onset
    only_parallel = {
        "dropout.correlation": dropout.correlation,
        "dropout.frailty_variance": dropout.frailty_variance,
        "dropout.after_dlt": dropout.after_dlt != 1,
        "onset.dlt": onset.dlt,
        "onset.response": onset.response,
        "onset.dropout": onset.dropout,
        "association": scenario.association,
        "response_after_dlt": scenario.response_after_dlt,
    }
    for key, value in only_parallel.items():
        if value:
            raise KeyProblem(key, "is only for scenarios of dlt and response; remove it")
    if not dropout.rate:
        return None
    curves = [on_study(dose) for dose in range(doses)]
    return dropout_scales(
        dropout, lambda dose, x: float(-np.diff(np.exp(-x * TIME_EDGES)) @ curves[dose]), doses
    )
