# The safety rules that a study can ask for one by one. The standard set is in safeguards.pxd.
#
# Each returns the doses that it allows, which hold every dose below one of them, and its reason.
# None changes the record or the design. On a partial order, a move to a dose that cannot be
# compared with the current one may raise the risk, so it counts as an escalation.

from dosefind.core.trial.cohort_sizes cimport MOST_ROWS, row_for
from dosefind.core.trial.design cimport (
    AFTER_DLT, INCREMENT, MIN_FOLLOW_UP, NO_SKIPPING, OVERDOSE_CONTROL, Design, Reason, beta_below,
)
from dosefind.core.trial.dose_space cimport MAX_DOSES, NO_DOSE, DoseSet, lowest, spread
from dosefind.core.trial.record cimport (
    DLT, ESCALATION_ROLE, MISSING, NEVER, PENDING, YES, Patient, Record, at_risk, observed_dlts,
)

cdef struct Allowed:
    DoseSet doses
    Reason reason

cdef struct LargestStep:
    bint on, from_last  # or else from any dose tried
    DoseSet reach[MAX_DOSES]
    bint one_drug  # rises at a time
    DoseSet one_drug_reach[MAX_DOSES]  # from the current dose

cdef struct Increments:
    int rows  # 0: off
    int dlts_from[MOST_ROWS]
    DoseSet reach[MOST_ROWS][MAX_DOSES]  # from the current dose

cdef struct ToxicityStop:
    bint on
    double probability
    double rate  # 0: the limit
    int patients

cdef struct FollowUp:
    double time
    int patients  # 0: off
    bint waits  # or else repeats the dose


cdef inline int total_dlts(Record record) noexcept nogil:
    cdef int dose, total = 0
    for dose in range(record.doses):
        total += observed_dlts(record, dose)
    return total


cdef inline DoseSet no_escalation(Record record) noexcept nogil:
    return record.space.at_most[record.current]


cdef inline DoseSet lowest_doses(Record record) noexcept nogil:
    """Those with no dose below them."""
    return record.space.all & ~spread(record.space.one_up, record.space.all)


cdef inline bint must_start_again(Record record, DoseSet left) noexcept nogil:
    """Whether toxicity has left another lowest dose, but none at or below the current one. The
    rules on moves then give way, and allow the lowest doses and no more."""
    if record.space.one_order or left & no_escalation(record):
        return False
    return left & lowest_doses(record) != 0


cdef inline Allowed largest_step(const LargestStep* rule, Record record) noexcept nogil:
    if rule.from_last:
        return Allowed(rule.reach[record.current], NO_SKIPPING)
    if record.space.one_order:
        return Allowed(rule.reach[record.highest], NO_SKIPPING)
    return Allowed(spread(rule.reach, record.tried), NO_SKIPPING)


cdef inline Allowed one_drug_at_a_time(const LargestStep* rule, Record record) noexcept nogil:
    return Allowed(rule.one_drug_reach[record.current], NO_SKIPPING)


cdef inline Allowed largest_increment(const Increments* rule, Record record) noexcept nogil:
    cdef int row = row_for(rule.dlts_from, rule.rows, total_dlts(record))
    return Allowed(rule.reach[row][record.current], INCREMENT)


cdef inline Allowed after_dlt(Record record, int at_least) noexcept nogil:
    """No escalation if the last cohort, or any of the last `at_least` patients, had a DLT."""
    cdef int i = record.size, wanted = 0 if record.cohort.stated else at_least
    cdef bint had_dlt = False, in_cohort
    while i > record.cohort.first or (i and wanted > 0):
        i -= 1
        in_cohort = record.patients[i].role == ESCALATION_ROLE
        wanted -= in_cohort
        had_dlt |= in_cohort & (record.patients[i].status[DLT] == YES)
    return Allowed(no_escalation(record) if had_dlt else record.space.all, AFTER_DLT)


cdef inline double chance_too_toxic(Design design, int dose, double rate) noexcept nogil:
    """P(DLT probability > rate), where a rate of 0 stands for the limit.

    A DLT that the model has left out still counts here, through the dose's own patients.
    """
    cdef double safe = design.chance_below(dose, rate) if rate else design.p_safe[dose]
    cdef int dlts = observed_dlts(design.record, dose)
    if design.record.uncounted_dlts[dose] > 0:
        safe = min(safe, beta_below(
            dlts, at_risk(design.record, dose) - dlts, rate if rate else design.limit[DLT]))
    return 1 - safe


cdef inline Allowed overdose_control(double cutoff, Design design) noexcept nogil:
    cdef DoseSet doses = design.record.space.all
    cdef int dose
    for dose in range(design.doses):
        if chance_too_toxic(design, dose, 0) > cutoff:
            doses &= ~design.record.space.at_least[dose]
    return Allowed(doses, OVERDOSE_CONTROL)


cdef inline Allowed tolerated_by(Design design, int its_choice) noexcept nogil:
    """A titration gives no dose that the design bars for toxicity, unless it would give it too."""
    cdef DoseSet doses = design.record.space.all & ~spread(
        design.record.space.at_least, design.too_toxic)
    if its_choice != NO_DOSE:
        doses |= design.record.space.at_most[its_choice]
    return Allowed(doses, OVERDOSE_CONTROL)


cdef inline bint is_too_toxic(const ToxicityStop* rule, Design design, int dose) noexcept nogil:
    return (design.record.treated[dose] >= rule.patients
            and chance_too_toxic(design, dose, rule.rate) > rule.probability)


cdef inline Allowed clear_of_toxic_lowest(const ToxicityStop* rule, Design design) noexcept nogil:
    """Of several lowest doses, one that is too toxic is barred with all above it."""
    cdef DoseSet left = lowest_doses(design.record), doses = design.record.space.all
    cdef int dose
    while left:
        dose, left = lowest(left), left & (left - 1)
        if is_too_toxic(rule, design, dose):
            doses &= ~design.record.space.at_least[dose]
    return Allowed(doses, OVERDOSE_CONTROL)


cdef inline bint lowest_is_too_toxic(const ToxicityStop* rule, Design design) noexcept nogil:
    """Of several lowest doses, all must be."""
    if not rule.on:
        return False
    if design.record.space.one_order:
        return is_too_toxic(rule, design, 0)
    return not clear_of_toxic_lowest(rule, design).doses


cdef inline double follow_up_lacking(const FollowUp* rule, Record record) noexcept nogil:
    """Zero if the current dose has enough follow-up to escalate from. Otherwise the time until one
    more of its patients has enough, or NEVER if waiting would not do."""
    cdef int i, followed = 0, following = 0
    cdef double lacking, soonest = NEVER
    cdef const Patient* patient
    for i in range(record.size):
        patient = &record.patients[i]
        lacking = min(rule.time, record.window[DLT]) - patient.follow_up
        if patient.dose != record.current:
            continue
        if lacking <= 1e-9 * rule.time or patient.status[DLT] not in (PENDING, MISSING):
            followed += 1
        elif patient.status[DLT] == PENDING:
            following += 1
            soonest = min(soonest, lacking)
    if followed >= rule.patients:
        return 0
    return soonest if followed + following >= rule.patients else NEVER


cdef inline Allowed enough_follow_up(double lacking, Record record) noexcept nogil:
    return Allowed(no_escalation(record) if lacking else record.space.all, MIN_FOLLOW_UP)
