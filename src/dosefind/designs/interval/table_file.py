"""Read a decision table from a CSV or Excel file, in any of the layouts that protocols use.

rows     a row for each number of patients, with the DLTs that escalate, de-escalate and eliminate
columns  the same turned on its side, as BOIN's tables are
letters  a row for each number of DLTs and a column for each number of patients, as mTPI's are
"""

import re
from pathlib import Path
from typing import NamedTuple

from dosefind.designs.interval.base import HEADER, Row
from dosefind.designs.interval.table_checks import COLUMNS, first_fault
from dosefind.files.headers import Vocabulary
from dosefind.files.tables import Table, read_table
from dosefind.settings.fields import MAX_PATIENTS
from dosefind.terms.errors import InputError

# What a heading must contain. The first that fits applies.
KEYWORDS = {
    "eliminate": r"elimin",
    "de_escalate": r"de[\W_]*escalat",
    "escalate": r"escalat",
    "patients": r"patient|treated|subject|^n$",
}
# What marks the header's row.
EXPECTED = Vocabulary(
    {
        "patients": ("n", HEADER[0], "number of patients", "number of patients treated"),
        "dlts": ("dlt", "number of DLTs"),
    }
)
LETTERS = {"e": 0, "s": 1, "d": 2, "du": 3, "x": 3}
LETTERS |= {"escalate": 0, "stay": 1, "de-escalate": 2, "deescalate": 2, "eliminate": 3}
SIZE = re.compile(r"(?:n_?=?_?)?(\d{1,9})(?:\.0+)?")
"""A heading that is a number of patients."""
LAYOUTS = (
    "give the columns patients, escalate, de_escalate and optionally eliminate; or a column for "
    "each number of patients"
)


class Place(NamedTuple):
    row: int | None  # None for the header
    column: str


Entry = dict[str, tuple[int | None, Place]]
"""For one number of patients, each column's count and where it was read."""


def read_rows(path: Path) -> tuple[list[Row], bool]:
    """The table's rows, and whether it has a rule for elimination."""
    table = read_table(path, EXPECTED)
    if not len(table):
        raise InputError(path, "", f"the table is empty; {LAYOUTS}")
    if {"e", "s", "d", "du"} & set(table.columns):  # the row above had an empty corner
        raise table.error(None, None, "these decisions have no header; head the first column dlts")
    for index, header in enumerate(table.headers):
        if not header and any(table.texts_at(index)):
            remedy = "give it one, such as dlts, patients or a number of patients, or remove it"
            raise table.error(None, None, f"column {index + 1} has no heading; {remedy}")
    sizes = [name for name in table.columns if SIZE.fullmatch(name)]
    if not sizes:
        entries = _by_rows(table)
    elif others := [name for name in table.columns[1:] if name not in sizes]:
        raise table.error(None, others[0], "this is not a number of patients; correct or remove it")
    elif table.columns[0] in sizes:
        raise table.error(None, None, "the first column has no heading; call it dlts or patients")
    elif any(_meaning(label or "") for label in table.text(table.columns[0])):
        entries = _by_columns(table, sizes)
    else:
        entries = _by_letters(table, sizes)

    for count, place in (entry["patients"] for entry in entries):
        if not 1 <= (count or 0) <= MAX_PATIENTS:
            raise table.error(*place, f"give a number of patients from 1 to {MAX_PATIENTS}")
    entries.sort(key=lambda entry: entry["patients"][0] or 0)
    rows = [
        Row(entry["patients"][0] or 0, *(entry.get(key, (None,))[0] for key in COLUMNS[1:]))
        for entry in entries
    ]
    if fault := first_fault(rows):
        entry = entries[fault.row]
        raise table.error(*entry.get(fault.column, entry["patients"])[1], fault.problem)
    return rows, any(row.eliminate is not None for row in rows)


def _meaning(heading: str) -> str | None:
    return next((key for key, word in KEYWORDS.items() if re.search(word, heading.lower())), None)


def _meanings(
    table: Table, headings: dict[Place, str], needed: tuple[str, ...]
) -> dict[str, Place]:
    """Where each column is. A heading that is not understood may be a rule, so it is refused."""
    found: dict[str, Place] = {}
    for place, heading in headings.items():
        if (key := _meaning(heading)) is None or key in found:
            problem = "repeats an earlier heading" if key else "is not understood"
            raise table.error(*place, f"{heading[:40]!r} {problem}; {LAYOUTS}")
        if re.search(r"<(?!\W*=)|>(?!\W*=)", heading):
            raise table.error(*place, "the counts must include their ends; write them for ≤ and ≥")
        found[key] = place
    if missing := [key for key in needed if key not in found]:
        raise table.error(None, None, f"nothing is headed {missing[0]}; {LAYOUTS}")
    return found


def _counts(table: Table, column: str) -> list[int | None]:
    counts = table.numbers(column, percent="refuse")
    for row, count in enumerate(counts):
        if count is not None and (count < 0 or count % 1):
            raise table.error(row, column, f"{count:g} is not a count; give a whole number from 0")
    return [None if count is None else int(count) for count in counts]


def _size(heading: str) -> tuple[int, Place]:
    return int(SIZE.sub(r"\1", heading)), Place(None, heading)


def _by_rows(table: Table) -> list[Entry]:
    places = _meanings(table, {Place(None, name): name for name in table.columns}, COLUMNS[:3])
    counts = {key: _counts(table, place.column) for key, place in places.items()}
    return [
        {key: (counts[key][row], Place(row, place.column)) for key, place in places.items()}
        for row in range(len(table))
    ]


def _by_columns(table: Table, sizes: list[str]) -> list[Entry]:
    first = table.columns[0]
    labels = {Place(row, first): label or "" for row, label in enumerate(table.text(first))}
    places = _meanings(table, labels, COLUMNS[1:3])
    counts = {name: _counts(table, name) for name in sizes}
    return [
        {"patients": _size(name)}
        | {key: (counts[name][at.row or 0], Place(at.row, name)) for key, at in places.items()}
        for name in sizes
    ]


def _by_letters(table: Table, sizes: list[str]) -> list[Entry]:
    first = table.columns[0]
    for row, dlts in enumerate(_counts(table, first)):
        if dlts != row:
            raise table.error(row, first, f"give a row for each number of DLTs; {row} is due here")
    return [_from_letters(table, name) for name in sizes]


def _from_letters(table: Table, column: str) -> Entry:
    """A column may end at its first elimination."""
    patients, cells = _size(column)[0], table.text(column)
    moves: list[int] = []
    for dlts in range(min(patients, MAX_PATIENTS) + 1):
        cell, row = cells[dlts] if dlts < len(cells) else None, min(dlts, len(cells) - 1)
        move = 3 if cell is None and moves[-1:] == [3] else LETTERS.get((cell or "").lower())
        if move is None:
            problem = f"{cell[:40]!r} is not a decision" if cell else "there is no decision"
            remedy = "write E to escalate, S to stay, D to de-escalate or DU to eliminate"
            raise table.error(row, column, f"{problem} for {dlts} of {patients}; {remedy}")
        if moves and move < moves[-1]:
            problem = f"{dlts} of {patients} with a DLT gets a bolder decision than {dlts - 1} does"
            raise table.error(row, column, f"{problem}; correct one of the two")
        moves.append(move)
    for row, cell in enumerate(cells):
        if cell and row > patients:
            raise table.error(row, column, f"{patients} patients cannot have {row} DLTs; clear it")

    def at(dlts: int) -> tuple[int | None, Place]:
        place = Place(min(max(dlts, 0), len(cells) - 1), column)
        return dlts if 0 <= dlts <= patients else None, place

    return {
        "patients": _size(column),
        "escalate": at(moves.count(0) - 1),
        "de_escalate": at(moves.count(0) + moves.count(1)),
        "eliminate": at(len(moves) - moves.count(3)),
    }
