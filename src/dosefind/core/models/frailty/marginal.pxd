from dosefind.core.numerics.maths cimport floats

# Replace each log cumulative hazard x by the probability of the event, averaged over a frailty
# that adds N(0, s²) to x.
cdef void marginal_probability(floats x, const float* s, Py_ssize_t count) noexcept nogil
