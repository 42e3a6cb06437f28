# build: vectorised
"""The model of the tolerability design: its likelihood, and each event's probability.

The doses are in one of several orders, and a dose's position x is its place in that order, less a
constant. For a patient who starts there, event k, whose window is W_k, has the cumulative hazard

    H_k(t) = Λ_k · exp(s_k·x) · (t / W_k)^α,        s_k > 0.

A DLT ends follow-up. A first reduction or interruption does not: it moves the DLT hazard a share
ρ of the way to that of position x − 1, and opens the risk of a second event if there is one. So a
dose's DLT hazard never falls below that of the dose before it, and the risk rises along the order.

On the clock t^α all hazards are constant. With d and d' the DLT's before and after the first
event, r the first events' together, q the second's, and A = exp(−r − d):

    P(first event k) = r_k·(1 − A) / (r + d)
    P(DLT)           = 1 − A − r·(exp(−d') − A) / (r + d − d')
    P(second event)  = q / (q + d') · [P(first event) − r·(exp(−q − d') − A) / (r + d − q − d')]
"""

from dosefind.core.mcmc.pool cimport take
from dosefind.core.numerics.maths cimport (
    LANES, LOG2_E, ONE, ZERO, absf, expf, fillf, log, logf, maxf, minf, rough_exp2f,
)
from dosefind.core.numerics.memory cimport address
from dosefind.core.trial.record cimport DLT, NEVER, Patient

import numpy as np

cdef double SAME_DAY = 1e-3  # of the window: an event at time 0 would have an unbounded density
cdef double EARLIEST = 1e-8  # of the window: the floor of any other time
cdef float LEAST_HAZARD = 1e-34, MOST_HAZARD = 1e34  # so that their sums and ratios are finite


cdef class Hazards(Owner):
    def __init__(self, events, bint has_second, position, orders, spans, int capacity=1):
        """`events` and `spans` are by hazard, and `position` by place. Orders list levels."""
        self.doses, self.count, self.has_second = len(position), len(events), has_second
        for k in range(self.count):
            self.event[k], self.log_span[k] = events[k], log(spans[k])
        self.orders = len(orders)
        self.dose_at = self.copy_ints(np.array(orders) - 1, self.orders * self.doses)
        self.position_of = self.new_floats(self.doses * self.orders)
        for place in range(self.doses):
            self.position[place] = position[place]
            for order, levels in enumerate(orders):
                self.position_of[(levels[place] - 1) * self.orders + order] = position[place]
        self.positions = self.new_floats(MOST_HAZARDS * self.orders)
        self.terms = <Term*>self.allocate(3 * capacity, sizeof(Term))
        self.sums = self.new_floats(self.doses * SUMS * WRAPPED)

    def probabilities(self, shape, relief, slopes, log_rates):
        """[hazard, draw, place], from parameters as [draw] and as [hazard, draw]."""
        cdef int count = len(shape), stride = (count + BLOCK - 1) // BLOCK * BLOCK, place, block
        draws = np.zeros((ROWS, stride), np.float32)
        draws[SHAPE, :count], draws[RELIEF, :count] = shape, relief
        draws[SLOPE:SLOPE + self.count, :count] = slopes
        draws[RATE:RATE + self.count, :count] = log_rates
        out = np.zeros((self.doses, stride // BLOCK, self.count, BLOCK), np.float32)
        cdef const float* values = <float*>address(draws)
        cdef float* risks = <float*>address(out)
        cdef Ladder ladder
        for place in range(self.doses):
            for block in range(stride // BLOCK):
                self.set_ladder(place, values + block * BLOCK, stride, &ladder)
                self.risks(&ladder, risks)
                risks += self.count * BLOCK
        by_hazard = out.transpose(2, 1, 3, 0).reshape(self.count, stride, self.doses)
        return by_hazard[:, :count].astype(np.float64)

    cdef void read(self, Record record) noexcept nogil:
        cdef int i
        self.term_count = 0
        self.relieved = self.log_times = 0
        fillf(self.events, 0, MOST_HAZARDS)
        fillf(self.positions, 0, MOST_HAZARDS * self.orders)
        fillf(self.whole, 0, self.doses * SUMS)
        for i in range(self.doses):
            self.patients[i] = self.changed[i] = 0
        for i in range(record.size):
            if record.patients[i].analysed:
                read_patient(self, &record.patients[i], record.horizon)

    cdef void set_shapes(self, const float* shapes, int count) noexcept nogil:
        cdef float events = 0, log_times = self.log_times
        cdef int dose, k
        cdef Py_ssize_t i
        for dose in range(self.doses):
            for k in range(dose * SUMS, (dose + 1) * SUMS):
                fillf(self.sums + k * WRAPPED, self.whole[k], count)
        for k in range(self.term_count):
            add_power(self.sums + self.terms[k].total * WRAPPED, shapes, self.terms[k].log2_time,
                      count)
        for dose in range(self.doses):
            if self.changed[dose]:
                split_at_first(self.sums + dose * SUMS * WRAPPED, count)
        for k in range(self.count):
            events += self.events[k]
        for i in range(count):
            self.of_shape[i] = events * logf(shapes[i]) + log_times * shapes[i]

    cdef void likelihood(self, const Places* places, int sweeps, Block* block) noexcept nogil:
        cdef float relieved = self.relieved, log_span
        cdef Py_ssize_t i, k, count = sweeps * LANES
        if self.orders == 1:
            sum_one_order(self, places, sweeps, block)
        else:
            sum_any_order(self, places, count, block)
        if relieved:
            for i in range(count):
                block.log_weight[i] -= relieved * block.value[SLOPE][i] * block.value[RELIEF][i]
        for k in range(self.count):
            log_span = self.log_span[k]
            if log_span:
                for i in range(count):
                    block.log_factor[k][i] -= log_span * block.value[SHAPE][i]

    cdef void set_ladder(
        self, int place, const float* draws, int stride, Ladder* ladder
    ) noexcept nogil:
        cdef const float* shape = draws + SHAPE * stride
        cdef const float* relief = draws + RELIEF * stride
        cdef const float* slope
        cdef const float* rate
        cdef float x = self.position[place], log_span
        cdef Py_ssize_t i, k
        for k in range(self.count):
            slope, rate = draws + (SLOPE + k) * stride, draws + (RATE + k) * stride
            log_span = self.log_span[k]
            for i in range(BLOCK):
                ladder.hazard[k][i] = rough_expf(rate[i] + slope[i] * x)
                ladder.growth[k][i] = rough_expf(slope[i])
            if log_span:
                for i in range(BLOCK):
                    ladder.shorter[k][i] = rough_expf(shape[i] * log_span)
                    ladder.hazard[k][i] = minf(
                        ladder.hazard[k][i] / ladder.shorter[k][i], MOST_HAZARD)
        slope = draws + SLOPE * stride
        for i in range(BLOCK):
            ladder.relief[i] = rough_exp2f(-LOG2_E * slope[i] * relief[i])

    cdef void climb(self, Ladder* ladder, int places) noexcept nogil:
        cdef Py_ssize_t i, k, _
        for k in range(self.count):
            for _ in range(places):
                for i in range(BLOCK):
                    ladder.hazard[k][i] = minf(
                        ladder.hazard[k][i] * ladder.growth[k][i], MOST_HAZARD)
            for _ in range(-places):
                for i in range(BLOCK):
                    ladder.hazard[k][i] = maxf(
                        ladder.hazard[k][i] / ladder.growth[k][i], LEAST_HAZARD)

    cdef void risks(self, const Ladder* ladder, floats out) noexcept nogil:
        cdef float scaled[MOST_HAZARDS * BLOCK]
        cdef float both[BLOCK]  # of two first events
        cdef float untouched[BLOCK]  # A
        cdef const float* hazard = NULL  # [hazard, BLOCK], over the window of event k
        cdef const float* first = NULL  # r
        cdef float r, d, after, second, passed  # `after` is d'
        cdef Py_ssize_t i, j, k
        for k in range(self.count):
            if k == 0 or self.log_span[k] != self.log_span[k - 1]:
                hazard = &ladder.hazard[0][0]
                if self.log_span[k]:
                    hazard = scaled
                    for j in range(self.count):
                        for i in range(BLOCK):
                            scaled[j * BLOCK + i] = maxf(
                                ladder.hazard[j][i] * ladder.shorter[k][i], LEAST_HAZARD)
                first = hazard + BLOCK
                if self.count - self.has_second > 2:
                    first = both
                    for i in range(BLOCK):
                        both[i] = hazard[BLOCK + i] + hazard[2 * BLOCK + i]
                for i in range(BLOCK):
                    untouched[i] = rough_exp2f(-LOG2_E * (first[i] + hazard[i]))
            if k == 0:
                for i in range(BLOCK):
                    r, after = first[i], hazard[i] * ladder.relief[i]
                    passed = r / (r + (hazard[i] - after)) * (
                        rough_exp2f(-LOG2_E * after) - untouched[i])
                    out[i] = maxf(ONE - untouched[i] - passed, ZERO)
            elif k == 2 and self.has_second:
                for i in range(BLOCK):
                    r, d, second = first[i], hazard[i], hazard[2 * BLOCK + i]
                    after = d * ladder.relief[i]
                    passed = r / (r + d) * (ONE - untouched[i]) - r * staying(r + d, second + after)
                    out[k * BLOCK + i] = second / (second + after) * maxf(passed, ZERO)
            else:
                for i in range(BLOCK):
                    out[k * BLOCK + i] = hazard[k * BLOCK + i] / (first[i] + hazard[i]) * (
                        ONE - untouched[i])


# Reading the patients.


cdef inline void read_patient(Hazards self, const Patient* patient, double horizon) noexcept nogil:
    cdef double end = min(patient.follow_up, patient.time[DLT])
    cdef double first = patient.time[self.event[1]], second = NEVER
    cdef int dose = patient.dose, which = 1
    cdef bint dlt = patient.time[DLT] <= end
    cdef float at_first = 0, at_second, at_end = log_time(end, horizon)
    if self.has_second:  # a reduction that no interruption preceded counts as both at once
        second = patient.time[self.event[2]]
        first = min(first, second)
    elif self.count > 2 and patient.time[self.event[2]] < first:
        first, which = patient.time[self.event[2]], 2
    if first <= end:
        at_first = log_time(first, horizon)
        at_second = max(at_first, log_time(min(second, end), horizon))
        at_end = max(at_end, at_second)
        self.changed[dose] += 1
        self.relieved += dlt
        add_event(self, which, dose, at_first)
        add_term(self, dose * SUMS + AT_FIRST, at_first)
        add_term(self, dose * SUMS + AFTER, at_end)
        if self.has_second:
            add_term(self, dose * SUMS + BETWEEN, at_second)
        if second <= end:
            add_event(self, 2, dose, at_second)
    elif end > 0 or dlt:
        add_term(self, dose * SUMS + BEFORE, at_end)
    else:
        return
    self.patients[dose] += 1
    if dlt:
        add_event(self, 0, dose, at_end)


cdef inline float log_time(double time, double horizon) noexcept nogil:
    if time >= horizon * (1 - 1e-9):
        return 0
    return logf(max(time / horizon, EARLIEST) if time > 0 else SAME_DAY)


cdef inline void add_event(Hazards self, int k, int dose, float when) noexcept nogil:
    cdef int order
    self.events[k] += 1
    for order in range(self.orders):
        self.positions[k * self.orders + order] += self.position_of[dose * self.orders + order]
    self.log_times += when - self.log_span[k]


cdef inline void add_term(Hazards self, int total, float when) noexcept nogil:
    if when == 0:
        self.whole[total] += 1
    else:
        self.terms[self.term_count] = Term(total, when * LOG2_E)
        self.term_count += 1


# The likelihood.


cdef inline void add_power(
    floats total, const float* shape, float log2_time, int count
) noexcept nogil:
    cdef Py_ssize_t i
    for i in range(count):
        total[i] += rough_exp2f(shape[i] * log2_time)


cdef inline void split_at_first(floats sums, int count) noexcept nogil:
    cdef float first
    cdef Py_ssize_t i
    for i in range(count):
        first = sums[AT_FIRST * WRAPPED + i]
        sums[BEFORE * WRAPPED + i] += first
        sums[AFTER * WRAPPED + i] = maxf(sums[AFTER * WRAPPED + i] - first, ZERO)
        sums[BETWEEN * WRAPPED + i] = maxf(sums[BETWEEN * WRAPPED + i] - first, ZERO)


cdef inline void sum_one_order(
    Hazards self, const Places* places, int sweeps, Block* block
) noexcept nogil:
    """An exposure is Σ time·exp(s·x) over the doses. Taken out of it, the factor of the highest
    dose with patients leaves a polynomial in exp(−s), which needs no further exponential."""
    cdef float fall[BLOCK]  # exp(−s)
    cdef float after[BLOCK]
    cdef float x, positions
    cdef Py_ssize_t i, k, count = sweeps * LANES, low = 0, high = self.doses - 1
    while high and not self.patients[self.dose_at[high]]:
        high -= 1
    while low < high and not self.patients[self.dose_at[low]]:
        low += 1
    for k in range(self.count - 1, -1, -1):  # the DLT is last, and leaves its `fall`
        x, positions = self.position[high], self.positions[k]
        for i in range(count):
            fall[i] = rough_exp2f(-LOG2_E * block.value[SLOPE + k][i])
            block.log_factor[k][i] = x * block.value[SLOPE + k][i]
            block.log_weight[i] += positions * block.value[SLOPE + k][i]
        polynomial(self, BETWEEN if k == 2 and self.has_second else BEFORE, low, high, places,
                   sweeps, fall, block.exposure[k])
    if self.events[1] or self.events[2]:
        polynomial(self, AFTER, low, high, places, sweeps, fall, after)
        for i in range(count):
            block.exposure[0][i] += after[i] * rough_exp2f(
                -LOG2_E * block.value[SLOPE][i] * block.value[RELIEF][i])


cdef inline void polynomial(
    Hazards self, int which, Py_ssize_t low, Py_ssize_t high, const Places* places, int sweeps,
    const float* fall, floats out
) noexcept nogil:
    """By Horner's rule, with one of the sums at each place from `low` to `high` as coefficients."""
    cdef const float* sums[MAX_DOSES]
    cdef const float* time
    cdef float total[LANES]
    cdef Py_ssize_t place, sweep, lane, at
    for place in range(low, high + 1):
        sums[place] = self.sums + (self.dose_at[place] * SUMS + which) * WRAPPED
    for sweep in range(sweeps):
        at = places.at[sweep]
        for lane in range(LANES):
            total[lane] = sums[low][at + lane]
        for place in range(low + 1, high + 1):
            time = sums[place] + at
            for lane in range(LANES):
                total[lane] = total[lane] * fall[sweep * LANES + lane] + time[lane]
        for lane in range(LANES):
            out[sweep * LANES + lane] = total[lane]


cdef inline void sum_any_order(
    Hazards self, const Places* places, int count, Block* block
) noexcept nogil:
    cdef float positions[BLOCK]
    cdef Py_ssize_t i, k, dose
    for k in range(self.count):
        by_order(self.positions + k * self.orders, block.value[ORDER], count, positions)
        for i in range(count):
            block.exposure[k][i], block.log_factor[k][i] = ZERO, ZERO
            block.log_weight[i] += positions[i] * block.value[SLOPE + k][i]
    for dose in range(self.doses):
        if self.patients[dose]:
            add_exposures(self, dose, places, count, block)


cdef inline void by_order(
    const float* values, const float* order, int count, floats out
) noexcept nogil:
    """Each draw's value, of one for each order."""
    cdef Py_ssize_t i
    for i in range(count):
        out[i] = values[<int>order[i]]


cdef inline void add_exposures(
    Hazards self, int dose, const Places* places, int count, Block* block
) noexcept nogil:
    """Add one dose's times at risk, each weighted by exp(s·x)."""
    cdef const float* sums = self.sums + dose * SUMS * WRAPPED
    cdef float x[BLOCK]
    cdef float time[BLOCK]
    cdef Py_ssize_t i, k
    by_order(self.position_of + dose * self.orders, block.value[ORDER], count, x)
    take(sums + BEFORE * WRAPPED, places, time)
    for k in range(self.count - self.has_second):
        for i in range(count):
            block.exposure[k][i] += time[i] * rough_expf(block.value[SLOPE + k][i] * x[i])
    if self.changed[dose]:
        take(sums + AFTER * WRAPPED, places, time)
        for i in range(count):
            block.exposure[0][i] += time[i] * rough_expf(
                block.value[SLOPE][i] * (x[i] - block.value[RELIEF][i]))
    if self.changed[dose] and self.has_second:
        take(sums + BETWEEN * WRAPPED, places, time)
        for i in range(count):
            block.exposure[2][i] += time[i] * rough_expf(block.value[SLOPE + 2][i] * x[i])


# The probabilities.


cdef inline float rough_expf(float x) noexcept nogil:
    return rough_exp2f(x * LOG2_E)


cdef inline float staying(float u, float v) noexcept nogil:
    """(e^−u − e^−v) / (v − u). The difference is kept from vanishing, where it would cancel."""
    cdef float gap = maxf(absf(u - v), <float>3e-4)
    return expf(-minf(u, v)) * (ONE - expf(-gap)) / gap
