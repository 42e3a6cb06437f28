"""Outcome strings such as `1NNN 2NTN`: a dose level for each cohort, then a letter a patient."""

import re
from collections.abc import Collection, Iterator, Mapping

import numpy as np

from dosefind.conduct.records import Patients
from dosefind.files.decoding import plain
from dosefind.settings.dose_names import label_key, unknown_level
from dosefind.settings.fields import MAX_PATIENTS
from dosefind.settings.trial import Trial
from dosefind.terms.errors import InputError
from dosefind.terms.events import EVENTS

LETTERS: dict[str, tuple[str, ...]] = {
    "N": (),
    "T": ("dlt",),
    "E": ("response",),
    "B": ("dlt", "response"),
    "R": ("reduction",),
    "I": ("interruption",),
    "P": ("progression",),
}
_GROUP = re.compile(r"[^\s,;]+")


def letters_for(outcomes: Collection[str]) -> dict[str, tuple[str, ...]]:
    """The letters that a design with these outcomes can be told, each with its events."""
    return {letter: events for letter, events in LETTERS.items() if {"dlt", *outcomes} >= {*events}}


def cohort_text(trial: Trial, level: int, letters: str) -> str:
    """A cohort as it is typed, with a colon if its label could otherwise be misread."""
    label = trial.label(level)
    clear = [reading[:2] for reading in _readings(label + letters, 0, trial, LETTERS)]
    return label + letters if clear == [(level, letters)] else f"{label}:{letters}"


def parse_outcomes(
    text: str, *, trial: Trial, windows: Mapping[str, float], outcomes: Collection[str]
) -> Patients:
    """Fully followed patients, whose events fall at half their windows."""
    letters = letters_for(outcomes)
    levels, events, groups = [], [], []
    for number, (level, cohort) in enumerate(
        _cohorts(" ".join(plain(text).split()), trial, letters), 1
    ):
        levels += [level] * len(cohort)
        groups += [number] * len(cohort)
        if len(levels) > MAX_PATIENTS:
            problem = f"there are more than {MAX_PATIENTS:,} patients, which is the limit"
            raise InputError("--outcomes", "", f"{problem}; check that this is one trial's string")
        events += [[event in letters[letter] for event in EVENTS] for letter in cohort]
    longest = max(windows.values(), default=1.0)
    halfway = [windows.get(event, longest) / 2 for event in EVENTS]
    occurred = np.array(events, dtype=bool).reshape(len(levels), len(EVENTS))
    return Patients(
        names=[str(number) for number in range(1, len(levels) + 1)],
        dose=np.array(levels, dtype=np.int64),
        follow_up=np.full(len(levels), longest, dtype=float),
        times=np.where(occurred, halfway, np.inf),
        answered=np.tile([event in {"dlt", *outcomes} for event in EVENTS], (len(levels), 1)),
        entry=np.arange(len(levels)) * 2.0 * longest,
        cohort=np.array(groups, dtype=np.int64),
    )


def _cohorts(
    text: str, trial: Trial, letters: Mapping[str, tuple[str, ...]]
) -> Iterator[tuple[int, str]]:
    """Each cohort's level and letters."""
    end, number = 0, 0
    while group := _GROUP.search(text, end):
        number += 1
        readings = _readings(text, group.start(), trial, letters)
        if len(readings) != 1:
            choices = " or ".join(f"{trial.label(level)}:{own}" for level, own, _ in readings)
            problem = f"this can be read in two ways; write {choices}"
            raise InputError(
                "--outcomes",
                f"cohort {number} ({group[0][:40]})",
                problem if readings else _mistake(group[0], trial, letters),
            )
        level, own, end = readings[0]
        yield level, own


def _readings(
    text: str, start: int, trial: Trial, letters: Collection[str]
) -> list[tuple[int, str, int]]:
    """Every way to read the cohort at `start`: its level, its letters and where it ends."""
    found, by_case = [], []
    for level, label in enumerate(trial.labels, 1):
        key = label_key(label)
        name = re.escape(key).replace("\\-", "[-−–‑]")
        zeros = "0*" if key.isdigit() else ""
        pattern = (
            rf"(?:{re.escape(label)}|(?:dl|level)?{zeros}{name})"
            rf":?([{''.join(letters)}]+)(?![^\s,;0-9])"
        )
        if match := re.compile(pattern, re.IGNORECASE | re.ASCII).match(text, start):
            found.append((level, match[1].upper(), match.end()))
            # In `2bNN` the change of case shows where the label ends.
            if match[1].isupper() and text[match.start(1) - 1].islower():
                by_case.append(found[-1])
    return by_case or found


def _mistake(group: str, trial: Trial, letters: Mapping[str, tuple[str, ...]]) -> str:
    key = label_key(group)
    labels = [label for label in map(label_key, trial.labels) if key.startswith(label)]
    rest = key[max(map(len, labels), default=0) :].removeprefix(":")
    if labels and rest.isalpha() and (wrong := [x for x in rest.upper() if x not in letters]):
        known = (f"{k} ({' and '.join(v) or 'no event'})" for k, v in letters.items())
        hint = "" if trial.dose_labels else "; a level such as 2a needs trial.dose_labels"
        return f"{wrong[0]} is not an outcome of this design; use {', '.join(known)}" + (
            hint if wrong[0] == rest[0].upper() and wrong[0] in "ABC" else ""
        )
    if parts := re.fullmatch(r"(-?[0-9]{1,9}):?[a-z]+", key):
        if trial.dose_labels:
            return f"there is no dose level {parts[1]}; use {', '.join(trial.labels)}"
        if parts[1] not in trial.labels:
            remedy = ": ".join(filter(None, (f"use 1 to {trial.levels}", unknown_level(parts[1]))))
            return f"there is no dose level {parts[1]}; {remedy}"
    example = trial.label(min(2, trial.levels))
    return f"write a dose level and then a letter a patient, as in {example}NTN"
