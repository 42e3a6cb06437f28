"""The decision function applied to a given list of patients, as in a real trial."""

from libc.stdint cimport uint64_t

from dosefind.core.numerics.memory cimport Owner, address, double_array
from dosefind.core.numerics.streams cimport trial_key
from dosefind.core.trial.comparison cimport Comparison
from dosefind.core.trial.design cimport (
    FINISHED, SAMPLE_SIZE, STOP, TREAT, WAIT, Design, selects_a_dose,
)
from dosefind.core.trial.dose_space cimport MAX_DOSES, NO_DOSE, DoseSet, has, only, spread
from dosefind.core.trial.protocol cimport Decision, Protocol
from dosefind.core.trial.record cimport (
    COMPARISON_ROLE, DLT, DROPOUT, ESCALATION_ROLE, EVENTS, NEVER, PENDING, YES, Patient, Record,
    is_empty,
)
from dosefind.core.trial.rules cimport read_safeguards
from dosefind.core.trial.safeguards cimport (
    Safeguards, closes, enough_evaluable, none_above_toxic, none_skipped, selectable, still_open,
    within_limit,
)
from dosefind.core.trial.safety cimport (
    Allowed, ToxicityStop, chance_too_toxic, lowest_doses, must_start_again,
)

import numpy as np

from dosefind.core.fit import Arm, Arms, Fit
from dosefind.terms.reasons import ACTIONS, CODES, codes_in


def decide(Protocol protocol, patients, uint64_t seed, uint64_t trial, bint final=False,
           bint resume=False, standard=None, Comparison comparison=None, bint diagnose=True):
    """The `Fit` to an `Enrolled`; both are in core/fit.py.

    With `resume`, a sampler starts where the last call left it. `standard` is a SafeguardSpec that
    the decision is checked against, whether or not the design obeys it. Without `diagnose`, a
    sampler that is not live skips its diagnostics, as it does in most simulated trials.
    """
    cdef Record record = protocol.record
    cdef Design design = protocol.design
    cdef uint64_t key = trial_key(seed, trial)
    cdef Decision decision, offer
    cdef int backfill = NO_DOSE
    compared = (patients.role == COMPARISON_ROLE) & (comparison is not None)
    cdef bint is_comparing = compared.any()
    escalation = patients.among(~compared) if is_comparing else patients
    if not resume:
        design.start_trial()
    fill(protocol, escalation)
    design.diagnose = diagnose
    with nogil:
        if final or is_comparing:
            protocol.conclude(key, SAMPLE_SIZE, &decision)
        else:
            protocol.decide(key, &decision)
    if protocol.rules.backfill.total and decision.action == WAIT and not selects_a_dose(
        decision.reason
    ):
        offer = decision
        protocol.offer_backfill(key, responded(patients), &offer)
        backfill = offer.dose
    if decision.fitted:
        design.finish_estimates()
        if not design.is_valid():
            raise design.failure(f"the fit after {record.size} patients with seed {seed}")
    arms = None
    if is_comparing:  # the counts are of everyone, though the model's estimates are not
        enrolled = design.enrolled
        fill(protocol, patients)
        design.enrolled = enrolled
    if comparison is not None and decision.action == FINISHED:
        arms = compare(comparison, key, patients, final and is_comparing, &decision)
    safeguards = safeguards_on(protocol, &decision, standard, arms is not None)
    return describe(protocol, &decision, safeguards)._replace(backfill=backfill + 1, arms=arms)


cdef DoseSet responded(patients) except? 0:
    return sum([1 << int(level - 1) for level in set(patients.dose[patients.responded > 0])])


cdef compare(Comparison comparison, uint64_t key, patients, bint final, Decision* decision):
    """Let the comparison decide, and return its `Arms`; or None if there is nothing to compare."""
    cdef Owner owner = Owner()
    cdef int dose
    # Patients who were randomised all the same count in the verdict on a lone arm.
    has_begun = COMPARISON_ROLE in patients.role
    if not (comparison.take_arms(decision) or (has_begun and comparison.arms)):
        return None
    comparison.record.clear()
    for i in range(len(patients.dose)):
        comparison.record.enrol(patients.dose[i] - 1, 1, patients.role[i])
        show(comparison.record, patients, i)
    comparison.responded = owner.copy_doubles(patients.responded, comparison.record.size)
    comparison.decide(key, final, decision)
    comparison.weigh()
    comparison.responded, decision.fitted = NULL, True
    arms = [
        Arm(level=dose + 1, places=comparison.places(dose),
            too_toxic=has(comparison.too_toxic, dose), futile=has(comparison.futile, dose),
            paused=has(comparison.paused, dose),
            admissible=has(comparison.choice.admissible, dose),
            **<dict>comparison.choice.weighed[dose])
        for dose in range(comparison.record.doses) if has(comparison.arms, dose)]
    return Arms(comparison.selected + 1, arms, still_to_learn(comparison.record),
                yes=np.array(comparison.record.yes), no=np.array(comparison.record.no))


cdef fill(Protocol protocol, patients):
    """A patient whose cohort is not stated joins the current one if it has a place."""
    cdef Record record = protocol.record
    cdef int i, dose, stated, last_stated = 0
    levels = patients.dose
    if len(levels) > record.capacity or not all([1 <= level <= record.doses for level in levels]):
        raise ValueError("more patients than the record holds, or an unknown dose")
    record.clear()
    record.entry = NULL
    if patients.entry is not None and len(levels):
        record.entries = np.array(patients.entry, float)
        record.entry = <const double*>address(record.entries)
    for i in range(len(levels)):
        dose, stated, role = levels[i] - 1, patients.cohort[i], patients.role[i]
        if role == ESCALATION_ROLE:
            if dose != record.current or (
                stated != last_stated if stated else not protocol.unfilled()
            ):
                record.open_cohort(dose, protocol.cohort_size(dose), stated > 0)
            last_stated = stated
        record.enrol(dose, 1, role)
        show(record, patients, i)
    protocol.rules.safeguards.closed_earlier = closed_earlier(&protocol.rules.safeguards, record)


cdef show(Record record, patients, int i):
    cdef double times[EVENTS]
    times = patients.times[i].tolist()
    record.observe_stated(i, min(patients.follow_up[i], times[<int>DROPOUT]), times,
                          patients.settled[i], patients.unevaluable[i])


cdef DoseSet closed_earlier(const Safeguards* rules, Record record) noexcept:
    """The doses that were closed, on what was known then, when a later cohort or patient began."""
    cdef int treated[MAX_DOSES]
    cdef const Patient* patient
    cdef DoseSet closed = 0
    cdef int i, earlier, dlts, lost
    cdef double elapsed
    if rules.closing == NULL or record.entry == NULL:
        return 0
    for i in range(record.doses):
        treated[i] = 0
    for i in range(record.size):
        patient, dlts, lost = &record.patients[i], 0, 0
        if not patient.cohort or not i or patient.cohort != record.patients[i - 1].cohort:
            for earlier in range(i):
                if record.patients[earlier].dose == patient.dose:
                    elapsed = record.entry[i] - record.entry[earlier] + 1e-9
                    dlts += had_dlt(&record.patients[earlier], elapsed)
                    lost += record.patients[earlier].unevaluable and (
                        record.patients[earlier].time[<int>DROPOUT] <= elapsed)
            if closes(rules, treated[patient.dose], treated[patient.dose] - lost, dlts):
                closed |= only(patient.dose)
        treated[patient.dose] += 1
    return closed


cdef inline bint had_dlt(const Patient* patient, double by) noexcept:
    return patient.status[DLT] == YES and not patient.unevaluable and (
        min(patient.time[DLT], patient.follow_up) <= by)


cdef dict safeguards_on(Protocol protocol, const Decision* decision, standard, bint has_arms):
    """For each of the standard safeguards that bears on this decision, the doses that it allows."""
    cdef Record record = protocol.record
    cdef Owner owner = Owner()
    cdef Safeguards rules = read_safeguards(standard, record, owner)
    cdef dict found = {}
    cdef Allowed tried
    cdef DoseSet left = ~(decision.barred | protocol.design.too_toxic)
    if standard is None or is_empty(record):
        return found
    if rules.closing != NULL:
        rules.closed_earlier = closed_earlier(&rules, record)
        keep(found, still_open(&rules, record), record)
        left &= still_open(&rules, record).doses
    if has_arms:  # an arm may be untried, but only below a dose that is not
        tried = selectable(record)
        keep(found, Allowed(spread(record.space.at_most, tried.doses), tried.reason), record)
        return found
    if decision.fitted:
        keep(found, none_above_toxic(protocol.design), record)
    if decision.action == FINISHED:
        keep(found, selectable(record), record)
    elif decision.action == TREAT and not (
        must_start_again(record, left) and has(lowest_doses(record), decision.dose)
    ):
        if rules.over_limit:
            keep(found, within_limit(&rules, record), record)
        keep(found, enough_evaluable(&rules, record, protocol.cohorts_worth()), record)
        keep(found, none_skipped(record), record)
    return found


cdef keep(dict found, Allowed rule, Record record):
    found[CODES[rule.reason]] = flags(rule.doses, record.doses)


cdef flags(DoseSet doses, int count):
    return np.array([has(doses, dose) for dose in range(count)], bool)


cdef still_to_learn(Record record):
    """By patient and event, whether the outcome is pending."""
    cdef int i, k
    pending = np.zeros((record.size, EVENTS), bool)
    for i in range(record.size):
        for k in range(record.outcome_count):
            if record.patients[i].status[record.outcomes[k]] == PENDING:
                pending[i, record.outcomes[k]] = record.patients[i].analysed
    return pending


cdef chance_for_lowest(Design design, double rate):
    """The chance that the lowest dose is too toxic; of several lowest doses, the least."""
    return min([chance_too_toxic(design, dose, rate) for dose in range(design.doses)
                if has(lowest_doses(design.record), dose)])


cdef describe(Protocol protocol, const Decision* decision, dict safeguards):
    cdef Record record = protocol.record
    cdef Design design = protocol.design
    cdef const Patient* patient
    cdef int i, levels = record.doses
    cdef DoseSet admissible = design.admissible & ~decision.barred
    if decision.dose != NO_DOSE:  # it may have been opened by a rule, not by the posterior
        admissible |= only(decision.dose)
    elif decision.action == STOP and decision.overruled:
        admissible = 0
    rows = []
    for i in range(record.size):
        patient = &record.patients[i]
        rows.append((patient.cohort, patient.analysed, patient.unevaluable,
                     had_dlt(patient, NEVER)))
    cohort, analysed, unevaluable, dlt = np.array(rows, int).reshape(-1, 4).T
    cdef const ToxicityStop* stop = &protocol.rules.toxicity_stop
    return Fit(
        action=ACTIONS[decision.action], reason=CODES[decision.reason], dose=decision.dose + 1,
        model_dose=decision.model_dose + 1, patients=decision.patients,
        opens_cohort=decision.planned > 0, overruled=codes_in(decision.overruled),
        fitted=decision.fitted, awaited=decision.awaited,
        delay=decision.delay if 0 < decision.delay < NEVER else None,
        estimate=double_array(&design.estimate[0][0], (EVENTS, MAX_DOSES))[:, :levels],
        p_safe=double_array(design.p_safe, levels),
        p_effective=double_array(design.p_effective, levels),
        utility=double_array(design.utility, levels),
        admissible=flags(admissible, levels),
        details=design.details() if decision.fitted and design.live else {},
        lowest_too_toxic=chance_for_lowest(design, stop.rate)
        if stop.on and decision.fitted else None,
        yes=np.array(record.yes)[:, :levels], no=np.array(record.no)[:, :levels],
        open=still_to_learn(record), cohort=cohort, analysed=analysed > 0,
        unevaluable=unevaluable > 0, had_dlt=dlt > 0, current=record.current + 1,
        enrolled=design.enrolled,
        cohorts_worth=0 if is_empty(record) else protocol.cohorts_worth(), safeguards=safeguards,
        effective_draws=design.effective_draws, r_hat=design.r_hat,
    )
