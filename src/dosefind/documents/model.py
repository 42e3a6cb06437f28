"""What a document is made of. Every string but an equation's is plain text, never markup."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Literal, Self

Look = Literal["body", "lead", "note", "bullet", "reference", "code", "alert"]


class Strong(str):
    """A table's cell that is set in bold."""


@dataclass(frozen=True)
class Heading:
    text: str
    level: Literal[1, 2] = 1


@dataclass(frozen=True)
class Paragraph:
    text: str
    look: Look = "body"


@dataclass(frozen=True)
class Equation:
    latex: str
    """One line of mathematics. It is typeset as it is, so it never holds a user's text."""


@dataclass(frozen=True)
class Table:
    caption: str
    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    """A row of one cell is a title over the rows that follow it."""
    note: str = ""
    labels: int = 1
    """How many columns name the row. They are repeated if the table is too wide for the page."""

    @classmethod
    def of(
        cls, caption: str, rows: Sequence[Mapping[str, str]], note: str = "", labels: int = 1
    ) -> Self:
        """From one or more rows that all have the same headings."""
        return cls(caption, list(rows[0]), [list(row.values()) for row in rows], note, labels)


@dataclass(frozen=True)
class Fields:
    """Names beside their values. An empty value leaves room to write one in."""

    rows: Sequence[tuple[str, str]]


@dataclass(frozen=True)
class Figure:
    caption: str
    png: bytes
    inches: float
    """Its width on the page."""


Part = Heading | Paragraph | Equation | Table | Fields | Figure


@dataclass(frozen=True)
class Document:
    title: str
    subtitle: str
    parts: Sequence[Part]
