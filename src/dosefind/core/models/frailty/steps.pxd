# The frailty sampler's step of each patient's z, with all else held.
#
# Patients with the same events take steps of the same length, so a step multiplies each exposure
# by a factor that is worked out once for them all. Each z keeps its heading until a step is refused
# (Gustafson 1998). A step spends an exponential slack or adds to it, which leaves it exponential
# (Creutz 1983), so one slack is passed along a dose's patients in place of a draw for each.

from dosefind.core.models.frailty.event_time cimport MOST_EVENTS, EventTime, baselines, hazards
from dosefind.core.models.frailty.moves cimport Moves, expose
from dosefind.core.numerics.maths cimport (
    HALF, LANES, LOG2_E, ONE, ZERO, absf, clampf, fillf, floats, logf, maxf, minf,
    negativef, pickf, rough_exp2f, sqrtf,
)
from dosefind.core.mcmc.regression cimport copy_lanes
from dosefind.core.numerics.streams cimport lane_uniform
from dosefind.core.mcmc.metropolis cimport Lanes

cdef enum:
    LARGEST_RISE = 40  # of a log₂ hazard, in one step: keeps exposures within range
    LARGEST_CARRIED = 20  # beyond this scale an exposure may underflow, and could never recover
    MOST_SLACK = 20  # only a chain that is far from the posterior gains more

cdef struct PatternStep:
    Lanes width
    Lanes pull  # the sum of s over the pattern's events
    Lanes up[MOST_EVENTS]  # the factor of each exposure
    Lanes down[MOST_EVENTS]

cdef struct Steps:
    PatternStep by_pattern[1 << MOST_EVENTS]
    Lanes slope[MOST_EVENTS]  # s·log₂(e)

cdef struct DoseStep:
    Lanes hazard[MOST_EVENTS]  # at z = 0
    Lanes shifted[MOST_EVENTS]  # the factor of the carried exposures
    int is_renewed[MOST_EVENTS][LANES]
    Lanes exposure[MOST_EVENTS]  # the sum, after the step


cdef inline void step_frailties(Moves self) noexcept nogil:
    cdef Steps steps
    cdef DoseStep at
    cdef Lanes baseline[MOST_EVENTS]
    cdef Lanes ratio[MOST_EVENTS]
    cdef Lanes risk[MOST_EVENTS]
    cdef Py_ssize_t dose, k, lane
    plan_steps(self, &steps)
    for k in range(self.count):
        baselines(<EventTime>self.events[k], baseline[k])
        fillf(risk[k], 0, LANES)
        take_renewed(self, <EventTime>self.events[k], k, at.is_renewed[k])
    for dose in range(self.doses):
        for k in range(self.count):
            hazards(<EventTime>self.events[k], dose, baseline[k], ratio[k], at.hazard[k])
            for lane in range(LANES):
                at.shifted[k][lane] = (<EventTime>self.events[k]).exposure[dose][lane] / maxf(
                    self.carried_sums[dose * MOST_EVENTS + k][lane], <float>1e-37)
        if self.count == 2:  # with a constant count, the compiler unrolls the loops over events
            step_rows(self, 2, dose, &steps, &at, self.z[0], self.heading[0], self.carried[0])
        else:
            step_rows(self, 3, dose, &steps, &at, self.z[0], self.heading[0], self.carried[0])
        for k in range(self.count):
            copy_lanes(at.exposure[k], (<EventTime>self.events[k]).exposure[dose])
            copy_lanes(at.exposure[k], self.carried_sums[dose * MOST_EVENTS + k])
            for lane in range(LANES):
                risk[k][lane] += at.exposure[k][lane] * ratio[k][lane]
    for k in range(self.count):
        copy_lanes(risk[k], (<EventTime>self.events[k]).risk)


cdef inline void take_renewed(
    Moves self, EventTime event, Py_ssize_t k, int* is_renewed
) noexcept nogil:
    """Which chains' exposures are to be read from `renewed`: all, if a scale is too large."""
    cdef int steep = 0
    cdef Py_ssize_t dose, lane
    for lane in range(LANES):
        steep |= -(absf(event.scale[lane]) > <float>LARGEST_CARRIED)
    for lane in range(LANES):
        is_renewed[lane], self.is_renewed[k][lane] = self.is_renewed[k][lane] | steep, 0
    if steep:
        for dose in range(self.doses):
            expose(self, dose, event.time, event.scale, self.renewed[k], event.exposure[dose])


cdef inline void plan_steps(Moves self, Steps* steps) noexcept nogil:
    cdef Lanes size, steepest
    cdef Py_ssize_t k, pattern, lane
    for lane in range(LANES):  # a step is 0.95 to 1.6 standard deviations long
        size[lane] = <float>0.95 + <float>0.65 * lane_uniform(self.stream, lane)
        steepest[lane] = ONE
    for k in range(self.count):
        for lane in range(LANES):
            steps.slope[k][lane] = LOG2_E * (<EventTime>self.events[k]).scale[lane]
            steepest[lane] = maxf(steepest[lane], absf(steps.slope[k][lane]))
    for pattern in range(1 << self.count):
        if self.patterns >> pattern & 1:
            plan_width(self, pattern, size, steepest, &steps.by_pattern[pattern])
    for pattern in range(1 << self.count):
        if self.patterns >> pattern & 1:
            plan_factors(self, steps.slope, &steps.by_pattern[pattern])


cdef inline void plan_width(
    Moves self, Py_ssize_t pattern, const float* size, const float* steepest, PatternStep* step
) noexcept nogil:
    """Each event that a patient has had pins z down to about 1/s, and pulls it up by s.

    So z's precision is taken as 1.3 + 0.8·Σs²: the prior's 1 and a little for the exposure, and
    most of s² for each event. The two figures affect only how well the chains mix.
    """
    cdef Lanes pull, precision
    cdef float scale
    cdef Py_ssize_t k, lane
    fillf(pull, 0, LANES)
    fillf(precision, 1.3, LANES)
    for k in range(self.count):
        if pattern >> k & 1:
            for lane in range(LANES):
                scale = (<EventTime>self.events[k]).scale[lane]
                pull[lane] += scale
                precision[lane] += <float>0.8 * scale * scale
    for lane in range(LANES):
        step.pull[lane] = pull[lane]
        step.width[lane] = minf(
            size[lane] / sqrtf(precision[lane]), <float>LARGEST_RISE / steepest[lane])


cdef inline void plan_factors(Moves self, const Lanes* slope, PatternStep* step) noexcept nogil:
    cdef float factor
    cdef Py_ssize_t k, lane
    for k in range(self.count):
        for lane in range(LANES):
            factor = rough_exp2f(slope[k][lane] * step.width[lane])
            step.up[k][lane], step.down[k][lane] = factor, ONE / factor


cdef inline void step_rows(
    Moves self, Py_ssize_t count, Py_ssize_t dose, const Steps* steps, DoseStep* at, floats z,
    floats heading, floats carried
) noexcept nogil:
    cdef const float* renewed = self.renewed[0]
    cdef const PatternStep* step
    cdef Lanes slack
    cdef Lanes total[MOST_EVENTS]
    cdef float old[MOST_EVENTS]
    cdef float new[MOST_EVENTS]
    cdef float length, left
    cdef int accepted
    cdef Py_ssize_t row, k, lane, i, j
    for lane in range(LANES):
        slack[lane] = -logf(lane_uniform(self.stream, lane))
    for k in range(count):
        fillf(total[k], 0, LANES)
    for row in range(self.first_row[dose], self.first_row[dose + 1]):
        step = &steps.by_pattern[self.pattern[row]]
        for lane in range(LANES):
            i = row * LANES + lane
            length = heading[i] * step.width[lane]
            left = length * (step.pull[lane] - z[i] - HALF * length)
            for k in range(count):
                j = (row * MOST_EVENTS + k) * LANES + lane
                old[k] = pickf(at.is_renewed[k][lane], renewed[j], carried[j] * at.shifted[k][lane])
                new[k] = old[k] * pickf(negativef(heading[i]), step.down[k][lane], step.up[k][lane])
                left -= at.hazard[k][lane] * (new[k] - old[k])
            left += slack[lane]
            accepted = -(left > ZERO)
            slack[lane] = pickf(accepted, clampf(left, <float>MOST_SLACK), slack[lane])
            z[i] += pickf(accepted, length, ZERO)
            heading[i] = pickf(accepted, heading[i], -heading[i])
            for k in range(count):
                j = (row * MOST_EVENTS + k) * LANES + lane
                carried[j] = pickf(accepted, new[k], old[k])
                total[k][lane] += pickf(accepted, new[k], old[k])
    for k in range(count):
        copy_lanes(total[k], at.exposure[k])
