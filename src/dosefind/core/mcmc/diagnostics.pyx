# build: vectorised
"""Split R-hat and the effective sample size of chains that run side by side.

Gelman et al. (2013), Bayesian Data Analysis, sections 11.4 and 11.5. Each chain is split in two,
so drift counts against it. Autocorrelations use the variance across all chains, and are summed by
Geyer's (1992) initial monotone sequence.
"""

from dosefind.core.numerics.maths cimport LANES, sqrt
from dosefind.core.numerics.memory cimport address
from dosefind.core.trial.record cimport NEVER

import numpy as np

cdef double ROUNDING = 1e-14  # a variance this small beside the squared mean is that of a constant
cdef double NO_VARIANCE = 1e-30  # and so is this, whatever the mean
cdef double SHORTEST_TIME = 0.5  # of autocorrelation: a draw is worth two independent ones at most
cdef double LEAST_WITHIN = 1e-6  # of the variance: chains that never move have an R-hat of 1,000


cdef double autocovariance(
    const float* draws, int length, const double* means, int lag
) noexcept nogil:
    """The mean over the half-chains."""
    cdef double lanes[LANES]
    cdef double total = 0
    cdef const float* x
    cdef const double* mean
    cdef Py_ssize_t half, i, lane
    for lane in range(LANES):
        lanes[lane] = 0
    for half in range(2):
        mean = means + half * LANES
        for i in range(length - lag):
            x = draws + (half * length + i) * LANES
            for lane in range(LANES):
                lanes[lane] += (x[lane] - mean[lane]) * (x[lag * LANES + lane] - mean[lane])
    for lane in range(LANES):
        total += lanes[lane]
    return total / (2.0 * LANES * length)


cdef void diagnose(const float* draws, int sweeps, Diagnosis* worst) noexcept nogil:
    cdef int length = sweeps // 2, chains = 2 * LANES, lag = 0, i, half, lane
    cdef double means[2 * LANES]
    cdef double grand = 0, between = 0, within, pooled, pair, last = NEVER, time = -1
    if length < 2:
        return
    for half in range(2):
        for lane in range(LANES):
            means[half * LANES + lane] = 0
        for i in range(half * length, (half + 1) * length):
            for lane in range(LANES):
                means[half * LANES + lane] += draws[i * LANES + lane]
    for i in range(chains):
        means[i] /= length
        grand += means[i] / chains
    for i in range(chains):
        between += (means[i] - grand) * (means[i] - grand) / (chains - 1)
    within = autocovariance(draws, length, means, 0) * length / (length - 1)
    pooled = within * (length - 1) / length + between
    if pooled <= ROUNDING * grand * grand or pooled <= NO_VARIANCE:
        return
    while lag + 1 < length:
        pair = 2 - (2 * within - autocovariance(draws, length, means, lag + 1)
                    - (autocovariance(draws, length, means, lag) if lag else within)) / pooled
        if pair <= 0:
            break
        last = min(last, pair)
        time += 2 * last
        lag += 2
    worst.effective_draws = min(worst.effective_draws, chains * length / max(time, SHORTEST_TIME))
    worst.r_hat = max(worst.r_hat, sqrt(pooled / max(within, LEAST_WITHIN * pooled)))


def diagnose_draws(draws):
    """The effective sample size and R-hat of an array [sweep, 16]."""
    cdef Diagnosis worst = Diagnosis(NEVER, 0)
    array = np.array(draws, np.float32, order="C").reshape(-1, LANES)
    diagnose(<float*>address(array), len(array), &worst)
    return worst.effective_draws, worst.r_hat
