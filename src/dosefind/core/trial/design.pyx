"""The base of every compiled design. The interface is described in design.pxd."""

from dosefind.core.numerics.maths cimport exp, fabs, log
from dosefind.core.trial.record cimport DLT, NEVER, NO_DOSE, REPLACE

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


cdef class Design(Owner):
    def __cinit__(self, frame, **parameters):
        """`frame` is what every design is told; a subclass's __init__ takes its parameters."""
        cdef int event, dose
        self.record = frame["record"]
        self.doses = self.record.doses
        self.sample_size, self.cohort_size = frame["sample_size"], frame["cohort_size"]
        self.limit = [NAN if limit is None else limit for limit in frame["limits"]]
        self.live, self.wants_p_safe = frame["live"], frame["wants_p_safe"]
        self.effective_draws = self.r_hat = NAN
        for dose in range(MAX_DOSES):
            self.p_safe[dose] = self.p_effective[dose] = self.utility[dose] = NAN
            for event in range(EVENTS):
                self.estimate[event][dose] = NAN

    def posterior(self):
        """The last live fit as draws or weighted nodes; None for a design without a model.

        A dict of `parameters` (name: [draw]), `probabilities` (event name: [draw, dose]) and
        `weights` ([draw], or None for equal ones). `summary` may add named numbers.
        """
        return None

    def failure(self, fit):
        """The error to raise when the estimates of `fit`, a phrase, are not valid."""
        return FitError(f"{fit} gave an estimate that is not a probability")

    cdef void start_trial(self) noexcept nogil:
        pass

    cdef void fit(self, Stream stream) noexcept nogil:
        self.fit_observed()

    cdef void finish_estimates(self) noexcept nogil:
        pass

    cdef int choose(self, int ceiling, double chance) noexcept nogil:
        return self.closest(self.estimate[DLT], self.limit[DLT], ceiling)

    cdef int select(self, int ceiling, double chance) noexcept nogil:
        return self.choose(ceiling, chance)

    cdef int next_cohort(self) noexcept nogil:
        return self.cohort_size

    cdef int unfilled(self) noexcept nogil:
        cdef int i, first = max(self.record.current_since, self.start_up_patients)
        cdef int run = self.record.size - first
        if self.cohort_size == 1:
            return 0
        if self.record.dropouts == REPLACE:
            for i in range(first, self.record.size):
                run -= not self.record.patients[i].analysed
        run %= self.cohort_size
        return self.cohort_size - run if run else 0

    cdef int closest(self, const double* values, double target, int ceiling) noexcept nogil:
        # Among ties, doses below the target go up and others down.
        cdef int dose, chosen = NO_DOSE
        cdef double distance, least = NEVER
        for dose in range(ceiling + 1):
            distance = fabs(values[dose] - target)
            if self.admissible[dose] and distance < least + (
                TIE if values[dose] < target - TIE else -TIE
            ):
                chosen, least = dose, distance
        if chosen == NO_DOSE:
            self.reason = NO_ADMISSIBLE_DOSE
        return chosen

    cdef int best(self, const double* values, int ceiling) noexcept nogil:
        cdef int dose, chosen = NO_DOSE
        for dose in range(ceiling + 1):
            if self.admissible[dose] and (chosen == NO_DOSE or values[dose] > values[chosen] + TIE):
                chosen = dose
        if chosen == NO_DOSE:
            self.reason = NO_ADMISSIBLE_DOSE
        return chosen

    cdef void fit_observed(self) noexcept nogil:
        cdef int k, event, dose, yes, no
        cdef double below = 1
        for k in range(self.record.outcome_count):
            event = self.record.outcomes[k]
            for dose in range(self.doses):
                yes, no = self.record.yes[event][dose], self.record.no[event][dose]
                self.estimate[event][dose] = yes / <double>(yes + no) if yes + no else NAN
        if self.wants_p_safe:
            # A dose without data is taken to be as safe as the one below it.
            for dose in range(self.doses):
                yes, no = self.record.yes[DLT][dose], self.record.no[DLT][dose]
                if yes + no:
                    below = beta_below(yes, no, self.limit[DLT])
                self.p_safe[dose] = below
