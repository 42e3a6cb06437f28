"""The patient file of a running trial: one row a patient, checked and turned into event times."""

from __future__ import annotations

import difflib
import math
from collections.abc import Collection, Mapping, Sequence
from datetime import date
from os import PathLike
from typing import TYPE_CHECKING

import numpy as np

from dosefind.conduct.history import History
from dosefind.conduct.records import Patients
from dosefind.conduct.time_columns import TimeColumns, analysis_date
from dosefind.files.tables import AUTOMATIC, ReadOptions, Table, table_of
from dosefind.settings.trial import Trial
from dosefind.terms.errors import InputError
from dosefind.terms.events import EVENTS

if TYPE_CHECKING:
    import pandas as pd

COLUMNS = (
    *("patient", "dose_level", "dose", "follow_up", "start_date"),
    *(event + suffix for event in EVENTS for suffix in ("_time", "_date", "")),
)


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
    """Read a patient file or data frame. `outcomes` are the events that the design needs."""
    table = table_of(source, "patients", COLUMNS, options)
    table.require("patient")
    notes = _check_columns(table, outcomes)
    notes += [] if len(table) else ["The file has a header but no patients."]
    names, dose = _names(table), _dose_levels(table, trial.doses)
    timing = TimeColumns(table, trial.time_unit, analysis_date(as_of, options))
    follow_up = timing.follow_up(notes)
    if any(follow_up) and not any(windows.values()):
        notes.append(
            "The study has no trial.windows, so every outcome counts as known, however short the "
            "follow-up."
        )
    times = {event: timing.times(event) for event in EVENTS}
    flags = {event: _flags(table, event, event in outcomes, notes) for event in EVENTS}
    histories = [
        History(table, row, windows, {e: times[e][row] for e in EVENTS}, follow_up[row])
        for row in range(len(table))
    ]
    for history, name in zip(histories, names, strict=True):
        history.settle({event: flags[event][history.row] for event in EVENTS}, outcomes)
        notes += [f"Patient {name}: {note}" for note in history.notes]
    order = timing.enrolment_order()
    shape = (len(table), len(EVENTS))
    return Patients(
        names=[names[row] for row in order],
        dose=np.array(dose, dtype=np.int64)[order],
        follow_up=np.array([histories[row].follow_up for row in order], dtype=float),
        times=np.array(
            [[histories[row].times.get(event, math.inf) for event in EVENTS] for row in order]
        ).reshape(shape),
        answered=np.array(
            [[flags[event][row] is not None for event in EVENTS] for row in order], dtype=bool
        ).reshape(shape),
        notes=table.notes + notes,
        entry=timing.entries(),
    )


def _dose_levels(table: Table, doses: Sequence[float]) -> list[int]:
    """Each row's level, from `dose_level` or the amount in `dose`. If both are there they agree."""
    scales = {"dose_level": range(1, len(doses) + 1), "dose": doses}
    columns = {name: table.numbers(name, percent="refuse") for name in scales if name in table}
    if not columns:
        table.require("dose_level")
    levels = []
    for row in range(len(table)):
        level = None
        for column, values in columns.items():
            if (value := values[row]) is None:
                continue
            match = [i for i, known in enumerate(scales[column], 1) if math.isclose(value, known)]
            if not match:
                amounts = ", ".join(f"{dose:g}" for dose in doses)
                raise table.error(
                    row,
                    column,
                    f"{value:g} is not a {column.replace('_', ' ')} of this trial; dose_level "
                    f"takes 1 to {len(doses)}, and dose takes the amounts {amounts}",
                )
            if level not in (None, match[0]):
                raise table.error(
                    row,
                    column,
                    f"{value:g} is level {match[0]}, but dose_level is {level}; correct one",
                )
            level = match[0]
        if level is None:
            raise table.error(row, next(iter(columns)), "the dose is missing; fill it in")
        levels.append(level)
    return levels


def _check_columns(table: Table, outcomes: Collection[str]) -> list[str]:
    """Refuse a missing column that matters. Note other names that look like slips."""
    slips = {}
    for name in table.columns:
        if name not in COLUMNS:
            close = difflib.get_close_matches(name, COLUMNS, 1, 0.8)
            close += [known for known in COLUMNS if "_" in known and known in name]
            close += ["follow_up"] if "follow" in name or "fu" in name.split("_") else []
            if close and close[0] not in table:
                slips[close[0]] = name
    for event in outcomes:
        spellings = (f"{event}_time", f"{event}_date", event)
        if not any(name in table for name in spellings):
            meant = next((name for name in spellings if name in slips), None)
            raise table.error(
                None,
                None,
                f"the design needs {event}, and there is no column {spellings[0]}, {spellings[1]} "
                f"or {event}; " + (f"rename {slips[meant]!r} to {meant}" if meant else "add one"),
            )
    if "follow_up" not in table and "start_date" not in table:
        for meant in sorted(slips.keys() & {"follow_up", "start_date"}):
            raise table.error(
                None,
                slips[meant],
                f"this looks like {meant}, without which every patient counts as fully followed; "
                f"rename it to {meant}, or remove it",
            )
    return [
        f"Column {name!r} was not used; if it is {meant}, rename it."
        for meant, name in slips.items()
        if meant not in ("dose", "dose_level")
    ]


def _names(table: Table) -> list[str]:
    names = []
    rows: dict[str, int] = {}
    for row, name in enumerate(table.text("patient")):
        if name is None:
            problem = "there is no identifier; give one, or remove a row of units or remarks"
            raise table.error(row, "patient", problem)
        if name.casefold().rstrip(":") in ("total", "totals", "grand total", "sum", "mean"):
            raise table.error(row, "patient", f"{name!r} is a summary of the patients; remove it")
        if (first := rows.setdefault(name.casefold(), row)) != row:
            raise table.error(
                row,
                "patient",
                f"patient {name!r} is repeated: they are also in row {table.row_numbers[first]}; "
                "keep one row a patient",
            )
        names.append(name)
    return names


def _flags(table: Table, event: str, needed: bool, notes: list[str]) -> list[bool | None]:
    if event in table:
        try:
            return table.flags(event)
        except InputError as error:
            if needed:
                raise
            notes.append(f"Column {event!r} was not used ({error.place}: {error.problem}).")
    return [None] * len(table)
