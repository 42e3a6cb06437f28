from cpython.ref cimport PyObject

from dosefind.core.models.frailty.event_time cimport MOST_EVENTS
from dosefind.core.numerics.maths cimport LANES, LOG2_E, floats, rough_exp2f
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

    # The part of Z² that no line in Z accounts for, over the patients: Z² − intercept − slope·Z.
    cdef float curve[MAX_DOSES]
    cdef float curve_intercept, curve_slope, curve_spread

    cdef Lanes* z  # [row]
    cdef Lanes* heading  # [row]: the sign of the next step of z
    cdef Lanes* sums  # [dose], of z
    cdef Lanes* spare  # [row]

    # Each patient's exposure, time·exp(s·z), is carried from one step of z to the next, as working
    # it out again is the dearest part of that step. Since it was carried, a shift may have
    # multiplied it as it did the dose's sum, and a step of the scale may have replaced it.
    cdef Lanes* carried  # [row, MOST_EVENTS]
    cdef Lanes* carried_sums  # [dose, MOST_EVENTS]
    cdef Lanes* renewed  # [row, MOST_EVENTS]
    cdef int is_renewed[MOST_EVENTS][LANES]  # masks

    cdef void start(self) noexcept nogil
    cdef void read(self) noexcept nogil  # and have the events read the record too
    # Of response and one other event, whose `density` must be current. Only steps of β and λ may
    # come between this and `step_patients`.
    cdef void step_scales(self, int other) noexcept nogil
    cdef void step_patients(self) noexcept nogil
    cdef void shift(self) noexcept nogil
    cdef void bend(self) noexcept nogil
    cdef float turn_signs(self) noexcept nogil  # returns the mean chance of acceptance


cdef inline void expose(
    Moves self, Py_ssize_t dose, const float* time, const float* scale, floats each, floats total
) noexcept nogil:
    """time·exp(s·z) at a dose, for `each` patient and in `total`. The first is one event's part of
    an array [row, MOST_EVENTS, LANES]."""
    cdef Lanes running, slope
    cdef float exposure
    cdef Py_ssize_t row, lane
    for lane in range(LANES):
        running[lane], slope[lane] = 0, LOG2_E * scale[lane]
    for row in range(self.first_row[dose], self.first_row[dose + 1]):
        for lane in range(LANES):
            exposure = time[row] * rough_exp2f(slope[lane] * self.z[row][lane])
            each[row * (MOST_EVENTS * LANES) + lane] = exposure
            running[lane] += exposure
    copy_lanes(running, total)
