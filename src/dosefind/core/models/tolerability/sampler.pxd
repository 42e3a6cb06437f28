from dosefind.core.models.tolerability.model cimport MOST_HAZARDS, Hazards
from dosefind.core.models.tolerability.normal cimport MOST_DIMENSIONS, Matrix, Normal
from dosefind.core.mcmc.pool cimport WRAPPED, Pool
from dosefind.core.numerics.memory cimport Owner
from dosefind.core.numerics.streams cimport LaneStream, Stream

cdef struct Prior:
    Normal normal
    Matrix precision

cdef struct RateProposal:  # of the log Λ, given the exposures
    Normal normal  # at `log_exposure`
    Matrix root
    double log_exposure[MOST_HAZARDS]
    double expected[MOST_HAZARDS]  # events
    float skewness[MOST_HAZARDS]

cdef class Sampler(Owner):
    cdef Hazards model
    cdef float* draws  # [ROWS, stride]; each row is [sweep, LANES], with a chain in each lane
    cdef int stride, count  # `count` is a multiple of BLOCK
    cdef bint found  # whether every chain has found a point that is possible

    # The "form" is log α, logit ρ and the log slopes: all but the rates, log Λ.
    cdef Prior form_prior, rate_prior
    cdef Normal form_proposal
    cdef Matrix form_root
    cdef RateProposal rate_proposal
    cdef double* order_prior
    cdef double* order_proposal  # each order's probability
    cdef Pool form_pools[MOST_DIMENSIONS]
    cdef Pool rate_pools[MOST_HAZARDS]
    cdef float shapes[WRAPPED]  # those of the first pool
    cdef float* forms  # [dimension, stride], as proposed
    cdef float* orders  # as proposed
    cdef float* log_weight  # of each proposal: its posterior density over its proposal density
    cdef float* scratch
    cdef Stream stream
    cdef LaneStream* lanes
    cdef int wanted  # effective draws
    cdef bint live

    # Forget what earlier fits taught about the posterior.
    cdef void reset(self) noexcept nogil
    # Draw from the posterior of the data that the model has read.
    cdef void sample(self, Stream stream) noexcept nogil
