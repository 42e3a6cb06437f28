from dosefind.core.designs.elimination cimport Elimination
from dosefind.core.trial.design cimport Choice, Design
from dosefind.core.trial.dose_space cimport DoseSet
from dosefind.core.trial.record cimport Patient

cdef enum Move:
    DOWN, STAY, UP

cdef struct Step:  # a move, and the dose that it is made from
    int dose
    Move move

cdef class Interval(Design):
    cdef double target
    cdef double escalate, de_escalate  # the observed rates that call for a move
    cdef int* up  # [patients] the most DLTs that escalate
    cdef int* down  # [patients] the fewest that de-escalate
    cdef double highest_selected  # the largest estimate that a selected dose may have
    cdef Elimination elimination
    cdef int conflict  # the backfilled dose that the last choice was pooled from, or NO_DOSE

    # The current dose's own `move`, unless a backfilled dose below it is in conflict with that.
    cdef Step with_backfill(self, Move move) noexcept nogil
    # The dose that the step leads to, or the highest allowed and admissible one below it.
    cdef Choice take(self, Step step, DoseSet allowed) noexcept nogil


cdef inline Move move_for(Interval design, int patients, int dlts) noexcept nogil:
    if dlts <= design.up[patients]:
        return UP
    return DOWN if dlts >= design.down[patients] else STAY


cdef inline double share_followed(const Patient* patient, double window) noexcept nogil:
    return patient.follow_up / window if patient.follow_up < window else 1
