# Bringing a patient's outcomes up to date. The clock does it so often that it has it inline.

from dosefind.core.numerics.maths cimport doubles
from dosefind.core.trial.record cimport EVENTS, NEVER, NO, PENDING, YES, Patient, Record, status_of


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


cdef inline void update(
    Record record, Patient* patient, double follow_up, const double* times
) noexcept nogil:
    cdef int k, event
    patient.follow_up = follow_up = min(follow_up, record.horizon)
    censor(patient.time, times, follow_up)
    for k in range(record.outcome_count):
        event = record.outcomes[k]
        set_status(record, patient, event, status_of(patient, event, record.window[event]))
