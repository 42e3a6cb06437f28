"""The priors of the illness-death design: named, spelled out, or on the clinician's scale."""

from math import log, sqrt
from typing import Annotated, Literal, Self

import numpy as np
from numpy.typing import NDArray
from pydantic import Field, model_validator

from dosefind.core.models.illness_death.model import Transitions
from dosefind.core.specs import Parameters
from dosefind.settings.fields import Count, KeyProblem, Number, Positive, Settings

PriorName = Literal["uninformative", "informative", "uniform"]
# As core/models/illness_death/prior.pxd numbers them.
FAMILIES = ("normal", "uniform", "log-normal")
UNBOUNDED = 1e6
Moderate = Annotated[Number, Field(ge=-100, le=100)]


class Belief(Settings):
    """A normal prior (`mean`, `sd`) or a uniform one (`low`, `high`)."""

    mean: Moderate | None = None
    """The mean, before any cut at zero."""
    sd: Annotated[Positive, Field(ge=1e-6, le=100)] | None = None
    """The standard deviation."""
    low: Moderate | None = None
    """The lower end."""
    high: Moderate | None = None
    """The upper end."""

    @model_validator(mode="after")
    def _one_form(self) -> Self:
        given = set(self.model_dump(exclude_none=True))
        if given not in ({"mean", "sd"}, {"low", "high"}):
            raise ValueError(
                "give mean and sd for a normal prior, or low and high for a uniform one"
            )
        if self.low is not None and self.high is not None and self.high <= self.low:
            raise KeyProblem("high", "must be above low")
        return self

    def for_core(self, floor: float = -UNBOUNDED) -> dict[str, float]:
        if self.low is None or self.high is None:
            precision = (self.sd or 1) ** -2
            return {"mean": self.mean or 0, "precision": precision, "low": floor, "high": UNBOUNDED}
        low = max(self.low, floor)
        return {"mean": (low + self.high) / 2, "precision": 0, "low": low, "high": self.high}

    def __str__(self) -> str:
        if self.sd:
            return f"normal with mean {self.mean:.3g} and standard deviation {self.sd:.3g}"
        return f"uniform from {self.low:g} to {self.high:g}"


class Prior(Settings):
    """A prior spelled out, by `lambda1` and `lambda2` or by `best_guess`."""

    lambda1: Belief | None = None
    """The rate of a reduction, per time unit to the power α."""
    lambda2: Belief | None = None
    """The rate of a DLT, of the same family. It is cut to lie below `lambda1`."""
    best_guess: Count | None = None
    """The dose level that is expected to just meet the limits."""
    give_or_take: Annotated[Positive, Field(ge=0.05, le=20)] = 2
    """By how many dose levels that guess may be off, as one standard deviation."""
    alpha: Belief | None = None
    """The Weibull shape. Default: mean 1 and sd 0.3, or 0.8 and 0.4 with `best_guess`."""
    beta1: Belief = Belief(mean=0.5, sd=sqrt(2))
    """The history parameter."""
    beta2: Belief = Belief(mean=0, sd=1)
    """The further history parameter of a model with a second event."""

    @model_validator(mode="after")
    def _one_form(self) -> Self:
        rates = [rate for rate in (self.lambda1, self.lambda2) if rate]
        if len(rates) != (0 if self.best_guess else 2):
            raise ValueError("give either best_guess, or both lambda1 and lambda2")
        if rates and "give_or_take" in self.model_fields_set:
            raise KeyProblem("give_or_take", "goes with best_guess; remove it")
        if len({rate.sd is None for rate in rates}) > 1 or any(rate.low for rate in rates):
            raise KeyProblem("lambda2", "the rates must be both normal, or both uniform from 0")
        if self.shape.high is not None and self.shape.high <= 0:
            raise KeyProblem("alpha", "must allow positive values")
        return self

    @property
    def shape(self) -> Belief:
        return self.alpha or (
            Belief(mean=0.8, sd=0.4) if self.best_guess else Belief(mean=1, sd=0.3)
        )

    def for_core(self, model: Parameters, targets: dict[int, float], weibull: bool) -> Parameters:
        """`targets` are the limits of the DLT and of the first event, by event number."""
        shared = {
            "alpha": (
                self.shape.for_core(0)
                if weibull
                else {"mean": 1, "precision": 0, "low": 1, "high": 1}
            ),
            "beta1": self.beta1.for_core(),
            "beta2": self.beta2.for_core(),
        }
        if self.lambda1 and self.lambda2:
            family = FAMILIES.index("normal" if self.lambda1.sd else "uniform")
            rates = {"first": self.lambda1.for_core(0), "dlt": self.lambda2.for_core(0)}
            return shared | rates | {"family": family}
        scale, level = model["scale"][1:], self.best_guess or 1
        if level >= len(scale):
            raise KeyProblem("prior.best_guess", f"must be a level from 1 to {len(scale) - 1}")
        # One level is the skeleton's mean step in log hazard.
        steps = np.diff(np.log(scale[1:] if len(scale) > 2 else scale))
        sd = float(f"{self.give_or_take * abs(steps.mean()):.6g}")
        first, dlt = _centre(model, targets, level, shared)
        rates = {
            "first": Belief(mean=first, sd=sd).for_core(),
            "dlt": Belief(mean=dlt, sd=sd).for_core(),
        }
        return shared | rates | {"family": FAMILIES.index("log-normal")}


NAMED: dict[PriorName, Parameters] = {  # equations 4.4 to 4.12; the rates are per week
    "uninformative": {"lambda1": {"mean": 0.2, "sd": 0.2}, "lambda2": {"mean": 0.1, "sd": 0.2}},
    "informative": {
        "lambda1": {"mean": 0.1, "sd": 0.05},
        "lambda2": {"mean": 0.05, "sd": 0.05},
        "beta1": {"mean": 0.5, "sd": 1},
    },
    "uniform": {
        "lambda1": {"low": 0, "high": 0.5},
        "lambda2": {"low": 0, "high": 0.5},
        "beta1": {"low": -4, "high": 4},
    },
}


def _centre(
    model: Parameters, targets: dict[int, float], level: int, prior: Parameters
) -> tuple[float, float]:
    """The log cumulative hazards at which this dose meets the limits, the rest at their means."""
    transitions = Transitions(model["scale"], model["first"], model["second"], model["spans"], 1)
    history = prior["beta1"]["mean"], prior["beta1"]["mean"] + prior["beta2"]["mean"]
    events, totals = sorted(targets, reverse=True), [1.0, 1.0]  # the DLT is event 0
    for _ in range(60):
        point = [max(prior["alpha"]["mean"], 0.1), *totals, *history]
        for index, event in enumerate(events):
            p, target = transitions.probabilities(event, point)[0, level - 1], targets[event]
            totals[index] *= (_hazard(target) / _hazard(p)) ** 0.8
    return round(log(totals[0]), 4), round(log(totals[1]), 4)


def _hazard(probability: float) -> float:
    return -log(1 - min(max(probability, 1e-4), 0.999))


def prior_draws(prior: Parameters, window: float, count: int = 40_000) -> NDArray[np.float64]:
    """Draws of [α, λ1, λ2, β1, β1 + β2] from a prior in the core's form, by rejection."""
    generator = np.random.default_rng(1)
    rows, allowed = [], np.ones(count, bool)
    for belief in (prior[key] for key in ("alpha", "first", "dlt", "beta1", "beta2")):
        if belief["precision"]:
            rows.append(generator.normal(belief["mean"], belief["precision"] ** -0.5, count))
        else:
            rows.append(generator.uniform(belief["low"], belief["high"], count))
        allowed &= rows[-1] >= belief["low"]
    draws = np.array(rows)[:, allowed & (rows[2] < rows[1])]
    if not draws.size:
        raise KeyProblem("prior", "leaves no room for 0 < lambda2 < lambda1; raise lambda1")
    if FAMILIES[prior["family"]] == "log-normal":
        draws[1:3] = np.exp(draws[1:3]) / window ** draws[0]
    draws[4] += draws[3]
    return draws
