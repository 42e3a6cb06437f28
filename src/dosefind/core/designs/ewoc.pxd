from dosefind.core.trial.design cimport Design
from dosefind.core.trial.dose_space cimport MAX_DOSES

cdef enum:
    UNDER, TARGET, EXCESSIVE, UNACCEPTABLE, INTERVALS

cdef enum Rule:
    MOST_TARGET, TARGET_FLOOR, HIGHEST, LEAST_LOSS

cdef struct Declare:
    bint on, always_at_dose  # or else `patients` is always needed
    int at_dose, dlts, patients
    double target

cdef struct Precision:
    bint on
    int cohorts
    double target

cdef class Ewoc(Design):
    cdef Rule rule
    cdef Declare declare
    cdef Precision precision
    cdef int cuts  # 2, or 3 if overdosing is split
    cdef double max_over, floor
    cdef double loss[INTERVALS]
    cdef bint declares_untried
    cdef int declared  # the dose that ended enrolment, or NO_DOSE
    cdef double chance[INTERVALS][MAX_DOSES]

    # For a subclass's `fit`: take P(p < cut) as [cut, dose], and find the eligible doses.
    cdef void judge(self, const double* below) noexcept nogil
    # For a time-to-event form: call `add_pending` for each patient with no DLT so far, with the
    # share of the window that has been seen.
    cdef void read_pending(self) noexcept nogil
    cdef void add_pending(self, int dose, double share) noexcept nogil
