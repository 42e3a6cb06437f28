"""Sums of powers in one pass, from which the tables take their means and standard errors."""

from libc.stdint cimport uint64_t

from dosefind.core.numerics.memory cimport address

import numpy as np

cdef extern from "dosefind/core/numerics/maths.h" nogil:
    uint64_t bits64(double x)
    double from_bits64(uint64_t bits)


def power_sums(columns):
    """For values [column, trial], the sums [power, column] of powers 0 to 4, leaving NaN out.

    Each column is added up in order, so every processor gives the same bits.
    """
    columns = np.require(columns, float, ["C", "W"])
    cdef Py_ssize_t count = columns.shape[0], trials = columns.shape[1], column, trial
    sums = np.zeros((count, 5))
    cdef const double* values = <double*>address(columns)
    cdef double* out = <double*>address(sums)
    cdef double x, first, second, third, fourth
    cdef Py_ssize_t present
    with nogil:
        for column in range(count):
            present, first, second, third, fourth = 0, 0, 0, 0, 0
            for trial in range(trials):
                x = values[column * trials + trial]
                present += x == x
                x = without_nan(x)
                first += x
                second += x * x
                third += x * x * x
                fourth += x * x * x * x
            out[0], out[1], out[2], out[3], out[4] = present, first, second, third, fourth
            out += 5
    return sums.T


cdef inline double without_nan(double x) noexcept nogil:
    """By a mask, since a branch on it would be mispredicted."""
    return from_bits64(bits64(x) & -<uint64_t>(x == x))
