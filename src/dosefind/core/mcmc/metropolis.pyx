# build: vectorised
"""Metropolis steps for a block of parameters, with a chain in each lane.

The steps go along the columns of L in turn, where L is the Cholesky factor of the covariance of
earlier draws pooled over the chains (Haario, Saksman and Tamminen 2001). Along each, a chain keeps
its heading until a step is refused (Gustafson 1998). A step's length is random, which serves
targets whose width varies from place to place. L changes only in `learn`, so within a stage each
chain leaves the target invariant. The interface is described in metropolis.pxd.
"""

from dosefind.core.numerics.maths cimport HALF, IMPOSSIBLE, fillf, lane_sum, logf, sqrt
from dosefind.core.numerics.streams cimport lane_uniform, step_length

cdef double MEMORY = 8  # the last covariance counts as this many draws
cdef double STRIDE = 1.3  # the mean step at full reach, in standard deviations
cdef double GOOD_RATE = 0.5  # of acceptance
cdef double RATE_CUSHION = 0.05  # added to both rates, so that a stage with no move has some reach
cdef double LEAST_REACH = 0.02
# Rounding must not close off a direction, so each keeps this share of its variance, and this much.
cdef double LEAST_SHARE = 1e-6, LEAST_VARIANCE = 1e-24


cdef class Walker(Owner):
    def __init__(self, int size):
        if not 1 <= size <= MOST_PARAMETERS:
            raise ValueError(f"a block has 1 to {MOST_PARAMETERS} parameters")
        self.size = size
        self.value = new_lanes(self, MOST_PARAMETERS)
        self.proposal = new_lanes(self, MOST_PARAMETERS)
        self.heading, self.sums = new_lanes(self, size), new_lanes(self, size)
        self.products, self.density = new_lanes(self, size * size), self.new_floats(LANES)
        self.accepted, self.moves = self.new_ints(LANES), self.new_ints(LANES)

    cdef void start(self, const double* centre, const double* spread) noexcept nogil:
        cdef int i, j
        for i in range(self.size):
            fillf(self.value[i], centre[i], LANES)
            for j in range(LANES):  # the chains set off in every combination of four headings
                self.heading[i][j] = -1 if j >> (i % 4) & 1 else 1
            for j in range(self.size):
                self.covariance[i][j] = spread[i] * spread[i] if i == j else 0
        self.reach, self.direction = 1, 0
        begin_stage(self)

    cdef void propose(self, LaneStream* stream) noexcept nogil:
        cdef const float* heading = self.heading[self.direction]
        cdef float length[LANES]
        cdef Py_ssize_t i, lane
        for lane in range(LANES):
            length[lane] = heading[lane] * step_length(stream, lane)
        for i in range(self.size):
            add_multiple(self.value[i], self.factor[i][self.direction], length, self.proposal[i])

    cdef void accept(self, LaneStream* stream, const float* density) noexcept nogil:
        cdef int accepted[LANES]
        cdef Py_ssize_t lane
        for lane in range(LANES):
            accepted[lane] = (density[lane] > HALF * IMPOSSIBLE) & (
                logf(lane_uniform(stream, lane)) < density[lane] - self.density[lane])
        for lane in range(LANES):
            self.accepted[lane] = accepted[lane]
        for lane in range(LANES):
            self.moves[lane] += accepted[lane]
        turn_refused(accepted, self.heading[self.direction])
        self.direction = self.direction + 1 if self.direction + 1 < self.size else 0
        keep_accepted(accepted, density, self.density, 1)
        keep_accepted(accepted, &self.proposal[0][0], &self.value[0][0], self.size)
        self.steps += 1

    cdef void note(self) noexcept nogil:
        cdef float offset[MOST_PARAMETERS][LANES]
        cdef float origin
        cdef Py_ssize_t i, j, lane
        for i in range(self.size):
            if not self.noted:
                self.origin[i] = lane_sum(self.value[i]) / <int>LANES
            origin = self.origin[i]
            for lane in range(LANES):
                offset[i][lane] = self.value[i][lane] - origin
            for lane in range(LANES):
                self.sums[i][lane] += offset[i][lane]
            for j in range(i + 1):
                for lane in range(LANES):
                    self.products[i * self.size + j][lane] += offset[i][lane] * offset[j][lane]
        self.noted += 1

    cdef void learn(self) noexcept nogil:
        cdef double draws = <double>self.noted * <int>LANES, rate = 0, scatter, change
        cdef int i, j
        if not self.noted:
            return
        for i in range(self.size):
            for j in range(i + 1):
                scatter = lane_sum(self.products[i * self.size + j]) - (
                    <double>lane_sum(self.sums[i]) * lane_sum(self.sums[j]) / draws)
                self.covariance[i][j] = (
                    scatter + MEMORY * self.covariance[i][j]) / (draws + MEMORY)
        if self.steps:
            for i in range(LANES):
                rate += self.moves[i] / (<double>self.steps * <int>LANES)
            change = sqrt((rate + RATE_CUSHION) / (GOOD_RATE + RATE_CUSHION))
            self.reach = min(max(self.reach * change, LEAST_REACH), 1)
        begin_stage(self)


cdef inline void add_multiple(
    const float* start, float multiple, const float* step, floats out
) noexcept nogil:
    cdef Py_ssize_t lane
    for lane in range(LANES):
        out[lane] = start[lane] + multiple * step[lane]


cdef void begin_stage(Walker self) noexcept nogil:
    cdef double root[MOST_PARAMETERS][MOST_PARAMETERS]
    cdef double rest, size = self.reach * STRIDE
    cdef int i, j, k
    for i in range(self.size):
        fillf(self.sums[i], 0, LANES)
        for j in range(i + 1):
            fillf(self.products[i * self.size + j], 0, LANES)
            rest = self.covariance[i][j]
            for k in range(j):
                rest -= root[i][k] * root[j][k]
            if i == j:
                root[i][j] = sqrt(max(rest, LEAST_SHARE * self.covariance[i][i], LEAST_VARIANCE))
            else:
                root[i][j] = rest / root[j][j]
            self.factor[i][j] = size * root[i][j]
    for i in range(LANES):
        self.moves[i] = 0
    self.noted = self.steps = 0
