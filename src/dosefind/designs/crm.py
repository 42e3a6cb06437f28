"""Settings of the CRM and TITE-CRM. The model and rule are in core/designs/crm.pyx."""

from math import exp, log, sqrt
from typing import Annotated, Literal

from pydantic import Field

from dosefind.core.fit import Fit
from dosefind.core.specs import Parameters
from dosefind.designs.base import Design, listed, need_window
from dosefind.designs.rules import Dropouts, StepFrom
from dosefind.settings.fields import (
    Ascending,
    Count,
    KeyProblem,
    Number,
    OpenProbability,
    Positive,
    Settings,
    per_dose,
)
from dosefind.settings.trial import Trial
from dosefind.terms.events import EVENTS

Skeleton = Annotated[list[OpenProbability], Ascending]
PriorSd = Annotated[Positive, Field(ge=0.01, le=30)]
USUAL_SD = sqrt(1.34)  # O'Quigley and Shen (1996)


def usual_halfwidth(target: float, doses: int) -> float:
    return min(target, 1 - target) / 4 * min(1, 10 / doses)


class Indifference(Settings):
    """A skeleton calibrated from an indifference interval (Lee and Cheung 2009)."""

    halfwidth: OpenProbability | None = None
    """Doses within this distance of the target count as equally good. Default: a quarter of the
    target, and less beyond ten doses or on a partial order."""
    prior_mtd: Count | None = None
    """The level that is at the target under the prior. Default: the middle one."""

    def skeleton(self, target: float, doses: int, intercept: float | None = None) -> list[float]:
        """Space the doses so that one leaves the interval just as the next one enters it."""
        width = self.halfwidth or usual_halfwidth(target, doses)
        guess = self.prior_mtd or (doses + 1) // 2
        if guess > doses:
            raise KeyProblem("skeleton.prior_mtd", f"must be a level from 1 to {doses}")
        if not width < target < 1 - width:
            raise KeyProblem("skeleton.halfwidth", f"is too wide for a target of {target:g}")

        def label(p: float) -> float:
            return log(p) if intercept is None else log(p / (1 - p)) - intercept

        if label(target + width) >= 0:
            raise KeyProblem("intercept", "must exceed the logit of the target; 3 is usual")
        ratio = label(target + width) / label(target - width)
        labels = [label(target) * ratio ** (level - guess) for level in range(1, doses + 1)]
        odds = [exp(x + (intercept or 0)) for x in labels]
        values = odds if intercept is None else [x / (1 + x) for x in odds]
        return [float(f"{min(max(p, 1e-100), 1 - 1e-9):.12g}") for p in values]


def resolve_skeleton(
    skeleton: list[float] | Indifference, target: float, doses: int, intercept: float | None = None
) -> list[float]:
    if isinstance(skeleton, Indifference):
        return skeleton.skeleton(target, doses, intercept)
    return per_dose("skeleton", skeleton, doses)


class Crm(Design):
    """The continual reassessment method, with the conventions of the R package dfcrm."""

    core = "designs.crm.Crm"
    references = (
        "O'Quigley J, Pepe M, Fisher L (1990). Continual reassessment method: a practical design "
        "for phase 1 clinical trials in cancer. Biometrics 46, 33–48.",
    )

    method: Literal["crm"] = "crm"
    skeleton: Skeleton | Indifference = Indifference()
    """The prior guess of each dose's DLT probability, or how to calibrate one."""
    model: Literal["empiric", "logistic"] = "empiric"
    """The dose-toxicity curve."""
    prior_sd: PriorSd = USUAL_SD
    """The standard deviation of the normal prior on β."""
    intercept: Annotated[Number, Field(ge=-10, le=10)] = 3
    """The fixed intercept of the logistic model."""
    target: OpenProbability | None = None
    """The DLT probability to aim at. Default: the DLT limit."""
    step_from: StepFrom = "last"
    no_escalation_after_dlt: bool = True

    def parameters(self, trial: Trial, sample_size: int) -> Parameters:
        target = self.target or trial.target("dlt")
        intercept = self.intercept if self.model == "logistic" else None
        return {
            "skeleton": resolve_skeleton(self.skeleton, target, trial.levels, intercept),
            "prior_sd": self.prior_sd,
            "intercept": intercept,
            "target": target,
            "weights": None,
        }

    def describe_model(self, trial: Trial, sample_size: int) -> str:
        given = self.parameters(trial, sample_size)
        curve = (
            "p = s^exp(β)"
            if self.model == "empiric"
            else f"logit p = {self.intercept:g} + exp(β)·(logit s − {self.intercept:g})"
        )
        return (
            f"The continual reassessment method models the DLT probability as {curve}, with the "
            f"skeleton s = {listed(given['skeleton'])} and a normal prior on β with mean 0 and "
            f"standard deviation {self.prior_sd:.3g}. The posterior mean of β is plugged in, and "
            f"the dose whose estimate is closest to {given['target']:g} is given, and finally "
            "selected."
        )

    def explain(self, trial: Trial, fit: Fit) -> str | None:
        if not fit.model_dose:
            return None
        target = self.target or trial.target("dlt")
        estimate = fit.estimate[EVENTS.index("dlt"), fit.model_dose - 1]
        return (
            f"the estimated DLT probability at level {trial.label(fit.model_dose)}, "
            f"{estimate:.3f}, is the closest to the target of {target:g}"
        )

    def equations(self, trial: Trial, sample_size: int) -> list[str]:
        given = self.parameters(trial, sample_size)
        curve = r"p_j(\beta) = s_j^{\exp(\beta)}"
        if self.model == "logistic":
            curve = (
                r"\operatorname{logit} p_j(\beta) = a + \exp(\beta) (\operatorname{logit} s_j - a),"
                rf"\quad a = {self.intercept:g}"
            )
        weighted = r"w_i \, " if self.uses_pending else ""
        return [
            rf"{curve} \qquad \text{{for the probability of a DLT at level }} j",
            rf"\beta \sim N(0, {self.prior_sd:.3g}^2)",
            r"L(\beta) = \prod_i p_{j(i)}(\beta)^{y_i} "
            rf"[1 - {weighted}p_{{j(i)}}(\beta)]^{{1 - y_i}}",
            r"\text{where patient } i \text{ had level } j(i), \text{ and } y_i = 1 "
            r"\text{ after a DLT and } 0 \text{ otherwise}",
            *self.weight_equations(),
            r"\text{dose} = \underset{j}{\operatorname{argmin}} \, "
            rf"\left| p_j(\hat{{\beta}}) - {given['target']:g} \right|, "
            r"\qquad \hat{\beta} = E(\beta \mid \text{data})",
        ]

    def weight_equations(self) -> list[str]:
        return []

    def seconds(self, trial: Trial, sample_size: int) -> float:
        return 5e-8 * sample_size * sqrt(sample_size)


class TiteCrm(Crm):
    """The time-to-event CRM, which weights each pending patient by follow-up."""

    uses_pending = True
    references = (
        "Cheung YK, Chappell R (2000). Sequential designs for phase I clinical trials with "
        "late-onset toxicities. Biometrics 56, 1177–1182.",
    )

    method: Literal["tite-crm"] = "tite-crm"  # type: ignore[assignment]
    weights: Literal["linear", "adaptive"] = "linear"
    """A pending patient's weight: the share of the window seen, or one that follows the DLT times
    seen so far."""
    no_escalation_after_dlt: bool = False
    dropouts: Dropouts = "censor"

    def parameters(self, trial: Trial, sample_size: int) -> Parameters:
        need_window(trial, "dlt")
        return super().parameters(trial, sample_size) | {"weights": self.weights}

    def describe_model(self, trial: Trial, sample_size: int) -> str:
        return super().describe_model(trial, sample_size) + (
            f" Patients with no DLT so far count with {self.weights} weights that grow with "
            "follow-up, so accrual need not pause."
        )

    def weight_equations(self) -> list[str]:
        followed = r"\qquad \text{after the follow-up } u_i \text{ in a window of length } T"
        if self.weights == "linear":
            return [rf"w_i = \min(u_i / T, 1) {followed}"]
        return [
            r"w_i = \frac{1}{z + 1} \left( k + \frac{u_i - t_k}{t_{k + 1} - t_k} \right) "
            + followed,
            r"\text{where } t_k \le u_i < t_{k + 1}, \text{ among the } z \text{ DLT times in "
            r"order, with } t_0 = 0 \text{ and } t_{z + 1} = T",
        ]

    def seconds(self, trial: Trial, sample_size: int) -> float:
        return 2e-7 * sample_size * sqrt(sample_size)
