from dosefind.core.models.tolerability.model cimport Hazards, Ladder
from dosefind.core.models.tolerability.sampler cimport Sampler
from dosefind.core.numerics.memory cimport Owner

# In a draw, a dose is tolerable if it and those before it in the draw's order are within the
# `limits`, which are by hazard and NaN where there is none.
cdef class Risks(Owner):
    cdef Hazards model
    cdef Sampler sampler
    cdef float* within  # [draw]: 1 while every place so far is within the limits
    cdef float* passed  # [draw]: how many places are
    cdef Ladder* ladders  # [block]
    cdef int place, climbed  # where they stand, and how far they have moved since they were set

    # P(the order is the true one and its dose at the place is tolerable), as [order, place], for
    # the first so many places. The rest get 0.
    cdef void find_joint(self, const double* limits, int places, double* joint) noexcept nogil
    # From those, P(tolerable) for each dose.
    cdef void sum_orders(self, const double* joint, double* tolerable) noexcept nogil
    # A short cut for doses in one order: P(tolerable) from `first` to `last`, and on in either
    # direction until it crosses `least`. The doses outside that range get the figure of its nearest
    # end.
    cdef void find_near(self, const double* limits, int first, int last, double least,
                        double* tolerable) noexcept nogil
    # Each event's posterior mean probability, written to means[hazard][dose].
    cdef void find_means(self, double** means) noexcept nogil
