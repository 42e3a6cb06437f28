from dosefind.core.numerics.memory cimport Owner
from dosefind.core.trial.backfill cimport Backfill
from dosefind.core.trial.cohort_sizes cimport CohortSizes
from dosefind.core.trial.dose_space cimport MAX_DOSES, DoseSet
from dosefind.core.trial.record cimport Record
from dosefind.core.trial.safeguards cimport Safeguards
from dosefind.core.trial.safety cimport FollowUp, Increments, LargestStep, ToxicityStop
from dosefind.core.trial.start_up cimport StartUp

cdef struct Rules:  # a RuleSpec as the decision function reads it
    int awaited, awaited_in_start_up  # masks of outcomes
    bint complete_follow_up, select_tried_only
    int stop_at_patients, stop_on_stay  # 0: off
    double overdose_cutoff  # 0: off
    bint no_escalation_after_dlt
    int look_back  # the fewest patients whom that rule takes for the last cohort
    bint limits_step_down
    bint guarded  # any safeguard is on
    int reserved  # places in the record for backfill and comparison patients
    Backfill backfill
    Safeguards safeguards
    ToxicityStop toxicity_stop
    FollowUp follow_up
    LargestStep step
    StartUp start_up
    CohortSizes sizes
    Increments increments
    DoseSet too_far_down[MAX_DOSES]  # from each dose

# `owner` keeps the tables.
cdef int read_rules(Rules* rules, spec, Record record, Owner owner) except -1
cdef Safeguards read_safeguards(spec, Record record, Owner owner) except *
