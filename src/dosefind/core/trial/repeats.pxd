# Simulated trials keep reaching the same counts. Where a decision depends on nothing else, it is
# made once and then looked up. A trial's results are the same whether or not it finds any here.

from libc.stdint cimport uint8_t, uint64_t
from libc.string cimport memcmp

from dosefind.core.numerics.memory cimport Owner
from dosefind.core.trial.protocol cimport Decision, Protocol
from dosefind.core.trial.record cimport DLT, Record
from dosefind.core.trial.start_up cimport NO_START_UP

cdef enum:
    SLOT_BITS = 14  # more would not stay in the processor's cache
    SLOTS = 1 << SLOT_BITS
    MOST_DECISIONS = 256  # different ones, so that a byte can name them
    CURRENT_BITS = 6  # of a key, for the current dose

cdef struct Repeats:
    uint64_t keys[SLOTS]  # 0: the slot is empty
    uint8_t answers[SLOTS]  # places in `decisions`
    Decision decisions[MOST_DECISIONS]
    int count


cdef inline Repeats* new_repeats(Protocol protocol, Owner owner) except? NULL:
    """An empty table, or NULL if the design or a rule reads more than the counts."""
    if (
        not protocol.design.decides_from_counts()
        # Under these four, it matters in which order or when the outcomes came.
        or not protocol.rules.awaited >> DLT & 1
        or protocol.rules.start_up.kind != NO_START_UP
        or protocol.rules.no_escalation_after_dlt
        or protocol.rules.follow_up.patients
        or protocol.rules.reserved  # the later stages read the design's fit
    ):
        return NULL
    return <Repeats*>owner.allocate(1, sizeof(Repeats))


cdef inline uint64_t key_of(Record record) noexcept nogil:
    """The counts and the current dose, with nothing lost. Each count is that many zeros and a one.

    It is 0 if they do not fit, or if an outcome is pending or missing.
    """
    cdef uint64_t key = record.current + 1
    cdef int dose, place = CURRENT_BITS - 1
    if record.pending[DLT] or record.lost or record.size + 2 * record.doses + CURRENT_BITS >= 64:
        return 0
    for dose in range(record.doses):
        place += record.yes[DLT][dose] + 1
        key |= <uint64_t>1 << place
        place += record.no[DLT][dose] + 1
        key |= <uint64_t>1 << place
    return key


cdef inline Py_ssize_t slot_of(uint64_t key) noexcept nogil:
    """By Fibonacci hashing."""
    return key * 0x9e3779b97f4a7c15ULL >> (64 - SLOT_BITS)


cdef inline bint recall(const Repeats* repeats, uint64_t key, Decision* decision) noexcept nogil:
    if repeats.keys[slot_of(key)] != key:
        return False
    decision[0] = repeats.decisions[repeats.answers[slot_of(key)]]
    return True


cdef inline void remember(Repeats* repeats, uint64_t key, const Decision* decision) noexcept nogil:
    """In place of whatever the slot held."""
    cdef int place = 0
    while place < repeats.count and not are_alike(&repeats.decisions[place], decision):
        place += 1
    if place < MOST_DECISIONS:
        repeats.decisions[place], repeats.count = decision[0], max(repeats.count, place + 1)
        repeats.keys[slot_of(key)], repeats.answers[slot_of(key)] = key, place


cdef inline bint are_alike(const Decision* one, const Decision* other) noexcept nogil:
    """Padding that differs only costs a place."""
    return one.dose == other.dose and memcmp(one, other, sizeof(Decision)) == 0
