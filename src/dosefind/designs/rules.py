"""The start-up and safety rules that any design can have. They run in core/trial/protocol.pyx."""

from collections.abc import Iterable, Iterator
from typing import Annotated, ClassVar, Literal, Self

from pydantic import model_validator

from dosefind.core.specs import MinimumFollowUp, RuleSpec, SafeguardSpec, TableRow, ToxicityStop
from dosefind.designs.safeguards import AnySafeguards, Safeguards
from dosefind.designs.steps import AnyIncrements, CohortSizes, Titration
from dosefind.settings.fields import Count, KeyProblem, OpenProbability, OrNone, Settings, Time
from dosefind.settings.trial import Trial
from dosefind.terms.events import Outcome

Dropouts = Literal["discard-unless-dlt", "censor", "failure", "discard", "replace"]
StartUp = Literal["none", "until-dlt", "step-back"]
Analysis = Literal["complete", "next-arrival"]
StepFrom = Literal["highest-tried", "last"]
SelectFrom = Literal["all", "tried"]

NAMES = {"dlt": "DLT", "reduction": "dose reduction", "second_reduction": "second dose reduction"}
NAMES |= {"interruption": "dose interruption", "response": "response", "progression": "progression"}


class TooToxic(Settings):
    """When to stop because the lowest dose is too toxic."""

    probability: OpenProbability = 0.9
    """Stop when the lowest dose exceeds `rate` with more than this posterior probability."""
    patients: Count = 3
    """But only once this many patients have had it."""
    rate: OpenProbability | None = None
    """The DLT probability that is tested. Default: the DLT limit."""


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
    uses_pending: ClassVar[bool] = False  # true if the model takes partial follow-up
    start_up_overrides: ClassVar[bool] = False  # true if it may give doses that the model bars

    safeguards: AnySafeguards | None = None
    """Replaces the study's."""
    max_step: Annotated[Count | None, OrNone] = 1
    """The most levels to escalate at once; `none` lets the design skip any number. With
    `increments` the default is `none`. Of two drugs only one rises at a time, unless this is set
    to more than 1 or to `none`."""
    step_from: StepFrom = "highest-tried"
    """Whether `max_step` counts from the highest dose tried or from the last one given."""
    max_step_down: Annotated[Count | None, OrNone] = None
    """The most levels to go down at once, unless the doses within reach are barred."""
    increments: AnyIncrements = None
    """The largest increase on the last dose, as tables. A number stands for one increase at every
    dose: 1 allows doubling."""
    cohort_sizes: CohortSizes | None = None
    """The size of each cohort, as tables. It replaces `cohort_size`."""
    no_escalation_after_dlt: bool = False
    """Never escalate when the last cohort has had a DLT."""
    titration: bool | Titration = False
    """Treat one patient a dose until the first DLT, then fill that dose to a cohort and go on."""
    start_up: StartUp = "none"
    """`until-dlt` escalates one level a cohort until the first DLT. `step-back` then also gives the
    next dose: the same after one DLT, one lower (or a stop) after more."""
    replace_in_start_up: bool = False
    """Replace a start-up patient who drops out before the DLT is assessed, and keep the data."""
    overdose_control: Annotated[OpenProbability | None, OrNone] = None
    """Exclude a dose whose posterior probability of exceeding the DLT limit is above this. For
    the dose-reduction designs, this rule and the next count every limit."""
    stop_if_too_toxic: Annotated[TooToxic | OpenProbability | None, OrNone] = None
    """Stop with no dose when the lowest is too toxic. A number stands for `probability`."""
    stop_at_patients: Annotated[Count | None, OrNone] = None
    """End enrolment when the next dose has already had this many patients."""
    stop_on_stay: Annotated[Count | None, OrNone] = None
    """End enrolment when the current dose has had this many patients and the next cohort would
    stay at it."""
    min_follow_up: Annotated[FollowUp | Time | None, OrNone] = None
    """The follow-up needed before escalating. A number stands for `time`."""
    wait_for: list[Outcome] | None = None
    """The outcomes that must be known before the next cohort. Default: those that the method cannot
    use while they are pending."""
    dropouts: Dropouts = "discard-unless-dlt"
    """What to do when dropout hides an outcome: leave the patient out of the model unless there was
    a DLT, use what was seen (`censor`), count a `failure`, `discard` the patient even after a DLT,
    or `replace` a patient who had none."""
    final_analysis: Analysis = "complete"
    """Select after `complete` follow-up, or when the next patient would have arrived."""
    select_from: SelectFrom = "all"
    """Whether the final dose may be one that nobody has had."""

    @model_validator(mode="after")
    def _one_way_to_start(self) -> Self:
        if self.titration and self.start_up != "none" and "start_up" in self.model_fields_set:
            raise KeyProblem("titration", "gives the first doses, as start_up does; remove one")
        return self

    @property
    def too_toxic(self) -> TooToxic | None:
        rule = self.stop_if_too_toxic
        return TooToxic(probability=rule) if isinstance(rule, float) else rule

    @property
    def follow_up(self) -> FollowUp | None:
        rule = self.min_follow_up
        return FollowUp(time=rule) if isinstance(rule, float) else rule

    @property
    def guards(self) -> Safeguards | None:
        """The safeguards in force."""
        if isinstance(self.safeguards, Safeguards):
            return self.safeguards
        return Safeguards() if self.safeguards == "standard" else None

    @property
    def largest_step(self) -> int | None:
        """`max_step`, whose default gives way to `increments`."""
        return self.max_step if "max_step" in self.model_fields_set or not self.increments else None

    def raises_one_drug(self, trial: Trial) -> bool:
        """Whether a move may raise only one of two drugs. Only the study can allow more."""
        is_two_drugs = trial.grid is not None and not trial.is_one_drug_in_order
        return is_two_drugs and (self.max_step == 1 or "max_step" not in self.model_fields_set)

    def under(self, safeguards: AnySafeguards | None) -> Self:
        """The design with its study's safeguards, unless it has its own."""
        if self.safeguards is not None or safeguards is None:
            return self
        return self.model_copy(update={"safeguards": safeguards})

    def dlt_limit(self, trial: Trial) -> float | None:
        """What the safeguards test: the trial's limit, or else the design's own target."""
        own = getattr(self, "target", None)
        return own if trial.limits.dlt is None and isinstance(own, float) else trial.limits.dlt

    def standard_safeguards(self, trial: Trial) -> SafeguardSpec:
        """Those that every live decision is checked against."""
        return Safeguards().spec(trial, self.dlt_limit(trial), self.uses_pending)

    def rule_spec(
        self,
        trial: Trial,
        start_dose: int,
        wait_for: Iterable[str],
        start_up_waits_for: Iterable[str],
    ) -> RuleSpec:
        toxic, needed, guards = self.too_toxic, self.follow_up, self.guards
        limit, grid = self.dlt_limit(trial), trial.grid
        if guards and limit is None:
            raise ValueError("the safeguards need a limit for dlt; add it under trial.limits")
        one_size = [TableRow(0, [trial.cohort_size or 1] * trial.levels)]
        return RuleSpec(
            start_dose=start_dose,
            start_up="titration" if self.titration else self.start_up,
            start_up_path=self.way_up(trial, start_dose),
            start_up_heeds_design=bool(self.titration) or not self.start_up_overrides,
            replace_in_start_up=self.replace_in_start_up,
            wait_for=sorted(set(wait_for)),
            start_up_waits_for=sorted(set(start_up_waits_for)),
            max_step=self.largest_step,
            step_from=self.step_from,
            max_step_down=self.max_step_down,
            increments=self.increments.reach(trial) if self.increments else [],
            cohort_sizes=self.cohort_sizes.sizes(trial) if self.cohort_sizes else one_size,
            safeguards=guards.spec(trial, limit, self.uses_pending) if guards else None,
            no_escalation_after_dlt=self.no_escalation_after_dlt,
            overdose_control=self.overdose_control,
            stop_if_too_toxic=(
                ToxicityStop(toxic.probability, toxic.patients, toxic.rate) if toxic else None
            ),
            stop_at_patients=self.stop_at_patients,
            stop_on_stay=self.stop_on_stay,
            min_follow_up=(
                MinimumFollowUp(needed.time, needed.patients, needed.otherwise == "wait")
                if needed
                else None
            ),
            dropouts=self.dropouts,
            final_analysis=self.final_analysis,
            select_from=self.select_from,
            one_drug_reach=grid.one_drug_reach if grid and self.raises_one_drug(trial) else None,
        )

    def way_up(self, trial: Trial, start_dose: int) -> list[int]:
        """The levels that a titration or a start-up climbs through."""
        last = self._titration_ends_at(trial, start_dose)
        way = trial.order.staircase(start_dose, last)
        return [level for level in way if last is None or level <= last]

    def _titration_ends_at(self, trial: Trial, start_dose: int) -> int | None:
        if not isinstance(self.titration, Titration) or self.titration.until_dose is None:
            return None
        last = trial.level_of("titration.until_dose", self.titration.until_dose)
        if last not in trial.order.at_least[start_dose - 1] and trial.start_level:
            where = "is below" if trial.order.is_above(start_dose, last) else "is not above"
            problem = f"{where} the start dose, {trial.dose_name(start_dose)}; raise it"
            raise KeyProblem("titration.until_dose", problem)
        return last

    def describe_rules(self, trial: Trial) -> list[str]:
        """A sentence for each rule in force."""
        guards, limit = self.guards, self.dlt_limit(trial)
        return [
            *self._describe_steps(trial),
            *self._describe_start(trial),
            *self._describe_safety(trial),
            *(guards.describe(trial, limit or 0, self.uses_pending) if guards else ()),
            "There is no escalation from a dose all of whose patients proved unevaluable.",
            _DROPOUTS[self.dropouts],
            _ANALYSES[self.final_analysis],
        ]

    def _describe_steps(self, trial: Trial) -> Iterator[str]:
        base = "last dose given" if self.step_from == "last" else "highest dose tried"
        if self.largest_step:
            yield f"No cohort is treated more than {_levels(self.largest_step)} above the {base}."
        elif not (self.guards and self.guards.no_untried_doses):
            yield "Untried doses may be skipped."
        if self.raises_one_drug(trial):
            yield "Only one drug is raised at a time."
        if self.max_step_down:
            yield (
                f"The dose falls by at most {_levels(self.max_step_down)} at a time, unless the "
                "doses within that reach are barred."
            )
        for tables in (self.increments, self.cohort_sizes):
            if tables:
                yield tables.describe(trial)

    def _describe_start(self, trial: Trial) -> Iterator[str]:
        start = trial.start_level or 1
        way = self.way_up(trial, start)
        if self.titration:
            last = trial.dose_name(way[-1])
            yield (
                "The trial begins with an accelerated titration: one patient has each dose in "
                f"turn, and is followed through the DLT window, until the first DLT or {last}. "
                "That dose is then filled to a cohort."
            )
        elif self.start_up != "none":
            yield "A start-up phase escalates one level a cohort until the first DLT."
        if (self.titration or self.start_up != "none") and not trial.is_one_drug_in_order:
            levels = ", ".join(trial.label(level) for level in way if level >= start)
            yield f"It climbs through the levels {levels}."
        if self.start_up == "step-back" and not self.titration:
            yield (
                "After one DLT in a start-up cohort the dose is repeated; after more it is lowered "
                "one level, or the trial stops if it is the lowest."
            )
        if self.titration or (self.start_up != "none" and not self.start_up_overrides):
            yield "After the first cohort, this phase gives no dose that the design bars as toxic."
        if (self.titration or self.start_up != "none") and self.replace_in_start_up:
            yield "Start-up patients who leave before their DLT assessment are replaced."

    def _describe_safety(self, trial: Trial) -> Iterator[str]:
        if self.no_escalation_after_dlt:
            yield "The dose is not escalated straight after a cohort with a DLT."
        if self.overdose_control:
            yield (
                "A dose is excluded while the posterior probability that it exceeds "
                f"{self.guarded_limit} is above {self.overdose_control:g}."
            )
        if toxic := self.too_toxic:
            yield (
                f"Once {toxic.patients} patients have had the lowest dose, the trial stops with no "
                "dose selected if the posterior probability that this dose exceeds "
                f"{self.guarded_limit} is above {toxic.probability:g}."
            )
        if toxic and toxic.rate:
            yield f"For that test alone, the limit on the DLT probability is {toxic.rate:g}."
        if self.stop_at_patients:
            yield f"Enrolment ends when the next dose has had {self.stop_at_patients} patients."
        if self.stop_on_stay:
            yield (
                f"Enrolment ends when the current dose has had {self.stop_on_stay} patients and "
                "the next cohort would stay at it."
            )
        if needed := self.follow_up:
            until = "accrual pauses" if needed.otherwise == "wait" else "the dose is repeated"
            yield (
                f"Escalation requires that {needed.patients} or more of the patients on the "
                f"current dose have been followed for {trial.span(needed.time)}; until then "
                f"{until}."
            )


def _levels(count: int) -> str:
    return "one level" if count == 1 else f"{count} levels"


_LEAVES = "A patient who drops out before an outcome is known"
_DROPOUTS = {
    "discard-unless-dlt": f"{_LEAVES} is left out of the analysis, unless they had a DLT.",
    "censor": "A patient who drops out contributes what was observed until then.",
    "failure": f"{_LEAVES} counts as a failure on it.",
    "discard": f"{_LEAVES} is left out of the model, but a DLT still counts in every safety rule.",
    "replace": f"{_LEAVES} is replaced, unless they had a DLT.",
}
_ANALYSES = {
    "complete": "The final analysis follows complete follow-up.",
    "next-arrival": "The final analysis uses the follow-up reached when the next patient is due.",
}
