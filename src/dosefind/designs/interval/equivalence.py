"""The designs that state an interval of DLT probabilities around the target."""

from abc import abstractmethod
from functools import lru_cache
from typing import Annotated, NamedTuple

import numpy as np
from numpy.typing import NDArray
from pydantic import Field

from dosefind.designs.interval.base import Boundaries, MtdInterval
from dosefind.settings.fields import KeyProblem, OpenProbability
from dosefind.settings.trial import Trial

MARGIN = 0.05
TIE = 1e-9


class Edges(NamedTuple):
    """Of the target interval, and of the intervals on either side that it is compared with."""

    bottom: float
    low: float
    high: float
    top: float


class EquivalenceInterval(MtdInterval):
    """A design that treats every DLT probability in an interval as on target."""

    interval: Annotated[list[OpenProbability], Field(min_length=2, max_length=2)] | None = None
    """The lowest and highest DLT probabilities that are on target. Default: 0.05 on either side of
    the target."""

    def ends(self, trial: Trial) -> tuple[float, float]:
        target = self.target_rate(trial)
        low, high = self.interval or (round(target - MARGIN, 12), round(target + MARGIN, 12))
        if not (0 < low <= target <= high < 1 and low < high):
            problem = f"give two rising probabilities around the target, {target:g}"
            raise KeyProblem("interval", f"cannot be {low:g} to {high:g}; {problem}")
        return low, high

    def describe_aim(self, trial: Trial) -> str:
        low, high = self.ends(trial)
        return (
            f"aims at a DLT probability of {self.target_rate(trial):g}, and takes {low:g} to "
            f"{high:g} to be on target."
        )


class UnitProbabilityMass(EquivalenceInterval):
    """A design that heads for the interval with the most posterior probability for its width."""

    @abstractmethod
    def edges(self, low: float, high: float) -> Edges: ...

    def boundaries(self, trial: Trial, most: int) -> Boundaries:
        return _boundaries(self.edges(*self.ends(trial)), most)

    def equations(self, trial: Trial, sample_size: int) -> list[str]:
        return [
            r"p \mid y, n \sim \mathrm{Beta}(1 + y, 1 + n - y)",
            r"\mathrm{score}(a, b) = \frac{P(a < p < b \mid y, n)}{b - a}",
        ]


@lru_cache(maxsize=64)
def _boundaries(edges: Edges, most: int) -> Boundaries:
    patients = np.arange(1, most + 1)
    up, down = (_fewest_dlts(edges, patients, interval) for interval in (1, 2))
    return Boundaries(edges.low, edges.high, tuple((up - 1).tolist()), tuple(down.tolist()))


def _fewest_dlts(edges: Edges, patients: NDArray[np.int64], interval: int) -> NDArray[np.int64]:
    """By bisection, the fewest DLTs with which this interval, or a higher one, scores best."""
    low, high = np.zeros_like(patients), patients + 1
    while (searching := low < high).any():
        middle = np.minimum((low + high) // 2, patients)
        reached = _best_interval(edges, patients, middle) >= interval
        high = np.where(searching & reached, middle, high)
        low = np.where(searching & ~reached, middle + 1, low)
    return low


def _best_interval(
    edges: Edges, patients: NDArray[np.int64], dlts: NDArray[np.int64]
) -> NDArray[np.int64]:
    """0, 1 or 2 for below, on and above the target. Ties go to the higher."""
    from scipy.special import betainc

    points = np.array(edges)[:, None]
    scores = np.diff(betainc(1 + dlts, 1 + patients - dlts, points), axis=0) / np.diff(
        points, axis=0
    )
    best = 2 - np.argmax(scores[::-1] >= scores.max(axis=0) * (1 - TIE), axis=0)
    # Far from the target the scores are lost to rounding, and the side is plain.
    return np.where(scores.max(axis=0) > 1e-6, best, np.where(dlts < edges.low * patients, 0, 2))
