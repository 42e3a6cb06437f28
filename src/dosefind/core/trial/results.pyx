"""What is kept of simulated trials: arrays with a row for each, which the clock fills."""

from libc.math cimport isnan
from libc.stdint cimport uint64_t

from dosefind.core.trial.design cimport BACKFILL, COMPARISON, NAN, TREAT
from dosefind.core.trial.dose_space cimport MAX_DOSES, trailing_zeros
from dosefind.core.trial.record cimport NEVER
from dosefind.core.numerics.memory cimport address, double_array
from dosefind.core.trial.truths cimport Truth

import numpy as np

from dosefind.terms.reasons import CODES, OVERRULING


cdef class Results(Owner):
    def __init__(self, Design design, Truth truth, checkpoints, trials, *, patients, log):
        self.design, self.record, self.window = design, design.record, truth.window
        self.checkpoint_count = len(checkpoints)
        self.checkpoints = self.copy_ints(checkpoints, self.checkpoint_count)
        self.rule_count = len(OVERRULING)
        self.rules = self.copy_ints(
            [OVERRULING.index(code) if code in OVERRULING else -1 for code in CODES], len(CODES))
        doses, capacity = self.record.doses, self.record.capacity
        self.columns = {}
        self.selected = <int*>add(self, "selected", np.zeros(trials, np.intc))
        self.stop = <int*>add(self, "stop", np.zeros(trials, np.intc))
        self.enrolled = <int*>add(self, "enrolled", np.zeros(trials, np.intc))
        self.lost = <int*>add(self, "lost", np.zeros(trials, np.intc))
        self.patients = <int*>add(self, "patients", np.zeros((trials, doses), np.intc))
        self.dlts = <int*>add(self, "dlts", np.zeros((trials, doses), np.intc))
        self.events = <int*>add(self, "events", np.zeros((trials, EVENTS), np.intc))
        self.overruled = <int*>add(self, "overruled", np.zeros((trials, self.rule_count), np.intc))
        self.duration = <double*>add(self, "duration", np.zeros(trials))
        self.estimates = <float*>add(self, "estimates", np.zeros(
            (trials, self.checkpoint_count, self.record.outcome_count, doses), np.float32))
        self.effective_draws = <float*>add(
            self, "effective_draws", np.full((trials, 2), NAN, np.float32))
        self.r_hat = <float*>add(self, "r_hat", np.full((trials, 2), NAN, np.float32))
        if patients:
            self.dose = <int*>add(self, "dose", np.zeros((trials, capacity), np.intc))
            self.cohort = <int*>add(self, "cohort", np.zeros((trials, capacity), np.intc))
            self.role = <int*>add(self, "role", np.zeros((trials, capacity), np.intc))
            self.entry = <double*>add(self, "entry", np.zeros((trials, capacity)))
            self.follow_up = <double*>add(self, "follow_up", np.zeros((trials, capacity)))
            self.times = <double*>add(self, "times", np.full((trials, capacity, EVENTS), NEVER))
            self.estimate = <double*>add(self, "estimate", np.zeros((trials, EVENTS, doses)))
        if log:
            self.decisions = self.columns["decisions"] = [[] for _ in range(trials)]

    cdef void keep_decision(self, const Decision* decision, double now) noexcept nogil:
        cdef uint64_t broken = decision.overruled
        if self.decisions is not None:
            with gil:
                self.decisions[self.row].append(describe(self, decision, now))
        while broken:
            self.overruled[self.row * self.rule_count + self.rules[trailing_zeros(broken)]] += 1
            broken &= broken - 1
        if decision.fitted and self.design.diagnose:
            keep_diagnostics(self)
        if decision.action == TREAT and decision.reason not in (BACKFILL, COMPARISON):
            while self.checkpoint < self.checkpoint_count - 1 and (
                self.design.enrolled >= self.checkpoints[self.checkpoint]
            ):
                keep_estimates(self)

    cdef void keep_trial(
        self, const Decision* decision, double now, const Future* future
    ) noexcept nogil:
        cdef Py_ssize_t row = self.row
        self.selected[row], self.stop[row] = decision.dose + 1, decision.reason
        self.enrolled[row], self.lost[row] = self.record.size, self.record.lost
        self.duration[row] = now
        # A trial that ends early keeps its last estimates at the remaining checkpoints.
        while self.checkpoint < self.checkpoint_count:
            keep_estimates(self)
        if self.dose != NULL:
            keep_patients(self, future, now)
        self.row, self.checkpoint, self.fits = row + 1, 0, 0


cdef void* add(Results self, name, column) except? NULL:
    self.columns[name] = column
    return address(column)


cdef void keep_estimates(Results self) noexcept nogil:
    cdef int k, dose, doses = self.record.doses, outcomes = self.record.outcome_count
    cdef float* out = self.estimates + (
        self.row * self.checkpoint_count + self.checkpoint) * outcomes * doses
    self.design.finish_estimates()
    for k in range(outcomes):
        for dose in range(doses):
            out[k * doses + dose] = self.design.estimate[self.record.outcomes[k]][dose]
    self.checkpoint += 1


cdef void keep_diagnostics(Results self) noexcept nogil:
    cdef float draws = self.design.effective_draws, r_hat = self.design.r_hat
    cdef float* kept_draws = self.effective_draws + 2 * self.row
    cdef float* kept_r_hat = self.r_hat + 2 * self.row
    if isnan(draws):
        return
    self.fits += 1
    if self.fits == 1:
        kept_draws[0] = kept_draws[1] = draws
        kept_r_hat[0] = kept_r_hat[1] = r_hat
    kept_draws[0] += (draws - kept_draws[0]) / self.fits
    kept_draws[1] = min(kept_draws[1], draws)
    kept_r_hat[0] += (r_hat - kept_r_hat[0]) / self.fits
    kept_r_hat[1] = max(kept_r_hat[1], r_hat)


cdef void keep_patients(Results self, const Future* future, double now) noexcept nogil:
    cdef Py_ssize_t first = self.row * self.record.capacity, doses = self.record.doses, i, event
    for i in range(self.record.size):
        self.dose[first + i] = self.record.patients[i].dose + 1
        self.entry[first + i] = future[i].entry
        self.follow_up[first + i] = self.record.patients[i].follow_up
        if self.follows_beyond:
            self.follow_up[first + i] = min(now - future[i].entry + 1e-13 * now, future[i].end)
        self.cohort[first + i] = self.record.patients[i].cohort
        self.role[first + i] = self.record.patients[i].role
        for event in range(EVENTS):
            self.times[(first + i) * EVENTS + event] = future[i].times[event]
    for event in range(EVENTS):
        for i in range(doses):
            self.estimate[(self.row * EVENTS + event) * doses + i] = self.design.estimate[event][i]


cdef dict describe(Results self, const Decision* decision, double now):
    if decision.fitted:
        self.design.finish_estimates()
    estimate = double_array(&self.design.estimate[0][0], (EVENTS, MAX_DOSES))
    if not decision.fitted:
        estimate[:] = NAN
    return {
        "time": now, "enrolled": self.record.size, "action": decision.action,
        "dose": decision.dose + 1, "model_dose": decision.model_dose + 1, "reason": decision.reason,
        "estimate": estimate[:, :self.record.doses],
    }
