from dosefind.core.numerics.maths cimport floats
from dosefind.core.numerics.memory cimport Owner
from dosefind.core.trial.record cimport MAX_DOSES

cdef enum:
    TAPS = 4  # of cubic interpolation

cdef struct Shift:  # takes a row's α to η at one dose
    int columns
    float taps[TAPS]

cdef class Grid(Owner):
    # Nodes are [row, column]: a row for each β, and equally spaced α along it.
    cdef int doses, rows, columns, nodes
    cdef bint truncates  # the prior goes on below the first column
    cdef double lowest, step  # of α
    cdef double* beta
    cdef float* log_prior  # with the quadrature weights
    # Tables [dose, node] of the probability expit(η), its complement and their logarithms.
    cdef float* yes
    cdef float* no
    cdef float* log_yes
    cdef float* log_no
    cdef Shift* shifts  # [dose, row]

    # Integrating against these gives a probability. The table [dose, node] is for expit(η) ≤ limit.
    cdef float* table_below(self, double limit) except NULL
    # The matrix [point, point] is for two regressions, and (1 − expit(η1))·(1 − expit(η2)) > limit.
    # A margin's point k is at η = lowest + (k − 1)·step, and `points` reach past the limit.
    cdef int points(self, double limit) noexcept
    cdef float* matrix_above(self, double limit) except NULL

cdef class GridPosterior(Owner):
    # The posterior of one regression. Its weights are held only for the blocks of LANES nodes
    # that matter, `size` in all, in layers of which `condition` fills the first.
    cdef Grid grid
    cdef int yes[MAX_DOSES]
    cdef int no[MAX_DOSES]
    cdef float* log_weight
    cdef int* starts  # each block's first node
    cdef int* rows  # and its row
    cdef int blocks, size, points
    cdef float* layers
    cdef float* spread  # work space

    cdef void reset(self) noexcept nogil
    # Drop the nodes whose log weight is `depth` below the top. False if the grid cuts off mass.
    cdef bint condition(self, const int* yes, const int* no, double depth) noexcept nogil
    cdef float* layer(self, int index) noexcept nogil
    cdef float integrate(self, const float* weights, const float* table, int dose) noexcept nogil
    cdef void multiply(
        self, const float* weights, const float* table, int dose, float* out) noexcept nogil
    # The weights' margin of η at a dose, on `points` points.
    cdef void margin(self, const float* weights, int dose, float* out) noexcept nogil


# The rows and columns that resolve any posterior from this many patients.
cdef (int, int) grid_shape(int doses, double patients, bint uniform_prior) noexcept


cdef inline void add(floats total, const float* values, float times, int count) noexcept nogil:
    cdef Py_ssize_t i
    for i in range(count):
        total[i] += times * values[i]
