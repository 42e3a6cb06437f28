# build: vectorised
"""The posterior of the model in model.pyx, without sampling.

With g_d = π_none at dose d, the pending patients i multiply the likelihood by

    Π_i (g + (1 − g)·S_i)  =  Σ_A Π_{i in A} S_i·(1 − g) · Π_{i not in A} g

over the subsets A of those who will have an event. The hazards integrate out of each term: under
their gamma posterior (a_k, b_k) from the known events, with s_ik the time of i in piece k,

    E Π_{i in A} S_i  =  Π_k (1 + Σ_{i in A} s_ik / b_k)^(−a_1k − a_2k)

What is left is a polynomial Σ_m c_m·Π_d g_d^m_d with c_m >= 0. Since g = (1 − p)·q, each of its
terms is a product of two independent logistic regressions, and each of those is a sum on a grid.
"""

from dosefind.core.models.competing_risks.grid cimport add, grid_shape
from dosefind.core.numerics.maths cimport dotf, doubles, exp, fillf, log, sumf
from dosefind.core.trial.record cimport NO_DOSE
from dosefind.core.models.competing_risks.model cimport CONTROL, TOXICITY, Pending

cdef enum:
    MOST_CELLS = 2500000  # doses × nodes, at 20 bytes each
    # Expanding the polynomial subtracts, and can magnify rounding errors by 3^pending.
    MOST_PENDING = 14
    MOST_PENDING_LIVE = 18
    MOST_LOGARITHMS = 1 << 16  # subsets × pieces
    MOST_LOGARITHMS_LIVE = 1 << 24
    MOST_TERMS = 256
    MOST_WORK_LIVE = 400000000  # terms × cells

cdef double DEPTH = 11, DEPTH_LIVE = 16  # how far below the top a log weight is negligible
cdef double DEEPEST = 45  # that single precision holds


cdef class Collapsed(Owner):
    def __init__(self, Trinomial model, int patients, bint live):
        self.model = model
        self.grid = finest_grid(model, patients, live)
        if self.grid is None:
            return
        self.depth = DEPTH_LIVE if live else DEPTH
        self.points = self.grid.points(model.progression_limit)
        self.safe = self.grid.table_below(model.dlt_limit)
        self.progressing = self.grid.matrix_above(model.progression_limit)

        subsets = (MOST_LOGARITHMS_LIVE if live else MOST_LOGARITHMS) // model.pieces
        self.most_pending = min(
            MOST_PENDING_LIVE if live else MOST_PENDING, int(subsets).bit_length() - 1)
        self.most_terms = MOST_WORK_LIVE // (model.doses * self.grid.nodes) if live else MOST_TERMS
        self.coefficient = self.new_doubles(self.most_terms)
        self.time = self.new_doubles(1 << self.most_pending)
        self.log_survival = self.new_doubles(1 << self.most_pending)
        self.term_of = self.new_ints(1 << self.most_pending)

        layers = 1 + min(model.doses, self.most_pending)
        self.control = GridPosterior(self.grid, layers, self.points)
        self.toxicity = GridPosterior(self.grid, layers, self.points)
        self.mixed = self.new_floats(self.grid.nodes)
        self.margins = [self.new_floats(self.points), self.new_floats(self.points)]

    cdef void reset(self) noexcept nogil:
        if self.grid is not None:
            self.control.reset()
            self.toxicity.reset()

    cdef bint fit(self, Summary* summary) noexcept nogil:
        cdef int dose
        if self.grid is None or self.model.pending_count > self.most_pending:
            return False
        if not number_terms(self):
            return False
        integrate_hazards(self)
        expand(self)
        # The polynomial lies between c_0 and 1, so it can lift a node by no more than 1 / c_0.
        cdef double depth = self.depth - log(self.coefficient[0])
        if not (depth < DEEPEST and condition(self, self.control, CONTROL, depth)
                and condition(self, self.toxicity, TOXICITY, depth)):
            return False

        self.summary, self.total = summary, 0
        fillf(self.mixed, 0, self.toxicity.size)
        for dose in range(self.model.doses):
            summary.none[dose] = summary.dlt[dose] = 0
        visit(self, 0, 0, self.control.layer(0), self.toxicity.layer(0), NO_DOSE)
        for dose in range(self.model.doses):
            summary.none[dose] = probability(summary.none[dose] / self.total)
            summary.dlt[dose] = probability(summary.dlt[dose] / self.total)
            summary.p_safe[dose] = probability(
                self.toxicity.integrate(self.mixed, self.safe, dose) / self.total)
        return True

    cdef double p_effective(self, int dose) noexcept nogil:
        self.tail = 0
        visit(self, 0, 0, self.control.layer(0), self.toxicity.layer(0), dose)
        return probability(1 - self.tail / self.total)


cdef Grid finest_grid(Trinomial model, int patients, bint live):
    """A live fit takes the grid of a larger trial, if there is room. None if none has room."""
    sizes = [max(8 * patients, 1000), 2 * patients, patients] if live else [patients]
    for size in sizes:
        rows, columns = grid_shape(model.doses, size, model.uniform_prior)
        if <double>rows * columns * model.doses <= <int>MOST_CELLS:
            return Grid(model.doses, size, model.uniform_prior)
    return None


cdef inline double probability(double value) noexcept nogil:
    """Interpolation can overshoot a little."""
    return min(max(value, 0), 1)


cdef inline bint condition(Collapsed self, GridPosterior part, int k, double depth) noexcept nogil:
    return part.condition(self.model.yes[k], self.model.no[k], depth)


cdef bint number_terms(Collapsed self) noexcept nogil:
    """Lay out the digits, and find the term of each subset. False if there are too many terms."""
    cdef int strides[MAX_DOSES]
    cdef int i, subset, dose, patients
    self.digit_count, self.terms = 0, 1
    for dose in range(self.model.doses):
        patients = 0
        for i in range(self.model.pending_count):
            patients += self.model.pending[i].dose == dose
        if patients:
            self.digits[self.digit_count] = Digit(dose, patients, self.terms)
            self.digit_count += 1
            strides[dose] = self.terms
            self.terms *= patients + 1
    if self.terms > self.most_terms:
        return False
    self.term_of[0] = self.terms - 1
    for i in range(self.model.pending_count):
        for subset in range(1 << i):
            self.term_of[(1 << i) + subset] = (
                self.term_of[subset] - strides[self.model.pending[i].dose])
    return True


cdef void integrate_hazards(Collapsed self) noexcept nogil:
    """Set the coefficient of Π_d g^m·(1 − g)^(patients − m)."""
    cdef int subsets = 1 << self.model.pending_count, piece, i, subset
    cdef const Pending* patient
    cdef double time
    for subset in range(subsets):
        self.log_survival[subset] = 0
    for piece in range(self.model.pieces):
        for i in range(self.model.pending_count):
            patient = &self.model.pending[i]
            time = 1 if piece < patient.piece else patient.part if piece == patient.piece else 0
            time /= self.model.rate[piece]
            for subset in range(1 << i):
                self.time[(1 << i) + subset] = self.time[subset] + time
        if self.time[subsets - 1] > 0:
            survive(self.log_survival, self.time,
                    self.model.shape[0][piece] + self.model.shape[1][piece], subsets)
    for i in range(self.terms):
        self.coefficient[i] = 0
    for subset in range(subsets):
        self.coefficient[self.term_of[subset]] += exp(self.log_survival[subset])


cdef inline void survive(
    doubles log_survival, const double* time, double shape, int count
) noexcept nogil:
    cdef Py_ssize_t i
    for i in range(count):
        log_survival[i] -= shape * log(1 + time[i])


cdef void expand(Collapsed self) noexcept nogil:
    """Multiply out the powers of 1 − g, one dose at a time, by Horner's rule."""
    cdef int k, term, done, m
    cdef Digit digit
    cdef double* c
    for k in range(self.digit_count):
        digit = self.digits[k]
        for term in range(self.terms):
            if term // digit.stride % (digit.patients + 1) == 0:
                c = self.coefficient + term
                for done in range(1, digit.patients + 1):
                    for m in range(done, 0, -1):
                        c[m * digit.stride] -= c[(m - 1) * digit.stride]


cdef void visit(
    Collapsed self, int k, int term, const float* control, const float* toxicity, int tail_dose
) noexcept nogil:
    """Add up the terms that share their first k digits, given the weights for those digits."""
    cdef int m
    if k == self.digit_count:
        if tail_dose == NO_DOSE:
            add_means(self, self.coefficient[term], control, toxicity)
        else:
            add_tail(self, self.coefficient[term], control, toxicity, tail_dose)
        return
    cdef Digit digit = self.digits[k]
    for m in range(digit.patients + 1):
        if m:
            self.control.multiply(control, self.grid.yes, digit.dose, self.control.layer(k + 1))
            self.toxicity.multiply(toxicity, self.grid.no, digit.dose, self.toxicity.layer(k + 1))
            control, toxicity = self.control.layer(k + 1), self.toxicity.layer(k + 1)
        visit(self, k + 1, term + m * digit.stride, control, toxicity, tail_dose)


cdef inline void add_means(
    Collapsed self, double coefficient, const float* control, const float* toxicity
) noexcept nogil:
    cdef double control_mass = coefficient * sumf(control, self.control.size)
    cdef double toxicity_mass = sumf(toxicity, self.toxicity.size), no_dlt
    cdef int dose
    self.total += control_mass * toxicity_mass
    add(self.mixed, toxicity, control_mass, self.toxicity.size)
    for dose in range(self.model.doses):
        no_dlt = self.toxicity.integrate(toxicity, self.grid.no, dose)
        self.summary.dlt[dose] += control_mass * (toxicity_mass - no_dlt)
        self.summary.none[dose] += (
            coefficient * no_dlt * self.control.integrate(control, self.grid.yes, dose))


cdef inline void add_tail(
    Collapsed self, double coefficient, const float* control, const float* toxicity, int dose
) noexcept nogil:
    cdef int point
    self.control.margin(control, dose, self.margins[0])
    self.toxicity.margin(toxicity, dose, self.margins[1])
    for point in range(self.points):
        if self.margins[0][point] != 0:
            self.tail += coefficient * self.margins[0][point] * dotf(
                self.progressing + point * self.points, self.margins[1], self.points)
