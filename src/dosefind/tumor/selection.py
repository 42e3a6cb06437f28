"""The doses carried forward (Helman 2023, section 5.3).

The safe doses are those up to the design's own choice, and the candidates are the safe doses whose
efficacy reaches the threshold. `single` takes the highest candidate. `several` takes the top two,
or else the second and third from the top if both keep `adequacy` of its efficacy and are less toxic
by more than `toxicity_reduction`, in every toxicity.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from dosefind.tumor.estimands import SUMMARIES
from dosefind.tumor.spec import SelectionSpec
from dosefind.tumor.visits import Floats, Ints

RULES = ("single", "several")
_ROUNDING = 1e-9


def efficacy_of(estimate: Floats, rule: SelectionSpec) -> tuple[Floats, NDArray[np.bool_]]:
    """The rule's summary, signed so that more is better, and whether it reaches the threshold."""
    efficacy = estimate[..., SUMMARIES.index(rule.summary)]
    threshold = rule.min_response_rate
    if rule.summary == "mean_change":
        efficacy, threshold = -efficacy, rule.min_shrinkage
    return efficacy, efficacy >= threshold - _ROUNDING


def carried_forward(
    estimate: Floats, highest_safe: Ints, toxicity: Floats, rule: SelectionSpec
) -> NDArray[np.bool_]:
    """Whether each dose goes forward, by [trial, dose, estimand, rule].

    `estimate` is [trial, dose, estimand, summary], `highest_safe` [trial] with 0 for none, and
    `toxicity` [trial, dose, outcome]. A dose with no estimate is never a candidate.
    """
    efficacy, efficacious = efficacy_of(estimate, rule)
    safe = np.arange(1, estimate.shape[1] + 1) <= highest_safe[:, None]
    candidate = safe[..., None] & efficacious
    top, second, third = (_from_top(candidate) == rank for rank in (1, 2, 3))

    def at_top(values: Floats) -> Any:
        return np.where(top, values, 0).sum(axis=1, keepdims=True)

    adequate = efficacy >= rule.adequacy * at_top(efficacy) - _ROUNDING
    for risk in np.moveaxis(toxicity[..., None], 2, 0):
        adequate &= risk < (1 - rule.toxicity_reduction) * at_top(risk) - _ROUNDING
    step_down = (adequate & (second | third)).sum(axis=1, keepdims=True) == 2
    several = second | np.where(step_down, third, top)

    single = top
    if rule.single == "most-efficacious":
        best = np.where(candidate, efficacy, -np.inf).max(axis=1, keepdims=True)
        tied = candidate & (efficacy >= best - _ROUNDING)
        single = tied & (tied.cumsum(axis=1) == 1)  # a tie goes to the lower, safer dose
    return np.stack([single, several], axis=-1)


def _from_top(candidate: NDArray[np.bool_]) -> Ints:
    """1 for the highest candidate, 2 for the next, and 0 for other doses."""
    return np.where(candidate, candidate[:, ::-1].cumsum(axis=1)[:, ::-1], 0)


def observed_toxicity(start: Ints, events: Floats, doses: int) -> Floats:
    """The share of each dose's patients seen to have each event, by [trial, dose, event]."""
    on_dose = (start[:, None, :] == np.arange(1, doses + 1)[:, None]).astype(np.int64)
    patients = on_dose.sum(axis=-1, keepdims=True)
    seen: Ints = on_dose @ np.isfinite(events).astype(np.int64)
    return seen / np.where(patients > 0, patients, np.nan)
