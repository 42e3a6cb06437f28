"""What was seen of the patients' tumors, in one real trial or many simulated ones."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]

# A regimen is what a patient takes: the reference, the level below dose 1, or dose d as d + 1.
REFERENCE, BELOW_LOWEST, LOWEST = 0, 1, 2
NOBODY = -1
TOXICITIES = ("dlt", "reduction", "second_reduction")  # along the last axis of `Visits.events`
DLT = TOXICITIES.index("dlt")
REDUCTION = TOXICITIES.index("reduction")
SECOND_REDUCTION = TOXICITIES.index("second_reduction")


def course(doses: int, after_dlt: str) -> Ints:
    """The regimen by [starting dose, reductions so far, whether after a DLT].

    Starting dose 0 is the reference arm. One level down stops at dose 1, since few trials have
    data below it.
    """
    before = np.maximum(np.arange(doses + 1)[:, None] + 1 - np.arange(3), BELOW_LOWEST)
    after = {
        "lowest": np.full_like(before, LOWEST),
        "reference": np.full_like(before, REFERENCE),
        "one-down": np.where(before > LOWEST, before - 1, before),
    }[after_dlt]
    table = np.stack([before, after], axis=-1)
    table[0] = REFERENCE
    return table


@dataclass(frozen=True)
class Visits:
    """Arrays by [trial, patient], padded. Times are since the patient's entry."""

    start: Ints
    """The starting dose; 0 in the reference arm and NOBODY in the padding."""
    time: Floats
    """[trial, patient, visit]: the measured visits after baseline in order, then NaN."""
    change: Floats
    """The percent change from baseline at each."""
    events: Floats
    """[trial, patient, toxicity]: the DLT and the reductions before it; infinite if not seen."""
    followed: Floats
    """The time up to which the events are known."""

    def event_times(self) -> dict[str, Floats]:
        """`events` by name, as the core takes them."""
        return {name: self.events[..., index] for index, name in enumerate(TOXICITIES)}

    def regimens(self, table: Ints, time: Floats | None = None) -> Ints:
        """The regimen at each visit, or at other times, by the `course` table.

        A scan on the day of an event reflects the dose before it.
        """
        before = self.events[..., None] < (self.time if time is None else time)[:, :, None]
        reductions = before[:, :, [REDUCTION, SECOND_REDUCTION]].sum(axis=2)
        start = np.maximum(self.start, 0)[..., None]
        regimens: Ints = table[start, reductions, before[:, :, DLT].astype(int)]
        return regimens
