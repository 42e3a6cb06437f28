"""The possible outcomes of a cohort, each with the patients as they would then stand."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from itertools import chain, combinations_with_replacement, product
from math import comb, prod

import numpy as np

from dosefind.conduct.live import LiveDesign
from dosefind.conduct.outcome_strings import LETTERS, cohort_text, letters_for
from dosefind.conduct.records import Patients
from dosefind.core.fit import Fit
from dosefind.terms.events import EVENTS


class Branches:
    """What can follow a decision: the outcomes of the new cohort, or of those who are waited for.

    Patients on one dose are interchangeable, so NNT stands for NTN and TNN too. They are followed
    to the end of their windows, and everyone else stays as they are today.
    """

    def __init__(self, design: LiveDesign, patients: Patients, fit: Fit) -> None:
        self.design, self.fit, self.patients = design, fit, patients
        letters = letters_for(design.windows if fit.arms else design.outcomes)
        self.open = fit.arms.open if fit.arms else fit.open
        self.groups: dict[tuple[int, str], list[int]] = defaultdict(list)  # by dose and letters
        if fit.action == "treat":
            new = range(len(patients), len(patients) + fit.patients)
            self.groups[fit.dose, "".join(letters)] += new
        elif fit.action == "wait":
            for patient in self._waited_for():
                still = {EVENTS[event] for event in np.flatnonzero(self.open[patient])}
                possible = "".join(k for k, events in letters.items() if still >= set(events))
                self.groups[int(patients.dose[patient]), possible].append(patient)

    def _waited_for(self) -> list[int]:
        pending, doses = self.open, self.patients.dose
        if awaited := [k for k in range(len(EVENTS)) if self.fit.awaited >> k & 1]:
            counts = (self.fit.cohort > 0) | (self.fit.reason != "awaiting_outcomes")
            return list(np.flatnonzero(pending[:, awaited].any(axis=1) & counts))
        return list(np.flatnonzero(pending[:, EVENTS.index("dlt")] & (doses == self.fit.current)))

    def count(self) -> int:
        ways = [comb(len(who) + len(key[1]) - 1, len(who)) for key, who in self.groups.items()]
        return prod(ways) if ways else 0

    def __iter__(self) -> Iterator[tuple[str, Patients]]:
        if not self.groups:
            return
        start, windows = self._enrolled(), self.design.windows
        follow_up = start.follow_up.copy()
        follow_up[list(chain(*self.groups.values()))] = max(windows.values())
        each = [combinations_with_replacement(k[1], len(who)) for k, who in self.groups.items()]
        for outcome in product(*each):
            times, said = start.times.copy(), []
            for ((dose, _), who), letters in zip(self.groups.items(), outcome, strict=True):
                said.append(cohort_text(self.design.trial, dose, "".join(letters)))
                for patient, letter in zip(who, letters, strict=True):
                    for event in LETTERS[letter]:  # halfway through what is left of the window
                        halfway = (start.follow_up[patient] + windows[event]) / 2
                        times[patient, EVENTS.index(event)] = halfway
            yield " ".join(said), replace(start, follow_up=follow_up, times=times)

    def _enrolled(self) -> Patients:
        """The patients with the new cohort, if there is one, on its first day."""
        fit = self.fit
        role = "comparison" if fit.arms else "escalation"
        return self.patients.with_new(
            fit.dose, fit.patients, new_cohort=fit.opens_cohort, role=role
        )
