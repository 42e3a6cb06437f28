"""Why the tolerability design chose as it did in a live trial, in words and numbers."""

from typing import NamedTuple

import numpy as np

from dosefind.core.fit import Fit
from dosefind.settings.trial import Trial


class Bounds(NamedTuple):
    """The most that a dose's probability of being intolerable may be."""

    to_give: float
    to_go_on: float
    to_select: float


def grounds(trial: Trial, fit: Fit, bounds: Bounds, penalty: float) -> str:
    to_give, to_go_on, to_select = bounds
    over, level = 1 - fit.details["p_tolerable"], fit.model_dose
    highest = fit.details["p_highest_tolerable"]
    none = f"the probability that no dose is tolerable is {max(1 - highest.sum(), 0):.3f}"
    if fit.action == "finished" and level:
        return (
            f"level {trial.label(level)} is the highest tolerable dose with probability "
            f"{highest[level - 1]:.3f} and is intolerable with probability "
            f"{over[level - 1]:.3f}. The selection maximises the first less {penalty:g} times the "
            f"second, and {none}"
        )
    least = none
    if len(trial.order.lowest_of(range(1, trial.levels + 1))) > 1:
        least = f"every dose is intolerable with a probability of at least {over.min():.3f}"
    if fit.action == "finished":
        return f"{least}, and a selection needs {to_select:g} or less"
    if not level:
        return f"{least}, above the {to_go_on:g} at which the trial stops"
    if over[level - 1] > to_give:
        given = "the lowest dose" if least == none else f"level {trial.label(level)}, a lowest dose"
        return f"{least}, above the overdose risk of {to_give:g}, so the model gives {given}"
    said = (
        f"level {trial.label(level)} is the highest dose whose probability of being intolerable is "
        f"at most {to_give:g}: it is {over[level - 1]:.3f}"
    )
    if not trial.order.is_one_order:
        said = (
            f"level {trial.label(level)} has the probability of being intolerable that is nearest "
            f"to {to_give:g} without exceeding it: it is {over[level - 1]:.3f}"
        )
    if not (over > to_give).any():
        return said
    following = int(np.where(over > to_give, over, np.inf).argmin())
    return f"{said}, against {over[following]:.3f} for level {trial.label(following + 1)}"
