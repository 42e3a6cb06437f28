# build: vectorised
"""Markov chains for the two-drug BLRM, one in each lane.

A fit first moves a proposal from the prior to the posterior, by rounds of importance sampling whose
weights are flattened while they are too uneven. The proposal is then fixed, and the chains take
three kinds of Metropolis–Hastings step:

    independent   a new point from the proposal; a block of these is weighed before any is accepted
    random walk   for the places where the proposal is too thin
    prior         one drug's curve, or η, drawn anew, which crosses between the parts of a mixture

The last two are the local steps. They come between blocks, and more often if the chains are
thinned, as they are in a live fit or under a poor proposal.

Nothing is carried from one fit to the next.
"""

from libc.math cimport NAN
from libc.string cimport memcpy, memset

from dosefind.core.mcmc.diagnostics cimport diagnose
from dosefind.core.mcmc.pool cimport BLOCK, SWEEPS, fill_uniform
from dosefind.core.models.blrm.proposal cimport (
    FIT_ROWS, Pilot, draw_proposal, improve, proposal_density, weigh,
)
from dosefind.core.models.blrm.two_drugs cimport (
    ETA, GROUPS, MOST_PARTS, PARAMETERS, Amount, Mixture, Part, draw_group, log_likelihood,
    log_prior, mixture_density, need, pair_odds, part_density, trace,
)
from dosefind.core.numerics.maths cimport (
    IMPOSSIBLE, LANES, LOG2_E, ONE, ZERO, floats, fmax, fmin, log, logf, maxf, padded, pickf,
    rough_exp2f, sqrt, sumf, weightf,
)
from dosefind.core.numerics.streams cimport lane_uniform, open_lanes
from dosefind.core.trial.dose_space cimport DoseSet, lowest
from dosefind.core.trial.record cimport NEVER

cdef enum:  # the rows of `points` after the parameters, all of them logarithms
    WEIGHT = PARAMETERS  # the posterior's density over the proposal's
    PRIOR, LIKELIHOOD, PROPOSAL, ROWS

cdef enum:
    BLOCKS_PER_LOCAL_STEP = 4  # unless the chains are thinned; then each block has two
    LEAST_PILOT = 1024
    LONG_FIT = 16
    EM_STEPS = 3
    MOST_ROUNDS = 12
    MOST_THINNING = 16

cdef double TURN = 0.381966  # the golden section, whose multiples spread most evenly
cdef double LEAST_SHARE = 0.12  # of a round's draws that must be effective
cdef double GOOD_SHARE = 0.55  # at which another round is not worth its time
cdef double GOOD_SHARE_IF_LONG = 0.85  # in a fit that makes LONG_FIT times a round's draws
cdef double GOOD_ACCEPTANCE = 0.5  # below this, the chains are thinned


cdef class Sampler(Owner):
    def __init__(self, amounts, pairs, historical, priors, eta, int capacity, int draws):
        """`amounts` has rows of (drug, x), and `pairs` of (first, second, g). `historical` has
        (pair, patients, DLTs)."""
        cdef int k, most_terms = len(historical) + len(pairs) + capacity
        for k in range(2):
            read_mixture(&self.prior.drugs[k], priors[k])
        self.prior.eta_mean, self.prior.eta_sd = eta
        self.curves = Curves(
            <Amount*>self.allocate(len(amounts), sizeof(Amount)), len(amounts),
            self.new_ints(len(amounts)), self.new_floats(len(amounts) * BLOCK))
        for k, (drug, x) in enumerate(amounts):
            self.curves.amounts[k] = Amount(drug, x)
        self.doses, self.historical = len(pairs), len(historical)
        self.pairs = <Pair*>self.allocate(self.doses, sizeof(Pair))
        for k, (first, second, g) in enumerate(pairs):
            self.pairs[k] = Pair(first, second, g)
        self.terms = <Term*>self.allocate(most_terms, sizeof(Term))
        for k, ((first, second, g), patients, dlts) in enumerate(historical):
            self.terms[k] = Term(Pair(first, second, g), dlts, patients, 0)
        self.count = padded(draws)
        self.pilot = max(LEAST_PILOT, draws // 32 // BLOCK * BLOCK)
        # Rows have room for a whole last block, and do not share cache sets.
        self.stride = max(self.count, self.pilot) + BLOCK + LANES
        self.stream = <LaneStream*>self.allocate(1, sizeof(LaneStream))
        self.state = self.new_floats((WEIGHT + 1) * LANES)
        self.uniforms = self.new_floats(LANES)
        self.points = self.new_floats(ROWS * BLOCK)
        self.by_draw = self.new_floats((2 + FIT_ROWS) * self.pilot)
        self.draws = self.new_floats(PARAMETERS * self.stride)
        self.risks = self.new_floats(self.doses * self.stride)

    cdef void read(self, const int* yes, const int* no) noexcept nogil:
        cdef int dose
        self.term_count = self.historical
        for dose in range(self.doses):
            if yes[dose] + no[dose]:
                add_term(self, Term(self.pairs[dose], yes[dose], yes[dose] + no[dose], 0))

    cdef void add_pending(self, int dose, double share) noexcept nogil:
        """1 − w·p is (1 + (1 − w)·odds) / (1 + odds)."""
        if share > 0:
            add_term(self, Term(self.pairs[dose], 0, 1, fmax(1 - share, 0)))

    cdef void start(self, Stream stream, int burn_in) noexcept nogil:
        cdef int _, accepted = 0, blocks = (burn_in + SWEEPS - 1) // SWEEPS
        cdef double rate
        open_lanes(self.stream, stream)
        need_terms(self)
        fit_proposal(self)
        fill_uniform(self.stream, self.uniforms, LANES)
        for _ in range(blocks):
            accepted += warm_up(self)
        rate = fmax(accepted, 1) / (blocks * BLOCK)
        self.local_steps, self.reach = 0, fmax(0.1, fmin(1.5 * rate, 0.9))
        self.thinning = <int>fmin(1 + GOOD_ACCEPTANCE / rate, MOST_THINNING)
        for _ in range(blocks * (self.thinning - 1)):
            warm_up(self)
            local_step(self)
            local_step(self)

    cdef void sample(self, const DoseSpace* rising) noexcept nogil:
        cdef int dose
        cdef DoseSet lower
        need_terms(self)
        run_chains(self)
        find_risks(self)
        if rising == NULL:
            return
        for dose in range(self.doses):
            lower = rising.one_down[dose]
            while lower:
                raise_to(self.risks + lowest(lower) * self.stride, self.count,
                         self.risks + dose * self.stride)
                lower &= lower - 1

    cdef double chance_below(self, int dose, double rate) noexcept nogil:
        cdef const float* risks = self.risks + dose * self.stride
        cdef float bound = rate
        cdef int i, below = 0
        if not sumf(self.state + WEIGHT * LANES, LANES) > IMPOSSIBLE:
            return NAN
        for i in range(self.count):
            below += risks[i] < bound
        return below / <double>self.count

    cdef double mean(self, int dose) noexcept nogil:
        return <double>sumf(self.risks + dose * self.stride, self.count) / self.count

    cdef Diagnosis diagnosis(self) noexcept nogil:
        cdef Diagnosis worst = Diagnosis(NEVER, 0)
        cdef int k
        for k in range(PARAMETERS):
            diagnose(self.draws + k * self.stride, self.count // LANES, &worst)
        for k in range(self.doses):
            diagnose(self.risks + k * self.stride, self.count // LANES, &worst)
        return worst

    cdef list shares(self, int drug):
        cdef const Mixture* mixture = &self.prior.drugs[drug]
        cdef float* curve = self.points
        cdef float whole[LANES]
        cdef float part[LANES]
        cdef double totals[MOST_PARTS]
        cdef int sweep, i, k
        memset(totals, 0, sizeof(totals))
        for sweep in range(self.count // LANES):
            copy_rows(self.draws + 2 * drug * self.stride + sweep * LANES, self.stride, 2, LANES,
                      curve, BLOCK)
            mixture_density(mixture, curve, LANES, whole)
            for k in range(mixture.count):
                part_density(&mixture.parts[k], curve, LANES, part)
                for i in range(LANES):
                    totals[k] += weightf(part[i] - whole[i])
        return [totals[k] / self.count for k in range(mixture.count)]


cdef read_mixture(Mixture* mixture, parts):
    cdef double total = sum([part[0] for part in parts]), before = 0, rest
    if not 1 <= len(parts) <= MOST_PARTS:
        raise ValueError(f"a prior has from 1 to {MOST_PARTS} parts")
    mixture.count = len(parts)
    for k, (weight, a_mean, b_mean, a_sd, b_sd, corr) in enumerate(parts):
        rest = a_sd * sqrt(1 - corr * corr)
        mixture.parts[k] = Part(
            b_mean, b_sd, a_mean, corr * a_sd, rest, before, log(weight / (rest * b_sd)))
        before += weight / total


cdef inline void add_term(Sampler self, Term term) noexcept nogil:
    self.terms[self.term_count] = term
    self.term_count += 1


cdef void need_terms(Sampler self) noexcept nogil:
    cdef int k
    memset(self.curves.needed, 0, self.curves.count * sizeof(int))
    for k in range(self.term_count):
        need(&self.curves, self.terms[k].pair)


cdef inline void copy_rows(
    const float* source, Py_ssize_t stride, int rows, Py_ssize_t count, floats out,
    Py_ssize_t out_stride,
) noexcept nogil:
    cdef Py_ssize_t k, i
    for k in range(rows):
        for i in range(count):
            out[k * out_stride + i] = source[k * stride + i]


cdef inline float* row(Sampler self, Py_ssize_t number) noexcept nogil:
    return self.points + number * BLOCK


cdef inline void weigh_points(Sampler self, Py_ssize_t count) noexcept nogil:
    cdef float* points = self.points
    cdef Py_ssize_t i
    log_prior(&self.prior, points, count, row(self, PRIOR))
    log_likelihood(&self.curves, self.terms, self.term_count, points, count, row(self, LIKELIHOOD))
    proposal_density(&self.proposal, points, count, row(self, PROPOSAL))
    for i in range(count):
        points[WEIGHT * BLOCK + i] = (
            points[PRIOR * BLOCK + i] + points[LIKELIHOOD * BLOCK + i]
            - points[PROPOSAL * BLOCK + i])


cdef void propose_block(Sampler self) noexcept nogil:
    draw_proposal(&self.proposal, self.stream, ONE, BLOCK, self.points)
    weigh_points(self, BLOCK)


cdef void propose_from_prior(Sampler self) noexcept nogil:
    cdef int sweep, group
    for sweep in range(SWEEPS):
        for group in range(GROUPS):
            draw_group(&self.prior, group, self.stream, self.points + sweep * LANES)
    log_likelihood(&self.curves, self.terms, self.term_count, self.points, BLOCK, row(self, WEIGHT))


cdef void draw_round(Sampler self, bint from_prior, floats log_weights) noexcept nogil:
    cdef Py_ssize_t block
    for block in range(self.pilot // BLOCK):
        if from_prior:
            propose_from_prior(self)
        else:
            propose_block(self)
        copy_rows(self.points, BLOCK, PARAMETERS, BLOCK, self.draws + block * BLOCK, self.stride)
        memcpy(log_weights + block * BLOCK, row(self, WEIGHT), BLOCK * sizeof(float))


cdef void fit_proposal(Sampler self) noexcept nogil:
    """The chains start at draws from it, which are more dispersed than the posterior's."""
    cdef float* log_weights = self.by_draw
    cdef float* weights = self.by_draw + self.pilot
    cdef float power, share
    cdef double good = GOOD_SHARE_IF_LONG if self.count >= LONG_FIT * self.pilot else GOOD_SHARE
    cdef int number, unflattened = 0
    for number in range(MOST_ROUNDS):
        draw_round(self, number == 0, log_weights)
        power = 1
        share = weigh(log_weights, self.pilot, power, weights)
        while share < LEAST_SHARE:
            power *= <float>0.6
            share = weigh(log_weights, self.pilot, power, weights)
        improve(&self.proposal, Pilot(self.draws, weights, self.pilot, self.stride),
                share * self.pilot, number == 0, EM_STEPS, weights + self.pilot)
        unflattened += power == 1
        if power == 1 and (share > good or unflattened == 4):
            break
    propose_block(self)
    copy_rows(self.points, BLOCK, WEIGHT + 1, LANES, self.state, LANES)


cdef inline int move(const int* moves, const float* new, floats state) noexcept nogil:
    """Move the chains with a mask to a sweep of `points`, and count them."""
    cdef int count = 0
    cdef Py_ssize_t i, k
    for i in range(LANES):
        count -= moves[i]
    for k in range(WEIGHT + 1):
        for i in range(LANES):
            state[k * LANES + i] = pickf(moves[i], new[k * BLOCK + i], state[k * LANES + i])
    return count


cdef void decide_block(Sampler self, int* moves) noexcept nogil:
    """Propose a block of independent steps, and write the masks of those that are accepted.

    A chain moves if the new weight exceeds its level, which is its own weight times a uniform
    variable. That variable is part of the chain's state (Neal 2020, arXiv 2001.11950). A move keeps
    the level as it is, and between steps the variable turns round (0, 1). So a stay at a heavy
    point is as long on average as with fresh draws, but varies less.
    """
    cdef float weights[BLOCK]  # over that of the chain's point before the block
    cdef float current[LANES]
    cdef float uniforms[LANES]
    cdef const float* log_weights = row(self, WEIGHT)
    cdef const float* before = self.state + WEIGHT * LANES
    cdef float turn = TURN, uniform, level, weight
    cdef int accepted
    cdef Py_ssize_t sweep, i
    propose_block(self)
    for sweep in range(SWEEPS):
        for i in range(LANES):
            weights[sweep * LANES + i] = rough_exp2f(
                LOG2_E * (log_weights[sweep * LANES + i] - before[i]))
    for i in range(LANES):
        current[i], uniforms[i] = ONE, self.uniforms[i]
    for sweep in range(SWEEPS):
        for i in range(LANES):
            uniform = uniforms[i] + turn
            uniform -= <float><int>uniform
            level, weight = uniform * current[i], weights[sweep * LANES + i]
            accepted = -(level < weight)
            moves[sweep * LANES + i] = accepted
            uniforms[i] = pickf(accepted, level / weight, uniform)
            current[i] = pickf(accepted, weight, current[i])
    for i in range(LANES):
        self.uniforms[i] = uniforms[i]


cdef void local_step(Sampler self) noexcept nogil:
    """A random walk and a draw from the prior by turns. The chains' own points are weighed beside
    the new ones, as the state does not keep the parts of a weight."""
    cdef int moves[LANES]
    cdef LaneStream* stream = self.stream
    cdef float* new = self.points
    cdef const float* likelihood = row(self, LIKELIHOOD)
    cdef const float* prior = row(self, PRIOR)
    cdef bint walks = self.local_steps % 2 == 0
    cdef float reach = self.reach, log_ratio
    cdef Py_ssize_t i, k
    if walks:
        draw_proposal(&self.proposal, self.stream, ZERO, LANES, new)
        for k in range(PARAMETERS):
            for i in range(LANES):
                new[k * BLOCK + i] = self.state[k * LANES + i] + reach * new[k * BLOCK + i]
    else:
        copy_rows(self.state, LANES, PARAMETERS, LANES, new, BLOCK)
        draw_group(&self.prior, self.local_steps // 2 % GROUPS, self.stream, new)
    copy_rows(self.state, LANES, PARAMETERS, LANES, new + LANES, BLOCK)
    weigh_points(self, 2 * LANES)
    for i in range(LANES):
        log_ratio = likelihood[i] - likelihood[LANES + i] + pickf(
            -walks, prior[i] - prior[LANES + i], ZERO)
        moves[i] = -(logf(lane_uniform(stream, i)) < log_ratio)
    move(moves, new, self.state)
    self.local_steps += 1


cdef int warm_up(Sampler self) noexcept nogil:
    """A block of independent steps, and how many were accepted."""
    cdef int moves[BLOCK]
    cdef int sweep, accepted = 0
    decide_block(self, moves)
    for sweep in range(SWEEPS):
        accepted += move(moves + sweep * LANES, self.points + sweep * LANES, self.state)
    return accepted


cdef void run_chains(Sampler self) noexcept nogil:
    """Keep the chains' points after every `thinning` independent steps."""
    cdef int moves[BLOCK]
    cdef int sweep, blocks = 0, kept = 0, due = self.thinning
    while kept < self.count:
        decide_block(self, moves)
        for sweep in range(SWEEPS):
            move(moves + sweep * LANES, self.points + sweep * LANES, self.state)
            due -= 1
            if due == 0:
                copy_rows(self.state, LANES, PARAMETERS, LANES, self.draws + kept, self.stride)
                kept, due = kept + LANES, self.thinning
        blocks += 1
        if self.thinning > 1:
            local_step(self)
            local_step(self)
        elif blocks % BLOCKS_PER_LOCAL_STEP == 0:
            local_step(self)


cdef void find_risks(Sampler self) noexcept nogil:
    cdef float scratch[BLOCK]
    cdef const float* theta
    cdef const float* eta
    cdef Py_ssize_t block, dose
    memset(self.curves.needed, 0, self.curves.count * sizeof(int))
    for dose in range(self.doses):
        need(&self.curves, self.pairs[dose])
    for block in range((self.count + BLOCK - 1) // BLOCK):
        theta = self.draws + block * BLOCK
        eta = theta + ETA * self.stride
        trace(&self.curves, theta, self.stride, BLOCK)
        for dose in range(self.doses):
            as_risks(pair_odds(&self.curves, self.pairs[dose], eta, BLOCK, scratch),
                     self.risks + dose * self.stride + block * BLOCK)


cdef inline void as_risks(const float* odds, floats risks) noexcept nogil:
    cdef Py_ssize_t i
    for i in range(BLOCK):
        risks[i] = odds[i] / (ONE + odds[i])


cdef inline void raise_to(const float* lower, int count, floats risks) noexcept nogil:
    cdef Py_ssize_t i
    for i in range(count):
        risks[i] = maxf(risks[i], lower[i])
