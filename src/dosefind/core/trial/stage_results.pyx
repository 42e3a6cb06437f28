"""What is also kept of a simulated trial that has backfill or a randomised comparison."""

from dosefind.core.trial.dose_space cimport has
from dosefind.core.trial.record cimport DLT, REDUCTION, RESPONSE, YES, Patient
from dosefind.core.trial.results cimport add

import numpy as np

from dosefind.terms.reasons import ROLES

cdef int ROLE_COUNT = len(ROLES)


cdef class StageResults:
    def __init__(self, Results results, trials, *, patients):
        doses, self.results = results.record.doses, results
        self.mtd = <int*>add(results, "mtd", np.zeros(trials, np.intc))
        self.escalation_duration = <double*>add(results, "escalation_duration", np.zeros(trials))
        self.by_role = <int*>add(
            results, "role_patients", np.zeros((trials, ROLE_COUNT, doses), np.intc))
        self.dlts = <int*>add(results, "role_dlts", np.zeros((trials, ROLE_COUNT), np.intc))
        self.responses = <int*>add(
            results, "role_responses", np.zeros((trials, ROLE_COUNT), np.intc))
        self.arms = flags(results, "arms", (trials, doses))
        self.closed_for_toxicity = flags(results, "closed_for_toxicity", (trials, doses))
        self.closed_for_futility = flags(results, "closed_for_futility", (trials, doses))
        if patients:
            self.counted = flags(results, "counted", (trials, results.record.capacity, 3))

    cdef void keep_escalation(self, int selected, double now) noexcept nogil:
        self.mtd[self.results.row] = selected + 1
        self.escalation_duration[self.results.row] = now

    cdef void keep_comparison(self, Comparison comparison) noexcept nogil:
        cdef Py_ssize_t row = self.results.row, first = row * comparison.record.doses, i
        cdef const Patient* patient
        cdef signed char* counted
        for i in range(comparison.record.doses):
            self.arms[first + i] = has(comparison.arms, i)
            self.closed_for_toxicity[first + i] = has(comparison.arms & comparison.too_toxic, i)
            self.closed_for_futility[first + i] = has(comparison.arms & comparison.futile, i)
        if self.counted == NULL:
            return
        for i in range(comparison.record.size):
            patient = &comparison.record.patients[i]
            counted = self.counted + 3 * (row * comparison.record.capacity + i)
            counted[0] = patient.dose + 1 if comparison.counts(i) else 0
            counted[1], counted[2] = patient.status[DLT] == YES, patient.status[REDUCTION] == YES

    cdef void keep_roles(self, const Future* future) noexcept nogil:
        cdef const double* window = self.results.window
        cdef const Patient* patient
        cdef Py_ssize_t i, role
        for i in range(self.results.record.size):
            patient = &self.results.record.patients[i]
            role = self.results.row * ROLE_COUNT + patient.role
            self.by_role[role * self.results.record.doses + patient.dose] += 1
            self.dlts[role] += future[i].times[DLT] <= window[DLT]
            self.responses[role] += future[i].times[RESPONSE] <= window[RESPONSE]


cdef signed char* flags(Results results, name, shape) except? NULL:
    return <signed char*>add(results, name, np.zeros(shape, np.int8))
