"""The 3+3 design (Storer 1989, design A).

A dose passes with no DLT in three patients or at most one in six, and is too toxic with two. The
MTD is the dose below the lowest that is too toxic. With `de_escalate` it must have had six
patients, so it may yet fail and hand over to the dose below.
"""

from dosefind.core.trial.design cimport MODEL, RULE_COMPLETE, TOO_TOXIC, Choice, Design
from dosefind.core.trial.dose_space cimport NO_DOSE, DoseSet, has, highest, numbered_to
from dosefind.core.trial.record cimport DLT
from dosefind.core.numerics.streams cimport Stream


cdef inline bint too_toxic(const Counts* counts, int dose) noexcept nogil:
    # A real trial may have treated more than six; a third of them is then the bar.
    return counts.dlts[dose] >= 2 and 3 * counts.dlts[dose] >= counts.patients[dose]


cdef inline bint passed(const Counts* counts, int dose) noexcept nogil:
    return counts.patients[dose] >= (6 if counts.dlts[dose] else 3) and not too_toxic(counts, dose)


cdef Step next_step(const Counts* counts, int doses, int current, bint de_escalate) noexcept nogil:
    cdef int dose, tolerated = 0
    while tolerated < doses and not too_toxic(counts, tolerated):
        tolerated += 1
    if tolerated == 0:
        return Step(NO_DOSE, True, 0)
    dose = min(max(current, 0), tolerated - 1)
    if not passed(counts, dose):
        return Step(dose, False, tolerated)
    if dose + 1 < tolerated:
        return Step(dose + 1, False, tolerated)
    return Step(dose, counts.patients[dose] >= 6 or not de_escalate, tolerated)


cdef class ThreePlusThree(Design):
    cdef bint de_escalate
    cdef Counts counts
    cdef Step step

    def __init__(self, frame, *, de_escalate):
        self.de_escalate, self.tried_doses_only = de_escalate, True

    def decides_from_counts(self):
        return True

    cdef void finish_estimates(self) noexcept nogil:
        self.fit_observed()

    cdef void fit(self, Stream stream) noexcept nogil:
        cdef int dose
        if self.wants_p_safe:
            self.fit_observed()
        for dose in range(self.doses):
            self.counts.dlts[dose] = self.record.yes[DLT][dose]
            self.counts.patients[dose] = self.record.yes[DLT][dose] + self.record.no[DLT][dose]
        self.step = next_step(&self.counts, self.doses, self.record.current, self.de_escalate)
        self.admissible = numbered_to(self.step.tolerated - 1)
        self.too_toxic = self.record.space.all & ~self.admissible

    cdef Choice choose(self, DoseSet allowed, double chance) noexcept nogil:
        if self.step.complete:
            return Choice(NO_DOSE, TOO_TOXIC if self.step.dose == NO_DOSE else RULE_COMPLETE)
        return Choice(min(self.step.dose, highest(allowed)), MODEL)

    cdef int select(self, DoseSet allowed, double chance) noexcept nogil:
        cdef int dose = highest(allowed & self.admissible)
        while dose != NO_DOSE and not (has(allowed, dose) and passed(&self.counts, dose)):
            dose -= 1
        return dose

    cdef int next_cohort(self, int dose, int planned) noexcept nogil:
        """After a titration, or a stated cohort of another size, the dose is made up to
        three or six."""
        if not (self.record.cohort.stated or self.start_up_patients):
            return planned
        return 3 - (self.record.yes[DLT][dose] + self.record.no[DLT][dose]) % 3
