"""The state of each rule that can end a live trial."""

from collections.abc import Iterator

import numpy as np

from dosefind.conduct.counts import Counts, plural
from dosefind.conduct.live import LiveDesign
from dosefind.conduct.records import Patients
from dosefind.core.fit import Fit
from dosefind.designs.base import StoppingRule


def stopping_rules(design: LiveDesign, patients: Patients, fit: Fit) -> list[StoppingRule]:
    counts = Counts.of(patients, fit)
    return [
        *_on_size(design, counts, fit),
        *_on_toxicity(design, counts, fit),
        *design.settings.stopping_rules(design.trial, fit),
    ]


def _on_size(design: LiveDesign, counts: Counts, fit: Fit) -> Iterator[StoppingRule]:
    rules, planned, label = design.spec.rules, design.spec.sample_size, design.trial.label
    yield StoppingRule(
        f"{planned} patients have been enrolled", f"{fit.enrolled} so far", fit.enrolled >= planned
    )
    for enough, level, rule in (
        (rules.stop_at_patients, fit.dose or fit.model_dose, "The next dose has had {} patients"),
        (rules.stop_on_stay, fit.current, "The current dose has had {} patients, and would stay"),
    ):
        if enough:
            had = plural(counts.treated[level - 1], "patient") if level else ""
            state = f"level {label(level)} has had {had}" if level else "there is no such dose"
            met = fit.reason == "enough_at_dose" and counts.treated[level - 1] >= enough
            yield StoppingRule(rule.format(enough), state, bool(met))


def _on_toxicity(design: LiveDesign, counts: Counts, fit: Fit) -> Iterator[StoppingRule]:
    rules, limit = design.spec.rules, design.settings.dlt_limit(design.trial) or 0
    levels = design.lowest_levels
    at = np.array(levels) - 1
    lowest = ", and ".join(
        f"level {design.trial.label(j)} has had {counts.dlts_in(j)}" for j in levels
    )
    which, figure = (
        ("each lowest dose", "least probability")
        if levels[1:]
        else ("the lowest dose", "probability")
    )
    if (guards := rules.safeguards) and guards.closing_probability:
        chance = min(counts.chance_over(level, limit) for level in levels)
        met = (
            counts.treated[at].min() >= guards.closing_patients
            and chance > guards.closing_probability
        )
        yield StoppingRule(
            f"{which.capitalize()} is closed: {guards.closing_patients} or more patients "
            f"have had it, and P(DLT rate > {limit:g}) > {guards.closing_probability:g} "
            "under a uniform prior",
            f"{lowest}; the {figure} is {chance:.3f}",
            bool(met or (fit.action == "stop" and "dose_closed" in fit.overruled)),
        )
    if (stop := rules.stop_if_too_toxic) and fit.lowest_too_toxic is not None:
        yield StoppingRule(
            f"{which.capitalize()} is too toxic: {stop.patients} or more patients have had it, "
            f"and the model puts it over {stop.rate or design.settings.guarded_limit} with a "
            f"probability above {stop.probability:g}",
            f"{lowest}; the {figure} is {fit.lowest_too_toxic:.3f}",
            bool(
                counts.treated[at].min() >= stop.patients
                and fit.lowest_too_toxic > stop.probability
            ),
        )
    if rules.overdose_control:
        chance = 1 - float(fit.p_safe[at].max())
        yield StoppingRule(
            f"Overdose control excludes {which}: its probability of exceeding "
            f"{design.settings.guarded_limit} is above {rules.overdose_control:g}",
            f"the {figure} is {chance:.3f}",
            chance > rules.overdose_control,
        )
    admissible = ", ".join(design.trial.label(j) for j, yes in enumerate(fit.admissible, 1) if yes)
    yield StoppingRule(
        "The design's own rules leave no dose to give",
        f"the admissible levels are {admissible}" if admissible else "no level is admissible",
        fit.action == "stop" and not fit.admissible.any(),
    )
