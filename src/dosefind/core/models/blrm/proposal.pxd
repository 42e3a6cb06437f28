# The two-drug sampler's proposal: a mixture of multivariate t distributions with 8 degrees of
# freedom. Several components follow a posterior that is skewed, curved or has two modes. Their
# tails are heavier than any normal prior's, so the posterior's ratio to the mixture is bounded.

from dosefind.core.models.blrm.two_drugs cimport PARAMETERS
from dosefind.core.numerics.maths cimport (
    LANES, ONE, ZERO, dotf, fillf, floats, fmax, largestf, logf, maxf, minf, pickf, sqrt, sqrtf,
    sumf, weightf,
)
from dosefind.core.numerics.streams cimport LaneStream, lane_normal, lane_uniform

cdef enum:
    COMPONENTS = 4  # at first, one for each pairing of a low or high slope of the two drugs
    FIT_ROWS = COMPONENTS + PARAMETERS + 1  # of scratch for `improve`

cdef struct Component:  # θ = centre + factor·t
    float centre[PARAMETERS]
    float factor[PARAMETERS][PARAMETERS]  # lower triangular
    float inverse[PARAMETERS]  # of its diagonal
    float before  # the weight of the components before this one
    float height

cdef struct Proposal:
    Component components[COMPONENTS]

cdef struct Moments:
    double total  # of the weights
    double mean[PARAMETERS]
    double covariance[PARAMETERS][PARAMETERS]

cdef struct Pilot:  # weighted draws
    const float* draws  # [parameter, stride]
    const float* weights
    int count, stride


cdef inline void draw_proposal(
    const Proposal* proposal, LaneStream* stream, bint centred, floats theta
) noexcept nogil:
    """Without the centres, this is a symmetric step for a random walk."""
    cdef float t[PARAMETERS * LANES]
    cdef float scale[LANES]
    cdef float chance[LANES]
    cdef float total[LANES]
    cdef const Component* part
    cdef float factor, before
    cdef Py_ssize_t c, i, j, k
    for i in range(LANES):
        chance[i] = lane_uniform(stream, i)
        scale[i] = lane_uniform(stream, i)
        scale[i] *= lane_uniform(stream, i)
        scale[i] *= lane_uniform(stream, i)
        scale[i] *= lane_uniform(stream, i)
    for i in range(LANES):  # −2·log of that product is χ² with 8 degrees of freedom
        scale[i] = sqrtf(<float>4 / maxf(-logf(scale[i]), <float>1e-6))
    for k in range(PARAMETERS):
        for i in range(LANES):
            t[k * LANES + i] = scale[i] * lane_normal(stream, i)
    for c in range(COMPONENTS):
        part = &proposal.components[c]
        before = part.before
        for k in range(PARAMETERS):
            fillf(total, part.centre[k] if centred else ZERO, LANES)
            for j in range(k + 1):
                factor = part.factor[k][j]
                for i in range(LANES):
                    total[i] += factor * t[j * LANES + i]
            for i in range(LANES):
                theta[k * LANES + i] = pickf(
                    -<int>(chance[i] > before), total[i], theta[k * LANES + i])


cdef inline void component_density(
    const Component* part, const float* theta, Py_ssize_t stride, floats out
) noexcept nogil:
    """height·(1 + |t|²/8)^−6.5, written out so that t stays in registers."""
    cdef float t0, t1, t2, t3, t4, base, cube
    cdef Py_ssize_t i
    for i in range(LANES):
        t0 = (theta[i] - part.centre[0]) * part.inverse[0]
        t1 = (theta[stride + i] - part.centre[1] - part.factor[1][0] * t0) * part.inverse[1]
        t2 = (theta[2 * stride + i] - part.centre[2] - part.factor[2][0] * t0
              - part.factor[2][1] * t1) * part.inverse[2]
        t3 = (theta[3 * stride + i] - part.centre[3] - part.factor[3][0] * t0
              - part.factor[3][1] * t1 - part.factor[3][2] * t2) * part.inverse[3]
        t4 = (theta[4 * stride + i] - part.centre[4] - part.factor[4][0] * t0
              - part.factor[4][1] * t1 - part.factor[4][2] * t2 - part.factor[4][3] * t3
              ) * part.inverse[4]
        base = ONE + <float>0.125 * (t0 * t0 + t1 * t1 + t2 * t2 + t3 * t3 + t4 * t4)
        base = minf(base, <float>3000)  # so that no number is subnormal
        cube = base * base * base
        out[i] = part.height / (cube * cube * sqrtf(base))


cdef inline void proposal_density(
    const Proposal* proposal, const float* theta, floats out
) noexcept nogil:
    """Its logarithm."""
    cdef float each[COMPONENTS * LANES]
    cdef Py_ssize_t c, i
    for c in range(COMPONENTS):
        component_density(&proposal.components[c], theta, LANES, each + c * LANES)
    for c in range(1, COMPONENTS):
        for i in range(LANES):
            each[i] += each[c * LANES + i]
    for i in range(LANES):
        out[i] = logf(each[i])


cdef inline float weigh(
    const float* log_weights, int count, float power, floats weights
) noexcept nogil:
    """The weights raised to a power, and their effective share of the draws."""
    cdef float peak = largestf(log_weights, count), total
    cdef Py_ssize_t i
    for i in range(count):
        weights[i] = weightf(power * (log_weights[i] - peak))
    total = sumf(weights, count)
    return total * total / (dotf(weights, weights, count) * <float>count)


cdef inline Moments moments_of(Pilot pilot, const float* weights, float* scratch) noexcept nogil:
    cdef Moments found
    cdef int count = pilot.count
    cdef float* weighted = scratch + PARAMETERS * count
    cdef const float* row
    cdef float mean
    cdef Py_ssize_t i, j, k
    found.total = sumf(weights, count) + 1e-20
    for k in range(PARAMETERS):
        row = pilot.draws + k * pilot.stride
        found.mean[k] = dotf(row, weights, count) / found.total
        mean = found.mean[k]
        for i in range(count):
            scratch[k * count + i] = row[i] - mean
            weighted[i] = (row[i] - mean) * weights[i]
        for j in range(k + 1):
            found.covariance[k][j] = dotf(weighted, scratch + j * count, count) / found.total
    return found


cdef inline void share_by_slopes(Pilot pilot, const Moments* whole, floats shares) noexcept nogil:
    cdef Py_ssize_t i, c
    fillf(shares, ZERO, COMPONENTS * pilot.count)
    for i in range(pilot.count):
        c = (2 * (pilot.draws[pilot.stride + i] > whole.mean[1])
             + (pilot.draws[3 * pilot.stride + i] > whole.mean[3]))
        shares[c * pilot.count + i] = pilot.weights[i]


cdef inline void share_by_density(
    const Proposal* proposal, Pilot pilot, floats shares
) noexcept nogil:
    """Split each draw's weight among the components, as [component, draw]."""
    cdef float each[COMPONENTS * LANES]
    cdef float total[LANES]
    cdef float share
    cdef Py_ssize_t c, i, sweep, first
    for sweep in range(pilot.count // LANES):
        first = sweep * LANES
        fillf(total, ZERO, LANES)
        for c in range(COMPONENTS):
            component_density(
                &proposal.components[c], pilot.draws + first, pilot.stride, each + c * LANES)
            for i in range(LANES):
                total[i] += each[c * LANES + i]
        for c in range(COMPONENTS):
            for i in range(LANES):
                share = maxf(each[c * LANES + i] / total[i], <float>1e-8)
                shares[c * pilot.count + first + i] = share * pilot.weights[first + i]


cdef inline double shape(
    Component* part, const Moments* own, const Moments* whole, double trust
) noexcept nogil:
    """Fit a component to a blend of the two, and return the determinant of its factor."""
    cdef double root[PARAMETERS][PARAMETERS]
    cdef double entry, blended, determinant = 1
    cdef Py_ssize_t i, j, k
    for k in range(PARAMETERS):
        part.centre[k] = trust * own.mean[k] + (1 - trust) * whole.mean[k]
        for j in range(k + 1):
            blended = trust * own.covariance[k][j] + (1 - trust) * whole.covariance[k][j]
            entry = blended
            for i in range(j):
                entry -= root[k][i] * root[j][i]
            root[k][j] = entry / root[j][j] if j < k else sqrt(fmax(entry, 1e-5 * blended) + 1e-9)
            part.factor[k][j] = 0.95 * root[k][j]  # t's variance is 4/3, so it stays the wider
        part.inverse[k] = ONE / part.factor[k][k]
        determinant *= part.factor[k][k]
    return determinant


cdef inline void improve(
    Proposal* proposal, Pilot pilot, double effective, bint afresh, int steps, float* scratch
) noexcept nogil:
    """Steps of the EM algorithm. A component with few of the `effective` draws leans on them all,
    and none has a weight below 0.04."""
    cdef float* rest = scratch + COMPONENTS * pilot.count
    cdef Moments own, whole = moments_of(pilot, pilot.weights, rest)
    cdef double heights[COMPONENTS]
    cdef double share, weight, before, least
    cdef int c, step
    for step in range(steps):
        if afresh and step == 0:
            share_by_slopes(pilot, &whole, scratch)
        else:
            share_by_density(proposal, pilot, scratch)
        before, least = 0, 1e300
        for c in range(COMPONENTS):
            own = moments_of(pilot, scratch + c * pilot.count, rest)
            share = own.total / whole.total
            weight = 0.04 + (1 - 0.04 * <int>COMPONENTS) * share
            heights[c] = weight / shape(
                &proposal.components[c], &own, &whole, share * effective / (share * effective + 8))
            proposal.components[c].before = before
            before, least = before + weight, min(least, heights[c])
        for c in range(COMPONENTS):
            proposal.components[c].height = heights[c] / least
