# build: vectorised
"""Quadrature for a logistic regression on the dose level d, with the priors of model.pxd.

    η_d = α + β·d,  β > 0        weight = prior(α, β)·Π_d expit(η_d)^yes_d·expit(−η_d)^no_d

The rule is the midpoint one in α and in log(β + β0), since a steep curve is known less closely than
a flat one. Both steps shrink as 1/√patients. All that depends on the node alone is tabulated once.

A tail probability is the integral of the cubic interpolant between the nodes, so its error is of
fourth order in the step, where counting the nodes in the tail would be of first order.
"""

from libc.string cimport memcpy

from dosefind.core.numerics.maths cimport (
    LANES, exp, expf, expitf, fabs, fillf, floats, lane_sum, largestf, log, maxf, padded,
    softplusf, sqrt,
)
from dosefind.core.models.competing_risks.model cimport PRIOR_SCALE

cdef enum:
    END = -1  # follows the last block's start
    FEWEST_PATIENTS = 60  # a smaller trial has the grid of this one, to resolve the prior
    SLICES = 16  # of a step, for integrating along a curved boundary

cdef double STEP = 1.25  # of α, times √patients. The least posterior SD of η is 2/√patients
# Rows per unit of log(β + β0), over √patients. The edge of a uniform prior needs more.
cdef double ROWS = 0.9, ROWS_UNIFORM = 1.4
cdef double CROWDED = 2  # the crowding of the first rows falls by a factor of e over this many
cdef double SQUEEZE = 0.8  # the share of the rows' spacing that it removes at β = 0
cdef double EDGE = 7  # a first column within this log weight of the top cuts off mass
cdef float SMALL = 1e-10, TINY = 1e-25  # floors that keep products clear of slow subnormals


cdef (double, double, double) extent(bint uniform_prior) noexcept:
    """The least and greatest α, and the greatest β. A steep curve pushes α down, never up."""
    if uniform_prior:
        return -PRIOR_SCALE, PRIOR_SCALE, PRIOR_SCALE
    return -5.0 * PRIOR_SCALE, 4.0 * PRIOR_SCALE, 9.0 * PRIOR_SCALE


cdef inline double gentle_slope(int doses) noexcept:
    """β0: the slope at which the log odds rise by 2 over all the doses."""
    return 2.0 / max(doses - 1, 1)


cdef (int, int) grid_shape(int doses, double patients, bint uniform_prior) noexcept:
    low, high, steepest = extent(uniform_prior)
    cdef double fineness = sqrt(max(patients, <double>FEWEST_PATIENTS))
    cdef double span = log(1 + steepest / gentle_slope(doses))
    return (2 + <int>((ROWS_UNIFORM if uniform_prior else ROWS) * fineness * span),
            padded(<int>((high - low) * fineness / STEP)))


cdef inline double midpoint_weight(int i, int count) noexcept:
    """The midpoint rule, corrected at its ends to fourth order."""
    cdef double[3] ends = [26 / 24.0, 21 / 24.0, 25 / 24.0]
    i = min(i, count - 1 - i)
    return ends[i] if i < 3 else 1


cdef inline double cardinal(double x) noexcept:
    """The weight in cubic interpolation of a node x steps away."""
    x = fabs(x)
    if x < 1:
        return (1 - x * x) * (2 - x) / 2
    return (1 - x) * (2 - x) * (3 - x) / 6 if x < 2 else 0


cdef inline double cardinal_below(double x) noexcept:
    """The integral of `cardinal` up to x."""
    cdef double a = min(fabs(x), 2), half
    if a < 1:
        half = a * (1 - a * (1 / 4.0 + a * (1 / 3.0 - a / 8)))
    else:
        half = 0.5 + (2 - a) * (2 - a) * (2 - (2 - a) * (2 - a)) / 24
    return 0.5 + half if x > 0 else 0.5 - half


cdef inline double logit(double p) noexcept:
    return log(p) - log(1 - p)


cdef class Grid(Owner):
    def __init__(self, int doses, double patients, bint uniform_prior):
        low, high, steepest = extent(uniform_prior)
        self.rows, self.columns = grid_shape(doses, patients, uniform_prior)
        self.doses, self.nodes, self.truncates = doses, self.rows * self.columns, not uniform_prior
        self.step = (high - low) / self.columns
        self.lowest = low + self.step / 2
        self.beta, self.log_prior = self.new_doubles(self.rows), self.new_floats(self.nodes)
        cdef int cells = doses * self.nodes, dose, row
        self.yes, self.no = self.new_floats(cells), self.new_floats(cells)
        self.log_yes, self.log_no = self.new_floats(cells), self.new_floats(cells)
        self.shifts = <Shift*>self.allocate(doses * self.rows, sizeof(Shift))
        for row in range(self.rows):
            lay_row(self, row, steepest, uniform_prior)
            for dose in range(doses):
                tabulate(self, dose, row)

    cdef float* table_below(self, double limit) except NULL:
        cdef float* table = self.new_floats(self.doses * self.nodes)
        cdef double room
        cdef int line, i
        for line in range(self.doses * self.rows):
            room = logit(limit) - self.lowest - line // self.rows * self.beta[line % self.rows]
            for i in range(self.columns):
                table[line * self.columns + i] = (
                    cardinal_below(room / self.step - i) if limit < 1 else 1)
        return table

    cdef int points(self, double limit) noexcept:
        return padded(<int>max((logit(1 - limit) - self.lowest) / self.step, 0) + TAPS)

    cdef float* matrix_above(self, double limit) except NULL:
        cdef int points = self.points(limit), piece, i, j
        cdef float* matrix = self.new_floats(points * points)
        cdef double* inside = self.new_doubles(points)
        # The slices end where the boundary runs off to η2 = −∞.
        cdef double end = (logit(1 - limit) - self.lowest) / self.step + 1, x, y, weight
        for piece in range(<int>((end + 2) * <int>SLICES)):
            x = end - (piece + 0.5) / <int>SLICES
            y = log(1 / (limit * (1 + exp(self.lowest + (x - 1) * self.step))) - 1)
            for j in range(points):
                inside[j] = cardinal_below((y - self.lowest) / self.step + 1 - j)
            for i in range(max(<int>x - 1, 0), min(<int>x + 3, points)):
                weight = cardinal(x - i) / <int>SLICES
                for j in range(points):
                    matrix[i * points + j] += weight * inside[j]
        return matrix


cdef void lay_row(Grid grid, int row, double steepest, bint uniform_prior) noexcept:
    cdef double gentle = gentle_slope(grid.doses), alpha, density
    # Data that fall with dose press β against zero, so the first rows are closer together.
    cdef double crowding = exp(-(row + 0.5) / CROWDED), lost = SQUEEZE * CROWDED
    cdef double t = (row + 0.5 - lost * (1 - crowding)) / (
        grid.rows - lost * (1 - exp(-grid.rows / CROWDED)))
    cdef double beta = gentle * (exp(t * log(1 + steepest / gentle)) - 1)
    cdef double weight = midpoint_weight(row, grid.rows) * (1 - SQUEEZE * crowding) * (
        beta + gentle)
    cdef int i
    grid.beta[row] = beta
    for i in range(grid.columns):
        alpha = (grid.lowest + i * grid.step) / <int>PRIOR_SCALE
        density = 0 if uniform_prior else -alpha * alpha / 2 - beta / <int>PRIOR_SCALE
        grid.log_prior[row * grid.columns + i] = density + log(
            weight * midpoint_weight(i, grid.columns))


cdef void tabulate(Grid grid, int dose, int row) noexcept:
    cdef Shift* shift = &grid.shifts[dose * grid.rows + row]
    cdef double columns = dose * grid.beta[row] / grid.step
    cdef double first = grid.lowest + dose * grid.beta[row], step = grid.step
    cdef int start = dose * grid.nodes + row * grid.columns, i
    cdef float eta
    shift.columns = <int>columns
    for i in range(TAPS):
        shift.taps[i] = cardinal(columns - shift.columns + 1 - i)
    for i in range(grid.columns):
        eta = first + i * step
        grid.yes[start + i] = maxf(expitf(eta), SMALL)
        grid.no[start + i] = maxf(expitf(-eta), SMALL)
        grid.log_yes[start + i], grid.log_no[start + i] = -softplusf(-eta), -softplusf(eta)


cdef class GridPosterior(Owner):
    def __init__(self, Grid grid, int layers, int points):
        self.grid, self.points = grid, points
        self.log_weight = self.new_floats(grid.nodes)
        self.starts = self.new_ints(grid.nodes // LANES + 1)
        self.rows = self.new_ints(grid.nodes // LANES)
        self.layers = self.new_floats(layers * grid.nodes)
        self.spread = self.new_floats(TAPS * (points + 2 * LANES))
        self.reset()

    cdef void reset(self) noexcept nogil:
        cdef int dose
        memcpy(self.log_weight, self.grid.log_prior, self.grid.nodes * sizeof(float))
        for dose in range(self.grid.doses):
            self.yes[dose] = self.no[dose] = 0

    cdef bint condition(self, const int* yes, const int* no, double depth) noexcept nogil:
        cdef int nodes = self.grid.nodes, dose, row
        for dose in range(self.grid.doses):
            if yes[dose] != self.yes[dose]:
                add(self.log_weight, self.grid.log_yes + dose * nodes, yes[dose] - self.yes[dose],
                    nodes)
            if no[dose] != self.no[dose]:
                add(self.log_weight, self.grid.log_no + dose * nodes, no[dose] - self.no[dose],
                    nodes)
            self.yes[dose], self.no[dose] = yes[dose], no[dose]
        cdef float top = largestf(self.log_weight, nodes)
        keep_blocks(self, top, top - depth)
        if self.grid.truncates:
            for row in range(self.grid.rows):
                if self.log_weight[row * self.grid.columns] > top - EDGE:
                    return False
        return True

    cdef float* layer(self, int index) noexcept nogil:
        return self.layers + index * self.size

    cdef float integrate(self, const float* weights, const float* table, int dose) noexcept nogil:
        cdef float lanes[LANES]
        cdef const float* values
        cdef const int* start = self.starts
        cdef Py_ssize_t lane
        table += dose * self.grid.nodes
        fillf(lanes, 0, LANES)
        while start[0] != END:  # a counted loop would be vectorised across blocks, with gathers
            values = table + start[0]
            for lane in range(LANES):
                lanes[lane] += weights[lane] * values[lane]
            start, weights = start + 1, weights + LANES
        return lane_sum(lanes)

    cdef void multiply(
        self, const float* weights, const float* table, int dose, float* out
    ) noexcept nogil:
        cdef float product[LANES]
        cdef const float* values
        cdef Py_ssize_t block, lane
        table += dose * self.grid.nodes
        for block in range(self.blocks):
            values = table + self.starts[block]
            for lane in range(LANES):
                product[lane] = maxf(weights[block * LANES + lane] * values[lane], TINY)
            for lane in range(LANES):
                out[block * LANES + lane] = product[lane]

    cdef void margin(self, const float* weights, int dose, float* out) noexcept nogil:
        # Each tap has an array of its own: overlapping stores to one array would stall.
        cdef int length = self.points + 2 * LANES, block, row, point, tap
        cdef const Shift* shift
        fillf(self.spread, 0, TAPS * length)
        for block in range(self.blocks):
            row = self.rows[block]
            shift = &self.grid.shifts[dose * self.grid.rows + row]
            point = self.starts[block] - row * self.grid.columns + shift.columns
            if point < self.points:
                for tap in range(TAPS):
                    add(self.spread + tap * length + point + tap, weights + block * LANES,
                        shift.taps[tap], LANES)
        fillf(out, 0, self.points)
        for tap in range(TAPS):
            add(out, self.spread + tap * length, 1, self.points)


cdef void keep_blocks(GridPosterior self, float top, float floor) noexcept nogil:
    cdef int blocks = 0, start = 0, row, _, matters
    cdef const float* values
    cdef Py_ssize_t block, lane
    for row in range(self.grid.rows):
        for _ in range(self.grid.columns // LANES):
            values, matters = self.log_weight + start, 0
            for lane in range(LANES):
                matters |= values[lane] > floor
            self.starts[blocks], self.rows[blocks] = start, row
            blocks, start = blocks + matters, start + LANES
    self.blocks, self.size, self.starts[blocks] = blocks, blocks * LANES, END
    for block in range(blocks):
        exponentiate(self.layers + block * LANES, self.log_weight + self.starts[block], top)


cdef inline void exponentiate(floats out, const float* log_weights, float top) noexcept nogil:
    cdef Py_ssize_t lane
    for lane in range(LANES):
        out[lane] = maxf(expf(log_weights[lane] - top), TINY)
