"""The complete-information benchmark (O'Quigley, Paoletti and Maccario 2002; Cheung 2014).

It is shown what each patient would have had at every dose, and applies the study's rule for the
correct dose to those proportions: of the doses within every limit, the one with the most merit.
truth/correct.py states the rule as an `aim`.
"""

from libc.math cimport INFINITY

from dosefind.core.trial.design cimport MODEL, Choice, Design, beta_below
from dosefind.core.trial.dose_space cimport MAX_DOSES, NO_DOSE, DoseSet, only
from dosefind.core.trial.record cimport DLT, EVENTS, RESPONSE
from dosefind.core.numerics.streams cimport Stream

from dosefind.terms.events import EVENTS as NAMES

cdef double ROUNDING = 1e-9


cdef class Benchmark(Design):
    cdef bint by_distance, by_height
    cdef double tolerance
    cdef double margin  # `closest` takes no dose if all are more than this over the limit
    cdef double worth[EVENTS]  # the merit of a unit of each probability
    cdef double worth_of_both  # and the further merit of a unit of P(DLT and response)
    cdef bint nearest[EVENTS]  # a dose meets this limit if it is nearer to it than the dose below
    cdef double merit[MAX_DOSES]

    def __init__(self, frame, *, rule, tolerance, margin, worth, worth_of_both, nearest):
        self.omniscient = True
        self.by_distance, self.by_height = rule == "closest", rule == "highest-safe"
        self.tolerance, self.worth_of_both = tolerance, worth_of_both
        self.margin = INFINITY if margin is None else margin
        self.worth = [worth.get(name, 0) for name in NAMES]
        self.nearest = [name in nearest for name in NAMES]

    cdef void start_trial(self) noexcept nogil:
        cdef int event, dose
        for event in range(EVENTS):
            for dose in range(self.doses):
                self.potential[event][dose] = self.potential_both[dose] = 0

    cdef void fit(self, Stream stream) noexcept nogil:
        cdef int k, event, dose, patients = self.record.size
        cdef double share = 1.0 / max(patients, 1)
        for dose in range(self.doses):
            self.merit[dose] = dose if self.by_height else 0
            self.merit[dose] += self.worth_of_both * share * self.potential_both[dose]
            for k in range(self.record.outcome_count):
                event = self.record.outcomes[k]
                self.estimate[event][dose] = share * self.potential[event][dose]
                self.merit[dose] += self.worth[event] * self.estimate[event][dose]
                if not (self.by_distance or self.meets_limit(event, dose)):
                    self.admissible &= ~only(dose)
            if self.wants_p_safe:
                self.p_safe[dose] = self.chance_below(dose, self.limit[DLT])

    cdef double chance_below(self, int dose, double rate) noexcept nogil:
        cdef int dlts = self.potential[DLT][dose]
        return beta_below(dlts, self.record.size - dlts, rate)

    cdef inline bint meets_limit(self, int event, int dose) noexcept nogil:
        """True too where there is no limit, which is NaN."""
        cdef const double* p = self.estimate[event]
        cdef double limit = self.limit[event]
        if self.nearest[event]:
            return dose == 0 or (p[dose - 1] + p[dose]) / 2 < limit - ROUNDING
        return not (
            (limit - p[dose] if event == RESPONSE else p[dose] - limit) > self.tolerance + ROUNDING)

    cdef inline bint all_beyond_margin(self) noexcept nogil:
        cdef int dose
        for dose in range(self.doses):
            if self.estimate[DLT][dose] - self.limit[DLT] <= self.margin + ROUNDING:
                return False
        return True

    cdef Choice choose(self, DoseSet allowed, double chance) noexcept nogil:
        """Every patient is informative at any dose, so the benchmark never stops early."""
        return Choice(max(self.select(allowed, chance), 0), MODEL)

    cdef int select(self, DoseSet allowed, double chance) noexcept nogil:
        if self.by_distance:
            if self.all_beyond_margin():
                return NO_DOSE
            return self.closest(self.estimate[DLT], self.limit[DLT], allowed).dose
        return self.best(self.merit, allowed).dose
