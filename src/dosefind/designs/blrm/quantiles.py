"""A normal prior's quantiles of the DLT probability, and the normal that is nearest to stated ones.

The criterion and the minimally informative quantiles are those of the R package crmPack.
"""

from functools import cache
from math import log
from typing import NamedTuple

import numpy as np

from dosefind.core.fit import Floats

LEVELS = np.array([0.025, 0.5, 0.975])
_Z = np.linspace(-6, 6, 241)  # the standardised log slope, for the trapezoid rule
_WEIGHTS = np.exp(-(_Z**2) / 2) / np.exp(-(_Z**2) / 2).sum()
_BOUNDS = [(-20, 20), (-5, 5), (0.05, 10), (0.01, 3), (-0.95, 0.95)]


class Fitted(NamedTuple):
    parameters: tuple[float, ...]  # the two means, the two standard deviations, the correlation
    gap: float  # the largest between a wanted quantile and its own


def logit(p: Floats | float) -> Floats:
    return np.asarray(np.log(p) - np.log1p(-p))


def prior_quantiles(parameters: Floats, log_doses: Floats) -> Floats:
    """The DLT probability at each of `LEVELS`, as [level, dose]."""
    from scipy.special import expit, ndtr

    a, b, a_sd, b_sd, corr = parameters
    centres = a + corr * a_sd * _Z + np.exp(b + b_sd * _Z) * log_doses[:, None]
    spread = a_sd * np.sqrt(1 - corr**2)
    # Bisect, then interpolate: the search for the parameters needs a smooth function of them.
    ends = np.array([-40.0, 40.0])[:, None, None] * np.ones((len(LEVELS), len(log_doses)))
    excess = np.array([-LEVELS, 1 - LEVELS])[:, :, None] * np.ones(len(log_doses))
    for _ in range(16):
        middle = ends.mean(axis=0)
        over = (ndtr((middle[..., None] - centres) / spread) * _WEIGHTS).sum(-1) - LEVELS[:, None]
        moves = np.array([over < 0, over >= 0])
        ends, excess = np.where(moves, middle, ends), np.where(moves, over, excess)
    return np.asarray(expit(ends[0] - excess[0] * (ends[1] - ends[0]) / (excess[1] - excess[0])))


@cache
def fit_normal(log_doses: tuple[float, ...], wanted: tuple[tuple[float, ...], ...]) -> Fitted:
    """Minimise the largest gap from `wanted`, which is [level, dose], on the probability scale."""
    from scipy.optimize import Bounds, NonlinearConstraint, minimize

    x, goal = np.array(log_doses), np.array(wanted)

    def gaps(parameters: Floats) -> Floats:
        return np.ravel(prior_quantiles(parameters, x) - goal)

    def bound(point: Floats) -> float:  # a last coordinate, which no gap may exceed
        return float(point[-1])

    def within_bound(point: Floats) -> Floats:
        found = gaps(point[:-1])
        return np.concatenate([point[-1] - found, point[-1] + found])

    slope, intercept = np.polyfit(x, logit(goal[1]), 1)
    spread = np.mean(logit(goal[2]) - logit(goal[0])) / 4
    fits = []
    for corr in (-0.5, 0.5):
        start = np.clip([intercept, log(slope), spread, 0.3, corr], *np.transpose(_BOUNDS))
        best = minimize(
            bound,
            np.append(start, abs(gaps(start)).max()),
            bounds=Bounds(*np.transpose([*_BOUNDS, (0, 1)])),
            constraints=[NonlinearConstraint(within_bound, 0, np.inf)],
            method="SLSQP",
            options={"ftol": 1e-8},
        ).x[:-1]
        best = best.round(3)  # as a protocol would state them, and so that machines agree
        fits.append(Fitted(tuple(best.tolist()), float(abs(gaps(best)).max())))
    return min(fits, key=lambda fit: round(fit.gap, 3))


def _beta_quantiles(point: float, chance: float) -> Floats:
    """`LEVELS` of the beta distribution with one shape of 1 that has P(p ≤ point) = chance."""
    if point > chance:
        return np.asarray(LEVELS ** (log(point) / log(chance)))
    return np.asarray(1 - (1 - LEVELS) ** (log(1 - point) / log(1 - chance)))


def minimally_informative(log_doses: Floats, lowest_below: float, highest_above: float) -> Floats:
    """Wanted quantiles as [level, dose], from two statements that are each 95% sure."""
    ends = np.array(
        [_beta_quantiles(lowest_below, 0.95)[1], _beta_quantiles(highest_above, 0.05)[1]]
    )
    medians = 1 / (1 + np.exp(-np.interp(log_doses, log_doses[[0, -1]], logit(ends))))
    return np.array([_beta_quantiles(median, 0.5) for median in medians]).T
