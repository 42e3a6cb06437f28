"""The one decision function: a design's model and rule inside the generic rules.

Simulation, recommendations and dose paths all call `Protocol.decide`. Its steps are fixed, and the
safety rules only say which doses they allow, so their order in a study cannot matter:

1. end enrolment if the trial is full, and stop if the lowest dose has been closed;
2. wait for pending outcomes, if the design does;
3. fit the model, and take the design's dose;
4. stop if the lowest dose is too toxic, or let the start-up or an unfilled cohort give the dose;
5. choose again among the doses that every safety rule allows;
6. end enrolment if that dose has had enough patients, and otherwise treat a cohort at it.
"""

from dosefind.core.numerics.streams cimport (
    ALLOCATION, RANDOMISATION, SAMPLER, Stream, open_stream, uniform,
)
from dosefind.core.trial.backfill cimport Backfill, cleared, closed_to_backfill, pick, with_a_place
from dosefind.core.trial.cohort_sizes cimport size_at
from dosefind.core.trial.design cimport (
    AWAITING_OUTCOMES, BACKFILL, DOSE_CLOSED, ENOUGH_AT_DOSE, FILL_COHORT, FINISHED, FIRST_DOSE,
    MIN_FOLLOW_UP, NO_ADMISSIBLE_DOSE, NO_SKIPPING, OVERDOSE_CONTROL, RISING_RISK, RULE_COMPLETE,
    SAMPLE_SIZE, START_UP, STEP_DOWN_LIMIT, STOP, SUSPENDED, TITRATION, TOO_MANY_DROPOUTS,
    TOO_TOXIC, TREAT, WAIT, Choice, refit, selects_a_dose,
)
from dosefind.core.trial.dose_space cimport above, has, highest, lowest, only
from dosefind.core.trial.record cimport NEVER, is_empty
from dosefind.core.trial.rules cimport read_rules
from dosefind.core.trial.safeguards cimport (
    Safeguards, enough_evaluable, nobody_evaluable, none_above_toxic, none_skipped, selectable,
    still_open, within_limit,
)
from dosefind.core.trial.safety cimport (
    Allowed, after_dlt, clear_of_toxic_lowest, enough_follow_up, follow_up_lacking,
    largest_increment, largest_step, lowest_doses, lowest_is_too_toxic, must_start_again,
    no_escalation, one_drug_at_a_time, overdose_control, tolerated_by, total_dlts,
)
from dosefind.core.trial.start_up cimport SINGLE_PATIENTS, Stage, start_up_stage


cdef struct Verdict:  # of the safety rules on one dose
    int dose
    DoseSet allowed  # by them all
    DoseSet left  # by those that bar the dose
    Reason reason  # of the tightest of those; among equals, the first
    uint64_t broken  # mask of 1 << reason, for each of those


cdef class Protocol(Owner):
    def __init__(self, Design design, rules):
        self.design, self.record = design, design.record
        read_rules(&self.rules, rules, self.record, self)

    cdef void decide(self, uint64_t key, Decision* decision) noexcept nogil:
        cdef Stage stage = start_up_stage(&self.rules.start_up, self.record)
        cdef int room = self.design.sample_size - count_enrolled(self, &stage)
        cdef int places = self.record.capacity - self.record.size - max(
            self.rules.reserved - self.record.added, 0)
        cdef DoseSet open_doses = not_closed(self)
        cdef int unfilled = 0, awaited
        if room <= 0 or places <= 0:
            end_enrolment(self, key, SAMPLE_SIZE if room <= 0 else TOO_MANY_DROPOUTS, decision)
            return
        if not open_doses:
            stop_as_closed(self, key, decision)
            return

        if not is_empty(self.record) and has(open_doses, self.record.current):
            unfilled = places_in_cohort(self, &stage)
        awaited = self.rules.awaited_in_start_up if stage.active else self.rules.awaited
        if not unfilled and must_wait(self.record, awaited):
            wait(self, key, AWAITING_OUTCOMES, awaited, decision)
            return

        propose(self, key, &stage, unfilled, decision)
        if decision.dose != NO_DOSE and not is_empty(self.record):
            restrict(self, key, &stage, decision)

        if decision.action == WAIT:
            pass
        elif decision.dose == NO_DOSE:
            give_no_dose(self, key, decision)
        elif not unfilled and has_had_enough(self, decision.dose):
            end_enrolment(self, key, ENOUGH_AT_DOSE, decision)
        elif not (unfilled or stage.ongoing) and self.design.is_complete(decision.dose):
            end_enrolment(self, key, RULE_COMPLETE, decision)
        else:
            if not unfilled or decision.dose != self.record.current:
                unfilled = decision.planned = size_of_cohort(self, &stage, decision.dose)
            decision.patients = min(unfilled, room, places)

    cdef void conclude(self, uint64_t key, Reason reason, Decision* decision) noexcept nogil:
        cdef Stage stage = start_up_stage(&self.rules.start_up, self.record)
        cdef DoseSet doses = (
            self.record.tried if self.rules.select_tried_only else self.record.space.all)
        count_enrolled(self, &stage)
        cdef double chance = fit(self, key, True)
        begin(decision, FINISHED, reason)
        decision.fitted = True
        decision.dose = decision.model_dose = self.design.select(doses, chance)

        cdef Verdict verdict = on_toxicity(self, decision.dose)
        decision.barred = self.record.space.all & ~(verdict.allowed & doses)
        if self.rules.safeguards.untried_dose:
            obey(&verdict, selectable(self.record))
        if self.design.selects_next_dose and not is_empty(self.record):
            on_steps(self, &verdict)
        doses &= verdict.allowed
        if lowest_is_too_toxic(&self.rules.toxicity_stop, self.design) or (
            stage.active and stage.dose == NO_DOSE
        ):
            decision.dose = NO_DOSE
        elif verdict.broken:
            decision.overruled = verdict.broken
            decision.dose = self.design.select(doses, chance) if doses else NO_DOSE

    cdef void offer_backfill(self, uint64_t key, DoseSet responded, Decision* wait) noexcept nogil:
        cdef const Backfill* rule = &self.rules.backfill
        cdef const Safeguards* safeguards = &self.rules.safeguards
        cdef DoseSet doses = with_a_place(rule, self.record, responded) & cleared(self.record)
        cdef Stream stream = open_stream(key, ALLOCATION, self.record.size)
        cdef int model_dose
        if doses:
            doses &= ~closed_to_backfill(
                rule, self.record, safeguards.limit if safeguards.over_limit else 1)
        if not doses:
            return
        if not wait.fitted:
            show_fit(self, key, wait)
        model_dose = wait.model_dose
        doses &= self.design.admissible & on_toxicity(self, NO_DOSE).allowed
        if rule.heeds_model and model_dose != NO_DOSE:
            doses &= ~above(&self.record.space, model_dose)
        if doses and not lowest_is_too_toxic(&self.rules.toxicity_stop, self.design):
            begin(wait, TREAT, BACKFILL)
            wait.dose, wait.model_dose = pick(rule, doses, uniform(&stream)), model_dose
            wait.patients, wait.fitted = 1, True

    cdef int unfilled(self) noexcept nogil:
        cdef Stage stage = start_up_stage(&self.rules.start_up, self.record)
        count_enrolled(self, &stage)
        return places_in_cohort(self, &stage)

    cdef int cohort_size(self, int dose) noexcept nogil:
        cdef Stage stage = start_up_stage(&self.rules.start_up, self.record)
        return size_of_cohort(self, &stage, dose)

    cdef int cohorts_worth(self) noexcept nogil:
        cdef Stage stage = start_up_stage(&self.rules.start_up, self.record)
        return worth_of_cohort(self, &stage)


# Steps 1 and 2.


cdef inline int count_enrolled(Protocol self, const Stage* stage) noexcept nogil:
    self.design.start_up_patients = stage.patients
    self.design.enrolled = self.record.size - self.record.replaced - stage.replaced
    if self.rules.reserved:  # the later roles have numbers of their own
        self.design.enrolled -= self.record.added
    return self.design.enrolled


cdef inline DoseSet not_closed(Protocol self) noexcept nogil:
    if self.rules.safeguards.closing == NULL:
        return self.record.space.all
    return still_open(&self.rules.safeguards, self.record).doses


cdef void stop_as_closed(Protocol self, uint64_t key, Decision* decision) noexcept nogil:
    begin(decision, STOP, TOO_TOXIC)
    show_fit(self, key, decision)
    decision.overruled = bit(DOSE_CLOSED)


cdef inline int places_in_cohort(Protocol self, const Stage* stage) noexcept nogil:
    if stage.active:
        return stage.unfilled
    return self.design.unfilled() if self.record.cohort.planned > 1 else 0


cdef inline bint must_wait(Record record, int awaited) noexcept nogil:
    """Nobody waits for a backfill patient."""
    cdef int k, pending = 0
    for k in range(record.outcome_count):
        pending |= record.pending[record.outcomes[k]] * (awaited >> record.outcomes[k] & 1)
    return pending and (not record.added or record.escalation_pending(awaited))


cdef void wait(
    Protocol self, uint64_t key, Reason reason, int awaited, Decision* decision
) noexcept nogil:
    begin(decision, WAIT, reason)
    decision.awaited = awaited
    if self.design.live:  # a user wants to see the estimates all the same
        show_fit(self, key, decision)


cdef void show_fit(Protocol self, uint64_t key, Decision* decision) noexcept nogil:
    decision.model_dose = self.design.choose(self.record.space.all, fit(self, key, False)).dose
    decision.barred = self.record.space.all & ~on_toxicity(self, NO_DOSE).allowed
    decision.fitted = True


cdef void end_enrolment(
    Protocol self, uint64_t key, Reason reason, Decision* decision
) noexcept nogil:
    if self.rules.complete_follow_up and self.record.any_pending(self.record.outcome_mask):
        wait(self, key, reason, self.record.outcome_mask, decision)
    else:
        self.conclude(key, reason, decision)


# Steps 3 and 4.


cdef inline double fit(Protocol self, uint64_t key, bint final) noexcept nogil:
    """Fit the model, and return the uniform draw that goes with this decision."""
    cdef Stream stream = open_stream(key, RANDOMISATION, self.record.size)
    refit(self.design, open_stream(key, SAMPLER, 2 * self.record.size + final), final)
    return uniform(&stream)


cdef inline void propose(
    Protocol self, uint64_t key, const Stage* stage, int unfilled, Decision* decision
) noexcept nogil:
    cdef double chance = fit(self, key, False)
    cdef Choice choice = self.design.choose(self.record.space.all, chance)
    begin(decision, TREAT, choice.reason)
    decision.fitted, decision.start_up = True, stage.ongoing
    decision.dose = decision.model_dose = choice.dose
    if lowest_is_too_toxic(&self.rules.toxicity_stop, self.design):
        decision.dose, decision.reason = NO_DOSE, TOO_TOXIC
    elif is_empty(self.record):
        if stage.active or is_stepwise(self) or not self.design.chooses_first_dose:
            decision.dose, decision.reason = self.rules.start_up.first_dose, FIRST_DOSE
        elif decision.dose != NO_DOSE:
            restrict_by(self, key, on_toxicity(self, decision.dose), decision)
    elif stage.active:
        if stage.dose != decision.dose:
            decision.overruled = bit(START_UP)
        decision.dose = stage.dose
        decision.reason = TOO_TOXIC if stage.dose == NO_DOSE else (
            TITRATION if self.rules.start_up.kind == SINGLE_PATIENTS else START_UP)
    elif unfilled and has(self.design.admissible, self.record.current):
        decision.dose, decision.reason = self.record.current, FILL_COHORT


cdef inline bint is_stepwise(Protocol self) noexcept nogil:
    return (self.rules.step.on or self.rules.step.one_drug or self.rules.increments.rows
            or self.rules.safeguards.untried_dose)


# Step 5.


cdef inline void obey(Verdict* verdict, Allowed rule) noexcept nogil:
    verdict.allowed &= rule.doses
    if verdict.dose != NO_DOSE and not has(rule.doses, verdict.dose):
        verdict.broken |= bit(rule.reason)
        if verdict.left & ~rule.doses:
            verdict.left, verdict.reason = verdict.left & rule.doses, rule.reason


cdef inline Verdict on_toxicity(Protocol self, int dose) noexcept nogil:
    """The rules that bar a dose itself, however it would be reached."""
    cdef Verdict verdict = Verdict(dose, self.record.space.all, self.record.space.all, TOO_TOXIC, 0)
    if self.rules.safeguards.closing != NULL:
        obey(&verdict, still_open(&self.rules.safeguards, self.record))
    if self.rules.overdose_cutoff:
        obey(&verdict, overdose_control(self.rules.overdose_cutoff, self.design))
    if self.rules.safeguards.rising_risk:
        obey(&verdict, none_above_toxic(self.design))
    if self.rules.toxicity_stop.on and not self.record.space.one_order:
        obey(&verdict, clear_of_toxic_lowest(&self.rules.toxicity_stop, self.design))
    return verdict


cdef inline void on_steps(Protocol self, Verdict* verdict) noexcept nogil:
    if self.rules.step.on:
        obey(verdict, largest_step(&self.rules.step, self.record))
    if self.rules.step.one_drug:
        obey(verdict, one_drug_at_a_time(&self.rules.step, self.record))
    if self.rules.increments.rows:
        obey(verdict, largest_increment(&self.rules.increments, self.record))


cdef inline void on_escalation(Protocol self, const Stage* stage, Verdict* verdict) noexcept nogil:
    """The rules that ask whether the patients so far justify a higher dose."""
    cdef const Safeguards* safeguards = &self.rules.safeguards
    if self.rules.no_escalation_after_dlt:
        obey(verdict, after_dlt(self.record, self.rules.look_back))
    if self.record.lost:
        obey(verdict, nobody_evaluable(self.record))
    if not self.rules.guarded:
        return
    if safeguards.over_limit:
        obey(verdict, within_limit(safeguards, self.record))
    if safeguards.evaluable:
        obey(verdict, enough_evaluable(safeguards, self.record, worth_of_cohort(self, stage)))
    if safeguards.untried_dose:
        obey(verdict, none_skipped(self.record))


cdef inline void restrict(
    Protocol self, uint64_t key, const Stage* stage, Decision* decision
) noexcept nogil:
    cdef Verdict verdict = on_toxicity(self, decision.dose)
    cdef DoseSet higher = ~no_escalation(self.record)
    cdef double lacking
    decision.barred = self.record.space.all & ~verdict.allowed
    if decision.reason in (START_UP, TITRATION) and self.rules.start_up.heeds_design:
        obey(&verdict, tolerated_by(self.design, decision.model_dose))
    if must_start_again(self.record, verdict.allowed & ~self.design.too_toxic):
        obey(&verdict, Allowed(lowest_doses(self.record) & ~self.design.too_toxic, NO_SKIPPING))
        restrict_by(self, key, verdict, decision)
        return
    on_steps(self, &verdict)
    on_escalation(self, stage, &verdict)
    if self.rules.follow_up.patients:
        lacking = follow_up_lacking(&self.rules.follow_up, self.record)
        if (0 < lacking < NEVER and self.rules.follow_up.waits
                and has(higher, decision.dose) and verdict.allowed & higher):
            decision.action, decision.reason, decision.delay = WAIT, MIN_FOLLOW_UP, lacking
            decision.dose, decision.overruled = NO_DOSE, bit(MIN_FOLLOW_UP)
            return
        obey(&verdict, enough_follow_up(lacking, self.record))
    if verdict.broken:
        restrict_by(self, key, verdict, decision)
    if self.rules.limits_step_down and decision.dose != NO_DOSE:
        limit_step_down(self, verdict.allowed, decision)


cdef void restrict_by(
    Protocol self, uint64_t key, Verdict verdict, Decision* decision
) noexcept nogil:
    """Find another dose in place of one that the rules bar."""
    cdef int nearest = highest(verdict.allowed & self.record.space.at_most[decision.dose])
    cdef Choice choice = Choice(nearest, verdict.reason)
    if not verdict.broken:
        return
    if verdict.allowed and decision.reason not in (START_UP, TITRATION, FILL_COHORT):
        choice = self.design.choose(verdict.allowed, second_chance(self, key))
    decision.dose, decision.reason = choice.dose, verdict.reason
    decision.overruled |= verdict.broken
    if choice.dose != NO_DOSE:
        return
    if not verdict.allowed:
        decision.reason = TOO_TOXIC
    elif verdict.reason in (OVERDOSE_CONTROL, DOSE_CLOSED, RISING_RISK):
        decision.reason = choice.reason if selects_a_dose(choice.reason) else NO_ADMISSIBLE_DOSE
    elif nearest != NO_DOSE:
        # Only doses out of reach are admissible. They are safe, so the way up to them is too.
        decision.dose = nearest
    else:  # That way starts at another lowest dose, which is out of reach too.
        decision.dose = highest(
            verdict.allowed & ~self.design.too_toxic & no_escalation(self.record))
        if decision.dose == NO_DOSE:
            decision.reason = NO_ADMISSIBLE_DOSE


cdef inline double second_chance(Protocol self, uint64_t key) noexcept nogil:
    """A fresh draw for choosing again, which leaves the allowed doses' odds as they were."""
    cdef Stream stream = open_stream(key, RANDOMISATION, self.record.size)
    uniform(&stream)
    return uniform(&stream)


cdef void limit_step_down(Protocol self, DoseSet allowed, Decision* decision) noexcept nogil:
    """Stop short of a dose too far below, but never at one that the design or a rule bars."""
    cdef DoseSet too_far = self.rules.too_far_down[self.record.current]
    cdef DoseSet between = allowed & self.design.admissible & above(
        &self.record.space, decision.dose) & self.record.space.at_most[self.record.current]
    between &= ~only(self.record.current)
    if has(too_far, decision.dose) and between:
        decision.dose = lowest(between & ~too_far) if between & ~too_far else highest(between)
        decision.reason = STEP_DOWN_LIMIT
        decision.overruled |= bit(STEP_DOWN_LIMIT)


# Step 6.


cdef void give_no_dose(Protocol self, uint64_t key, Decision* decision) noexcept nogil:
    """The design waits, ends enrolment or stops by a rule of its own."""
    if decision.reason == AWAITING_OUTCOMES:
        wait(self, key, AWAITING_OUTCOMES, self.rules.awaited_in_start_up, decision)
    elif decision.reason == SUSPENDED:
        decision.action, decision.delay = WAIT, self.design.delay
        decision.awaited = self.record.outcome_mask
    elif selects_a_dose(decision.reason):
        end_enrolment(self, key, decision.reason, decision)
    else:
        decision.action = STOP


cdef inline bint has_had_enough(Protocol self, int dose) noexcept nogil:
    cdef int treated = self.record.treated[dose]
    return 0 < self.rules.stop_at_patients <= treated or (
        0 < self.rules.stop_on_stay <= treated and dose == self.record.current)


cdef inline int planned_size(Protocol self, int dose) noexcept nogil:
    cdef int dlts = total_dlts(self.record) if self.rules.sizes.rows > 1 else 0
    return size_at(&self.rules.sizes, dose, dlts)


cdef inline int size_of_cohort(Protocol self, const Stage* stage, int dose) noexcept nogil:
    if stage.singly and dose == stage.dose:
        return 1
    return self.design.next_cohort(dose, planned_size(self, dose))


cdef inline int worth_of_cohort(Protocol self, const Stage* stage) noexcept nogil:
    if stage.ongoing and self.rules.start_up.kind == SINGLE_PATIENTS:
        return 1
    return planned_size(self, self.record.current)


cdef inline uint64_t bit(Reason reason) noexcept nogil:
    return <uint64_t>1 << reason
