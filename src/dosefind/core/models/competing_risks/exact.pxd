from dosefind.core.models.competing_risks.grid cimport Grid, GridPosterior
from dosefind.core.numerics.memory cimport Owner
from dosefind.core.trial.record cimport MAX_DOSES
from dosefind.core.models.competing_risks.model cimport Summary, Trinomial

cdef struct Digit:  # a dose with pending patients. A term's index has a digit m for each
    int dose, patients, stride

cdef class Collapsed(Owner):
    cdef Trinomial model
    cdef Grid grid  # None if it would be too large
    cdef GridPosterior control, toxicity
    cdef int most_pending, most_terms, points
    cdef double depth
    cdef float* safe  # see Grid.table_below
    cdef float* progressing  # see Grid.matrix_above

    cdef Digit digits[MAX_DOSES]
    cdef int digit_count, terms
    cdef double* coefficient  # [term]
    cdef double* time  # [subset of the pending patients]
    cdef double* log_survival
    cdef int* term_of

    # Sums over the terms.
    cdef Summary* summary
    cdef double total, tail
    cdef float* mixed  # the weights of the DLT regression
    cdef float* margins[2]

    cdef void reset(self) noexcept nogil
    # False, with nothing summarised, if the exact computation would cost too much.
    cdef bint fit(self, Summary* summary) noexcept nogil
    # P(π_progression <= its limit) under the last fit.
    cdef double p_effective(self, int dose) noexcept nogil
