"""Each patient's cohort and role, and from them the order of enrolment."""

import re
from bisect import bisect_right
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from itertools import accumulate

from dosefind.conduct.reading.rows import PatientRows
from dosefind.conduct.records import ROLES
from dosefind.files.cells import typed
from dosefind.files.exports import column_option, listed
from dosefind.files.headers import header_key
from dosefind.files.tables import Table
from dosefind.settings.trial import Trial

_ROLE_WORDS = {
    "escalation": r"(dose)?(de)?esc(alation)?|dosefinding|main|regular|replacement|titration",
    "backfill": r"backfill(ed|ing)?|bf|(dose)?expansion|enrichment",
    "comparison": r"(randomi[sz]ed)?(dose)?(comparison|optimi[sz]ation)|randomi[sz](ed|ation)",
}
_ROLE_IN_COHORT = {
    "backfill": re.compile(r"back\W?fill|(?<![a-z])bf(?![a-z])|^(dose )?expansion"),
    "comparison": re.compile(r"comparison|randomi[sz]|optimi[sz]ation"),
}
_PREFIX = re.compile(r"^(?:(?:dose )?(?:escalation )?cohort|coh|c(?=\W?\d))[\s_.#:]*")
_NUMBERED = re.compile(r"(\d{1,9})(?:[.,]0+)?(\D.*)?")


@dataclass(frozen=True)
class Enrolment:
    """Patients are indexed as in the file, and `order` lists them as they were enrolled."""

    order: list[int]
    cohort: list[int] | None
    role: list[str | None] | None


def enrolment(
    patients: PatientRows, trial: Trial, doses: Sequence[int], starts: Sequence[date]
) -> Enrolment:
    """`starts` is empty if the file has no dates."""
    table = patients.table
    stated = patients.agreed("role", _roles(table))
    roles = stated if any(stated) else None
    everyone = sorted(range(len(doses)), key=starts.__getitem__ if starts else None)
    cells = table.text("cohort") if "cohort" in table else [None] * len(table)
    names = patients.agreed("cohort", [text and _cohort_name(text) for text in cells])
    members: dict[str, list[int]] = defaultdict(list)
    for patient in everyone:
        if (name := names[patient]) and stated[patient] in (None, "escalation"):
            members[name].append(patient)
    if not members:
        return Enrolment(everyone, None, roles)

    cohort, order = [0] * len(doses), []
    for number, name in enumerate(_in_order(table, members, starts), 1):
        _check_one_dose(patients, trial, doses, members[name])
        order += members[name]
        for patient in members[name]:
            cohort[patient] = number
    others = [patient for patient in everyone if not cohort[patient]]
    identifiers = list(patients.rows)
    if blank := [identifiers[p] for p in others if stated[p] in (None, "escalation")]:
        by = "date of first dose" if starts else "row"
        table.note(f"No cohort is given for {listed(blank)}, so each was placed by {by}.")
    when = [start.toordinal() for start in starts] or range(len(doses))
    return Enrolment(_interleaved(order, others, when), cohort, roles)


def _roles(table: Table) -> list[str | None]:
    """Each row's role, from whichever columns state it."""
    said: list[set[str]] = [set() for _ in range(len(table))]
    for row, text in enumerate(table.text("role") if "role" in table else ()):
        if text:
            key = re.sub(r"(cohort|patient|part|arm)?\d*$", "", header_key(text))
            said[row] = {role for role in ROLES if re.fullmatch(_ROLE_WORDS[role], key)}
            if not said[row]:
                raise table.error(
                    row,
                    "role",
                    f"{text[:40]!r} is not a role; write {', '.join(ROLES)}, or if the column "
                    f"holds something else, add {column_option('role', '')}",
                )
    for row, text in enumerate(table.text("cohort") if "cohort" in table else ()):
        said[row] |= {r for r, words in _ROLE_IN_COHORT.items() if words.search(typed(text or ""))}
    for row, yes in enumerate(table.flags("backfill") if "backfill" in table else ()):
        if yes:
            said[row].add("backfill")
        elif yes is False and said[row] != {"comparison"}:
            said[row].add("escalation")
    for row, roles in enumerate(said):
        if len(roles) > 1:
            problem = f"the row says both {' and '.join(sorted(roles))}; correct one"
            raise table.error(row, None, problem)
    return [next(iter(roles), None) for roles in said]


def _cohort_name(text: str) -> str:
    """What `Cohort 02` and `C2` share."""
    text = " ".join(typed(text).split())
    name = _PREFIX.sub("", text) or text
    if parts := _NUMBERED.fullmatch(name):
        return f"{int(parts[1])}{(parts[2] or '').strip()}"
    return name


def _in_order(table: Table, members: dict[str, list[int]], starts: Sequence[date]) -> list[str]:
    """By their numbers or letters. Dates overrule those, since a cohort 1b can follow cohort 2."""
    names = list(members)
    sortable = all(_NUMBERED.fullmatch(name) for name in names) or max(map(len, names)) == 1
    by_name = names
    if sortable:
        by_name = sorted(names, key=lambda name: re.sub(r"\d+", lambda n: n[0].zfill(9), name))
    if starts:
        by_date = sorted(by_name, key=lambda name: starts[members[name][0]])
        if by_date != by_name:
            table.note(
                f"By their first doses, the cohorts came in the order {listed(by_date, 30)}."
            )
        return by_date
    if len(names) > 1 and not all(name.isdigit() for name in names):
        table.note(
            f"The cohorts were taken in the order {listed(by_name, 30)}. If they came in another, "
            "number them from 1 or give start_date."
        )
    return by_name


def _check_one_dose(
    patients: PatientRows, trial: Trial, doses: Sequence[int], members: list[int]
) -> None:
    first = members[0]
    for other in (patient for patient in members if doses[patient] != doses[first]):
        names, rows = list(patients.rows), list(patients.rows.values())
        raise patients.table.error(
            rows[other][0],
            "cohort",
            f"patient {names[other]} had {trial.dose_name(doses[other])}, but {names[first]} in "
            f"the same cohort had {trial.dose_name(doses[first])}; give each dose its own cohort, "
            "or write backfill in a role column; if these are not the escalation's cohorts, add "
            + column_option("cohort", ""),
        )


def _interleaved(order: list[int], others: list[int], when: Sequence[int]) -> list[int]:
    """Put each of the others after the last patient in `order` who came no later."""
    soonest_to_come = list(accumulate((when[patient] for patient in reversed(order)), min))[::-1]
    places = {patient: float(place) for place, patient in enumerate(order)}
    places |= {patient: bisect_right(soonest_to_come, when[patient]) - 0.5 for patient in others}
    return sorted(places, key=places.__getitem__)
