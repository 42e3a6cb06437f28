# Moves of a Markov chain on log G, where G is a gamma variable with unit rate.
#
# A new draw and a reflection in turn are cheaper than two new draws, and their errors partly
# cancel.

from dosefind.core.numerics.maths cimport LANES, ONE, TWO, expf, fillf, floats, logf, pickf
from dosefind.core.numerics.streams cimport GAMMA_ROWS, LaneStream, lane_uniform, try_log_gammas


cdef inline void renew_log_gammas(
    LaneStream* stream, const float* shapes, Py_ssize_t rows, floats values
) noexcept nogil:
    """One try at a new draw, where `values` is [rows, LANES] and each row has its shape. A lane in
    which the try fails keeps its value."""
    cdef float shape[GAMMA_ROWS * LANES]
    cdef float drawn[GAMMA_ROWS * LANES]
    cdef int accepted[GAMMA_ROWS * LANES]
    cdef Py_ssize_t row, lane, i
    for row in range(rows):
        fillf(shape + row * LANES, shapes[row], LANES)
    try_log_gammas(stream, shape, rows, drawn, accepted)
    for row in range(rows):
        if shapes[row] < ONE:
            for lane in range(LANES):
                drawn[row * LANES + lane] += logf(lane_uniform(stream, lane)) / shapes[row]
    for i in range(rows * LANES):
        values[i] = pickf(-accepted[i], drawn[i], values[i])


cdef inline void reflect_log_gamma(LaneStream* stream, float shape, floats values) noexcept nogil:
    """A Metropolis step to the far side of the median, which is near log(shape) − 1/(3·shape)."""
    cdef float twice_median = TWO * logf(shape) - <float>(2 / 3.0) / shape, old, new
    cdef float slack[LANES]
    cdef Py_ssize_t lane
    for lane in range(LANES):
        slack[lane] = -logf(lane_uniform(stream, lane)) + expf(values[lane])
    for lane in range(LANES):
        old = values[lane]
        new = twice_median - old
        values[lane] = pickf(-(expf(new) < slack[lane] + shape * (new - old)), new, old)
