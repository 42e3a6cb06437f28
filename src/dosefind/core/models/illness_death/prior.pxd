# The priors of the illness-death model (Helman 2023, sections 2.3 and 4.1).
#
# The two rates share a family, and are cut jointly to 0 < λ2 < λ1 with no renormalising. Normal and
# uniform priors are on λ; a log-normal one is on the cumulative hazard over the window, Λ = λ·T^α.

from dosefind.core.numerics.maths cimport sqrt

cdef enum Family:
    NORMAL, UNIFORM, LOG_NORMAL

# A normal density cut to (low, high). A precision of 0 makes it flat.
cdef struct Belief:
    double mean, precision, low, high

cdef struct Prior:
    Family family
    Belief alpha, first, dlt, beta1, beta2


cdef inline double log_belief(const Belief* belief, double x) noexcept nogil:
    if not belief.low <= x <= belief.high:
        return -1e30
    return -0.5 * belief.precision * (x - belief.mean) * (x - belief.mean)


cdef inline double spread(const Belief* belief) noexcept nogil:
    """The standard deviation or, for a flat prior, a little more: a third of its range."""
    return 1 / sqrt(belief.precision) if belief.precision else (belief.high - belief.low) / 3
