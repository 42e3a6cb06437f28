from dosefind.core.trial.cohort_sizes cimport CohortSizes
from dosefind.core.trial.dose_space cimport MAX_DOSES
from dosefind.core.trial.record cimport Record

cdef enum Kind:
    NO_START_UP
    UNTIL_DLT  # one level a cohort until the first DLT, then the model
    STEP_BACK  # the same, but the rule also gives the first dose after it
    SINGLE_PATIENTS  # accelerated titration

cdef struct StartUp:
    Kind kind
    int first_dose
    int following[MAX_DOSES]  # the dose after each on the way up; NO_DOSE after the last
    int preceding[MAX_DOSES]
    const CohortSizes* sizes
    bint heeds_design  # it gives no dose that the design bars for toxicity
    bint replace  # a patient who drops out before the DLT is assessed does not count

cdef struct Stage:
    bint active  # the rule, not the model, gives the next dose
    bint ongoing  # and that dose is for a start-up cohort
    int dose  # NO_DOSE: stop
    int unfilled  # patients that the current cohort lacks
    int replaced
    int patients  # the record's size when the start-up ended, or now
    bint singly  # the next cohort is one patient

# Follow the rule through the record, patient by patient.
cdef Stage replay(const StartUp* rule, Record record) noexcept nogil


cdef inline Stage start_up_stage(const StartUp* rule, Record record) noexcept nogil:
    if rule.kind == NO_START_UP:
        return Stage(False, False, rule.first_dose, 0, 0, 0, False)
    return replay(rule, record)
