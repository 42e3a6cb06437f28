from dosefind.core.numerics.memory cimport Owner
from dosefind.core.trial.dose_space cimport MAX_DOSES, NO_DOSE, DoseSet, DoseSpace

cdef extern from "math.h":
    const double NEVER "INFINITY"  # the time of an event that has not occurred

# The events, their number EVENTS, and the roles. A set of events is a bit mask of 1 << event.
include "events.pxi"

cdef enum:
    PENDING  # not yet, and the window is still open
    NO
    YES
    MISSING  # the patient dropped out first

cdef enum Dropouts:
    CENSOR, FAILURE, DISCARD, DISCARD_UNLESS_DLT, REPLACE

cdef struct Patient:
    int dose
    bint analysed  # false once discarded as a dropout
    double follow_up
    double time[EVENTS]
    int status[EVENTS]  # kept for the record's outcomes only
    int cohort  # counted from 1; 0 for a patient who is not in an escalation cohort
    char role
    char stated  # the trial's own data say which cohort this is
    char unevaluable  # whether there would have been a DLT will never be known

cdef struct Cohort:  # the latest escalation cohort
    int number, first  # `first` is a patient
    int planned  # its size
    int run_first  # the first patient of the unbroken run of such cohorts at its dose
    bint stated

cdef class Record(Owner):
    cdef readonly int doses, capacity, size
    cdef DoseSpace space
    cdef Patient* patients  # NULL in a simulation that needs only the tallies
    cdef const double* entry  # [patient] in a real trial whose entries are known; else NULL
    cdef object entries  # which holds them
    cdef double window[EVENTS]
    cdef double horizon  # the longest window among the outcomes
    cdef int outcomes[EVENTS]  # the events that the design reads, without dropout
    cdef int outcome_count, outcome_mask
    cdef Dropouts dropouts

    cdef int first_open  # nothing changes any more for the patients before this one
    cdef int current  # the dose of the latest escalation cohort, or NO_DOSE
    cdef Cohort cohort
    cdef int highest  # the highest-numbered dose given, or NO_DOSE
    cdef DoseSet tried, backfilled
    cdef int added  # patients outside the escalation cohorts
    cdef int lost  # patients with an outcome missing through dropout
    cdef int replaced  # escalation patients who were discarded and give up their places
    cdef int treated[MAX_DOSES]
    # Tallies of the analysed patients.
    cdef int yes[EVENTS][MAX_DOSES]
    cdef int no[EVENTS][MAX_DOSES]
    cdef int pending[EVENTS]
    # What safety rules read in place of those, whatever the policy for dropouts.
    cdef int unevaluable[MAX_DOSES]
    cdef int uncounted_dlts[MAX_DOSES]  # observed ones less those in `yes`

    cdef void clear(self) noexcept nogil
    # Begin an escalation cohort, with nobody in it yet.
    cdef void open_cohort(self, int dose, int planned, bint stated) noexcept nogil
    # Add patients, with nothing seen yet. Escalation patients join the latest cohort.
    cdef void enrol(self, int dose, int count, Role role) noexcept nogil
    # Show the events of patient i up to `follow_up`.
    cdef void observe(self, int i, double follow_up, const double* times) noexcept nogil
    # The same, once, from a real trial's data. Outcomes in the mask `settled` are known whatever
    # the follow-up. An `unevaluable` patient must have a time of dropout.
    cdef void observe_stated(
        self, int i, double follow_up, const double* times, int settled, bint unevaluable
    ) noexcept nogil
    # Whether any of these outcomes is pending, in anyone or in an escalation patient.
    cdef bint any_pending(self, int mask) noexcept nogil
    cdef bint escalation_pending(self, int mask) noexcept nogil
    # How many more patients the latest cohort takes. Cohorts are counted from patient `first`.
    cdef int unfilled(self, int first) noexcept nogil
    # Whether escalation patient i is the last so far of a cohort.
    cdef bint ends_cohort(self, int i) noexcept nogil


cdef inline double exposure(const Patient* patient, int event, double window) noexcept nogil:
    """Time at risk of an event, within its window."""
    return min(patient.time[event], patient.follow_up, window)


cdef inline int observed_dlts(Record record, int dose) noexcept nogil:
    return record.yes[DLT][dose] + record.uncounted_dlts[dose]


cdef inline int at_risk(Record record, int dose) noexcept nogil:
    """The patients at a dose who are evaluable for a DLT, or may yet be."""
    return record.treated[dose] - record.unevaluable[dose]


cdef inline int status_of(const Patient* patient, int event, double window) noexcept nogil:
    if patient.time[event] <= window:
        return YES
    if patient.follow_up >= window * (1 - 1e-9):  # complete but for rounding
        return NO
    # Progression ends treatment. So does a DLT, though a response may still follow it.
    if patient.time[PROGRESSION] < NEVER or (patient.time[DLT] < NEVER and event != RESPONSE):
        return NO
    return MISSING if patient.time[DROPOUT] < NEVER else PENDING


cdef inline bint is_empty(Record record) noexcept nogil:
    return record.current == NO_DOSE
