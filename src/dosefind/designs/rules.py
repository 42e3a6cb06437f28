"""The start-up and safety rules that any design can have. They run in core/trial/protocol.pyx."""

from collections.abc import Iterable
from typing import Annotated, ClassVar, Literal

from dosefind.core.specs import MinimumFollowUp, RuleSpec, ToxicityStop
from dosefind.settings.fields import Count, OpenProbability, OrNone, Settings, Time
from dosefind.settings.trial import Trial

Outcome = Literal["dlt", "reduction", "second_reduction", "interruption", "response", "progression"]
Dropouts = Literal["censor", "failure", "discard", "replace"]
StartUp = Literal["none", "until-dlt", "step-back"]
Analysis = Literal["complete", "next-arrival"]
StepFrom = Literal["highest-tried", "last"]
SelectFrom = Literal["all", "tried"]

NAMES = {"dlt": "DLT", "reduction": "dose reduction", "second_reduction": "second dose reduction"}
NAMES |= {"interruption": "dose interruption", "response": "response", "progression": "progression"}


class TooToxic(Settings):
    """When to stop because the lowest dose is too toxic."""

    probability: OpenProbability = 0.9
    """Stop when the lowest dose exceeds the DLT limit with more than this posterior probability."""
    patients: Count = 3
    """But only once this many patients have had it."""


class FollowUp(Settings):
    """The follow-up that a dose needs before anyone is given a higher one."""

    time: Time
    """For how long a patient must have been followed, unless the DLT outcome is known."""
    patients: Count = 1
    """How many patients on the current dose must have been."""
    otherwise: Literal["wait", "stay"] = "wait"
    """Until then, pause accrual or repeat the dose."""


class Rules(Settings):
    """The settings that every design has. A method may change their defaults."""

    guarded_limit: ClassVar[str] = "the DLT limit"  # what the design's p_safe is about

    max_step: Annotated[Count | None, OrNone] = 1
    """The most levels to escalate at once; `none` lets the design skip any number."""
    step_from: StepFrom = "highest-tried"
    """Whether `max_step` counts from the highest dose tried or from the last one given."""
    no_escalation_after_dlt: bool = False
    """Never escalate when the last cohort has had a DLT."""
    start_up: StartUp = "none"
    """`until-dlt` escalates one level a cohort until the first DLT. `step-back` then also gives the
    next dose: the same after one DLT, one lower (or a stop) after more."""
    replace_in_start_up: bool = False
    """Replace a start-up patient who drops out before the DLT is assessed, and keep the data."""
    overdose_control: Annotated[OpenProbability | None, OrNone] = None
    """Exclude a dose whose posterior probability of exceeding the DLT limit is above this. For
    `illness-death`, this rule and the next count every limit."""
    stop_if_too_toxic: Annotated[TooToxic | OpenProbability | None, OrNone] = None
    """Stop with no dose when the lowest is too toxic. A number stands for `probability`."""
    stop_at_patients: Annotated[Count | None, OrNone] = None
    """End enrolment when the next dose has already had this many patients."""
    min_follow_up: Annotated[FollowUp | Time | None, OrNone] = None
    """The follow-up needed before escalating. A number stands for `time`."""
    wait_for: list[Outcome] | None = None
    """The outcomes that must be known before the next cohort. Default: those that the method cannot
    use while they are pending."""
    dropouts: Dropouts = "discard"
    """What to do when dropout hides an outcome: use what was seen (`censor`), count a `failure`,
    `discard` the patient, or discard and `replace`."""
    final_analysis: Analysis = "complete"
    """Select after `complete` follow-up, or when the next patient would have arrived."""
    select_from: SelectFrom = "all"
    """Whether the final dose may be one that nobody has had."""

    @property
    def too_toxic(self) -> TooToxic | None:
        rule = self.stop_if_too_toxic
        return TooToxic(probability=rule) if isinstance(rule, float) else rule

    @property
    def follow_up(self) -> FollowUp | None:
        rule = self.min_follow_up
        return FollowUp(time=rule) if isinstance(rule, float) else rule

    def rule_spec(
        self, start_dose: int, wait_for: Iterable[str], start_up_waits_for: Iterable[str]
    ) -> RuleSpec:
        toxic, needed = self.too_toxic, self.follow_up
        return RuleSpec(
            start_dose=start_dose,
            start_up=self.start_up,
            replace_in_start_up=self.replace_in_start_up,
            wait_for=sorted(set(wait_for)),
            start_up_waits_for=sorted(set(start_up_waits_for)),
            max_step=self.max_step,
            step_from=self.step_from,
            no_escalation_after_dlt=self.no_escalation_after_dlt,
            overdose_control=self.overdose_control,
            stop_if_too_toxic=ToxicityStop(toxic.probability, toxic.patients) if toxic else None,
            stop_at_patients=self.stop_at_patients,
            min_follow_up=(
                MinimumFollowUp(needed.time, needed.patients, needed.otherwise == "wait")
                if needed
                else None
            ),
            dropouts=self.dropouts,
            final_analysis=self.final_analysis,
            select_from=self.select_from,
        )

    def describe_rules(self, trial: Trial) -> list[str]:
        """A sentence for each rule in force."""
        base = "last dose given" if self.step_from == "last" else "highest dose tried"
        levels = "one level" if self.max_step == 1 else f"{self.max_step} levels"
        said = [
            f"No cohort is treated more than {levels} above the {base}."
            if self.max_step
            else "Untried doses may be skipped."
        ]
        if self.start_up != "none":
            said.append("A start-up phase escalates one level a cohort until the first DLT.")
        if self.start_up == "step-back":
            said.append(
                "After one DLT in a start-up cohort the dose is repeated; after more it is lowered "
                "one level, or the trial stops if it is the lowest."
            )
        if self.start_up != "none" and self.replace_in_start_up:
            said.append("Start-up patients who leave before their DLT assessment are replaced.")
        if self.no_escalation_after_dlt:
            said.append("The dose is not escalated straight after a cohort with a DLT.")
        if self.overdose_control:
            said.append(
                "A dose is excluded while the posterior probability that it exceeds "
                f"{self.guarded_limit} is above {self.overdose_control:g}."
            )
        if toxic := self.too_toxic:
            said.append(
                f"Once {toxic.patients} patients have had the lowest dose, the trial stops with no "
                "dose selected if the posterior probability that this dose exceeds "
                f"{self.guarded_limit} is above {toxic.probability:g}."
            )
        if self.stop_at_patients:
            said.append(
                f"Enrolment ends when the next dose has had {self.stop_at_patients} patients."
            )
        if needed := self.follow_up:
            until = "accrual pauses" if needed.otherwise == "wait" else "the dose is repeated"
            said.append(
                f"Escalation requires that {needed.patients} or more of the patients on the "
                f"current dose have been followed for {trial.span(needed.time)}; until then "
                f"{until}."
            )
        return [*said, _DROPOUTS[self.dropouts], _ANALYSES[self.final_analysis]]


_DROPOUTS = {
    "censor": "A patient who drops out contributes what was observed until then.",
    "failure": "A patient who drops out before an outcome is known counts as a failure on it.",
    "discard": "A patient who drops out before an outcome is known is left out of the analysis.",
    "replace": "A patient who drops out before an outcome is known is replaced.",
}
_ANALYSES = {
    "complete": "The final analysis follows complete follow-up.",
    "next-arrival": "The final analysis uses the follow-up reached when the next patient is due.",
}
