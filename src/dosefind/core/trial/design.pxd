from dosefind.core.numerics.memory cimport Owner
from dosefind.core.trial.record cimport EVENTS, MAX_DOSES, Record
from dosefind.core.numerics.streams cimport Stream

cdef extern from "math.h":
    const double NAN

# Why a decision was made, in the order of dosefind.terms.reasons.REASONS.
cdef enum Reason:
    FIRST_DOSE, MODEL, RANDOMISED, EXPLORE, HOLD, STEP_DOWN, FILL_COHORT, AWAITING_OUTCOMES
    START_UP, NO_SKIPPING, AFTER_DLT, OVERDOSE_CONTROL, MIN_FOLLOW_UP  # these overrule the model
    TOO_TOXIC, FUTILE, NO_ADMISSIBLE_DOSE  # stops that select no dose
    SAMPLE_SIZE, ENOUGH_AT_DOSE, RULE_COMPLETE, TOO_MANY_DROPOUTS  # stops that select one

cdef class Design(Owner):
    # A model and its dose rule. Waiting, start-up and the safety rules are in protocol.pyx.
    cdef Record record
    cdef int doses, sample_size, cohort_size
    cdef int enrolled  # the patients who count towards the sample size
    cdef int start_up_patients  # cohorts are counted from after these
    cdef double limit[EVENTS]  # NaN where there is none
    cdef bint live  # a real trial: spend time to make numerical error negligible
    cdef bint wants_p_safe  # a safety rule or a live fit reads p_safe

    # Traits, set by __init__.
    cdef bint chooses_first_dose  # else the first cohort gets the start dose
    cdef bint tried_doses_only  # estimates are NaN at doses without data
    cdef bint omniscient  # is shown each patient's outcome at every dose, in `potential`
    cdef int potential[EVENTS][MAX_DOSES]

    # Written by `fit`. Those that a design does not have stay NaN.
    cdef double estimate[EVENTS][MAX_DOSES]
    cdef double p_safe[MAX_DOSES]  # P(DLT probability < its limit)
    cdef double p_effective[MAX_DOSES]
    cdef double utility[MAX_DOSES]
    cdef bint admissible[MAX_DOSES]  # true on entry to `fit`
    cdef bint diagnose  # asks `fit` for the next two, if it uses a sampler
    cdef double effective_draws, r_hat

    # Written by `choose` and `select`; MODEL on entry.
    cdef Reason reason
    cdef bint final  # this fit is the final analysis

    # Forget the last trial. Only designs that carry state from fit to fit need it.
    cdef void start_trial(self) noexcept nogil
    cdef void fit(self, Stream stream) noexcept nogil
    # Write the estimates that `fit` left out because the dose rule did not need them. It is called
    # only when they are to be kept or shown.
    cdef void finish_estimates(self) noexcept nogil
    # The dose for the next cohort, at most `ceiling`, or NO_DOSE with a stop in `reason`. It may
    # be called twice for one fit. `chance` is a uniform draw, for designs that randomise.
    # The dose must be admissible, unless `reason` is EXPLORE, HOLD or STEP_DOWN.
    cdef int choose(self, int ceiling, double chance) noexcept nogil
    # The dose to carry forward. The default is `choose`.
    cdef int select(self, int ceiling, double chance) noexcept nogil
    # The size of the next cohort, and how many patients the current one still lacks.
    cdef int next_cohort(self) noexcept nogil
    cdef int unfilled(self) noexcept nogil

    # For subclasses.
    cdef int closest(self, const double* values, double target, int ceiling) noexcept nogil
    # The admissible dose with the highest value, the lowest among ties; else NO_DOSE and a stop.
    cdef int best(self, const double* values, int ceiling) noexcept nogil
    # For designs without a model: the observed rates, and p_safe from Beta(1, 1) priors.
    cdef void fit_observed(self) noexcept nogil


# P(p < x) for p ~ Beta(1 + yes, 1 + no).
cdef double beta_below(int yes, int no, double x) noexcept nogil
