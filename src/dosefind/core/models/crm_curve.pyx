# build: vectorised
"""The posterior of a one-parameter dose-response curve, by the trapezoid rule.

    empiric    p_j = s_j^exp(β)
    logistic   logit p_j = a + exp(β)·(logit s_j − a)          β ~ N(0, sd²)

The rule's error falls like exp(−2π²σ²/h²) for a posterior of spread σ, so the step h is set from
the most information that the trial can hold. A new outcome costs one multiplication a node; the
weights are rebuilt from logarithms when many counts change or they risk underflow.
"""

from libc.math cimport isnan

from dosefind.core.numerics.maths cimport (
    dot, exp, expit, fabs, fmax, fmin, folded, log, sqrt, summed,
)
from dosefind.core.numerics.memory cimport address, double_array

import numpy as np

# The floor of a weight: subnormal products are slow. As a constant it would compile to slower code.
cdef double TINY = 1e-200
cdef double LEAST_PROBABILITY = 1e-100  # so that its product with TINY is still a normal number
# A total weight below these is near enough to the floor to be rebuilt from logarithms: the first
# leaves room for more outcomes, and the second is for weights that are used once.
cdef double LEAST_TOTAL = 1e-60, LEAST_PENDING_TOTAL = 1e-170
cdef double ROOT_TWO_PI = 2.5066282746310002

cdef enum:
    MOST_MULTIPLIED = 16  # new outcomes; more are quicker through logarithms
    FINE_ENOUGH = 4096  # nodes; beyond this the step is at most halved
    REBUILD = -1


cdef class Curve(Owner):
    def __init__(self, skeleton, double sd, int patients, *, intercept=None, double refine=1):
        """`refine` divides the step: tail probabilities and medians need a finer one than means.
        From 4 on, the nodes also reach further."""
        cdef int dose
        cdef double reach, information
        self.doses, self.logistic = len(skeleton), intercept is not None
        self.intercept = intercept or 0
        for dose in range(self.doses):
            self.label[dose] = link(self, skeleton[dose])
        # Fisher information of one patient, at its largest over β: 0.65 for the empiric curve, and
        # for the logistic a quadratic in the intercept that approximates it.
        information = fabs(self.intercept) + 1.2
        information = 0.19 * information * information if self.logistic else 0.65
        # 1.25 of the least posterior standard deviation gives an error of exp(−2π²/1.25²) = 3e-6.
        self.step = fmin(0.3, 1.25 / sqrt(patients * information + 1 / (sd * sd)))
        # The nodes reach 5 or 8 prior standard deviations. The data can pull β well outside a
        # narrow prior, by about sd² a patient, but at 5.5 or 12 the curve is all but 0 or 1.
        reach = (5 if refine < 4 else 8) * sd
        reach = fmax(reach, fmin(5.5 if refine < 4 else 12, reach + 3 * patients * sd * sd))
        self.step /= fmin(refine, fmax(2, FINE_ENOUGH * self.step / (2 * reach)))
        self.nodes = 8 * (<int>(reach / (4 * self.step)) + 1)  # over ±reach, in whole vectors

        self.beta, self.cumulative = self.new_doubles(self.nodes), self.new_doubles(self.nodes)
        self.log_prior, self.prior = self.new_doubles(self.nodes), self.new_doubles(self.nodes)
        self.complete, self.partial = self.new_doubles(self.nodes), self.new_doubles(self.nodes)
        self.p = self.new_doubles(2 * self.doses * self.nodes)
        self.q = self.p + self.doses * self.nodes
        self.pending_dose, self.pending_share = self.new_ints(patients), self.new_doubles(patients)
        lay_nodes(self, sd)
        self.reset()

    cdef void reset(self) noexcept nogil:
        cdef int i
        for i in range(self.doses):
            self.yes[i] = self.no[i] = 0
        for i in range(self.nodes):
            self.complete[i] = self.prior[i]
        self.weight, self.total = self.complete, summed(self.complete, self.nodes)
        self.log_scale = self.pending = 0

    cdef void add_pending(self, int dose, double share) noexcept nogil:
        self.pending_dose[self.pending], self.pending_share[self.pending] = dose, share
        self.pending += 1

    cdef void condition(self, const int* yes, const int* no) noexcept nogil:
        cdef void* curve = <void*>self
        if self.weight == self.partial:
            self.weight, self.total = self.complete, summed(self.complete, self.nodes)
        condition_together(&curve, 1, yes, no)
        if self.pending:
            weigh_pending(self)
            self.pending = 0

    cdef double mean(self) noexcept nogil:
        return dot(self.weight, self.beta, self.nodes) / self.total

    cdef void plug_in(self, double beta, doubles out) noexcept nogil:
        cdef double slope = exp(beta)
        cdef int dose, count = (self.doses + 3) & ~3  # whole vectors
        if self.logistic:
            for dose in range(count):
                out[dose] = expit(self.intercept + slope * self.label[dose])
        else:
            for dose in range(count):
                out[dose] = exp(slope * self.label[dose])

    cdef void tabulate(self) noexcept nogil:
        # The trapezoid rule with the first Euler-Maclaurin correction, so the error is O(h⁴).
        cdef const double* w = self.weight
        cdef double before = w[0]
        cdef int i
        for i in range(1, self.nodes - 1):
            self.cumulative[i] = before + 0.5 * w[i] - (w[i + 1] - w[i - 1]) * (1 / 24.0)
            before += w[i]
        self.cumulative[0], self.cumulative[self.nodes - 1] = 0, self.total

    cdef double cdf(self, double beta, double* density) noexcept nogil:
        cdef double t = (beta - self.beta[0]) / self.step, slope, value
        cdef int i
        if not 0 < t < self.nodes - 1:
            density[0] = 0
            return t > 0
        i = <int>t
        value = between_nodes(self, i, t - i, &slope)
        density[0] = slope / (self.total * self.step)
        return fmin(fmax(value / self.total, 0), 1)

    cdef double quantile(self, double level) noexcept nogil:
        cdef double wanted = level * self.total, t, slope, excess
        cdef int _, middle, low = 0, high = self.nodes - 1
        while high - low > 1:
            middle = (low + high) >> 1
            low, high = (middle, high) if self.cumulative[middle] <= wanted else (low, middle)
        t = (wanted - self.cumulative[low]) / (self.cumulative[high] - self.cumulative[low])
        for _ in range(2):  # Newton steps from the straight line's answer
            excess = between_nodes(self, low, t, &slope) - wanted
            t = fmin(fmax(t - excess / fmax(slope, TINY), 0), 1)
        return self.beta[low] + t * self.step

    cdef void p_below(self, double limit, double* out) noexcept nogil:
        # p is below the limit when exp(β)·label is below `bound`.
        cdef double bound = link(self, limit), label, under, density
        cdef int dose
        if isnan(limit):  # there is none
            return
        for dose in range(self.doses):
            label = self.label[dose]
            if label * bound > 0:
                under = self.cdf(log(bound / label), &density)
                out[dose] = under if label > 0 else 1 - under
            else:
                out[dose] = label < bound

    cdef tuple as_arrays(self):
        return (double_array(self.beta, self.nodes),
                double_array(self.p, (self.doses, self.nodes)).T,
                double_array(self.weight, self.nodes) / self.total)

    cdef object at(self, draws):
        p = np.empty((len(draws), MAX_DOSES))
        cdef double* rows = <double*>address(p)
        cdef Py_ssize_t i
        for i in range(len(draws)):
            self.plug_in(draws[i], rows + i * MAX_DOSES)
        return p[:, :self.doses].copy()


cdef tuple paired_draws(Curve first, Curve second):
    cdef int i, count = 4181, stride = 2584  # a Fibonacci lattice
    first.tabulate()
    second.tabulate()
    return (np.array([first.quantile((i + 0.5) / count) for i in range(count)]),
            np.array([second.quantile((i * stride % count + 0.5) / count) for i in range(count)]))


cdef inline double link(Curve curve, double p) noexcept nogil:
    return log(p) - log(1 - p) - curve.intercept if curve.logistic else log(p)


cdef void lay_nodes(Curve curve, double sd) noexcept nogil:
    cdef double values[MAX_DOSES]
    cdef double beta, log_height = log(curve.step / (sd * ROOT_TWO_PI))
    cdef int i, dose
    for i in range(curve.nodes):
        curve.beta[i] = beta = (i - 0.5 * (curve.nodes - 1)) * curve.step
        curve.log_prior[i] = log_height - 0.5 * beta * beta / (sd * sd)
        curve.prior[i] = fmax(exp(curve.log_prior[i]), TINY)
        curve.plug_in(beta, values)
        for dose in range(curve.doses):
            curve.p[dose * curve.nodes + i] = fmax(values[dose], LEAST_PROBABILITY)
            curve.q[dose * curve.nodes + i] = fmax(1 - values[dose], LEAST_PROBABILITY)


cdef inline double between_nodes(Curve curve, int i, double t, double* slope) noexcept nogil:
    """The cumulative weight a share t of the way from node i to the next: a Hermite cubic."""
    cdef double w0 = curve.weight[i], w1 = curve.weight[i + 1]
    cdef double rise = curve.cumulative[i + 1] - curve.cumulative[i]
    cdef double square = 3 * rise - 2 * w0 - w1, cube = w0 + w1 - 2 * rise
    slope[0] = w0 + t * (2 * square + 3 * t * cube)
    return curve.cumulative[i] + t * (w0 + t * (square + t * cube))


cdef void condition_together(
    void** curves, int count, const int* yes, const int* no
) noexcept nogil:
    cdef int rows[MOST_MULTIPLIED]
    cdef int i, k, news = count_in(<Curve>curves[0], yes, no, rows)
    cdef int nodes = (<Curve>curves[0]).nodes
    for i in range(news):
        for k in range(count):
            multiply_in(<Curve>curves[k], rows[i] * nodes, nodes)
    for k in range(count):
        if news == REBUILD or (<Curve>curves[k]).total < LEAST_TOTAL:
            rebuild(<Curve>curves[k], yes, no)


cdef inline int count_in(Curve curve, const int* yes, const int* no, int* rows) noexcept nogil:
    """Take the new counts. List the row of `p` or `q` for each new outcome, and return how many
    there are, or REBUILD."""
    cdef int dose, events, others, i, news = 0
    for dose in range(curve.doses):
        events, others = yes[dose] - curve.yes[dose], no[dose] - curve.no[dose]
        if (events | others) == 0:
            continue
        curve.yes[dose], curve.no[dose] = yes[dose], no[dose]
        if min(news, events, others) < 0 or news + events + others > MOST_MULTIPLIED:
            news = REBUILD
            continue
        for i in range(events + others):
            rows[news] = dose if i < events else curve.doses + dose
            news += 1
    return news


cdef inline void multiply_in(Curve curve, Py_ssize_t first, int nodes) noexcept nogil:
    """Take in one outcome, whose likelihood starts at this place in `p`."""
    curve.total = multiply(curve.complete, curve.p + first, nodes)


cdef inline double multiply(doubles weight, const double* factor, int nodes) noexcept nogil:
    """Multiply in place, and return the new sum."""
    cdef double part[8]
    cdef double floor = TINY
    cdef Py_ssize_t first, lane
    for lane in range(8):
        part[lane] = 0
    for first in range(0, nodes, 8):
        for lane in range(8):
            weight[first + lane] = fmax(weight[first + lane] * factor[first + lane], floor)
            part[lane] += weight[first + lane]
    return folded(part)


cdef void rebuild(Curve curve, const int* yes, const int* no) noexcept nogil:
    log_posterior(curve, yes, no, curve.complete)
    curve.log_scale = exponentiate(curve.complete, curve.nodes)
    curve.total = summed(curve.complete, curve.nodes)


cdef void weigh_pending(Curve curve) noexcept nogil:
    cdef double* partial = curve.partial
    cdef const double* p
    cdef double share, floor = TINY
    cdef int i, k, nodes = curve.nodes
    for i in range(nodes):
        partial[i] = curve.complete[i]
    for k in range(curve.pending):
        p, share = &curve.p[curve.pending_dose[k] * nodes], curve.pending_share[k]
        for i in range(nodes):
            partial[i] = fmax(partial[i] * (1 - share * p[i]), floor)
    curve.weight, curve.total = partial, summed(partial, nodes)
    if curve.total > LEAST_PENDING_TOTAL:
        return
    log_posterior(curve, curve.yes, curve.no, partial)
    for k in range(curve.pending):
        p, share = &curve.p[curve.pending_dose[k] * nodes], curve.pending_share[k]
        for i in range(nodes):
            partial[i] += log(1 - share * p[i])
    exponentiate(partial, nodes)
    curve.total = summed(partial, nodes)


cdef void log_posterior(Curve curve, const int* yes, const int* no, double* out) noexcept nogil:
    cdef const double* p
    cdef const double* q
    cdef int dose, i, nodes = curve.nodes, events, others
    for i in range(nodes):
        out[i] = curve.log_prior[i]
    for dose in range(curve.doses):
        events, others = yes[dose], no[dose]
        p, q = &curve.p[dose * nodes], &curve.q[dose * nodes]
        if events or others:
            for i in range(nodes):
                out[i] += events * log(p[i]) + others * log(q[i])


cdef double exponentiate(double* values, int nodes) noexcept nogil:
    """Turn log weights into weights of at most 1, and return the logarithm of their scale."""
    cdef double peak = -1e300
    cdef int i
    for i in range(nodes):
        peak = fmax(peak, values[i])
    for i in range(nodes):
        values[i] = fmax(exp(values[i] - peak), TINY)
    return peak
