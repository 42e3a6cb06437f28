# build: vectorised
"""Independence Metropolis-Hastings for the tolerability model, with a chain in each lane.

A proposal has two parts. The form (shape, relief and slopes) comes from a bell with the mean and
covariance of its posterior, as learnt from earlier proposals. Given the form, the likelihood of
each rate is that of a Poisson count, so the rates come from a close approximation to their
conditional posterior. That follows the curved ridges which a joint normal proposal would miss.
Where the doses have several orders, one is proposed with the form, at about its posterior odds.

Each coordinate is proposed from a pool (see proposal.pxd), so the sums over patients are taken once
for each of the pool's shapes. A simulated fit seldom renews its pools; a live fit does every block.

The proposal is tuned only before the kept draws, and the chains run until they are worth the
wanted number of independent draws.
"""

from dosefind.core.mcmc.independence cimport (
    accept, chains_found, effective_draws, hold, is_worn, renew_thresholds, rewind, start_keeping,
    start_walk,
)
from dosefind.core.mcmc.pool cimport (
    BLOCK, SWEEPS, WRAPPED, Places, arrange, fill_uniform, random_places, renew, take,
)
from dosefind.core.models.tolerability.model cimport (
    MOST_HAZARDS, ORDER, RATE, RELIEF, ROWS, SHAPE, SLOPE,
)
from dosefind.core.models.tolerability.normal cimport MOST_DIMENSIONS, Matrix, Normal, inverse
from dosefind.core.models.tolerability.proposal cimport (
    fit_rates, propose_forms, propose_rates, renew_forms,
)
from dosefind.core.numerics.maths cimport (
    LANES, dotf, exp, expit, fillf, largestf, logf, negativef, pickf, sumf, weightf,
)
from dosefind.core.numerics.streams cimport bits, open_lanes

cdef enum:
    LESSON = 512  # proposals from which the form's proposal is learnt
    LIVE_LESSON = 8192
    MOST_LESSONS = 30
    ROOM = 4  # the most draws, for each effective one that is wanted

cdef double GOOD_ENOUGH = 0.7  # efficiency of the weights, above which the proposal is kept
cdef double ENOUGH_TO_LEARN = 0.25  # and below which they are flattened before learning from them
cdef double ANY_ORDER = 0.1  # the share of proposals that take each order equally often


cdef class Sampler(Owner):
    def __init__(self, Hazards model, prior, int wanted, bint live):
        self.model, self.wanted, self.live = model, wanted, live
        self.form_prior, self.rate_prior = read_prior(prior["form"]), read_prior(prior["rates"])
        self.lesson = LIVE_LESSON if live else LESSON
        # The extra sweep holds the chains' start, and keeps rows off the same lines of the cache.
        self.stride = max(ROOM * wanted, LESSON) // BLOCK * BLOCK + LANES
        self.draws = self.new_floats(LANES + ROWS * self.stride) + LANES
        self.forms = <Forms*>self.allocate(1, sizeof(Forms))
        self.rates = <Rates*>self.allocate(1, sizeof(Rates))
        self.block = <Block*>self.allocate(1, sizeof(Block))
        self.walk = <Walk*>self.allocate(1, sizeof(Walk))
        self.thresholds = <Pool*>self.allocate(1, sizeof(Pool))
        self.lanes = <LaneStream*>self.allocate(1, sizeof(LaneStream))
        self.order_prior = self.copy_doubles(prior["orders"], model.orders)
        self.order_proposal = self.new_doubles(model.orders)
        self.z = self.new_floats(MOST_DIMENSIONS * self.lesson)
        self.orders, self.log_weight = self.new_floats(self.lesson), self.new_floats(self.lesson)
        self.scratch = self.new_floats(2 * self.lesson)
        for k in range(model.count):  # the pools that matter most come first
            arrange(&self.rates.pools[k], k)
            arrange(&self.forms.pools[SLOPE + k], model.count + k)
        arrange(&self.forms.pools[<int>SHAPE], 2 * model.count)
        arrange(&self.forms.pools[<int>RELIEF], 2 * model.count + 1)
        arrange(self.thresholds, 2 * model.count + 2)
        self.reset()

    cdef void reset(self) noexcept nogil:
        cdef int order
        self.forms.normal = self.form_prior.normal
        for order in range(self.model.orders):
            self.order_proposal[order] = defended(self, self.order_prior[order])

    cdef void sample(self, Stream stream) noexcept nogil:
        cdef double effective = 0
        cdef int row, age = 0  # of the pools, in kept blocks
        self.stream.state = bits(&stream)
        open_lanes(self.lanes, stream)
        tune(self)
        start_walk(self.walk)
        advance(self, 0)  # one block warms the chains up
        for row in range(ROWS):
            rewind(self.draws + row * self.stride)
        start_keeping(self.walk)
        self.count = 0
        while effective < self.wanted and self.count + BLOCK <= self.stride:
            if self.count and is_worn(age, effective / self.count):
                renew_pools(self)
                age = 0
            propose(self, self.count)
            advance(self, self.count)
            self.count, age = self.count + BLOCK, age + 1
            effective = effective_draws(self.walk, self.count)
        self.found = chains_found(self.walk) == LANES
        learn(self, min(self.count, LESSON))  # for the next fit, whose data differ little


cdef Prior read_prior(given) except *:
    cdef Prior prior
    prior.normal.size = len(given["mean"])
    for i in range(prior.normal.size):
        prior.normal.mean[i] = given["mean"][i]
        for j in range(prior.normal.size):
            prior.normal.covariance.at[i][j] = given["covariance"][i][j]
    prior.precision = inverse(&prior.normal.covariance, prior.normal.size)
    return prior


# The chains.


cdef void advance(Sampler self, int start) noexcept nogil:
    """Turn the block of proposals into draws."""
    cdef float* draws = self.draws + start
    cdef Py_ssize_t row
    accept(self.walk, self.block.log_weight, self.thresholds, random_places(&self.stream))
    for row in range(SLOPE + self.model.count):
        hold(self.walk, self.block.value[row], draws + row * self.stride)
    for row in range(RATE, RATE + self.model.count):
        hold(self.walk, self.block.value[row], draws + row * self.stride)
    if self.model.orders > 1:
        hold(self.walk, self.block.value[<int>ORDER], draws + ORDER * self.stride)


# Proposals.


cdef void propose(Sampler self, int start) noexcept nogil:
    """Fill the block of proposals. `start` is how many have come before."""
    cdef Block* block = self.block
    cdef Places form_places[MOST_DIMENSIONS]
    cdef Places rate_places[MOST_HAZARDS]
    cdef Py_ssize_t i, k
    if self.live:
        renew_pools(self)
    for k in range(self.forms.normal.size):
        form_places[k] = random_places(&self.stream)
    for k in range(self.model.count):
        rate_places[k] = random_places(&self.stream)
    propose_forms(self.forms, form_places, &block.value[0][0], block.log_weight)
    if self.model.orders > 1:
        draw_orders(self)
    self.model.likelihood(&form_places[<int>SHAPE], SWEEPS, block)
    propose_rates(self.rates, &self.rate_prior, self.model.events, rate_places, block)
    if start < self.lesson:
        for k in range(self.forms.normal.size):
            take(self.forms.pools[k].z, &form_places[k], self.z + k * self.lesson + start)
        for i in range(BLOCK):
            self.log_weight[start + i] = block.log_weight[i]
            self.orders[start + i] = block.value[<int>ORDER][i]


cdef void draw_orders(Sampler self) noexcept nogil:
    cdef float* orders = self.block.value[<int>ORDER]
    cdef float chance[BLOCK]
    cdef float log_odds[BLOCK]  # of each one's proposal probability over its prior probability
    cdef float passed = 0, odds
    cdef int order, reached
    cdef Py_ssize_t i
    fill_uniform(self.lanes, chance, BLOCK)
    fillf(log_odds, 0, BLOCK)
    for order in range(self.model.orders):
        odds = logf(self.order_proposal[order] / self.order_prior[order])
        for i in range(BLOCK):
            reached = negativef(passed - chance[i])
            orders[i] = pickf(reached, order, orders[i])
            log_odds[i] = pickf(reached, odds, log_odds[i])
        passed += self.order_proposal[order]
    for i in range(BLOCK):
        self.block.log_weight[i] -= log_odds[i]


cdef void renew_pools(Sampler self) noexcept nogil:
    cdef Py_ssize_t i, k
    renew_forms(self.forms, &self.form_prior, self.lanes)
    self.model.set_shapes(self.forms.shape, WRAPPED)
    for i in range(WRAPPED):
        self.forms.term[<int>SHAPE][i] += self.model.of_shape[i]
    for k in range(self.model.count):
        renew(&self.rates.pools[k], self.lanes, self.rates.skewness[k])
    renew_thresholds(self.thresholds, self.lanes)


# Tuning.


cdef void tune(Sampler self) noexcept nogil:
    """Fit the proposal to the data, and leave the block filled from it."""
    cdef int lesson = self.lesson, full_lessons = 0, _, block
    for _ in range(MOST_LESSONS):
        prepare(self)
        propose(self, 0)
        if full_lessons == 2 or (not self.live and weigh(self, BLOCK, 1) >= GOOD_ENOUGH):
            return
        for block in range(1, lesson // BLOCK):
            propose(self, block * BLOCK)
        full_lessons += learn(self, lesson)
    prepare(self)
    propose(self, 0)


cdef inline double weigh(Sampler self, int count, float power) noexcept nogil:
    """Write the weights, to this power, to the scratch. Return their effective share."""
    cdef float* weight = self.scratch
    cdef float largest = largestf(self.log_weight, count)
    cdef Py_ssize_t i
    for i in range(count):
        weight[i] = weightf(power * (self.log_weight[i] - largest))
    cdef double total = sumf(weight, count)
    return total * total / (count * dotf(weight, weight, count))


cdef bint learn(Sampler self, int count) noexcept nogil:
    """Move the form's proposal to the weighted moments of the first proposals. If a few of them
    hold all the weight, go only part of the way, and return false."""
    cdef Normal* normal = &self.forms.normal
    cdef const Matrix* root = &self.forms.root
    cdef const float* weight = self.scratch
    cdef float* weighted = self.scratch + count
    cdef const float* z
    cdef Normal found  # the moments of the z
    cdef float power = 1, mean
    cdef Py_ssize_t i, j, k, a, b
    while weigh(self, count, power) < ENOUGH_TO_LEARN and power > 1e-6:
        power *= 0.5
    cdef double total = sumf(weight, count)
    for k in range(normal.size):
        z = self.z + k * self.lesson
        found.mean[k] = mean = dotf(weight, z, count) / total
        for i in range(count):
            weighted[i] = weight[i] * (z[i] - mean)
        for j in range(min(k, SLOPE), k + 1):  # only the slopes are correlated
            found.covariance.at[k][j] = dotf(weighted, self.z + j * self.lesson, count) / total
            found.covariance.at[j][k] = found.covariance.at[k][j]
    for k in range(normal.size):  # the form is mean + root·z
        for j in range(min(k, SLOPE), k + 1):
            normal.mean[k] += root.at[k][j] * found.mean[j]
            normal.covariance.at[k][j] = 0
            for a in range(min(k, SLOPE), k + 1):
                for b in range(min(k, SLOPE), j + 1):
                    normal.covariance.at[k][j] += (
                        root.at[k][a] * found.covariance.at[a][b] * root.at[j][b])
            normal.covariance.at[j][k] = normal.covariance.at[k][j]
    if self.model.orders > 1:
        learn_orders(self, weight, count, total)
    return power == 1


cdef void learn_orders(Sampler self, const float* weight, int count, double total) noexcept nogil:
    cdef double* share = self.order_proposal
    cdef int order, i
    for order in range(self.model.orders):
        share[order] = 0
    for i in range(count):
        share[<int>self.orders[i]] += weight[i]
    for order in range(self.model.orders):
        share[order] = defended(self, share[order] / total)


cdef inline double defended(Sampler self, double probability) noexcept nogil:
    """How often to propose an order. One that later data favour must not have been lost."""
    return (1 - ANY_ORDER) * probability + ANY_ORDER / self.model.orders


cdef void prepare(Sampler self) noexcept nogil:
    """Fit the rates' proposal to the exposures at the mean of the form's, under the likeliest
    order, and fill the pools."""
    cdef Block* block = self.block
    cdef const double* mean = self.forms.normal.mean
    cdef Places first
    cdef int k, likeliest = 0
    for k in range(SWEEPS):
        first.at[k] = 0
    for k in range(self.model.orders):
        if self.order_proposal[k] > self.order_proposal[likeliest]:
            likeliest = k
    fillf(block.value[<int>ORDER], likeliest, LANES)
    for k in range(self.forms.normal.size):
        fillf(block.value[k], expit(mean[k]) if k == RELIEF else exp(mean[k]), LANES)
    self.model.set_shapes(block.value[<int>SHAPE], LANES)
    self.model.likelihood(&first, 1, block)
    for k in range(self.model.count):
        self.rates.log_exposure[k] = logf(block.exposure[k][0]) + block.log_factor[k][0]
    fit_rates(self.rates, &self.rate_prior, self.model.events)
    renew_pools(self)
