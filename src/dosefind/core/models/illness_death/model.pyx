# build: vectorised
"""The illness-death model of Helman (2023): its likelihood and transition probabilities.

With the skeleton value x of the dose that the patient is on, and g(t) = α·t^(α−1):

    h1 = λ1·x·g(t)              first reduction or interruption      (2.7, 2.13)
    h2 = λ2·x·g(t)              DLT                                  (2.8)
    h3 = λ2·x^exp(β1)·g(t)      DLT after the first event            (2.9, 2.15)
    h4 = λ1·x^exp(β1+β2)·g(t)   second event                         (B.8)
    h5 = λ2·x^exp(β1+β2)·g(t)   DLT after it                         (B.9)

On the clock t^α the hazards are constant, so the chance of a path through states with total
hazards u, v, w is its hazards' product times a divided difference of e^−x at u, v, w.
"""

from dosefind.core.numerics.maths cimport (
    HALF, ONE, ZERO, absf, exp, expf, fillf, log, logf, maxf, minf,
)
from dosefind.core.numerics.memory cimport address
from dosefind.core.trial.record cimport DLT, INTERRUPTION, NEVER, REDUCTION, Patient

import numpy as np

cdef float START = -1e4  # log 0
cdef double SAME_DAY = 1e-3  # of the window: an event at time 0 would have an unbounded density
cdef double EARLIEST = 1e-8  # of the window: the floor of any other time


cdef inline float two_states(float u, float v) noexcept nogil:
    """(e^−u − e^−v) / (v − u), and its limit where they meet.

    Here and in `three_states`, a series takes over within 0.05, where the difference would cancel.
    """
    cdef float gap = absf(u - v), ratio = (ONE - expf(-gap)) / maxf(gap, <float>0.05)
    cdef float series = ONE - gap * (HALF - gap * <float>(1 / 6.0))
    return expf(-minf(u, v)) * (ratio if gap > <float>0.05 else series)


cdef inline float three_states(float u, float v, float w) noexcept nogil:
    cdef float low = minf(minf(u, v), w), high = maxf(maxf(u, v), w)
    cdef float middle = maxf(minf(u, v), minf(maxf(u, v), w))
    cdef float apart = (two_states(low, middle) - two_states(middle, high)) / maxf(
        high - low, <float>0.05)
    cdef float together = HALF * expf((u + v + w) * <float>(-1 / 3.0))
    return apart if high - low > <float>0.05 else together


cdef inline float window_power(float log_window, float alpha) noexcept nogil:
    """window^α, capped so that its products stay finite floats."""
    return expf(minf(alpha * log_window, <float>30))


cdef class Transitions(Owner):
    def __init__(self, scale, first, second, spans, double window, int capacity=1):
        """`scale` starts two levels below the lowest dose. `first` and `second` are events."""
        self.doses, self.second = len(scale) - 2, NO_EVENT if second is None else second
        self.reductions, self.interruptions = REDUCTION in first, INTERRUPTION in first
        self.log_window, self.reduction_share = log(window), self.reductions / float(len(first))
        for index, x in enumerate(scale):
            self.log_x[index] = log(x)
        self.log_span = [log(span) for span in spans]
        for state in range(3):
            self.spells[state] = <Spell*>self.allocate(capacity, sizeof(Spell))

    def probabilities(self, int event, draws):
        """[draw, dose] from [α, λ1, λ2, β1, β1 + β2] by draw."""
        values = np.array(draws, np.float32, order="C").reshape(PARAMETERS, -1)
        out = np.zeros((self.doses, values.shape[1]), np.float32)
        for dose in range(self.doses):
            self.probability(event, dose, <float*>address(values), values.shape[1], values.shape[1],
                             <float*>address(out[dose]))
        return out.T.astype(np.float64)

    cdef void read(self, Record record) noexcept nogil:
        cdef const Patient* patient
        cdef double first, second, end
        cdef float left, right
        cdef int i, state, dose, reduced = 0, interrupted = 0
        cdef bint reduction
        self.first_rate_events = self.dlts = 0
        self.log_times = self.log_doses[0] = self.log_doses[1] = 0
        self.spell_count[0] = self.spell_count[1] = self.spell_count[2] = 0
        for i in range(record.size):
            patient = &record.patients[i]
            if not patient.analysed:
                continue
            end, dose = min(patient.follow_up, patient.time[DLT]), patient.dose + 2
            first = patient.time[REDUCTION] if self.reductions else NEVER
            reduction = first < NEVER
            if self.interruptions and patient.time[INTERRUPTION] < first:
                first, reduction = patient.time[INTERRUPTION], False
            second = patient.time[self.second] if self.second != NO_EVENT else NEVER
            # A reduction that no interruption preceded counts as both at once.
            first, state, left = min(first, second), 0, START
            while state < 2 and (second if state else first) <= end:
                right = max(left, log_time(second if state else first, record.horizon))
                add_spell(self, state, left, right, dose)
                self.first_rate_events += 1
                self.log_times += right
                if state:
                    self.log_doses[1] += self.log_x[dose]
                elif reduction:
                    reduced += 1
                else:
                    interrupted += 1
                if state == 1 or reduction:  # a second event is always a reduction
                    dose -= 1
                state, left = state + 1, right
            if end > 0 or patient.time[DLT] <= end:
                right = max(left, log_time(end, record.horizon))
                add_spell(self, state, left, right, dose)
                if patient.time[DLT] <= end:
                    self.dlts += 1
                    self.log_times += right
                    if state:
                        self.log_doses[state - 1] += self.log_x[dose]
        if self.reductions and self.interruptions:  # the mean under a uniform prior
            self.reduction_share = (reduced + 1.0) / (reduced + interrupted + 2.0)

    cdef double log_likelihood(self, double alpha, double total1, double total2, double beta1,
                               double beta12) noexcept nogil:
        cdef double once = exp(beta1), twice = exp(beta12), x, hazard
        cdef double total = (
            (self.first_rate_events + self.dlts) * log(alpha) + alpha * self.log_times
            + self.first_rate_events * log(total1) + self.dlts * log(total2)
            + once * self.log_doses[0] + twice * self.log_doses[1])
        cdef const Spell* spell
        cdef int state, i
        for state in range(3):
            for i in range(self.spell_count[state]):
                spell = &self.spells[state][i]
                x = self.log_x[spell.dose]
                if state == 0:
                    hazard = (total1 + total2) * exp(x)
                else:
                    hazard = total2 * exp(x * (once if state == 1 else twice))
                if state == 1 and self.second != NO_EVENT:
                    hazard += total1 * exp(x * twice)
                total -= hazard * (exp(alpha * spell.end) - exp(alpha * spell.start))
        return total

    cdef void probability(self, int event, int dose, const float* draws, int stride, int count,
                          floats out) noexcept nogil:
        cdef const float* alpha = draws + ALPHA * stride
        cdef const float* lambda1 = draws + LAMBDA1 * stride
        cdef const float* lambda2 = draws + LAMBDA2 * stride
        cdef const float* beta1 = draws + BETA1 * stride
        cdef const float* beta12 = draws + BETA12 * stride
        cdef float log_window = self.log_window + self.log_span[event]
        cdef float x = expf(self.log_x[dose + 2]), share, after, later
        cdef float u, first, healthy, onward, leaving, last
        cdef int i, steps
        if event != DLT and event != self.second:
            share = self.reduction_share if event == REDUCTION else ONE - self.reduction_share
            for i in range(count):
                u = x * window_power(log_window, alpha[i])
                out[i] = share * u * lambda1[i] * two_states(u * (lambda1[i] + lambda2[i]), ZERO)
            return
        fillf(out, 0, count)
        for steps in range(2):  # the first event is an interruption, or a reduction
            share = self.reduction_share if steps else ONE - self.reduction_share
            after, later = self.log_x[dose + 2 - steps], self.log_x[dose + 1 - steps]
            if share > 0 and self.second == NO_EVENT:
                for i in range(count):
                    u = window_power(log_window, alpha[i])
                    first, healthy = u * x * lambda1[i], u * x * (lambda1[i] + lambda2[i])
                    leaving = u * lambda2[i] * expf(after * expf(beta1[i]))
                    out[i] += share * maxf(
                        ONE - expf(-healthy) - first * two_states(healthy, leaving), ZERO)
            elif share > 0:
                for i in range(count):
                    u = window_power(log_window, alpha[i])
                    first, healthy = u * x * lambda1[i], u * x * (lambda1[i] + lambda2[i])
                    onward = u * lambda1[i] * expf(after * expf(beta12[i]))
                    leaving = onward + u * lambda2[i] * expf(after * expf(beta1[i]))
                    last = u * lambda2[i] * expf(later * expf(beta12[i])) if event == DLT else ZERO
                    last = first * onward * three_states(healthy, leaving, last)
                    u = ONE - expf(-healthy) - first * two_states(healthy, leaving) - last
                    out[i] += share * minf(maxf(u if event == DLT else last, ZERO), ONE)


cdef inline float log_time(double time, double window) noexcept nogil:
    if time >= window:
        return 0
    return logf(max(time / window, EARLIEST) if time > 0 else SAME_DAY)


cdef inline void add_spell(
    Transitions model, int state, float start, float end, int dose
) noexcept nogil:
    model.spells[state][model.spell_count[state]] = Spell(start, end, dose)
    model.spell_count[state] += 1
