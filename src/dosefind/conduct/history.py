"""The events in one row of a patient file, and the order in which they can occur."""

import math
from collections.abc import Collection, Mapping

from dosefind.files.tables import Table
from dosefind.terms.errors import InputError
from dosefind.terms.events import EVENTS

# (event, end): the event cannot come after the end. Listed so that an end is placed before the
# events that it bounds.
_ENDS = (
    *((event, "dropout") for event in EVENTS if event != "dropout"),
    ("second_reduction", "dlt"),
    ("reduction", "dlt"),
    ("reduction", "second_reduction"),
)


class History:
    """One patient's row, made consistent or refused."""

    def __init__(
        self,
        table: Table,
        row: int,
        windows: Mapping[str, float],
        times: Mapping[str, float | None],
        follow_up: float | None,
    ) -> None:
        self.table, self.row, self.windows = table, row, windows
        self.times = {event: time for event, time in times.items() if time is not None}
        complete = max([*windows.values(), *self.times.values()], default=1.0)
        self.follow_up = complete if follow_up is None else follow_up
        self.notes: list[str] = []

    def settle(self, flags: Mapping[str, bool | None], outcomes: Collection[str]) -> None:
        self._check_times(flags)
        untimed = {event for event in EVENTS if flags[event] and event not in self.times}
        for event in untimed:
            self.times[event] = min(self.follow_up, self.windows.get(event, math.inf))
        if "dropout" in untimed:
            self.times["dropout"] = self.follow_up
        self._check_order(untimed)
        self._place_interruption(untimed)
        for event in sorted(untimed):
            if event == "dropout" and self.follow_up >= max(self.windows.values(), default=0):
                self.notes.append(
                    "dropout has no time, so the patient counts as fully followed; "
                    "if they left within a window, give dropout_time."
                )
            elif (
                event == "dropout" or f"{event}_time" in self.table or f"{event}_date" in self.table
            ):
                self.notes.append(f"{event} has no time, so {self.times[event]:g} was used.")
        self.follow_up = min(self.follow_up, self.times.get("dropout", math.inf))
        for event in outcomes:
            instant = self.windows.get(event) == 0
            if instant and event in self.times:
                self.times[event] = 0
            if event in self.table and flags[event] is None and self._is_due(event):
                raise self.table.error(
                    self.row,
                    event,
                    "this is blank, but the patient counts as fully followed; write yes or no, "
                    "or if it is still pending give the time observed so far in follow_up"
                    + (f" and set trial.windows.{event} in the study" if instant else ""),
                )

    def _check_times(self, flags: Mapping[str, bool | None]) -> None:
        for event, time in self.times.items():
            if flags[event] is False:
                raise self.table.error(
                    self.row,
                    event,
                    f"this says no, but {self._column(event)} is filled in; correct one",
                )
            if time > self.follow_up and not math.isclose(time, self.follow_up):
                raise self._error(
                    event,
                    f"{event} at {time:g} is after the follow-up of {self.follow_up:g}; "
                    "correct one",
                )
            self.times[event] = min(time, self.follow_up)
            if time > (window := self.windows.get(event) or math.inf):
                self.notes.append(f"{event} at {time:g} is after its window of {window:g}.")
            if time == 0 and self.windows.get(event) and self._column(event).endswith("_time"):
                self.notes.append(f"{event} is at time 0; if there was none, leave the cell blank.")

    def _check_order(self, untimed: Collection[str]) -> None:
        times = self.times
        if "second_reduction" in times and "reduction" not in times:
            raise self._error("second_reduction", "there is no first reduction; record it too")
        if "dlt" in times and "progression" in times:
            first, later = sorted(("dlt", "progression"), key=times.__getitem__)
            raise self._error(
                later,
                f"the patient has both {first} and {later}, but either ends the assessment; "
                "record only the one that came first",
            )
        for event, end in _ENDS:
            if event in times and end in times and times[event] > times[end]:
                if event not in untimed:
                    raise self._error(
                        event,
                        f"{event} at {times[event]:g} is after the {end} at {times[end]:g}, "
                        "which cannot be; correct or remove one",
                    )
                times[event] = times[end]

    def _place_interruption(self, untimed: Collection[str]) -> None:
        """A DLT often causes an interruption, but the outcome is one that precedes any DLT."""
        dlt, interruption = self.times.get("dlt", math.inf), self.times.get("interruption", 0)
        if interruption > dlt and "interruption" in untimed:
            self.times["interruption"] = dlt
        elif interruption > dlt:
            del self.times["interruption"]
            self.notes.append(f"interruption at {interruption:g} follows the dlt, so is left out.")

    def _is_due(self, event: str) -> bool:
        """Whether the event's absence would be taken for a no over its whole window."""
        rival = {"dlt": "progression", "progression": "dlt"}.get(event)
        if event in self.times or rival in self.times:
            return False
        return self.follow_up >= self.windows.get(event, max(self.windows.values(), default=1.0))

    def _column(self, event: str) -> str:
        """The column that records this patient's event."""
        names = (f"{event}_time", f"{event}_date", event)
        return next(n for n in names if n in self.table and self.table.text(n)[self.row])

    def _error(self, event: str, problem: str) -> InputError:
        return self.table.error(self.row, self._column(event), problem)
