"""The one trial loop: it enrols, follows, censors and stops, for every design.

The clock alone knows the future. Before each decision it shows the record each patient's events
and exposure up to now. A cohort's first patient arrives one gap after the last entry. If accrual is
closed then, the patient waits and enters when it reopens, or is lost, as are all until then.
"""

cimport cython
from libc.stdint cimport uint64_t

from dosefind.core.numerics.maths cimport fmin
from dosefind.core.numerics.memory cimport Owner
from dosefind.core.numerics.streams cimport OUTCOMES, Stream, open_stream, trial_key
from dosefind.core.trial.arrivals cimport (
    FIXED, POISSON, UNIFORM, Arrivals, gap_while_closed, next_gap, start_arrivals,
)
from dosefind.core.trial.design cimport (
    ENOUGH_AT_DOSE, SUSPENDED, TREAT, WAIT, Design, selects_a_dose,
)
from dosefind.core.trial.dose_space cimport MAX_DOSES
from dosefind.core.trial.protocol cimport Decision, Protocol
from dosefind.core.trial.record cimport (
    DLT, DROPOUT, ESCALATION_ROLE, EVENTS, NEVER, PENDING, RESPONSE, Record,
)
from dosefind.core.trial.results cimport Future, Results
from dosefind.core.trial.truths cimport Truth

PATTERNS = {"poisson": POISSON, "fixed": FIXED, "uniform": UNIFORM}

cdef enum:
    DIAGNOSED_EVERY = 25  # trials


@cython.final
cdef class Clock(Owner):
    cdef Protocol protocol
    cdef Design design
    cdef Record record
    cdef Truth truth
    cdef object checkpoints
    cdef bint together, together_in_start_up, loses_arrivals
    # The current trial.
    cdef uint64_t key
    cdef double now
    cdef double arrival  # of the next patient, who is waiting if that is past
    cdef Arrivals arrivals
    cdef Future* future  # [patient]

    def __init__(self, Protocol protocol, Truth truth, accrual, checkpoints):
        """`checkpoints` are the numbers of patients at which estimates are kept. The last one
        stands for the final analysis."""
        self.protocol, self.design, self.record = protocol, protocol.design, protocol.record
        self.truth, self.checkpoints = truth, checkpoints
        self.future = <Future*>self.allocate(self.record.capacity, sizeof(Future))
        self.arrivals.pattern, self.arrivals.mean_gap = PATTERNS[accrual.pattern], accrual.mean_gap
        self.together = accrual.together == "always"
        self.together_in_start_up = accrual.together != "never"
        self.loses_arrivals = accrual.while_closed == "lost"

    def run(self, uint64_t seed, Py_ssize_t first, Py_ssize_t count, bint patients=False,
            bint log=False):
        """Simulate trials `first` to `first + count − 1`, and return arrays with a row each.

        `patients` adds each patient's dose, entry, follow-up and true event times, and the final
        estimates.
        `log` adds `decisions`, a list for each trial.
        """
        cdef Results results = Results(
            self.design, self.truth, self.checkpoints, count, patients=patients, log=log)
        cdef Py_ssize_t trial
        with nogil:
            for trial in range(first, first + count):
                self.key = trial_key(seed, trial)
                self.design.diagnose = trial % DIAGNOSED_EVERY == 0
                if not self.run_trial(results):
                    with gil:
                        raise self.design.failure(
                            f"the fit after {self.record.size} patients of trial {trial} "
                            f"with seed {seed}")
        return results.columns

    cdef bint run_trial(self, Results results) noexcept nogil:
        """False if a fit fails."""
        cdef Decision decision
        self.record.clear()
        self.design.start_trial()
        self.now = self.arrival = 0
        start_arrivals(&self.arrivals, self.key)
        while True:
            self.observe()
            self.protocol.decide(self.key, &decision)
            if decision.action == WAIT and selects_a_dose(decision.reason):
                self.follow_to_the_end(&decision)
            if decision.fitted and not self.design.is_valid():
                return False
            if decision.action == TREAT and self.loses_arrivals and self.await_arrival():
                continue
            results.keep_decision(&decision, self.now)
            if decision.action == TREAT:
                self.treat(&decision)
            elif decision.action == WAIT:
                self.now = self.end_of_wait(&decision)
            else:
                results.keep_trial(&decision, self.now, self.future)
                return True

    cdef void follow_to_the_end(self, Decision* decision) noexcept nogil:
        """Wait for the final analysis. Enrolment reopens only to replace a dropout, or if the
        design's own rule for ending it no longer holds."""
        self.now = self.end_of_wait(decision)
        self.observe()
        if decision.reason == ENOUGH_AT_DOSE:
            self.protocol.conclude(self.key, ENOUGH_AT_DOSE, decision)
        else:
            self.protocol.decide(self.key, decision)

    cdef bint await_arrival(self) noexcept nogil:
        """Whether the clock had to move on, as those who came while accrual was closed are lost."""
        while self.arrival < self.now:
            self.arrival = later(self.arrival, self.arrival + gap_while_closed(&self.arrivals))
        if self.arrival == self.now:
            return False
        self.now = self.arrival
        return True

    cdef inline void treat(self, const Decision* decision) noexcept nogil:
        cdef bint together = self.together_in_start_up if decision.start_up else self.together
        cdef double arrival = self.now
        cdef int i, first = self.record.size
        for i in range(first, first + decision.patients):
            self.draw_patient(i, decision.dose, self.now if together else arrival)
            arrival += next_gap(&self.arrivals)
        if decision.planned:
            self.record.open_cohort(decision.dose, decision.planned, False)
        self.record.enrol(decision.dose, decision.patients, ESCALATION_ROLE)
        self.now = self.arrival = arrival

    cdef inline void draw_patient(self, int i, int dose, double entry) noexcept nogil:
        cdef Future* future = &self.future[i]
        cdef Stream stream = open_stream(self.key, OUTCOMES, i)
        cdef int event
        if self.design.omniscient:
            self.reveal(stream)
        for event in range(EVENTS):
            future.times[event] = NEVER
        future.entry, future.end = entry, self.truth.draw(stream, dose, future.times)
        if future.times[DROPOUT] < future.end:
            future.end = future.times[DROPOUT]
            for event in range(DROPOUT):
                if future.times[event] > future.end:
                    future.times[event] = NEVER
        else:
            future.times[DROPOUT] = NEVER
        future.end = fmin(future.end, self.record.horizon)

    cdef void reveal(self, Stream stream) noexcept nogil:
        """Show the design what one patient would have had at every dose."""
        cdef double times[EVENTS]
        cdef int* potential = &self.design.potential[0][0]
        cdef int* both = &self.design.potential_both[0]
        cdef int dose, event
        for dose in range(self.record.doses):
            for event in range(EVENTS):
                times[event] = NEVER
            self.truth.draw(stream, dose, times)
            for event in range(DROPOUT):
                potential[event * MAX_DOSES + dose] += times[event] <= self.truth.window[event]
            both[dose] += (
                times[DLT] <= self.truth.window[DLT]
                and times[RESPONSE] <= self.truth.window[RESPONSE])

    cdef inline void observe(self) noexcept nogil:
        cdef const Future* future
        cdef double follow_up, now = self.now
        cdef int i, first_open = self.record.first_open
        for i in range(first_open, self.record.size):
            future = &self.future[i]
            # Rounding must not leave a patient just short of the moment that was waited for.
            follow_up = fmin(now - future.entry + 1e-13 * now, future.end)
            first_open += (i == first_open) & (follow_up >= future.end)
            self.record.observe(i, follow_up, future.times)
        self.record.first_open = first_open

    cdef inline double end_of_wait(self, const Decision* decision) noexcept nogil:
        """When the last of the awaited outcomes will be known or, in a suspension, the first."""
        cdef double first = NEVER, last = self.now, known
        cdef const Future* future
        cdef int i, k, event
        for i in range(self.record.first_open, self.record.size):
            future = &self.future[i]
            for k in range(self.record.outcome_count):
                event = self.record.outcomes[k]
                if decision.awaited >> event & 1 and (
                    self.record.patients[i].status[event] == PENDING
                ):
                    known = future.entry + min(
                        future.times[event], future.end, self.record.window[event])
                    first, last = min(first, known), max(last, known)
        if decision.delay:
            last = min(first, self.now + decision.delay)
        elif decision.reason == SUSPENDED:
            last = min(first, last)
        return later(self.now, last)


cdef inline double later(double now, double then) noexcept nogil:
    """Waiting always moves the clock, so that no trial can hang."""
    return max(then, now * (1 + 1e-12) + 1e-300)
