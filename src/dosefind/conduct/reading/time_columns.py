"""A patient file's times and dates, as times since each patient's entry."""

from datetime import date
from typing import NamedTuple

from dosefind.files.cells import date_readings, to_cell
from dosefind.files.tables import ReadOptions, Table
from dosefind.settings.trial import DAYS
from dosefind.terms.errors import InputError


class Timing(NamedTuple):
    """When an event occurred, and the cell that says so."""

    earliest: float
    latest: float
    row: int
    column: str
    partial: str | None = None
    """The date as typed, if it leaves the day open."""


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

    def __init__(
        self, table: Table, time_unit: str, as_of: date | None, starts: list[date | None]
    ) -> None:
        """`starts` has each row's patient's first day, or None throughout."""
        self.table, self.unit, self.as_of, self.starts = table, time_unit, as_of, starts

    def follow_up(self, row: int, stated: float | None, last_dated: float) -> float | None:
        """A patient's follow-up, or None if the file says nothing about anyone's."""
        table = self.table
        if "follow_up" not in table and "start_date" not in table:
            return None
        elapsed = None
        if self.as_of and (start := self.starts[row]):
            self._check_past(row, "start_date", start)
            elapsed = self._since(start, self.as_of)
        if stated is None and elapsed is None:
            raise table.error(
                row,
                "follow_up" if "follow_up" in table else "start_date",
                "the follow-up is unknown; give it in follow_up, "
                "or give start_date and the date of the analysis with --as-of",
            )
        if stated is None:
            return elapsed
        rounding = self._rounding("follow_up")
        if elapsed is not None and stated > elapsed + rounding:
            raise table.error(
                row,
                "follow_up",
                f"{stated:g} is more than the {elapsed:.3g} {self.unit}s from start_date to "
                "--as-of; correct one, or check the unit",
            )
        if stated < last_dated <= stated + rounding:
            return last_dated  # it was rounded down, to before an event's date
        return stated

    def timings(self, event: str) -> list[Timing | None]:
        """When each row says that the event occurred."""
        column, time_column = f"{event}_date", f"{event}_time"
        found = [
            None if time is None else Timing(time, time, row, time_column)
            for row, time in enumerate(self.durations(time_column))
        ]
        if column not in self.table:
            return found
        texts = self.table.text(column)
        for row, span in enumerate(self.table.spans(column)):
            if span is None:
                continue
            self.table.require("start_date")
            start, stated = self.starts[row] or span.first, found[row]
            self._check_past(row, column, span.first)
            if span.last < start:
                problem = f"{texts[row]} is before the start_date, {start}; correct one"
                raise self.table.error(row, column, problem)
            first, last = max(self._since(start, span.first), 0), self._since(start, span.last)
            rounding = self._rounding(time_column)
            if stated is None:
                partial = texts[row] if span.first != span.last else None
                found[row] = Timing(first, last, row, column, partial)
            elif not first - rounding <= stated.earliest <= last + rounding:
                raise self.table.error(
                    row,
                    column,
                    f"{texts[row]} is {first:.3g} {self.unit}s after start_date, but "
                    f"{time_column} is {stated.earliest:g}; correct one",
                )
        return found

    def durations(self, column: str) -> list[float | None]:
        if column not in self.table:
            return [None] * len(self.table)
        values = self.table.durations(column, self.unit)
        for row, value in enumerate(values):
            if value is not None and value < 0:
                raise self.table.error(
                    row, column, f"{value:g} is negative; give the {self.unit}s since entry"
                )
        return values

    def _rounding(self, column: str) -> float:
        """How far a typed time may be from the dates: a day, or rounding to a whole unit."""
        days = DAYS[self.table.units.get(column, self.unit)]
        return max(1, min(days / 2, 16)) / DAYS[self.unit]

    def _since(self, start: date, day: date) -> float:
        return (day - start).days / DAYS[self.unit]

    def _check_past(self, row: int, column: str, day: date) -> None:
        if self.as_of and day > self.as_of:
            problem = f"{day} is after --as-of, {self.as_of}; correct one"
            raise self.table.error(row, column, problem)
