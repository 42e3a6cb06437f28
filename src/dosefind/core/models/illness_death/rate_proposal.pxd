# The illness-death sampler's proposal for the two rates, given the other parameters.
#
# With Λ1 = s·q, Λ2 = s·r and q + r = 1, the likelihood in s is s^D·exp(−s·R). The cube root of s
# (its logarithm under a log-normal prior) is proposed from a logistic distribution matched to the
# mode and curvature of its conditional posterior.
#
# Each stage is a short loop of its own. One long loop would wait on its chain of divisions.
#
# A logistic's scale is 0.6 standard deviations of the normal that it stands for: a little over the
# √3/π that matches their variances. On the cube root that is 0.6/3 = 0.2 = 1/5. The floors of 1e-6
# to 1e-30 keep divisions and logarithms finite.

from dosefind.core.models.illness_death.prior cimport LOG_NORMAL, NORMAL, Prior
from dosefind.core.numerics.maths cimport (
    HALF, IMPOSSIBLE, ONE, TWO, ZERO, absf, expf, expitf, logf, maxf, minf, softplusf, sqrtf,
)
from dosefind.core.models.illness_death.model cimport (
    ALPHA, LAMBDA1, LAMBDA2, PARAMETERS, Transitions,
)

cdef enum:
    BATCH = 256  # proposals made at once
    MOST_LOG_UNIT = 30  # these two caps keep an exponential a finite float
    MOST_LOG_RATE = 40

cdef struct Proposals:
    float value[PARAMETERS][BATCH]  # on the sampler's axes, and after `propose_rates` as parameters
    float exposure[BATCH]  # at risk of both events; then R
    float first_exposure[BATCH]  # further exposure, to λ1 alone
    float dlt_exposure[BATCH]  # and to λ2 alone
    float uniform[BATCH]
    float log_weight[BATCH]  # log posterior over proposal

    float log_unit[BATCH]  # λ = unit·Λ
    float unit[BATCH]
    float q[BATCH]
    float r[BATCH]
    float mode[BATCH]
    float steepness[BATCH]  # the root of the curvature there
    float density[BATCH]  # of the proposal, up to a constant
    float s[BATCH]


cdef inline void propose_rates(
    Proposals* p, int count, const Prior* prior, Transitions model
) noexcept nogil:
    """Propose s, turn it into λ1 and λ2, and finish the log weight."""
    cdef float events = model.first_rate_events + model.dlts, log_window = model.log_window, cube
    cdef Py_ssize_t i
    for i in range(count):
        p.log_unit[i] = maxf(
            minf(-p.value[ALPHA][i] * log_window, <float>MOST_LOG_UNIT), -<float>MOST_LOG_UNIT)
        p.unit[i] = expf(p.log_unit[i])
    for i in range(count):
        cube = p.value[LAMBDA2][i] * p.value[LAMBDA2][i] * p.value[LAMBDA2][i]
        p.q[i] = ONE / (ONE + cube)
        p.r[i] = cube * p.q[i]
        p.exposure[i] += p.q[i] * p.first_exposure[i] + p.r[i] * p.dlt_exposure[i]
    if prior.family == LOG_NORMAL:
        propose_logarithm(p, count, prior, events)
    else:
        # s has the power D, 1 from the change of (Λ1, Λ2) to (s, r), and 2/3 from the cube root.
        if prior.family == NORMAL:
            match_normal(p, count, prior, events + <float>(5 / 3.0))
        else:
            match_uniform(p, count, prior, events + <float>(5 / 3.0))
        propose_cube_root(p, count, prior, events)
    for i in range(count):
        p.log_weight[i] -= p.s[i] * p.exposure[i]
        p.value[LAMBDA1][i] = p.s[i] * p.unit[i] * p.q[i]
        p.value[LAMBDA2][i] = p.s[i] * p.unit[i] * p.r[i]


cdef inline void match_normal(
    Proposals* p, int count, const Prior* prior, float power
) noexcept nogil:
    """The log density of the cube root is power·log s − linear·s − square·s²/2."""
    cdef float precision1 = prior.first.precision, pull1 = prior.first.mean * prior.first.precision
    cdef float precision2 = prior.dlt.precision, pull2 = prior.dlt.mean * prior.dlt.precision
    cdef float first, dlt, linear, square, root
    cdef Py_ssize_t i
    for i in range(count):
        first, dlt = p.unit[i] * p.q[i], p.unit[i] * p.r[i]
        linear = p.exposure[i] - (first * pull1 + dlt * pull2)
        square = first * first * precision1 + dlt * dlt * precision2
        root = sqrtf(linear * linear + <float>4 * square * power) + absf(linear)
        p.mode[i] = (TWO * power if linear > ZERO else root) / (
            root if linear > ZERO else TWO * square)
        p.steepness[i] = square
    for i in range(count):
        p.steepness[i] = sqrtf(power + p.steepness[i] * p.mode[i] * p.mode[i])
        p.density[i] = ONE


cdef inline void match_uniform(
    Proposals* p, int count, const Prior* prior, float power
) noexcept nogil:
    """The prior caps s, so only the proposal's mass below the cap is used."""
    cdef float most1 = prior.first.high, most2 = prior.dlt.high, cap, slope, mass
    cdef Py_ssize_t i
    for i in range(count):
        cap = minf(most1 / p.q[i], most2 / p.r[i]) / p.unit[i]
        p.mode[i] = minf(power / (p.exposure[i] + <float>1e-20), cap)
        slope = power - p.exposure[i] * p.mode[i]
        p.steepness[i] = sqrtf(p.exposure[i] * p.mode[i] + HALF * slope * slope)
        p.s[i] = cap / p.mode[i]
    for i in range(count):
        p.s[i] = expf(logf(p.s[i]) * <float>(1 / 3.0))
    for i in range(count):
        mass = expitf((p.s[i] - ONE) * p.steepness[i] * <float>5)
        p.uniform[i] *= mass
        p.density[i] = ONE / mass


cdef inline void propose_cube_root(
    Proposals* p, int count, const Prior* prior, float events
) noexcept nogil:
    cdef float mean1 = prior.first.mean, precision1 = prior.first.precision
    cdef float mean2 = prior.dlt.mean, precision2 = prior.dlt.precision, step, a, b
    cdef Py_ssize_t i
    logits(p, count)
    for i in range(count):
        step = ONE + <float>0.2 * p.s[i] / p.steepness[i]
        p.s[i] = maxf(p.mode[i] * step * step * step, <float>1e-30)
        p.density[i] *= p.uniform[i] * (ONE - p.uniform[i]) * p.steepness[i] * absf(step)
        a, b = p.s[i] * p.unit[i] * p.q[i] - mean1, p.s[i] * p.unit[i] * p.r[i] - mean2
        a = TWO * p.log_unit[i] - HALF * (precision1 * a * a + precision2 * b * b)
        p.log_weight[i] += a if step > ZERO else IMPOSSIBLE
    for i in range(count):
        p.log_weight[i] += (events + TWO) * logf(p.s[i])
    for i in range(count):
        p.log_weight[i] -= logf(p.density[i])


cdef inline void propose_logarithm(
    Proposals* p, int count, const Prior* prior, float events
) noexcept nogil:
    """The mode of log s is top − W(e^x), with Lambert's W approximated and refined once."""
    cdef float mean1 = prior.first.mean, precision1 = prior.first.precision
    cdef float mean2 = prior.dlt.mean, precision2 = prior.dlt.precision
    cdef float precision = precision1 + precision2, variance = ONE / precision, w, log_s, a, b
    cdef float centre1[BATCH]  # where each rate's prior puts log s
    cdef float centre2[BATCH]
    cdef float x[BATCH]
    cdef Py_ssize_t i
    for i in range(count):
        centre1[i], centre2[i] = mean1 - logf(p.q[i]), mean2 - logf(p.r[i])
    for i in range(count):
        p.mode[i] = (events + precision1 * centre1[i] + precision2 * centre2[i]) * variance
        x[i] = p.mode[i] + logf(p.exposure[i] * variance + <float>1e-30)
    for i in range(count):
        p.s[i] = softplusf(x[i]) + <float>1e-6
    for i in range(count):
        p.s[i] *= ONE - logf(ONE + p.s[i]) / (TWO + p.s[i])
    for i in range(count):
        w = maxf(p.s[i] * (ONE + x[i] - logf(p.s[i])) / (ONE + p.s[i]), ZERO)
        p.mode[i] -= w
        p.steepness[i] = sqrtf(precision * (ONE + w))
    logits(p, count)
    for i in range(count):
        log_s = p.mode[i] + <float>0.6 * p.s[i] / p.steepness[i]
        a, b = log_s - centre1[i], log_s - centre2[i]
        p.log_weight[i] += events * log_s - HALF * (precision1 * a * a + precision2 * b * b)
        p.s[i] = expf(minf(log_s, <float>MOST_LOG_RATE))
    for i in range(count):
        p.log_weight[i] -= logf(
            p.q[i] * p.r[i] * p.uniform[i] * (ONE - p.uniform[i]) * p.steepness[i])


cdef inline void logits(Proposals* p, int count) noexcept nogil:
    """Standard logistic draws, left in `s`."""
    cdef Py_ssize_t i
    for i in range(count):
        p.s[i] = logf(p.uniform[i] / (ONE - p.uniform[i]))
