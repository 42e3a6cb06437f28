"""Settings of EffTox.

The model is in core/models/logistic.pyx, the rule in core/designs/efftox.pyx.
"""

from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from dosefind.core.specs import Parameters
from dosefind.designs.efficacy_toxicity import (
    AnyCutoff,
    AssignFrom,
    Cutoff,
    DoseScale,
    Draws,
    EfficacyToxicity,
    Escalation,
    PriorSd,
)
from dosefind.designs.rules import NAMES
from dosefind.settings.fields import (
    KeyProblem,
    Number,
    OpenProbability,
    OrNone,
    Probability,
    Settings,
)
from dosefind.settings.trial import Trial

Normal = tuple[Annotated[Number, Field(ge=-50, le=50)], PriorSd]
TERMS = {"dlt": ("intercept", "slope"), "response": ("intercept", "slope", "quadratic")}


class LogisticPrior(Settings):
    """Normal priors, each as [mean, SD]. The defaults are those of Thall et al. (2014)."""

    dlt_intercept: Normal = (-7.9593, 3.5487)
    """The logit of a DLT at a coded dose of 0."""
    dlt_slope: Normal = (1.5482, 3.5018)
    """Its slope."""
    response_intercept: Normal = (0.7367, 2.5423)
    """The logit of a response at a coded dose of 0."""
    response_slope: Normal = (3.4181, 2.4406)
    """Its slope."""
    response_quadratic: Normal = (0, 0.2)
    """Its coefficient of the squared dose."""
    association: Annotated[Normal | None, OrNone] = (0, 1)
    """ψ. With `none`, DLT and response are independent."""

    def terms(self, event: str) -> dict[str, tuple[float, float]]:
        return {term: getattr(self, f"{event}_{term}") for term in TERMS[event]}


class Contour(Settings):
    """Three equally desirable pairs of probabilities."""

    response_without_dlt: Annotated[Probability, Field(lt=1)] = 0.5
    """The lowest response rate worth having with no DLTs."""
    dlt_with_certain_response: Annotated[Probability, Field(gt=0)] = 0.65
    """The highest DLT rate worth bearing if everyone responds."""
    between: tuple[OpenProbability, OpenProbability] = (0.7, 0.25)
    """A pair as good as those two, as [response, DLT]."""

    @model_validator(mode="after")
    def _lies_between(self) -> Self:
        response, dlt = self.between
        if response <= self.response_without_dlt or dlt >= self.dlt_with_certain_response:
            raise KeyProblem(
                "between",
                f"needs a response above {self.response_without_dlt:g} and a DLT below "
                f"{self.dlt_with_certain_response:g}, in that order",
            )
        return self

    def curvature(self) -> float:
        """The q at which the contour passes through `between`."""
        shortfall = (1 - self.between[0]) / (1 - self.response_without_dlt)
        harm = self.between[1] / self.dlt_with_certain_response
        low, high = 1e-18, 1e18
        for _ in range(60):  # bisection: importing SciPy would take longer than a live fit
            q = (low * high) ** 0.5
            low, high = (q, high) if shortfall**q + harm**q > 1 else (low, q)
        return float(f"{q:.9g}")


class EffTox(EfficacyToxicity):
    """Thall and Cook's design for a binary response and a binary DLT."""

    references = (
        "Thall PF, Cook JD (2004). Dose-finding based on efficacy-toxicity trade-offs. Biometrics "
        "60, 684–693.",
        "Thall PF, Herrick RC, Nguyen HQ, Venier JJ, Norris JC (2014). Effective sample size for "
        "computing prior hyperparameters in Bayesian phase I-II dose-finding. Clinical Trials 11, "
        "657–666.",
    )

    method: Literal["efftox"] = "efftox"
    prior: LogisticPrior = LogisticPrior()
    """The priors. `dosefind check` shows what they imply."""
    contour: Annotated[Contour | None, OrNone] = Contour()
    """The trade-off contour. With `none`, the best dose is the most efficacious."""
    efficacy_cutoff: AnyCutoff = Cutoff(start=0.1)
    safety_cutoff: AnyCutoff = Cutoff(start=0.1)
    escalation_cutoff: Escalation = None
    assign_from: AssignFrom = "next-if-safe"
    dose_scale: DoseScale = "centred-log"
    draws: Draws = 512

    def parameters(self, trial: Trial, sample_size: int) -> Parameters:
        margins = {event: self.regression(trial, event, self.prior.terms(event)) for event in TERMS}
        contour, association = self.contour, self.prior.association
        return self.rule_parameters(trial) | {
            "logistic": margins | {"association": association and list(association)},
            "contour": contour
            and [
                contour.response_without_dlt,
                contour.dlt_with_certain_response,
                contour.curvature(),
            ],
        }

    def notes(self, trial: Trial, sample_size: int) -> list[tuple[str, list[list[str]]]]:
        rows = [["dose", *trial.labels]]
        for event in TERMS:
            model = self.regression(trial, event, self.prior.terms(event))
            p = 0.5 + np.tanh(_prior_draws(model) @ np.transpose(model["terms"]) / 2) / 2
            quantiles = 100 * np.quantile(p, [0.05, 0.95], axis=0)
            figures = zip(100 * p.mean(axis=0), *quantiles, strict=True)
            rows.append([NAMES[event], *("{:.0f} ({:.0f}–{:.0f})".format(*x) for x in figures)])
        return [("What the prior implies, in percent: mean (90% interval)", rows)]

    def describe_model(self, trial: Trial, sample_size: int) -> str:
        priors = ", ".join(
            f"{name.replace('_', ' ').replace('dlt', 'DLT')} {prior[0]:g} ({prior[1]:g})"
            for name, prior in self.prior
            if prior
        )
        linked = "linked by a Gumbel model" if self.prior.association else "independent"
        utility = "posterior mean response rate"
        if contour := self.contour:
            utility = (
                "desirability of its posterior mean rates, by the contour through the (response, "
                f"DLT) pairs ({contour.response_without_dlt:g}, 0), {contour.between} and "
                f"(1, {contour.dlt_with_certain_response:g})"
            )
        return (
            f"In EffTox, DLT and response are binary and {linked}. The logit of a DLT is linear in "
            f"the dose, and that of a response quadratic. {self.describe_doses(trial)} The priors "
            f"are normal, with means (SDs): {priors}. {self.describe_rule(trial, utility)}"
        )

    def equations(self, trial: Trial, sample_size: int) -> list[str]:
        lines = [
            r"\operatorname{logit} p_T = \mu_T + \beta_T Z",
            r"\operatorname{logit} p_E = \mu_E + \beta_{E1} Z + \beta_{E2} Z^2",
        ]
        joint = (
            r"P(\text{DLT} = a, \text{response} = b) = "
            r"p_T^a (1 - p_T)^{1 - a} p_E^b (1 - p_E)^{1 - b}"
        )
        if self.prior.association:
            joint += r" [1 + \tanh(\psi / 2) (a - p_T) (b - p_E)]"
        utility = r"\hat{p}_E"
        if contour := self.contour:
            shortfall = rf"\frac{{1 - \hat{{p}}_E}}{{1 - {contour.response_without_dlt:g}}}"
            harm = rf"\frac{{\hat{{p}}_T}}{{{contour.dlt_with_certain_response:g}}}"
            utility = (
                rf"1 - \left[ \left( {shortfall} \right)^q + \left( {harm} \right)^q \right]"
                rf"^{{1 / q}}, \qquad q = {contour.curvature():.4g}"
            )
        return [*lines, joint, *self.rule_equations(trial, utility)]

    def seconds(self, trial: Trial, sample_size: int) -> float:
        return self.sweeps(trial, sample_size) * (2.4e-6 if self.prior.association else 1e-6)


def _prior_draws(model: Parameters) -> np.ndarray[Any, np.dtype[np.float64]]:
    from scipy.stats import truncnorm

    mean, sd = np.array(model["mean"]), np.array(model["sd"])
    lowest = np.where(model["positive"], -mean / sd, -np.inf)
    return np.asarray(truncnorm.rvs(lowest, np.inf, mean, sd, (20_000, len(sd)), random_state=0))
