"""The seamless phase I/II design of Hoering et al. (2013), rebuilt from Wages and Tait's account.

A 3+3 phase recommends a dose. Patients are then randomised to equal arms at that dose and its
neighbours. An arm of n patients, with t DLTs and r responses, passes if

    t/n ≤ the DLT limit   and   P(X ≥ r) < α, for X ~ Binomial(n, the response floor)

The passing arm with the highest response rate is selected. With `close_arm`, an arm also closes,
and fails, as soon as its first patients have had too many DLTs.
"""

from dosefind.core.numerics.binomial cimport quantiles
from dosefind.core.trial.design cimport (
    AWAITING_OUTCOMES, MODEL, NAN, RANDOMISED, RULE_COMPLETE, TOO_TOXIC, Choice, Design,
)
from dosefind.core.trial.dose_space cimport NO_DOSE, DoseSet, has, highest, numbered_to, only
from dosefind.core.trial.record cimport (
    DLT, ESCALATION_ROLE, MISSING, PENDING, RESPONSE, YES, Patient,
)
from dosefind.core.numerics.streams cimport Stream
from dosefind.core.designs.three_plus_three cimport Counts, Step, next_step

cdef struct Arm:
    int dose, enrolled, evaluated, dlts, responses
    int early_dlts  # among the patients that `close_arm` watches


def passing_counts(int most, double dlt_limit, double response_limit, double alpha):
    """The most DLTs and the fewest responses with which arms of 0 to `most` patients pass."""
    return ([int(dlt_limit * n + 1e-9) for n in range(most + 1)],
            [count + 1 for count in quantiles(most, response_limit, 1 - alpha)])


cdef class Hoering(Design):
    cdef bint de_escalate
    cdef int arm_size
    cdef int watched, closing_dlts  # `close_arm`; without it nobody is watched
    cdef int* most_dlts  # [patients]
    cdef int* fewest_responses
    # The first phase, as `replay` leaves it.
    cdef Step step
    cdef int first_phase, filled  # its patients, and those in its last cohort
    cdef int replayed  # the record's size then
    cdef bint waiting
    cdef Arm arms[3]
    cdef int arm_count

    def __init__(self, frame, *, de_escalate, arm_size, alpha, watched=0, closing_dlts=1):
        cdef int most = self.record.capacity
        self.de_escalate, self.arm_size, self.tried_doses_only = de_escalate, arm_size, True
        self.watched, self.closing_dlts = watched, closing_dlts
        dlts, responses = passing_counts(most, self.limit[DLT], self.limit[RESPONSE], alpha)
        self.most_dlts = self.copy_ints(dlts, most + 1)
        self.fewest_responses = self.copy_ints(responses, most + 1)

    cdef void start_trial(self) noexcept nogil:
        self.replayed = -1

    cdef void fit(self, Stream stream) noexcept nogil:
        cdef const Arm* arm
        cdef int k, dose
        self.fit_observed()
        self.replay()
        self.count_arms()
        self.admissible = 0 if self.step.complete else numbered_to(self.step.tolerated - 1)
        for dose in range(self.doses):
            self.utility[dose] = NAN
        for k in range(self.arm_count):
            arm = &self.arms[k]
            if arm.early_dlts >= self.closing_dlts or (
                self.final and arm.dlts > self.most_dlts[arm.evaluated]
            ):
                self.too_toxic |= only(arm.dose)
            elif not self.final or arm.responses >= self.fewest_responses[arm.evaluated]:
                self.admissible |= only(arm.dose)
            if arm.evaluated:
                self.utility[arm.dose] = arm.responses / <double>arm.evaluated

    cdef Choice choose(self, DoseSet allowed, double chance) noexcept nogil:
        cdef int k, place, places = 0
        if self.waiting or self.step.dose == NO_DOSE:
            return Choice(NO_DOSE, AWAITING_OUTCOMES if self.waiting else TOO_TOXIC)
        if not self.step.complete:
            return Choice(min(self.step.dose, highest(allowed)), MODEL)
        for k in range(self.arm_count):
            places += self.free_places(k, allowed)
        place = <int>(chance * places)
        for k in range(self.arm_count):
            place -= self.free_places(k, allowed)
            if place < 0:
                return Choice(self.arms[k].dose, RANDOMISED)
        return Choice(NO_DOSE, RULE_COMPLETE)

    cdef int select(self, DoseSet allowed, double chance) noexcept nogil:
        return self.best(self.utility, allowed).dose if self.arm_count else NO_DOSE

    cdef int next_cohort(self, int dose, int planned) noexcept nogil:
        if self.replayed != self.record.size:  # in a real trial, cohorts are found before any fit
            self.replay()
        return 1 if self.step.complete else 3

    cdef int unfilled(self) noexcept nogil:
        self.replay()
        return 0 if self.step.complete or self.filled == 0 else 3 - self.filled

    cdef inline int free_places(self, int k, DoseSet allowed) noexcept nogil:
        if not has(allowed & ~self.too_toxic, self.arms[k].dose):
            return 0
        return max(self.arm_size - self.arms[k].enrolled, 0)

    cdef inline int next_in_escalation(self, int i) noexcept nogil:
        """The first escalation patient after patient i, or the record's size."""
        i += 1
        while i < self.record.size and self.record.patients[i].role != ESCALATION_ROLE:
            i += 1
        return i

    cdef inline bint ends_cohort(self, int i, int following) noexcept nogil:
        """Where cohorts are not stated, one ends at three patients or at a change of dose."""
        cdef const Patient* patient = &self.record.patients[i]
        if following == self.record.size:
            return self.filled >= 3 or (patient.stated and not self.record.unfilled(0))
        if patient.stated:
            return self.record.ends_cohort(i)
        return self.filled >= 3 or self.record.patients[following].dose != patient.dose

    cdef void replay(self) noexcept nogil:
        """Run the 3+3 rule over the record, cohort by cohort, to find where it ended."""
        cdef Counts counts
        cdef const Patient* patient
        cdef int dose, following
        for dose in range(self.doses):
            counts.dlts[dose] = counts.patients[dose] = 0
        self.step = next_step(&counts, self.doses, NO_DOSE, self.de_escalate)
        self.first_phase = self.filled = self.waiting = 0
        self.replayed = self.record.size
        while self.first_phase < self.record.size and not self.step.complete:
            patient = &self.record.patients[self.first_phase]
            self.first_phase += 1
            counts.patients[patient.dose] += patient.status[DLT] not in (PENDING, MISSING)
            counts.dlts[patient.dose] += patient.status[DLT] == YES
            if patient.role != ESCALATION_ROLE:
                continue
            self.waiting |= patient.status[DLT] == PENDING
            self.filled += patient.status[DLT] != MISSING
            following = self.next_in_escalation(self.first_phase - 1)
            if self.ends_cohort(self.first_phase - 1, following):
                self.filled = 0
            elif following < self.record.size:
                continue
            self.step = next_step(&counts, self.doses, patient.dose, self.de_escalate)
            self.step.complete &= not self.waiting

    cdef void count_arms(self) noexcept nogil:
        cdef int i, k, lowest = max(self.step.dose - 1, 0)
        cdef const Patient* patient
        self.arm_count = 0
        if self.step.complete and self.step.dose != NO_DOSE:
            self.arm_count = min(self.step.dose + 2, self.doses) - lowest
        for k in range(self.arm_count):
            self.arms[k] = Arm(lowest + k, 0, 0, 0, 0, 0)
        for i in range(self.first_phase, self.record.size):
            patient = &self.record.patients[i]
            k = patient.dose - lowest
            if patient.analysed and patient.role == ESCALATION_ROLE and 0 <= k < self.arm_count:
                self.arms[k].enrolled += 1
                if self.arms[k].enrolled <= self.watched:
                    self.arms[k].early_dlts += patient.status[DLT] == YES
                if patient.status[DLT] != PENDING and patient.status[RESPONSE] != PENDING:
                    self.arms[k].evaluated += 1
                    self.arms[k].dlts += patient.status[DLT] == YES
                    self.arms[k].responses += patient.status[RESPONSE] == YES
