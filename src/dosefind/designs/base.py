"""What every design's settings class provides."""

from abc import abstractmethod
from math import ceil
from typing import Annotated, Any, ClassVar, NamedTuple

import numpy as np
from numpy.typing import NDArray
from pydantic import Field, JsonValue

from dosefind.core.engine import fingerprint_of
from dosefind.core.fit import Fit
from dosefind.core.specs import AccrualSpec, DesignSpec, Parameters, PathSpec, RuleSpec, TruthSpec
from dosefind.designs import stages
from dosefind.designs.rules import NAMES, Rules
from dosefind.designs.stages import AnyBackfill, AnyCompare
from dosefind.settings.aim import Aim
from dosefind.settings.fields import KeyProblem
from dosefind.settings.trial import Accrual, Level, Patients, StartDose, Trial
from dosefind.terms.events import OUTCOMES

MOST_CHECKPOINTS = 20
FEW_PENDING = 6  # patients at the final selection, beyond which `close_toxic_doses` is weak


class StoppingRule(NamedTuple):
    rule: str  # in words
    state: str  # in numbers
    met: bool


class Design(Rules):
    """A design as a study file states it.

    A subclass fixes `method`, adds its own settings, and turns them into the parameters of its
    compiled class. A ValueError from `parameters` reaches the user with the design's place in the
    file; a `KeyProblem` also names the key.
    """

    core: ClassVar[str]  # the compiled class, such as "designs.crm.Crm" in dosefind.core
    references: ClassVar[tuple[str, ...]]
    simulation_only: ClassVar[bool] = False  # true if it needs what no real trial can know
    default_cohort_size: ClassVar[int] = 1
    default_together: ClassVar[str] = "never"  # see Accrual.together
    immediate: ClassVar[tuple[str, ...]] = ()  # outcomes for which a file's "no" is final
    takes_partial_order: ClassVar[bool] = False  # true if it runs on a grid, or any such doses
    suspends: ClassVar[bool] = False  # true if a rule of its own pauses accrual
    detail_headings: ClassVar[dict[str, str]] = {}  # for the compiled class's `details`

    method: str
    """Which design."""
    cohort_size: Patients | None = None
    """Replaces the trial's."""
    start_dose: StartDose | None = None
    """Replaces the trial's."""
    path: Annotated[list[Level], Field(min_length=1)] | None = None
    """For two drugs or a `dose_order`: the only doses that this design uses, from low to high and
    named as for `start_dose`. It lets a design for one drug run beside the others."""
    accrual: Accrual | None = None
    """Replaces keys of the trial's."""
    backfill: AnyBackfill = None
    """Give patients who arrive while escalation is paused a lower dose. `true` takes the
    defaults."""
    compare: AnyCompare = None
    """After escalation, randomise between two or more doses. `true` takes the defaults."""
    sweep: dict[str, JsonValue] = {}  # noqa: RUF012
    """Settings to calibrate, each with a list of values to try. Every combination is a candidate,
    up to 1,000. A dot reaches into a section, as in `prior.best_guess`."""

    @abstractmethod
    def parameters(self, trial: Trial, sample_size: int) -> Parameters:
        """The keyword arguments of the compiled class, as JSON data with defaults filled in."""

    @abstractmethod
    def describe_model(self, trial: Trial, sample_size: int) -> str:
        """The model and dose rule, in prose fit for a protocol."""

    @abstractmethod
    def seconds(self, trial: Trial, sample_size: int) -> float:
        """Rough CPU time of one trial. It sizes jobs and never changes a result."""

    def equations(self, trial: Trial, sample_size: int) -> list[str]:
        """The model's equations in LaTeX, one to a line, for the protocol."""
        return []

    @property
    def randomises_first_dose(self) -> bool:
        return False

    @property
    def risk_may_fall(self) -> bool:
        """Whether the model can fit a DLT risk that falls with dose."""
        return False

    def draws_ties(self, trial: Trial) -> bool:
        """Whether chance decides between doses that the design finds equally good."""
        return False

    def about_estimates(self, trial: Trial) -> str:
        """What a reader must know to make sense of the estimates by dose, if anything."""
        return ""

    def explain(self, trial: Trial, fit: Fit) -> str | None:
        """The design's own part of a live decision, in its own terms and with its numbers, as a
        sentence with no full stop."""
        return None

    def key_to_details(self, trial: Trial) -> str:
        """Sentences that say what the columns under `detail_headings` mean."""
        return ""

    def stopping_rules(self, trial: Trial, fit: Fit) -> list[StoppingRule]:
        """The state of each of the method's own rules for ending a live trial."""
        return []

    def outcomes(self, available: tuple[str, ...]) -> tuple[str, ...]:
        """The outcomes that the design reads and estimates. Most ignore what a truth has."""
        return ("dlt",)

    def all_outcomes(self, trial: Trial, available: tuple[str, ...]) -> tuple[str, ...]:
        """The design's own outcomes, and those that only backfill or the comparison reads."""
        read = {*self.outcomes(available), *(self.compare.outcomes(trial) if self.compare else ())}
        if self.backfill and self.backfill.needs == "response":
            read.add("response")
        return tuple(outcome for outcome in OUTCOMES if outcome in read)

    def describe_conflicts(self) -> str | None:
        """How backfilled doses enter a rule that otherwise reads only the current dose."""
        return None

    def backfill_boundary(self, trial: Trial) -> tuple[float, bool]:
        """The DLT rate above which a dose closes to backfill, and whether the design's own choice
        of dose bounds backfill too, as it does where the design has no such rate."""
        if own := getattr(self, "de_escalation_rate", None):
            return own(trial), False
        return stages.boin_boundary(self.dlt_limit(trial) or trial.target("dlt")), True

    def method_references(self, trial: Trial) -> tuple[str, ...]:
        """A method's form for two drugs may have sources of its own."""
        return self.references

    def all_references(self, trial: Trial) -> tuple[str, ...]:
        used = [text for key, text in stages.REFERENCES.items() if getattr(self, key)]
        return (*self.method_references(self.own_trial(trial)), *used)

    def default_wait_for(self, outcomes: tuple[str, ...]) -> tuple[str, ...]:
        """The outcomes that must be known before the next cohort, unless `wait_for` is set."""
        return () if self.uses_pending else outcomes

    def start_up_waits_for(self, outcomes: tuple[str, ...]) -> tuple[str, ...]:
        """The outcomes that a start-up cohort waits for as well."""
        return ("dlt",)

    def most_patients(self, trial: Trial, sample_size: int) -> int:
        """Where enrolment ends, replacements aside."""
        return sample_size

    def notes(self, trial: Trial, sample_size: int) -> list[tuple[str, list[list[str]]]]:
        """Titled tables, header first, that `dosefind check` and the report show."""
        return []

    def cautions(self, trial: Trial, truth: TruthSpec | None) -> list[str]:
        """What a user should know before using it. `truth` is None in a real trial."""
        return []

    def all_cautions(self, trial: Trial, truth: TruthSpec | None) -> list[str]:
        """The method's own, and those on its rules."""
        trial = self.own_trial(trial) if self.path else trial
        said = self.cautions(trial, truth)
        said += self.increments.cautions(trial) if self.increments else []
        waits = any(map(trial.window, self.awaited_outcomes(self.outcomes(()))))
        if self.backfill and not (waits or self.suspends or self.min_follow_up):
            said.append(
                "backfill acts only while escalation is paused, which this design seldom or never "
                "is; give it a DLT window and wait_for: [dlt], or min_follow_up"
            )
        in_window = trial.window("dlt") / self.own_trial(trial).accrual.mean_gap
        is_early = self.final_analysis == "next-arrival" and not self.compare
        if self.guards and is_early and in_window > FEW_PENDING:
            said.append(
                "it selects a dose while many patients are still in the DLT window. The safeguards "
                "count them as free of DLT, and so may let a very toxic dose be selected; "
                "final_analysis: complete prevents that"
            )
        return said

    def carried(
        self, trial: Trial, estimates: NDArray[Any], selected: NDArray[Any]
    ) -> NDArray[np.bool_] | None:
        """For a design that carries several doses forward, which ones, as [trial, dose].

        `estimates` are the final ones, as [trial, outcome, dose].
        """
        return None

    def aimed(self, spec: DesignSpec, aim: Aim) -> DesignSpec:
        """`spec` for one truth. Only a `simulation_only` design may read its `aim`."""
        return spec

    def awaited_outcomes(self, outcomes: tuple[str, ...]) -> tuple[str, ...]:
        """The user's `wait_for`, or else the method's own."""
        return self.default_wait_for(outcomes) if self.wait_for is None else tuple(self.wait_for)

    def own_trial(self, trial: Trial) -> Trial:
        """The trial as this design runs it."""
        if self.path and not trial.path_levels:
            trial = trial.along(self.path, self.start_dose)
        accrual = trial.changed(accrual=self.accrual).accrual
        return trial.changed(
            cohort_size=self.cohort_size or trial.cohort_size or self.default_cohort_size,
            start_dose=self.start_dose,
            accrual=accrual.model_dump() | {"together": accrual.together or self.default_together},
        )

    def spec(
        self, trial: Trial, sample_size: int, available: tuple[str, ...] = (), correct: int = 1
    ) -> DesignSpec:
        """What the engine needs to run this design. `correct` resolves `start_dose: correct`."""
        whole, trial = trial, self.own_trial(trial)
        if not (trial.is_one_drug_in_order or self.takes_partial_order):
            raise KeyProblem(
                "method",
                f"{self.method} needs the doses in one order; give it a `path` through them, or "
                "use boin, pocrm, blrm or tolerability",
            )
        outcomes = self.outcomes(available)
        awaited = self.awaited_outcomes(outcomes)
        if unread := set(awaited) - set(outcomes):
            raise KeyProblem("wait_for", f"this design does not read {min(unread)}; remove it")
        if self.overdose_control or self.too_toxic:
            trial.limit("dlt")
        size = self.most_patients(trial, sample_size)
        replaces = self.dropouts == "replace" or self.replace_in_start_up
        limits = trial.limits.given()
        accrual, cohort_size = trial.accrual, trial.cohort_size or 1
        start = trial.start_level or correct
        rules = self._with_stages(
            self.rule_spec(trial, start, awaited, self.start_up_waits_for(outcomes)), trial
        )
        return DesignSpec(
            core=self.core,
            fingerprint=fingerprint_of(self.core),
            parameters=self.parameters(trial, sample_size),
            doses=trial.levels,
            outcomes=list(outcomes),
            windows={outcome: trial.window(outcome) for outcome in outcomes},
            limits={outcome: limits[outcome] for outcome in outcomes if outcome in limits},
            sample_size=size,
            capacity=(4 * size if replaces else size) + rules.reserved,
            cohort_size=cohort_size,
            accrual=AccrualSpec(
                accrual.pattern, accrual.mean_gap, accrual.together or "never", accrual.while_closed
            ),
            checkpoints=_checkpoints(sample_size, cohort_size),
            rules=rules,
            at_least=None if trial.is_one_drug_in_order else trial.order.masks,
            path=PathSpec(trial.path_levels, whole.levels) if trial.path_levels else None,
            all_windows={name: trial.window(name) for name in self.all_outcomes(trial, available)},
        )

    def _with_stages(self, rules: RuleSpec, trial: Trial) -> RuleSpec:
        if self.backfill:
            rate, heeds_model = self.backfill_boundary(trial)
            rules = rules._replace(
                backfill=self.backfill.spec(trial, rate, heeds_model=heeds_model)
            )
        if self.compare:  # the arms must not change as the escalation's last outcomes come in
            compare = self.compare.spec(trial, self.dlt_limit(trial) or trial.limit("dlt"))
            rules = rules._replace(compare=compare, final_analysis="complete")
        return rules

    def describe(self, trial: Trial, sample_size: int) -> list[str]:
        """Paragraphs for a protocol's statistical section."""
        trial = self.own_trial(trial)
        outcomes = self.outcomes(())
        cohorts = (
            "one at a time" if trial.cohort_size == 1 else f"in cohorts of {trial.cohort_size}"
        )
        if self.cohort_sizes:
            cohorts = "in cohorts"
        start = trial.dose_name(trial.start_level) if trial.start_level else "the correct dose"
        start = "a randomised dose" if self.randomises_first_dose else start
        stage = "in the escalation, " if self.backfill or self.compare else ""
        opening = [
            f"Up to {self.most_patients(trial, sample_size)} patients are treated {stage}{cohorts} "
            f"at {trial.levels} dose levels ({_doses(trial)}), starting at {start}."
        ]
        if not trial.is_one_drug_in_order:
            opening.append(_partial_order(trial))
        opening += [
            f"The assessment window for {NAMES[outcome]} is {trial.span(trial.window(outcome))}."
            for outcome in self.all_outcomes(trial, ())
            if trial.window(outcome)
        ]
        awaited = self.awaited_outcomes(outcomes)
        if names := [NAMES[outcome] for outcome in awaited if trial.window(outcome)]:
            opening.append(f"Each cohort waits until every {' and '.join(names)} outcome is known.")
        if trial.accrual.while_closed == "lost":
            opening.append("Patients who arrive while accrual is closed are not enrolled.")
        model = self.describe_model(trial, sample_size)
        rules = self.model_copy(update={"final_analysis": "complete"}) if self.compare else self
        paragraphs = [" ".join(opening), model, " ".join(rules.describe_rules(trial))]
        if self.backfill:
            rate, heeds_model = self.backfill_boundary(trial)
            said = self.backfill.describe(trial, rate, heeds_model=heeds_model)
            paragraphs.append(" ".join(filter(None, [said, self.describe_conflicts()])))
        if self.compare:
            limit = self.dlt_limit(trial) or trial.limit("dlt")
            paragraphs.append(self.compare.describe(trial, limit))
        return paragraphs


def listed(values: list[float]) -> str:
    return ", ".join(f"{value:.4g}" for value in values)


def _doses(trial: Trial) -> str:
    if trial.dose_labels or trial.grid:
        return ", ".join(f"{trial.label(j)}: {trial.amount(j)}" for j in range(1, trial.levels + 1))
    return f"{listed(trial.doses)} {trial.dose_unit or ''}".strip()


def _partial_order(trial: Trial) -> str:
    order = trial.order
    known = "One dose is higher than another if it has at least as much of both drugs"
    if not trial.grid:
        steps = [
            f"{trial.label(level)} is below {' and '.join(map(trial.label, order.one_up(level)))}"
            for level in range(1, trial.levels + 1)
            if order.one_up(level)
        ]
        known = f"Among the levels, {', '.join(steps) or 'none is known to be below another'}"
    return (
        f"{known}. A dose is one level above another if it is higher with none in between, "
        "whatever their numbers. Wherever a rule bars escalation from the current dose, it also "
        "bars a move to a dose that cannot be compared with it."
    )


def need_window(trial: Trial, *outcomes: str) -> None:
    """Refuse a trial in which a time-to-event outcome has no time to occur in."""
    for outcome in outcomes:
        if not trial.window(outcome):
            raise ValueError(f"models the time to {outcome}; set trial.windows.{outcome} above 0")


def _checkpoints(sample_size: int, cohort_size: int) -> list[int]:
    """The numbers of patients at which estimates are kept: about every tenth, and the end."""
    step = cohort_size * ceil(max(10, sample_size / MOST_CHECKPOINTS) / cohort_size)
    return [*range(step, sample_size, step), sample_size]
