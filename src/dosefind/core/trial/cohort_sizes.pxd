# How many patients a new cohort has: tables by its dose and by the DLTs seen so far.

from dosefind.core.trial.dose_space cimport MAX_DOSES

cdef enum:
    MOST_ROWS = 16  # of a table by DLTs

cdef struct CohortSizes:
    int rows
    int dlts_from[MOST_ROWS]
    int size[MOST_ROWS][MAX_DOSES]


cdef inline int row_for(const int* starts, int rows, int key) noexcept nogil:
    """The last row of a table that starts at or before `key`."""
    while rows > 1 and starts[rows - 1] > key:
        rows -= 1
    return rows - 1


cdef inline int size_at(const CohortSizes* sizes, int dose, int dlts) noexcept nogil:
    return sizes.size[row_for(sizes.dlts_from, sizes.rows, dlts)][dose]
