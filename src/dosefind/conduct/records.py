"""The patients of a running trial, as a design is shown them."""

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

ROLES = ("escalation", "backfill", "comparison")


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

    def __len__(self) -> int:
        return len(self.names)

    def before(self, patient: int) -> "Patients":
        """The earlier patients: as they were at this one's entry, if entries are known."""
        follow_up = self.follow_up[:patient]
        if self.entry is not None:
            follow_up = np.minimum(follow_up, self.entry[patient] - self.entry[:patient] + 1e-9)
        return Patients(
            self.names[:patient],
            self.dose[:patient],
            follow_up,
            self.times[:patient],  # the core hides the events beyond follow-up
            self.answered[:patient],
        )
