# build: vectorised
"""The tolerability design. The model and its sampler are in models/tolerability.

A dose is tolerable if it and every dose below it are within all the limits, up to a tolerance.
With T(j) the posterior probability of that, T(j) − T(j + 1) is the probability that j is the
highest tolerable dose, and 1 − T(1) that there is none. `p_safe` is the same with no tolerance.

    next dose    the highest with 1 − T(j) ≤ overdose_risk, or else the lowest
    stop         if 1 − T(1) > stop_probability, once the lowest dose has been given
    select       argmax_j  T(j) − T(j + 1) − overdose_penalty·(1 − T(j)),
                 or none if 1 − T(1) > none_probability
"""

from dosefind.core.mcmc.diagnostics cimport Diagnosis, diagnose
from dosefind.core.models.tolerability.model cimport (
    MOST_HAZARDS, RATE, RELIEF, ROWS, SHAPE, SLOPE, Hazards,
)
from dosefind.core.mcmc.pool cimport BLOCK
from dosefind.core.models.tolerability.sampler cimport Sampler
from dosefind.core.numerics.maths cimport LANES, ZERO, fillf, floats, sumf
from dosefind.core.numerics.memory cimport double_array, float_array
from dosefind.core.numerics.streams cimport Stream
from dosefind.core.trial.design cimport MODEL, NAN, STEP_DOWN, TOO_TOXIC, Choice, Design
from dosefind.core.trial.dose_space cimport MAX_DOSES, NO_DOSE, DoseSet, has, highest, lowest, only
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
    cdef double ceiling[MOST_HAZARDS]  # each hazard's limit with its tolerance; NaN for none
    cdef double tolerable[MAX_DOSES]  # T
    cdef float* within  # [draw]: 1 while every dose so far is within the limits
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
        self.within = self.new_floats(self.sampler.stride)

    cdef Choice choose(self, DoseSet allowed, double chance) noexcept nogil:
        cdef int dose
        if not self.admissible:
            if has(self.record.tried, 0):
                return Choice(NO_DOSE, TOO_TOXIC)
            return Choice(0, STEP_DOWN)
        for dose in range(highest(allowed & self.admissible), 0, -1):
            if has(allowed, dose) and 1 - self.tolerable[dose] <= self.overdose_risk:
                return Choice(dose, MODEL)
        return Choice(lowest(allowed), MODEL)

    cdef int select(self, DoseSet allowed, double chance) noexcept nogil:
        """Each allowed dose also stands for the barred ones just above it."""
        cdef int dose, chosen = NO_DOSE
        cdef double higher = 0, risk, score, best = -NEVER
        for dose in range(highest(allowed), -1, -1):
            if has(allowed, dose):
                risk = 1 - self.tolerable[dose]
                score = self.tolerable[dose] - higher - self.overdose_penalty * risk
                higher = self.tolerable[dose]
                if score >= best and has(self.admissible, dose) and risk <= self.none_probability:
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
        cdef int dose, current = max(self.record.current, 0)
        self.model.read(self.record)
        self.sampler.sample(stream)
        self.estimated = False
        if self.live or self.final:
            self.find_chances(0, self.doses - 1)
        else:  # only what the next dose depends on
            self.find_chances(current, current)
            if current and 1 - self.tolerable[current] > self.overdose_risk:
                self.find_chances(0, current)
        for dose in range(self.doses):
            if 1 - self.tolerable[dose] > self.stop_probability:
                self.too_toxic |= only(dose)
        self.admissible &= ~self.too_toxic
        if self.wants_p_safe:
            self.find_safe(self.doses, self.limit[DLT], self.p_safe)
        if self.diagnose:
            self.diagnose_chains()

    cdef void find_chances(self, int first, int last) noexcept nogil:
        """T(j) from `first` to `last`, and on to the first dose that is too risky to give. The
        doses outside that range get the figure of its nearest end."""
        cdef double share = 1
        cdef int dose
        fillf(self.within, 1, self.sampler.count)
        for dose in range(first, self.doses):
            if share > 0 and (dose <= last or 1 - share <= self.overdose_risk):
                share = self.keep_within(dose, self.ceiling)
            self.tolerable[dose] = share
        for dose in range(first):
            self.tolerable[dose] = self.tolerable[first]

    cdef void find_safe(self, int doses, double dlt_limit, double* out) noexcept nogil:
        """As T(j), but for the limits themselves."""
        cdef double limits[MOST_HAZARDS]
        cdef double share = 1
        cdef int dose, k
        for k in range(self.model.count):
            limits[k] = self.limit[self.model.event[k]] if k else dlt_limit
        fillf(self.within, 1, self.sampler.count)
        for dose in range(doses):
            if share > 0:
                share = self.keep_within(dose, limits)
            out[dose] = share

    cdef double keep_within(self, int dose, const double* limits) noexcept nogil:
        """Strike out the draws in which the dose is over a limit, and return the share left."""
        cdef float risk[MOST_HAZARDS][BLOCK]
        cdef int block, k
        for block in range(self.sampler.count // BLOCK):
            self.model.risks(
                dose, self.sampler.draws + block * BLOCK, self.sampler.stride, &risk[0][0])
            for k in range(self.model.count):
                if limits[k] < 1:  # which a NaN is not
                    strike_out(self.within + block * BLOCK, risk[k], limits[k])
        return <double>sumf(self.within, self.sampler.count) / self.sampler.count

    cdef double chance_below(self, int dose, double rate) noexcept nogil:
        """The other outcomes must be within their limits too."""
        cdef double chances[MAX_DOSES]
        self.find_safe(dose + 1, rate, chances)
        return chances[dose]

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
        tolerable = double_array(self.tolerable, self.doses)
        highest_tolerable = tolerable - np.append(tolerable[1:], 0)
        return {"p_tolerable": tolerable, "p_highest_tolerable": highest_tolerable}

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
        summary = {"p_none_tolerable": 1 - self.tolerable[0]}
        summary |= {name: float(np.median(values)) for name, values in parameters.items()}
        return {"parameters": parameters, "probabilities": dict(zip(names, risks)),
                "weights": None, "summary": summary}


cdef inline void strike_out(floats within, const float* risk, float limit) noexcept nogil:
    cdef float so_far
    cdef Py_ssize_t i
    for i in range(BLOCK):
        so_far = within[i]
        within[i] = so_far if risk[i] <= limit else ZERO
