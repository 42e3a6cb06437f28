"""A design's figures over several cells: their mean, and the worst of them.

Trial t has the same latent patients in every cell, so cells are not independent. A mean's error is
therefore that of the trials' own means over the cells, and a difference between designs is paired.
"""

from collections.abc import Callable, Iterable
from dataclasses import dataclass

import numpy as np

from dosefind.metrics.choices import verdicts
from dosefind.metrics.sums import Floats, Rows, Trials, divide, percent, with_error
from dosefind.study.cells import Cell

MEASURES = ("pcs_pct", "overdose_pct", "patients_overdosed_pct")
SAMPLE = 5000  # the trials from which a spread is estimated, so that memory stays bounded


@dataclass(frozen=True)
class Score:
    """One cell's figures."""

    cell: Cell
    trials: int
    counts: list[int]  # correct selections, overdoses, patients overdosed
    patients: int

    @property
    def shares(self) -> Floats:
        return divide(self.counts, np.array([self.trials, self.trials, self.patients]))

    def percent(self, name: str, measure: int) -> Rows:
        return percent(name, self.counts[measure], self.trials)


class Scores:
    """Is shown the trials of a cell, and gives its `Score` and each trial's part in it."""

    def __init__(self, cell: Cell) -> None:
        self.cell, self.trials, self.totals = cell, 0, np.zeros(4, np.int64)
        self.correct, self.overdose = verdicts(cell)
        self.sample = np.zeros((4, 0))

    def add(self, trials: Trials) -> None:
        selected, patients = trials["selected"], trials["patients"]
        overdosed = patients[:, self.overdose[1:]].sum(axis=1)
        values = np.array(
            [self.correct[selected], self.overdose[selected], overdosed, patients.sum(axis=1)]
        )
        self.sample = np.hstack([self.sample, values[:, : SAMPLE - self.sample.shape[1]]])
        self.totals += values.sum(axis=1)
        self.trials += len(selected)

    def tables(self) -> dict[str, Rows]:
        return {}

    def result(self) -> tuple[Score, Floats]:
        """The share of patients is a ratio of two means, and is linearised."""
        score = Score(self.cell, self.trials, self.totals[:3].tolist(), int(self.totals[3]))
        excess = self.sample[2] - score.shares[2] * self.sample[3]
        return score, np.array([*self.sample[:2], excess * self.trials / score.patients])


class Pool:
    """The cells of one design at one sample size. Each counts equally."""

    def __init__(self) -> None:
        self.scores: list[Score] = []
        self._terms: Floats = np.zeros(1)  # [measure, trial], summed over the cells

    def add(self, score: Score, terms: Floats) -> None:
        self.scores.append(score)
        self._terms = self._terms + terms

    @property
    def cell(self) -> Cell:
        return self.scores[0].cell

    @property
    def mean(self) -> Floats:
        return np.asarray(100 * np.mean([score.shares for score in self.scores], axis=0))

    def means(self) -> Rows:
        rows: Rows = {}
        for name, mean, error in zip(MEASURES, self.mean, self._error(self._terms), strict=True):
            rows |= with_error(name, mean, error)
        return rows

    def worst(self, measure: int) -> Score:
        sign = 1 if MEASURES[measure] == "pcs_pct" else -1
        return min(self.scores, key=lambda score: sign * score.counts[measure])

    def minus(self, other: "Pool | None") -> Rows:
        """Paired differences, if the two have met the same truths."""
        difference = error = np.full(len(MEASURES), np.nan)
        if other is not None and self._truths() == other._truths():
            difference, error = self.mean - other.mean, self._error(self._terms - other._terms)
        rows = with_error("pcs_difference", difference[0], error[0])
        return rows | with_error("overdose_difference", difference[1], error[1])

    def _truths(self) -> list[tuple[str, str]]:
        return [(score.cell.scenario, score.cell.variant) for score in self.scores]

    def _error(self, terms: Floats) -> Floats:
        squares = ((terms - terms.mean(axis=1, keepdims=True)) ** 2).sum(axis=1)
        variance = divide(squares, terms.shape[1] - 1)
        return np.asarray(100 * np.sqrt(variance / self.scores[0].trials) / len(self.scores))


class Pools:
    """A pool for each design and sample size, and one for each variant of those."""

    def __init__(self) -> None:
        self.overall: dict[tuple[str, int], Pool] = {}
        self.by_variant: dict[tuple[str, str, int], Pool] = {}

    def add(self, scores: Scores) -> None:
        cell, (score, terms) = scores.cell, scores.result()
        for pool in (
            self.overall.setdefault((cell.design, cell.sample_size), Pool()),
            self.by_variant.setdefault((cell.design, cell.variant, cell.sample_size), Pool()),
        ):
            pool.add(score, terms)


def pools_of(cells: Iterable[Cell], trials_of: Callable[[Cell], Iterable[Trials]]) -> Pools:
    pools = Pools()
    for cell in cells:
        scores = Scores(cell)
        for trials in trials_of(cell):
            scores.add(trials)
        pools.add(scores)
    return pools
