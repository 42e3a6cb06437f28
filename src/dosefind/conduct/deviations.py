"""Where a trial has left its design. The data are analysed as they stand; these are only notes."""

from collections.abc import Iterator

import numpy as np

from dosefind.conduct.live import Choice, LiveDesign, is_sampled
from dosefind.conduct.records import Patients
from dosefind.terms.reasons import REASONS

MOST_LISTED = 5
MOST_REPLAYED = 200  # patients; the work grows with the square


def deviations(design: LiveDesign, patients: Patients) -> list[str]:
    """A note for each dose that the design would not have given."""
    timed = {outcome for outcome, window in design.windows.items() if window}
    known = patients.entry is not None or timed <= set(design.spec.rules.wait_for)
    replayable = known and len(patients) <= MOST_REPLAYED
    found = list((_replayed if replayable else _against_rules)(design, patients))
    if len(found) > MOST_LISTED + 1:
        found[MOST_LISTED:] = [f"{len(found) - MOST_LISTED} later doses also left the design."]
    return [*found, "The doses are analysed as they were given."] if found else []


def _replayed(design: LiveDesign, patients: Patients) -> Iterator[str]:
    """Decide again at the start of each cohort, on what was known then."""
    patient = 0
    while patient < len(patients):
        earlier, given = patients.before(patient), Choice("treat", int(patients.dose[patient]))
        fit = design.decide(earlier, long=False)
        if fit["enrolled"] >= design.spec.sample_size:
            return
        advised = Choice.of(fit)
        if advised != given and is_sampled(fit):
            votes = design.refits(earlier, 16)
            advised = given if given in votes else votes.most_common(1)[0][0]
        if advised != given:
            why = "" if fit["action"] == "treat" else f", as {REASONS[fit['reason']]}"
            yield (
                f"Patient {patients.names[patient]} had level {given.dose}, where the design's "
                f"decision was to {advised}{why}."
            )
        cohort = patients.dose[patient : patient + (fit["patients"] or design.spec.cohort_size)]
        patient += int(np.cumprod(cohort == given.dose).sum())


def _against_rules(design: LiveDesign, patients: Patients) -> Iterator[str]:
    """Without entry dates, only the rules that ignore outcomes can be checked."""
    rules, doses = design.spec.rules, patients.dose
    if not len(doses):
        return
    first = design.decide(patients.before(0), long=False)
    if first["reason"] == "first_dose" and doses[0] != first["dose"]:
        yield (
            f"Patient {patients.names[0]} had level {doses[0]}, where the design starts at level "
            f"{first['dose']}."
        )
    if rules.max_step:
        base = doses if rules.step_from == "last" else np.maximum.accumulate(doses)
        ceiling = base[:-1] + rules.max_step
        for i in np.flatnonzero(doses[1:] > ceiling):
            yield (
                f"Patient {patients.names[i + 1]} had level {doses[i + 1]}, where the design "
                f"allowed at most level {ceiling[i]}."
            )
