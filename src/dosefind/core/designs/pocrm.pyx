# build: vectorised
"""The partial-order CRM (Wages, Conaway and O'Quigley 2011). Each order m gives dose j the skeleton
value s_mj of its place in that order, and

    curve           p_mj = s_mj^a,   a = exp(β)
    order's weight  prior weight × marginal likelihood, or × maximised likelihood
    next dose       argmin_j |p_mj − target| under the heaviest order; ties are drawn at random

The Bayesian form plugs in E(β), from models/crm_curve.pyx. The likelihood has no maximum until a
patient with a DLT and one without have been seen. P(safe) is Bayesian in both forms, and averages
over the orders.
"""

from libc.math cimport isnan

from dosefind.core.models.crm_curve cimport Curve, condition_together
from dosefind.core.numerics.maths cimport doubles, exp, fmax, log
from dosefind.core.numerics.memory cimport double_array
from dosefind.core.numerics.streams cimport Stream, uniform
from dosefind.core.trial.design cimport MODEL, START_UP, Choice, Design
from dosefind.core.trial.dose_space cimport (
    MAX_DOSES, DoseSet, has, highest, lowest, only, spread,
)
from dosefind.core.trial.record cimport DLT

import numpy as np

cdef double TIE = 1e-9  # between the logarithms of two orders' weights

cdef enum:
    WIDTH = 8  # orders whose likelihoods are maximised side by side
    MOST_STEPS = 100
    NO_ORDER = -1


cdef class Pocrm(Design):
    cdef list curves  # which holds them
    cdef void** curve  # [order]
    cdef int orders, padded
    cdef double target
    cdef bint by_likelihood
    cdef double* log_prior  # [order]
    cdef double* rate  # [dose, padded order] −log s
    cdef int* path  # the start path
    cdef int path_length
    cdef object places  # [order, dose], from 1

    # Of the last fit.
    cdef DoseSet with_dlt, without_dlt  # the doses that have such a patient
    cdef int chosen  # the heaviest order
    cdef double* log_weight  # [order]
    cdef double* power  # [order] the most likely a
    cdef double* probability  # [order] the posterior's, where P(safe) is wanted

    def __init__(self, frame, *, orders, order_prior, skeleton, prior_sd, target, estimate, path):
        self.places = np.argsort(orders, axis=1) + 1
        skeletons = np.array(skeleton)[self.places - 1]
        self.orders, self.target, self.by_likelihood = len(orders), target, estimate == "likelihood"
        self.padded = (self.orders + WIDTH - 1) // WIDTH * WIDTH
        self.curves = [
            Curve(row, prior_sd, self.record.capacity,
                  refine=32 if self.live else 2 if self.wants_p_safe else 1)
            for row in skeletons]
        self.curve = <void**>self.allocate(self.orders, sizeof(void*))
        for order, curve in enumerate(self.curves):
            self.curve[order] = <void*>curve
        self.log_prior = self.copy_doubles(np.log(order_prior), self.orders)
        self.rate = self.copy_doubles(
            -np.log(np.resize(skeletons, (self.padded, self.doses))).T, self.doses * self.padded)
        self.log_weight, self.power = self.new_doubles(self.padded), self.new_doubles(self.padded)
        self.probability = self.new_doubles(self.orders)
        self.path_length = len(path)
        if path:
            self.path = self.copy_ints([level - 1 for level in path], len(path))
        self.tried_doses_only = self.by_likelihood  # while there is no maximum

    cdef void start_trial(self) noexcept nogil:
        cdef int order
        if self.wants_p_safe or not self.by_likelihood:
            for order in range(self.orders):
                (<Curve>self.curve[order]).reset()

    cdef void fit(self, Stream stream) noexcept nogil:
        cdef int dose
        self.with_dlt = self.without_dlt = 0
        if self.path_length:
            for dose in range(self.record.highest + 1):
                if self.record.yes[DLT][dose]:
                    self.with_dlt |= only(dose)
                if self.record.no[DLT][dose]:
                    self.without_dlt |= only(dose)
        if self.wants_p_safe or not self.by_likelihood:
            weigh_by_evidence(self)
        if self.wants_p_safe:
            tabulate(self)
        if not self.by_likelihood:
            self.chosen = heaviest(self.log_weight, self.orders, &stream)
            (<Curve>self.curve[self.chosen]).plug_in(
                (<Curve>self.curve[self.chosen]).mean(), self.estimate[DLT])
        elif self.with_dlt and self.without_dlt:
            weigh_by_likelihood(self)
            self.chosen = heaviest(self.log_weight, self.orders, &stream)
            (<Curve>self.curve[self.chosen]).plug_in(
                log(self.power[self.chosen]), self.estimate[DLT])
        else:
            self.chosen = NO_ORDER
            self.fit_observed()
        if self.wants_p_safe:
            p_below(self, self.limit[DLT], self.p_safe)

    cdef bint is_valid(self) noexcept nogil:
        return self.chosen == NO_ORDER or self.are_probabilities(self.doses)

    cdef Choice choose(self, DoseSet allowed, double chance) noexcept nogil:
        cdef DoseSet within
        if self.path_length and not self.with_dlt:
            within = allowed & self.record.space.at_most[next_on_path(self)]
            return Choice(highest(within) if within else lowest(allowed), START_UP)
        if self.chosen == NO_ORDER:  # everyone has had a DLT
            within = allowed & self.record.space.at_most[self.record.current]
            return Choice(lowest(within if within else allowed), MODEL)
        return self.closest(self.estimate[DLT], self.target, allowed)

    cdef double chance_below(self, int dose, double rate) noexcept nogil:
        cdef double below[MAX_DOSES]
        p_below(self, rate, below)
        return below[dose]

    def details(self):
        if self.chosen == NO_ORDER or self.orders == 1:
            return {}
        return {"place_in_order": self.places[self.chosen].copy()}

    def posterior(self):
        beta, p, weights = zip(*[(<Curve>curve).as_arrays() for curve in self.curves])
        shares = double_array(self.probability, self.orders)
        summary = {}
        if self.chosen != NO_ORDER:
            logs = double_array(self.log_weight, self.orders)
            heights = np.exp(logs - logs.max())
            summary = {f"weight_of_order_{order}": float(weight)
                       for order, weight in enumerate(heights / heights.sum(), 1)}
            if self.by_likelihood:
                summary["most_likely_power"] = self.power[self.chosen]
        return {
            "parameters": {"beta": np.concatenate(beta)},
            "probabilities": {"dlt": np.concatenate(p)},
            "weights": (shares[:, None] * np.array(weights)).ravel(),
            "summary": summary,
        }


cdef int next_on_path(Pocrm self) noexcept nogil:
    """The dose after the furthest one that has been passed, or else the last."""
    cdef DoseSet passed = spread(self.record.space.at_most, self.without_dlt)
    cdef int place = self.path_length
    while place and not has(passed, self.path[place - 1]):
        place -= 1
    return self.path[min(place, self.path_length - 1)]


cdef inline double largest(const double* values, int count) noexcept nogil:
    cdef double peak = values[0]
    cdef int i
    for i in range(1, count):
        peak = fmax(peak, values[i])
    return peak


cdef inline int heaviest(const double* log_weight, int orders, Stream* stream) noexcept nogil:
    cdef double least = largest(log_weight, orders) - TIE
    cdef int order, tied = 0
    for order in range(orders):
        tied += log_weight[order] >= least
    tied = <int>(uniform(stream) * tied) if tied > 1 else 0
    for order in range(orders - 1):
        tied -= log_weight[order] >= least
        if tied < 0:
            return order
    return orders - 1


# The Bayesian form.


cdef inline void weigh_by_evidence(Pocrm self) noexcept nogil:
    cdef double* log_weight = self.log_weight
    cdef int order
    condition_together(self.curve, self.orders, self.record.yes[DLT], self.record.no[DLT])
    for order in range(self.orders):
        log_weight[order] = (<Curve>self.curve[order]).total
    for order in range(self.orders):
        log_weight[order] = log(log_weight[order])
    for order in range(self.orders):
        log_weight[order] += self.log_prior[order] + (<Curve>self.curve[order]).log_scale


cdef void tabulate(Pocrm self) noexcept nogil:
    cdef double peak = largest(self.log_weight, self.orders), total = 0
    cdef int order
    for order in range(self.orders):
        (<Curve>self.curve[order]).tabulate()
        self.probability[order] = exp(fmax(self.log_weight[order] - peak, -500))
        total += self.probability[order]
    for order in range(self.orders):
        self.probability[order] /= total


cdef void p_below(Pocrm self, double limit, double* out) noexcept nogil:
    cdef double below[MAX_DOSES]
    cdef int order, dose
    if isnan(limit):  # there is none
        return
    for dose in range(self.doses):
        out[dose] = 0
    for order in range(self.orders):
        (<Curve>self.curve[order]).p_below(limit, below)
        for dose in range(self.doses):
            out[dose] = min(out[dose] + self.probability[order] * below[dose], 1)


# The likelihood form. With x = −log s, y patients with a DLT and z without,
#
#     log likelihood = −a·Σ y·x + Σ z·log(1 − exp(−a·x))
#
# is largest where g(a) = Σ z·x / (exp(a·x) − 1) equals Σ y·x. As log g is convex and falls,
# Newton's method on it climbs to that root from any smaller a, such as Σ z / Σ (y + z/2)·x.


cdef void weigh_by_likelihood(Pocrm self) noexcept nogil:
    cdef int order, block
    for block in range(self.padded // WIDTH):
        order = block * WIDTH
        maximise(self, self.rate + order, self.power + order, self.log_weight + order)
    for order in range(self.orders):
        self.log_weight[order] += self.log_prior[order]


cdef inline void maximise(
    Pocrm self, const double* rates, doubles power, doubles log_likelihood
) noexcept nogil:
    cdef double wanted[WIDTH]
    cdef double spared[WIDTH]
    cdef const double* x
    cdef double y, z, patients = 0
    cdef DoseSet left = self.with_dlt | self.without_dlt
    cdef Py_ssize_t k, _
    for k in range(WIDTH):
        wanted[k] = spared[k] = 0
    while left:
        x = rates + lowest(left) * self.padded
        y, z = self.record.yes[DLT][lowest(left)], self.record.no[DLT][lowest(left)]
        left, patients = left & (left - 1), patients + z
        for k in range(WIDTH):
            wanted[k] += y * x[k]
            spared[k] += z * x[k]
    for k in range(WIDTH):
        power[k] = patients / (wanted[k] + 0.5 * spared[k])
    for _ in range(MOST_STEPS):
        if newton_step(self, rates, wanted, power) < 1e-4:  # what is left is about its square
            break
    for k in range(WIDTH):
        log_likelihood[k] = -power[k] * wanted[k]
    left = self.without_dlt
    while left:
        x, z = rates + lowest(left) * self.padded, self.record.no[DLT][lowest(left)]
        left &= left - 1
        for k in range(WIDTH):
            log_likelihood[k] += z * log(1 - risk(power[k], x[k]))


cdef inline double newton_step(
    Pocrm self, const double* rates, const double* wanted, doubles power
) noexcept nogil:
    """Returns the largest change, as a share of a."""
    cdef double g[WIDTH]
    cdef double fall[WIDTH]  # −g′
    cdef double change[WIDTH]
    cdef const double* x
    cdef double z, p, ratio
    cdef DoseSet left = self.without_dlt
    cdef Py_ssize_t k
    for k in range(WIDTH):
        g[k] = fall[k] = 0
    while left:
        x, z = rates + lowest(left) * self.padded, self.record.no[DLT][lowest(left)]
        left &= left - 1
        for k in range(WIDTH):
            p = risk(power[k], x[k])
            ratio = x[k] / (1 - p)
            g[k] += z * p * ratio
            fall[k] += z * p * ratio * ratio
    for k in range(WIDTH):
        change[k] = log(g[k] / wanted[k]) * g[k] / (fall[k] * power[k])
        power[k] *= 1 + change[k]
    return largest(change, WIDTH)


cdef inline double risk(double power, double rate) noexcept nogil:
    return exp(fmax(-fmax(power * rate, 1e-15), -500))
