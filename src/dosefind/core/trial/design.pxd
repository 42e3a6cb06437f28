from dosefind.core.numerics.memory cimport Owner
from dosefind.core.numerics.streams cimport Stream
from dosefind.core.trial.dose_space cimport MAX_DOSES, DoseSet
from dosefind.core.trial.record cimport EVENTS, Record

cdef extern from "math.h":
    const double NAN

include "reasons.pxi"

cdef struct Choice:
    int dose  # NO_DOSE if the reason is a wait, a stop or the end of enrolment
    Reason reason

cdef class Design(Owner):
    # A model and its dose rule. Waiting, start-up and the safety rules are in protocol.pyx, which
    # only reads what a design has written.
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
    cdef bint selects_next_dose  # the selection obeys the limits on a step up, as a next dose does
    cdef bint decides_with_pending  # with no model: `p_safe` counts them as free of DLT
    cdef bint omniscient  # is shown each patient's outcome at every dose, in `potential`
    cdef int potential[EVENTS][MAX_DOSES]
    cdef int potential_both[MAX_DOSES]  # those with a DLT and a response

    # Set by `refit`, for `fit` to read.
    cdef bint final  # this fit is the final analysis
    cdef bint diagnose  # asks for the effective draws and R-hat, if there is a sampler

    # Written by `fit`. Those that a design does not have stay NaN.
    cdef double estimate[EVENTS][MAX_DOSES]
    cdef double p_safe[MAX_DOSES]  # P(DLT probability < its limit)
    cdef double p_effective[MAX_DOSES]
    cdef double utility[MAX_DOSES]
    cdef DoseSet admissible  # all on entry
    cdef DoseSet too_toxic  # those that the design itself bars for toxicity; none on entry
    cdef double delay  # for SUSPENDED: when to ask again if no outcome comes first; 0 on entry
    cdef double effective_draws, r_hat

    # Forget the last trial. Only designs that carry state from fit to fit need it.
    cdef void start_trial(self) noexcept nogil
    cdef void fit(self, Stream stream) noexcept nogil
    # Write the estimates that `fit` left out because the dose rule did not need them. It is called
    # only when they are to be kept or shown.
    cdef void finish_estimates(self) noexcept nogil
    # False if the fit has failed. The default checks that every estimate is a probability.
    cdef bint is_valid(self) noexcept nogil
    # The dose for the next cohort, among those `allowed`, which are never none and hold every dose
    # below one of them. It may be called twice for one fit. `chance` is a uniform draw, for designs
    # that randomise. The dose must be admissible, unless the reason is EXPLORE, HOLD or STEP_DOWN.
    # SUSPENDED waits for the next outcome, and AWAITING_OUTCOMES for every DLT outcome.
    cdef Choice choose(self, DoseSet allowed, double chance) noexcept nogil
    # The dose to carry forward, or NO_DOSE. Here `allowed` may have gaps. The default is `choose`.
    cdef int select(self, DoseSet allowed, double chance) noexcept nogil
    # Whether enrolment ends, now that the rules have settled on this next dose. Default: no.
    cdef bint is_complete(self, int next_dose) noexcept nogil
    # The doses that go forward with the selected one, itself included. Default: none of its own.
    cdef DoseSet carried(self, int selected, DoseSet allowed) noexcept nogil
    # P(DLT probability at the dose < rate), like `p_safe` and only after a fit that gave that.
    # The default is from the dose's own patients, under a uniform prior.
    cdef double chance_below(self, int dose, double rate) noexcept nogil
    # The size of a new cohort, for which the study's rules give `planned`.
    cdef int next_cohort(self, int dose, int planned) noexcept nogil
    # How many patients the current cohort still lacks.
    cdef int unfilled(self) noexcept nogil

    # For subclasses. Both take the allowed doses that are admissible, or stop if there are none.
    cdef Choice closest(self, const double* values, double target, DoseSet allowed) noexcept nogil
    cdef Choice best(self, const double* values, DoseSet allowed) noexcept nogil  # ties: the lowest
    # Whether the estimates of the first so many doses are probabilities.
    cdef bint are_probabilities(self, int doses) noexcept nogil
    # For designs without a model: the observed rates, and p_safe from Beta(1, 1) priors.
    cdef void fit_observed(self) noexcept nogil


cdef inline void refit(Design design, Stream stream, bint final) noexcept nogil:
    design.admissible, design.too_toxic = design.record.space.all, 0
    design.final, design.delay = final, 0
    design.fit(stream)


# P(p < x) for p ~ Beta(1 + yes, 1 + no).
cdef double beta_below(int yes, int no, double x) noexcept nogil
