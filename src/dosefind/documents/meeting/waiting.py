"""For whom a design waits, and until when."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from dosefind.conduct.branches import Branches
from dosefind.core.fit import Fit
from dosefind.documents.meeting.case import Meeting
from dosefind.documents.model import Paragraph, Part, Table
from dosefind.documents.wording import EVENT_NAMES, dose_heading, series
from dosefind.settings.trial import DAYS
from dosefind.terms.events import EVENTS

MOST_NAMED = 6
_INSTANT = 1e-9  # takes a sum of times past the end of a window


def waiting_parts(meeting: Meeting) -> Iterator[Part]:
    design, patients = meeting.design, meeting.patients
    groups = Branches(design, patients, meeting.fit).groups
    if meeting.fit.reason == "suspended" and not meeting.fit.arms:  # by the current dose alone
        groups = {key: who for key, who in groups.items() if key[0] == meeting.fit.current}
    if not (awaited := sorted(patient for who in groups.values() for patient in who)):
        return
    names = series(patients.names[patient] for patient in awaited)
    who = f"patients {names}" if awaited[1:] else f"patient {names}"
    if len(awaited) > MOST_NAMED:
        who = f"the {len(awaited)} patients below"
    yield Paragraph(f"The design is waiting for {who}. {_until(meeting)}")
    yield Table.of("Who is awaited", [_row(meeting, patient) for patient in awaited])


def _until(meeting: Meeting) -> str:
    length = wait_length(meeting)
    if length == 0:
        return (
            "Enough time had passed by the cut-off, but their recorded follow-up is shorter. Bring "
            "it up to date, and ask again."
        )
    when = f"after a further {meeting.span(length)} of follow-up"
    if meeting.cut_off:
        when = (
            f"on {meeting.after(meeting.cut_off, length)}, {meeting.span(length)} after the cut-off"
        )
    return (
        f"If no further event occurs and nobody leaves, it can decide {when}. An event may end "
        "the wait sooner, so ask again after any."
    )


def wait_length(meeting: Meeting) -> float:
    """Let time pass with no event, from one possible end of the wait to the next."""
    design, follow_up, passed = meeting.design, _at_the_cut_off(meeting), 0.0
    while True:
        later = replace(meeting.patients, follow_up=follow_up + passed + _INSTANT)
        fit = design.decide(later, long=False)
        if fit.action != "wait" or not (fit.arms or fit).open.any():
            return passed
        passed += _next_step(meeting, fit, follow_up + passed)


def _at_the_cut_off(meeting: Meeting) -> NDArray[np.float64]:
    """A stated follow-up may end at a visit before the cut-off."""
    patients, unit = meeting.patients, DAYS[meeting.design.trial.time_unit]
    if not meeting.cut_off or patients.first_day is None or patients.entry is None:
        return patients.follow_up
    elapsed = (meeting.cut_off - patients.first_day).days / unit - patients.entry
    return np.where(meeting.open.any(axis=1), elapsed, patients.follow_up)


def _next_step(meeting: Meeting, fit: Fit, follow_up: NDArray[np.float64]) -> float:
    windows = np.array([meeting.design.trial.window(event) for event in EVENTS])
    left = (windows - follow_up[:, None])[(fit.arms or fit).open]
    return max(min(float(left.min()), fit.delay or np.inf), _INSTANT)


def _row(meeting: Meeting, patient: int) -> dict[str, str]:
    patients, trial, fit = meeting.patients, meeting.design.trial, meeting.fit
    pending = [event for k, event in enumerate(EVENTS) if meeting.open[patient, k]]
    needed = [event for event in pending if fit.awaited >> EVENTS.index(event) & 1] or ["dlt"]
    window, followed = trial.horizon(needed), patients.follow_up[patient]
    row = {
        "Patient": patients.names[patient],
        "Level": dose_heading(trial, patients.dose[patient]),
        "Awaited": series(EVENT_NAMES[event] for event in needed),
        "Followed for": meeting.span(followed),
        "Left of the window": meeting.span(window - followed),
    }
    if start := meeting.start_date(patient):
        row["Window ends"] = str(meeting.after(start, window))
    elif meeting.cut_off:
        row["Window ends"] = str(meeting.after(meeting.cut_off, window - followed))
    return row
