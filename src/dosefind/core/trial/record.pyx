"""What is known about a trial's patients at one moment. A design sees nothing else.

The clock and a patient file both fill the record through `observe`, so an outcome is pending,
known or missing by the same rules in a simulation and in a real trial.
"""

from dosefind.core.numerics.maths cimport doubles

DROPOUT_POLICIES = ("censor", "failure", "discard", "replace")

cdef double ROUNDING = 1e-9  # a window that is complete to this relative error is complete


cdef inline void tally(Record record, const Patient* patient, int event, int sign) noexcept nogil:
    cdef int status = patient.status[event]
    if status == PENDING:
        record.pending[event] += sign
    elif status == NO:
        record.no[event][patient.dose] += sign
    elif status == YES:
        record.yes[event][patient.dose] += sign


cdef inline void set_status(Record record, Patient* patient, int event, int status) noexcept nogil:
    if status != patient.status[event]:
        tally(record, patient, event, -1)
        patient.status[event] = status
        tally(record, patient, event, 1)


cdef inline void censor(doubles seen, const double* times, double follow_up) noexcept nogil:
    cdef int event
    for event in range(EVENTS):
        seen[event] = times[event] if times[event] <= follow_up else NEVER


cdef inline int status_of(const Patient* patient, int event, double window) noexcept nogil:
    if patient.time[event] <= window:
        return YES
    if patient.follow_up >= window * (1 - ROUNDING):
        return NO
    # Progression ends treatment. So does a DLT, though a response may still follow it.
    if patient.time[PROGRESSION] < NEVER or (patient.time[DLT] < NEVER and event != RESPONSE):
        return NO
    return MISSING if patient.time[DROPOUT] < NEVER else PENDING


cdef class Record(Owner):
    def __init__(self, int doses, int capacity, windows, outcomes, dropouts):
        """`windows` has a value for each event; `outcomes` are event numbers."""
        if not 1 <= doses <= MAX_DOSES:
            raise ValueError(f"the core takes 1 to {MAX_DOSES} doses")
        self.doses, self.capacity = doses, capacity
        self.patients = <Patient*>self.allocate(capacity, sizeof(Patient))
        self.window = windows
        self.dropouts = DROPOUT_POLICIES.index(dropouts)
        for event in outcomes:
            self.outcomes[self.outcome_count] = event
            self.outcome_count += 1
            self.outcome_mask |= 1 << event
        self.horizon = self.window[<int>DROPOUT] = max([windows[event] for event in outcomes])
        self.clear()

    cdef void clear(self) noexcept nogil:
        cdef int k, dose
        self.size = self.first_open = self.current_since = self.lost = 0
        self.current = self.highest = NO_DOSE
        for dose in range(self.doses):
            self.treated[dose] = 0
            for k in range(self.outcome_count):
                self.yes[self.outcomes[k]][dose] = self.no[self.outcomes[k]][dose] = 0
        for k in range(EVENTS):
            self.pending[k] = 0

    cdef void enrol(self, int dose, int count) noexcept nogil:
        cdef Patient* patient
        cdef int i, k
        for i in range(self.size, self.size + count):
            patient = &self.patients[i]
            patient.dose, patient.analysed, patient.follow_up = dose, True, 0
            for k in range(EVENTS):
                patient.time[k], patient.status[k] = NEVER, PENDING
        for k in range(self.outcome_count):
            self.pending[self.outcomes[k]] += count
        self.treated[dose] += count
        self.current_since = self.current_since if dose == self.current else self.size
        self.current, self.highest = dose, max(self.highest, dose)
        self.size += count

    cdef void observe(
        self, int i, double follow_up, const double* times, int settled
    ) noexcept nogil:
        cdef Patient* patient = &self.patients[i]
        cdef int k, event, status
        if patient.time[DROPOUT] < NEVER:
            return
        patient.follow_up = follow_up = min(follow_up, self.horizon)
        censor(patient.time, times, follow_up)
        for k in range(self.outcome_count):
            event = self.outcomes[k]
            if settled >> event & 1:
                status = YES if times[event] < NEVER else NO
            else:
                status = status_of(patient, event, self.window[event])
            set_status(self, patient, event, status)
        if patient.time[DROPOUT] < NEVER:
            treat_as_dropout(self, patient)

    cdef bint any_pending(self, int mask) noexcept nogil:
        cdef int k
        for k in range(self.outcome_count):
            if mask >> self.outcomes[k] & 1 and self.pending[self.outcomes[k]]:
                return True
        return False


cdef void treat_as_dropout(Record record, Patient* patient) noexcept nogil:
    """Apply the policy for dropouts to the outcomes that this one has hidden."""
    cdef int k, event, failure = PROGRESSION if record.outcome_mask >> PROGRESSION & 1 else DLT
    cdef bint lost = False
    for k in range(record.outcome_count):
        event = record.outcomes[k]
        if patient.status[event] == MISSING:
            lost = True
            if record.dropouts == FAILURE:
                set_status(record, patient, event, YES if event == failure else NO)
                patient.time[event] = patient.follow_up if event == failure else NEVER
    record.lost += lost
    if lost and record.dropouts in (DISCARD, REPLACE):
        patient.analysed = False
        for k in range(record.outcome_count):
            tally(record, patient, record.outcomes[k], -1)
