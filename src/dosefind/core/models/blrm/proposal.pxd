# The two-drug sampler's proposal: a mixture of multivariate t distributions with 11 degrees of
# freedom. Several components follow a posterior that is skewed, curved or has two modes. Their
# tails are heavier than any normal prior's, so the posterior's ratio to the mixture is bounded.

from libc.stdint cimport uint32_t

from dosefind.core.mcmc.pool cimport BLOCK, POOL, WRAPPED
from dosefind.core.models.blrm.short_log cimport short_logf
from dosefind.core.models.blrm.two_drugs cimport PARAMETERS
from dosefind.core.numerics.maths cimport (
    HALF, LANES, ONE, TWO, ZERO, clampf, dotf, fillf, floats, fmax, fmin, largestf, maxf,
    sqrt, sqrtf, sumf, weightf,
)
from dosefind.core.numerics.streams cimport LaneStream, lane_bits, lane_uniform

cdef enum:
    COMPONENTS = 4  # at first, one for each pairing of a low or high slope of the two drugs
    FIT_ROWS = COMPONENTS + PARAMETERS + 1  # of scratch for `improve`
    FREEDOM = 11  # `draw_standard` and `component_density` are written for this number
    SLOT_STEP = 27  # so that neighbouring slots are spread over the components

cdef struct Component:  # θ = centre + factor·u, where u is a standard t over √FREEDOM
    float centre[PARAMETERS]
    float factor[PARAMETERS][PARAMETERS]  # lower triangular
    float inverse[PARAMETERS][PARAMETERS]
    float height
    int before  # the slots of the components before this one

# Each component fills a share of POOL slots, which is its weight. The chains take neighbouring
# slots from a random place, so each chain's component is random, and a sweep has some of each.
cdef struct Proposal:
    float centres[PARAMETERS][WRAPPED]
    float factors[PARAMETERS][PARAMETERS][WRAPPED]
    Component components[COMPONENTS]

cdef struct Moments:
    double total  # of the weights
    double mean[PARAMETERS]
    double covariance[PARAMETERS][PARAMETERS]

cdef struct Pilot:  # weighted draws
    const float* draws  # [parameter, stride]
    const float* weights
    int count, stride


cdef inline float short_uniform(uint32_t word) noexcept nogil:
    """From the low 16 bits."""
    return (<float><int>(word & 0xffffU) + HALF) * <float>(1 / 65536.0)


cdef inline void draw_standard(LaneStream* stream, Py_ssize_t count, floats u) noexcept nogil:
    """Five normals over the root of a χ² with 11 degrees of freedom; `u` has room for six rows.

    Box and Muller's method gives six normals from three radii and angles. The χ² is the square of
    the sixth, less twice the log of a product of five uniforms.
    """
    cdef float squares[4 * BLOCK]  # half of each squared radius, and of the χ²
    cdef float angles[3 * BLOCK]
    cdef float y, z, sine, cosine, radius
    cdef uint32_t first, second, third, fourth
    cdef Py_ssize_t sweep, lane, i, k
    for sweep in range(count // LANES):
        for lane in range(LANES):
            i = sweep * LANES + lane
            squares[i] = lane_uniform(stream, lane)
            squares[BLOCK + i] = lane_uniform(stream, lane)
            squares[2 * BLOCK + i] = lane_uniform(stream, lane)
            first, second = lane_bits(stream, lane), lane_bits(stream, lane)
            third, fourth = lane_bits(stream, lane), lane_bits(stream, lane)
            angles[i], angles[BLOCK + i] = short_uniform(first), short_uniform(second)
            angles[2 * BLOCK + i] = short_uniform(third)
            squares[3 * BLOCK + i] = (
                short_uniform(first >> 16) * short_uniform(second >> 16)
                * short_uniform(third >> 16) * short_uniform(fourth >> 16) * short_uniform(fourth))
    for k in range(4):
        for i in range(count):
            squares[k * BLOCK + i] = -short_logf(squares[k * BLOCK + i])
    for k in range(3):
        for i in range(count):  # Taylor's series for half the angle, within 3e-5
            y = (angles[k * BLOCK + i] - HALF) * <float>3.14159265
            z = y * y
            sine = y * (ONE - z * (<float>(1 / 6.0) - z * (
                <float>(1 / 120.0) - z * (<float>(1 / 5040.0) - z * <float>(1 / 362880.0)))))
            cosine = ONE - z * (HALF - z * (
                <float>(1 / 24.0) - z * (<float>(1 / 720.0) - z * <float>(1 / 40320.0))))
            u[2 * k * BLOCK + i] = TWO * sine * cosine
            u[(2 * k + 1) * BLOCK + i] = ONE - TWO * sine * sine
    for i in range(count):
        z = u[5 * BLOCK + i]
        squares[3 * BLOCK + i] = ONE / (squares[3 * BLOCK + i] + squares[2 * BLOCK + i] * z * z)
    for k in range(3):
        for i in range(count):
            radius = sqrtf(squares[k * BLOCK + i] * squares[3 * BLOCK + i])
            u[2 * k * BLOCK + i] *= radius
            u[(2 * k + 1) * BLOCK + i] *= radius


cdef inline float term(
    const Proposal* proposal, int k, int j, Py_ssize_t slot, const float* u
) noexcept nogil:
    return proposal.factors[k][j][slot] * u[j * BLOCK]


cdef inline void draw_proposal(
    const Proposal* p, LaneStream* stream, float centred, Py_ssize_t count, floats theta
) noexcept nogil:
    """`centred` is 1, or 0 for the symmetric step of a random walk."""
    cdef float standard[(PARAMETERS + 1) * BLOCK]
    cdef uint32_t places[LANES]
    cdef const float* u
    cdef Py_ssize_t sweep, lane, i, place, at
    draw_standard(stream, count, standard)
    for lane in range(LANES):
        places[lane] = (lane_bits(stream, lane) >> 16) % <uint32_t>POOL
    for sweep in range(count // LANES):
        place = places[sweep]
        for lane in range(LANES):
            i, at = sweep * LANES + lane, place + lane
            u = standard + i
            theta[i] = centred * p.centres[0][at] + term(p, 0, 0, at, u)
            theta[BLOCK + i] = (
                centred * p.centres[1][at] + term(p, 1, 0, at, u) + term(p, 1, 1, at, u))
            theta[2 * BLOCK + i] = (
                centred * p.centres[2][at] + term(p, 2, 0, at, u) + term(p, 2, 1, at, u)
                + term(p, 2, 2, at, u))
            theta[3 * BLOCK + i] = (
                centred * p.centres[3][at] + term(p, 3, 0, at, u) + term(p, 3, 1, at, u)
                + term(p, 3, 2, at, u) + term(p, 3, 3, at, u))
            theta[4 * BLOCK + i] = (
                centred * p.centres[4][at] + term(p, 4, 0, at, u) + term(p, 4, 1, at, u)
                + term(p, 4, 2, at, u) + term(p, 4, 3, at, u) + term(p, 4, 4, at, u))


cdef inline void component_density(
    const Component* part, const float* theta, Py_ssize_t stride, Py_ssize_t count, floats out
) noexcept nogil:
    """height·(1 + |u|²)^−8, written out so that u stays in registers."""
    cdef Component c = part[0]
    cdef float d0, d1, d2, d3, d4, u0, u1, u2, u3, u4, base
    cdef Py_ssize_t i
    for i in range(count):
        d0, d1 = theta[i] - c.centre[0], theta[stride + i] - c.centre[1]
        d2, d3 = theta[2 * stride + i] - c.centre[2], theta[3 * stride + i] - c.centre[3]
        d4 = theta[4 * stride + i] - c.centre[4]
        u0 = c.inverse[0][0] * d0
        u1 = c.inverse[1][0] * d0 + c.inverse[1][1] * d1
        u2 = c.inverse[2][0] * d0 + c.inverse[2][1] * d1 + c.inverse[2][2] * d2
        u3 = (c.inverse[3][0] * d0 + c.inverse[3][1] * d1
              + (c.inverse[3][2] * d2 + c.inverse[3][3] * d3))
        u4 = (c.inverse[4][0] * d0 + c.inverse[4][1] * d1
              + (c.inverse[4][2] * d2 + c.inverse[4][3] * d3) + c.inverse[4][4] * d4)
        out[i] = (ONE + u0 * u0 + u1 * u1) + (u2 * u2 + u3 * u3) + u4 * u4
    for i in range(count):
        base = clampf(out[i], <float>2000)  # so that no number is subnormal
        base *= base
        base *= base
        out[i] = c.height / (base * base)


cdef inline void proposal_density(
    const Proposal* proposal, const float* theta, Py_ssize_t count, floats out
) noexcept nogil:
    """Its logarithm."""
    cdef float each[BLOCK]
    cdef Py_ssize_t c, i
    component_density(&proposal.components[0], theta, BLOCK, count, out)
    for c in range(1, COMPONENTS):
        component_density(&proposal.components[c], theta, BLOCK, count, each)
        for i in range(count):
            out[i] += each[i]
    for i in range(count):
        out[i] = short_logf(out[i])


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
    cdef float each[COMPONENTS * BLOCK]
    cdef float total[BLOCK]
    cdef float share
    cdef Py_ssize_t c, i, block, first
    for block in range(pilot.count // BLOCK):
        first = block * BLOCK
        fillf(total, ZERO, BLOCK)
        for c in range(COMPONENTS):
            component_density(
                &proposal.components[c], pilot.draws + first, pilot.stride, BLOCK, each + c * BLOCK)
            for i in range(BLOCK):
                total[i] += each[c * BLOCK + i]
        for c in range(COMPONENTS):
            for i in range(BLOCK):
                share = maxf(each[c * BLOCK + i] / total[i], <float>1e-8)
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
            part.factor[k][j] = sqrt(FREEDOM) * root[k][j]  # t's variance, 11/9, makes it the wider
        for j in range(k + 1):
            entry = j == k
            for i in range(j, k):
                entry -= <double>part.factor[k][i] * part.inverse[i][j]
            part.inverse[k][j] = entry / part.factor[k][k]
        determinant *= part.factor[k][k]
    return determinant


cdef inline void fill_slots(Proposal* proposal) noexcept nogil:
    cdef const Component* part
    cdef Py_ssize_t slot, j, k
    for slot in range(WRAPPED):
        part = &proposal.components[COMPONENTS - 1]
        while part.before > slot * SLOT_STEP % POOL:
            part -= 1
        for k in range(PARAMETERS):
            proposal.centres[k][slot] = part.centre[k]
            for j in range(k + 1):
                proposal.factors[k][j][slot] = part.factor[k][j]


cdef inline void improve(
    Proposal* proposal, Pilot pilot, double effective, bint afresh, int steps, float* scratch
) noexcept nogil:
    """Steps of the EM algorithm. A component with few of the `effective` draws leans on them all,
    and each has at least two slots."""
    cdef float* rest = scratch + COMPONENTS * pilot.count
    cdef Moments own, whole = moments_of(pilot, pilot.weights, rest)
    cdef double heights[COMPONENTS]
    cdef double share, weight, least
    cdef int c, step, before, slots
    for step in range(steps):
        if afresh and step == 0:
            share_by_slopes(pilot, &whole, scratch)
        else:
            share_by_density(proposal, pilot, scratch)
        weight, before, least = 0, 0, 1e300
        for c in range(COMPONENTS):
            own = moments_of(pilot, scratch + c * pilot.count, rest)
            share = own.total / whole.total
            weight += 0.04 + (1 - 0.04 * <int>COMPONENTS) * share
            slots = <int>(fmin(weight, 1) * <int>POOL + 0.5) - before
            heights[c] = slots / shape(
                &proposal.components[c], &own, &whole, share * effective / (share * effective + 8))
            proposal.components[c].before = before
            before, least = before + slots, min(least, heights[c])
        for c in range(COMPONENTS):
            proposal.components[c].height = heights[c] / least
    fill_slots(proposal)
