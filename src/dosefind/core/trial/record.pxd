from dosefind.core.numerics.memory cimport Owner

cdef extern from "math.h":
    const double NEVER "INFINITY"  # the time of an event that has not occurred

# In the order of dosefind.terms.events.EVENTS. A set of events is a bit mask of 1 << event.
cdef enum:
    DLT, REDUCTION, SECOND_REDUCTION, INTERRUPTION, RESPONSE, PROGRESSION, DROPOUT
    EVENTS
    MAX_DOSES = 64
    NO_DOSE = -1  # doses count from 0 in the core, and from 1 outside it

cdef enum:
    PENDING  # not yet, and the window is still open
    NO
    YES
    MISSING  # the patient dropped out first

cdef enum Dropouts:
    CENSOR, FAILURE, DISCARD, REPLACE

cdef struct Patient:
    int dose
    bint analysed  # false once discarded as a dropout
    double follow_up
    double time[EVENTS]
    int status[EVENTS]  # kept for the record's outcomes only

cdef class Record(Owner):
    cdef readonly int doses, capacity, size
    cdef Patient* patients
    cdef double window[EVENTS]
    cdef double horizon  # the longest window among the outcomes
    cdef int outcomes[EVENTS]  # the events that the design reads, without dropout
    cdef int outcome_count, outcome_mask
    cdef Dropouts dropouts

    cdef int first_open  # nothing changes any more for the patients before this one
    cdef int current  # the last dose given, or NO_DOSE
    cdef int current_since  # the first patient of the unbroken run at that dose
    cdef int highest  # the highest dose given, or NO_DOSE
    cdef int lost  # patients with an outcome missing through dropout
    cdef int treated[MAX_DOSES]
    # Tallies of the analysed patients.
    cdef int yes[EVENTS][MAX_DOSES]
    cdef int no[EVENTS][MAX_DOSES]
    cdef int pending[EVENTS]

    cdef void clear(self) noexcept nogil
    cdef void enrol(self, int dose, int count) noexcept nogil  # a cohort, with nothing seen yet
    # Show the events of patient i up to `follow_up`. Outcomes in the mask `settled` are known
    # whatever the follow-up.
    cdef void observe(
        self, int i, double follow_up, const double* times, int settled) noexcept nogil
    cdef bint any_pending(self, int mask) noexcept nogil


cdef inline double exposure(const Patient* patient, int event, double window) noexcept nogil:
    """Time at risk of an event, within its window."""
    return min(patient.time[event], patient.follow_up, window)
