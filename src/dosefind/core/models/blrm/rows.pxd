# The inner integral, over the intercept a, for LANES values of the log slope b side by side.
#
# Each such row has its own nodes. They start at the mode of a, are spaced by its curvature, and go
# outwards until the density is negligible. At a distance δ from that centre, where a dose has the
# probabilities p and q = 1 − p, its patients' likelihood has changed by the factor
#
#     e^(δ·DLTs) / (q + p·e^δ)^patients
#
# which cannot overflow, and keeps single precision accurate with thousands of patients.

from dosefind.core.numerics.maths cimport (
    HALF, LANES, ONE, TWO, ZERO, absf, expf, fillf, floats, lane_sum, logf, maxf, minf, pickf,
    sqrtf, weightf,
)

cdef enum:
    MOST_STEPS = 60  # in the search for a mode
    REACH = 512  # the most nodes on either side of it
    MARGIN = 6  # empty nodes beyond those, for the differences in `tabulate`
    SCRATCH = 2 * (REACH + MARGIN) + 1

cdef struct Normal:  # a prior, with b = b_mean + b_sd·z and a | z ~ N(a_mean + a_trend·z, a_sd²)
    float b_mean, b_sd, a_mean, a_trend, a_sd
    double log_weight

cdef struct Term:  # the patients at one dose, or one of them who is still being followed
    float x  # log(dose / reference dose)
    float dlts, clear  # those whose outcome is known
    float patients  # with those still being followed; −1 in such a patient's own term
    float unseen  # in that term, the share of the window that is yet to come
    int dose_term  # and the place of the dose's term
    float p[LANES]  # at each row's centre
    float q[LANES]

cdef struct Data:
    Term* terms  # the doses' come first
    int doses, count
    float dlts, patients
    float mean_x, log_odds, information  # of all the patients pooled, for a first guess

cdef struct Rows:
    float b[LANES]
    float slope[LANES]
    float centre[LANES]  # of a
    float from_prior[LANES]  # the centre less the prior mean of a in this row
    float spread[LANES]  # the standard deviation that the curvature implies
    float height[LANES]  # the log density at the centre
    float step[LANES]
    int nodes, centre_node
    float* weight  # [node, lane]
    float* cumulative


cdef inline void at_centre(Term* term, const Rows* rows, floats log_odds) noexcept nogil:
    cdef float odds, x = term.x
    cdef int i
    for i in range(LANES):
        log_odds[i] = rows.centre[i] + rows.slope[i] * x
        odds = expf(log_odds[i])
        term.q[i] = ONE / (ONE + odds)
        term.p[i] = odds * term.q[i]


cdef inline void of_pending(Term* term, const Term* dose, floats likelihood) noexcept nogil:
    """1 − w·p is (q + (1 − w)·p·e^δ) / (q + p·e^δ). The dose's term has the denominator."""
    cdef float unseen = term.unseen, inverse
    cdef int i
    for i in range(LANES):
        likelihood[i] = dose.q[i] + unseen * dose.p[i]
        inverse = ONE / likelihood[i]
        term.p[i] = unseen * dose.p[i] * inverse
        term.q[i] = dose.q[i] * inverse


cdef inline void find_centres(Rows* rows, Data* data, float a_sd) noexcept nogil:
    """Newton's method within a bracket, from the prior mean in `centre`, to near each mode."""
    cdef float low[LANES]
    cdef float high[LANES]
    cdef float prior_mean[LANES]
    cdef float gradient[LANES]
    cdef float curvature[LANES]
    cdef float unused[LANES]
    cdef float last_move[LANES]
    cdef float variance = a_sd * a_sd, precision = ONE / variance, count, move, a, guess
    cdef float pull = data.information / (data.information + precision)
    cdef Term* term
    cdef int _, i, k, unsettled, settled, trusted
    for i in range(LANES):
        prior_mean[i] = rows.centre[i]
        low[i] = prior_mean[i] - variance * (data.patients - data.dlts) - a_sd
        high[i] = prior_mean[i] + variance * data.dlts + a_sd
        guess = data.log_odds - rows.slope[i] * data.mean_x
        rows.centre[i] = maxf(low[i], minf(high[i], prior_mean[i] + pull * (guess - prior_mean[i])))
        last_move[i] = high[i] - low[i]
    for _ in range(MOST_STEPS):
        for i in range(LANES):
            rows.from_prior[i] = rows.centre[i] - prior_mean[i]
            gradient[i] = data.dlts - rows.from_prior[i] * precision
            curvature[i] = ZERO
        for k in range(data.count):
            term = &data.terms[k]
            if k < data.doses:
                at_centre(term, rows, unused)
            else:
                of_pending(term, &data.terms[term.dose_term], unused)
            count = term.patients
            for i in range(LANES):
                gradient[i] -= count * term.p[i]
                curvature[i] += count * term.p[i] * term.q[i]
        unsettled = 0
        for i in range(LANES):
            a = rows.centre[i]
            curvature[i] = maxf(curvature[i], ZERO) + precision
            move = gradient[i] / curvature[i]
            settled = -<int>(move * gradient[i] < <float>0.1)  # within a third of the spread
            unsettled |= ~settled
            low[i] = pickf(-<int>(move > ZERO), a, low[i])
            high[i] = pickf(-<int>(move > ZERO), high[i], a)
            trusted = -(<int>(a + move > low[i]) & <int>(a + move < high[i])
                        & <int>(absf(move) < <float>0.9 * last_move[i]))
            move = pickf(trusted, move, HALF * (low[i] + high[i]) - a)
            last_move[i] = absf(move)
            rows.centre[i] = pickf(settled, a, a + move)
        if not unsettled:
            break
    for i in range(LANES):
        rows.from_prior[i] = rows.centre[i] - prior_mean[i]
        rows.spread[i] = ONE / sqrtf(curvature[i])


cdef inline void place(
    Rows* rows, const Normal* prior, Data* data, float first, float gap
) noexcept nogil:
    """Set up the rows at z = first, first + gap, ..., as far as the height at each centre."""
    cdef float values[LANES]
    cdef float z, dlts, clear, shared, half_precision = HALF / (prior.a_sd * prior.a_sd)
    cdef Term* term
    cdef int i, k
    for i in range(LANES):
        z = first + gap * <float>i
        rows.b[i] = prior.b_mean + prior.b_sd * z
        rows.slope[i] = expf(minf(rows.b[i], <float>25))  # the curve is a step long before this
        rows.centre[i] = prior.a_mean + prior.a_trend * z
        rows.height[i] = -HALF * z * z
    find_centres(rows, data, prior.a_sd)
    for i in range(LANES):
        rows.height[i] -= half_precision * rows.from_prior[i] * rows.from_prior[i]
    for k in range(data.doses):
        term = &data.terms[k]
        dlts, clear = term.dlts, term.clear
        at_centre(term, rows, values)
        for i in range(LANES):
            shared = logf(maxf(term.p[i], term.q[i]))
            rows.height[i] += (dlts * (shared + minf(values[i], ZERO))
                               + clear * (shared - maxf(values[i], ZERO)))
    for k in range(data.doses, data.count):
        of_pending(&data.terms[k], &data.terms[data.terms[k].dose_term], values)
        for i in range(LANES):
            rows.height[i] += logf(values[i])


cdef inline bint weigh_node(
    const Rows* rows, const Data* data, const float* base, float half_precision, float node,
    float negligible, floats weight,
) noexcept nogil:
    """The weights so many steps from the centres, and whether any of them matters."""
    cdef float growth[LANES]
    cdef float height[LANES]
    cdef float delta, count, dlts = data.dlts
    cdef const Term* term
    cdef int i, k, matters = 0
    for i in range(LANES):
        delta = node * rows.step[i]
        growth[i] = expf(delta)
        height[i] = base[i] + delta * (
            dlts - half_precision * (delta + TWO * rows.from_prior[i]))
    for k in range(data.count):
        term = &data.terms[k]
        count = term.patients
        for i in range(LANES):
            height[i] -= count * logf(term.q[i] + term.p[i] * growth[i])
    for i in range(LANES):
        weight[i] = weightf(height[i])
        matters |= -<int>(height[i] > negligible)
    return matters != 0


cdef inline float* weigh(
    Rows* rows, const Data* data, float a_sd, float peak, float drop, float fineness, float* scratch
) noexcept nogil:
    """Lay the nodes until their log weight is `drop` below `peak`, and return the first weights.

    A step is at most half the spread. Nor is it much over half a unit, as the likelihood bends on
    that scale however wide the prior is.
    """
    cdef float base[LANES]
    cdef float half_precision = HALF / (a_sd * a_sd)
    cdef float* middle = scratch + (REACH + MARGIN) * LANES
    cdef int i, up = 0, down = 1
    for i in range(LANES):
        rows.step[i] = minf(HALF * rows.spread[i], <float>0.6) / fineness
        base[i] = rows.height[i] + logf(rows.step[i]) - peak
    while weigh_node(rows, data, base, half_precision, up, -drop, middle + up * LANES):
        if up == REACH:
            break
        up += 1
    while weigh_node(rows, data, base, half_precision, -down, -drop, middle - down * LANES):
        if down == REACH:
            break
        down += 1
    fillf(middle + (up + 1) * LANES, ZERO, MARGIN * LANES)
    fillf(middle - (down + MARGIN) * LANES, ZERO, MARGIN * LANES)
    rows.nodes, rows.centre_node = up + down + 3, down + 1  # with an empty node at either end
    return middle - rows.centre_node * LANES


cdef inline float tabulate(
    const float* w, int nodes, floats weight, floats cumulative
) noexcept nogil:
    """Keep the weights and their integral up to each node, and return their sum.

    The integral is the trapezoid rule with Gauss's end correction, as far as fifth differences.
    """
    cdef float before[LANES]
    cdef Py_ssize_t i, k, lane
    fillf(before, ZERO, LANES)
    for k in range(nodes):
        for lane in range(LANES):
            i = k * LANES + lane
            weight[i] = w[i]
            cumulative[i] = before[lane] + (
                HALF * w[i] - <float>(7843 / 120960.0) * (w[i + LANES] - w[i - LANES])
                + <float>(1688 / 120960.0) * (w[i + 2 * LANES] - w[i - 2 * LANES])
                - <float>(191 / 120960.0) * (w[i + 3 * LANES] - w[i - 3 * LANES]))
            before[lane] += w[i]
    for lane in range(LANES):
        cumulative[lane] = ZERO
        cumulative[(nodes - 1) * LANES + lane] = before[lane]
    return lane_sum(before)


cdef inline float weight_below(const Rows* rows, float x, float log_odds) noexcept nogil:
    """The weight with a + slope·x below `log_odds`, by a Hermite cubic between two nodes."""
    cdef float part[LANES]
    cdef float w0[LANES]
    cdef float w1[LANES]
    cdef float c0[LANES]
    cdef float c1[LANES]
    cdef int at[LANES]
    cdef float t, rise, centre = rows.centre_node, end = rows.nodes - 1, last = rows.nodes - 2
    cdef int i, node
    for i in range(LANES):
        t = centre + (log_odds - rows.slope[i] * x - rows.centre[i]) / rows.step[i]
        t = minf(maxf(t, ZERO), end)
        node = <int>minf(t, last)
        part[i], at[i] = t - <float>node, node * LANES + i
    for i in range(LANES):
        w0[i], w1[i] = rows.weight[at[i]], rows.weight[at[i] + LANES]
        c0[i], c1[i] = rows.cumulative[at[i]], rows.cumulative[at[i] + LANES]
    for i in range(LANES):
        t, rise = part[i], c1[i] - c0[i]
        part[i] = c0[i] + t * (w0[i] + t * (
            (<float>3 * rise - TWO * w0[i] - w1[i]) + t * (w0[i] + w1[i] - TWO * rise)))
    return lane_sum(part)


cdef inline void add_risks(
    const Rows* rows, const float* x, int doses, double scale, float* scratch, double* sums
) noexcept nogil:
    """Add each dose's sum of weight·p, times `scale`."""
    cdef float safe_odds[LANES]
    cdef float total[LANES]
    cdef float node
    cdef Py_ssize_t dose, i, k
    for k in range(1, rows.nodes - 1):
        node = rows.centre_node - k
        for i in range(LANES):
            scratch[k * LANES + i] = expf(node * rows.step[i])
    for dose in range(doses):
        for i in range(LANES):
            safe_odds[i] = expf(-(rows.centre[i] + rows.slope[i] * x[dose]))
            total[i] = ZERO
        for k in range(1, rows.nodes - 1):
            for i in range(LANES):
                total[i] += rows.weight[k * LANES + i] / minf(
                    ONE + safe_odds[i] * scratch[k * LANES + i], <float>1e15)
        sums[dose] += scale * lane_sum(total)
