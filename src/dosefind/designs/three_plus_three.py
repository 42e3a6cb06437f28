"""Settings of the 3+3 design. The rule is in core/designs/three_plus_three.pyx."""

from typing import Literal

from dosefind.core.fit import Fit
from dosefind.core.specs import Parameters
from dosefind.designs.base import Design
from dosefind.designs.rules import SelectFrom
from dosefind.designs.toxic_levels import lowest_too_toxic
from dosefind.settings.fields import KeyProblem
from dosefind.settings.trial import Trial
from dosefind.terms.events import EVENTS


class ThreePlusThree(Design):
    """The 3+3 design. It ends by its own rule, whatever the study's sample size."""

    core = "designs.three_plus_three.ThreePlusThree"
    references = (
        "Storer BE (1989). Design and analysis of phase I clinical trials. Biometrics 45, 925–937.",
    )

    method: Literal["three-plus-three"] = "three-plus-three"
    de_escalate: bool = False
    """Require six patients at the MTD, and move down if it then proves too toxic."""
    cohort_size: Literal[3] = 3
    """Always 3, whatever the trial's."""
    dropouts: Literal["replace", "failure"] = "replace"
    """The rule needs full cohorts, so a dropout is replaced or counts as a DLT."""
    select_from: SelectFrom = "tried"

    def parameters(self, trial: Trial, sample_size: int) -> Parameters:
        if self.cohort_sizes:
            raise KeyProblem("cohort_sizes", "the rule needs cohorts of 3; use titration instead")
        return {"de_escalate": self.de_escalate}

    def explain(self, trial: Trial, fit: Fit) -> str | None:
        if not fit.current:
            return None
        event, dose = EVENTS.index("dlt"), fit.current - 1
        dlts, known = fit.yes[event, dose], fit.yes[event, dose] + fit.no[event, dose]
        said = (
            f"level {trial.label(fit.current)} has {dlts} of {known} evaluable patients with a "
            "DLT; a dose passes with 0 of 3 or at most 1 of 6, and is too toxic with 2"
        )
        return "; ".join(filter(None, [said, lowest_too_toxic(trial, fit)]))

    def most_patients(self, trial: Trial, sample_size: int) -> int:
        return 6 * trial.levels

    def notes(self, trial: Trial, sample_size: int) -> list[tuple[str, list[list[str]]]]:
        rows = [
            ["Patients at the dose", "Escalate if DLTs ≤", "Add three if DLTs =", "Too toxic if ≥"],
            ["3", "0", "1", "2"],
            ["6", "1", "–", "2"],
        ]
        return [("Decision table", rows)]

    def describe_model(self, trial: Trial, sample_size: int) -> str:
        ending = (
            "It must have had six patients with at most one DLT: if it has had three, three more "
            "are treated, and if it then proves too toxic the same applies to the dose below."
            if self.de_escalate
            else "No further patients are treated at a dose that has passed."
        )
        return (
            "The 3+3 design escalates one level after no DLT in three patients. After one DLT, "
            "three more patients have the dose, and escalation continues if none of them has a "
            "DLT. A dose with two or more DLTs is too toxic. The maximum tolerated dose is the "
            "level below it, or the highest level if none is too toxic. " + ending
        )

    def seconds(self, trial: Trial, sample_size: int) -> float:
        return 4e-7 * trial.levels
