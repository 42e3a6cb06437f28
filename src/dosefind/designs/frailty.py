"""Settings of the two shared-frailty designs and their comparator with no dropout model.

The rules are in core/designs/frailty.pyx and tte.pyx.
"""

from typing import Annotated, Literal

from pydantic import Field

from dosefind.core.specs import Parameters
from dosefind.designs.base import need_window
from dosefind.designs.efficacy_toxicity import (
    AnyCutoff,
    Cutoff,
    Draws,
    EfficacyToxicity,
    Escalation,
    PriorSd,
)
from dosefind.designs.rules import Dropouts, SelectFrom, StartUp
from dosefind.settings.fields import Positive, Settings
from dosefind.settings.trial import DAYS, Trial

GammaParameter = Annotated[Positive, Field(ge=0.05, le=1000)]
GUO_YUAN = (
    "Guo B, Yuan Y (2015). A Bayesian dose-finding design for phase I/II clinical trials with "
    "nonignorable dropouts. Statistics in Medicine 34, 1721–1732."
)
THREE_EVENTS = (
    "Guo B, Zang Y, Yuan Y (2015). A Bayesian phase I/II clinical trial design in the presence of "
    "informative dropouts. Statistics and Its Interface 8, 217–226."
)
_FRAILTY = r"\theta \sim N(0, \sigma^2) \qquad \text{for each patient}"


def _hazard(event: str, baseline: str, predictor: str) -> str:
    return rf"h_{{\text{{{event}}}}} = {baseline} \exp({predictor})"


def _within_window(name: str, event: str, *, averaged: bool) -> str:
    survival = rf"\exp(-h_{{\text{{{event}}}}} \, T)"
    survival = rf"E_\theta [{survival}]" if averaged else survival
    return rf"{name} = 1 - {survival} \qquad \text{{for the {event} window }} T"


class RegressionPrior(Settings):
    """The priors of the regressions on dose."""

    coefficient_sd: PriorSd = 10
    """The standard deviation of each coefficient's normal prior, whose mean is 0."""
    baseline_shape: GammaParameter = 0.1
    """The shape of each baseline hazard's gamma prior."""
    baseline_rate: GammaParameter = 0.1
    """Its rate, for hazards per month, whatever the trial's time unit."""

    def __str__(self) -> str:
        return (
            f"Regression coefficients have N(0, {self.coefficient_sd:g}²) priors, and baseline "
            f"hazards, per month, Gamma({self.baseline_shape:g}, {self.baseline_rate:g}) priors."
        )


class FrailtyPrior(RegressionPrior):
    """The priors of the regressions on dose and of the frailty."""

    variance_shape: GammaParameter = 0.1
    """The shape of the inverse gamma prior of the frailty's variance."""
    variance_scale: GammaParameter = 0.1
    """Its scale."""
    largest_loading: Annotated[Positive, Field(ge=0.01, le=20)] = 5
    """Each free loading α is uniform between minus and plus this."""

    def for_core(self, anchor: int) -> Parameters:
        """`anchor` is the place, among the events, of the one whose loading is 1."""
        return {
            "anchor": anchor,
            "variance": [self.variance_shape, self.variance_scale],
            "largest_loading": self.largest_loading,
        }

    def __str__(self) -> str:
        return (
            f"{super().__str__()} σ² has an inverse gamma({self.variance_shape:g}, "
            f"{self.variance_scale:g}) prior, cut at σ = 100, and each α is uniform within "
            f"±{self.largest_loading:g}. Probabilities are averaged over the frailty."
        )


class TimesToEvents(EfficacyToxicity):
    """What the three designs share: exponential regressions on dose, and the start-up."""

    uses_pending = True

    prior: RegressionPrior = RegressionPrior()
    """The priors."""
    start_up: StartUp = "step-back"
    dropouts: Dropouts = "censor"
    select_from: SelectFrom = "tried"

    def vague(self, *terms: str) -> dict[str, tuple[float, float]]:
        return dict.fromkeys(terms, (0, self.prior.coefficient_sd))

    def hazards(self, trial: Trial, *events: str) -> Parameters:
        need_window(trial, *(event for event in events if event != "dropout"))
        linear, quadratic = self.vague("slope"), self.vague("slope", "quadratic")
        return {
            "events": [
                self.regression(trial, event, quadratic if event == "response" else linear)
                for event in events
            ],
            "baseline": [self.prior.baseline_shape, self.prior.baseline_rate],
            "months": DAYS[trial.time_unit] / DAYS["month"],
        }


class FrailtyDropout(TimesToEvents):
    """Guo and Yuan's design: a binary DLT, and times to response and dropout with a frailty."""

    core = "designs.frailty.FrailtyDropout"
    references = (GUO_YUAN,)
    default_together = "always"
    immediate = ("dlt",)

    method: Literal["frailty-dropout"] = "frailty-dropout"
    prior: FrailtyPrior = FrailtyPrior()
    ignored_dropouts: Annotated[int, Field(ge=0, le=100_000)] = 0
    """The paper's c: dropout is modelled once there have been more dropouts than this."""
    efficacy_cutoff: AnyCutoff = Cutoff(start=0.035, rise=0.085)
    safety_cutoff: AnyCutoff = Cutoff(start=0.035, rise=0.095)
    escalation_cutoff: Escalation = 0.5
    positive_slopes: bool = True
    draws: Draws = 384

    def default_wait_for(self, outcomes: tuple[str, ...]) -> tuple[str, ...]:
        return ("dlt",)

    def start_up_waits_for(self, outcomes: tuple[str, ...]) -> tuple[str, ...]:
        return outcomes

    def parameters(self, trial: Trial, sample_size: int) -> Parameters:
        frailty = {
            "frailty": self.prior.for_core(anchor=0),
            "ignored_dropouts": self.ignored_dropouts,
        }
        return self.rule_parameters(trial) | {
            "logistic": {"dlt": self.regression(trial, "dlt", self.vague("intercept", "slope"))},
            "hazards": self.hazards(trial, "response", "dropout") | frailty,
        }

    def describe_model(self, trial: Trial, sample_size: int) -> str:
        followed = "Each start-up cohort is followed until its every outcome is settled. "
        return (
            "The DLT is binary, with logit p = μ + β·Z. The times to response and dropout are "
            "exponential, with hazards λ·exp(θ + β1·Z + β2·Z²) and γ·exp(α·θ + β3·Z). Each "
            "patient's frailty θ ~ N(0, σ²) lets dropout carry information on response; it and the "
            f"dropout model are left out until more than {self.ignored_dropouts} patients have "
            f"dropped out. {self.describe_doses(trial)} {self.prior} "
            + (followed if self.start_up != "none" else "")
            + self.describe_rule(trial, "posterior mean response rate")
        )

    def equations(self, trial: Trial, sample_size: int) -> list[str]:
        return [
            r"\operatorname{logit} p_T = \mu + \beta Z",
            _hazard("response", r"\lambda", r"\theta + \beta_1 Z + \beta_2 Z^2"),
            _hazard("dropout", r"\gamma", r"\alpha \theta + \beta_3 Z"),
            _FRAILTY,
            _within_window("p_E", "response", averaged=True),
            *self.rule_equations(trial, r"\hat{p}_E"),
        ]

    def seconds(self, trial: Trial, sample_size: int) -> float:
        return self.sweeps(trial, sample_size) * (3e-6 + 6e-8 * sample_size)


class Tte(TimesToEvents):
    """Independent times to response and DLT, with dropout as mere censoring."""

    core = "designs.tte.Tte"
    references = (
        "Yuan Y, Yin G (2009). Bayesian dose finding by jointly modelling toxicity and efficacy as "
        "time-to-event outcomes. Applied Statistics 58, 719–736.",
        THREE_EVENTS,
    )
    default_together = "start-up"

    method: Literal["tte"] = "tte"
    trade_off: Positive = 1
    """The utility is P(response) − P(DLT) / `trade_off`: the points of DLT that one more point of
    response is worth."""
    efficacy_cutoff: AnyCutoff = Cutoff(start=0.01, rise=0.07)
    safety_cutoff: AnyCutoff = Cutoff(start=0.29, rise=0.16)
    escalation_cutoff: Escalation = 0.6
    replace_in_start_up: bool = True
    draws: Draws = 512

    def parameters(self, trial: Trial, sample_size: int) -> Parameters:
        return self.rule_parameters(trial) | {
            "hazards": self.hazards(trial, "response", "dlt"),
            "dlt_weight": 1 / self.trade_off,
        }

    def describe_model(self, trial: Trial, sample_size: int) -> str:
        return (
            "The times to response and DLT are independent and exponential, with hazards "
            "λ1·exp(β1·Z + γ·Z²) and λ2·exp(β2·Z). Dropout is taken to say nothing about them. "
            + self.describe_the_rest(trial)
        )

    def describe_the_rest(self, trial: Trial) -> str:
        utility = f"posterior mean of P(response) − P(DLT)/{self.trade_off:g}"
        return f"{self.describe_doses(trial)} {self.prior} {self.describe_rule(trial, utility)}"

    def equations(self, trial: Trial, sample_size: int) -> list[str]:
        return [
            _hazard("response", r"\lambda_1", r"\beta_1 Z + \gamma Z^2"),
            _hazard("DLT", r"\lambda_2", r"\beta_2 Z"),
            *self.further_equations(trial, averaged=False),
        ]

    def further_equations(self, trial: Trial, *, averaged: bool) -> list[str]:
        return [
            _within_window("p_E", "response", averaged=averaged),
            _within_window("p_T", "DLT", averaged=averaged),
            *self.rule_equations(trial, rf"\hat{{p}}_E - \hat{{p}}_T / {self.trade_off:g}"),
        ]

    def seconds(self, trial: Trial, sample_size: int) -> float:
        return self.sweeps(trial, sample_size) * 1.1e-6


class FrailtyThreeEvents(Tte):
    """Times to response, DLT and dropout with a shared frailty."""

    core = "designs.frailty.FrailtyThreeEvents"
    references = (THREE_EVENTS,)  # type: ignore[assignment]

    method: Literal["frailty-three-events"] = "frailty-three-events"  # type: ignore[assignment]
    prior: FrailtyPrior = FrailtyPrior()
    draws: Draws = 448

    def parameters(self, trial: Trial, sample_size: int) -> Parameters:
        hazards = self.hazards(trial, "response", "dlt", "dropout")
        frailty = self.prior.for_core(anchor=2)
        return super().parameters(trial, sample_size) | {"hazards": hazards | {"frailty": frailty}}

    def describe_model(self, trial: Trial, sample_size: int) -> str:
        return (
            "The times to response, DLT and dropout are exponential, with hazards "
            "λ1·exp(α1·θ + β1·Z + γ·Z²), λ2·exp(α2·θ + β2·Z) and λ3·exp(θ + β3·Z). Each patient's "
            "frailty θ ~ N(0, σ²) lets dropout carry information on the other two. "
            + self.describe_the_rest(trial)
        )

    def equations(self, trial: Trial, sample_size: int) -> list[str]:
        return [
            _hazard("response", r"\lambda_1", r"\alpha_1 \theta + \beta_1 Z + \gamma Z^2"),
            _hazard("DLT", r"\lambda_2", r"\alpha_2 \theta + \beta_2 Z"),
            _hazard("dropout", r"\lambda_3", r"\theta + \beta_3 Z"),
            _FRAILTY,
            *self.further_equations(trial, averaged=True),
        ]

    def seconds(self, trial: Trial, sample_size: int) -> float:
        return self.sweeps(trial, sample_size) * (5e-6 + 1e-7 * sample_size)
