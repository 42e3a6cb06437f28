"""The Bayesian logistic regression model for two drugs (Neuenschwander et al. 2015; Widmer et al.
2023), and its time-to-event form.

    logit pₖ     aₖ + exp(bₖ)·log(doseₖ / referenceₖ) for drug k alone, and pₖ = 0 without it
    p₀           1 − (1 − p₁)(1 − p₂)
    logit p      logit p₀ + η·g                 g rises with the product of the doses
    likelihood   Π p^y · (1 − w·p)^(1 − y)      as in blrm.pyx

With η < 0, p can fall as a dose rises. Under `rising`, each draw's risk at a dose is therefore the
greatest at that dose or any below it. The sampler is in models/blrm, and the dose rule in ewoc.pyx.
"""

from libc.math cimport NAN, isnan

from dosefind.core.designs.ewoc cimport INTERVALS, Ewoc
from dosefind.core.mcmc.diagnostics cimport Diagnosis
from dosefind.core.models.blrm.sampler cimport Sampler
from dosefind.core.numerics.memory cimport float_array
from dosefind.core.numerics.streams cimport Stream
from dosefind.core.trial.dose_space cimport MAX_DOSES
from dosefind.core.trial.record cimport DLT

import numpy as np

PARAMETERS = ("intercept_a", "log_slope_a", "intercept_b", "log_slope_b", "eta")

cdef enum:
    BURN_IN = 24  # steps of each chain
    LIVE_BURN_IN = 512
    LIVE_DRAWS = 131072
    LIVE_THINNING = 3  # times a simulation's
    MOST_LIVE_THINNING = 192

cdef double LIVE_EFFECTIVE_DRAWS = 40000  # a probability's standard error is then 0.0025 at most
cdef double LIVE_R_HAT = 1.005


cdef class TwoDrugBlrm(Ewoc):
    cdef Sampler model
    cdef bint weighted, rising, sampled
    cdef double cut[INTERVALS]

    def __init__(self, frame, *, amounts, pairs, historical, priors, eta, draws, rising, weighted,
                 intervals):
        Ewoc.__init__(self, **intervals)
        self.model = Sampler(amounts, pairs, historical, priors, eta, self.record.capacity,
                             max(draws, LIVE_DRAWS) if self.live else draws)
        self.weighted, self.rising = weighted, rising
        for k, cut in enumerate(intervals["cuts"]):
            self.cut[k] = cut

    cdef void fit(self, Stream stream) noexcept nogil:
        cdef double below[INTERVALS * MAX_DOSES]
        cdef bint has_limit = self.wants_p_safe and not isnan(self.limit[DLT])
        cdef int dose, k
        self.model.read(self.record.yes[DLT], self.record.no[DLT])
        if self.weighted:
            self.read_pending()
        self.model.start(stream, LIVE_BURN_IN if self.live else BURN_IN)
        if self.live:
            sample_until_settled(self)
        else:
            sample(self)
        for dose in range(self.doses):
            for k in range(self.cuts):
                below[k * self.doses + dose] = self.model.chance_below(dose, self.cut[k])
            self.p_safe[dose] = self.model.chance_below(dose, self.limit[DLT]) if has_limit else NAN
        self.judge(below)

    cdef void add_pending(self, int dose, double share) noexcept nogil:
        self.model.add_pending(dose, share)

    cdef void finish_estimates(self) noexcept nogil:
        cdef int dose
        if self.sampled:
            for dose in range(self.doses):
                self.estimate[DLT][dose] = self.model.mean(dose)

    cdef double chance_below(self, int dose, double rate) noexcept nogil:
        return self.model.chance_below(dose, rate)

    def details(self):
        quantiles = np.quantile(rows_of(self, self.model.risks, self.doses), [0.025, 0.5, 0.975], 1)
        return Ewoc.details(self) | dict(zip(("dlt_lower", "dlt_median", "dlt_upper"), quantiles))

    def posterior(self):
        draws = dict(zip(PARAMETERS, rows_of(self, self.model.draws, len(PARAMETERS))))
        summary = {name: float(values.mean()) for name, values in draws.items()}
        for drug, letter in enumerate("ab"):
            shares = self.model.shares(drug)
            if len(shares) > 1:
                summary.update({f"weight_{letter}_{k}": share for k, share in enumerate(shares, 1)})
        return {"parameters": draws, "weights": None, "summary": summary,
                "probabilities": {"dlt": rows_of(self, self.model.risks, self.doses).T}}


cdef rows_of(TwoDrugBlrm self, const float* values, int rows):
    return float_array(values, (rows, self.model.stride))[:, :self.model.count].astype(float)


cdef void sample(TwoDrugBlrm self) noexcept nogil:
    cdef Diagnosis worst
    self.model.sample(&self.record.space if self.rising else NULL)
    self.sampled = True
    if self.diagnose or self.live:
        worst = self.model.diagnosis()
        self.effective_draws, self.r_hat = worst.effective_draws, worst.r_hat


cdef void sample_until_settled(TwoDrugBlrm self) noexcept nogil:
    """A run that falls short becomes the burn-in of one that is four times as long."""
    self.model.thinning *= LIVE_THINNING
    sample(self)
    while self.model.thinning < MOST_LIVE_THINNING and (
        self.effective_draws < LIVE_EFFECTIVE_DRAWS or self.r_hat > LIVE_R_HAT
    ):
        self.model.thinning = min(4 * self.model.thinning, MOST_LIVE_THINNING)
        sample(self)
