from libc.stdint cimport uint8_t

from dosefind.core.models.illness_death.prior cimport Belief, Prior
from dosefind.core.models.illness_death.rate_proposal cimport Proposals
from dosefind.core.numerics.maths cimport LANES
from dosefind.core.numerics.memory cimport Owner
from dosefind.core.numerics.streams cimport LaneStream, Stream
from dosefind.core.models.illness_death.model cimport PARAMETERS, Transitions

cdef enum:
    SHAPE, RATIO, HISTORY, LATER_HISTORY  # the axes: α, (λ2/λ1)^(1/3), β1 and β1 + β2
    AXES
    MOST_CELLS = 128  # at most BATCH
    SLOTS = 1024  # a proposal's cell probabilities are multiples of 1 / SLOTS

cdef struct Axis:
    Belief prior
    bint fixed  # at the prior's mean
    float low, width  # of the first cell
    int centre  # the cell of the posterior mean
    float term[MOST_CELLS]  # the part of the log posterior that depends on this axis alone
    float marginal[MOST_CELLS]  # approximate, over its peak
    float offset[MOST_CELLS]  # `term` less the log proposal probability
    uint8_t cell[SLOTS]

cdef class HazardSampler(Owner):
    cdef Transitions model
    cdef Prior prior
    cdef Axis axes[AXES]
    cdef Proposals* batch  # unlike a member, it starts on a cache line
    cdef LaneStream stream
    cdef int cells, used
    cdef float depth  # an axis covers the posterior down to e^−depth of its peak
    cdef float* at_risk  # [state, dose, α]: Σ (end^α − start^α)
    cdef float* effect  # [history axis, dose, cell]: x^exp(β)
    cdef float* healthy  # [α]
    cdef float* later  # [h3, h4 or h5, α, history cell]
    cdef int* present  # [state, dose]: has anyone been at risk there
    cdef float state[PARAMETERS + 1][LANES]  # and the log weight

    cdef int wanted, stride
    cdef int count  # kept draws
    cdef float* draws  # [parameter, stride]; draw i of chain c is at i·LANES + c

    cdef void sample(self, Stream stream) noexcept nogil
