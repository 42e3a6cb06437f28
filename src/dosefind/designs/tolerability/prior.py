"""The prior of the tolerability design, from a clinician's terms to the model's parameters.

Nothing here depends on the unit of time: each hazard is taken over its own window.
"""

from math import log, log1p, sqrt
from typing import Annotated, NamedTuple

import numpy as np
from pydantic import Field

from dosefind.core.fit import Floats
from dosefind.settings.fields import Positive, Settings
from dosefind.settings.orders import Order
from dosefind.settings.trial import Level, Trial
from dosefind.terms.events import SEQUENCES, Sequence

USUAL_DOSES = 5
USUAL_SLOPE = 0.42  # log hazard ratio between neighbouring levels, with that many doses
USUAL_SPREAD = 1.2  # sd of each log hazard, with that many doses
RATE_CORRELATION = 0.94  # between the log hazards of the outcomes that have a limit
SLOPE_SD, SLOPE_CORRELATION = 0.45, 0.8  # of the log slopes
SHAPE, SHAPE_SD = 0.85, 0.35  # the median, and the sd of the log
RELIEF_SD = 1.5  # of the logit, which makes the relief nearly uniform
NO_LIMIT_RISK, NO_LIMIT_SD = 0.3, 1.5  # the median risk and the log hazard's sd, with no limit
MEAN_OF_LARGEST = {1: 0.0, 2: 0.564, 3: 0.846}  # of so many standard normals


class Normal(NamedTuple):
    mean: list[float]
    covariance: list[list[float]]

    @classmethod
    def of(cls, mean: list[float], sd: list[float], correlation: float, tied: set[int]) -> "Normal":
        """The coordinates in `tied` share one correlation. Rounding keeps a study's specification
        the same on every machine."""
        places = range(len(mean))
        covariance = [
            [
                sd[i] * sd[j] * (1 if i == j else correlation if {i, j} <= tied else 0)
                for j in places
            ]
            for i in places
        ]
        return cls([round(x, 6) for x in mean], [[round(x, 9) for x in row] for row in covariance])

    def draws(self, random: np.random.Generator, count: int) -> Floats:
        """[coordinate, draw]."""
        return random.multivariate_normal(self.mean, self.covariance, count, method="cholesky").T


class TolerabilityPrior(Settings):
    """What is expected before the trial. The defaults suit any windows and number of doses."""

    best_guess: Level | None = None
    """The dose that is expected to be the highest tolerable one, named as for `start_dose`.
    Default: two fifths of the way up the range."""
    give_or_take: Annotated[Positive, Field(ge=0.25, le=64)] | None = None
    """The standard deviation of that guess, in levels. Default: 2.9 with five doses, and in
    proportion with more or fewer."""
    hazard_ratio: Annotated[Positive, Field(ge=1.01, le=10)] | None = None
    """By how much each hazard is expected to multiply from one level to the next. Default: 1.52
    with five doses, less with more and more with fewer."""

    def slope(self, trial: Trial) -> float:
        if self.hazard_ratio:
            return log(self.hazard_ratio)
        return USUAL_SLOPE * sqrt(USUAL_DOSES / max(trial.levels, 3))

    def spread(self, trial: Trial) -> float:
        """The sd of each log hazard."""
        levels = USUAL_SPREAD / USUAL_SLOPE * max(trial.levels, 3) / USUAL_DOSES
        return self.slope(trial) * (self.give_or_take or levels)

    def crossing(self, trial: Trial, orders: list[Order], weights: list[float]) -> float:
        """The place in an order, from 1, at which the limits are expected to be crossed."""
        if self.best_guess is None:
            return round(0.4 * (max(trial.levels, 3) + 1), 1)
        guess = trial.level_of("prior.best_guess", self.best_guess)
        places = [order.index(guess) + 1 for order in orders]
        return round(float(np.average(places, weights=weights)) + 0.5, 6)

    def form(self, trial: Trial, events: Sequence) -> Normal:
        """Of the log shape, the logit of the relief, and each hazard's log slope."""
        count = len(hazards_of(events))
        return Normal.of(
            [log(SHAPE), 0, *[log(self.slope(trial))] * count],
            [SHAPE_SD, RELIEF_SD, *[SLOPE_SD] * count],
            SLOPE_CORRELATION,
            set(range(2, 2 + count)),
        )

    def rates(self, trial: Trial, events: Sequence) -> Normal:
        """Of each log cumulative hazard at the crossing."""
        names, spread = hazards_of(events), self.spread(trial)
        limits = limits_of(trial, events)
        risks = {name: limits.get(name, NO_LIMIT_RISK) for name in names}
        first, second = SEQUENCES[events]
        hazards = {name: -log1p(-risk) for name, risk in risks.items()}
        if second:  # it needs a first event, which leaves about half of the window
            share = risks[second] / risks[first[0]] if second in limits else NO_LIMIT_RISK
            hazards[second] = -2 * log1p(-min(share, 0.8))
        # The worst of the outcomes sets the dose, so each alone is expected to be a little lower.
        allowance = spread * sqrt(1 - RATE_CORRELATION) * MEAN_OF_LARGEST[len(limits)]
        return Normal.of(
            [log(hazards[name]) - allowance for name in names],
            [spread if name in limits else max(spread, NO_LIMIT_SD) for name in names],
            RATE_CORRELATION,
            {k for k, name in enumerate(names) if name in limits},
        )


def hazards_of(events: Sequence) -> tuple[str, ...]:
    """The events in the model's order: the DLT, the first events and then the second."""
    first, second = SEQUENCES[events]
    return ("dlt", *first, *([second] if second else []))


def limits_of(trial: Trial, events: Sequence) -> dict[str, float]:
    """The limits that can be exceeded. The DLT must have one."""
    given = trial.limits.given()
    return {
        name: trial.target(name)
        for name in hazards_of(events)
        if name == "dlt" or given.get(name, 1) < 1
    }
