"""Settings shared by the phase I/II designs whose rule is in core/designs/efftox.pyx."""

from math import log, log10
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from dosefind.core.specs import Parameters
from dosefind.designs.base import Design, listed
from dosefind.designs.rules import NAMES
from dosefind.settings.fields import (
    Ascending,
    Count,
    KeyProblem,
    Number,
    OpenProbability,
    OrNone,
    Positive,
    Probability,
    Settings,
    number_for,
    per_dose,
)
from dosefind.settings.trial import Trial


class Cutoff(Settings):
    """A posterior probability that a dose must exceed: `start` + `rise` × the share enrolled."""

    start: Probability
    """The cut-off before anyone is enrolled."""
    rise: Probability = 0
    """What is added by the time that everyone is."""

    @model_validator(mode="after")
    def _can_be_exceeded(self) -> Self:
        if self.start + self.rise >= 1:
            raise ValueError("no dose could exceed it; keep start + rise below 1")
        return self

    def __str__(self) -> str:
        return f"{self.start:g} + {self.rise:g}·n/N" if self.rise else f"{self.start:g}"

    def latex(self) -> str:
        return str(self).replace("·", r" \, ")


AnyCutoff = Annotated[Cutoff, number_for("start", Cutoff)]
Escalation = Annotated[OpenProbability | None, OrNone]
AssignFrom = Literal["tried", "all", "next-if-safe"]
CodedDoses = Annotated[list[Annotated[Number, Field(ge=-10, le=10)]], Ascending]
DoseScale = Literal["amount", "centred-log"] | CodedDoses
Draws = Annotated[Count, Field(ge=128, le=200_000)]
PriorSd = Annotated[Positive, Field(ge=0.001, le=30)]


class EfficacyToxicity(Design):
    """A design that gives the best of the doses that are probably safe and effective."""

    core = "designs.efftox.EffTox"
    default_cohort_size = 3
    start_up_overrides = True  # as in Guo and Yuan's design

    efficacy_cutoff: AnyCutoff
    """An admissible dose exceeds the response limit with more than this posterior probability. A
    number stands for `start`."""
    safety_cutoff: AnyCutoff
    """An admissible dose is below the DLT limit with more than this posterior probability. A number
    stands for `start`."""
    escalation_cutoff: Escalation
    """Escalate, whatever the responses, while the highest dose tried is below the DLT limit with
    more than this posterior probability."""
    assign_from: AssignFrom = "tried"
    """Otherwise give the best admissible dose among those `tried`, or among `all`. `next-if-safe`
    is `all`, except that the lowest untried dose need not look effective."""
    dose_scale: DoseScale = "amount"
    """The doses as the model sees them: each `amount` (divided by a power of ten if the highest is
    not within 0.2 to 5), the `centred-log` of it, or a list."""
    positive_slopes: bool = False
    """Cut the priors of the linear dose effects on DLT and response at zero. The safeguards cut
    that on DLT in any case."""
    draws: Draws
    """The posterior draws in each simulated fit. A fit that ends the trial takes four times as
    many, and a live one far more."""

    @model_validator(mode="after")
    def _can_escalate(self) -> Self:
        if self.assign_from == "tried" and not self.escalation_cutoff and self.start_up == "none":
            raise KeyProblem(
                "assign_from",
                "with `tried`, no new dose would ever be given; set escalation_cutoff or start_up",
            )
        return self

    @property
    def rising(self) -> tuple[str, ...]:
        """The outcomes whose linear dose effect must be positive."""
        if self.positive_slopes:
            return ("dlt", "response")
        return ("dlt",) if self.guards and self.guards.rising_risk else ()

    @property
    def risk_may_fall(self) -> bool:
        return not self.rising

    def outcomes(self, available: tuple[str, ...]) -> tuple[str, ...]:
        return ("dlt", "response")

    def coded_doses(self, trial: Trial) -> list[float]:
        if isinstance(self.dose_scale, list):
            return per_dose("dose_scale", self.dose_scale, trial.levels)
        if self.dose_scale == "centred-log":
            centre = sum(map(log, trial.doses)) / trial.levels
            return [round(log(dose) - centre, 10) + 0.0 for dose in trial.doses]
        highest = trial.doses[-1]
        unit = 1 if 0.2 <= highest <= 5 else 10.0 ** round(log10(highest))
        return [round(dose / unit, 10) for dose in trial.doses]

    def regression(
        self, trial: Trial, event: str, priors: dict[str, tuple[float, float]]
    ) -> Parameters:
        """A regression on dose for the core, from the mean and SD of each term's prior."""
        powers = [("intercept", "slope", "quadratic").index(term) for term in priors]
        return {
            "event": event,
            "names": [f"{event}_{term}" for term in priors],
            "terms": [[x**power for power in powers] for x in self.coded_doses(trial)],
            "mean": [mean for mean, _ in priors.values()],
            "sd": [sd for _, sd in priors.values()],
            "positive": [event in self.rising and power == 1 for power in powers],
        }

    def rule_parameters(self, trial: Trial) -> Parameters:
        """The compiled class's parameters, with no model and with response as the utility."""
        for outcome in self.outcomes(()):
            trial.limit(outcome)
        return {
            "draws": self.draws,
            "efficacy_cutoff": self.efficacy_cutoff.model_dump(),
            "safety_cutoff": self.safety_cutoff.model_dump(),
            "escalation_cutoff": self.escalation_cutoff,
            "assign_from": self.assign_from,
            "dlt_weight": 0,
            "contour": None,
        }

    def describe_doses(self, trial: Trial) -> str:
        said = f"The doses enter the model as Z = {listed(self.coded_doses(trial))}."
        if self.rising:
            outcomes = " and on ".join(NAMES[outcome] for outcome in self.rising)
            said += f" The linear dose effect on {outcomes} is restricted to be positive."
        return said

    def describe_rule(self, trial: Trial, utility: str) -> str:
        said = [
            "A dose is admissible if the posterior probability that its response rate exceeds "
            f"{trial.limit('response'):g} is above {self.efficacy_cutoff}, and the posterior "
            f"probability that its DLT rate is below {trial.limit('dlt'):g} is above "
            f"{self.safety_cutoff}"
            + (", with n of N patients enrolled." if self._cutoffs_rise else ".")
        ]
        if self.assign_from == "next-if-safe":
            said.append("During the trial the lowest untried dose need meet only the second.")
        if self.escalation_cutoff:
            said.append(
                f"If the latter probability exceeds {self.escalation_cutoff:g} at the highest dose "
                "tried, the next cohort gets the next higher dose."
            )
        subject = "Otherwise it" if self.escalation_cutoff else "Each cohort"
        among = {"tried": " among those tried"}
        return " ".join(said) + (
            f" {subject} gets the admissible dose{among.get(self.assign_from, '')} with the "
            f"highest {utility}; if there is none, the trial stops. At the end the best admissible "
            f"dose{among.get(self.select_from, '')} is selected."
        )

    def rule_equations(self, trial: Trial, utility: str) -> list[str]:
        """`utility` is a function of the posterior means of p_E and p_T."""
        return [
            rf"\text{{effective if }} P(p_E > {trial.limit('response'):g} \mid \text{{data}}) > "
            + self.efficacy_cutoff.latex(),
            rf"\text{{safe if }} P(p_T < {trial.limit('dlt'):g} \mid \text{{data}}) > "
            + self.safety_cutoff.latex(),
            rf"\text{{utility}} = {utility}",
            r"\text{where } p_E \text{ is the probability of a response, } p_T "
            r"\text{ that of a DLT, and a hat marks a posterior mean}",
        ]

    @property
    def _cutoffs_rise(self) -> bool:
        return bool(self.efficacy_cutoff.rise or self.safety_cutoff.rise)

    def sweeps(self, trial: Trial, sample_size: int) -> float:
        """About how many sweeps of its samplers a trial takes."""
        return self.draws / 16 * (1.3 * sample_size / (trial.cohort_size or 3) + 5)
