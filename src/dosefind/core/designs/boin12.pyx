"""BOIN12 (Lin et al. 2020) and TITE-BOIN12 (Zhou et al. 2022), which seek the best utility.

The n patients of a dose have a summed utility x, on a scale of 0 to 1 each, and

    desirability = P(Beta(1 + x, 1 + n − x) > benchmark)

A dose is inadmissible if it is eliminated for toxicity or its response rate is very probably under
the limit. With the DLT rate π at the current dose d, the next dose is, among the admissible ones:

    the highest below d, or else d       if π ≥ λd
    d + 1                                if it is untried and n ≥ 9
    the more desirable of d − 1 and d    if π > λe and n ≥ 6
    the most desirable of d − 1, d, d + 1

In TITE-BOIN12, an outcome that is pending after a share w of its window adds w to the effective
sample size behind its rate π, and counts in x as occurring with probability π(1 − w) / (1 − πw).
"""

cimport cython
from libc.stdint cimport uint64_t
from libc.string cimport memcpy, memset

from dosefind.core.designs.interval cimport DOWN, STAY, UP, Interval, Move, Step, share_followed
from dosefind.core.numerics.beta cimport beta_cdf
from dosefind.core.numerics.maths cimport fabs
from dosefind.core.numerics.memory cimport double_array
from dosefind.core.numerics.streams cimport Stream
from dosefind.core.trial.design cimport (
    EXPLORE, FUTILE, MODEL, NAN, NO_ADMISSIBLE_DOSE, SUSPENDED, TOO_TOXIC, Choice,
)
from dosefind.core.trial.dose_space cimport (
    MAX_DOSES, NO_DOSE, DoseSet, has, highest, lowest, numbered_to, only,
)
from dosefind.core.trial.isotonic cimport make_rising
from dosefind.core.trial.record cimport DLT, NEVER, NO, PENDING, RESPONSE, YES, Patient

import numpy as np

cdef double TIE = 1e-10

cdef enum:
    REMEMBERED_BITS = 12

cdef struct Outcome:
    double events, size  # `size` is the effective one

cdef struct Totals:  # of one dose
    Outcome dlt, response
    int patients, pending
    double points  # the summed utility, out of 100 a patient

cdef struct Remembered:  # P(p < x) for p ~ Beta(1 + yes, 1 + no)
    double yes, no, x, chance


@cython.final
cdef class Boin12(Interval):
    cdef double points[2][2]  # [DLT][response]
    cdef double benchmark, toxicity_cutoff, futility_cutoff
    cdef int enough, explore_at
    cdef bint partial
    cdef Totals totals[MAX_DOSES]
    cdef Totals settled[MAX_DOSES]  # of the first so many patients, whose outcomes are known
    cdef int settled_patients
    cdef DoseSet futile, candidates
    cdef Remembered* remembered

    def __init__(self, frame, *, points, benchmark, futility, enough, explore_at, **boin):
        super().__init__(frame, **boin)
        self.points, self.benchmark, self.partial = points, benchmark, boin["partial"]
        self.toxicity_cutoff = boin["elimination"] or NEVER
        self.futility_cutoff = futility or NEVER
        self.enough, self.explore_at = enough, explore_at or self.record.capacity + 1
        self.remembered = <Remembered*>self.allocate(1 << REMEMBERED_BITS, sizeof(Remembered))

    def details(self):
        cdef double rising[MAX_DOSES]
        self.isotonic(rising)
        doses = range(self.doses)
        return Interval.details(self) | {
            "desirability": np.array([self.desirability(dose) for dose in doses]),
            "isotonic_dlt": double_array(rising, self.doses),
            "effective_size": np.array([self.totals[dose].dlt.size for dose in doses]),
            "futile": np.array([has(self.futile, dose) for dose in doses]),
            "candidate": np.array([has(self.candidates, dose) for dose in doses]),
        }

    cdef void start_trial(self) noexcept nogil:
        Interval.start_trial(self)
        self.settled_patients = 0
        memset(self.settled, 0, self.doses * sizeof(Totals))

    cdef void fit(self, Stream stream) noexcept nogil:
        cdef const Totals* totals
        cdef int dose
        Interval.fit(self, stream)
        self.add_up()
        self.futile = self.candidates = 0
        for dose in range(self.record.highest + 1):
            totals = &self.totals[dose]
            if self.partial and totals.dlt.events and (
                1 - self.below(&totals.dlt, self.target) >= self.toxicity_cutoff
            ):
                self.too_toxic |= self.record.space.at_least[dose]
            if totals.response.size and (
                self.below(&totals.response, self.limit[RESPONSE]) >= self.futility_cutoff
            ):
                self.futile |= only(dose)
        self.admissible &= ~(self.too_toxic | self.futile)

    cdef void finish_estimates(self) noexcept nogil:
        cdef const Totals* totals
        cdef int dose
        for dose in range(self.doses):
            totals = &self.totals[dose]
            self.estimate[DLT][dose] = rate(&totals.dlt) if totals.dlt.size else NAN
            self.estimate[RESPONSE][dose] = rate(&totals.response) if totals.response.size else NAN
            if self.live:
                self.utility[dose] = mean_utility(totals) if totals.patients else NAN
                self.p_effective[dose] = NAN if not totals.response.size else (
                    1 - self.below(&totals.response, self.limit[RESPONSE]))

    cdef Choice choose(self, DoseSet allowed, double chance) noexcept nogil:
        cdef int current = max(self.record.current, 0)
        cdef const Totals* totals = &self.totals[current]
        cdef DoseSet doses = allowed & self.admissible
        if self.partial and 2 * totals.pending > totals.patients:
            return Choice(NO_DOSE, SUSPENDED)

        cdef bint explores = totals.patients >= self.explore_at and has(
            doses & ~self.record.tried, min(current + 1, self.doses - 1))
        cdef Move move = UP if explores or (totals.dlt.size and (
            rate(&totals.dlt) <= self.escalate or totals.patients < self.enough)) else STAY
        if self.calls_for_less(current):
            move = DOWN
        if self.record.backfilled:
            doses &= self.within_backfill(move)

        cdef DoseSet lower = doses & numbered_to(current - 1), candidates = 0
        cdef int dose
        if move == DOWN:
            dose = highest(lower or doses & only(current))
        elif explores and has(doses, current + 1):
            return Choice(current + 1, EXPLORE)
        else:
            candidates = doses & (only(current) | self.record.space.one_down[current])
            if move == UP:
                candidates |= doses & self.record.space.one_up[current]
            dose = self.most_desirable(candidates) if candidates else self.nearest(doses, current)
        if allowed == self.record.space.all:
            self.candidates = candidates
        return Choice(dose, MODEL) if dose != NO_DOSE else self.no_dose()

    cdef int select(self, DoseSet allowed, double chance) noexcept nogil:
        cdef double rising[MAX_DOSES]
        cdef double value, least = NEVER, best = -NEVER
        cdef int dose, mtd = NO_DOSE, chosen = NO_DOSE
        self.isotonic(rising)
        for dose in range(self.doses):
            if fabs(rising[dose] - self.target) <= least + TIE:
                mtd, least = dose, fabs(rising[dose] - self.target)
        for dose in range(mtd + 1):
            value = mean_utility(&self.totals[dose])
            if has(allowed & self.admissible, dose) and self.totals[dose].patients and (
                value > best + TIE
            ):
                chosen, best = dose, value
        return chosen

    # The parts of the dose rule.

    cdef inline bint calls_for_less(self, int dose) noexcept nogil:
        return rate(&self.totals[dose].dlt) >= self.de_escalate

    cdef inline DoseSet within_backfill(self, Move move) noexcept nogil:
        """A conflict with a backfilled dose sets a ceiling."""
        cdef Step step = self.with_backfill(move)
        if self.conflict == NO_DOSE or step.move == UP:
            return self.record.space.all
        return numbered_to(max(step.dose - 1, 0) if step.move == DOWN else step.dose)

    cdef inline int most_desirable(self, DoseSet doses) noexcept nogil:
        """Ties go to the higher dose."""
        cdef double value, best = 0
        cdef int chosen = NO_DOSE
        while doses:
            value = self.desirability(lowest(doses))
            if value >= best * (1 - TIE):
                chosen, best = lowest(doses), value
            doses &= doses - 1
        return chosen

    cdef inline int nearest(self, DoseSet doses, int current) noexcept nogil:
        """A lower dose or else a higher one, though never past one that calls for less."""
        cdef int dose
        if doses & numbered_to(current):
            return highest(doses & numbered_to(current))
        for dose in range(current, lowest(doses)):
            if self.calls_for_less(dose):
                return NO_DOSE
        return lowest(doses)

    cdef inline Choice no_dose(self) noexcept nogil:
        if self.partial and self.record.any_pending(self.record.outcome_mask):
            return Choice(NO_DOSE, SUSPENDED)  # those outcomes may bring a dose back
        if has(self.too_toxic, 0):
            return Choice(NO_DOSE, TOO_TOXIC)
        return Choice(
            NO_DOSE, FUTILE if self.futile == self.record.space.all else NO_ADMISSIBLE_DOSE)

    cdef inline void isotonic(self, double* rates) noexcept nogil:
        cdef double weights[MAX_DOSES]
        cdef int dose
        for dose in range(self.doses):
            rates[dose] = rate(&self.totals[dose].dlt)
            weights[dose] = self.totals[dose].dlt.size > 0
        make_rising(rates, weights, self.doses)

    # The posteriors.

    cdef inline double desirability(self, int dose) noexcept nogil:
        cdef const Totals* totals = &self.totals[dose]
        cdef Outcome shortfall = Outcome(
            (100 * totals.patients - totals.points) / 100, totals.patients)
        return self.below(&shortfall, 1 - self.benchmark)

    cdef inline double below(self, const Outcome* outcome, double x) noexcept nogil:
        """P(rate < x) under a uniform prior. Simulated trials keep meeting the same few."""
        cdef double yes = outcome.events, no = outcome.size - yes
        cdef uint64_t key = <uint64_t><long>(1000 * (yes + 1000 * (outcome.size + 100 * x)))
        cdef Remembered* entry = &self.remembered[
            key * <uint64_t>0x9E3779B97F4A7C15ULL >> (64 - REMEMBERED_BITS)]
        if entry.yes != yes or entry.no != no or entry.x != x:
            entry[0] = Remembered(yes, no, x, beta_cdf(1 + yes, 1 + no, x))
        return entry.chance

    cdef inline void add_up(self) noexcept nogil:
        cdef const Patient* patient
        cdef int i
        while self.settled_patients < self.record.first_open:
            patient = &self.record.patients[self.settled_patients]
            if patient.analysed and not (is_known(patient, DLT) and is_known(patient, RESPONSE)):
                break
            self.add_outcomes(patient, &self.settled[patient.dose])
            self.add_utility(patient, &self.settled[patient.dose])
            self.settled_patients += 1
        memcpy(self.totals, self.settled, self.doses * sizeof(Totals))
        for i in range(self.settled_patients, self.record.size):
            patient = &self.record.patients[i]
            self.add_outcomes(patient, &self.totals[patient.dose])
        for i in range(self.settled_patients, self.record.size):
            patient = &self.record.patients[i]
            self.add_utility(patient, &self.totals[patient.dose])

    cdef inline void add_outcomes(self, const Patient* patient, Totals* totals) noexcept nogil:
        """A known DLT outcome counts even in a patient who is discarded for want of a response."""
        if patient.analysed or is_known(patient, DLT):
            totals.dlt.events += patient.status[DLT] == YES
            totals.dlt.size += self.weight(patient, DLT)
        if patient.analysed:
            totals.response.events += patient.status[RESPONSE] == YES
            totals.response.size += self.weight(patient, RESPONSE)

    cdef inline void add_utility(self, const Patient* patient, Totals* totals) noexcept nogil:
        if not (patient.analysed and (self.partial or is_known(patient, DLT))):
            return
        cdef double dlt = self.expected(patient, DLT, &totals.dlt)
        cdef double response = self.expected(patient, RESPONSE, &totals.response)
        totals.patients += 1
        totals.pending += PENDING in (patient.status[DLT], patient.status[RESPONSE])
        totals.points += (
            (1 - dlt) * ((1 - response) * self.points[0][0] + response * self.points[0][1])
            + dlt * ((1 - response) * self.points[1][0] + response * self.points[1][1]))

    cdef inline double weight(self, const Patient* patient, int event) noexcept nogil:
        if is_known(patient, event):
            return 1
        return share_followed(patient, self.record.window[event]) if self.partial else 0

    cdef inline double expected(
        self, const Patient* patient, int event, const Outcome* outcome
    ) noexcept nogil:
        if is_known(patient, event):
            return patient.status[event] == YES
        cdef double share = self.weight(patient, event), chance = rate(outcome)
        return chance * (1 - share) / (1 - chance * share)


cdef inline bint is_known(const Patient* patient, int event) noexcept nogil:
    return (patient.status[event] == YES) | (patient.status[event] == NO)


cdef inline double rate(const Outcome* outcome) noexcept nogil:
    return outcome.events / outcome.size if outcome.size else 0


cdef inline double mean_utility(const Totals* totals) noexcept nogil:
    """The posterior mean, out of 100."""
    return (totals.points + 100) / (totals.patients + 2)
