"""Comparisons whose tolerance is the Monte Carlo error of what is compared, and nothing more."""

import numpy as np
from scipy import stats

ERRORS = 4
"""Standard errors. Chance puts one figure in 16,000 further out."""


def assert_selects(selected, exact):
    """`exact` is the probability of selecting no dose, dose 1, and so on.

    The bounds are the binomial's own, so they hold for a dose that is seldom or never selected.
    """
    counts = np.bincount(selected, minlength=len(exact))
    chances = np.clip(exact, 0, 1)
    least, most = stats.binom.interval(1 - 2 * stats.norm.sf(ERRORS), len(selected), chances)
    assert ((least <= counts) & (counts <= most)).all(), (counts / len(selected), exact)


def assert_mean(values, expected, their_count=np.inf, rounding=0.0):
    """The mean of `values` over its first axis is `expected`.

    If that is itself the mean of a simulation, `their_count` is its size, and `rounding` is half a
    unit of its last printed digit.
    """
    values = np.asarray(values, float)
    error = values.std(axis=0) * np.sqrt(1 / len(values) + 1 / their_count)
    gap = abs(values.mean(axis=0) - np.asarray(expected))
    assert np.all(gap <= ERRORS * error + rounding + 1e-12), (values.mean(axis=0), expected, error)


def assert_share(happened, expected, their_count, rounding=0.0):
    """As `assert_mean`, for yes or no in each trial.

    The error is that of the two simulations pooled, so it holds when only one saw a rare event.
    """
    ours, count = np.mean(happened, axis=0), len(happened)
    pooled = (count * ours + their_count * np.asarray(expected)) / (count + their_count)
    error = np.sqrt(pooled * (1 - pooled) * (1 / count + 1 / their_count))
    assert np.all(abs(ours - expected) <= ERRORS * error + rounding), (ours, expected, error)


def assert_selects_like(selected, percentages, their_count, rounding=0.05):
    """`percentages` are another simulation's, from dose 1, and `rounding` is in points."""
    chosen = selected[:, None] == 1 + np.arange(len(percentages))
    assert_share(chosen, np.asarray(percentages) / 100, their_count, rounding / 100)


def assert_same_trials(ours, theirs):
    """Two simulations of one design agree in their selections and their patients at each dose."""
    count, choices = len(theirs["selected"]), np.arange(theirs["patients"].shape[1] + 1)
    shares = (theirs["selected"][:, None] == choices).mean(axis=0)
    assert_share(ours["selected"][:, None] == choices, shares, count)
    assert_mean(ours["patients"], theirs["patients"].mean(axis=0), count)
