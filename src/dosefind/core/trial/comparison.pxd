from libc.stdint cimport uint64_t

from dosefind.core.numerics.memory cimport Owner
from dosefind.core.trial.dose_space cimport MAX_DOSES, DoseSet
from dosefind.core.trial.final_choice cimport FinalChoice
from dosefind.core.trial.protocol cimport Decision, Protocol
from dosefind.core.trial.record cimport Record

cdef enum:
    LONGEST_BLOCK = 640  # 64 arms, ten times each

cdef class Comparison(Owner):
    cdef Protocol escalation
    cdef Record record  # every patient again, with the outcomes that this stage reads
    cdef FinalChoice choice
    cdef int most_arms, arm_size, per_block
    cdef bint counts_earlier
    # By the number of patients, the fewest DLTs, reductions and non-responses that close an arm.
    cdef const int* closing_dlts
    cdef const int* closing_reductions
    cdef const int* closing_failures
    cdef const double* responded  # [patient], in place of the record's responses; or NULL

    cdef int selected  # by the escalation
    cdef DoseSet arms, too_toxic, futile
    cdef DoseSet paused  # the futile arms that their pending responses may yet save
    # The randomisation list, as far as the record's patients have used it.
    cdef int walked, block_number
    cdef int used_until[MAX_DOSES]  # no entry for the dose is left before this place
    cdef int block[LONGEST_BLOCK]
    cdef int randomised[MAX_DOSES]

    # Take the arms from the escalation's final decision. False if there is nothing to compare.
    cdef bint take_arms(self, const Decision* ended) noexcept nogil
    # Randomise a patient, wait, or make the final choice; with `final`, make it now.
    cdef void decide(self, uint64_t key, bint final, Decision* decision) noexcept nogil
    cdef int places(self, int dose) noexcept nogil
    # Whether the final choice counts this patient.
    cdef bint counts(self, int i) noexcept nogil
    # The final choice on today's data, which leaves its figures in `choice`.
    cdef int weigh(self) noexcept nogil
