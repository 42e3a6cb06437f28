# build: vectorised
"""An event's probability, averaged over a normal frailty.

    F(x, s) = E[1 − exp(−exp(x + s·z))] = P(G − s·z < x)

where z is standard normal and G is the logarithm of a unit exponential. G − s·z has mean −γ
(Euler's constant) and variance r² = π²/6 + s². Standardised, it is t·G′ + √(1 − t²)·z, where
t = sd(G)/r. So one small table over u = (x + γ)/r and t serves every s, to within 0.0015.
"""

from libc.string cimport memcpy

from dosefind.core.numerics.maths cimport HALF, ONE, clampf, exp, sqrt, sqrtf
from dosefind.core.numerics.memory cimport address

import numpy as np

cdef enum:
    PER_UNIT = 16  # columns in one unit of u
    ZERO_COLUMN = 8 * PER_UNIT
    COLUMNS = 16 * PER_UNIT
    ROWS = 128  # steps of t
    BATCH = 256
    REACH = 5 * PER_UNIT  # of the normal kernel

cdef double EULER = 0.5772156649015329
cdef double G_SD = 1.282549830161864  # π/√6
cdef float table[(ROWS + 1) * COLUMNS]


cdef void tabulate(int row) noexcept nogil:
    """Smooth the distribution function of t·G′ with the normal kernel.

    The floors on t, the kernel's width and its exponent keep the end rows finite. Below t = 0.05
    the function is a step between columns, so the column at the step takes its midpoint.
    """
    cdef double t = max(row / <double>ROWS, 1e-9), weight, total = 0, u
    cdef double width = max(sqrt(1 - t * t), 1e-3) * <int>PER_UNIT
    cdef float sharp[COLUMNS + 2 * REACH]
    cdef float* smooth = table + row * COLUMNS
    cdef Py_ssize_t i, j
    for i in range(COLUMNS + 2 * REACH):
        u = (i - <int>(REACH + ZERO_COLUMN)) / <double>PER_UNIT
        sharp[i] = 0.5 if u == 0 and t < 0.05 else 1 - exp(-exp(u * G_SD / t - EULER))
    for j in range(2 * REACH + 1):
        weight = exp(max(-0.5 * ((j - <int>REACH) / width) * ((j - <int>REACH) / width), -30))
        total += weight
        for i in range(COLUMNS):
            smooth[i] += <float>weight * sharp[i + j]
    for i in range(COLUMNS):
        smooth[i] = min(smooth[i] / total, 1)


for _row in range(ROWS + 1):
    tabulate(_row)


cdef void marginal_probability(floats x, const float* s, Py_ssize_t count) noexcept nogil:
    """The nearest row, and a straight line between its columns."""
    cdef float euler = EULER, variance = G_SD * G_SD, rows = G_SD * <int>ROWS, shrink, column
    cdef int cell[BATCH]
    cdef float ends[2 * BATCH]
    cdef Py_ssize_t size, i
    while count > 0:
        size = min(count, BATCH)
        for i in range(size):
            shrink = ONE / sqrtf(variance + s[i] * s[i])
            column = clampf((x[i] + euler) * shrink * <float>PER_UNIT, <float>(ZERO_COLUMN - 2))
            column += <float>ZERO_COLUMN
            cell[i] = <int>clampf(rows * shrink + HALF, <float>ROWS) * <int>COLUMNS + <int>column
            x[i] = column - <float><int>column
        for i in range(size):  # `volatile` keeps this from becoming a gather, which is slower
            memcpy(ends + 2 * i, table + (<volatile int*>cell)[i], 2 * sizeof(float))
        for i in range(size):
            x[i] = ends[2 * i] + x[i] * (ends[2 * i + 1] - ends[2 * i])
        x, s, count = x + size, s + size, count - size


def marginal(x, s):
    """F(x, s) for arrays."""
    x, s = (np.array(values, np.float32, order="C") for values in np.broadcast_arrays(x, s))
    marginal_probability(<float*>address(x), <float*>address(s), x.size)
    return x
