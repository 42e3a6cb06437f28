"""Where a trial has left its design. The data are analysed as they stand; these are only notes."""

from collections.abc import Iterable, Iterator

import numpy as np

from dosefind.conduct.counts import plural
from dosefind.conduct.live import Choice, LiveDesign, is_sampled
from dosefind.conduct.records import Patients
from dosefind.settings.dose_order import DoseOrder
from dosefind.terms.reasons import REASONS

MOST_LISTED = 5


def deviations(design: LiveDesign, patients: Patients) -> list[str]:
    """A note for each dose that the design would not have given."""
    first, notes = _before_added_doses(design, patients)
    check = _replayed if design.can_replay(patients) else _against_rules
    found = list(check(design, patients, first))
    found += _outside_cohorts(design, patients)
    if len(found) > MOST_LISTED + 1:
        found[MOST_LISTED:] = [f"{len(found) - MOST_LISTED} later doses also left the design."]
    return [*notes, *found, "The doses are analysed as they were given."] if found else notes


def _before_added_doses(design: LiveDesign, patients: Patients) -> tuple[int, list[str]]:
    """How many patients came before the last dose that was added in mid-trial, and a note.

    They were dosed from another list, on which the design may have decided otherwise. A dose counts
    as added if the study says so, or if the trial passed over it and either came back to it or has
    a label for it such as 2a.
    """
    trial, doses = design.trial, patients.dose.tolist()
    stated = {trial.level_of("added_doses", dose) for dose in trial.added_doses}
    first_use = {level: doses.index(level) for level in set(doses)}
    added = {level: first_use.get(level, len(doses)) for level in stated}
    skips = design.spec.rules.max_step != 1 and not design.settings.guards
    for level in range(design.spec.rules.start_dose + 1, trial.levels):
        earlier = doses[: first_use.get(level, len(doses))]
        passed = bool(earlier) and _is_passed_over(design.order, level, earlier)
        is_inserted = not trial.label(level).lstrip("-−").isdigit()
        if passed and (is_inserted or (level in first_use and not skips)):
            added[level] = len(earlier)
    level = max(added, key=added.__getitem__, default=0)
    if not added.get(level):
        return 0, []
    how = "was" if level in stated else "was passed over, and is taken to have been"
    doubt = "" if level in stated else " If it was there from the start, a dose was skipped."
    return added[level], [
        f"Level {trial.label(level)} {how} added in mid-trial, so the doses of the first "
        f"{plural(added[level], 'patient')} are not compared with the design.{doubt}"
    ]


def _is_passed_over(order: DoseOrder, level: int, given: list[int]) -> bool:
    """Whether the trial got above this level, and has no way there that goes round it."""
    if not (order.is_above(level, given[0]) and any(order.is_above(j, level) for j in given)):
        return False
    reached = {given[0]}
    for each in range(given[0], len(order.at_least) + 1):  # a higher dose has a higher number
        if each in reached and each != level:
            reached.update(order.one_up(each))
    return any(order.is_above(j, level) and j not in reached for j in given)


def _replayed(design: LiveDesign, patients: Patients, first: int) -> Iterator[str]:
    """Decide again at the start of each cohort, on what was known then."""
    cohorts, label = design.decide(patients, long=False).cohort, design.trial.label
    numbers, starts = np.unique(cohorts, return_index=True)
    for patient in starts[(numbers > 0) & (starts >= first)]:
        earlier, given = patients.before(patient), Choice("treat", int(patients.dose[patient]))
        fit = design.decide(earlier, long=False)
        if fit.enrolled >= design.spec.sample_size:
            return
        if given != Choice.of(fit) and given not in (choices := design.plausible(earlier, fit)):
            why = "" if fit.action == "treat" else f", as {REASONS[fit.reason]}"
            if not why and given.dose in design.tied_with(earlier, fit):
                why = ", though only by a draw between them"
            yield (
                f"Patient {patients.names[patient]} had level {label(given.dose)}, where the "
                f"design's decision was to {choices[0].in_words(design.trial)}{why}."
            )


def _outside_cohorts(design: LiveDesign, patients: Patients) -> Iterator[str]:
    """Backfill and randomised patients who did not get the dose that was theirs."""
    rules, label = design.spec.rules, design.trial.label
    if patients.entry is None or not design.can_replay(patients):
        return
    for patient, role in enumerate(patients.roles):
        if not {"backfill": rules.backfill, "comparison": rules.compare}.get(role):
            continue
        is_first = role == "comparison" and role not in patients.roles[:patient]
        fit = design.decide(patients.before(patient), final=is_first, long=False)
        due = fit.backfill if role == "backfill" else fit.dose if fit.action == "treat" else 0
        if due != patients.dose[patient] and not is_sampled(fit):
            place = f"a place at level {label(due)}" if due else "no place"
            yield (
                f"Patient {patients.names[patient]} had level {label(patients.dose[patient])}, "
                f"where the {role} had {place}."
            )


def _against_rules(design: LiveDesign, patients: Patients, first: int) -> Iterator[str]:
    """Without entry dates, only the rules that ignore outcomes can be checked."""
    rules, label = design.spec.rules, design.trial.label
    climbing = np.flatnonzero(np.array(patients.roles) == "escalation")
    if not len(climbing):
        return
    doses, start = patients.dose[climbing], design.decide(patients.before(0), long=False)
    if start.reason == "first_dose" and doses[0] != start.dose and not first:
        yield (
            f"Patient {patients.names[climbing[0]]} had level {label(doses[0])}, where the design "
            f"starts at level {label(start.dose)}."
        )
    if rules.max_step and not design.order.is_one_order:
        for k in range(1, len(doses)):
            base = doses[k - 1 : k] if rules.step_from == "last" else doses[:k]
            if climbing[k] >= first and doses[k] not in _within(design, base, rules.max_step):
                yield (
                    f"Patient {patients.names[climbing[k]]} had level {label(doses[k])}, which is "
                    f"further than the design allows from level {label(doses[k - 1])}."
                )
    elif rules.max_step:
        base = doses if rules.step_from == "last" else np.maximum.accumulate(doses)
        ceiling = base[:-1] + rules.max_step
        for i in np.flatnonzero((doses[1:] > ceiling) & (climbing[1:] >= first)):
            yield (
                f"Patient {patients.names[climbing[i + 1]]} had level {label(doses[i + 1])}, where "
                f"the design allowed at most level {label(ceiling[i])}."
            )


def _within(design: LiveDesign, levels: Iterable[int], steps: int) -> set[int]:
    """The levels that are at most so many steps above these, those below them, and the lowest."""
    order, reached = design.order, set(levels)
    for _ in range(steps):
        reached = reached.union(*map(order.one_up, reached))
    return reached.union(*map(order.below, reached), design.lowest_levels)
