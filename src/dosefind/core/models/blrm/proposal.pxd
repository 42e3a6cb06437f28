# A proposal for the two-drug sampler: θ = centre + factor·z, for independent logistic z. Its tails
# are heavier than any normal prior's, so the posterior's ratio to it is bounded.

from dosefind.core.models.blrm.two_drugs cimport PARAMETERS
from dosefind.core.numerics.maths cimport (
    LANES, ONE, absf, dotf, expf, fillf, floats, fmax, largestf, logf, minf, sqrt, sumf, weightf,
)
from dosefind.core.numerics.streams cimport LaneStream, lane_uniform

cdef struct Proposal:
    float centre[PARAMETERS]
    float factor[PARAMETERS][PARAMETERS]  # lower triangular


cdef inline void draw_offsets(
    const Proposal* proposal, LaneStream* stream, floats offsets, floats density
) noexcept nogil:
    """factor·z, and the log density of z."""
    cdef float z[PARAMETERS * LANES]
    cdef float total[LANES]
    cdef float u, factor
    cdef Py_ssize_t i, j, k
    fillf(density, ONE, LANES)
    for k in range(PARAMETERS):
        for i in range(LANES):
            u = lane_uniform(stream, i)
            z[k * LANES + i] = u / (ONE - u)
            density[i] *= u * (ONE - u)
    for i in range(PARAMETERS * LANES):
        z[i] = logf(z[i])
    for i in range(LANES):
        density[i] = logf(density[i])
    for k in range(PARAMETERS):
        fillf(total, 0, LANES)
        for j in range(k + 1):
            factor = proposal.factor[k][j]
            for i in range(LANES):
                total[i] += factor * z[j * LANES + i]
        for i in range(LANES):
            offsets[k * LANES + i] = total[i]


cdef inline void draw_proposal(
    const Proposal* proposal, LaneStream* stream, floats theta, floats density
) noexcept nogil:
    cdef Py_ssize_t i, k
    draw_offsets(proposal, stream, theta, density)
    for k in range(PARAMETERS):
        for i in range(LANES):
            theta[k * LANES + i] += proposal.centre[k]


cdef inline void proposal_density(
    const Proposal* proposal, const float* theta, floats density
) noexcept nogil:
    """What `draw_proposal` would have given with these parameters."""
    cdef float z[PARAMETERS * LANES]
    cdef float rest[LANES]
    cdef float product[LANES]
    cdef float factor
    cdef Py_ssize_t i, j, k
    fillf(density, 0, LANES)
    fillf(product, ONE, LANES)
    for k in range(PARAMETERS):
        for i in range(LANES):
            rest[i] = theta[k * LANES + i] - proposal.centre[k]
        for j in range(k):
            factor = proposal.factor[k][j]
            for i in range(LANES):
                rest[i] -= factor * z[j * LANES + i]
        factor = ONE / proposal.factor[k][k]
        for i in range(LANES):
            z[k * LANES + i] = rest[i] * factor
    for k in range(PARAMETERS):
        for i in range(LANES):
            density[i] -= absf(z[k * LANES + i])
            product[i] *= ONE + expf(-absf(z[k * LANES + i]))
    for i in range(LANES):
        density[i] -= logf(product[i] * product[i])


cdef inline float weigh(
    const float* log_weights, int count, float power, floats weights
) noexcept nogil:
    """The weights raised to a power, and their effective share of the draws."""
    cdef float peak = largestf(log_weights, count), total
    cdef Py_ssize_t i
    for i in range(count):
        weights[i] = weightf(minf(power * (log_weights[i] - peak), 0))
    total = sumf(weights, count)
    return total * total / (dotf(weights, weights, count) * <float>count)


cdef inline void match_moments(
    Proposal* proposal, float* draws, int stride, int count, const float* weights, floats scratch
) noexcept nogil:
    """Fit the proposal to weighted draws, as [parameter, stride], which are left centred."""
    cdef double root[PARAMETERS][PARAMETERS]
    cdef double total = sumf(weights, count), entry, variance
    cdef double scale = 1.08 / 1.8138  # a little wider than the draws; z has that deviation
    cdef float centre
    cdef float* row
    cdef Py_ssize_t i, j, k
    for k in range(PARAMETERS):
        row = draws + k * stride
        centre = proposal.centre[k] = dotf(row, weights, count) / total
        for i in range(count):
            row[i] -= centre
            scratch[i] = row[i] * weights[i]
        for j in range(k + 1):
            entry = variance = dotf(scratch, draws + j * stride, count) / total
            for i in range(j):
                entry -= root[k][i] * root[j][i]
            root[k][j] = entry / root[j][j] if j < k else sqrt(fmax(entry, 1e-5 * variance) + 1e-9)
            proposal.factor[k][j] = scale * root[k][j]
