"""Patients' true outcomes. The parameters are solved for in dosefind.truth.

Times are drawn as fractions of a window by inverting a distribution with a scale x:

    weibull        1 − F(t) = exp(−x·t^shape)
    log-logistic   F(t) / (1 − F(t)) = x·t^shape
    uniform        F(t) = (1 − e^−x)·g(t), with g linear on each side of a knot
"""

cimport cython

from dosefind.core.numerics.maths cimport exp, log, power, sqrt
from dosefind.core.trial.record cimport (
    DLT, DROPOUT, INTERRUPTION, MAX_DOSES, NEVER, PROGRESSION, REDUCTION, RESPONSE,
)
from dosefind.core.numerics.streams cimport exponential, normal, scramble, uniform

DISTRIBUTIONS = ("weibull", "log-logistic", "uniform")

# An event's time in a window of 0, by whether it occurs. A branch on that would be mispredicted.
cdef double AT_ONCE[2]
AT_ONCE[:] = [NEVER, 0]

cdef enum Distribution:
    WEIBULL, LOG_LOGISTIC, UNIFORM

cdef struct Onset:
    Distribution distribution
    double shape[MAX_DOSES]
    double knot_time, knot_share


cdef Onset read_onset(onset) except *:
    cdef Onset result
    result.distribution = DISTRIBUTIONS.index(onset["distribution"])
    for dose, shape in enumerate(onset["shape"][:MAX_DOSES]):
        result.shape[dose] = shape
    result.knot_time, result.knot_share = onset["knot"]
    return result


cdef double quantile(const Onset* onset, int dose, double u, double x) noexcept nogil:
    """The time at which F reaches u, as a fraction of the window, or NEVER if that is past it."""
    cdef double t
    if x <= 0:
        return NEVER
    if onset.distribution == UNIFORM:
        t = u / (1 - exp(-x))
        if t <= onset.knot_share:
            return t * onset.knot_time / onset.knot_share
        t = 1 - (1 - t) * (1 - onset.knot_time) / (1 - onset.knot_share)
    else:
        t = (-log(1 - u) if onset.distribution == WEIBULL else u / (1 - u)) / x
        if t <= 1 and onset.shape[dose] != 1:
            return power(t, 1 / onset.shape[dose])
    return t if t <= 1 else NEVER


cdef inline double within(const Onset* onset, int dose, double u, double p) noexcept nogil:
    """`quantile` for an event known to fall in the window, whose probability is p >= u."""
    p = min(p, 1 - 1e-12)
    return min(1, quantile(
        onset, dose, min(u, p), p / (1 - p) if onset.distribution == LOG_LOGISTIC else -log(1 - p)))


cdef class Truth(Owner):
    def __cinit__(self, int doses, windows, *, horizon, dropout=None, **parameters):
        self.doses, self.window, self.horizon = doses, windows, horizon
        if dropout is not None:
            self.dropout = self.copy_doubles(dropout, doses)

    cdef double draw(self, Stream stream, int dose, double* times) noexcept nogil:
        return NEVER


@cython.final
cdef class Along(Truth):
    """Another truth's patients, at the levels of a path through its doses."""

    cdef Truth whole
    cdef const int* path

    def __init__(self, int doses, windows, *, horizon, Truth whole, levels):
        self.whole, self.path = whole, self.copy_ints([level - 1 for level in levels], doses)

    cdef double draw(self, Stream stream, int dose, double* times) noexcept nogil:
        return self.whole.draw(stream, self.path[dose], times)


cdef inline void drop_out(Truth truth, Stream* stream, int dose, double* times) noexcept nogil:
    """Dropout at a constant hazard, unrelated to the outcomes."""
    cdef double t
    if truth.dropout != NULL and truth.dropout[dose] > 0:
        t = exponential(stream) / truth.dropout[dose]
        times[DROPOUT] = t * truth.horizon if t < 1 else NEVER


cdef struct Margin:  # one event of a parallel truth
    double* scale  # [dose]; NULL if the truth does not have this event
    double* after_dlt  # [dose] multiplies the scale for a patient with a DLT
    double* probability  # [dose], if all patients have the same: most then skip the logarithm
    double loading  # times σ
    double window
    Onset onset


cdef class Parallel(Truth):
    """DLT and response, neither of which prevents the other, and dropout.

    Their uniform draws share a Plackett copula, which has one odds ratio at every cut. A frailty
    θ ~ N(0, σ²) multiplies each scale by exp(loading·θ) (Guo and Yuan 2015, equations 6 to 9).
    """

    cdef Margin dlt, response, leaving
    cdef double odds_ratio
    cdef bint has_frailty
    cdef bint is_one_toss  # there is only the DLT, and it is known at once

    def __init__(self, doses, windows, *, horizon, scales, probabilities, onsets, loadings,
                 after_dlt, odds_ratio):
        """The lists are for DLT, response and dropout."""
        cdef Margin* margin
        for k, window in enumerate([windows[DLT], windows[RESPONSE], horizon]):
            if scales[k] is None:
                continue
            margin = &self.dlt if k == 0 else &self.response if k == 1 else &self.leaving
            margin.scale = self.copy_doubles(scales[k], doses)
            margin.after_dlt = self.copy_doubles(after_dlt[k], doses)
            margin.loading, margin.window, margin.onset = loadings[k], window, read_onset(onsets[k])
            if margin != &self.leaving and not loadings[k] and set(after_dlt[k]) == {1}:
                margin.probability = self.copy_doubles(probabilities[k], doses)
        self.odds_ratio, self.has_frailty = odds_ratio, any(loadings)
        self.is_one_toss = (
            self.response.scale == self.leaving.scale == NULL and self.dlt.probability != NULL
            and not self.dlt.window)

    cdef double draw(self, Stream stream, int dose, double* times) noexcept nogil:
        if not self.is_one_toss:
            return self.draw_events(stream, dose, times)
        times[DLT] = AT_ONCE[uniform(&stream) <= self.dlt.probability[dose]]
        return NEVER

    cdef double draw_events(self, Stream stream, int dose, double* times) noexcept nogil:
        cdef double u_dlt = uniform(&stream), u_response, u_dropout, frailty
        if self.response.scale == NULL and self.leaving.scale == NULL:
            times[DLT] = event_time(&self.dlt, dose, u_dlt, 0, False)
            return NEVER
        u_response, u_dropout = uniform(&stream), uniform(&stream)
        if self.odds_ratio != 1:
            u_response = plackett(u_dlt, u_response, self.odds_ratio)
        frailty = normal(&stream) if self.has_frailty else 0
        times[DLT] = event_time(&self.dlt, dose, u_dlt, frailty, False)
        cdef bint had_dlt = times[DLT] < NEVER
        if self.response.scale != NULL:
            times[RESPONSE] = event_time(&self.response, dose, u_response, frailty, had_dlt)
        if self.leaving.scale != NULL:
            times[DROPOUT] = event_time(&self.leaving, dose, u_dropout, frailty, had_dlt)
        return NEVER


cdef inline double event_time(
    const Margin* margin, int dose, double u, double frailty, bint had_dlt
) noexcept nogil:
    cdef double x = margin.scale[dose], fraction
    if margin.probability != NULL:
        if not margin.window:
            return AT_ONCE[u <= margin.probability[dose]]
        if u > margin.probability[dose]:
            return NEVER
        return margin.window * min(quantile(&margin.onset, dose, u, x), 1)
    x *= exp(margin.loading * frailty) * (margin.after_dlt[dose] if had_dlt else 1)
    fraction = quantile(&margin.onset, dose, u, x)
    return fraction * margin.window if fraction < NEVER else NEVER


cdef inline double plackett(double u, double t, double psi) noexcept nogil:
    """The t quantile of v given u (Nelsen 2006, An Introduction to Copulas, section 3.3.1)."""
    cdef double a = t * (1 - t), b = psi + a * (psi - 1) * (psi - 1)
    cdef double c = 2 * a * (u * psi * psi + 1 - u) + psi * (1 - 2 * a)
    cdef double d = sqrt(psi * (psi + 4 * a * u * (1 - u) * (1 - psi) * (1 - psi)))
    return min(max((c - (1 - 2 * t) * d) / (2 * b), 1e-16), 1 - 1e-16)


cdef class Competing(Truth):
    """Progression or DLT, whichever comes first: draw the outcome, then its time."""

    cdef double* dlt
    cdef double* progression
    cdef Onset onset

    def __init__(self, doses, windows, *, horizon, dlt, progression, onset, dropout=None):
        self.dlt = self.copy_doubles(dlt, doses)
        self.progression = self.copy_doubles(progression, doses)
        self.onset = read_onset(onset)

    cdef double draw(self, Stream stream, int dose, double* times) noexcept nogil:
        cdef double u = uniform(&stream), when = uniform(&stream), t = NEVER
        cdef double either = self.dlt[dose] + self.progression[dose]
        # DLT takes the low end of u and progression the high end, so each is monotone in dose.
        if u < self.dlt[dose] or 1 - u < self.progression[dose]:
            t = self.horizon * within(&self.onset, dose, when * either, either)
            times[DLT if u < self.dlt[dose] else PROGRESSION] = t
        drop_out(self, &stream, dose, times)
        return t


cdef struct Hazards:  # at one dose
    double first, dlt  # before any event
    double dlt_after_reduction, dlt_after_interruption, second  # after the first
    double dlt_after_second


@cython.final
cdef class Multistate(Truth):
    """Up to two intermediate events before a DLT, in a Markov model (Helman 2023, chapter 2).

    Hazards are constant on a clock that runs from 0 to 1 over the window; `onset` turns it into
    time. Each state's hazards start from the moment the patient enters it.
    """

    cdef Hazards* hazards  # [dose]
    cdef double* no_first  # [dose] uniform draws below both of these mean no event at all
    cdef double* no_dlt
    cdef double* reduction_share  # of first events; the rest are interruptions
    cdef int second
    cdef Onset onset

    def __init__(self, doses, windows, *, horizon, hazards, reduction_share, second, onset,
                 dropout=None):
        self.hazards = <Hazards*>self.copy_doubles(hazards, doses * 6)
        self.no_first, self.no_dlt = self.new_doubles(doses), self.new_doubles(doses)
        for dose in range(doses):  # a little low, so that rounding decides nothing here
            self.no_first[dose] = exp(-self.hazards[dose].first - 1e-9)
            self.no_dlt[dose] = exp(-self.hazards[dose].dlt - 1e-9)
        self.reduction_share = self.copy_doubles(reduction_share, doses)
        self.second, self.onset = second, read_onset(onset)

    cdef double draw(self, Stream stream, int dose, double* times) noexcept nogil:
        cdef double u_dlt = uniform(&stream), u_first = uniform(&stream)
        cdef double u_second = uniform(&stream)
        cdef bint reduced = uniform(&stream) < self.reduction_share[dose]
        if (u_dlt >= self.no_dlt[dose]) | (u_first >= self.no_first[dose]):
            self.walk(dose, u_dlt, u_first, u_second, reduced, times)
        drop_out(self, &stream, dose, times)
        return times[DLT]

    cdef inline void walk(
        self, int dose, double u_dlt, double u_first, double u_second, bint reduced, double* times
    ) noexcept nogil:
        cdef const Hazards* h = &self.hazards[dose]
        cdef double tolerance = -log(u_dlt)  # cumulative DLT hazard still to be borne
        cdef double first = -log(u_first) / h.first, now = 0, dlt_hazard = h.dlt, gap
        if first <= 1 and first * dlt_hazard < tolerance:
            times[REDUCTION if reduced else INTERRUPTION] = real_time(self, dose, first)
            tolerance -= first * dlt_hazard
            now, dlt_hazard = first, h.dlt_after_reduction if reduced else h.dlt_after_interruption
            gap = -log(u_second) / h.second if h.second else NEVER
            if now + gap <= 1 and gap * dlt_hazard < tolerance:
                times[self.second] = real_time(self, dose, now + gap)
                tolerance -= gap * dlt_hazard
                now, dlt_hazard = now + gap, h.dlt_after_second
        if tolerance <= (1 - now) * dlt_hazard:
            times[DLT] = real_time(self, dose, now + tolerance / dlt_hazard)


cdef class WithResponse(Truth):
    """A multistate truth, and a response that neither a reduction nor a DLT prevents.

    A patient is therefore followed after a DLT. The response shares a Plackett copula with the
    draw that decides the DLT.
    """

    cdef Multistate toxicities
    cdef Margin response
    cdef double odds_ratio

    def __init__(self, doses, windows, *, horizon, toxicities, scales, probabilities, onset,
                 odds_ratio):
        self.toxicities, self.odds_ratio = Multistate(doses, windows, **toxicities), odds_ratio
        self.response.scale = self.copy_doubles(scales, doses)
        self.response.probability = self.copy_doubles(probabilities, doses)
        self.response.window, self.response.onset = windows[RESPONSE], read_onset(onset)

    cdef double draw(self, Stream stream, int dose, double* times) noexcept nogil:
        cdef Stream same = stream
        cdef double u_dlt = 1 - uniform(&same)  # there, a high draw is a DLT
        cdef Stream own = Stream(scramble(~stream.state))
        cdef double u = plackett(u_dlt, uniform(&own), self.odds_ratio)
        self.toxicities.draw(stream, dose, times)
        times[RESPONSE] = event_time(&self.response, dose, u, 0, False)
        return NEVER


cdef inline double real_time(Multistate truth, int dose, double clock) noexcept nogil:
    cdef double leaving = truth.hazards[dose].first + truth.hazards[dose].dlt
    if truth.onset.distribution != WEIBULL:
        return truth.horizon * within(
            &truth.onset, dose, 1 - exp(-leaving * clock), 1 - exp(-leaving))
    if truth.onset.shape[dose] != 1:
        clock = power(clock, 1 / truth.onset.shape[dose])
    return truth.horizon * min(clock, 1)
