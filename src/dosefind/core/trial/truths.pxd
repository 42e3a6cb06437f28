from dosefind.core.numerics.memory cimport Owner
from dosefind.core.trial.record cimport EVENTS
from dosefind.core.numerics.streams cimport Stream

cdef class Truth(Owner):
    cdef int doses
    cdef double window[EVENTS]
    cdef double horizon  # the longest window among the truth's outcomes
    cdef double* dropout  # per dose, the scale of the time to dropout; NULL if nobody drops out

    # Write the times of one patient's events, as if the patient never dropped out, and of the
    # dropout. `times` is NEVER on entry. Returns when an event ends treatment, or NEVER.
    # The same stream gives the same patient at every dose.
    cdef double draw(self, Stream stream, int dose, double* times) noexcept nogil
