"""Dates whose day, or day and month, were not recorded: `2026-01`, `UNJAN2026`, `2026`."""

import calendar
import re
from datetime import date
from typing import NamedTuple

from dosefind.files.cells import Cell, calendar_date, typed


class Span(NamedTuple):
    """The first and last days on which something can have happened."""

    first: date
    last: date


_UNKNOWN = r"(?:unknown|unkn|unk|un|uk|nk|uuu?|xxx?|\?\?\??|00|99|--|__|\*\*)"
_NO_DATE = re.compile(rf"(?:{_UNKNOWN}[-/. ]?){{1,4}}|not known|date unknown")
_YEAR_FIRST = re.compile(r"((?:19|20)\d\d)(?![0-9])(.*)")
_YEAR_LAST = re.compile(r"(.*?)(?<![1-8])((?:19|20)\d\d)")
_PART = re.compile(rf"{_UNKNOWN}|\d+|[a-z]{{3}}(?:[a-z]*(?<!un)(?<!uk))?|[^-/., ]")


def partial_date(cell: Cell, order: str | None) -> Span | None:
    """The days that a cell allows, or None if it is not a partial date."""
    text = typed(cell).removeprefix("'")
    if len(text) > 30:
        return None
    if _NO_DATE.fullmatch(text) and not text.isdigit():
        return Span(date.min, date.max)
    if found := _YEAR_FIRST.fullmatch(text):
        year, rest, order = found[1], found[2], "mdy"
    elif found := _YEAR_LAST.fullmatch(text):
        rest, year = found.groups()
    else:
        return None
    parts = [None if re.fullmatch(_UNKNOWN, part) else part for part in _PART.findall(rest)]
    known = [part for part in parts if part]
    if len(known) > 1 or len(parts) > 2 or not (start := calendar_date(year, "1", "1")):
        return None
    whole_year = Span(start, start.replace(month=12, day=31))
    if not known:
        return whole_year
    month = calendar_date(year, known[0], "1")
    if known[0].isdigit() and len(parts) == 2:
        # The number is the day if it stands in the day's place. A known day beside an unknown
        # month is so rare that, with no order to go by, a number up to 12 is the month.
        days_place = {"dmy": 0, "mdy": 1}.get(order or "")
        if parts.index(known[0]) == days_place or (days_place is None and month is None):
            return whole_year if 1 <= int(known[0]) <= 31 else None
    if month is None:
        return None
    return Span(month, month.replace(day=calendar.monthrange(month.year, month.month)[1]))
