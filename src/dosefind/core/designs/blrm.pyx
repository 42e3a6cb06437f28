"""The Bayesian logistic regression model for one drug (Neuenschwander, Branson and Gsponer 2008),
and its time-to-event form.

    logit p      a + exp(b)·log(dose / reference dose)
    likelihood   Π p^y · (1 − w·p)^(1 − y)       y = 1 for a DLT

The weight w is the share of the window that has been seen, and 1 once the outcome is known. The
posterior is in models/blrm, and the dose rule in ewoc.pyx.
"""

from libc.math cimport NAN, isnan
from libc.string cimport memcpy

from dosefind.core.designs.ewoc cimport Ewoc
from dosefind.core.models.blrm.kept_fits cimport Kept, Memory, new_memory, recall
from dosefind.core.models.blrm.posterior cimport MOST_CUTS, Posterior
from dosefind.core.numerics.streams cimport Stream
from dosefind.core.trial.record cimport DLT

import numpy as np


cdef enum:  # the rows of a kept fit, after one for each cut
    SAFE = MOST_CUTS
    BELOW_STOPPING_RATE, MEANS, KEPT_ROWS


cdef class Blrm(Ewoc):
    cdef Posterior model
    cdef object log_doses
    cdef bint weighted
    cdef double stopping_rate  # 0 if there is none
    cdef Memory memory
    cdef Kept* latest  # the last fit
    cdef Kept once  # for a fit with pending patients, which will not recur
    cdef bint conditioned  # whether the model holds the last fit's posterior

    def __init__(self, frame, *, log_doses, prior, weighted, intervals):
        Ewoc.__init__(self, **intervals)
        self.model = Posterior(log_doses, prior, intervals["cuts"], self.record.capacity, self.live)
        self.log_doses, self.weighted = log_doses, weighted
        self.stopping_rate = frame.stopping_rate or 0
        self.memory = new_memory(self, self.doses, KEPT_ROWS * self.doses)
        self.once.values = self.new_doubles(KEPT_ROWS * self.doses)

    cdef void fit(self, Stream stream) noexcept nogil:
        if self.weighted:
            self.read_pending()
        if self.model.pending:
            self.latest = &self.once
            self.once.has_chances = self.once.has_means = False
        else:
            self.latest = recall(&self.memory, self.record.yes[DLT], self.record.no[DLT])
        self.conditioned = not self.latest.has_chances
        if not self.latest.has_chances:
            self.model.condition(self.record.yes[DLT], self.record.no[DLT])
            keep_chances(self)
        self.judge(self.latest.values)
        memcpy(self.p_safe, row(self, SAFE), self.doses * sizeof(double))

    cdef void add_pending(self, int dose, double share) noexcept nogil:
        self.model.add_pending(dose, share)

    cdef void finish_estimates(self) noexcept nogil:
        if self.latest == NULL:
            return
        if not self.latest.has_means:
            restore(self)
            self.model.means(row(self, MEANS))
            self.latest.has_means = True
        memcpy(self.estimate[DLT], row(self, MEANS), self.doses * sizeof(double))

    cdef double chance_below(self, int dose, double rate) noexcept nogil:
        if rate == self.stopping_rate:
            return row(self, BELOW_STOPPING_RATE)[dose]
        restore(self)
        return self.model.chance_below(dose, rate)

    def details(self):
        """The quantiles replace those that would be read, less exactly, from the nodes."""
        restore(self)
        found = Ewoc.details(self)
        for name, level in (("dlt_lower", 0.025), ("dlt_median", 0.5), ("dlt_upper", 0.975)):
            found[name] = np.array([self.model.quantile(j, level) for j in range(self.doses)])
        return found

    def posterior(self):
        restore(self)
        a, b, weights, shares = self.model.as_arrays()
        log_odds = a[:, None] + np.exp(b)[:, None] * self.log_doses
        summary = {"intercept": float((weights * a).sum()), "log_slope": float((weights * b).sum())}
        if len(shares) > 1:
            summary.update({f"weight_{k}": share for k, share in enumerate(shares, 1)})
        return {"parameters": {"intercept": a, "log_slope": b},
                "probabilities": {"dlt": np.exp(-np.logaddexp(0, -log_odds))},
                "weights": weights, "summary": summary}


cdef inline double* row(Blrm self, int number) noexcept nogil:
    return self.latest.values + number * self.doses


cdef void keep_chances(Blrm self) noexcept nogil:
    cdef bint has_limit = self.wants_p_safe and not isnan(self.limit[DLT])
    cdef int cut, dose
    for dose in range(self.doses):
        for cut in range(self.cuts):
            row(self, cut)[dose] = self.model.below[cut][dose]
        row(self, SAFE)[dose] = self.model.chance_below(dose, self.limit[DLT]) if has_limit else NAN
        row(self, BELOW_STOPPING_RATE)[dose] = self.model.chance_below(dose, self.stopping_rate)
    self.latest.has_chances = True


cdef void restore(Blrm self) noexcept nogil:
    """Give the model the posterior of a fit that was only recalled."""
    if self.latest != NULL and not self.conditioned:
        self.model.condition(self.latest.counts, self.latest.counts + self.doses)
        self.conditioned = True
