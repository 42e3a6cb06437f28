from dosefind.core.mcmc.chains cimport Chains
from dosefind.core.numerics.maths cimport LANES
from dosefind.core.trial.record cimport MAX_DOSES
from dosefind.core.mcmc.regression cimport Regression
from dosefind.core.mcmc.metropolis cimport Walker

cdef class Margin(Regression):
    cdef int first  # its first row among the kept draws
    cdef float own[LANES]  # the log density without the association
    cdef float p[MAX_DOSES][LANES]  # kept up only under an association
    cdef float proposed_p[MAX_DOSES][LANES]

cdef class Logistic(Chains):
    cdef Margin dlt, response  # the response may be None
    cdef Walker association  # ψ, or None
    cdef double association_mean, association_sd
    cdef float pairs[MAX_DOSES][2][2]  # patients, by DLT and response
    cdef float strength[LANES]  # tanh(ψ/2)
    cdef float coupling[LANES]  # what the association adds to the log likelihood
