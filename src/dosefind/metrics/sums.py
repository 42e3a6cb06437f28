"""Running sums over trials, so that memory does not grow with their number."""

from collections.abc import Mapping
from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray

from dosefind.core.numerics.moments import power_sums

Floats = NDArray[np.float64]
Trials = Mapping[str, NDArray[Any]]  # columns of a block, a row for each trial
Rows = dict[str, Any]  # columns of a table; a single value stands for all the rows
Z = 1.96  # standard errors to either end of a 95% Monte Carlo interval


class Metric(Protocol):
    """Made for one cell, and shown its trials in order."""

    def add(self, trials: Trials) -> None: ...

    def tables(self) -> dict[str, Rows]: ...


class Sums:
    """The first four moments of values [trial, ...]. NaN is left out, and not counted."""

    def __init__(self) -> None:
        self.powers: list[Any] = [0.0] * 5

    def add(self, values: NDArray[Any]) -> None:
        sums = power_sums(values.reshape(len(values), -1).T).reshape(-1, *values.shape[1:])
        self.powers = [total + more for total, more in zip(self.powers, sums, strict=True)]

    @property
    def count(self) -> Floats:
        return np.asarray(self.powers[0])

    def moment(self, k: int) -> Floats:
        return divide(self.powers[k], self.count)

    @property
    def mean(self) -> Floats:
        return self.moment(1)

    @property
    def variance(self) -> Floats:
        spread = np.maximum(self.moment(2) - self.mean**2, 0)
        return divide(spread * self.count, self.count - 1)

    @property
    def error(self) -> Floats:
        """The standard error of the mean."""
        return np.sqrt(divide(self.variance, self.count))


def divide(numerator: Any, denominator: Any) -> Floats:
    """NaN where the denominator is not positive."""
    return np.asarray(numerator / np.where(denominator > 0, denominator, np.nan))


def with_error(name: str, value: Any, error: Any) -> Rows:
    return {name: value, f"{name}_se": error}


def percent(name: str, hits: Any, trials: Any) -> Rows:
    """A percentage of trials, with its binomial standard error."""
    share = divide(hits, trials)
    return with_error(
        name, divide(100 * hits, trials), 100 * divide(share * (1 - share), trials) ** 0.5
    )
