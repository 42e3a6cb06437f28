from dosefind.core.mcmc.pool cimport WRAPPED, Places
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

cdef class Hazards(Owner):
    cdef int doses, count, orders
    cdef int event[MOST_HAZARDS]
    cdef bint has_second  # the last hazard is that of a second event
    cdef float position[MAX_DOSES]  # of each place in an order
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
    # The log likelihood is  rest + Σ_k (events[k]·log Λ_k − Λ_k·exposure_k).  For BLOCK draws whose
    # shapes are from these places of the pool, write `rest` and the logs of the exposures, as
    # [hazard, BLOCK]. Only the first `count` are worked out.
    cdef void likelihood(self, const Places* places, const float* draws, int stride, int count,
                         floats rest, floats log_exposure) noexcept nogil
    # For BLOCK draws, each event's probability within its window, as [hazard, BLOCK], at the dose
    # that has this place in the draw's order.
    cdef void risks(self, int place, const float* draws, int stride, floats out) noexcept nogil
