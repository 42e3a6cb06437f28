"""Complete tumor trajectories. With u the time as a share of the last visit's,

    change = −shrinkage(t) + regrowth · ((u − nadir) / (1 − nadir))² + b₀ + b₁u + b₂u² + ε

and never below −100. shrinkage(t) moves towards that of the patient's current regimen, at once or
with a half-life. b and ε are independent normals.
"""

from libc.math cimport INFINITY, M_LN2
from libc.stdint cimport uint64_t

from dosefind.core.numerics.maths cimport exp, fmax, fmin, log
from dosefind.core.numerics.memory cimport Owner, address
from dosefind.core.trial.record cimport EVENTS
from dosefind.core.numerics.streams cimport (
    OUTCOMES, TUMOR, Stream, exponential, normal, open_stream, trial_key,
)
from dosefind.core.trial.truths cimport Truth
from dosefind.core.tumor.records cimport (
    COURSE_ROW, CURVE, MOST_REDUCTIONS, EventTimes, copy_event_times, regimen_of,
)

import numpy as np


def event_times(Truth truth, uint64_t seed, uint64_t trial, Py_ssize_t patients):
    times = np.full((truth.doses, patients, EVENTS), np.inf)
    cdef double* out = <double*>address(times)
    cdef uint64_t key = trial_key(seed, trial)
    cdef Py_ssize_t patient
    cdef int dose
    with nogil:
        for dose in range(truth.doses):
            for patient in range(patients):
                truth.draw(open_stream(key, OUTCOMES, patient), dose,
                           out + (dose * patients + patient) * <int>EVENTS)
    return times


cdef class Trajectories(Owner):
    cdef int visits, arms
    cdef int* course
    cdef double* time
    cdef double* shrinkage
    cdef double* patient_sd
    cdef double regrowth, nadir, half_life, noise_sd, dropout

    def __init__(
        self, visits, course, *, shrinkage, patient_sd, regrowth, nadir, half_life, noise_sd,
        dropout,
    ):
        self.visits, self.arms = len(visits), len(course)
        self.time = self.copy_doubles(visits, self.visits)
        self.course = self.copy_ints(course, self.arms * COURSE_ROW)
        self.shrinkage = self.copy_doubles(shrinkage, course.max() + 1)
        self.patient_sd = self.copy_doubles(patient_sd, CURVE)
        self.regrowth, self.nadir = regrowth, nadir
        self.half_life, self.noise_sd = half_life, noise_sd
        self.dropout = dropout

    def draw(self, uint64_t seed, uint64_t first_trial, start, events, names):
        cdef Py_ssize_t trials = start.shape[0], patients = start.shape[1], trial, patient, i
        if start.max(initial=0) >= self.arms:
            raise ValueError("a starting dose is above the highest")
        cdef Owner inputs = Owner()
        cdef int* starts = inputs.copy_ints(start, trials * patients)
        cdef int* name = inputs.copy_ints(names, patients)
        cdef EventTimes* times = copy_event_times(inputs, events, trials * patients)
        change = np.full((trials, patients, self.visits), np.nan)
        lost = np.full((trials, patients), np.inf)
        cdef double* changes = <double*>address(change)
        cdef double* losses = <double*>address(lost)
        cdef Stream stream
        with nogil:
            for trial in range(trials):
                for patient in range(patients):
                    i = trial * patients + patient
                    if starts[i] >= 0:
                        stream = open_stream(
                            trial_key(seed, first_trial + trial), TUMOR, name[patient])
                        losses[i] = self._loss(&stream)
                        self._trajectory(&stream, starts[i], &times[i], changes + i * self.visits)
        return change, lost

    cdef double _loss(self, Stream* stream) noexcept nogil:
        """When the patient is lost to follow-up, at a constant hazard."""
        cdef double wait = exponential(stream), rate = -log(1 - self.dropout)
        return self.time[self.visits - 1] * wait / rate if rate > 0 else INFINITY

    cdef void _trajectory(
        self, Stream* stream, int start, const EventTimes* events, double* out
    ) noexcept nogil:
        cdef double own[CURVE]
        cdef double u, distance
        cdef int k
        for k in range(CURVE):
            own[k] = self.patient_sd[k] * normal(stream)
        for k in range(self.visits):
            u = self.time[k] / self.time[self.visits - 1]
            distance = (u - self.nadir) / (1 - self.nadir)
            out[k] = fmax(-100, (
                self.regrowth * distance * distance - self._shrinkage(start, events, self.time[k])
                + own[0] + u * (own[1] + u * own[2]) + self.noise_sd * normal(stream)))

    cdef double _shrinkage(self, int start, const EventTimes* events, double time) noexcept nogil:
        """The sum of the steps in effect at entry, at each reduction and at a DLT."""
        cdef double aim = self.shrinkage[regimen_of(self.course, start, 0, False)], previous
        cdef double total = aim * self._arrived(time), end = fmin(time, events.dlt)
        cdef int reductions = 0
        while reductions < MOST_REDUCTIONS and events.reductions[reductions] < end:
            reductions += 1
            previous, aim = aim, self.shrinkage[regimen_of(self.course, start, reductions, False)]
            total += (aim - previous) * self._arrived(time - events.reductions[reductions - 1])
        if events.dlt < time:
            previous, aim = aim, self.shrinkage[regimen_of(self.course, start, reductions, True)]
            total += (aim - previous) * self._arrived(time - events.dlt)
        return total

    cdef double _arrived(self, double elapsed) noexcept nogil:
        return 1 - exp(-M_LN2 * elapsed / self.half_life) if self.half_life else 1
