from libc.stdint cimport uint64_t

from dosefind.core.numerics.memory cimport Owner
from dosefind.core.trial.design cimport Action, Design, Reason
from dosefind.core.trial.dose_space cimport NO_DOSE, DoseSet
from dosefind.core.trial.record cimport Record
from dosefind.core.trial.rules cimport Rules

cdef struct Decision:
    Action action
    Reason reason
    int dose  # to give, or the selection once the trial has ended
    int model_dose  # the design's own choice, before the start-up and safety rules
    int patients  # how many to treat at it
    int planned  # the size of the cohort that they begin; 0 if they join the current one
    bint start_up
    bint fitted  # the design's estimates are up to date
    uint64_t overruled  # mask of 1 << reason, for each rule that the model's dose broke
    DoseSet barred  # by the rules on toxicity, whatever the design makes of these doses
    int awaited  # mask of the outcomes to wait for: all of them, or under SUSPENDED the next
    double delay  # how long to wait at most; 0 for no limit

cdef class Protocol(Owner):
    cdef Design design
    cdef Record record
    cdef Rules rules

    # What to do now. `key` names the trial's random streams. The decision is written in place,
    # because copying it would cost as much as a simple design's whole rule.
    cdef void decide(self, uint64_t key, Decision* decision) noexcept nogil
    # The final analysis of a trial that has stopped enrolling for `reason`.
    cdef void conclude(self, uint64_t key, Reason reason, Decision* decision) noexcept nogil
    # Turn a wait into a decision to treat one backfill patient, if a dose is open. `responded` are
    # the doses at which a response has been seen.
    cdef void offer_backfill(self, uint64_t key, DoseSet responded, Decision* wait) noexcept nogil
    # How many more patients the current cohort takes, and the size of a new one at this dose.
    cdef int unfilled(self) noexcept nogil
    cdef int cohort_size(self, int dose) noexcept nogil
    # How many evaluable patients make a cohort's worth at the current dose.
    cdef int cohorts_worth(self) noexcept nogil


cdef inline void begin(Decision* decision, Action action, Reason reason) noexcept nogil:
    decision.action, decision.reason = action, reason
    decision.dose = decision.model_dose = NO_DOSE
    decision.patients = decision.planned = decision.awaited = 0
    decision.start_up = decision.fitted = False
    decision.overruled = decision.barred = 0
    decision.delay = 0
