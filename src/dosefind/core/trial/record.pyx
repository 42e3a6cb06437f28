"""What is known about a trial's patients at one moment. A design sees nothing else.

The clock and a patient file fill the record by the same rules, so an outcome is pending, known or
missing alike in a simulation and in a real trial.
"""

from dosefind.core.trial.dose_space cimport order_doses
from dosefind.core.trial.observing cimport add_patients, set_status, start_cohort, tally, update

DROPOUT_POLICIES = {
    "censor": CENSOR, "failure": FAILURE, "discard": DISCARD,
    "discard-unless-dlt": DISCARD_UNLESS_DLT, "replace": REPLACE,
}


cdef class Record(Owner):
    def __init__(self, int doses, int capacity, windows, outcomes, dropouts, at_least=None):
        """`windows` has a value for each event, and `outcomes` are event numbers. `at_least` gives
        a partial order, as in `DoseSpace`."""
        cdef DoseSet order[MAX_DOSES]
        if not 1 <= doses <= MAX_DOSES:
            raise ValueError(f"the core takes 1 to {MAX_DOSES} doses")
        self.doses, self.capacity = doses, capacity
        if at_least:
            for dose in range(doses):
                order[dose] = at_least[dose]
        order_doses(&self.space, doses, &order[0] if at_least else NULL)
        self.patients = <Patient*>self.allocate(capacity, sizeof(Patient))
        self.window = windows
        self.dropouts = DROPOUT_POLICIES[dropouts]
        for event in outcomes:
            self.outcomes[self.outcome_count] = event
            self.outcome_count += 1
            self.outcome_mask |= 1 << event
        self.horizon = self.window[<int>DROPOUT] = max([windows[event] for event in outcomes])
        self.clear()

    cdef void clear(self) noexcept nogil:
        cdef int k, dose
        if self.lost:
            for dose in range(self.doses):
                self.unevaluable[dose] = self.uncounted_dlts[dose] = 0
        self.size = self.first_open = self.added = self.lost = self.replaced = 0
        self.current = self.highest = NO_DOSE
        self.tried = self.backfilled = 0
        self.cohort = Cohort(0, 0, 0, 0, False)
        for dose in range(self.doses):
            self.treated[dose] = 0
            for k in range(self.outcome_count):
                self.yes[self.outcomes[k]][dose] = self.no[self.outcomes[k]][dose] = 0
        for k in range(EVENTS):
            self.pending[k] = 0

    cdef void open_cohort(self, int dose, int planned, bint stated) noexcept nogil:
        start_cohort(self, dose, planned, stated)

    cdef void enrol(self, int dose, int count, Role role) noexcept nogil:
        add_patients(self, dose, count, role)

    cdef void observe(self, int i, double follow_up, const double* times) noexcept nogil:
        cdef Patient* patient = &self.patients[i]
        if patient.time[DROPOUT] == NEVER:
            update(self, patient, follow_up, times)
            if patient.time[DROPOUT] < NEVER:
                treat_as_dropout(self, patient)

    cdef void observe_stated(
        self, int i, double follow_up, const double* times, int settled, bint unevaluable
    ) noexcept nogil:
        cdef Patient* patient = &self.patients[i]
        cdef int k, event
        update(self, patient, follow_up, times)
        for k in range(self.outcome_count):
            event = self.outcomes[k]
            if settled >> event & 1:
                set_status(self, patient, event, YES if times[event] < NEVER else NO)
        if unevaluable and patient.status[DLT] != YES:
            set_status(self, patient, DLT, MISSING)
        if unevaluable or patient.time[DROPOUT] < NEVER:
            treat_as_dropout(self, patient)

    cdef bint any_pending(self, int mask) noexcept nogil:
        cdef int k
        for k in range(self.outcome_count):
            if mask >> self.outcomes[k] & 1 and self.pending[self.outcomes[k]]:
                return True
        return False

    cdef bint escalation_pending(self, int mask) noexcept nogil:
        cdef const Patient* patient
        cdef int i, k, event
        for i in range(self.first_open, self.size):
            patient = &self.patients[i]
            if patient.role != ESCALATION_ROLE or not patient.analysed:
                continue
            for k in range(self.outcome_count):
                event = self.outcomes[k]
                if mask >> event & 1 and patient.status[event] == PENDING:
                    return True
        return False

    cdef int unfilled(self, int first) noexcept nogil:
        cdef int planned = self.cohort.planned, i, members
        cdef const Patient* patient
        cdef bint is_open = False
        if planned <= 1:
            return 0
        first = max(first, self.cohort.run_first)
        members = self.size - first
        if self.replaced or self.added or self.cohort.stated:
            for i in range(first, self.size):
                patient = &self.patients[i]
                if patient.role != ESCALATION_ROLE:
                    members -= 1
                elif self.dropouts == REPLACE and not patient.analysed:
                    members, is_open = members - 1, True
                else:
                    is_open |= patient.status[DLT] == PENDING
        if self.cohort.stated:
            # It is complete at any size, unless someone is still in the window or to be replaced.
            return planned - members if is_open and 0 < members < planned else 0
        if members != planned:  # which spares the usual case a division
            members %= planned
        return planned - members if members else 0

    cdef bint ends_cohort(self, int i) noexcept nogil:
        cdef int later
        for later in range(i + 1, self.size):
            if self.patients[later].role == ESCALATION_ROLE:
                return self.patients[later].cohort != self.patients[i].cohort
        return True


cdef void treat_as_dropout(Record record, Patient* patient) noexcept nogil:
    """Apply the policy for dropouts to the outcomes that this one has hidden."""
    cdef int k, event, failure = PROGRESSION if record.outcome_mask >> PROGRESSION & 1 else DLT
    cdef bint lost = False, had_dlt = patient.status[DLT] == YES
    patient.unevaluable = patient.status[DLT] == MISSING
    record.unevaluable[patient.dose] += patient.unevaluable
    for k in range(record.outcome_count):
        event = record.outcomes[k]
        if patient.status[event] == MISSING:
            lost = True
            if record.dropouts == FAILURE:
                set_status(record, patient, event, YES if event == failure else NO)
                patient.time[event] = patient.follow_up if event == failure else NEVER
    record.lost += lost
    if lost and is_discarded(record.dropouts, had_dlt):
        patient.analysed = False
        record.replaced += record.dropouts == REPLACE and patient.role == ESCALATION_ROLE
        for k in range(record.outcome_count):
            tally(record, patient, record.outcomes[k], -1)
    record.uncounted_dlts[patient.dose] += had_dlt - (
        patient.analysed and patient.status[DLT] == YES)


cdef inline bint is_discarded(Dropouts policy, bint had_dlt) noexcept nogil:
    return policy == DISCARD or (policy in (DISCARD_UNLESS_DLT, REPLACE) and not had_dlt)
