"""Read a design's RuleSpec (see core/specs.py) into the structs of the decision function."""

from libc.string cimport memset

from dosefind.core.numerics.binomial cimport quantiles
from dosefind.core.trial.backfill cimport AT_RANDOM, HIGHEST, LOWEST
from dosefind.core.trial.dose_space cimport NO_DOSE, only, spread
from dosefind.core.trial.record cimport NEVER
from dosefind.core.trial.safety cimport lowest_doses
from dosefind.core.trial.start_up cimport NO_START_UP, SINGLE_PATIENTS, STEP_BACK, UNTIL_DLT

from dosefind.terms.events import mask

PICKS = {"highest": HIGHEST, "lowest": LOWEST, "random": AT_RANDOM}
START_UPS = {
    "none": NO_START_UP, "until-dlt": UNTIL_DLT, "step-back": STEP_BACK,
    "titration": SINGLE_PATIENTS,
}


cdef int read_rules(Rules* rules, spec, Record record, Owner owner) except -1:
    cdef int dose
    rules.awaited = mask(spec.wait_for)
    rules.awaited_in_start_up = mask(spec.start_up_waits_for) | rules.awaited
    rules.complete_follow_up = spec.final_analysis == "complete"
    rules.select_tried_only = spec.select_from == "tried"
    rules.stop_at_patients, rules.stop_on_stay = spec.stop_at_patients or 0, spec.stop_on_stay or 0
    rules.overdose_cutoff = spec.overdose_control or 0
    rules.no_escalation_after_dlt = spec.no_escalation_after_dlt
    rules.guarded = spec.safeguards is not None
    rules.safeguards = read_safeguards(spec.safeguards, record, owner)
    stop, needed = spec.stop_if_too_toxic, spec.min_follow_up
    if stop:
        rules.toxicity_stop = ToxicityStop(True, stop.probability, stop.rate or 0, stop.patients)
    if needed:
        rules.follow_up = FollowUp(needed.time, needed.patients, needed.waits)
    rules.step.on, rules.step.from_last = bool(spec.max_step), spec.step_from == "last"
    rules.limits_step_down = bool(spec.max_step_down)
    rules.step.one_drug = spec.one_drug_reach is not None
    for dose, reach in enumerate(spec.one_drug_reach or ()):
        rules.step.one_drug_reach[dose] = reach
    for dose in range(record.doses):
        rules.step.reach[dose] = lowest_doses(record) | spread(
            record.space.at_most, within(record.space.one_up, dose, spec.max_step or 0))
        rules.too_far_down[dose] = record.space.at_most[dose] & ~within(
            record.space.one_down, dose, spec.max_step_down or 0)
    rules.reserved, backfill = spec.reserved, spec.backfill
    if backfill:
        rules.backfill = Backfill(
            backfill.total, backfill.cap, backfill.needs_response, backfill.heeds_model,
            backfill.closing_rate, PICKS[backfill.choose])
    read_tables(rules, spec, record.doses)
    read_start_up(&rules.start_up, spec, record.doses)
    rules.start_up.sizes = &rules.sizes
    return 0


cdef DoseSet within(const DoseSet* one_step, int dose, steps) except? 0:
    cdef DoseSet doses = only(dose)
    for _ in range(min(steps, MAX_DOSES)):
        doses |= spread(one_step, doses)
    return doses


cdef int read_tables(Rules* rules, spec, int doses) except -1:
    rules.sizes.rows, rules.increments.rows = len(spec.cohort_sizes), len(spec.increments)
    for k, row in enumerate(spec.cohort_sizes):
        rules.sizes.dlts_from[k] = row.dlts_from
        for dose in range(doses):
            rules.sizes.size[k][dose] = row.by_dose[dose]
    for k, row in enumerate(spec.increments):
        rules.increments.dlts_from[k] = row.dlts_from
        for dose in range(doses):
            rules.increments.reach[k][dose] = row.by_dose[dose]
    sizes = [size for row in spec.cohort_sizes for size in row.by_dose]
    rules.look_back = 1 if spec.start_up == "titration" else min(sizes)
    return 0


cdef int read_start_up(StartUp* rule, spec, int doses) except -1:
    path = [level - 1 for level in spec.start_up_path]
    rule.kind, rule.replace = START_UPS[spec.start_up], spec.replace_in_start_up
    rule.heeds_design = spec.start_up_heeds_design
    rule.first_dose = spec.start_dose - 1
    for dose in range(doses):
        rule.following[dose] = rule.preceding[dose] = NO_DOSE
    for lower, higher in zip(path, path[1:]):
        rule.following[lower], rule.preceding[higher] = higher, lower
    return 0


cdef Safeguards read_safeguards(spec, Record record, Owner owner) except *:
    cdef Safeguards rules
    memset(&rules, 0, sizeof(rules))
    if spec is None:
        return rules
    rules.over_limit, rules.limit = spec.over_limit, spec.limit or 0
    if spec.closing_probability:
        # P(rate > limit) after y DLTs in n is P(X ≤ y) for X ~ Binomial(n + 1, limit).
        counts = quantiles(record.capacity + 1, spec.limit, spec.closing_probability)[1:]
        rules.closing = owner.copy_ints([max(y, 1) for y in counts], record.capacity + 1)
        rules.closing_patients = spec.closing_patients
    rules.evaluable, rules.enough_follow_up = spec.evaluable, spec.enough_follow_up or NEVER
    rules.untried_dose, rules.rising_risk = spec.untried_dose, spec.rising_risk
    return rules
