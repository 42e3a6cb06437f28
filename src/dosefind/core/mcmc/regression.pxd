from dosefind.core.numerics.maths cimport HALF, IMPOSSIBLE, LANES, ZERO, floats, pickf
from dosefind.core.trial.record cimport MAX_DOSES
from dosefind.core.mcmc.metropolis cimport Walker

cdef enum:
    MOST_TERMS = 3

cdef class Regression(Walker):
    # The coefficients β of a linear predictor Σ_k β_k·terms[dose][k], with normal priors.
    cdef int event
    cdef list names
    cdef float terms[MAX_DOSES][MOST_TERMS]
    cdef float mean[MOST_TERMS]
    cdef float precision[MOST_TERMS]
    cdef float lowest[MOST_TERMS]  # the prior is cut below this
    cdef double centre[MOST_TERMS]  # where the chains start, and their first steps
    cdef double spread[MOST_TERMS]


cdef inline void predict(
    Regression model, int dose, const float* beta, Py_ssize_t count, Py_ssize_t stride, floats out
) noexcept nogil:
    """The linear predictor for `count` draws of β, which is [term, stride]."""
    cdef Py_ssize_t k, i
    cdef float term = model.terms[dose][0]
    for i in range(count):
        out[i] = term * beta[i]
    for k in range(1, model.size):
        term = model.terms[dose][k]
        for i in range(count):
            out[i] += term * beta[k * stride + i]


cdef inline void log_prior(Regression model, const float* beta, floats out) noexcept nogil:
    """For β as [term, LANES]."""
    cdef Py_ssize_t k, lane
    cdef float total[LANES]
    cdef float mean, curvature, lowest, value
    for lane in range(LANES):
        total[lane] = ZERO
    for k in range(model.size):
        mean, curvature, lowest = model.mean[k], HALF * model.precision[k], model.lowest[k]
        for lane in range(LANES):
            value = beta[k * LANES + lane]
            total[lane] -= pickf(
                -(value < lowest), -IMPOSSIBLE, curvature * (value - mean) * (value - mean))
    copy_lanes(total, out)


cdef inline void copy_lanes(const float* lanes, floats out) noexcept nogil:
    cdef Py_ssize_t lane
    for lane in range(LANES):
        out[lane] = lanes[lane]
