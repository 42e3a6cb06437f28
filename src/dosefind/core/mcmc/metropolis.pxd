from dosefind.core.numerics.maths cimport LANES, floats, pickf
from dosefind.core.numerics.memory cimport Owner
from dosefind.core.numerics.streams cimport LaneStream

cdef enum:
    MOST_PARAMETERS = 6

ctypedef float Lanes[LANES]  # a number for each chain

cdef class Walker(Owner):
    # Walker(size). A step is: `propose`, work out the log density of `proposal`, `accept`.
    # The caller sets `density` before the first step, and again whenever the target has changed.
    cdef int size
    cdef Lanes* value  # [parameter], with zeros beyond `size`
    cdef Lanes* proposal
    cdef float* density  # the log density of `value`
    cdef int* accepted  # by the last `accept`
    cdef Lanes* heading  # [direction]: ±1
    cdef int direction  # of this step

    cdef double covariance[MOST_PARAMETERS][MOST_PARAMETERS]
    cdef float factor[MOST_PARAMETERS][MOST_PARAMETERS]  # its Cholesky factor, times the step size
    cdef double reach  # below 1 where the target is narrower than the pooled draws
    cdef float origin[MOST_PARAMETERS]
    cdef Lanes* sums
    cdef Lanes* products  # [parameter, parameter]
    cdef int* moves
    cdef int noted, steps

    # Put every chain at `centre`, and forget all that was learnt but these rough spreads.
    cdef void start(self, const double* centre, const double* spread) noexcept nogil
    cdef void propose(self, LaneStream* stream) noexcept nogil
    # A proposal whose density is IMPOSSIBLE or NaN is refused.
    cdef void accept(self, LaneStream* stream, const float* density) noexcept nogil
    # Pool the current values, for the next `learn`.
    cdef void note(self) noexcept nogil
    # Fit the steps to the values noted since the last call. Call it between stages, never while
    # draws are being kept.
    cdef void learn(self) noexcept nogil


cdef inline Lanes* new_lanes(Owner owner, Py_ssize_t rows) except NULL:
    """Unlike an array inside an object, these start on a cache line."""
    return <Lanes*>owner.new_floats(rows * LANES)


cdef inline void keep_accepted(
    const int* accepted, const float* proposed, floats current, Py_ssize_t rows
) noexcept nogil:
    """Copy the accepted lanes of an array [rows, LANES]."""
    cdef Py_ssize_t row, lane
    cdef float new, old
    for row in range(rows):
        for lane in range(LANES):
            new, old = proposed[row * LANES + lane], current[row * LANES + lane]
            current[row * LANES + lane] = pickf(-accepted[lane], new, old)


cdef inline void turn_refused(const int* accepted, floats heading) noexcept nogil:
    cdef Py_ssize_t lane
    for lane in range(LANES):
        heading[lane] = pickf(-accepted[lane], heading[lane], -heading[lane])
