# build: vectorised
"""The posterior of the two-parameter logistic model, by quadrature that adapts to it.

    logit p = a + exp(b)·log(dose / reference dose)       (a, b) ~ a mixture of normals

Each normal of the mixture is integrated on its own, and then weighted by its evidence:

1. find the range of b that holds the posterior, from Laplace's approximation over a;
2. lay rows of equally spaced b over it, and integrate over a within each (rows.pxd);
3. halve the rows' spacing until no dose's probability of being below a cut moves any more.

Nothing is carried from one fit to the next.
"""

from dosefind.core.models.blrm.rows cimport (
    SCRATCH, Term, add_risks, place, tabulate, weigh, weight_below,
)
from dosefind.core.numerics.maths cimport (
    LANES, exp, expit, fabs, fmax, fmin, largestf, log, logf, sqrt,
)
from dosefind.core.numerics.memory cimport float_array

import numpy as np

cdef enum:
    MOST_SEARCHES = 40  # for the range of b
    MOST_SEARCH_SETS = 32  # of rows, in one of them
    WELL_SPREAD = 6  # gaps between the search's rows that the posterior must span

cdef struct Range:
    double low, high  # of z, the standardised b
    float peak  # the greatest log density of z


cdef class Posterior(Owner):
    def __init__(self, log_doses, prior, cuts, int patients, bint live):
        """`prior` has a row for each component: its weight, two means, two standard deviations and
        their correlation. A `live` fit is finer in every way."""
        cdef int i
        self.doses, self.cuts, self.components = len(log_doses), len(cuts), len(prior)
        for i in range(self.doses):
            self.x[i] = log_doses[i]
        for i in range(self.cuts):
            self.cut[i] = logit(cuts[i])
        if live:
            self.drop, self.fineness, self.tolerance = 20, 2, 1e-5
            self.least_sets, self.most_sets = 16, 1024
        else:
            self.drop, self.fineness, self.tolerance = 12, 1, 5e-4
            self.least_sets, self.most_sets = 2, 256
        self.pool_size = 2 * LANES * 128 * self.most_sets
        self.mixture = <Component*>self.allocate(self.components, sizeof(Component))
        for i, (weight, a_mean, b_mean, a_sd, b_sd, corr) in enumerate(prior):
            given_b = a_sd * sqrt(1 - corr * corr)
            self.mixture[i].prior = Normal(
                b_mean, b_sd, a_mean, corr * a_sd, given_b, log(weight / given_b))
            self.mixture[i].rows = <Rows*>self.allocate(self.most_sets, sizeof(Rows))
            self.mixture[i].pool = self.new_floats(self.pool_size)
        self.data.terms = <Term*>self.allocate(self.doses + patients, sizeof(Term))
        self.scratch = self.new_floats(SCRATCH * LANES)
        self.pending_dose, self.pending_share = self.new_ints(patients), self.new_doubles(patients)

    cdef void add_pending(self, int dose, double share) noexcept nogil:
        if share > 0:
            self.pending_dose[self.pending], self.pending_share[self.pending] = dose, share
            self.pending += 1

    cdef void condition(self, const int* yes, const int* no) noexcept nogil:
        cdef Component* each
        cdef double greatest = -1e300, total = 0
        cdef int k, cut, dose
        gather(self, yes, no)
        for k in range(self.components):
            integrate(self, &self.mixture[k])
            greatest = fmax(greatest, self.mixture[k].log_evidence)
        for k in range(self.components):
            self.mixture[k].share = exp(self.mixture[k].log_evidence - greatest)
            total += self.mixture[k].share
        for k in range(self.components):
            self.mixture[k].share /= total
        for cut in range(self.cuts):
            for dose in range(self.doses):
                total = 0
                for k in range(self.components):
                    each = &self.mixture[k]
                    total += each.share * each.below[cut][dose] / each.total
                self.below[cut][dose] = within_0_and_1(total)

    cdef double chance_below(self, int dose, double rate) noexcept nogil:
        return below_log_odds(self, dose, logit(rate)) if 0 < rate < 1 else rate

    cdef double quantile(self, int dose, double level) noexcept nogil:
        cdef double middle = 0, width = 20
        while width > 1e-6:
            middle += width if below_log_odds(self, dose, middle) < level else -width
            width /= 2
        return expit(middle)

    cdef void means(self, double* out) noexcept nogil:
        cdef Component* each
        cdef int i, k
        for i in range(self.doses):
            out[i] = 0
        for k in range(self.components):
            each = &self.mixture[k]
            for i in range(each.sets):
                add_risks(
                    &each.rows[i], self.x, self.doses, each.share / each.total, self.scratch, out)
        for i in range(self.doses):
            out[i] = within_0_and_1(out[i])

    cdef tuple as_arrays(self):
        cdef Component* each
        cdef Rows* rows
        cdef int i, k
        a, b, weights = [], [], []
        for k in range(self.components):
            each = &self.mixture[k]
            for i in range(each.sets):
                rows = &each.rows[i]
                steps = np.arange(rows.nodes)[:, None] - rows.centre_node
                a.append(float_array(rows.centre, LANES) + steps * float_array(rows.step, LANES))
                b.append(np.tile(float_array(rows.b, LANES), (rows.nodes, 1)))
                weights.append(
                    float_array(rows.weight, (rows.nodes, LANES)) * (each.share / each.total))
        a, b, weights = [np.concatenate(parts).ravel() for parts in (a, b, weights)]
        kept = weights > 1e-12
        shares = [self.mixture[k].share for k in range(self.components)]
        return a[kept], b[kept], weights[kept] / weights[kept].sum(), shares


cdef inline double logit(double p) noexcept nogil:
    return log(p / (1 - p))


cdef inline double within_0_and_1(double p) noexcept nogil:
    return fmin(1, fmax(0, p))  # in this order a NaN stays one


cdef void gather(Posterior self, const int* yes, const int* no) noexcept nogil:
    """Turn the counts and the pending patients into the terms of the likelihood."""
    cdef Data* data = &self.data
    cdef Term* term
    cdef int waiting[MAX_DOSES]
    cdef int term_of[MAX_DOSES]
    cdef double seen = 0, sum_x = 0, rate
    cdef int i, dose
    for dose in range(self.doses):
        waiting[dose] = 0
    for i in range(self.pending):
        waiting[self.pending_dose[i]] += 1
        seen += self.pending_share[i]
        sum_x += self.pending_share[i] * self.x[self.pending_dose[i]]
    data.doses = 0
    data.dlts = data.patients = 0
    for dose in range(self.doses):
        if yes[dose] + no[dose] + waiting[dose]:
            term, term_of[dose] = &data.terms[data.doses], data.doses
            term.x, term.dlts, term.clear = self.x[dose], yes[dose], no[dose]
            term.patients = yes[dose] + no[dose] + waiting[dose]
            data.doses += 1
            data.dlts += term.dlts
            data.patients += term.patients
            seen += yes[dose] + no[dose]
            sum_x += (yes[dose] + no[dose]) * self.x[dose]
    for i in range(self.pending):
        term = &data.terms[data.doses + i]
        term.patients, term.dose_term = -1, term_of[self.pending_dose[i]]
        term.unseen = fmax(1 - self.pending_share[i], 1e-9)
    data.count, self.pending = data.doses + self.pending, 0
    rate = (data.dlts + 0.5) / (seen + 1)
    data.mean_x = sum_x / seen if seen else 0
    data.log_odds, data.information = logit(rate), seen * rate * (1 - rate)


cdef Range find_range(Posterior self, const Normal* prior) noexcept nogil:
    """Start from the prior's range. Widen it while an end matters, and then close in.

    The likelihood is flat towards a slope of 0. Rows that are at most 1 apart in b cannot mistake
    that plateau for the posterior, however narrow the peak between them.
    """
    cdef Rows rows
    cdef float density[MOST_SEARCH_SETS * LANES]
    cdef double reach = sqrt(2 * self.drop) + 0.8, gap
    cdef Range found = Range(-reach, reach, 0)
    cdef int _, i, k, first, last, sets, end
    for _ in range(MOST_SEARCHES):
        sets = <int>fmin(1 + (found.high - found.low) * prior.b_sd / LANES, MOST_SEARCH_SETS)
        end = sets * LANES - 1
        gap = (found.high - found.low) / end
        for k in range(sets):
            place(&rows, prior, &self.data, found.low + k * LANES * gap, gap)
            for i in range(LANES):
                density[k * LANES + i] = rows.height[i] + logf(rows.spread[i])
        found.peak = largestf(density, sets * LANES)
        first, last = 0, end
        while first < last and density[first] < found.peak - self.drop:
            first += 1
        while last > first and density[last] < found.peak - self.drop:
            last -= 1
        found.high = found.low + gap * (last + (1 if last < end else end // 2))
        found.low += gap * (first - (1 if first > 0 else end // 2))
        if first > 0 and last < end and last - first >= WELL_SPREAD:
            break
    return found


cdef inline double halving_offset(int number) noexcept nogil:
    """0, 1/2, 1/4, 3/4, 1/8, ...: the first 2, 4, 8, ... of them are equally spaced."""
    cdef double offset = 0, bit = 0.5
    while number:
        if number & 1:
            offset += bit
        number, bit = number >> 1, bit / 2
    return offset


cdef void add_rows(Posterior self, Component* each, const Range* span) noexcept nogil:
    cdef Rows* rows = &each.rows[each.sets]
    cdef double gap = (span.high - span.low) / LANES
    cdef int cut, dose
    place(rows, &each.prior, &self.data, span.low + gap * halving_offset(each.sets), gap)
    cdef const float* weights = weigh(
        rows, &self.data, each.prior.a_sd, span.peak, self.drop, self.fineness, self.scratch)
    rows.weight = each.pool + each.used
    rows.cumulative = rows.weight + rows.nodes * LANES
    each.total += tabulate(weights, rows.nodes, rows.weight, rows.cumulative)
    each.used += 2 * rows.nodes * LANES
    each.sets += 1
    for cut in range(self.cuts):
        for dose in range(self.doses):
            each.below[cut][dose] += weight_below(rows, self.x[dose], self.cut[cut])


cdef void integrate(Posterior self, Component* each) noexcept nogil:
    cdef Range span = find_range(self, &each.prior)
    cdef double before[MOST_CUTS][MAX_DOSES]
    cdef double moved, now, mean_before = 0
    cdef int cut, dose, wanted = self.least_sets // 2
    each.sets = each.used = 0
    each.total = 0
    for cut in range(self.cuts):
        for dose in range(self.doses):
            each.below[cut][dose] = before[cut][dose] = 0
    while True:
        while each.sets < wanted and each.used + 2 * SCRATCH * LANES <= self.pool_size:
            add_rows(self, each, &span)
        moved = fabs(1 - mean_before * each.sets / each.total)
        mean_before = each.total / each.sets
        for cut in range(self.cuts):
            for dose in range(self.doses):
                now = each.below[cut][dose] / each.total
                moved, before[cut][dose] = fmax(moved, fabs(now - before[cut][dose])), now
        if moved <= self.tolerance or wanted == self.most_sets or each.used > self.pool_size // 3:
            break
        wanted *= 2
    each.log_evidence = each.prior.log_weight + span.peak + log(
        each.total * (span.high - span.low) / each.sets)


cdef double below_log_odds(Posterior self, int dose, double log_odds) noexcept nogil:
    cdef Component* each
    cdef double found = 0, weight
    cdef int i, k
    for k in range(self.components):
        each, weight = &self.mixture[k], 0
        for i in range(each.sets):
            weight += weight_below(&each.rows[i], self.x[dose], log_odds)
        found += each.share * weight / each.total
    return within_0_and_1(found)
