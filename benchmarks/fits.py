"""Fit a design's model to given patients, straight through the engine."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from dosefind.core.fit import Enrolled
from dosefind.core.trial.live import decide
from dosefind.core.trial.protocol import Protocol
from dosefind.terms.events import EVENTS

Floats = NDArray[np.float64]


@dataclass(frozen=True)
class Patients:
    """Arrays by patient. Times are since entry, and infinite for an event that never comes."""

    dose: NDArray[np.int64]  # from 1
    follow_up: Floats
    times: Mapping[str, Floats]

    @classmethod
    def of_trial(cls, trials: Mapping[str, Any], row: int, size: int, follow_up: Floats):
        """The first patients of a simulated trial."""
        times = dict(zip(EVENTS, trials["times"][row, :size].T, strict=True))
        return cls(trials["dose"][row, :size], follow_up[:size], times)

    def seen(self, event: str) -> NDArray[np.bool_]:
        return self.times[event] <= self.follow_up

    def at_risk(self, event: str) -> Floats:
        return np.minimum(self.times[event], self.follow_up)

    def fit(self, protocol: Protocol, seed: int, **options: bool) -> dict[str, Any]:
        table = np.full((len(self.dose), len(EVENTS)), np.inf)
        for event, times in self.times.items():
            table[:, EVENTS.index(event)] = times
        patients = Enrolled.of(self.dose, self.follow_up, table)
        return decide(protocol, patients, seed, 0, **options)._asdict()
