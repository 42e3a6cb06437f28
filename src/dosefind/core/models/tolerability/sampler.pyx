# build: vectorised
"""Independence Metropolis-Hastings for the tolerability model, with a chain in each lane.

A proposal has two parts. The form (shape, relief and slopes) comes from a bell with the mean and
covariance of its posterior, as learnt from earlier proposals. Given the form, the likelihood of
each rate is that of a Poisson count, so the rates come from a close approximation to their
conditional posterior. That follows the curved ridges which a joint normal proposal would miss.
Where the doses have several orders, one is proposed with the form, at about its posterior odds.

Each coordinate is proposed from a pool (see pool.pxd), so the sums over patients are taken once
for each of the pool's shapes. A simulated fit keeps its pools; a live fit renews them every block.

The proposal is tuned only before the kept draws, and the chains run until they are worth the
wanted number of independent draws.
"""

from dosefind.core.models.tolerability.model cimport ORDER, RATE, RELIEF, ROWS, SHAPE, SLOPE
from dosefind.core.models.tolerability.normal cimport inverse, square_root
from dosefind.core.mcmc.pool cimport (
    BLOCK, SWEEPS, Places, add_taken, arrange, fill_uniform, random_places, renew, take,
)
from dosefind.core.numerics.maths cimport (
    IMPOSSIBLE, LANES, LOG2_E, ONE, TWO, dotf, exp, expf, fabs, fillf, floats, largestf, logf,
    negativef, pickf, rough_exp2f, sumf, weightf,
)
from dosefind.core.numerics.streams cimport bits, open_lanes

cdef enum:
    LESSON = 512  # proposals from which the form's proposal is learnt
    LIVE_LESSON = 8192
    MOST_LESSONS = 30
    MOST_NEWTON_STEPS = 50
    ROOM = 4  # the most draws, for each effective one that is wanted

cdef double GOOD_ENOUGH = 0.7  # efficiency of the weights, above which the proposal is kept
cdef double ENOUGH_TO_LEARN = 0.25  # and below which they are flattened before learning from them
cdef double MOST_SKEWNESS = 0.8
cdef double ANY_ORDER = 0.1  # the share of proposals that take each order equally often

cdef struct Chains:
    float log_weight[LANES]  # of the point that each is at
    float stay[LANES]  # for how many kept sweeps it has been there
    float squares[LANES]  # the sum of the squares of its stays


cdef class Sampler(Owner):
    def __init__(self, Hazards model, prior, int wanted, bint live):
        self.model, self.wanted, self.live = model, wanted, live
        self.form_prior, self.rate_prior = read_prior(prior["form"]), read_prior(prior["rates"])
        self.stride = max(ROOM * wanted, LIVE_LESSON if live else LESSON) // BLOCK * BLOCK
        self.stride += LANES  # so that the rows do not compete for the same lines of the cache
        self.draws = self.new_floats(ROWS * self.stride)
        self.forms = self.new_floats(MOST_DIMENSIONS * self.stride)
        self.order_prior = self.copy_doubles(prior["orders"], model.orders)
        self.order_proposal = self.new_doubles(model.orders)
        self.orders = self.new_floats(self.stride)
        self.log_weight = self.new_floats(self.stride)
        self.scratch = self.new_floats(2 * (LIVE_LESSON if live else LESSON))
        self.lanes = <LaneStream*>self.allocate(1, sizeof(LaneStream))
        for k in range(MOST_DIMENSIONS):
            arrange(&self.form_pools[k], MOST_HAZARDS + k)
        for k in range(MOST_HAZARDS):
            arrange(&self.rate_pools[k], k)
        self.reset()

    cdef void reset(self) noexcept nogil:
        cdef int order
        self.form_proposal = self.form_prior.normal
        for order in range(self.model.orders):
            self.order_proposal[order] = defended(self, self.order_prior[order])

    cdef void sample(self, Stream stream) noexcept nogil:
        cdef Chains chains
        cdef double effective = 0
        cdef int lane
        self.stream.state = bits(&stream)
        open_lanes(self.lanes, stream)
        tune(self)
        # One block warms the chains up. The first kept block is then written over it.
        fillf(chains.log_weight, IMPOSSIBLE, LANES)
        fillf(chains.stay, 0, LANES)
        fillf(chains.squares, 0, LANES)
        advance(self, &chains, 0, 0)
        fillf(chains.stay, 0, LANES)
        fillf(chains.squares, 0, LANES)
        cdef int spare = self.stride - LANES
        copy_sweep(self, BLOCK - LANES, spare)
        self.count = 0
        while effective < self.wanted and self.count < spare:
            propose(self, self.count)
            advance(self, &chains, self.count, self.count - LANES if self.count else spare)
            self.count += BLOCK
            # The points that a chain moves to are all but independent, and count by their stays.
            effective = <double>self.count * self.count / sumf(chains.squares, LANES)
        self.found = True
        for lane in range(LANES):
            self.found &= chains.log_weight[lane] > IMPOSSIBLE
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


cdef void advance(Sampler self, Chains* chains, int start, int previous) noexcept nogil:
    """Turn a block of proposals into draws. The chains' last draws are at `previous`."""
    cdef float threshold[BLOCK]
    cdef int moved[BLOCK]
    cdef Chains now = chains[0]
    cdef const float* log_weight = self.log_weight + start
    cdef Py_ssize_t i, sweep, lane, row
    fill_uniform(self.lanes, threshold, BLOCK)
    for i in range(BLOCK):
        threshold[i] = log_weight[i] - logf(threshold[i])
    for sweep in range(SWEEPS):
        for lane in range(LANES):
            i = sweep * LANES + lane
            moved[i] = -(threshold[i] > now.log_weight[lane])  # never to a NaN
            now.log_weight[lane] = pickf(moved[i], log_weight[i], now.log_weight[lane])
            now.stay[lane] = pickf(moved[i], ONE, now.stay[lane] + ONE)
            now.squares[lane] += TWO * now.stay[lane] - ONE
    chains[0] = now
    for row in range(SLOPE + self.model.count):
        hold(self.draws + row * self.stride, moved, start, previous)
    for row in range(RATE, RATE + self.model.count):
        hold(self.draws + row * self.stride, moved, start, previous)
    if self.model.orders > 1:
        hold(self.draws + ORDER * self.stride, moved, start, previous)


cdef inline void hold(floats row, const int* moved, int start, int previous) noexcept nogil:
    """Where a chain did not move, repeat its last value."""
    cdef float last[LANES]
    cdef float* values = row + start
    cdef Py_ssize_t sweep, lane, i
    for lane in range(LANES):
        last[lane] = row[previous + lane]
    for sweep in range(SWEEPS):
        for lane in range(LANES):
            i = sweep * LANES + lane
            last[lane] = pickf(moved[i], values[i], last[lane])
            values[i] = last[lane]


cdef inline void copy_sweep(Sampler self, int source, int target) noexcept nogil:
    cdef Py_ssize_t row, lane
    for row in range(ROWS):
        for lane in range(LANES):
            self.draws[row * self.stride + target + lane] = self.draws[
                row * self.stride + source + lane]


# Proposals.


cdef void propose(Sampler self, int start) noexcept nogil:
    """Write a block of proposals, with their log weights."""
    cdef const RateProposal* given = &self.rate_proposal
    cdef float log_density[BLOCK]  # of the proposal
    cdef float log_exposure[MOST_HAZARDS][BLOCK]
    cdef float* draws = self.draws + start
    cdef float* forms = self.forms + start
    cdef float* rates = draws + RATE * self.stride
    cdef float* log_weight = self.log_weight + start
    cdef float events, rate
    cdef Py_ssize_t i, j, k, stride = self.stride
    if self.live:
        renew_pools(self)
    fillf(log_density, 0, BLOCK)
    if self.model.orders > 1:
        draw_orders(self, start, log_density)
    cdef Places places = draw_near(
        self, &self.form_proposal, &self.form_root, self.form_pools, forms, log_density)
    take(self.shapes, &places, draws + SHAPE * stride)
    from_forms(self, start, BLOCK)
    self.model.likelihood(&places, draws, stride, BLOCK, log_weight, &log_exposure[0][0])

    draw_near(self, &given.normal, &given.root, self.rate_pools, rates, log_density)
    for k in range(self.model.count):  # more exposure means lower rates
        for j in range(self.model.count):
            add_multiple(rates + k * stride, log_exposure[j], given.log_exposure[j],
                         -given.normal.covariance.at[k][j] * given.expected[j])
    for k in range(self.model.count):
        events = self.model.events[k]
        for i in range(BLOCK):
            rate = rates[k * stride + i]
            log_weight[i] += events * rate - expf(rate + log_exposure[k][i])
    add_log_prior(&self.form_prior, forms, stride, log_weight)
    add_log_prior(&self.rate_prior, rates, stride, log_weight)
    for i in range(BLOCK):
        log_weight[i] -= log_density[i]


cdef void draw_orders(Sampler self, int start, floats log_odds) noexcept nogil:
    """Also write the log of each one's proposal probability over its prior probability."""
    cdef float* orders = self.orders + start
    cdef float* kept = self.draws + ORDER * self.stride + start
    cdef float chance[BLOCK]
    cdef float passed = 0, odds
    cdef int order, reached
    cdef Py_ssize_t i
    fill_uniform(self.lanes, chance, BLOCK)
    for order in range(self.model.orders):
        odds = logf(self.order_proposal[order] / self.order_prior[order])
        for i in range(BLOCK):
            reached = negativef(passed - chance[i])
            orders[i] = pickf(reached, order, orders[i])
            log_odds[i] = pickf(reached, odds, log_odds[i])
        passed += self.order_proposal[order]
    for i in range(BLOCK):
        kept[i] = orders[i]


cdef void renew_pools(Sampler self) noexcept nogil:
    cdef float mean = self.form_proposal.mean[0], sd = self.form_root.at[0][0]
    cdef Py_ssize_t i, k
    for k in range(self.form_proposal.size):
        renew(&self.form_pools[k], self.lanes, 0)
    for k in range(self.model.count):
        renew(&self.rate_pools[k], self.lanes, self.rate_proposal.skewness[k])
    for i in range(WRAPPED):
        self.shapes[i] = expf(mean + sd * self.form_pools[0].z[i])
    self.model.set_shapes(self.shapes, WRAPPED)


cdef inline Places draw_near(
    Sampler self, const Normal* normal, const Matrix* root, const Pool* pools, float* out,
    float* log_density
) noexcept nogil:
    """Return the places of the first coordinate, which depends on its own pool alone."""
    cdef float taken[BLOCK]
    cdef float mean, sd
    cdef Places places
    cdef Py_ssize_t i, j, k, stride = self.stride
    for j in range(normal.size - 1, -1, -1):
        places = random_places(&self.stream)
        add_taken(pools[j].log_density, &places, log_density)
        take(pools[j].z, &places, taken)
        mean, sd = normal.mean[j], root.at[j][j]
        for i in range(BLOCK):
            out[j * stride + i] = mean + sd * taken[i]
        for k in range(j + 1, normal.size):
            add_multiple(out + k * stride, taken, 0, root.at[k][j])
    return places


cdef inline void add_multiple(
    floats out, const float* values, float centre, float factor
) noexcept nogil:
    cdef Py_ssize_t i
    for i in range(BLOCK):
        out[i] += factor * (values[i] - centre)


cdef inline void from_forms(Sampler self, int start, int count) noexcept nogil:
    """The relief and the slopes on their own scales."""
    cdef const float* form
    cdef float* value
    cdef Py_ssize_t i, row
    for row in range(RELIEF, self.form_proposal.size):
        form, value = self.forms + row * self.stride + start, self.draws + row * self.stride + start
        if row == RELIEF:
            for i in range(count):
                value[i] = ONE / (ONE + rough_exp2f(-LOG2_E * form[i]))
        else:
            for i in range(count):
                value[i] = rough_exp2f(LOG2_E * form[i])


cdef inline void add_log_prior(
    const Prior* prior, const float* values, Py_ssize_t stride, floats out
) noexcept nogil:
    cdef float factor, mean_j, mean_k
    cdef Py_ssize_t i, j, k
    for k in range(prior.normal.size):
        for j in range(k + 1):
            factor = prior.precision.at[k][j] * (0.5 if j == k else 1)
            mean_j, mean_k = prior.normal.mean[j], prior.normal.mean[k]
            if factor != 0:
                for i in range(BLOCK):
                    out[i] -= factor * (values[j * stride + i] - mean_j) * (
                        values[k * stride + i] - mean_k)


# Tuning.


cdef void tune(Sampler self) noexcept nogil:
    """Fit the proposal to the data, and leave a block of its proposals at the start."""
    cdef int lesson = LIVE_LESSON if self.live else LESSON, full_lessons = 0, _, block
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
    cdef Normal* normal = &self.form_proposal
    cdef const float* weight = self.scratch
    cdef float* weighted = self.scratch + count
    cdef const float* form
    cdef float power = 1, mean
    cdef Py_ssize_t i, j, k
    while weigh(self, count, power) < ENOUGH_TO_LEARN and power > 1e-6:
        power *= 0.5
    cdef double total = sumf(weight, count)
    for k in range(normal.size):
        form = self.forms + k * self.stride
        normal.mean[k] = mean = dotf(weight, form, count) / total
        for i in range(count):
            weighted[i] = weight[i] * (form[i] - mean)
        for j in range(k + 1):
            normal.covariance.at[k][j] = dotf(weighted, self.forms + j * self.stride, count) / total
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
    cdef RateProposal* proposal = &self.rate_proposal
    cdef float log_exposure[MOST_HAZARDS][BLOCK]
    cdef double skewness
    cdef Places first
    cdef int j, k, count = self.model.count, likeliest = 0
    self.form_root = square_root(&self.form_proposal.covariance, self.form_proposal.size)
    for k in range(self.form_proposal.size):
        fillf(self.forms + k * self.stride, self.form_proposal.mean[k], LANES)
    for k in range(SWEEPS):
        first.at[k] = 0
    for k in range(self.model.orders):
        if self.order_proposal[k] > self.order_proposal[likeliest]:
            likeliest = k
    fillf(self.draws + ORDER * self.stride, likeliest, LANES)
    fillf(self.draws + SHAPE * self.stride, expf(self.forms[0]), LANES)
    from_forms(self, 0, LANES)
    self.model.set_shapes(self.draws + SHAPE * self.stride, LANES)
    self.model.likelihood(
        &first, self.draws, self.stride, LANES, self.log_weight, &log_exposure[0][0])
    for k in range(count):
        proposal.log_exposure[k] = log_exposure[k][0]
    fit_rates(proposal, &self.rate_prior, self.model.events)
    proposal.root = square_root(&proposal.normal.covariance, count)
    for k in range(count):
        skewness = 0
        for j in range(k, count):  # the third derivative of the log density, along this axis
            skewness -= proposal.expected[j] * proposal.root.at[j][k] * (
                proposal.root.at[j][k] * proposal.root.at[j][k])
        proposal.skewness[k] = max(min(skewness, MOST_SKEWNESS), -MOST_SKEWNESS)
    renew_pools(self)


cdef inline void fit_rates(
    RateProposal* proposal, const Prior* prior, const float* events
) noexcept nogil:
    """The normal nearest the rates' conditional posterior, by Newton's method on the expected log
    density. Its mean follows the posterior's, which lies below the mode when events are few."""
    cdef Normal* normal = &proposal.normal
    cdef Matrix precision
    cdef double gradient[MOST_HAZARDS]
    cdef double step, longest
    cdef int _, j, k, size = prior.normal.size
    normal[0] = prior.normal
    for k in range(size):  # start where no more events are expected than were seen, plus one
        normal.mean[k] = min(normal.mean[k], logf(events[k] + ONE) - proposal.log_exposure[k])
        normal.covariance.at[k][k] = 0
    for _ in range(MOST_NEWTON_STEPS):
        precision, longest = prior.precision, 0
        for k in range(size):
            proposal.expected[k] = exp(
                normal.mean[k] + proposal.log_exposure[k] + normal.covariance.at[k][k] / 2)
            precision.at[k][k] += proposal.expected[k]
            gradient[k] = events[k] - proposal.expected[k]
            for j in range(size):
                gradient[k] -= prior.precision.at[k][j] * (normal.mean[j] - prior.normal.mean[j])
        normal.covariance = inverse(&precision, size)
        for k in range(size):
            step = 0
            for j in range(size):
                step += normal.covariance.at[k][j] * gradient[j]
            normal.mean[k] += min(step, 1)
            longest = max(longest, fabs(step))
        if longest < 0.003:
            return
