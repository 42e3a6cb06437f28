# The safeguards: rules that need no model and make any design fit for patients. They count the
# patients themselves, whatever a design does with dropouts. Like the rules in safety.pxd, each
# returns the doses that it allows and its reason.
#
# A rule against escalating from a dose also bars jumping over that dose from below. On a partial
# order it bars going round that dose too: from it the trial can only stay or go down, and from a
# dose beside it nothing above it can be reached.

from dosefind.core.trial.design cimport (
    DOSE_CLOSED, OVER_LIMIT, RISING_RISK, TOO_FEW_EVALUABLE, UNEVALUABLE, UNTRIED_DOSE, Design,
    Reason,
)
from dosefind.core.trial.dose_space cimport DoseSet, above_any, has, lowest, only, spread
from dosefind.core.trial.record cimport DLT, PENDING, Patient, Record, at_risk, observed_dlts
from dosefind.core.trial.safety cimport Allowed, lowest_doses, no_escalation

cdef struct Safeguards:
    double limit
    bint over_limit
    const int* closing  # [patients at risk] the fewest DLTs that close a dose; NULL: off
    int closing_patients
    DoseSet closed_earlier  # in a real trial that went on treating at a closed dose
    int evaluable  # the most patients that escalation needs; 0: off
    double enough_follow_up  # which makes a pending patient count as one
    bint untried_dose, rising_risk


cdef inline DoseSet on_the_way_up(Record record) noexcept nogil:
    """The tried doses that the trial is not already above."""
    return record.tried & (only(record.current) | ~record.space.at_most[record.current])


cdef inline Allowed not_past(Record record, DoseSet doses, Reason reason) noexcept nogil:
    return Allowed(record.space.all & ~above_any(&record.space, doses), reason)


cdef inline Allowed held_by(Record record, DoseSet doses, Reason reason) noexcept nogil:
    """No escalation from these doses, none of which is below the current one."""
    if has(doses, record.current):
        return Allowed(no_escalation(record), reason)
    return not_past(record, doses, reason)


cdef inline DoseSet evaluated(Record record) noexcept nogil:
    """The doses with a patient who is evaluable, or may yet be."""
    cdef DoseSet doses = record.tried
    cdef int dose
    if record.lost:
        for dose in range(record.doses):
            if not at_risk(record, dose):
                doses &= ~only(dose)
    return doses


cdef inline Allowed nobody_evaluable(Record record) noexcept nogil:
    """No escalation from a dose all of whose patients proved unevaluable. It is always in force."""
    return held_by(record, on_the_way_up(record) & ~evaluated(record), UNEVALUABLE)


cdef inline Allowed within_limit(const Safeguards* rules, Record record) noexcept nogil:
    """No escalation from a dose whose DLTs, over its patients, exceed the limit."""
    cdef DoseSet left = on_the_way_up(record), over = 0
    cdef int dose
    while left:
        dose, left = lowest(left), left & (left - 1)
        if observed_dlts(record, dose) > rules.limit * at_risk(record, dose) + 1e-9:
            over |= only(dose)
    return held_by(record, over, OVER_LIMIT)


cdef inline bint closes(const Safeguards* rules, int treated, int risked, int dlts) noexcept nogil:
    return treated >= rules.closing_patients and dlts >= rules.closing[risked]


cdef inline Allowed still_open(const Safeguards* rules, Record record) noexcept nogil:
    """A dose is closed, with all above it, once its DLT rate is very probably over the limit.

    Pending patients count as free of DLT, so no later outcome can open it again.
    """
    cdef DoseSet closed = rules.closed_earlier
    cdef int dose
    for dose in range(record.highest + 1):
        if closes(rules, record.treated[dose], at_risk(record, dose), observed_dlts(record, dose)):
            closed |= only(dose)
    return Allowed(record.space.all & ~spread(record.space.at_least, closed), DOSE_CLOSED)


cdef inline int evaluable_at(const Safeguards* rules, Record record, int dose) noexcept nogil:
    cdef int i, count = at_risk(record, dose)
    cdef const Patient* patient
    if record.pending[DLT]:
        for i in range(record.first_open, record.size):
            patient = &record.patients[i]
            count -= (patient.dose == dose and patient.status[DLT] == PENDING
                      and patient.follow_up < rules.enough_follow_up * (1 - 1e-9))
    return count


cdef inline Allowed enough_evaluable(
    const Safeguards* rules, Record record, int cohort_size
) noexcept nogil:
    """No escalation from a dose until a cohort's worth of its patients are evaluable."""
    cdef DoseSet left = on_the_way_up(record), short_of = 0
    cdef int dose
    while left:
        dose, left = lowest(left), left & (left - 1)
        if evaluable_at(rules, record, dose) < min(cohort_size, rules.evaluable):
            short_of |= only(dose)
    return held_by(record, short_of, TOO_FEW_EVALUABLE)


cdef inline Allowed none_skipped(Record record) noexcept nogil:
    """No untried dose is skipped on the way up. On a partial order, new ground is broken only by
    one step from the current dose, or at a lowest dose."""
    cdef DoseSet skipped = record.space.at_least[record.current] & ~record.tried
    cdef Allowed allowed = not_past(record, skipped, UNTRIED_DOSE)
    if not record.space.one_order:
        allowed.doses &= lowest_doses(record) | spread(
            record.space.at_most, record.tried | record.space.one_up[record.current])
    return allowed


cdef inline Allowed selectable(Record record) noexcept nogil:
    """No untried dose is selected. Unlike the other rules' doses, these may have gaps."""
    return Allowed(evaluated(record), UNTRIED_DOSE)


cdef inline Allowed none_above_toxic(Design design) noexcept nogil:
    """A dose above one that the design bars for toxicity is barred too."""
    return not_past(design.record, design.too_toxic, RISING_RISK)
