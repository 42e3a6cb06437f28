# build: vectorised
"""Independence Metropolis-Hastings for the illness-death posterior, in 16 chains.

Write the cumulative hazards over the window as Λ1 = s·(1 − r) and Λ2 = s·r. The cut λ2 < λ1 is then
r < 1/2, and the likelihood is

    α^D · Π t^α · (1 − r)^d1 · r^d2 · exp(e^β · Σ log x) · s^D · exp(−s·R(α, r, β)),

so the data enter through a few counts and the exposure R. With s integrated out, α, r and β are
nearly independent. Each gets an axis of cells that is zoomed onto its posterior, R is tabulated at
the cells' middles, and each is proposed from its own approximate marginal. s is proposed from a
logistic distribution matched to the mode and curvature of its conditional. About four proposals in
five are accepted. The chains run until they hold the effective draws asked for: accepted states are
nearly independent, so that number is N² over the sum of the squared lengths of the stays.

The only approximation is that the tabulated terms are constant within a cell, which spans about a
third of a posterior standard deviation (a tenth in a live fit). A fit needs nothing from the last.
"""

from libc.stdint cimport uint32_t
from libc.string cimport memset

from dosefind.core.models.illness_death.prior cimport log_belief
from dosefind.core.models.illness_death.rate_proposal cimport BATCH, propose_rates
from dosefind.core.numerics.maths cimport (
    HALF, IMPOSSIBLE, ONE, TWO, ZERO, dotf, expf, fillf, floats, lane_sum, largestf, logf, maxf,
    minf, pickf, sqrt, sumf, weightf,
)
from dosefind.core.numerics.streams cimport lane_bits, lane_uniform, open_lanes
from dosefind.core.models.illness_death.model cimport ALPHA, BETA1, BETA12, LAMBDA2, NO_EVENT, Spell

cdef enum:
    WARM_UP = 6  # sweeps; a chain forgets its start at its first few acceptances
    SWEEPS = BATCH // LANES
    SIMULATED_CELLS = 32  # of an axis; a live fit has MOST_CELLS
    DEPTH = 9  # an axis must reach this far below the top of its log marginal
    LIVE_DEPTH = 16
    ROOM = 16  # draws that can be kept for each effective one asked for
    LIVE_ROOM = 4
    MOST_ZOOMS = 24  # rounds; a fit that uses them all goes on with the axes that it has
    MOST_HISTORY = 40  # β and then a log hazard ratio are capped, so that exp stays a finite float
    MOST_LOG_RATIO = 30

cdef int[4] SLOT = [ALPHA, LAMBDA2, BETA1, BETA12]  # where each axis lies in Proposals.value


cdef class HazardSampler(Owner):
    def __init__(self, Transitions model, prior, int effective_draws, bint live):
        self.model, self.prior, self.wanted = model, prior, effective_draws
        self.cells = <int>MOST_CELLS if live else <int>SIMULATED_CELLS
        self.depth = LIVE_DEPTH if live else DEPTH
        self.used = AXES if model.second != NO_EVENT else AXES - 1
        cdef int room = LIVE_ROOM if live else ROOM
        self.stride = (room * effective_draws // BATCH + 2) * BATCH + LANES
        self.batch = <Proposals*>self.allocate(1, sizeof(Proposals))
        self.draws = self.new_floats(PARAMETERS * self.stride)
        self.at_risk = self.new_floats(3 * (model.doses + 2) * self.cells)
        self.effect = self.new_floats(2 * (model.doses + 2) * self.cells)
        self.present = self.new_ints(3 * (model.doses + 2))
        self.healthy = self.new_floats(self.cells)
        self.later = self.new_floats(3 * self.cells * self.cells)
        cdef Belief a = self.prior.beta1, b = self.prior.beta2
        self.axes[<int>SHAPE].prior, self.axes[<int>HISTORY].prior = self.prior.alpha, a
        # v³ = λ2/λ1, so the cut leaves v between 0 and 1. The rates' prior enters with s.
        self.axes[<int>RATIO].prior = Belief(0.5, 0, 0, 1)
        # The margin of β1 + β2, or a density that covers it. `propose` puts the true prior back.
        self.axes[<int>LATER_HISTORY].prior = Belief(
            a.mean + b.mean, 1 / (spread(&a) * spread(&a) + spread(&b) * spread(&b)),
            a.low + b.low, a.high + b.high)
        self.axes[<int>SHAPE].fixed = self.prior.alpha.low == self.prior.alpha.high

    cdef void sample(self, Stream stream) noexcept nogil:
        cdef float stay[LANES]
        cdef float squares[LANES]
        cdef int k
        fit_axes(self)
        for k in range(self.used):
            make_proposal(&self.axes[k], self.cells)
        open_lanes(&self.stream, stream)
        fillf(self.state[PARAMETERS], 2 * IMPOSSIBLE, LANES)
        propose(self)
        for k in range(2):  # the warm-up, and then the rest of the batch, which overwrites it
            self.count = 0
            fillf(stay, 0, LANES)
            fillf(squares, 0, LANES)
            move(self, WARM_UP if k else 0, SWEEPS if k else WARM_UP, stay, squares)
        while (<double>self.count * self.count < <double>self.wanted * lane_sum(squares)
               and self.count + BATCH <= self.stride):
            propose(self)
            move(self, 0, SWEEPS, stay, squares)


cdef inline double spread(const Belief* belief) noexcept nogil:
    """The standard deviation or, for a flat prior, a little more: a third of its range."""
    return 1 / sqrt(belief.precision) if belief.precision else (belief.high - belief.low) / 3


# The axes


cdef void fit_axes(HazardSampler self) noexcept nogil:
    """Start from the prior's range, then zoom each axis in turn until none needs it."""
    cdef int k, rounds
    cdef bint moved
    cdef Axis* axis
    cdef double reach, high
    for k in range(self.used):
        axis = &self.axes[k]
        # To where a normal prior has fallen 3 further than `depth`.
        reach = sqrt(2 * self.depth + 6) * spread(&axis.prior)
        axis.low = max(axis.prior.low, axis.prior.mean - reach)
        high = min(axis.prior.high, max(axis.prior.mean, axis.low) + reach)
        axis.width = (high - axis.low) / self.cells
        axis.centre = 0 if axis.fixed else self.cells // 2
        tabulate(self, k)
    tabulate_later(self)
    for rounds in range(MOST_ZOOMS):
        moved = False
        for k in range(self.used):
            if not self.axes[k].fixed:
                profile(self, k)
                if zoom(&self.axes[k], self.cells, self.depth):
                    moved = True
                    tabulate(self, k)
                    if k != RATIO:
                        tabulate_later(self)
                    profile(self, k)
        if rounds > 0 and not moved:  # the first round has only just found the centres
            return


cdef inline float middle(const Axis* axis, int cell) noexcept nogil:
    return axis.low + axis.width * (<float>cell + HALF)


cdef bint zoom(Axis* axis, int cells, float depth) noexcept nogil:
    """Widen an axis that cuts the posterior off, or narrow one that it fills less than half of."""
    cdef int first = 0, last = cells - 1
    cdef float span = axis.width * cells, low = axis.low, high = axis.low + span
    cdef float slack = <float>0.01 * axis.width  # an end this near the prior's is at it
    while first < last and axis.marginal[first] < -depth:
        first += 1
    while last > first and axis.marginal[last] < -depth:
        last -= 1
    cdef bint cut_below = first == 0 and low > axis.prior.low + slack
    cdef bint cut_above = last == cells - 1 and high < axis.prior.high - slack
    if cut_below or cut_above:
        if cut_below:
            low -= span / 2
        if cut_above:
            high += span / 2
    elif 2 * (last - first + 1) < cells and span > <float>1e-4:  # finer cells would round together
        low, high = middle(axis, first - 2), middle(axis, last + 2)
    else:
        return False
    axis.low = max(low, axis.prior.low)
    axis.width = (min(high, axis.prior.high) - axis.low) / cells
    return True


cdef void tabulate(HazardSampler self, int k) noexcept nogil:
    """An axis's own terms, and the exposures that depend on it."""
    cdef Axis* axis = &self.axes[k]
    cdef int cells = LANES if axis.fixed else self.cells, levels = self.model.doses + 2, i, dose
    cdef float first = self.model.first_rate_events, dlts = self.model.dlts
    cdef float mean = axis.prior.mean, precision = axis.prior.precision, slope, x
    cdef float value[MOST_CELLS]
    cdef float* row
    for i in range(cells):
        value[i] = middle(axis, i)
        axis.term[i] = -HALF * precision * (value[i] - mean) * (value[i] - mean)
    if k == SHAPE:
        slope = self.model.log_times
        for i in range(cells):
            axis.term[i] += (first + dlts) * logf(value[i]) + slope * value[i]
        tabulate_at_risk(self, value, cells)
    elif k == RATIO:  # r = v³ / (1 + v³), with its Jacobian
        for i in range(cells):
            axis.term[i] += (<float>3 * dlts + TWO) * logf(value[i]) - (
                first + dlts + TWO) * logf(ONE + value[i] * value[i] * value[i])
    else:
        slope = self.model.log_doses[k - HISTORY]
        for i in range(cells):
            value[i] = expf(minf(value[i], <float>MOST_HISTORY))
            axis.term[i] += slope * value[i]
        for dose in range(levels):
            if self.present[levels + dose] or self.present[2 * levels + dose]:
                row = &self.effect[((k - HISTORY) * levels + dose) * cells]
                x = self.model.log_x[dose]
                for i in range(cells):
                    row[i] = weightf(minf(x * value[i], <float>MOST_LOG_RATIO))


cdef void tabulate_at_risk(HazardSampler self, const float* alpha, int cells) noexcept nogil:
    cdef int levels = self.model.doses + 2, state, j, i
    cdef Spell spell
    cdef float* row
    memset(self.present, 0, 3 * levels * sizeof(int))
    for state in range(3):
        for j in range(self.model.spell_count[state]):
            spell = self.model.spells[state][j]
            row = &self.at_risk[(state * levels + spell.dose) * self.cells]
            if not self.present[state * levels + spell.dose]:
                self.present[state * levels + spell.dose] = True
                fillf(row, 0, cells)
            if spell.end == 0:
                for i in range(cells):
                    row[i] += ONE
            else:
                for i in range(cells):
                    row[i] += weightf(alpha[i] * spell.end)
            if state:
                for i in range(cells):
                    row[i] -= weightf(alpha[i] * spell.start)
    fillf(self.healthy, 0, cells)
    for j in range(levels):
        if self.present[j]:
            row = &self.at_risk[j * self.cells]
            add_multiple(self.healthy, expf(self.model.log_x[j]), row, cells)


cdef void tabulate_later(HazardSampler self) noexcept nogil:
    cdef int cells = self.cells, levels = self.model.doses + 2, hazard, state, dose, a
    cdef int shapes = 1 if self.axes[<int>SHAPE].fixed else cells
    cdef float* table
    cdef const float* effect
    cdef const float* at_risk
    for hazard in range(3 if self.used == AXES else 1):  # h3, h4, h5
        table, state = &self.later[hazard * cells * cells], 2 if hazard == 2 else 1
        fillf(table, 0, shapes * cells)
        for dose in range(levels):
            if self.present[state * levels + dose]:
                effect = &self.effect[((hazard > 0) * levels + dose) * cells]
                at_risk = &self.at_risk[(state * levels + dose) * cells]
                for a in range(shapes):
                    add_multiple(table + a * cells, maxf(at_risk[a], ZERO), effect, cells)


cdef inline void add_multiple(
    floats total, float factor, const float* values, int count
) noexcept nogil:
    cdef Py_ssize_t row, lane
    for row in range(count // LANES):
        for lane in range(LANES):
            total[row * LANES + lane] += factor * values[row * LANES + lane]


cdef void profile(HazardSampler self, int k) noexcept nogil:
    """One axis's marginal by Laplace's method in s, with the other axes at their centres."""
    cdef Proposals* batch = self.batch
    cdef Axis* axis = &self.axes[k]
    cdef int cells = self.cells, i, other
    cdef int at[AXES]
    cdef float index[MOST_CELLS]
    cdef float peak, mean
    for other in range(AXES):
        at[other] = self.axes[other].centre
        fillf(batch.value[SLOT[other]], middle(&self.axes[other], at[other]), cells)
    for i in range(cells):
        at[k] = i
        look_up(self, i, at[SHAPE], at[HISTORY], at[LATER_HISTORY])
    for i in range(cells):
        batch.value[SLOT[k]][i], index[i] = middle(axis, i), i
        batch.log_weight[i], batch.uniform[i] = axis.term[i], HALF
    propose_rates(batch, cells, &self.prior, self.model)
    peak = largestf(batch.log_weight, cells)
    for i in range(cells):
        axis.marginal[i] = batch.log_weight[i] - peak
        axis.offset[i] = weightf(axis.marginal[i])
    mean = dotf(axis.offset, index, cells) / sumf(axis.offset, cells)
    axis.centre = <int>maxf(minf(mean + HALF, cells - 1), 0)


cdef void make_proposal(Axis* axis, int cells) noexcept nogil:
    """Share out the slots: one to each cell, and the rest by a slightly flattened marginal.

    It is raised to the power 0.92, so that the proposal's tails cover the posterior's.
    """
    cdef float weight[MOST_CELLS]
    cdef float scale, running = 0
    cdef int i, start = 0, end
    if axis.fixed:
        return
    for i in range(cells):
        weight[i] = weightf(<float>0.92 * axis.marginal[i])
    scale = (SLOTS - cells) / sumf(weight, cells)
    for i in range(cells):
        running += weight[i] * scale
        end = SLOTS if i == cells - 1 else <int>minf(running + HALF, SLOTS - cells) + i + 1
        memset(&axis.cell[start], i, end - start)
        weight[i], start = end - start, end
    for i in range(cells):
        axis.offset[i] = axis.term[i] - logf(weight[i])


# The chains


cdef inline void look_up(HazardSampler self, int i, int a, int b, int c) noexcept nogil:
    cdef int cells = self.cells
    self.batch.exposure[i], self.batch.dlt_exposure[i] = self.healthy[a], self.later[a * cells + b]
    if self.used == AXES:
        self.batch.first_exposure[i] = self.later[(cells + a) * cells + c]
        self.batch.dlt_exposure[i] += self.later[(2 * cells + a) * cells + c]


cdef void propose(HazardSampler self) noexcept nogil:
    cdef Proposals* batch = self.batch
    cdef Axis* axes = self.axes
    cdef const Axis* shape = &axes[<int>SHAPE]
    cdef const Axis* ratio = &axes[<int>RATIO]
    cdef const Axis* history = &axes[<int>HISTORY]
    cdef const float* healthy = self.healthy
    cdef const float* later = self.later
    cdef LaneStream stream = self.stream
    cdef uint32_t slots[BATCH]
    cdef uint32_t within[BATCH]
    cdef uint32_t chosen[BATCH]
    cdef uint32_t a, r, b, c, cells = self.cells
    cdef Py_ssize_t sweep, lane, i, k
    cdef float low, width
    cdef float* value
    for sweep in range(SWEEPS):
        for lane in range(LANES):
            i = sweep * LANES + lane
            slots[i], within[i] = lane_bits(&stream, lane), lane_bits(&stream, lane)
            batch.uniform[i] = lane_uniform(&stream, lane)
    self.stream = stream
    # An axis has 2¹⁰ slots. Three tens of the bits of `slots`, and the top ten of `within`, pick
    # one on each axis. `chosen` keeps each axis's cell in a byte.
    for i in range(BATCH):
        a, r = shape.cell[slots[i] >> 22], ratio.cell[slots[i] >> 12 & 1023]
        b = history.cell[slots[i] >> 2 & 1023]
        chosen[i] = a | r << 8 | b << 16
        batch.log_weight[i] = shape.offset[a] + ratio.offset[r] + history.offset[b]
        batch.exposure[i], batch.dlt_exposure[i] = healthy[a], later[a * cells + b]
    if self.used == AXES:
        for i in range(BATCH):
            c = axes[<int>LATER_HISTORY].cell[within[i] >> 22]
            batch.log_weight[i] += axes[<int>LATER_HISTORY].offset[c]
            look_up(self, i, chosen[i] & 255, chosen[i] >> 16, c)
            chosen[i] |= c << 24
    for k in range(self.used):  # five more bits of `within` pick one of 32 places in the cell
        value, low, width = batch.value[SLOT[k]], axes[k].low, axes[k].width / 32
        a, b = 8 * k, 2 + 5 * k
        for i in range(BATCH):
            value[i] = low + width * (
                <float><int>((chosen[i] >> a & 255) << 5 | (within[i] >> b & 31)) + HALF)
    if self.used == AXES:
        for i in range(BATCH):
            batch.log_weight[i] += (
                log_belief(&self.prior.beta2, batch.value[BETA12][i] - batch.value[BETA1][i])
                - log_belief(&axes[<int>LATER_HISTORY].prior, batch.value[BETA12][i]))
    propose_rates(batch, BATCH, &self.prior, self.model)


cdef void move(HazardSampler self, int first, int last, floats stay, floats squares) noexcept nogil:
    """Accept or reject some sweeps of the batch, and keep the chains' states."""
    cdef LaneStream stream = self.stream
    cdef float threshold[BATCH]
    cdef int accepted[BATCH]  # masks for `pickf`
    cdef float current[LANES]
    cdef float proposed
    cdef floats kept
    cdef const float* value
    cdef const int* since
    cdef Py_ssize_t count = (last - first) * LANES, sweep, lane, i, k
    for sweep in range(first, last):
        for lane in range(LANES):
            threshold[sweep * LANES + lane] = lane_uniform(&stream, lane)
    self.stream = stream
    for i in range(first * LANES, last * LANES):
        threshold[i] = self.batch.log_weight[i] - logf(threshold[i])
    for lane in range(LANES):
        current[lane] = self.state[PARAMETERS][lane]
    for sweep in range(first, last):
        for lane in range(LANES):
            i = sweep * LANES + lane
            proposed = self.batch.log_weight[i]
            accepted[i] = -(threshold[i] > current[lane])
            current[lane] = pickf(accepted[i], proposed, current[lane])
            stay[lane] = pickf(accepted[i], ZERO, stay[lane]) + ONE
            squares[lane] += TWO * stay[lane] - ONE
    for lane in range(LANES):
        self.state[PARAMETERS][lane] = current[lane]
    for k in range(self.used + 1):
        value, kept = self.batch.value[k], self.draws + k * self.stride + self.count
        value, since = value + first * LANES, accepted + first * LANES
        for lane in range(LANES):
            kept[lane] = pickf(since[lane], value[lane], self.state[k][lane])
        for i in range(LANES, count):
            kept[i] = pickf(since[i], value[i], kept[i - LANES])
        for lane in range(LANES):
            self.state[k][lane] = kept[count - LANES + lane]
    self.count += count
