# build: vectorised
"""The data-augmentation sampler of Zhang et al. (2020, section 2.1), with a chain in each lane.

The model is in model.pyx. A sweep takes the paper's three steps:

1. impute each pending outcome, with odds π_none : π_progression·S(v) : π_dlt·S(v);
2. update (α1, β1) and (α2, β2) given the completed outcomes, by Metropolis steps;
3. draw λ_jk from Gamma(a_jk, b_k + the time in piece k of those imputed to have an event).

Every fit starts afresh, so that it depends on nothing but its data and its stream.
"""

from libc.string cimport memcpy, memset

from dosefind.core.numerics.maths cimport (
    HALF, IMPOSSIBLE, ONE, ZERO, absf, expf, expitf, fillf, logf, maxf,
)
from dosefind.core.numerics.streams cimport lane_log_gamma, lane_uniform, open_lanes
from dosefind.core.models.competing_risks.model cimport CONTROL, PRIOR_SCALE, TOXICITY, Pending
from dosefind.core.mcmc.metropolis cimport keep_accepted

cdef enum:
    NONE, DLT, SAFE, EFFECTIVE  # the sums

cdef enum:
    COEFFICIENTS = 4  # α1, β1, α2 and β2
    STAGES = 10  # of warm-up, which together take a quarter as many sweeps as are used
    LEAST_STAGE = 20
    MOST_KEPT = 2048  # sweeps. Longer runs are thinned for keeping, but not for the estimates
    LEAST_SWEEPS_LIVE = 2048
    WORK_LIVE = 6000000  # sweeps × the work of one


cdef class Augmentation(Owner):
    def __init__(self, Trinomial model, int draws, bint live):
        self.model, self.live, self.sweeps = model, live, (draws + LANES - 1) // LANES
        self.control, self.toxicity = Walker(2), Walker(2)
        self.hazard = self.new_floats(2 * model.pieces * LANES)
        self.cumulative = self.new_floats(model.pieces * LANES)
        self.ending = self.new_floats(model.pieces * LANES)
        self.parts = self.new_floats(model.pieces * LANES)
        self.parameters = COEFFICIENTS
        if live:  # the hazards are kept too
            self.parameters += 2 * model.pieces
        self.room = MOST_KEPT if live else min(self.sweeps, MOST_KEPT)
        self.draws = self.new_floats(self.parameters * self.room * LANES)

    cdef void fit(self, Stream stream, Summary* summary) noexcept nogil:
        cdef int sweeps = self.sweeps, _stage, _, i
        if self.live:  # a sweep's work is its rough cost, in imputations of one patient
            sweeps = max(sweeps, LEAST_SWEEPS_LIVE, WORK_LIVE // (
                10 + 3 * self.model.doses + 8 * self.model.pieces + self.model.pending_count))
        cdef int thinning = (sweeps + self.room - 1) // self.room
        open_lanes(&self.stream, stream)
        start(self)
        for _stage in range(STAGES):
            for _ in range(max(sweeps // (4 * STAGES), LEAST_STAGE)):
                sweep(self)
                self.control.note()
                self.toxicity.note()
            self.control.learn()
            self.toxicity.learn()
        memset(self.sums, 0, sizeof(self.sums))
        self.kept = 0
        for i in range(sweeps):
            sweep(self)
            add_to_sums(self)
            if i % thinning == 0:
                keep(self)
        for i in range(self.model.doses):
            summary.none[i] = mean(self.sums[<int>NONE][i], sweeps)
            summary.dlt[i] = mean(self.sums[<int>DLT][i], sweeps)
            summary.p_safe[i] = mean(self.sums[<int>SAFE][i], sweeps)
            self.p_effective[i] = mean(self.sums[<int>EFFECTIVE][i], sweeps)


cdef void start(Augmentation self) noexcept nogil:
    cdef double centre[2]
    cdef double spread[2]
    cdef int dose, i
    self.tried = 0
    for dose in range(self.model.doses):
        if self.model.yes[<int>TOXICITY][dose] + self.model.no[<int>TOXICITY][dose]:
            self.tried = dose + 1
    for i in range(self.model.pending_count):
        self.tried = max(self.tried, self.model.pending[i].dose + 1)
    # Start from odds near even, whose logarithm rises by 1 over the doses tried.
    centre[0], centre[1] = -0.5, 1.0 / max(self.tried, 1)
    spread[0], spread[1] = 1, centre[1]
    self.control.start(centre, spread)
    self.toxicity.start(centre, spread)
    evaluate(self.control.value[0], self.control.value[1], self.tried, &self.fitted[<int>CONTROL])
    evaluate(
        self.toxicity.value[0], self.toxicity.value[1], self.tried, &self.fitted[<int>TOXICITY])
    set_probabilities(self)
    forget_imputations(self)
    draw_hazards(self)


cdef void sweep(Augmentation self) noexcept nogil:
    cdef int i
    if self.model.pending_count:
        forget_imputations(self)
        for i in range(self.model.pending_count):
            impute(self, self.model.pending[i])
    update(self, self.control, &self.counts[<int>CONTROL], &self.fitted[<int>CONTROL])
    update(self, self.toxicity, &self.counts[<int>TOXICITY], &self.fitted[<int>TOXICITY])
    set_probabilities(self)
    if self.model.pending_count or self.live:
        draw_hazards(self)


cdef void forget_imputations(Augmentation self) noexcept nogil:
    cdef int k, dose
    for k in range(2):
        for dose in range(self.tried):
            fillf(self.counts[k].yes[dose], self.model.yes[k][dose], LANES)
            fillf(self.counts[k].no[dose], self.model.no[k][dose], LANES)
    fillf(self.ending, 0, self.model.pieces * LANES)
    fillf(self.parts, 0, self.model.pieces * LANES)


cdef void impute(Augmentation self, Pending patient) noexcept nogil:
    cdef float event[LANES]
    cdef float dlt[LANES]
    cdef float part = patient.part, survival, none, u
    cdef Py_ssize_t dose = patient.dose, at = patient.piece * LANES, lane
    cdef const float* hazard = self.hazard + at
    cdef const float* other = hazard + self.model.pieces * LANES
    for lane in range(LANES):
        event[lane] = expf(-self.cumulative[at + lane] - part * (hazard[lane] + other[lane]))
    for lane in range(LANES):
        survival, none = event[lane], self.none[dose][lane]
        u = lane_uniform(&self.stream, lane) * (none + (ONE - none) * survival)
        event[lane] = ONE if u < (ONE - none) * survival else ZERO
        dlt[lane] = ONE if u < self.dlt[dose][lane] * survival else ZERO
    for lane in range(LANES):
        dlt[lane] *= event[lane]
        self.counts[<int>TOXICITY].yes[dose][lane] += dlt[lane]
        self.counts[<int>TOXICITY].no[dose][lane] += ONE - dlt[lane]
        self.counts[<int>CONTROL].yes[dose][lane] += ONE - event[lane]
        self.counts[<int>CONTROL].no[dose][lane] += event[lane] - dlt[lane]
    for lane in range(LANES):
        self.ending[at + lane] += event[lane]
        self.parts[at + lane] += event[lane] * part


cdef void update(
    Augmentation self, Walker walker, const Counts* counts, Fitted* fitted
) noexcept nogil:
    cdef Fitted proposed
    cdef float density[LANES]
    log_density(self, walker.value[0], walker.value[1], counts, fitted, walker.density)
    walker.propose(&self.stream)
    evaluate(walker.proposal[0], walker.proposal[1], self.tried, &proposed)
    log_density(self, walker.proposal[0], walker.proposal[1], counts, &proposed, density)
    walker.accept(&self.stream, density)
    keep_accepted(walker.accepted, proposed.log_yes[0], fitted.log_yes[0], self.tried)
    keep_accepted(walker.accepted, proposed.log_no[0], fitted.log_no[0], self.tried)


cdef void evaluate(const float* alpha, const float* beta, int doses, Fitted* out) noexcept nogil:
    cdef float eta, shared, level
    cdef Py_ssize_t dose, lane
    for dose in range(doses):
        level = dose
        for lane in range(LANES):
            eta = alpha[lane] + level * beta[lane]
            shared = logf(ONE + expf(-absf(eta)))
            out.log_yes[dose][lane] = -shared - maxf(-eta, ZERO)
            out.log_no[dose][lane] = -shared - maxf(eta, ZERO)


cdef void log_density(
    Augmentation self, const float* alpha, const float* beta, const Counts* counts,
    const Fitted* fitted, float* out,
) noexcept nogil:
    cdef float total[LANES]
    cdef float a, b, scale = 1.0 / <int>PRIOR_SCALE
    cdef Py_ssize_t dose, lane
    for lane in range(LANES):
        a, b = alpha[lane] * scale, beta[lane] * scale
        if self.model.uniform_prior:
            total[lane] = ZERO if maxf(absf(a), b) < ONE else IMPOSSIBLE
        else:
            total[lane] = -HALF * a * a - b
        total[lane] = total[lane] if b > ZERO else IMPOSSIBLE
    for dose in range(self.tried):
        for lane in range(LANES):
            total[lane] += (counts.yes[dose][lane] * fitted.log_yes[dose][lane]
                            + counts.no[dose][lane] * fitted.log_no[dose][lane])
    memcpy(out, total, sizeof(total))


cdef void set_probabilities(Augmentation self) noexcept nogil:
    cdef float value[COEFFICIENTS][LANES]
    cdef float level, dlt
    cdef Py_ssize_t dose, lane
    memcpy(value[0], self.control.value, 2 * sizeof(value[0]))
    memcpy(value[2], self.toxicity.value, 2 * sizeof(value[0]))
    for dose in range(self.model.doses):
        level = dose
        for lane in range(LANES):
            dlt = expitf(value[2][lane] + level * value[3][lane])
            self.dlt[dose][lane] = dlt
            self.none[dose][lane] = (ONE - dlt) * expitf(value[0][lane] + level * value[1][lane])


cdef void draw_hazards(Augmentation self) noexcept nogil:
    cdef float later[LANES]
    cdef float rate[LANES]
    cdef float shape[LANES]
    cdef float drawn[LANES]
    cdef float known
    cdef Py_ssize_t pieces = self.model.pieces, piece, cause, lane, at
    fillf(later, 0, LANES)
    for piece in range(pieces - 1, -1, -1):
        at, known = piece * LANES, self.model.rate[piece]
        for lane in range(LANES):
            rate[lane] = known + later[lane] + self.parts[at + lane]
            later[lane] += self.ending[at + lane]
        for cause in range(2):
            fillf(shape, self.model.shape[cause][piece], LANES)
            lane_log_gamma(&self.stream, shape, drawn)
            for lane in range(LANES):
                self.hazard[cause * pieces * LANES + at + lane] = expf(drawn[lane]) / rate[lane]
    for at in range((pieces - 1) * LANES):
        self.cumulative[at + LANES] = (
            self.cumulative[at] + self.hazard[at] + self.hazard[pieces * LANES + at])


cdef void add_to_sums(Augmentation self) noexcept nogil:
    cdef float dlt_limit = self.model.dlt_limit, progression_limit = self.model.progression_limit
    cdef float none, dlt
    cdef Py_ssize_t dose, lane
    for dose in range(self.model.doses):
        for lane in range(LANES):
            none, dlt = self.none[dose][lane], self.dlt[dose][lane]
            self.sums[<int>NONE][dose][lane] += none
            self.sums[<int>DLT][dose][lane] += dlt
            self.sums[<int>SAFE][dose][lane] += ONE if dlt <= dlt_limit else ZERO
            self.sums[<int>EFFECTIVE][dose][lane] += (
                ONE if ONE - none - dlt <= progression_limit else ZERO)


cdef void keep(Augmentation self) noexcept nogil:
    cdef const float* values
    cdef int k
    for k in range(self.parameters):
        if k < 2:
            values = self.control.value[k]
        elif k < COEFFICIENTS:
            values = self.toxicity.value[k - 2]
        else:
            values = self.hazard + (k - <int>COEFFICIENTS) * LANES
        memcpy(self.draws + (k * self.room + self.kept) * LANES, values, LANES * sizeof(float))
    self.kept += 1


cdef inline double mean(const double* sums, int sweeps) noexcept nogil:
    cdef double total = 0
    cdef int lane
    for lane in range(LANES):
        total += sums[lane]
    return total / sweeps / <int>LANES
