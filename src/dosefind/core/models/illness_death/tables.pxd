# All that depends on one parameter alone, tabulated at some of its values: the middles of its
# axis's cells, or its pool of proposals. `combine` puts one column of each table together.
#
# A table is [row, WRAPPED]. A group is the spells at one dose after one number of events.

from dosefind.core.mcmc.pool cimport WRAPPED, Places
from dosefind.core.models.illness_death.model cimport Spell, Transitions
from dosefind.core.models.illness_death.prior cimport LOG_NORMAL, Belief, Prior
from dosefind.core.numerics.maths cimport (
    LANES, LOG2_E, ZERO, clampf, expf, fillf, floats, logf, minf, rough_exp2f, weightf,
)
from dosefind.core.trial.record cimport MAX_DOSES

cdef enum:
    SHAPE, RATIO, HISTORY, LATER_HISTORY  # the axes: α, v = (λ2/λ1)^(1/3), β1 and β1 + β2
    AXES
    RATE = AXES  # a further table, of the standardised draws for λ1
    TABLES

cdef enum:  # the rows
    VALUE = 0
    TERM = 1  # of the log posterior; in a pool, less the log density of the proposal
    LOG_CLOCK = 2  # for α: log T^α
    HEALTHY = 3  # and the exposure before any event, Σ x·end^α
    CUBE = 2  # for v: v³
    LOG_CUBE = 3  # its later rows are rate_proposal.pxd's
    GROUPS = 4  # from here, a row a group: Σ (end^α − start^α) for α, and x^exp(β) for a β

cdef enum:  # these caps keep an exponential a finite float
    MOST_LOG_CLOCK = 30
    MOST_HISTORY = 40
    MOST_LOG_RATIO = 30

cdef struct Tables:
    float* of[TABLES]
    int axes  # in use
    int once, groups  # the groups after one event, which come first, and all of them
    float log_x[2 * (MAX_DOSES + 2)]  # by group
    int group[2][MAX_DOSES + 2]  # by the number of events less one, and dose


cdef inline int most_rows(int doses) noexcept nogil:
    return GROUPS + 2 * (doses + 2)


cdef inline float* row_of(const Tables* tables, int axis, int row) noexcept nogil:
    return tables.of[axis] + row * WRAPPED


cdef inline void find_groups(Tables* tables, Transitions model) noexcept nogil:
    cdef int state, dose, j
    tables.groups = 0
    for state in range(1, 3):
        tables.once = tables.groups
        for dose in range(model.doses + 2):
            tables.group[state - 1][dose] = -1
        for j in range(model.spell_count[state]):
            dose = model.spells[state][j].dose
            if tables.group[state - 1][dose] < 0:
                tables.group[state - 1][dose] = tables.groups
                tables.log_x[tables.groups] = model.log_x[dose]
                tables.groups += 1


cdef inline void tabulate(
    Tables* tables, int axis, int count, const Belief* belief, const Prior* prior, Transitions model
) noexcept nogil:
    """Fill the first columns of an axis's table from their values, and add to their terms."""
    cdef const float* value = row_of(tables, axis, VALUE)
    cdef float* term = row_of(tables, axis, TERM)
    cdef float mean = belief.mean, half_precision = belief.precision / 2
    cdef Py_ssize_t i
    for i in range(count):
        term[i] -= half_precision * (value[i] - mean) * (value[i] - mean)
    if axis == SHAPE:
        tabulate_shape(tables.of[axis], count, model)
        tabulate_exposures(tables, count, model)
    elif axis == RATIO:
        tabulate_ratio(tables.of[axis], count, prior, model)
    else:
        tabulate_history(tables, axis, count, model.log_doses[axis - HISTORY])


cdef inline void tabulate_shape(floats table, int count, Transitions model) noexcept nogil:
    cdef float events = model.first_rate_events + model.dlts, slope = model.log_times
    cdef float log_window = model.log_window, alpha, log_clock
    cdef Py_ssize_t i
    for i in range(count):
        alpha = table[VALUE * WRAPPED + i]
        log_clock = clampf(alpha * log_window, <float>MOST_LOG_CLOCK)
        table[LOG_CLOCK * WRAPPED + i] = log_clock
        table[TERM * WRAPPED + i] += events * (logf(alpha) + log_clock) + slope * alpha


cdef inline void tabulate_exposures(Tables* tables, int count, Transitions model) noexcept nogil:
    cdef const float* alpha = row_of(tables, SHAPE, VALUE)
    cdef float* row = row_of(tables, SHAPE, HEALTHY)
    cdef const Spell* spell
    cdef float clock[WRAPPED]
    cdef float start, end, log_x
    cdef Py_ssize_t state, i, j
    for j in range(HEALTHY, GROUPS + tables.groups):
        fillf(row_of(tables, SHAPE, j), 0, count)
    for j in range(model.spell_count[0]):
        spell = &model.spells[0][j]
        end, log_x = LOG2_E * spell.end, LOG2_E * model.log_x[spell.dose]
        for i in range(count):
            row[i] += rough_exp2f(alpha[i] * end + log_x)
    for state in range(1, 3):
        for j in range(model.spell_count[state]):
            spell = &model.spells[state][j]
            row = row_of(tables, SHAPE, GROUPS + tables.group[state - 1][spell.dose])
            start, end = LOG2_E * spell.start, LOG2_E * spell.end
            for i in range(count):
                row[i] += rough_exp2f(alpha[i] * end) - rough_exp2f(alpha[i] * start)
    row = row_of(tables, SHAPE, LOG_CLOCK)
    for i in range(count):  # the spells' times are fractions of the window
        clock[i] = expf(row[i])
    for j in range(HEALTHY, GROUPS + tables.groups):
        row = row_of(tables, SHAPE, j)
        for i in range(count):  # a smaller one could give subnormal products, which are slow
            row[i] = clock[i] * (row[i] if row[i] > <float>1e-13 else ZERO)


cdef inline void tabulate_ratio(
    floats table, int count, const Prior* prior, Transitions model
) noexcept nogil:
    """The likelihood has v³ for each DLT. The Jacobian has v², or 1/v under a log-normal prior."""
    cdef float power = model.dlts + (-1 if prior.family == LOG_NORMAL else 2) / 3.0, v
    cdef Py_ssize_t i
    for i in range(count):
        v = table[VALUE * WRAPPED + i]
        table[CUBE * WRAPPED + i], table[LOG_CUBE * WRAPPED + i] = v * v * v, <float>3 * logf(v)
        table[TERM * WRAPPED + i] += power * table[LOG_CUBE * WRAPPED + i]


cdef inline void tabulate_history(Tables* tables, int axis, int count, float slope) noexcept nogil:
    cdef const float* beta = row_of(tables, axis, VALUE)
    cdef float* row = row_of(tables, axis, TERM)
    cdef float exponent[WRAPPED]
    cdef float log_x
    cdef Py_ssize_t i, j
    for i in range(count):
        exponent[i] = expf(minf(beta[i], <float>MOST_HISTORY))
        row[i] += slope * exponent[i]
    for j in range(tables.once if axis == HISTORY else tables.groups):
        row, log_x = row_of(tables, axis, GROUPS + j), tables.log_x[j]
        for i in range(count):
            row[i] = weightf(minf(log_x * exponent[i], <float>MOST_LOG_RATIO))


cdef inline const float* column(
    const Tables* tables, const Places* places, int table, Py_ssize_t sweep
) noexcept nogil:
    """Where a sweep's columns start. `places` is by table."""
    return tables.of[table] + places[table].at[sweep]


cdef inline void combine(
    const Tables* tables, const Places* places, int sweeps, floats exposure, floats log_weight
) noexcept nogil:
    """The exposure R at the columns of each sweep, and the sum of their terms."""
    cdef const float* shape
    cdef const float* ratio
    cdef const float* history
    cdef const float* rate
    cdef float dlt[LANES]  # the exposure to λ2
    cdef float second[LANES]  # and to λ1 after a first event
    cdef Py_ssize_t sweep, lane
    for sweep in range(sweeps):
        shape, ratio = column(tables, places, SHAPE, sweep), column(tables, places, RATIO, sweep)
        history, rate = column(tables, places, HISTORY, sweep), column(tables, places, RATE, sweep)
        for lane in range(LANES):
            dlt[lane] = shape[HEALTHY * WRAPPED + lane]
        add_groups(shape, history, 0, tables.once, dlt)
        for lane in range(LANES):
            exposure[sweep * LANES + lane] = (
                shape[HEALTHY * WRAPPED + lane] + ratio[CUBE * WRAPPED + lane] * dlt[lane])
            log_weight[sweep * LANES + lane] = (
                shape[TERM * WRAPPED + lane] + ratio[TERM * WRAPPED + lane]
                + history[TERM * WRAPPED + lane] + rate[TERM * WRAPPED + lane])
    if tables.axes < AXES:
        return
    for sweep in range(sweeps):  # a second event, and a DLT after it
        shape, ratio = column(tables, places, SHAPE, sweep), column(tables, places, RATIO, sweep)
        history = column(tables, places, LATER_HISTORY, sweep)
        fillf(second, 0, LANES)
        fillf(dlt, 0, LANES)
        add_groups(shape, history, 0, tables.once, second)
        add_groups(shape, history, tables.once, tables.groups, dlt)
        for lane in range(LANES):
            exposure[sweep * LANES + lane] += (
                second[lane] + ratio[CUBE * WRAPPED + lane] * dlt[lane])
            log_weight[sweep * LANES + lane] += history[TERM * WRAPPED + lane]


cdef inline void add_groups(
    const float* shape, const float* history, Py_ssize_t first, Py_ssize_t last, floats total
) noexcept nogil:
    cdef Py_ssize_t row, lane
    for row in range(GROUPS + first, GROUPS + last):
        for lane in range(LANES):
            total[lane] += shape[row * WRAPPED + lane] * history[row * WRAPPED + lane]
