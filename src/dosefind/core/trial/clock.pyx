# build: vectorised
"""The one trial loop: it enrols, follows, censors and stops, for every design.

The clock alone knows the future. Before each decision it shows the record each patient's events
and exposure up to now. A cohort's first patient arrives one gap after the last entry. If accrual is
closed then, the patient is offered a backfill place if the design has them, and otherwise waits and
enters when accrual reopens, or is lost. A randomised comparison may follow the escalation.
"""

cimport cython
from libc.stdint cimport uint64_t

from dosefind.core.numerics.maths cimport fmin
from dosefind.core.numerics.memory cimport Owner
from dosefind.core.numerics.streams cimport (
    BACKFILL_OUTCOMES, COMPARISON_OUTCOMES, Purpose, Stream, open_stream, trial_key,
)
from dosefind.core.trial.arrivals cimport (
    FIXED, POISSON, UNIFORM, Arrivals, gap_while_closed, next_place, start_arrivals,
)
from dosefind.core.trial.backfill cimport with_a_place
from dosefind.core.trial.comparison cimport Comparison
from dosefind.core.trial.design cimport (
    AWAITING_OUTCOMES, ENOUGH_AT_DOSE, SUSPENDED, TREAT, WAIT, Design, selects_a_dose,
)
from dosefind.core.trial.dose_space cimport MAX_DOSES, DoseSet
from dosefind.core.trial.observing cimport add_counts, add_patients, start_cohort, update
from dosefind.core.trial.protocol cimport Decision, Protocol
from dosefind.core.trial.record cimport (
    BACKFILL_ROLE, COMPARISON_ROLE, DLT, DROPOUT, ESCALATION_ROLE, EVENTS, NEVER, PENDING, RESPONSE,
    Patient, Record, Role,
)
from dosefind.core.trial.repeats cimport Repeats, key_of, new_repeats, recall, remember
from dosefind.core.trial.results cimport Future, Results, count_events, note_decision
from dosefind.core.trial.stage_results cimport StageResults
from dosefind.core.trial.truths cimport Truth

PATTERNS = {"poisson": POISSON, "fixed": FIXED, "uniform": UNIFORM}

cdef enum:
    DIAGNOSED_EVERY = 25  # trials


@cython.final
cdef class Clock(Owner):
    cdef Protocol protocol
    cdef Comparison comparison  # None if there is none
    cdef Design design
    cdef Record record
    cdef Truth truth
    cdef object checkpoints
    cdef bint together, together_in_start_up, loses_arrivals, backfills
    cdef double horizon  # how long a patient is followed
    cdef double shortest_window  # of an outcome that is read, less room for rounding
    cdef Repeats* repeats  # NULL unless decisions depend on the counts alone
    cdef bint counts_suffice  # besides, each outcome is known at once
    cdef Patient* listed  # the record's patients
    # The current run.
    cdef Results results
    cdef StageResults stages  # None for a design with neither backfill nor a comparison
    # The current trial.
    cdef uint64_t key
    cdef double now
    cdef double arrival  # of the next patient who has not been offered a place
    cdef bint someone_waits  # who was offered no backfill place
    cdef Arrivals arrivals
    cdef Future* future  # [patient]
    cdef double first_response[MAX_DOSES]  # with backfill

    def __init__(self, Protocol protocol, Comparison comparison, Truth truth, design):
        """`design` is a DesignSpec."""
        accrual = design.accrual
        self.protocol, self.design, self.record = protocol, protocol.design, protocol.record
        self.comparison, self.truth, self.checkpoints = comparison, truth, design.checkpoints
        self.future = <Future*>self.allocate(self.record.capacity, sizeof(Future))
        self.arrivals.pattern, self.arrivals.mean_gap = PATTERNS[accrual.pattern], accrual.mean_gap
        self.together = accrual.together == "always"
        self.together_in_start_up = accrual.together != "never"
        self.loses_arrivals = accrual.while_closed == "lost"
        self.backfills = protocol.rules.backfill.total > 0
        self.horizon = max(design.all_windows.values())
        self.shortest_window = (1 - 1e-8) * min(
            shortest_window(self.record),
            NEVER if comparison is None else shortest_window(comparison.record))
        self.repeats, self.listed = new_repeats(protocol, self), self.record.patients
        self.counts_suffice = self.repeats != NULL and self.horizon == 0

    def run(self, uint64_t seed, Py_ssize_t first, Py_ssize_t count, bint patients=False,
            bint log=False):
        """Simulate trials `first` to `first + count − 1`, and return arrays with a row each.

        `patients` adds each patient's dose, cohort, role, entry, follow-up and true event times,
        and the final estimates. `log` adds `decisions`, a list for each trial.
        """
        cdef Py_ssize_t trial
        self.results = Results(
            self.design, self.truth, self.checkpoints, count, patients=patients, log=log)
        if self.backfills or self.comparison is not None:
            self.stages = StageResults(self.results, count, patients=patients)
            self.results.follows_beyond = True
        self.record.patients = NULL if self.counts_suffice and not patients else self.listed
        with nogil:
            for trial in range(first, first + count):
                self.key = trial_key(seed, trial)
                self.design.diagnose = trial % DIAGNOSED_EVERY == 0
                if not self.run_trial():
                    with gil:
                        raise self.design.failure(
                            f"the fit after {self.record.size} patients of trial {trial} "
                            f"with seed {seed}")
        columns, self.results, self.stages = self.results.columns, None, None
        return columns

    cdef bint run_trial(self) noexcept nogil:
        """False if a fit fails."""
        cdef Decision decision
        self.start_trial()
        while True:
            self.observe(self.record)
            self.decide(&decision)
            if decision.action == WAIT and selects_a_dose(decision.reason):
                self.follow_to_the_end(&decision)
            if decision.fitted and not self.design.is_valid():
                return False
            if decision.action == TREAT and self.await_arrival():
                continue
            note_decision(self.results, &decision, self.now)
            if decision.action == TREAT:
                self.treat(&decision)
            elif decision.action != WAIT:
                self.finish(&decision)
                return True
            elif not self.backfills:
                self.now = self.end_of_wait(self.record, &decision)
            elif not self.backfill(&decision):
                return False

    cdef inline void start_trial(self) noexcept nogil:
        cdef int dose
        self.record.clear()
        self.design.start_trial()
        self.now, self.arrival, self.someone_waits = 0, 0, False
        start_arrivals(&self.arrivals, self.key)
        if self.backfills:
            for dose in range(self.record.doses):
                self.first_response[dose] = NEVER

    cdef inline void decide(self, Decision* decision) noexcept nogil:
        cdef uint64_t key = key_of(self.record) if self.repeats != NULL else 0
        if key and recall(self.repeats, key, decision):
            self.design.enrolled = self.record.size
            return
        self.protocol.decide(self.key, decision)
        if key:
            remember(self.repeats, key, decision)

    cdef void follow_to_the_end(self, Decision* decision) noexcept nogil:
        """Wait for the final analysis. Enrolment reopens only to replace a dropout, or if the
        design's own rule for ending it no longer holds."""
        self.now = self.end_of_wait(self.record, decision)
        self.observe(self.record)
        if decision.reason == ENOUGH_AT_DOSE:
            self.protocol.conclude(self.key, ENOUGH_AT_DOSE, decision)
        else:
            self.decide(decision)

    cdef inline bint await_arrival(self) noexcept nogil:
        """Move the clock on to the next arrival if nobody is waiting, and say whether it moved."""
        if not (self.loses_arrivals or self.backfills) or self.someone_waits:
            return False
        if self.arrival < self.now and not self.loses_arrivals:
            return False
        while self.arrival < self.now:
            self.pass_an_arrival()
        if self.arrival == self.now:
            return False
        self.now = self.arrival
        return True

    cdef inline void pass_an_arrival(self) noexcept nogil:
        self.arrival = later(self.arrival, self.arrival + gap_while_closed(&self.arrivals))

    cdef inline void treat(self, const Decision* decision) noexcept nogil:
        cdef bint together = self.together_in_start_up if decision.start_up else self.together
        cdef double arrival = self.now
        cdef Future* cohort = &self.future[self.record.size]
        cdef int i, place, dlts = 0
        for i in range(decision.patients):
            place = next_place(&self.arrivals)
            self.draw_patient(&cohort[i], self.arrivals.outcomes[place], decision.dose,
                              self.now if together else arrival)
            arrival += self.arrivals.gaps[place]
            dlts += cohort[i].times[DLT] < NEVER
        if decision.planned:
            start_cohort(self.record, decision.dose, decision.planned, False)
        if self.record.patients == NULL:
            add_counts(self.record, decision.dose, decision.patients, dlts)
        else:
            add_patients(self.record, decision.dose, decision.patients, ESCALATION_ROLE)
        self.now, self.arrival, self.someone_waits = arrival, arrival, False

    cdef bint backfill(self, const Decision* wait) noexcept nogil:
        """Offer a place to each patient who arrives during a wait. False if a fit fails."""
        cdef double until = self.end_of_wait(self.record, wait)
        cdef Decision offer
        cdef DoseSet responded
        while self.arrival < self.now:  # from a wait for the final analysis, which was called off
            self.pass_an_arrival()
        while self.arrival < until:
            offer = wait[0]
            offer.fitted = wait.fitted and self.now == self.arrival
            self.now = self.arrival
            responded = self.responded()
            if with_a_place(&self.protocol.rules.backfill, self.record, responded):
                self.observe(self.record)
                self.protocol.offer_backfill(self.key, responded, &offer)
            if offer.fitted and not self.design.is_valid():
                return False
            self.pass_an_arrival()
            if offer.action != TREAT:
                self.someone_waits = not self.loses_arrivals
                continue
            self.results.keep_decision(&offer, self.now)
            self.add_patient(BACKFILL_OUTCOMES, self.record.added, offer.dose, BACKFILL_ROLE)
            if wait.reason == SUSPENDED:  # which this patient's outcome may end
                until = self.end_of_wait(self.record, wait)
        self.now = until
        return True

    cdef inline DoseSet responded(self) noexcept nogil:
        cdef DoseSet doses = 0
        cdef int dose
        for dose in range(self.record.doses):
            doses |= <DoseSet>(self.first_response[dose] <= self.now * (1 + 1e-13)) << dose
        return doses

    cdef inline void finish(self, Decision* decision) noexcept nogil:
        if self.stages is not None:
            self.stages.keep_escalation(decision.dose, self.now)
            if self.comparison is not None and self.comparison.take_arms(decision):
                decision.dose = self.compare()
                self.stages.keep_comparison(self.comparison)
            self.stages.keep_roles(self.future)
        count_events(self.results, self.future)
        self.results.keep_trial(decision, self.now, self.future)

    cdef int compare(self) noexcept nogil:
        """Run the randomised comparison, and return its final dose."""
        cdef Decision decision
        cdef int i, earlier = self.record.size
        self.comparison.record.clear()
        for i in range(earlier):
            self.comparison.record.enrol(
                self.record.patients[i].dose, 1, <Role>self.record.patients[i].role)
        while True:
            self.observe(self.comparison.record)
            self.comparison.decide(self.key, False, &decision)
            if decision.action == TREAT and self.await_arrival():
                continue
            self.results.keep_decision(&decision, self.now)
            if decision.action == TREAT:
                self.add_patient(
                    COMPARISON_OUTCOMES, self.record.size - earlier, decision.dose, COMPARISON_ROLE)
                self.comparison.record.enrol(decision.dose, 1, COMPARISON_ROLE)
                self.now = self.arrival = self.now + self.arrivals.gaps[
                    next_place(&self.arrivals)]
                self.someone_waits = False
            elif decision.action == WAIT:
                self.now = self.end_of_wait(self.comparison.record, &decision)
            else:
                self.observe(self.record)
                return decision.dose

    cdef void add_patient(self, Purpose purpose, int number, int dose, Role role) noexcept nogil:
        """Each role numbers its own patients, so that one role's do not change another's."""
        self.draw_patient(
            &self.future[self.record.size], open_stream(self.key, purpose, number), dose, self.now)
        self.record.enrol(dose, 1, role)

    cdef inline void draw_patient(
        self, Future* future, Stream stream, int dose, double entry
    ) noexcept nogil:
        cdef int event
        if self.design.omniscient:
            self.reveal(stream)
        for event in range(EVENTS):
            future.times[event] = NEVER
        future.dose, future.entry = dose, entry
        future.end = self.truth.draw(stream, dose, future.times)
        if future.times[DROPOUT] < future.end:
            future.end = future.times[DROPOUT]
            for event in range(EVENTS):
                if future.times[event] > future.end:
                    future.times[event] = NEVER
        else:
            future.times[DROPOUT] = NEVER
        future.end = fmin(future.end, self.horizon)
        future.quiet_until = self.shortest_window
        if self.shortest_window > 0:
            for event in range(EVENTS):
                future.quiet_until = fmin(future.quiet_until, future.times[event])
        if self.backfills:
            self.first_response[dose] = fmin(
                self.first_response[dose], entry + future.times[RESPONSE])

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
            for event in range(EVENTS):
                potential[event * MAX_DOSES + dose] += times[event] <= self.truth.window[event]
            both[dose] += (
                times[DLT] <= self.truth.window[DLT]
                and times[RESPONSE] <= self.truth.window[RESPONSE])

    cdef inline void observe(self, Record record) noexcept nogil:
        cdef const Future* futures = self.future
        cdef const Future* future
        cdef Patient* patients = record.patients
        cdef double follow_up, end, now = self.now, horizon = record.horizon
        cdef int i, first_open = record.first_open
        for i in range(first_open, record.size):
            future = &futures[i]
            # Rounding must not leave a patient just short of the moment that was waited for.
            end = fmin(future.end, horizon)
            follow_up = fmin(now - future.entry + 1e-13 * now, end)
            first_open += (i == first_open) & (follow_up >= end)
            if follow_up < future.quiet_until:
                patients[i].follow_up = follow_up
            elif future.times[DROPOUT] == NEVER:
                update(record, &patients[i], follow_up, future.times)
            else:
                record.observe(i, follow_up, future.times)
        record.first_open = first_open

    cdef inline double end_of_wait(self, Record record, const Decision* decision) noexcept nogil:
        """When the last of the awaited outcomes will be known or, in a suspension, the first."""
        cdef double first = NEVER, last = self.now, known
        cdef const Future* future
        cdef int i, k, event
        for i in range(record.first_open, record.size):
            if decision.reason == AWAITING_OUTCOMES and record.patients[i].role != ESCALATION_ROLE:
                continue
            future = &self.future[i]
            for k in range(record.outcome_count):
                event = record.outcomes[k]
                if decision.awaited >> event & 1 and record.patients[i].status[event] == PENDING:
                    known = future.entry + min(
                        future.times[event], future.end, record.window[event])
                    first, last = min(first, known), max(last, known)
        if decision.delay:
            last = min(first, self.now + decision.delay)
        elif decision.reason == SUSPENDED:
            last = min(first, last)
        return later(self.now, last)


cdef double shortest_window(Record record):
    return min([record.window[record.outcomes[k]] for k in range(record.outcome_count)])


cdef inline double later(double now, double then) noexcept nogil:
    """Waiting always moves the clock, so that no trial can hang."""
    return max(then, now * (1 + 1e-12) + 1e-300)
