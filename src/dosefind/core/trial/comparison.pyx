"""A second stage for any design: a randomised comparison of the doses that escalation has left.

The arms are the doses that the design carries forward, or else its selection and those below it.
On a partial order each further arm is below the last, so that the arms are in one order.
Patients are randomised in permuted blocks, on a list that the seed alone fixes. The next gets the
first unused entry whose arm can take a patient, so only each arm's number of patients matters, and
not their order. An arm closes for toxicity, with all above it, or for futility, by the tests of
final_choice.pyx. For toxicity a pending patient counts as free of it, so an arm stays closed. An
arm that is futile on its known responses takes nobody, but is only paused until it would be futile
even if all its pending patients responded. So no later outcome opens a closed arm.
"""

from libc.math cimport isnan
from libc.string cimport memset

from dosefind.core.numerics.beta cimport beta_cdf
from dosefind.core.numerics.streams cimport ALLOCATION, Stream, open_stream, uniform
from dosefind.core.trial.design cimport (
    COMPARISON, FINISHED, NO_ADMISSIBLE_DOSE, SAMPLE_SIZE, STOP, SUSPENDED, TREAT, WAIT,
)
from dosefind.core.trial.dose_space cimport (
    NO_DOSE, above, count_of, has, highest, lowest, only, spread,
)
from dosefind.core.trial.final_choice cimport Evidence, add_patient
from dosefind.core.trial.protocol cimport begin
from dosefind.core.trial.record cimport (
    COMPARISON_ROLE, DLT, PENDING, REDUCTION, RESPONSE, YES, Patient, at_risk,
)
from dosefind.core.trial.safeguards cimport still_open

cdef enum:
    FEWEST_TO_CLOSE = 3  # patients
    FIRST_BLOCK = 1 << 24  # among the allocation streams; backfill has those before


cdef class Comparison(Owner):
    def __init__(self, Protocol escalation, Record record, spec):
        """`spec` is a ComparisonSpec."""
        self.escalation, self.record, self.choice = escalation, record, FinalChoice(spec)
        self.most_arms, self.arm_size, self.per_block = spec.arms, spec.patients, spec.per_block
        self.counts_earlier = spec.count_earlier
        margin = 2 * spec.prior  # two cells of the Dirichlet make each shape
        self.closing_dlts = boundaries(self, margin, self.choice.dlt_limit, spec.toxicity_cutoff)
        self.closing_reductions = boundaries(
            self, 0.5, self.choice.reduction_limit, spec.toxicity_cutoff)
        self.closing_failures = boundaries(
            self, margin, 1 - self.choice.response_limit, spec.futility_cutoff)

    cdef bint take_arms(self, const Decision* ended) noexcept nogil:
        cdef DoseSet allowed = self.record.space.all & ~ended.barred, below
        cdef int arm
        self.selected, self.arms, self.too_toxic, self.futile = ended.dose, 0, 0, 0
        self.walked, self.block_number = 0, -1
        memset(self.used_until, 0, self.record.doses * sizeof(int))
        memset(self.randomised, 0, self.record.doses * sizeof(int))
        if ended.dose == NO_DOSE:
            return False
        # Nobody is randomised to an untried dose above the selected one.
        allowed &= self.record.space.at_most[ended.dose] | self.escalation.record.tried
        below = self.escalation.design.carried(ended.dose, allowed)
        if not below:
            below = self.record.space.at_most[ended.dose]
        self.arms, below = only(ended.dose), below & allowed & ~only(ended.dose)
        while below and count_of(self.arms) < self.most_arms:
            arm = next_arm(self.escalation.record, below)
            self.arms |= only(arm)
            below &= self.record.space.at_most[arm] & ~only(arm)
        return count_of(self.arms) > 1

    cdef void decide(self, uint64_t key, bint final, Decision* decision) noexcept nogil:
        cdef DoseSet with_places = 0, wanting, opened
        cdef int dose
        follow_the_list(self, key)
        close_arms(self)
        opened = self.arms & ~self.too_toxic & ~self.futile
        for dose in range(lowest(self.arms), highest(self.arms) + 1):
            if has(self.arms, dose) and self.places(dose):
                with_places |= only(dose)
        wanting = opened & with_places
        if not opened and (final or not self.paused):
            begin(decision, STOP, NO_ADMISSIBLE_DOSE)
        elif wanting and not final and self.record.size < self.record.capacity:
            begin(decision, TREAT, COMPARISON)
            decision.dose, decision.patients = first_unused(self, key, wanting), 1
        elif not final and self.record.any_pending(self.record.outcome_mask):
            begin(decision, WAIT, SUSPENDED if self.paused & with_places else SAMPLE_SIZE)
            decision.awaited = self.record.outcome_mask
        else:
            begin(decision, FINISHED, SAMPLE_SIZE)
            decision.dose = self.weigh()
        decision.model_dose = self.selected
        decision.barred = self.record.space.all & ~opened

    cdef int places(self, int dose) noexcept nogil:
        cdef int taken = self.record.treated[dose] if self.counts_earlier else self.randomised[dose]
        return max(self.arm_size - taken, 0)

    cdef bint counts(self, int i) noexcept nogil:
        cdef const Patient* patient = &self.record.patients[i]
        return (has(self.arms, patient.dose) and not patient.unevaluable
                and patient.status[DLT] != PENDING
                and (self.counts_earlier or patient.role == COMPARISON_ROLE))

    cdef int weigh(self) noexcept nogil:
        """A patient whose response is not known counts as having none."""
        cdef const Patient* patient
        cdef int i
        memset(self.choice.evidence, 0, self.record.doses * sizeof(Evidence))
        for i in range(self.record.size):
            patient = &self.record.patients[i]
            if self.counts(i):
                add_patient(
                    &self.choice.evidence[patient.dose], patient.status[DLT] == YES,
                    self.responded[i] if self.responded else patient.status[RESPONSE] == YES,
                    patient.status[REDUCTION] == YES)
        return self.choice.choose(self.arms, ~self.too_toxic & ~self.futile)


cdef int next_arm(Record record, DoseSet doses) noexcept nogil:
    """The highest dose. Of several that cannot be compared, the one that most patients have had."""
    cdef int dose, chosen = highest(doses)
    for dose in range(chosen - 1, -1, -1):
        if (has(doses, dose) and not doses & above(&record.space, dose)
                and record.treated[dose] > record.treated[chosen]):
            chosen = dose
    return chosen


cdef const int* boundaries(
    Comparison self, double shape, double limit, double cutoff
) except NULL:
    """For each n, the fewest events with which P(rate > limit) > cutoff; above n if none do."""
    cdef int* fewest = self.new_ints(self.record.capacity + 1)
    cdef int n, events = 0
    for n in range(self.record.capacity + 1):
        while events <= n and (
            isnan(limit) or not 1 - beta_cdf(shape + events, shape + n - events, limit) > cutoff
        ):
            events += 1
        fewest[n] = max(events, 1)
    return fewest


cdef void close_arms(Comparison self) noexcept nogil:
    """Every patient at a dose counts here, randomised or not."""
    cdef int dose, patients, failures, known
    self.too_toxic = self.futile = self.paused = 0
    for dose in range(lowest(self.arms), highest(self.arms) + 1):
        patients = at_risk(self.record, dose)
        if not has(self.arms, dose) or self.record.treated[dose] < FEWEST_TO_CLOSE:
            continue
        if (self.record.yes[DLT][dose] >= self.closing_dlts[patients]
                or self.record.yes[REDUCTION][dose] >= self.closing_reductions[patients]):
            self.too_toxic |= only(dose)
        failures = self.record.no[RESPONSE][dose]
        known = failures + self.record.yes[RESPONSE][dose]
        if failures >= self.closing_failures[known]:
            self.futile |= only(dose)
            if failures < self.closing_failures[known + pending_responses(self.record, dose)]:
                self.paused |= only(dose)
    self.too_toxic = spread(self.record.space.at_least, self.too_toxic)
    if self.escalation.rules.safeguards.closing != NULL:
        self.too_toxic |= ~still_open(&self.escalation.rules.safeguards, self.record).doses
    self.paused &= ~self.too_toxic


cdef int pending_responses(Record record, int dose) noexcept nogil:
    cdef int i, count = 0
    for i in range(record.first_open, record.size):
        count += record.patients[i].dose == dose and record.patients[i].status[RESPONSE] == PENDING
    return count


cdef void follow_the_list(Comparison self, uint64_t key) noexcept nogil:
    """Each randomised patient has used the next entry for their dose."""
    cdef const Patient* patient
    while self.walked < self.record.size:
        patient = &self.record.patients[self.walked]
        if patient.role == COMPARISON_ROLE and has(self.arms, patient.dose):
            self.used_until[patient.dose] = next_for(self, key, patient.dose) + 1
            self.randomised[patient.dose] += 1
        self.walked += 1


cdef int next_for(Comparison self, uint64_t key, int dose) noexcept nogil:
    """The place of this arm's first unused entry."""
    while entry(self, key, self.used_until[dose]) != dose:
        self.used_until[dose] += 1
    return self.used_until[dose]


cdef int first_unused(Comparison self, uint64_t key, DoseSet arms) noexcept nogil:
    cdef int chosen = lowest(arms)
    while arms:
        if next_for(self, key, lowest(arms)) < next_for(self, key, chosen):
            chosen = lowest(arms)
        arms &= arms - 1
    return chosen


cdef int entry(Comparison self, uint64_t key, int place) noexcept nogil:
    """The dose at this place on the list. Each block is shuffled as it is filled."""
    cdef int length = self.per_block * count_of(self.arms), k, other
    cdef DoseSet left = 0
    cdef Stream stream
    if place // length != self.block_number:
        self.block_number = place // length
        stream = open_stream(key, ALLOCATION, FIRST_BLOCK + self.block_number)
        for k in range(length):
            left = left if left else self.arms
            other = <int>(uniform(&stream) * (k + 1))
            self.block[k] = self.block[other]
            self.block[other], left = lowest(left), left & (left - 1)
    return self.block[place % length]
