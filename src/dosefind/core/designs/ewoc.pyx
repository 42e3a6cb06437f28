"""Escalation with overdose control, from any model's probabilities of under-dosing, target toxicity
and overdosing (Neuenschwander, Branson and Gsponer 2008).

    eligible    P(over) ≤ max_over
    next dose   the eligible one with the greatest P(target), the highest, or the least loss

The rule knows nothing of the model, and does not assume that risk rises with the dose's number.
"""

from dosefind.core.numerics.maths cimport fmax, is_probability
from dosefind.core.numerics.memory cimport double_array
from dosefind.core.trial.design cimport (
    AWAITING_OUTCOMES, FILL_COHORT, MODEL, NO_ADMISSIBLE_DOSE, Choice,
)
from dosefind.core.trial.dose_space cimport NO_DOSE, DoseSet, has, highest, only
from dosefind.core.trial.record cimport DLT, MISSING, PENDING, Patient
from dosefind.core.trial.safety cimport total_dlts

import numpy as np

cdef double TIE = 1e-5  # closer probabilities than this are beyond a fit's accuracy


cdef class Ewoc(Design):
    def __init__(self, *, cuts, max_over, rule, floor, losses, declare, precision,
                 declares_untried):
        self.rule = <Rule>("target", "target-floor", "highest", "loss").index(rule)
        self.cuts, self.max_over, self.floor = len(cuts), max_over, floor
        for interval, loss in enumerate(losses):
            self.loss[interval] = loss
        if declare:
            self.declare = Declare(
                True, declare["always"] == "at_dose", declare["at_dose"], declare["dlts"],
                declare["patients"], declare["target"])
        if precision:
            self.precision = Precision(True, precision["cohorts"], precision["target"])
        self.declares_untried, self.declared = declares_untried, NO_DOSE
        self.selects_next_dose = True

    cdef void start_trial(self) noexcept nogil:
        self.declared = NO_DOSE

    cdef void read_pending(self) noexcept nogil:
        cdef const Patient* patient
        cdef int i
        for i in range(0 if self.record.lost else self.record.first_open, self.record.size):
            patient = &self.record.patients[i]
            if patient.analysed and patient.status[DLT] in (PENDING, MISSING):
                self.add_pending(patient.dose, patient.follow_up / self.record.window[DLT])

    cdef void add_pending(self, int dose, double share) noexcept nogil:
        pass

    cdef void judge(self, const double* below) noexcept nogil:
        cdef int dose, interval
        cdef double lower, upper
        if not self.final:
            self.declared = NO_DOSE
        for dose in range(self.doses):
            lower = 0
            for interval in range(self.cuts):
                upper = fmax(lower, below[interval * self.doses + dose])
                self.chance[interval][dose], lower = upper - lower, upper
            self.chance[self.cuts][dose] = 1 - lower
            if not 1 - below[TARGET * self.doses + dose] <= self.max_over:
                self.too_toxic |= only(dose)
        self.admissible &= ~self.too_toxic

    cdef bint is_valid(self) noexcept nogil:
        cdef int dose
        for dose in range(self.doses):
            if not is_probability(self.chance[TARGET][dose]):
                return False
        return True

    cdef Choice choose(self, DoseSet allowed, double chance) noexcept nogil:
        cdef int dose = preferred(self, allowed & self.admissible)
        if dose != NO_DOSE:
            return Choice(dose, MODEL)
        # Neither the prior alone nor a part of the outcomes should end the trial.
        if self.record.cohort.number == 1 and not total_dlts(self.record) and (
            self.unfilled() and has(allowed, self.record.current)
        ):
            return Choice(self.record.current, FILL_COHORT)
        return Choice(
            NO_DOSE, AWAITING_OUTCOMES if self.record.pending[DLT] else NO_ADMISSIBLE_DOSE)

    cdef int select(self, DoseSet allowed, double chance) noexcept nogil:
        allowed &= self.admissible
        if self.declared != NO_DOSE and has(allowed, self.declared):
            return self.declared
        return preferred(self, allowed)

    cdef bint is_complete(self, int next_dose) noexcept nogil:
        if not (is_declared(self, next_dose) or is_precise(self, next_dose)):
            return False
        if not self.record.pending[DLT]:  # else the outcomes to come have their say
            self.declared = next_dose
        return True

    def details(self):
        chances = double_array(&self.chance[0][0], (INTERVALS, MAX_DOSES))[:, :self.doses]
        found = {"p_under": chances[UNDER], "p_target": chances[TARGET],
                 "p_over": chances[EXCESSIVE] + chances[UNACCEPTABLE]}
        if self.cuts == 3:
            found["p_unacceptable"] = chances[UNACCEPTABLE]
        if self.rule == LEAST_LOSS:
            found["expected_loss"] = np.array([loss_at(self, dose) for dose in range(self.doses)])
        return found


cdef inline double loss_at(Ewoc self, int dose) noexcept nogil:
    cdef double loss = 0
    cdef int interval
    for interval in range(INTERVALS):
        loss += self.loss[interval] * self.chance[interval][dose]
    return loss


cdef int preferred(Ewoc self, DoseSet eligible) noexcept nogil:
    """Among ties, doses that are probably too low go up, and others down."""
    cdef int dose, chosen = NO_DOSE
    cdef double merit, most = 0
    if self.rule == HIGHEST:
        return highest(eligible)
    for dose in range(highest(eligible) + 1):
        merit = -loss_at(self, dose) if self.rule == LEAST_LOSS else self.chance[TARGET][dose]
        if has(eligible, dose) and (chosen == NO_DOSE or merit > most + (
            -TIE if self.chance[UNDER][dose] > 0.5 else TIE
        )):
            chosen, most = dose, merit
    return highest(eligible) if self.rule == TARGET_FLOOR and most <= self.floor else chosen


cdef inline int known_at(Ewoc self, int dose) noexcept nogil:
    return self.record.yes[DLT][dose] + self.record.no[DLT][dose]


cdef bint is_declared(Ewoc self, int next_dose) noexcept nogil:
    cdef const Declare* rule = &self.declare
    cdef int dose, known = 0
    if not rule.on or next_dose != self.record.current or total_dlts(self.record) < rule.dlts:
        return False
    for dose in range(self.doses):
        known += known_at(self, dose)
    cdef bint at_dose = known_at(self, next_dose) >= rule.at_dose, in_all = known >= rule.patients
    cdef bint on_target = self.chance[TARGET][next_dose] >= rule.target
    if rule.always_at_dose:
        return at_dose and (on_target or in_all)
    return in_all and (on_target or at_dose)


cdef bint is_precise(Ewoc self, int next_dose) noexcept nogil:
    return (self.precision.on and self.record.cohort.number >= self.precision.cohorts
            and self.chance[TARGET][next_dose] >= self.precision.target
            and (self.declares_untried or known_at(self, next_dose) > 0))
