from dosefind.core.numerics.maths cimport doubles
from dosefind.core.numerics.memory cimport Owner
from dosefind.core.trial.record cimport MAX_DOSES

cdef class Curve(Owner):
    cdef int doses, nodes
    cdef bint logistic
    cdef double intercept, step
    cdef double label[MAX_DOSES]  # log skeleton, or logit skeleton less the intercept
    cdef double* beta  # [node]
    cdef double* log_prior
    cdef double* prior
    cdef double* p  # [dose, node]
    cdef double* q  # 1 − p, in the rows that follow those of p
    cdef int yes[MAX_DOSES]  # the counts that `complete` holds
    cdef int no[MAX_DOSES]
    cdef int pending
    cdef int* pending_dose
    cdef double* pending_share
    cdef double* complete  # prior times the likelihood of those counts, over exp(log_scale)
    cdef double* partial  # the same with the pending patients
    cdef double* weight  # whichever of the two is current
    cdef double* cumulative  # of `weight`, up to each node
    cdef double log_scale, total  # with nobody pending, the evidence is total·exp(log_scale)

    cdef void reset(self) noexcept nogil
    # A patient without the event so far, whose likelihood is 1 − share·p, for the next `condition`.
    cdef void add_pending(self, int dose, double share) noexcept nogil
    # Condition on these counts of patients with and without the event, at each dose.
    cdef void condition(self, const int* yes, const int* no) noexcept nogil
    cdef double mean(self) noexcept nogil
    # The probability at each dose for one value of β. `out` must have room for MAX_DOSES.
    cdef void plug_in(self, double beta, doubles out) noexcept nogil

    # The distribution function of β. Call `tabulate` before the next three.
    cdef void tabulate(self) noexcept nogil
    cdef double cdf(self, double beta, double* density) noexcept nogil
    cdef double quantile(self, double level) noexcept nogil
    # P(p < limit) at each dose; nothing is written if the limit is NaN.
    cdef void p_below(self, double limit, double* out) noexcept nogil

    # β, p as [node, dose], and the weights, for Design.posterior.
    cdef tuple as_arrays(self)
    # p as [draw, dose], for these values of β.
    cdef object at(self, draws)


# `condition` for curves that differ only in their skeletons, and always see the same counts.
# The first keeps the counts for all, and none may have pending patients.
cdef void condition_together(void** curves, int count, const int* yes, const int* no) noexcept nogil
# Equally likely values of β from two independent posteriors, evenly spread over both.
cdef tuple paired_draws(Curve first, Curve second)
