# Pools of standardised proposals. A pool holds one random point from each of POOL slices of equal
# probability, in a shuffled order. At each sweep the chains take LANES neighbouring points from a
# random place, so every chain's proposals are independent draws from the pool. Whatever depends on
# one coordinate alone is then worked out once for the pool, and not for each proposal.

from libc.stdint cimport uint64_t

from dosefind.core.numerics.maths cimport HALF, LANES, ONE, floats, logf
from dosefind.core.numerics.streams cimport LaneStream, Stream, bits, lane_uniform, uniform

cdef enum:
    BLOCK = 128  # draws are worked on this many at a time
    SWEEPS = BLOCK // LANES
    POOL = 128
    WRAPPED = POOL + LANES  # the first points are repeated at the end

cdef struct Pool:
    float slice[POOL]
    float z[WRAPPED]
    float log_density[WRAPPED]

cdef struct Places:  # where each sweep of a block takes its points
    Py_ssize_t at[SWEEPS]


cdef inline void shuffle(Pool* pool, Stream* stream) noexcept nogil:
    cdef int i, other
    for i in range(POOL):
        other = <int>(uniform(stream) * (i + 1))
        pool.slice[i] = pool.slice[other]
        pool.slice[other] = i


cdef inline void fill_uniform(LaneStream* stream, floats out, int count) noexcept nogil:
    cdef Py_ssize_t row, lane
    for row in range(count // LANES):
        for lane in range(LANES):
            out[row * LANES + lane] = lane_uniform(stream, lane)


cdef inline void renew(Pool* pool, LaneStream* stream, float skewness) noexcept nogil:
    """Draw from a bell with mean 0, an sd just over 1 and about this skewness.

    Its quantile function is a·[(1 + c)·log u − (1 − c)·log(1 − u) + 2c] + b·(u − ½), which follows
    the normal's closely out to 2.5 sd. Beyond that its tails are exponential, and so heavier than
    those of a posterior with a normal prior.
    """
    cdef float a = 0.44, b = 0.78, c = skewness / <float>-1.8, width = 1.0 / POOL, u, v
    cdef float left = a * (ONE + c), right = a * (ONE - c)
    cdef float jitter[POOL]
    cdef Py_ssize_t i
    fill_uniform(stream, jitter, POOL)
    for i in range(POOL):
        u = (pool.slice[i] + jitter[i]) * width
        v = ((<float>POOL - pool.slice[i]) - jitter[i]) * width  # 1 − u, which never rounds to 0
        pool.z[i] = left * logf(u) - right * logf(v) + b * (u - HALF) + (left - right)
        pool.log_density[i] = -logf((left * v + right * u) / (u * v) + b)
    for i in range(LANES):
        pool.z[POOL + i], pool.log_density[POOL + i] = pool.z[i], pool.log_density[i]


cdef inline Places random_places(Stream* stream) noexcept nogil:
    cdef uint64_t word = bits(stream)
    cdef Places places
    cdef int sweep
    for sweep in range(SWEEPS):
        places.at[sweep] = (word >> 8 * sweep) & (POOL - 1)
    return places


cdef inline void take(const float* pooled, const Places* places, floats out) noexcept nogil:
    """A block of values, from an array that is laid out like a pool."""
    cdef Py_ssize_t sweep, lane
    for sweep in range(SWEEPS):
        for lane in range(LANES):
            out[sweep * LANES + lane] = pooled[places.at[sweep] + lane]


cdef inline void add_taken(const float* pooled, const Places* places, floats out) noexcept nogil:
    cdef Py_ssize_t sweep, lane
    for sweep in range(SWEEPS):
        for lane in range(LANES):
            out[sweep * LANES + lane] += pooled[places.at[sweep] + lane]
