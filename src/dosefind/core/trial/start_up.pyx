"""Rules that give the first doses in place of the model, for any design.

The start-up of Guo and Yuan (2015, section 3): after a cohort with no DLT, escalate. After one DLT,
the model takes over at the same dose; after more, one dose lower, or the trial stops if there is
none.

Accelerated titration, as in the R package BOIN: treat one patient a dose until the first DLT or the
last dose of the titration, fill that dose to a cohort, and let the model take over.

After a DLT in a backfill patient, the model takes over from either at once.

The stage is read from the record alone, so a trial that has left the pattern is simply past it.
"""

from dosefind.core.trial.cohort_sizes cimport size_at
from dosefind.core.trial.dose_space cimport NO_DOSE
from dosefind.core.trial.record cimport (
    DLT, DROPOUT, ESCALATION_ROLE, NEVER, REPLACE, YES, Patient,
)


cdef Stage replay(const StartUp* rule, Record record) noexcept nogil:
    return titration(rule, record) if rule.kind == SINGLE_PATIENTS else by_cohorts(rule, record)


cdef Stage by_cohorts(const StartUp* rule, Record record) noexcept nogil:
    cdef Stage stage = Stage(False, False, rule.first_dose, 0, 0, 0, False)
    cdef int i, filled = 0, dlts = 0, planned = 0
    cdef bint evaluated = False
    cdef const Patient* patient
    for i in range(record.size):
        patient = &record.patients[i]
        if patient.role != ESCALATION_ROLE:
            if patient.status[DLT] == YES:
                return stage
            continue
        if patient.dose != stage.dose:
            return stage
        stage.patients, planned = i + 1, size_at(rule.sizes, stage.dose, 0)
        if is_replaced(rule, record, patient):
            stage.replaced += patient.analysed or record.dropouts != REPLACE
        else:
            filled += 1
            dlts += patient.status[DLT] == YES
            evaluated |= not patient.unevaluable
        if not is_full(rule, record, i, filled, planned):
            continue
        if dlts or (evaluated and rule.following[stage.dose] == NO_DOSE):
            stage.active = is_last(record, i) and (
                rule.kind == STEP_BACK or record.escalation_pending(1 << DLT))
            if dlts > 1:
                stage.dose = rule.preceding[stage.dose]
            return stage
        if evaluated:  # or else the dose is repeated
            stage.dose = rule.following[stage.dose]
        filled, evaluated = 0, False
    stage.active = stage.ongoing = True
    stage.unfilled = planned - filled if filled else 0
    return stage


cdef Stage titration(const StartUp* rule, Record record) noexcept nogil:
    cdef Stage stage = Stage(False, False, rule.first_dose, 0, 0, 0, False)
    cdef int i, filled = 0, planned = 0  # `planned` is set once the dose is to be filled
    cdef const Patient* patient
    for i in range(record.size):
        patient = &record.patients[i]
        if patient.role != ESCALATION_ROLE:
            if patient.status[DLT] == YES:
                return stage
            continue
        if filled and not planned and patient.dose == rule.following[stage.dose]:
            stage.dose, filled = patient.dose, 0
        if patient.dose != stage.dose:
            return stage
        stage.patients = i + 1
        if is_replaced(rule, record, patient):
            stage.replaced += patient.analysed or record.dropouts != REPLACE
            continue
        if not planned and (patient.status[DLT] == YES or rule.following[stage.dose] == NO_DOSE):
            planned = size_at(rule.sizes, stage.dose, patient.status[DLT] == YES)
        filled += planned > 0 or not patient.unevaluable
        if 0 < planned <= filled and (not patient.stated or record.ends_cohort(i)):
            return stage
    stage.active = stage.ongoing = True
    if planned:
        stage.unfilled = planned - filled
    else:
        stage.dose = rule.following[stage.dose] if filled else stage.dose
        stage.singly = rule.following[stage.dose] != NO_DOSE
    return stage


cdef inline bint is_replaced(
    const StartUp* rule, Record record, const Patient* patient
) noexcept nogil:
    return (record.dropouts == REPLACE and not patient.analysed) or (rule.replace and (
        patient.unevaluable or (
            patient.time[DROPOUT] < record.window[DLT] and patient.time[DLT] == NEVER)))


cdef inline bint is_last(Record record, int i) noexcept nogil:
    return record.patients[i].cohort == record.cohort.number and record.ends_cohort(i)


cdef inline bint is_full(
    const StartUp* rule, Record record, int i, int filled, int planned
) noexcept nogil:
    """Whether patient i completes a cohort. A stated one may be complete at any size."""
    cdef int other
    if not record.patients[i].stated:
        return filled >= planned
    if not (filled and record.ends_cohort(i)):
        return False
    if filled >= planned or not is_last(record, i):
        return True
    for other in range(record.cohort.first, i + 1):
        if record.patients[other].cohort and is_replaced(rule, record, &record.patients[other]):
            return False
    return not record.escalation_pending(1 << DLT)
