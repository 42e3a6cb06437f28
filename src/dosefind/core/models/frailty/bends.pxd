# The frailty sampler's move of the response's quadratic term, with its hazards held.
#
# When the response's scale is large, the patients' z pin its coefficients down. The moves in
# shifts.pxd free the baseline and the slope. This one adds a multiple of a parabola in dose to
# every z, and takes it from the response's coefficients. The other events have no quadratic term,
# so their hazards change, but little: the parabola has no linear part over the patients.

from dosefind.core.mcmc.metropolis cimport Lanes, keep_accepted
from dosefind.core.mcmc.regression cimport log_prior
from dosefind.core.models.frailty.event_time cimport MOST_EVENTS, EventTime, add_risk
from dosefind.core.models.frailty.moves cimport Moves
from dosefind.core.numerics.maths cimport (
    HALF, IMPOSSIBLE, LANES, LOG2_E, ONE, TWO, ZERO, absf, expf, fillf, floats, logf, maxf, pickf,
    rough_exp2f, sqrtf,
)
from dosefind.core.numerics.streams cimport lane_uniform
from dosefind.core.trial.record cimport MAX_DOSES

cdef enum:
    LARGEST_BEND = 15  # of a log₂ exposure, in one move

cdef struct Bend:
    Lanes amount  # of the parabola
    Lanes slack  # how much log density the move may still lose
    Lanes log_baseline  # the response's, after the move
    Lanes beta[2]
    Lanes risk[MOST_EVENTS]
    Lanes exposure[MOST_EVENTS][MAX_DOSES]


cdef inline void measure_curve(Moves self, EventTime response) noexcept nogil:
    """With fewer than three doses tried there is no parabola, and its spread is left at 0."""
    cdef double mean = 0, moment = 0, size
    cdef int dose, tried = 0, k
    for dose in range(self.doses):
        size = self.record.treated[dose] * response.terms[dose][1]
        mean += size / max(self.patients, 1)
        moment += size * (response.terms[dose][0] - self.mean_dose)
        tried += self.record.treated[dose] > 0
    self.curve_spread = 0
    if tried < 3 or not self.dose_spread > 0:
        return
    self.curve_slope = moment / self.dose_spread
    self.curve_intercept = mean - self.curve_slope * self.mean_dose
    for dose in range(self.doses):
        self.curve[dose] = response.terms[dose][1] - (
            self.curve_intercept + self.curve_slope * response.terms[dose][0])
        self.curve_spread += self.record.treated[dose] * self.curve[dose] * self.curve[dose]
    for k in range(self.count):
        score_curve(self, <EventTime>self.events[k])


cdef inline void score_curve(Moves self, EventTime event) noexcept nogil:
    cdef int dose, row
    event.bend_score = 0
    for dose in range(self.doses):
        for row in range(self.first_row[dose], self.first_row[dose + 1]):
            event.bend_score += event.seen[row] * self.curve[dose]


cdef inline void bend_frailties(Moves self) noexcept nogil:
    cdef Bend bend
    cdef int accepted[LANES]
    cdef Py_ssize_t k, lane
    if not self.curve_spread > 0:
        return
    propose_bend(self, &bend)
    weigh_response(self, <EventTime>self.events[0], &bend)
    bend_event(self, <EventTime>self.events[0], 0, bend.beta[0], &bend)
    for k in range(1, self.count):
        bend_event(self, <EventTime>self.events[k], k, (<EventTime>self.events[k]).value[0], &bend)
        weigh_other(<EventTime>self.events[k], k, &bend)
    for lane in range(LANES):
        accepted[lane] = bend.slack[lane] > ZERO
        bend.amount[lane] = pickf(-accepted[lane], bend.amount[lane], ZERO)
    keep_accepted(accepted, bend.beta[0], (<EventTime>self.events[0]).value[0], 2)
    keep_accepted(accepted, bend.log_baseline, (<EventTime>self.events[0]).log_baseline, 1)
    for k in range(self.count):
        keep_sums(<EventTime>self.events[k], k, accepted, &bend)
    move_patients(self, bend.amount)


cdef inline void propose_bend(Moves self, Bend* bend) noexcept nogil:
    """Where the other events hold z less than its prior does, the z's own parabola is turned over.
    Elsewhere the step is 0.8 to 2.4 standard deviations, either way."""
    cdef Lanes moment, precision, length
    cdef float spread = self.curve_spread, step
    cdef Py_ssize_t dose, k, lane
    fillf(moment, 0, LANES)
    for dose in range(self.doses):
        for lane in range(LANES):
            moment[lane] += self.curve[dose] * self.sums[dose][lane]
    fillf(precision, 1, LANES)
    for k in range(1, self.count):
        add_precision(<EventTime>self.events[k], self.patients, precision)
    for lane in range(LANES):
        length[lane] = TWO * lane_uniform(self.stream, lane) - ONE
        bend.slack[lane] = -logf(lane_uniform(self.stream, lane))
    for lane in range(LANES):
        step = <float>1.6 * (length[lane] + pickf(-(length[lane] < ZERO), -HALF, HALF))
        step = pickf(-(precision[lane] < TWO), -TWO * moment[lane] / spread,
                     step / sqrtf(precision[lane] * spread))
        bend.amount[lane] = step
        bend.slack[lane] -= step * (moment[lane] + HALF * step * spread)


cdef inline void add_precision(EventTime event, int patients, floats precision) noexcept nogil:
    cdef float share = event.events / patients
    cdef Py_ssize_t lane
    for lane in range(LANES):
        precision[lane] += share * event.scale[lane] * event.scale[lane]


cdef inline void weigh_response(Moves self, EventTime response, Bend* bend) noexcept nogil:
    """Its new coefficients, of which only the priors matter."""
    cdef Lanes old, new
    cdef float change, intercept = self.curve_intercept, slope = self.curve_slope
    cdef Py_ssize_t lane
    for lane in range(LANES):
        change = response.scale[lane] * bend.amount[lane]
        bend.log_baseline[lane] = response.log_baseline[lane] + change * intercept
        bend.beta[0][lane] = response.value[0][lane] + change * slope
        bend.beta[1][lane] = response.value[1][lane] - change
    log_prior(response, response.value[0], old)
    log_prior(response, bend.beta[0], new)
    for lane in range(LANES):
        change = response.prior_shape * (bend.log_baseline[lane] - response.log_baseline[lane])
        change -= response.prior_rate * (
            expf(bend.log_baseline[lane]) - expf(response.log_baseline[lane]))
        bend.slack[lane] += change + (new[lane] - old[lane])


cdef inline void bend_event(
    Moves self, EventTime event, Py_ssize_t k, const float* beta, Bend* bend
) noexcept nogil:
    """A move that could take an exposure or a risk out of range is refused."""
    cdef Lanes slope
    cdef float steepest = 0, curve
    cdef int in_range
    cdef Py_ssize_t dose, lane
    for lane in range(LANES):
        slope[lane] = LOG2_E * event.scale[lane] * bend.amount[lane]
    for dose in range(self.doses):
        curve = self.curve[dose]
        steepest = maxf(steepest, absf(curve))
        for lane in range(LANES):
            bend.exposure[k][dose][lane] = event.exposure[dose][lane] * rough_exp2f(
                slope[lane] * curve)
    add_risk(event, beta, bend.exposure[k], bend.risk[k])
    for lane in range(LANES):
        in_range = (absf(slope[lane]) * steepest < <float>LARGEST_BEND) & (
            bend.risk[k][lane] < <float>1e30)
        bend.slack[lane] += pickf(-in_range, ZERO, IMPOSSIBLE)


cdef inline void weigh_other(EventTime event, Py_ssize_t k, Bend* bend) noexcept nogil:
    cdef Py_ssize_t lane
    for lane in range(LANES):
        bend.slack[lane] += event.scale[lane] * bend.amount[lane] * event.bend_score - (
            expf(event.log_baseline[lane]) * (bend.risk[k][lane] - event.risk[lane]))


cdef inline void keep_sums(
    EventTime event, Py_ssize_t k, const int* accepted, const Bend* bend
) noexcept nogil:
    cdef Py_ssize_t lane
    for lane in range(LANES):
        event.at_events[lane] += bend.amount[lane] * event.bend_score
    keep_accepted(accepted, bend.risk[k], event.risk, 1)
    keep_accepted(accepted, bend.exposure[k][0], event.exposure[0], event.doses)


cdef inline void move_patients(Moves self, const float* amount) noexcept nogil:
    cdef Lanes shift
    cdef float patients
    cdef Py_ssize_t dose, row, lane
    for dose in range(self.doses):
        patients = self.record.treated[dose]
        for lane in range(LANES):
            shift[lane] = amount[lane] * self.curve[dose]
            self.sums[dose][lane] += patients * shift[lane]
        for row in range(self.first_row[dose], self.first_row[dose + 1]):
            for lane in range(LANES):
                self.z[row][lane] += shift[lane]
