from dosefind.core.trial.design cimport Design
from dosefind.core.numerics.memory cimport Owner
from dosefind.core.trial.protocol cimport Decision
from dosefind.core.trial.record cimport EVENTS, Record

cdef struct Future:  # all that happens to a patient, of which the record shows the past
    double entry
    double end  # of follow-up, since entry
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
