"""The CRM with multiple constraints (Lee, Cheng and Cheung 2011), and its time-to-event form (Lee,
Ursino, Cheung and Zohar 2019). For a dose with the label d,

    F1 = P(moderate toxicity or DLT) = d^exp(β)
    F2 = P(DLT)                      = d^(exp(β) + exp(γ))          β, γ ~ N(0, sd²)

A patient followed for a share w of the window contributes 1 − w·F1 with nothing yet, F1 − w·F2
with a moderate toxicity only, and F2 with a DLT. Each limit is solved for d. The dose whose label
is nearest to the smaller of the two posterior medians is given.

With G = d^exp(γ), those terms are 1 − w·F1, F1·(1 − w·G) and F1·G. So β and γ have independent
posteriors, each that of a TITE-CRM: β from all patients, and γ from those with any toxicity.
"""

from dosefind.core.models.crm_curve cimport Curve, paired_draws
from dosefind.core.trial.design cimport Choice, Design
from dosefind.core.trial.dose_space cimport MAX_DOSES, DoseSet
from dosefind.core.trial.record cimport DLT, NO, YES, Patient
from dosefind.core.numerics.maths cimport exp, fabs, log
from dosefind.core.numerics.streams cimport Stream

from dosefind.terms.events import EVENTS as NAMES


cdef class CrmMc(Design):
    cdef Curve any_toxicity, severity  # the posteriors of β and γ
    cdef double* skeleton
    cdef double any_limit
    cdef double any_label, dlt_label  # the posterior median of the label at each limit
    cdef bint weighted

    def __init__(self, frame, *, skeleton, prior_sd, any_limit, weighted):
        self.any_toxicity, self.severity = [
            Curve(skeleton, prior_sd, self.record.capacity, refine=16 if self.live else 1.5)
            for _ in range(2)]
        self.skeleton = self.copy_doubles(skeleton, self.doses)
        self.any_limit, self.weighted = any_limit, weighted

    cdef void start_trial(self) noexcept nogil:
        self.any_toxicity.reset()
        self.severity.reset()

    cdef void fit(self, Stream stream) noexcept nogil:
        cdef double any_power, dlt_power
        cdef int k, dose
        self.condition()
        any_power = exp(self.any_toxicity.quantile(0.5))
        dlt_power = self.median_dlt_power(any_power, exp(self.severity.quantile(0.5)))
        self.any_label = exp(log(self.any_limit) / any_power)
        self.dlt_label = exp(log(self.limit[DLT]) / dlt_power)
        for k in range(self.record.outcome_count):
            self.any_toxicity.plug_in(
                log(dlt_power if self.record.outcomes[k] == DLT else any_power),
                self.estimate[self.record.outcomes[k]])
        if self.wants_p_safe:
            for dose in range(self.doses):
                self.p_safe[dose] = self.chance_below(dose, self.limit[DLT])

    cdef Choice choose(self, DoseSet allowed, double chance) noexcept nogil:
        return self.closest(self.skeleton, min(self.any_label, self.dlt_label), allowed)

    cdef double chance_below(self, int dose, double rate) noexcept nogil:
        cdef double density
        return 1 - sum_below(
            self.any_toxicity, self.severity, log(rate) / log(self.skeleton[dose]), &density)

    cdef void condition(self) noexcept nogil:
        cdef int toxic[MAX_DOSES]
        cdef int free[MAX_DOSES]
        cdef int moderate_only[MAX_DOSES]
        cdef const Patient* patient
        cdef int i, k, status
        cdef bint had_any, had_none
        for i in range(self.doses):
            toxic[i] = free[i] = moderate_only[i] = 0
        for i in range(self.record.size):
            patient, had_any, had_none = &self.record.patients[i], False, True
            if not patient.analysed:
                continue
            for k in range(self.record.outcome_count):
                status = patient.status[self.record.outcomes[k]]
                had_any, had_none = had_any or status == YES, had_none and status == NO
            toxic[patient.dose] += had_any
            free[patient.dose] += had_none
            moderate_only[patient.dose] += had_any and patient.status[DLT] == NO
            if self.weighted and not had_any and not had_none:
                self.any_toxicity.add_pending(patient.dose, patient.follow_up / self.record.horizon)
            elif self.weighted and had_any and patient.status[DLT] not in (YES, NO):
                self.severity.add_pending(patient.dose, patient.follow_up / self.record.window[DLT])
        self.any_toxicity.condition(toxic, free)
        self.severity.condition(self.record.yes[DLT], moderate_only)
        self.any_toxicity.tabulate()
        self.severity.tabulate()

    cdef double median_dlt_power(self, double first, double second) noexcept nogil:
        """The median of exp(β) + exp(γ), from the two terms' medians, by Newton in a bracket."""
        cdef double low = max(first, second), high = 1e300, x = first + second
        cdef double excess, density, step
        cdef int _
        for _ in range(100):
            excess = sum_below(self.any_toxicity, self.severity, x, &density) - 0.5
            low, high = (low, x) if excess > 0 else (x, high)
            step = excess / max(density, 1e-300)
            if fabs(step) < (1e-7 if self.live else 0.01) * x:  # what is left is about its square
                return x - step
            x = x - step if low < x - step < min(high, 4 * x) else min((low + high) / 2, 4 * x)
        return x

    def posterior(self):
        beta, gamma = paired_draws(self.any_toxicity, self.severity)
        any_toxicity, severity = self.any_toxicity.at(beta), self.severity.at(gamma)
        events = [self.record.outcomes[k] for k in range(self.record.outcome_count)]
        return {
            "parameters": {"beta": beta, "gamma": gamma},
            "probabilities": {
                NAMES[event]: any_toxicity * (severity if event == DLT else 1) for event in events},
            "weights": None,
            "summary": {"label_at_any_limit": self.any_label, "label_at_dlt_limit": self.dlt_label},
        }


cdef double sum_below(Curve first, Curve second, double x, double* density) noexcept nogil:
    """P(exp(β) + exp(γ) ≤ x), and its derivative.

    The event is split where both terms are x/2, so that each part averages a smooth function:
    P(both ≤ x/2) + P(β's term > x/2 and the sum ≤ x) + the same for γ's.
    """
    cdef double first_slope, second_slope, half = log(x / 2)
    cdef double first_low = first.cdf(half, &first_slope)
    cdef double second_low = second.cdf(half, &second_slope)
    # Both sums end in a kink, a share t of a step past a node: its Euler-Maclaurin term.
    cdef double t = (half - first.beta[0]) / first.step % 1
    cdef double kink = first_slope * second_slope * first.step * first.step * (t * t - t + 1 / 6.0)
    density[0] = 0
    cdef double first_high = beyond_half(first, second, x, first_low, density)
    cdef double second_high = beyond_half(second, first, x, second_low, density)
    return min(max(first_low * second_low + first_high + second_high + kink, 0), 1)


cdef inline double beyond_half(
    Curve larger, Curve smaller, double x, double larger_low, double* density
) noexcept nogil:
    """The part in which `larger`'s term exceeds x/2, summed over the nodes of `smaller`."""
    cdef double room, share, slope, total = 0, scale = 1 / smaller.total
    cdef double ratio = exp(smaller.step), term = exp(smaller.beta[0])
    cdef int i
    for i in range(smaller.nodes):
        room, share = x - term, smaller.weight[i] * scale
        if room <= term:
            break
        if share > 1e-9:
            total += share * (larger.cdf(log(room), &slope) - larger_low)
            density[0] += share * slope / room
        term *= ratio
    return total
