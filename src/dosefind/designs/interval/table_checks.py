"""The gaps and contradictions that a user's decision table can have."""

from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

from dosefind.designs.interval.base import Row

COLUMNS = Row._fields
VERBS = {"escalate": "escalates", "de_escalate": "de-escalates", "eliminate": "eliminates"}


class Fault(NamedTuple):
    row: int  # counted from 0
    column: str
    problem: str


def first_fault(rows: list[Row]) -> Fault | None:
    return next(_faults(rows), None)


def _faults(rows: list[Row]) -> Iterator[Fault]:
    for place, row in enumerate(rows):
        for column, problem in _within(row):
            yield Fault(place, column, problem)
    for place, (before, row) in enumerate(pairwise(rows), 1):
        for column, problem in _between(before, row):
            yield Fault(place, column, problem)
    last = rows[-1]
    if not any(count is not None and count <= last.patients for count in last[2:]):
        problem = "the table never de-escalates; give the number of DLTs at which it does"
        yield Fault(len(rows) - 1, "de_escalate", problem)


def _within(row: Row) -> Iterator[tuple[str, str]]:
    n, up, down, out = row
    if up is not None and up >= n:
        yield "escalate", f"the table escalates on {n} of {n} with a DLT; lower the number"
    for column, count in (("de_escalate", down), ("eliminate", out)):
        if count == 0:
            yield column, f"the table {VERBS[column]} on 0 of {n} with a DLT; raise the number"
        if count is not None and up is not None and count <= up:
            problem = f"on {count} of {n} with a DLT, the table escalates and {VERBS[column]}"
            yield column, f"{problem}; correct one of the two"
    if out is not None and down is not None and out < down <= n:
        problem = f"on {out} of {n} with a DLT, the table stays and eliminates"
        yield "eliminate", f"{problem}; de-escalate on {out}, or eliminate on {down} or more"


def _between(before: Row, row: Row) -> Iterator[tuple[str, str]]:
    """A patient with no DLT must never make the decision more wary, nor one with a DLT less so."""
    added = row.patients - before.patients
    if added <= 0:
        problem = f"{row.patients} patients come after {before.patients}"
        yield "patients", f"{problem}; give each number once, in ascending order"
    for column, verb in VERBS.items():
        earlier, later = getattr(before, column), getattr(row, column)
        if earlier is None or earlier > before.patients:
            continue
        if later is None:
            problem = f"there is a gap at {row.patients} patients"
            yield column, f"{problem}; give the number of DLTs on which the table {verb}"
        elif not earlier <= later <= earlier + added:
            # The two rows' counts that follow from each other, but are decided differently.
            if column == "escalate":
                shown = (earlier, earlier) if later < earlier else (earlier + 1, later)
            else:
                shown = (later, later) if later < earlier else (earlier, earlier + added)
            does, does_not = f"{shown[0]} of {before.patients}", f"{shown[1]} of {row.patients}"
            if (later < earlier) != (column == "escalate"):
                does, does_not = does_not, does
            problem = f"the table {verb} on {does} with a DLT, but not on {does_not}"
            yield column, f"{problem}; correct one of the two"
