"""Random scenarios, from the pseudo-uniform class of toxicity curves.

With J doses, a limit φ, and dose j to be the MTD:

    M ~ Beta(max(J − j, 0.5), 1),   B = φ + (1 − φ)·M,
    p_1 ≤ … ≤ p_J are J ordered uniforms on (0, B), given that dose j is the MTD.

Clertant M, O'Quigley J (2017). Semiparametric dose finding methods. JRSS B 79, 1487–1508.

They reject curves until dose j is the MTD. Given that k of the uniforms lie below φ, those are
uniform on (0, φ) and the rest on (φ, B), so drawing them that way needs no waiting at any J.
On a partial order, the curve is laid along a random complete order that agrees with it.
Only `Random.random` is used, since Python promises that its sequence will never change.
"""

from math import floor
from random import Random
from typing import Annotated, Literal

from pydantic import Field

from dosefind.settings.dose_order import DoseOrder
from dosefind.settings.fields import Count, KeyProblem, Settings
from dosefind.settings.trial import Trial
from dosefind.truth.correct import Correct
from dosefind.truth.settings import Onset, Scenario

STEP = 0.001  # probabilities are rounded, so that they can be printed in full
_OUTCOMES = ("dlt", "reduction", "response")


class RandomScenarios(Settings):
    """A set of random scenarios. They take its name and a number, as in `random-1`."""

    count: Annotated[Count, Field(le=10_000)]
    """How many. Raising it keeps the earlier ones."""
    outcomes: list[Literal["dlt", "reduction", "response"]] | None = None
    """The DLT, alone or with one of the others. Default: those that have a limit."""
    seed: Annotated[int, Field(ge=0, lt=2**63)] | None = None
    """The curves follow from it and the set's name. Default: the study's."""
    onset: Onset | None = None
    """When events occur, as in a scenario."""

    def names(self, name: str) -> list[str]:
        return [f"{name}-{number}" for number in range(1, self.count + 1)]

    def draw(self, name: str, trial: Trial, correct: Correct, seed: int) -> dict[str, Scenario]:
        """The MTD takes the levels in turn, so that a small set is balanced too."""
        limits, seed = self._limits(trial), seed if self.seed is None else self.seed
        common = {"onset": self.onset} if self.onset else {}
        order, drawn = trial.order, {}
        for k, label in enumerate(self.names(name)):
            random = Random(f"{seed} {label}")
            curves = _curves(random, trial.levels, k % trial.levels + 1, limits, correct)
            ranks = _ranks(random, order)
            laid = {outcome: [curve[rank] for rank in ranks] for outcome, curve in curves.items()}
            drawn[label] = Scenario.model_validate(common | laid)
        return drawn

    def _limits(self, trial: Trial) -> dict[str, float]:
        wanted = {"dlt", *(self.outcomes or trial.limits.given())}
        if {"reduction", "response"} <= wanted:
            raise KeyProblem("outcomes", "choose [dlt], [dlt, reduction] or [dlt, response]")
        limits = {name: trial.limit(name) for name in _OUTCOMES if name in wanted}
        for name, limit in limits.items():
            if not 0.01 <= limit <= 0.9:
                raise ValueError(f"needs trial.limits.{name} between 0.01 and 0.9")
        return limits


def _ranks(random: Random, order: DoseOrder) -> list[int]:
    """Each level's place, from 0, in a random complete order that agrees with the known one."""
    levels = len(order.at_least)
    if order.is_one_order:
        return list(range(levels))
    ranks: dict[int, int] = {}
    while left := [level for level in range(1, levels + 1) if level not in ranks]:
        lowest = order.lowest_of(left)
        ranks[lowest[_level(random, 1, len(lowest)) - 1]] = len(ranks)
    return [ranks[level] for level in sorted(ranks)]


def _curves(
    random: Random, doses: int, mtd: int, limits: dict[str, float], correct: Correct
) -> dict[str, list[float]]:
    """With two harms, either is as likely to set the MTD, and the other allows it or more."""
    harms = [name for name in limits if name != "response"]
    closest = correct.rule == "closest"
    binding = "dlt" if closest else harms[_level(random, 1, len(harms)) - 1]
    curves = {}
    for name in harms:
        level = mtd if name == binding else _level(random, mtd, doses)
        if closest and name == "dlt":
            curves[name] = closest_at(random, doses, level, limits[name])
        else:
            curves[name] = within_up_to(random, doses, level, limits[name] + correct.tolerance)
    if "response" in limits:
        curves["response"] = _response(random, doses, mtd, limits["response"])
    return curves


def within_up_to(random: Random, doses: int, mtd: int, limit: float) -> list[float]:
    """A curve on which `mtd` is the highest dose within the limit."""
    limit = min(floor(limit / STEP + 1e-6) * STEP, 0.98)
    return _split(random, doses, mtd, limit, _bound(random, doses, mtd, limit))


def closest_at(random: Random, doses: int, mtd: int, limit: float) -> list[float]:
    """A curve on which `mtd` is the dose nearest the limit. It is just below it or just above."""
    bound = _bound(random, doses, mtd, limit)
    below, above = (doses - mtd + 1) * limit, mtd * (bound - limit)  # binomial odds
    while True:
        within = mtd - (random.random() * (below + above) > below)
        curve = _split(random, doses, within, limit, bound)
        distances = [abs(p - limit) for p in curve]
        if distances.pop(mtd - 1) <= min(distances, default=1):
            return curve


def _bound(random: Random, doses: int, mtd: int, limit: float) -> float:
    return float(limit + (1 - limit) * random.random() ** (1 / max(doses - mtd, 0.5)))


def _split(random: Random, doses: int, within: int, limit: float, bound: float) -> list[float]:
    over = _ordered(random, doses - within, limit + STEP, max(bound, limit + STEP))
    return _ordered(random, within, 0, limit) + over


def _response(random: Random, doses: int, mtd: int, least: float) -> list[float]:
    """Rises to a random peak, then stays level or falls. The best safe dose meets the floor."""
    peak, top = _level(random, 1, doses), least + 0.75 * (1 - least)
    best_safe = min(peak, mtd)
    curve = _ordered(random, 1, least + STEP, top)
    curve = _ordered(random, best_safe - 1, 0, curve[0]) + curve
    curve += _ordered(random, peak - best_safe, curve[-1], top)
    lowest = curve[-1] if random.random() < 0.5 else 0
    return curve + _ordered(random, doses - peak, lowest, curve[-1])[::-1]


def _ordered(random: Random, count: int, low: float, high: float) -> list[float]:
    draws = sorted(low + (high - low) * random.random() for _ in range(count))
    return [round(min(max(p, STEP), 0.99), 3) for p in draws]


def _level(random: Random, low: int, high: int) -> int:
    return low + int(random.random() * (high - low + 1))
