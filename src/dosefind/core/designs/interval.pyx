"""What the interval designs share: a table of moves, elimination, and the final selection.

With y DLTs among the n evaluated patients of the current dose, and a target φ:

    escalate      if y ≤ up(n)
    de-escalate   if y ≥ down(n)
    eliminate     if n ≥ 3 and P(p > φ) > cutoff, for p ~ Beta(1 + y, 1 + n − y)

BOIN, the keyboard, mTPI, i3+3 and a user's own table differ only in `up` and `down`, which are in
the files of their names in dosefind/designs/interval. The final dose is the remaining one whose
isotonic estimate is closest to φ, as in the R package BOIN.

A backfilled dose b below the current dose d is in conflict if its own patients say down, or say
stay while d says up. As in BF-BOIN (Zhao et al. 2024), the patients from the highest such b to d
are then pooled. If they say down, the next dose is the highest k whose pool from b does not.
"""

from libc.math cimport ceil, floor

from dosefind.core.designs.elimination cimport eliminated, forget_history
from dosefind.core.numerics.binomial cimport quantiles
from dosefind.core.numerics.memory cimport double_array
from dosefind.core.numerics.streams cimport Stream
from dosefind.core.trial.design cimport MODEL, NAN, TOO_TOXIC
from dosefind.core.trial.dose_space cimport MAX_DOSES, NO_DOSE, has, highest, numbered_to, only
from dosefind.core.trial.isotonic cimport make_rising
from dosefind.core.trial.record cimport DLT, Record

import numpy as np


cpdef list elimination_counts(int most, double target, double cutoff, int fewest):
    """For each n from 0 to `most`, the fewest DLTs that eliminate a dose; above n if none do."""
    # P(p > φ) is P(X ≤ y) for X ~ Binomial(n + 1, φ).
    counts = quantiles(most + 1, target, cutoff)[1:]
    return [max(y, 1) if n >= fewest else n + 1 for n, y in enumerate(counts)]


cdef class Interval(Design):
    def __init__(
        self, frame, *, target, escalate, de_escalate, elimination, fewest, up=(), down=(),
        eliminate=(), highest_selected=1, partial=False,
    ):
        """`up`, `down` and `eliminate` are counts of DLTs for 1, 2, ... patients. Past the first
        two, the rates `escalate` and `de_escalate` apply. `eliminate` replaces the cut-off
        `elimination`, and goes on at its last rate."""
        cdef int n, most = self.record.capacity
        self.target, self.escalate, self.de_escalate = target, escalate, de_escalate
        self.highest_selected, self.tried_doses_only = highest_selected, True
        self.up, self.down = self.new_ints(most + 1), self.new_ints(most + 1)
        self.up[0], self.down[0] = -1, 1
        for n in range(1, most + 1):
            self.up[n] = up[n - 1] if n <= len(up) else <int>floor(self.escalate * n)
            self.down[n] = down[n - 1] if n <= len(down) else <int>ceil(self.de_escalate * n)
        self.elimination.fewest = fewest
        self.decides_with_pending = self.elimination.partial = partial
        if eliminate:
            rows = len(eliminate)
            self.elimination.dlts = self.copy_ints([1] + [
                eliminate[n - 1] if n <= rows else (eliminate[rows - 1] * n + rows - 1) // rows
                for n in range(1, most + 1)], most + 1)
        elif elimination is not None:
            # Under partial follow-up, a later dropout must not bring a dose back.
            self.elimination.dlts = self.copy_ints(
                elimination_counts(most, target, elimination, 1 if partial else fewest), most + 1)
        if self.elimination.dlts != NULL and fewest <= most:
            self.elimination.fewest_dlts = min(
                [self.elimination.dlts[n] for n in range(fewest, most + 1)])

    def decides_from_counts(self):
        return type(self) is Interval  # its subclasses read more, or break ties at random

    def details(self):
        cdef double pooled[MAX_DOSES]
        cdef int dose, patients = 0, dlts = 0
        found = {"eliminated": np.array([has(self.too_toxic, dose) for dose in range(self.doses)])}
        if self.conflict == NO_DOSE:
            return found
        for dose in range(self.doses):
            pooled[dose] = NAN
            if self.conflict <= dose <= self.record.current:
                patients += evaluated(self.record, dose)
                dlts += self.record.yes[DLT][dose]
                pooled[dose] = dlts / <double>patients
        return found | {"pooled_rate": double_array(pooled, self.doses)}

    cdef void start_trial(self) noexcept nogil:
        forget_history(&self.elimination)

    cdef void fit(self, Stream stream) noexcept nogil:
        self.too_toxic, self.conflict = eliminated(&self.elimination, self.record), NO_DOSE
        self.admissible &= ~self.too_toxic
        if self.wants_p_safe:
            self.fit_observed()

    cdef void finish_estimates(self) noexcept nogil:
        isotonic(self.record, self.doses, self.estimate[DLT])

    cdef Choice choose(self, DoseSet allowed, double chance) noexcept nogil:
        cdef int dose = max(self.record.current, 0)
        cdef Step step = Step(dose, own_move(self, dose))
        if self.record.backfilled:
            step = self.with_backfill(step.move)
        return Interval.take(self, step, allowed)

    cdef int select(self, DoseSet allowed, double chance) noexcept nogil:
        cdef double rates[MAX_DOSES]
        cdef int dose, remaining = highest(self.admissible) + 1
        isotonic(self.record, remaining, rates)
        for dose in range(remaining):
            if rates[dose] > self.highest_selected:
                allowed &= ~only(dose)
        return self.closest(rates, self.target, allowed).dose

    cdef Step with_backfill(self, Move move) noexcept nogil:
        cdef int current = max(self.record.current, 0), dose, patients = 0, dlts = 0
        cdef Move pooled = move
        self.conflict = highest_in_conflict(self, current, move)
        if self.conflict == NO_DOSE:
            return Step(current, move)
        cdef Step back = Step(self.conflict, DOWN)
        for dose in range(self.conflict, current + 1):
            patients += evaluated(self.record, dose)
            dlts += self.record.yes[DLT][dose]
            pooled = move_for(self, patients, dlts)
            if pooled != DOWN:
                back = Step(dose, STAY)
        if pooled == DOWN:
            return back
        # Other doses' patients never justify leaving a toxic or an unevaluated dose upwards.
        if move == DOWN or not evaluated(self.record, current):
            return Step(current, STAY)
        return Step(current, pooled)

    cdef Choice take(self, Step step, DoseSet allowed) noexcept nogil:
        cdef int dose = max(step.dose + <int>step.move - <int>STAY, 0)
        dose = min(dose, highest(allowed & self.admissible))
        return Choice(dose, TOO_TOXIC if dose == NO_DOSE else MODEL)


cdef inline int evaluated(Record record, int dose) noexcept nogil:
    return record.yes[DLT][dose] + record.no[DLT][dose]


cdef inline Move own_move(Interval design, int dose) noexcept nogil:
    return move_for(design, evaluated(design.record, dose), design.record.yes[DLT][dose])


cdef inline int highest_in_conflict(Interval design, int current, Move move) noexcept nogil:
    cdef DoseSet left = design.record.backfilled & numbered_to(current - 1)
    cdef Move own
    cdef int dose
    while left:
        dose = highest(left)
        own = own_move(design, dose)
        if evaluated(design.record, dose) and (own == DOWN or (own == STAY and move == UP)):
            return dose
        left &= ~only(dose)
    return NO_DOSE


cdef void isotonic(Record record, int doses, double* out) noexcept nogil:
    """The means of Beta(y + 0.05, n − y + 0.05), each weighted by the inverse of its variance."""
    cdef double weights[MAX_DOSES]
    cdef double a, b
    cdef int dose
    for dose in range(doses):
        weights[dose] = 0
        if evaluated(record, dose):
            a, b = record.yes[DLT][dose] + 0.05, record.no[DLT][dose] + 0.05
            out[dose], weights[dose] = a / (a + b), (a + b) * (a + b) * (a + b + 1) / (a * b)
    make_rising(out, weights, doses)
