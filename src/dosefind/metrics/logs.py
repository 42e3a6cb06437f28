"""The `patients` and `decisions` of the trials that a study keeps."""

import numpy as np
from numpy.typing import NDArray

from dosefind.metrics.sums import Rows, Trials
from dosefind.terms.reasons import LABELS

LOGS = {"patients": "patient_log", "decisions": "decision_log"}


class Logs:
    def __init__(self, keep: int) -> None:
        self.keep = keep
        self.logs: dict[str, list[NDArray[np.void]]] = {table: [] for table in LOGS}

    def add(self, trials: Trials) -> None:
        """Takes whole blocks, since only those with kept trials have these columns."""
        for table, logs in self.logs.items():
            logs += list(trials.get(LOGS[table], ())[: self.keep - len(logs)])

    def tables(self) -> dict[str, Rows]:
        return {table: _rows(logs) for table, logs in self.logs.items() if logs}


def _rows(logs: list[NDArray[np.void]]) -> Rows:
    rows: Rows = {"trial": np.repeat(np.arange(len(logs)), [len(log) for log in logs])}
    for name in logs[0].dtype.names or ():
        values = np.concatenate([log[name] for log in logs])
        rows[name] = np.array(LABELS[name])[values] if name in LABELS else values
    return rows
