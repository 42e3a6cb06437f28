"""Settings of the rolling six design. The rule is in core/designs/rolling_six.pyx."""

from typing import Literal

from dosefind.core.fit import Fit
from dosefind.core.specs import Parameters
from dosefind.designs.base import Design, StoppingRule
from dosefind.designs.interval.base import Note, counts_at, dlts_in
from dosefind.designs.rules import SelectFrom
from dosefind.designs.toxic_levels import lowest_too_toxic
from dosefind.settings.fields import KeyProblem
from dosefind.settings.trial import Trial


class RollingSix(Design):
    """The rolling six design. It ends by its own rule, whatever the study's sample size."""

    core = "designs.rolling_six.RollingSix"
    uses_pending = True
    suspends = True
    references = (
        "Skolnik JM, Barrett JS, Jayaraman B, Patel D, Adamson PC (2008). Shortening the timeline "
        "of pediatric phase I trials: the rolling six design. Journal of Clinical Oncology 26, "
        "190–195.",
    )

    method: Literal["rolling-six"] = "rolling-six"
    cohort_size: Literal[1] = 1
    """Always 1, whatever the trial's: each patient is given a dose on arrival."""
    dropouts: Literal["replace", "failure"] = "replace"
    """The rule needs evaluable patients, so a dropout is replaced or counts as a DLT."""
    select_from: SelectFrom = "tried"

    def parameters(self, trial: Trial, sample_size: int) -> Parameters:
        if self.cohort_sizes:
            raise KeyProblem("cohort_sizes", "the rule takes one patient at a time; remove it")
        return {}

    def most_patients(self, trial: Trial, sample_size: int) -> int:
        return 6 * trial.levels

    def de_escalation_rate(self, trial: Trial) -> float:
        """The observed DLT rate above which a dose closes to backfill: just under a third."""
        return 0.33

    def explain(self, trial: Trial, fit: Fit) -> str | None:
        level = fit.dose if fit.action == "finished" else fit.current
        if not level:
            return lowest_too_toxic(trial, fit)
        dlts, known = counts_at(fit, level)
        said = (
            f"level {trial.label(level)} has {dlts_in(dlts, known)} evaluated; a dose takes up to "
            "6 patients, passes when all of 3 or more, or 5 of 6, are free of DLT, and is too "
            "toxic with 2 DLTs"
        )
        return "; ".join(filter(None, [said, lowest_too_toxic(trial, fit)]))

    def stopping_rules(self, trial: Trial, fit: Fit) -> list[StoppingRule]:
        left = [level for level, admissible in enumerate(fit.admissible, 1) if admissible]
        state = "no dose is left"
        if left:
            state = (
                f"level {trial.label(left[-1])} has {dlts_in(*counts_at(fit, left[-1]))} evaluated"
            )
        rule = "The highest dose that is not too toxic has had six patients, five free of DLT"
        return [StoppingRule(rule, state, fit.reason == "rule_complete")]

    def notes(self, trial: Trial, sample_size: int) -> list[Note]:
        rows = [
            ["Patients at the dose", "DLTs", "Pending", "Next patient", "With no higher dose left"],
            ["1 or 2", "0 or 1", "any", "Stay", "Stay"],
            ["3 to 5", "0", "0", "Escalate", "Stay"],
            ["3 to 5", "0", "≥ 1", "Stay", "Stay"],
            ["3 to 5", "1", "any", "Stay", "Stay"],
            ["6", "0", "0 or 1", "Escalate", "This is the MTD"],
            ["6", "0", "≥ 2", "Suspend", "Suspend"],
            ["6", "1", "0", "Escalate", "This is the MTD"],
            ["6", "1", "≥ 1", "Suspend", "Suspend"],
            ["2 to 6", "≥ 2", "any", "De-escalate", "De-escalate"],
        ]
        return [("Decision table", rows)]

    def describe_model(self, trial: Trial, sample_size: int) -> str:
        return (
            "The rolling six design gives each patient a dose on arrival, and treats up to six at "
            "a dose. It escalates one level when three or more patients have had the current dose "
            "and all are evaluated and free of DLT, or when five of six are. A dose with two or "
            "more DLTs is too toxic, with all above it, and the next patient has the level below. "
            "Otherwise the dose is repeated until six have had it, and accrual is then suspended "
            "until their outcomes decide. The highest dose that is not too toxic is filled to six "
            "patients, and is the maximum tolerated dose if at most one has a DLT."
        )

    def seconds(self, trial: Trial, sample_size: int) -> float:
        return 1e-6 * trial.levels
