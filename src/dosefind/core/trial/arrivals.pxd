# When patients arrive, and the random stream that each one's outcomes come from.
#
# The gap after the k-th patient of the escalation is the same under every design. Arrivals while
# accrual is closed come from streams of their own, so they move none of those gaps.

from libc.stdint cimport uint64_t

from dosefind.core.numerics.maths cimport log
from dosefind.core.numerics.streams cimport (
    ARRIVAL, ARRIVAL_WHILE_CLOSED, OUTCOMES, Stream, after_draws, bits, open_stream,
)

cdef extern from "dosefind/core/numerics/maths.h" nogil:
    double from_bits64(uint64_t bits)

cdef enum Pattern:
    POISSON, FIXED, UNIFORM

cdef enum:
    GAPS = 16  # drawn at a time, so that the loops vectorise
    CLOSED_GAPS = 8

cdef struct Arrivals:
    Pattern pattern
    double mean_gap
    uint64_t key
    int given  # how many gaps have been handed out
    double gaps[GAPS]
    Stream outcomes[GAPS]  # of the patient before each gap
    int closed_after  # the value of `given` when accrual last closed
    int given_closed  # since then
    double closed_gaps[CLOSED_GAPS]


cdef inline void start_arrivals(Arrivals* arrivals, uint64_t key) noexcept nogil:
    arrivals.key, arrivals.given, arrivals.closed_after = key, 0, -1


cdef inline double vector_uniform(Stream stream) noexcept nogil:
    """`uniform`, to the same bits, with no conversion from an integer, which AVX2 lacks."""
    cdef double two_to_52 = 4503599627370496.0
    cdef double whole = from_bits64(bits(&stream) >> 12 | 0x4330000000000000ULL) - two_to_52
    return (whole + 0.5) * (1 / two_to_52)


cdef inline void to_gaps(const Arrivals* arrivals, double* draws, int count) noexcept nogil:
    """Turn uniform draws into gaps."""
    cdef double mean = arrivals.mean_gap
    cdef int i
    if arrivals.pattern == POISSON:
        for i in range(count):
            draws[i] = mean * -log(draws[i])
    elif arrivals.pattern == UNIFORM:
        for i in range(count):
            draws[i] *= 2 * mean
    else:
        for i in range(count):
            draws[i] = mean


cdef inline void draw_ahead(Arrivals* arrivals) noexcept nogil:
    cdef uint64_t i, key = arrivals.key, first = arrivals.given
    for i in range(GAPS):
        arrivals.outcomes[i] = open_stream(key, OUTCOMES, first + i)
        arrivals.gaps[i] = vector_uniform(open_stream(key, ARRIVAL, first + i + 1))
    to_gaps(arrivals, arrivals.gaps, GAPS)


cdef inline int next_place(Arrivals* arrivals) noexcept nogil:
    """Where the next patient's stream, and the gap after that patient, are to be found."""
    cdef int place = arrivals.given & (GAPS - 1)
    if place == 0:
        draw_ahead(arrivals)
    arrivals.given += 1
    return place


cdef inline void draw_ahead_closed(Arrivals* arrivals) noexcept nogil:
    cdef Stream stream = open_stream(arrivals.key, ARRIVAL_WHILE_CLOSED, arrivals.given)
    cdef uint64_t i, first = arrivals.given_closed
    for i in range(CLOSED_GAPS):
        arrivals.closed_gaps[i] = vector_uniform(after_draws(stream, first + i))
    to_gaps(arrivals, arrivals.closed_gaps, CLOSED_GAPS)


cdef inline double gap_while_closed(Arrivals* arrivals) noexcept nogil:
    if arrivals.closed_after != arrivals.given:
        arrivals.closed_after, arrivals.given_closed = arrivals.given, 0
    cdef int place = arrivals.given_closed & (CLOSED_GAPS - 1)
    if place == 0:
        draw_ahead_closed(arrivals)
    arrivals.given_closed += 1
    return arrivals.closed_gaps[place]
