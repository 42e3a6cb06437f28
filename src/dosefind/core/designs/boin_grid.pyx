"""BOIN for two drugs (Lin and Yin 2017), and for any doses in a partial order.

The interval designs' table gives the direction, and their elimination applies as it is. Of the
doses one step that way, the next has the highest score; ties are drawn at random:

    score = P(λe < p < λd) + 0.0005·n,   p ~ Beta(y + 0.5, n − y + 0.5)

The final estimates are the isotonic fit of (y + 0.05) / (n + 0.1), with weights n + 0.1, over all
doses, tried or not, as in the R package BOIN.
"""

from dosefind.core.designs.interval cimport DOWN, UP, Interval, Move, move_for
from dosefind.core.models.partial_isotonic cimport make_rising_within
from dosefind.core.numerics.beta cimport beta_cdf
from dosefind.core.numerics.maths cimport fabs
from dosefind.core.numerics.memory cimport double_array
from dosefind.core.trial.design cimport MODEL, NAN, TOO_TOXIC, Choice
from dosefind.core.trial.dose_space cimport (
    MAX_DOSES, NO_DOSE, DoseSet, DoseSpace, count_of, has, lowest, only, spread,
)
from dosefind.core.trial.record cimport DLT, NEVER

cdef double TIE = 1e-12
cdef double PER_PATIENT = 0.0005  # added to a score
cdef double PER_STEP = 1e-5  # added to an estimate, so that pooled doses keep their order

cdef enum:
    KEPT = 100  # scores are kept for fewer patients at a dose than this


cdef class BoinGrid(Interval):
    cdef int* steps  # [dose] from the bottom
    cdef double* scores  # [patients, DLTs]; 0 until it is needed

    def __init__(self, frame, *, steps, **interval):
        super().__init__(frame, **interval)
        self.steps, self.scores = self.copy_ints(steps, self.doses), self.new_doubles(KEPT * KEPT)

    def details(self):
        cdef double scores[MAX_DOSES]
        cdef DoseSet doses = candidates(self, self.admissible)
        cdef int dose
        if self.final or count_of(doses) < 2:
            return super().details()
        for dose in range(self.doses):
            scores[dose] = score(self, dose) if has(doses, dose) else NAN
        return super().details() | {"score": double_array(scores, self.doses)}

    cdef void finish_estimates(self) noexcept nogil:
        isotonic(self, self.estimate[DLT])

    cdef Choice choose(self, DoseSet allowed, double chance) noexcept nogil:
        cdef DoseSet doses = candidates(self, allowed & self.admissible)
        cdef int _
        if doses & (doses - 1):
            doses = best_scored(self, doses)
            for _ in range(<int>(chance * count_of(doses))):
                doses &= doses - 1
        return Choice(lowest(doses), MODEL if doses else TOO_TOXIC)

    cdef int select(self, DoseSet allowed, double chance) noexcept nogil:
        cdef double rates[MAX_DOSES]
        cdef double distance, least = NEVER
        cdef int dose, chosen = NO_DOSE
        isotonic(self, rates)
        for dose in range(self.doses):  # the last of any ties has the least of the second drug
            if has(allowed & self.admissible, dose) and rates[dose] <= self.highest_selected:
                distance = fabs(rates[dose] + PER_STEP * self.steps[dose] - self.target)
                if distance < least + TIE:
                    chosen, least = dose, distance
        return chosen


cdef inline int evaluated(BoinGrid self, int dose) noexcept nogil:
    return self.record.yes[DLT][dose] + self.record.no[DLT][dose]


cdef inline DoseSet candidates(BoinGrid self, DoseSet open_doses) noexcept nogil:
    """The open doses that the current dose's patients call for."""
    cdef const DoseSpace* space = &self.record.space
    cdef int current = max(self.record.current, 0)
    cdef Move move = move_for(self, evaluated(self, current), self.record.yes[DLT][current])
    cdef DoseSet lower = open_doses & space.at_most[current] & ~only(current)
    if has(open_doses, current):
        if move == UP and open_doses & space.one_up[current]:
            return open_doses & space.one_up[current]
        if move != DOWN or not lower:
            return only(current)
    if lower & space.one_down[current]:
        return lower & space.one_down[current]
    if lower:  # the highest of them
        return lower & ~spread(space.one_down, lower)
    # Where each drug is also given alone, there may be another lowest dose.
    return open_doses & ~spread(space.one_up, open_doses)


cdef inline DoseSet best_scored(BoinGrid self, DoseSet doses) noexcept nogil:
    cdef DoseSet best = 0
    cdef double value, most = -1
    cdef int dose
    while doses:
        dose, doses = lowest(doses), doses & (doses - 1)
        value = score(self, dose)
        if value > most + TIE:
            best, most = only(dose), value
        elif value > most - TIE:
            best |= only(dose)
    return best


cdef double score(BoinGrid self, int dose) noexcept nogil:
    cdef int patients = evaluated(self, dose), dlts = self.record.yes[DLT][dose]
    cdef double a = dlts + 0.5, b = patients - dlts + 0.5, value
    if patients < KEPT and self.scores[patients * KEPT + dlts]:
        return self.scores[patients * KEPT + dlts]
    value = beta_cdf(a, b, self.de_escalate) - beta_cdf(a, b, self.escalate)
    value += PER_PATIENT * patients
    if patients < KEPT:
        self.scores[patients * KEPT + dlts] = value
    return value


cdef void isotonic(BoinGrid self, double* out) noexcept nogil:
    """Doses without data take part in the fit, and are then left with no estimate."""
    cdef double weights[MAX_DOSES]
    cdef int dose
    for dose in range(self.doses):
        weights[dose] = evaluated(self, dose) + 0.1
        out[dose] = (self.record.yes[DLT][dose] + 0.05) / weights[dose]
    make_rising_within(&self.record.space, self.record.space.all, out, weights)
    for dose in range(self.doses):
        if not evaluated(self, dose):
            out[dose] = NAN
