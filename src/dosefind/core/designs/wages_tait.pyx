"""The phase I/II design of Wages and Tait (2015) for targeted agents.

    P(DLT at dose i)      = p_i^exp(β)
    P(response at dose i) = q_ik^exp(θ)   under skeleton k, with prior weight τ_k

The skeleton with the highest posterior probability is used, and the posterior means of β and θ are
plugged in. A dose is acceptable if its DLT estimate is within the limit. The first patients are
randomised among the acceptable doses in proportion to their response estimates; the rest get the
acceptable dose with the highest. Exact binomial intervals stop the trial for safety or futility.
"""

cimport cython

from dosefind.core.numerics.binomial cimport quantiles
from dosefind.core.models.crm_curve cimport Curve, condition_together, paired_draws
from dosefind.core.trial.design cimport FUTILE, MODEL, RANDOMISED, TOO_TOXIC, Design, Reason
from dosefind.core.numerics.maths cimport exp, fmax, log
from dosefind.core.numerics.memory cimport double_array
from dosefind.core.trial.record cimport DLT, NEVER, NO_DOSE, RESPONSE
from dosefind.core.numerics.streams cimport Stream, uniform

cdef double TIE = 1e-9


@cython.final
cdef class WagesTait(Design):
    cdef Curve toxicity
    cdef double beta  # its posterior mean
    cdef double log_limit
    cdef list curves  # one for each response skeleton
    cdef void** efficacy  # the same, reachable without the GIL
    cdef double* prior
    cdef double* support  # proportional to each skeleton's posterior probability
    cdef int* leaders  # the skeletons with the most
    cdef int skeletons, chosen, randomised
    cdef int* most_dlts  # [patients]: any more put the interval's lower end above the limit
    cdef int* fewest_responses  # any fewer put its upper end below the floor
    cdef bint lowest_as_fallback
    cdef Reason verdict  # MODEL, or why the trial stops

    def __init__(self, frame, *, skeleton, response_skeletons, weights, prior_sd, randomised,
                 confidence, response_floor, lowest_as_fallback):
        cdef int most = self.record.capacity
        self.toxicity = Curve(
            skeleton, prior_sd, most, refine=8 if self.live else 2 if self.wants_p_safe else 1)
        self.curves = [
            Curve(row, prior_sd, most, refine=4 if self.live else 1) for row in response_skeletons]
        self.skeletons = len(self.curves)
        self.efficacy = <void**>self.allocate(self.skeletons, sizeof(void*))
        for k, curve in enumerate(self.curves):
            self.efficacy[k] = <void*>curve
        self.prior = self.copy_doubles(weights, self.skeletons)
        self.support, self.leaders = self.new_doubles(self.skeletons), self.new_ints(self.skeletons)
        self.log_limit = log(self.limit[DLT] + TIE)
        tail = (1 - confidence) / 2
        self.most_dlts = self.copy_ints(quantiles(most, self.limit[DLT], 1 - tail), most + 1)
        self.fewest_responses = self.copy_ints(quantiles(most, response_floor, tail), most + 1)
        self.randomised, self.lowest_as_fallback = randomised, lowest_as_fallback
        self.chooses_first_dose = randomised > 0

    cdef void start_trial(self) noexcept nogil:
        cdef int k
        self.toxicity.reset()
        for k in range(self.skeletons):
            (<Curve>self.efficacy[k]).reset()

    cdef void fit(self, Stream stream) noexcept nogil:
        cdef double power
        cdef int dose
        self.toxicity.condition(self.record.yes[DLT], self.record.no[DLT])
        self.beta = self.toxicity.mean()
        condition_together(
            self.efficacy, self.skeletons, self.record.yes[RESPONSE], self.record.no[RESPONSE])
        self.chosen = self.likeliest_skeleton(&stream)
        if self.enrolled <= self.randomised:  # only randomisation needs their values
            self.finish_estimates()
        self.verdict, power = self.stopping_rule(), exp(self.beta)
        for dose in range(self.doses):
            self.admissible[dose] = self.verdict != TOO_TOXIC and (
                power * self.toxicity.label[dose] <= self.log_limit  # the label is log p
                or (dose == 0 and self.lowest_as_fallback))
        if self.wants_p_safe:
            self.fill_tail_probabilities()

    cdef void finish_estimates(self) noexcept nogil:
        self.toxicity.plug_in(self.beta, self.estimate[DLT])
        (<Curve>self.efficacy[self.chosen]).plug_in(
            (<Curve>self.efficacy[self.chosen]).mean(), self.estimate[RESPONSE])

    cdef int choose(self, int ceiling, double chance) noexcept nogil:
        cdef int dose, best = self.select(ceiling, chance)
        cdef double total = 0
        if best == NO_DOSE or self.enrolled >= self.randomised:
            return best
        self.reason = RANDOMISED
        for dose in range(ceiling + 1):
            total += self.admissible[dose] * self.estimate[RESPONSE][dose]
        total *= chance
        for dose in range(ceiling + 1):
            total -= self.admissible[dose] * self.estimate[RESPONSE][dose]
            if total < 0:
                return dose
        return best

    cdef int select(self, int ceiling, double chance) noexcept nogil:
        if self.verdict != MODEL:
            self.reason = self.verdict
            return NO_DOSE
        # The labels order the doses as the estimates do, even where those round to 0 or 1.
        return self.best((<Curve>self.efficacy[self.chosen]).label, ceiling)

    cdef inline int likeliest_skeleton(self, Stream* stream) noexcept nogil:
        """Ties break at random."""
        cdef double highest = 0
        cdef bint rescaled = False
        cdef int k, tied = 0
        for k in range(self.skeletons):
            self.support[k] = self.prior[k] * (<Curve>self.efficacy[k]).total
            highest = fmax(highest, self.support[k])
            rescaled |= (<Curve>self.efficacy[k]).log_scale != 0
        if rescaled:
            highest = self.to_one_scale()
        highest *= 1 - TIE
        for k in range(self.skeletons):
            self.leaders[tied] = k
            tied += self.support[k] >= highest
        return self.leaders[<int>(tied * uniform(stream))]

    cdef double to_one_scale(self) noexcept nogil:
        """In a long trial each curve has a scale of its own. Returns the highest support."""
        cdef double highest = 0, scale = -NEVER
        cdef int k
        for k in range(self.skeletons):
            if self.prior[k]:
                scale = fmax(scale, (<Curve>self.efficacy[k]).log_scale)
        for k in range(self.skeletons):
            self.support[k] *= exp((<Curve>self.efficacy[k]).log_scale - scale)
            highest = fmax(highest, self.support[k])
        return highest

    cdef inline Reason stopping_rule(self) noexcept nogil:
        cdef int dose = self.record.current, events = self.record.yes[DLT][0]
        if events > self.most_dlts[events + self.record.no[DLT][0]]:
            return TOO_TOXIC
        if self.enrolled > self.randomised:
            events = self.record.yes[RESPONSE][dose]
            if events < self.fewest_responses[events + self.record.no[RESPONSE][dose]]:
                return FUTILE
        return MODEL

    cdef void fill_tail_probabilities(self) noexcept nogil:
        cdef int dose
        self.toxicity.tabulate()
        self.toxicity.p_below(self.limit[DLT], self.p_safe)
        if self.live:
            (<Curve>self.efficacy[self.chosen]).tabulate()
            (<Curve>self.efficacy[self.chosen]).p_below(self.limit[RESPONSE], self.p_effective)
            for dose in range(self.doses):
                self.p_effective[dose] = 1 - self.p_effective[dose]

    def posterior(self):
        cdef Curve efficacy = self.curves[self.chosen]
        beta, theta = paired_draws(self.toxicity, efficacy)
        weights = double_array(self.support, self.skeletons)
        return {
            "parameters": {"beta": beta, "theta": theta},
            "probabilities": {"dlt": self.toxicity.at(beta), "response": efficacy.at(theta)},
            "weights": None,
            "summary": {"skeleton": self.chosen + 1} | {
                f"p_skeleton_{k + 1}": float(p) for k, p in enumerate(weights / weights.sum())},
        }
