"""Settings of escalation with overdose control, for any model. It runs in core/designs/ewoc.pyx."""

from collections.abc import Iterator
from itertools import pairwise
from typing import Annotated, ClassVar, Literal, Self

from pydantic import AfterValidator, Field, model_validator

from dosefind.core.fit import Fit
from dosefind.core.specs import Parameters, TruthSpec
from dosefind.designs.base import Design, StoppingRule, listed
from dosefind.settings.fields import (
    Count,
    KeyProblem,
    NonNegative,
    OpenProbability,
    Probability,
    Settings,
    fits_the_core,
)
from dosefind.settings.trial import Trial
from dosefind.terms.events import EVENTS

DLT = EVENTS.index("dlt")
FLOOR = 0.05  # of P(target) under `target-floor`, as in crmPack
USUAL_LOSSES = [1.0, 0.0, 1.0, 2.0]
USUAL_THIRD_CUT = 0.6
CLOSE = 0.0005  # a probability this near its bound is shown with more digits


class Declare(Settings):
    """End enrolment when the next cohort would stay at a dose of which enough is known."""

    at_dose: Count = 6
    """Patients with a known outcome at that dose."""
    dlts: Annotated[int, Field(ge=0, strict=True), AfterValidator(fits_the_core)] = 1
    """DLTs in the trial."""
    target: Probability = 0.5
    """The probability that the dose is in the target interval."""
    patients: Count = 12
    """Patients with a known outcome in the trial."""
    always: Literal["at_dose", "patients"] = "at_dose"
    """The count that is always needed. The other may stand in for `target`."""

    def in_words(self) -> str:
        counts = [f"{self.at_dose} or more at that dose", f"{self.patients} or more in all"]
        needed, optional = counts if self.always == "at_dose" else counts[::-1]
        dlts = f"the trial has had {self.dlts} or more DLTs, " if self.dlts else ""
        return (
            f"the next cohort would stay at the current dose, {dlts}the patients with a known "
            f"outcome are {needed}, and either they are {optional} or the dose's probability of "
            f"target toxicity is at least {self.target:g}"
        )


class Precision(Settings):
    """End enrolment when the next dose is probably in the target interval."""

    cohorts: Count = 3
    """The fewest cohorts."""
    target: Probability = 0.5
    """The probability that the next dose is in the target interval."""

    def in_words(self, declares_untried: bool) -> str:
        tried = "" if declares_untried else "has been tried and "
        return (
            f"{self.cohorts} or more cohorts have been treated, and the next dose {tried}has a "
            f"probability of target toxicity of at least {self.target:g}"
        )


class Ewoc(Design):
    """A design that doses by the probabilities of under-dosing, target toxicity and overdosing."""

    default_cohort_size = 3
    detail_headings: ClassVar[dict[str, str]] = {
        "dlt_median": "Median risk",
        "p_under": "P(under)",
        "p_target": "P(target)",
        "p_over": "P(over)",
        "p_unacceptable": "P(unacceptable)",
        "expected_loss": "Expected loss",
    }

    cuts: Annotated[list[OpenProbability], Field(min_length=2, max_length=3)] = [0.16, 0.33]  # noqa: RUF012
    """The ends of the target interval of DLT probabilities. A third cut splits overdosing into
    excessive and unacceptable."""
    max_over: Annotated[Probability, Field(gt=0)] = 0.25
    """A dose is eligible while its probability of overdosing is at most this. 1 allows any."""
    rule: Literal["target", "target-floor", "highest", "loss"] = "target"
    """Which eligible dose is next: the most likely to be in the `target` interval; the same, but
    the highest while none has a probability above 0.05; the `highest`; or that of least `loss`."""
    losses: Annotated[list[NonNegative], Field(min_length=3, max_length=4)] | None = None
    """For `rule: loss`, the loss of each interval. Default: 1, 0, 1, 2. With four losses, the third
    cut defaults to 0.6."""
    declare: bool | Declare = False
    """Declare the MTD once the trial settles on a dose."""
    precision: bool | Precision = False
    """Declare the MTD once the next dose is probably in the target interval."""

    @model_validator(mode="after")
    def _intervals_agree(self) -> Self:
        if any(upper <= lower for lower, upper in pairwise(self.cuts)):
            raise KeyProblem("cuts", "must ascend, as in [0.16, 0.33]")
        if self.rule != "loss":
            return self
        if len(self.all_cuts) + 1 != len(self.losses or USUAL_LOSSES):
            problem = f"needs one value for each of the {len(self.cuts) + 1} intervals of the cuts"
            raise KeyProblem("losses", problem)
        return self

    @property
    def all_cuts(self) -> list[float]:
        splits = self.rule == "loss" and len(self.losses or USUAL_LOSSES) == 4
        if splits and len(self.cuts) == 2 and self.cuts[1] < USUAL_THIRD_CUT:
            return [*self.cuts, USUAL_THIRD_CUT]
        return self.cuts

    @property
    def declaring(self) -> Declare | None:
        return Declare() if self.declare is True else self.declare or None

    @property
    def precise(self) -> Precision | None:
        return Precision() if self.precision is True else self.precision or None

    @property
    def declares_untried(self) -> bool:
        """A dose that could not be selected must not end the trial."""
        return self.select_from == "all" and not (self.guards and self.guards.no_untried_doses)

    @property
    def starts_by_rule(self) -> bool:
        return self.start_up != "none" or bool(self.titration)

    def dlt_limit(self, trial: Trial) -> float:
        """The trial's limit, or else the top of the target interval."""
        return self.cuts[1] if trial.limits.dlt is None else trial.limits.dlt

    def interval_parameters(self) -> Parameters:
        return {
            "cuts": self.all_cuts,
            "max_over": self.max_over,
            "rule": self.rule,
            "floor": FLOOR,
            "losses": (self.losses or USUAL_LOSSES) if self.rule == "loss" else [],
            "declare": self.declaring and self.declaring.model_dump(),
            "precision": self.precise and self.precise.model_dump(),
            "declares_untried": self.declares_untried,
        }

    def describe_intervals(self) -> str:
        low, high, *third = self.all_cuts
        split = f", which is excessive up to {third[0]:g} and unacceptable beyond" if third else ""
        first = "the start-up phase" if self.starts_by_rule else "the first"
        said = [
            f"A DLT probability below {low:g} is under-dosing, one from {low:g} to {high:g} is "
            f"target toxicity, and a higher one is overdosing{split}.",
            "A dose is eligible if the posterior probability of overdosing is at most "
            f"{self.max_over:g} (escalation with overdose control).",
            f"Of the eligible doses that the other rules allow, each cohort after {first} gets "
            f"{self._preferred()}, and the same rule selects the MTD at the end.",
            "If no dose is eligible once the pending outcomes are known, the trial stops with no "
            "MTD.",
        ]
        said += [f"Enrolment ends, and the MTD is declared, when {x}." for x in self._endings()]
        return " ".join(said)

    def _preferred(self) -> str:
        likeliest = "the one with the greatest probability of target toxicity"
        return {
            "target": likeliest,
            "target-floor": f"{likeliest} (or the highest, if none has more than {FLOOR:g})",
            "highest": "the highest",
            "loss": "the one with the least expected loss (the intervals' losses are "
            f"{listed(self.losses or USUAL_LOSSES)})",
        }[self.rule]

    def _endings(self) -> Iterator[str]:
        if self.declaring:
            yield self.declaring.in_words()
        if self.precise:
            yield self.precise.in_words(self.declares_untried)

    def interval_equations(self) -> list[str]:
        low, high = self.cuts[:2]
        return [
            rf"P_{{\mathrm{{target}}}}(d) = \Pr({low:g} \le p(d) \le {high:g} \mid y)",
            rf"P_{{\mathrm{{over}}}}(d) = \Pr(p(d) > {high:g} \mid y) \le "
            f"{self.max_over:g}",
        ]

    def explain(self, trial: Trial, fit: Fit) -> str | None:
        if not fit.details:
            return None
        over, bound = fit.details["p_over"], self.max_over

        def risk(level: int) -> str:
            digits = 5 if abs(over[level - 1] - bound) < CLOSE else 3
            return f"level {trial.label(level)} has P(over) = {over[level - 1]:.{digits}f}"

        barred = [level for level, chance in enumerate(over, 1) if chance > bound]
        if len(barred) == trial.levels:
            return f"no dose is eligible: even {risk(int(over.argmin()) + 1)}, above {bound:g}"
        if not (level := fit.model_dose):
            return None
        said = f"{risk(level)}, within {bound:g}, and {self._merit(fit, level)}"
        if fit.dose and fit.dose != level:
            said += (
                f"; {risk(fit.dose)} and P(target) = {fit.details['p_target'][fit.dose - 1]:.3f}"
            )
        return f"{said}; {risk(barred[0])}, and is not eligible" if barred else said

    def _merit(self, fit: Fit, level: int) -> str:
        target = fit.details["p_target"][level - 1]
        among = (
            "the doses that can be selected" if fit.action == "finished" else "the eligible doses"
        )
        if self.rule == "loss":
            return (
                f"the least expected loss of {among}, {fit.details['expected_loss'][level - 1]:.3f}"
            )
        if self.rule == "highest":
            return f"is the highest of {among}, with P(target) = {target:.3f}"
        if self.rule == "target-floor" and target <= FLOOR:
            return f"is the highest of {among}, none of which has P(target) above {FLOOR:g}"
        return f"the greatest P(target) of {among}, {target:.3f}"

    def stopping_rules(self, trial: Trial, fit: Fit) -> list[StoppingRule]:
        level = fit.dose or fit.model_dose
        rules = [f"The MTD is declared: {ending}" for ending in self._endings()]
        if not (level and fit.details):
            return [StoppingRule(rule, "there is no next dose", False) for rule in rules]
        known, target = fit.yes[DLT] + fit.no[DLT], fit.details["p_target"][level - 1]
        at_dose, dlts, cohorts = known[level - 1], fit.had_dlt.sum(), fit.cohort.max(initial=0)
        next_dose = f"the next dose is level {trial.label(level)}, with P(target) = {target:.3f}"
        found = []
        if rule := self.declaring:
            enough = [at_dose >= rule.at_dose, known.sum() >= rule.patients]
            needed, optional = enough if rule.always == "at_dose" else enough[::-1]
            met = level == fit.current and dlts >= rule.dlts and needed
            current = f"level {trial.label(fit.current)}" if fit.current else "none"
            found.append(
                (
                    f"{next_dose}; current dose: {current}; known outcomes: {at_dose} at the next "
                    f"dose and {known.sum()} in all; DLTs: {dlts}",
                    met and (optional or target >= rule.target),
                )
            )
        if precise := self.precise:
            met = cohorts >= precise.cohorts and target >= precise.target
            met = met and (self.declares_untried or at_dose > 0)
            found.append((f"{next_dose}; cohorts: {cohorts}", met))
        ended = fit.action == "finished" or fit.reason == "rule_complete"
        return [
            StoppingRule(words, state, bool(met and ended))
            for words, (state, met) in zip(rules, found, strict=True)
        ]

    def cautions(self, trial: Trial, truth: TruthSpec | None) -> list[str]:
        found, limit, (low, high) = [], trial.limits.dlt, self.cuts[:2]
        if limit is not None and not low <= limit <= high + 0.05:
            found.append(
                f"aims at DLT probabilities from {low:g} to {high:g}, but trial.limits.dlt is "
                f"{limit:g}; the limit does not move the target interval, so set `cuts`"
            )
        if self.losses and self.rule != "loss":
            found.append("has losses, which only `rule: loss` uses")
        return found
