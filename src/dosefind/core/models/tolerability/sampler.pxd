from dosefind.core.mcmc.independence cimport Walk
from dosefind.core.mcmc.pool cimport Pool
from dosefind.core.models.tolerability.model cimport Block, Hazards
from dosefind.core.models.tolerability.proposal cimport Forms, Prior, Rates
from dosefind.core.numerics.memory cimport Owner
from dosefind.core.numerics.streams cimport LaneStream, Stream

cdef class Sampler(Owner):
    cdef Hazards model
    cdef float* draws  # [ROWS, stride]; each row is [sweep, LANES], with a chain in each lane
    cdef int stride, count  # `count` is a multiple of BLOCK
    cdef bint found  # whether every chain has found a point that is possible

    cdef Prior form_prior, rate_prior
    cdef Forms* forms
    cdef Rates* rates
    cdef double* order_prior
    cdef double* order_proposal  # each order's probability
    cdef Block* block  # the latest proposals
    cdef Walk* walk
    cdef Pool* thresholds

    # The first `lesson` proposals, to learn from.
    cdef int lesson
    cdef float* z  # [coordinate of the form, lesson]
    cdef float* orders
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
