from dosefind.core.trial.comparison cimport Comparison
from dosefind.core.trial.results cimport Future, Results

cdef class StageResults:
    cdef Results results
    cdef int* mtd
    cdef double* escalation_duration
    cdef int* by_role  # [role, dose]
    cdef int* dlts  # [role]
    cdef int* responses  # [role]
    cdef signed char* arms  # [dose]
    cdef signed char* closed_for_toxicity  # [dose]
    cdef signed char* closed_for_futility  # [dose]
    cdef signed char* counted  # [patient, (dose, DLT, reduction)]; NULL unless each is kept

    cdef void keep_escalation(self, int selected, double now) noexcept nogil
    cdef void keep_comparison(self, Comparison comparison) noexcept nogil
    # Before the results move on to the next row.
    cdef void keep_roles(self, const Future* future) noexcept nogil
