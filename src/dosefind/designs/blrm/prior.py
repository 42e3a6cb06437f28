"""The ways to state the prior of one drug's curve. Each ends as a mixture of bivariate normals."""

from abc import abstractmethod
from math import log
from typing import Annotated, Any, Self

import numpy as np
from pydantic import Discriminator, Field, Tag, model_validator

from dosefind.core.fit import Floats
from dosefind.designs.blrm.quantiles import Fitted, fit_normal, minimally_informative
from dosefind.settings.fields import (
    Ascending,
    KeyProblem,
    Number,
    OpenProbability,
    Positive,
    Settings,
    per_dose,
)

MOST_COMPONENTS = 10
NEARLY_FIXED = 0.1  # a standard deviation of the log slope
POOR_FIT = 0.1  # a gap between a wanted quantile and the prior's
Pair = Field(min_length=2, max_length=2)
ByDose = Annotated[list[OpenProbability], Ascending]


class NormalPrior(Settings):
    """A bivariate normal prior on the intercept and the log slope, or one part of a mixture."""

    weight: Positive = 1
    """Its share of a mixture. The shares must sum to 1."""
    mean: Annotated[list[Annotated[Number, Field(ge=-20, le=20)]], Pair]
    """Of the intercept, which is the log odds of a DLT at the reference dose, and of the log
    slope."""
    sd: Annotated[list[Annotated[Number, Field(ge=0.01, le=10)]], Pair] = [2, 1]  # noqa: RUF012
    """Their standard deviations, not variances."""
    corr: Annotated[Number, Field(ge=-0.99, le=0.99)] = 0
    """Their correlation."""

    @property
    def row(self) -> list[float]:
        """As the core takes it."""
        return [self.weight, *self.mean, *self.sd, self.corr]

    def in_words(self) -> str:
        return (
            f"means {self.mean[0]:.4g} and {self.mean[1]:.4g}, standard deviations "
            f"{self.sd[0]:.4g} and {self.sd[1]:.4g}, and correlation {self.corr:.4g}"
        )


class WeakPrior(Settings):
    """A weakly informative prior: a median slope of 1, and standard deviations of 2 and 1."""

    guess: Annotated[OpenProbability, Field(ge=0.001, le=0.999)] | None = None
    """The median DLT probability at the reference dose. Default: the middle of the target
    interval."""


class _FromQuantiles(Settings):
    @abstractmethod
    def wanted(self, log_doses: Floats) -> Floats:
        """The 2.5%, 50% and 97.5% points as [level, dose]."""

    def fitted(self, log_doses: Floats) -> Fitted:
        if len(log_doses) < 2:
            raise KeyProblem("prior", "quantiles at one dose cannot set a slope; give mean and sd")
        wanted = self.wanted(log_doses)
        if wanted[1, 0] >= wanted[1, -1]:
            raise KeyProblem("prior", "makes the lowest dose as toxic as the highest; revise it")
        return fit_normal(tuple(log_doses), tuple(map(tuple, wanted)))


class QuantilePrior(_FromQuantiles):
    """The normal prior that comes nearest to stated quantiles of each dose's DLT probability."""

    lower: list[OpenProbability]
    """The 2.5% point at each dose."""
    median: ByDose
    """The median at each dose."""
    upper: list[OpenProbability]
    """The 97.5% point at each dose."""

    @model_validator(mode="after")
    def _around_the_median(self) -> Self:
        for lower, median, upper in zip(self.lower, self.median, self.upper, strict=False):
            if not lower < median < upper:
                problem = f"{median:g} must lie between its lower, {lower:g}, and upper, {upper:g}"
                raise KeyProblem("median", problem)
        return self

    def wanted(self, log_doses: Floats) -> Floats:
        keys = ("lower", "median", "upper")
        return np.array([per_dose(f"prior.{k}", getattr(self, k), len(log_doses)) for k in keys])


class MinimalPrior(_FromQuantiles):
    """The minimally informative prior, from a statement about each end of the doses."""

    lowest_below: Annotated[OpenProbability, Field(ge=0.001, le=0.99)] = 0.2
    """The lowest dose's DLT probability is below this with probability 0.95."""
    highest_above: Annotated[OpenProbability, Field(ge=0.001, le=0.99)] = 0.3
    """The highest dose's DLT probability is above this with probability 0.95."""

    def wanted(self, log_doses: Floats) -> Floats:
        return minimally_informative(log_doses, self.lowest_below, self.highest_above)


_FORMS = (NormalPrior, QuantilePrior, MinimalPrior, WeakPrior)


def _form(value: Any) -> str:
    """By its keys, so that a mistake is reported for the form that was meant."""
    if isinstance(value, list):
        return "Mixture"
    if isinstance(value, dict):
        known = (form for form in _FORMS if value.keys() & form.model_fields.keys())
        return next(known, NormalPrior if value else WeakPrior).__name__
    return type(value).__name__ if isinstance(value, _FORMS) else NormalPrior.__name__


Prior = Annotated[
    Annotated[WeakPrior, Tag("WeakPrior")]
    | Annotated[NormalPrior, Tag("NormalPrior")]
    | Annotated[list[NormalPrior], Field(min_length=1, max_length=MOST_COMPONENTS), Tag("Mixture")]
    | Annotated[QuantilePrior, Tag("QuantilePrior")]
    | Annotated[MinimalPrior, Tag("MinimalPrior")],
    Discriminator(_form),
]


def mixture_of(prior: Prior, log_doses: Floats, usual_guess: float) -> list[NormalPrior]:
    if isinstance(prior, WeakPrior):
        guess = prior.guess or usual_guess
        return [NormalPrior(mean=[round(log(guess / (1 - guess)), 4), 0])]
    if isinstance(prior, _FromQuantiles):
        *moments, corr = prior.fitted(log_doses).parameters
        return [NormalPrior(mean=moments[:2], sd=moments[2:], corr=corr)]
    mixture = prior if isinstance(prior, list) else [prior]
    total = sum(part.weight for part in mixture)
    if abs(total - 1) > 0.0101:  # published weights are rounded
        raise KeyProblem("prior", f"the weights sum to {total:g}; make them sum to 1")
    return mixture


def mixture_in_words(mixture: list[NormalPrior]) -> str:
    if len(mixture) == 1:
        return f"bivariate normal, with {mixture[0].in_words()}"
    parts = "; ".join(f"weight {x.weight:g} on {x.in_words()}" for x in mixture)
    return f"a mixture of {len(mixture)} bivariate normals: {parts}"


def prior_cautions(prior: Prior, log_doses: Floats) -> list[str]:
    if not isinstance(prior, _FromQuantiles):
        return []
    fit, found = prior.fitted(log_doses), []
    if fit.parameters[3] < NEARLY_FIXED:
        found.append(
            "the prior that best fits the quantiles all but fixes the slope (its logarithm has a "
            f"standard deviation of {fit.parameters[3]:g}), so the data can hardly change how "
            "fast risk rises with dose; consider giving mean and sd instead"
        )
    if fit.gap > POOR_FIT:
        found.append(
            f"no normal prior fits the quantiles well: one is missed by {fit.gap:.2f}; compare "
            "them with the prior by dose"
        )
    return found
