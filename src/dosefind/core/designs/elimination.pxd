# The interval designs' elimination: a dose with too many DLTs is out for good, with all above it.
#
# Pending patients count as free of DLT, so their outcomes cannot bring a dose back. Nor can later
# patients, whom a real trial may have treated at it, as the rule is applied after each past cohort.

from libc.string cimport memcpy, memset

from dosefind.core.trial.dose_space cimport MAX_DOSES, DoseSet, only, spread
from dosefind.core.trial.record cimport (
    DLT, DROPOUT, FAILURE, MISSING, PENDING, YES, Patient, Record, at_risk,
)

cdef struct Tally:
    int patients, pending, dlts

cdef struct Replay:  # of the first so many patients
    int patients, cohort, dose  # the last two are of the latest cohort among them
    DoseSet toxic  # after one of the cohorts before that
    Tally tallies[MAX_DOSES]

cdef struct Elimination:
    const int* dlts  # [patients] the fewest that eliminate a dose; NULL: no elimination
    int fewest  # patients
    int fewest_dlts  # that eliminate a dose with any number of patients
    bint partial  # the design decides while outcomes are pending
    # While each cohort is complete before the next begins, the history need not be gone through.
    int checked  # the patients of those cohorts
    DoseSet toxic  # after one of them
    Replay settled  # of patients for whom nothing changes any more


cdef inline int counted_dlts(Record record, int dose) noexcept nogil:
    """Every observed DLT, analysed or not, and the dropouts who are counted as one."""
    return record.yes[DLT][dose] + max(record.uncounted_dlts[dose], 0)


cdef inline int counted_patients(Record record, int dose) noexcept nogil:
    """The patients behind `counted_dlts`, pending ones included."""
    return record.treated[dose] if record.dropouts == FAILURE else at_risk(record, dose)


cdef inline void forget_history(Elimination* rule) noexcept nogil:
    rule.checked, rule.toxic, rule.settled.patients = 0, 0, 0


cdef inline bint is_toxic(const Elimination* rule, Record record, int dose) noexcept nogil:
    return counted_dlts(record, dose) >= rule.dlts[counted_patients(record, dose)]


cdef inline DoseSet toxic_by_cohorts(Elimination* rule, Record record) noexcept nogil:
    if record.first_open < record.size or record.added:
        return replay_cohorts(rule, record)
    if rule.checked == record.cohort.first < record.size:
        rule.checked = record.size
        if is_toxic(rule, record, record.current):
            rule.toxic |= only(record.current)
    return rule.toxic if rule.checked == record.size else replay_cohorts(rule, record)


cdef inline DoseSet replay_cohorts(Elimination* rule, Record record) noexcept nogil:
    cdef Replay* settled = &rule.settled
    cdef Replay whole
    cdef int dose, most = 0
    for dose in range(record.doses):
        most = max(most, counted_dlts(record, dose))
    if most < rule.fewest_dlts and not record.lost:
        return 0
    if not settled.patients:
        memset(settled, 0, bytes_in_use(record))
    replay_until(rule, record, settled, record.first_open)
    memcpy(&whole, settled, bytes_in_use(record))
    replay_until(rule, record, &whole, record.size)
    for dose in range(record.highest + 1):
        if eliminates(rule, &whole.tallies[dose]):
            whole.toxic |= only(dose)
    return whole.toxic


cdef inline size_t bytes_in_use(Record record) noexcept nogil:
    return sizeof(Replay) - (MAX_DOSES - record.doses) * sizeof(Tally)


cdef inline void replay_until(
    const Elimination* rule, Record record, Replay* replay, int patients
) noexcept nogil:
    cdef const Patient* patient
    cdef int i
    for i in range(replay.patients, patients):
        patient = &record.patients[i]
        if patient.cohort > replay.cohort:
            if eliminates(rule, &replay.tallies[replay.dose]):
                replay.toxic |= only(replay.dose)
            replay.cohort, replay.dose = patient.cohort, patient.dose
        add(&replay.tallies[patient.dose], patient)
    replay.patients = patients


cdef inline void add(Tally* tally, const Patient* patient) noexcept nogil:
    tally.patients += patient.status[DLT] != MISSING
    tally.pending += patient.status[DLT] == PENDING
    tally.dlts += patient.status[DLT] == YES


cdef inline bint eliminates(const Elimination* rule, const Tally* tally) noexcept nogil:
    return tally.dlts >= rule.dlts[tally.patients] and tally.patients - tally.pending >= rule.fewest


cdef inline DoseSet toxic_now(const Elimination* rule, Record record) noexcept nogil:
    """Under partial follow-up, a past cohort's DLTs may have come after the next cohort began."""
    cdef DoseSet toxic = 0
    cdef int dose
    for dose in range(record.highest + 1):
        if record.treated[dose] >= rule.fewest and is_toxic(rule, record, dose):
            toxic |= only(dose)
    return toxic


cdef inline DoseSet toxic_earlier(const Elimination* rule, Record record) noexcept nogil:
    """The doses that a real trial went on giving, though what was known then eliminated them."""
    cdef const Patient* patients = record.patients
    cdef DoseSet toxic = 0
    cdef int i, j, treated, lost, dlts
    cdef double elapsed
    for i in range(1, record.size):
        if patients[i].cohort and patients[i].cohort == patients[i - 1].cohort:
            continue
        treated = lost = dlts = 0
        for j in range(i):
            if patients[j].dose != patients[i].dose:
                continue
            elapsed = record.entry[i] - record.entry[j] + 1e-9
            treated += 1
            if patients[j].status[DLT] == YES:
                dlts += min(patients[j].time[DLT], patients[j].follow_up) <= elapsed
            elif patients[j].status[DLT] == MISSING:
                lost += patients[j].time[DROPOUT] <= elapsed
        if treated >= rule.fewest and dlts >= rule.dlts[treated - lost]:
            toxic |= only(patients[i].dose)
    return toxic


cdef inline DoseSet eliminated(Elimination* rule, Record record) noexcept nogil:
    if rule.dlts == NULL:
        return 0
    # A record with no list of patients is of a simulated trial that kept to the rule.
    cdef bint by_counts = rule.partial or record.patients == NULL
    cdef DoseSet toxic = toxic_now(rule, record) if by_counts else toxic_by_cohorts(rule, record)
    if record.entry != NULL and (rule.partial or record.added):
        toxic |= toxic_earlier(rule, record)
    return spread(record.space.at_least, toxic)
