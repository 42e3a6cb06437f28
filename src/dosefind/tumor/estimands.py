"""The four estimands of Helman (2023, chapter 5), for each patient and by starting dose.

max_change             the lowest change at any visit up to the time of interest
confirmed_max_change   the lowest change that held over consecutive visits
locf                   the last change seen by the time of interest
imputation             the change at the time of interest, imputed where it was not seen

Whatever cannot be estimated is NaN.
"""

from collections.abc import Mapping
from dataclasses import dataclass, fields
from typing import Any, Self

import numpy as np

from dosefind.tumor.spec import CutoffSpec
from dosefind.tumor.visits import Floats, Ints

ESTIMANDS = ("max_change", "confirmed_max_change", "locf", "imputation")
CATEGORIES = ("complete", "partial", "stable", "progressive")
SUMMARIES = ("mean_change", "response_rate", *CATEGORIES)
LOCF, IMPUTATION = ESTIMANDS.index("locf"), ESTIMANDS.index("imputation")


def observed_values(
    time: Floats, change: Floats, at: float, confirmation_gap: float, window: float = 0
) -> Floats:
    """Each patient's value of each estimand, along a new last axis, from visits on the last axis.

    The visit nearest `at`, if within `window` of it, stands for `at`. The value under
    `imputation` is that visit's, and NaN where it is still to be imputed.
    """
    distance = np.where(time <= at + window, np.abs(time - at), np.inf)
    nearest = distance.argmin(axis=-1)[..., None]
    counted = np.isfinite(distance) & (np.arange(time.shape[-1]) <= nearest)
    change = np.where(counted, change, np.nan)
    last = np.take_along_axis(change, nearest, axis=-1)[..., 0]

    confirmed, held = np.full_like(last, np.nan), change
    for lag in range(1, time.shape[-1]):
        held = np.maximum(held[..., :-1], change[..., lag:])
        long_enough = time[..., lag:] - time[..., :-lag] >= confirmation_gap * (1 - 1e-9)
        confirmed = np.fmin(confirmed, np.fmin.reduce(np.where(long_enough, held, np.nan), axis=-1))
        if not confirmation_gap:
            break
    at_time = np.where(distance.min(axis=-1) <= window, last, np.nan)
    return np.stack([np.fmin.reduce(change, axis=-1), confirmed, last, at_time], axis=-1)


def outcomes(change: Floats, cutoffs: CutoffSpec) -> list[Any]:
    """For each of SUMMARIES, the quantity whose mean it is."""
    complete, response = change <= cutoffs.complete, change <= cutoffs.partial
    progressive = change >= cutoffs.progressive
    stable = ~(response | progressive)
    return [change, response, complete, response & ~complete, stable, progressive]


def responders(values: Floats, imputed: Floats, cutoffs: CutoffSpec) -> Floats:
    """For each patient and estimand, 1 for a response and 0 for none or no value. Where the value
    is imputed, the share of the imputations, on the last axis of `imputed`, that are a response."""
    shares = (values <= cutoffs.partial).astype(float)
    unseen = np.isnan(values[..., IMPUTATION])
    shares[unseen, IMPUTATION] = (imputed[unseen] <= cutoffs.partial).mean(axis=-1)
    return shares


@dataclass(frozen=True)
class Estimates:
    """Arrays by [trial, dose, estimand], with what Rubin's rules need for intervals."""

    patients: Floats
    """How many patients have a value."""
    estimate: Floats
    """[trial, dose, estimand, summary]: the mean over the imputations."""
    between: Floats
    """The variance of each estimate between the imputations."""
    within: Floats
    """The mean over the imputations of the squared standard error of the mean change."""

    @classmethod
    def from_columns(cls, columns: Mapping[str, Any]) -> Self:
        """Undo the flattening of `simulation.columns`."""
        shape = (*columns["tumor_treated"].shape, len(ESTIMANDS))
        patients, estimate, between, within = (
            np.asarray(columns[f"tumor_{field.name}"], float).reshape(*shape, -1)
            for field in fields(cls)
        )
        return cls(patients[..., 0], estimate, between, within[..., 0])


def by_dose(
    arm: Ints, arms: int, values: Floats, imputed: Floats, cutoffs: CutoffSpec
) -> Estimates:
    """Summarise `observed_values`, completed by `imputed` [trial, patient, imputation].

    `arm` [trial, patient] counts from 0, and is negative for a patient to be left out. The
    observed-data estimands leave out a patient with no value. Imputation exists to leave nobody
    out, so one patient who cannot be imputed makes the dose's estimate missing.
    """
    at_time = values[..., IMPUTATION, None]
    completed = np.where(np.isnan(at_time), imputed, at_time)
    parts = [
        _pooled(np.where(np.isnan(value), -1, arm), arms, value[..., None], cutoffs)
        for value in np.moveaxis(values[..., :IMPUTATION], -1, 0)
    ]
    parts.append(_pooled(arm, arms, completed, cutoffs))
    return Estimates(*(np.stack(field, axis=2) for field in zip(*parts, strict=True)))


def _pooled(
    arm: Ints, arms: int, change: Floats, cutoffs: CutoffSpec
) -> tuple[Floats, Floats, Floats, Floats]:
    trials, _, imputations = change.shape
    group = (np.arange(trials)[:, None] * arms + arm)[arm >= 0]
    cell = (group[:, None] * imputations + np.arange(imputations)).ravel()
    change = change[arm >= 0]

    def total(values: Any) -> Floats:
        sums = np.bincount(cell, values.ravel(), trials * arms * imputations)
        return sums.reshape(trials * arms, imputations).astype(float)

    with_value = total(~np.isnan(change)).min(axis=1)
    patients = np.bincount(group, minlength=trials * arms)
    n = np.where((patients > 0) & (with_value == patients), patients, np.nan)
    means = np.stack([total(outcome) / n[:, None] for outcome in outcomes(change, cutoffs)], 1)
    squares = total((change - means[group, 0]) ** 2).mean(axis=1)
    # Measured from the first imputation, so that identical ones give it back and no variance.
    shifts = means - means[..., :1]
    shape = (trials, arms, len(SUMMARIES))
    return (
        with_value.reshape(trials, arms),
        (means[..., 0] + shifts.mean(axis=-1)).reshape(shape),
        shifts.var(axis=-1, ddof=min(1, imputations - 1)).reshape(shape),
        (squares / np.where(n > 1, n * (n - 1), np.nan)).reshape(trials, arms),
    )
