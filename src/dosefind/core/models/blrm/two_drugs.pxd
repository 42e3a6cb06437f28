# The prior and likelihood of the two-drug model, for `count` values of its parameters side by side.
# The equations are in designs/blrm_two_drugs.pyx. Parameters are held as [parameter, BLOCK]. Each
# stage is a short loop of its own, as the processor cannot overlap the turns of a long one.

from dosefind.core.mcmc.pool cimport BLOCK
from dosefind.core.models.blrm.short_log cimport short_logf
from dosefind.core.numerics.maths cimport (
    HALF, IMPOSSIBLE, LANES, LOG2_E, ONE, ZERO, clampf, fillf, floats, maxf, pickf,
    rough_exp2f, weightf,
)
from dosefind.core.numerics.streams cimport LaneStream, lane_normal, lane_uniform

cdef enum:
    ETA = 4  # after the intercept and log slope of each drug
    PARAMETERS = 5
    GROUPS = 3  # with independent priors: each drug's curve, and η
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

cdef struct Term:  # odds^dlts / (1 + odds)^patients
    Pair pair
    float dlts, patients
    float unseen  # if not 0, the term is one pending patient's (1 + unseen·odds) / (1 + odds)

cdef struct Curves:
    Amount* amounts
    int count
    int* needed  # for each amount, whether `trace` works out its odds
    float* odds  # [amount, BLOCK]


cdef inline void part_density(
    const Part* part, const float* curve, Py_ssize_t count, floats out
) noexcept nogil:
    cdef float b_mean = part.b_mean, b_scale = ONE / part.b_sd, a_scale = ONE / part.a_sd
    cdef float a_mean = part.a_mean, a_trend = part.a_trend, height = part.log_height, z, rest
    cdef Py_ssize_t i
    for i in range(count):
        z = (curve[BLOCK + i] - b_mean) * b_scale
        rest = (curve[i] - a_mean - a_trend * z) * a_scale
        out[i] = height - HALF * (z * z + rest * rest)


cdef inline void mixture_density(
    const Mixture* mixture, const float* curve, Py_ssize_t count, floats out
) noexcept nogil:
    cdef float each[MOST_PARTS * BLOCK]
    cdef float total[BLOCK]
    cdef Py_ssize_t i, k
    if mixture.count == 1:
        part_density(&mixture.parts[0], curve, count, out)
        return
    fillf(out, IMPOSSIBLE, count)
    fillf(total, ZERO, count)
    for k in range(mixture.count):
        part_density(&mixture.parts[k], curve, count, each + k * BLOCK)
        for i in range(count):
            out[i] = maxf(out[i], each[k * BLOCK + i])
    for k in range(mixture.count):
        for i in range(count):
            total[i] += weightf(each[k * BLOCK + i] - out[i])
    for i in range(count):
        out[i] += short_logf(total[i])


cdef inline void log_prior(
    const Prior* prior, const float* theta, Py_ssize_t count, floats out
) noexcept nogil:
    cdef float second[BLOCK]
    cdef float mean = prior.eta_mean, scale = ONE / prior.eta_sd, z
    cdef Py_ssize_t i
    mixture_density(&prior.drugs[0], theta, count, out)
    mixture_density(&prior.drugs[1], theta + 2 * BLOCK, count, second)
    for i in range(count):
        z = (theta[ETA * BLOCK + i] - mean) * scale
        out[i] += second[i] - HALF * z * z


cdef inline void draw_group(
    const Prior* prior, int group, LaneStream* stream, floats theta
) noexcept nogil:
    """Replace one group of the parameters by draws from its prior, in the first LANES places."""
    cdef float z[LANES]
    cdef float rest[LANES]
    cdef float chance[LANES]
    cdef float* curve = theta + 2 * group * BLOCK
    cdef Part part
    cdef Py_ssize_t i, k
    cdef int chosen
    for i in range(LANES):
        z[i] = lane_normal(stream, i)
    if 2 * group == ETA:
        for i in range(LANES):
            curve[i] = prior.eta_mean + prior.eta_sd * z[i]
        return
    for i in range(LANES):
        rest[i] = lane_normal(stream, i)
        chance[i] = lane_uniform(stream, i)
    for k in range(prior.drugs[group].count):
        part = prior.drugs[group].parts[k]
        for i in range(LANES):
            chosen = -<int>(chance[i] > part.before)
            curve[i] = pickf(
                chosen, part.a_mean + part.a_trend * z[i] + part.a_sd * rest[i], curve[i])
            curve[BLOCK + i] = pickf(chosen, part.b_mean + part.b_sd * z[i], curve[BLOCK + i])


cdef inline void along_curve(
    const float* intercept, const float* slope, float x, Py_ssize_t count, floats odds
) noexcept nogil:
    cdef Py_ssize_t i
    for i in range(count):
        odds[i] = rough_exp2f(intercept[i] + slope[i] * x)


cdef inline void trace(
    Curves* curves, const float* theta, Py_ssize_t stride, Py_ssize_t count
) noexcept nogil:
    """Each drug's own odds at its amounts. A curve is a step long before a slope of e^15."""
    cdef float intercepts[2 * BLOCK]
    cdef float slopes[2 * BLOCK]
    cdef Py_ssize_t drug, i, k
    for drug in range(2):
        for i in range(count):
            intercepts[drug * BLOCK + i] = LOG2_E * theta[2 * drug * stride + i]
            slopes[drug * BLOCK + i] = rough_exp2f(
                LOG2_E * clampf(theta[(2 * drug + 1) * stride + i], <float>15))
    for k in range(curves.count):
        if curves.needed[k]:
            drug = curves.amounts[k].drug
            along_curve(intercepts + drug * BLOCK, slopes + drug * BLOCK,
                        LOG2_E * curves.amounts[k].x, count, curves.odds + k * BLOCK)


cdef inline void need(Curves* curves, Pair pair) noexcept nogil:
    curves.needed[pair.first] = True
    if pair.second != ABSENT:
        curves.needed[pair.second] = True


cdef inline const float* pair_odds(
    const Curves* curves, Pair pair, const float* eta, Py_ssize_t count, floats scratch
) noexcept nogil:
    """After `trace`. With no interaction, two drugs' odds x and y combine to x + y + x·y. The
    result is kept finite and above 0."""
    cdef const float* x = curves.odds + pair.first * BLOCK
    cdef const float* y
    cdef float g = LOG2_E * pair.g
    cdef Py_ssize_t i
    if pair.second == ABSENT:
        return x
    y = curves.odds + pair.second * BLOCK
    for i in range(count):
        scratch[i] = <float>1e-30 + clampf(
            (x[i] + y[i] + x[i] * y[i]) * rough_exp2f(g * eta[i]), <float>1e30)
    return scratch


cdef inline void log_likelihood(
    Curves* curves, const Term* terms, int term_count, const float* theta, Py_ssize_t count,
    floats out,
) noexcept nogil:
    cdef float scratch[BLOCK]
    cdef const float* odds
    cdef Term term
    cdef Py_ssize_t i, k
    trace(curves, theta, BLOCK, count)
    fillf(out, ZERO, count)
    for k in range(term_count):
        term = terms[k]
        odds = pair_odds(curves, term.pair, theta + ETA * BLOCK, count, scratch)
        if term.unseen:
            for i in range(count):
                out[i] += short_logf((ONE + term.unseen * odds[i]) / (ONE + odds[i]))
            continue
        for i in range(count):
            out[i] -= term.patients * short_logf(ONE + odds[i])
        if term.dlts:
            for i in range(count):
                out[i] += term.dlts * short_logf(odds[i])
