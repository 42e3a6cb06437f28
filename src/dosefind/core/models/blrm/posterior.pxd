from dosefind.core.models.blrm.rows cimport Data, Normal, Rows
from dosefind.core.numerics.memory cimport Owner
from dosefind.core.trial.dose_space cimport MAX_DOSES

cdef enum:
    MOST_CUTS = 3

cdef struct Component:  # of the mixture
    Normal prior
    Rows* rows  # [set]
    int sets
    float* pool  # holds their weights
    int used  # of the pool
    double total  # of the weights
    double log_evidence, share  # `share` is the posterior weight
    double below[MOST_CUTS][MAX_DOSES]  # sums of weights

cdef class Posterior(Owner):
    cdef int doses, cuts, components, least_sets, most_sets, pool_size
    cdef float drop, fineness, tolerance
    cdef float x[MAX_DOSES]  # log(dose / reference dose)
    cdef float cut[MOST_CUTS]  # as log odds
    cdef Component* mixture
    cdef Data data
    cdef float* scratch
    cdef int pending
    cdef int* pending_dose
    cdef double* pending_share
    cdef double below[MOST_CUTS][MAX_DOSES]  # P(p < cut), written by `condition`

    # A patient without a DLT so far, whose likelihood is 1 − share·p, for the next `condition`.
    cdef void add_pending(self, int dose, double share) noexcept nogil
    # Condition on these counts of patients with and without a DLT, at each dose.
    cdef void condition(self, const int* yes, const int* no) noexcept nogil
    cdef double chance_below(self, int dose, double rate) noexcept nogil
    cdef double quantile(self, int dose, double level) noexcept nogil
    cdef void means(self, double* out) noexcept nogil
    # The nodes' a, b and weights, and the posterior weight of each component.
    cdef tuple as_arrays(self)
