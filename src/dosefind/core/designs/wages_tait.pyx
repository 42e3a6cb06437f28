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
from dosefind.core.trial.design cimport FUTILE, MODEL, RANDOMISED, TOO_TOXIC, Choice, Design, Reason
from dosefind.core.trial.dose_space cimport MAX_DOSES, NO_DOSE, DoseSet, has, highest, only
from dosefind.core.trial.record cimport DLT, NEVER, RESPONSE
from dosefind.core.numerics.maths cimport exp, fmax, log
from dosefind.core.numerics.memory cimport double_array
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
        self.admissible = 0
        if self.verdict != TOO_TOXIC:
            self.admissible = only(0) if self.lowest_as_fallback else 0
            for dose in range(self.doses):
                if power * self.toxicity.label[dose] <= self.log_limit:  # the label is log p
                    self.admissible |= only(dose)
        if self.wants_p_safe:
            self.fill_tail_probabilities()

    cdef void finish_estimates(self) noexcept nogil:
        self.toxicity.plug_in(self.beta, self.estimate[DLT])
        (<Curve>self.efficacy[self.chosen]).plug_in(
            (<Curve>self.efficacy[self.chosen]).mean(), self.estimate[RESPONSE])

    cdef Choice choose(self, DoseSet allowed, double chance) noexcept nogil:
        cdef Choice best = self.most_effective(allowed)
        cdef double total = 0
        cdef int dose
        if best.dose == NO_DOSE or self.enrolled >= self.randomised:
            return best
        allowed &= self.admissible
        for dose in range(highest(allowed) + 1):
            total += has(allowed, dose) * self.estimate[RESPONSE][dose]
        total *= chance
        for dose in range(highest(allowed) + 1):
            total -= has(allowed, dose) * self.estimate[RESPONSE][dose]
            if total < 0:
                return Choice(dose, RANDOMISED)
        return Choice(best.dose, RANDOMISED)

    cdef int select(self, DoseSet allowed, double chance) noexcept nogil:
        return self.most_effective(allowed).dose

    cdef inline Choice most_effective(self, DoseSet allowed) noexcept nogil:
        if self.verdict != MODEL:
            return Choice(NO_DOSE, self.verdict)
        # The labels order the doses as the estimates do, even where those round to 0 or 1.
        return self.best((<Curve>self.efficacy[self.chosen]).label, allowed)

    cdef double chance_below(self, int dose, double rate) noexcept nogil:
        cdef double below[MAX_DOSES]
        self.toxicity.p_below(rate, below)
        return below[dose]

    cdef inline int likeliest_skeleton(self, Stream* stream) noexcept nogil:
        """Ties break at random."""
        cdef double most = 0
        cdef bint rescaled = False
        cdef int k, tied = 0
        for k in range(self.skeletons):
            self.support[k] = self.prior[k] * (<Curve>self.efficacy[k]).total
            most = fmax(most, self.support[k])
            rescaled |= (<Curve>self.efficacy[k]).log_scale != 0
        if rescaled:
            most = self.to_one_scale()
        most *= 1 - TIE
        for k in range(self.skeletons):
            self.leaders[tied] = k
            tied += self.support[k] >= most
        return self.leaders[<int>(tied * uniform(stream))]

    cdef double to_one_scale(self) noexcept nogil:
        """In a long trial each curve has a scale of its own. Returns the highest support."""
        cdef double most = 0, scale = -NEVER
        cdef int k
        for k in range(self.skeletons):
            if self.prior[k]:
                scale = fmax(scale, (<Curve>self.efficacy[k]).log_scale)
        for k in range(self.skeletons):
            self.support[k] *= exp((<Curve>self.efficacy[k]).log_scale - scale)
            most = fmax(most, self.support[k])
        return most

    cdef inline Reason stopping_rule(self) noexcept nogil:
        cdef int dose = self.record.current, events = self.record.yes[DLT][0]
        events += max(self.record.uncounted_dlts[0], 0)  # those that the model has left out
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
