# The prior and likelihood of the two-drug model, for LANES values of its parameters side by side.
# The equations are in designs/blrm_two_drugs.pyx. Parameters are held as [parameter, lane].

from dosefind.core.numerics.maths cimport (
    HALF, IMPOSSIBLE, LANES, ONE, ZERO, clampf, expf, fillf, floats, logf, maxf, minf, pickf,
    softplusf, weightf,
)
from dosefind.core.numerics.streams cimport LaneStream, lane_normal, lane_uniform

cdef enum:
    ETA = 4  # after the intercept and log slope of each drug
    PARAMETERS = 5
    BLOCKS = 3  # with independent priors: each drug's curve, and η
    MOST_PARTS = 10
    ABSENT = -1

cdef struct Part:  # b = b_mean + b_sd·z and a | z ~ N(a_mean + a_trend·z, a_sd²)
    float b_mean, b_sd, a_mean, a_trend, a_sd
    float before  # the weight of the parts before this one
    float log_height

cdef struct Mixture:
    int count
    Part parts[MOST_PARTS]

cdef struct Prior:
    Mixture drugs[2]
    float eta_mean, eta_sd

cdef struct Amount:  # of one drug
    int drug
    float x  # log(amount / reference dose)

cdef struct Pair:
    int first, second  # places among the amounts. With one drug alone, `second` is ABSENT.
    float g  # the multiplier of η

cdef struct Term:  # dlts·L − patients·log(1 + e^L), where L is the pair's log odds plus `offset`
    Pair pair
    float dlts, patients, offset

cdef struct Curves:
    Amount* amounts
    int count
    int* combined  # for each amount, whether its odds are needed
    float* log_odds  # [amount, lane]
    float* odds


cdef inline void part_density(const Part* part, const float* curve, floats out) noexcept nogil:
    cdef float b_mean = part.b_mean, b_scale = ONE / part.b_sd, a_scale = ONE / part.a_sd
    cdef float a_mean = part.a_mean, a_trend = part.a_trend, height = part.log_height, z, rest
    cdef Py_ssize_t i
    for i in range(LANES):
        z = (curve[LANES + i] - b_mean) * b_scale
        rest = (curve[i] - a_mean - a_trend * z) * a_scale
        out[i] = height - HALF * (z * z + rest * rest)


cdef inline void mixture_density(
    const Mixture* mixture, const float* curve, floats out
) noexcept nogil:
    cdef float each[MOST_PARTS * LANES]
    cdef float total[LANES]
    cdef Py_ssize_t i, k
    if mixture.count == 1:
        part_density(&mixture.parts[0], curve, out)
        return
    fillf(out, IMPOSSIBLE, LANES)
    fillf(total, ZERO, LANES)
    for k in range(mixture.count):
        part_density(&mixture.parts[k], curve, each + k * LANES)
        for i in range(LANES):
            out[i] = maxf(out[i], each[k * LANES + i])
    for k in range(mixture.count):
        for i in range(LANES):
            total[i] += weightf(each[k * LANES + i] - out[i])
    for i in range(LANES):
        out[i] += logf(total[i])


cdef inline void log_prior(const Prior* prior, const float* theta, floats out) noexcept nogil:
    cdef float second[LANES]
    cdef float mean = prior.eta_mean, scale = ONE / prior.eta_sd, z
    cdef Py_ssize_t i
    mixture_density(&prior.drugs[0], theta, out)
    mixture_density(&prior.drugs[1], theta + 2 * LANES, second)
    for i in range(LANES):
        z = (theta[ETA * LANES + i] - mean) * scale
        out[i] += second[i] - HALF * z * z


cdef inline void draw_block(
    const Prior* prior, int block, LaneStream* stream, floats theta
) noexcept nogil:
    """Replace one block of the parameters by a draw from its prior."""
    cdef float z[LANES]
    cdef float rest[LANES]
    cdef float chance[LANES]
    cdef float* curve = theta + 2 * block * LANES
    cdef Part part
    cdef Py_ssize_t i, k
    cdef int chosen
    for i in range(LANES):
        z[i] = lane_normal(stream, i)
    if 2 * block == ETA:
        for i in range(LANES):
            curve[i] = prior.eta_mean + prior.eta_sd * z[i]
        return
    for i in range(LANES):
        rest[i] = lane_normal(stream, i)
        chance[i] = lane_uniform(stream, i)
    for k in range(prior.drugs[block].count):
        part = prior.drugs[block].parts[k]
        for i in range(LANES):
            chosen = -<int>(chance[i] > part.before)
            curve[i] = pickf(
                chosen, part.a_mean + part.a_trend * z[i] + part.a_sd * rest[i], curve[i])
            curve[LANES + i] = pickf(chosen, part.b_mean + part.b_sd * z[i], curve[LANES + i])


cdef inline void along_curve(
    const float* intercept, const float* slope, float x, floats log_odds
) noexcept nogil:
    cdef Py_ssize_t i
    for i in range(LANES):
        log_odds[i] = intercept[i] + slope[i] * x


cdef inline void as_odds(const float* log_odds, floats odds) noexcept nogil:
    """Within e^±40, so that the product of two is an ordinary number."""
    cdef Py_ssize_t i
    for i in range(LANES):
        odds[i] = expf(clampf(log_odds[i], <float>40))


cdef inline void trace(Curves* curves, const float* theta) noexcept nogil:
    """Each drug's own log odds at its amounts. A curve is a step long before a slope of e^15."""
    cdef float slopes[2 * LANES]
    cdef Py_ssize_t drug, i, k
    for drug in range(2):
        for i in range(LANES):
            slopes[drug * LANES + i] = expf(minf(theta[(2 * drug + 1) * LANES + i], <float>15))
    for k in range(curves.count):
        drug = curves.amounts[k].drug
        along_curve(theta + 2 * drug * LANES, slopes + drug * LANES, curves.amounts[k].x,
                    curves.log_odds + k * LANES)
        if curves.combined[k]:
            as_odds(curves.log_odds + k * LANES, curves.odds + k * LANES)


cdef inline void combine(Curves* curves, Pair pair) noexcept nogil:
    """Have `trace` work out what this pair needs."""
    if pair.second != ABSENT:
        curves.combined[pair.first] = curves.combined[pair.second] = True


cdef inline void pair_log_odds(
    const Curves* curves, Pair pair, const float* eta, floats out
) noexcept nogil:
    """After `trace`. With no interaction, two drugs' odds x and y combine to x + y + x·y."""
    cdef const float* x = curves.odds + pair.first * LANES
    cdef const float* y
    cdef Py_ssize_t i
    if pair.second == ABSENT:
        x = curves.log_odds + pair.first * LANES
        for i in range(LANES):
            out[i] = x[i]
        return
    y = curves.odds + pair.second * LANES
    for i in range(LANES):
        out[i] = logf(x[i] + y[i] + x[i] * y[i]) + pair.g * eta[i]


cdef inline void log_likelihood(
    Curves* curves, const Term* terms, int count, const float* theta, floats scratch, floats out
) noexcept nogil:
    """`scratch` is [term, lane]. Two short loops overlap better in the processor than one long."""
    cdef float dlts, patients, offset, log_odds
    cdef Py_ssize_t i, k
    trace(curves, theta)
    for k in range(count):
        pair_log_odds(curves, terms[k].pair, theta + ETA * LANES, scratch + k * LANES)
    fillf(out, ZERO, LANES)
    for k in range(count):
        dlts, patients, offset = terms[k].dlts, terms[k].patients, terms[k].offset
        for i in range(LANES):
            log_odds = clampf(scratch[k * LANES + i], <float>60) + offset
            out[i] += dlts * log_odds - patients * softplusf(log_odds)
