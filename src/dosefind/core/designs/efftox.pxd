from dosefind.core.mcmc.chains cimport Chains
from dosefind.core.mcmc.diagnostics cimport Diagnosis
from dosefind.core.trial.design cimport Design

cdef struct Cutoff:
    double start, rise

cdef class EffTox(Design):
    cdef Chains dlt_model, response_model  # may be one joint model
    cdef int sweeps
    cdef int summarised  # how many doses, from the lowest, since the last draws
    cdef float* probability  # [draw]
    cdef Cutoff efficacy_cutoff, safety_cutoff
    cdef double escalation_cutoff
    cdef bint tried_only, next_needs_safety_only
    cdef double dlt_weight
    cdef double lone_response, tolerated_dlt, curvature  # e₀, t₁ and q; q = 0 without a contour

    cdef void judge(self) noexcept nogil
    cdef void settle(self) noexcept nogil
    cdef double utility_of(self, double response, double dlt) noexcept nogil
    cdef void summarise_needed(self) noexcept nogil
    cdef void summarise(self, int doses, Diagnosis* worst) noexcept nogil
    cdef double share_below(
        self, Chains model, int event, int dose, Diagnosis* worst) noexcept nogil
    cdef object all_probabilities(self, Chains model, int event, shown)
