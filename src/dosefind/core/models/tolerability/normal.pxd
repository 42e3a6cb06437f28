# Normal distributions of a few dimensions.

from dosefind.core.numerics.maths cimport fmax, sqrt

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
