"""The Bayesian logistic regression model for one drug (Neuenschwander, Branson and Gsponer 2008),
and its time-to-event form.

    logit p      a + exp(b)·log(dose / reference dose)
    likelihood   Π p^y · (1 − w·p)^(1 − y)       y = 1 for a DLT

The weight w is the share of the window that has been seen, and 1 once the outcome is known. The
posterior is in models/blrm, and the dose rule in ewoc.pyx.
"""

from libc.math cimport isnan

from dosefind.core.designs.ewoc cimport Ewoc
from dosefind.core.models.blrm.posterior cimport Posterior
from dosefind.core.numerics.streams cimport Stream
from dosefind.core.trial.record cimport DLT, MISSING, PENDING, Patient

import numpy as np


cdef class Blrm(Ewoc):
    cdef Posterior model
    cdef object log_doses
    cdef bint weighted, has_means

    def __init__(self, frame, *, log_doses, prior, weighted, intervals):
        Ewoc.__init__(self, **intervals)
        self.model = Posterior(log_doses, prior, intervals["cuts"], self.record.capacity, self.live)
        self.log_doses, self.weighted = log_doses, weighted

    cdef void fit(self, Stream stream) noexcept nogil:
        cdef const Patient* patient
        cdef int i
        if self.weighted:
            for i in range(0 if self.record.lost else self.record.first_open, self.record.size):
                patient = &self.record.patients[i]
                if patient.analysed and patient.status[DLT] in (PENDING, MISSING):
                    self.model.add_pending(
                        patient.dose, patient.follow_up / self.record.window[DLT])
        self.model.condition(self.record.yes[DLT], self.record.no[DLT])
        self.judge(&self.model.below[0][0])
        self.has_means = False
        if self.wants_p_safe and not isnan(self.limit[DLT]):
            for i in range(self.doses):
                self.p_safe[i] = self.model.chance_below(i, self.limit[DLT])

    cdef void finish_estimates(self) noexcept nogil:
        if not self.has_means:
            self.model.means(self.estimate[DLT])
        self.has_means = True

    cdef double chance_below(self, int dose, double rate) noexcept nogil:
        return self.model.chance_below(dose, rate)

    def details(self):
        """The quantiles replace those that would be read, less exactly, from the nodes."""
        found = Ewoc.details(self)
        for name, level in (("dlt_lower", 0.025), ("dlt_median", 0.5), ("dlt_upper", 0.975)):
            found[name] = np.array([self.model.quantile(j, level) for j in range(self.doses)])
        return found

    def posterior(self):
        a, b, weights, shares = self.model.as_arrays()
        log_odds = a[:, None] + np.exp(b)[:, None] * self.log_doses
        summary = {"intercept": float((weights * a).sum()), "log_slope": float((weights * b).sum())}
        if len(shares) > 1:
            summary.update({f"weight_{k}": share for k, share in enumerate(shares, 1)})
        return {"parameters": {"intercept": a, "log_slope": b},
                "probabilities": {"dlt": np.exp(-np.logaddexp(0, -log_odds))},
                "weights": weights, "summary": summary}
