"""Selections, patients and DLTs by the interval that holds a dose's true DLT probability."""

from collections.abc import Sequence

import numpy as np

from dosefind.designs.blrm.ewoc import Ewoc
from dosefind.metrics.sums import Rows, Sums, Trials, divide, percent, with_error
from dosefind.study.cells import Cell

NAMES = ("none", "under", "target", "over")  # `none` is the trials that select no dose
ROUNDING = 1e-9  # a probability on a cut is in the target interval


def shared_cuts(cells: Sequence[Cell]) -> list[float] | None:
    """The target interval of the first design that has one. Its comparators are judged by it."""
    return next((cell.settings.cuts for cell in cells if isinstance(cell.settings, Ewoc)), None)


class Intervals:
    """The table `intervals`. `cuts` serve a design that has none of its own."""

    def __init__(self, cell: Cell, cuts: Sequence[float]) -> None:
        self.low, self.high, *_ = cell.settings.cuts if isinstance(cell.settings, Ewoc) else cuts
        truth = np.array(cell.truth.probabilities["dlt"])
        by_dose = 1 + (truth >= self.low - ROUNDING).astype(int) + (truth > self.high + ROUNDING)
        self.interval = np.append(0, by_dose)  # by level, with 0 for no dose
        self.holds = by_dose[:, None] == np.arange(len(NAMES))  # [dose, interval]
        self.selected = np.zeros(len(NAMES), np.int64)
        self.patients, self.dlts, self.size, self.products = Sums(), Sums(), Sums(), Sums()

    def add(self, trials: Trials) -> None:
        self.selected += np.bincount(self.interval[trials["selected"]], minlength=len(NAMES))
        patients = trials["patients"].astype(np.int64) @ self.holds
        size = patients.sum(axis=1, keepdims=True)
        self.patients.add(patients)
        self.dlts.add(trials["dlts"].astype(np.int64) @ self.holds)
        self.size.add(size)
        self.products.add(patients * size)

    def tables(self) -> dict[str, Rows]:
        rows: Rows = {
            "interval": np.array(NAMES),
            "dlt_from": [np.nan, 0, self.low, self.high],
            "dlt_to": [np.nan, self.low, self.high, 1],
            "doses": self.holds.sum(axis=0),
        }
        rows |= percent("selected_pct", self.selected, self.selected.sum())
        rows |= with_error("patients", self.patients.mean, self.patients.error)
        rows |= self._share_of_patients()
        return {"intervals": rows | with_error("dlts", self.dlts.mean, self.dlts.error)}

    def _share_of_patients(self) -> Rows:
        """Of all the trials' patients. Its error is that of a ratio of two means."""
        share = divide(self.patients.mean, self.size.mean)
        square = self.patients.moment(2) - share * (
            2 * self.products.mean - share * self.size.moment(2)
        )
        error = np.sqrt(divide(np.maximum(square, 0), self.size.count - 1))
        return with_error("patients_pct", 100 * share, 100 * divide(error, self.size.mean))
