"""A trial database's export as a table whose columns bear dosefind's names."""

from __future__ import annotations

import difflib
import re
import shlex
from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping, Sequence
from os import PathLike
from typing import TYPE_CHECKING

from dosefind.files.cells import read_flag
from dosefind.files.headers import DRUG_AMOUNT, Match, Vocabulary, header_key, plain_name
from dosefind.files.tables import ReadOptions, Table, table_of

if TYPE_CHECKING:
    import pandas as pd

_SCREEN_FAILURE = re.compile(r"screen(ing)?fail(ure|ed)?|scrnfail|failedscreening")
_NOT_TREATED = re.compile(r"(not|never)(treated|dosed|assigned)|notassgn|nottrt|untreated|sf")
_SUMMARIES = ("total", "totals", "grand total", "sum", "mean")
_STATES_TREATMENT = ("dose", "dose_level", "cohort", "role", "status")


def read_export(
    source: str | PathLike[str] | pd.DataFrame,
    name: str,
    vocabulary: Vocabulary,
    options: ReadOptions,
    columns: Mapping[str, str] | None,
) -> Table:
    """Read a file or frame, and note which header was taken for which meaning."""
    vocabulary = vocabulary.with_mapping(options.columns, columns)
    table = table_of(source, name, vocabulary, options)
    candidates: dict[str, dict[int, Match]] = defaultdict(dict)
    for index, header in enumerate(table.headers):
        if match := vocabulary.match(header):
            candidates[match.meaning][index] = match
    _check_mapping(table, vocabulary, candidates)
    if any(not m.second_best for d in ("dose", "dose_level") for m in candidates[d].values()):
        for meaning in ("dose", "dose_level"):
            candidates[meaning] = {
                i: m for i, m in candidates[meaning].items() if not m.second_best
            }
    best = {meaning: _best(table, found) for meaning, found in candidates.items() if found}
    _refuse_rivals(table, best)
    table.assign({found[0]: candidates[meaning][found[0]] for meaning, found in best.items()})
    renamed = [
        f"{table.header(meaning)!r} as {meaning}"
        for meaning in table.columns
        if meaning in best and plain_name(table.header(meaning)) != meaning
    ]
    if renamed:
        table.notes.append(f"Columns read: {', '.join(renamed)}.")
    return table


def column_option(meaning: str, header: str) -> str:
    """The option that maps a header, as it is typed in a shell."""
    return f"--column {shlex.quote(f'{meaning}={header}')}"


def ignored_note(table: Table, used: Collection[str]) -> list[str]:
    """A note that names every column but those with a meaning in `used`."""
    names = [
        repr(header) if header else f"number {index + 1}, which has no header"
        for index, header in enumerate(table.headers)
        if table.name_at(index) not in used and (header or any(table.texts_at(index)))
    ]
    return [f"Columns ignored: {', '.join(names)}."] if names else []


def listed(names: Iterable[str], most: int = 10) -> str:
    names = list(names)
    more = f" and {len(names) - most} more" if len(names) > most else ""
    return ", ".join(names[:most]) + more


def leave_out_untreated(table: Table, outcomes: Collection[str]) -> tuple[Table, dict[str, str]]:
    """The rows of treated patients, and the reason for leaving out each other patient."""
    names = patient_names(table)
    reasons = _untreated_rows(table)
    doses = _filled(table, ("dose_level", "dose", "dose_label", *_drug_columns(table)))
    starts = _filled(table, ["start_date"])
    events = _filled(table, [f"{e}_{kind}" for e in outcomes for kind in ("time", "date")])
    for column in (event for event in outcomes if event in table):
        answers = (bool(text and read_flag(text)) or text == "DLT" for text in table.text(column))
        events = [known or yes for known, yes in zip(events, answers, strict=True)]
    for row, reason in reasons.items():
        if events[row] or starts[row]:
            found = "an event" if events[row] else "a date of first dose"
            problem = f"patient {names[row]} is marked as {reason!r}, but has {found}"
            raise table.error(row, None, f"{problem}; if they were treated, correct the mark")
    if "start_date" in table:
        seen = {names[row] for row in range(len(table)) if doses[row] or starts[row] or events[row]}
        for row in (row for row, name in enumerate(names) if name not in seen):
            reasons.setdefault(row, "no dose and no date of first dose")
    kept = [row for row in range(len(table)) if row not in reasons]
    treated = {names[row] for row in kept}
    if again := dict.fromkeys(names[row] for row in reasons if names[row] in treated):
        table.note(f"Treated, although another row says that they were not: {listed(again)}.")
    excluded = {names[row]: why for row, why in reasons.items() if names[row] not in treated}
    return table.subset(kept), excluded


def _drug_columns(table: Table) -> list[str]:
    return [c for c in table.columns if c.startswith(DRUG_AMOUNT) and not c.endswith("(ignored)")]


def _filled(table: Table, columns: Sequence[str]) -> list[bool]:
    texts = [table.text(column) for column in columns if column in table]
    return [any(column[row] for column in texts) for row in range(len(table))]


def patient_names(table: Table) -> list[str]:
    names = []
    for row, name in enumerate(table.text("patient")):
        if name is None:
            problem = "the patient is missing; give an identifier, unless the row is only remarks"
            raise table.error(row, "patient", problem)
        if name.casefold().rstrip(":") in _SUMMARIES:
            raise table.error(row, "patient", f"{name!r} is a summary of the patients; remove it")
        names.append(name)
    return names


def _untreated_rows(table: Table) -> dict[int, str]:
    """The rows that say that the patient was never treated, each with the reason."""
    found: dict[int, str] = {}
    if "treated" in table:
        found |= {
            row: "not treated" for row, yes in enumerate(table.flags("treated")) if yes is False
        }
    if "screen_failure" in table:
        flags = table.flags("screen_failure")
        found |= {row: "screen failure" for row, yes in enumerate(flags) if yes}
    for index in range(len(table.headers)):
        for row, text in enumerate(table.texts_at(index)):
            key = header_key(text)
            if _SCREEN_FAILURE.fullmatch(key):
                found[row] = "screen failure"
            elif table.name_at(index) in _STATES_TREATMENT and _NOT_TREATED.fullmatch(key):
                found.setdefault(row, "not treated")
    for row, texts in enumerate(zip(*map(table.text, _drug_columns(table)), strict=True)):
        if all(_NOT_TREATED.fullmatch(header_key(text or "")) for text in texts):
            found.setdefault(row, "not treated")
    return dict(sorted(found.items()))


def excluded_notes(excluded: Mapping[str, str]) -> list[str]:
    return [
        f"Left out ({reason}): {', '.join(name for name in excluded if excluded[name] == reason)}."
        for reason in dict.fromkeys(excluded.values())
    ]


def _check_mapping(table: Table, vocabulary: Vocabulary, found: Collection[str]) -> None:
    for meaning, header in vocabulary.mapped.items():
        if not header or meaning in found:
            continue
        same = [
            m for m, other in vocabulary.mapped.items() if header_key(other) == header_key(header)
        ]
        if len(same) > 1:
            raise table.error(None, None, f"{header!r} is mapped to {' and '.join(same)}; keep one")
        close = difflib.get_close_matches(header, table.headers, 1, 0.5)
        remedy = f"did you mean {close[0]!r}?" if close else f"it has {listed(table.headers, 30)}"
        problem = f"{meaning} is mapped to {header!r}, which is not in the header; {remedy}"
        raise table.error(None, None, problem)


def _best(table: Table, found: Mapping[int, Match]) -> list[int]:
    """The columns that have an equal claim to one meaning."""
    best = [index for index, match in found.items() if not match.second_best] or list(found)
    meaning = found[best[0]].meaning
    own = [index for index in best if table.headers[index] == meaning]
    # A header typed exactly as dosefind names it is no guess, unless a rival tells another story.
    if len(own) == 1 and all(
        table.texts_at(index) == table.texts_at(own[0])
        or (meaning == "patient" and header_key(table.headers[index]) != meaning)
        for index in best
    ):
        return own
    return best


def _refuse_rivals(table: Table, best: Mapping[str, list[int]]) -> None:
    rivals = {m: [table.headers[i] for i in found] for m, found in best.items() if len(found) > 1}
    for headers in rivals.values():
        if len({header_key(header) for header in headers}) < len(headers):
            problem = f"two columns have the same name, among {listed(map(repr, headers))}"
            raise table.error(None, None, f"{problem}; rename the one that is not meant")
    if rivals:
        claims = (f"{' and '.join(map(repr, h))} could each be {m}" for m, h in rivals.items())
        example = " ".join(column_option(meaning, h[0]) for meaning, h in rivals.items())
        raise table.error(
            None,
            None,
            f"{'; '.join(claims)}; say which under `columns` in the study, or as in {example}",
        )
