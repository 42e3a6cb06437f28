from libc.stdint cimport uint64_t

from dosefind.core.trial.design cimport Design, Reason
from dosefind.core.trial.record cimport Record
from dosefind.core.trial.start_up cimport Stage, StartUp

cdef enum Action:
    TREAT, WAIT, STOP, FINISHED  # in the order of dosefind.terms.reasons.ACTIONS

cdef struct Decision:
    Action action
    Reason reason
    int dose  # to give, or the selection once the trial has ended
    int model_dose  # the design's own choice, before the start-up and safety rules
    int patients  # how many to treat at it
    int overruled  # mask of 1 << reason, for each rule that the model's dose broke
    bint start_up
    bint fitted  # the design's estimates are up to date
    int awaited  # mask of the outcomes to wait for
    double delay  # or how long to wait

cdef class Protocol:
    cdef Design design
    cdef Record record
    cdef StartUp start_up
    cdef int awaited, awaited_in_start_up
    cdef bint complete_follow_up, select_tried_only
    cdef int max_step  # 0: any
    cdef bint step_from_last, no_escalation_after_dlt
    cdef double overdose_cutoff, toxicity_cutoff  # 1: off
    cdef int toxicity_patients, stop_at_patients
    cdef double min_follow_up
    cdef int min_followed
    cdef bint wait_for_follow_up

    # What to do now. `key` names the trial's random streams. The decision is written in place,
    # because copying it would cost as much as a simple design's whole rule.
    cdef void decide(self, uint64_t key, Decision* decision) noexcept nogil
    # The final analysis of a trial that has stopped enrolling for `reason`.
    cdef void conclude(self, uint64_t key, Reason reason, Decision* decision) noexcept nogil
    cdef bint estimates_are_valid(self) noexcept nogil
