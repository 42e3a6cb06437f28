"""The patients, counted by dose and listed one by one."""

from collections.abc import Iterator

import numpy as np

from dosefind.documents.figures import figure
from dosefind.documents.meeting.case import Meeting
from dosefind.documents.meeting.swimmer_plot import MOST_LANES, swimmer_plot
from dosefind.documents.model import Heading, Paragraph, Part, Strong, Table
from dosefind.documents.wording import EVENT_NAMES, dose_heading
from dosefind.report.content import BLANK, capital
from dosefind.terms.events import EVENTS

STANDINGS = {"dlt": "DLT", "no dlt": "No DLT", "pending": "Pending", "unevaluable": "Not evaluable"}
_COUNTS = {
    "Treated": "patients",
    "Evaluable": "evaluable",
    "Pending": "dlt_pending",
    "Not evaluable": "unevaluable",
    "DLTs": "dlt_events",
}


def counts_table(meeting: Meeting) -> Table:
    result, trial = meeting.result, meeting.design.trial
    columns = dict(_COUNTS)
    for outcome in meeting.design.outcomes:
        if outcome != "dlt":
            name = capital(EVENT_NAMES[outcome])
            columns |= {f"{name}s": f"{outcome}_events", f"{name} pending": f"{outcome}_pending"}
    rows = [
        [dose_heading(trial, row["dose_level"]), *(str(row[key]) for key in columns.values())]
        for row in result.doses
    ]
    totals = [str(sum(row[key] for row in result.doses)) for key in columns.values()]
    rows.append([Strong(text) for text in ("All", *totals)])
    note = (
        "An evaluable patient has had a DLT, or has completed the DLT window without one. "
        "Evaluable, pending and not evaluable add up to those treated."
    )
    return Table("Patients by dose level", ["Level", *columns], rows, note)


def listing_parts(meeting: Meeting) -> Iterator[Part]:
    patients = meeting.patients
    yield Heading("The patients")
    if not len(patients):
        yield Paragraph("Nobody has been treated yet.")
    else:
        yield _listing(meeting)
        yield from _swimmer_plots(meeting)
    left_out = [
        [row["patient"], why]
        for patient, row in enumerate(meeting.result.listing)
        if (why := _exclusion(meeting, patient))
    ]
    left_out += [[name, f"Not treated: {why}"] for name, why in patients.excluded.items()]
    if left_out:
        yield Table("Exclusions", ["Patient", "Why"], left_out)
    elif len(patients):
        yield Paragraph("No patient is excluded.")


def _listing(meeting: Meeting) -> Table:
    patients, trial, rows = meeting.patients, meeting.design.trial, []
    has_roles = set(patients.roles) != {"escalation"}
    for patient, listed in enumerate(meeting.result.listing):
        row = {"Patient": listed["patient"], "Level": dose_heading(trial, listed["dose_level"])}
        if has_roles:
            row["Role"] = capital(listed["role"])
        row["Cohort"] = str(listed["cohort"] or BLANK)
        if start := meeting.start_date(patient):
            row["First dose"] = str(start)
        if _has_times(meeting):
            row[f"Follow-up ({trial.time_unit}s)"] = f"{patients.follow_up[patient]:.1f}"
        standing = STANDINGS[listed["dlt"]]
        row["DLT status"] = standing if listed["dlt"] == "no dlt" else Strong(standing)
        rows.append(row | {"Events": _events(meeting, patient)})
    note = ""
    if _has_times(meeting):
        note = (
            f"Times are {trial.time_unit}s since the first dose. An event with no recorded time is "
            "shown when the analysis places it."
        )
    return Table.of("Patient listing, in order of enrolment", rows, note)


def _has_times(meeting: Meeting) -> bool:
    return meeting.timed and any(meeting.design.windows.values())


def _events(meeting: Meeting, patient: int) -> str:
    """All that the input records, also those that the design does not read."""
    times, windows, said = meeting.patients.times[patient], meeting.design.windows, []
    for k in sorted(np.flatnonzero(np.isfinite(times)), key=times.__getitem__):
        event = EVENTS[k]
        when = f" at {times[k]:.1f}" if _has_times(meeting) else ""
        late = " (after its window)" if times[k] > (windows.get(event) or np.inf) else ""
        said.append(f"{EVENT_NAMES[event]}{when}{late}")
    others = [event for event in windows if event != "dlt"]
    said += [f"{EVENT_NAMES[e]} pending" for e in others if meeting.open[patient, EVENTS.index(e)]]
    return capital("; ".join(said)) or BLANK


def _exclusion(meeting: Meeting, patient: int) -> str:
    patients, listed = meeting.patients, meeting.result.listing[patient]
    lost = listed["dlt"] == "unevaluable"
    if listed["analysed"] and not lost:
        return ""
    left = patients.times[patient, EVENTS.index("dropout")]
    if not np.isfinite(left):
        why = "Recorded as not evaluable for a DLT"
    elif patients.marked_unevaluable[patient]:
        why = "Left, with no completed DLT assessment on record"
    else:
        lacking = "the DLT window ended" if lost else "every outcome was known"
        why = f"Left after {meeting.span(left)}, before {lacking}"
    if not listed["analysed"]:
        counted = ", but the DLT counts in every safety rule" if listed["dlt"] == "dlt" else ""
        return f"{why}. Left out of the estimates{counted}."
    if meeting.design.spec.rules.dropouts == "failure":
        return f"{why}. Not evaluable; the estimates count a failure."
    return f"{why}. Not evaluable; the estimates use only what was seen."


def _swimmer_plots(meeting: Meeting) -> Iterator[Part]:
    if not any(meeting.design.windows.values()):
        yield Paragraph("The study has no assessment windows, so follow-up is not drawn.", "note")
        return
    caption = (
        "Each patient's follow-up and events. A hatched bar is a window still to be completed, and "
        "a bar that reaches the edge goes on"
    )
    if not meeting.timed:
        caption = "Each patient's events. An outcome string has no times, so they are drawn halfway"
    everyone = range(len(meeting.patients))
    for first in everyone[::MOST_LANES]:
        yield figure(caption, swimmer_plot(meeting, everyone[first : first + MOST_LANES]))
