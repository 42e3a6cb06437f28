"""Outcome strings such as `1NNN 2NTN`: a dose level for each cohort, then a letter a patient."""

import re
from collections.abc import Collection, Mapping

import numpy as np

from dosefind.conduct.records import Patients
from dosefind.files.decoding import plain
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


def letters_for(outcomes: Collection[str]) -> dict[str, tuple[str, ...]]:
    """The letters that a design with these outcomes can be told, each with its events."""
    return {letter: events for letter, events in LETTERS.items() if {"dlt", *outcomes} >= {*events}}


def parse_outcomes(
    text: str, *, trial: Trial, windows: Mapping[str, float], outcomes: Collection[str]
) -> Patients:
    """Fully followed patients, whose events fall at half their windows."""
    letters = letters_for(outcomes)
    levels, events, groups = [], [], []
    cohorts = re.findall(r"[0-9]+[^\s,;0-9]*|[^\s,;]+", plain(text).upper())
    for number, cohort in enumerate(cohorts, 1):
        place = f"cohort {number} ({cohort[:40]})"
        if not (parts := re.fullmatch(r"([0-9]{1,9})([A-Z]+)", cohort)):
            raise InputError(
                "--outcomes", place, "write a dose level and then a letter a patient, as in 2NTN"
            )
        if not 1 <= (level := int(parts[1])) <= trial.levels:
            raise InputError(
                "--outcomes", place, f"there is no dose level {level}; use 1 to {trial.levels}"
            )
        for letter in parts[2]:
            if letter not in letters:
                known = (f"{k} ({' and '.join(v) or 'no event'})" for k, v in letters.items())
                raise InputError(
                    "--outcomes",
                    place,
                    f"{letter} is not an outcome of this design; use {', '.join(known)}",
                )
            levels.append(level)
            groups.append(number)
            events.append([event in letters[letter] for event in EVENTS])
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
