# The tolerability sampler's proposals, in two parts.
#
# The "form" is log α, logit ρ and the log slopes. It is mean + root·z, where each z is from a pool.
# In the prior and in the proposal, α and ρ are independent of all else. So their values and terms
# are worked out once for the pool, and a slope is a product of pooled factors.
#
# The rates, log Λ, are then proposed from a bell whose mean falls as the exposures rise.

from dosefind.core.mcmc.pool cimport BLOCK, SWEEPS, WRAPPED, Places, Pool, renew, take
from dosefind.core.models.tolerability.model cimport (
    MOST_HAZARDS, RATE, RELIEF, SHAPE, SLOPE, Block,
)
from dosefind.core.models.tolerability.normal cimport (
    MOST_DIMENSIONS, Matrix, Normal, inverse, square_root,
)
from dosefind.core.numerics.maths cimport (
    HALF, LANES, LOG2_E, ONE, exp, expf, expitf, fabs, floats, logf, rough_exp2f,
)
from dosefind.core.numerics.streams cimport LaneStream

cdef extern from "dosefind/core/numerics/maths.h" nogil:
    unsigned int bits32(float x)

cdef enum:
    MOST_NEWTON_STEPS = 50

cdef struct Prior:
    Normal normal
    Matrix precision

cdef struct Forms:
    Pool pools[MOST_DIMENSIONS]
    float term[MOST_DIMENSIONS][WRAPPED]  # the log weight's terms in one z alone
    float shape[WRAPPED]
    float relief[WRAPPED]
    float factor[MOST_HAZARDS][MOST_HAZARDS][WRAPPED]  # of slope k, from the z of slope j ≤ k
    Normal normal
    Matrix root
    Matrix curvature  # the prior's precision in terms of the z

cdef struct Rates:
    Pool pools[MOST_HAZARDS]
    Normal normal  # at `log_exposure`
    Matrix root
    double log_exposure[MOST_HAZARDS]
    double expected[MOST_HAZARDS]  # events
    float skewness[MOST_HAZARDS]


cdef inline void renew_forms(Forms* forms, const Prior* prior, LaneStream* stream) noexcept nogil:
    cdef const float* z
    cdef double pulled[MOST_DIMENSIONS]  # a column of the prior's precision times the root
    cdef float slope, curvature, mean, sd
    cdef Py_ssize_t i, j, k, size = forms.normal.size
    forms.root = square_root(&forms.normal.covariance, size)
    for j in range(size):
        slope = 0
        for k in range(size):
            pulled[k] = 0
            for i in range(size):
                pulled[k] += prior.precision.at[k][i] * forms.root.at[i][j]
            slope += pulled[k] * (forms.normal.mean[k] - prior.normal.mean[k])
        for k in range(size):
            forms.curvature.at[k][j] = 0
            for i in range(size):
                forms.curvature.at[k][j] += forms.root.at[i][k] * pulled[i]
        renew(&forms.pools[j], stream, 0)
        z, curvature = forms.pools[j].z, forms.curvature.at[j][j]
        for i in range(WRAPPED):
            forms.term[j][i] = -z[i] * (
                slope + HALF * curvature * z[i]) - forms.pools[j].log_density[i]
    exponentials(forms, SHAPE, SHAPE, forms.shape)
    mean, sd = forms.normal.mean[<int>RELIEF], forms.root.at[<int>RELIEF][<int>RELIEF]
    for i in range(WRAPPED):
        forms.relief[i] = expitf(mean + sd * forms.pools[<int>RELIEF].z[i])
    for k in range(size - SLOPE):
        for j in range(k + 1):
            exponentials(forms, SLOPE + k, SLOPE + j, forms.factor[k][j])


cdef inline void exponentials(const Forms* forms, int k, int j, floats out) noexcept nogil:
    """The factor of exp(coordinate k) that comes from pool j."""
    cdef float mean = forms.normal.mean[k] if j == k else 0, sd = forms.root.at[k][j]
    cdef Py_ssize_t i
    for i in range(WRAPPED):
        out[i] = expf(mean + sd * forms.pools[j].z[i])


cdef inline void propose_forms(
    const Forms* forms, const Places* places, floats values, floats log_weight
) noexcept nogil:
    """Write [row, BLOCK], and the log of the prior over the proposal. `places` is by coordinate."""
    cdef const float* z0 = &forms.pools[<int>SLOPE].z[0]
    cdef const float* z1 = &forms.pools[SLOPE + 1].z[0]
    cdef const float* z2 = &forms.pools[SLOPE + 2].z[0]
    cdef float with0 = forms.curvature.at[SLOPE + 1][<int>SLOPE], with1
    cdef Py_ssize_t sweep, lane, i, a, r, s0, s1, s2
    for sweep in range(SWEEPS):
        a, r = places[<int>SHAPE].at[sweep], places[<int>RELIEF].at[sweep]
        s0, s1 = places[<int>SLOPE].at[sweep], places[SLOPE + 1].at[sweep]
        for lane in range(LANES):
            i = sweep * LANES + lane
            values[SHAPE * BLOCK + i] = forms.shape[a + lane]
            values[RELIEF * BLOCK + i] = forms.relief[r + lane]
            values[SLOPE * BLOCK + i] = forms.factor[0][0][s0 + lane]
            values[(SLOPE + 1) * BLOCK + i] = (
                forms.factor[1][0][s0 + lane] * forms.factor[1][1][s1 + lane])
            log_weight[i] = (
                forms.term[<int>SHAPE][a + lane] + forms.term[<int>RELIEF][r + lane]
                + forms.term[<int>SLOPE][s0 + lane] + forms.term[SLOPE + 1][s1 + lane]
                - with0 * z0[s0 + lane] * z1[s1 + lane])
    if forms.normal.size == SLOPE + 2:
        return
    with0 = forms.curvature.at[SLOPE + 2][<int>SLOPE]
    with1 = forms.curvature.at[SLOPE + 2][SLOPE + 1]
    for sweep in range(SWEEPS):  # a third hazard
        s0, s1 = places[<int>SLOPE].at[sweep], places[SLOPE + 1].at[sweep]
        s2 = places[SLOPE + 2].at[sweep]
        for lane in range(LANES):
            i = sweep * LANES + lane
            values[(SLOPE + 2) * BLOCK + i] = forms.factor[2][0][s0 + lane] * (
                forms.factor[2][1][s1 + lane] * forms.factor[2][2][s2 + lane])
            log_weight[i] += forms.term[SLOPE + 2][s2 + lane] - z2[s2 + lane] * (
                with0 * z0[s0 + lane] + with1 * z1[s1 + lane])


cdef inline void fit_rates(Rates* rates, const Prior* prior, const float* events) noexcept nogil:
    """The normal nearest the rates' conditional posterior, by Newton's method on the expected log
    density. Its mean follows the posterior's, which lies below the mode when events are few."""
    cdef Normal* normal = &rates.normal
    cdef Matrix precision
    cdef double gradient[MOST_HAZARDS]
    cdef double step, longest, skewness
    cdef int _, j, k, size = prior.normal.size
    normal[0] = prior.normal
    for k in range(size):  # start where no more events are expected than were seen, plus one
        normal.mean[k] = min(normal.mean[k], logf(events[k] + ONE) - rates.log_exposure[k])
        normal.covariance.at[k][k] = 0
    for _ in range(MOST_NEWTON_STEPS):
        precision, longest = prior.precision, 0
        for k in range(size):
            rates.expected[k] = exp(
                normal.mean[k] + rates.log_exposure[k] + normal.covariance.at[k][k] / 2)
            precision.at[k][k] += rates.expected[k]
            gradient[k] = events[k] - rates.expected[k]
            for j in range(size):
                gradient[k] -= prior.precision.at[k][j] * (normal.mean[j] - prior.normal.mean[j])
        normal.covariance = inverse(&precision, size)
        for k in range(size):
            step = 0
            for j in range(size):
                step += normal.covariance.at[k][j] * gradient[j]
            normal.mean[k] += min(step, 1)
            longest = max(longest, fabs(step))
        if longest < 0.003:
            break
    rates.root = square_root(&normal.covariance, size)
    for k in range(size):
        skewness = 0
        for j in range(k, size):  # the third derivative of the log density, along this axis
            skewness -= rates.expected[j] * rates.root.at[j][k] * (
                rates.root.at[j][k] * rates.root.at[j][k])
        rates.skewness[k] = max(min(skewness, 0.8), -0.8)  # the most that a pool's bell follows


cdef inline void propose_rates(
    const Rates* rates, const Prior* prior, const float* events, const Places* places, Block* block
) noexcept nogil:
    """Write the rates, and add their terms to the log weights. `places` is by hazard."""
    cdef float z[MOST_HAZARDS][BLOCK]
    cdef Py_ssize_t k, sweep, lane
    for k in range(prior.normal.size):
        take(rates.pools[k].z, &places[k], z[k])
        for sweep in range(SWEEPS):
            for lane in range(LANES):
                block.log_weight[sweep * LANES + lane] -= rates.pools[k].log_density[
                    places[k].at[sweep] + lane]
    if prior.normal.size == 2:  # with a constant, the compiler unrolls the loops over the hazards
        draw_rates(rates, prior, events, &z[0][0], 2, block)
    else:
        draw_rates(rates, prior, events, &z[0][0], 3, block)
    for k in range(prior.normal.size):
        for lane in range(BLOCK):
            block.log_weight[lane] -= block.exposure[k][lane] * rough_exp2f(
                LOG2_E * (block.value[RATE + k][lane] + block.log_factor[k][lane]))


cdef inline float rough_logf(float x) noexcept nogil:
    """Within 0.04. As an integer, a float is about 2²³ times 127 more than its binary logarithm."""
    return <float><int>bits32(x) * <float>(0.693147 / 8388608) - <float>(0.693147 * 126.943)


cdef inline void draw_rates(
    const Rates* rates, const Prior* prior, const float* events, const float* z, int hazards,
    Block* block
) noexcept nogil:
    """The rates are worked out as distances from the prior's mean."""
    cdef float origin[MOST_HAZARDS]
    cdef float start[MOST_HAZARDS]  # at a log exposure of 0
    cdef float count[MOST_HAZARDS]
    cdef float fall[MOST_HAZARDS][MOST_HAZARDS]  # of rate k, with log exposure j
    cdef float root[MOST_HAZARDS][MOST_HAZARDS]
    cdef float penalty[MOST_HAZARDS][MOST_HAZARDS]  # the prior's, on the product of two distances
    cdef float log_exposure[MOST_HAZARDS]
    cdef float distance[MOST_HAZARDS]
    cdef float slope, total
    cdef Py_ssize_t i, j, k
    for k in range(hazards):
        origin[k], count[k] = prior.normal.mean[k], events[k]
        start[k] = rates.normal.mean[k] - prior.normal.mean[k]
        for j in range(hazards):
            fall[k][j] = rates.normal.covariance.at[k][j] * rates.expected[j]
            start[k] += fall[k][j] * rates.log_exposure[j]
            root[k][j] = rates.root.at[k][j]
            penalty[k][j] = prior.precision.at[k][j] * (0.5 if j == k else 1)
    for i in range(BLOCK):
        total = block.log_weight[i]
        for k in range(hazards):  # it only steers the proposal, so it can be rough
            log_exposure[k] = rough_logf(block.exposure[k][i]) + block.log_factor[k][i]
        for k in range(hazards):
            distance[k], slope = start[k], count[k]
            for j in range(hazards):
                distance[k] -= fall[k][j] * log_exposure[j]
                if j <= k:
                    distance[k] += root[k][j] * z[j * BLOCK + i]
            for j in range(hazards):
                if j <= k:
                    slope -= penalty[k][j] * distance[j]
            total += slope * distance[k]
            block.value[RATE + k][i] = origin[k] + distance[k]
        block.log_weight[i] = total
