# One parameter's axis: a grid of cells that zooms onto its posterior, and the proposal made from
# the marginal on that grid. The posterior itself is never rounded to the grid.

from dosefind.core.mcmc.pool cimport WRAPPED
from dosefind.core.models.illness_death.prior cimport Belief, spread
from dosefind.core.numerics.maths cimport (
    HALF, ONE, TWO, clampf, floats, largestf, logf, maxf, minf, sqrt, sumf, weightf,
)

cdef enum:
    CELLS = 32

cdef struct Axis:
    Belief prior
    bint fixed  # at the prior's mean
    float low, width  # of the first cell
    float marginal[CELLS]  # its logarithm: approximate, and 0 at its peak

    # The proposal.
    float below[CELLS]  # its probability below each cell
    float mass[CELLS]  # and within it
    float tilt[CELLS]  # half the slope of its log density across the cell


cdef inline float middle(const Axis* axis, int cell) noexcept nogil:
    return axis.low + axis.width * (<float>cell + HALF)


cdef inline void cover_prior(Axis* axis, float depth) noexcept nogil:
    """Reach to where a normal prior's log density has fallen 3 further than `depth`."""
    cdef double reach = sqrt(2 * depth + 6) * spread(&axis.prior)
    axis.low = max(axis.prior.low, axis.prior.mean - reach)
    axis.width = (min(axis.prior.high, max(axis.prior.mean, axis.low) + reach) - axis.low) / CELLS


cdef inline int set_marginal(Axis* axis, const float* log_density) noexcept nogil:
    """Return the cell of its mean."""
    cdef float peak = largestf(log_density, CELLS), mean
    cdef float moment[CELLS]
    cdef int i
    for i in range(CELLS):
        axis.marginal[i] = log_density[i] - peak
        axis.mass[i] = weightf(axis.marginal[i])
        moment[i] = axis.mass[i] * <float>i
    mean = sumf(moment, CELLS) / sumf(axis.mass, CELLS)
    return <int>maxf(minf(mean + HALF, CELLS - 1), 0)


cdef inline bint zoom(Axis* axis, float depth) noexcept nogil:
    """Widen an axis that cuts the posterior off, or narrow one that it fills less than half of."""
    cdef int first = 0, last = CELLS - 1
    cdef float span = axis.width * CELLS, low = axis.low, high = axis.low + span
    cdef float slack = <float>0.01 * axis.width  # an end this near the prior's is at it
    while first < last and axis.marginal[first] < -depth:
        first += 1
    while last > first and axis.marginal[last] < -depth:
        last -= 1
    cdef bint cut_below = first == 0 and low > axis.prior.low + slack
    cdef bint cut_above = last == CELLS - 1 and high < axis.prior.high - slack
    if cut_below or cut_above:
        if cut_below:
            low -= span / 2
        if cut_above:
            high += span / 2
    elif 2 * (last - first + 1) < CELLS and span > <float>1e-4:  # finer cells would round together
        low, high = middle(axis, first - 2), middle(axis, last + 2)
    else:
        return False
    axis.low = max(low, axis.prior.low)
    axis.width = (min(high, axis.prior.high) - axis.low) / CELLS
    return True


cdef inline void make_proposal(Axis* axis, float prior_share, float even_share) noexcept nogil:
    """The marginal is only approximate, and the proposal's tails must cover the posterior's. So it
    is raised to the power 0.95, and mixed with some of the prior and of a uniform density."""
    cdef float* mass = axis.mass
    cdef float prior[CELLS]
    cdef float mean = axis.prior.mean, half_precision = axis.prior.precision / 2
    cdef float peak, of_marginal, of_prior, running = 0
    cdef int i
    for i in range(CELLS):
        prior[i] = -half_precision * (middle(axis, i) - mean) * (middle(axis, i) - mean)
    peak = largestf(prior, CELLS)
    for i in range(CELLS):
        mass[i], prior[i] = weightf(<float>0.95 * axis.marginal[i]), weightf(prior[i] - peak)
    of_marginal = (ONE - prior_share - even_share) / sumf(mass, CELLS)
    of_prior = prior_share / sumf(prior, CELLS)
    for i in range(CELLS):
        mass[i] = of_marginal * mass[i] + of_prior * prior[i] + even_share / CELLS
    for i in range(CELLS):
        axis.below[i] = running
        running += mass[i]
    axis.tilt[0] = (mass[1] - mass[0]) / (mass[1] + mass[0])
    axis.tilt[CELLS - 1] = (mass[CELLS - 1] - mass[CELLS - 2]) / (mass[CELLS - 1] + mass[CELLS - 2])
    for i in range(1, CELLS - 1):
        axis.tilt[i] = HALF * (mass[i + 1] - mass[i - 1]) / (mass[i + 1] + mass[i - 1])
    for i in range(CELLS):
        axis.tilt[i] = clampf(axis.tilt[i], HALF)


cdef inline void draw_pool(const Axis* axis, floats values, floats log_density) noexcept nogil:
    """Turn a pool of uniform draws into quantiles of the proposal, with its log density there.

    The draw that has a share f of its cell's probability below it lies f + tilt·f·(1 − f) of the
    way across.
    """
    cdef int cell[WRAPPED]
    cdef float below[WRAPPED]
    cdef float mass[WRAPPED]
    cdef float tilt[WRAPPED]
    cdef float f, low = axis.low, width = axis.width
    cdef Py_ssize_t i, k
    for i in range(WRAPPED):
        cell[i] = 0
    for k in range(0, CELLS, 4):
        for i in range(WRAPPED):
            cell[i] += (values[i] > axis.below[k]) + (values[i] > axis.below[k + 1]) + (
                values[i] > axis.below[k + 2]) + (values[i] > axis.below[k + 3])
    for i in range(WRAPPED):
        k = cell[i] - 1
        below[i], mass[i], tilt[i] = axis.below[k], axis.mass[k], axis.tilt[k]
    for i in range(WRAPPED):
        f = minf((values[i] - below[i]) / mass[i], ONE)
        values[i] = low + width * (<float>(cell[i] - 1) + f + tilt[i] * f * (ONE - f))
        log_density[i] = mass[i] / (ONE + tilt[i] * (ONE - TWO * f))
    for i in range(WRAPPED):
        log_density[i] = logf(log_density[i])
