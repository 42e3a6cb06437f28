# build: vectorised
"""The multinomial model for a dose that was not observed (Helman 2023, section 5.2).

Between two visits a patient stays on their dose, reduces it or has a DLT:

    log P(move) / P(stay) = log(exposure) + x'γ_move

x is 1, time, time², the tumor change at the earlier visit, the starting dose, and whether the
dose is already reduced. Modelling the move, where the dissertation models the level, keeps an
imputed dose from rising or from undoing a reduction that was seen. A move that no patient made is
never imputed. The priors are N(−3, 2²) for the intercepts and N(0, 1) for the rest.

γ is drawn by Metropolis steps that leave the normal approximation at the mode invariant, so they
need only correct its error, which matters when events are few.
"""

from libc.string cimport memcpy

from dosefind.core.numerics.lane_algebra cimport (
    add_scaled, assign, cholesky, draw_normal, entry, solve_lower, solve_upper,
)
from dosefind.core.numerics.maths cimport exp, fabs, fmax, fmin, log
from dosefind.core.numerics.streams cimport lane_uniform
from dosefind.core.tumor.records cimport EventTimes, legendre

cdef enum:
    METROPOLIS_STEPS = 8
    MAX_NEWTON_STEPS = 50

cdef double BARRED = -200  # the offset of a move that cannot happen
cdef double NEAR_MODE = 1e-2  # a Newton step this small ends the search


cdef inline double prior_mean(Py_ssize_t k) noexcept nogil:
    return -3 if k % COVARIATES == 0 else 0


cdef inline double prior_precision(Py_ssize_t k) noexcept nogil:
    return 0.25 if k % COVARIATES == 0 else 1


cdef inline void chances(
    Interval* interval, const double* coefficients, Py_ssize_t stride, double* out
) noexcept nogil:
    """The probabilities of REDUCE and STOP."""
    cdef Py_ssize_t move, k
    cdef double total = 1, log_odds
    for move in range(2):
        log_odds = interval.offset[move]
        for k in range(COVARIATES):
            log_odds += interval.x[k] * coefficients[(move * COVARIATES + k) * stride]
        out[move] = exp(log_odds)
        total += out[move]
    out[0], out[1] = out[0] / total, out[1] / total


cdef inline int reductions_by(const EventTimes* events, double time) noexcept nogil:
    return (events.reductions[0] <= time) + (events.reductions[1] <= time)


cdef class DoseChanges(Owner):
    def __init__(self, int patients, grid):
        """`grid` is 0 and then the ends of the steps."""
        self.steps = len(grid) - 1
        self.grid = self.copy_doubles(grid, self.steps + 1)
        self.intervals = <Interval*>self.allocate(
            <Py_ssize_t>patients * self.steps, sizeof(Interval))

    cdef void load(self, Records* records, LaneStream* stream) noexcept nogil:
        cdef double end = self.grid[self.steps]
        cdef const EventTimes* events
        cdef int patient, k, _step, treated = 0, starts = 0
        self.records, self.stream = records, stream
        self.count = self.most_reductions = self.any_dlt = 0
        for patient in range(records.patients):
            if records.start[patient] > 0:
                events = &records.events[patient]
                self.most_reductions = max(self.most_reductions, reductions_by(events, end))
                self.any_dlt |= events.dlt <= end
                treated += 1
                starts += records.start[patient]
        self.mean_start = <double>starts / max(treated, 1)
        for patient in range(records.patients):
            if records.start[patient] > 0:
                self._add_intervals(patient)

        for k in range(COEFFICIENTS):
            self.mode[k] = prior_mean(k)
            draw_normal(entry(self.position, k), stream)
        for _step in range(MAX_NEWTON_STEPS):
            if self._newton_step() < NEAR_MODE:
                break
        self._weigh(self.position, self.coefficients, self.weight)

    cdef void _describe(
        self, Interval* out, int patient, int step, double exposure, double change, int reductions
    ) noexcept nogil:
        cdef double end = self.grid[self.steps], offset = log(exposure * self.steps / end)
        legendre((self.grid[step] + self.grid[step + 1]) / (2 * end), out.x)
        # The change counts up to three standard deviations, so that no outlier decides a move.
        out.x[3] = fmax(-3, fmin(3, (change - self.records.centre) / self.records.spread))
        out.x[4] = self.records.start[patient] - self.mean_start
        out.x[5] = reductions > 0
        out.offset[<int>REDUCE] = offset if reductions < self.most_reductions else BARRED
        out.offset[<int>STOP] = offset if self.any_dlt else BARRED

    cdef void _add_intervals(self, int patient) noexcept nogil:
        """The steps that the patient began under observation and without a DLT."""
        cdef Records* records = self.records
        cdef const EventTimes* events = &records.events[patient]
        cdef int first = patient * records.stride, seen = 0, step, reductions
        cdef double begin, end, change = 0
        cdef Move move
        for step in range(self.steps):
            begin, end = self.grid[step], self.grid[step + 1]
            if fmin(events.dlt, records.followed[patient]) <= begin:
                break
            while seen < records.visits[patient] and records.time[first + seen] <= begin:
                change = records.change[first + seen]
                seen += 1
            reductions = reductions_by(events, begin)
            if events.dlt <= end:
                move = STOP
            elif reductions_by(events, end) > reductions:
                move = REDUCE
            else:
                move, end = STAY, fmin(end, records.followed[patient])
            self._describe(
                &self.intervals[self.count], patient, step, end - begin, change, reductions)
            self.intervals[self.count].move = move
            self.count += 1

    cdef double _newton_step(self) noexcept nogil:
        """Move towards the mode, by at most 1 in any coefficient. Returns the full step's size."""
        cdef double gradient[COEFFICIENTS]
        cdef double curvature[COEFFICIENTS * COEFFICIENTS]
        cdef double step[COEFFICIENTS * LANES]
        cdef double p[2]
        cdef double size = 0, covariance
        cdef Py_ssize_t row, a, b, i, j
        cdef Interval* interval
        for i in range(COEFFICIENTS):
            gradient[i] = prior_precision(i) * (prior_mean(i) - self.mode[i])
            for j in range(COEFFICIENTS):
                curvature[i * COEFFICIENTS + j] = prior_precision(i) if i == j else 0
        for row in range(self.count):
            interval = &self.intervals[row]
            chances(interval, self.mode, 1, p)
            for a in range(2):
                for i in range(COVARIATES):
                    gradient[a * COVARIATES + i] += (
                        (<int>interval.move == a) - p[a]) * interval.x[i]
                for b in range(a + 1):
                    covariance = p[a] * ((a == b) - p[b])
                    for i in range(COVARIATES):
                        for j in range(COVARIATES):
                            curvature[(a * COVARIATES + i) * COEFFICIENTS + b * COVARIATES + j] += (
                                covariance * interval.x[i] * interval.x[j])
        for i in range(COEFFICIENTS):
            assign(entry(step, i), gradient[i])
            for j in range(i * COEFFICIENTS, i * COEFFICIENTS + i + 1):
                assign(entry(self.factor, j), curvature[j])
        cholesky(self.factor, COEFFICIENTS)
        solve_lower(self.factor, step, COEFFICIENTS)
        solve_upper(self.factor, step, COEFFICIENTS)
        for i in range(COEFFICIENTS):
            size = fmax(size, fabs(step[i * LANES]))
        for i in range(COEFFICIENTS):
            self.mode[i] += step[i * LANES] / fmax(size, 1)
        return size

    cdef void _weigh(self, double* position, double* coefficients, double* weight) noexcept nogil:
        """The coefficients at a standardised position, and their weight."""
        cdef double log_odds[2 * LANES]
        cdef double distance
        cdef Py_ssize_t row, move, k, lane
        cdef Interval* interval
        memcpy(coefficients, position, sizeof(self.position))
        solve_upper(self.factor, coefficients, COEFFICIENTS)
        assign(weight, 0)
        for k in range(COEFFICIENTS):
            for lane in range(k * LANES, (k + 1) * LANES):
                coefficients[lane] += self.mode[k]
                distance = coefficients[lane] - prior_mean(k)
                weight[lane - k * LANES] += 0.5 * (
                    position[lane] * position[lane] - prior_precision(k) * distance * distance)
        for row in range(self.count):
            interval = &self.intervals[row]
            for move in range(2):
                assign(entry(log_odds, move), interval.offset[move])
                for k in range(COVARIATES):
                    add_scaled(entry(log_odds, move), entry(coefficients, move * COVARIATES + k),
                               interval.x[k])
            if interval.move != STAY:
                add_scaled(weight, entry(log_odds, <int>interval.move), 1)
            for lane in range(LANES):
                weight[lane] -= log(1 + exp(log_odds[lane]) + exp(log_odds[LANES + lane]))

    cdef void advance(self) noexcept nogil:
        cdef double position[COEFFICIENTS * LANES]
        cdef double coefficients[COEFFICIENTS * LANES]
        cdef double weight[LANES]
        cdef Py_ssize_t _step, k, lane
        for _step in range(METROPOLIS_STEPS):
            for k in range(COEFFICIENTS):
                draw_normal(entry(position, k), self.stream)
            for k in range(COEFFICIENTS * LANES):  # 0.6² + 0.8² = 1 keeps the standard normal
                position[k] = 0.6 * self.position[k] + 0.8 * position[k]
            self._weigh(position, coefficients, weight)
            for lane in range(LANES):
                if log(lane_uniform(self.stream, lane)) < weight[lane] - self.weight[lane]:
                    self.weight[lane] = weight[lane]
                    for k in range(COEFFICIENTS):
                        self.position[k * LANES + lane] = position[k * LANES + lane]
                        self.coefficients[k * LANES + lane] = coefficients[k * LANES + lane]

    cdef Move draw(
        self, Py_ssize_t lane, int patient, int step, double since, double change, int reductions
    ) noexcept nogil:
        cdef Interval interval
        cdef double p[2]
        cdef double u = lane_uniform(self.stream, lane)
        self._describe(&interval, patient, step, self.grid[step + 1] - since, change, reductions)
        chances(&interval, self.coefficients + lane, LANES, p)
        return REDUCE if u < p[0] else STOP if u < p[0] + p[1] else STAY
