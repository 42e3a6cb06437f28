"""The patient file of a running trial, checked and turned into event times in enrolment order."""

from __future__ import annotations

import math
from collections.abc import Collection, Mapping, Sequence
from datetime import date
from os import PathLike
from typing import TYPE_CHECKING, TypeVar

import numpy as np

from dosefind.conduct.reading.answers import Answers, read_answers
from dosefind.conduct.reading.cohorts import enrolment
from dosefind.conduct.reading.columns import VOCABULARY, check_columns
from dosefind.conduct.reading.history import Facts, History
from dosefind.conduct.reading.rows import PatientRows
from dosefind.conduct.reading.time_columns import TimeColumns, analysis_date
from dosefind.conduct.records import Patients
from dosefind.files.drug_columns import dose_columns_of, with_drugs
from dosefind.files.exports import excluded_notes, leave_out_untreated, read_export
from dosefind.files.tables import AUTOMATIC, ReadOptions, Table
from dosefind.settings.trial import DAYS, Trial
from dosefind.terms.events import EVENTS, OUTCOMES

if TYPE_CHECKING:
    import pandas as pd

T = TypeVar("T")


def read_patients(
    source: str | PathLike[str] | pd.DataFrame,
    *,
    trial: Trial,
    windows: Mapping[str, float],
    outcomes: Collection[str],
    as_of: date | str | None = None,
    options: ReadOptions = AUTOMATIC,
    columns: Mapping[str, str] | None = None,
) -> Patients:
    """Read a patient file or data frame.

    `outcomes` are the events that the design needs, and `columns` is the study's own mapping.
    """
    vocabulary = with_drugs(VOCABULARY, trial)
    table = read_export(source, "patients", vocabulary, options, columns)
    notes = check_columns(table, vocabulary, outcomes, [*(columns or {}), *(options.columns or {})])
    notes += [] if len(table) else ["The file has a header but no patients."]
    table, excluded = leave_out_untreated(table, OUTCOMES)
    patients = PatientRows(table, vocabulary.usual)
    names = list(patients.rows)
    answers = read_answers(table, outcomes)
    dose_columns = dose_columns_of(table, trial)
    doses = _required(patients, dose_columns.columns[0], dose_columns.levels(), "dose")
    starts: list[date] = []
    row_starts: list[date | None] = [None] * len(table)
    if "start_date" in table:
        starts = _required(patients, "start_date", table.dates("start_date"), "date")
        for rows, start in zip(patients.rows.values(), starts, strict=True):
            for row in rows:
                row_starts[row] = start
    timing = TimeColumns(table, trial.time_unit, analysis_date(as_of, options), row_starts)
    facts = _facts(patients, answers, timing)
    notes += excluded_notes(excluded) + _follow_up_notes(table, timing, facts, windows)
    histories = [History(table, own, windows, outcomes) for own in facts]
    for name, history in zip(names, histories, strict=True):
        notes += [f"Patient {name}: {note}" for note in history.notes]

    enrolled = enrolment(patients, trial, doses, starts)
    order, shape = enrolled.order, (len(names), len(EVENTS))
    times = [[history.times.get(event, math.inf) for event in EVENTS] for history in histories]
    answered = [[own.flags[event] is not None for event in EVENTS] for own in facts]
    days = np.array([start.toordinal() for start in starts])
    return Patients(
        names=[names[patient] for patient in order],
        dose=np.array(doses, dtype=np.int64)[order],
        follow_up=np.array([history.follow_up for history in histories], dtype=float)[order],
        times=np.array(times, dtype=float).reshape(shape)[order],
        answered=np.array(answered, dtype=bool).reshape(shape)[order],
        notes=table.notes + notes,
        entry=(days[order] - days.min()) / DAYS[trial.time_unit] if starts else None,
        cohort=np.array(enrolled.cohort, dtype=np.int64)[order] if enrolled.cohort else None,
        role=[enrolled.role[patient] for patient in order] if enrolled.role else None,
        unevaluable=np.array([history.unevaluable for history in histories], dtype=bool)[order],
        excluded=excluded,
        first_day=min(starts, default=None),
    )


def _required(patients: PatientRows, column: str, values: Sequence[T | None], noun: str) -> list[T]:
    found = []
    for rows, value in zip(patients.rows.values(), patients.agreed(column, values), strict=True):
        if value is None:
            raise patients.table.error(
                rows[0],
                column,
                f"the {noun} is missing; fill it in, or write `not treated` as the dose of a "
                "patient who had none",
            )
        found.append(value)
    return found


def _facts(patients: PatientRows, answers: Answers, timing: TimeColumns) -> list[Facts]:
    by_row = {event: timing.timings(event) for event in EVENTS}
    deaths = zip(by_row["dropout"], timing.timings("death"), strict=True)
    by_row["dropout"] = [min(filter(None, either), default=None) for either in deaths]
    timings = {event: patients.earliest(by_row[event]) for event in EVENTS}
    flags = {event: patients.any_yes(event, answers.flags[event]) for event in EVENTS}
    stated = patients.agreed("follow_up", timing.durations("follow_up"))
    facts = []
    for patient, rows in enumerate(patients.rows.values()):
        own = {event: found for event in EVENTS if (found := timings[event][patient])}
        said = {event: flags[event][patient] for event in EVENTS}
        for event in set(OUTCOMES) - own.keys():
            if said[event] is False and any(answers.pending[event][row] for row in rows):
                said[event] = None  # the no is about another adverse event
        if not (said["dlt"] or "dlt" in own):
            _refuse_unrecorded_dlt(patients.table, answers, rows)
        for event, found in own.items():
            if said[event] is False and answers.flags[event][found.row] is None:
                said[event] = True  # the no is about another adverse event
        dated = [found.earliest for found in own.values() if found.column.endswith("_date")]
        evaluable = [answers.evaluable[row] for row in rows if answers.evaluable[row] is not None]
        facts.append(
            Facts(
                row=rows[0],
                timings=own,
                flags=said,
                follow_up=timing.follow_up(rows[0], stated[patient], max(dated, default=0)),
                follow_up_stated=stated[patient] is not None,
                evaluable=all(evaluable) if evaluable else None,
                unconfirmed=all(answers.unconfirmed[row] for row in rows),
                undecided=any(answers.undecided[row] for row in rows),
                blank_is_no=answers.blank_is_no,
                undated_dlt=any(answers.flags["dlt"][r] and not by_row["dlt"][r] for r in rows),
            )
        )
    return facts


def _refuse_unrecorded_dlt(table: Table, answers: Answers, rows: list[int]) -> None:
    if telling := [row for row in rows if answers.dlt_by_status[row]]:
        raise table.error(
            telling[0],
            "status",
            "this says that there was a DLT, but no DLT column records one; record it there, or "
            "correct the status",
        )


def _follow_up_notes(
    table: Table, timing: TimeColumns, facts: list[Facts], windows: Mapping[str, float]
) -> list[str]:
    notes = []
    if facts and "start_date" not in table:
        if timing.as_of:
            notes.append("--as-of was not used, because there is no start_date column.")
        if "follow_up" not in table and any(f"{event}_time" in table for event in EVENTS):
            notes.append("There is no follow_up column, so everyone counts as fully followed.")
    if any(own.follow_up for own in facts) and not any(windows.values()):
        notes.append(
            "The study has no trial.windows, so every outcome counts as known, however short the "
            "follow-up."
        )
    return notes
