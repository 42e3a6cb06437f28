"""What one cell of a table can mean.

A number or a date may have two readings. The functions here return all of them, keyed by the
convention that gives each, and leave the choice to the table, which can see the other cells.
"""

import math
import re
import unicodedata
from contextlib import suppress
from dataclasses import dataclass
from datetime import date, datetime, timedelta
from decimal import Decimal
from numbers import Integral, Real

from dosefind.files.decoding import plain


@dataclass(frozen=True)
class Percent:
    """A spreadsheet's number shown as a percentage."""

    points: Decimal

    def __str__(self) -> str:
        return f"{self.points:f}%"


Cell = str | int | float | date | Percent

EXCEL_EPOCH = date(1899, 12, 30)
SAS_EPOCH = date(1960, 1, 1)
_SERIAL_YEARS = range(1970, 2100)  # a day number outside them is taken for something else

_TO_ASCII = {0xFEE0 + code: code for code in range(0x21, 0x7F)} | str.maketrans("−–", "--")
_MISSING = {"", ".", "-", "--", "–", "—", "−", "na", "n/a", "#n/a", "<na>", "nan", "null", "\\n"}
_FLAGS = dict.fromkeys(("yes", "y", "true", "t", "1", "1.0", "1,0", "1.00", "1,00"), True)
_FLAGS |= dict.fromkeys(("no", "n", "false", "f", "0", "0.0", "0,0", "0.00", "0,00"), False)
# How Excel spells TRUE and FALSE when it saves text in German, French, Spanish and so on.
_FLAGS |= dict.fromkeys(("wahr", "vrai", "verdadero", "vero", "verdadeiro", "waar"), True)
_FLAGS |= dict.fromkeys(("falsch", "faux", "falso", "onwaar"), False)

_NUMBERS = {
    name: (
        re.compile(
            rf"[-+]?([0-9]+[{mark}]?[0-9]*|[{mark}][0-9]+"
            rf"|[1-9][0-9]{{0,2}}([{group} '’][0-9]{{3}})+([{mark}][0-9]*)?)(e[-+]?[0-9]{{1,3}})?"
        ),
        str.maketrans(mark, ".", group + " '’"),
    )
    for name, mark, group in (("point", ".", ","), ("comma", ",", "."))
}
_LONGEST_NUMBER = 60

_MONTHS = (
    *("january", "february", "march", "april", "may", "june", "july"),
    *("august", "september", "october", "november", "december"),
)
_WEEKDAY = re.compile(r"^(mon|tue|wed|thu|fri|sat|sun)[a-z]*[., ]+")
_CLOCK = re.compile(
    r"[t :,] ?\d{1,2}:\d\d(:\d\d([.,]\d+)?)? ?([ap]m)? ?(z|utc|gmt|[-+]\d\d(:?\d\d)?)?$"
)


def to_cell(value: object) -> Cell:
    """A value from a text file, a workbook or a data frame, with stray spaces removed."""
    if value is None:
        return ""
    if isinstance(value, datetime):
        return value.date()
    if isinstance(value, date | Percent):
        return value
    if isinstance(value, Integral) and not isinstance(value, bool):
        return int(value)
    if isinstance(value, Real | Decimal) and not isinstance(value, bool):
        number = float(str(value))  # through text, so that a float32's 0.1 stays 0.1
        return int(number) if number.is_integer() else number
    text = unicodedata.normalize("NFC", plain(str(value))).strip()
    kept_as_text = re.fullmatch(r'="([^"]*)"', text)  # the idiom that keeps leading zeros
    return kept_as_text[1] if kept_as_text else text


def typed(cell: Cell) -> str:
    """Lower-case text, with ASCII for typeset dashes and for full-width characters."""
    return str(cell).translate(_TO_ASCII).lower()


def is_missing(cell: Cell) -> bool:
    return str(cell).lower() in _MISSING


def is_percent(cell: Cell) -> bool:
    return typed(cell).endswith("%")


def read_flag(cell: Cell) -> bool | None:
    """Yes or no, or None if the cell is neither."""
    return _FLAGS.get(typed(cell))


def number_readings(cell: Cell) -> dict[str, Decimal]:
    """The cell's value with a decimal `point` and a decimal `comma`, any percent sign aside."""
    if isinstance(cell, Percent):
        return dict.fromkeys(_NUMBERS, cell.points)
    if isinstance(cell, int | float):
        return dict.fromkeys(_NUMBERS, Decimal(repr(cell))) if math.isfinite(cell) else {}
    text = typed(cell).removesuffix("%").rstrip().removeprefix("'")
    if len(text) > _LONGEST_NUMBER:
        return {}
    readings = {
        name: Decimal(text.translate(to_python))
        for name, (pattern, to_python) in _NUMBERS.items()
        if pattern.fullmatch(text)
    }
    return {name: value for name, value in readings.items() if math.isfinite(value)}


def date_readings(cell: Cell, epoch: date = EXCEL_EPOCH) -> dict[str, date]:
    """The cell's date with the day first (`dmy`) and the month first (`mdy`), without any time."""
    orders = ("dmy", "mdy")
    if isinstance(cell, date):
        return dict.fromkeys(orders, cell)
    text = _CLOCK.sub("", _WEEKDAY.sub("", typed(cell))).removeprefix("'")
    if re.fullmatch(r"\d{5}([.,]\d+)?", text):
        counted = epoch + timedelta(int(text[:5]))
        return dict.fromkeys(orders, counted) if counted.year in _SERIAL_YEARS else {}
    if re.fullmatch(r"\d{8}", text):
        text = f"{text[:4]}-{text[4:6]}-{text[6:]}"
    text = re.sub(r"(?<=\d)(st|nd|rd|th)\b( of\b)?", "", text)
    parts = re.findall(r"\d+|[a-z]+|[^-/., ]", text)
    if len(parts) != 3:
        return {}
    first, second, third = parts
    if len(first) == 4 and first.isdigit():
        candidates = dict.fromkeys(orders, (first, second, third))
    elif first.isalpha() or second.isalpha():
        month, day = (first, second) if first.isalpha() else (second, first)
        candidates = dict.fromkeys(orders, (third, month, day))
    else:
        candidates = {"dmy": (third, second, first), "mdy": (third, first, second)}
    return {
        order: found for order, fields in candidates.items() if (found := calendar_date(*fields))
    }


def calendar_date(year: str, month: str, day: str) -> date | None:
    """The month may be a number or a name."""
    if len(month) >= 3:
        month = next((str(i) for i, name in enumerate(_MONTHS, 1) if name.startswith(month)), "")
    with suppress(ValueError):
        found = datetime.strptime(
            f"{year} {month} {day}", "%y %m %d" if len(year) == 2 else "%Y %m %d"
        )
        return found.date() if 1900 < found.year < 2200 else None
    return None
