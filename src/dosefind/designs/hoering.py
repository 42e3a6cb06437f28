"""Settings of the reconstruction of Hoering's design. The rule is in core/designs/hoering.pyx."""

from typing import Annotated, Literal

import numpy as np
from pydantic import Field

from dosefind.core.designs.hoering import passing_counts
from dosefind.core.fit import Fit
from dosefind.core.specs import Parameters
from dosefind.designs.three_plus_three import ThreePlusThree
from dosefind.settings.fields import KeyProblem, OpenProbability, Settings
from dosefind.settings.trial import Patients, Trial


class CloseArm(Settings):
    """When an arm of Hoering's design closes for toxicity."""

    dlts: Patients
    """The arm closes, and cannot be selected, as soon as it has had this many DLTs."""
    patients: Patients | None = None
    """Only the DLTs of the arm's first so many patients count. Default: those of the whole arm."""


class Hoering(ThreePlusThree):
    """A 3+3 phase, then randomised arms at the recommended dose and its neighbours."""

    core = "designs.hoering.Hoering"
    start_up_overrides = True  # it bars only the arms of its second phase
    references = (
        "Hoering A, Mitchell A, LeBlanc M, Crowley J (2013). Early phase trial design for "
        "assessing several dose levels for toxicity and efficacy for targeted agents. Clinical "
        "Trials 10, 422–429.",
    )

    method: Literal["hoering"] = "hoering"  # type: ignore[assignment]
    arm_size: Patients | None = None
    """Patients in each arm. Default: a quarter of the sample size."""
    alpha: Annotated[OpenProbability, Field(ge=1e-6, le=0.5)] = 0.05
    """The one-sided level of each arm's exact test against the response limit."""
    close_arm: CloseArm | None = None
    """A stricter screen for toxicity, such as `{dlts: 3, patients: 8}`. Without it, an arm is
    judged only when the trial ends."""

    def outcomes(self, available: tuple[str, ...]) -> tuple[str, ...]:
        return ("dlt", "response")

    def default_wait_for(self, outcomes: tuple[str, ...]) -> tuple[str, ...]:
        return ()  # only the first phase waits, and the core sees to that

    def _arm_size(self, sample_size: int) -> int:
        return self.arm_size or max(sample_size // 4, 1)

    def _watched(self, sample_size: int) -> int:
        """How many of an arm's first patients `close_arm` looks at."""
        return (self.close_arm.patients or self._arm_size(sample_size)) if self.close_arm else 0

    def passing_counts(self, trial: Trial, sample_size: int) -> tuple[int, int]:
        """The most DLTs and the fewest responses with which a full arm passes."""
        dlts, responses = passing_counts(
            self._arm_size(sample_size), trial.limit("dlt"), trial.limit("response"), self.alpha
        )
        return dlts[-1], responses[-1]

    def parameters(self, trial: Trial, sample_size: int) -> Parameters:
        size = self._arm_size(sample_size)
        for key in ("stop_at_patients", "stop_on_stay"):
            if getattr(self, key):
                raise KeyProblem(key, "would leave the arms part full; set arm_size")
        self.passing_counts(trial, sample_size)  # refuses a trial without both limits
        own: Parameters = {"arm_size": size, "alpha": self.alpha}
        if self.close_arm:
            watched, dlts = self._watched(sample_size), self.close_arm.dlts
            if watched > size:
                raise KeyProblem("close_arm", f"an arm has only {size} patients; lower `patients`")
            if dlts > watched:
                problem = f"{watched} patients cannot have {dlts} DLTs; lower `dlts`"
                raise KeyProblem("close_arm", problem)
            own |= {"watched": watched, "closing_dlts": dlts}
        return super().parameters(trial, sample_size) | own

    def explain(self, trial: Trial, fit: Fit) -> str | None:
        in_first_phase = fit.action == "treat" and not np.isfinite(fit.utility).any()
        return (
            super().explain(trial, fit) if in_first_phase and fit.reason != "randomised" else None
        )

    def most_patients(self, trial: Trial, sample_size: int) -> int:
        return 6 * trial.levels + min(3, trial.levels) * self._arm_size(sample_size)

    def notes(self, trial: Trial, sample_size: int) -> list[tuple[str, list[list[str]]]]:
        counts = (self._arm_size(sample_size), *self.passing_counts(trial, sample_size))
        rows = [["Patients", "DLTs ≤", "Responses ≥"], [str(count) for count in counts]]
        notes = [*super().notes(trial, sample_size), ("When an arm passes", rows)]
        if self.close_arm:
            closing = [str(self._watched(sample_size)), str(self.close_arm.dlts)]
            notes.append(("When an arm closes", [["Among its first patients", "DLTs ≥"], closing]))
        return notes

    def describe_model(self, trial: Trial, sample_size: int) -> str:
        dlts, responses = self.passing_counts(trial, sample_size)
        closing = ""
        if self.close_arm:
            closing = (
                f"An arm closes, and cannot pass, as soon as {self.close_arm.dlts} of its first "
                f"{self._watched(sample_size)} patients have had a DLT. "
            )
        return super().describe_model(trial, sample_size) + (
            " Each of these cohorts waits until its DLT outcomes are known. New patients are then "
            f"randomised, with no pause, to arms of {self._arm_size(sample_size)} at that dose and "
            f"at the levels next to it. An arm passes with at most {dlts} DLTs and at least "
            f"{responses} responses, which is an exact test at the one-sided level {self.alpha:g} "
            f"against a response rate of {trial.limit('response'):g}. {closing}The passing arm "
            "with the most responses is selected, the lowest among ties. This is a reconstruction "
            "of the design of Hoering et al. from the account of Wages and Tait (2015)."
        )

    def equations(self, trial: Trial, sample_size: int) -> list[str]:
        return [
            rf"\frac{{t}}{{n}} \le {trial.limit('dlt'):g} \quad \text{{and}} \quad "
            rf"P(X \ge r) < {self.alpha:g}, \qquad "
            rf"X \sim \operatorname{{Binomial}}(n, {trial.limit('response'):g})",
            r"\text{for an arm of } n \text{ patients, with } t \text{ DLTs and } r "
            r"\text{ responses, to pass}",
        ]

    def seconds(self, trial: Trial, sample_size: int) -> float:
        return 5e-9 * self.most_patients(trial, sample_size) ** 2
