# Small dense linear algebra on LANES problems at once. An entry of a vector or a matrix is LANES
# consecutive doubles, and an n × n matrix is stored by rows, of which the lower triangle is used.

from dosefind.core.numerics.maths cimport LANES, doubles, fmax, sqrt
from dosefind.core.numerics.streams cimport LaneStream, lane_normal


cdef inline double* entry(double* values, Py_ssize_t index) noexcept nogil:
    return values + index * LANES


cdef inline void assign(doubles out, double value) noexcept nogil:
    cdef Py_ssize_t lane
    for lane in range(LANES):
        out[lane] = value


cdef inline void add_scaled(doubles out, const double* a, double factor) noexcept nogil:
    cdef Py_ssize_t lane
    for lane in range(LANES):
        out[lane] += factor * a[lane]


cdef inline void add_product(doubles out, const double* a, const double* b) noexcept nogil:
    cdef Py_ssize_t lane
    for lane in range(LANES):
        out[lane] += a[lane] * b[lane]


cdef inline void subtract_product(doubles out, const double* a, const double* b) noexcept nogil:
    cdef Py_ssize_t lane
    for lane in range(LANES):
        out[lane] -= a[lane] * b[lane]


cdef inline void multiply(doubles out, const double* a) noexcept nogil:
    cdef Py_ssize_t lane
    for lane in range(LANES):
        out[lane] *= a[lane]


cdef inline void draw_normal(doubles out, LaneStream* stream) noexcept nogil:
    cdef float drawn[LANES]
    cdef Py_ssize_t lane
    for lane in range(LANES):
        drawn[lane] = lane_normal(stream, lane)
    for lane in range(LANES):
        out[lane] = drawn[lane]


cdef inline void add_noise(doubles out, const double* sd, LaneStream* stream) noexcept nogil:
    cdef double noise[LANES]
    draw_normal(noise, stream)
    add_product(out, sd, noise)


cdef inline void cholesky(double* matrix, Py_ssize_t n) noexcept nogil:
    """Replace A by L, where LL' = A. The diagonal of L is kept as its reciprocal."""
    cdef Py_ssize_t i, j, k, lane
    cdef double* cell
    for i in range(n):
        for j in range(i + 1):
            cell = entry(matrix, i * n + j)
            for k in range(j):
                subtract_product(cell, entry(matrix, i * n + k), entry(matrix, j * n + k))
            if j < i:
                multiply(cell, entry(matrix, j * n + j))
            else:
                for lane in range(LANES):
                    cell[lane] = 1 / sqrt(fmax(cell[lane], 1e-14))


cdef inline void solve_lower(double* factor, double* x, Py_ssize_t n) noexcept nogil:
    """Replace x by L⁻¹x."""
    cdef Py_ssize_t i, k
    for i in range(n):
        for k in range(i):
            subtract_product(entry(x, i), entry(factor, i * n + k), entry(x, k))
        multiply(entry(x, i), entry(factor, i * n + i))


cdef inline void solve_upper(double* factor, double* x, Py_ssize_t n) noexcept nogil:
    """Replace x by L'⁻¹x. A standard normal x becomes a normal with precision A."""
    cdef Py_ssize_t i, k
    for i in range(n - 1, -1, -1):
        for k in range(i + 1, n):
            subtract_product(entry(x, i), entry(factor, k * n + i), entry(x, k))
        multiply(entry(x, i), entry(factor, i * n + i))
