from dosefind.core.numerics.memory cimport Owner
from dosefind.core.trial.record cimport MAX_DOSES, Record

# The model's two logistic regressions: P(no event | no DLT), and P(DLT).
cdef enum:
    CONTROL, TOXICITY

# The priors are α ~ U(−5, 5), β ~ U(0, 5), or α ~ N(0, 5²), β ~ Gamma(1, 0.2).
cdef enum:
    PRIOR_SCALE = 5

cdef struct Pending:
    int dose, piece
    double part  # of that piece, which has been followed

cdef struct Summary:
    double none[MAX_DOSES]  # posterior means
    double dlt[MAX_DOSES]
    double p_safe[MAX_DOSES]  # P(π_dlt <= its limit)

cdef class Trinomial(Owner):
    # The priors, limits and sufficient statistics. Time is counted in pieces of the window.
    cdef int doses, pieces
    cdef bint uniform_prior
    cdef double piece_length, prior_time, progression_limit, dlt_limit

    cdef int yes[2][MAX_DOSES]  # of each regression, from the known outcomes
    cdef int no[2][MAX_DOSES]
    # The hazards' gamma posterior given the known outcomes.
    cdef double* shape[2]  # [piece], for progression and for DLT
    cdef double* rate  # [piece]
    cdef int* passed  # [piece], work space
    cdef Pending* pending
    cdef int pending_count

    cdef void read(self, Record record, bint with_pending) noexcept nogil
