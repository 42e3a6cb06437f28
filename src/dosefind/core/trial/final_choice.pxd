from dosefind.core.trial.dose_space cimport MAX_DOSES, DoseSet

cdef enum:  # the ways in which a patient can end the windows
    DLT_ONLY, NEITHER, BOTH, RESPONSE_ONLY
    CELLS

cdef struct Evidence:  # of one arm; an imputed response makes the counts fractional
    double cells[CELLS]
    double reductions

cdef struct Weighed:
    double patients, response_rate, utility
    double p_too_toxic, p_too_toxic_pooled, p_futile, p_too_many_reductions

cdef class FinalChoice:
    cdef double prior[MAX_DOSES][CELLS]
    cdef double worth[CELLS]
    cdef double reduction_cost, margin
    cdef double dlt_limit, response_limit, reduction_limit  # NaN where there is none
    cdef double toxicity_cutoff, futility_cutoff
    cdef bint by_utility

    cdef Evidence evidence[MAX_DOSES]  # for `choose` to read
    cdef Weighed weighed[MAX_DOSES]  # which writes these two
    cdef DoseSet admissible

    # The final dose among the `arms` that are `still_open`, or NO_DOSE.
    cdef int choose(self, DoseSet arms, DoseSet still_open) noexcept nogil
    cdef void weigh(self, int dose) noexcept nogil
    cdef void pool(self, DoseSet arms) noexcept nogil


cdef inline void add_patient(
    Evidence* evidence, bint dlt, double responded, bint reduced
) noexcept nogil:
    evidence.cells[BOTH if dlt else RESPONSE_ONLY] += responded
    evidence.cells[DLT_ONLY if dlt else NEITHER] += 1 - responded
    evidence.reductions += reduced
