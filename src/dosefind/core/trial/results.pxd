from dosefind.core.trial.design cimport Design
from dosefind.core.numerics.memory cimport Owner
from dosefind.core.trial.protocol cimport Decision
from dosefind.core.trial.record cimport DLT, EVENTS, Record

cdef struct Future:  # all that happens to a patient, of which the record shows the past
    int dose
    double entry
    double end  # of follow-up, since entry
    double quiet_until  # no event occurs and no window ends before this, since entry
    double times[EVENTS]

cdef class Results(Owner):
    cdef Design design
    cdef Record record
    cdef double window[EVENTS]  # the truth's, within which events are counted
    cdef const int* checkpoints
    cdef int checkpoint_count
    cdef const int* rules  # [reason] its column, if it can overrule the model
    cdef int rule_count
    cdef Py_ssize_t row  # of the current trial
    cdef int checkpoint, fits  # how many it has passed, and how many were diagnosed

    cdef bint follows_beyond  # patients are followed for outcomes that the design does not read

    cdef dict columns
    cdef list decisions  # None unless they are logged
    # The data of the columns, by trial.
    cdef int* selected
    cdef int* stop
    cdef int* enrolled
    cdef int* lost
    cdef int* patients  # [dose]
    cdef int* dlts  # [dose]
    cdef int* events  # [event]
    cdef int* overruled  # [rule]
    cdef double* duration
    cdef float* estimates  # [checkpoint, outcome, dose]
    cdef float* effective_draws  # the mean and the least, over fits
    cdef float* r_hat  # the mean and the greatest
    # These are NULL unless each patient is kept.
    cdef int* dose  # [patient]
    cdef int* cohort  # [patient]
    cdef int* role  # [patient]
    cdef double* entry  # [patient]
    cdef double* follow_up  # [patient]
    cdef double* times  # [patient, event]
    cdef double* estimate  # [event, dose], the final one

    cdef void keep_decision(self, const Decision* decision, double now) noexcept nogil
    # Keep a trial that `decision` has ended, and move on to the next row.
    cdef void keep_trial(
        self, const Decision* decision, double now, const Future* future) noexcept nogil

# Keep a new column, and return its data.
cdef void* add(Results self, name, column) except? NULL


cdef inline void count_events(Results self, const Future* future) noexcept nogil:
    """Count the true events, whether or not the design saw them. It comes before `keep_trial`."""
    cdef Py_ssize_t first = self.row * self.record.doses, i, event
    cdef double events[EVENTS]  # counted in the times' own type, so that the loop vectorises
    for i in range(self.record.doses):
        self.patients[first + i] = self.record.treated[i]
    if self.record.patients == NULL:  # every DLT was seen at once
        for i in range(self.record.doses):
            self.dlts[first + i] = self.record.yes[DLT][i]
    else:
        for i in range(self.record.size):
            self.dlts[first + future[i].dose] += future[i].times[DLT] <= self.window[DLT]
    for event in range(EVENTS):
        events[event] = 0
    for i in range(self.record.size):
        for event in range(EVENTS):
            events[event] += future[i].times[event] <= self.window[event]
    for event in range(EVENTS):
        self.events[self.row * EVENTS + event] = <int>events[event]


cdef inline void note_decision(Results self, const Decision* decision, double now) noexcept nogil:
    """Most decisions leave nothing to keep, and are not worth the call."""
    if (decision.overruled != 0) | self.design.diagnose | (self.decisions is not None) | (
        self.design.enrolled >= self.checkpoints[self.checkpoint]
    ):
        self.keep_decision(decision, now)
