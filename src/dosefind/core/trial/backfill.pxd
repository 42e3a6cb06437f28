# Backfill: a patient who arrives while escalation is paused is given a lower dose that is open.
#
# The rules are those of BF-BOIN (Zhao, Yuan, Korn and Freidlin 2024). A dose below the current one
# is open if it has been cleared, has room, has shown a response if that is asked for, and is not
# closed. It is closed, with all above it, while both its own DLT rate and the rate pooled with the
# next dose's exceed the design's boundary for de-escalation. On a partial order there may be
# several next doses on the way to the current one, and all are pooled.

from dosefind.core.trial.dose_space cimport DoseSet, count_of, highest, lowest, only, spread
from dosefind.core.trial.record cimport DLT, Record, at_risk, observed_dlts

cdef enum Pick:
    HIGHEST, LOWEST, AT_RANDOM

cdef struct Backfill:
    int total  # the most backfill patients in a trial; 0: off
    int cap  # the most patients of any role at a dose
    bint needs_response
    bint heeds_model  # no dose above the design's own choice is open
    double closing_rate
    Pick pick


cdef inline DoseSet with_a_place(
    const Backfill* rule, Record record, DoseSet responded
) noexcept nogil:
    """The lower doses that have room and, if it is needed, a response at or below them."""
    cdef DoseSet left = record.space.at_most[record.current] & record.tried & ~only(record.current)
    cdef DoseSet doses = 0
    cdef int dose
    if record.added >= rule.total:
        return 0
    if rule.needs_response:
        left &= spread(record.space.at_least, responded)
    while left:
        dose, left = lowest(left), left & (left - 1)
        doses |= <DoseSet>(record.treated[dose] < rule.cap) << dose
    return doses


cdef inline int completed(Record record, int dose) noexcept nogil:
    return observed_dlts(record, dose) + record.no[DLT][dose]


cdef inline DoseSet cleared(Record record) noexcept nogil:
    """The doses at which someone has completed the DLT window."""
    cdef DoseSet doses = 0
    cdef int dose
    for dose in range(record.highest + 1):
        if completed(record, dose):
            doses |= only(dose)
    return doses


cdef inline DoseSet closed_to_backfill(
    const Backfill* rule, Record record, double limit
) noexcept nogil:
    """A dose is closed too while its DLTs, over all its patients, exceed `limit`."""
    cdef DoseSet below = record.space.at_most[record.current]
    cdef DoseSet left = below & ~only(record.current), closed = 0, following
    cdef int dose, dlts, patients, pooled_dlts, pooled
    while left:
        dose, left = lowest(left), left & (left - 1)
        dlts, patients = observed_dlts(record, dose), completed(record, dose)
        pooled_dlts, pooled, following = dlts, patients, record.space.one_up[dose] & below
        while following:
            pooled_dlts += observed_dlts(record, lowest(following))
            pooled += completed(record, lowest(following))
            following &= following - 1
        if dlts > limit * at_risk(record, dose) + 1e-9 or (
            dlts > rule.closing_rate * patients and pooled_dlts > rule.closing_rate * pooled
        ):
            closed |= record.space.at_least[dose]
    return closed


cdef inline int pick(const Backfill* rule, DoseSet doses, double chance) noexcept nogil:
    cdef int _
    if rule.pick == HIGHEST:
        return highest(doses)
    if rule.pick == AT_RANDOM:
        for _ in range(<int>(chance * count_of(doses))):
            doses &= doses - 1
    return lowest(doses)
