# Pools of standardised proposals. A pool holds one random point from each of POOL slices of equal
# probability. At each sweep the chains take LANES neighbouring points from a random place, so every
# chain's proposals are independent draws from the pool. Whatever depends on one coordinate alone is
# then worked out once for the pool, and not for each proposal.

from libc.stdint cimport uint64_t

from dosefind.core.numerics.maths cimport HALF, LANES, ONE, floats, logf
from dosefind.core.numerics.streams cimport LaneStream, Stream, bits, lane_bits, lane_uniform

cdef enum:
    BLOCK = 128  # draws are worked on this many at a time
    SWEEPS = BLOCK // LANES
    POOL = 64
    WRAPPED = POOL + LANES  # the first points are repeated at the end

cdef struct Pool:
    float slice[POOL]
    float z[WRAPPED]
    float log_density[WRAPPED]

cdef struct Places:  # where each sweep of a block takes its points
    Py_ssize_t at[SWEEPS]


cdef inline void arrange(Pool* pool, int number) noexcept nogil:
    """Order the slices of one of a sampler's pools, which are numbered from 0 to 8.

    Neighbours are a fixed step apart, modulo POOL, so a sweep's points are spread over the whole
    distribution. The steps differ, so that a sweep's coordinates do not move together.
    """
    cdef int[9] steps = [27, 19, 11, 15, 23, 7, 25, 3, 31]
    cdef int i
    for i in range(POOL):
        pool.slice[i] = i * steps[number] % POOL


cdef inline void fill_uniform(LaneStream* stream, floats out, int count) noexcept nogil:
    cdef Py_ssize_t row, lane
    for row in range(count // LANES):
        for lane in range(LANES):
            out[row * LANES + lane] = lane_uniform(stream, lane)


cdef inline void fill_slices(const Pool* pool, LaneStream* stream, floats out) noexcept nogil:
    """A uniform draw from each slice of (0, 1), laid out like the pool. It takes 16 random bits, so
    that it is exact in a float and never rounds to 1."""
    cdef Py_ssize_t row, lane
    for row in range(POOL // LANES):
        for lane in range(LANES):
            out[row * LANES + lane] = <float>(1.0 / POOL) * (pool.slice[row * LANES + lane] + (
                <float><int>(lane_bits(stream, lane) >> 16) + HALF) * <float>(1 / 65536.0))
    for lane in range(LANES):
        out[POOL + lane] = out[lane]


cdef inline void renew(Pool* pool, LaneStream* stream, float skewness) noexcept nogil:
    """Draw from a bell with mean 0, an sd just over 1 and about this skewness.

    Its quantile function is a·[(1 + c)·log u − (1 − c)·log(1 − u) + 2c] + b·(u − ½), which follows
    the normal's closely out to 2.5 sd. Beyond that its tails are exponential, and so heavier than
    those of a posterior with a normal prior.
    """
    cdef float a = 0.44, b = 0.78, c = skewness / <float>-1.8, u, v
    cdef float left = a * (ONE + c), right = a * (ONE - c)
    cdef Py_ssize_t i
    fill_slices(pool, stream, pool.z)
    for i in range(WRAPPED):
        u, v = pool.z[i], ONE - pool.z[i]
        pool.log_density[i] = -logf((left * v + right * u) / (u * v) + b)
    for i in range(WRAPPED):
        u, v = pool.z[i], ONE - pool.z[i]
        pool.z[i] = left * logf(u) - right * logf(v) + b * (u - HALF) + (left - right)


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
