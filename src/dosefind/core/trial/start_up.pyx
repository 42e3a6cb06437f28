"""The rule-based start-up of Guo and Yuan (2015, section 3), for any design.

After a cohort with no DLT, escalate. After one DLT, the model takes over at the same dose; after
more, one dose lower, or the trial stops if there is none. The stage is read from the record alone,
so a trial that has left the pattern is simply past its start-up.
"""

from dosefind.core.trial.record cimport DLT, DROPOUT, NEVER, NO_DOSE, REPLACE, YES, Patient


cdef Stage replay(const StartUp* rule, Record record) noexcept nogil:
    cdef Stage stage = Stage(False, False, rule.first_dose, 0, 0, 0)
    cdef int i, filled = 0, dlts = 0
    cdef const Patient* patient
    for i in range(record.size):
        patient = &record.patients[i]
        if patient.dose != stage.dose:
            return stage
        stage.patients += 1
        if record.dropouts == REPLACE and not patient.analysed:
            continue
        if rule.replace and left_before_assessment(patient, record.window[DLT]):
            stage.replaced += 1
            continue
        filled += 1
        dlts += patient.status[DLT] == YES
        if filled < rule.cohort_size:
            continue
        if dlts or stage.dose == record.doses - 1:
            stage.active = i == record.size - 1 and (
                rule.kind == STEP_BACK or record.pending[DLT] > 0)
            if dlts > 1:
                stage.dose = stage.dose - 1 if stage.dose else NO_DOSE
            return stage
        stage.dose, filled = stage.dose + 1, 0
    stage.active = stage.ongoing = True
    stage.unfilled = rule.cohort_size - filled if filled else 0
    return stage


cdef inline bint left_before_assessment(const Patient* patient, double window) noexcept nogil:
    return patient.time[DROPOUT] < window and patient.time[DLT] == NEVER
