"""The tumor file of a real trial: one row a visit, checked and arranged by patient."""

from __future__ import annotations

import math
import re
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from os import PathLike
from typing import TYPE_CHECKING

import numpy as np

from dosefind.files.dose_columns import DoseColumns
from dosefind.files.exports import excluded_notes, leave_out_untreated, patient_names, read_export
from dosefind.files.tables import AUTOMATIC, ReadOptions, Table
from dosefind.settings.fields import MAX_PATIENTS
from dosefind.settings.trial import Trial
from dosefind.tumor.tumor_columns import EVENTS, VOCABULARY, Clock, Column, check_columns
from dosefind.tumor.visits import DLT, REDUCTION, SECOND_REDUCTION, Floats, Ints, Visits

if TYPE_CHECKING:
    import pandas as pd

EVENT_COLUMNS = ("dlt_time", "reduction_time", "second_reduction_time")
MAX_VISITS = 500
MAX_CHANGE = 100_000


@dataclass(frozen=True)
class TumorFile:
    """One trial's patients, in the order of their names whatever the order of the rows."""

    name: str
    patients: list[str]
    visits: Visits
    notes: list[str]
    labels: list[str] | None = None

    def label(self, level: int) -> str:
        """What the protocol calls a level from 1."""
        return self.labels[level - 1] if self.labels else str(level)


def read_tumors(
    source: str | PathLike[str] | pd.DataFrame,
    options: ReadOptions = AUTOMATIC,
    trial: Trial | None = None,
    columns: Mapping[str, str] | None = None,
) -> TumorFile:
    """Read a tumor file or data frame that holds percent changes or raw burdens.

    `trial` names the doses and the unit of time, and `columns` is the study's own mapping.
    """
    table = read_export(source, "tumors", VOCABULARY, options, columns)
    notes = check_columns(table, [*(columns or {}), *(options.columns or {})])
    table, excluded = leave_out_untreated(table, EVENTS)
    notes += excluded_notes(excluded)
    rows = _rows_by_patient(table)
    clock = Clock(table, rows, trial)
    start = _starting_doses(table, rows, trial)
    scans = _scans(table, rows, clock.scans(), notes)
    events = np.stack(
        [_times_since_entry(table, rows, f"{e}_time", clock.event(e)) for e in EVENTS], axis=-1
    )
    _check_event_order(table, rows, events)

    time, change = np.full((2, len(rows), max(map(len, scans))), np.nan)
    for patient, own in enumerate(scans):
        time[patient, : len(own)], change[patient, : len(own)] = list(own), list(own.values())
    stated = _times_since_entry(table, rows, "follow_up", clock.durations("follow_up"))
    known = np.column_stack([time, events, stated])
    followed = np.where(np.isfinite(known), known, 0).max(axis=1)
    if later := int((time > events[:, DLT, None]).sum()):
        notes.append(
            f"Visits after a DLT: {later}. They count as observed, on the dose assumed after a DLT."
        )
    visits = Visits(start[None], time[None], change[None], events[None], followed[None])
    return TumorFile(
        table.name, list(rows), visits, table.notes + notes, trial.dose_labels if trial else None
    )


def _rows_by_patient(table: Table) -> dict[str, list[int]]:
    rows = defaultdict(list)
    for row, name in enumerate(patient_names(table)):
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
    table: Table,
    rows: dict[str, list[int]],
    column: str,
    values: Sequence[float | None],
    remedy: str,
) -> list[tuple[int, float | None]]:
    """A value that may be on any or all of a patient's rows, with the first row that has it."""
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


def _starting_doses(table: Table, rows: dict[str, list[int]], trial: Trial | None) -> Ints:
    remedy = "give the starting dose on every row, and the time of a change in reduction_time"
    doses = DoseColumns(table, trial, reference_arm=True)
    levels = _per_patient(table, rows, doses.columns[0], doses.levels(), remedy)
    for row, level in levels:
        if level is None:
            raise table.error(row, doses.columns[0], "the dose is missing; fill it in")
    return np.array([level for _, level in levels], dtype=np.int64)


def _times_since_entry(
    table: Table, rows: dict[str, list[int]], column: str, values: Column
) -> Floats:
    times = _per_patient(table, rows, column, values, "give the first such time on every row")
    for row, time in times:
        if time is not None and time <= 0:
            raise table.error(
                row,
                column,
                f"{time:g} is not after entry; give a positive time, such as 0.1 for the first day",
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
                    f"{times[bound]:g}; keep the DLT and check both times, as "
                    "this column is for a reduction before it",
                )
        if times[SECOND_REDUCTION] < times[REDUCTION]:
            raise table.error(
                own[0],
                EVENT_COLUMNS[SECOND_REDUCTION],
                f"patient {name} has no first reduction before it; correct reduction_time",
            )


def _scans(
    table: Table, rows: dict[str, list[int]], times: Column, notes: list[str]
) -> list[dict[float, float]]:
    """Each patient's percent change by time after baseline, in order."""
    has_change = "change_pct" in table and any(table.text("change_pct"))
    column = "burden" if "burden" in table and not has_change else "change_pct"
    if column not in table:
        raise table.error(
            None,
            None,
            "there is no column 'change_pct' or 'burden'; add one, or give --column burden=HEADER",
        )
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
                    f"a change of {change:g}% is not possible; correct it",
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
