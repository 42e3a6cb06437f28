# A trial's doses, and which of them are known to be higher than which.
#
# With one drug the doses are in one order. With two, or with levels such as 2a and 2b, some pairs
# cannot be compared. Either way a higher dose has a higher number, counted from 0.

from libc.stdint cimport uint64_t

cdef extern from * nogil:
    int leading_zeros "__builtin_clzll" (uint64_t)
    int trailing_zeros "__builtin_ctzll" (uint64_t)
    int count_of "__builtin_popcountll" (uint64_t)

ctypedef uint64_t DoseSet  # a bit for each dose

cdef enum:
    MAX_DOSES = 64
    NO_DOSE = -1

cdef struct DoseSpace:
    DoseSet all
    bint one_order
    DoseSet at_least[MAX_DOSES]  # the dose and all that are higher
    DoseSet at_most[MAX_DOSES]
    DoseSet one_up[MAX_DOSES]  # the higher doses with none in between
    DoseSet one_down[MAX_DOSES]


cdef inline DoseSet only(int dose) noexcept nogil:
    return <DoseSet>1 << dose


cdef inline bint has(DoseSet doses, int dose) noexcept nogil:
    return doses >> dose & 1


cdef inline DoseSet numbered_to(int dose) noexcept nogil:
    """The doses from the first to this one, and none for NO_DOSE."""
    return (<DoseSet>2 << dose) - 1 if dose != NO_DOSE else 0


cdef inline int highest(DoseSet doses) noexcept nogil:
    return MAX_DOSES - 1 - leading_zeros(doses) if doses else NO_DOSE


cdef inline int lowest(DoseSet doses) noexcept nogil:
    return trailing_zeros(doses) if doses else NO_DOSE


cdef inline DoseSet above(const DoseSpace* space, int dose) noexcept nogil:
    return space.at_least[dose] & ~only(dose)


cdef inline DoseSet spread(const DoseSet* table, DoseSet doses) noexcept nogil:
    """The union of a table's sets over these doses, as in `spread(space.at_least, toxic)`."""
    cdef DoseSet found = 0
    while doses:
        found |= table[lowest(doses)]
        doses &= doses - 1
    return found


cdef inline DoseSet above_any(const DoseSpace* space, DoseSet doses) noexcept nogil:
    return spread(space.at_least, spread(space.one_up, doses))


cdef inline void order_doses(DoseSpace* space, int doses, const DoseSet* at_least) noexcept nogil:
    """Fill in the space from each dose's `at_least`, or for NULL put the doses in one order."""
    cdef int dose, other
    cdef DoseSet between
    space.all, space.one_order = numbered_to(doses - 1), True
    for dose in range(doses):
        space.at_least[dose] = space.all & ~numbered_to(dose - 1)
        if at_least != NULL and at_least[dose] != space.at_least[dose]:
            space.at_least[dose], space.one_order = at_least[dose], False
        space.at_most[dose] = space.one_down[dose] = 0
    for dose in range(doses):
        between = 0
        for other in range(dose, doses):
            if has(space.at_least[dose], other):
                space.at_most[other] |= only(dose)
            if has(above(space, dose) & ~between, other):
                space.one_down[other] |= only(dose)
                between |= above(space, other)
        space.one_up[dose] = above(space, dose) & ~between
