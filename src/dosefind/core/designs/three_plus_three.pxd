from dosefind.core.trial.dose_space cimport MAX_DOSES

cdef struct Counts:  # of the patients whose DLT outcome is known
    int dlts[MAX_DOSES]
    int patients[MAX_DOSES]

cdef struct Step:
    int dose  # to give next or, once `complete`, the MTD; NO_DOSE if the lowest is too toxic
    bint complete
    int tolerated  # how many doses lie below the lowest that is too toxic

cdef Step next_step(const Counts* counts, int doses, int current, bint de_escalate) noexcept nogil
