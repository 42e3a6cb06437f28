# build: vectorised
"""The tolerability design. The model and its sampler are in models/tolerability.

A dose is tolerable if it and every dose below it are within all the limits. With T(j) the posterior
probability of that, T(j) − T(j + 1) is the probability that j is the highest tolerable dose, and
1 − T(1) that there is none.

    next dose    the highest with 1 − T(j) ≤ overdose_risk, or else the lowest
    stop         if 1 − T(1) > stop_probability, once the lowest dose has been given
    select       argmax_j  T(j) − T(j + 1) − overdose_penalty·(1 − T(j)),
                 or none if 1 − T(1) > none_probability
"""

from libc.math cimport isnan

from dosefind.core.mcmc.diagnostics cimport Diagnosis, diagnose
from dosefind.core.models.tolerability.model cimport (
    BLOCK, MOST_HAZARDS, RATE, RELIEF, ROWS, SHAPE, SLOPE, Hazards,
)
from dosefind.core.models.tolerability.sampler cimport Sampler
from dosefind.core.numerics.maths cimport LANES, ZERO, fillf, floats, sumf
from dosefind.core.numerics.memory cimport double_array, float_array
from dosefind.core.numerics.streams cimport Stream
from dosefind.core.trial.design cimport MODEL, STEP_DOWN, TOO_TOXIC, Choice, Design
from dosefind.core.trial.dose_space cimport NO_DOSE, DoseSet, has, highest, lowest, only
from dosefind.core.trial.record cimport DLT, NEVER

import numpy as np

from dosefind.terms.events import EVENTS

cdef enum:
    LIVE_DRAWS = 100000
    SHOWN_DRAWS = 40000


cdef class Tolerability(Design):
    cdef Hazards model
    cdef Sampler sampler
    cdef double overdose_risk, overdose_penalty, stop_probability, none_probability
    cdef int carry_forward
    cdef float* within  # [draw]: 1 while every dose so far is within the limits
    cdef bint estimated

    def __init__(self, frame, *, model, prior, draws, overdose_risk, overdose_penalty,
                 stop_probability, none_probability, carry_forward):
        self.model = Hazards(**model, capacity=self.record.capacity)
        self.sampler = Sampler(
            self.model, prior, max(draws, LIVE_DRAWS) if self.live else draws, self.live)
        self.overdose_risk, self.overdose_penalty = overdose_risk, overdose_penalty
        self.stop_probability, self.none_probability = stop_probability, none_probability
        self.carry_forward = carry_forward
        self.within = self.new_floats(self.sampler.stride)

    cdef Choice choose(self, DoseSet allowed, double chance) noexcept nogil:
        cdef int dose
        if not self.admissible:
            if has(self.record.tried, 0):
                return Choice(NO_DOSE, TOO_TOXIC)
            return Choice(0, STEP_DOWN)
        for dose in range(highest(allowed & self.admissible), 0, -1):
            if has(allowed, dose) and 1 - self.p_safe[dose] <= self.overdose_risk:
                return Choice(dose, MODEL)
        return Choice(lowest(allowed), MODEL)

    cdef int select(self, DoseSet allowed, double chance) noexcept nogil:
        """Each allowed dose also stands for the barred ones just above it."""
        cdef int dose, chosen = NO_DOSE
        cdef double higher = 0, score, best = -NEVER
        for dose in range(highest(allowed), -1, -1):
            if has(allowed, dose):
                score = self.p_safe[dose] - higher - self.overdose_penalty * (1 - self.p_safe[dose])
                higher = self.p_safe[dose]
                if score >= best and has(self.admissible, dose) and (
                    1 - self.p_safe[dose] <= self.none_probability
                ):
                    chosen, best = dose, score
        return chosen

    cdef DoseSet carried(self, int selected, DoseSet allowed) noexcept nogil:
        cdef DoseSet doses = 0
        cdef int dose
        if selected == NO_DOSE or self.carry_forward == 1:
            return 0
        for dose in range(max(selected + 1 - self.carry_forward, 0), selected):
            doses |= only(dose)
        return doses & allowed | only(selected)

    cdef void start_trial(self) noexcept nogil:
        self.sampler.reset()

    cdef void fit(self, Stream stream) noexcept nogil:
        cdef bint every_dose = self.wants_p_safe or self.final
        cdef double share = 1
        cdef int dose
        self.model.read(self.record)
        self.sampler.sample(stream)
        self.estimated = False
        fillf(self.within, 1, self.sampler.count)
        for dose in range(self.doses):
            # Above a dose that is barred, the rule needs no figures.
            if share > 0 and (every_dose or not self.too_toxic):
                share = self.keep_within(dose, self.limit[DLT])
            self.p_safe[dose] = share
            if 1 - share > self.stop_probability:
                self.too_toxic |= only(dose)
        self.admissible &= ~self.too_toxic
        if self.diagnose:
            self.diagnose_chains()

    cdef double keep_within(self, int dose, double dlt_limit) noexcept nogil:
        """Strike out the draws in which the dose is over a limit, and return the share left."""
        cdef float risk[MOST_HAZARDS][BLOCK]
        cdef double limit
        cdef int block, k
        for block in range(self.sampler.count // BLOCK):
            self.model.risks(
                dose, self.sampler.draws + block * BLOCK, self.sampler.stride, &risk[0][0])
            for k in range(self.model.count):
                limit = self.limit[self.model.event[k]] if k else dlt_limit
                if not isnan(limit):
                    strike_out(self.within + block * BLOCK, risk[k], limit)
        return <double>sumf(self.within, self.sampler.count) / self.sampler.count

    cdef double chance_below(self, int dose, double rate) noexcept nogil:
        """The other outcomes must be within their limits too."""
        cdef double share = 1
        cdef int lower
        fillf(self.within, 1, self.sampler.count)
        for lower in range(dose + 1):
            share = self.keep_within(lower, rate)
        return share

    cdef void finish_estimates(self) noexcept nogil:
        """The posterior means."""
        cdef float risk[MOST_HAZARDS][BLOCK]
        cdef double* mean
        cdef int dose, block, k
        if self.estimated:
            return
        self.estimated = True
        for dose in range(self.doses):
            for k in range(self.model.count):
                self.estimate[self.model.event[k]][dose] = 0
            for block in range(self.sampler.count // BLOCK):
                self.model.risks(
                    dose, self.sampler.draws + block * BLOCK, self.sampler.stride, &risk[0][0])
                for k in range(self.model.count):
                    self.estimate[self.model.event[k]][dose] += sumf(risk[k], BLOCK)
            for k in range(self.model.count):
                self.estimate[self.model.event[k]][dose] /= self.sampler.count
        mean = self.estimate[DLT]
        for dose in range(1, self.doses):  # near 0 or 1, rounding could let the risk fall
            if mean[dose] < mean[dose - 1]:
                mean[dose] = mean[dose - 1]

    cdef bint is_valid(self) noexcept nogil:
        return self.sampler.found and (not self.estimated or self.are_probabilities(self.doses))

    cdef void diagnose_chains(self) noexcept nogil:
        cdef Diagnosis worst = Diagnosis(NEVER, 0)
        cdef int row
        for row in range(RATE + self.model.count):
            if not SLOPE + self.model.count <= row < RATE:
                diagnose(self.sampler.draws + row * self.sampler.stride,
                         self.sampler.count // LANES, &worst)
        self.effective_draws, self.r_hat = worst.effective_draws, worst.r_hat

    def details(self):
        return {"p_highest_tolerable": -np.diff(double_array(self.p_safe, self.doses), append=0)}

    def posterior(self):
        cdef int count = self.model.count
        draws = float_array(self.sampler.draws, (ROWS, self.sampler.stride))
        draws = draws[:, :self.sampler.count:max(self.sampler.count // SHOWN_DRAWS, 1) | 1]
        slopes, rates = draws[SLOPE:SLOPE + count], draws[RATE:RATE + count]
        risks = self.model.probabilities(draws[SHAPE], draws[RELIEF], slopes, rates)
        names = [EVENTS[self.model.event[k]] for k in range(count)]
        parameters = {"shape": draws[SHAPE], "relief": draws[RELIEF]}
        for name, slope, rate in zip(names, slopes, rates):
            parameters |= {f"{name}_slope": slope, f"{name}_log_hazard": rate}
        summary = {"p_none_tolerable": 1 - self.p_safe[0]}
        summary |= {name: float(np.median(values)) for name, values in parameters.items()}
        return {"parameters": parameters, "probabilities": dict(zip(names, risks)),
                "weights": None, "summary": summary}


cdef inline void strike_out(floats within, const float* risk, float limit) noexcept nogil:
    cdef float so_far
    cdef Py_ssize_t i
    for i in range(BLOCK):
        so_far = within[i]
        within[i] = so_far if risk[i] <= limit else ZERO
