from dosefind.core.numerics.maths cimport LANES
from dosefind.core.numerics.memory cimport Owner
from dosefind.core.numerics.streams cimport LaneStream
from dosefind.core.tumor.records cimport Records

cdef enum Move:
    REDUCE = 0
    STOP = 1  # for a DLT
    STAY = 2

cdef enum:
    COVARIATES = 6
    COEFFICIENTS = 2 * COVARIATES

cdef struct Interval:
    double x[COVARIATES]
    double offset[2]  # the log exposure to each move
    Move move


cdef class DoseChanges(Owner):
    cdef Records* records
    cdef LaneStream* stream
    cdef Interval* intervals
    cdef double* grid
    cdef int steps, count, most_reductions
    cdef bint any_dlt
    cdef double mean_start
    cdef double mode[COEFFICIENTS]
    cdef double factor[COEFFICIENTS * COEFFICIENTS * LANES]  # of the curvature at the mode
    cdef double position[COEFFICIENTS * LANES]               # standardised by that curvature
    cdef double coefficients[COEFFICIENTS * LANES]
    cdef double weight[LANES]  # log posterior over its normal approximation

    # Take a trial's data, find the posterior's mode and start the chains.
    cdef void load(self, Records* records, LaneStream* stream) noexcept nogil
    # Move each lane to a fresh draw of the coefficients.
    cdef void advance(self) noexcept nogil
    # The move that one lane's patient makes between `since` and the end of a step of the grid.
    cdef Move draw(
        self, Py_ssize_t lane, int patient, int step, double since, double change, int reductions
    ) noexcept nogil

    cdef void _describe(
        self, Interval* out, int patient, int step, double exposure, double change, int reductions
    ) noexcept nogil
    cdef void _add_intervals(self, int patient) noexcept nogil
    cdef double _newton_step(self) noexcept nogil
    cdef void _weigh(self, double* position, double* coefficients, double* weight) noexcept nogil
