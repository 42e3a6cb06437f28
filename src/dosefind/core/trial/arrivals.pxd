# When patients arrive.
#
# The gap after the k-th patient of the escalation is the same under every design. Arrivals while
# accrual is closed come from streams of their own, so they move none of those gaps.

from libc.stdint cimport uint64_t

from dosefind.core.numerics.maths cimport log
from dosefind.core.numerics.streams cimport (
    ARRIVAL, ARRIVAL_WHILE_CLOSED, Stream, open_stream, uniform,
)

cdef enum Pattern:
    POISSON, FIXED, UNIFORM

cdef enum:
    GAPS = 16  # drawn at a time, so that the logarithms vectorise

cdef struct Arrivals:
    Pattern pattern
    double mean_gap
    uint64_t key
    int given  # how many gaps have been handed out
    double gaps[GAPS]
    Stream while_closed
    int closed_after  # the value of `given` when that stream was opened


cdef inline void start_arrivals(Arrivals* arrivals, uint64_t key) noexcept nogil:
    arrivals.key, arrivals.given, arrivals.closed_after = key, 0, -1


cdef inline void draw_gaps(Arrivals* arrivals) noexcept nogil:
    cdef double* gaps = arrivals.gaps
    cdef double mean = arrivals.mean_gap
    cdef Stream stream
    cdef Py_ssize_t i
    if arrivals.pattern == FIXED:
        for i in range(GAPS):
            gaps[i] = mean
        return
    for i in range(GAPS):
        stream = open_stream(arrivals.key, ARRIVAL, arrivals.given + i + 1)
        gaps[i] = uniform(&stream)
    if arrivals.pattern == POISSON:
        for i in range(GAPS):
            gaps[i] = mean * -log(gaps[i])
    else:
        for i in range(GAPS):
            gaps[i] *= 2 * mean


cdef inline double next_gap(Arrivals* arrivals) noexcept nogil:
    cdef int place = arrivals.given & (GAPS - 1)
    if place == 0:
        draw_gaps(arrivals)
    arrivals.given += 1
    return arrivals.gaps[place]


cdef inline double gap_while_closed(Arrivals* arrivals) noexcept nogil:
    cdef double u
    if arrivals.closed_after != arrivals.given:
        arrivals.closed_after = arrivals.given
        arrivals.while_closed = open_stream(arrivals.key, ARRIVAL_WHILE_CLOSED, arrivals.given)
    if arrivals.pattern == FIXED:
        return arrivals.mean_gap
    u = uniform(&arrivals.while_closed)
    return arrivals.mean_gap * (-log(u) if arrivals.pattern == POISSON else 2 * u)
