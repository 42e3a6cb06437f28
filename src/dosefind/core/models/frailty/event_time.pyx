# build: vectorised
"""An exponential regression on dose, with a gamma prior on its baseline hazard λ.

With D events, and exposure E_j at dose j, λ ~ Gamma(a, b) integrates out:

    p(β | data) ∝ p(β) · exp(Σ_events η) · (b + Σ_j E_j·exp(η_j))^−(a + D),    η = β·terms
    λ = G / (b + Σ_j E_j·exp(η_j)),    where G ~ Gamma(a + D, 1) whatever β is

So a step of β costs the same however many patients there are, and is never held back by λ.
The densities are in event_time.pxd.
"""

from dosefind.core.trial.record cimport DROPOUT, NEVER, NO, YES, Patient, exposure
from dosefind.core.mcmc.metropolis cimport new_lanes

# An event at time zero would make the posterior of the frailty's variance improper. In a patient
# file it means the first day. Both of these are shares of the window.
cdef double FIRST_DAY = 0.005
cdef double EARLIEST = 1e-6


cdef class EventTime(Regression):
    def __init__(self, Record record, baseline, months, **regression):
        super().__init__(**regression)
        self.record, self.months = record, months
        self.prior_shape, self.prior_rate = baseline
        self.seen, self.time = self.new_ints(record.capacity), self.new_floats(record.capacity)
        self.log_time = self.new_floats(record.capacity)
        self.log_baseline = self.new_floats(LANES)
        self.scale, self.scale_heading = self.new_floats(LANES), self.new_floats(LANES)
        self.risk, self.at_events = self.new_floats(LANES), self.new_floats(LANES)
        self.exposure = new_lanes(self, record.doses)

    cdef void read(self, const int* rows) noexcept nogil:
        cdef double window = self.record.window[self.event], time
        cdef const Patient* patient
        cdef bint seen
        cdef Py_ssize_t i, k
        self.doses, self.events = self.record.highest + 1, 0
        fillf(self.score, 0, MOST_TERMS)
        fillf(&self.exposure[0][0], 0, self.doses * LANES)
        for i in range(self.record.size):
            patient = &self.record.patients[i]
            time = exposure(patient, self.event, window)
            if self.event == DROPOUT:
                seen = patient.analysed and patient.time[DROPOUT] < NEVER
            else:
                seen = patient.analysed and patient.status[self.event] == YES
                time = window if patient.status[self.event] == NO else time
            if seen:
                time = max(time, EARLIEST * window) if time else FIRST_DAY * window
            time = time * self.months if patient.analysed else 0
            if seen:
                self.events += 1
                for k in range(self.size):
                    self.score[k] += self.terms[patient.dose][k]
            if rows == NULL:
                self.exposure[patient.dose][0] += time
            else:
                self.seen[rows[i]], self.time[rows[i]] = seen, time
                self.log_time[rows[i]] = logf(time)
        if rows == NULL:
            for i in range(self.doses):
                fillf(self.exposure[i], self.exposure[i][0], LANES)
            add_risk(self, self.value[0], self.exposure, self.risk)
