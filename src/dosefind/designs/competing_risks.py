"""Settings of Zhang's design. The rule is in core/designs/competing_risks.pyx."""

from statistics import NormalDist
from typing import Annotated, Literal

import numpy as np
from pydantic import Field

from dosefind.core.specs import Parameters
from dosefind.designs.base import Design, need_window
from dosefind.designs.rules import Dropouts
from dosefind.settings.fields import Count, KeyProblem, OpenProbability, OrNone, Positive
from dosefind.settings.trial import DAYS, Trial, Utilities

Handling = Literal["data-augmentation", "observed-only", "one-level-down", "full-follow-up"]
LEAST_LIMIT = 0.001
PRIORS = {
    "uniform": "uniform on (−5, 5), and each β uniform on (0, 5)",
    "normal-gamma": "normal with mean 0 and standard deviation 5, and each β gamma with shape 1 "
    "and rate 0.2",
}


class CompetingRisks(Design):
    """A phase I/II design in which late-onset progression and DLT are competing risks."""

    core = "designs.competing_risks.CompetingRisks"
    uses_pending = True
    default_cohort_size = 3
    default_together = "always"
    references = (
        "Zhang Y, Cao S, Zhang C, Jin IH, Zang Y (2020). A Bayesian adaptive phase I/II clinical "
        "trial design with late-onset competing risk outcomes. Biometrics, doi:10.1111/biom.13347.",
    )

    method: Literal["competing-risks"] = "competing-risks"
    pending: Handling = "data-augmentation"
    """What to do about pending patients: use their follow-up, leave them out, leave them out and
    give one level below the best dose, or wait for them."""
    utilities: Utilities = Utilities()
    """The worth of each outcome."""
    progression_cutoff: OpenProbability = 0.95
    """A dose is inadmissible once it exceeds the progression limit with this probability."""
    dlt_cutoff: OpenProbability = 0.95
    """A dose is inadmissible once it exceeds the DLT limit with this probability."""
    prior: Literal["uniform", "normal-gamma"] = "uniform"
    """α ~ U(−5, 5) and β ~ U(0, 5), or α ~ N(0, 5²) and β ~ Gamma(1, 0.2)."""
    pieces: Annotated[Count, Field(le=365)] = 3
    """The equal pieces of the window, in each of which the hazards are constant."""
    hazard_prior_time: Annotated[Positive, Field(ge=1e-6, le=1e6)] | None = None
    """The rate of each hazard's gamma prior: the follow-up that it is worth. Default: half a
    month."""
    explore: bool = True
    """At the highest dose tried, escalate whenever the next dose passes the DLT criterion."""
    hold_if_pending: Annotated[OpenProbability | None, OrNone] = 0.5
    """With data augmentation, repeat the dose while more than this share of the patients are
    pending."""
    computation: Literal["exact", "sampler"] = "exact"
    """Integrate the posterior, or run the paper's data-augmentation sampler."""
    draws: Annotated[Count, Field(ge=1000, le=10_000_000)] = 8000
    """The sampler's draws in each simulated fit, after warm-up."""
    dropouts: Dropouts = "censor"

    def outcomes(self, available: tuple[str, ...]) -> tuple[str, ...]:
        return ("dlt", "progression")

    def default_wait_for(self, outcomes: tuple[str, ...]) -> tuple[str, ...]:
        return outcomes if self.pending == "full-follow-up" else ()

    def _hazard_prior_time(self, trial: Trial) -> float:
        return self.hazard_prior_time or DAYS["month"] / DAYS[trial.time_unit] / 2

    def _check(self, trial: Trial) -> None:
        need_window(trial, "dlt", "progression")
        if trial.window("dlt") != trial.window("progression"):
            raise ValueError(
                "progression and dlt compete in one window; give both the same in trial.windows"
            )
        for outcome in self.outcomes(()):
            if trial.limit(outcome) < LEAST_LIMIT:
                raise ValueError(
                    f"no dose could be admissible; set trial.limits.{outcome} to at least "
                    f"{LEAST_LIMIT}"
                )
        if self.utilities.none <= max(self.utilities.progression, self.utilities.dlt):
            raise KeyProblem(
                "utilities", "no event is the best outcome; give `none` the highest utility"
            )

    def parameters(self, trial: Trial, sample_size: int) -> Parameters:
        self._check(trial)
        augments = self.pending == "data-augmentation"
        return {
            "model": {
                "prior": self.prior,
                "pieces": self.pieces,
                "prior_time": self._hazard_prior_time(trial),
            },
            "exact": self.computation == "exact",
            "draws": self.draws,
            "utilities": [self.utilities.none, self.utilities.progression, self.utilities.dlt],
            "cutoffs": [self.progression_cutoff, self.dlt_cutoff],
            "uses_pending": augments or self.pending == "full-follow-up",
            "steps_down": self.pending == "one-level-down",
            "explores": self.explore,
            "hold_above": (augments and self.hold_if_pending) or 1,
        }

    def notes(self, trial: Trial, sample_size: int) -> list[tuple[str, list[list[str]]]]:
        u = (np.arange(200) + 0.5) / 200
        alpha, beta = 10 * u - 5, 5 * u
        if self.prior == "normal-gamma":
            alpha, beta = np.array([NormalDist(0, 5).inv_cdf(x) for x in u]), -5 * np.log(u)
        eta = alpha[:, None, None] + beta[:, None] * np.arange(trial.levels)
        p = (1 + np.tanh(eta.reshape(-1, trial.levels) / 2)) / 2
        # The two regressions are independent and alike, so the moments of a product multiply.
        yes, no = (np.array([x.mean(axis=0), (x * x).mean(axis=0)]) for x in (p, 1 - p))
        rows = [["dose", *trial.labels]]
        for name, (mean, square) in {"none": no * yes, "progression": no * no, "DLT": yes}.items():
            sd = np.sqrt(np.maximum(square - mean**2, 0))
            rows.append([name, *map("{:.1f} ({:.1f})".format, 100 * mean, 100 * sd)])
        return [("What the prior implies, in percent: mean (standard deviation)", rows)]

    def describe_model(self, trial: Trial, sample_size: int) -> str:
        worth = self.utilities
        said = (
            "Each patient has no event, progression first or a DLT first. In a continuation-ratio "
            "model, the log odds of a DLT at the jth lowest dose are α2 + β2·(j − 1), and those of "
            "no event in a patient without a DLT are α1 + β1·(j − 1). A priori each α is "
            f"{PRIORS[self.prior]}. A dose is admissible while the posterior probability that its "
            f"progression rate exceeds {trial.limit('progression'):g} is below "
            f"{self.progression_cutoff:g}, and the probability that its DLT rate exceeds "
            f"{trial.limit('dlt'):g} is below {self.dlt_cutoff:g}. The utilities are "
            f"{worth.none:g} for no event, {worth.progression:g} for progression and "
            f"{worth.dlt:g} for a DLT. The best dose is the admissible one with the highest "
            "posterior mean utility. It is given to the next cohort, and finally selected. If no "
            "dose is admissible, the trial stops and none is selected. "
        )
        if self.explore:
            said += (
                "Before either, a cohort at the highest dose tried is followed by one at the next "
                "dose whenever that dose meets the DLT criterion. "
            )
        return said + self._describe_pending(trial)

    def _describe_pending(self, trial: Trial) -> str:
        left_out = "Patients whose outcome is not known are left out of the analysis."
        if self.pending == "observed-only":
            return left_out
        if self.pending == "one-level-down":
            return left_out + " While any is pending, the best dose is lowered by one level."
        said = (
            "Patients whose outcome is not known contribute their follow-up, through "
            f"cause-specific hazards that are constant in each of {self.pieces} equal pieces of "
            "the window. Each hazard has a gamma prior that is centred on uniform event times and "
            f"worth {trial.span(self._hazard_prior_time(trial))} of follow-up."
        )
        if self.pending == "data-augmentation" and self.hold_if_pending:
            said += (
                f" While more than {100 * self.hold_if_pending:g}% of the patients are pending, "
                "the dose is repeated whether or not it is admissible."
            )
        return said

    def equations(self, trial: Trial, sample_size: int) -> list[str]:
        worth = self.utilities
        lines = [
            r"\operatorname{logit} q = \alpha_1 + \beta_1 (j - 1), \qquad "
            r"\operatorname{logit} p = \alpha_2 + \beta_2 (j - 1) \qquad "
            r"\text{at the } j \text{th lowest dose}",
            r"\pi_{\text{none}} = (1 - p) q, \qquad \pi_{\text{progression}} = (1 - p) (1 - q), "
            r"\qquad \pi_{\text{DLT}} = p",
            rf"\text{{utility}} = {worth.none:g} \, \pi_{{\text{{none}}}} "
            rf"{worth.progression:+g} \, \pi_{{\text{{progression}}}} "
            rf"{worth.dlt:+g} \, \pi_{{\text{{DLT}}}}",
            rf"\text{{admissible if }} P(\pi_{{\text{{progression}}}} > "
            rf"{trial.limit('progression'):g} \mid \text{{data}}) < {self.progression_cutoff:g} "
            rf"\text{{ and }} P(\pi_{{\text{{DLT}}}} > {trial.limit('dlt'):g} "
            rf"\mid \text{{data}}) < {self.dlt_cutoff:g}",
        ]
        if self.pending in ("data-augmentation", "full-follow-up"):
            lines += [
                r"P(\text{no event by the time } v) = \pi_{\text{none}} + (1 - \pi_{\text{none}}) "
                r"\exp \left( -\sum_{k = 1}^K (\lambda_{1k} + \lambda_{2k}) v_k \right)",
                r"\text{where } v_k \text{ is the time spent in piece } k \text{ of the window } T",
                r"\lambda_{1k}, \lambda_{2k} \sim \operatorname{Gamma}(b \, m_k, b), \qquad "
                r"m_k = \frac{K}{T (K - k + 0.5)}, \qquad "
                rf"K = {self.pieces}, \qquad b = {self._hazard_prior_time(trial):.3g}",
            ]
        return lines

    def seconds(self, trial: Trial, sample_size: int) -> float:
        sampling = self.draws * 3e-9 * (10 + 3 * trial.levels + 8 * self.pieces)
        grid = 8e-7 * trial.levels * max(sample_size / 60, 1)
        grid *= 1 if self.prior == "uniform" else 2.5
        if self.pending == "data-augmentation":
            within_window = min(trial.window("dlt") / trial.accrual.mean_gap, sample_size, 50)
            grid *= 2 ** (within_window / 4)
        each = min(grid, sampling) if self.computation == "exact" else sampling
        return float(each * (sample_size / (trial.cohort_size or 1) + 1))
