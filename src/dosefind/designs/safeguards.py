"""The safeguards: five rules that need no model. They run in core/trial/safeguards.pxd."""

from typing import Annotated, Any, Literal

from pydantic import BeforeValidator

from dosefind.core.specs import SafeguardSpec
from dosefind.settings.fields import Count, OpenProbability, Settings
from dosefind.settings.trial import DAYS, Trial

MOST_EVALUABLE = 3  # a cohort's worth is never more
LONGEST_FOLLOW_UP = 28  # days; a design that uses partial follow-up never needs more


class Closing(Settings):
    """When a dose is closed for toxicity."""

    probability: OpenProbability = 0.95
    """Close a dose when its DLT rate exceeds the limit with more than this probability."""
    patients: Count = 3
    """But only once this many patients have had it."""


class Safeguards(Settings):
    """The standard safeguards, each of which `false` switches off."""

    hold_over_limit: bool = True
    """No escalation while the DLTs at the current dose, over its patients, exceed the limit."""
    close_toxic_doses: bool | Closing = True
    """Close a dose, and all above it, once its DLT rate is very probably over the limit."""
    require_evaluable: bool = True
    """No escalation until a cohort's worth of patients at the current dose are evaluable."""
    no_untried_doses: bool = True
    """No untried dose is skipped on the way up, or selected at the end."""
    rising_risk: bool = True
    """The fitted DLT risk never falls with dose, and a dose above a toxic one is barred too."""

    @property
    def closing(self) -> Closing | None:
        rule = self.close_toxic_doses
        return Closing() if rule is True else rule or None

    def spec(self, trial: Trial, limit: float | None, partial: bool) -> SafeguardSpec:
        """`partial` is true of a design that uses partial follow-up. With no `limit`, the rules
        that need one are left out."""
        closing = self.closing if limit is not None else None
        return SafeguardSpec(
            limit=limit,
            over_limit=self.hold_over_limit and limit is not None,
            closing_probability=closing.probability if closing else None,
            closing_patients=closing.patients if closing else 0,
            evaluable=MOST_EVALUABLE if self.require_evaluable else 0,
            enough_follow_up=enough_follow_up(trial) if partial else None,
            untried_dose=self.no_untried_doses,
            rising_risk=self.rising_risk,
        )

    def describe(self, trial: Trial, limit: float, partial: bool) -> list[str]:
        """A sentence for each rule in force."""
        said = []
        if self.hold_over_limit:
            said.append(
                "There is no escalation from a dose while the share of its patients who have had "
                f"a DLT is above {limit:g}."
            )
        if closing := self.closing:
            said.append(
                f"A dose that {closing.patients} or more patients have had is closed for good, "
                "with all higher doses, when under a uniform prior the probability that its DLT "
                f"rate exceeds {limit:g} is above {closing.probability:g}; pending patients count "
                "as free of DLT. A closed dose cannot be selected, and the trial stops if the "
                f"{'lowest is' if trial.is_one_drug_in_order else 'lowest doses are all'} closed."
            )
        if self.require_evaluable:
            followed = trial.span(float(f"{enough_follow_up(trial):.3g}"))
            said.append(
                "There is no escalation from a dose until as many of its patients as make a "
                f"cohort, and at most {MOST_EVALUABLE}, are evaluable for a DLT"
                + (f" or have been followed for {followed}." if partial else ".")
            )
        if self.no_untried_doses:
            said.append("No untried dose is skipped on the way up, or selected at the end.")
        if self.no_untried_doses and not trial.is_one_drug_in_order:
            said.append(
                "A dose is given only if it is at or below a tried dose or a dose one step above "
                "the current one, or has no dose below it."
            )
        if self.rising_risk:
            said.append(
                "The fitted DLT risk cannot fall with dose, and a dose above one that is barred "
                "for toxicity is barred too."
            )
        return said


def enough_follow_up(trial: Trial) -> float:
    """Half the DLT window or four weeks, whichever is shorter."""
    return min(trial.window("dlt") / 2, LONGEST_FOLLOW_UP / DAYS[trial.time_unit])


def _as_word(value: Any) -> Any:
    if isinstance(value, bool):
        return "standard" if value else "none"
    if isinstance(value, str) and value.lower() not in ("standard", "none"):
        raise ValueError(f"{value!r} is not a set of safeguards; write standard or none")
    return value.lower() if isinstance(value, str) else value


AnySafeguards = Annotated[Literal["standard", "none"] | Safeguards, BeforeValidator(_as_word)]
