"""The Bayesian optimal interval design (Liu and Yuan 2015), as in the R package BOIN.

With y DLTs among the n patients of the current dose, and a target φ:

    escalate      if y/n ≤ λe
    de-escalate   if y/n ≥ λd
    eliminate     if n ≥ 3 and P(p > φ) > cutoff, for p ~ Beta(1 + y, 1 + n − y)

Elimination takes every higher dose with it, for good. The final dose is the remaining one whose
isotonic estimate is closest to φ.
"""

cimport cython
from libc.string cimport memset

from dosefind.core.numerics.binomial cimport quantiles
from dosefind.core.trial.design cimport MODEL, NAN, TOO_TOXIC, Choice, Design
from dosefind.core.trial.dose_space cimport MAX_DOSES, NO_DOSE, DoseSet, highest, numbered_to
from dosefind.core.trial.record cimport DLT, MISSING, PENDING, REPLACE, YES, Patient, Record
from dosefind.core.numerics.streams cimport Stream

cdef enum:
    FEWEST_TO_ELIMINATE = 3

cdef struct Tally:
    int patients, pending, dlts


cpdef list elimination_counts(int most, double target, double cutoff):
    """For each n from 0 to `most`, the fewest DLTs that eliminate a dose; above n if none do."""
    # P(p > φ) is P(X ≤ y) for X ~ Binomial(n + 1, φ).
    counts = quantiles(most + 1, target, cutoff)[1:]
    return [max(y, 1) if n >= FEWEST_TO_ELIMINATE else n + 1 for n, y in enumerate(counts)]


@cython.final
cdef class Boin(Design):
    cdef double target, escalate, de_escalate
    cdef int* eliminating
    cdef int remaining  # how many doses have not been eliminated
    cdef int replayed  # the patients that `eliminate` need not go through again
    cdef Tally tally[MAX_DOSES]  # of those patients

    def __init__(self, frame, *, target, escalate, de_escalate, elimination):
        cdef int most = self.record.capacity
        self.target, self.escalate, self.de_escalate = target, escalate, de_escalate
        if elimination is not None:
            self.eliminating = self.copy_ints(
                elimination_counts(most, target, elimination), most + 1)
        self.remaining, self.tried_doses_only = self.doses, True

    cdef void start_trial(self) noexcept nogil:
        self.replayed = 0

    cdef void fit(self, Stream stream) noexcept nogil:
        if self.eliminating != NULL:
            self.eliminate()
        self.admissible = numbered_to(self.remaining - 1)
        if self.wants_p_safe:
            self.fit_observed()

    cdef void finish_estimates(self) noexcept nogil:
        isotonic(self.record, self.doses, self.estimate[DLT])

    cdef Choice choose(self, DoseSet allowed, double chance) noexcept nogil:
        cdef int dose = max(self.record.current, 0)
        cdef int y = self.record.yes[DLT][dose], n = y + self.record.no[DLT][dose]
        if self.remaining == 0:
            return Choice(NO_DOSE, TOO_TOXIC)
        if n and y <= self.escalate * n:
            dose += 1
        elif n and y >= self.de_escalate * n:
            dose = max(dose - 1, 0)
        return Choice(min(dose, highest(allowed & self.admissible)), MODEL)

    cdef int select(self, DoseSet allowed, double chance) noexcept nogil:
        cdef double pooled[MAX_DOSES]
        isotonic(self.record, self.remaining, pooled)
        return self.closest(pooled, self.target, allowed).dose

    cdef inline void eliminate(self) noexcept nogil:
        """Apply the rule after each cohort so far, so that later patients cannot undo it.

        Pending patients count as free of DLT, so their outcomes cannot undo it either.
        """
        cdef const Patient* patient
        cdef Tally* tally
        cdef int i, filled = 0, size = self.record.size
        if self.replayed == 0:
            self.remaining = self.doses
            memset(self.tally, 0, self.doses * sizeof(Tally))
        for i in range(self.replayed, size):
            patient = &self.record.patients[i]
            tally = &self.tally[patient.dose]
            if patient.analysed:
                tally.patients += patient.status[DLT] != MISSING
                tally.pending += patient.status[DLT] == PENDING
                tally.dlts += patient.status[DLT] == YES
            filled += patient.analysed or self.record.dropouts != REPLACE
            if filled == self.cohort_size or i == size - 1 or patient[1].dose != patient.dose:
                if tally.dlts >= self.eliminating[tally.patients] and (
                    tally.patients - tally.pending >= FEWEST_TO_ELIMINATE
                ):
                    self.remaining = min(self.remaining, patient.dose)
                # The next fit can go on from a whole cohort, if nothing can change up to its end.
                self.replayed = size if (
                    filled == self.cohort_size and self.record.first_open == size) else 0
                filled = 0


cdef void isotonic(Record record, int doses, double* out) noexcept nogil:
    """Pool adjacent violators among the means of Beta(y + 0.05, n − y + 0.05), each weighted by
    the inverse of its variance. Doses without data get NaN."""
    cdef double mean[MAX_DOSES]
    cdef double weight[MAX_DOSES]
    cdef int first[MAX_DOSES]  # the lowest dose of each pool
    cdef int dose, top = -1
    cdef double a, b
    for dose in range(doses):
        if record.yes[DLT][dose] + record.no[DLT][dose] == 0:
            continue
        a, b = record.yes[DLT][dose] + 0.05, record.no[DLT][dose] + 0.05
        top += 1
        mean[top], first[top] = a / (a + b), dose
        weight[top] = (a + b) * (a + b) * (a + b + 1) / (a * b)
        while top and mean[top - 1] > mean[top]:
            top -= 1
            weight[top] += weight[top + 1]
            mean[top] += (mean[top + 1] - mean[top]) * weight[top + 1] / weight[top]
    for dose in range(doses - 1, -1, -1):
        out[dose] = NAN
        if record.yes[DLT][dose] + record.no[DLT][dose]:
            out[dose] = mean[top]
            top -= dose == first[top]
