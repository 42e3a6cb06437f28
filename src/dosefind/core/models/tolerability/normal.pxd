# Normal distributions of a few dimensions, and draws from a distribution that is nearly normal.

from dosefind.core.numerics.maths cimport HALF, LANES, ONE, floats, fmax, logf, sqrt
from dosefind.core.numerics.streams cimport LaneStream, lane_uniform

cdef enum:
    MOST_DIMENSIONS = 5

cdef struct Matrix:
    double at[MOST_DIMENSIONS][MOST_DIMENSIONS]

cdef struct Normal:
    int size
    double mean[MOST_DIMENSIONS]
    Matrix covariance


cdef inline Matrix square_root(const Matrix* matrix, int size) noexcept nogil:
    """The lower triangle L, where LL' is the matrix."""
    cdef Matrix root = matrix[0]
    cdef int i, j, k
    for i in range(size):
        for j in range(i + 1):
            for k in range(j):
                root.at[i][j] -= root.at[i][k] * root.at[j][k]
            if j < i:
                root.at[i][j] /= root.at[j][j]
                root.at[j][i] = 0
            else:
                root.at[i][i] = sqrt(fmax(root.at[i][i], 1e-12))
    return root


cdef inline Matrix inverse(const Matrix* matrix, int size) noexcept nogil:
    """Of a positive definite matrix, by Gauss-Jordan elimination in place."""
    cdef Matrix found = matrix[0]
    cdef double factor
    cdef int i, j, k
    for k in range(size):
        factor, found.at[k][k] = 1 / found.at[k][k], 1
        for j in range(size):
            found.at[k][j] *= factor
        for i in range(size):
            if i != k:
                factor, found.at[i][k] = found.at[i][k], 0
                for j in range(size):
                    found.at[i][j] -= factor * found.at[k][j]
    return found


cdef inline void fill_uniform(LaneStream* stream, floats out, int count) noexcept nogil:
    cdef LaneStream local = stream[0]
    cdef Py_ssize_t row, lane
    for row in range(count // LANES):
        for lane in range(LANES):
            out[row * LANES + lane] = lane_uniform(&local, lane)
    stream[0] = local


cdef inline void draw_bell(
    LaneStream* stream, float skewness, floats z, floats spread, int count
) noexcept nogil:
    """Draw z with mean 0, sd 1.05 and about this skewness, and divide `spread` by its density.

    The quantile function is a·[(1 + c)·log u − (1 − c)·log(1 − u) + 2c] + b·(u − ½). It follows
    the normal's closely out to 2.5 sd. Beyond that its tails are exponential, and so heavier than
    those of a posterior with a normal prior.
    """
    cdef float a = 0.45, b = 0.8, c = skewness / <float>-1.8, u, v
    cdef float left = a * (ONE + c), right = a * (ONE - c)
    cdef Py_ssize_t i
    fill_uniform(stream, z, count)
    for i in range(count):
        u, v = z[i], ONE - z[i]
        spread[i] *= (left * v + right * u) / (u * v) + b
    if skewness == 0:
        for i in range(count):
            z[i] = a * logf(z[i] / (ONE - z[i])) + b * (z[i] - HALF)
    else:
        for i in range(count):
            u = z[i]
            z[i] = left * logf(u) - right * logf(ONE - u) + b * (u - HALF) + (left - right)
