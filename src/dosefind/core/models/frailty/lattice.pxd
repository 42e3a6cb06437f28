# A proposal for every patient's z that follows a large change of the parameters.
#
# Given the parameters, z has the log density −(z − p)²/2 − Σ H·exp(s·z), where p is the sum of s
# over the events that the patient has had, and H an event's expected number at z = 0. This is a
# normal density with a wall for each event, where H·exp(s·z) becomes large. A few evenly spaced
# nodes are laid between the walls, one of them at the current z. Under the new parameters the nodes
# keep their places between the new walls, counted from the steeper one, and one of them is drawn in
# proportion to its density. So a move is accepted almost as if z had been integrated out.
#
# The nodes' densities are rough. That costs a little acceptance and no accuracy, because the
# Metropolis–Hastings ratio has the chances with which the nodes are in fact drawn.

from libc.stdint cimport uint32_t

from dosefind.core.mcmc.metropolis cimport Lanes
from dosefind.core.mcmc.regression cimport copy_lanes
from dosefind.core.models.frailty.event_time cimport MOST_EVENTS, EventTime
from dosefind.core.models.frailty.moves cimport Moves
from dosefind.core.numerics.maths cimport (
    HALF, IMPOSSIBLE, LANES, LOG2_E, ONE, ZERO, absf, clampf, fillf, floats, logf, maxf, minf,
    negativef, pickf, sqrtf,
)
from dosefind.core.numerics.streams cimport lane_uniform

cdef extern from "dosefind/core/numerics/maths.h" nogil:
    float from_bits32(uint32_t bits)

cdef enum:
    NODES = 4
    WALL = 2  # log(H·exp(s·z)) at a wall
    FARTHEST_WALL = 6  # on the side that leaves z least room
    NO_WALL = 1000000
    OCTAVE = 1 << 23  # what doubling adds to the bits of a float
    UNIT_BITS = 127 * OCTAVE  # those of 1.0
    EXCESS = OCTAVE // 18  # by which a straight line between powers of 2 is too high, on average
    RAISED = 7  # is added to a log density, to leave more room below the peak than above

cdef struct Hazards:  # one value of the parameters, as the lattices need it
    Lanes scale[MOST_EVENTS]
    Lanes inverse[MOST_EVENTS]  # of the scale
    Lanes not_above[MOST_EVENTS]  # NO_WALL where the event's wall is below z, and else 0
    Lanes pull[1 << MOST_EVENTS]  # [pattern]: p
    Lanes lean[1 << MOST_EVENTS]  # negative where the steeper wall is below z
    Lanes log_hazard[MOST_EVENTS]  # at z = 0 and the dose in hand

cdef struct Lattice:  # one patient's; a node's z is start + spacing·(its place)
    Lanes start, spacing
    Lanes peak  # (z − p)² at the likeliest z between the walls
    Lanes log_expected[MOST_EVENTS]  # log H
    Lanes weight[NODES]
    Lanes total


cdef inline void prepare(Moves self, Hazards* hazards) noexcept nogil:
    """Take the events' scales, and what follows from them."""
    cdef Lanes every
    cdef float scale
    cdef Py_ssize_t k, pattern, lane
    fillf(every, 0, LANES)
    for k in range(self.count, MOST_EVENTS):
        fillf(hazards.scale[k], 0, LANES)
    fillf(hazards.pull[0], 0, LANES)
    for k in range(self.count):
        copy_lanes((<EventTime>self.events[k]).scale, hazards.scale[k])
        for lane in range(LANES):
            scale = hazards.scale[k][lane]
            every[lane] += scale
            hazards.inverse[k][lane] = clampf(ONE / scale, <float>100)
            hazards.not_above[k][lane] = pickf(negativef(scale), <float>NO_WALL, ZERO)
        for pattern in range(1 << k):
            for lane in range(LANES):
                hazards.pull[pattern | 1 << k][lane] = (
                    hazards.pull[pattern][lane] + hazards.scale[k][lane])
    for pattern in range(1 << self.count):
        for lane in range(LANES):  # an event that was seen presses z against its wall
            hazards.lean[pattern][lane] = hazards.pull[pattern][lane] + <float>0.2 * every[lane]


cdef inline void redraw_dose(
    Moves self, Py_ssize_t dose, const Hazards* now, const Hazards* proposed,
    floats log_ratio
) noexcept nogil:
    """Replace the z of a dose's patients, and add the proposal's part of the acceptance ratio."""
    cdef Lattice old, new
    cdef Lanes node, first, reverse, forward
    cdef Py_ssize_t row, lane
    # With two events, the third's part of a density is made too small to matter.
    fillf(old.log_expected[MOST_EVENTS - 1], IMPOSSIBLE, LANES)
    fillf(new.log_expected[MOST_EVENTS - 1], IMPOSSIBLE, LANES)
    for row in range(self.first_row[dose], self.first_row[dose + 1]):
        lay(self, row, now, &old)
        lay(self, row, proposed, &new)
        locate(&old, self.z[row], node, first)
        weigh(now, now.pull[self.pattern[row]], first, &old)
        weigh(proposed, proposed.pull[self.pattern[row]], first, &new)
        weight_of(&old, node, reverse)
        draw_node(self, &new, node, forward)
        for lane in range(LANES):
            self.z[row][lane] = new.start[lane] + new.spacing[lane] * (first[lane] + node[lane])
        for lane in range(LANES):
            log_ratio[lane] += logf(absf(
                (new.spacing[lane] * new.total[lane] * reverse[lane])
                / (old.spacing[lane] * old.total[lane] * forward[lane])))


cdef inline void lay(
    Moves self, Py_ssize_t row, const Hazards* hazards, Lattice* lattice
) noexcept nogil:
    """Where no wall comes first, the lattice ends once the normal density has fallen by 3.5 in its
    logarithm. Each event that was seen adds 1.5, as the density then peaks short of the wall."""
    cdef int pattern = self.pattern[row], upwards
    cdef Lanes lows, highs
    cdef float reach = 7, log_time, low, high, wall, pull, peak, radius, spacing
    cdef Py_ssize_t k, lane
    fillf(lows, -<float>NO_WALL, LANES)
    fillf(highs, <float>NO_WALL, LANES)
    for k in range(self.count):
        log_time = (<EventTime>self.events[k]).log_time[row]
        reach += <float>3 * <float>(pattern >> k & 1)
        for lane in range(LANES):
            lattice.log_expected[k][lane] = hazards.log_hazard[k][lane] + log_time
            wall = (<float>WALL - lattice.log_expected[k][lane]) * hazards.inverse[k][lane]
            highs[lane] = minf(highs[lane], wall + hazards.not_above[k][lane])
            lows[lane] = maxf(lows[lane], wall + (hazards.not_above[k][lane] - <float>NO_WALL))
    for lane in range(LANES):
        low = minf(lows[lane], <float>FARTHEST_WALL)
        high = maxf(highs[lane], -<float>FARTHEST_WALL)
        pull = hazards.pull[pattern][lane]
        peak = minf(maxf(pull, low), high) - pull
        radius = sqrtf(peak * peak + reach)
        low, high = maxf(low, pull - radius), minf(high, pull + radius)
        # Walls that have crossed leave a narrow lattice.
        spacing = maxf((high - low) * <float>(1.0 / <int>NODES), <float>0.02)
        upwards = negativef(hazards.lean[pattern][lane])
        lattice.start[lane] = pickf(upwards, low, high)
        lattice.spacing[lane] = pickf(upwards, spacing, -spacing)
        lattice.peak[lane] = peak * peak


cdef inline void locate(
    const Lattice* lattice, const float* z, floats node, floats first
) noexcept nogil:
    """Which node is at z, and the place of the first. For a z beyond the walls, the nodes lie a
    whole number of the lattice's lengths away."""
    cdef float place, lengths
    cdef Py_ssize_t lane
    for lane in range(LANES):
        place = clampf((z[lane] - lattice.start[lane]) / lattice.spacing[lane], <float>1e5)
        lengths = floor_of(place * <float>(1.0 / <int>NODES))
        node[lane] = minf(<float><int>(place - <float>NODES * lengths), <float>(NODES - 1))
        first[lane] = place - node[lane]


cdef inline float floor_of(float x) noexcept nogil:
    cdef float whole = <float><int>x
    return whole - pickf(-(whole > x), ONE, ZERO)


cdef inline void weigh(
    const Hazards* hazards, const float* pull, const float* first,
    Lattice* lattice
) noexcept nogil:
    """The bits of a float are nearly linear in its logarithm (Schraudolph 1999), so an exponential
    is one conversion, and a geometric series is integer additions. The clamps keep every such
    float finite, and every weight between 2⁻³⁰ and 2³⁰."""
    cdef int expected[MOST_EVENTS][LANES]
    cdef int growth[MOST_EVENTS][LANES]
    cdef Lanes z, normal, rise, bend, total
    cdef float bits_per_unit = LOG2_E * <float>OCTAVE, distance, density
    cdef Py_ssize_t k, node, lane
    for lane in range(LANES):
        z[lane] = lattice.start[lane] + lattice.spacing[lane] * first[lane]
        distance = z[lane] - pull[lane]
        normal[lane] = HALF * (lattice.peak[lane] - distance * distance) + <float>RAISED
        bend[lane] = lattice.spacing[lane] * lattice.spacing[lane]
        rise[lane] = -distance * lattice.spacing[lane] - HALF * bend[lane]
        total[lane] = ZERO
    for k in range(MOST_EVENTS):
        for lane in range(LANES):
            expected[k][lane] = <int>(UNIT_BITS - EXCESS) + <int>(bits_per_unit * clampf(
                lattice.log_expected[k][lane] + hazards.scale[k][lane] * z[lane], <float>45))
            growth[k][lane] = <int>(bits_per_unit * clampf(
                hazards.scale[k][lane] * lattice.spacing[lane], <float>(36.0 / <int>NODES)))
    for node in range(NODES):
        for lane in range(LANES):
            density = normal[lane]
            for k in range(MOST_EVENTS):
                density -= from_bits32(expected[k][lane])
                expected[k][lane] += growth[k][lane]
            density = from_bits32(
                <int>UNIT_BITS + <int>(bits_per_unit * clampf(density, <float>20)))
            lattice.weight[node][lane] = density
            total[lane] += density
            normal[lane] += rise[lane]
            rise[lane] -= bend[lane]
    for lane in range(LANES):
        lattice.total[lane] = total[lane]


cdef inline void weight_of(const Lattice* lattice, const float* node, floats out) noexcept nogil:
    cdef float weight
    cdef Py_ssize_t j, lane
    for lane in range(LANES):
        weight = lattice.weight[0][lane]
        for j in range(1, NODES):
            weight = pickf(-(node[lane] == <float><int>j), lattice.weight[j][lane], weight)
        out[lane] = weight


cdef inline void draw_node(
    Moves self, const Lattice* lattice, floats node, floats weight
) noexcept nogil:
    cdef Lanes marks
    cdef float mark, chosen, passed
    cdef int beyond
    cdef Py_ssize_t j, lane
    for lane in range(LANES):
        marks[lane] = lane_uniform(self.stream, lane)
    for lane in range(LANES):
        mark, chosen, passed = marks[lane] * lattice.total[lane], lattice.weight[0][lane], ZERO
        for j in range(1, NODES):
            mark -= lattice.weight[j - 1][lane]
            beyond = -(mark > ZERO)
            chosen = pickf(beyond, lattice.weight[j][lane], chosen)
            passed += pickf(beyond, ONE, ZERO)
        node[lane], weight[lane] = passed, chosen
