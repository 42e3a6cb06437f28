"""The one trial loop: it enrols, follows, censors and stops, for every design.

The clock alone knows the future. Before each decision it shows the record each patient's events
and exposure up to now. A cohort's first patient arrives one gap after the last entry, and enters
then or when accrual reopens, whichever is later.
"""

cimport cython
from libc.stdint cimport uint64_t

from dosefind.core.trial.design cimport ENOUGH_AT_DOSE, SAMPLE_SIZE, Design
from dosefind.core.numerics.maths cimport fmin
from dosefind.core.numerics.maths cimport log as logarithm
from dosefind.core.numerics.memory cimport Owner
from dosefind.core.trial.protocol cimport TREAT, WAIT, Decision, Protocol
from dosefind.core.trial.record cimport DROPOUT, EVENTS, MAX_DOSES, NEVER, PENDING, Record
from dosefind.core.trial.results cimport Future, Results
from dosefind.core.numerics.streams cimport (
    ARRIVAL, OUTCOMES, Stream, open_stream, trial_key, uniform,
)
from dosefind.core.trial.truths cimport Truth

cdef enum:
    DIAGNOSED_EVERY = 25  # trials
    GAPS = 16  # between arrivals, drawn at a time


@cython.final
cdef class Clock(Owner):
    cdef Protocol protocol
    cdef Design design
    cdef Record record
    cdef Truth truth
    cdef object checkpoints
    cdef double mean_gap
    cdef bint poisson, together, together_in_start_up
    # The current trial.
    cdef uint64_t key
    cdef double now
    cdef Future* future  # [patient]
    cdef double* gap  # [patient] until the next arrival
    cdef int gaps  # how many have been drawn

    def __init__(self, Protocol protocol, Truth truth, accrual, checkpoints):
        """`checkpoints` are the numbers of patients at which estimates are kept. The last one
        stands for the final analysis."""
        self.protocol, self.design, self.record = protocol, protocol.design, protocol.record
        self.truth, self.checkpoints = truth, checkpoints
        self.future = <Future*>self.allocate(self.record.capacity, sizeof(Future))
        self.gap = self.new_doubles(self.record.capacity + GAPS)
        self.mean_gap, self.poisson = accrual.mean_gap, accrual.pattern == "poisson"
        self.together = accrual.together == "always"
        self.together_in_start_up = accrual.together != "never"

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
        self.now, self.gaps = 0, 0
        while True:
            self.observe()
            self.protocol.decide(self.key, &decision)
            if decision.action == WAIT and decision.reason >= SAMPLE_SIZE:
                self.follow_to_the_end(&decision)
            if decision.fitted and not self.protocol.estimates_are_valid():
                return False
            results.keep_decision(&decision, self.now)
            if decision.action == TREAT:
                self.treat(&decision)
            elif decision.action == WAIT:
                self.now = (self.resolved_at(decision.awaited) if decision.awaited
                            else later(self.now, self.now + decision.delay))
            else:
                results.keep_trial(&decision, self.now, self.future)
                return True

    cdef void follow_to_the_end(self, Decision* decision) noexcept nogil:
        """Wait for the final analysis. Enrolment reopens only to replace a dropout."""
        self.now = self.resolved_at(decision.awaited)
        self.observe()
        if decision.reason == ENOUGH_AT_DOSE:
            self.protocol.conclude(self.key, ENOUGH_AT_DOSE, decision)
        else:
            self.protocol.decide(self.key, decision)

    cdef inline void treat(self, const Decision* decision) noexcept nogil:
        cdef bint together = self.together_in_start_up if decision.start_up else self.together
        cdef double arrival = self.now
        cdef int i, first = self.record.size, end = first + decision.patients
        while self.gaps < end:
            self.draw_gaps()
        for i in range(first, end):
            self.draw_patient(i, decision.dose, self.now if together else arrival)
            arrival += self.gap[i]
        self.record.enrol(decision.dose, decision.patients)
        self.now = arrival

    cdef void draw_gaps(self) noexcept nogil:
        """In a batch, the logarithms vectorise."""
        cdef double* gap = self.gap + self.gaps
        cdef double mean = self.mean_gap
        cdef Stream stream
        cdef Py_ssize_t i
        if self.poisson:
            for i in range(GAPS):
                stream = open_stream(self.key, ARRIVAL, self.gaps + i + 1)
                gap[i] = uniform(&stream)
            for i in range(GAPS):
                gap[i] = mean * -logarithm(gap[i])
        else:
            for i in range(GAPS):
                gap[i] = mean
        self.gaps += GAPS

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
        cdef int dose, event
        for dose in range(self.record.doses):
            for event in range(EVENTS):
                times[event] = NEVER
            self.truth.draw(stream, dose, times)
            for event in range(DROPOUT):
                potential[event * MAX_DOSES + dose] += times[event] <= self.truth.window[event]

    cdef inline void observe(self) noexcept nogil:
        cdef const Future* future
        cdef double follow_up, now = self.now
        cdef int i, first_open = self.record.first_open
        for i in range(first_open, self.record.size):
            future = &self.future[i]
            # Rounding must not leave a patient just short of the moment that was waited for.
            follow_up = fmin(now - future.entry + 1e-13 * now, future.end)
            first_open += (i == first_open) & (follow_up >= future.end)
            self.record.observe(i, follow_up, future.times, 0)
        self.record.first_open = first_open

    cdef inline double resolved_at(self, int outcomes) noexcept nogil:
        """When the last of these outcomes that is pending now will be known."""
        cdef double last = self.now
        cdef const Future* future
        cdef int i, k, event
        for i in range(self.record.first_open, self.record.size):
            future = &self.future[i]
            for k in range(self.record.outcome_count):
                event = self.record.outcomes[k]
                if outcomes >> event & 1 and self.record.patients[i].status[event] == PENDING:
                    last = max(last, future.entry + min(
                        future.times[event], future.end, self.record.window[event]))
        return later(self.now, last)


cdef inline double later(double now, double then) noexcept nogil:
    """Waiting always moves the clock, so that no trial can hang."""
    return max(then, now * (1 + 1e-12) + 1e-300)
