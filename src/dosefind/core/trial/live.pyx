"""The decision function applied to a given list of patients, as in a real trial."""

from libc.stdint cimport uint64_t

from dosefind.core.trial.design cimport SAMPLE_SIZE, Design
from dosefind.core.numerics.memory cimport double_array
from dosefind.core.trial.protocol cimport Decision, Protocol
from dosefind.core.trial.record cimport DROPOUT, EVENTS, MAX_DOSES, NEVER, PENDING, Record
from dosefind.core.numerics.streams cimport trial_key

import numpy as np


cdef object open_outcomes(Record record):
    """By patient and event, whether the design is still to learn the outcome."""
    cdef int i, k
    found = np.zeros((record.size, EVENTS), bool)
    for i in range(record.size):
        for k in range(record.outcome_count):
            if record.patients[i].status[record.outcomes[k]] == PENDING:
                found[i, record.outcomes[k]] = record.patients[i].analysed
    return found


def decide(Protocol protocol, doses, follow_ups, times, settled, uint64_t seed, uint64_t trial,
           bint final=False, bint resume=False):
    """Return the decision and the estimates behind it. Doses count from 1, and 0 is none.

    `times` is [patient, event]. `settled` holds for each patient a mask of the outcomes that are
    known whatever the follow-up. With `resume`, a sampler starts where the last call left it.
    """
    cdef Record record = protocol.record
    cdef Design design = protocol.design
    cdef double row[EVENTS]
    cdef Decision decision
    if len(doses) > record.capacity or not all([1 <= dose <= record.doses for dose in doses]):
        raise ValueError("more patients than the record holds, or an unknown dose")
    record.clear()
    if not resume:
        design.start_trial()
    for i in range(len(doses)):
        row = list(times[i])
        record.enrol(doses[i] - 1, 1)
        record.observe(i, min(follow_ups[i], row[<int>DROPOUT]), row, settled[i])
    design.diagnose = True
    with nogil:
        if final:
            protocol.conclude(trial_key(seed, trial), SAMPLE_SIZE, &decision)
        else:
            protocol.decide(trial_key(seed, trial), &decision)
    if decision.fitted:
        design.finish_estimates()
        if not protocol.estimates_are_valid():
            raise design.failure(f"the fit after {record.size} patients with seed {seed}")

    levels = record.doses
    return {
        "action": decision.action, "reason": decision.reason, "dose": decision.dose + 1,
        "model_dose": decision.model_dose + 1, "patients": decision.patients,
        "overruled": decision.overruled, "fitted": decision.fitted, "awaited": decision.awaited,
        "delay": decision.delay if 0 < decision.delay < NEVER else None,
        "estimate": double_array(&design.estimate[0][0], (EVENTS, MAX_DOSES))[:, :levels],
        "p_safe": double_array(design.p_safe, levels),
        "p_effective": double_array(design.p_effective, levels),
        "utility": double_array(design.utility, levels),
        "admissible": np.array([design.admissible[dose] for dose in range(levels)]),
        "yes": np.array(record.yes)[:, :levels], "no": np.array(record.no)[:, :levels],
        "open": open_outcomes(record), "pending": list(record.pending),
        "enrolled": design.enrolled,
        "effective_draws": design.effective_draws, "r_hat": design.r_hat,
    }
