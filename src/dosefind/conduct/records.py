"""The patients of a running trial, as a design is shown them."""

from dataclasses import dataclass, field, replace
from datetime import date
from typing import Any

import numpy as np
from numpy.typing import NDArray

from dosefind.terms.events import EVENTS
from dosefind.terms.reasons import ROLES

__all__ = ["ROLES", "Patients"]


@dataclass(frozen=True, eq=False)
class Patients:
    """What is known today, in enrolment order. Events are in the order of `EVENTS`."""

    names: list[str]
    dose: NDArray[np.int64]
    """Levels, from 1."""
    follow_up: NDArray[np.float64]
    times: NDArray[np.float64]
    """By patient and event: the time since entry, or infinity if it has not occurred."""
    answered: NDArray[np.bool_]
    """By patient and event: whether a yes/no column said yes or no."""
    notes: list[str] = field(default_factory=list)
    entry: NDArray[np.float64] | None = None
    """The time since the first patient's entry, if it is known."""
    cohort: NDArray[np.int64] | None = None
    """The number of each patient's cohort, from 1, if the input states it. 0 is none."""
    role: list[str | None] | None = None
    """Each patient's role, one of `ROLES`, or None where the input does not state it."""
    unevaluable: NDArray[np.bool_] | None = None
    """Whether the input marks a patient with no DLT as not evaluable for one."""
    excluded: dict[str, str] = field(default_factory=dict)
    """Those in the file who were never treated, such as screen failures, each with the reason."""
    first_day: date | None = None
    """The first patient's start date, if the input has dates."""
    responded: NDArray[np.float64] | None = None
    """Each patient's response from tumor scans, which is a share where it is imputed."""

    def __len__(self) -> int:
        return len(self.names)

    @property
    def roles(self) -> list[str]:
        """A patient with no stated role is taken to be in the escalation."""
        return [role or "escalation" for role in self.role or [None] * len(self)]

    @property
    def stated_cohorts(self) -> NDArray[np.int64]:
        return np.zeros(len(self), np.int64) if self.cohort is None else self.cohort

    @property
    def marked_unevaluable(self) -> NDArray[np.bool_]:
        return np.zeros(len(self), bool) if self.unevaluable is None else self.unevaluable

    def before(self, patient: int) -> "Patients":
        """The earlier patients: as they were at this one's entry, if entries are known."""
        follow_up, entry = self.follow_up[:patient], self.entry
        if entry is not None and patient < len(self):
            follow_up = np.clip(entry[patient] - entry[:patient] + 1e-9, 0, follow_up)
        return Patients(
            self.names[:patient],
            self.dose[:patient],
            follow_up,
            self.times[:patient],  # the core hides the events beyond follow-up
            self.answered[:patient],
            entry=None if entry is None else entry[:patient],
            cohort=self.stated_cohorts[:patient],
            role=[*self.roles[:patient]],
            unevaluable=self.marked_unevaluable[:patient],
        )

    def first(self, count: int) -> "Patients":
        """The earliest patients, as they are today."""
        return self._rows(np.arange(count))

    def by_entry_from(self, patient: int) -> "Patients":
        """With this patient and the later ones in order of entry, if that is known."""
        if self.entry is None:
            return self
        later = patient + np.argsort(self.entry[patient:], kind="stable")
        return self._rows(np.append(np.arange(patient), later))

    def _rows(self, rows: NDArray[np.int64]) -> "Patients":
        arrays: dict[str, Any] = {
            key: each[rows] for key, each in vars(self).items() if isinstance(each, np.ndarray)
        }
        roles = self.role and [self.role[row] for row in rows]
        return replace(self, names=[self.names[row] for row in rows], role=roles, **arrays)

    def with_new(
        self, level: int, count: int, *, new_cohort: bool, role: str = "escalation"
    ) -> "Patients":
        """With so many more patients, who have no names, on their first day."""
        cohorts = self.stated_cohorts
        latest = cohorts.max(initial=0)
        number = latest + new_cohort if latest and role == "escalation" else 0
        entry = self.entry
        if entry is not None:
            today = np.max(entry + self.follow_up, initial=0)
            entry = np.append(entry, np.full(count, today))
        return replace(
            self,
            names=self.names + [""] * count,
            dose=np.append(self.dose, np.full(count, level)),
            follow_up=np.append(self.follow_up, np.zeros(count)),
            times=np.vstack([self.times, np.full((count, len(EVENTS)), np.inf)]),
            answered=np.vstack([self.answered, np.zeros((count, len(EVENTS)), bool)]),
            entry=entry,
            cohort=np.append(cohorts, np.full(count, number)),
            role=[*self.roles, *[role] * count],
            responded=None if self.responded is None else np.append(self.responded, [0.0] * count),
            unevaluable=np.append(self.marked_unevaluable, np.zeros(count, bool)),
        )
