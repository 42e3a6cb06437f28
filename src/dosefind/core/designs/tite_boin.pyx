"""The time-to-event BOIN design (Yuan et al. 2018), which decides while outcomes are pending.

The current dose has n patients, y DLTs and c pending patients, whose standardised total follow-up
time, STFT, is the sum of the shares of the window that they have covered. Its DLT rate is

    by imputation             [y + (c − STFT)·p / (1 − p)] / n,   p = (y + φ/2) / (n − c + 1)
    by effective sample size  y / (n − c + STFT)                  (Lin and Yuan 2020)

which is compared with BOIN's boundaries. Accrual is suspended while too many are pending.
Elimination and the final selection are BOIN's.
"""

cimport cython

from dosefind.core.designs.interval cimport (
    DOWN, STAY, UP, Interval, Move, Step, move_for, share_followed,
)
from dosefind.core.numerics.memory cimport double_array
from dosefind.core.trial.design cimport NAN, SUSPENDED, Choice
from dosefind.core.trial.dose_space cimport MAX_DOSES, NO_DOSE, DoseSet, has
from dosefind.core.trial.record cimport DLT, MISSING, PENDING, Patient

cdef enum:
    PARTS = 3  # of the window, each with its prior share of the DLTs

cdef struct Counts:  # at one dose
    int patients, dlts
    int pending
    int incomplete  # the pending patients, and dropouts who are censored
    double stft
    double shortest  # the least share of the window that a pending patient has covered


@cython.final
cdef class TiteBoin(Interval):
    cdef bint imputes  # or else uses the effective sample size
    cdef double most_pending, least_followed
    cdef double onset[PARTS]
    cdef bint uniform_onset

    def __init__(self, frame, *, estimator, max_pending, least_followed, onset, **boin):
        super().__init__(frame, **boin)
        self.imputes, self.uniform_onset = estimator == "imputation", onset is None
        self.most_pending, self.least_followed = max_pending, least_followed
        if onset is not None:
            self.onset = onset

    def details(self):
        cdef double figures[3][MAX_DOSES]
        cdef Counts counts
        for dose in range(self.doses):
            counts = self.count(dose)
            figures[0][dose], figures[1][dose] = counts.pending, counts.stft
            figures[2][dose] = self.rate(&counts) if counts.patients else NAN
        names = ("pending_dlt", "stft", "projected_rate")
        table = double_array(&figures[0][0], (3, MAX_DOSES))[:, :self.doses]
        return Interval.details(self) | dict(zip(names, table))

    cdef Choice choose(self, DoseSet allowed, double chance) noexcept nogil:
        cdef int dose = max(self.record.current, 0)
        cdef Counts counts = self.count(dose)
        cdef Step step = Step(dose, self.move(&counts))
        cdef bint is_open = has(self.admissible, dose)
        if is_open and self.must_suspend(&counts, step):
            return Choice(NO_DOSE, SUSPENDED)
        if self.record.backfilled:
            step = self.with_backfill(step.move)
            if step.move == UP and counts.incomplete:  # the pool leaves pending patients out
                step.move = UP if self.move(&counts) == UP else STAY
        cdef Choice choice = self.take(step, allowed)
        if choice.dose > dose and counts.shortest < self.least_followed - 1e-9:
            self.delay = (self.least_followed - counts.shortest) * self.record.window[DLT]
            return Choice(NO_DOSE, SUSPENDED)
        return choice

    cdef inline bint must_suspend(self, const Counts* counts, Step step) noexcept nogil:
        if self.imputes and counts.dlts >= self.down[counts.patients]:
            return False  # the move is down, whatever the pending outcomes
        if not self.imputes and step.move == DOWN and step.dose == 0 and counts.pending:
            return True
        return counts.pending > self.most_pending * counts.patients + 1e-9

    cdef inline Move move(self, const Counts* counts) noexcept nogil:
        if not counts.incomplete:
            return move_for(self, counts.patients, counts.dlts)
        cdef double rate = self.rate(counts)
        cdef bint under_target = counts.dlts < self.target * counts.patients - 1e-9
        if rate <= self.escalate:
            return UP
        return DOWN if rate >= self.de_escalate and not (self.imputes and under_target) else STAY

    cdef inline double rate(self, const Counts* counts) noexcept nogil:
        cdef int complete = counts.patients - counts.incomplete
        if not self.imputes:
            return counts.dlts / (complete + counts.stft) if counts.dlts else 0
        cdef double prior_dlts = counts.dlts + self.target / 2
        cdef double odds = prior_dlts / (complete + 1 - prior_dlts)
        return min((counts.dlts + (counts.incomplete - counts.stft) * odds) / counts.patients, 1)

    cdef inline Counts count(self, int dose) noexcept nogil:
        cdef int i, dlts = self.record.yes[DLT][dose]
        cdef Counts counts = Counts(dlts + self.record.no[DLT][dose], dlts, 0, 0, 0, 1)
        cdef const Patient* patient
        cdef double share
        for i in range(0 if self.record.lost else self.record.first_open, self.record.size):
            patient = &self.record.patients[i]
            if patient.dose != dose or not patient.analysed:
                continue
            if patient.status[DLT] in (PENDING, MISSING):
                share = share_followed(patient, self.record.window[DLT])
                counts.incomplete += 1
                counts.stft += share if self.uniform_onset else self.weight(share)
                if patient.status[DLT] == PENDING:
                    counts.pending += 1
                    counts.shortest = min(counts.shortest, share)
        counts.patients += counts.incomplete
        return counts

    cdef inline double weight(self, double share) noexcept nogil:
        """The prior share of DLTs that occur within this share of the window."""
        cdef double covered = 0
        cdef int part
        for part in range(PARTS):
            covered += self.onset[part] * min(max(PARTS * share - part, 0), 1)
        return covered
