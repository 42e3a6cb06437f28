"""A patient file's times and dates, as times since each patient's entry."""

from datetime import date

import numpy as np
from numpy.typing import NDArray

from dosefind.files.cells import date_readings, to_cell
from dosefind.files.tables import ReadOptions, Table
from dosefind.settings.trial import DAYS
from dosefind.terms.errors import InputError
from dosefind.terms.events import EVENTS


def analysis_date(value: date | str | None, options: ReadOptions) -> date | None:
    """The day that `--as-of` names."""
    if value is None:
        return None
    readings = date_readings(to_cell(value))
    days = {day for order, day in readings.items() if options.date_order in (None, order)}
    if len(days) != 1:
        problem = "could be day or month first" if days else "is not a date"
        raise InputError("--as-of", "", f"{value!r} {problem}; write it like 2026-03-25")
    return days.pop()


class TimeColumns:
    """Times since entry in the trial's unit, whether the file gives them as times or as dates."""

    def __init__(self, table: Table, time_unit: str, as_of: date | None) -> None:
        self.table, self.unit, self.as_of = table, time_unit, as_of
        self.starts: list[date] = []
        if "start_date" in table:
            for row, start in enumerate(self._dates("start_date")):
                if start is None:
                    raise table.error(row, "start_date", "the date is missing; fill it in")
                self.starts.append(start)

    def enrolment_order(self) -> list[int]:
        rows = range(len(self.table))
        return sorted(rows, key=self.starts.__getitem__) if self.starts else list(rows)

    def entries(self) -> NDArray[np.float64] | None:
        days = np.array(sorted(start.toordinal() for start in self.starts))
        return (days - days[0]) / DAYS[self.unit] if self.starts else None

    def follow_up(self, notes: list[str]) -> list[float | None]:
        """Each patient's follow-up, or None throughout if the file says nothing about it."""
        table, follow_up = self.table, self._durations("follow_up")
        if self.as_of and not self.starts and len(table):
            notes.append("--as-of was not used, because there is no start_date column.")
        if "follow_up" not in table and not self.starts:
            if len(table) and any(f"{event}_time" in table for event in EVENTS):
                notes.append("There is no follow_up column, so everyone counts as fully followed.")
            return follow_up
        latest = self._latest_dated_events()
        for row, stated in enumerate(follow_up):
            elapsed = self._since_start(row, self.as_of) if self.as_of and self.starts else None
            if stated is None and elapsed is None:
                column = "follow_up" if "follow_up" in table else "start_date"
                raise table.error(
                    row,
                    column,
                    "the follow-up is unknown; give it in follow_up, "
                    "or give start_date and the date of the analysis with --as-of",
                )
            if stated is not None and elapsed is not None and stated > elapsed + self._rounding:
                raise table.error(
                    row,
                    "follow_up",
                    f"{stated:g} is more than the {elapsed:.3g} {self.unit}s from start_date to "
                    "--as-of; correct one, or check the unit",
                )
            if stated is not None and stated < latest[row] <= stated + self._rounding:
                stated = latest[row]  # it was rounded down, to before an event's date
            follow_up[row] = elapsed if stated is None else stated
        return follow_up

    def times(self, event: str) -> list[float | None]:
        column, times = f"{event}_date", self._durations(f"{event}_time")
        if column not in self.table:
            return times
        for row, day in enumerate(self._dates(column)):
            if day is None:
                continue
            self.table.require("start_date")
            stated, time = times[row], self._since_start(row, day)
            if time < 0:
                raise self.table.error(
                    row, column, f"{day} is before the start_date, {self.starts[row]}; correct one"
                )
            if stated is not None and abs(stated - time) > self._rounding:
                raise self.table.error(
                    row,
                    column,
                    f"{day} is {time:.3g} {self.unit}s after start_date, but {event}_time is "
                    f"{stated:g}; correct one",
                )
            times[row] = time if stated is None else stated
        return times

    @property
    def _rounding(self) -> float:
        """How far a typed time may be from the dates: a day, or rounding to a whole unit."""
        return max(1 / DAYS[self.unit], min(0.5, 16 / DAYS[self.unit]))

    def _latest_dated_events(self) -> list[float]:
        latest = [0.0] * len(self.table)
        for column in (f"{event}_date" for event in EVENTS):
            for row, day in enumerate(self._dates(column) if column in self.table else ()):
                if day and self.starts:
                    latest[row] = max(latest[row], self._since_start(row, day))
        return latest

    def _since_start(self, row: int, day: date) -> float:
        return (day - self.starts[row]).days / DAYS[self.unit]

    def _durations(self, column: str) -> list[float | None]:
        if column not in self.table:
            return [None] * len(self.table)
        values = self.table.numbers(column, percent="refuse")
        for row, value in enumerate(values):
            if value is not None and value < 0:
                raise self.table.error(
                    row, column, f"{value:g} is negative; give the {self.unit}s since entry"
                )
        return values

    def _dates(self, column: str) -> list[date | None]:
        days = self.table.dates(column)
        for row, day in enumerate(days):
            if day and self.as_of and day > self.as_of:
                raise self.table.error(
                    row, column, f"{day} is after --as-of, {self.as_of}; correct one"
                )
        return days
