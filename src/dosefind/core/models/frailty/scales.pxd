# The frailty sampler's step of each event's scale s, with z held and λ integrated out.
#
# The log event times have the spread r = √(s² + π²/6), and the step is even in asinh(s·√6/π). β
# stretches with r, which leaves the marginal dose-response curve nearly as it was. The events take
# each stage in turn, to overlap their work.

from dosefind.core.models.frailty.event_time cimport MOST_EVENTS, EventTime, add_risk, log_density
from dosefind.core.models.frailty.moves cimport LARGEST_SD, Moves, expose
from dosefind.core.numerics.maths cimport (
    HALF, IMPOSSIBLE, LANES, ONE, TWO, ZERO, absf, expf, fillf, floats, logf, maxf, pickf, sqrtf,
)
from dosefind.core.trial.record cimport MAX_DOSES
from dosefind.core.numerics.streams cimport lane_uniform, step_length
from dosefind.core.mcmc.metropolis cimport Lanes, keep_accepted, turn_refused

cdef struct ScaleStep:
    Lanes scale, stretch, risk, density
    Lanes slack  # how much log density the step may lose
    Lanes beta[2]
    Lanes exposure[MAX_DOSES]


cdef inline void step_two_scales(Moves self, int other) noexcept nogil:
    cdef ScaleStep steps[MOST_EVENTS]
    cdef int[2] events = [0, other]
    cdef int k
    for k in events:
        propose_scale(self, <EventTime>self.events[k], k, &steps[k])
    for k in events:
        expose_scale(self, <EventTime>self.events[k], k, &steps[k])
    for k in events:
        weigh_scale(self, <EventTime>self.events[k], &steps[k])
    for k in events:
        accept_scale(self, <EventTime>self.events[k], k, &steps[k])


cdef inline void propose_scale(
    Moves self, EventTime event, int k, ScaleStep* step
) noexcept nogil:
    cdef float gumbel_variance = 1.645  # π²/6: of a log event time, given the hazard
    # The step shrinks as the posterior does, with the root of the events. Its factor is a matter of
    # mixing alone: any width leaves the posterior invariant.
    cdef float width = <float>0.62 / sqrtf(event.events + TWO), s, r, up, down
    cdef Py_ssize_t j, lane
    if k != self.anchor:  # a narrow prior would refuse every longer step
        width *= min(self.largest_loading, ONE)
    for lane in range(LANES):
        s = event.scale[lane]
        r = sqrtf(s * s + gumbel_variance)
        up = expf(width * event.scale_heading[lane] * step_length(self.stream, lane))
        up, down = HALF * (r + s) * up, HALF * (r - s) / up
        step.scale[lane], step.stretch[lane] = up - down, (up + down) / r
    for j in range(2):
        for lane in range(LANES):
            step.beta[j][lane] = step.stretch[lane] * event.value[j][lane]


cdef inline void expose_scale(Moves self, EventTime event, int k, ScaleStep* step) noexcept nogil:
    cdef Py_ssize_t dose
    for dose in range(self.doses):
        expose(self, dose, event.time, step.scale, self.renewed[k], step.exposure[dose])
    add_risk(event, step.beta[0], step.exposure, step.risk)


cdef inline void weigh_scale(Moves self, EventTime event, ScaleStep* step) noexcept nogil:
    cdef Lanes largest
    cdef float jacobian, stretch, slack
    cdef Py_ssize_t dose, lane
    log_density(event, step.beta[0], step.risk, step.density)
    fillf(largest, 0, LANES)
    for dose in range(self.doses):
        for lane in range(LANES):
            largest[lane] = maxf(largest[lane], step.exposure[dose][lane])
    for lane in range(LANES):
        stretch = step.stretch[lane]
        jacobian = stretch * stretch * pickf(-(event.size == 2), stretch, ONE)
        slack = (step.scale[lane] - event.scale[lane]) * event.at_events[lane] + logf(
            jacobian / lane_uniform(self.stream, lane))
        # An exposure near the greatest float is refused, as a risk is in `log_density`.
        step.slack[lane] = pickf(-(largest[lane] < <float>1e30), slack, IMPOSSIBLE)


cdef inline void accept_scale(
    Moves self, EventTime event, int k, const ScaleStep* step
) noexcept nogil:
    cdef float prior[LANES]
    cdef int accepted[LANES]
    cdef float total
    cdef Py_ssize_t lane
    scale_prior_ratio(self, k, step.scale, prior)
    for lane in range(LANES):
        total = step.density[lane] + (step.slack[lane] + prior[lane])
        accepted[lane] = total > maxf(event.density[lane], HALF * IMPOSSIBLE)
    for lane in range(LANES):
        self.is_renewed[k][lane] = -accepted[lane]
    turn_refused(accepted, event.scale_heading)
    keep_accepted(accepted, step.scale, event.scale, 1)
    keep_accepted(accepted, step.density, event.density, 1)
    keep_accepted(accepted, step.risk, event.risk, 1)
    keep_accepted(accepted, step.beta[0], event.value[0], event.size)
    keep_accepted(accepted, step.exposure[0], event.exposure[0], event.doses)


cdef inline void scale_prior_ratio(
    Moves self, int k, const float* proposed, floats out
) noexcept nogil:
    """The log prior ratio for event k's scale. Given σ, each other scale is uniform within ±c·σ."""
    cdef const float* sd = (<EventTime>self.events[self.anchor]).scale
    cdef const float* other
    cdef float power = TWO * self.variance_shape + <float>self.count, ratio, new
    cdef float bound = self.largest_loading
    cdef Py_ssize_t j, lane
    if k != self.anchor:
        for lane in range(LANES):
            out[lane] = ZERO if absf(proposed[lane]) < bound * absf(sd[lane]) else IMPOSSIBLE
        return
    for lane in range(LANES):
        new = maxf(absf(proposed[lane]), <float>1e-10)  # σ = 0 would be divided by
        ratio = power * logf(absf(sd[lane]) / new) + self.variance_scale * (
            ONE / (sd[lane] * sd[lane]) - ONE / (new * new))
        out[lane] = ratio if new < <float>LARGEST_SD else IMPOSSIBLE
    for j in range(self.count):
        other = (<EventTime>self.events[j]).scale
        if j != k:
            for lane in range(LANES):
                out[lane] = pickf(
                    -(absf(other[lane]) < bound * absf(proposed[lane])), out[lane], IMPOSSIBLE)
