# Simulated trials often reach the same counts, and a fit depends on nothing else. So the figures of
# recent fits are kept, and a repeated one is copied, to the same bits.

from libc.stdint cimport uint32_t

from dosefind.core.numerics.memory cimport Owner

cdef enum:
    SLOT_BITS = 18
    MOST_KEPT_VALUES = 1 << 21  # 16 MB

cdef struct Kept:
    bint has_chances, has_means
    int* counts  # with a DLT at each dose, and then without
    double* values

cdef struct Memory:
    int doses, width, size, added  # `width` values for each of `size` fits
    int* slots  # by a hash of the counts: the place of a fit, plus 1
    Kept* fits
    int* counts
    double* values


cdef inline Memory new_memory(Owner owner, int doses, int width) except *:
    cdef int size = MOST_KEPT_VALUES // width
    return Memory(
        doses, width, size, 0, owner.new_ints(1 << SLOT_BITS),
        <Kept*>owner.allocate(size, sizeof(Kept)), owner.new_ints(2 * doses * size),
        owner.new_doubles(width * size))


cdef inline bint has_counts(
    const Kept* fit, int doses, const int* yes, const int* no
) noexcept nogil:
    cdef int dose
    for dose in range(doses):
        if fit.counts[dose] != yes[dose] or fit.counts[doses + dose] != no[dose]:
            return False
    return True


cdef inline Kept* recall(Memory* memory, const int* yes, const int* no) noexcept nogil:
    """The fit with these counts, or else an empty one for them in place of the oldest."""
    cdef uint32_t mixed = 0
    cdef int dose, doses = memory.doses, place = memory.added
    for dose in range(doses):
        mixed = (mixed ^ mixed >> 15 ^ <uint32_t>(yes[dose] << 14 | no[dose])) * 2654435761U
    cdef int* slot = &memory.slots[mixed >> (32 - SLOT_BITS)]
    if slot[0] and has_counts(&memory.fits[slot[0] - 1], doses, yes, no):
        return &memory.fits[slot[0] - 1]
    slot[0], memory.added = place + 1, (place + 1) % memory.size
    memory.fits[place] = Kept(
        False, False, memory.counts + 2 * doses * place, memory.values + memory.width * place)
    for dose in range(doses):
        memory.fits[place].counts[dose] = yes[dose]
        memory.fits[place].counts[doses + dose] = no[dose]
    return &memory.fits[place]
