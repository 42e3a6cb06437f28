"""Settings of the design of Wages and Tait.

The model and rule are in core/designs/wages_tait.pyx.
"""

from math import ceil, sqrt
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field

from dosefind.core.specs import Parameters
from dosefind.designs.base import Design, listed
from dosefind.designs.crm import USUAL_SD, Indifference, PriorSd, Skeleton, resolve_skeleton
from dosefind.settings.fields import KeyProblem, NonNegative, OpenProbability, per_dose
from dosefind.settings.trial import Trial

MOST_SKELETONS = 500


def dlt_skeleton(doses: int) -> list[float]:
    """The paper's 0.01, 0.08, ..., with smaller steps beyond six doses so that it ends at 0.36."""
    return [round(0.01 + 0.35 * level / max(doses - 1, 5), 12) for level in range(doses)]


def response_skeletons(doses: int) -> list[list[float]]:
    """A peak at each dose from the highest down, then a plateau from each but the highest.

    For five and six doses these are the paper's.
    """
    top, step = (0.7, 0.1) if doses <= 5 else (0.6, 0.5 / (doses - 1))
    levels = range(doses)
    peaks = [[abs(level - node) for level in levels] for node in reversed(levels)]
    plateaus = [[max(node - level, 0) for level in levels] for node in levels[:-1]]
    return [[round(top - step * drop, 12) for drop in row] for row in peaks + plateaus]


def _not_a_switch(value: Any) -> Any:
    if isinstance(value, bool):
        raise ValueError(f"expected a number of patients, not {str(value).lower()}")
    return value


class WagesTait(Design):
    """The phase I/II design for targeted agents, whose response may peak or level off."""

    core = "designs.wages_tait.WagesTait"
    references = (
        "Wages NA, Tait C (2015). Seamless phase I/II adaptive design for oncology trials of "
        "molecularly targeted agents. Journal of Biopharmaceutical Statistics 25, 903–920.",
    )

    method: Literal["wages-tait"] = "wages-tait"
    skeleton: Skeleton | Indifference | None = None
    """The prior guess of each dose's DLT probability, or how to calibrate one. Default: the
    paper's 0.01, 0.08, 0.15 and so on."""
    response_skeletons: (
        Annotated[list[list[OpenProbability]], Field(min_length=1, max_length=MOST_SKELETONS)]
        | None
    ) = None
    """The possible dose-response curves. Default: a peak at each dose from the highest down, then
    a plateau from each dose but the highest."""
    skeleton_weights: list[NonNegative] | None = None
    """The prior weight of each response skeleton. Default: equal."""
    prior_sd: PriorSd = USUAL_SD
    """The standard deviation of the normal priors on β and θ."""
    randomised: Annotated[int, Field(ge=0, le=10**6), BeforeValidator(_not_a_switch)] | None = None
    """How many patients are randomised before the best dose is given. Default: half of them."""
    confidence: Annotated[OpenProbability, Field(ge=0.5, le=0.999999)] = 0.95
    """The level of the two-sided exact intervals that stop the trial."""
    if_none_acceptable: Literal["lowest", "stop"] = "lowest"
    """When every dose's DLT estimate is above the limit, use the lowest dose or stop with none."""

    @property
    def randomises_first_dose(self) -> bool:
        stepwise = self.largest_step or self.increments or self.titration
        guarded = self.guards and self.guards.no_untried_doses
        return self.randomised != 0 and not (stepwise or guarded) and self.start_up == "none"

    def outcomes(self, available: tuple[str, ...]) -> tuple[str, ...]:
        return ("dlt", "response")

    def parameters(self, trial: Trial, sample_size: int) -> Parameters:
        doses = trial.levels
        trial.limit("dlt")
        if self.randomises_first_dose and self.start_dose:
            raise KeyProblem(
                "start_dose", "with max_step: none it is randomised; remove one of them"
            )
        rows = self.response_skeletons or response_skeletons(doses)
        weights = [1.0] * len(rows) if self.skeleton_weights is None else self.skeleton_weights
        if len(weights) != len(rows) or not any(weights):
            problem = f"needs {len(rows)} weights, one for each response skeleton, not all zero"
            raise KeyProblem("skeleton_weights", problem)
        return {
            "skeleton": dlt_skeleton(doses)
            if self.skeleton is None
            else resolve_skeleton(self.skeleton, trial.target("dlt"), doses),
            "response_skeletons": [per_dose("response_skeletons", row, doses) for row in rows],
            "weights": [weight / sum(weights) for weight in weights],
            "prior_sd": self.prior_sd,
            "randomised": ceil(sample_size / 2) if self.randomised is None else self.randomised,
            "confidence": self.confidence,
            "response_floor": trial.limits.response or 0,
            "lowest_as_fallback": self.if_none_acceptable == "lowest",
        }

    def notes(self, trial: Trial, sample_size: int) -> list[tuple[str, list[list[str]]]]:
        given = self.parameters(trial, sample_size)
        header = ["Skeleton", "Prior weight", *(f"Dose {label}" for label in trial.labels)]
        pairs = zip(given["weights"], given["response_skeletons"], strict=True)
        rows = [[str(k), *(f"{x:.3g}" for x in (w, *row))] for k, (w, row) in enumerate(pairs, 1)]
        return [("Response skeletons", [header, *rows])]

    def describe_model(self, trial: Trial, sample_size: int) -> str:
        given = self.parameters(trial, sample_size)
        randomised = min(given["randomised"], sample_size)
        allocation = (
            f"The first {randomised} patients are randomised among the acceptable doses in "
            "proportion to the estimated response probabilities. Later patients get"
            if randomised
            else "Patients get"
        )
        fallback = "the lowest is used" if given["lowest_as_fallback"] else "the trial stops"
        futility = (
            ", or if, after any randomisation, that for the response rate at the current dose lies "
            f"below {given['response_floor']:g}"
            if given["response_floor"]
            else ""
        )
        return (
            "The design of Wages and Tait models the DLT probability as p^exp(β), with the "
            f"skeleton p = {listed(given['skeleton'])}, and the response probability as q^exp(θ), "
            f"where q is whichever of {len(given['weights'])} skeletons has the highest posterior "
            "probability. β and θ have normal priors with mean 0 and standard deviation "
            f"{self.prior_sd:.3g}, and their posterior means are plugged in. A dose is acceptable "
            f"if its estimated DLT probability is at most {trial.limit('dlt'):g}; if none is, "
            f"{fallback}. {allocation} the acceptable dose with the highest estimated response "
            "probability (the lowest such dose on a plateau), which is also the final selection. "
            f"The trial stops with no dose if the exact two-sided {100 * self.confidence:g}% "
            f"interval for the DLT rate at the lowest dose lies above the limit{futility}."
        )

    def equations(self, trial: Trial, sample_size: int) -> list[str]:
        lines = [
            r"P(\text{DLT at level } j) = p_j^{\exp(\beta)}",
            r"P(\text{response at level } j) = q_{jk}^{\exp(\theta)} "
            r"\qquad \text{under the skeleton } k",
            rf"\beta, \theta \sim N(0, {self.prior_sd:.3g}^2)",
            r"P(k \mid \text{data}) \propto \tau_k \int L_k(\theta) f(\theta) \, d\theta",
            r"\text{with the prior weight } \tau_k, \text{ the likelihood } L_k "
            r"\text{ of the responses, and the prior density } f",
            rf"\text{{acceptable if }} p_j^{{\exp(\hat{{\beta}})}} \le {trial.limit('dlt'):g}, "
            r"\qquad \hat{\beta} = E(\beta \mid \text{data})",
        ]
        if self.randomised != 0:
            lines.append(
                r"P(\text{randomised to an acceptable level } j) \propto "
                r"q_{jk}^{\exp(\hat{\theta})}"
            )
        return lines

    def seconds(self, trial: Trial, sample_size: int) -> float:
        return 2e-8 * trial.levels * sample_size * sqrt(sample_size)
