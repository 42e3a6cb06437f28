"""The distributions of event times, as core/trial/truths.pyx draws them.

Times are window fractions.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from dosefind.core.specs import Parameters
from dosefind.settings.fields import KeyProblem
from dosefind.truth.settings import Timing

Array = NDArray[np.float64]
ALMOST_ONE = 1 - 1e-12


@dataclass(frozen=True)
class Distribution:
    name: str
    shape: list[float]  # per dose
    knot: tuple[float, float]  # (time, share), for the uniform

    def cdf(self, dose: int, t: ArrayLike, scale: ArrayLike) -> Array:
        t, scale = np.asarray(t, float), np.asarray(scale, float)
        if self.name == "uniform":
            share = np.interp(t, [0, self.knot[0], 1], [0, self.knot[1], 1])
            return np.asarray(-np.expm1(-scale) * share)
        x = scale * t ** self.shape[dose]
        return np.asarray(-np.expm1(-x) if self.name == "weibull" else x / (1 + x))

    def scale(self, probability: float) -> float:
        """The scale that gives this probability within the window."""
        p = min(probability, ALMOST_ONE)
        return p / (1 - p) if self.name == "log-logistic" else -float(np.log1p(-p))

    def for_core(self) -> Parameters:
        return {"distribution": self.name, "shape": self.shape, "knot": list(self.knot)}


def distribution(timing: Timing, probabilities: list[float], window: float) -> Distribution:
    """The timing of an event that has these probabilities; an early share sets each shape."""
    name = "weibull" if timing.distribution == "exponential" else timing.distribution
    plain = Distribution(name, [timing.shape or 1.0] * len(probabilities), (0.5, 0.5))
    if timing.early_share is None or timing.early_time is None:
        return plain
    if timing.early_time >= window:
        raise KeyProblem("onset.early_time", f"must be shorter than the window, {window:g}")
    time, share = timing.early_time / window, timing.early_share
    ratios = [plain.scale(share * p) / plain.scale(p) if p else share for p in probabilities]
    return Distribution(name, [float(np.log(r) / np.log(time)) for r in ratios], (time, share))


def solve_rate(probability: Callable[[float], float], target: float, key: str) -> float:
    """The rate at which a rising `probability(rate)` is `target`, or as near as rates get."""
    from scipy.optimize import brentq

    low, high = -80.0, 80.0
    if target <= probability(np.exp(low)):
        return 0.0
    most = probability(np.exp(high))
    if target > most + 1e-6:
        raise KeyProblem(
            key,
            f"{target:.4g} cannot be reached: the other outcomes leave room for at most {most:.4g}",
        )
    target = min(target, most - 1e-9)
    return float(np.exp(brentq(lambda x: probability(np.exp(x)) - target, low, high, xtol=1e-13)))


TIME_EDGES = np.linspace(0, 1, 513) ** 4  # fine near zero, where a large frailty puts its events
TIME_MIDDLES = (TIME_EDGES[1:] + TIME_EDGES[:-1]) / 2
