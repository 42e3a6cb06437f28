"""How close the design's estimates come to the truth: `bias_mse` (Helman 2023, section 4.3)."""

import numpy as np

from dosefind.metrics.sums import Rows, Sums, Trials, divide, with_error
from dosefind.study.cells import Cell


class Estimates:
    def __init__(self, cell: Cell) -> None:
        design = cell.spec.design
        self.checkpoints, self.outcomes = design.checkpoints, design.outcomes
        truth = [cell.truth.probabilities[outcome] for outcome in self.outcomes]
        self.truth = np.array([truth] * len(self.checkpoints))  # [checkpoint, outcome, dose]
        self.errors = Sums()

    def add(self, trials: Trials) -> None:
        self.errors.add(np.subtract(trials["estimates"], self.truth.ravel(), order="F"))

    def tables(self) -> dict[str, Rows]:
        errors, count = self.errors, self.errors.count
        m1, m2, m3, m4 = (errors.moment(k) for k in range(1, 5))
        central = m4 - 4 * m3 * m1 + 6 * m2 * m1**2 - 3 * m1**4
        spreads = np.maximum([central - (m2 - m1**2) ** 2, m4 - m2**2], 0)
        variance_error, mse_error = np.sqrt(divide(spreads, count - 1))
        checkpoint, outcome, dose = np.indices(self.truth.shape).reshape(3, -1)
        rows = {
            "outcome": np.array(self.outcomes)[outcome],
            "dose": dose + 1,
            "patients_enrolled": np.array(self.checkpoints)[checkpoint],
            "trials": count.astype(np.int64),
            "truth": self.truth.ravel(),
            **with_error("bias", m1, errors.error),
            **with_error("variance", errors.variance, variance_error),
            **with_error("mse", m2, mse_error),
        }
        order = np.lexsort((checkpoint, dose, outcome))
        return {"bias_mse": {name: values[order] for name, values in rows.items()}}
