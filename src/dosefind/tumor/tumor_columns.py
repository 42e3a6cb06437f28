"""The columns of a tumor file, and its times since entry however the export gives them."""

import difflib
from collections.abc import Collection
from datetime import date

from dosefind.files.exports import column_option, ignored_note
from dosefind.files.headers import Vocabulary, header_key, plain_name
from dosefind.files.tables import Table
from dosefind.files.usual_headers import PATIENT_AND_DOSE, SECOND_BEST, event_headers
from dosefind.settings.trial import DAYS, Trial

EVENTS = ("dlt", "reduction", "second_reduction")
_TIMES = ("time", "follow_up", *(f"{event}_time" for event in EVENTS))
_SCAN_TIMES = ("time", "date", "study_day")
VOCABULARY = Vocabulary(
    PATIENT_AND_DOSE
    | {
        "time": ("scan time", "visit time", "assessment time", "time since first dose"),
        "date": ("adt", "trdtc", "scan date", "date of scan", "assessment date", "visit date"),
        "study_day": ("ady", "trdy"),
        "change_pct": (
            *("pchg", "pct change", "percent change", "percentage change", "change percent"),
            *("pct change from baseline", "percent change from baseline"),
            "change from baseline pct",
        ),
        "burden": (
            *("sod", "sld", "sumdiam", "sum of diameters", "sum of longest diameters"),
            *("tumor burden", "tumour burden", "tumor size", "tumour size"),
        ),
    }
    | {name: usual for event in EVENTS for name, usual in event_headers(event).items()},
    SECOND_BEST | {"burden": ("aval",), "time": ("week", "weeks", "month", "months")},
    times=_TIMES,
)

Column = list[float | None]


def check_columns(table: Table, mapped: Collection[str]) -> list[str]:
    """An absent event means that nobody had it, unless it seems to be there under another name."""
    table.require("patient")
    scan_times = [name for name in _SCAN_TIMES if name in table]
    if "date" in scan_times and "start_date" not in table and len(scan_times) > 1:
        scan_times.remove("date")
    if not scan_times:
        table.require("time")
    used = set(VOCABULARY.usual) - set(_SCAN_TIMES) | {scan_times[0]}
    notes = ignored_note(table, used)
    others = {plain_name(h): h for i, h in enumerate(table.headers) if table.name_at(i) not in used}
    for event in EVENTS[:2]:
        column = f"{event}_time"
        if column in table or f"{event}_date" in table:
            continue
        alike = [name for name in others if event in name]
        alike = alike or difflib.get_close_matches(column, others, 1, 0.8)
        if alike and column not in mapped:
            raise table.error(
                None,
                others[alike[0]],
                f"there is no column {column!r}; if this is the time since entry, add "
                f"{column_option(column, others[alike[0]])}, and if the file has no such times, "
                + column_option(column, ""),
            )
        notes.append(f"There is no column {column}, so no patient is taken to have had one.")
    return notes


class Clock:
    """Times since entry in one unit: the study's, or else the one that a header states."""

    def __init__(self, table: Table, rows: dict[str, list[int]], trial: Trial | None) -> None:
        self.table, self.rows = table, rows
        if "time" in table and (word := header_key(table.header("time")).rstrip("s")) in DAYS:
            table.units["time"] = word
        stated = [table.units[name] for name in _TIMES if name in table.units]
        self.unit = trial.time_unit if trial else next(iter(stated), "week")
        self._assumed = trial is None and not stated
        if trial is None and stated and "time" in table and "time" not in table.units:
            problem = "another header states a unit; state this one's too, or give --study"
            raise table.error(None, "time", problem)

    def scans(self) -> Column:
        table = self.table
        if "time" in table:
            return table.durations("time", self.unit)
        if "date" in table and ("start_date" in table or "study_day" not in table):
            pairs = zip(table.dates("date"), self._starts("date"), strict=True)
            return [
                self._time((day - start).days) if day and start else None for day, start in pairs
            ]
        table.note(f"In {table.header('study_day')!r}, day 1 is the day of the first dose.")
        days = table.numbers("study_day", "refuse")
        return [None if day is None else self._time(day - 1 if day > 0 else day) for day in days]

    def durations(self, column: str) -> Column:
        table = self.table
        return table.durations(column, self.unit) if column in table else [None] * len(table)

    def event(self, event: str) -> Column:
        """A stated time, or else a date. A partial date gives the earliest day that it allows."""
        table, column = self.table, f"{event}_date"
        times = self.durations(f"{event}_time")
        if column in table:
            starts, texts = self._starts(column), table.text(column)
            for row, (span, start) in enumerate(zip(table.spans(column), starts, strict=True)):
                if span is None or start is None or times[row] is not None:
                    continue
                if span.last < start:
                    problem = f"{texts[row]} is before the first dose, on {start}; correct one"
                    raise table.error(row, column, problem)
                times[row] = self._time(max((span.first - start).days, 0.5))  # after entry
                if span.first != span.last:
                    table.note(f"The partial {event} date {texts[row]!r} counts as its first day.")
        flags = table.flags(event) if event in table else [None] * len(table)
        for name, own in self.rows.items():
            if any(flags[row] for row in own) and all(times[row] is None for row in own):
                problem = (
                    f"patient {name} had a {event} with no time; give {event}_time or {column}"
                )
                raise table.error(own[0], event, problem)
        return times

    def _starts(self, column: str) -> list[date | None]:
        """For each row, its patient's first day, which a patient with a date in `column` needs."""
        table, texts = self.table, self.table.text(column)
        if not any(texts):
            return [None] * len(table)
        starts = table.dates("start_date")
        for name, own in self.rows.items():
            days = set(filter(None, (starts[row] for row in own)))
            if len(days) > 1 or (not days and any(texts[row] for row in own)):
                problem = f"patient {name} has {len(days)} dates of first dose; give one"
                raise table.error(own[0], "start_date", problem)
            for row in own:
                starts[row] = next(iter(days), None)
        return starts

    def _time(self, days: float) -> float:
        if self._assumed and any(name in self.table for name in _TIMES):
            raise self.table.error(
                None,
                None,
                "there are dates beside times of no stated unit; give --study for its time_unit, "
                "or state the unit in a header, as in `time (weeks)`",
            )
        self.table.note(f"Dates and study days were turned into {self.unit}s since the first dose.")
        return days / DAYS[self.unit]
