"""The columns of a patient file, and what to say of those that are missing or not used."""

import difflib
from collections.abc import Collection

from dosefind.conduct.reading.answers import event_columns
from dosefind.files.exports import column_option, ignored_note
from dosefind.files.headers import Vocabulary, plain_name
from dosefind.files.tables import Table
from dosefind.files.usual_headers import (
    COHORT_AND_STATUS,
    PATIENT_AND_DOSE,
    SECOND_BEST,
    event_headers,
)
from dosefind.terms.events import EVENTS

VOCABULARY = Vocabulary(
    PATIENT_AND_DOSE
    | COHORT_AND_STATUS
    | {name: usual for event in EVENTS for name, usual in event_headers(event).items()}
    | {"death_date": ("dthdt", "dthdtc", "death date", "date of death")},
    SECOND_BEST | {"cohort": ("cohortn",)},
    times=("follow_up", *(f"{event}_time" for event in EVENTS)),
)
_FRAGMENTS = {
    "follow_up": ("follow",),
    "evaluable": ("eval",),
    "dropout_date": ("withdr", "discont", "dropout"),
}


def check_columns(
    table: Table, vocabulary: Vocabulary, outcomes: Collection[str], mapped: Collection[str]
) -> list[str]:
    """Refuse a missing column that matters. Name the others, and those that look like slips."""
    table.require("patient")
    slips = {
        meant: header for meant, header in _slips(table, vocabulary).items() if meant not in mapped
    }
    for event in outcomes:
        spellings = event_columns(event)
        if not any(name in table for name in spellings):
            remedy = f"add one, or name yours as in {column_option(event, 'HEADER')}"
            if meant := next((name for name in spellings if name in slips), None):
                option = column_option(meant, slips[meant])
                remedy = f"rename {slips[meant]!r} to {meant}, or add {option}"
            raise table.error(
                None,
                None,
                f"the design needs {event}, and there is no column {spellings[0]}, {spellings[1]} "
                f"or {event}; {remedy}",
            )
    if "follow_up" not in table and "start_date" not in table:
        for meant in sorted(slips.keys() & {"follow_up", "start_date"}):
            raise table.error(
                None,
                slips[meant],
                f"this looks like {meant}, without which every patient counts as fully followed; "
                f"if it is, add {column_option(meant, slips[meant])}, and if not, "
                + column_option(meant, ""),
            )
    return ignored_note(table, vocabulary.usual) + [
        f"Column {header!r} was not used; if it is {meant}, add {column_option(meant, header)}."
        for meant, header in slips.items()
        if meant not in ("dose", "dose_level", "dose_label", "dose_unit")
    ]


def _slips(table: Table, vocabulary: Vocabulary) -> dict[str, str]:
    """By meaning, a header that was not understood but looks like it."""
    known, slips = list(vocabulary.usual), {}
    for index, header in enumerate(table.headers):
        if table.name_at(index) not in known:
            name = plain_name(header)[:80]
            close = difflib.get_close_matches(name, known, 1, 0.8)
            close += [meant for meant in known if "_" in meant and meant in name]
            close += [m for m, parts in _FRAGMENTS.items() if any(part in name for part in parts)]
            close += ["follow_up"] if "fu" in name.split("_") else []
            if close and close[0] not in table:
                slips[close[0]] = header
    return slips
