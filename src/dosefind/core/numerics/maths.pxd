# Vector maths: scalar functions that vectorise under a plain loop, and sums in a fixed order.
#
# Cython writes number literals as doubles, which would halve the width of a float loop. In such
# loops use the constants below, or `<float>`.

cdef extern from "dosefind/core/numerics/maths.h" nogil:
    ctypedef float* floats    # a pointer that overlaps no other argument
    ctypedef double* doubles
    const float ZERO, HALF, ONE, TWO, LOG2_E
    const float IMPOSSIBLE    # the log density outside the support
    float expf "df_expf" (float x)
    float rough_exp2f "df_rough_exp2f" (float x)
    float logf "df_logf" (float x)
    float minf "df_minf" (float a, float b)
    float maxf "df_maxf" (float a, float b)
    float pickf "df_pickf" (int mask, float a, float b)
    int negativef "df_negativef" (float x)
    float clampf "df_clampf" (float x, float bound)
    float sqrtf "__builtin_sqrtf" (float x)
    float absf "__builtin_fabsf" (float x)
    double exp "df_exp" (double x)
    double log "df_log" (double x)
    double fmin "df_min" (double a, double b)
    double fmax "df_max" (double a, double b)
    double sqrt "__builtin_sqrt" (double x)
    double fabs "__builtin_fabs" (double x)
    double sin_pi "df_sin_pi" (double x)

cdef enum:
    LANES = 16  # chains run side by side, and arrays are padded to a multiple of this


cdef inline int padded(int count) noexcept nogil:
    return (count + LANES - 1) // LANES * LANES


cdef inline bint is_probability(double x) noexcept nogil:
    """Allowing for the error of single precision. False for a NaN."""
    return -0.001 <= x <= 1.001


cdef inline double power(double x, double exponent) noexcept nogil:
    return exp(exponent * log(x)) if x > 0 else 0


cdef inline double expit(double x) noexcept nogil:
    return 1 / (1 + exp(-x))


cdef inline float expitf(float x) noexcept nogil:
    return ONE / (ONE + expf(-x))


cdef inline float softplusf(float x) noexcept nogil:
    """log(1 + e^x)."""
    return maxf(x, ZERO) + logf(ONE + expf(-absf(x)))


cdef inline float weightf(float log_weight) noexcept nogil:
    """e^x, cut to zero where it is negligible beside 1: subnormal products are slow."""
    cdef float weight = expf(log_weight)
    return weight if log_weight > <float>-30 else ZERO


cdef inline void fillf(floats values, float value, int count) noexcept nogil:
    cdef int i
    for i in range(count):
        values[i] = value


cdef inline float lane_sum(const float* lanes) noexcept nogil:
    cdef float half[8]
    cdef int i
    for i in range(8):
        half[i] = lanes[i] + lanes[i + 8]
    return ((half[0] + half[4]) + (half[2] + half[6])) + ((half[1] + half[5]) + (half[3] + half[7]))


cdef inline float sumf(const float* values, int count) noexcept nogil:
    """The sum of a padded array."""
    cdef float lanes[LANES]
    cdef Py_ssize_t row, lane
    fillf(lanes, 0, LANES)
    for row in range(count // LANES):
        for lane in range(LANES):
            lanes[lane] += values[row * LANES + lane]
    return lane_sum(lanes)


cdef inline float dotf(const float* a, const float* b, int count) noexcept nogil:
    """The inner product of two padded arrays."""
    cdef float lanes[LANES]
    cdef Py_ssize_t row, lane
    fillf(lanes, 0, LANES)
    for row in range(count // LANES):
        for lane in range(LANES):
            lanes[lane] += a[row * LANES + lane] * b[row * LANES + lane]
    return lane_sum(lanes)


cdef inline float largestf(const float* values, int count) noexcept nogil:
    """The largest value of a padded array."""
    cdef float lanes[LANES]
    cdef Py_ssize_t row, lane
    fillf(lanes, IMPOSSIBLE, LANES)
    for row in range(count // LANES):
        for lane in range(LANES):
            lanes[lane] = maxf(lanes[lane], values[row * LANES + lane])
    for lane in range(1, LANES):
        lanes[0] = maxf(lanes[0], lanes[lane])
    return lanes[0]


# Arrays of doubles are padded to a multiple of 8, and summed in 8 parts.


cdef inline double folded(const double* part) noexcept nogil:
    cdef double half[4]
    cdef Py_ssize_t i
    for i in range(4):
        half[i] = part[i] + part[i + 4]
    return (half[0] + half[2]) + (half[1] + half[3])


cdef inline double summed(const double* values, int count) noexcept nogil:
    cdef double part[8]
    cdef Py_ssize_t first, lane
    for lane in range(8):
        part[lane] = 0
    for first in range(0, count, 8):
        for lane in range(8):
            part[lane] += values[first + lane]
    return folded(part)


cdef inline double dot(const double* a, const double* b, int count) noexcept nogil:
    cdef double part[8]
    cdef Py_ssize_t first, lane
    for lane in range(8):
        part[lane] = 0
    for first in range(0, count, 8):
        for lane in range(8):
            part[lane] += a[first + lane] * b[first + lane]
    return folded(part)
