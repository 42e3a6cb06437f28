# build: vectorised
"""EffTox (Thall and Cook 2004), with the escalation rule of Guo and Yuan (2015, section 3).

With n of N patients enrolled, a dose is admissible if

    P(p_E > φ_E | data) > a_E + b_E·n/N   and   P(p_T < φ_T | data) > a_T + b_T·n/N.

If P(p_T < φ_T | data) at the highest dose tried exceeds the escalation cut-off, the next dose up is
tried. Otherwise the admissible dose with the highest utility is given; with none, the trial stops.
The utility, of the posterior means, is one of

    linear    p_E − w·p_T                                       (w = 0: the most efficacious dose)
    contour   1 − [((1 − p_E)/(1 − e₀))^q + (p_T/t₁)^q]^(1/q)

The model is in models/logistic.pyx. The designs in frailty.pyx and tte.pyx use this rule too.
"""

from libc.math cimport isnan

from dosefind.core.trial.design cimport EXPLORE, MODEL, NAN, Choice
from dosefind.core.trial.dose_space cimport NO_DOSE, DoseSet, highest, only
from dosefind.core.trial.record cimport DLT, NEVER, RESPONSE
from dosefind.core.mcmc.diagnostics cimport diagnose
from dosefind.core.models.logistic cimport Logistic
from dosefind.core.numerics.maths cimport LANES, power, sumf
from dosefind.core.numerics.memory cimport float_array
from dosefind.core.numerics.streams cimport Stream, bits

import numpy as np

from dosefind.terms.convergence import LARGEST_LIVE_R_HAT

cdef enum:
    LIVE_SWEEPS = 8192
    SHOWN_DRAWS = 40000  # by `posterior`
    DECISIVE = 4  # times the draws, for a fit that ends the trial
    LONGER_RUNS = 2  # at most, for a live fit that has not converged
    LONGER = 4  # times the last run

cdef double LIVE_R_HAT = LARGEST_LIVE_R_HAT


cdef class EffTox(Design):
    def __init__(self, frame, *, draws, efficacy_cutoff, safety_cutoff, escalation_cutoff,
                 assign_from, dlt_weight, contour, **model):
        self.sweeps = max(-(-draws // LANES), LIVE_SWEEPS if self.live else 0)
        room = self.sweeps * (1 if self.live else DECISIVE)
        self.dlt_model, self.response_model = self.build_models(room, **model)
        self.probability = self.new_floats(room * LANES)
        self.efficacy_cutoff, self.safety_cutoff = efficacy_cutoff, safety_cutoff
        self.escalation_cutoff = escalation_cutoff or 1
        self.tried_only = assign_from == "tried"
        self.next_needs_safety_only = assign_from == "next-if-safe"
        self.dlt_weight = dlt_weight
        self.lone_response, self.tolerated_dlt, self.curvature = contour or (0, 0, 0)

    def build_models(self, room, *, logistic):
        """The models of the DLT and of response, with room for so many sweeps. They may be one."""
        model = Logistic(self.record, room, **logistic)
        return model, model

    cdef Choice choose(self, DoseSet allowed, double chance) noexcept nogil:
        cdef int top = self.record.highest
        if top == NO_DOSE:
            return Choice(0, MODEL)
        if top < highest(allowed) and self.p_safe[top] > self.escalation_cutoff:
            return Choice(top + 1, EXPLORE)
        if self.tried_only:
            allowed &= self.record.space.at_most[top]
        return self.best(self.utility, allowed)

    cdef int select(self, DoseSet allowed, double chance) noexcept nogil:
        return self.best(self.utility, allowed).dose

    cdef bint is_valid(self) noexcept nogil:
        return self.are_probabilities(self.summarised)

    cdef double chance_below(self, int dose, double rate) noexcept nogil:
        cdef int below = 0
        cdef Py_ssize_t i
        self.dlt_model.probability(DLT, dose, self.probability)
        for i in range(self.dlt_model.count):
            below += self.probability[i] < rate
        return below / <double>self.dlt_model.count

    cdef void judge(self) noexcept nogil:
        """Whether each dose is admissible."""
        cdef double enrolled = min(self.enrolled / <double>self.sample_size, 1)
        cdef double efficacy = self.efficacy_cutoff.start + self.efficacy_cutoff.rise * enrolled
        cdef double safety = self.safety_cutoff.start + self.safety_cutoff.rise * enrolled
        cdef int dose, excused = NO_DOSE
        if self.unfilled():  # a cohort that was begun is finished, unless its dose is unsafe
            excused = self.record.current
        elif self.next_needs_safety_only:
            excused = self.record.highest + 1
        self.admissible, self.too_toxic = self.record.space.all, 0
        for dose in range(self.summarised):
            if not self.p_safe[dose] > safety:
                self.too_toxic |= only(dose)
            if not (self.p_effective[dose] > efficacy or (dose == excused and not self.final)):
                self.admissible &= ~only(dose)
        self.admissible &= ~self.too_toxic

    cdef double utility_of(self, double response, double dlt) noexcept nogil:
        if not self.curvature:
            return response - self.dlt_weight * dlt
        cdef double shortfall = (1 - response) / (1 - self.lone_response)
        cdef double harm = dlt / self.tolerated_dlt, larger = max(shortfall, harm, 1e-300)
        return 1 - larger * power(
            1 + power(min(shortfall, harm) / larger, self.curvature), 1 / self.curvature)

    cdef void start_trial(self) noexcept nogil:
        self.dlt_model.fitted = self.response_model.fitted = 0

    cdef void fit(self, Stream stream) noexcept nogil:
        self.dlt_model.sample(Stream(bits(&stream)), self.sweeps, self.live)
        if self.response_model is not self.dlt_model:
            self.response_model.sample(Stream(bits(&stream)), self.sweeps, self.live)
        self.summarise_needed()
        if self.live:
            self.settle()
        # Noise in a dose is put right by later cohorts, but a stop or a selection is for good.
        if not self.live and (self.final or self.choose(self.record.space.all, 0).dose == NO_DOSE):
            self.dlt_model.extend(DECISIVE * self.sweeps)
            self.response_model.extend(DECISIVE * self.sweeps)
            self.summarise_needed()

    cdef void settle(self) noexcept nogil:
        """A live fit whose chains disagree becomes the warm-up of a longer one."""
        cdef int _
        for _ in range(LONGER_RUNS):
            if not self.r_hat > LIVE_R_HAT:
                return
            self.response_model.resample(LONGER * self.response_model.thinning)
            if self.dlt_model is not self.response_model:
                self.dlt_model.resample(LONGER * self.dlt_model.thinning)
            self.summarise_needed()

    cdef void finish_estimates(self) noexcept nogil:
        cdef Diagnosis unused = Diagnosis(NEVER, 0)
        self.summarise(self.doses, &unused)

    cdef void summarise_needed(self) noexcept nogil:
        """With `assign_from: tried`, an interim decision reads nothing above the highest dose
        tried. A fit that is diagnosed may be shown to a user, so it is given in full."""
        cdef Diagnosis worst = Diagnosis(NEVER, 0)
        cdef bint lazy = self.tried_only and not (self.final or self.wants_p_safe or self.diagnose)
        self.summarised = 0
        self.summarise(self.record.highest + 1 if lazy else self.doses, &worst)
        if worst.r_hat:
            self.effective_draws, self.r_hat = worst.effective_draws, worst.r_hat
        else:
            self.effective_draws = self.r_hat = NAN
        self.judge()

    cdef void summarise(self, int doses, Diagnosis* worst) noexcept nogil:
        cdef int dose
        for dose in range(self.summarised, doses):
            self.p_safe[dose] = self.share_below(self.dlt_model, DLT, dose, worst)
            self.p_effective[dose] = 1 - self.share_below(
                self.response_model, RESPONSE, dose, worst)
            self.utility[dose] = self.utility_of(
                self.estimate[RESPONSE][dose], self.estimate[DLT][dose])
        self.summarised = doses

    cdef double share_below(
        self, Chains model, int event, int dose, Diagnosis* worst
    ) noexcept nogil:
        """Estimate an event's probability, and return the posterior's share below its limit."""
        cdef float* probability = self.probability
        cdef float limit = self.limit[event]
        cdef int below = 0
        cdef Py_ssize_t i
        model.probability(event, dose, probability)
        self.estimate[event][dose] = sumf(probability, model.count) / model.count
        for i in range(model.parameters):  # the vector exponential would turn a NaN into a number
            if isnan(sumf(model.draws + i * model.stride + model.count - LANES, LANES)):
                self.estimate[event][dose] = NAN
        for i in range(model.count):
            below += probability[i] < limit
        if self.diagnose and (self.live or self.record.treated[dose]):
            diagnose(probability, model.count // LANES, worst)
        return below / <double>model.count

    def posterior(self):
        count = min(self.dlt_model.count, self.response_model.count)
        shown = slice(0, count, count // SHOWN_DRAWS | 1)  # an odd step visits every chain
        draws = self.dlt_model.named_draws() | self.response_model.named_draws()
        return {
            "parameters": {name: values[shown] for name, values in draws.items()},
            "probabilities": {
                "dlt": self.all_probabilities(self.dlt_model, DLT, shown),
                "response": self.all_probabilities(self.response_model, RESPONSE, shown)},
            "weights": None}

    cdef object all_probabilities(self, Chains model, int event, shown):
        columns = []
        for dose in range(self.doses):
            model.probability(event, dose, self.probability)
            columns.append(float_array(self.probability, model.count)[shown])
        return np.column_stack(columns)
