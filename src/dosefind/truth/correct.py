"""Which doses count as correct, and how far each other dose is from them."""

from collections.abc import Mapping
from typing import Literal

import numpy as np

from dosefind.settings.aim import Aim
from dosefind.settings.fields import NonNegative, Positive, Settings
from dosefind.settings.trial import Utilities
from dosefind.truth.timing import Array

Probabilities = Mapping[str, list[float]]


class Correct(Settings):
    """The rule for the correct doses of scenarios that do not state them."""

    rule: Literal["highest-safe", "most-efficacious", "highest-utility", "closest"] | None = None
    """Among the doses within every limit: the highest, the most efficacious, or the one with the
    highest utility. `closest` is the dose nearest the DLT limit. Default: `most-efficacious` with a
    response, `highest-utility` with progression, otherwise `highest-safe`."""
    tolerance: NonNegative = 0.01
    """A limit is met within this much: 0.01, or 1%, is one percentage point."""
    utilities: Utilities = Utilities()
    """The utility of a scenario with progression."""
    trade_off: Positive = 1
    """The utility of a scenario with response is P(response) − P(DLT) / `trade_off`."""

    def rule_for(self, truth: Probabilities) -> str:
        fitted = "highest-utility" if "progression" in truth else "highest-safe"
        rule = self.rule or ("most-efficacious" if "response" in truth else fitted)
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
            return np.asarray(np.array(truth["response"]) - by_utility * dlt / self.trade_off)
        progression = np.array(truth["progression"])
        if not by_utility:
            return -progression
        utility = worth.none * (1 - dlt - progression) + worth.progression * progression
        spread = np.ptp([worth.none, worth.progression, worth.dlt]) or 1
        return np.asarray((utility + worth.dlt * dlt) / spread)

    def doses(self, truth: Probabilities, limits: Mapping[str, float]) -> list[int]:
        """The correct levels; none if no dose qualifies."""
        rule = self.rule_for(truth)
        within = excesses(truth, limits).max(axis=0) <= self.tolerance + 1e-9
        if rule == "closest":
            if "dlt" not in limits:
                raise ValueError("the study's rule, closest, needs trial.limits.dlt")
            merit = -abs(np.array(truth["dlt"]) - limits["dlt"])
        else:
            merit = np.arange(1.0, len(within) + 1) if rule == "highest-safe" else self.merit(truth)
            merit = np.where(within, merit, -np.inf)
        return [int(j) + 1 for j in np.flatnonzero(merit > merit.max() - 1e-9)]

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

        def margin(nearest: list[str]) -> float:
            room = self._room(truth, limits, nearest)
            return float(min(room[chosen].max() if correct else 1, -room[rivals].max(initial=-1)))

        return Aim(rule, self.tolerance, worth, toxicities, margin(toxicities) > margin([]) + 1e-9)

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


def efficacy_outcome(truth: Probabilities) -> str | None:
    return next((name for name in ("response", "progression") if name in truth), None)


def excesses(truth: Probabilities, limits: Mapping[str, float]) -> Array:
    """[outcome, dose]: how far each probability is on the wrong side of its limit."""
    rows = [
        (np.array(values) - limits.get(name, values)) * (-1 if name == "response" else 1)
        for name, values in truth.items()
    ]
    return np.asarray(np.maximum(rows, 0))
