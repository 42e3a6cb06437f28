"""The 3+3 design (Storer 1989, design A).

A dose passes with no DLT in three patients or at most one in six, and is too toxic with two. The
MTD is the dose below the lowest that is too toxic. With `de_escalate` it must have had six
patients, so it may yet fail and hand over to the dose below.
"""

from dosefind.core.trial.design cimport RULE_COMPLETE, TOO_TOXIC, Design
from dosefind.core.trial.record cimport DLT, NO_DOSE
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


cdef int highest_passed(const Counts* counts, int ceiling) noexcept nogil:
    while ceiling > NO_DOSE and not passed(counts, ceiling):
        ceiling -= 1
    return ceiling


cdef class ThreePlusThree(Design):
    cdef bint de_escalate
    cdef Counts counts
    cdef Step step

    def __init__(self, frame, *, de_escalate):
        self.de_escalate, self.tried_doses_only = de_escalate, True

    cdef void fit(self, Stream stream) noexcept nogil:
        cdef int dose
        self.fit_observed()
        for dose in range(self.doses):
            self.counts.dlts[dose] = self.record.yes[DLT][dose]
            self.counts.patients[dose] = self.record.yes[DLT][dose] + self.record.no[DLT][dose]
        self.step = next_step(&self.counts, self.doses, self.record.current, self.de_escalate)
        for dose in range(self.step.tolerated, self.doses):
            self.admissible[dose] = False

    cdef int choose(self, int ceiling, double chance) noexcept nogil:
        if self.step.complete:
            self.reason = TOO_TOXIC if self.step.dose == NO_DOSE else RULE_COMPLETE
            return NO_DOSE
        return min(self.step.dose, ceiling)

    cdef int select(self, int ceiling, double chance) noexcept nogil:
        return highest_passed(&self.counts, min(ceiling, self.step.tolerated - 1))
