"""Which doses count as correct, and how far each other dose is from them."""

from collections.abc import Mapping
from typing import Annotated, Literal, NamedTuple, Self

import numpy as np
from pydantic import model_validator

from dosefind.settings.aim import Aim
from dosefind.settings.dose_order import DoseOrder
from dosefind.settings.fields import (
    KeyProblem,
    NonNegative,
    Number,
    OrNone,
    Positive,
    Probability,
    Settings,
)
from dosefind.settings.trial import Utilities
from dosefind.truth.timing import Array

Probabilities = Mapping[str, list[float]]
BOTH = "both"
"""Beside a truth's outcomes, the key of P(DLT and response), which joint utilities need."""


class JointUtilities(NamedTuple):
    """The worth of a patient's DLT and response together. The defaults are BOIN12's."""

    response: float = 100
    both: float = 60
    neither: float = 40
    dlt: float = 0

    def mean(self, truth: Probabilities) -> Array:
        dlt, response, both = (np.array(truth[name]) for name in ("dlt", "response", BOTH))
        return np.asarray(
            self.response * (response - both)
            + self.both * both
            + self.neither * (1 - dlt - response + both)
            + self.dlt * (dlt - both)
        )


class OutcomeUtilities(Utilities):
    """The worth of each way a patient can end the window. `none`, `progression` and `dlt` are for
    scenarios with progression. Giving any of `response`, `both` and `neither` makes those three and
    `dlt` the utility of scenarios with response."""

    dlt: Number = 0
    """DLT first or, with response, a DLT and no response."""
    response: Number | None = None
    """A response and no DLT. Default 100."""
    both: Number | None = None
    """A response and a DLT. Default 60."""
    neither: Number | None = None
    """No response and no DLT. Default 40."""

    @property
    def joint(self) -> JointUtilities | None:
        given = self.model_dump(include={"response", "both", "neither"}, exclude_none=True)
        return JointUtilities(dlt=self.dlt, **given) if given else None

    @model_validator(mode="after")
    def _response_is_best(self) -> Self:
        if joint := self.joint:
            ends = f"`dlt` ({joint.dlt:g}) and `response` ({joint.response:g})"
            if joint.dlt >= joint.response:
                raise ValueError(f"of {ends}, the response must be worth more")
            for key, worth in (("both", joint.both), ("neither", joint.neither)):
                if not joint.dlt <= worth <= joint.response:
                    raise KeyProblem(key, f"is {worth:g}; give a utility between {ends}")
        return self


class RivalRules(NamedTuple):
    """The correct levels of a DLT-only scenario under each rule that fits it."""

    closest: list[int]
    highest_safe: list[int]


class Correct(Settings):
    """The rule for the correct doses of scenarios that do not state them."""

    rule: Literal["highest-safe", "most-efficacious", "highest-utility", "closest"] | None = None
    """Among the doses within every limit: the highest, the most efficacious, or the one with the
    highest utility. `closest` is the dose nearest the DLT limit. Default: `most-efficacious` with a
    response, `highest-utility` with progression or with the `utilities` of a response, otherwise
    `highest-safe`."""
    tolerance: NonNegative = 0.01
    """A limit is met within this much: 0.01, or 1%, is one percentage point."""
    closest_margin: Annotated[Probability | None, OrNone] = 0.1
    """Under `closest`, no dose is correct when even the lowest DLT probability is more than this
    over the limit. With `none`, the nearest dose is correct however toxic it is."""
    utilities: OutcomeUtilities = OutcomeUtilities()
    """The utility of a scenario with progression, or with response as in
    `{neither: 40, both: 60}`."""
    trade_off: Positive = 1
    """Without such `utilities`, the utility of a scenario with response is
    P(response) − P(DLT) / `trade_off`."""

    @model_validator(mode="after")
    def _one_utility_of_response(self) -> Self:
        if self.utilities.joint and self.trade_off != 1:
            raise KeyProblem("trade_off", "has no effect beside these utilities; remove one")
        if self.utilities.joint and self.rule not in (None, "highest-utility"):
            raise KeyProblem("utilities", f"have no effect under {self.rule}; use highest-utility")
        return self

    def rule_for(self, truth: Probabilities) -> str:
        if "response" in truth:
            fitted = "highest-utility" if self.utilities.joint else "most-efficacious"
        else:
            fitted = "highest-utility" if "progression" in truth else "highest-safe"
        rule = self.rule or fitted
        if rule in ("most-efficacious", "highest-utility") and not efficacy_outcome(truth):
            raise ValueError(f"the study's rule, {rule}, needs a response or progression outcome")
        return rule

    def cautions(self, limits: Mapping[str, float]) -> list[str]:
        """Why the rule would count a dose as safe however toxic it is."""
        if "dlt" not in limits:
            return ["there is no trial.limits.dlt, so no DLT rate makes a dose incorrect; set one"]
        if self.tolerance >= 1:
            return [f"every dose is within correct.tolerance; for points write {self.tolerance:g}%"]
        return []

    def merit(self, truth: Probabilities) -> Array:
        """What a phase I/II rule maximises, on the scale of a probability."""
        dlt, worth = np.array(truth["dlt"]), self.utilities
        by_utility = self.rule_for(truth) == "highest-utility"
        if "response" in truth:
            if joint := worth.joint:
                return joint.mean(truth) / (joint.response - joint.dlt)
            response = np.array(truth["response"])
            return np.asarray(response - dlt / self.trade_off) if by_utility else response
        progression = np.array(truth["progression"])
        if not by_utility:
            return -progression
        utility = worth.none * (1 - dlt - progression) + worth.progression * progression
        spread = np.ptp([worth.none, worth.progression, worth.dlt]) or 1
        return np.asarray((utility + worth.dlt * dlt) / spread)

    def doses(
        self, truth: Probabilities, limits: Mapping[str, float], order: DoseOrder | None = None
    ) -> list[int]:
        """The correct levels; none if no dose qualifies. By default the doses are in one order."""
        rule = self.rule_for(truth)
        within = excesses(truth, limits).max(axis=0) <= self.tolerance + 1e-9
        if rule == "closest":
            if "dlt" not in limits:
                raise ValueError("the study's rule, closest, needs trial.limits.dlt")
            excess = np.array(truth["dlt"]) - limits["dlt"]
            if self.closest_margin is not None and excess.min() > self.closest_margin + 1e-9:
                return []
            merit = -abs(excess)
        elif rule == "highest-safe":
            return self.highest(truth, limits, (np.flatnonzero(within) + 1).tolist(), order)
        else:
            merit = np.where(within, self.merit(truth), -np.inf)
        return [int(j) + 1 for j in np.flatnonzero(merit > merit.max() - 1e-9)]

    def highest(
        self,
        truth: Probabilities,
        limits: Mapping[str, float],
        levels: list[int],
        order: DoseOrder | None,
    ) -> list[int]:
        """The highest of these levels. Of several that cannot be compared, those that come nearest
        to a limit on toxicity, to within the tolerance."""
        tops = order.highest_of(levels) if order else sorted(levels)[-1:]
        limited = truth.keys() & limits.keys() - {efficacy_outcome(truth)}
        room = {
            level: max(
                min((limits[name] - truth[name][level - 1] for name in limited), default=0), 0
            )
            for level in tops
        }
        return [j for j in tops if room[j] <= min(room.values()) + self.tolerance + 1e-9]

    def rival_rules(
        self, truth: Probabilities, limits: Mapping[str, float], order: DoseOrder | None = None
    ) -> RivalRules | None:
        """What `closest` and `highest-safe` make of a DLT-only scenario, if they disagree."""
        if set(truth) != {"dlt"} or "dlt" not in limits:
            return None
        closest, highest_safe = (
            self.model_copy(update={"rule": rule}).doses(truth, limits, order)
            for rule in ("closest", "highest-safe")
        )
        return None if closest == highest_safe else RivalRules(closest, highest_safe)

    def aim(self, truth: Probabilities, limits: Mapping[str, float], correct: list[int]) -> Aim:
        """The rule as the optimal benchmark applies it to observed proportions.

        Where the correct dose sits at a limit, its proportion is over that limit in half of all
        samples, and only taking the dose nearest the limit finds it reliably. So both readings
        are tried on the truth, to see which leaves more room for sampling error.
        """
        rule, levels = self.rule_for(truth), np.arange(len(truth["dlt"]))
        worth, merit = dict[str, float](), levels.astype(float)
        if rule in ("most-efficacious", "highest-utility"):
            merit = self.merit(truth)
            for name in truth:  # merit is linear in the probabilities
                unit = {other: [0.0, float(other == name)] for other in truth}
                worth[name] = float(np.diff(self.merit(unit))[0])
        toxicities = [n for n in truth if n in limits and n not in ("response", "progression")]
        chosen = np.isin(levels + 1, correct)
        rivals = merit > merit[chosen].max(initial=-np.inf) + 1e-9

        def clearance(nearest: list[str]) -> float:
            room = self._room(truth, limits, nearest)
            return float(min(room[chosen].max() if correct else 1, -room[rivals].max(initial=-1)))

        worth_of_both = worth.pop(BOTH, 0.0)
        return Aim(
            rule=rule,
            tolerance=self.tolerance,
            margin=self.closest_margin if rule == "closest" else None,
            worth=worth,
            worth_of_both=worth_of_both,
            toxicities=toxicities,
            nearest_is_clearer=clearance(toxicities) > clearance([]) + 1e-9,
        )

    def _room(self, truth: Probabilities, limits: Mapping[str, float], nearest: list[str]) -> Array:
        """How far each dose is inside its tightest limit. For the outcomes in `nearest`, a dose is
        inside if it is nearer to the limit than the dose below."""
        rows = [np.ones(len(truth["dlt"]))]
        for name in truth.keys() & limits.keys():
            room = (limits[name] - np.array(truth[name])) * (-1 if name == "response" else 1)
            midway = np.append(1, (room[:-1] + room[1:]) / 2)
            rows.append(midway if name in nearest else room + self.tolerance)
        return np.asarray(np.min(rows, axis=0))

    def unsafe_doses(self, truth: Probabilities, limits: Mapping[str, float]) -> list[int]:
        """The levels that exceed the limit of a toxicity."""
        harms = {name: p for name, p in truth.items() if name != efficacy_outcome(truth)}
        beyond = excesses(harms, limits).max(axis=0) > self.tolerance + 1e-9
        return [int(j) + 1 for j in np.flatnonzero(beyond)]

    def distances(
        self, truth: Probabilities, limits: Mapping[str, float], correct: list[int]
    ) -> dict[str, list[float]]:
        """For the accuracy index of each outcome, the penalty of selecting none and each dose."""
        found = {
            name: abs(np.array(truth[name]) - limits[name]) for name in truth if name in limits
        }
        if name := efficacy_outcome(truth):
            merit, chosen = self.merit(truth), np.array(correct, int) - 1
            shortfall = abs(merit[chosen].max() - merit) if correct else 0
            found[name] = shortfall + excesses(truth, limits).sum(axis=0)
            found[name][chosen] = 0
        return {name: [rho.max() if correct else 0, *rho.tolist()] for name, rho in found.items()}


def overdoses(
    truth: Probabilities,
    limits: Mapping[str, float],
    correct: list[int],
    unsafe: list[int],
    order: DoseOrder,
) -> list[int]:
    """The levels that are above a correct one or unsafe, unless they are at or below a correct one.
    In one order, these are the levels above the highest correct one.

    With no limit on any toxicity nothing shows a dose to be safe, so then every level counts.
    """
    toxicities = truth.keys() - {efficacy_outcome(truth)}
    if not (correct or toxicities & limits.keys()):
        return list(range(1, len(truth["dlt"]) + 1))
    beyond = set(unsafe).union(*map(order.above, correct))
    return sorted(beyond.difference(correct, *map(order.below, correct)))


def efficacy_outcome(truth: Probabilities) -> str | None:
    return next((name for name in ("response", "progression") if name in truth), None)


def excesses(truth: Probabilities, limits: Mapping[str, float]) -> Array:
    """[outcome, dose]: how far each probability is on the wrong side of its limit."""
    rows = [
        (np.array(values) - limits.get(name, values)) * (-1 if name == "response" else 1)
        for name, values in truth.items()
    ]
    return np.asarray(np.maximum(rows, 0))
