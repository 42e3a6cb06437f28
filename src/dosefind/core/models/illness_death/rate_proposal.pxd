# The illness-death sampler's proposal for λ1, given the other parameters.
#
# The likelihood in λ1 is λ1^D·exp(−λ1·R). Each family of priors has its own proposal, centred on
# the mode of the conditional posterior:
#
#     normal       the cube root of λ1 follows a bell, whose relative width is one for the whole fit
#     uniform      the cube root follows a logistic distribution, cut where the prior ends
#     log-normal   the logarithm follows a bell
#
# Each stage is a short loop of its own. One long loop would wait on its chain of divisions.
# The floors of 1e-6 to 1e-30 keep divisions and logarithms finite.

from dosefind.core.mcmc.pool cimport BLOCK, WRAPPED, Places, Pool, fill_slices, renew
from dosefind.core.models.illness_death.prior cimport LOG_NORMAL, NORMAL, UNIFORM, Prior
from dosefind.core.models.illness_death.tables cimport (
    CUBE, LOG_CLOCK, LOG_CUBE, RATE, RATIO, SHAPE, TERM, VALUE, Tables, column, row_of,
)
from dosefind.core.numerics.maths cimport (
    HALF, IMPOSSIBLE, LANES, ONE, TWO, ZERO, absf, expf, expitf, fillf, floats, logf, maxf, minf,
    softplusf, sqrtf,
)
from dosefind.core.numerics.streams cimport LaneStream

cdef enum:
    GAIN = LOG_CUBE + 1  # rows of the ratio's table: see `tabulate_modes`
    PULL
    UNIT
    RATIO_ROWS
    MOST_LOG_RATE = 40  # keeps an exponential a finite float

cdef struct Proposals:
    float exposure[BLOCK]  # R
    float log_weight[BLOCK]  # log posterior over proposal
    float y[BLOCK]  # see `tabulate_modes`
    float mode[BLOCK]
    float width[BLOCK]  # of log λ1: 1 over the root of the curvature at the mode


cdef inline void propose_rates(
    Proposals* p, const Tables* tables, const Places* places, int sweeps, const Prior* prior,
    float events, floats lambda1, floats lambda2
) noexcept nogil:
    """Propose λ1 and λ2, and add their terms to the log weights. `events` is D."""
    if prior.family == NORMAL:
        propose_normal(p, tables, places, sweeps, prior, events, lambda1, lambda2)
    elif prior.family == UNIFORM:
        propose_uniform(p, tables, places, sweeps, prior, events, lambda1, lambda2)
    else:
        propose_log_normal(p, tables, places, sweeps, prior, events, lambda1, lambda2)


cdef inline void renew_rates(
    Tables* tables, Pool* pool, LaneStream* stream, const Prior* prior, float events, float width
) noexcept nogil:
    """Fill the table of standardised draws. Under a normal prior they are factors of the mode."""
    cdef float* value = row_of(tables, RATE, VALUE)
    cdef float* term = row_of(tables, RATE, TERM)
    cdef float power = cube_power(events), skewness = 0, step
    cdef Py_ssize_t i
    if prior.family == UNIFORM:
        fill_slices(pool, stream, value)
        fillf(term, 0, WRAPPED)
        return
    if prior.family == NORMAL:  # from the third derivative of the log density at the mode
        skewness = maxf(-TWO * width * (ONE - power * width * width), <float>-0.8)
        width *= ONE + <float>0.25 * skewness * skewness  # or the bell's tails are too short
    renew(pool, stream, skewness)
    for i in range(WRAPPED):
        value[i], term[i] = pool.z[i], -pool.log_density[i]
    if prior.family == NORMAL:
        for i in range(WRAPPED):  # a mean lies half the skewness from the mode
            step = ONE + <float>(1 / 3.0) * width * (value[i] + HALF * skewness)
            value[i] = maxf(step * step * step, <float>1e-10)
            term[i] += power * logf(value[i]) if step > ZERO else IMPOSSIBLE


cdef inline void centre_rates(Tables* tables, const Prior* prior, int place) noexcept nogil:
    """Make the sweep at this place of the table stand for the middle of the proposal."""
    cdef float middle = 1 if prior.family == NORMAL else 0 if prior.family == LOG_NORMAL else 0.5
    fillf(row_of(tables, RATE, VALUE) + place, middle, LANES)
    fillf(row_of(tables, RATE, TERM) + place, 0, LANES)


cdef inline float cube_power(float events) noexcept nogil:
    """The power of λ1 in the density of its cube root: D, 1 from λ2 = λ1·v³, and 2/3."""
    return events + <float>(5 / 3.0)


# Normal priors


cdef inline void tabulate_modes(
    floats table, int count, const Prior* prior, float events
) noexcept nogil:
    """The cube root of λ1 has the log density power·log λ1 − (R − pull)·λ1 − square·λ1²/2.

    Its mode is at UNIT / (y + √(1 + y²)), where y = GAIN·R − PULL. These three depend on v alone.
    """
    cdef float precision1 = prior.first.precision, pull1 = prior.first.mean * prior.first.precision
    cdef float precision2 = prior.dlt.precision, pull2 = prior.dlt.mean * prior.dlt.precision
    cdef float power = cube_power(events), half = HALF / power, cube, unit
    cdef Py_ssize_t i
    for i in range(count):
        cube = table[CUBE * WRAPPED + i]
        unit = sqrtf(power / (precision1 + precision2 * cube * cube))
        table[UNIT * WRAPPED + i], table[GAIN * WRAPPED + i] = unit, unit * half
        table[PULL * WRAPPED + i] = unit * half * (pull1 + pull2 * cube)
        table[TERM * WRAPPED + i] += (events + TWO) * logf(unit)


cdef inline void propose_normal(
    Proposals* p, const Tables* tables, const Places* places, int sweeps, const Prior* prior,
    float events, floats lambda1, floats lambda2
) noexcept nogil:
    cdef float mean1 = prior.first.mean, half_precision1 = prior.first.precision / 2
    cdef float mean2 = prior.dlt.mean, half_precision2 = prior.dlt.precision / 2, y, larger, a, b
    cdef const float* ratio
    cdef const float* rate
    cdef Py_ssize_t sweep, lane, i
    for sweep in range(sweeps):
        ratio = column(tables, places, RATIO, sweep)
        for lane in range(LANES):
            i = sweep * LANES + lane
            y = ratio[GAIN * WRAPPED + lane] * p.exposure[i] - ratio[PULL * WRAPPED + lane]
            larger = absf(y) + sqrtf(ONE + y * y)  # this form does not cancel
            p.y[i], p.mode[i] = y, ONE / larger if y > ZERO else larger
    for i in range(sweeps * LANES):
        p.log_weight[i] += (events + TWO) * logf(p.mode[i])
    for sweep in range(sweeps):
        ratio, rate = column(tables, places, RATIO, sweep), column(tables, places, RATE, sweep)
        for lane in range(LANES):
            i = sweep * LANES + lane
            lambda1[i] = p.mode[i] * ratio[UNIT * WRAPPED + lane] * rate[VALUE * WRAPPED + lane]
            lambda2[i] = lambda1[i] * ratio[CUBE * WRAPPED + lane]
            a, b = lambda1[i] - mean1, lambda2[i] - mean2
            p.log_weight[i] -= lambda1[i] * p.exposure[i] + (
                half_precision1 * a * a + half_precision2 * b * b)


cdef inline void measure_widths(Proposals* p, int count, float events) noexcept nogil:
    """After `propose_normal` at the modes, give each its own width, as Laplace's method needs."""
    cdef float twice = TWO * cube_power(events)
    cdef Py_ssize_t i
    for i in range(count):
        p.width[i] = ONE / sqrtf(twice * p.mode[i] * sqrtf(ONE + p.y[i] * p.y[i]))
        p.log_weight[i] += logf(p.width[i])


# The other priors


cdef inline void copy_row(
    const Tables* tables, const Places* places, int table, int row, int sweeps, floats out
) noexcept nogil:
    cdef const float* values
    cdef Py_ssize_t sweep, lane
    for sweep in range(sweeps):
        values = column(tables, places, table, sweep) + row * WRAPPED
        for lane in range(LANES):
            out[sweep * LANES + lane] = values[lane]


cdef inline void propose_uniform(
    Proposals* p, const Tables* tables, const Places* places, int sweeps, const Prior* prior,
    float events, floats lambda1, floats lambda2
) noexcept nogil:
    """The logistic's scale is 0.6 standard deviations: a little over the √3/π that would match the
    variance. On the cube root that is 0.2."""
    cdef float most1 = prior.first.high, most2 = prior.dlt.high, power = cube_power(events)
    cdef float scale = 0.2, cap, slope, step
    cdef float cube[BLOCK]
    cdef float uniform[BLOCK]
    cdef float cut[BLOCK]  # the cap on λ1; in the end, the draw from the logistic's mass below it
    cdef Py_ssize_t count = sweeps * LANES, i
    copy_row(tables, places, RATIO, CUBE, sweeps, cube)
    copy_row(tables, places, RATE, VALUE, sweeps, uniform)
    for i in range(count):
        cap = minf(most1, most2 / cube[i])
        p.mode[i] = minf(power / (p.exposure[i] + <float>1e-20), cap)
        slope = power - p.exposure[i] * p.mode[i]
        p.width[i] = scale / sqrtf(p.exposure[i] * p.mode[i] + HALF * slope * slope)
        cut[i] = cap / p.mode[i]
    for i in range(count):
        cut[i] = expf(logf(cut[i]) * <float>(1 / 3.0))
    for i in range(count):
        cut[i] = uniform[i] * expitf((cut[i] - ONE) / p.width[i])
    for i in range(count):
        step = ONE + p.width[i] * logf(cut[i] / (ONE - cut[i]))
        lambda1[i] = maxf(p.mode[i] * step * step * step, <float>1e-20)
        lambda2[i] = lambda1[i] * cube[i]
        p.width[i] /= absf(step) * uniform[i] * (ONE - cut[i])
        p.log_weight[i] += -lambda1[i] * p.exposure[i] if step > ZERO else IMPOSSIBLE
    for i in range(count):
        p.log_weight[i] += (events + TWO) * logf(lambda1[i]) + logf(p.width[i])


cdef inline void propose_log_normal(
    Proposals* p, const Tables* tables, const Places* places, int sweeps, const Prior* prior,
    float events, floats lambda1, floats lambda2
) noexcept nogil:
    """The mode of log λ1 is top − W(e^x), with Lambert's W approximated and refined once."""
    cdef float mean1 = prior.first.mean, precision1 = prior.first.precision
    cdef float mean2 = prior.dlt.mean, precision2 = prior.dlt.precision
    cdef float precision = precision1 + precision2, variance = ONE / precision, log_rate, a, b
    cdef float centre1[BLOCK]  # where each rate's prior puts log λ1
    cdef float centre2[BLOCK]
    cdef float z[BLOCK]
    cdef float x[BLOCK]
    cdef float w[BLOCK]
    cdef Py_ssize_t count = sweeps * LANES, i
    copy_row(tables, places, SHAPE, LOG_CLOCK, sweeps, centre1)
    copy_row(tables, places, RATIO, LOG_CUBE, sweeps, centre2)
    copy_row(tables, places, RATIO, CUBE, sweeps, lambda2)
    copy_row(tables, places, RATE, VALUE, sweeps, z)
    for i in range(count):
        centre1[i], centre2[i] = mean1 - centre1[i], mean2 - centre1[i] - centre2[i]
        p.mode[i] = (events + precision1 * centre1[i] + precision2 * centre2[i]) * variance
        x[i] = p.mode[i] + logf(p.exposure[i] * variance + <float>1e-30)
    for i in range(count):
        w[i] = softplusf(x[i]) + <float>1e-6
    for i in range(count):
        w[i] *= ONE - logf(ONE + w[i]) / (TWO + w[i])
    for i in range(count):
        w[i] = maxf(w[i] * (ONE + x[i] - logf(w[i])) / (ONE + w[i]), ZERO)
        p.width[i] = ONE / sqrtf(precision * (ONE + w[i]))
    for i in range(count):
        log_rate = p.mode[i] - w[i] + z[i] * p.width[i]
        a, b = log_rate - centre1[i], log_rate - centre2[i]
        p.log_weight[i] += events * log_rate - HALF * (precision1 * a * a + precision2 * b * b)
        lambda1[i] = expf(minf(log_rate, <float>MOST_LOG_RATE))
    for i in range(count):
        lambda2[i] *= lambda1[i]
        p.log_weight[i] += logf(p.width[i]) - lambda1[i] * p.exposure[i]
