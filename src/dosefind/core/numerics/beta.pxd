# The distribution function of a beta distribution whose shapes need not be whole.

from libc.math cimport lgamma

from dosefind.core.numerics.maths cimport exp, fabs, log

cdef enum:
    MOST_TERMS = 1000  # of the continued fraction, which needs about the root of the larger shape


cdef inline double lower_tail(double a, double b, double x) noexcept nogil:
    """By the continued fraction of Abramowitz and Stegun, 26.5.8, for x below about the mean."""
    cdef double term = -(a + b) * x / (a + 1)
    # The fraction is a running product, with the ratios of its numerators and of its denominators.
    cdef double upper = 1, lower = 1 / (1 + term), fraction = lower
    cdef int m
    for m in range(1, MOST_TERMS):
        term = m * (b - m) * x / ((a + 2 * m - 1) * (a + 2 * m))
        upper, lower = 1 + term / upper, 1 / (1 + term * lower)
        fraction *= upper * lower
        term = -(a + m) * (a + b + m) * x / ((a + 2 * m) * (a + 2 * m + 1))
        upper, lower = 1 + term / upper, 1 / (1 + term * lower)
        fraction *= upper * lower
        if fabs(upper * lower - 1) < 1e-13:
            break
    cdef double scale = lgamma(a + b) - lgamma(a) - lgamma(b) + a * log(x) + b * log(1 - x)
    return exp(max(scale, -700)) * fraction / a


cdef inline double beta_cdf(double a, double b, double x) noexcept nogil:
    """P(p < x) for p ~ Beta(a, b)."""
    if x <= 0 or x >= 1:
        return x >= 1
    if x < (a + 1) / (a + b + 2):
        return lower_tail(a, b, x)
    return 1 - lower_tail(b, a, 1 - x)
