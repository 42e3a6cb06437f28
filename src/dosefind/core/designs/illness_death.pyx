# build: vectorised
"""Helman's (2023) design for dose reductions and DLTs as semi-competing risks.

The model and its sampler are in models/illness_death. A point estimate of the parameters gives
each dose's probabilities p, and the dose follows from the limits π (section 2.5):

    total distance   argmin_j  |p_DR(j) − π_DR| + ω·|p_DLT(j) − π_DLT|       (2.31, 2.32)
    MUTD             the highest dose within every limit                      (2.33)
"""

from libc.math cimport isnan

from dosefind.core.trial.design cimport MODEL, NAN, Choice, Design
from dosefind.core.trial.dose_space cimport NO_DOSE, DoseSet, has, highest, lowest, only
from dosefind.core.trial.record cimport DLT, NEVER
from dosefind.core.mcmc.diagnostics cimport Diagnosis, diagnose
from dosefind.core.models.illness_death.sampler cimport HazardSampler
from dosefind.core.models.illness_death.point_estimates cimport (
    posterior_means, posterior_medians, posterior_mode,
)
from dosefind.core.numerics.maths cimport LANES, ZERO, fabs, fillf, sumf
from dosefind.core.numerics.memory cimport float_array
from dosefind.core.numerics.streams cimport Stream
from dosefind.core.models.illness_death.model cimport BETA1, BETA12, PARAMETERS, Transitions

from dosefind.terms.events import EVENTS

cdef enum:
    MEDIAN, MEAN, MODE
    LIVE_DRAWS = 200000

cdef double MUTD = 0  # in place of a rule's weight ω


cdef class IllnessDeath(Design):
    cdef Transitions model
    cdef HazardSampler sampler
    cdef int summary, carry_forward
    cdef double assign_weight, select_weight
    cdef bint may_select_none
    cdef float point[PARAMETERS]
    cdef float* probability  # [draw]
    cdef float* safe

    def __init__(self, frame, *, model, prior, plug_in, draws, assign, select, may_select_none,
                 carry_forward):
        self.model = Transitions(**model, capacity=self.record.capacity)
        self.sampler = HazardSampler(
            self.model, prior, max(draws, LIVE_DRAWS) if self.live else draws, self.live)
        self.summary = ("median", "mean", "map").index(plug_in)
        self.assign_weight, self.select_weight = assign or MUTD, select or MUTD
        self.may_select_none, self.carry_forward = may_select_none, carry_forward
        self.probability = self.new_floats(self.sampler.stride)
        self.safe = self.new_floats(self.sampler.stride)

    cdef Choice choose(self, DoseSet allowed, double chance) noexcept nogil:
        return Choice(max(self.by_rule(self.assign_weight, allowed), 0), MODEL)

    cdef int select(self, DoseSet allowed, double chance) noexcept nogil:
        cdef int dose = self.by_rule(self.select_weight, allowed)
        return lowest(allowed) if dose == NO_DOSE and not self.may_select_none else dose

    cdef DoseSet carried(self, int selected, DoseSet allowed) noexcept nogil:
        """The selected dose, and those that the rule would take next in turn."""
        cdef DoseSet doses = only(selected)
        cdef int _, dose
        for _ in range(self.carry_forward - 1):
            dose = self.by_rule(self.select_weight, allowed & ~doses)
            if dose != NO_DOSE:
                doses |= only(dose)
        return doses if self.carry_forward > 1 else 0

    cdef int by_rule(self, double dlt_weight, DoseSet allowed) noexcept nogil:
        cdef int dose, k, event, chosen = NO_DOSE
        cdef double excess, distance, least = NEVER
        cdef bint within
        for dose in range(highest(allowed) + 1):
            distance, within = 0, True
            for k in range(self.record.outcome_count):
                event = self.record.outcomes[k]
                excess = self.estimate[event][dose] - self.limit[event]
                if not isnan(excess):  # the outcome has a limit
                    distance += fabs(excess) * (dlt_weight if event == DLT else 1)
                    within = within and excess <= 0
            if has(allowed, dose) and (within if dlt_weight == MUTD else distance < least):
                chosen, least = dose, distance
        return chosen

    cdef void fit(self, Stream stream) noexcept nogil:
        cdef Diagnosis worst = Diagnosis(NEVER, 0)
        cdef int k, event, dose
        self.model.read(self.record)
        self.sampler.sample(stream)
        if self.summary == MEDIAN:
            posterior_medians(self.sampler, self.point)
        elif self.summary == MEAN:
            posterior_means(self.sampler, self.point)
        else:
            posterior_mode(self.sampler, self.point)
        for dose in range(self.doses):
            for k in range(self.record.outcome_count):
                event = self.record.outcomes[k]
                self.model.probability(event, dose, self.point, 1, 1, self.probability)
                self.estimate[event][dose] = self.probability[0] if self.sampler.found else NAN
            if self.wants_p_safe:
                self.p_safe[dose] = self.chance_below(dose, self.limit[DLT])
        if self.diagnose:
            for k in range(self.sampler.used + 1):
                diagnose(self.sampler.draws + k * self.sampler.stride,
                         self.sampler.count // LANES, &worst)
            self.effective_draws, self.r_hat = worst.effective_draws, worst.r_hat

    cdef double chance_below(self, int dose, double rate) noexcept nogil:
        """The other outcomes must be within their limits too."""
        cdef int count = self.sampler.count, k, i
        cdef float* safe = self.safe
        cdef float* probability = self.probability
        cdef float limit, so_far
        fillf(safe, 1, count)
        for k in range(self.record.outcome_count):
            limit = rate if self.record.outcomes[k] == DLT else self.limit[self.record.outcomes[k]]
            if not isnan(limit):
                self.model.probability(self.record.outcomes[k], dose, self.sampler.draws,
                                       self.sampler.stride, count, probability)
                for i in range(count):
                    so_far = safe[i]
                    safe[i] = so_far if probability[i] <= limit else ZERO
        return sumf(safe, count) / count

    def posterior(self):
        draws = float_array(self.sampler.draws, (PARAMETERS, self.sampler.stride))
        draws = draws[:, :self.sampler.count:max(self.sampler.count // 40000, 1) | 1]
        point = float_array(self.point, PARAMETERS)
        names = ["alpha", "lambda1", "lambda2", "beta1", "beta2"][:self.sampler.used + 1]
        events = [self.record.outcomes[k] for k in range(self.record.outcome_count)]
        probabilities = {EVENTS[event]: self.model.probabilities(event, draws) for event in events}
        for values in (draws, point):
            values[BETA12] -= values[BETA1]
        return {"parameters": dict(zip(names, draws)), "probabilities": probabilities,
                "weights": None, "summary": dict(zip(names, point.tolist()))}
