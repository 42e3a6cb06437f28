# Isotonic regression over doses in one order, by pooling adjacent violators.

from dosefind.core.trial.dose_space cimport MAX_DOSES

cdef extern from "math.h":
    const double NAN


cdef inline void make_rising(double* values, const double* weights, int doses) noexcept nogil:
    """Replace the values by their weighted least-squares fit. Those with no weight become NaN."""
    cdef double mean[MAX_DOSES]
    cdef double weight[MAX_DOSES]
    cdef int first[MAX_DOSES]  # the lowest dose of each pool
    cdef int dose, top = -1
    for dose in range(doses):
        if weights[dose] <= 0:
            continue
        top += 1
        mean[top], weight[top], first[top] = values[dose], weights[dose], dose
        while top and mean[top - 1] > mean[top]:
            top -= 1
            weight[top] += weight[top + 1]
            mean[top] += (mean[top + 1] - mean[top]) * weight[top + 1] / weight[top]
    for dose in range(doses - 1, -1, -1):
        values[dose] = NAN
        if weights[dose] > 0:
            values[dose] = mean[top]
            top -= dose == first[top]
