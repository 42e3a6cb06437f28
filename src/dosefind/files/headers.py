"""Which column of an export holds what.

A meaning is dosefind's own name for a column, such as `start_date`. A header stands for it if it
is that name, one of the usual headers for it, or the one that the user has mapped to it.
"""

import re
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from dosefind.files.cells import to_cell, typed
from dosefind.settings.dose_names import UNIT
from dosefind.settings.fields import suggest
from dosefind.terms.errors import InputError

DRUG_AMOUNT = "amount_"
"""Before a drug's name, the meaning of its column in a trial of two drugs."""

_TIME_UNITS = {
    "day": ("d", "day", "days"),
    "week": ("w", "wk", "wks", "week", "weeks"),
    "month": ("mo", "mos", "month", "months"),
    "year": ("yr", "yrs", "year", "years"),
}
_BRACKETS = re.compile(r"(.+?)\s*[(\[]([^()\[\]]+)[)\]][\s?*:]*")
_LAST_WORD = re.compile(r"(.+?)[\s_,.]+(?:in[\s_])?([^\s_,.]+)")
_FORMAT_HINT = re.compile(r"(y|yes|1)\W.*|[dmy]{2,4}\W?(mon|[dmy]{2,3})\W?[dmy]{2,4}|%")


class Match(NamedTuple):
    meaning: str
    unit: str | None = None
    """What the header states: `mg` in `Dose (mg)`, or `day` in `Follow-up (days)`."""
    second_best: bool = False


@dataclass(frozen=True)
class Vocabulary:
    """The meanings that a kind of file can hold, the identifier first."""

    usual: Mapping[str, Sequence[str]]
    """Each meaning's usual headers."""
    second_best: Mapping[str, Sequence[str]] = field(default_factory=dict)
    """Headers that serve only when there is no other, as the planned dose does for the actual."""
    times: Collection[str] = ()
    """The meanings whose header may state a unit of time."""
    mapped: Mapping[str, str] = field(default_factory=dict)
    """The user's own header for a meaning. An empty one says that no column has that meaning."""

    def __post_init__(self) -> None:
        known = {
            header_key(header): Match(meaning, None, headers is self.second_best)
            for headers in (self.second_best, self.usual)
            for meaning in headers
            for header in headers[meaning]
        }
        known |= {header_key(meaning): Match(meaning) for meaning in self.usual}
        object.__setattr__(self, "_known", known)

    _known: dict[str, Match] = field(init=False, repr=False)

    @classmethod
    def of(cls, expect: "Collection[str] | Vocabulary") -> "Vocabulary":
        return expect if isinstance(expect, Vocabulary) else cls(dict.fromkeys(expect, ()))

    def with_mapping(
        self, given: Mapping[str, str] | None, study: Mapping[str, str] | None = None
    ) -> "Vocabulary":
        """Add `--column` and the study's `columns`, which serve for other kinds of file too."""
        mapped = {}
        own = {header_key(meaning): meaning for meaning in self.usual}
        for name, header in (study or {}).items():
            if header_key(name) in own:
                mapped[own[header_key(name)]] = header
        for name, header in (given or {}).items():
            if header_key(name) not in own:
                problem = f"{name!r} is not the name of a column; {suggest(name, self.usual)}"
                raise InputError("--column", "", problem)
            mapped = {meaning: h for meaning, h in mapped.items() if h != header or not h}
            mapped[own[header_key(name)]] = header
        return replace(self, mapped=mapped)

    def match(self, header: str) -> Match | None:
        """What a header can stand for, whatever other headers there are."""
        if not (key := header_key(header)):
            return None
        for meaning, mapped in self.mapped.items():
            if header_key(mapped) == key:
                return Match(meaning, self._unit(meaning, _split(header)[1]))
        found = self._known.get(key)
        if found is None:
            name, suffix = _split(header)
            found = self._known.get(header_key(name))
            if suffix in _TIME_WORDS:  # `DLT (days)` is a time, not a yes or no
                found = self._known.get(header_key(name + "time"), found)
            if found and (unit := self._unit(found.meaning, suffix)):
                found = found._replace(unit=unit)
            elif not _FORMAT_HINT.fullmatch(suffix):
                found = None
        return None if found is None or found.meaning in self.mapped else found

    def meanings(self, headers: Iterable[object]) -> list[str | None]:
        matches = (self.match(str(header)) for header in headers)
        return [match.meaning if match else None for match in matches]

    def count(self, headers: Iterable[object]) -> int:
        """How many meanings a row of headers covers."""
        return len(set(self.meanings(headers)) - {None})

    def _unit(self, meaning: str, suffix: str) -> str | None:
        if meaning in self.times:
            return _TIME_WORDS.get(suffix)
        amounts = meaning in ("dose", "dose_level", "burden") or meaning.startswith(DRUG_AMOUNT)
        return suffix if amounts and re.fullmatch(rf"{UNIT}|mm|cm", suffix) else None


_TIME_WORDS = {word: unit for unit, words in _TIME_UNITS.items() for word in words}


def header_key(header: str) -> str:
    """What two spellings of one header share: `Follow-up`, `FollowUp` and `follow.up`."""
    return re.sub(r"[\W_]", "", header.casefold().replace("%", "pct"))


def plain_name(header: object) -> str:
    """A header in lower case, with underscores."""
    return re.sub(r"[-–\s_]+", "_", str(to_cell(header)).lower()).strip("_")


def _split(header: str) -> tuple[str, str]:
    """A header's name, and what follows it in brackets or as a last word."""
    text = typed(header)[:200]
    parts = _BRACKETS.fullmatch(text) or _LAST_WORD.fullmatch(text)
    return (parts[1], parts[2].strip().removeprefix("in ")) if parts else (header, "")
