"""Settings of the CRM with multiple constraints.

The model and rule are in core/designs/crm_mc.pyx.
"""

from math import ceil, sqrt
from typing import Literal

from dosefind.core.specs import Parameters
from dosefind.designs.base import Design, listed, need_window
from dosefind.designs.crm import USUAL_SD, Indifference, PriorSd, Skeleton, resolve_skeleton
from dosefind.designs.rules import NAMES, Dropouts
from dosefind.settings.fields import OpenProbability
from dosefind.settings.trial import Trial
from dosefind.terms.events import outcomes_of


class CrmMc(Design):
    """The CRM with one limit on DLTs and another on moderate toxicities or worse."""

    core = "designs.crm_mc.CrmMc"
    references = (
        "Lee SM, Cheng B, Cheung YK (2011). Continual reassessment method with multiple toxicity "
        "constraints. Biostatistics 12, 386–398.",
    )

    method: Literal["crm-mc"] = "crm-mc"
    events: Literal["reduction", "interruption", "reduction-or-interruption"] = "reduction"
    """What counts as a moderate toxicity."""
    any_limit: OpenProbability | None = None
    """The limit on a moderate toxicity or a DLT. Default: the trial's limit for the moderate
    event, which is the reduction if both count."""
    skeleton: Skeleton | Indifference | None = None
    """The prior guess of each dose's probability of a moderate toxicity or a DLT, or how to
    calibrate one. Default: the authors' calibration, extended to the number of doses."""
    prior_sd: PriorSd = USUAL_SD
    """The standard deviation of the normal priors on β and γ."""

    def outcomes(self, available: tuple[str, ...]) -> tuple[str, ...]:
        return outcomes_of(self.events)

    def parameters(self, trial: Trial, sample_size: int) -> Parameters:
        any_limit = self.any_limit or trial.target(self.outcomes(())[1])
        at_limits = min(any_limit, sqrt(trial.target("dlt")))  # the label when β = γ = 0
        if self.skeleton is None:
            width, guess = 0.06 * min(1, 10 / trial.levels), ceil(0.4 * trial.levels)
            skeleton = Indifference(halfwidth=width, prior_mtd=guess).skeleton(0.25, trial.levels)
        else:
            skeleton = resolve_skeleton(self.skeleton, at_limits, trial.levels)
        return {
            "skeleton": skeleton,
            "prior_sd": self.prior_sd,
            "any_limit": any_limit,
            "weighted": self.uses_pending,
        }

    def describe_model(self, trial: Trial, sample_size: int) -> str:
        given = self.parameters(trial, sample_size)
        moderate = ", a ".join(NAMES[event] for event in self.outcomes(())[1:])
        return (
            "The continual reassessment method with multiple constraints models the probability "
            f"of a {moderate} or a DLT as d^exp(β), and that of a DLT as d^(exp(β) + exp(γ)), with "
            f"the dose labels d = {listed(given['skeleton'])} and independent normal priors on β "
            f"and γ with mean 0 and standard deviation {self.prior_sd:.3g}. The first curve is "
            f"solved for the label at which it is {given['any_limit']:g}, and the second for the "
            f"label at which it is {trial.limit('dlt'):g}. The dose whose label is nearest to the "
            "smaller of the two posterior medians is given, and finally selected."
        )

    def equations(self, trial: Trial, sample_size: int) -> list[str]:
        any_limit = self.parameters(trial, sample_size)["any_limit"]
        w = r"w_i \, " if self.uses_pending else ""
        weights = [
            r"w_i = \text{the share of the window for which patient } i \text{ has been followed}"
        ]
        return [
            r"F_1(d) = d^{\exp(\beta)} \qquad \text{for a moderate toxicity or a DLT}",
            r"F_2(d) = d^{\exp(\beta) + \exp(\gamma)} \qquad \text{for a DLT}",
            rf"\beta, \gamma \sim N(0, {self.prior_sd:.3g}^2)",
            rf"L_i = \begin{{cases}} 1 - {w}F_1(d_i) & \text{{with no toxicity}} \\ "
            rf"F_1(d_i) - {w}F_2(d_i) & \text{{with a moderate toxicity only}} \\ "
            r"F_2(d_i) & \text{with a DLT} \end{cases}",
            *(weights if self.uses_pending else []),
            rf"F_1(\theta_1) = {any_limit:g}, \qquad F_2(\theta_2) = {trial.limit('dlt'):g}",
            r"\text{dose} = \underset{j}{\operatorname{argmin}} \, "
            r"\left| d_j - \min(\hat{\theta}_1, \hat{\theta}_2) \right| "
            r"\qquad \text{with posterior medians}",
        ]

    def seconds(self, trial: Trial, sample_size: int) -> float:
        return 4e-6 * sample_size


class TiteCrmMc(CrmMc):
    """The time-to-event form, which weights each pending patient by follow-up."""

    uses_pending = True
    references = (
        "Lee SM, Ursino M, Cheung YK, Zohar S (2019). Dose-finding designs for cumulative "
        "toxicities using multiple constraints. Biostatistics 20, 17–29.",
    )

    method: Literal["tite-crm-mc"] = "tite-crm-mc"  # type: ignore[assignment]
    dropouts: Dropouts = "censor"

    def parameters(self, trial: Trial, sample_size: int) -> Parameters:
        need_window(trial, *self.outcomes(()))
        return super().parameters(trial, sample_size)

    def describe_model(self, trial: Trial, sample_size: int) -> str:
        return super().describe_model(trial, sample_size) + (
            " Patients with no DLT so far are weighted by the share of the window for which they "
            "have been followed, so accrual need not pause."
        )

    def seconds(self, trial: Trial, sample_size: int) -> float:
        return 9e-7 * sample_size * sqrt(sample_size)
