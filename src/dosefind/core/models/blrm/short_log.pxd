# A logarithm with no division, for the two-drug sampler, which takes a dozen or more for each draw.

from libc.stdint cimport int32_t, uint32_t

cdef extern from "dosefind/core/numerics/maths.h" nogil:
    uint32_t bits32(float x)
    float from_bits32(uint32_t bits)


cdef inline float short_logf(float x) noexcept nogil:
    """For x > 0, with a relative error under 1e-5.

    x = 2^k·(1 + f), with 1 + f within a factor √2 of 1. The polynomial is a least-squares fit to
    log(1 + f) / f at Chebyshev's points.
    """
    cdef uint32_t offset = bits32(x) - 0x3f3504f3U  # the bits of √½
    cdef float f = from_bits32(bits32(x) - (offset & 0xff800000U)) - <float>1, z = f * f
    return <float>(<int32_t>offset >> 23) * <float>0.693147181 + f * (
        (<float>1.00000361 - f * <float>0.49989356) + z * (
            (<float>0.33267210 - f * <float>0.25438425)
            + z * (<float>0.21950912 - f * <float>0.13976645)))
