"""Each patient's role and cohort, where a patient file does not state them.

They are found by asking what the design would have done when the patient entered. Where the answer
is in doubt, the reading that leads to the lower dose is taken, and a note says so.
"""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from dosefind.conduct.records import Patients
from dosefind.terms.events import EVENTS

if TYPE_CHECKING:
    from dosefind.conduct.live import Choice, LiveDesign


def with_roles_and_cohorts(design: LiveDesign, patients: Patients) -> Patients:
    patients = with_arms(design, _without_false_backfill(design, patients))
    patients = _with_extra_members(design, _with_backfill(design, patients))
    return replace(patients, notes=[*patients.notes, *_on_late_backfill(design, patients)])


def _without_false_backfill(design: LiveDesign, patients: Patients) -> Patients:
    """Nobody is backfilled above every dose of the escalation: that is an escalation itself."""
    roles = np.array(patients.roles, object)
    given = set(patients.dose[roles == "escalation"].tolist())
    reached = given.union(*map(design.order.below, given))
    above = np.flatnonzero((roles == "backfill") & ~np.isin(patients.dose, list(reached)))
    if not (patients.role and len(above)):
        return patients
    stated = ["escalation" if i in above else role for i, role in enumerate(patients.role)]
    note = (
        f"The file calls {', '.join(patients.names[i] for i in above)} backfill or expansion "
        "patients, but they had a dose that the escalation had not reached, so they were taken "
        "for escalation patients."
    )
    return replace(patients, role=stated, notes=[*patients.notes, note])


def with_arms(design: LiveDesign, patients: Patients) -> Patients:
    """Those who entered once the design had begun to randomise are in the comparison."""
    stated = patients.role or [None] * len(patients)
    if not design.spec.rules.compare or "comparison" in stated or not design.can_replay(patients):
        return patients
    with_backfill = _with_backfill(design, patients)
    for first in range(1, len(patients)):
        earlier = with_backfill.before(first)
        if stated[first] is None and design.decide(earlier, long=False).reason == "comparison":
            note = (
                f"Patient {patients.names[first]} entered after escalation had ended, so the "
                "patients from then on were taken for the randomised comparison. If they were not, "
                "give a patient file with a column `role`."
            )
            roles = [*stated[:first], *(role or "comparison" for role in stated[first:])]
            compared = np.array(roles) == "comparison"
            cohort = None if patients.cohort is None else np.where(compared, 0, patients.cohort)
            found = replace(patients, role=roles, cohort=cohort, notes=[*patients.notes, note])
            return found.by_entry_from(first)  # a cohort column may have named their arms
    return patients


def _on_late_backfill(design: LiveDesign, patients: Patients) -> list[str]:
    """Backfill counts in the escalation's selection, so after its end it can change the arms."""
    roles = patients.roles
    if not (design.spec.rules.compare and "escalation" in roles and design.can_replay(patients)):
        return []
    after = len(roles) - roles[::-1].index("escalation")
    late = [patients.names[i] for i in range(after, len(roles)) if roles[i] == "backfill"]
    if not late or design.decide(patients.first(after), long=False).reason != "comparison":
        return []
    return [
        f"The file calls {', '.join(late)} backfill or expansion patients, but they come after the "
        "last escalation patient. Their outcomes count in the escalation's selection, and so can "
        "change the arms. If they were randomised, give them the role `comparison`."
    ]


def _with_backfill(design: LiveDesign, patients: Patients) -> Patients:
    """A patient added below the current dose, where the design did not go down, is backfill."""
    stated, roles, current = patients.role or [None] * len(patients), patients.roles, 0
    found: list[int] = []
    for patient, level in enumerate(patients.dose):
        unstated = stated[patient] is None and not patients.stated_cohorts[patient]
        if unstated and current and design.order.is_above(current, level):
            so_far = replace(patients, role=[*roles])
            if _was_added(design, so_far, patient, current, follows_one=patient - 1 in found):
                roles[patient] = "backfill"
                found.append(patient)
        if roles[patient] == "escalation":
            current = level
    if not found:
        return patients
    trial = design.trial
    who = ", ".join(f"{patients.names[i]} (level {trial.label(patients.dose[i])})" for i in found)
    note = (
        f"{'Patients' if found[1:] else 'Patient'} {who} had a lower dose while the design had not "
        f"gone down, and so {'were' if found[1:] else 'was'} taken for backfill: the outcomes "
        "count, but the current dose does not move. If the dose was lowered on purpose, add a "
        "column `role` or `cohort`."
    )
    return replace(patients, role=[*roles], notes=[*patients.notes, note])


def _was_added(
    design: LiveDesign, patients: Patients, patient: int, current: int, *, follows_one: bool
) -> bool:
    if not design.can_replay(patients):
        return False
    earlier = patients.before(patient)
    fit = design.decide(earlier, long=False)
    if fit.action == "wait":
        return True
    in_a_row = int(np.cumprod(patients.dose[patient:] == patients.dose[patient]).sum())
    returns = any(
        design.order.is_above(j, current) for j in patients.dose[patient + in_a_row :][:1]
    )
    is_a_cohort = in_a_row >= max(design.spec.cohort_size, 2) and not (follows_one or returns)
    dlts = patients.times[patient : patient + in_a_row, EVENTS.index("dlt")] < np.inf
    if dlts.any() and not returns:  # the trial must not climb past a DLT on a guess
        return False
    if fit.action != "treat" or fit.reason == "randomised" or is_a_cohort:
        return False
    return all(_keeps_up(design, choice, current) for choice in design.plausible(earlier, fit))


def _keeps_up(design: LiveDesign, choice: Choice, current: int) -> bool:
    """Whether this decision is for the current dose or one that is known to be higher."""
    return choice.dose in design.order.at_least[current - 1]


def _with_extra_members(design: LiveDesign, patients: Patients) -> Patients:
    """Patients who follow a full cohort at its dose, where the design gave no further cohort that
    dose, are extra members of it. They do not begin a cohort that must be filled."""
    if patients.stated_cohorts.any() or len(patients) < 2 or not design.can_replay(patients):
        return patients
    fit = design.decide(patients, long=False)
    last = np.flatnonzero(fit.cohort == fit.cohort.max())
    before = np.flatnonzero((fit.cohort == fit.cohort.max() - 1) & (fit.cohort > 0))
    if fit.reason != "fill_cohort" or not len(before) or patients.dose[before[0]] != fit.current:
        return patients
    earlier = patients.before(last[0])
    choices = design.plausible(earlier, design.decide(earlier, long=False))
    if any(
        choice.action == "treat" and _keeps_up(design, choice, fit.current) for choice in choices
    ):
        return patients
    cohort = fit.cohort.copy()
    cohort[last] -= 1
    note = (
        f"The last {len(last) + len(before)} patients at level {design.trial.label(fit.current)} "
        "were taken for one cohort, as the design called for no new one there. If they were two, "
        "add a column `cohort`."
    )
    return replace(patients, cohort=cohort, notes=[*patients.notes, note])
