# The interval designs' elimination: a dose with too many DLTs is out for good, with all above it.
#
# Pending patients count as free of DLT, so their outcomes cannot bring a dose back. Nor can later
# patients, whom a real trial may have treated at it, as the rule is applied after each past cohort.

from libc.string cimport memcpy, memset

from dosefind.core.trial.dose_space cimport MAX_DOSES, DoseSet, lowest, only, spread
from dosefind.core.trial.record cimport (
    DLT, FAILURE, MISSING, PENDING, YES, Patient, Record, at_risk,
)

cdef struct Tally:
    int patients, pending, dlts

cdef struct Place:  # in the trial's history
    int patients  # how many have been gone through
    int cohort, dose  # the last escalation cohort among them
    DoseSet toxic  # at the end of an earlier cohort

cdef struct Elimination:
    const int* dlts  # [patients] the fewest that eliminate a dose; NULL: no elimination
    int fewest  # patients
    bint partial  # the design decides while outcomes are pending
    # The patients for whom nothing can change, who need not be gone through again.
    Place settled
    Tally tally[MAX_DOSES]


cdef inline int counted_dlts(Record record, int dose) noexcept nogil:
    """Every observed DLT, analysed or not, and the dropouts who are counted as one."""
    return record.yes[DLT][dose] + max(record.uncounted_dlts[dose], 0)


cdef inline int counted_patients(Record record, int dose) noexcept nogil:
    """The patients behind `counted_dlts`, pending ones included."""
    return record.treated[dose] if record.dropouts == FAILURE else at_risk(record, dose)


cdef inline void forget_history(Elimination* rule, int doses) noexcept nogil:
    rule.settled = Place(0, 0, 0, 0)
    memset(rule.tally, 0, doses * sizeof(Tally))


cdef inline bint eliminates(const Elimination* rule, const Tally* tally) noexcept nogil:
    return tally.dlts >= rule.dlts[tally.patients] and tally.patients - tally.pending >= rule.fewest


cdef inline void go_through(
    const Elimination* rule, Record record, Place* place, Tally* tallies, int patients
) noexcept nogil:
    cdef const Patient* patient
    cdef Tally* tally
    cdef int i
    for i in range(place.patients, patients):
        patient = &record.patients[i]
        if patient.cohort > place.cohort:
            if eliminates(rule, &tallies[place.dose]):
                place.toxic |= only(place.dose)
            place.cohort, place.dose = patient.cohort, patient.dose
        tally = &tallies[patient.dose]
        tally.patients += patient.status[DLT] != MISSING
        tally.pending += patient.status[DLT] == PENDING
        tally.dlts += patient.status[DLT] == YES
    place.patients = patients


cdef inline DoseSet toxic_by_cohorts(Elimination* rule, Record record) noexcept nogil:
    cdef Tally copied[MAX_DOSES]
    cdef Tally* tallies = rule.tally
    go_through(rule, record, &rule.settled, tallies, record.first_open)
    cdef Place place = rule.settled
    if record.first_open < record.size:
        tallies = <Tally*>memcpy(copied, rule.tally, record.doses * sizeof(Tally))
        go_through(rule, record, &place, tallies, record.size)
    cdef DoseSet left = record.tried if record.added else only(place.dose)
    while left:
        if eliminates(rule, &tallies[lowest(left)]):
            place.toxic |= only(lowest(left))
        left &= left - 1
    return place.toxic


cdef inline DoseSet toxic_now(const Elimination* rule, Record record) noexcept nogil:
    """Under partial follow-up, a past cohort's DLTs may have come after the next cohort began."""
    cdef DoseSet toxic = 0
    cdef int dose
    for dose in range(record.highest + 1):
        if record.treated[dose] >= rule.fewest and (
            counted_dlts(record, dose) >= rule.dlts[counted_patients(record, dose)]
        ):
            toxic |= only(dose)
    return toxic


cdef inline DoseSet eliminated(Elimination* rule, Record record) noexcept nogil:
    if rule.dlts == NULL:
        return 0
    return spread(
        record.space.at_least,
        toxic_now(rule, record) if rule.partial else toxic_by_cohorts(rule, record))
