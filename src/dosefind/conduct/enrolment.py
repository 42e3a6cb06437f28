"""A trial's patients as the core is told of them."""

from collections.abc import Collection, Iterator

import numpy as np

from dosefind.conduct.records import Patients
from dosefind.core.fit import Enrolled, Floats
from dosefind.core.specs import DesignSpec
from dosefind.terms.events import EVENTS, mask
from dosefind.terms.reasons import ROLES

DLT, DROPOUT = EVENTS.index("dlt"), EVENTS.index("dropout")


def enrolled(patients: Patients, spec: DesignSpec, immediate: Collection[str]) -> Enrolled:
    """`immediate` are the outcomes for which a file's "no" is final."""
    return Enrolled(
        dose=patients.dose,
        follow_up=patients.follow_up,
        times=_ended_if_unevaluable(patients, spec.windows["dlt"]),
        settled=patients.answered @ np.array([mask({event} & {*immediate}) for event in EVENTS]),
        unevaluable=patients.marked_unevaluable,
        cohort=patients.stated_cohorts,
        role=np.array([ROLES.index(role) for role in patients.roles], np.int64),
        entry=_entries(patients, spec),
        responded=_responded(patients, spec),
    )


def _responded(patients: Patients, spec: DesignSpec) -> Floats:
    if patients.responded is not None:
        return patients.responded
    seen_until = np.minimum(patients.follow_up, spec.all_windows.get("response", 0))
    return (patients.times[:, EVENTS.index("response")] <= seen_until).astype(float)


def _ended_if_unevaluable(patients: Patients, window: float) -> Floats:
    """An unevaluable patient's follow-up must not count as time free of DLT. So it ends as a
    dropout's does, at the last event inside the DLT window or else at entry."""
    times = patients.times.copy()
    for patient in np.flatnonzero(patients.marked_unevaluable):
        seen = times[patient][times[patient] < window]
        times[patient, DROPOUT] = min(seen.max(initial=0), times[patient, DROPOUT])
    return times


def hidden_events(patients: Patients, spec: DesignSpec) -> Iterator[tuple[int, str]]:
    """Each patient and outcome that the design cannot see for that reason."""
    ends = _ended_if_unevaluable(patients, spec.windows["dlt"])[:, DROPOUT]
    for patient in np.flatnonzero(patients.marked_unevaluable):
        for outcome in spec.all_windows:
            if ends[patient] < patients.times[patient, EVENTS.index(outcome)] < np.inf:
                yield int(patient), outcome


def _entries(patients: Patients, spec: DesignSpec) -> Floats | None:
    """With no dates, each cohort is taken to have known the DLTs before it if the design waits for
    them, or if no DLT has a time. Backfill and randomised patients wait for nobody."""
    if patients.entry is not None:
        return patients.entry
    window, dlts = spec.windows["dlt"], patients.times[:, DLT]
    if "dlt" in spec.rules.wait_for or (dlts[dlts < np.inf] == window).all():
        waited = np.cumsum(np.array(patients.roles) == "escalation")
        return np.asarray(waited * 2.0 * max(spec.all_windows.values()))
    return None
