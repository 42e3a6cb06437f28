"""The tumor file of a real trial: one row a visit, checked and arranged by patient."""

from __future__ import annotations

import difflib
import math
import re
from collections import defaultdict
from dataclasses import dataclass
from os import PathLike
from typing import TYPE_CHECKING

import numpy as np

from dosefind.files.tables import AUTOMATIC, ReadOptions, Table, table_of
from dosefind.settings.fields import MAX_DOSES, MAX_PATIENTS
from dosefind.tumor.visits import DLT, REDUCTION, SECOND_REDUCTION, Floats, Ints, Visits

if TYPE_CHECKING:
    import pandas as pd

EVENT_COLUMNS = ("dlt_time", "reduction_time", "second_reduction_time")
COLUMNS = ("patient", "dose_level", "time", "change_pct", "burden", *EVENT_COLUMNS, "follow_up")
MAX_VISITS = 500
MAX_CHANGE = 100_000

Column = list[float | None]


@dataclass(frozen=True)
class TumorFile:
    """One trial's patients, in the order of their names whatever the order of the rows."""

    name: str
    patients: list[str]
    visits: Visits
    notes: list[str]


def read_tumors(
    source: str | PathLike[str] | pd.DataFrame, options: ReadOptions = AUTOMATIC
) -> TumorFile:
    """Read a tumor file or data frame that holds percent changes or raw burdens."""
    table = table_of(source, "tumors", COLUMNS, options)
    table.require("patient", "dose_level", "time")
    notes = _check_event_columns(table)
    rows = _rows_by_patient(table)
    start = _starting_doses(table, rows)
    scans = _scans(table, rows, notes)
    events = np.stack([_times_since_entry(table, rows, name) for name in EVENT_COLUMNS], axis=-1)
    _check_event_order(table, rows, events)

    time, change = np.full((2, len(rows), max(map(len, scans))), np.nan)
    for patient, own in enumerate(scans):
        time[patient, : len(own)], change[patient, : len(own)] = list(own), list(own.values())
    stated = _times_since_entry(table, rows, "follow_up")
    known = np.column_stack([time, events, stated])
    followed = np.where(np.isfinite(known), known, 0).max(axis=1)
    if later := int((time > events[:, DLT, None]).sum()):
        notes.append(
            f"Visits after a DLT: {later}. They count as observed, on the dose assumed after a DLT."
        )
    visits = Visits(start[None], time[None], change[None], events[None], followed[None])
    return TumorFile(table.name, list(rows), visits, table.notes + notes)


def _check_event_columns(table: Table) -> list[str]:
    """An absent column means no such events, unless it seems to be there under another name."""
    others = [name for name in table.columns if name not in COLUMNS]
    notes = []
    for column in EVENT_COLUMNS[:2]:
        if column in table:
            continue
        event = column.removesuffix("_time")
        alike = [name for name in others if event in name]
        if alike := alike or difflib.get_close_matches(column, others, 1, 0.8):
            raise table.error(
                None,
                alike[0],
                f"there is no column {column!r}; give the time since entry under that name, "
                "blank where there was no such event",
            )
        notes.append(f"There is no column {column}, so no patient is taken to have had one.")
    return notes


def _rows_by_patient(table: Table) -> dict[str, list[int]]:
    rows = defaultdict(list)
    for row, name in enumerate(table.text("patient")):
        if name is None:
            raise table.error(row, "patient", "the patient is missing; name one on every row")
        rows[name].append(row)
        if len(rows) > MAX_PATIENTS or len(rows[name]) > MAX_VISITS:
            raise table.error(
                row,
                "patient",
                f"at most {MAX_PATIENTS} patients of {MAX_VISITS} visits are read; split the file",
            )
    order = sorted(rows, key=lambda name: (re.sub(r"\d+", lambda m: m[0].zfill(12), name), name))
    return {name: rows[name] for name in order}


def _per_patient(
    table: Table, rows: dict[str, list[int]], column: str, remedy: str
) -> list[tuple[int, float | None]]:
    """A value that may be on any or all of a patient's rows, with the first row that has it."""
    values = table.numbers(column, "refuse") if column in table else [None] * len(table)
    found = []
    for name, own in rows.items():
        first = next((row for row in own if values[row] is not None), own[0])
        for row in own:
            if values[row] not in (None, values[first]):
                raise table.error(
                    row,
                    column,
                    f"patient {name} has {values[row]:g} here and {values[first]:g} in row "
                    f"{table.row_numbers[first]}; {remedy}",
                )
        found.append((first, values[first]))
    return found


def _starting_doses(table: Table, rows: dict[str, list[int]]) -> Ints:
    remedy = "give the starting dose on every row, and the time of a change in reduction_time"
    levels = _per_patient(table, rows, "dose_level", remedy)
    for row, level in levels:
        if level not in range(MAX_DOSES + 1):
            found = "the dose is missing" if level is None else f"{level:g} is not a dose level"
            raise table.error(
                row, "dose_level", f"{found}; number the doses from 1, with 0 for a reference arm"
            )
    return np.array([level for _, level in levels], dtype=np.int64)


def _times_since_entry(table: Table, rows: dict[str, list[int]], column: str) -> Floats:
    times = _per_patient(table, rows, column, "give a patient one such time")
    for row, time in times:
        if time is not None and time <= 0:
            raise table.error(
                row,
                column,
                f"{time:g} is not after entry; give a positive time, or leave the cell blank",
            )
    return np.array([math.inf if time is None else time for _, time in times])


def _check_event_order(table: Table, rows: dict[str, list[int]], events: Floats) -> None:
    for (name, own), times in zip(rows.items(), events, strict=True):
        for event, bound in ((REDUCTION, DLT), (SECOND_REDUCTION, DLT)):
            if math.inf > times[event] > times[bound]:
                raise table.error(
                    own[0],
                    EVENT_COLUMNS[event],
                    f"patient {name} is reduced at {times[event]:g}, after the DLT at "
                    f"{times[bound]:g}; correct a time, or leave out reductions after a DLT",
                )
        if times[SECOND_REDUCTION] < times[REDUCTION]:
            raise table.error(
                own[0],
                EVENT_COLUMNS[SECOND_REDUCTION],
                f"patient {name} has no first reduction before it; correct reduction_time",
            )


def _scans(table: Table, rows: dict[str, list[int]], notes: list[str]) -> list[dict[float, float]]:
    """Each patient's percent change by time after baseline, in order."""
    has_change = "change_pct" in table and any(table.text("change_pct"))
    column = "burden" if "burden" in table and not has_change else "change_pct"
    if column not in table:
        raise table.error(
            None, None, "there is no column 'change_pct' or 'burden'; add one, or rename yours"
        )
    times = table.numbers("time", "refuse")
    values = table.numbers(column, "refuse" if column == "burden" else "points")
    scans = []
    for name, own in rows.items():
        measured = _measurements(table, name, own, times, values)
        if column == "burden":
            measured = _relative_to_baseline(table, name, measured)
        for time, (row, change) in measured.items():
            if time <= 0 and change != 0:
                raise table.error(
                    row,
                    column,
                    f"the change at baseline is {change:g}; write 0, or correct the time",
                )
            if not -100 <= change <= MAX_CHANGE:
                raise table.error(
                    row,
                    column,
                    f"a change of {change:g}% is not possible; correct it, or leave it blank",
                )
        scans.append({time: change for time, (_, change) in measured.items() if time > 0})
    if not any(scans):
        raise table.error(None, column, "no visit after baseline has a value; add a row for each")
    if 0 < max(abs(change) for own in scans for change in own.values()) <= 2:
        notes.append("No change exceeds 2%. If they are fractions, multiply them by 100.")
    return scans


def _measurements(
    table: Table, name: str, rows: list[int], times: Column, values: Column
) -> dict[float, tuple[int, float]]:
    """By time in order, the row and value of each visit that has a value."""
    found: dict[float, tuple[int, float]] = {}
    for row in rows:
        time, value = times[row], values[row]
        if value is None:
            continue
        if time is None:
            raise table.error(row, "time", "the time is missing; give the time since entry")
        if time in found:
            raise table.error(
                row,
                "time",
                f"patient {name} is also measured at {time:g} in row "
                f"{table.row_numbers[found[time][0]]}; keep one row a visit, summing the lesions",
            )
        found[time] = (row, value)
    return dict(sorted(found.items()))


def _relative_to_baseline(
    table: Table, name: str, burdens: dict[float, tuple[int, float]]
) -> dict[float, tuple[int, float]]:
    """Percent changes from the last burden at or before time 0."""
    if not burdens:
        return {}
    before = [measured for time, measured in burdens.items() if time <= 0]
    row, baseline = before[-1] if before else (next(iter(burdens.values()))[0], 0)
    if baseline <= 0:
        raise table.error(
            row, "burden", f"patient {name} has no baseline; give a positive burden at time 0"
        )
    # Rounded so that a fall from 100 to 70 meets a cut-off of -30 exactly.
    return {
        time: (row, round(100 * (burden / baseline - 1), 10))
        for time, (row, burden) in burdens.items()
        if time > 0
    }
