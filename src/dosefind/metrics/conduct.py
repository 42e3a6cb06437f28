"""How the trials went: `conduct`, and the samplers' `diagnostics`."""

import numpy as np

from dosefind.metrics.sums import Rows, Sums, Trials, percent, with_error
from dosefind.terms.convergence import FEWEST_DRAWS, LARGEST_R_HAT
from dosefind.terms.events import EVENTS
from dosefind.terms.reasons import CODES, OVERRULING, STOPS

_MEANS = {"patients": "enrolled", "duration": "duration", "lost": "lost"}
_MEANS |= {name: name for name in (f"{event}_events" for event in EVENTS)}
_MEANS |= {name: name for name in (f"overruled_{rule}" for rule in OVERRULING)}


class Conduct:
    def __init__(self) -> None:
        self.sums, self.stops = Sums(), np.zeros(len(CODES), np.int64)

    def add(self, trials: Trials) -> None:
        self.sums.add(np.array([trials[column] for column in _MEANS.values()], float).T)
        self.stops += np.bincount(trials["stop_reason"], minlength=len(CODES))

    def tables(self) -> dict[str, Rows]:
        row: Rows = {}
        for name, mean, error in zip(_MEANS, self.sums.mean, self.sums.error, strict=True):
            row |= with_error(name, mean, error)
        for reason in STOPS:
            row |= percent(f"stop_{reason}_pct", self.stops[CODES.index(reason)], self.stops.sum())
        return {"conduct": row}


class Diagnostics:
    """The clock diagnoses every fit of a fixed sample of the trials. Other trials hold NaN."""

    def __init__(self) -> None:
        self.sums, self.fewest, self.largest = Sums(), np.nan, np.nan

    def add(self, trials: Trials) -> None:
        self.sums.add(np.column_stack([trials["effective_draws"], trials["r_hat"]]))
        self.fewest = np.fmin.reduce(trials["effective_draws_min"], initial=self.fewest)
        self.largest = np.fmax.reduce(trials["r_hat_max"], initial=self.largest)

    def tables(self) -> dict[str, Rows]:
        (draws, r_hat), (draws_error, r_hat_error) = self.sums.mean, self.sums.error
        row = {
            "trials": int(self.sums.count[0]),
            **with_error("effective_draws", draws, draws_error),
            "effective_draws_min": float(self.fewest),
            **with_error("r_hat", r_hat, r_hat_error),
            "r_hat_max": float(self.largest),
            "poor": bool(draws < FEWEST_DRAWS or r_hat > LARGEST_R_HAT),
        }
        return {"diagnostics": row}
