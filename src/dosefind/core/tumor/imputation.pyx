# build: vectorised
"""Multiple imputation of tumor change (Helman 2023, section 5.2).

Once a patient's follow-up ends, the two models alternate along a grid of visits: the dose given
the last change (`dose_changes`), then the change given that dose (`mixed_model`). The dose is
known at every measured visit and, once missing, stays missing. So neither model is fitted to
imputed values, and one pass in time order is an exact draw: chained equations need no iteration.
"""

from libc.math cimport INFINITY, NAN
from libc.stdint cimport uint64_t

from dosefind.core.tumor.dose_changes cimport REDUCE, STOP, DoseChanges, Move
from dosefind.core.numerics.maths cimport LANES, fmax, sqrt
from dosefind.core.numerics.memory cimport Owner, address
from dosefind.core.numerics.streams cimport (
    IMPUTATION, LaneStream, open_lanes, open_stream, trial_key,
)
from dosefind.core.tumor.mixed_model cimport TumorModel
from dosefind.core.tumor.records cimport (
    COURSE_ROW, CURVE, EventTimes, Records, copy_event_times, reductions_before, regimen_of,
)

import numpy as np


cdef void standardise(Records* records) noexcept nogil:
    cdef double total = 0, squares = 0
    cdef int patient, first, j, count = 0
    records.latest = 0
    for patient in range(records.patients):
        first = patient * records.stride
        for j in range(first, first + records.visits[patient]):
            records.latest = fmax(records.latest, records.time[j])
            total += records.change[j]
            squares += records.change[j] * records.change[j]
            count += 1
    records.centre = total / max(count, 1)
    # At least one percentage point, so that equal changes can be standardised too.
    records.spread = sqrt(fmax(1, squares / max(count, 1) - records.centre * records.centre))


cdef class Imputer(Owner):
    cdef TumorModel tumors
    cdef DoseChanges doses
    cdef Records all, records
    cdef LaneStream stream
    cdef int trials, regimens, steps
    cdef int* course
    cdef int* wanted
    cdef int* estimable  # [step, regimen]
    cdef double* grid

    def __init__(self, visits, course, grid, wanted):
        self.trials, patients, stride = visits.time.shape
        cdef Py_ssize_t count = self.trials * patients
        regimen = visits.regimens(course)
        if not (np.diff(grid, prepend=0) > 0).all() or not len(grid):
            raise ValueError("the grid must rise from above 0")
        if (np.count_nonzero(np.diff(np.sort(regimen), axis=-1), axis=-1) > 3).any():
            raise ValueError("a patient is on more than four regimens")
        self.regimens, self.steps = course.max() + 1, len(grid)
        self.all.patients, self.all.stride = patients, stride
        self.all.start = self.copy_ints(visits.start, count)
        self.all.visits = self.copy_ints(np.isfinite(visits.change).sum(axis=-1), count)
        self.all.time = self.copy_doubles(visits.time, count * stride)
        self.all.change = self.copy_doubles(visits.change, count * stride)
        self.all.regimen = self.copy_ints(regimen, count * stride)
        self.all.events = copy_event_times(self, visits.event_times(), count)
        self.all.followed = self.copy_doubles(visits.followed, count)
        self.wanted = self.copy_ints(wanted & (visits.start >= 0), count)
        self.course = self.copy_ints(course, len(course) * COURSE_ROW)
        self.grid = self.copy_doubles([0, *grid], self.steps + 1)
        self.estimable = self.new_ints(self.steps * self.regimens)
        self.tumors = TumorModel(patients, stride, self.regimens)
        self.doses = DoseChanges(patients, [0, *grid])

    def impute(self, uint64_t seed, uint64_t first_trial, int imputations, int burn_in, int kept):
        if not 0 < kept <= self.steps:
            raise ValueError("cannot keep more times than the grid has")
        drawn = np.full((self.trials, self.all.patients, kept, imputations), np.nan)
        cdef double* out = <double*>address(drawn)
        cdef Py_ssize_t trial, size = <Py_ssize_t>self.all.patients * kept * imputations
        for trial in range(self.trials):
            with nogil:
                if self._load(trial, trial_key(seed, first_trial + trial)):
                    self._impute_trial(self.wanted + trial * self.all.patients, imputations,
                                       burn_in, kept, out + trial * size)
        return drawn

    def chains(self, uint64_t seed, int sweeps):
        if not self._load(0, trial_key(seed, 0)):
            raise ValueError("too few visits to fit the model")
        cdef int fixed = self.tumors.fixed, _sweep, k, term
        draws = np.empty((sweeps, fixed + 1 + CURVE, LANES))
        cdef double* out = <double*>address(draws)
        with nogil:
            for _sweep in range(sweeps):
                self.tumors.sweep()
                for k in range(fixed * LANES):
                    out[k] = self.tumors.beta[k]
                out += fixed * LANES
                for k in range(LANES):
                    out[k] = self.tumors.variance[k]
                out += LANES
                for term in range(CURVE):
                    for k in range(LANES):
                        out[k] = self.tumors.precision[(term * CURVE + term) * LANES + k]
                    out += LANES
        return draws

    cdef bint _load(self, Py_ssize_t trial, uint64_t key) noexcept nogil:
        cdef Py_ssize_t first = trial * self.all.patients, visit = first * self.all.stride
        self.records = self.all
        self.records.start += first
        self.records.visits += first
        self.records.followed += first
        self.records.events += first
        self.records.time += visit
        self.records.change += visit
        self.records.regimen += visit
        standardise(&self.records)
        open_lanes(&self.stream, open_stream(key, IMPUTATION, 0))
        return self.tumors.load(&self.records, &self.stream)

    cdef void _impute_trial(
        self, const int* wanted, int imputations, int burn_in, int kept, double* out
    ) noexcept nogil:
        cdef bint any_wanted = False, doses_missing = False
        cdef int patient, step, regimen, _sweep, done = 0
        for patient in range(self.records.patients):
            if wanted[patient]:
                any_wanted = True
                doses_missing |= self._dose_known_until(patient) < self.grid[self.steps]
        if not any_wanted:
            return
        for step in range(self.steps):
            for regimen in range(self.regimens):
                self.estimable[step * self.regimens + regimen] = self.tumors.estimable(
                    regimen, self.grid[step + 1])
        if doses_missing:
            self.doses.load(&self.records, &self.stream)
        while done < imputations:
            # After the burn-in, a third as many sweeps separate one round of draws from the next.
            for _sweep in range((burn_in + 2) // 3 if done else burn_in):
                self.tumors.sweep()
            if doses_missing:
                self.doses.advance()
            for patient in range(self.records.patients):
                if wanted[patient]:
                    self._impute_patient(
                        patient, min(<int>LANES, imputations - done), imputations, kept,
                        out + <Py_ssize_t>patient * kept * imputations + done)
            done += LANES

    cdef double _dose_known_until(self, int patient) noexcept nogil:
        """The reference arm never changes, and after a DLT the dose is fixed by assumption."""
        if self.records.start[patient] == 0:
            return INFINITY
        if self.records.events[patient].dlt < INFINITY:
            return INFINITY
        return self.records.followed[patient]

    cdef void _impute_patient(
        self, int patient, int lanes, Py_ssize_t imputations, int kept, double* out
    ) noexcept nogil:
        cdef Records* records = &self.records
        cdef const EventTimes* events = &records.events[patient]
        cdef int start = records.start[patient], first = patient * records.stride, seen = 0
        cdef double known = self._dose_known_until(patient), begin, end, horizon
        cdef int reductions[LANES]
        cdef int regimen[LANES]
        cdef bint stopped[LANES]
        cdef double last[LANES]
        cdef double drawn[LANES]
        cdef int step, lane, lower
        cdef int* estimable
        cdef Move move
        self.tumors.choose(patient)
        for lane in range(LANES):
            last[lane] = 0
        for step in range(self.steps):
            begin, end = self.grid[step], self.grid[step + 1]
            estimable = self.estimable + step * self.regimens
            if begin <= known:
                horizon = end if end <= known else INFINITY
                for lane in range(LANES):
                    reductions[lane] = reductions_before(events, horizon)
                    stopped[lane] = events.dlt < horizon
                    regimen[lane] = regimen_of(self.course, start, reductions[lane], stopped[lane])
            if end > known:
                for lane in range(lanes):
                    if stopped[lane]:
                        continue
                    move = self.doses.draw(
                        lane, patient, step, fmax(begin, known), last[lane], reductions[lane])
                    stopped[lane] = move == STOP
                    reductions[lane] += move == REDUCE
                    lower = regimen_of(self.course, start, reductions[lane], stopped[lane])
                    # A reduction to a level with no data keeps the effect of the one above.
                    if stopped[lane] or estimable[lower]:
                        regimen[lane] = lower

            self.tumors.predict(patient, regimen, end, drawn)
            for lane in range(lanes):
                drawn[lane] = fmax(drawn[lane], -100)
                if estimable[regimen[lane]]:
                    last[lane] = drawn[lane]
                if step >= self.steps - kept:
                    out[(step - self.steps + kept) * imputations + lane] = (
                        drawn[lane] if estimable[regimen[lane]] else NAN)
            while seen < records.visits[patient] and records.time[first + seen] <= end:
                for lane in range(LANES):
                    last[lane] = records.change[first + seen]
                seen += 1
