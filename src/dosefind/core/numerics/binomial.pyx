"""Binomial quantiles for every sample size at once: the boundaries of rules that count events.

One more patient moves a quantile up by at most one, so the table is a single walk that carries
P(X = y) and P(X ≤ y) along.
"""


cpdef list quantiles(int most, double p, double level):
    cdef double exactly = 1, at_most = 1
    cdef int n, y = 0
    cdef list found = [0]
    if p >= 1:
        return list(range(most + 1))
    for n in range(1, most + 1):
        at_most -= p * exactly
        exactly *= (1 - p) * n / (n - y)
        if at_most <= level:
            exactly *= p / (1 - p) * (n - y) / (y + 1)
            at_most += exactly
            y += 1
        found.append(y)
    return found
