from dosefind.core.numerics.maths cimport floats
from dosefind.core.numerics.memory cimport Owner
from dosefind.core.trial.record cimport EVENTS, MAX_DOSES, Record

cdef enum:
    ALPHA, LAMBDA1, LAMBDA2, BETA1, BETA12  # the last is β1 + β2
    PARAMETERS
    NO_EVENT = -1

# Time at risk in one state, as log fractions of the window, at the dose with this index in `log_x`.
cdef struct Spell:
    float start, end
    int dose

cdef class Transitions(Owner):
    cdef int doses, second
    cdef bint reductions, interruptions  # which can be the first event
    cdef double log_window  # in the prior's time unit
    cdef float log_x[MAX_DOSES + 2]  # dose j is at j + 2
    cdef float log_span[EVENTS]  # each outcome's window, as a fraction of the longest

    # All that the likelihood needs, written by `read`.
    cdef Spell* spells[3]  # healthy, after the first event, after the second
    cdef int spell_count[3]
    cdef int first_rate_events, dlts
    cdef double log_times  # summed over the events
    cdef double log_doses[2]  # log x summed over the events whose hazard has β1, and β1 + β2
    cdef float reduction_share  # the posterior mean share of reductions among first events

    cdef void read(self, Record record) noexcept nogil
    # In terms of the cumulative hazards over the window, Λ = λ·T^α, up to a constant.
    cdef double log_likelihood(self, double alpha, double total1, double total2, double beta1,
                               double beta12) noexcept nogil
    # The probability of an event within its window, for `count` draws `stride` apart by parameter.
    cdef void probability(self, int event, int dose, const float* draws, int stride, int count,
                          floats out) noexcept nogil
