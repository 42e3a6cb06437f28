from dosefind.core.numerics.maths cimport LANES
from dosefind.core.numerics.memory cimport Owner
from dosefind.core.trial.record cimport MAX_DOSES
from dosefind.core.numerics.streams cimport LaneStream, Stream
from dosefind.core.models.competing_risks.model cimport Summary, Trinomial
from dosefind.core.mcmc.metropolis cimport Walker

cdef struct Fitted:  # one regression in each chain
    float log_yes[MAX_DOSES][LANES]
    float log_no[MAX_DOSES][LANES]

cdef struct Counts:  # its data, with the imputed outcomes
    float yes[MAX_DOSES][LANES]
    float no[MAX_DOSES][LANES]

cdef class Augmentation(Owner):
    cdef Trinomial model
    cdef Walker control, toxicity
    cdef LaneStream stream
    cdef bint live
    cdef int sweeps  # asked for
    cdef int tried  # doses, up to the highest with data

    cdef Fitted fitted[2]
    cdef Counts counts[2]
    cdef float none[MAX_DOSES][LANES]
    cdef float dlt[MAX_DOSES][LANES]
    cdef float* hazard  # [cause, piece, lane], per piece length
    cdef float* cumulative  # [piece, lane]: of both causes, before the piece
    cdef float* ending  # [piece, lane]: imputed events whose follow-up ends in the piece
    cdef float* parts  # and their time in it

    cdef double sums[4][MAX_DOSES][LANES]
    cdef double p_effective[MAX_DOSES]  # P(π_progression <= its limit)
    # [parameter, room, lane]: α1, β1, α2, β2, and in a live fit the hazards.
    cdef float* draws
    cdef int parameters, room, kept

    cdef void fit(self, Stream stream, Summary* summary) noexcept nogil
