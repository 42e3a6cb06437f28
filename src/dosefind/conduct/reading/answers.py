"""What a patient file says in words: whether each event occurred, and who is evaluable."""

import re
from collections import defaultdict
from collections.abc import Collection, Sequence
from dataclasses import dataclass

from dosefind.files.exports import listed, patient_names
from dosefind.files.headers import header_key
from dosefind.files.tables import Table
from dosefind.terms.errors import InputError
from dosefind.terms.events import EVENTS, OUTCOMES

_NOT_EVALUABLE = re.compile(r"ne|(dlt)?(not|non|un|in)(dlt)?eval(uable)?(fordlt)?|notassessable")
_PENDING = re.compile(r"pending|ongoing|tbd|notyet|inwindow|underobservation")
_LEFT = re.compile(
    r"withdr[ae]w|discontinu|drop(ped)?out|losttofollow|off(study|treatment)|earlyterm"
    r"|^(dead|died|death|deceased|replaced)$"
)
_STAYED = re.compile(r"completed?|ongoing|active|on(study|treatment)|not(withdrawn|discontinued)")
_PLAIN_STATUS = re.compile(r"(dlt)?evaluable|enrolled|treated|dosed|alive|(in)?followup|nodlt|")
_HAD_DLT = re.compile(r"(.*(dueto|after|with|had|experienced)a?)?(dlt|doselimitingtoxicity)")
_DLT_WORDS = {"dlt": True, "nodlt": False, "none": False}


def event_columns(event: str) -> tuple[str, str, str]:
    return f"{event}_time", f"{event}_date", event


@dataclass
class Answers:
    """A table's yes/no columns, by row."""

    flags: dict[str, list[bool | None]]
    """By event: yes, no, or None where the row does not say."""
    evaluable: list[bool | None]
    """False where any cell says that the patient is not evaluable for a DLT."""
    unconfirmed: list[bool]
    """Where `evaluable` is blank, although the column says yes of other patients."""
    undecided: list[bool]
    """Where `evaluable` says that it is pending."""
    blank_is_no: set[str]
    """The events whose flag holds only yes and blanks, as CDISC allows."""
    pending: dict[str, list[bool]]
    """By event, where its own column says that the answer is pending."""
    dlt_by_status: list[bool]
    """Where the status says that there was a DLT."""


def _take_not_evaluable(table: Table) -> list[bool]:
    """The rows that say `NE` in place of a DLT's answer, time or date. Those cells become blank."""
    marked = [False] * len(table)
    for column in (name for name in event_columns("dlt") if name in table):
        for row, text in enumerate(table.text(column)):
            if text and _NOT_EVALUABLE.fullmatch(header_key(text)):
                marked[row] = True
                table.clear(row, column)
    return marked


def read_answers(table: Table, outcomes: Collection[str]) -> Answers:
    marked = _take_not_evaluable(table)
    flags = {
        event: _flags(table, event, event in (*outcomes, "dlt", "dropout")) for event in EVENTS
    }
    stated = _yes_or_no(table, "evaluable")
    unconfirmed = [yes is None for yes in stated] if any(stated) else [False] * len(table)
    opposite = _yes_or_no(table, "unevaluable")
    statuses = table.text("status") if "status" in table else [None] * len(table)
    evaluable = list(stated)
    for row, status in enumerate(header_key(text or "") for text in statuses):
        if marked[row] or opposite[row] or _NOT_EVALUABLE.fullmatch(status):
            evaluable[row] = False
        if _LEFT.search(status) and not _STAYED.fullmatch(status):
            flags["dropout"][row] = True
    if any(statuses):
        _note_unknown(table, statuses)
    blank_is_no = {event for event in EVENTS if _is_yes_or_blank(table, event, flags[event])}
    for event in (event for event in EVENTS if event in blank_is_no):
        table.note(f"{table.header(event)!r} is only yes or blank, so a blank was read as no.")
    return Answers(
        flags,
        evaluable,
        unconfirmed,
        _rows_that_say(table, "evaluable", _PENDING),
        blank_is_no,
        {event: _rows_that_say(table, event, _PENDING) for event in OUTCOMES},
        _rows_that_say(table, "status", _HAD_DLT),
    )


def _rows_that_say(table: Table, column: str, words: re.Pattern[str]) -> list[bool]:
    texts = table.text(column) if column in table else [None] * len(table)
    return [bool(words.fullmatch(header_key(text or ""))) for text in texts]


def _note_unknown(table: Table, statuses: Sequence[str | None]) -> None:
    known = (_NOT_EVALUABLE, _STAYED, _PENDING, _PLAIN_STATUS, _HAD_DLT)
    patients: dict[str, dict[str, None]] = defaultdict(dict)
    for name, status in zip(patient_names(table), statuses, strict=True):
        key = header_key(status or "")
        if status and not (_LEFT.search(key) or any(words.fullmatch(key) for words in known)):
            patients[status[:40]][name] = None
    if patients:
        said = [f"{status!r} ({listed(names)})" for status, names in patients.items()]
        table.note(
            f"These statuses were not understood, and so were not used: {listed(said)}. If one "
            "means that the patient left, write `discontinued` or give the date."
        )


def _flags(table: Table, event: str, needed: bool) -> list[bool | None]:
    try:
        return _yes_or_no(table, event)
    except InputError as error:
        if needed:
            raise
        table.note(f"Column {event!r} was not used ({error.place}: {error.problem}).")
        return [None] * len(table)


def _is_yes_or_blank(table: Table, event: str, flags: list[bool | None]) -> bool:
    """A flag that ever says no, or pending, leaves its blanks unexplained."""
    if event not in table or not header_key(table.header(event)).endswith("fl"):
        return False
    others = [text for text, yes in zip(table.text(event), flags, strict=True) if not yes]
    return any(flags) and bool(others) and not any(others)


def _yes_or_no(table: Table, column: str) -> list[bool | None]:
    if column not in table:
        return [None] * len(table)
    words: dict[str, bool | None] = {}
    for text in set(filter(None, table.text(column))):
        key = header_key(text)
        if column == "dropout" and _STAYED.fullmatch(key):
            words[text] = False
        elif column == "dropout" and _LEFT.search(key):
            words[text] = True
        elif _PENDING.fullmatch(key):
            words[text] = None
        elif column == "dlt" and key in _DLT_WORDS:
            words[text] = _DLT_WORDS[key]
        elif column == "evaluable" and (key == column or _NOT_EVALUABLE.fullmatch(key)):
            words[text] = key == column
    return table.flags(column, words)
