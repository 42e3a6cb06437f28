from cpython.ref cimport PyObject

from dosefind.core.models.frailty.event_time cimport MOST_EVENTS
from dosefind.core.numerics.maths cimport LANES, LOG2_E, fillf, rough_exp2f
from dosefind.core.numerics.memory cimport Owner
from dosefind.core.trial.record cimport MAX_DOSES, Record
from dosefind.core.mcmc.regression cimport copy_lanes
from dosefind.core.numerics.streams cimport LaneStream
from dosefind.core.mcmc.metropolis cimport Lanes

cdef enum:
    LARGEST_SD = 100  # σ is cut here, where every patient's fate is all but certain

cdef class Moves(Owner):
    # The patients' standardised frailties z, and every move that involves them.
    cdef Record record
    cdef LaneStream* stream
    cdef PyObject* events[MOST_EVENTS]  # EventTimes, which the caller keeps alive
    cdef int count, anchor  # how many events, and the one whose loading is 1
    cdef float variance_shape, variance_scale, largest_loading

    # Patients are held in rows sorted by dose, so that a dose's sums stay in registers.
    cdef int patients, doses
    cdef int first_row[MAX_DOSES + 1]
    cdef int* rows  # [patient]
    cdef int* pattern  # [row]: bit k is set after event k
    cdef int patterns  # bit p is set if some row has the pattern p
    cdef float mean_dose, dose_spread  # the patients' mean, and sum of squares about it

    cdef Lanes* z  # [row]
    cdef Lanes* heading  # [row]: the sign of the next step of z
    cdef Lanes* spare  # room for each row and event
    cdef Lanes* sums  # [dose], of z

    cdef void start(self) noexcept nogil
    cdef void read(self) noexcept nogil  # and have the events read the record too
    # Of the first few events, whose `density` must be current.
    cdef void step_scales(self, int events) noexcept nogil
    cdef void step_patients(self) noexcept nogil
    cdef void shift(self) noexcept nogil
    cdef void jump(self) noexcept nogil


cdef inline void expose(
    Moves self, const float* time, const float* scale, Lanes* exposure
) noexcept nogil:
    """Sum time·exp(s·z) by dose."""
    cdef float total[LANES]
    cdef float slope[LANES]
    cdef Py_ssize_t dose, row, lane
    for lane in range(LANES):
        slope[lane] = LOG2_E * scale[lane]
    for dose in range(self.doses):
        fillf(total, 0, LANES)
        for row in range(self.first_row[dose], self.first_row[dose + 1]):
            for lane in range(LANES):
                total[lane] += time[row] * rough_exp2f(slope[lane] * self.z[row][lane])
        copy_lanes(total, exposure[dose])
