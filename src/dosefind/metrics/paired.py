"""`paired_differences`: designs treat the same patients, so they are compared trial by trial."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from dosefind.metrics.choices import verdicts
from dosefind.metrics.sums import Rows, Trials, divide, with_error
from dosefind.study.cells import Cell


class Verdicts:
    """For each trial of a cell, one bit for a correct selection and one for an overdose."""

    def __init__(self, cell: Cell) -> None:
        self.design, self.trials, self.marks = cell.design, 0, verdicts(cell)
        self.parts: list[NDArray[np.uint8]] = []

    def add(self, trials: Trials) -> None:
        assert self.trials % 8 == 0, "only the last chunk may leave a byte part full"
        self.parts.append(np.packbits(self.marks.take(trials["selected"], axis=1), axis=1))
        self.trials += len(trials["selected"])

    def tables(self) -> dict[str, Rows]:
        self.bits = np.hstack(self.parts)
        self.parts.clear()
        return {}

    def against(self, others: Sequence["Verdicts"]) -> Rows:
        """This design's percentages minus each other one's."""
        theirs = np.array([other.bits for other in others], np.uint8).reshape(-1, *self.bits.shape)
        wins = np.bitwise_count(self.bits & ~theirs).sum(axis=2, dtype=np.int64).T
        losses = np.bitwise_count(~self.bits & theirs).sum(axis=2, dtype=np.int64).T
        mean = (wins - losses) / self.trials
        error = np.sqrt(divide((wins + losses) / self.trials - mean**2, self.trials - 1))
        return {
            "versus": np.array([other.design for other in others], str),
            **with_error("pcs_difference", 100 * mean[0], 100 * error[0]),
            **with_error("overdose_difference", 100 * mean[1], 100 * error[1]),
        }
