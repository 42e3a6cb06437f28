# build: vectorised
"""The two-level model for tumor change (Helman 2023, equation 5.1), by Gibbs sampling.

    y_i = X_i β + Z_i b_i + ε_i,    b_i ~ N(0, Ψ),    ε_i ~ N(0, σ²I)

X holds time, time² and the current regimen as a factor; Z holds 1, time and time². y is
standardised and time enters as Legendre polynomials, so that the priors need no units:

    β ~ N(0, 100²I),    Ψ ~ inverse Wishart(4, diag(0.5, 0.2, 0.02)),    σ² ~ 0.04 / χ²(1)

A sweep draws β with b integrated out, then b, σ² and Ψ. With L_i L_i' = Z_i'Z_i + σ²Ψ⁻¹ and
W_i = L_i⁻¹Z_i'[X_i y_i], the normal equations of β are [X y]'[X y] − Σ W_i'W_i. Each lane is an
independent chain. Doubles are needed because that difference cancels when σ is small.
"""

from libc.string cimport memcpy, memset

from dosefind.core.numerics.lane_algebra cimport (
    add_noise, add_product, add_scaled, assign, cholesky, draw_normal, entry, multiply,
    solve_lower, solve_upper, subtract_product,
)
from dosefind.core.numerics.maths cimport exp, fillf, sqrt
from dosefind.core.numerics.streams cimport lane_log_gamma
from dosefind.core.tumor.records cimport legendre

cdef enum:
    TIME_TERMS = 2  # the first columns of X; the regimens carry the intercept
    ROW = CURVE + 1
    ENTRY_BYTES = LANES * 8

cdef double BETA_PRECISION = 1e-4
cdef double WISHART_DF = 4
cdef double[CURVE] WISHART_SCALE = [0.5, 0.2, 0.02]
cdef double NOISE_SCALE = 0.04
# A mean is estimable if least squares would give it at most this many times the variance of one
# measurement. An untried regimen, too few distinct times and a far extrapolation all exceed it.
cdef double MAX_LEVERAGE = 10


cdef inline void draw_chi_square(double* out, double df, LaneStream* stream) noexcept nogil:
    cdef float shape[LANES]
    cdef float logs[LANES]
    cdef Py_ssize_t lane
    fillf(shape, <float>(df / 2), LANES)
    lane_log_gamma(stream, shape, logs)
    for lane in range(LANES):
        out[lane] = 2 * exp(logs[lane])


cdef class TumorModel(Owner):
    def __init__(self, int patients, int visits, int regimens):
        cdef int most = TIME_TERMS + regimens
        self.regimens = regimens
        self.patients = <PatientTerms*>self.allocate(patients, sizeof(PatientTerms))
        self.column_of = self.new_ints(regimens)
        self.rows = self.new_doubles(<Py_ssize_t>patients * visits * ROW)
        self.products = self.new_doubles((most + 1) * (most + 1))
        self.design = self.new_doubles(most * most * LANES)
        self.system = self.new_doubles((most + 1) * most * LANES)
        self.work = self.new_doubles(most * LANES)
        self.beta = self.new_doubles(most * LANES)

    cdef bint load(self, Records* records, LaneStream* stream) noexcept nogil:
        cdef int i, j, patient, p
        cdef Py_ssize_t lane
        self.records, self.stream = records, stream
        memset(self.column_of, 0, self.regimens * sizeof(int))
        self.measured = self.measurements = 0
        for patient in range(records.patients):
            self.measured += records.visits[patient] > 0
            self.measurements += records.visits[patient]
            for j in range(records.visits[patient]):
                self.column_of[records.regimen[patient * records.stride + j]] = 1
        p = TIME_TERMS
        for i in range(self.regimens):
            self.column_of[i] = p if self.column_of[i] else -1
            p += self.column_of[i] >= 0
        self.fixed = p
        if self.measured < 2 or self.measurements <= p:
            return False

        memset(self.products, 0, (p + 1) * (p + 1) * sizeof(double))
        for patient in range(records.patients):
            self._load_patient(patient)
        # The small ridge lets a singular X'X be factored. Its leverages are then huge.
        for i in range(p):
            for j in range(i + 1):
                assign(entry(self.design, i * p + j),
                       self.products[i * (p + 1) + j] + (1e-8 if i == j else 0))
        cholesky(self.design, p)

        memset(self.precision, 0, sizeof(self.precision))
        for i in range(CURVE):
            assign(entry(self.precision, i * CURVE + i), 1 / WISHART_SCALE[i])
        for lane in range(LANES):
            self.variance[lane], self.sd[lane] = NOISE_SCALE, sqrt(NOISE_SCALE)
        return True

    cdef void _load_patient(self, int patient) noexcept nogil:
        """Form the patient's cross-products, and add them to the trial's."""
        cdef Records* records = self.records
        cdef PatientTerms* own = &self.patients[patient]
        cdef int first = patient * records.stride, p = self.fixed, i, j, k, column
        cdef bint used
        cdef double x[OWN_COLUMNS]
        cdef double* row
        own.columns = 0
        for column in range(p + 1):
            used = column < TIME_TERMS or column == p
            for j in range(first, first + records.visits[patient]):
                used |= self.column_of[records.regimen[j]] == column
            if used:
                own.column[own.columns] = column
                own.columns += 1
        memset(own.zz, 0, sizeof(own.zz))
        memset(own.zx, 0, sizeof(own.zx))
        for j in range(first, first + records.visits[patient]):
            row = self.rows + j * ROW
            legendre(records.time[j] / records.latest, row)
            row[CURVE] = (records.change[j] - records.centre) / records.spread
            for i in range(own.columns):
                x[i] = own.column[i] == self.column_of[records.regimen[j]]
            x[0], x[1], x[own.columns - 1] = row[1], row[2], row[CURVE]
            for k in range(CURVE):
                for i in range(CURVE):
                    own.zz[i * CURVE + k] += row[i] * row[k]
                for i in range(own.columns):
                    own.zx[i * CURVE + k] += x[i] * row[k]
            for i in range(own.columns):
                for k in range(i + 1):
                    self.products[own.column[i] * (p + 1) + own.column[k]] += x[i] * x[k]

    cdef bint estimable(self, int regimen, double time) noexcept nogil:
        cdef double terms[CURVE]
        cdef double leverage = 0
        cdef int i
        if self.column_of[regimen] < 0:
            return False
        legendre(time / self.records.latest, terms)
        for i in range(self.fixed):
            assign(entry(self.work, i),
                   terms[i + 1] if i < TIME_TERMS else i == self.column_of[regimen])
        solve_lower(self.design, self.work, self.fixed)
        for i in range(self.fixed):
            leverage += self.work[i * LANES] * self.work[i * LANES]
        return leverage <= MAX_LEVERAGE

    cdef void sweep(self) noexcept nogil:
        cdef double squares[LANES]
        cdef double scatter[CURVE * CURVE * LANES]
        self._draw_fixed_effects()
        self._draw_random_effects(squares, scatter)
        self._draw_variances(squares, scatter)

    cdef void _draw_fixed_effects(self) noexcept nogil:
        """β given σ² and Ψ. `system` holds the normal equations, with the right side last."""
        cdef double ridge[CURVE * CURVE * LANES]
        cdef Py_ssize_t p = self.fixed, patient, i, j, k, lane
        cdef PatientTerms* own
        cdef double* cell
        memcpy(ridge, self.precision, sizeof(ridge))
        for i in range(CURVE * CURVE):
            multiply(entry(ridge, i), self.variance)
        for i in range(p + 1):
            for j in range(min(i + 1, p)):
                assign(entry(self.system, i * p + j), self.products[i * (p + 1) + j])
        for i in range(p):
            add_scaled(entry(self.system, i * p + i), self.variance, BETA_PRECISION)

        for patient in range(self.records.patients):
            if not self.records.visits[patient]:
                continue
            own = &self.patients[patient]
            for i in range(CURVE):
                for j in range(i * CURVE, i * CURVE + i + 1):
                    for lane in range(LANES):
                        own.factor[j * LANES + lane] = ridge[j * LANES + lane] + own.zz[j]
            cholesky(own.factor, CURVE)
            for i in range(own.columns):
                for k in range(i * CURVE, (i + 1) * CURVE):
                    assign(entry(own.solved, k), own.zx[k])
                solve_lower(own.factor, entry(own.solved, i * CURVE), CURVE)
                for j in range(min(i + 1, own.columns - 1)):
                    cell = entry(self.system, own.column[i] * p + own.column[j])
                    for k in range(CURVE):
                        subtract_product(cell, entry(own.solved, i * CURVE + k),
                                         entry(own.solved, j * CURVE + k))

        cholesky(self.system, p)
        memcpy(self.beta, entry(self.system, p * p), p * ENTRY_BYTES)
        solve_lower(self.system, self.beta, p)
        for i in range(p):
            add_noise(entry(self.beta, i), self.sd, self.stream)
        solve_upper(self.system, self.beta, p)

    cdef void _draw_random_effects(self, double* squares, double* scatter) noexcept nogil:
        """Each b given the rest. Sums the squared residuals and the matrices bb'."""
        cdef Records* records = self.records
        cdef double residual[LANES]
        cdef double slope[LANES]
        cdef double curvature[LANES]
        cdef Py_ssize_t patient, first, i, j, k, lane
        cdef PatientTerms* own
        cdef double* row
        cdef double* level
        assign(squares, 0)
        memset(scatter, 0, CURVE * CURVE * ENTRY_BYTES)
        for patient in range(records.patients):
            if not records.visits[patient]:
                continue
            own = &self.patients[patient]
            memcpy(own.effects, entry(own.solved, (own.columns - 1) * CURVE), sizeof(own.effects))
            for k in range(CURVE):
                for i in range(own.columns - 1):
                    subtract_product(entry(own.effects, k), entry(own.solved, i * CURVE + k),
                                     entry(self.beta, own.column[i]))
                add_noise(entry(own.effects, k), self.sd, self.stream)
            solve_upper(own.factor, own.effects, CURVE)
            for i in range(CURVE):
                for k in range(i + 1):
                    add_product(entry(scatter, i * CURVE + k), entry(own.effects, i),
                                entry(own.effects, k))

            for lane in range(LANES):
                slope[lane] = self.beta[lane] + own.effects[LANES + lane]
                curvature[lane] = self.beta[LANES + lane] + own.effects[2 * LANES + lane]
            first = patient * records.stride
            for j in range(first, first + records.visits[patient]):
                row = self.rows + j * ROW
                level = entry(self.beta, self.column_of[records.regimen[j]])
                for lane in range(LANES):
                    residual[lane] = row[CURVE] - (level[lane] + own.effects[lane]) - (
                        row[1] * slope[lane] + row[2] * curvature[lane])
                add_product(squares, residual, residual)

    cdef void _draw_variances(self, double* squares, double* scatter) noexcept nogil:
        """σ², and Ψ⁻¹ by Bartlett's decomposition, one column of its root at a time."""
        cdef double column[CURVE * LANES]
        cdef Py_ssize_t i, j, k, lane
        draw_chi_square(column, self.measurements + 1, self.stream)  # the prior adds 1
        for lane in range(LANES):
            self.variance[lane] = (NOISE_SCALE + squares[lane]) / column[lane]
            self.sd[lane] = sqrt(self.variance[lane])

        for i in range(CURVE):
            for lane in range(LANES):
                scatter[i * (CURVE + 1) * LANES + lane] += WISHART_SCALE[i]
        cholesky(scatter, CURVE)
        memset(self.precision, 0, sizeof(self.precision))
        for k in range(CURVE):
            memset(column, 0, sizeof(column))
            draw_chi_square(entry(column, k), WISHART_DF + self.measured - k, self.stream)
            for lane in range(LANES):
                column[k * LANES + lane] = sqrt(column[k * LANES + lane])
            for i in range(k + 1, CURVE):
                draw_normal(entry(column, i), self.stream)
            solve_upper(scatter, column, CURVE)
            for i in range(CURVE):
                for j in range(i + 1):
                    add_product(entry(self.precision, i * CURVE + j), entry(column, i),
                                entry(column, j))

    cdef void choose(self, int patient) noexcept nogil:
        cdef double* effects = self.patients[patient].effects
        cdef int k
        if self.records.visits[patient]:
            return
        memcpy(self.root, self.precision, sizeof(self.root))
        cholesky(self.root, CURVE)
        for k in range(CURVE):
            draw_normal(entry(effects, k), self.stream)
        solve_upper(self.root, effects, CURVE)

    cdef void predict(
        self, int patient, const int* regimen, double time, double* out
    ) noexcept nogil:
        cdef double terms[CURVE]
        cdef Py_ssize_t k, lane
        legendre(time / self.records.latest, terms)
        for lane in range(LANES):
            out[lane] = self.beta[max(self.column_of[regimen[lane]], 0) * LANES + lane]
        for k in range(TIME_TERMS):
            add_scaled(out, entry(self.beta, k), terms[k + 1])
        for k in range(CURVE):
            add_scaled(out, entry(self.patients[patient].effects, k), terms[k])
        add_noise(out, self.sd, self.stream)
        for lane in range(LANES):
            out[lane] = self.records.centre + self.records.spread * out[lane]
