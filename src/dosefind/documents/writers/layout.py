"""What the writers share: text that can be shown, and tables that fit a page."""

import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from math import ceil

from dosefind.documents.model import Strong, Table

LINE = 104  # the characters of a table's type that fit across the page
PADDING = 2.2  # characters, in each column
INDENT = 2
BOLD = 1.15  # how much wider bold type is
UNBROKEN = 22  # a cell up to this long is not wrapped, and no word needs more room
KEPT_TOGETHER = 14  # a table with up to this many rows is not split between pages

SIGN = re.compile(r"(?<!\w)-(?=[\w-])")
"""A hyphen that no line may end with, or the level -1 would be read as 1."""

_DIRECTIONS = "\u202a-\u202e\u2066-\u2069"  # these would reverse the figures that follow a name
_UNSEEN = re.compile(f"[\x00-\x1f\x7f-\x9f{_DIRECTIONS}\ud800-\udfff\ufffe\uffff]")
_FIGURES = re.compile(rf"[-−–<>≤≥\d\s.,%()/±]{{0,{UNBROKEN}}}")


def visible(text: str) -> str:
    """Line breaks become spaces, and any other control character its number, as in [U+001B]."""
    spaced = re.sub("[\t\n\r\u2028\u2029]", " ", text)
    return _UNSEEN.sub(lambda found: f"[U+{ord(found[0]):04X}]", spaced)


@dataclass(frozen=True)
class Column:
    share: float
    """Of the page's width."""
    numeric: bool
    indented: bool
    """Text is set off from the figures that are aligned against it."""


@dataclass(frozen=True)
class Panel:
    """As many of a table's columns as fit across the page."""

    header: list[str]
    rows: list[list[str]]
    columns: list[Column]
    cramped: bool
    """Whether even short cells must wrap."""

    @property
    def is_short(self) -> bool:
        return len(self.rows) <= KEPT_TOGETHER

    def is_title(self, row: Sequence[str]) -> bool:
        return len(row) < len(self.header)

    def keeps_with_next(self, position: int) -> bool:
        """Whether a page may not end after this row."""
        if position + 1 == len(self.rows):
            return False
        continues = not self.rows[position + 1][0]  # as the further rows of a matrix do
        if self.is_short or continues or position in (0, len(self.rows) - 2):
            return True
        return self._has_titles and not self.is_title(self.rows[position + 1])

    @cached_property
    def _has_titles(self) -> bool:
        return any(map(self.is_title, self.rows))


def panels(table: Table) -> list[Panel]:
    """A wide table first wraps its short cells, and only then continues in a further panel."""
    full = [row for row in table.rows if len(row) == len(table.header)]
    cells = [[row[k] for row in full] for k in range(len(table.header))]
    numeric = [
        k >= table.labels and all(_FIGURES.fullmatch(text) for text in values)
        for k, values in enumerate(cells)
    ]
    indented = [k > 0 and numeric[k - 1] and not numeric[k] for k in range(len(cells))]
    padding = [PADDING + INDENT if each else PADDING for each in indented]
    named = list(zip(table.header, cells, padding, strict=True))
    least = [_least(name, values) + room for name, values, room in named]
    wrapped = [_least(name, " ".join(values).split()) + room for name, values, room in named]
    names_wrapped = [*wrapped[: table.labels], *least[table.labels :]]
    cramped = sum(wrapped) <= LINE < sum(names_wrapped)
    least = next((each for each in (least, names_wrapped, wrapped) if sum(each) <= LINE), least)
    most = [max(map(_width, (name, *values))) + room for name, values, room in named]
    made = []
    for chosen in _across(least, table.labels):
        shares = _shares([least[k] for k in chosen], [max(least[k], most[k]) for k in chosen])
        rows = [
            [row[k] for k in chosen] if len(row) == len(table.header) else list(row)
            for row in table.rows
        ]
        columns = [
            Column(share, numeric[k], indented[k]) for share, k in zip(shares, chosen, strict=True)
        ]
        made.append(Panel([table.header[k] for k in chosen], rows, columns, cramped))
    return made


def _width(text: str) -> float:
    """Roughly, in digits."""
    shown = visible(text)
    narrow = sum(letter in " .,:()iljtf" for letter in shown)
    wide = sum(unicodedata.east_asian_width(letter) in "WF" or letter in "%mMW" for letter in shown)
    return len(shown) - 0.35 * narrow + 0.9 * wide + 0.35 * sum(map(str.isupper, shown))


def _least(name: str, values: Sequence[str]) -> float:
    pieces = [BOLD * _width(word) for word in name.split()]
    pieces += [_width(text) * (BOLD if isinstance(text, Strong) else 1) for text in values]
    return min(max(pieces, default=1), UNBROKEN)


def _across(widths: Sequence[float], labels: int) -> list[list[int]]:
    """The columns of each panel, in the fewest panels of about equal size that fit."""
    others = range(labels, len(widths))
    for size in dict.fromkeys(ceil(len(others) / count) for count in range(1, len(others) + 1)):
        split = [[*range(labels), *others[k : k + size]] for k in range(0, len(others), size)]
        if size == 1 or all(sum(widths[k] for k in chosen) <= LINE for chosen in split):
            return split
    return [list(range(labels))]


def _shares(least: Sequence[float], most: Sequence[float]) -> list[float]:
    """Each column gets its least width, and the rest goes where it saves most wrapping."""
    wanted = sum(most) - sum(least)
    granted = min(max(LINE - sum(least), 0) / wanted, 1) if wanted else 0
    widths = [low + granted * (high - low) for low, high in zip(least, most, strict=True)]
    return [width / sum(widths) for width in widths]
