# The frailty sampler's jump between the signs of the loadings.
#
# When one event's times are widely spread, its loading is large and its sign may be in doubt. The
# posterior then has two modes, and no small step leads from one to the other. Turning the sign over
# with z held is refused too, so z is summed out: each patient's z lies on a lattice whose offset is
# held, and the Metropolis ratio is that of the sums over the lattices. If the jump is accepted,
# each z is drawn anew from its lattice. The move is exact for any spacing.

from dosefind.core.models.frailty.event_time cimport MOST_EVENTS, EventTime, baselines, hazards
from dosefind.core.models.frailty.moves cimport Moves
from dosefind.core.numerics.maths cimport (
    HALF, IMPOSSIBLE, LANES, LOG2_E, ONE, ZERO, absf, clampf, fillf, floats, logf, maxf, pickf,
    rough_exp2f,
)
from dosefind.core.numerics.streams cimport lane_uniform
from dosefind.core.mcmc.metropolis cimport Lanes, keep_accepted

cdef enum:
    NODES = 6
    REACH = 4  # the lattices span ±REACH, and a chain with a z beyond that stays where it is
    LARGEST_SCALE = 12  # and so does one with a larger α·σ, whose exposures could overflow

cdef struct Signs:  # the scales as they are, or as proposed
    Lanes scale[MOST_EVENTS]
    Lanes growth[NODES][MOST_EVENTS]  # exp(s·z) on a lattice with no offset
    Lanes weights[NODES]  # for the patient in hand: log₂ densities, and then running sums


cdef inline void jump_signs(Moves self) noexcept nogil:
    cdef Signs now, proposed
    cdef Lanes hazard[MOST_EVENTS]
    cdef Lanes baseline, offset, slack, unused
    cdef int accepted[LANES]
    cdef Py_ssize_t k, dose, row, lane
    propose_signs(self, &now, &proposed, slack)
    for dose in range(self.doses):
        for k in range(self.count):
            baselines(<EventTime>self.events[k], baseline)
            hazards(<EventTime>self.events[k], dose, baseline, unused, hazard[k])
        for row in range(self.first_row[dose], self.first_row[dose + 1]):
            lay_lattice(self.z[row], offset, slack)
            log_densities(self, row, hazard, offset, &now)
            log_densities(self, row, hazard, offset, &proposed)
            accumulate(now.weights, -1, slack)
            accumulate(proposed.weights, 1, slack)
            draw_node(self, proposed.weights, offset, self.spare[row])
    for lane in range(LANES):
        accepted[lane] = slack[lane] > ZERO
    keep_accepted(accepted, self.spare[0], self.z[0], self.patients)
    for k in range(self.count):
        keep_accepted(accepted, proposed.scale[k], (<EventTime>self.events[k]).scale, 1)


cdef inline float node_at(Py_ssize_t node) noexcept nogil:
    return <float>REACH * (<float>(2 * node + 1) / <float>NODES - ONE)


cdef inline void propose_signs(
    Moves self, Signs* now, Signs* proposed, floats slack
) noexcept nogil:
    """Turn over one event's scale or, what gives the same model, all the others'. The smaller of
    the two moves z less."""
    cdef float scale, own, total
    cdef bint turned
    cdef Py_ssize_t k, chosen, node, lane
    for lane in range(LANES):
        chosen = min(<int>(lane_uniform(self.stream, lane) * self.count), self.count - 1)
        slack[lane], total = -logf(lane_uniform(self.stream, lane)), 0
        for k in range(self.count):
            scale = now.scale[k][lane] = (<EventTime>self.events[k]).scale[lane]
            total += scale * scale
            slack[lane] += ZERO if absf(scale) < <float>LARGEST_SCALE else IMPOSSIBLE
        own = now.scale[chosen][lane] * now.scale[chosen][lane]
        for k in range(self.count):
            scale = now.scale[k][lane]
            turned = k == chosen if own < HALF * total else k != chosen
            proposed.scale[k][lane] = -scale if turned else scale
    for node in range(NODES):
        for k in range(self.count):
            for lane in range(LANES):
                now.growth[node][k][lane] = rough_exp2f(LOG2_E * node_at(node) * now.scale[k][lane])
                proposed.growth[node][k][lane] = rough_exp2f(
                    LOG2_E * node_at(node) * proposed.scale[k][lane])


cdef inline void lay_lattice(const float* z, floats offset, floats slack) noexcept nogil:
    cdef float spacing = node_at(1) - node_at(0), place
    cdef Py_ssize_t lane
    for lane in range(LANES):
        place = (clampf(z[lane], <float>REACH) + <float>REACH) / spacing
        offset[lane] = spacing * (place - <float><int>place - HALF)
        # The margin keeps a z at the very edge from rounding onto a node that does not exist.
        slack[lane] += ZERO if absf(z[lane]) < <float>(REACH - 1e-3) else IMPOSSIBLE


cdef inline void log_densities(
    Moves self, Py_ssize_t row, const Lanes* hazard, const float* offset, Signs* signs
) noexcept nogil:
    """One patient's prior and likelihood at each node."""
    cdef Lanes pull, expected
    cdef float seen, time, z
    cdef Py_ssize_t k, node, lane
    fillf(pull, 0, LANES)
    for k in range(self.count):
        seen = (<EventTime>self.events[k]).seen[row]
        for lane in range(LANES):
            pull[lane] += seen * signs.scale[k][lane]
    for node in range(NODES):
        for lane in range(LANES):
            z = offset[lane] + node_at(node)
            signs.weights[node][lane] = LOG2_E * z * (pull[lane] - HALF * z)
    for k in range(self.count):
        time = LOG2_E * (<EventTime>self.events[k]).time[row]
        for lane in range(LANES):
            expected[lane] = hazard[k][lane] * time * rough_exp2f(
                LOG2_E * signs.scale[k][lane] * offset[lane])
        for node in range(NODES):
            for lane in range(LANES):
                signs.weights[node][lane] -= expected[lane] * signs.growth[node][k][lane]


cdef inline void accumulate(Lanes* weights, float sign, floats slack) noexcept nogil:
    """Turn log₂ densities into running sums, and add ± the log of their total to the slack."""
    cdef Lanes peak, total
    cdef Py_ssize_t node, lane
    fillf(peak, IMPOSSIBLE, LANES)
    fillf(total, 0, LANES)
    for node in range(NODES):
        for lane in range(LANES):
            peak[lane] = maxf(peak[lane], weights[node][lane])
    for node in range(NODES):
        for lane in range(LANES):
            total[lane] += rough_exp2f(weights[node][lane] - peak[lane])
            weights[node][lane] = total[lane]
    for lane in range(LANES):
        slack[lane] += sign * (peak[lane] * (ONE / LOG2_E) + logf(total[lane]))


cdef inline void draw_node(
    Moves self, const Lanes* sums, const float* offset, floats out
) noexcept nogil:
    cdef float spacing = node_at(1) - node_at(0)
    cdef Lanes mark, z
    cdef Py_ssize_t node, lane
    for lane in range(LANES):
        mark[lane] = lane_uniform(self.stream, lane) * sums[NODES - 1][lane]
        z[lane] = offset[lane] + node_at(0)
    for node in range(NODES - 1):
        for lane in range(LANES):
            z[lane] += pickf(-(sums[node][lane] < mark[lane]), spacing, ZERO)
    for lane in range(LANES):
        out[lane] = z[lane]
