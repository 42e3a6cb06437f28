"""From a scenario's settings to its probabilities, correct doses and compiled parameters."""

from dataclasses import dataclass
from typing import Any

from dosefind.core.engine import fingerprint_of
from dosefind.core.specs import TruthSpec
from dosefind.settings.aim import Aim
from dosefind.settings.fields import KeyProblem, per_dose
from dosefind.settings.trial import Trial
from dosefind.truth import competing, multistate, parallel, with_response
from dosefind.truth.correct import BOTH, Correct, RivalRules, overdoses
from dosefind.truth.settings import Scenario


@dataclass(frozen=True)
class Truth:
    """A scenario under one variant. Doses are levels, counted from 1."""

    probabilities: dict[str, list[float]]
    limits: dict[str, float]
    correct_doses: list[int]
    good_doses: list[int] | None
    unsafe_doses: list[int]
    overdoses: list[int]
    mtds: list[int]  # what escalation should find, whatever the efficacy
    utilities: list[float] | None  # by dose, if the joint outcomes' utilities set the correct one
    rival_rules: RivalRules | None  # if another rule would make another dose correct
    distances: dict[str, list[float]]
    aim: Aim  # the rule for the correct dose, for the optimal benchmark
    judged: dict[str, list[float]]  # the probabilities that the rule reads
    spec: TruthSpec

    def aim_along(self, levels: list[int], correct: Correct) -> Aim:
        """The aim of a benchmark that is confined to a path, whose best dose may be another."""
        part = {name: [values[j - 1] for j in levels] for name, values in self.judged.items()}
        own = correct.aim(part, self.limits, correct.doses(part, self.limits))
        return self.aim._replace(nearest_is_clearer=own.nearest_is_clearer)


def resolve(scenario: Scenario, trial: Trial, correct: Correct) -> Truth:
    stated, order = scenario.probabilities(), trial.order
    if not trial.is_one_drug_in_order:
        _refuse_what_needs_one_order(scenario)
    for name, values in stated.items():
        per_dose(name, values, trial.levels)
    harms = stated.keys() - {"response"} if scenario.hazards else stated.keys()
    if bool(harms) == bool(scenario.hazards):
        raise ValueError("give either probabilities (dlt and any other outcomes) or hazards")
    if harms and "dlt" not in stated:
        raise KeyProblem("dlt", "is missing; every scenario needs a DLT probability for each dose")
    for key in ("correct_doses", "good_doses"):
        if max(getattr(scenario, key) or [0]) > trial.levels:
            raise KeyProblem(key, f"must be levels from 1 to {trial.levels}, not amounts")

    if harms and set(stated) <= {"dlt", "response"} and not scenario.events:
        core, parameters = "Parallel", parallel.parameters(scenario, trial)
    elif set(stated) == {"dlt", "progression"} and not scenario.events:
        core, parameters = "Competing", competing.parameters(scenario, trial)
    elif scenario.response and "progression" not in stated:
        core, (stated, parameters) = "WithResponse", with_response.solve(scenario, trial)
    else:
        core, (stated, parameters) = "Multistate", multistate.solve(scenario, trial)

    stated, limits, horizon = rounded(stated), trial.limits.given(), trial.horizon(stated)
    judged, utilities = stated, None
    if (joint := correct.utilities.joint) and "response" in stated:
        both = (
            parallel.dlt_and_response(scenario, trial)
            if core == "Parallel"
            else with_response.dlt_and_response(stated, scenario.association)
        )
        judged = stated | {BOTH: both}
        utilities = rounded(joint.mean(judged).tolist())
    if scenario.correct_doses is None:
        doses, rival_rules = (
            correct.doses(judged, limits, order),
            correct.rival_rules(stated, limits, order),
        )
    else:
        doses, rival_rules = sorted(set(scenario.correct_doses)), None
    spec = TruthSpec(
        core=f"trial.truths.{core}",
        fingerprint=fingerprint_of(f"trial.truths.{core}"),
        parameters=rounded(parameters) | {"horizon": horizon},
        windows={outcome: trial.window(outcome) for outcome in stated} | {"dropout": horizon},
    )
    unsafe = correct.unsafe_doses(stated, limits)
    aim = correct.aim(judged, limits, doses)
    safe = [level for level in range(1, trial.levels + 1) if level not in unsafe]
    on_toxicity = aim.rule in ("closest", "highest-safe")
    return Truth(
        probabilities=stated,
        limits=limits,
        correct_doses=doses,
        good_doses=scenario.good_doses,
        unsafe_doses=unsafe,
        overdoses=overdoses(stated, limits, doses, unsafe, order),
        mtds=doses if on_toxicity else correct.highest(stated, limits, safe, order),
        utilities=utilities,
        rival_rules=rival_rules,
        distances=correct.distances(judged, limits, doses),
        aim=aim._replace(worth=rounded(aim.worth), worth_of_both=round(aim.worth_of_both, 9) + 0.0),
        judged=judged,
        spec=spec,
    )


def _refuse_what_needs_one_order(scenario: Scenario) -> None:
    needs = "needs the doses in one order, of one drug"
    if scenario.hazards:
        problem = "a reduction leads to the next lower dose, which"
        raise KeyProblem("hazards", f"{problem} {needs}; give each outcome's probabilities")
    if scenario.tumor:
        raise KeyProblem("tumor", f"{needs}; give the probabilities of a `response` in its place")
    if scenario.dropout.dose_slope is not None:
        raise KeyProblem("dropout.dose_slope", f"{needs}; remove it")


def rounded(data: Any) -> Any:
    """Solved numbers to nine digits, so that a library's last bits do not change a block's key."""
    if isinstance(data, dict):
        return {key: rounded(value) for key, value in data.items()}
    if isinstance(data, list):
        return [rounded(value) for value in data]
    return float(f"{data:.9g}") + 0.0 if isinstance(data, float) else data
