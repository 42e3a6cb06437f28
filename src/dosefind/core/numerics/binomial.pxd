# For each n from 0 to `most`, the least y with P(X ≤ y) > level, where X ~ Binomial(n, p).
cpdef list quantiles(int most, double p, double level)
