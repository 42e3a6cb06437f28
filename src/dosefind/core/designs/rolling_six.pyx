"""The rolling six design (Skolnik et al. 2008): the 3+3 without a pause after three patients.

Each patient is given a dose on arrival. With n patients at the current dose:

    down      after two DLTs, for good
    up        if n ≥ 3 and all are free of DLT, or if n = 6 and five are
    stay      otherwise, while n < 6
    suspend   otherwise

A dose with no higher one left is filled to six, and is the MTD if five of them are free of DLT.
"""

cimport cython

from dosefind.core.designs.elimination cimport counted_dlts, counted_patients
from dosefind.core.numerics.streams cimport Stream
from dosefind.core.trial.design cimport MODEL, RULE_COMPLETE, SUSPENDED, TOO_TOXIC, Choice, Design
from dosefind.core.trial.dose_space cimport NO_DOSE, DoseSet, highest, only
from dosefind.core.trial.record cimport DLT, Record

cdef enum:
    FULL = 6


cdef inline bint too_toxic(Record record, int dose) noexcept nogil:
    # A real trial may have treated more than six; a third of them is then the bar.
    cdef int dlts = counted_dlts(record, dose)
    return dlts >= 2 and 3 * dlts >= counted_patients(record, dose)


cdef inline bint passed(Record record, int dose) noexcept nogil:
    cdef int patients = counted_patients(record, dose), free = record.no[DLT][dose]
    return 3 * (patients - free) < patients if patients >= FULL else 3 <= patients == free


@cython.final
cdef class RollingSix(Design):
    def __init__(self, frame):
        self.tried_doses_only = self.decides_with_pending = True

    cdef void fit(self, Stream stream) noexcept nogil:
        cdef int dose
        for dose in range(self.record.highest + 1):
            if too_toxic(self.record, dose):
                self.too_toxic |= self.record.space.at_least[dose]
        self.admissible &= ~self.too_toxic
        if self.wants_p_safe:
            self.fit_observed()

    cdef void finish_estimates(self) noexcept nogil:
        self.fit_observed()

    cdef Choice choose(self, DoseSet allowed, double chance) noexcept nogil:
        cdef int top = highest(allowed & self.admissible)
        cdef int dose = min(max(self.record.current, 0), top)
        if dose == NO_DOSE:
            return Choice(NO_DOSE, TOO_TOXIC)
        while dose < top and passed(self.record, dose):
            dose += 1
            if not self.is_complete(dose):
                break
        if not self.is_complete(dose):
            return Choice(dose, MODEL)
        return Choice(NO_DOSE, RULE_COMPLETE if passed(self.record, dose) else SUSPENDED)

    cdef bint is_complete(self, int next_dose) noexcept nogil:
        return counted_patients(self.record, next_dose) >= FULL

    cdef int select(self, DoseSet allowed, double chance) noexcept nogil:
        allowed &= self.admissible
        while allowed and not passed(self.record, highest(allowed)):
            allowed &= ~only(highest(allowed))
        return highest(allowed)
