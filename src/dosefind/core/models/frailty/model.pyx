# build: vectorised
"""Exponential times to response, DLT and dropout that share a normal frailty.

Guo and Yuan (2015), Statistics in Medicine 34, 1721–1732, equations 2 and 3, and the three-event
design's equations 1 to 3. At the dose Z, patient i has the hazards

    response   λ_E · exp(α_E·θ_i + β_E1·Z + β_E2·Z²)
    DLT        λ_T · exp(α_T·θ_i + β_T·Z)
    dropout    λ_D · exp(α_D·θ_i + β_D·Z)              θ_i ~ N(0, σ²)

One loading α, the anchor's, is 1 and the others are uniform; σ² is inverse gamma. A design models
any of the three times. Without dropout there is no frailty, and the times are independent.
Each regression is in event_time.pyx, and the moves that involve the frailty are in moves.pyx.
"""

from dosefind.core.models.frailty.event_time cimport EventTime, add_risk, log_density, log_rate
from dosefind.core.mcmc.gamma_moves cimport reflect_log_gamma, renew_log_gammas
from dosefind.core.models.frailty.marginal cimport marginal_probability
from dosefind.core.numerics.maths cimport (
    LANES, ONE, absf, expf, fillf, floats, lane_sum, log, minf,
)
from dosefind.core.numerics.streams cimport LaneStream
from dosefind.core.trial.record cimport DROPOUT, NEVER
from dosefind.core.mcmc.regression cimport copy_lanes, predict
from dosefind.core.mcmc.metropolis cimport Lanes, keep_accepted

from dosefind.terms.events import EVENTS

# These figures affect only how well the chains mix. They were tuned on the two papers' studies.
cdef enum:
    SWEEPS_PER_BEND = 2
    SWEEPS_PER_GAMMA = 4  # that is drawn anew; the others reflect it
    # A turn of sign costs about two sweeps. It comes early in each fit, and then seldom. With two
    # events it comes often while its chance of acceptance is between LEAST_TURNING and
    # MOST_TURNING: below that there is no second mode, and above it few turns are needed.
    FIRST_TURN = 3
    SELDOM = 32
    OFTEN = 4
    USUAL_THINNING = 3
    MOST_THINNING = 5

cdef float LEAST_TURNING = 0.004, MOST_TURNING = 0.22
cdef float TURNING_MEMORY = 0.6  # the weight of the earlier turns in `turning`
cdef float RESPONSE_DRAG = 0.7, DROPOUT_DRAG = 0.47  # the thinning that each unit of a scale needs


cdef class Frailty(Chains):
    def __init__(self, record, int sweeps, *, events, baseline, months, frailty=None,
                 ignored_dropouts=-1):
        """`frailty` holds its priors and its anchor. It needs dropout as the last of the events."""
        cdef EventTime event
        if len(events) > MOST_EVENTS:
            raise ValueError("too many events")
        self.owned = [EventTime(record, baseline, months, **given) for given in events]
        self.modelled, self.ignored_dropouts, names = len(events), ignored_dropouts, []
        for k, event in enumerate(self.owned):
            self.events[k], event.first = <PyObject*>event, len(names)
            name = EVENTS[event.event]
            names += [*event.names, f"{name}_log_baseline", f"{name}_loading"]
        if frailty is not None:
            self.moves = Moves(record, self.owned, **frailty)
            self.moves.stream = self.stream
        self.reserve(names, sweeps)

    cdef void probability(self, int event, int dose, float* out) noexcept nogil:
        cdef int k = 0
        while (<EventTime>self.events[k]).event != event:
            k += 1
        within_window(self, <EventTime>self.events[k], dose, out)

    cdef dict named_draws(self):
        """The chains keep each α·σ, which for the anchor is ±σ."""
        cdef EventTime event
        kept, draws, scales = Chains.named_draws(self), {}, []
        for event in self.owned[:self.active]:
            names = self.names[event.first:event.first + event.size + 2]
            scales.append(names.pop())
            draws |= {name: kept[name] for name in names}
        if self.shared:
            unit = kept[scales.pop(self.moves.anchor)]
            draws |= {"frailty_sd": abs(unit)} | {name: kept[name] / unit for name in scales}
        return draws

    cdef void start(self) noexcept nogil:
        cdef int k
        self.shared, self.swept = False, 0
        for k in range(self.modelled):
            start_event(<EventTime>self.events[k])

    cdef bint read(self) noexcept nogil:
        cdef bint was_shared = self.shared, has_frailty = self.moves is not None
        cdef int i, k, dropouts = 0
        for i in range(self.record.size):
            dropouts += (self.record.patients[i].analysed
                         and self.record.patients[i].time[DROPOUT] < NEVER)
        self.shared = has_frailty and dropouts > self.ignored_dropouts
        self.active = self.modelled
        if has_frailty and not self.shared:  # dropout, the last event, is left out
            self.active -= 1
        if self.shared:
            if not was_shared:
                self.moves.start()
                self.turning, self.sweeps_per_turn = 0, SELDOM
            self.moves.read()
            self.until_turn = FIRST_TURN
        else:
            for k in range(self.active):
                (<EventTime>self.events[k]).read(NULL)
        return self.shared != was_shared

    cdef void sweep(self) noexcept nogil:
        """Response comes first among the events. It has a second coefficient, so it gets most
        steps."""
        cdef Lanes log_gamma[MOST_EVENTS]  # stands in for λ while that is integrated out
        cdef bint odd = self.swept % 2, anew
        cdef int last = self.active - 1, k, _
        for k in range(self.active):
            integrate_baseline(<EventTime>self.events[k], log_gamma[k])
        if self.shared:
            self.moves.step_scales(1 if odd else last)
            step_coefficients(self, 1)
            step_coefficients(self, last)
            step_coefficients(self, 0)
        else:
            for _ in range(2):
                step_coefficients(self, last)
                step_coefficients(self, 0)
        anew = self.swept % <int>SWEEPS_PER_GAMMA == 1 if self.shared else odd
        move_gammas(self, anew, log_gamma)
        for k in range(self.active):
            restore_baseline(<EventTime>self.events[k], log_gamma[k])
        self.swept += 1
        if self.shared:
            move_frailties(self)

    cdef int thinning_needed(self) noexcept nogil:
        """The larger the scales, the more tightly the z hold the parameters. With three events the
        DLT's few data slow the chains wherever the scales do not.

        The answer is odd, because each sweep reflects the z, and two reflections would cancel.
        """
        if not self.shared:
            return 1
        if self.active == MOST_EVENTS:
            return USUAL_THINNING
        cdef float need = (RESPONSE_DRAG * mean_size((<EventTime>self.events[0]).scale)
                           + DROPOUT_DRAG * mean_size((<EventTime>self.events[1]).scale))
        return <int>minf(need, <float>MOST_THINNING) | 1

    cdef void learn(self) noexcept nogil:
        cdef int k
        for k in range(self.active):
            (<EventTime>self.events[k]).learn()
        self.sweeps_per_turn = SELDOM
        if self.active < MOST_EVENTS and LEAST_TURNING < self.turning < MOST_TURNING:
            self.sweeps_per_turn = OFTEN
        self.until_turn = min(self.until_turn, self.sweeps_per_turn)

    cdef void keep(self, float* out) noexcept nogil:
        cdef int k
        for k in range(self.active):
            keep_event(<EventTime>self.events[k], out, self.stride)

    cdef double cost(self) noexcept nogil:
        # Rough seconds a sweep. It sets the length of a live fit, so changing it moves results.
        cdef int rows = self.record.size if self.shared else 0
        return self.active * (4e-8 * (self.record.highest + 5) + 2e-8 * rows)


cdef inline void move_frailties(Frailty self) noexcept nogil:
    cdef float chance
    self.moves.step_patients()
    self.moves.shift()
    if self.swept % <int>SWEEPS_PER_BEND == 0:
        self.moves.bend()
    self.until_turn -= 1
    if self.until_turn <= 0:
        chance = self.moves.turn_signs()
        self.turning = chance + TURNING_MEMORY * (self.turning - chance)
        self.until_turn = self.sweeps_per_turn


cdef inline float mean_size(const float* values) noexcept nogil:
    cdef Lanes sizes
    cdef Py_ssize_t lane
    for lane in range(LANES):
        sizes[lane] = absf(values[lane])
    return lane_sum(sizes) / <int>LANES


cdef inline void start_event(EventTime event) noexcept nogil:
    event.start(event.centre, event.spread)
    fillf(event.log_baseline, 0, LANES)


cdef inline void keep_event(EventTime event, float* out, Py_ssize_t stride) noexcept nogil:
    cdef int k
    out += event.first * stride
    for k in range(event.size):
        copy_lanes(event.value[k], out + k * stride)
    copy_lanes(event.log_baseline, out + event.size * stride)
    copy_lanes(event.scale, out + (event.size + 1) * stride)


cdef void within_window(Frailty self, EventTime event, int dose, floats out) noexcept nogil:
    cdef const float* beta = self.draws + event.first * self.stride
    cdef const float* log_baseline = beta + event.size * self.stride
    cdef float log_window = log(self.record.window[event.event] * event.months)
    cdef Py_ssize_t i
    predict(event, dose, beta, self.count, self.stride, out)
    for i in range(self.count):
        out[i] += log_baseline[i] + log_window
    if self.shared:
        marginal_probability(out, log_baseline + self.stride, self.count)
    else:
        for i in range(self.count):
            out[i] = ONE - expf(-expf(out[i]))


cdef inline void integrate_baseline(EventTime event, floats log_gamma) noexcept nogil:
    cdef Py_ssize_t lane
    log_density(event, event.value[0], event.risk, event.density)
    for lane in range(LANES):
        log_gamma[lane] = event.log_baseline[lane] + log_rate(event, event.risk[lane])


cdef inline void move_gammas(Frailty self, bint anew, Lanes* log_gamma) noexcept nogil:
    cdef float shapes[MOST_EVENTS]
    cdef int k
    for k in range(self.active):
        shapes[k] = (<EventTime>self.events[k]).prior_shape + (<EventTime>self.events[k]).events
        if not anew:
            reflect_log_gamma(self.stream, shapes[k], log_gamma[k])
    if anew:
        renew_log_gammas(self.stream, shapes, self.active, log_gamma[0])


cdef inline void restore_baseline(EventTime event, floats log_gamma) noexcept nogil:
    cdef Py_ssize_t lane
    event.note()
    for lane in range(LANES):
        event.log_baseline[lane] = log_gamma[lane] - log_rate(event, event.risk[lane])


cdef void step_pair(LaneStream* stream, EventTime one, EventTime other) noexcept nogil:
    """A step of β for two events. They take each stage in turn, to overlap their work."""
    cdef Lanes risk[2]
    cdef Lanes density[2]
    one.propose(stream)
    other.propose(stream)
    add_risk(one, one.proposal[0], one.exposure, risk[0])
    add_risk(other, other.proposal[0], other.exposure, risk[1])
    log_density(one, one.proposal[0], risk[0], density[0])
    log_density(other, other.proposal[0], risk[1], density[1])
    settle(stream, one, risk[0], density[0])
    settle(stream, other, risk[1], density[1])


cdef void step_alone(LaneStream* stream, EventTime event) noexcept nogil:
    cdef Lanes risk, density
    event.propose(stream)
    add_risk(event, event.proposal[0], event.exposure, risk)
    log_density(event, event.proposal[0], risk, density)
    settle(stream, event, risk, density)


cdef inline void settle(
    LaneStream* stream, EventTime event, const float* risk, const float* density
) noexcept nogil:
    event.accept(stream, density)
    keep_accepted(event.accepted, risk, event.risk, 1)


cdef inline void step_coefficients(Frailty self, int other) noexcept nogil:
    """A step of β for response and, unless `other` is 0, that event too."""
    if other:
        step_pair(self.stream, <EventTime>self.events[0], <EventTime>self.events[other])
    else:
        step_alone(self.stream, <EventTime>self.events[0])
