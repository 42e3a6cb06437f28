"""Alerts: where a live decision breaks one of the standard safeguards, in force or not."""

import numpy as np

from dosefind.conduct.counts import Counts, plural
from dosefind.conduct.live import Choice, LiveDesign
from dosefind.conduct.records import Patients
from dosefind.core.fit import Fit
from dosefind.terms.events import EVENTS
from dosefind.terms.reasons import REASONS

LEAST_FALL = 1e-4  # in a fitted risk; any less is rounding


def alerts(
    design: LiveDesign, patients: Patients, fit: Fit, *, final: bool = False, long: bool = True
) -> list[str]:
    """A sentence or two for each broken rule. The first says what the safeguards would do."""
    found = breaches(design, patients, fit)
    if found:
        guarded = design.guarded.decide(patients, final=final, long=long)
        instead = Choice.of(guarded).in_words(design.trial)
        same = ", but from a sound fit" if Choice.of(guarded) == Choice.of(fit) else ""
        found[0] += f" With `safeguards: standard` the decision would be to {instead}{same}."
    return found


def breaches(design: LiveDesign, patients: Patients, fit: Fit) -> list[str]:
    if not len(patients):
        start = design.spec.rules.start_dose
        skipped = f"The first dose skips level {design.trial.label(start)}, which nobody has had."
        return [skipped] if fit.dose and design.order.is_above(fit.dose, start) else []
    # Waiting is wrong only if the trial should stop, or if backfill would give a closed dose.
    at_issue = (fit.backfill or _last_resort(design, fit)) if fit.action == "wait" else fit.dose
    if not at_issue:
        return []
    broken = [rule for rule, allowed in fit.safeguards.items() if not allowed[at_issue - 1]]
    decision = Choice.of(fit).in_words(design.trial)
    if fit.backfill:
        decision = f"backfill level {design.trial.label(fit.backfill)}"
    found = [
        f"{_capital(what_binds(rule, design, patients, fit, at_issue) or REASONS[rule])}, "
        f"yet the decision is to {decision}."
        for rule in broken
    ]
    return found + _falling_risk(design, fit)


def _last_resort(design: LiveDesign, fit: Fit) -> int:
    """The lowest dose. Of several, one that the safeguards allow, if there is any."""
    lowest = design.lowest_levels
    allowed = (j for j in lowest if all(each[j - 1] for each in fit.safeguards.values()))
    return next(allowed, lowest[0])


def what_binds(rule: str, design: LiveDesign, patients: Patients, fit: Fit, barred: int) -> str:
    """The counts that make a safeguard bar the level `barred`, or nothing for another rule."""
    counts, limit = Counts.of(patients, fit), design.settings.dlt_limit(design.trial) or 0
    if rule == "unevaluable":
        lost = np.flatnonzero((counts.treated > 0) & (counts.at_risk == 0)) + 1
        level = _holding(design, fit, lost.tolist(), barred)
        treated = plural(counts.treated[level - 1], "patient")
        return f"level {design.trial.label(level)} has had {treated}, and none is evaluable"
    if rule not in fit.safeguards or fit.safeguards[rule].all():
        return ""
    if rule == "untried_dose" and (fit.action == "finished" or fit.arms):
        level = fit.model_dose if rule in fit.overruled else fit.dose
        return f"no evaluable patient has had level {design.trial.label(level)}"
    level = _binding_level(rule, design, counts, fit, barred)
    if not level:
        return ""
    name = f"level {design.trial.label(level)}"
    if rule == "dose_closed":
        chance = counts.chance_over(level, limit)
        then = "" if chance > 0.95 else "; it was over 0.95 before the last patients had it"
        return (
            f"{name} has had {counts.dlts_in(level)}, and the probability that its DLT rate "
            f"exceeds {limit:.4g} is {chance:.3f}{then}, which closes it and all higher doses"
        )
    if rule == "over_limit":
        return f"{name} has had {counts.dlts_in(level)}, which is over the limit of {limit:.4g}"
    if rule == "too_few_evaluable":
        return (
            f"{name} has {plural(counts.evaluable[level - 1], 'evaluable patient')} of "
            f"{counts.treated[level - 1]} treated, and escalation needs {_needed(design, fit)}"
        )
    if rule == "untried_dose":
        is_far = level == barred and not design.order.is_one_order
        far = f", and it is not one step up from level {design.trial.label(fit.current)}"
        return f"nobody has had {name}{far if is_far else ''}"
    return f"the design bars {name} for toxicity, and higher doses cannot be safer"


def _binding_level(rule: str, design: LiveDesign, counts: Counts, fit: Fit, barred: int) -> int:
    """The level whose data make this safeguard bar another, or 0 if no one level does."""
    order, limit = design.order, design.settings.dlt_limit(design.trial) or 0
    shut = (np.flatnonzero(~fit.safeguards[rule]) + 1).tolist()
    if order.is_one_order:
        return int(shut[0] if rule == "dose_closed" else shut[0] - 1)
    if barred not in shut:
        return 0
    if rule == "dose_closed":
        return min(level for level in shut if barred in order.at_least[level - 1])
    if rule in ("over_limit", "too_few_evaluable"):
        over = counts.dlts > limit * counts.at_risk + 1e-9
        few = counts.evaluable < min(fit.cohorts_worth, design.standard.evaluable)
        holds = (over if rule == "over_limit" else few) & (counts.treated > 0)
        # A dose binds only if everything above it is barred.
        found = [j for j, yes in enumerate(holds, 1) if yes and set(order.above(j)) <= set(shut)]
        return _holding(design, fit, found, barred)
    below = order.below(barred)
    if rule == "untried_dose":
        untried = [level for level in below if not counts.treated[level - 1]]
        return min((j for j in untried if order.is_above(j, fit.current)), default=barred)
    toxic = [j for j in below if not fit.admissible[j - 1] and set(order.above(j)) <= set(shut)]
    return min(toxic, default=0)


def _holding(design: LiveDesign, fit: Fit, levels: list[int], barred: int) -> int:
    """Of levels that may not be escalated from, the one that bars a move to `barred`."""
    order = design.order
    ahead = [level for level in levels if not order.is_above(fit.current, level)]
    passed = [j for j in ahead if j == fit.current or (barred and order.is_above(barred, j))]
    return int(fit.current if fit.current in passed else min(passed or ahead, default=0))


def _needed(design: LiveDesign, fit: Fit) -> str:
    standard = design.standard
    needed = min(fit.cohorts_worth, standard.evaluable)
    if not standard.enough_follow_up:
        return str(needed)
    followed = design.trial.span(float(f"{standard.enough_follow_up:.3g}"))
    return f"{needed} evaluable or followed for {followed}"


def _falling_risk(design: LiveDesign, fit: Fit) -> list[str]:
    risk = fit.estimate[EVENTS.index("dlt")]
    if not (design.settings.risk_may_fall and fit.dose):
        return []
    order, label = design.order, design.trial.label
    falls = [
        lower
        for lower in range(len(risk))
        if any(risk[up - 1] - risk[lower] < -LEAST_FALL for up in order.one_up(lower + 1))
    ]
    if not falls:
        return []
    lower = falls[0]
    above = np.array(order.above(lower + 1)) - 1
    higher = int(above[np.nanargmin(risk[above])])
    return [
        f"The fitted DLT risk falls with dose, from {risk[lower]:.1%} at level {label(lower + 1)} "
        f"to {risk[higher]:.1%} at level {label(higher + 1)}."
    ]


def _capital(sentence: str) -> str:
    return sentence[:1].upper() + sentence[1:]
