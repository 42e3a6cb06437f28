# Random streams. A stream is named by (seed, trial, purpose, index), never by what ran before it,
# so no result depends on block size, cores or the other designs in a study.
#
# Single draws are SplitMix64 (Steele, Lea and Flood 2014). Draws in lanes are xoshiro128+
# (Blackman and Vigna 2021), of which only the high bits are used.

from libc.stdint cimport int32_t, uint32_t, uint64_t

from dosefind.core.numerics.maths cimport (
    HALF, LANES, ONE, TWO, ZERO, exp, floats, log, logf, maxf, pickf, sin_pi, sqrt, sqrtf,
)

cdef enum Purpose:
    ARRIVAL = 1
    OUTCOMES = 2
    SAMPLER = 3
    RANDOMISATION = 4
    TUMOR = 5
    IMPUTATION = 6
    ARRIVAL_WHILE_CLOSED = 7
    BACKFILL_OUTCOMES = 8
    COMPARISON_OUTCOMES = 9
    ALLOCATION = 10  # of a backfill or comparison patient to a dose

cdef enum:
    GAMMA_ROWS = 3

cdef struct Stream:
    uint64_t state

cdef struct LaneStream:
    uint32_t a[LANES]
    uint32_t b[LANES]
    uint32_t c[LANES]
    uint32_t d[LANES]


cdef inline uint64_t scramble(uint64_t z) noexcept nogil:
    z = (z ^ (z >> 30)) * 0xbf58476d1ce4e5b9ULL
    z = (z ^ (z >> 27)) * 0x94d049bb133111ebULL
    return z ^ (z >> 31)


cdef inline uint64_t trial_key(uint64_t seed, uint64_t trial) noexcept nogil:
    return scramble(scramble(seed + 0x9e3779b97f4a7c15ULL) + trial * 0xd1b54a32d192ed03ULL)


cdef inline Stream open_stream(uint64_t key, Purpose purpose, uint64_t index) noexcept nogil:
    """The stream of one trial (see `trial_key`) for one purpose and patient or decision."""
    cdef Stream stream
    stream.state = scramble(key + ((index << 4) + <uint64_t>purpose) * 0xd1b54a32d192ed03ULL)
    return stream


cdef inline uint64_t bits(Stream* stream) noexcept nogil:
    stream.state += 0x9e3779b97f4a7c15ULL
    return scramble(stream.state)


cdef inline Stream after_draws(Stream stream, uint64_t count) noexcept nogil:
    """The stream as it will be after so many calls of `bits`."""
    stream.state += count * 0x9e3779b97f4a7c15ULL
    return stream


cdef inline double uniform(Stream* stream) noexcept nogil:
    """Uniform on the open interval (0, 1)."""
    return (<double><long long>(bits(stream) >> 12) + 0.5) * (1 / 4503599627370496.0)


cdef inline double exponential(Stream* stream) noexcept nogil:
    return -log(uniform(stream))


cdef inline double normal(Stream* stream) noexcept nogil:
    """Standard normal, by Box and Muller."""
    cdef double radius = sqrt(2 * exponential(stream))
    return radius * sin_pi(uniform(stream) - 0.5)


cdef inline double gamma(Stream* stream, double shape) noexcept nogil:
    """Gamma with unit rate, by Marsaglia and Tsang (2000)."""
    cdef double d = (shape + 1 if shape < 1 else shape) - 1.0 / 3, z, v
    while True:
        z = normal(stream)
        v = 1 + z / sqrt(9 * d)
        v = v * v * v
        if v > 0 and -exponential(stream) < 0.5 * z * z + d * (1 - v + log(v)):
            return d * v * exp(-exponential(stream) / shape) if shape < 1 else d * v


cdef inline void open_lanes(LaneStream* lanes, Stream stream) noexcept nogil:
    cdef uint64_t word
    cdef int lane
    for lane in range(LANES):
        word = bits(&stream)
        lanes.a[lane], lanes.b[lane] = <uint32_t>word, <uint32_t>(word >> 32)
        word = bits(&stream)
        lanes.c[lane], lanes.d[lane] = <uint32_t>word, <uint32_t>(word >> 32) | 1U


cdef inline uint32_t lane_bits(LaneStream* s, Py_ssize_t lane) noexcept nogil:
    cdef uint32_t a = s.a[lane], b = s.b[lane], c = s.c[lane] ^ a, d = s.d[lane] ^ b
    cdef uint32_t word = a + s.d[lane]
    s.a[lane] = a ^ d
    s.b[lane] = b ^ c
    s.c[lane] = c ^ (b << 9)
    s.d[lane] = (d << 11) | (d >> 21)
    return word


cdef inline float lane_uniform(LaneStream* s, Py_ssize_t lane) noexcept nogil:
    """Uniform on (0, 1), symmetric about one half."""
    return (<float><int32_t>(lane_bits(s, lane) >> 9) + HALF) * <float>(1 / 8388608.0)


cdef inline float step_length(LaneStream* s, Py_ssize_t lane) noexcept nogil:
    """For a Metropolis step, uniform on (0.25, 1.75): short steps waste an evaluation."""
    return <float>0.25 + <float><int32_t>(lane_bits(s, lane) >> 8) * <float>(1.5 / 16777216.0)


cdef inline float lane_normal(LaneStream* s, Py_ssize_t lane) noexcept nogil:
    cdef float radius = sqrtf(maxf(-TWO * logf(lane_uniform(s, lane)), ZERO))
    cdef float y = (lane_uniform(s, lane) - HALF) * <float>3.14159265, z = y * y
    return radius * y * (ONE - z * (<float>(1 / 6.0) - z * (
        <float>(1 / 120.0) - z * (<float>(1 / 5040.0) - z * <float>(1 / 362880.0)))))


cdef inline void try_log_gammas(
    LaneStream* s, const float* shape, Py_ssize_t rows, floats drawn, int* accepted
) noexcept nogil:
    """One round of `gamma`'s rejection sampler, with 1 added to a shape below 1.

    The arrays are [rows, LANES], with at most GAMMA_ROWS. In one loop, the stages would make too
    long a chain for the processor to overlap.
    """
    cdef float d[GAMMA_ROWS * LANES]
    cdef float z[GAMMA_ROWS * LANES]
    cdef float cube[GAMMA_ROWS * LANES]
    cdef float v
    cdef Py_ssize_t row, lane, i
    for row in range(rows):
        for lane in range(LANES):
            z[row * LANES + lane] = lane_normal(s, lane)
    for i in range(rows * LANES):
        d[i] = shape[i] + (<float>(2 / 3.0) if shape[i] < ONE else <float>(-1 / 3.0))
        v = maxf(ONE + z[i] / sqrtf(<float>9 * d[i]), <float>1e-10)
        cube[i] = v * v * v
    for i in range(rows * LANES):
        drawn[i] = logf(cube[i])
    for row in range(rows):
        for lane in range(LANES):
            i = row * LANES + lane
            accepted[i] = logf(lane_uniform(s, lane)) < HALF * z[i] * z[i] + d[i] * (
                ONE - cube[i] + drawn[i])
    for i in range(rows * LANES):
        drawn[i] += logf(d[i])


cdef inline void lane_log_gamma(LaneStream* s, const float* shape, floats out) noexcept nogil:
    """The logarithm of a unit-rate gamma draw in each lane; a small shape would underflow."""
    cdef float drawn[LANES]
    cdef int accepted[LANES]
    cdef int done[LANES]
    cdef int remaining = LANES
    cdef Py_ssize_t lane
    for lane in range(LANES):
        done[lane] = 0
        out[lane] = ZERO
    while remaining:
        remaining = LANES
        try_log_gammas(s, shape, 1, drawn, accepted)
        for lane in range(LANES):
            out[lane] = pickf(-done[lane], out[lane], drawn[lane])
            done[lane] |= accepted[lane]
            remaining -= done[lane]
    for lane in range(LANES):
        out[lane] += pickf(-(shape[lane] < ONE), logf(lane_uniform(s, lane)) / shape[lane], ZERO)
