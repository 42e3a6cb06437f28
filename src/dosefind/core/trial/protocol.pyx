"""The one decision function: a design's model and rule inside the generic rules.

Simulation, recommendations and dose paths all call `Protocol.decide`. Its steps are fixed, and each
safety rule only lowers a ceiling, so the order in which a study lists the rules cannot matter:

1. wait for pending outcomes, if the design does;
2. fit the model, and take the design's dose;
3. stop, if the lowest dose is too toxic;
4. let the start-up rule or an unfilled cohort give the dose instead;
5. choose again under the lowest ceiling of the safety rules;
6. finish, if that dose has had enough patients.
"""

from dosefind.core.trial.design cimport (
    AFTER_DLT, AWAITING_OUTCOMES, ENOUGH_AT_DOSE, EXPLORE, FILL_COHORT, FIRST_DOSE, HOLD,
    MIN_FOLLOW_UP, MODEL, NO_ADMISSIBLE_DOSE, NO_SKIPPING, OVERDOSE_CONTROL, SAMPLE_SIZE, START_UP,
    STEP_DOWN, TOO_MANY_DROPOUTS, TOO_TOXIC,
)
from dosefind.core.numerics.maths cimport fabs
from dosefind.core.trial.record cimport DLT, MISSING, NEVER, NO_DOSE, PENDING, REPLACE, YES, Patient
from dosefind.core.trial.start_up cimport start_up_stage
from dosefind.core.numerics.streams cimport RANDOMISATION, SAMPLER, Stream, open_stream, uniform

from dosefind.terms.events import mask

START_UPS = ("none", "until-dlt", "step-back")


cdef class Protocol:
    def __init__(self, Design design, rules):
        self.design, self.record = design, design.record
        self.start_up = StartUp(
            START_UPS.index(rules.start_up), rules.start_dose - 1, design.cohort_size,
            rules.replace_in_start_up)
        self.awaited = mask(rules.wait_for)
        self.awaited_in_start_up = mask(rules.start_up_waits_for) | self.awaited
        self.complete_follow_up = rules.final_analysis == "complete"
        self.select_tried_only = rules.select_from == "tried"
        self.max_step = rules.max_step or 0
        self.step_from_last = rules.step_from == "last"
        self.no_escalation_after_dlt = rules.no_escalation_after_dlt
        self.overdose_cutoff = rules.overdose_control or 1
        self.toxicity_cutoff, self.toxicity_patients = rules.stop_if_too_toxic or (1, 0)
        self.stop_at_patients = rules.stop_at_patients or 0
        self.min_follow_up, self.min_followed, self.wait_for_follow_up = (
            rules.min_follow_up or (0, 0, False))

    cdef void decide(self, uint64_t key, Decision* decision) noexcept nogil:
        cdef Stage stage = start_up_stage(&self.start_up, self.record)
        cdef int room = self.design.sample_size - count_enrolled(self, &stage)
        cdef int unfilled = stage.unfilled if stage.active else self.design.unfilled()
        cdef int awaited = self.awaited_in_start_up if stage.active else self.awaited
        if room <= 0 or self.record.size >= self.record.capacity:
            end_enrolment(self, key, SAMPLE_SIZE if room <= 0 else TOO_MANY_DROPOUTS, decision)
            return
        if not unfilled and self.record.any_pending(awaited):
            wait(self, key, awaited, decision)
            return

        propose(self, key, &stage, unfilled, decision)
        if decision.dose != NO_DOSE and decision.reason != FIRST_DOSE:
            restrict(self, decision, key)
        if decision.action == WAIT:
            return
        if decision.reason == AWAITING_OUTCOMES:  # the design is in a phase of its own that waits
            wait(self, key, self.awaited_in_start_up, decision)
        elif decision.reason >= SAMPLE_SIZE:
            end_enrolment(self, key, decision.reason, decision)
        elif decision.dose == NO_DOSE:
            decision.action = STOP
        elif not unfilled and 0 < self.stop_at_patients <= self.record.treated[decision.dose]:
            end_enrolment(self, key, ENOUGH_AT_DOSE, decision)
        else:
            if decision.reason in (FIRST_DOSE, START_UP, EXPLORE, HOLD, STEP_DOWN):
                self.design.admissible[decision.dose] = True  # opened by a rule, not the posterior
            if not unfilled or decision.dose != self.record.current:
                unfilled = self.design.next_cohort()
            decision.patients = min(unfilled, room, self.record.capacity - self.record.size)

    cdef void conclude(self, uint64_t key, Reason reason, Decision* decision) noexcept nogil:
        cdef Stage stage = start_up_stage(&self.start_up, self.record)
        cdef int ceiling = self.record.highest if self.select_tried_only else self.record.doses - 1
        cdef int dose
        count_enrolled(self, &stage)
        cdef double chance = fit(self, key, True)
        begin(decision, FINISHED, reason)
        decision.fitted = True
        for dose in range(self.record.doses if self.select_tried_only else 0):
            if not self.record.treated[dose]:
                self.design.admissible[dose] = False
        decision.dose = decision.model_dose = self.design.select(ceiling, chance)
        ceiling = min(ceiling, overdose_ceiling(self))
        if lowest_is_too_toxic(self) or (stage.active and stage.dose == NO_DOSE):
            decision.dose = NO_DOSE
        elif decision.dose > ceiling:
            decision.overruled = 1 << OVERDOSE_CONTROL
            decision.dose = NO_DOSE if ceiling == NO_DOSE else self.design.select(ceiling, chance)

    cdef bint estimates_are_valid(self) noexcept nogil:
        cdef const double* estimate
        cdef int k, dose
        if not self.design.tried_doses_only:
            for k in range(self.record.outcome_count):
                estimate = self.design.estimate[self.record.outcomes[k]]
                for dose in range(self.record.doses):
                    if not fabs(estimate[dose] - 0.5) <= 0.501:
                        return False
        return True


cdef inline void begin(Decision* decision, Action action, Reason reason) noexcept nogil:
    decision.action, decision.reason = action, reason
    decision.dose = decision.model_dose = NO_DOSE
    decision.patients = decision.overruled = decision.awaited = 0
    decision.start_up = decision.fitted = False
    decision.delay = 0


cdef inline void propose(
    Protocol self, uint64_t key, const Stage* stage, int unfilled, Decision* decision
) noexcept nogil:
    """The dose before the safety rules: steps 2 to 4."""
    cdef double chance = fit(self, key, False)
    begin(decision, TREAT, MODEL)
    decision.fitted, decision.start_up = True, stage.ongoing
    decision.dose = decision.model_dose = self.design.choose(self.record.doses - 1, chance)
    decision.reason = self.design.reason
    if lowest_is_too_toxic(self):
        decision.dose, decision.reason = NO_DOSE, TOO_TOXIC
    elif self.record.size == 0:
        if stage.active or self.max_step or not self.design.chooses_first_dose:
            decision.dose, decision.reason = self.start_up.first_dose, FIRST_DOSE
    elif stage.active:
        decision.overruled = (stage.dose != decision.dose) << START_UP
        decision.dose = stage.dose
        decision.reason = TOO_TOXIC if stage.dose == NO_DOSE else START_UP
    elif unfilled and self.design.admissible[self.record.current]:
        decision.dose, decision.reason = self.record.current, FILL_COHORT


cdef inline int count_enrolled(Protocol self, const Stage* stage) noexcept nogil:
    self.design.start_up_patients = stage.patients
    self.design.enrolled = self.record.size - stage.replaced - (
        self.record.lost if self.record.dropouts == REPLACE else 0)
    return self.design.enrolled


cdef inline double fit(Protocol self, uint64_t key, bint final) noexcept nogil:
    """Fit the model, and return the uniform draw that goes with this decision."""
    cdef Stream stream = open_stream(key, RANDOMISATION, self.record.size)
    cdef int dose
    for dose in range(self.record.doses):
        self.design.admissible[dose] = True
    self.design.final = final
    self.design.fit(open_stream(key, SAMPLER, 2 * self.record.size + final))
    self.design.reason = MODEL
    return uniform(&stream)


cdef inline double second_chance(Protocol self, uint64_t key) noexcept nogil:
    """A fresh draw for choosing again, which leaves the allowed doses' odds as they were."""
    cdef Stream stream = open_stream(key, RANDOMISATION, self.record.size)
    uniform(&stream)
    return uniform(&stream)


cdef void wait(Protocol self, uint64_t key, int awaited, Decision* decision) noexcept nogil:
    begin(decision, WAIT, AWAITING_OUTCOMES)
    decision.awaited = awaited
    if self.design.live:  # a user wants to see the estimates all the same
        decision.model_dose = self.design.choose(self.record.doses - 1, fit(self, key, False))
        decision.fitted = True
        overdose_ceiling(self)


cdef void end_enrolment(
    Protocol self, uint64_t key, Reason reason, Decision* decision
) noexcept nogil:
    if self.complete_follow_up and self.record.any_pending(self.record.outcome_mask):
        wait(self, key, self.record.outcome_mask, decision)
        decision.reason = reason
    else:
        self.conclude(key, reason, decision)


cdef inline bint lowest_is_too_toxic(Protocol self) noexcept nogil:
    return (self.toxicity_cutoff < 1 and self.record.treated[0] >= self.toxicity_patients
            and 1 - self.design.p_safe[0] > self.toxicity_cutoff)


cdef inline int overdose_ceiling(Protocol self) noexcept nogil:
    """Make the doses that overdose control excludes inadmissible; return the one below them."""
    cdef int dose, ceiling = self.record.doses - 1
    if self.overdose_cutoff < 1:
        for dose in range(self.record.doses):
            if dose > ceiling or 1 - self.design.p_safe[dose] > self.overdose_cutoff:
                ceiling = min(ceiling, dose - 1)
                self.design.admissible[dose] = False
    return ceiling


cdef inline bint last_cohort_had_dlt(Protocol self) noexcept nogil:
    cdef int i
    for i in range(max(self.record.size - self.design.cohort_size, 0), self.record.size):
        if self.record.patients[i].status[DLT] == YES:
            return True
    return False


cdef double follow_up_lacking(Protocol self) noexcept nogil:
    """Zero if the current dose has enough follow-up to escalate from. Otherwise the time until one
    more of its patients has enough, or NEVER if waiting would not do."""
    cdef int i, followed = 0, following = 0, dose = self.record.current
    cdef double lacking, soonest = NEVER
    cdef const Patient* patient
    for i in range(self.record.size):
        patient = &self.record.patients[i]
        lacking = min(self.min_follow_up, self.record.window[DLT]) - patient.follow_up
        if patient.dose != dose:
            continue
        if lacking <= 1e-9 * self.min_follow_up or patient.status[DLT] not in (PENDING, MISSING):
            followed += 1
        elif patient.status[DLT] == PENDING:
            following += 1
            soonest = min(soonest, lacking)
    if followed >= self.min_followed:
        return 0
    return soonest if followed + following >= self.min_followed else NEVER


cdef inline void cap(Decision* decision, int* ceiling, int limit, Reason rule) noexcept nogil:
    if decision.dose > limit:
        decision.overruled |= 1 << rule
        if limit < ceiling[0]:
            ceiling[0], decision.reason = limit, rule


cdef inline void restrict(Protocol self, Decision* decision, uint64_t key) noexcept nogil:
    """Apply the safety rules to the dose in `decision`."""
    cdef int current = self.record.current, ceiling = decision.dose
    cdef bint by_rule = decision.reason in (START_UP, FILL_COHORT)
    cdef double delay
    cap(decision, &ceiling, overdose_ceiling(self), OVERDOSE_CONTROL)
    if self.max_step:
        cap(decision, &ceiling,
            (current if self.step_from_last else self.record.highest) + self.max_step, NO_SKIPPING)
    if self.no_escalation_after_dlt and last_cohort_had_dlt(self):
        cap(decision, &ceiling, current, AFTER_DLT)
    if self.min_followed and NO_DOSE < current < decision.dose:
        delay = follow_up_lacking(self)
        if 0 < delay < NEVER and self.wait_for_follow_up and ceiling > current:
            decision.action, decision.reason, decision.delay = WAIT, MIN_FOLLOW_UP, delay
            decision.dose, decision.overruled = NO_DOSE, 1 << MIN_FOLLOW_UP
            return
        if delay > 0:
            cap(decision, &ceiling, current, MIN_FOLLOW_UP)
    if ceiling == decision.dose:
        return

    self.design.reason = MODEL
    decision.dose = ceiling
    if not by_rule and ceiling != NO_DOSE:
        decision.dose = self.design.choose(ceiling, second_chance(self, key))
    if decision.dose == NO_DOSE and decision.reason == OVERDOSE_CONTROL:
        decision.reason = TOO_TOXIC if ceiling == NO_DOSE else max(
            self.design.reason, NO_ADMISSIBLE_DOSE)  # or the design's own end of enrolment
    elif decision.dose == NO_DOSE:
        # Only doses above the ceiling are admissible. They are safe, so the way up to them is too.
        decision.dose = ceiling
        self.design.admissible[ceiling] = True
    elif by_rule or self.design.reason in (EXPLORE, HOLD, STEP_DOWN):
        self.design.admissible[decision.dose] = True
