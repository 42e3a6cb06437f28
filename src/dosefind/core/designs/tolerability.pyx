# build: vectorised
"""The tolerability design. The model and its sampler are in models/tolerability.

A dose is tolerable if it and every dose before it in the true order are within all the limits, up
to a tolerance. T(j) is the posterior probability of that, and H(j) that j is the last such dose.
With one order, H(j) = T(j) − T(j + 1). `p_safe` is T with no tolerance.

    next dose    the least T(j) with 1 − T(j) ≤ overdose_risk, or else the largest T(j)
    bar a dose   while 1 − T(j) > stop_probability
    stop         when all are barred, and no lowest dose below the current one is untried
    select       argmax_j  H(j) − overdose_penalty·(1 − T(j)),  among 1 − T(j) ≤ none_probability
"""

from dosefind.core.mcmc.diagnostics cimport Diagnosis, diagnose
from dosefind.core.models.tolerability.model cimport (
    MOST_HAZARDS, ORDER, RATE, RELIEF, ROWS, SHAPE, SLOPE, Hazards,
)
from dosefind.core.models.tolerability.risks cimport Risks
from dosefind.core.models.tolerability.sampler cimport Sampler
from dosefind.core.numerics.maths cimport LANES
from dosefind.core.numerics.memory cimport double_array, float_array
from dosefind.core.numerics.streams cimport Stream
from dosefind.core.trial.design cimport MODEL, NAN, STEP_DOWN, TOO_TOXIC, Choice, Design
from dosefind.core.trial.dose_space cimport MAX_DOSES, NO_DOSE, DoseSet, has, highest, lowest, only
from dosefind.core.trial.record cimport DLT, NEVER
from dosefind.core.trial.safety cimport lowest_doses

import numpy as np

from dosefind.terms.events import EVENTS

cdef enum:
    LIVE_DRAWS = 100000
    SHOWN_DRAWS = 40000


cdef class Tolerability(Design):
    cdef Hazards model
    cdef Sampler sampler
    cdef Risks risks
    cdef double overdose_risk, overdose_penalty, stop_probability, none_probability
    cdef int carry_forward
    cdef double ceiling[MOST_HAZARDS]  # each hazard's limit with its tolerance; NaN for none
    cdef double tolerable[MAX_DOSES]  # T
    cdef double* joint  # [order, place], whose sums are T
    cdef double* joint_safe  # the same for p_safe
    cdef object places  # [order, dose], from 0
    cdef bint estimated

    def __init__(self, frame, *, model, prior, ceilings, draws, overdose_risk, overdose_penalty,
                 stop_probability, none_probability, carry_forward):
        self.model = Hazards(**model, capacity=self.record.capacity)
        self.sampler = Sampler(
            self.model, prior, max(draws, LIVE_DRAWS) if self.live else draws, self.live)
        self.overdose_risk, self.overdose_penalty = overdose_risk, overdose_penalty
        self.stop_probability, self.none_probability = stop_probability, none_probability
        self.carry_forward = carry_forward
        for k, ceiling in enumerate(ceilings):
            self.ceiling[k] = NAN if ceiling is None else ceiling
        self.risks, self.places = Risks(self.sampler), np.argsort(model["orders"], axis=1)
        self.joint = self.new_doubles(self.places.size)
        self.joint_safe = self.new_doubles(self.places.size)

    cdef Choice choose(self, DoseSet allowed, double chance) noexcept nogil:
        cdef DoseSet left = allowed & self.admissible, untried
        cdef int dose, boldest = NO_DOSE, safest = lowest(left)
        if not left:
            untried = allowed & lowest_doses(self.record) & ~self.record.tried
            untried &= self.record.space.at_most[max(self.record.current, 0)]
            return Choice(lowest(untried), STEP_DOWN if untried else TOO_TOXIC)
        while left:
            dose, left = lowest(left), left & (left - 1)
            if self.tolerable[dose] > self.tolerable[safest]:
                safest = dose
            if 1 - self.tolerable[dose] <= self.overdose_risk and (
                boldest == NO_DOSE or self.tolerable[dose] <= self.tolerable[boldest]
            ):
                boldest = dose
        return Choice(safest if boldest == NO_DOSE else boldest, MODEL)

    cdef int select(self, DoseSet allowed, double chance) noexcept nogil:
        cdef double last[MAX_DOSES]
        cdef int dose, chosen = NO_DOSE
        cdef double risk, score, best = -NEVER
        self.find_highest(allowed, last)
        for dose in range(highest(allowed), -1, -1):
            risk = 1 - self.tolerable[dose]
            if has(allowed & self.admissible, dose) and risk <= self.none_probability:
                score = last[dose] - self.overdose_penalty * risk
                if score >= best:
                    chosen, best = dose, score
        return chosen

    cdef void find_highest(self, DoseSet among, double* out) noexcept nogil:
        """H(j), where each of these doses also stands for any others that follow it."""
        cdef int order, at, dose
        cdef double later
        for dose in range(self.doses):
            out[dose] = 0
        for order in range(self.model.orders):
            later = 0
            for at in range((order + 1) * self.doses - 1, order * self.doses - 1, -1):
                dose = self.model.dose_at[at]
                if has(among, dose):
                    out[dose] += self.joint[at] - later
                    later = self.joint[at]

    cdef DoseSet carried(self, int selected, DoseSet allowed) noexcept nogil:
        """Of several next lower doses, the way down takes the one with the highest DLT risk."""
        cdef DoseSet doses = 0, below
        cdef int dose = selected, other, _
        if selected == NO_DOSE or self.carry_forward == 1:
            return 0
        self.finish_estimates()
        for _ in range(self.carry_forward - 1):
            below = self.record.space.one_down[dose]
            if not below:
                break
            dose = lowest(below)
            for other in range(dose + 1, highest(below) + 1):
                if has(below, other) and self.estimate[DLT][other] > self.estimate[DLT][dose]:
                    dose = other
            doses |= only(dose)
        return doses & allowed | only(selected)

    cdef void start_trial(self) noexcept nogil:
        self.sampler.reset()

    cdef void fit(self, Stream stream) noexcept nogil:
        cdef int dose
        self.model.read(self.record)
        self.sampler.sample(stream)
        self.estimated = False
        if self.live or self.final or not self.record.space.one_order:
            self.risks.find_joint(self.ceiling, self.doses, self.joint)
            self.risks.sum_orders(self.joint, self.tolerable)
        else:
            self.find_for_next_dose()
        for dose in range(self.doses):
            if 1 - self.tolerable[dose] > self.stop_probability:
                self.too_toxic |= only(dose)
        self.admissible &= ~self.too_toxic
        if self.wants_p_safe:
            self.find_safe(self.doses, self.limit[DLT], self.p_safe)
        if self.diagnose:
            self.diagnose_chains()

    cdef void find_for_next_dose(self) noexcept nogil:
        """Only the T(j) that the decision depends on. A titration may ask for the first untried
        dose, however risky the current one is."""
        cdef int current = max(self.record.current, 0)
        cdef int last = current + (current == self.record.highest)
        self.risks.find_near(self.ceiling, current, last, 1 - self.overdose_risk, self.tolerable)

    cdef void find_safe(self, int places, double dlt_limit, double* out) noexcept nogil:
        """As T(j), but for the limits themselves."""
        cdef double limits[MOST_HAZARDS]
        cdef int k
        for k in range(self.model.count):
            limits[k] = self.limit[self.model.event[k]] if k else dlt_limit
        self.risks.find_joint(limits, places, self.joint_safe)
        self.risks.sum_orders(self.joint_safe, out)

    cdef double chance_below(self, int dose, double rate) noexcept nogil:
        """The other outcomes must be within their limits too."""
        cdef double chances[MAX_DOSES]
        self.find_safe(dose + 1 if self.record.space.one_order else self.doses, rate, chances)
        return chances[dose]

    cdef void finish_estimates(self) noexcept nogil:
        """The posterior means."""
        cdef double* means[MOST_HAZARDS]
        cdef double* dlt = self.estimate[DLT]
        cdef DoseSet below
        cdef int dose, k
        if self.estimated:
            return
        self.estimated = True
        for k in range(self.model.count):
            means[k] = self.estimate[self.model.event[k]]
        self.risks.find_means(means)
        for dose in range(self.doses):  # near 0 or 1, rounding could let the risk fall
            below = self.record.space.one_down[dose]
            while below:
                if dlt[dose] < dlt[lowest(below)]:
                    dlt[dose] = dlt[lowest(below)]
                below &= below - 1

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
        cdef double last[MAX_DOSES]
        self.find_highest(self.record.space.all, last)
        return {"p_tolerable": double_array(self.tolerable, self.doses),
                "p_highest_tolerable": double_array(last, self.doses)}

    def posterior(self):
        cdef int count = self.model.count
        draws = float_array(self.sampler.draws, (ROWS, self.sampler.stride))[:, :self.sampler.count]
        weights = np.bincount(draws[ORDER].astype(int), minlength=self.model.orders)
        draws = draws[:, ::max(self.sampler.count // SHOWN_DRAWS, 1) | 1]
        slopes, rates = draws[SLOPE:SLOPE + count], draws[RATE:RATE + count]
        by_place = self.model.probabilities(draws[SHAPE], draws[RELIEF], slopes, rates)
        risks = np.take_along_axis(by_place, self.places[None, draws[ORDER].astype(int)], axis=2)
        names = [EVENTS[self.model.event[k]] for k in range(count)]
        parameters = {"shape": draws[SHAPE], "relief": draws[RELIEF]}
        for name, slope, rate in zip(names, slopes, rates):
            parameters |= {f"{name}_slope": slope, f"{name}_log_hazard": rate}
        some = double_array(self.joint, self.places.shape)[:, 0].sum()
        summary = {"p_none_tolerable": max(1 - float(some), 0.0)}
        summary |= {name: float(np.median(values)) for name, values in parameters.items()}
        if self.model.orders > 1:
            parameters["order"] = draws[ORDER] + 1
            summary |= {f"weight_of_order_{order}": float(weight / self.sampler.count)
                        for order, weight in enumerate(weights, 1)}
        return {"parameters": parameters, "probabilities": dict(zip(names, risks)),
                "weights": None, "summary": summary}
