# The frailty sampler's moves that hold every patient's hazards, so that only the priors matter.
#
#     turn_line  turn over the least-squares line of z on dose, against each λ and slope
#     turn_sd    reflect σ given θ = σ·z, which rescales z against every s
#
# Neither changes what the other reads, so one pass over the patients applies both.

from dosefind.core.models.frailty.event_time cimport EventTime
from dosefind.core.models.frailty.moves cimport LARGEST_SD, Moves
from dosefind.core.mcmc.gamma_moves cimport reflect_log_gamma
from dosefind.core.numerics.maths cimport (
    HALF, IMPOSSIBLE, LANES, LOG2_E, ONE, TWO, ZERO, absf, expf, fillf, floats, logf, maxf, pickf,
    rough_exp2f,
)
from dosefind.core.numerics.streams cimport lane_uniform
from dosefind.core.mcmc.metropolis cimport Lanes

cdef enum:
    LARGEST_SHIFT = 10  # of a log hazard, in one move: keeps exposures within range

cdef struct Shift:  # z becomes (z + intercept + slope·Z)·factor
    Lanes intercept, slope, factor


cdef inline void shift_and_rescale(Moves self) noexcept nogil:
    cdef Shift move
    cdef Py_ssize_t k
    turn_sd(self, move.factor)
    turn_line(self, &move)
    for k in range(self.count):
        move_sums(<EventTime>self.events[k], &move)
    apply_move(self, <EventTime>self.events[0], &move)


cdef inline void turn_sd(Moves self, floats factor) noexcept nogil:
    """With shape a and scale b, (b + Σθ²/2)/σ² is gamma with the shape a + n/2."""
    cdef const float* sd = (<EventTime>self.events[self.anchor]).scale
    cdef float shape = self.variance_shape + HALF * <float>self.patients
    cdef Lanes old, new, squares
    cdef Py_ssize_t row, lane
    fillf(squares, 0, LANES)
    for row in range(self.patients):
        for lane in range(LANES):
            squares[lane] += self.z[row][lane] * self.z[row][lane]
    for lane in range(LANES):
        old[lane] = logf(self.variance_scale / (sd[lane] * sd[lane]) + HALF * squares[lane])
        new[lane] = old[lane]
    reflect_log_gamma(self.stream, shape, new)
    for lane in range(LANES):
        factor[lane] = expf(HALF * (new[lane] - old[lane]))
        factor[lane] = pickf(
            -(absf(sd[lane]) < <float>LARGEST_SD * factor[lane]), factor[lane], ONE)


cdef inline void turn_line(Moves self, Shift* move) noexcept nogil:
    """The prior of z is unchanged, so those of the baselines and slopes decide."""
    cdef Lanes total, moment, slack
    # With everyone on one dose the spread is only rounding error, and there is no slope to turn.
    cdef bint sloped = self.dose_spread > 1e-6 * self.mean_dose * self.mean_dose
    cdef float per_patient = -TWO / <float>max(self.patients, 1)
    cdef float per_spread = -TWO / self.dose_spread if sloped else 0, distance
    cdef Py_ssize_t dose, k, lane
    fillf(total, 0, LANES)
    fillf(moment, 0, LANES)
    for dose in range(self.doses):
        distance = (<EventTime>self.events[0]).terms[dose][0] - self.mean_dose
        for lane in range(LANES):
            total[lane] += self.sums[dose][lane]
            moment[lane] += distance * self.sums[dose][lane]
    for lane in range(LANES):  # one move in five has no tilt, lest the slopes refuse every shift
        move.slope[lane] = pickf(
            -(lane_uniform(self.stream, lane) < <float>0.8), per_spread * moment[lane], ZERO)
        move.intercept[lane] = per_patient * total[lane] - self.mean_dose * move.slope[lane]
        slack[lane] = -logf(lane_uniform(self.stream, lane))
    for k in range(self.count):
        weigh_shift(<EventTime>self.events[k], move, slack)
    for lane in range(LANES):
        move.intercept[lane] = pickf(-(slack[lane] > ZERO), move.intercept[lane], ZERO)
        move.slope[lane] = pickf(-(slack[lane] > ZERO), move.slope[lane], ZERO)


cdef inline void weigh_shift(EventTime event, const Shift* move, floats slack) noexcept nogil:
    cdef float bottom = event.terms[0][0], top = event.terms[max(event.doses - 1, 0)][0]
    cdef float lowest = event.lowest[0], step, tilt, new, change, baseline
    cdef Py_ssize_t lane
    for lane in range(LANES):
        step, tilt = event.scale[lane] * move.intercept[lane], event.scale[lane] * move.slope[lane]
        new, baseline = event.value[0][lane] - tilt, event.log_baseline[lane]
        change = event.precision[0] * tilt * (new + HALF * tilt - event.mean[0])
        change -= event.prior_shape * step + event.prior_rate * (
            expf(baseline - step) - expf(baseline))
        step = maxf(absf(step), maxf(absf(step + tilt * bottom), absf(step + tilt * top)))
        slack[lane] += pickf(-((new >= lowest) & (step < <float>LARGEST_SHIFT)), change, IMPOSSIBLE)


cdef inline void move_sums(EventTime event, const Shift* move) noexcept nogil:
    cdef Lanes step, tilt
    cdef float events = event.events, score = event.score[0], amount
    cdef Py_ssize_t dose, lane
    for lane in range(LANES):
        step[lane] = LOG2_E * event.scale[lane] * move.intercept[lane]
        tilt[lane] = LOG2_E * event.scale[lane] * move.slope[lane]
    for lane in range(LANES):
        event.at_events[lane] = move.factor[lane] * (
            event.at_events[lane] + (events * move.intercept[lane] + score * move.slope[lane]))
    for lane in range(LANES):
        event.risk[lane] *= rough_exp2f(step[lane])
    for dose in range(event.doses):
        amount = event.terms[dose][0]
        for lane in range(LANES):
            event.exposure[dose][lane] *= rough_exp2f(step[lane] + tilt[lane] * amount)


cdef inline void apply_move(Moves self, EventTime any_event, const Shift* move) noexcept nogil:
    cdef Lanes shift
    cdef float amount, patients
    cdef Py_ssize_t k, dose, row, lane
    for k in range(self.count):
        move_parameters(move, (<EventTime>self.events[k]).log_baseline,
                        (<EventTime>self.events[k]).value[0], (<EventTime>self.events[k]).scale)
    for dose in range(self.doses):
        amount, patients = any_event.terms[dose][0], self.record.treated[dose]
        for lane in range(LANES):
            shift[lane] = move.intercept[lane] + move.slope[lane] * amount
            self.sums[dose][lane] = move.factor[lane] * (
                self.sums[dose][lane] + patients * shift[lane])
        for row in range(self.first_row[dose], self.first_row[dose + 1]):
            for lane in range(LANES):
                self.z[row][lane] = move.factor[lane] * (self.z[row][lane] + shift[lane])


cdef inline void move_parameters(
    const Shift* move, floats log_baseline, floats slope, floats scale
) noexcept nogil:
    cdef Py_ssize_t lane
    for lane in range(LANES):
        log_baseline[lane] -= scale[lane] * move.intercept[lane]
        slope[lane] -= scale[lane] * move.slope[lane]
        scale[lane] /= move.factor[lane]
