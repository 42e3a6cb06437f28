"""One patient's events, and the order in which they can occur."""

import math
from collections.abc import Collection, Mapping
from dataclasses import dataclass

from dosefind.conduct.reading.time_columns import Timing
from dosefind.files.tables import Table
from dosefind.terms.errors import InputError
from dosefind.terms.events import EVENTS, OUTCOMES

# (event, end): the event cannot come after the end. Listed so that an end is placed before the
# events that it bounds.
_ENDS = (
    *((event, "dropout") for event in OUTCOMES),
    ("second_reduction", "dlt"),
    ("reduction", "dlt"),
    ("reduction", "second_reduction"),
)


@dataclass
class Facts:
    """What a patient's rows say."""

    row: int
    timings: dict[str, Timing]
    flags: dict[str, bool | None]
    follow_up: float | None
    follow_up_stated: bool
    """Whether it is the file's own, and not just the time since the first dose."""
    evaluable: bool | None
    unconfirmed: bool
    """Whether `evaluable` is blank, although the column says yes of other patients."""
    undecided: bool
    """Whether `evaluable` says that it is pending."""
    blank_is_no: Collection[str]
    """The events for which the file marks only those who had them."""
    undated_dlt: bool
    """Whether one row has a DLT with no time, whatever the others have."""


class History:
    """One patient's facts, made consistent or refused. A DLT is never what gives way."""

    def __init__(
        self, table: Table, facts: Facts, windows: Mapping[str, float], outcomes: Collection[str]
    ) -> None:
        self.table, self.facts, self.windows = table, facts, windows
        self.used = {"dlt", "dropout", *outcomes}
        self.times = {event: timing.earliest for event, timing in facts.timings.items()}
        self.untimed = {e for e in EVENTS if facts.flags[e] and e not in self.times}
        complete = max([*windows.values(), *self.times.values()], default=1.0)
        self.follow_up = complete if facts.follow_up is None else facts.follow_up
        self.notes: list[str] = []

        self._keep_undated_dlt()
        self._place_partial_dates()
        self._check_times()
        self._place_untimed()
        self._keep_events_after_dropout()
        self._check_rivals()
        self._check_order()
        self._note_assumed_times()
        self.follow_up = min(self.follow_up, self.times.get("dropout", math.inf))
        overdue = 0 < windows.get("dlt", 0) <= self.follow_up
        self._hold_if_undecided()
        self.unevaluable = self._is_unevaluable()
        if overdue and self._is_blank("dlt") and not self.unevaluable:
            self._hold_if_unanswered()
        for event in outcomes:
            self._check_answered(event)

    def _window(self, event: str) -> float:
        """How late an event still counts."""
        return self.windows.get(event) or math.inf

    @property
    def _has_dlt(self) -> bool:
        return "dlt" in self.times and self.times["dlt"] <= self._window("dlt")

    def _keep_undated_dlt(self) -> None:
        """It may have come within the window, although another row's came after it."""
        if self.facts.undated_dlt and "dlt" in self.times and not self._has_dlt:
            self.notes.append(
                f"one row has a DLT at {self.times.pop('dlt'):g}, after its window, and another "
                "has one with no time, which is taken to be within the window. Give its date."
            )
            del self.facts.timings["dlt"]
            self.untimed.add("dlt")

    def _hold_if_undecided(self) -> None:
        """Until the assessment is in, the patient stays just short of the window's end."""
        window = self.windows.get("dlt", 0)
        if not self.facts.undecided or self._has_dlt or self.follow_up < window:
            return
        self.notes.append(
            "evaluable says pending, so the patient does not yet count as free of DLT."
        )
        if window:
            self.follow_up = 0 if self.facts.follow_up is None else window * (1 - 1e-6)
        else:  # nothing can be pending in a window of 0
            self.facts.evaluable = False

    def _hold_if_unanswered(self) -> None:
        """An export's DLT column is often filled in late, and its user cannot edit it.

        Time that has passed is then no evidence, so the patient has no follow-up. That would hide
        their other outcomes, so a row that has any is left to be refused.
        """
        header = self.table.header("dlt")
        recorded = (self.used - {"dropout"}) & self.times.keys()
        if not recorded and header.casefold() != "dlt":
            self.notes.append(
                f"{header!r} says neither yes nor no, so the patient does not count as free of DLT "
                "and stays pending, with no follow-up. Enter Y, N, or NE if not evaluable."
            )
            self.follow_up = 0

    def _is_blank(self, event: str) -> bool:
        """Whether the file has a yes/no column for the event, which leaves this patient open."""
        facts = self.facts
        return event in self.table and facts.flags[event] is None and event not in facts.blank_is_no

    def _place_partial_dates(self) -> None:
        """Take the cautious end of what the other facts allow: the earliest for a harm or a
        dropout, and for a response the latest at which it still counts."""
        times = self.times
        for event in ("second_reduction", "dlt", "response", "dropout"):
            timing = self.facts.timings.get(event)
            if not (timing and timing.partial):
                continue
            latest = min(timing.latest, self.follow_up)
            if timing.earliest <= self._window(event):
                latest = min(latest, self._window(event))
            if event == "response":
                wanted = times.get("dropout", math.inf)
            elif event == "dropout":
                wanted = max(times.values())
            else:
                before = [e for e, end in _ENDS if end == event and e in self.used]
                wanted = max((times.get(e, 0) for e in before), default=0)
            times[event] = max(timing.earliest, min(wanted, latest))

    def _check_times(self) -> None:
        left = "dropout" in self.times or "dropout" in self.untimed
        for event, time in self.times.items():
            column = self.facts.timings[event].column
            if self.facts.flags[event] is False:
                raise self.table.error(
                    self.facts.timings[event].row,
                    event,
                    f"this says no, but {column} is filled in; if the {event} occurred, write yes",
                )
            if event == "dlt" and left and time > self.follow_up:
                self.times[event] = time  # follow-up ends at dropout, which is settled below
            elif time > self.follow_up and not math.isclose(time, self.follow_up):
                raise self._error(
                    event,
                    f"{event} at {time:g} is after the follow-up of {self.follow_up:g}; "
                    "lengthen the follow-up, or correct the time",
                )
            else:
                self.times[event] = min(time, self.follow_up)
            if time > (window := self._window(event)):
                self.notes.append(f"{event} at {time:g} is after its window of {window:g}.")
            if time == 0 and self.windows.get(event) and column.endswith("_time"):
                self.notes.append(f"{event} is at time 0, which means the day of entry, not none.")

    def _place_untimed(self) -> None:
        for event in self.untimed:
            self.times[event] = min(self.follow_up, self.windows.get(event, math.inf))
        if "dropout" in self.untimed:
            self.times["dropout"] = self.follow_up

    def _keep_events_after_dropout(self) -> None:
        """A withdrawal is often dated from the last dose, and a DLT or a scan can follow that."""
        times = self.times
        for event in ("dlt", "response", "progression"):
            left = times.get("dropout", math.inf)
            if event in self.untimed or event not in self.used or times.get(event, 0) <= left:
                continue
            # A longer stay must not turn a patient who left early into one who is free of DLT.
            if self._has_dlt or left >= self.windows.get("dlt", 0):
                self.notes.append(
                    f"{event} at {times[event]:g} is after the dropout at {left:g}. It is kept, "
                    "and the patient is taken to have been followed until then."
                )
                times["dropout"] = times[event]
                self.follow_up = max(self.follow_up, times[event])

    def _check_rivals(self) -> None:
        times = self.times
        if "second_reduction" in times and "reduction" not in times:
            raise self._error("second_reduction", "there is no first reduction; record it too")
        if "dlt" in times and "progression" in times:
            self.notes.append(
                "there is both a dlt and progression, but either ends the assessment. "
                f"The {'dlt' if self._has_dlt else 'progression'} is the one that counts."
            )
            del times["progression" if self._has_dlt else "dlt"]

    def _check_order(self) -> None:
        times = self.times
        for event, end in (*_ENDS, ("interruption", "dlt")):
            if event not in times or end not in times or times[event] <= times[end]:
                continue
            problem = f"{event} at {times[event]:g} is after the {end} at {times[end]:g}"
            if event in self.untimed:
                times[event] = times[end]
            elif event == "dlt":
                continue  # after its window too, which has a note; the dropout stands
            elif event not in self.used or (event, end) == ("interruption", "dlt"):
                # A DLT often causes an interruption, but the outcome is one that precedes any DLT.
                self.notes.append(
                    f"{event} at {times.pop(event):g} follows the {end}, so is left out."
                )
                if event == "reduction":
                    times.pop("second_reduction", None)
            else:
                raise self._error(
                    event,
                    f"{problem}, but this column is for one that came before it; "
                    f"keep the {end}, and check both times",
                )

    def _note_assumed_times(self) -> None:
        for event, time in self.times.items():
            timing = self.facts.timings.get(event)
            timed_file = f"{event}_time" in self.table or f"{event}_date" in self.table
            if timing and timing.column == "death_date" and time < self.windows.get("dlt", 0):
                self.notes.append(
                    f"died at {time:g}, within the DLT window. That counts as a dropout, and as a "
                    "DLT only if the file says so."
                )
            if timing and timing.partial:
                end = "latest" if event == "response" else "earliest"
                self.notes.append(
                    f"the {event} has only the partial date {timing.partial!r}, so it was placed "
                    f"at time {time:g}, the {end} that fits. Give the full date when it is known."
                )
            elif not timing and (self._left_at_follow_up if event == "dropout" else timed_file):
                self.notes.append(f"{event} has no time, so {time:g} was used.")

    @property
    def _left_at_follow_up(self) -> bool:
        """Whether a follow-up that stops short tells when a dropout with no time occurred."""
        longest = max(self.windows.values(), default=0)
        return self.facts.follow_up_stated and self.follow_up < longest

    def _is_unevaluable(self) -> bool:
        facts, window = self.facts, self.windows.get("dlt", 0)
        left = self.times.get("dropout", math.inf)
        if self._has_dlt:
            if facts.evaluable is False:
                self.notes.append("marked as not evaluable, but had a DLT, which counts.")
            return False
        if facts.evaluable is False:
            pending = self.follow_up < window and left == math.inf
            remark = " If the assessment is only unfinished, write `pending`." if pending else ""
            self.notes.append(f"not evaluable, so does not count as free of DLT.{remark}")
            return True
        if facts.evaluable:
            if left < window:
                self.notes.append(
                    f"marked as evaluable, but left at {left:g}, within the DLT window, so does "
                    "not count as fully followed."
                )
            return False
        if "dropout" in self.untimed and not self._left_at_follow_up:
            self.notes.append(
                "dropout has no time, so the patient does not count as free of DLT; "
                "if they left after the DLT window, give dropout_time or dropout_date."
            )
            return True
        if facts.unconfirmed and self.follow_up >= window:
            self.notes.append(
                "evaluable does not say yes, as it does for others, so the patient does not "
                "count as free of DLT."
            )
            return True
        return False

    def _check_answered(self, event: str) -> None:
        instant = self.windows.get(event) == 0
        if instant and event in self.times:
            self.times[event] = 0
        if self._is_blank(event) and self._is_due(event):
            raise self.table.error(
                self.facts.row,
                event,
                "this is blank or pending, but the patient counts as fully followed; write yes "
                "or no, or if it is still pending give the time observed so far in follow_up"
                + (f" and set trial.windows.{event} in the study" if instant else ""),
            )

    def _is_due(self, event: str) -> bool:
        """Whether the event's absence would be taken for a no over its whole window."""
        rival = {"dlt": "progression", "progression": "dlt"}.get(event)
        if event in self.times or event in self.facts.timings or rival in self.times:
            return False
        longest = max(self.windows.values(), default=1.0)
        return not self.unevaluable and self.follow_up >= self.windows.get(event, longest)

    def _error(self, event: str, problem: str) -> InputError:
        if timing := self.facts.timings.get(event):
            return self.table.error(timing.row, timing.column, problem)
        return self.table.error(self.facts.row, event, problem)
