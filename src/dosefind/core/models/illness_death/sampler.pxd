from dosefind.core.mcmc.independence cimport Walk
from dosefind.core.mcmc.pool cimport BLOCK, Pool
from dosefind.core.models.illness_death.axis cimport Axis
from dosefind.core.models.illness_death.model cimport Transitions
from dosefind.core.models.illness_death.prior cimport Prior
from dosefind.core.models.illness_death.rate_proposal cimport Proposals
from dosefind.core.models.illness_death.tables cimport AXES, TABLES, Tables
from dosefind.core.numerics.memory cimport Owner
from dosefind.core.numerics.streams cimport LaneStream, Stream

cdef struct Workspace:  # each member is a whole number of cache lines
    Proposals proposals
    float rates[2][BLOCK]  # the proposals' λ1 and λ2
    Walk walk
    Pool pools[TABLES]
    Pool thresholds
    LaneStream lanes

cdef class HazardSampler(Owner):
    cdef Transitions model
    cdef Prior prior
    cdef bint live
    cdef Axis axes[AXES]
    cdef int used  # of the axes; the parameters are one more
    cdef float depth  # an axis covers the posterior down to e^−depth of its peak
    cdef float rate_width  # see `measure_widths`; at the axes' centres
    cdef Tables tables
    cdef Workspace* work  # unlike a member, it starts on a cache line

    cdef int wanted, stride
    cdef int count  # kept draws
    cdef float* draws  # [parameter, stride]; draw i of chain c is at i·LANES + c
    cdef bint found  # false if no chain has reached a possible point

    cdef void sample(self, Stream stream) noexcept nogil
