from dosefind.core.mcmc.pool cimport BLOCK, WRAPPED, Places
from dosefind.core.numerics.maths cimport floats
from dosefind.core.numerics.memory cimport Owner
from dosefind.core.trial.record cimport MAX_DOSES, Record

cdef enum:
    MOST_HAZARDS = 3  # the DLT's, the first event's, and that of another first event or the second

# The rows of an array of draws. Hazard k has its slope at SLOPE + k and its log Λ at RATE + k.
cdef enum:
    SHAPE, RELIEF, SLOPE
    RATE = SLOPE + MOST_HAZARDS
    ORDER = RATE + MOST_HAZARDS  # which of the orders of the doses, from 0
    ROWS = ORDER + 1

# Each dose has four sums of t^α. `set_shapes` turns the first three into the times at risk.
cdef enum:
    BEFORE  # to the end of follow-up, of patients with no first event; then the time before one
    AFTER  # to the end of follow-up, of the others; then the time after a first event
    BETWEEN  # to their second event, or else the end; then the time between the two
    AT_FIRST  # to their first event
    SUMS

cdef struct Term:  # of such a sum
    int total  # dose·SUMS + which
    float log2_time

cdef struct Block:  # of proposals
    float value[ROWS][BLOCK]
    float log_weight[BLOCK]
    float exposure[MOST_HAZARDS][BLOCK]  # with `log_factor`: see `likelihood`
    float log_factor[MOST_HAZARDS][BLOCK]

cdef struct Ladder:  # the hazards of a block of draws at one place, and how they change with it
    float hazard[MOST_HAZARDS][BLOCK]  # cumulative over the longest window
    float growth[MOST_HAZARDS][BLOCK]  # the factor to the next place
    float relief[BLOCK]  # the factor of the DLT's after a first event
    float shorter[MOST_HAZARDS][BLOCK]  # the factor to an event's own window, if that is shorter

cdef class Hazards(Owner):
    cdef int doses, count, orders
    cdef int event[MOST_HAZARDS]
    cdef bint has_second  # the last hazard is that of a second event
    cdef float position[MAX_DOSES]  # of each place in an order; they are 1 apart
    cdef int* dose_at  # [order, place]
    cdef float* position_of  # [dose, order]
    cdef float log_span[MOST_HAZARDS]  # each event's window, as a fraction of the longest

    # All that the likelihood needs, written by `read`.
    cdef Term* terms
    cdef int term_count
    cdef float whole[MAX_DOSES * SUMS]  # the terms with t = 1, counted
    cdef int patients[MAX_DOSES]
    cdef int changed[MAX_DOSES]  # those with a first event
    cdef float events[MOST_HAZARDS]
    cdef float* positions  # [hazard, order], summed over the events
    cdef float relieved  # the DLTs that followed a first event
    cdef float log_times  # summed over all events, each as a fraction of its own window

    # For each shape of a pool, written by `set_shapes`.
    cdef float* sums  # [dose·SUMS + which, WRAPPED]
    cdef float of_shape[WRAPPED]  # the part of the log likelihood that has no other parameter

    cdef void read(self, Record record) noexcept nogil
    cdef void set_shapes(self, const float* shapes, int count) noexcept nogil
    # The log likelihood is
    #     of_shape + rest + Σ_k (events[k]·log Λ_k − Λ_k·exposure_k·exp(log_factor_k)).
    # For some sweeps of proposals, whose shapes are from these places of the pool, add `rest` to
    # the log weights and write the exposures and their factors.
    cdef void likelihood(self, const Places* places, int sweeps, Block* block) noexcept nogil
    # The hazards of BLOCK draws at the dose that has this place in the draw's order.
    cdef void set_ladder(
        self, int place, const float* draws, int stride, Ladder* ladder) noexcept nogil
    cdef void climb(self, Ladder* ladder, int places) noexcept nogil  # down, if negative
    # Each event's probability within its window, as [hazard, BLOCK].
    cdef void risks(self, const Ladder* ladder, floats out) noexcept nogil
