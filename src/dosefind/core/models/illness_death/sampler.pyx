# build: vectorised
"""Independence Metropolis-Hastings for the illness-death posterior, in 16 chains.

Write λ2 = λ1·v³. The cut λ2 < λ1 is then v < 1. With D events, d of them DLTs, the likelihood is

    α^D · Π t^α · v^3d · exp(e^β · Σ log x) · λ1^D · exp(−λ1·R(α, v, β)),

so the data enter through a few counts and the exposure R. With λ1 integrated out, α, v and β are
nearly independent. Each gets an axis that is zoomed onto its posterior (axis.pxd), and is proposed
from its own approximate marginal. λ1 is then proposed from close to its conditional posterior
(rate_proposal.pxd). The chains run until they hold the effective draws asked for.

Each parameter is proposed from a pool (mcmc/pool.pxd), so all that depends on it alone, such as the
sums over patients, is worked out once for the pool (tables.pxd). A simulated fit seldom renews its
pools; a live fit does so every block. A fit needs nothing from the last.
"""

from libc.string cimport memset

from dosefind.core.mcmc.independence cimport (
    accept, chains_found, effective_draws, hold, hold_taken, is_worn, renew_thresholds, rewind,
    start_keeping, start_walk,
)
from dosefind.core.mcmc.pool cimport (
    BLOCK, SWEEPS, WRAPPED, Places, arrange, fill_slices, random_places,
)
from dosefind.core.models.illness_death.axis cimport (
    CELLS, cover_prior, draw_pool, make_proposal, middle, set_marginal, zoom,
)
from dosefind.core.models.illness_death.model cimport (
    ALPHA, BETA1, BETA12, LAMBDA1, LAMBDA2, NO_EVENT, PARAMETERS,
)
from dosefind.core.models.illness_death.prior cimport NORMAL, Belief, log_belief, spread
from dosefind.core.models.illness_death.rate_proposal cimport (
    RATIO_ROWS, centre_rates, measure_widths, propose_rates, renew_rates, tabulate_modes,
)
from dosefind.core.models.illness_death.tables cimport (
    GROUPS, HISTORY, LATER_HISTORY, RATE, RATIO, SHAPE, TERM, VALUE, column, combine, find_groups,
    most_rows, row_of, tabulate,
)
from dosefind.core.numerics.maths cimport LANES, fillf
from dosefind.core.numerics.streams cimport bits, open_lanes

cdef enum:
    DEPTH = 9  # an axis must reach this far below the top of its log marginal
    LIVE_DEPTH = 16
    ROOM = 16  # draws that can be kept for each effective one asked for
    LIVE_ROOM = 4
    MOST_ZOOMS = 24  # rounds; a fit that uses them all goes on with the axes that it has
    CENTRE = CELLS  # the columns from here repeat the cell of an axis's posterior mean

# Stays are longer in the tails, so they overstate the worst parameter's effective draws.
cdef double MARGIN = 1.1
cdef int[4] DRAWN = [ALPHA, LAMBDA2, BETA1, BETA12]  # the parameter of each axis

# The shares of a proposal that are its prior and a uniform density. A β trades off against v, so a
# profile at one v understates its spread. Two of them also go far out together, by their prior.
cdef float PRIOR_SHARE = 0.02, HISTORY_PRIOR_SHARE = 0.15
cdef float EVEN_SHARE = 0.005, PAIRED_EVEN_SHARE = 0.1


cdef class HazardSampler(Owner):
    def __init__(self, Transitions model, prior, int wanted, bint live):
        self.model, self.prior, self.wanted, self.live = model, prior, wanted, live
        self.depth = LIVE_DEPTH if live else DEPTH
        self.used = self.tables.axes = AXES if model.second != NO_EVENT else AXES - 1
        cdef int room = LIVE_ROOM if live else ROOM
        self.stride = (room * wanted // BLOCK + 4) * BLOCK + LANES
        self.draws = self.new_floats(LANES + PARAMETERS * self.stride) + LANES
        self.work = <Workspace*>self.allocate(1, sizeof(Workspace))
        for k in range(TABLES):
            self.tables.of[k] = self.new_floats(most_rows(model.doses) * WRAPPED)
            arrange(&self.work.pools[k], k)
        arrange(&self.work.thresholds, TABLES)
        cdef Belief a = self.prior.beta1, b = self.prior.beta2
        self.axes[<int>SHAPE].prior, self.axes[<int>HISTORY].prior = self.prior.alpha, a
        # v³ = λ2/λ1, so the cut leaves v between 0 and 1. The rates' prior enters with λ1.
        self.axes[<int>RATIO].prior = Belief(0.5, 0, 0, 1)
        # The margin of β1 + β2, or a density that covers it. See `restore_prior`.
        self.axes[<int>LATER_HISTORY].prior = Belief(
            a.mean + b.mean, 1 / (spread(&a) * spread(&a) + spread(&b) * spread(&b)),
            a.low + b.low, a.high + b.high)
        self.axes[<int>SHAPE].fixed = self.prior.alpha.low == self.prior.alpha.high

    cdef void sample(self, Stream stream) noexcept nogil:
        cdef Walk* walk = &self.work.walk
        cdef Stream placing = Stream(bits(&stream))
        cdef double effective = 0
        cdef int k, age = 0  # of the pools, in kept blocks
        open_lanes(&self.work.lanes, stream)
        find_groups(&self.tables, self.model)
        fit_axes(self)
        renew_pools(self)
        start_walk(walk)
        advance(self, 0, &placing)  # a chain forgets its start at its first few acceptances
        for k in range(self.used + 1):
            rewind(self.draws + k * self.stride)
        start_keeping(walk)
        self.count = 0
        while effective < MARGIN * self.wanted and self.count + BLOCK <= self.stride:
            if self.live or (self.count and is_worn(age, effective / self.count)):
                renew_pools(self)
                age = 0
            advance(self, self.count, &placing)
            self.count, age = self.count + BLOCK, age + 1
            effective = effective_draws(walk, self.count)
        self.found = chains_found(walk) > 0


# The proposal


cdef void fit_axes(HazardSampler self) noexcept nogil:
    """Start from the prior's range, then zoom each axis in turn until none needs it."""
    cdef int k, rounds
    cdef bint moved
    centre_rates(&self.tables, &self.prior, CENTRE)
    for k in range(self.used):
        cover_prior(&self.axes[k], self.depth)
        tabulate_cells(self, k)
        set_centre(self, k, 0 if self.axes[k].fixed else CELLS // 2)
    for rounds in range(MOST_ZOOMS):
        moved = False
        for k in range(self.used):
            if not self.axes[k].fixed:
                profile(self, k)
                if zoom(&self.axes[k], self.depth):
                    moved = True
                    tabulate_cells(self, k)
                    profile(self, k)
        if rounds > 0 and not moved:  # the first round has only just found the centres
            break
    for k in range(self.used):
        if not self.axes[k].fixed:
            make_proposal(&self.axes[k], HISTORY_PRIOR_SHARE if k >= HISTORY else PRIOR_SHARE,
                          PAIRED_EVEN_SHARE if k >= HISTORY and self.used == AXES else EVEN_SHARE)


cdef void tabulate_cells(HazardSampler self, int k) noexcept nogil:
    cdef const Axis* axis = &self.axes[k]
    cdef float* value = row_of(&self.tables, k, VALUE)
    cdef int i
    for i in range(CELLS):
        value[i] = middle(axis, i)
    fillf(row_of(&self.tables, k, TERM), 0, CELLS)
    fill_table(self, k, CELLS)


cdef void fill_table(HazardSampler self, int k, int count) noexcept nogil:
    tabulate(&self.tables, k, count, &self.axes[k].prior, &self.prior, self.model)
    if k == RATIO and self.prior.family == NORMAL:
        tabulate_modes(self.tables.of[k], count, &self.prior, events(self))


cdef inline float events(HazardSampler self) noexcept nogil:
    return self.model.first_rate_events + self.model.dlts


cdef inline void set_centre(HazardSampler self, int k, int cell) noexcept nogil:
    cdef float* row
    cdef int j
    for j in range(RATIO_ROWS if k == RATIO else GROUPS + self.tables.groups):
        row = row_of(&self.tables, k, j)
        fillf(row + CENTRE, row[cell], LANES)


cdef void profile(HazardSampler self, int k) noexcept nogil:
    """One axis's marginal by Laplace's method in λ1, with the other axes at their centres."""
    cdef Proposals* proposals = &self.work.proposals
    cdef Places places[TABLES]
    cdef int other, sweep, sweeps = CELLS // LANES, centre
    for other in range(TABLES):
        for sweep in range(sweeps):
            places[other].at[sweep] = sweep * LANES if other == k else CENTRE
    combine(&self.tables, places, sweeps, proposals.exposure, proposals.log_weight)
    propose_rates(proposals, &self.tables, places, sweeps, &self.prior, events(self),
                  self.work.rates[0], self.work.rates[1])
    if self.prior.family == NORMAL:
        measure_widths(proposals, CELLS, events(self))
    centre = set_marginal(&self.axes[k], proposals.log_weight)
    self.rate_width = proposals.width[centre]
    set_centre(self, k, centre)


cdef void renew_pools(HazardSampler self) noexcept nogil:
    cdef Workspace* work = self.work
    cdef float* value
    cdef float* term
    cdef int k, i
    for k in range(self.used):
        if not self.axes[k].fixed:
            value, term = row_of(&self.tables, k, VALUE), row_of(&self.tables, k, TERM)
            fill_slices(&work.pools[k], &work.lanes, value)
            draw_pool(&self.axes[k], value, term)
            for i in range(WRAPPED):
                term[i] = -term[i]
            fill_table(self, k, WRAPPED)
    renew_rates(&self.tables, &work.pools[<int>RATE], &work.lanes, &self.prior, events(self),
                self.rate_width)
    renew_thresholds(&work.thresholds, &work.lanes)


# The chains


cdef void advance(HazardSampler self, int start, Stream* placing) noexcept nogil:
    """Make a block of draws."""
    cdef Workspace* work = self.work
    cdef const Tables* tables = &self.tables
    cdef float* draws = self.draws + start
    cdef Places places[TABLES]
    cdef Py_ssize_t k, stride = self.stride
    for k in range(self.used):
        if self.axes[k].fixed:
            memset(&places[k], 0, sizeof(Places))
        else:
            places[k] = random_places(placing)
    places[<int>RATE] = random_places(placing)
    combine(tables, places, SWEEPS, work.proposals.exposure, work.proposals.log_weight)
    if self.used == AXES:
        restore_prior(self, places, work.proposals.log_weight)
    propose_rates(&work.proposals, tables, places, SWEEPS, &self.prior, events(self),
                  work.rates[0], work.rates[1])
    accept(&work.walk, work.proposals.log_weight, &work.thresholds, random_places(placing))
    hold(&work.walk, work.rates[0], draws + LAMBDA1 * stride)
    hold(&work.walk, work.rates[1], draws + LAMBDA2 * stride)
    for k in range(self.used):
        if k != RATIO:
            hold_taken(&work.walk, row_of(tables, k, VALUE), &places[k], draws + DRAWN[k] * stride)


cdef inline void restore_prior(
    HazardSampler self, const Places* places, float* log_weight
) noexcept nogil:
    """Put the prior of β2 in the place of the density that stood for that of β1 + β2."""
    cdef Belief beta2 = self.prior.beta2, cover = self.axes[<int>LATER_HISTORY].prior
    cdef const float* beta1
    cdef const float* beta12
    cdef Py_ssize_t sweep, lane
    for sweep in range(SWEEPS):
        beta1 = column(&self.tables, places, HISTORY, sweep)
        beta12 = column(&self.tables, places, LATER_HISTORY, sweep)
        for lane in range(LANES):
            log_weight[sweep * LANES + lane] += (
                log_belief(&beta2, beta12[lane] - beta1[lane]) - log_belief(&cover, beta12[lane]))
