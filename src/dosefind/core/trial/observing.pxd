# Enrolling patients and bringing their outcomes up to date, as record.pxd describes. The clock does
# both so often that it has them inline.

from dosefind.core.numerics.maths cimport doubles
from dosefind.core.trial.dose_space cimport only
from dosefind.core.trial.record cimport (
    BACKFILL_ROLE, DLT, ESCALATION_ROLE, EVENTS, NEVER, NO, PENDING, YES, Cohort, Patient, Record,
    Role, status_of,
)


cdef inline void start_cohort(Record record, int dose, int planned, bint stated) noexcept nogil:
    cdef Cohort* cohort = &record.cohort
    cdef bint same_run = (
        (dose == record.current) & (planned == cohort.planned) & (not (stated | cohort.stated)))
    cohort.run_first = cohort.run_first if same_run else record.size
    cohort.number, cohort.first = cohort.number + 1, record.size
    cohort.planned, cohort.stated, record.current = planned, stated, dose


cdef inline void count_in(Record record, int dose, int count) noexcept nogil:
    record.treated[dose] += count
    record.highest, record.tried = max(record.highest, dose), record.tried | only(dose)
    record.size += count


cdef inline void add_patients(Record record, int dose, int count, Role role) noexcept nogil:
    cdef bint in_cohort = role == ESCALATION_ROLE, stated = record.cohort.stated
    cdef int i, k, cohort = record.cohort.number if in_cohort else 0
    cdef Patient* first = &record.patients[record.size]
    cdef Patient* patient
    for i in range(count):
        patient = first + i
        patient.dose, patient.analysed, patient.follow_up = dose, True, 0
        for k in range(EVENTS):
            patient.time[k], patient.status[k] = NEVER, PENDING
        patient.cohort, patient.role = cohort, role
        patient.stated, patient.unevaluable = stated, False
    for k in range(record.outcome_count):
        record.pending[record.outcomes[k]] += count
    count_in(record, dose, count)
    if not in_cohort:
        record.added += count
    if role == BACKFILL_ROLE:
        record.backfilled |= only(dose)


cdef inline void add_counts(Record record, int dose, int count, int dlts) noexcept nogil:
    """For a record that lists no patients: their outcomes are known as they enter."""
    count_in(record, dose, count)
    record.yes[DLT][dose] += dlts
    record.no[DLT][dose] += count - dlts
    record.first_open = record.size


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
    cdef bint had
    patient.follow_up = follow_up = min(follow_up, record.horizon)
    censor(patient.time, times, follow_up)
    for k in range(record.outcome_count):
        event = record.outcomes[k]
        if follow_up >= record.window[event] and patient.status[event] == PENDING:
            # The usual case has no branch on the outcome, which a processor could not predict.
            had = times[event] <= record.window[event]
            patient.status[event] = YES if had else NO
            record.pending[event] -= 1
            record.yes[event][patient.dose] += had
            record.no[event][patient.dose] += 1 - had
        else:
            set_status(record, patient, event, status_of(patient, event, record.window[event]))
