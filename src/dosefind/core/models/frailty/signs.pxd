# The frailty sampler's jump between the signs of the loadings.
#
# When one event's times are widely spread, its loading is large and its sign may be in doubt. The
# posterior then has two modes, and no small step leads from one to the other. Turning the sign over
# with z held is refused too, so every patient's z is drawn again to suit (lattice.pxd).

from dosefind.core.mcmc.metropolis cimport Lanes, keep_accepted
from dosefind.core.mcmc.regression cimport copy_lanes, predict
from dosefind.core.models.frailty.event_time cimport MOST_EVENTS, EventTime
from dosefind.core.models.frailty.lattice cimport Hazards, prepare, redraw_dose
from dosefind.core.models.frailty.moves cimport Moves
from dosefind.core.numerics.maths cimport (
    HALF, IMPOSSIBLE, LANES, ONE, ZERO, expf, fillf, floats, lane_sum, logf, maxf, minf, pickf,
)
from dosefind.core.numerics.streams cimport lane_uniform

cdef struct Turn:
    Hazards before  # the z from before are in `Moves.spare`
    Lanes log_ratio  # of acceptance, but for the density of the proposal


cdef inline void propose_turn(Moves self, Turn* turn) noexcept nogil:
    """Put every chain at its proposal. The sums over patients are then out of date."""
    cdef Hazards after
    cdef Py_ssize_t k, dose, row, lane
    for row in range(self.patients):
        copy_lanes(self.z[row], self.spare[row])
    log_density(self, turn.log_ratio)
    for lane in range(LANES):
        turn.log_ratio[lane] = pickf(
            -(turn.log_ratio[lane] > HALF * IMPOSSIBLE), -turn.log_ratio[lane], IMPOSSIBLE)
    prepare(self, &turn.before)
    turn_one_sign(self)
    prepare(self, &after)
    for dose in range(self.doses):
        for k in range(self.count):
            log_hazard(<EventTime>self.events[k], dose, after.log_hazard[k])
            copy_lanes(after.log_hazard[k], turn.before.log_hazard[k])
        redraw_dose(self, dose, &turn.before, &after, turn.log_ratio)


cdef inline float settle_turn(Moves self, const Turn* turn) noexcept nogil:
    """With the sums up to date, take back the refused turns. Returns the mean chance of one."""
    cdef Lanes log_ratio, chance
    cdef int refused[LANES]
    cdef Py_ssize_t k, lane
    log_density(self, log_ratio)
    for lane in range(LANES):
        log_ratio[lane] += turn.log_ratio[lane]
        refused[lane] = not logf(lane_uniform(self.stream, lane)) < log_ratio[lane]
        chance[lane] = expf(minf(maxf(log_ratio[lane], <float>-30), ZERO))
    keep_accepted(refused, self.spare[0], self.z[0], self.patients)
    for k in range(self.count):
        keep_accepted(refused, turn.before.scale[k], (<EventTime>self.events[k]).scale, 1)
    return lane_sum(chance) / <int>LANES


cdef inline void turn_one_sign(Moves self) noexcept nogil:
    """Small steps can change the sign of a small scale, or of one that few events pin down. So an
    event is chosen in proportion to s²·(its number + ½), which the turn leaves as it was."""
    cdef Lanes weight[MOST_EVENTS]
    cdef Lanes mark
    cdef float* scale
    cdef float events
    cdef int chosen
    cdef Py_ssize_t k, lane
    fillf(mark, 0, LANES)
    for k in range(self.count):
        scale, events = (<EventTime>self.events[k]).scale, (<EventTime>self.events[k]).events
        for lane in range(LANES):
            weight[k][lane] = scale[lane] * scale[lane] * (events + HALF)
            mark[lane] += weight[k][lane]
    for lane in range(LANES):
        mark[lane] *= lane_uniform(self.stream, lane)
    for k in range(self.count):
        scale = (<EventTime>self.events[k]).scale
        for lane in range(LANES):
            chosen = (mark[lane] >= ZERO) & (mark[lane] < weight[k][lane])
            scale[lane] *= pickf(-chosen, -ONE, ONE)
            mark[lane] -= weight[k][lane]


cdef inline void log_hazard(EventTime event, int dose, floats out) noexcept nogil:
    cdef Py_ssize_t lane
    predict(event, dose, event.value[0], LANES, LANES, out)
    for lane in range(LANES):
        out[lane] += event.log_baseline[lane]


cdef inline void log_density(Moves self, floats out) noexcept nogil:
    """The terms of the log posterior that depend on z or on the signs."""
    cdef Py_ssize_t k, row, lane
    fillf(out, 0, LANES)
    for row in range(self.patients):
        for lane in range(LANES):
            out[lane] -= HALF * self.z[row][lane] * self.z[row][lane]
    for k in range(self.count):
        add_likelihood(<EventTime>self.events[k], out)


cdef inline void add_likelihood(EventTime event, floats out) noexcept nogil:
    """A sum near the greatest float is refused, as it is by the other moves."""
    cdef Lanes largest
    cdef float density
    cdef Py_ssize_t dose, lane
    copy_lanes(event.risk, largest)
    for dose in range(event.doses):
        for lane in range(LANES):
            largest[lane] = maxf(largest[lane], event.exposure[dose][lane])
    for lane in range(LANES):
        density = event.scale[lane] * event.at_events[lane] - (
            expf(event.log_baseline[lane]) * event.risk[lane])
        out[lane] += pickf(-(largest[lane] < <float>1e30), density, IMPOSSIBLE)
