"""The base of every compiled design. The interface is described in design.pxd."""

from dosefind.core.numerics.maths cimport exp, fabs, is_probability, log
from dosefind.core.trial.dose_space cimport NO_DOSE, lowest
from dosefind.core.trial.record cimport DLT, NEVER, at_risk, observed_dlts

from dosefind.terms.errors import FitError

cdef double TIE = 1e-12


cdef double beta_below(int yes, int no, double x) noexcept nogil:
    # With whole shapes this is the chance of more than `yes` successes in yes + no + 1 tries.
    cdef int tries = yes + no + 1, k
    cdef double log_term, log_odds, at_most = 0
    if x <= 0 or x >= 1:
        return x >= 1
    log_term, log_odds = tries * log(1 - x), log(x / (1 - x))
    for k in range(yes + 1):
        at_most += exp(log_term)
        log_term += log_odds + log((tries - k) / (k + 1.0))
    return max(1 - at_most, 0)


cdef inline bint all_probabilities(Design design, int doses) noexcept nogil:
    cdef const double* estimate
    cdef bint valid = True
    cdef int k, dose
    for k in range(design.record.outcome_count):
        estimate = design.estimate[design.record.outcomes[k]]
        for dose in range(doses):
            valid &= is_probability(estimate[dose])
    return valid


cdef inline double least_of(const double* chances, DoseSet doses) noexcept nogil:
    cdef double found = 1
    while doses:
        found, doses = min(found, chances[lowest(doses)]), doses & (doses - 1)
    return found


cdef inline int free_of_dlt(Design design, int dose) noexcept nogil:
    """A DLT is known early and its absence late, so the first DLT must not stand alone."""
    if design.decides_with_pending and design.record.yes[DLT][dose]:
        return at_risk(design.record, dose) - observed_dlts(design.record, dose)
    return design.record.no[DLT][dose]


cdef class Design(Owner):
    def __cinit__(self, frame, **parameters):
        """`frame` is an `engine.Frame`; a subclass's __init__ takes its parameters."""
        cdef int event, dose
        self.record = frame.record
        self.doses = self.record.doses
        self.sample_size, self.cohort_size = frame.sample_size, frame.cohort_size
        self.limit = [NAN if limit is None else limit for limit in frame.limits]
        self.live, self.wants_p_safe = frame.live, frame.wants_p_safe
        self.effective_draws = self.r_hat = NAN
        for dose in range(MAX_DOSES):
            self.p_safe[dose] = self.p_effective[dose] = self.utility[dose] = NAN
            for event in range(EVENTS):
                self.estimate[event][dose] = NAN

    def posterior(self):
        """The last live fit as a `Posterior` of core/fit.py; None for a design with no model."""
        return None

    def details(self):
        """Further figures of the last live fit, as a dict of name: [dose]."""
        return {}

    def decides_from_counts(self):
        """Whether simulation may look its decisions up, with no fit. They must then depend only on
        the current dose and each dose's patients with and without a DLT, and `finish_estimates`
        must need no fit. If outcomes are known at once, `record.patients` may then be NULL."""
        return False

    def failure(self, fit):
        """The error to raise when the estimates of `fit`, a phrase, are not valid."""
        return FitError(f"{fit} gave an estimate that is not a probability")

    cdef void start_trial(self) noexcept nogil:
        pass

    cdef void fit(self, Stream stream) noexcept nogil:
        self.fit_observed()

    cdef void finish_estimates(self) noexcept nogil:
        pass

    cdef bint is_valid(self) noexcept nogil:
        return self.tried_doses_only or all_probabilities(self, self.doses)

    cdef Choice choose(self, DoseSet allowed, double chance) noexcept nogil:
        return self.closest(self.estimate[DLT], self.limit[DLT], allowed)

    cdef int select(self, DoseSet allowed, double chance) noexcept nogil:
        return self.choose(allowed, chance).dose

    cdef bint is_complete(self, int next_dose) noexcept nogil:
        return False

    cdef DoseSet carried(self, int selected, DoseSet allowed) noexcept nogil:
        return 0

    cdef double chance_below(self, int dose, double rate) noexcept nogil:
        cdef int yes = self.record.yes[DLT][dose], no = free_of_dlt(self, dose)
        return beta_below(yes, no, rate) if yes + no else 1

    cdef int next_cohort(self, int dose, int planned) noexcept nogil:
        return planned

    cdef int unfilled(self) noexcept nogil:
        return self.record.unfilled(self.start_up_patients)

    cdef Choice closest(self, const double* values, double target, DoseSet allowed) noexcept nogil:
        # Among ties, doses below the target go up and others down.
        cdef int dose, chosen = NO_DOSE
        cdef double distance, least = NEVER
        allowed &= self.admissible
        while allowed:
            dose, allowed = lowest(allowed), allowed & (allowed - 1)
            distance = fabs(values[dose] - target)
            if distance < least - TIE or (distance < least + TIE and values[dose] < target - TIE):
                chosen, least = dose, distance
        return Choice(chosen, NO_ADMISSIBLE_DOSE if chosen == NO_DOSE else MODEL)

    cdef Choice best(self, const double* values, DoseSet allowed) noexcept nogil:
        allowed &= self.admissible
        cdef int dose, chosen = lowest(allowed)
        cdef double to_beat = values[chosen] + TIE if allowed else 0
        while allowed:
            dose, allowed = lowest(allowed), allowed & (allowed - 1)
            if values[dose] > to_beat:
                chosen, to_beat = dose, values[dose] + TIE
        return Choice(chosen, NO_ADMISSIBLE_DOSE if chosen == NO_DOSE else MODEL)

    cdef bint are_probabilities(self, int doses) noexcept nogil:
        return all_probabilities(self, doses)

    cdef void fit_observed(self) noexcept nogil:
        cdef int k, event, dose, yes, no
        for k in range(self.record.outcome_count):
            event = self.record.outcomes[k]
            for dose in range(self.doses):
                yes, no = self.record.yes[event][dose], self.record.no[event][dose]
                self.estimate[event][dose] = yes / <double>(yes + no) if yes + no else NAN
        if self.wants_p_safe:
            # A dose without data is taken to be as safe as the least safe one just below it.
            for dose in range(self.doses):
                yes, no = self.record.yes[DLT][dose], free_of_dlt(self, dose)
                if yes + no:
                    self.p_safe[dose] = beta_below(yes, no, self.limit[DLT])
                else:
                    self.p_safe[dose] = least_of(self.p_safe, self.record.space.one_down[dose])
