"""The continual reassessment method (O'Quigley, Pepe and Fisher 1990), and its time-to-event form
(Cheung and Chappell 2000). With the curve p_j(β) of models/crm_curve.pyx,

    likelihood   Π p^y · (1 − w·p)^(1 − y)       y = 1 for a DLT
    next dose    argmin_j |p_j(E β) − target|

The weight w grows with follow-up, and is 1 once the outcome is known.
"""

from dosefind.core.models.crm_curve cimport Curve
from dosefind.core.trial.design cimport Choice, Design
from dosefind.core.trial.dose_space cimport MAX_DOSES, DoseSet
from dosefind.core.trial.record cimport DLT, MISSING, PENDING, YES, Patient, Record
from dosefind.core.numerics.streams cimport Stream


cdef double adaptive_weight(Record record, double follow_up) noexcept nogil:
    """The DLT times seen so far cut the window into pieces of equal weight."""
    cdef double before = 0, after = record.window[DLT], time
    cdef int i, dlts = 0, passed = 0
    for i in range(record.size):
        if record.patients[i].analysed and record.patients[i].status[DLT] == YES:
            dlts += 1
            time = record.patients[i].time[DLT]
            if time <= follow_up:
                passed += 1
                before = max(before, time)
            else:
                after = min(after, time)
    return (passed + (follow_up - before) / (after - before)) / (dlts + 1)


cdef class Crm(Design):
    cdef Curve curve
    cdef double target
    cdef bint weighted, adaptive

    def __init__(self, frame, *, skeleton, prior_sd, intercept, target, weights):
        self.curve = Curve(
            skeleton, prior_sd, self.record.capacity, intercept=intercept,
            refine=32 if self.live else 2 if self.wants_p_safe else 1)
        self.target = target
        self.weighted, self.adaptive = weights is not None, weights == "adaptive"

    cdef void start_trial(self) noexcept nogil:
        self.curve.reset()

    cdef void fit(self, Stream stream) noexcept nogil:
        cdef const Patient* patient
        cdef int i
        if self.weighted:
            for i in range(0 if self.record.lost else self.record.first_open, self.record.size):
                patient = &self.record.patients[i]
                if patient.analysed and patient.status[DLT] in (PENDING, MISSING):
                    self.curve.add_pending(
                        patient.dose,
                        adaptive_weight(self.record, patient.follow_up) if self.adaptive
                        else patient.follow_up / self.record.window[DLT])
        self.curve.condition(self.record.yes[DLT], self.record.no[DLT])
        self.curve.plug_in(self.curve.mean(), self.estimate[DLT])
        if self.wants_p_safe:
            self.curve.tabulate()
            self.curve.p_below(self.limit[DLT], self.p_safe)

    cdef Choice choose(self, DoseSet allowed, double chance) noexcept nogil:
        return self.closest(self.estimate[DLT], self.target, allowed)

    cdef double chance_below(self, int dose, double rate) noexcept nogil:
        cdef double below[MAX_DOSES]
        self.curve.p_below(rate, below)
        return below[dose]

    def posterior(self):
        beta, p, weights = self.curve.as_arrays()
        return {"parameters": {"beta": beta}, "probabilities": {"dlt": p}, "weights": weights}
