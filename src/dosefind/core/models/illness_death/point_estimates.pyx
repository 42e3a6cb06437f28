# build: vectorised
"""The point estimates that the illness-death design plugs in: mean, median or mode."""

from libc.math cimport isnan

from dosefind.core.models.illness_death.prior cimport LOG_NORMAL, Prior, log_belief
from dosefind.core.numerics.maths cimport LANES, absf, exp, expit, fabs, log, sqrt, sumf
from dosefind.core.models.illness_death.model cimport (
    ALPHA, BETA1, BETA12, LAMBDA1, LAMBDA2, PARAMETERS,
)

cdef enum:
    FIRST_DRAWS = 128  # whose mean starts the search for a median
    MOST_CUTS = 60  # in that search
    MOST_PATTERN_MOVES = 1000  # and for the mode

cdef double FIRST_STEP = 0.25, LAST_STEP = 5e-4  # of the pattern search, which quarters its step
cdef double LEAST_GAIN = 1e-8  # of log posterior, for a step to count as a climb


cdef void posterior_means(HazardSampler sampler, float* out) noexcept nogil:
    cdef int k
    for k in range(PARAMETERS):
        if k <= sampler.used:
            out[k] = sumf(sampler.draws + k * sampler.stride, sampler.count) / sampler.count
        else:
            out[k] = 0


cdef inline int count_below(const float* draws, int count, float cut) noexcept nogil:
    cdef Py_ssize_t quarter = count // 4, i  # four counts, so that none waits on another
    cdef int a = 0, b = 0, c = 0, d = 0
    for i in range(quarter):
        a += draws[i] < cut
        b += draws[quarter + i] < cut
        c += draws[2 * quarter + i] < cut
        d += draws[3 * quarter + i] < cut
    return a + b + c + d


cdef float median(const float* draws, int count) noexcept nogil:
    """By counting the draws below a cut, which vectorises where sorting does not.

    A count's own Monte Carlo error is √count / 2. Once a cut is within that of the middle, or two
    cuts on either side of it are close, the median is interpolated.
    """
    cdef float deviation[FIRST_DRAWS]
    cdef double cut = sumf(draws, FIRST_DRAWS) / FIRST_DRAWS, error = sqrt(count) / 2
    cdef double low = 0, high = 0, below = 0, above = 0, excess
    cdef int i, step
    for i in range(FIRST_DRAWS):
        deviation[i] = absf(draws[i] - <float>cut)
    # The distance between draws in the middle, if they are normal: π times the mean deviation.
    cdef double spacing = 3.1416 * sumf(deviation, FIRST_DRAWS) / FIRST_DRAWS / count
    if spacing == 0:
        return cut
    for step in range(MOST_CUTS):
        excess = count_below(draws, count, cut) - 0.5 * count
        if excess < 0:
            low, below = cut, excess
        else:
            high, above = cut, excess
        if below and above:
            spacing = (high - low) / (above - below)
        elif step:  # still on one side
            spacing *= 1.5
        cut -= excess * spacing
        if fabs(excess) <= error or (below and above and above - below <= 4 * error):
            break
        if below and above and step > 2 and step % 2:  # bisect, lest one end stall
            cut = (low + high) / 2
    return cut


cdef void posterior_medians(HazardSampler sampler, float* out) noexcept nogil:
    cdef int k
    for k in range(PARAMETERS):
        if k <= sampler.used:
            out[k] = median(sampler.draws + k * sampler.stride, sampler.count)
        else:
            out[k] = 0


# The mode is sought over log α, log Λ1, logit(λ2/λ1), β1 and β1 + β2, with no Jacobian.


cdef void natural(HazardSampler sampler, const double* point, double* out) noexcept nogil:
    out[ALPHA] = sampler.prior.alpha.mean if sampler.axes[0].fixed else exp(point[ALPHA])
    out[LAMBDA1] = exp(point[LAMBDA1] - out[ALPHA] * sampler.model.log_window)
    out[LAMBDA2] = out[LAMBDA1] * expit(point[LAMBDA2])
    out[BETA1], out[BETA12] = point[BETA1], point[BETA12]


cdef double log_posterior(HazardSampler sampler, const double* point) noexcept nogil:
    cdef const Prior* prior = &sampler.prior
    cdef double x[PARAMETERS]
    natural(sampler, point, x)
    cdef double total1 = exp(point[LAMBDA1]), total2 = total1 * expit(point[LAMBDA2])
    cdef double density = log_belief(&prior.alpha, x[ALPHA]) + log_belief(&prior.beta1, x[BETA1])
    if sampler.used == BETA12:
        density += log_belief(&prior.beta2, x[BETA12] - x[BETA1])
    if prior.family == LOG_NORMAL:  # stated for log Λ, so that is the scale of its mode
        x[LAMBDA1], x[LAMBDA2] = log(total1), log(total2)
    return density + log_belief(&prior.first, x[LAMBDA1]) + log_belief(&prior.dlt, x[LAMBDA2]) + (
        sampler.model.log_likelihood(x[ALPHA], total1, total2, x[BETA1], x[BETA12]))


cdef double explore(
    HazardSampler sampler, double* point, double height, double step
) noexcept nogil:
    """Try a step each way along each coordinate, and keep those that climb."""
    cdef double start, trial
    cdef int k, sign, first = ALPHA + 1 if sampler.axes[0].fixed else ALPHA
    for k in range(first, sampler.used + 1):
        start = point[k]
        for sign in range(1, -2, -2):
            point[k] = start + sign * step * (4 if k == LAMBDA2 else 1)  # a logit is flatter
            trial = log_posterior(sampler, point)
            if trial > height + LEAST_GAIN:
                height = trial
                break
            point[k] = start
    return height


cdef void posterior_mode(HazardSampler sampler, float* out) noexcept nogil:
    """Hooke and Jeeves's pattern search, which copes with modes on a boundary. It starts from the
    best of the chains' last draws."""
    cdef double best[PARAMETERS]
    cdef double point[PARAMETERS]
    cdef double height = -1e300, trial, step = FIRST_STEP
    cdef int k, i, _
    for i in range(sampler.count - LANES, sampler.count):
        for k in range(PARAMETERS):
            point[k] = sampler.draws[k * sampler.stride + i]
        point[LAMBDA2] = log(point[LAMBDA2] / max(point[LAMBDA1] - point[LAMBDA2], 1e-30))
        point[LAMBDA1] = log(point[LAMBDA1]) + point[ALPHA] * sampler.model.log_window
        point[ALPHA] = log(point[ALPHA])
        trial = log_posterior(sampler, point)
        if isnan(trial) or isnan(height) or trial > height:
            height, best = trial, point
    point = best
    for _ in range(MOST_PATTERN_MOVES):
        trial = explore(sampler, point, log_posterior(sampler, point), step)
        if trial > height + LEAST_GAIN:
            height = trial
            for k in range(PARAMETERS):
                best[k], point[k] = point[k], 2 * point[k] - best[k]
            continue
        point = best
        if explore(sampler, point, height, step) <= height:
            step /= 4
            if step < LAST_STEP:
                break
    natural(sampler, best, point)
    for k in range(PARAMETERS):
        out[k] = point[k]
