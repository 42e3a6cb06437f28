# build: vectorised
"""Markov chains for the two-drug BLRM, one in each lane.

A fit first moves a proposal from the prior to the posterior, by rounds of importance sampling whose
weights are flattened while they are too uneven. The proposal is then fixed, and the chains cycle
through three Metropolis–Hastings steps:

    independent   a new point from the proposal, in six steps of eight
    random walk   for the places where the proposal is too thin
    prior         one drug's curve, or η, drawn anew, which crosses between the parts of a mixture

Nothing is carried from one fit to the next.
"""

from libc.math cimport NAN
from libc.string cimport memcpy, memset

from dosefind.core.mcmc.diagnostics cimport diagnose
from dosefind.core.mcmc.metropolis cimport keep_accepted
from dosefind.core.models.blrm.proposal cimport (
    FIT_ROWS, Pilot, draw_proposal, improve, proposal_density, weigh,
)
from dosefind.core.models.blrm.two_drugs cimport (
    BLOCKS, ETA, MOST_PARTS, PARAMETERS, Amount, Mixture, Part, combine, draw_block, log_likelihood,
    log_prior, mixture_density, pair_log_odds, part_density, trace,
)
from dosefind.core.numerics.maths cimport (
    IMPOSSIBLE, LANES, expitf, floats, fmax, fmin, log, logf, maxf, padded, sqrt, sumf, weightf,
)
from dosefind.core.numerics.streams cimport lane_uniform, open_lanes
from dosefind.core.trial.dose_space cimport DoseSet, lowest
from dosefind.core.trial.record cimport NEVER

cdef enum:  # the rows of a state, after the parameters: its log densities
    PRIOR = PARAMETERS
    LIKELIHOOD, PROPOSAL, ROWS

cdef enum:
    CYCLE = 8
    LEAST_PILOT = 1024
    EM_STEPS = 3
    MOST_ROUNDS = 12
    MOST_THINNING = 16

cdef double LEAST_SHARE = 0.12  # of a round's draws that must be effective
cdef double GOOD_SHARE = 0.55  # at which another round is not worth its time
cdef double GOOD_ACCEPTANCE = 0.5  # below this, the chains are thinned


cdef class Sampler(Owner):
    def __init__(self, amounts, pairs, historical, priors, eta, int capacity, int draws):
        """`amounts` has rows of (drug, x), and `pairs` of (first, second, g). `historical` has
        (pair, patients, DLTs)."""
        cdef int k, most_terms = len(historical) + len(pairs) + 2 * capacity
        for k in range(2):
            read_mixture(&self.prior.drugs[k], priors[k])
        self.prior.eta_mean, self.prior.eta_sd = eta
        self.curves = Curves(
            <Amount*>self.allocate(len(amounts), sizeof(Amount)), len(amounts),
            self.new_ints(len(amounts)), self.new_floats(len(amounts) * LANES),
            self.new_floats(len(amounts) * LANES))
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
        self.pilot = max(LEAST_PILOT, padded(draws // 32))
        self.stride = max(self.count, self.pilot) + LANES  # so that rows do not share cache sets
        self.stream = <LaneStream*>self.allocate(1, sizeof(LaneStream))
        self.state, self.candidate = self.new_floats(ROWS * LANES), self.new_floats(ROWS * LANES)
        self.by_term = self.new_floats(most_terms * LANES)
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
            add_term(self, Term(self.pairs[dose], 0, 1, 0))
        if 0 < share < 1:
            add_term(self, Term(self.pairs[dose], 0, -1, log(1 - share)))

    cdef void start(self, Stream stream, int burn_in) noexcept nogil:
        cdef int _, accepted = 0
        cdef double rate
        open_lanes(self.stream, stream)
        combine_terms(self)
        fit_proposal(self)
        for _ in range(burn_in):
            accepted += independent_step(self)
        rate = fmax(accepted, 1) / (burn_in * LANES)
        self.steps, self.reach = 0, fmax(0.1, fmin(1.5 * rate, 0.9))
        self.thinning = <int>fmin(1 + GOOD_ACCEPTANCE / rate, MOST_THINNING)
        for _ in range(burn_in * (self.thinning - 1)):
            step(self)

    cdef void sample(self, const DoseSpace* rising) noexcept nogil:
        cdef int _, sweep, dose
        cdef DoseSet lower
        combine_terms(self)
        for sweep in range(self.count // LANES):
            for _ in range(self.thinning):
                step(self)
            store(self, self.state, sweep)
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
        if not sumf(self.state + LIKELIHOOD * LANES, LANES) > IMPOSSIBLE:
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
        cdef float whole[LANES]
        cdef float part[LANES]
        cdef double totals[MOST_PARTS]
        cdef int sweep, i, k
        memset(totals, 0, sizeof(totals))
        for sweep in range(self.count // LANES):
            load(self, sweep, self.candidate)
            mixture_density(mixture, self.candidate + 2 * drug * LANES, whole)
            for k in range(mixture.count):
                part_density(&mixture.parts[k], self.candidate + 2 * drug * LANES, part)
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


cdef void combine_terms(Sampler self) noexcept nogil:
    cdef int k
    memset(self.curves.combined, 0, self.curves.count * sizeof(int))
    for k in range(self.term_count):
        combine(&self.curves, self.terms[k].pair)


cdef inline float* drawn(Sampler self, Py_ssize_t parameter, int sweep) noexcept nogil:
    return self.draws + parameter * self.stride + sweep * LANES


cdef inline void store(Sampler self, const float* theta, int sweep) noexcept nogil:
    cdef Py_ssize_t k
    for k in range(PARAMETERS):
        memcpy(drawn(self, k, sweep), theta + k * LANES, LANES * sizeof(float))


cdef inline void load(Sampler self, int sweep, float* theta) noexcept nogil:
    cdef Py_ssize_t k
    for k in range(PARAMETERS):
        memcpy(theta + k * LANES, drawn(self, k, sweep), LANES * sizeof(float))


cdef void propose(Sampler self, float* point) noexcept nogil:
    draw_proposal(&self.proposal, self.stream, True, point)
    proposal_density(&self.proposal, point, point + PROPOSAL * LANES)


cdef void evaluate(Sampler self, float* point) noexcept nogil:
    log_prior(&self.prior, point, point + PRIOR * LANES)
    log_likelihood(&self.curves, self.terms, self.term_count, point, self.by_term,
                   point + LIKELIHOOD * LANES)


cdef inline float log_posterior(const float* point, Py_ssize_t lane) noexcept nogil:
    return point[PRIOR * LANES + lane] + point[LIKELIHOOD * LANES + lane]


cdef inline float log_weight(const float* point, Py_ssize_t lane) noexcept nogil:
    return log_posterior(point, lane) - point[PROPOSAL * LANES + lane]


cdef void draw_round(Sampler self, bint from_prior, floats log_weights) noexcept nogil:
    cdef float* point = self.candidate
    cdef int sweep, block, i
    for sweep in range(self.pilot // LANES):
        if from_prior:
            for block in range(BLOCKS):
                draw_block(&self.prior, block, self.stream, point)
        else:
            propose(self, point)
        evaluate(self, point)
        if from_prior:
            memcpy(point + PROPOSAL * LANES, point + PRIOR * LANES, LANES * sizeof(float))
        for i in range(LANES):
            log_weights[sweep * LANES + i] = log_weight(point, i)
        store(self, point, sweep)


cdef void fit_proposal(Sampler self) noexcept nogil:
    """The chains start at draws from it, which are more dispersed than the posterior's."""
    cdef float* log_weights = self.by_draw
    cdef float* weights = self.by_draw + self.pilot
    cdef float power, share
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
        if power == 1 and (share > GOOD_SHARE or unflattened == 4):
            break
    propose(self, self.state)
    evaluate(self, self.state)


cdef inline int accept(Sampler self, const float* log_ratio) noexcept nogil:
    """Move some lanes to the candidate, and count them."""
    cdef int accepted[LANES]
    cdef LaneStream* stream = self.stream
    cdef int i, count = 0
    for i in range(LANES):
        accepted[i] = logf(lane_uniform(stream, i)) < log_ratio[i]
        count += accepted[i]
    keep_accepted(accepted, self.candidate, self.state, ROWS)
    return count


cdef int independent_step(Sampler self) noexcept nogil:
    cdef float log_ratio[LANES]
    cdef float* new = self.candidate
    cdef Py_ssize_t i
    propose(self, new)
    evaluate(self, new)
    for i in range(LANES):
        log_ratio[i] = log_weight(new, i) - log_weight(self.state, i)
    return accept(self, log_ratio)


cdef void random_walk_step(Sampler self) noexcept nogil:
    cdef float log_ratio[LANES]
    cdef float* new = self.candidate
    cdef float reach = self.reach
    cdef Py_ssize_t i
    draw_proposal(&self.proposal, self.stream, False, new)
    for i in range(PARAMETERS * LANES):
        new[i] = self.state[i] + reach * new[i]
    proposal_density(&self.proposal, new, new + PROPOSAL * LANES)
    evaluate(self, new)
    for i in range(LANES):
        log_ratio[i] = log_posterior(new, i) - log_posterior(self.state, i)
    accept(self, log_ratio)


cdef void prior_step(Sampler self, int block) noexcept nogil:
    cdef float log_ratio[LANES]
    cdef float* new = self.candidate
    cdef Py_ssize_t i
    memcpy(new, self.state, PARAMETERS * LANES * sizeof(float))
    draw_block(&self.prior, block, self.stream, new)
    proposal_density(&self.proposal, new, new + PROPOSAL * LANES)
    evaluate(self, new)
    for i in range(LANES):
        log_ratio[i] = new[LIKELIHOOD * LANES + i] - self.state[LIKELIHOOD * LANES + i]
    accept(self, log_ratio)


cdef inline void step(Sampler self) noexcept nogil:
    self.steps += 1
    if self.steps % CYCLE == 0:
        prior_step(self, self.steps // CYCLE % BLOCKS)
    elif self.steps % CYCLE == CYCLE // 2:
        random_walk_step(self)
    else:
        independent_step(self)


cdef void find_risks(Sampler self) noexcept nogil:
    cdef float* theta = self.candidate
    cdef float* row
    cdef int count = self.count, sweep, dose, i
    for dose in range(self.doses):
        combine(&self.curves, self.pairs[dose])
    for sweep in range(count // LANES):
        load(self, sweep, theta)
        trace(&self.curves, theta)
        for dose in range(self.doses):
            pair_log_odds(&self.curves, self.pairs[dose], theta + ETA * LANES,
                          self.risks + dose * self.stride + sweep * LANES)
    for dose in range(self.doses):
        row = self.risks + dose * self.stride
        for i in range(count):
            row[i] = expitf(row[i])


cdef inline void raise_to(const float* lower, int count, floats risks) noexcept nogil:
    cdef Py_ssize_t i
    for i in range(count):
        risks[i] = maxf(risks[i], lower[i])
